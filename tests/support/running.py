"""Runs jobs and commands in the test's own process, through the real plan, worker function and Zarr writer."""

import contextlib
import gc
import json
import logging
import os
import pickle
import signal
import subprocess
from unittest.mock import patch

from typer.testing import CliRunner

from tests.support.processes import environment
from valleysweep.service._cli.app import app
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


@contextlib.contextmanager
def _process_restored():
    """A command sets signal handlers, logging and the garbage collector, as it may in a process of its own."""
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        for logger in map(logging.getLogger, ("", "valleysweep", "distributed")):
            stack.callback(logger.setLevel, logger.level)
        stack.enter_context(patch.object(logging.root, "handlers", []))  # Warnings then go to stderr, not to pytest.
        stack.enter_context(patch.object(gc, "freeze"))
        stack.callback(gc.enable)
        yield


def invoke(*arguments, cwd=".", **variables):
    """The `valleysweep` command, with the arguments and the result of `processes.command`."""
    words = list(map(str, arguments))
    with (
        no_workers(),
        _process_restored(),
        contextlib.chdir(cwd),
        patch.dict(os.environ, environment(**variables), clear=True),
    ):
        done = CliRunner().invoke(app, words, prog_name="valleysweep", catch_exceptions=False)
    return subprocess.CompletedProcess(words, done.exit_code, done.stdout, done.stderr)
