"""The environment of worker processes, and the pipes to those that Dask does not manage."""

import os
import pickle
import sys
import threading
from typing import Any, BinaryIO

# Each worker has one thread. These are read when a library loads, so they must be set before a worker is spawned.
WORKER_VARIABLES = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"),
    "VECLIB_MAXIMUM_THREADS": "1",  # For Apple's Accelerate, which NumPy and SciPy use on macOS.
    # Dask tells glibc to hand back memory at once. Every large array then faults its pages in, which costs a third of
    # the time.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}


def command_for(module: str) -> tuple[list[str], dict[str, str]]:
    """Return the command and the environment that run a module with this process's import path."""
    return [sys.executable, "-P", "-m", module], os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def receive_request() -> tuple[Any, BinaryIO]:
    """In the child, return the parent's request and the pipe for the reply. The child then exits if the parent does."""
    request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not mix with the reply.
    return request, reply


def _end_with_parent() -> None:
    os.read(0, 1)  # The parent sends nothing more, so this returns when its end of the pipe closes.
    os._exit(1)
