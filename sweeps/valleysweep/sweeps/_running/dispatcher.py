"""Sends one job's tasks to the cluster in bundles, collects their results, and resends those that are lost.

No design is marked as failed here. A task that the cluster cannot finish stays pending, and the job ends with the
cause.
"""

import contextlib
import json
import math
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
from distributed import Client, Future, KilledWorker

from .._plan.plan import Plan, Task
from .._store.packet import Packet
from .._store.writer import Writer
from .._types import Integers
from .._units import in_bytes
from .._version import VERSION
from .backlog import KEY_PREFIX, SECONDS_PER_THREAD
from .bundles import BUNDLES_PER_THREAD, bundle_of, bundle_seconds, task_seconds, useful_threads
from .cluster import Cluster
from .cluster_state import ClusterState
from .entry import enter
from .isolated import solve_isolated
from .placement import LARGE_BYTES, Claim
from .worker import solve_task

# A task of a later stage carries what earlier ones stored, which may be some megabytes. No user can change that.
warnings.filterwarnings("ignore", "Sending large graph", UserWarning, "distributed")

# The runner fetches about this much at once, since a larger message needs fresh memory from the system each time. If
# the store is slower than the workers, the other results wait on them.
_BYTES_FETCHED = 16e6
# The runner encodes a smaller result of a single task itself, which spares the worker the import of Zarr.
_LEAST_BYTES_ENCODED = 2**18
# A bundle that has run this many times longer than it should returns what it has, since the estimate was wrong.
_MOST_OVERRUN = 3
# A task that has killed a worker is rerun in child processes. After this many workers have died, it is set aside.
_MOST_DEATHS = 4
# When this many tasks are set aside with none finished between, the rest would fare no better.
_MOST_SET_ASIDE_IN_A_ROW = 8
# An error that escapes a task is a fault of the worker. The pause lets the next check of the cluster find that worker.
_PAUSE_AFTER_ERROR, _MOST_ERRORS = 2.0, 4
_GATHER_SECONDS = 30


@dataclass(frozen=True)
class _Attempt:
    """A bundle of tasks, which are all of one block."""

    tasks: tuple[Task, ...]
    nbytes: float
    """The size of each task's results."""
    deaths: int = 0
    errors: int = 0

    @property
    def memory_bytes(self) -> float:
        return self.tasks[0].memory_bytes

    def singly(self) -> list["_Attempt"]:
        """After a fault, each task is sent alone, so that the others do not share the fate of the one at fault."""
        return [replace(self, tasks=(task,)) for task in self.tasks]


@dataclass(frozen=True)
class _Sent:
    attempt: _Attempt
    client: Client
    workers: frozenset[str]
    """The only workers that may take it. Empty if any may."""
    claim: Claim | None
    at: float = field(default_factory=time.monotonic)


class Dispatcher:
    def __init__(self, plan: Plan, cluster: Cluster, tasks: Integers, writer: Writer) -> None:
        self._plan, self._cluster, self._fresh, self._writer = plan, cluster, tasks, writer
        self._total = len(tasks)
        self._spec = json.dumps(plan.job.spec.as_data())
        self._waiting: deque[_Attempt] = deque()
        self._sent: dict[Future[Packet], _Sent] = {}
        self._arrived, self._state = threading.Event(), cluster.state
        self._last_fault = 0.0
        """No task is sent until the cluster's state has been checked after this time."""
        self._set_aside = self._set_aside_in_a_row = 0
        self._lacks_capacity, self._error = False, ""

    @property
    def note(self) -> str:
        """Why the job is delayed, or an empty string."""
        state = self._cluster.state
        if not state.workers:
            return f"waiting: {state.trouble}"
        if self._fits_no_worker:
            needed = in_bytes(self._waiting[0].memory_bytes)
            return f"waiting: no worker has the {needed} of memory that a task needs"
        if self._lacks_capacity and not self._sent:
            needed = in_bytes(self._waiting[0].memory_bytes)
            return f"waiting: a task needs a thread and {needed} of memory, and other jobs have them for now"
        if self._sent and not any(sent.claim for sent in self._sent.values()):
            first = next(iter(self._sent.values()))
            if self._cluster.placement.threads_taken_before(first.at) >= state.threads:
                return "waiting: every worker is busy with a large task of another job"
        return state.trouble

    @property
    def failure(self) -> str:
        """Why the cluster cannot take the job any further, if it cannot."""
        exhausted = not (self._unsent or self._sent) or self._set_aside_in_a_row >= _MOST_SET_ASIDE_IN_A_ROW
        if self._error or not (self._set_aside and exhausted):
            return self._error
        tasks = f"each of {self._set_aside} tasks" if self._set_aside > 1 else "one task"
        return (
            f"workers died or left {_MOST_DEATHS} times while running {tasks}, and no design was found at fault; "
            "see their logs, their memory and their walltime. What is missing is still pending"
        )

    def top_up(self) -> None:
        state, client = self._cluster.state, self._cluster.client
        self._lacks_capacity = False
        if client and state.taken > self._last_fault:
            while self._unsent and len(self._sent) < BUNDLES_PER_THREAD * state.threads:
                if not self._send_next(client, state):
                    break
        if not self._lacks_capacity:
            self._cluster.placement.leave(self)
        # More workers of the same type would not help. One task stays in the backlog, or an adaptive cluster would keep
        # stopping and starting the workers that it has.
        more_are_useless = self._fits_no_worker or (state.mismatched and not state.workers)
        self._cluster.backlog.record(self, min(self._unsent, 1) if more_are_useless else self._backlog(state))

    def collect(self, patience: float) -> list[Packet]:
        """The results of the bundles that have finished, after a short wait for the first."""
        self._arrived.wait(patience)
        self._arrived.clear()
        ended = [future for future in self._sent if future.status != "pending"]
        packets = self._gather([future for future in ended if future.status == "finished"])
        if packets:
            self._set_aside_in_a_row = 0
        # A bundle that is still pending can only be found lost by a new check of the cluster.
        state = self._cluster.state
        suspects = [future for future in ended if future in self._sent] if state is self._state else list(self._sent)
        self._state = state
        for future in suspects:
            sent = self._sent[future]
            if future.cancelled() or sent.client is not self._cluster.client:  # The scheduler was lost.
                self._waiting.append(self._withdraw(future))
            elif future.status == "error":
                if error := _error_of(future):
                    self._after_error(self._withdraw(future), error)
            elif sent.workers and state.lacks_all(sent.workers):  # Dask would keep it for ever.
                self._after_death(self._withdraw(future))
        return packets

    def abandon(self) -> None:
        self._cluster.placement.leave(self)
        self._cluster.backlog.record(self, 0)
        for future in list(self._sent):
            self._withdraw(future)

    @property
    def _unsent(self) -> int:
        return len(self._waiting) + len(self._fresh)

    @property
    def _fits_no_worker(self) -> bool:
        return bool(self._waiting) and self._waiting[0].memory_bytes > self._cluster.task_bytes

    def _backlog(self, state: ClusterState) -> int:
        """The number of unsent bundles to show to an adaptive cluster, so that it grows no further than is useful."""
        if not len(self._fresh):
            return len(self._waiting)
        index, length = int(self._fresh[0]), len(self._next_range(state))
        seconds = length * task_seconds(self._plan, index)
        useful = useful_threads(self._plan, index) * max(1, SECONDS_PER_THREAD / seconds) - len(self._sent)
        return max(1, math.ceil(min(len(self._waiting) + len(self._fresh) / length, useful)))

    def _next_range(self, state: ClusterState) -> range:
        return bundle_of(self._plan, int(self._fresh[0]), state.threads, self._total, len(self._fresh))

    def _next_bundle(self, state: ClusterState) -> _Attempt:
        first, count = int(self._fresh[0]), np.searchsorted(self._fresh, self._next_range(state).stop)
        tasks = tuple(map(self._writer.task, self._fresh[:count].tolist()))
        self._fresh = self._fresh[count:]
        return _Attempt(tasks, self._plan.task_bytes(first))

    def _send_next(self, client: Client, state: ClusterState) -> bool:
        if not self._waiting:
            self._waiting.append(self._next_bundle(state))
        attempt, claim, workers = self._waiting[0], None, frozenset[str]()
        if attempt.memory_bytes > LARGE_BYTES:
            if not (claim := self._cluster.placement.claim(state, attempt.memory_bytes, self)):
                self._lacks_capacity = True
                return False
            workers = frozenset([claim.worker.address])
        elif state.mismatched or state.unanswered or attempt.deaths or attempt.errors:
            workers = state.addresses
        if not self._send(_Sent(attempt, client, workers, claim)):
            return False
        self._waiting.popleft()
        return True

    def _send(self, sent: _Sent) -> bool:
        tasks, function = sent.attempt.tasks, solve_isolated if sent.attempt.deaths else solve_task
        threads = self._cluster.state.threads
        small = len(self._plan) <= BUNDLES_PER_THREAD * threads
        # Dask holds back the tasks of a large group until a worker has room. A key that is a tuple names a group of its
        # own, so a small job goes straight to a worker, where a bundle gives way to it.
        name = f"{KEY_PREFIX}-{uuid.uuid4().hex}"
        encodes = len(tasks) > 1 or sent.attempt.nbytes >= _LEAST_BYTES_ENCODED
        metadata = self._writer.metadata_for(tasks) if encodes else {}
        # As one string of bytes, since Dask would otherwise search and serialise each array by itself.
        arguments = {task.index: task.arguments for task in tasks}
        bundle = pickle.dumps((arguments, metadata, _MOST_OVERRUN * bundle_seconds(threads)))
        try:
            future = sent.client.submit(
                enter,
                *(f"{function.__module__}:{function.__name__}", VERSION, self._spec, bundle),
                key=(name, 0) if small else name,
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

    def _gather(self, futures: list[Future[Packet]]) -> list[Packet]:
        """A result whose worker has just died is left in flight, and Dask computes it again."""
        if not futures:
            return []
        client = self._sent[futures[0]].client
        futures = [future for future in futures if self._sent[future].client is client]
        sizes = np.cumsum([len(each.tasks) * each.nbytes for each in (self._sent[f].attempt for f in futures)])
        if len(futures) > (count := int(np.searchsorted(sizes, _BYTES_FETCHED)) + 1):
            futures = futures[:count]
            self._arrived.set()
        try:
            results = client.sync(client.gather, futures, callback_timeout=_GATHER_SECONDS)
        except Exception:  # noqa: BLE001 - Each future's own status says what went wrong, and `collect` reads it.
            return []
        for future, packet in zip(futures, results, strict=True):
            attempt, solved = self._withdraw(future), set(packet.tasks)
            if left := tuple(task for task in attempt.tasks if task.index not in solved):
                self._waiting.append(replace(attempt, tasks=left))
        return [packet for packet in results if packet.tasks]

    def _withdraw(self, future: Future[Packet]) -> _Attempt:
        """Release a task or its result on the scheduler.

        This must be explicit, since a callback refers to the future.
        """
        sent = self._sent.pop(future)
        with contextlib.suppress(RuntimeError):  # Its client has closed.
            future.release()
        if sent.claim:
            self._cluster.placement.release(sent.claim)
        return sent.attempt

    def _after_error(self, attempt: _Attempt, error: BaseException) -> None:
        if isinstance(error, KilledWorker):
            self._last_fault = max(self._last_fault, time.monotonic())
            self._after_death(attempt)
        elif "deserialization of the task graph" in str(error):
            self._error = f"the Dask scheduler cannot load a task: like the workers, it needs valleysweep {VERSION}"
        elif attempt.errors + 1 >= _MOST_ERRORS:
            self._error = f"the workers cannot run this job: {type(error).__name__}: {error}"
        else:
            self._last_fault = time.monotonic() + _PAUSE_AFTER_ERROR
            self._waiting += replace(attempt, errors=attempt.errors + 1).singly()

    def _after_death(self, attempt: _Attempt) -> None:
        if attempt.deaths + 1 < _MOST_DEATHS:
            self._waiting += replace(attempt, deaths=attempt.deaths + 1).singly()
        else:
            self._set_aside += 1
            self._set_aside_in_a_row += 1


def _error_of(future: Future[Packet]) -> BaseException | None:
    """None if the client does not answer just now."""
    with contextlib.suppress(Exception):
        error: BaseException | None = future.exception(timeout=_GATHER_SECONDS)
        return error
    return None
