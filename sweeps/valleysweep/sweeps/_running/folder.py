"""Runs or resumes a job whose results are in a local folder."""

import functools
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr
from zarr.storage import LocalStore

from .._errors import DamageError, StoreError, refusal
from .._plan.plan import Plan
from .._store.damage import described
from .._store.group import check_same_job, is_laid_out, read_root
from .._store.local import DurableStore, check_holds_nothing_else, owned
from .._store.results import open_results
from .._store.writer import Writer
from .runner import Progress, finish, solve_on_single_worker
from .single_worker import SingleWorker

if TYPE_CHECKING:
    from .._reuse.copying import Reused
    from .cluster import Cluster

_log = logging.getLogger("valleysweep.sweeps")


def run_into(
    folder: Path,
    plan: Plan,
    worker: SingleWorker | None,
    cluster: Callable[[], "Cluster"],
    progress: Callable[[Progress], None],
    *,
    retry: bool,
    reuse_from: Path | None = None,
    on_reuse: Callable[["Reused"], None] = lambda reused: None,
) -> xr.Dataset:
    """The single worker goes first, if there is one. The cluster is started only if tasks are then left."""
    check_holds_nothing_else(folder)
    store = DurableStore(folder)
    if reuse_from is not None and reuse_from.resolve() == folder.resolve():
        raise refusal(
            "reuse", "must be a different folder from out, which receives the old designs and the new together"
        )
    try:
        check_same_job(store, plan.job)
    except DamageError:
        raise
    except StoreError as error:
        raise StoreError(f"cannot use {folder}: {error}; choose a new or empty folder") from None
    copy_into = None if reuse_from is None else _copier(reuse_from, plan, is_laid_out(read_root(store)))
    with owned(folder) as ownership:
        store = DurableStore(folder, ownership)
        # A cluster may refuse the job, and a new folder is then left empty.
        writer = Writer(store, plan, repair=retry) if worker or copy_into or is_laid_out(read_root(store)) else None
        if writer and writer.repaired:
            _log.warning("valleysweep: repairing the results, in which %s", described(writer.repaired))
        if writer and retry:
            writer.retry_failed()
        if writer and copy_into:
            on_reuse(copy_into(writer))
        if writer and worker and writer.done < len(plan):
            solve_on_single_worker(plan, writer, worker, progress)
        if not writer or writer.done < len(plan):
            with cluster() as started:
                plan.check_fits(started.task_bytes)
                finish(plan, writer or Writer(store, plan), started, progress, threading.Event())
    return open_results(folder)


def _copier(source: Path, plan: Plan, has_begun: bool) -> Callable[[Writer], "Reused"]:
    """Return a function that copies earlier results. A missing source is an error only for a job that has not begun."""
    from .._reuse.copying import reuse
    from .._reuse.source import Source, SourceLost

    opened = functools.cache(lambda: Source(LocalStore(source.absolute(), read_only=True)))
    if not has_begun:
        try:
            opened()
        except SourceLost as error:
            raise refusal("reuse", f"cannot use {source}: {error}") from None
    return lambda writer: reuse(plan, writer, str(source), opened)
