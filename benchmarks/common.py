"""Clocks and memory gauges. Import this first: it keeps the numerical libraries to one thread."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"

VALLEYSWEEP = Path(sys.executable).with_name("valleysweep")
EXAMPLES = Path(__file__).parents[1] / "examples"
_ALWAYS_ON_DASK = """
from valleysweep.service import main
from valleysweep.sweeps import _run
_run.suits_one_worker = lambda plan, workers: False
main()
"""
# No two are equal, so symmetry saves nothing.
UNEQUAL_RADII = [0.03, 0.031, 0.029, 0.032, 0.028, 0.0305]


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timings(work, repeats))


def timings(work: Callable[[], object], repeats: int) -> list[float]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return times


@dataclass(frozen=True)
class Run:
    seconds: float
    runner_bytes: int
    """The peak of the process that writes."""
    worker_bytes: int
    """The peak of the largest worker."""


def run_command(spec: dict, workers: int = 1, figures: bool = False) -> Run:
    """Time `valleysweep run` from start to exit, in a new folder. Even a short job starts Dask, so differences hold."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.json").write_text(json.dumps(spec))
        words = [sys.executable, "-c", _ALWAYS_ON_DASK, "run", "spec.json", "--out", "out", "--workers", str(workers)]
        words.append("--figures" if figures else "--no-figures")
        peaks: dict[int, int] = {}
        start = time.perf_counter()
        with Path(folder, "log").open("w") as log:
            child = subprocess.Popen(words, cwd=folder, stdout=log, stderr=log)
            while True:
                try:
                    if child.wait(timeout=0.5):
                        raise RuntimeError(Path(folder, "log").read_text())
                    return Run(time.perf_counter() - start, peaks.pop(child.pid), max(peaks.values()))
                except subprocess.TimeoutExpired:
                    peaks |= peak_memory(child.pid)


def peak_memory(pid: int) -> dict[int, int]:
    """The most that a process and each of its descendants has held so far, as Linux records it."""
    peaks = {}
    try:
        for process in [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peaks[process.pid] = 1024 * int(status.split("VmHWM:")[1].split()[0])
    except (psutil.Error, OSError, IndexError):
        pass  # It has just ended.
    return peaks


@contextlib.contextmanager
def service(workers: int) -> Iterator[tuple[str, int]]:
    """Yields the address and the process id of a service on loopback, with a new store."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        words = [VALLEYSWEEP, "serve", "--port", "0", "--workers", str(workers)]
        with subprocess.Popen(words, cwd=folder, stderr=log) as child:
            try:
                while not (found := re.search(r"serving on (http://[\d.:]+)", Path(log.name).read_text())):
                    if child.poll() is not None:
                        raise RuntimeError(Path(log.name).read_text())
                    time.sleep(0.1)
                yield found[1], child.pid
            finally:
                child.terminate()
