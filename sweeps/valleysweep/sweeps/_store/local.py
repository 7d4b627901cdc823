"""A group in a local folder: one writer at a time, and writes that survive a loss of power."""

import asyncio
import contextlib
import errno
import os
import shutil
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from .._errors import Stopped, StoreError
from .ownership import Ownership, locked

LOCK_NAME = ".lock"
UNFINISHED = ".partial"

# Windows will not replace or remove a file while a reader or a virus scanner has it open. These add up to ten seconds.
_PAUSES_SECONDS = (0.01, 0.04, 0.15, 0.3, *[0.5] * 19)
# How a file system, such as SMB, says that it has no such thing as a sync. Any other error means that data is at risk.
_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)
# A folder can only be opened to read, and some systems sync nothing that was opened so.
_NO_FOLDER_SYNC = (*_NO_SYNC, errno.EBADF, errno.EACCES, errno.EPERM)
# A larger file is dropped from the system's cache once it is on disk. Refilling the same memory is several times faster
# than taking more, and a large job would otherwise push everything else out of the cache.
_MOST_BYTES_CACHED = 2**19


class DurableStore(LocalStore):
    """Zarr's own local writes are atomic but not synced, so a task could be marked done before its data is on disk."""

    def __init__(
        self,
        root: Path,
        ownership: Ownership | None = None,
        stop: threading.Event | None = None,
        *,
        read_only: bool = False,
    ) -> None:
        """Writes are refused once the folder of the `ownership` has been deleted or replaced, or `stop` is set."""
        # Zarr lists keys by cutting the root's name out of each path, so under `out` it would garble `layout/c/0`.
        super().__init__(Path(root).absolute(), read_only=read_only)
        self._ownership, self._stop = ownership, stop

    def _check_writable(self) -> None:
        super()._check_writable()
        if self._stop and self._stop.is_set():
            raise Stopped
        if self._ownership:
            self._ownership.check()

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        _write({self.root / key: value})

    def delete_sync(self, key: str) -> None:
        """Zarr stores a chunk of nothing but the fill value by deleting it, so this must last as a write does."""
        self._check_writable()
        if (path := self.root / key).exists():
            _once_free(lambda: shutil.rmtree(path) if path.is_dir() else path.unlink())
            _sync_folder(path.parent)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def _set_many(self, values: Iterable[tuple[str, Buffer]]) -> None:
        self._check_writable()
        await asyncio.to_thread(_write, {self.root / key: value for key, value in values})

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self.exists(key):  # The folder has one writer, so nobody comes between.
            await self.set(key, value)

    async def delete(self, key: str) -> None:
        await asyncio.to_thread(self.delete_sync, key)

    async def delete_dir(self, prefix: str) -> None:
        await self.delete(prefix)

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        """Zarr's own listing asks the system about each entry separately, which takes several times as long."""
        for folder, _, names in os.walk(self.root / prefix):
            within = folder[len(str(self.root)) :].replace(os.sep, "/")
            for name in names:
                yield f"{within}/{name}".lstrip("/")


def _write(files: Mapping[Path, Buffer]) -> None:
    """Replace each file atomically, and sync it. Each step is done for all the files, which can then share a flush."""
    drafts = {path: path.with_name(path.name + UNFINISHED) for path in files}
    made = [folder for path in files for folder in _make_folder(path.parent)]
    try:
        with contextlib.ExitStack() as stack:
            opened = [stack.enter_context(draft.open("wb")) for draft in drafts.values()]
            for file, content in zip(opened, files.values(), strict=True):
                file.write(content.as_numpy_array().data)
                file.flush()
            for file, content in zip(opened, files.values(), strict=True):
                with _ignoring(_NO_SYNC):
                    os.fsync(file.fileno())
                if len(content) > _MOST_BYTES_CACHED and hasattr(os, "posix_fadvise"):
                    with contextlib.suppress(OSError):
                        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    except OSError:
        for draft in drafts.values():
            with contextlib.suppress(OSError):  # On a full disk, the job's record needs the space.
                draft.unlink()
        raise
    for path, draft in drafts.items():
        _once_free(partial(draft.replace, path))
    for folder in dict.fromkeys(entry.parent for entry in [*files, *made]):
        _sync_folder(folder)


def _make_folder(folder: Path) -> list[Path]:
    """Make a folder and those above it, and return the ones that were missing."""
    if folder.exists():
        return []
    above = _make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    return [folder, *above]


def _once_free(change: Callable[[], object]) -> None:
    """Rename or remove a file, and wait if another process holds it."""
    for pause in _PAUSES_SECONDS:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def _sync_folder(folder: Path) -> None:
    """A name that has come or gone is durable only once its folder is."""
    if os.name == "posix":
        with _ignoring(_NO_FOLDER_SYNC):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


@contextlib.contextmanager
def _ignoring(numbers: tuple[int, ...]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in numbers:
            raise


def owned(folder: Path) -> contextlib.AbstractContextManager[Ownership]:
    """Make the folder if need be, and be its only owner."""
    return locked(folder, folder / LOCK_NAME)


def check_holds_nothing_else(folder: Path) -> None:
    """Refuse a path that is neither free nor a Zarr group, before anything is put there."""
    if folder.is_dir():
        others = sorted({entry.name for entry in folder.iterdir()} - {LOCK_NAME, "zarr.json" + UNFINISHED})
        if others and "zarr.json" not in others:
            raise StoreError(f"{folder} already holds other files, such as {others[0]}; choose a new or empty folder")
    elif folder.exists():
        raise StoreError(f"{folder} is a file; choose a new or empty folder")
