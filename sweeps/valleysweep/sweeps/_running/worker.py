"""What runs on a worker: a pure function from a spec and some designs to their numbers. It touches no store."""

import json
import logging
from collections.abc import Callable, Sequence
from functools import lru_cache

from valleysweep.solver import Cell, SolverError
from valleysweep.solver._inner import cancellable

from .._errors import ClusterError
from .._job import CheckedJob
from .._plan.outcome import Outcome
from .._types import Integers
from .._version import VERSION
from .._work.kind import Earlier, Solved

_log = logging.getLogger("valleysweep.sweeps")


class _Abandoned(BaseException):
    """Nobody waits for this task any more."""


def until_abandoned(solve: Callable[..., list[Outcome]], *arguments: object) -> list[Outcome]:
    """Dask cannot stop a task that is running, but it does mark one that has been cancelled."""
    from distributed import get_worker  # A child process that isolates a crash has no need of Dask.

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def check() -> None:
        if task is None or task.state == "cancelled":
            raise _Abandoned

    try:
        with cancellable(check):
            return solve(*arguments)
    except _Abandoned:
        return []


def solve_task(version: str, spec: str, designs: Integers, part: int, earlier: Earlier | None = None) -> list[Outcome]:
    """Solve one part for some designs of the spec, which is given as JSON."""
    check_version(version)
    job = _job_of(spec)
    built, clearances = zip(*job.designs.attempts(designs.tolist()), strict=True)
    cells = dict(zip(designs.tolist(), built, strict=True))
    valid = {design: cell for design, cell in cells.items() if isinstance(cell, Cell)}
    solved = dict(zip(valid, _solve_apart_on_error(job, valid, part, earlier) if valid else [], strict=True))
    results = {design: solved[design] if isinstance(cell, Cell) else cell for design, cell in cells.items()}
    return [Outcome.of(part, results, clearances, job.designs)]


def check_version(version: str) -> None:
    """A worker that has just joined may be given a task before the check of the cluster has seen it."""
    if version != VERSION:
        raise ClusterError(f"a worker has valleysweep version {VERSION}, and the job needs {version}")


@lru_cache(maxsize=16)
def _job_of(spec: str) -> CheckedJob:
    return CheckedJob.accepted(json.loads(spec))


def _solve_apart_on_error(
    job: CheckedJob, cells: dict[int, Cell], part: int, earlier: Earlier | None
) -> Sequence[Solved | Exception]:
    """Solve the cells. After an unexpected error, bisect them to find the design at fault and solve the others."""
    try:
        return job.kind.solve(cells, part) if earlier is None else job.kind.conclude(cells, earlier)
    except (ImportError, OSError):  # No design needs a file, so the fault lies with the worker.
        raise
    except Exception as error:  # noqa: BLE001
        if len(cells) == 1:
            _log.exception("design %d failed", *cells)
            return [SolverError(f"{type(error).__name__}: {error}")]
    items = list(cells.items())
    halves = (dict(items[: len(items) // 2]), dict(items[len(items) // 2 :]))
    return [result for half in halves for result in _solve_apart_on_error(job, half, part, earlier)]
