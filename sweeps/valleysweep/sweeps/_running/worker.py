"""What runs on a worker: a pure function from a spec and some designs to their numbers. It touches no store."""

import json
import logging
import pickle
import time
from collections.abc import Callable, Sequence
from functools import lru_cache

from valleysweep.solver import Cell, SolverError
from valleysweep.solver._inner import cancellable

from .._errors import ClusterError
from .._job import CheckedJob
from .._plan.outcome import Outcome
from .._store.packet import Packet, pack
from .._types import Integers
from .._version import VERSION
from .._work.kind import Earlier, Solved

_log = logging.getLogger("valleysweep.sweeps")


class _Abandoned(BaseException):
    """Nobody waits for this task any more."""


def solve_bundle(solve: Callable[..., list[Outcome]], version: str, spec: str, bundle: bytes) -> Packet:
    """Solve the tasks of a bundle in turn, on a Dask worker. The runner sends again any that the packet lacks.

    `bundle` is a pickle of each task's arguments by index, the metadata for `pack`, and a time limit in seconds. The
    bundle ends early once that has passed, or if a small job is waiting for this worker.
    """
    from distributed import get_worker  # A child process that isolates a crash has no need of Dask.

    check_version(version)
    worker = get_worker()
    own = worker.state.tasks.get(worker.get_current_task())
    tasks, metadata, seconds = pickle.loads(bundle)
    deadline, solved = time.monotonic() + seconds, {}

    def check() -> None:
        """Dask cannot stop a task that is running, but it does mark one that has been cancelled."""
        if own is None or own.state == "cancelled":
            raise _Abandoned

    def is_in_the_way() -> bool:
        """The first number in Dask's priority is the negative of the one that the runner gave."""
        waiting = (other.priority for other in list(worker.state.tasks.values()) if other.state == "ready")
        return any(priority and own and own.priority and priority[0] < own.priority[0] for priority in waiting)

    try:
        with cancellable(check):
            for index, arguments in tasks.items():
                check()
                solved[index] = solve(version, spec, *arguments)
                if time.monotonic() > deadline or is_in_the_way():
                    break
    except _Abandoned:
        solved = {}
    return pack(_job_of(spec), solved, metadata)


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
        return job.kind.solve(cells, part) if earlier is None else job.kind.conclude(cells, part, earlier)
    except (ImportError, OSError):  # No design needs a file, so the fault lies with the worker.
        raise
    except Exception as error:  # noqa: BLE001
        if len(cells) == 1:
            _log.exception("design %d failed", *cells)
            return [SolverError(f"{type(error).__name__}: {error}")]
    items = list(cells.items())
    halves = (dict(items[: len(items) // 2]), dict(items[len(items) // 2 :]))
    return [result for half in halves for result in _solve_apart_on_error(job, half, part, earlier)]
