"""Repeats a task that killed its worker in child processes, to find the design at fault and save the rest."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from valleysweep.solver import SolverError
from valleysweep.solver._interrupt import checkpoint
from valleysweep.solver._types import Integers

from .outcome import Outcome
from .worker import check_version, solve_task


def solve_isolated(version: str, spec: str, designs: Integers, part: int) -> list[Outcome]:
    """`solve_task`, with the designs halved again and again wherever the child dies."""
    check_version(version)
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
        assert child.stdin
        assert child.stdout
        child.stdin.write(pickle.dumps((version, spec, designs, part)))
        reading = ThreadPoolExecutor(1).submit(child.stdout.read)
        while not wait([reading], timeout=0.2).done:
            checkpoint()  # Leaving closes the pipe, which ends the child.
        reply, status = reading.result(), child.wait()
    if status == 0 and reply:
        return list(pickle.loads(reply))
    if len(designs) == 1:
        return [crashed(designs, part, f" (exit status {status})")]
    return [outcome for half in np.array_split(designs, 2) for outcome in solve_isolated(version, spec, half, part)]


def crashed(designs: Integers, part: int, detail: str = "") -> Outcome:
    error = SolverError(f"it crashed its worker every time{detail}; it may need more memory than the worker has")
    return Outcome.of(part, dict.fromkeys(designs.tolist(), error))


def _end_with_parent() -> None:
    os.read(0, 1)  # The parent sends nothing more, so this returns when its end of the pipe closes.
    os._exit(1)


if __name__ == "__main__":
    arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.stdout.buffer.write(pickle.dumps(solve_task(*arguments)))
