"""The routes that make, list and steer jobs."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import Field

from valleysweep.sweeps import Estimate, SpecError
from valleysweep.sweeps._inner import AnyCase, Section, Whole, describe_typical

from .common import TAKES_A_SPEC, Body, Jobs
from .._schemas import Document, FieldError, Job, JobPage, Status
from .prefix import public_path
from .problems import field_errors

_EVENT_SECONDS = 0.1

router = APIRouter(tags=["jobs"])


class JobQuery(Section):
    status: Annotated[Status | None, AnyCase] = None
    kind: Annotated[str | None, AnyCase] = None
    name: str | None = None
    """Text that the name must contain."""
    search: Annotated[str | None, Field(max_length=200)] = None
    """Words that must all occur in a job's name, id, kind or family, or in the label of the design it follows."""
    grouped: bool = False
    """List follow-up jobs in `followers` instead of `jobs`. A job is listed if it or any follow-up matches."""
    offset: Annotated[Whole, Field(ge=0)] = 0
    limit: Annotated[Whole, Field(ge=1, le=1000)] = 50


class Check(Document):
    errors: list[FieldError]
    spec: dict[str, Any] | None = None
    estimate: Estimate | None = None
    typical: dict[str, Any] | None = None
    """A valid design near the middle of the sweeps: its `cell`, `mask`, `has_opposite` and swept `values`."""


async def _job(id: str, manager: Jobs) -> Job:
    return manager.get(id)  # One indexed row: quicker here than in a thread, and never behind a figure.


Found = Annotated[Job, Depends(_job)]


@router.post("/jobs", status_code=202, openapi_extra=TAKES_A_SPEC)
def submit_job(
    body: Body,
    manager: Jobs,
    request: Request,
    response: Response,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=255)] = None,
    reuse: Annotated[str | None, Query(description="An earlier job, whose designs are copied and not solved.")] = None,
    follows: Annotated[str | None, Query(description="The job whose design this one follows up.")] = None,
    design: Annotated[int, Query(description="The number of that design.")] = 0,
) -> Job:
    """Submit a job. The same spec with the same `Idempotency-Key` returns the same job."""
    job = manager.submit(body, idempotency_key, reuse, None if follows is None else manager.origin(follows, design))
    response.headers["Location"] = public_path(request.scope, f"/jobs/{job.id}")
    return job


@router.post("/estimates", openapi_extra=TAKES_A_SPEC)
def estimate_job(body: Body, manager: Jobs) -> Estimate:
    """Check a spec, and say what it would cost on this cluster."""
    return manager.estimate(manager.checked(body))


@router.post("/checks", openapi_extra=TAKES_A_SPEC)
def check_spec(
    body: Body,
    manager: Jobs,
    typical: Annotated[bool, Query(description="Whether to build the typical design, which can be slow.")] = True,
) -> Check:
    """For an editor, in which a wrong spec is no failure: its errors, or its estimate, defaults and typical design."""
    try:
        plan = manager.checked(body)
    except SpecError as error:
        return Check(errors=field_errors(error.problems))
    design = describe_typical(plan.job.designs) if typical else None
    return Check(errors=[], spec=plan.job.spec.as_data(), estimate=manager.estimate(plan), typical=design)


@router.get("/jobs")
def list_jobs(query: Annotated[JobQuery, Query()], manager: Jobs) -> JobPage:
    """A page of jobs, the newest first."""
    records, filters = manager.records, query.model_dump(include={"status", "kind", "name", "search"})
    jobs, total = (records.heads if query.grouped else records.page)(filters, query.offset, query.limit)
    followers = records.followers([job.id for job in jobs]) if query.grouped else []
    return JobPage(jobs=jobs, total=total, offset=query.offset, limit=query.limit, followers=followers)


@router.get("/jobs/{id}")
async def get_job(job: Found) -> Job:
    """One job, with its spec."""
    return job


@router.get("/jobs/{id}/events", response_class=EventSourceResponse)
async def job_events(job: Found, manager: Jobs, request: Request) -> AsyncIterator[ServerSentEvent]:
    """The job, each time that it changes, as server-sent events. The stream ends when the job or the service does."""
    told = None
    while now := manager.records.get(job.id, with_spec=False):
        if now != told:
            yield ServerSentEvent(data=(told := now))
        if now.ended or request.app.state.stopping.is_set():
            return
        await asyncio.sleep(_EVENT_SECONDS)


@router.post("/jobs/{id}/cancel")
def cancel_job(id: str, manager: Jobs) -> Job:
    """Stop a job, and keep what it has finished."""
    return manager.cancel(id)


@router.post("/jobs/{id}/resume", status_code=202)
def resume_job(id: str, manager: Jobs, retry: bool = False) -> Job:
    """Finish a cancelled or failed job. With `retry`, solve the failed or damaged designs of any ended job again."""
    return manager.resume(id, retry)


@router.delete("/jobs/{id}", status_code=204)
def delete_job(id: str, manager: Jobs) -> None:
    """Stop a job, and remove its record and its results."""
    manager.delete(id)
