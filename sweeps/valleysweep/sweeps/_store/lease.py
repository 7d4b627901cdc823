"""A lease, which ensures that only one service writes under a bucket's prefix.

Buckets have no locks, and some ignore create-only puts. So the owner rewrites one object at regular intervals (a
heartbeat), and another service that sees it change does not start. An owner that cannot rewrite it stops writing before
another could take over. The clocks of two machines are never compared.
"""

import contextlib
import math
import threading
import time
import uuid
from collections.abc import Iterator

import obstore
from obstore.exceptions import BaseError
from obstore.store import S3Store
from zarr.core.sync import sync

from .._errors import StoreError, WriteError, first_line
from .bucket import in_thread
from .bucket_errors import BucketError
from .retry import RetryPolicy

_KEY = ".lease"
_BEAT_SECONDS = 2.0
# Another service may take over a lease that has not changed for this long.
_TAKEOVER_SECONDS = 4 * _BEAT_SECONDS
# A heartbeat allows writes for this long, which leaves one interval for a write in progress to complete.
_VALID_SECONDS = _TAKEOVER_SECONDS - _BEAT_SECONDS
# If two services write together, the later one wins. So a heartbeat counts only when it is read back this much later.
_SETTLING_SECONDS = 0.5
# The lease's client must give up a request after this long. No job can write while the lease waits for an answer, and a
# bucket that always took longer could not keep a lease valid in any case.
LEASE_REQUEST_SECONDS = _BEAT_SECONDS


class _Stopwatch:
    """Uses the longer of two times: the monotonic clock stops while a laptop sleeps, and the wall clock can go back."""

    def __init__(self) -> None:
        self._steady, self._wall = time.monotonic(), time.time()

    @property
    def seconds(self) -> float:
        return max(time.monotonic() - self._steady, time.time() - self._wall)


class Lease:
    def __init__(self, bucket: S3Store, url: str) -> None:
        self._bucket, self._url, self._owner = bucket, url, uuid.uuid4().hex.encode()
        self._last_beat: _Stopwatch | None = None
        self._confirmed_beat: _Stopwatch | None = None
        self._failure: Exception | None = None
        self._lost = ""

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """Keep renewing the lease, after `take`."""
        stop = threading.Event()
        keeper = threading.Thread(target=self._keep, args=(stop,), name="valleysweep-lease", daemon=True)
        keeper.start()
        try:
            yield
        finally:
            stop.set()
            keeper.join(_BEAT_SECONDS)
            if not self.trouble:
                with contextlib.suppress(BaseError, OSError):
                    obstore.delete(self._bucket, _KEY)

    def take(self, retries: RetryPolicy) -> None:
        in_use = StoreError(f"{self._url} is in use by another valleysweep service")
        if found := sync(retries.call(self._read)):
            for _ in range(math.ceil(2 * _TAKEOVER_SECONDS / _BEAT_SECONDS)):
                time.sleep(_BEAT_SECONDS / 2)
                if sync(retries.call(self._read)) not in (found, b""):
                    raise in_use

        async def claim() -> None:
            if (now := await self._read()) not in (found, b"") and not now.startswith(self._owner):
                raise in_use
            await self._beat()

        sync(retries.call(claim))
        time.sleep(_SETTLING_SECONDS)
        if not sync(retries.call(self._read)).startswith(self._owner):
            raise in_use
        self._confirmed_beat = self._last_beat

    @property
    def trouble(self) -> str:
        """Why this service may not write just now, or nothing."""
        if self._lost or (self._confirmed_beat and self._confirmed_beat.seconds < _VALID_SECONDS):
            return self._lost
        failure = self._failure
        return f"cannot use {self._url}: {first_line(failure) if failure else 'its lease was not renewed in time'}"

    def check(self) -> None:
        if self._lost:
            raise WriteError(self._lost)
        if trouble := self.trouble:
            failure = self._failure
            raise BucketError(trouble, temporary=not isinstance(failure, BucketError) or failure.temporary)

    def _keep(self, stop: threading.Event) -> None:
        while not self._lost and not stop.wait(_SETTLING_SECONDS if self._failure or self.trouble else _BEAT_SECONDS):
            try:
                sync(self._renew())
                self._failure = None
            except (OSError, ValueError) as error:
                self._failure = error
            except RuntimeError:  # A slow beat has outlasted the service, and Python starts no request as it ends.
                if not stop.is_set():
                    raise

    async def _renew(self) -> None:
        asked = _Stopwatch()
        found = await self._read()
        if found.startswith(self._owner):
            self._confirmed_beat = self._last_beat
        elif found or self.trouble:  # A lease that lapsed and is gone was taken by a service that has since stopped.
            self._lost = "another service has taken the store; restart this one"
            return
        if asked.seconds < _VALID_SECONDS:  # After a longer wait, a newcomer may have come since the reply was made.
            await self._beat()

    async def _read(self) -> bytes:
        with contextlib.suppress(FileNotFoundError):
            return await in_thread(lambda: bytes(obstore.get(self._bucket, _KEY).bytes()))
        return b""

    async def _beat(self) -> None:
        sent = _Stopwatch()
        await in_thread(lambda: obstore.put(self._bucket, _KEY, self._owner + str(time.time_ns()).encode()))
        self._last_beat = sent
