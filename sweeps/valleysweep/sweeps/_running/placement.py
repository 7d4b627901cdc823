"""Places large tasks so that they do not exhaust a worker's memory together. A cluster's jobs share one account."""

import threading
from collections import Counter
from dataclasses import dataclass

from .census import Census, Worker

# A smaller task goes wherever Dask likes: every thread of a worker can hold one.
LARGE_BYTES = 200e6


@dataclass(frozen=True, eq=False)
class Claim:
    worker: Worker
    size: float


class Placement:
    def __init__(self) -> None:
        self._claims: set[Claim] = set()
        self._lock = threading.Lock()

    def claim(self, census: Census, size: float) -> Claim | None:
        """Room on a worker with a thread to spare, or None if there is none just now."""
        with self._lock:
            taken: Counter[str] = Counter()
            for claim in self._claims:
                taken[claim.worker.pool] += int(claim.size)
            busy = Counter(claim.worker.address for claim in self._claims)
            able = [w for w in census.workers if busy[w.address] < w.threads and taken[w.pool] + size <= w.pool_bytes]
            if not able:
                return None
            claim = Claim(min(able, key=lambda worker: busy[worker.address]), size)
            self._claims.add(claim)
            return claim

    def release(self, claim: Claim) -> None:
        with self._lock:
            self._claims.discard(claim)
