"""A Dask cluster, embedded or existing, with a thread that monitors it and reconnects to it."""

import contextlib
import logging
import os
import threading
from typing import Self

from dask.system import CPU_COUNT
from distributed import Client
from distributed.system import MEMORY_LIMIT

from .._errors import ClusterError, refusal
from .backlog import Backlog
from .cluster_state import ClusterState, read_cluster_state, usable
from .embedded import embedded_cluster
from .placement import TaskPlacement
from .scheduler import Scheduler

_CHECK_SECONDS = 1.0
# The scheduler describes every worker at each check, so a larger cluster is checked less often.
_WORKERS_CHECKED_PER_SECOND = 200

_log = logging.getLogger("valleysweep.sweeps")


class Cluster:
    """A context manager for a cluster. With no scheduler, it starts `workers` local processes, by default one per core.

    With `wait_for_scheduler`, an unreachable scheduler is reported in `state` instead of raising an error.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: object = None,
        scheduler_file: str | os.PathLike[str] | None = None,
        *,
        wait_for_scheduler: bool = False,
    ) -> None:
        self._existing = Scheduler.given(scheduler, scheduler_file)
        if workers is not None and self._existing:
            other = "scheduler_file" if self._existing.file else "scheduler"
            raise refusal("workers", f"starts an embedded cluster, so it cannot be combined with {other}")
        if workers is not None and workers < 1:
            raise refusal("workers", "must be at least 1")
        self.placement, self.backlog = TaskPlacement(), Backlog()
        self.client: Client | None = None
        self.state = ClusterState()
        self._workers, self._waits_for_scheduler = workers or CPU_COUNT, wait_for_scheduler
        self._known: dict[str, tuple[str, int]] = {}
        self._stack, self._closing = contextlib.ExitStack(), threading.Event()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self._scheduler = self._existing or stack.enter_context(embedded_cluster(self._workers))
            stack.callback(self._disconnect)
            if not self._waits_for_scheduler:
                self._scheduler.wait_for_file()
            self._check()
            if self.state.unreachable and not self._waits_for_scheduler:
                raise ClusterError(self.state.unreachable)
            threading.Thread(target=self._watch, name="valleysweep-state", daemon=True).start()
            stack.callback(self._closing.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *raised: object) -> None:
        self._stack.close()

    @property
    def task_bytes(self) -> float:
        """The most memory that one task can have. It is unbounded while no worker is there to ask."""
        if not self._existing:
            return usable(MEMORY_LIMIT)
        return self.state.task_bytes

    def _watch(self) -> None:
        while not self._closing.wait(max(_CHECK_SECONDS, len(self.state.workers) / _WORKERS_CHECKED_PER_SECOND)):
            self._check()
        self._disconnect()

    def _check(self) -> None:
        try:
            client = self._connected()
        except ClusterError as error:
            state = ClusterState(unreachable=str(error))
        else:
            state = self._read_state(client)
        if state.trouble != self.state.trouble and self._waits_for_scheduler and not self._closing.is_set():
            _log.log(logging.WARNING if state.trouble else logging.INFO, state.trouble or "the cluster is ready")
        self.state = state

    def _connected(self) -> Client:
        client = self.client
        if client is None or client.status != "running":
            self._disconnect()
            client = self.client = self._scheduler.connect(embedded=not self._existing)
        return client

    def _read_state(self, client: Client) -> ClusterState:
        try:
            if self._existing:  # An embedded cluster does not grow.
                self.backlog.show(client)
            return read_cluster_state(client, self._known)
        except Exception:  # noqa: BLE001 - Dask reports a lost scheduler in many ways, and the watch must go on.
            where = f"at {self._scheduler.address}" if self._scheduler.address else f"of {self._scheduler.file}"
            return ClusterState(unreachable=f"the Dask scheduler {where} cannot be reached: it has stopped answering")

    def _disconnect(self) -> None:
        client, self.client = self.client, None
        if client is not None:
            with contextlib.suppress(Exception):
                client.close(timeout=2)
