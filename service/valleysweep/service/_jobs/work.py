"""Runs one job for the service, and keeps its record up to date."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from valleysweep.sweeps import ClusterError, Progress, StoreError, open_results
from valleysweep.sweeps._inner import (
    CheckedJob,
    Cluster,
    DamageError,
    Plan,
    Results,
    Source,
    Stopped,
    Storage,
    Writer,
    described,
    discard_unreadable_root,
    finish,
    reuse,
)

from .._schemas import Job, JobReuse
from .records import Records

_log = logging.getLogger("valleysweep.service")


@dataclass(frozen=True)
class Ending:
    error: str = ""
    outcomes: dict[str, int] | None = None
    damaged: bool = False


def run_recorded(
    job: Job, records: Records, storage: Storage, cluster: Cluster, stop: threading.Event, laid_out: threading.Event
) -> Ending:
    """Run the job, and return how it ended. This never raises, and its result is meaningless if `stop` was set."""

    def check() -> None:
        if stop.is_set():
            raise Stopped

    try:
        plan = Plan(CheckedJob.accepted(job.spec or {}))
        with storage.writing(job.id, stop) as store:
            if retry := records.retry_is_asked(job.id):
                discard_unreadable_root(store)
            writer = Writer(store, plan, repair=retry, check=check)
            laid_out.set()
            if writer.repaired:
                _log.warning("job %s: repairing its results, in which %s", job.id, described(writer.repaired))
            if retry:
                writer.retry_failed()
                records.update(job.id, outcomes=None)
            if job.reuse and job.reuse.designs is None:
                records.set_reuse(job.id, _reused(job.reuse.job, plan, writer, records, storage, check))
            if not finish(plan, writer, cluster, _Reporter(job.id, records, stop), stop):
                return Ending()
            results = Results(open_results(store))
            counts = {status: count for status, count in results.tally.items() if status != "pending"}
            return Ending(results.failure, {**counts, "warned": results.warned})
    except (StoreError, ClusterError) as error:
        return Ending(str(error), damaged=isinstance(error, DamageError))
    except Exception as error:  # noqa: BLE001 - A job must end with a status, whatever goes wrong.
        if not stop.is_set():
            _log.exception("job %s met an unexpected error", job.id)
        return Ending(f"{type(error).__name__}: {error}")


def _reused(
    id: str, plan: Plan, writer: Writer, records: Records, storage: Storage, check: Callable[[], None]
) -> JobReuse:
    """Copy what the job `id` has done by now."""

    def opened() -> Source:
        return Source(storage.reading(id), lambda: records.get(id, with_spec=False) is not None, check)

    found = reuse(plan, writer, f"job {id}", opened, check)
    return JobReuse(job=id, designs=found.designs, note=found.note)


class _Reporter:
    """Writes progress when it changes. The time left follows from the rate since this run's first report."""

    def __init__(self, id: str, records: Records, stop: threading.Event) -> None:
        self._id, self._records, self._stop = id, records, stop
        self._first: tuple[float, int] | None = None
        self._last: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        if progress != self._last and not self._stop.is_set():
            now, self._last = time.monotonic(), progress
            began, before = self._first = self._first or (now, progress.done)
            gained = progress.done - before
            left = (now - began) * (progress.total - progress.done) / gained if gained else None
            # The job can go on without it, and the records themselves say that they are behind.
            with contextlib.suppress(StoreError):
                self._records.update(
                    self._id, done=progress.done, total=progress.total, note=progress.note, seconds_left=left
                )
