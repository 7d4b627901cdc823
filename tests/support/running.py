"""Solves jobs in the test's own process, through the real plan, worker function and Zarr writer."""

import contextlib
import json
import pickle
from unittest.mock import patch

from valleysweep.sweeps import _run, run
from valleysweep.sweeps._running import folder, runner
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._version import VERSION


class _WorkerHere(contextlib.AbstractContextManager):
    """Stands in for the process that solves a short job. Tasks and outcomes are pickled, as they would be for it."""

    def __init__(self, plan):
        self._spec = json.dumps(plan.job.spec.as_data())

    def __exit__(self, *raised):
        pass

    def solve(self, tasks):
        for task in list(tasks):
            outcomes = solve_task(VERSION, self._spec, *pickle.loads(pickle.dumps(task.arguments)))
            yield task.index, pickle.loads(pickle.dumps(outcomes))


def _solve_every_stage(plan, writer, *others):
    while writer.done < len(plan):
        runner.solve_on_single_worker(plan, writer, *others)


@contextlib.contextmanager
def no_workers():
    """Within this context, a job that names no scheduler is solved in this process, however long it is."""
    with (
        patch.object(_run, "suits_one_worker", return_value=True),
        patch.object(_run, "SingleWorker", _WorkerHere),
        patch.object(folder, "solve_on_single_worker", _solve_every_stage),
    ):
        yield


def run_here(spec, out, **options):
    """`run`, for a test that wants only the results."""
    with no_workers():
        return run(spec, out, **options)
