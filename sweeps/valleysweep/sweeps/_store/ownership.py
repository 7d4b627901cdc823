"""Makes a process the only writer of a folder or a file, and lets it find out that it no longer is.

The lock is the system's, which frees it if the process dies. Some cluster file systems have no such locks. There the
lock is a marker file, which its owner keeps touching, so that any host can tell when the owner has died.
"""

import contextlib
import errno
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from .._errors import StoreError, WriteError

# How a file system says that it has no locks, as do Lustre mounted without `flock` and NFS with no lock daemon.
_NO_LOCKS = (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOLCK)
# NFS may show another host a file's time as it was a minute ago, so a marker is given longer than that.
_TOUCH_SECONDS, _ABANDONED_SECONDS = 10.0, 120.0


class Ownership:
    """Ownership lasts while the lock's path names the file that was locked.

    That file is open, so its inode is unique.
    """

    def __init__(self, lock_file: Path, *, is_marker: bool) -> None:
        self._lock_file, self._is_marker = lock_file.absolute(), is_marker
        self._identity = self._identity_now()

    @property
    def holds(self) -> bool:
        try:
            return self._identity_now() == self._identity
        except OSError:
            return False

    def check(self) -> None:
        if not self.holds:
            raise WriteError("the folder of the results was deleted, moved or taken over while the job wrote to it")

    def _identity_now(self) -> tuple[int, int, bytes]:
        """A marker names its owner, which counts too, since another host can delete it and be given the same inode."""
        status = self._lock_file.stat()
        return status.st_dev, status.st_ino, self._lock_file.read_bytes() if self._is_marker else b""


@contextlib.contextmanager
def locked(what: Path, lock_file: Path) -> Iterator[Ownership]:
    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        is_marker = not _has_locks(lock_file.parent)
        lock = _take_marker(what, lock_file) if is_marker else _take(FileLock, lock_file)
    except Timeout:
        raise StoreError(f"{what} is in use by another valleysweep process") from None
    except OSError as error:
        raise StoreError(f"cannot write to {what}: {error.strerror}") from None
    try:
        ownership = Ownership(lock_file, is_marker=is_marker)
        with _touching(lock_file.absolute(), ownership) if is_marker else contextlib.nullcontext():
            yield ownership
    finally:
        lock.release()


def _take(kind: type[BaseFileLock], lock_file: Path) -> BaseFileLock:
    lock = kind(lock_file, timeout=0, thread_local=False)
    lock.acquire()
    return lock


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _take_marker(what: Path, marker: Path) -> BaseFileLock:
    """filelock clears the marker of a dead process on this host. That of another host is cleared here, by its age."""
    with contextlib.suppress(Timeout):
        return _take(SoftFileLock, marker)
    with contextlib.suppress(FileNotFoundError), tempfile.TemporaryFile(dir=marker.parent) as probe:
        age = os.fstat(probe.fileno()).st_mtime - marker.stat().st_mtime  # Both by the file system's clock.
        if age < _ABANDONED_SECONDS:
            wait = f"If that process has died, try again in {_ABANDONED_SECONDS - age:.0f} s, when its lock will lapse"
            raise StoreError(f"{what} is in use by another valleysweep process. {wait}")
        marker.unlink()
    return _take(SoftFileLock, marker)


@contextlib.contextmanager
def _touching(marker: Path, ownership: Ownership) -> Iterator[None]:
    def touch() -> None:
        while not ended.wait(_TOUCH_SECONDS):
            with contextlib.suppress(OSError):
                if ownership.holds:
                    os.utime(marker)

    ended = threading.Event()
    thread = threading.Thread(target=touch, name="valleysweep-lock", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
