"""Solves a short job on one worker process without Dask, which would take longer to start than the job to solve.

If the worker dies, or the job turns out to be long, the remaining tasks go to a cluster.
"""

import contextlib
import json
import pickle
import subprocess
import time
from collections.abc import Iterable, Iterator
from typing import Self

from .._plan.outcome import Outcome
from .._plan.plan import Plan, Task
from .._version import VERSION
from .child import WORKER_VARIABLES, command_for, receive_request
from .worker import solve_task

# A local cluster takes about this much longer to start, so no number of workers would finish such a job sooner.
SHORT_SECONDS = 3.0
# After this time the estimate is clearly wrong, and the remaining tasks go to a cluster.
_OVERDUE_SECONDS = 2 * SHORT_SECONDS
# Each task is written by itself, which takes some hundredths of a second.
_FEW_TASKS = 16
# Any machine has this much, so there is no need to ask it.
_LITTLE_BYTES = 200e6


def suits_one_worker(plan: Plan, workers: int | None) -> bool:
    """Return whether the job is short enough for one process, and would not use several workers that were asked for."""
    is_short = plan.core_seconds < SHORT_SECONDS and len(plan) <= _FEW_TASKS and plan.memory_bytes < _LITTLE_BYTES
    return is_short and not plan.job.kind.concludes_from and (workers is None or min(workers, len(plan)) == 1)


class SingleWorker:
    """A context manager that starts the worker at once, so that it imports the solver while the store is prepared."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def __enter__(self) -> Self:
        command, variables = command_for(__name__)
        self._child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=variables | WORKER_VARIABLES,
            start_new_session=True,  # Ctrl-C is for the runner to act on.
        )
        return self

    def __exit__(self, *raised: object) -> None:
        self._end()

    def solve(self, tasks: Iterable[Task]) -> Iterator[tuple[int, list[Outcome]]]:
        """Send the tasks now, and give each one's index and outcomes as they come. Some may never come."""
        assert self._child.stdin
        spec = json.dumps(self._plan.job.spec.as_data())
        sent = {task.index: (VERSION, spec, *task.arguments) for task in tasks}
        with contextlib.suppress(OSError):  # It has died already.
            pickle.dump(sent, self._child.stdin)
            self._child.stdin.flush()
        return self._replies()

    def _replies(self) -> Iterator[tuple[int, list[Outcome]]]:
        assert self._child.stdout
        deadline = float("inf")
        while time.monotonic() < deadline:
            try:
                reply = pickle.load(self._child.stdout)
            except Exception:  # noqa: BLE001 - The replies have ended, perhaps in the middle of one.
                break
            # The clock starts at the first reply, which may include compiling.
            deadline = min(deadline, time.monotonic() + _OVERDUE_SECONDS)
            yield reply
        self._end()

    def _end(self) -> None:
        with contextlib.suppress(OSError), self._child:  # Leaving closes the pipes, and waits.
            self._child.kill()


def _answer_parent() -> None:
    with contextlib.suppress(Exception):  # A cluster's workers will meet the same fault, and the runner names it then.
        tasks, parent = receive_request()
        for index, arguments in tasks.items():
            pickle.dump((index, solve_task(*arguments)), parent)
            parent.flush()
        parent.close()


if __name__ == "__main__":
    _answer_parent()
