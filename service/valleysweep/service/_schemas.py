"""The documents that the service and its client exchange."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

# Of an exported file. Each holds JSON, in ASCII: a line that says what the file holds, and a list of warnings.
DESCRIPTION_HEADER, WARNINGS_HEADER = "Valleysweep-Description", "Valleysweep-Warnings"


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class JobProgress(Document):
    """Counted in tasks, which are of about equal length."""

    done: int
    total: int


class JobReuse(Document):
    job: str
    """The id of the job whose designs are copied."""
    designs: int | None = None
    """How many were. It is null until the copying has ended."""
    note: str = ""
    """That in words, with why the others were not."""


class JobOrigin(Document):
    job: str
    """The id of the job that holds the design. That job itself follows from none."""
    design: int
    label: str
    """The design's mask and swept values."""


class Job(Document):
    """A job, as it stood when it was asked for."""

    id: str
    name: str
    kind: str
    status: Status
    progress: JobProgress
    seconds_left: float | None = None
    note: str = ""
    """What holds a running job back, such as a cluster with no workers; or damage found in an ended job's results."""
    error: str = ""
    """Why the job failed."""
    damaged: bool = False
    """Whether its stored results have been found damaged. `error` or `note` says where, and a retry repairs them."""
    designs: int
    outcomes: dict[str, int] | None = None
    """Once every design has been tried: how many are done, invalid and failed, and how many have a warning."""
    reuse: JobReuse | None = None
    follows: JobOrigin | None = None
    """The design that this job looks into, for as long as the job that holds it is kept."""
    created: datetime
    started: datetime | None = None
    finished: datetime | None = None
    spec: dict[str, Any] | None = None
    """With its defaults filled in. Lists and events leave it out."""
    warnings: tuple[str, ...] = ()
    """Where the spec may not say what was meant. Only the reply to its submission has them."""

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobPage(Document):
    """The newest first."""

    jobs: list[Job]
    total: int
    offset: int
    limit: int
    followers: list[Job] = []
    """If the page is `grouped`: the jobs that follow from designs of these, the oldest first."""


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
    """Such as `crystal.radius`. Empty when the input is wrong as a whole."""
    cause: str
    code: str = ""
    """A short name for the cause, such as `overlap`, which a program can test. It is empty if there is none."""


class ProblemDocument(Document):
    """RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError]
