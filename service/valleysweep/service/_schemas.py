"""The documents that the service and its client exchange."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

# Headers of an exported file. Each holds ASCII JSON: a description of the file, and a list of warnings.
DESCRIPTION_HEADER, WARNINGS_HEADER = "Valleysweep-Description", "Valleysweep-Warnings"


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class JobProgress(Document):
    """The progress of a job, counted in tasks, which take about equal times."""

    done: int
    total: int


class JobReuse(Document):
    job: str
    """The id of the job whose designs are copied."""
    designs: int | None = None
    """The number of designs that were copied. It is null until the copying has ended."""
    note: str = ""
    """A sentence on what was copied, and why the other designs were not."""


class JobOrigin(Document):
    job: str
    """The id of the job that holds the design. It is never itself a follow-up job."""
    design: int
    label: str
    """The design's mask and swept values."""


class Job(Document):
    """The state of a job on a service, at the time of the request.

    Attributes
    ----------
    id
        The identifier that the service gave it.
    name, kind
        Those of its spec.
    status
        "queued", "running", "succeeded", "failed" or "cancelled".
    progress
        The numbers of tasks, as `done` and `total`.
    seconds_left
        The estimated time until a running job ends, in seconds, or None.
    note
        Why the job is delayed, or what damage was found in its results after it ended.
    error
        Why the job failed.
    damaged
        Whether its results were found to be damaged. `error` or `note` says where, and a retry repairs them.
    designs
        The number of designs.
    outcomes
        The numbers of designs that are "done", "invalid", "failed" and "warned"; None until all have been tried.
    reuse
        The `job` that it copies from, the number of `designs` copied and a `note`; or None.
    follows
        The `job`, `design` and `label` of the design that it examines further; or None.
    created, started, finished
        The times of these events in UTC, or None before they happen.
    spec
        The spec with its defaults filled in. It is None in lists of jobs and in events.
    warnings
        Where the spec may not say what was meant. Only the reply to the submission has them.
    """

    id: str
    name: str
    kind: str
    status: Status
    progress: JobProgress
    seconds_left: float | None = None
    note: str = ""
    error: str = ""
    damaged: bool = False
    designs: int
    outcomes: dict[str, int] | None = None
    reuse: JobReuse | None = None
    follows: JobOrigin | None = None
    created: datetime
    started: datetime | None = None
    finished: datetime | None = None
    spec: dict[str, Any] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def ended(self) -> bool:
        """Whether the job has succeeded, failed or been cancelled."""
        return self.status not in ("queued", "running")


class JobPage(Document):
    """A page of jobs, with the newest first."""

    jobs: list[Job]
    total: int
    offset: int
    limit: int
    followers: list[Job] = []
    """With `grouped`: the follow-up jobs of the designs of these jobs, with the oldest first."""


class ClusterHealth(Document):
    workers: int
    threads: int
    other_versions: dict[str, str]
    """The workers that are left unused, each with its version of valleysweep."""
    problem: str


class StoreHealth(Document):
    writable: bool
    problem: str


class Health(Document):
    status: Literal["ok", "degraded"]
    version: str
    token_required: bool
    cluster: ClusterHealth
    store: StoreHealth


class FieldError(Document):
    field: str
    """The field that is wrong, such as `crystal.radius`. It is empty if the input is wrong as a whole."""
    cause: str
    code: str = ""
    """A short name for the cause, such as `overlap`, which a program can test. It is empty if there is none."""


class ProblemDocument(Document):
    """An error, as a problem document of RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError]
