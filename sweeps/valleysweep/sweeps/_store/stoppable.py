"""A store that stops taking writes the moment that its job is stopped."""

import threading
from collections.abc import Iterable
from typing import Any, Self

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.storage import WrapperStore


class Stopped(Exception):
    """The job was stopped in the middle of a write. What it had not marked as done is done again when it resumes."""


class StoppableStore(WrapperStore[Store]):
    """Zarr's wrapper forwards every method to the inner store, so each one that writes is overridden here."""

    def __init__(self, store: Store, stop: threading.Event) -> None:
        super().__init__(store)
        self._stop = stop

    def _with_store(self, store: Store) -> Self:
        return type(self)(store, self._stop)

    def _unless_stopped(self) -> Any:
        if self._stop.is_set():
            raise Stopped
        return self._store

    async def set(self, key: str, value: Buffer) -> None:
        await self._unless_stopped().set(key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        await self._unless_stopped().set_if_not_exists(key, value)

    async def _set_many(self, values: Iterable[tuple[str, Buffer]]) -> None:
        await self._unless_stopped()._set_many(values)

    async def delete(self, key: str) -> None:
        await self._unless_stopped().delete(key)

    async def delete_dir(self, prefix: str) -> None:
        await self._unless_stopped().delete_dir(prefix)

    async def clear(self) -> None:
        await self._unless_stopped().clear()

    def set_sync(self, key: str, value: Buffer) -> None:
        self._unless_stopped().set_sync(key, value)

    def delete_sync(self, key: str) -> None:
        self._unless_stopped().delete_sync(key)
