"""A group in a local folder: one writer at a time, and writes that survive a loss of power."""

import asyncio
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from .._errors import StoreError

LOCK_NAME = ".lock"
UNFINISHED = ".partial"


class DurableStore(LocalStore):
    """Zarr's own local writes are atomic but not synced, so a task could be marked done before its data is on disk."""

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        await asyncio.to_thread(_write, self.root / key, value.to_bytes())


def _write(path: Path, content: bytes) -> None:
    made = [folder for folder in path.parents if not folder.exists()] if not path.parent.exists() else []
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + UNFINISHED)
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":  # A new name is durable only once its folder is.
        for entry in [path, *made]:
            folder = os.open(entry.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def owned(folder: Path) -> contextlib.AbstractContextManager[None]:
    """Make the folder if need be, and be its only owner."""
    return locked(folder, folder / LOCK_NAME)


@contextlib.contextmanager
def locked(what: Path, lock_file: Path) -> Iterator[None]:
    """The system frees the lock if the process dies."""
    lock = FileLock(lock_file, timeout=0, thread_local=False)
    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise StoreError(f"{what} is in use by another valleysweep process") from None
    except OSError as error:
        raise StoreError(f"cannot write to {what}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def check_holds_nothing_else(folder: Path) -> None:
    """Refuse a path that is neither free nor a Zarr group, before anything is put there."""
    if folder.is_dir():
        strangers = sorted({entry.name for entry in folder.iterdir()} - {LOCK_NAME, "zarr.json" + UNFINISHED})
        if strangers and "zarr.json" not in strangers:
            raise StoreError(
                f"{folder} already holds other files, such as {strangers[0]}; choose a new or empty folder"
            )
    elif folder.exists():
        raise StoreError(f"{folder} is a file; choose a new or empty folder")
