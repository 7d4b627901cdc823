"""Keeps compiled kernels on disk, in folders that many processes and many kinds of processor may share.

Numba's own cache numbers its files in an index, which has no lock. Two processes that compile at once can take the same
number, and one is then given the other's machine code for good. Here a file's name says what it holds, so there is no
index to go wrong. Numba also refuses to load a module whose cache it cannot write; here that only costs time.

This rests on private parts of Numba, which any release may change. So none is touched on import, and if one fails, the
kernel is compiled as if there were no cache.
"""

import contextlib
import hashlib
import inspect
import logging
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.extending import is_jitted

_OWNER_ONLY = 0o700

_log = logging.getLogger("valleysweep.solver")
_warned_of: set[str] = set()


def keep_on_disk(dispatcher: Any) -> None:
    """Give a kernel its cache, if this version of Numba allows it."""
    with _no_cache_on_failure():
        dispatcher._cache = _OptionalCache(_KernelCache(dispatcher.py_func), dispatcher._cache)


class _OptionalCache:
    """What Numba calls. A failure to load is a miss, and a failure to save only leaves the kernel unsaved."""

    def __init__(self, cache: "_KernelCache", no_cache: Any) -> None:
        self._cache, self._no_cache = cache, no_cache

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with _no_cache_on_failure():
            return self._cache.load(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with _no_cache_on_failure():
            self._cache.save(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks is answered by the object that it gives to a kernel with no cache."""
        return getattr(self._no_cache, name)


@contextlib.contextmanager
def _no_cache_on_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001 - There is no telling how a private name will change.
        _warn_once(
            "numba",
            f"The cache of compiled kernels failed with Numba {numba.__version__} ({type(error).__name__}: {error}). "
            "Results are not affected, but each process may have to compile the kernels again.",
        )


class _KernelCache:
    """A kernel is read from the first folder that has it, and saved in the first that takes it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._source = function, inspect.getfile(function)
        self._source_stamp = _source_stamps(function)

    def load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):  # Missing, forbidden or cut short.
                return CompileResult._rebuild(context, *_files_in(folder)._load_data(name))
        return None

    def save(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses, which mean nothing to another process.
            return
        name = self._file_name(signature, compiled.codegen)
        for folder in self._folders():
            with contextlib.suppress(OSError):
                os.makedirs(folder, exist_ok=True)
                _files_in(folder)._save_data(name, compiled._reduce())
                return
        _warn_once(
            "folder", "No folder can keep the compiled kernels, so each process compiles its own. Set NUMBA_CACHE_DIR."
        )

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """It follows from all that the machine code depends on."""
        processor = codegen.magic_tuple()
        source = self._source_stamp, self._function.__code__.co_firstlineno, self._function.__code__.co_code
        identity = str(signature), processor, source, numba.__version__, sys.version_info[:2]
        return f"{self._function.__name__}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}.nbc"

    def _folders(self) -> Iterator[str]:
        """NUMBA_CACHE_DIR or else the installation; then the user's cache; then a temporary folder."""
        from numba.core import caching, config

        first = caching.UserProvidedCacheLocator if config.CACHE_DIR else caching.InTreeCacheLocator
        yield first(self._function, self._source).get_cache_path()
        users = caching.UserWideCacheLocator(self._function, self._source).get_cache_path()
        if os.path.isabs(users):  # An account with no home is left with "~".
            yield users
        if temporary := _private_temporary_folder():
            yield temporary


def _source_stamps(function: Any) -> tuple[Any, ...]:
    """Of a function's file, and of those that it takes compiled code from. Numba itself watches the first alone."""
    from numba.core import caching

    own = inspect.getfile(function)
    compiled = (value for value in function.__globals__.values() if is_jitted(value))
    lenders = {inspect.getfile(each.py_func): each.py_func for each in compiled}
    borrowed = [_source_stamps(lenders[file]) for file in sorted(lenders.keys() - {own})]
    return caching.InTreeCacheLocator(function, own).get_source_stamp(), *borrowed


def _files_in(folder: str) -> Any:
    """Numba's reader and its atomic writer, without their index."""
    from numba.core import caching

    return caching.IndexDataCacheFile(folder, "", None)


def _private_temporary_folder() -> str | None:
    """Whoever can write a cached kernel can run code, so a folder that is open to another account is left alone."""
    if os.name != "posix":
        return None
    try:
        folder = os.path.join(tempfile.gettempdir(), f"valleysweep-kernels-{os.getuid()}")
        os.makedirs(folder, _OWNER_ONLY, exist_ok=True)
        found = os.lstat(folder)
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and found.st_mode & 0o777 == _OWNER_ONLY
    return folder if private else None


def _warn_once(topic: str, message: str) -> None:
    if topic not in _warned_of:
        _warned_of.add(topic)
        _log.warning(message)
