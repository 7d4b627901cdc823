"""Places large tasks so that they do not exhaust a worker's memory together. A cluster's jobs take turns.

Dask's resources cannot do this. They must be declared to each worker, and cannot describe memory that several share.
Its priorities only order the tasks that it already holds. They let a small job go first, but keep no room for one.
"""

import threading
import time
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from .cluster_state import ClusterState, Worker

# A smaller task goes wherever Dask likes: every thread of a worker can hold one.
LARGE_BYTES = 200e6


@dataclass(frozen=True, eq=False)
class Claim:
    worker: Worker
    size: float
    since: float = field(default_factory=time.monotonic)


class TaskPlacement:
    def __init__(self) -> None:
        self._claims: set[Claim] = set()
        self._queue: dict[Hashable, float] = {}
        """The jobs that wait for room, in the order in which they asked, each with the size of its task."""
        self._granted: dict[Hashable, Claim] = {}
        """Reservations that their jobs have not yet collected."""
        self._lock = threading.Lock()

    def claim(self, state: ClusterState, size: float, job: Hashable) -> Claim | None:
        """Reserve memory and a thread on a worker.

        If none is free, return None and keep the job's place in the queue.
        """
        with self._lock:
            if (kept := self._granted.get(job)) and kept.worker not in state.workers:
                self._claims.discard(self._granted.pop(job))
            if job not in self._granted:
                self._queue[job] = size
                self._serve_queue(state)
            return self._granted.pop(job, None)

    def release(self, claim: Claim) -> None:
        with self._lock:
            self._claims.discard(claim)

    def leave(self, job: Hashable) -> None:
        """The job no longer waits."""
        with self._lock:
            self._queue.pop(job, None)
            if kept := self._granted.pop(job, None):
                self._claims.discard(kept)

    def threads_taken_before(self, moment: float) -> int:
        with self._lock:
            return sum(claim.since < moment for claim in self._claims)

    def _serve_queue(self, state: ClusterState) -> None:
        """Serve the queue in order.

        A job may overtake another only on workers that are too small for the other's task.
        """
        taken: Counter[str] = Counter()
        for claim in self._claims:
            taken[claim.worker.pool] += int(claim.size)
        busy = Counter(claim.worker.address for claim in self._claims)
        allowed = state.workers
        for job, size in list(self._queue.items()):
            able = [w for w in allowed if busy[w.address] < w.threads and taken[w.pool] + size <= w.pool_bytes]
            if not able:
                allowed = tuple(worker for worker in allowed if worker.pool_bytes < size)
                continue
            worker = min(able, key=lambda worker: busy[worker.address])
            busy[worker.address] += 1
            taken[worker.pool] += int(size)
            del self._queue[job]
            self._granted[job] = Claim(worker, size)
            self._claims.add(self._granted[job])
