"""A Dask cluster of local processes, on loopback, which answers only to the process that started it."""

import contextlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from importlib.machinery import ModuleSpec

import dask.config
import psutil
from distributed import LocalCluster, Nanny, Status

from valleysweep.solver import compile_kernels

from .certificate import new_credentials
from .child import WORKER_VARIABLES
from .scheduler import Scheduler

_SETTINGS = {
    # By default the scheduler keeps a long history of tasks, and the runner's memory would grow with the job.
    "distributed.admin.low-level-log-length": 0,
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 10,
    # The runner deals with a task that kills its worker, so Dask need not try it again.
    "distributed.scheduler.allowed-failures": 0,
    # Dask abandons a worker that has not restarted within this time, and a restart can be slow on a busy machine.
    "distributed.deploy.lost-worker-timeout": "52 weeks",
    # Dask always opens a port for HTTP, which asks for no certificate. So nothing is served on it.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextlib.contextmanager
def embedded_cluster(workers: int) -> Iterator[Scheduler]:
    """Every account on a machine can reach loopback, so each connection must show a key that is made afresh here."""
    compile_kernels()
    security = new_credentials()
    with (
        _worker_environment(),
        dask.config.set(_SETTINGS),
        tempfile.TemporaryDirectory(prefix="valleysweep-") as scratch,
    ):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            worker_class=_Nanny,
            security=security,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # The workers share the machine's memory, and `TaskPlacement` keeps the account.
            silence_logs=logging.CRITICAL,
            local_directory=scratch,
            preload=[f"{__package__}.preload"],
        )
        with cluster:
            try:
                yield Scheduler(cluster.scheduler_address, security=security)
            finally:
                _kill_workers(cluster)


class _Nanny(Nanny):
    """Starts a worker, and starts it again if it dies, without running the user's script in it."""

    async def instantiate(self) -> Status:
        with _script_hidden:
            return await super().instantiate()


class _ScriptHidden:
    """Keeps spawned workers from running the user's script, by giving it the module name `__main__`, as in a package.

    The name is changed only while a worker is starting, since the script's own child processes may need the script.
    """

    def __init__(self) -> None:
        self._lock, self._starting = threading.Lock(), 0
        self._own_spec: ModuleSpec | None = None

    def __enter__(self) -> None:
        script = sys.modules["__main__"]
        with self._lock:
            if not self._starting:
                self._own_spec, script.__spec__ = getattr(script, "__spec__", None), ModuleSpec("__main__", None)
            self._starting += 1

    def __exit__(self, *raised: object) -> None:
        with self._lock:
            self._starting -= 1
            if not self._starting:
                sys.modules["__main__"].__spec__ = self._own_spec


_script_hidden = _ScriptHidden()


def _kill_workers(cluster: LocalCluster) -> None:
    """Kill the workers.

    They hold nothing that must be saved, and a graceful stop would wait for their current tasks.
    """
    for nanny in cluster.workers.values():
        nanny.status = Status.closing_gracefully  # Or it would start another.
        with contextlib.suppress(psutil.Error):
            if nanny.pid is not None:
                psutil.Process(nanny.pid).kill()


@contextlib.contextmanager
def _worker_environment() -> Iterator[None]:
    """This holds for the cluster's whole life, since a worker that dies is spawned again."""
    before = {name: os.environ.get(name) for name in WORKER_VARIABLES}
    os.environ.update(WORKER_VARIABLES)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
