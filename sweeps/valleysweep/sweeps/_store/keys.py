"""A group's files, by their keys."""

import copy
import re
from collections.abc import Callable, Sequence
from typing import Any, Self

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import WrapperStore

# Every key that is written here. No step can be `..`, and the lock and unfinished writes do not fit. An array may be
# named after a material or a parameter, with capitals and the letters of any script.
_KEY = re.compile(r"([^\x00-\x2f:\\\x7f]{1,63}/){0,12}(zarr\.json|c|[0-9]{1,12})")
_CHUNK = re.compile(r"(.+)/c((?:/(?:0|[1-9][0-9]{0,11}))+)")


def is_key(key: str) -> bool:
    return bool(_KEY.fullmatch(key))


def chunk_of(key: str) -> tuple[str, tuple[int, ...]] | None:
    """The array's name and the chunk's index, if the key is a chunk's."""
    match = _CHUNK.fullmatch(key)
    return (match[1], tuple(map(int, match[2][1:].split("/")))) if match else None


def chunk_key(name: str, index: Sequence[int]) -> str:
    return "/".join([name, "c", *map(str, index)])


async def fetch_key(store: Store, key: str) -> bytes | None:
    try:
        found = await store.get(key, default_buffer_prototype()) if is_key(key) else None
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    return None if found is None else found.to_bytes()


def read_key(store: Store, key: str) -> bytes | None:
    """The content of one of the group's files, or None if it has no such file."""
    return sync(fetch_key(store, key))


def keys_in(store: Store, prefix: str = "") -> list[str]:
    async def listed() -> list[str]:
        return [key async for key in store.list_prefix(prefix) if is_key(key)]

    return sync(listed())


class ReadHook(WrapperStore[Store]):
    """Passes each read through `seen`. Later versions of Zarr have `get_sync`, which their wrapper sends past `get`."""

    _supports_sync_io = False  # Asks those versions to keep to the asynchronous methods.

    def __init__(self, store: Store, if_absent: Callable[[str], object]) -> None:
        """`if_absent` is called with each key that is not found, and may raise."""
        super().__init__(store)
        self._if_absent = if_absent

    def _with_store(self, store: Store) -> Self:
        wrapper = copy.copy(self)
        wrapper._store = store
        return wrapper

    def seen(self, key: str, found: Buffer | None) -> Buffer | None:
        """Return the content that Zarr should receive for this key."""
        if found is None:
            self._if_absent(key)
        return found

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Buffer | None:
        return self.seen(key, await self._store.get(key, prototype, byte_range))

    def get_sync(self, key: str, **options: Any) -> Buffer | None:
        inner: Any = self._store
        return self.seen(key, inner.get_sync(key, **options))
