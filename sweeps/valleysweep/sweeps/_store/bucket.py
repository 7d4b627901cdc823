"""Requests to a bucket, made so that the process can end at any moment with its own exit status.

obstore's asynchronous calls hand back their replies from threads that Rust owns, and that Python does not wait for.
One that is still inside Python when the interpreter ends aborts the process, even after its reply has been used. So
only the blocking calls are made, on threads that Python joins first. Zarr's `ObjectStore` makes the other kind.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

import obstore
from obstore.exceptions import BaseError
from obstore.store import S3Store
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import ObjectStore

from .bucket_errors import BucketError, explained
from .retry import RetryPolicy

_Reply = TypeVar("_Reply")

# A thread starts only when all others are busy. No request should queue: a write that the lease allowed would be sent
# late, and so would the lease's own beat. This is far more than the jobs and the readers of a service ask for at once.
_MOST_THREADS = 4096

_threads = ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="valleysweep-bucket")


async def in_thread(request: Callable[[], _Reply]) -> _Reply:
    """Raises `FileNotFoundError` for a missing key, and `BucketError` for any other failure."""
    try:
        return await asyncio.get_running_loop().run_in_executor(_threads, request)
    except (BaseError, OSError) as error:
        raise explained(error) from None


class BucketStore(Store):
    """A Zarr store on S3. Zarr's other methods call these, so every request uses the same retry policy.

    If `reader` is given, it fetches objects instead of `client`, so that reads can have a shorter timeout.
    """

    supports_writes = supports_deletes = supports_listing = True

    def __init__(
        self, client: S3Store, retries: RetryPolicy, *, reader: S3Store | None = None, read_only: bool = False
    ) -> None:
        super().__init__(read_only=read_only)
        self._client, self._retries, self._reader = client, retries, client if reader is None else reader

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BucketStore) and (self._client, self.read_only) == (other._client, other.read_only)

    def __repr__(self) -> str:
        return repr(self._client)

    def with_read_only(self, read_only: bool = False) -> Self:
        return type(self)(self._client, self._retries, reader=self._reader, read_only=read_only)

    async def _call(self, request: Callable[[], _Reply]) -> _Reply:
        return await self._retries.call(lambda: in_thread(request))

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        options = _options_for(byte_range)
        with contextlib.suppress(FileNotFoundError):
            content = await self._call(lambda: bytes(obstore.get(self._reader, key, options=options).bytes()))
            return prototype.buffer.from_bytes(content)
        return None

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, byte_range) for key, byte_range in key_ranges))

    async def exists(self, key: str) -> bool:
        try:
            await self._call(lambda: obstore.head(self._reader, key))
        except FileNotFoundError:
            return False
        except BucketError as error:
            if error.temporary:
                raise
            # The answer to HEAD has no body, so the provider gives its reason only in answer to GET.
            return await self.get(key, default_buffer_prototype()) is not None
        return True

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        await self._call(lambda: obstore.put(self._client, key, value.to_bytes()))

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        """Some providers refuse a create-only put, and others overwrite. A group has one writer, so none is needed."""
        self._check_writable()
        if not await self.exists(key):
            await self.set(key, value)

    async def delete(self, key: str) -> None:
        self._check_writable()
        with contextlib.suppress(FileNotFoundError):
            await self._call(lambda: obstore.delete(self._client, key))

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        objects: Sequence[Any] = await self._call(lambda: obstore.list(self._client, prefix).collect())
        for found in objects:
            yield found["path"]

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        listing = await self._call(lambda: obstore.list_with_delimiter(self._client, prefix))
        for path in [*listing["common_prefixes"], *(found["path"] for found in listing["objects"])]:
            yield path.rpartition("/")[2]


def safe_at_exit(store: ObjectStore[Any]) -> Store:
    """Wrap a user's own store, unless it has a credential provider, which may need an event loop."""
    if isinstance(store.store, S3Store) and store.store.credential_provider is None:
        return BucketStore(store.store, RetryPolicy(0), read_only=True)  # It retries as its owner has set it to.
    return store


def _options_for(byte_range: ByteRequest | None) -> Any:
    if byte_range is None:
        return None
    if isinstance(byte_range, RangeByteRequest):
        return {"range": (byte_range.start, byte_range.end)}
    if isinstance(byte_range, OffsetByteRequest):
        return {"range": {"offset": byte_range.offset}}
    return {"range": {"suffix": byte_range.suffix}}
