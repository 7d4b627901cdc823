"""A Dask cluster of local processes, on loopback only."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator

import dask.config
import psutil
from distributed import LocalCluster, Status

from valleysweep.solver import compile_kernels

# Each worker has one thread. These are read when a library loads, so they must be set before a worker is spawned.
WORKER_VARIABLES = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"),
    # Dask tells glibc to hand back memory at once. Every large array then faults its pages in, which costs a third of
    # the time.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_SETTINGS = {
    # By default the scheduler keeps a long history of tasks, and the runner's memory would grow with the job.
    "distributed.admin.low-level-log-length": 0,
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 10,
    # The runner deals with a task that kills its worker, so Dask need not try it again.
    "distributed.scheduler.allowed-failures": 0,
}


@contextlib.contextmanager
def embedded_cluster(workers: int) -> Iterator[str]:
    """Yields the scheduler's address."""
    compile_kernels()
    with (
        _worker_environment(),
        dask.config.set(_SETTINGS),
        tempfile.TemporaryDirectory(prefix="valleysweep-") as scratch,
    ):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # The workers share the machine's memory, and `Placement` keeps the account.
            silence_logs=logging.CRITICAL,
            local_directory=scratch,
            preload=[f"{__package__}.preload"],
        )
        with cluster:
            try:
                yield cluster.scheduler_address
            finally:
                _kill_workers(cluster)


def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing worth saving, and a polite stop would wait for whatever task they are in."""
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
