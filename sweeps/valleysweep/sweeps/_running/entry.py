"""The entry point of every task on a Dask worker.

A worker that cannot unpickle a task shuts down, before anyone can ask it why. So the solver is imported by the task
itself. A broken worker that has just joined then fails only that attempt, and the next check of the cluster reports it.
"""

import pkgutil
from typing import Any


def enter(function: str, *arguments: Any) -> Any:
    """`function` solves one task, and is given as `module:name`."""
    from .worker import solve_bundle

    return solve_bundle(pkgutil.resolve_name(function), *arguments)
