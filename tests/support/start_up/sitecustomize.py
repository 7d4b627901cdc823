"""Runs first in every process that a test starts, and lets the test control how long a job's tasks take.

A job whose name begins with "endless" pauses in every task. The tasks of a job that is named in `processes.held` wait
until the test lets them go on. Both work by wrapping the `solve` method of the kinds below, when they are imported.
"""

import functools
import gc
import importlib.machinery
import os
import sys
import time
from pathlib import Path

gc.set_threshold(50_000)  # Collecting garbage less often saves a third of the start-up time.

_KINDS = {f"valleysweep.sweeps._kinds.{name.lower()}.work": f"{name}Kind" for name in ("Bands", "Gaps", "Scatter")}
# Two workers then need over eight minutes for `specs.ENDLESS`, which is longer than any test waits.
_ENDLESS_TASK_SECONDS = 0.25


def _took_permit(gate):
    for permit in gate.glob("permit-*"):
        try:
            permit.unlink()
        except FileNotFoundError:  # Another worker was first.
            continue
        return True
    return False


def _wait_at(gate):
    from valleysweep.solver._inner import checkpoint

    print("a task is held", flush=True)
    if (gate / "free-threads").exists():
        sys.modules["distributed"].secede()
    while (gate / "closed").exists() and not _took_permit(gate):
        checkpoint()  # A task that is cancelled ends here.
        time.sleep(0.02)


def _controlled(solve):
    @functools.wraps(solve)
    def controlled(kind, *arguments):
        for closed in Path(os.environ["TEST_GATES"]).glob("*/closed"):
            if kind.spec.name.startswith(closed.parent.name):
                _wait_at(closed.parent)
        if kind.spec.name.startswith("endless"):
            time.sleep(_ENDLESS_TASK_SECONDS)
        return solve(kind, *arguments)

    return controlled


class _KindFinder:
    """Importing the kinds here instead would slow every process, and spoil the tests of what is imported when."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name not in _KINDS:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_wrap(module):
            execute(module)
            kind = getattr(module, _KINDS[name])
            kind.solve = _controlled(kind.solve)

        spec.loader.exec_module = execute_and_wrap
        return spec


sys.meta_path.insert(0, _KindFinder)
