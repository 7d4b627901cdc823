"""Why a request about a job cannot be met, when the request itself is well formed."""

from valleysweep.sweeps import Problem, SpecError


class Refused(SpecError):
    def __init__(self, field: str, cause: str) -> None:
        super().__init__([Problem(field, cause)])


class NotFound(Refused):
    """There is no such thing."""


class Conflict(Refused):
    """The job's status does not allow it."""


class Busy(Refused):
    """The queue is full."""
