"""Groups in an S3 bucket. The endpoint, region and credentials come from the usual AWS_* variables."""

import contextlib
import functools
import os
import re
import threading
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import obstore
from obstore.exceptions import BaseError
from obstore.store import S3Store
from zarr.abc.store import Store
from zarr.core.sync import sync

from .._errors import Stopped, StoreError, first_line
from .bucket import BucketStore, in_thread
from .bucket_errors import BUSY, BucketError
from .lease import LEASE_REQUEST_SECONDS, Lease
from .retry import RetryPolicy
from .storage import Storage

# How long requests are retried. A job can wait for a busy bucket, but a user's request should fail sooner.
_JOB_RETRY_SECONDS = 120.0
_REQUEST_RETRY_SECONDS = 15.0
# A client is bound to one group and one purpose. It holds its connections and its credentials, which are slow to get.
_CLIENTS_KEPT = 64
_TIMEOUT_SECONDS = {
    # A read is sent again as soon as it stalls, but may take long while its data keep coming.
    "read": {"read_timeout": 5.0, "timeout": 600.0},
    # A write that timed out may still complete, and overwrite a later one. So its timeout is long.
    "write": {"timeout": 30.0},
    "lease": {"timeout": LEASE_REQUEST_SECONDS},
}
_CONNECT_SECONDS = 5.0
_KEYS_PER_DELETION = 500


class S3Storage(Storage):
    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        if not re.match(r"s3://[^/#?]+(/|$)", url):
            raise StoreError(f"{url} names no bucket; write s3://bucket/prefix")
        self._client = functools.lru_cache(_CLIENTS_KEPT)(self._new_client)
        self._lease = Lease(self._new_client("", "lease"), self._url)

    def _new_client(self, prefix: str, purpose: str, bulk_delete: bool = False) -> S3Store:
        """By default obstore deletes even a single key by the bulk request, which some providers lack."""
        timeouts = {"connect_timeout": _CONNECT_SECONDS} | _TIMEOUT_SECONDS[purpose]
        options: Any = {name: timedelta(seconds=seconds) for name, seconds in timeouts.items()}
        if any(key.startswith("AWS_ENDPOINT") and value.startswith("http://") for key, value in os.environ.items()):
            options["allow_http"] = True
        config: Any = {} if bulk_delete else {"disable_bulk_delete": True}
        # In a prefix these are ordinary characters, but in a URL they would end the path.
        url = f"{self._url}/{prefix}".replace("#", "%23").replace("?", "%3F")
        with self._failures_named():
            return S3Store.from_url(url, config=config, client_options=options, retry_config={"max_retries": 0})

    def _group(self, name: str, retries: RetryPolicy) -> BucketStore:
        prefix = f"{name}.zarr"
        return BucketStore(self._client(prefix, "write"), retries, reader=self._client(prefix, "read"))

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            raise StoreError(f"cannot use {self._url}: {first_line(error)}") from None

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        with self._failures_named():
            self._lease.take(RetryPolicy(_REQUEST_RETRY_SECONDS))
        with self._lease.kept():
            yield

    @contextlib.contextmanager
    def writing(self, name: str, stop: threading.Event) -> Iterator[Store]:
        closed = threading.Event()  # When one write fails, others may still be trying. None may land in a later run.

        def check() -> None:
            if stop.is_set() or closed.is_set():
                raise Stopped
            self._lease.check()

        try:
            yield self._group(name, RetryPolicy(_JOB_RETRY_SECONDS, check))
        finally:
            closed.set()

    def reading(self, name: str) -> Store:
        return self._group(name, RetryPolicy(_REQUEST_RETRY_SECONDS)).with_read_only(True)

    def delete(self, name: str) -> None:
        in_bulk, singly = self._client("", "write", True), self._client("", "write")
        deleted: list[str] = []

        async def delete_some() -> list[str]:
            listing = obstore.list(singly, f"{name}.zarr/", chunk_size=_KEYS_PER_DELETION)
            found: Sequence[Any] = await in_thread(lambda: next(listing, []))
            if keys := [each["path"] for each in found]:
                await self._delete_keys(keys, in_bulk, singly)
                if keys == deleted:
                    raise BucketError(f"{keys[0]} is still listed after it was deleted", temporary=True)
            return keys

        retries = RetryPolicy(_REQUEST_RETRY_SECONDS, self._lease.check)
        with self._failures_named():
            while deleted := sync(retries.call(delete_some)):
                pass

    async def _delete_keys(self, keys: list[str], in_bulk: S3Store, singly: S3Store) -> None:
        """Providers that lack the bulk request refuse it in many ways, so only a busy one is asked for it again."""
        self._lease.check()
        try:
            await in_thread(lambda: obstore.delete(in_bulk, keys))
        except OSError as error:
            if isinstance(error, BucketError) and error.status in BUSY:
                raise
            self._lease.check()
            with contextlib.suppress(FileNotFoundError):
                await in_thread(lambda: obstore.delete(singly, keys))

    @property
    def trouble(self) -> str:
        return self._lease.trouble
