"""A store that stops taking writes the moment that its job is stopped."""

import threading

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.storage import WrapperStore


class Stopped(Exception):
    """The job was stopped in the middle of a write. What it had not marked as done is done again when it resumes."""


class GuardedStore(WrapperStore[Store]):
    def __init__(self, store: Store, stop: threading.Event) -> None:
        super().__init__(store)
        self._stop = stop

    async def set(self, key: str, value: Buffer) -> None:
        if self._stop.is_set():
            raise Stopped
        await self._store.set(key, value)
