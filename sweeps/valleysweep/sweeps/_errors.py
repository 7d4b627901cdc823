"""The errors and warnings that sweeps raise."""

import dataclasses
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_ADVICE_ON_DAMAGE = "To solve again what was lost, use `run --retry`, `resume --retry` or `retry=True`"


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with the input.

    Attributes
    ----------
    field
        The key at fault, such as `crystal.radius` or `crystal[1].mask`. It is empty if the input is wrong as a whole.
    cause
        What is wrong with it, with frequencies and lengths in the units of the spec.
    code
        A short name for the cause, such as "overlap", which a program can test. It is empty if there is none.
    """

    field: str
    cause: str
    code: str = dataclasses.field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", self.code or getattr(self.cause, "code", ""))

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class SpecError(ValueError):
    """A spec, an argument or a query about results is wrong. It is a `ValueError`.

    Attributes
    ----------
    problems
        A tuple with a `Problem` for each error that was found.
    """

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(tuple(problems))
        self.problems = tuple(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SpecWarning(UserWarning):
    """A spec is valid, and is solved as written, but it may not say what was meant."""


def warn_of(doubts: Iterable[str]) -> None:
    """Issue each as a `SpecWarning`. Call it from a public function, so that the warning names the user's line."""
    for doubt in doubts:
        warnings.warn(doubt, SpecWarning, stacklevel=3)


def refusal(field: str, cause: str) -> SpecError:
    return SpecError([Problem(field, cause)])


def field_name(path: Sequence[str | int]) -> str:
    """('crystal', 1, 'mask') as `crystal[1].mask`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")


class StoreError(RuntimeError):
    """Results cannot be read or written.

    The folder or bucket may hold something else, be in use by another process, be damaged or full, or have been written
    by a later version.
    """


class WriteError(StoreError):
    """A write to the store failed. What was marked as done before is safe."""


class DamageError(StoreError):
    """Stored results are corrupt, or some of their files are missing."""

    @classmethod
    def of(cls, what: str, advice: str = _ADVICE_ON_DAMAGE) -> "DamageError":
        return cls(f"the results are damaged: {what}. {advice}")


class Stopped(Exception):
    """The job was stopped in the middle of a write. What it had not marked as done is done again when it resumes."""


class ClusterError(RuntimeError):
    """The Dask cluster cannot be reached, or cannot finish a job. Results that are already stored are kept."""


def is_failure_of_store(error: Exception) -> bool:
    """Whether a disk or a bucket has failed a request, which says nothing of what it holds."""
    return isinstance(error, OSError) or type(error).__module__.startswith("obstore")


def first_line(error: Exception) -> str:
    """The cause of a store's failure, without a local path or a library's debugging notes."""
    return getattr(error, "strerror", None) or str(error).split("\n")[0][:400]
