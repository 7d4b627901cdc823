"""Groups in an S3 bucket. The endpoint, region and credentials come from the usual AWS_* variables."""

import contextlib
import os
import threading
import time
import uuid
from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

import obstore
from obstore.exceptions import BaseError
from obstore.store import S3Store
from zarr.abc.store import Store
from zarr.storage import ObjectStore

from .._errors import StoreError, WriteError, first_line
from .shelf import Shelf

# A bucket has no locks, and some ignore create-only puts. So the owner keeps rewriting one object, and a newcomer that
# sees it change stays out. No two clocks are ever compared.
_LEASE = ".lease"
_BEAT_SECONDS = 2.0
_MISSED_BEATS = 4
_SETTLING_SECONDS = 0.5

# The library's own patience is minutes long, and a job that cannot write should say so sooner.
_RETRIES: Any = {"max_retries": 4, "retry_timeout": timedelta(seconds=20)}


class S3Shelf(Shelf):
    def __init__(self, url: str) -> None:
        self._url, self._owner = url.rstrip("/"), uuid.uuid4().hex.encode()
        self._trouble, self._ousted = "", False
        if not urlsplit(url).netloc:
            raise StoreError(f"{url} names no bucket; write s3://bucket/prefix")
        self._root = self._prefix("")

    def _prefix(self, name: str) -> S3Store:
        endpoints = [value for key, value in os.environ.items() if key.startswith("AWS_ENDPOINT")]
        plain = any(endpoint.startswith("http://") for endpoint in endpoints)
        options: Any = {"connect_timeout": timedelta(seconds=5)} | ({"allow_http": True} if plain else {})
        with self._failures_named():
            return S3Store.from_url(f"{self._url}/{name}", client_options=options, retry_config=_RETRIES)

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            raise StoreError(f"cannot use {self._url}: {first_line(error)}") from None

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        with self._failures_named():
            self._take_lease()
        stop = threading.Event()
        keeper = threading.Thread(target=self._keep_lease, args=(stop,), name="valleysweep-lease", daemon=True)
        keeper.start()
        try:
            yield
        finally:
            stop.set()
            keeper.join(_BEAT_SECONDS)
            if not self._trouble:
                with contextlib.suppress(BaseError, OSError):
                    obstore.delete(self._root, _LEASE)

    def _take_lease(self) -> None:
        in_use = StoreError(f"{self._url} is in use by another valleysweep service")
        found = self._lease()
        for _ in range(2 * _MISSED_BEATS if found else 0):
            time.sleep(_BEAT_SECONDS / 2)
            if self._lease() not in (found, b""):
                raise in_use
        self._beat()
        time.sleep(_SETTLING_SECONDS)  # Of two that start together, the later write wins.
        if not self._lease().startswith(self._owner):
            raise in_use

    def _keep_lease(self, stop: threading.Event) -> None:
        while not stop.wait(_BEAT_SECONDS):
            try:
                with self._failures_named():
                    if (lease := self._lease()) and not lease.startswith(self._owner):
                        self._ousted, self._trouble = True, "another service has taken the store; restart this one"
                        return
                    self._beat()
                self._trouble = ""
            except StoreError as error:
                self._trouble = str(error)

    def _lease(self) -> bytes:
        with contextlib.suppress(FileNotFoundError):
            return bytes(obstore.get(self._root, _LEASE).bytes())
        return b""

    def _beat(self) -> None:
        obstore.put(self._root, _LEASE, self._owner + str(time.time_ns()).encode())

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[Store]:
        if self._ousted:
            raise WriteError(self._trouble)
        yield ObjectStore(self._prefix(f"{name}.zarr"))

    def reading(self, name: str) -> Store:
        return ObjectStore(self._prefix(f"{name}.zarr"), read_only=True)

    def delete(self, name: str) -> None:
        with self._failures_named():
            for found in obstore.list(self._root, f"{name}.zarr/", chunk_size=500):
                obstore.delete(self._root, [each["path"] for each in found])

    @property
    def trouble(self) -> str:
        return self._trouble
