"""Runs one job into a folder, with no server."""

import contextlib
import functools
import logging
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import SpecWarning, refusal, warn_of
from ._job import CheckedJob, SpecSource, load_job
from ._limits import Limits
from ._plan.plan import Plan
from ._running.single_worker import SingleWorker, suits_one_worker
from ._spec.fields import with_article

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client
    from distributed.deploy.cluster import Cluster as DaskCluster

    from ._reuse.copying import Reused
    from ._running.cluster import Cluster
    from ._running.runner import Progress

_log = logging.getLogger("valleysweep.sweeps")


def run(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: "str | DaskCluster | Client | None" = None,
    scheduler_file: str | os.PathLike[str] | None = None,
    retry: bool = False,
    reuse: str | os.PathLike[str] | None = None,
    limits: Limits | None = None,
    progress: Callable[["Progress"], None] | None = None,
) -> "xr.Dataset":
    """Solve every design of a spec, and store the results in a local folder.

    If the folder holds an unfinished run of the same spec, only the missing designs are solved.

    Parameters
    ----------
    spec
        A mapping, the path of a JSON, YAML or TOML file, or the bytes of such a file.
    out
        The folder of the Zarr group. It must be new or empty, or hold results of the same spec.
    workers
        The number of local worker processes. The default is one per core, or just one for a job of a few seconds.
    scheduler
        An existing Dask cluster to use instead: its scheduler's address, the cluster object, or a client of it.
    scheduler_file
        The file in which a Dask scheduler wrote its address. Give at most one of this, `workers` and `scheduler`.
    retry
        Whether to solve again the designs that failed or whose stored results are damaged. The default is False.
    reuse
        The folder of earlier results. Designs that they hold with the same settings are copied instead of solved.
        The attributes `reused_designs` and `reuse` of the result say how many were copied.
    limits
        Upper bounds on the size of the job, by default `Limits()`.
    progress
        A function that is called with a `Progress` while tasks are being solved.

    Returns
    -------
    xarray.Dataset
        The results, as from `open_results`. A design that is invalid or fails raises no error: check the variables
        `status` and `reason`.

    Raises
    ------
    SpecError
        If the spec or an argument is wrong, or a task needs more memory than any worker has.
    StoreError
        If `out` holds something else, is in use by another process, is damaged or cannot be written.
    ClusterError
        If the cluster cannot be reached, or cannot finish the job.

    Warns
    -----
    SpecWarning
        If the spec may not say what was meant, or `reuse` copies nothing, is cut short or meets damage.
    """
    job = load_job(spec, limits)
    warn_of(job.warnings)
    last_note = ""

    def report(now: "Progress") -> None:
        nonlocal last_note
        if now.note and now.note != last_note:
            _log.warning("valleysweep: %s", now.note)
        last_note = now.note
        if progress:
            progress(now)

    def tell(reused: "Reused") -> None:
        _log.info("valleysweep: %s", reused.note)
        if reused.fell_short:
            warnings.warn(reused.note, SpecWarning, stacklevel=5)  # Through `run_into` and `run_job` to the caller.

    if not isinstance(reuse, str | os.PathLike | None):
        raise refusal("reuse", f"must be the folder of earlier results, not {with_article(type(reuse).__name__)}")
    cluster: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file}
    source = None if reuse is None else Path(reuse)
    return run_job(job, Path(out), report, **cluster, retry=retry, reuse=source, on_reuse=tell)


def run_job(
    job: CheckedJob,
    folder: Path,
    progress: Callable[["Progress"], None],
    *,
    workers: int | None = None,
    scheduler: object = None,
    scheduler_file: str | os.PathLike[str] | None = None,
    retry: bool = False,
    reuse: Path | None = None,
    on_reuse: Callable[["Reused"], None] = lambda reused: None,
) -> "xr.Dataset":
    """Run a checked job. Dask is imported only if it is needed, and Zarr only after a single worker has started."""

    @functools.cache
    def cluster() -> "Cluster":
        from ._running.cluster import Cluster

        return Cluster(workers, scheduler, scheduler_file)

    plan = Plan(job)
    uses_one_worker = scheduler in (None, "") and scheduler_file is None and suits_one_worker(plan, workers)
    if not uses_one_worker:
        plan.check_fits(cluster().task_bytes)
    with SingleWorker(plan) if uses_one_worker else contextlib.nullcontext() as worker:
        from ._running.folder import run_into

        return run_into(folder, plan, worker, cluster, progress, retry=retry, reuse_from=reuse, on_reuse=on_reuse)
