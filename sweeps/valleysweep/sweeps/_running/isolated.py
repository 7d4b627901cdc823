"""Reruns a task that killed its worker in child processes, to find the design at fault and solve the others.

Only this module attributes a crash to a design: when children that have passed a test problem crash on that design
alone.
"""

import pickle
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from valleysweep.solver import SolverError, compile_kernels
from valleysweep.solver._inner import checkpoint

from .._errors import ClusterError
from .._plan.outcome import Outcome
from .._types import Integers
from .._work.kind import Earlier
from .child import command_for, receive_request
from .worker import check_version, solve_task

# One death may be chance: the system, short of memory, kills whichever process is largest.
_CRASHES_TO_FAIL_A_DESIGN = 2
# A child writes this once it has shown that it can solve at all. Its reply follows.
_READY = b"\0valleysweep is ready\0"
# These are sent from outside, as by a batch system when the walltime ends.
_REQUESTS_TO_STOP = ("SIGTERM", "SIGINT", "SIGHUP")


def solve_isolated(
    version: str, spec: str, designs: Integers, part: int, earlier: Earlier | None = None
) -> list[Outcome]:
    """`solve_task`, with the designs halved again and again wherever the child dies."""
    check_version(version)
    for _ in range(_CRASHES_TO_FAIL_A_DESIGN if len(designs) == 1 else 1):
        outcomes, ending = _solve_in_child(version, spec, designs, part, earlier)
        if outcomes:
            return outcomes
    if len(designs) > 1:
        halves = np.array_split(designs, 2)
        return [outcome for half in halves for outcome in solve_isolated(version, spec, half, part, earlier)]
    hint = "; it may need more memory than the worker has" if ending == "SIGKILL" else ""
    return [Outcome.of(part, {int(designs[0]): SolverError(f"it crashed its worker every time ({ending}){hint}")})]


def _solve_in_child(*arguments: object) -> tuple[list[Outcome], str]:
    """Return the outcomes (none if the child crashed) and how it exited. Raise if the designs are not the cause."""
    command, variables = command_for(__name__)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, env=variables) as child:
        assert child.stdin
        assert child.stdout
        child.stdin.write(pickle.dumps(arguments))
        reading = ThreadPoolExecutor(1).submit(child.stdout.read)
        while not wait([reading], timeout=0.2).done:
            checkpoint()  # Leaving closes the pipe, which ends the child.
        (_, ready, reply), status = reading.result().partition(_READY), child.wait()
    ending = {-each.value: each.name for each in signal.Signals}.get(status, f"exit status {status}")
    if not ready:
        raise ClusterError(f"the solver crashes on a worker before it is given any design ({ending})")
    if ending in _REQUESTS_TO_STOP:
        raise ClusterError(f"a worker's process was told to stop ({ending})")
    if status or not reply:
        return [], ending
    if isinstance(outcomes := pickle.loads(reply), Exception):
        raise outcomes
    return outcomes, ending


def _answer_parent() -> None:
    arguments, parent = receive_request()
    with parent:
        compile_kernels()
        parent.write(_READY)
        parent.flush()
        try:
            parent.write(pickle.dumps(solve_task(*arguments)))
        except Exception as error:  # noqa: BLE001 - What escapes a task is the worker's fault, and the parent raises it.
            parent.write(pickle.dumps(error))


if __name__ == "__main__":
    _answer_parent()
