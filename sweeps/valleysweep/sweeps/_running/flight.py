"""One job's tasks on the cluster: sends them, gathers them, and sends again those that a fault has lost."""

import contextlib
import json
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from distributed import Client, Future, KilledWorker

from .._errors import ClusterError
from .._units import in_bytes
from .._version import VERSION
from .cluster import Cluster
from .isolated import crashed, solve_isolated
from .outcome import Outcome
from .placement import LARGE_BYTES, Claim
from .plan import Plan, Task
from .worker import solve_task, until_abandoned

# A worker has the next task to hand, and no more: Dask is fair between jobs only if each keeps few tasks in flight.
_TASKS_PER_THREAD = 2
# After its first crash a task runs in child processes. If it still kills this many workers, its designs are failed.
_MOST_CRASHES = 4
# An error that escapes a task comes from the worker, not from a design. The census may find it out in this time.
_PAUSE_AFTER_ERROR, _MOST_ERRORS = 2.0, 4
_GATHER_SECONDS = 30


@dataclass(frozen=True)
class _Attempt:
    task: Task
    crashes: int = 0
    errors: int = 0


@dataclass(frozen=True)
class _Sent:
    attempt: _Attempt
    client: Client
    workers: frozenset[str]
    """The only workers that may take it. Empty if any may."""
    claim: Claim | None


class Flight:
    def __init__(self, plan: Plan, cluster: Cluster, tasks: Iterable[int]) -> None:
        self._plan, self._cluster, self._fresh = plan, cluster, iter(tasks)
        self._spec = json.dumps(plan.job.spec.as_data())
        self._waiting: deque[_Attempt] = deque()
        self._sent: dict[Future[list[Outcome]], _Sent] = {}
        self._arrived, self._paused_until = threading.Event(), 0.0

    @property
    def note(self) -> str:
        """What holds the job back, if anything does."""
        census = self._cluster.census
        if self._waiting and (needed := self._waiting[0].task.memory_bytes) > self._cluster.task_bytes:
            return f"waiting: no worker has the {in_bytes(needed)} of memory that a task needs"
        return census.trouble if census.workers else f"waiting: {census.trouble}"

    def top_up(self) -> None:
        census, client = self._cluster.census, self._cluster.client
        while client and len(self._sent) < _TASKS_PER_THREAD * census.threads and time.monotonic() > self._paused_until:
            if not self._waiting:
                if (index := next(self._fresh, None)) is None:
                    return
                self._waiting.append(_Attempt(self._plan.task(int(index))))
            attempt, claim = self._waiting[0], None
            workers = [worker.address for worker in census.workers] if census.strangers else []
            if attempt.task.memory_bytes > LARGE_BYTES:
                if not (claim := self._cluster.placement.claim(census, attempt.task.memory_bytes)):
                    return
                workers = [claim.worker.address]
            if not self._send(_Sent(attempt, client, frozenset(workers), claim)):
                return
            self._waiting.popleft()

    def collect(self, patience: float) -> dict[int, list[Outcome]]:
        """The tasks that have finished, by index, after a short wait for the first."""
        self._arrived.wait(patience)
        self._arrived.clear()
        present = {worker.address for worker in self._cluster.census.workers}
        finished = self._gather([future for future in self._sent if future.status == "finished"])
        for future, sent in list(self._sent.items()):
            attempt = sent.attempt
            if future.status == "error":
                error = _error_of(future)
                self._recall(future)
                finished |= self._after_error(attempt, error)
            elif future.cancelled() or sent.client is not self._cluster.client:  # The scheduler was lost.
                self._recall(future)
                self._waiting.append(attempt)
            elif sent.workers and not sent.workers & present:  # Dask would keep it for ever.
                self._recall(future)
                finished |= self._after_crash(attempt)
        return finished

    def abandon(self) -> None:
        for future in list(self._sent):
            self._recall(future)

    def _send(self, sent: _Sent) -> bool:
        task, function = sent.attempt.task, solve_isolated if sent.attempt.crashes else solve_task
        small = len(self._plan) <= _TASKS_PER_THREAD * self._cluster.census.threads
        try:
            future = sent.client.submit(
                until_abandoned,
                *(function, VERSION, self._spec, task.designs, task.part),
                key=f"valleysweep-{uuid.uuid4().hex}",
                workers=sorted(sent.workers) or None,
                priority=int(small),
            )
            future.add_done_callback(lambda _: self._arrived.set())
        except Exception:
            if sent.claim:
                self._cluster.placement.release(sent.claim)
            if sent.client.status == "running":
                raise
            return False
        self._sent[future] = sent
        return True

    def _gather(self, futures: list[Future[list[Outcome]]]) -> dict[int, list[Outcome]]:
        """A result whose worker has just died is left in flight, and Dask computes it again."""
        if not futures:
            return {}
        client = self._sent[futures[0]].client
        futures = [future for future in futures if self._sent[future].client is client]
        try:
            results = client.sync(client.gather, futures, callback_timeout=_GATHER_SECONDS)
        except Exception:  # noqa: BLE001 - Each future's own status says what went wrong, and `collect` reads it.
            return {}
        return {self._recall(future).index: result for future, result in zip(futures, results, strict=True)}

    def _recall(self, future: Future[list[Outcome]]) -> Task:
        """The scheduler drops the task or its result. Its callback holds the future, so that must be asked for."""
        sent = self._sent.pop(future)
        with contextlib.suppress(RuntimeError):  # Its client has closed.
            future.release()
        if sent.claim:
            self._cluster.placement.release(sent.claim)
        return sent.attempt.task

    def _after_error(self, attempt: _Attempt, error: BaseException | None) -> dict[int, list[Outcome]]:
        if isinstance(error, KilledWorker):
            return self._after_crash(attempt)
        if attempt.errors + 1 >= _MOST_ERRORS:
            raise ClusterError(f"the workers cannot run this job: {type(error).__name__}: {error}")
        self._waiting.append(replace(attempt, errors=attempt.errors + 1))
        self._paused_until = time.monotonic() + _PAUSE_AFTER_ERROR
        return {}

    def _after_crash(self, attempt: _Attempt) -> dict[int, list[Outcome]]:
        task = attempt.task
        if attempt.crashes + 1 >= _MOST_CRASHES:
            return {task.index: [crashed(task.designs, task.part)]}
        self._waiting.append(replace(attempt, crashes=attempt.crashes + 1))
        return {}


def _error_of(future: Future[list[Outcome]]) -> BaseException | None:
    with contextlib.suppress(Exception):
        error: BaseException | None = future.exception(timeout=_GATHER_SECONDS)
        return error
    return None
