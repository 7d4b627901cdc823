"""Accepts jobs and moves them between statuses. Each running job has a thread, which is its group's only writer."""

import contextlib
import json
import logging
import threading
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime

from zarr.abc.store import Store

from valleysweep.sweeps import Estimate, StoreError
from valleysweep.sweeps._inner import (
    CheckedJob,
    Cluster,
    DamageError,
    Plan,
    Storage,
    estimate_plan,
    is_laid_out,
    load_job,
    other_settings,
    read_results,
    read_root,
    refusal,
)

from .._schemas import Job, JobOrigin, JobReuse, Status
from .._settings import ServiceLimits
from .records import RETRY_ASKED, Records
from .refusals import Busy, Conflict, NotFound
from .work import Ending, run_recorded

# A job that is estimated at less than this does not wait for long ones to end.
_SHORT_CORE_SECONDS = 60.0
# A job that has just started is given this long to make its group, before a request for results is turned away.
_LAYOUT_SECONDS = 10.0
# While the store or the records take no writes, they are tried this often.
_RETRY_SECONDS = 1.0

_log = logging.getLogger("valleysweep.service")


@dataclass(frozen=True)
class _RunningJob:
    thread: threading.Thread
    stop: threading.Event
    laid_out: threading.Event


class Manager:
    def __init__(self, records: Records, storage: Storage, cluster: Cluster, limits: ServiceLimits) -> None:
        self.records, self.storage, self.cluster, self.limits = records, storage, cluster, limits
        self._runs: dict[str, _RunningJob] = {}
        self._lock, self._closing = threading.RLock(), False
        self._next_try: threading.Timer | None = None

    @property
    def store_trouble(self) -> str:
        """Why results or records cannot be kept just now, or nothing."""
        return self.storage.trouble or self.records.trouble

    def start(self) -> None:
        """Resume the jobs and deletions that were unfinished when the service last stopped."""
        for id in self.records.having("deleted"):
            self._erase(id)
        with self._lock:
            for id in self.records.having("running"):
                self._move(id, "queued")
            self._dispatch()

    def close(self) -> None:
        """Running jobs keep their status, and go on when the service starts again."""
        with self._lock:
            self._closing, runs = True, list(self._runs.values())
        for run in runs:
            run.stop.set()
        for run in runs:
            run.thread.join()

    def checked(self, content: bytes) -> Plan:
        """Raises `SpecError` unless the spec is right, within the limits, and small enough for the workers."""
        plan = Plan(load_job(content, self.limits))
        plan.check_fits(self.cluster.task_bytes)
        return plan

    def estimate(self, plan: Plan) -> Estimate:
        return estimate_plan(plan, max(1, self.cluster.state.threads))

    def origin(self, id: str, design: int) -> JobOrigin:
        """Return the design that a new job follows up. A follow-up of a follow-up belongs to the original design."""
        if (job := self.records.get(id, with_spec=False)) is None:
            raise refusal("follows", "there is no such job")
        if job.follows:
            return job.follows
        results = read_results(self.group(id))
        return JobOrigin(job=id, design=design, label=results.label(results.design(design)))

    def submit(self, content: bytes, key: str | None, reuse: str | None = None, origin: JobOrigin | None = None) -> Job:
        plan = self.checked(content)
        job, spec, id = plan.job, plan.job.spec.as_data(), uuid.uuid4().hex[:12]
        source = None if reuse is None else self.records.get(reuse)
        obstacle = source and other_settings(CheckedJob.accepted(source.spec or {}), job)
        warned = {"warnings": job.warnings + (f"reuse: nothing will be copied, since {obstacle}",) * bool(obstacle)}
        with self._lock:
            if key is not None and (earlier := self.records.with_key(key)):
                if earlier.spec != spec:
                    raise refusal("Idempotency-Key", f"was used for job {earlier.id}, whose spec is different")
                return earlier.model_copy(update=warned)
            if reuse is not None and source is None:
                raise refusal("reuse", "there is no such job")
            self._check_room()
            if source:  # Recorded first, so that a crash cannot leave a job without its source.
                self.records.set_reuse(id, JobReuse(job=source.id))
            if origin:
                self.records.set_origin(id, origin)
            sizes = {"total": len(plan), "designs": len(job.designs), "core_seconds": plan.core_seconds}
            labels = {"id": id, "idempotency_key": key, "name": job.spec.name, "kind": job.spec.kind}
            self.records.add(**labels, **sizes, status="queued", created=_now(), spec=json.dumps(spec))
            _log.info("job %s queued: %s %s", id, job.spec.kind, json.dumps(job.spec.name, ensure_ascii=False))
            self._dispatch()
            return self.get(id).model_copy(update=warned)

    def get(self, id: str, with_spec: bool = True) -> Job:
        if (job := self.records.get(id, with_spec)) is None:
            raise NotFound("id", "there is no such job")
        return job

    def cancel(self, id: str) -> Job:
        """Nothing more is written once this returns."""
        with self._lock:
            job = self.get(id)
            if job.status in ("succeeded", "failed"):
                raise Conflict("status", f"the job has already {job.status}")
            if job.status != "cancelled":
                self._move(id, "cancelled", finished=_now())
            run = self._stop(id)
        if run:
            run.thread.join()
        return self.get(id)

    def resume(self, id: str, retry: bool = False) -> Job:
        """Queue a job again. A request to `retry` stays in the record until it is acted on, so it survives a crash."""
        with self._lock:
            job = self.get(id)
            if retry and not job.ended:
                raise Conflict("status", f"only a job that has ended can be retried, and its status is {job.status}")
            if not retry and job.status not in ("failed", "cancelled"):
                why = f"only a failed or cancelled job can resume, and its status is {job.status}"
                which = "damaged" if job.damaged else "failed" if (job.outcomes or {}).get("failed") else ""
                hint = f"; to try its {which} designs again, ask for retry" if which else ""
                raise Conflict("status", why + hint)
            self._check_room()
            self._move(id, "queued", error="", finished=None, outcomes=RETRY_ASKED if retry else None)
            self._dispatch()
            return self.get(id)

    def delete(self, id: str) -> None:
        with self._lock:
            self.get(id)
            if loss := self.records.loss:  # The job would come back with the records.
                raise StoreError(loss)
            self.records.update(id, status="deleted", idempotency_key=None)
            _log.info("job %s deleted", id)
            run = self._stop(id)
        if run:
            run.thread.join()
        self._erase(id)

    def group(self, id: str) -> Store:
        """A job's results, finished or not."""
        if run := self._runs.get(id):
            run.laid_out.wait(_LAYOUT_SECONDS)
        job, store = self.get(id, with_spec=False), self.storage.reading(id)
        if not is_laid_out(read_root(store)):
            if job.progress.done and job.ended:
                if trouble := self.storage.refusal:
                    raise StoreError(trouble)
                raise DamageError.of("their group, or its file zarr.json, is missing")
            raise Conflict("status", f"the job has no results stored; its status is {job.status}")
        return store

    def note_damage(self, id: str, error: DamageError) -> None:
        """Record damage that a request found, until the job is resumed. A running job detects damage itself."""
        with self._lock, contextlib.suppress(StoreError):
            if (job := self.records.get(id, with_spec=False)) and job.ended and not job.damaged:
                self.records.update(id, note=str(error), damaged=True)
                _log.warning("job %s: %s", id, error)

    def _check_room(self) -> None:
        if trouble := self.storage.refusal or self.records.trouble:
            raise StoreError(trouble)
        if len(self.records.having("queued")) + len(self._runs) >= self.limits.queued_jobs:
            setting = f"{self.limits.queued_jobs} (VALLEYSWEEP_MAX_QUEUED_JOBS)"
            raise Busy("", f"the limit on queued jobs is reached: {setting}; try again when some have ended")

    def _dispatch(self) -> None:
        """Start the queued jobs that can start, and tell the others why they wait. A failing store only delays this."""
        if self._closing:
            return
        try:
            trouble = self.storage.refusal or self.records.trouble
            why = trouble or "as many jobs are running as VALLEYSWEEP_MAX_RUNNING_JOBS allows"
            for id, core_seconds in (queued := self.records.having("queued")).items():
                room = self.limits.running_jobs * (2 if core_seconds < _SHORT_CORE_SECONDS else 1)
                if len(self._runs) < room and id not in self._runs and not trouble:
                    self._start(id)
            self.records.note_queued(f"waiting: {why}")
            self.records.keep_reserve()
            is_held_up = bool(trouble and queued)
        except StoreError:
            is_held_up = True
        if is_held_up and not self._next_try:
            self._next_try = threading.Timer(_RETRY_SECONDS, self._dispatch_again)
            self._next_try.daemon = True
            self._next_try.start()

    def _dispatch_again(self) -> None:
        with self._lock:
            self._next_try = None
            self._dispatch()

    def _start(self, id: str) -> None:
        self._move(id, "running", started=_now())
        thread = threading.Thread(target=self._run, args=(self.get(id),), name=f"job-{id}", daemon=True)
        self._runs[id] = _RunningJob(thread, threading.Event(), threading.Event())
        thread.start()

    def _run(self, job: Job) -> None:
        run = self._runs[job.id]
        ending = run_recorded(job, self.records, self.storage, self.cluster, run.stop, run.laid_out)
        run.laid_out.set()
        while not self._record_end(job.id, run, ending):
            run.stop.wait(_RETRY_SECONDS)

    def _record_end(self, id: str, run: _RunningJob, ending: Ending) -> bool:
        """A full disk stops the records too, so this is tried until it works."""
        with self._lock:
            try:
                if not run.stop.is_set():
                    outcomes = ending.outcomes and json.dumps(ending.outcomes)
                    status: Status = "failed" if ending.error else "succeeded"
                    self._move(
                        id, status, error=ending.error, damaged=ending.damaged, outcomes=outcomes, finished=_now()
                    )
            except StoreError as error:
                said = f"the job has failed: {ending.error}" if ending.error else "the job has succeeded"
                if id not in self.records.unrecorded_endings:
                    _log.warning("job %s: %s, but %s", id, said, error)
                self.records.unrecorded_endings[id] = said
                return False
            self.records.unrecorded_endings.pop(id, None)
            del self._runs[id]
            self._dispatch()
            return True

    def _stop(self, id: str) -> _RunningJob | None:
        if run := self._runs.get(id):
            run.stop.set()
        return run

    def _erase(self, id: str) -> None:
        try:
            self.storage.delete(id)
            self.records.remove(id)
        except (OSError, StoreError) as error:
            _log.warning("job %s: its results are not yet removed, and will be at the next start: %r", id, error)

    def _move(self, id: str, status: Status, **columns: object) -> None:
        self.records.update(id, status=status, note="", seconds_left=None, **{"damaged": False, **columns})
        _log.info("job %s %s%s", id, status, f": {json.dumps(columns['error'])}" if columns.get("error") else "")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
