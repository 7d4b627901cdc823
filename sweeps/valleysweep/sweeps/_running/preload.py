"""Readies an embedded worker before it takes its first task."""

import importlib
import os
import signal

from valleysweep.solver import compile_kernels

# Workers use every core, so they give way to the service's replies and to whatever else the user is doing.
_NICENESS = 10


def dask_setup(worker: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group; the runner acts on it.
    importlib.import_module(f"{__package__}.worker")
    compile_kernels()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
