"""The list of the chunks that have been written to a group.

Zarr reads an absent chunk as NaN, and does not write a chunk that holds nothing else. So only a list can tell a chunk
that was lost from one that never existed. A chunk is listed after it is stored, and is taken off before it is deleted.
"""

import asyncio
import gzip
import zlib
from collections.abc import Iterable
from typing import Any

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.core.buffer import cpu
from zarr.core.sync import sync

from .keys import ReadHook, chunk_of, read_key

MANIFEST = "tasks/chunks"
# Without the list no absent chunk can be trusted, and most of a job would have to be solved again. So it is kept twice.
_COPIES = ("a", "b")
# Only the last page is rewritten as the list grows. A full page always has a successor, so the loss of any is noticed.
_KEYS_PER_PAGE = 2048


def belongs_in_manifest(key: str) -> bool:
    """Return whether the manifest lists such a key. Completion marks are not listed: losing one only repeats tasks."""
    return chunk_of(key) is not None and not key.startswith("tasks/")


def read_page(content: bytes | None) -> list[str] | None:
    """None if it is missing or fails gzip's checksum."""
    try:
        return gzip.decompress(content).decode().splitlines() if content else None
    except (OSError, EOFError, zlib.error):
        return None


def read_manifest(store: Store) -> list[str] | None:
    """Return the keys in order, with "" for each that was removed, or None if both copies lack a page."""
    keys: list[str] = []
    while True:
        copies = (read_page(read_key(store, f"{MANIFEST}/{copy}/{len(keys) // _KEYS_PER_PAGE}")) for copy in _COPIES)
        if (page := next((each for each in copies if each is not None), None)) is None:
            return None
        keys += page
        if len(page) < _KEYS_PER_PAGE:
            return keys


class Manifest:
    """The writer's copy. Zarr makes its requests from one event loop, and the list is changed only there."""

    def __init__(self, store: Store, keys: Iterable[str] = ()) -> None:
        self._store, self._keys = store, list(keys)
        self._places = {key: place for place, key in enumerate(self._keys) if key}
        self._changed_pages: set[int] = set()
        self._saving = asyncio.Lock()

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def lacking_in(self, keys: Iterable[str]) -> set[str]:
        return self._places.keys() - set(keys)

    def add(self, key: str) -> None:
        if key not in self._places and belongs_in_manifest(key):
            self._places[key] = len(self._keys)
            self._keys.append(key)
            self._changed_pages |= {(len(self._keys) - 1) // _KEYS_PER_PAGE, len(self._keys) // _KEYS_PER_PAGE}

    async def remove(self, key: str) -> None:
        if (place := self._places.pop(key, None)) is not None:
            self._keys[place] = ""
            self._changed_pages.add(place // _KEYS_PER_PAGE)
            await self._save()

    def save(self, *, every_page: bool = False) -> None:
        if every_page:
            self._changed_pages.update(range(len(self._keys) // _KEYS_PER_PAGE + 1))
        if self._changed_pages:
            sync(self._save())

    async def _save(self) -> None:
        async with self._saving:
            while self._changed_pages:
                self._changed_pages.remove(page := max(self._changed_pages))  # A successor before its full page.
                keys = self._keys[page * _KEYS_PER_PAGE : (page + 1) * _KEYS_PER_PAGE]
                content = cpu.Buffer.from_bytes(gzip.compress("".join(f"{key}\n" for key in keys).encode(), 1, mtime=0))
                writes = (self._store.set(f"{MANIFEST}/{copy}/{page}", content) for copy in _COPIES)
                for failure in filter(None, await asyncio.gather(*writes, return_exceptions=True)):
                    self._changed_pages.add(page)
                    raise failure


class ChunkLost(Exception):
    """The writer was about to update a chunk that is missing, which would have hidden the loss."""


class ListingStore(ReadHook):
    """Keeps the manifest in step with what Zarr writes. Results of the first releases have none."""

    def __init__(self, store: Store, manifest: Manifest | None, hidden: set[str]) -> None:
        """The `hidden` chunks are damaged, and read as empty until they are written or deleted."""
        super().__init__(store, self._refuse_if_listed)
        self._manifest, self._hidden = manifest, hidden

    def seen(self, key: str, found: Buffer | None) -> Buffer | None:
        return None if key in self._hidden else super().seen(key, found)

    def _refuse_if_listed(self, key: str) -> None:
        if self._manifest and key in self._manifest:
            raise ChunkLost(key)

    async def set(self, key: str, value: Buffer) -> None:
        await self._store.set(key, value)
        self._list(key)

    async def _set_many(self, values: Iterable[tuple[str, Buffer]]) -> None:
        files = dict(values)
        await self._store._set_many(files.items())
        for key in files:
            self._list(key)

    def _list(self, key: str) -> None:
        self._hidden.discard(key)
        if self._manifest:
            self._manifest.add(key)

    async def delete(self, key: str) -> None:
        if self._manifest:
            await self._manifest.remove(key)
        await self._store.delete(key)
        self._hidden.discard(key)

    def set_sync(self, key: str, value: Any) -> None:
        sync(self.set(key, value))

    def set_many_sync(self, values: Iterable[tuple[str, Buffer]]) -> None:
        sync(self._set_many(values))

    def delete_sync(self, key: str) -> None:
        sync(self.delete(key))
