"""Where a service keeps the groups of its jobs."""

import contextlib
import os
import shutil
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

from zarr.abc.store import Store
from zarr.storage import LocalStore

from .._errors import StoreError
from .local import DurableStore, owned
from .ownership import Ownership

_LEAST_FREE_BYTES = 1e6


class Storage(ABC):
    """A folder or a bucket that holds one Zarr group for each job. Their names come from the service, never a user."""

    @abstractmethod
    def claimed(self) -> contextlib.AbstractContextManager[None]:
        """Claim the storage, so that no other service can use it."""

    @abstractmethod
    def writing(self, name: str, stop: threading.Event) -> contextlib.AbstractContextManager[Store]:
        """A group for its job, which takes no more writes once `stop` is set."""

    @abstractmethod
    def reading(self, name: str) -> Store: ...

    @abstractmethod
    def delete(self, name: str) -> None: ...

    @property
    @abstractmethod
    def trouble(self) -> str:
        """Why results cannot be stored at present, or an empty string."""

    @property
    def refusal(self) -> str:
        """The `trouble`, if retries cannot overcome it, so that no job should be accepted or started."""
        return ""


class FolderStorage(Storage):
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._ownership: Ownership | None = None

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        with owned(self.folder) as self._ownership:
            if (self.folder / "zarr.json").exists():
                raise StoreError(f"{self.folder} holds one job's results; a service needs a folder of its own")
            yield

    @contextlib.contextmanager
    def writing(self, name: str, stop: threading.Event) -> Iterator[Store]:
        if self._loss:  # Or the folder would be made anew, without the records.
            raise StoreError(self._loss)
        with owned(self._path(name)) as ownership:
            yield DurableStore(self._path(name), ownership, stop)

    def reading(self, name: str) -> Store:
        return LocalStore(self._path(name), read_only=True)

    def delete(self, name: str) -> None:
        if self._loss:
            raise StoreError(self._loss)
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self._path(name))

    @property
    def trouble(self) -> str:
        if loss := self._loss:
            return loss
        if not os.access(self.folder, os.W_OK):
            return "the store's folder is missing or cannot be written"
        return "" if _has_room(self.folder) else "the store's disk is full"

    @property
    def refusal(self) -> str:
        return self.trouble

    @property
    def _loss(self) -> str:
        if self._ownership is None or self._ownership.holds:
            return ""
        return "the store's folder was deleted, moved or replaced; put it back, or restart the service"

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.zarr"


def _has_room(folder: Path) -> bool:
    """A file system that has run out of inodes is as full as one that has run out of bytes."""
    if hasattr(os, "statvfs") and (counts := os.statvfs(folder)).f_files and not counts.f_favail:
        return False
    return shutil.disk_usage(folder).free > _LEAST_FREE_BYTES
