"""The processor time that the runner and the scheduler spend on a task, and how many workers that could keep busy.

The runner, a scheduler and one worker are separate processes, as on a real cluster. Tasks have the results of real jobs
and take no time, and are bundled as in the middle of a long job on a large cluster. The times of the runner and the
scheduler are added, as if they shared one core. The time that the runner spends writing, which includes waiting for the
disk, is a second limit. The overall rate by the clock is neither, since here one worker makes and encodes every result.
"""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import common
import psutil
import trivial_task
from arrays import DISC
from speed import sweep

from valleysweep.sweeps._job import CheckedJob
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running import bundles, dispatcher
from valleysweep.sweeps._running.child import WORKER_VARIABLES
from valleysweep.sweeps._running.cluster import Cluster
from valleysweep.sweeps._running.runner import finish
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.packet import Packet
from valleysweep.sweeps._store.writer import Writer

# Each with the number of threads for which its tasks are bundled, and the number of bundles in flight. Large results
# are held to what fits here.
JOBS = {
    "gaps": (sweep("gaps", 4000, 4), 2000, 4000),
    "bands": (sweep("bands", 3000, 6), 300, 100),
    "the disc, with pictures": (
        {**DISC, "frequencies": {"start": 4.5, "stop": 5, "num": 400}, "field": {"resolution": 500}},
        80,
        20,
    ),
}


class TimedWriter(Writer):
    seconds = 0.0

    def store(self, packets: Sequence[Packet]) -> None:
        start = time.perf_counter()
        super().store(packets)
        self.seconds += time.perf_counter() - start


@contextlib.contextmanager
def separate_cluster() -> Iterator[tuple[Cluster, psutil.Process]]:
    """Yields the cluster and its scheduler's process."""
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        file, children = Path(folder, "scheduler.json"), []
        loopback = ["--scheduler-file", file, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        for words in (["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--no-nanny"]):
            child = subprocess.Popen(
                [common.VALLEYSWEEP.with_name("dask"), *words, *loopback],
                cwd=folder,
                env=os.environ | WORKER_VARIABLES | {"PYTHONPATH": paths},
                stderr=subprocess.DEVNULL,
            )
            children.append(stack.enter_context(child))
            stack.callback(child.kill)
        while not (file.exists() and file.read_text().endswith("}")):
            if children[0].poll() is not None:
                raise RuntimeError("the scheduler did not start")
            time.sleep(0.1)
        with Cluster(scheduler_file=file) as cluster:
            while not cluster.state.workers:
                if children[1].poll() is not None:
                    raise RuntimeError("the worker did not start")
                time.sleep(0.1)
            yield cluster, psutil.Process(children[0].pid)


def measure(name: str, cluster: Cluster, scheduler: psutil.Process) -> None:
    spec, threads, dispatcher.BUNDLES_PER_THREAD = JOBS[name]
    dispatcher.bundle_of = lambda plan, index, *_: bundles.bundle_of(plan, index, threads, math.inf, math.inf)
    dispatcher.bundle_seconds = lambda _: bundles.bundle_seconds(threads)
    plan = Plan(CheckedJob.accepted(spec))
    with tempfile.TemporaryDirectory() as folder:
        writer = TimedWriter(DurableStore(Path(folder)), plan)
        before = time.perf_counter(), time.process_time(), sum(scheduler.cpu_times()[:2])
        finish(plan, writer, cluster, lambda _: None, threading.Event())
        after = time.perf_counter(), time.process_time(), sum(scheduler.cpu_times()[:2])
    wall, runner, scheduling = ((end - start) / len(plan) for start, end in zip(before, after, strict=True))
    size, length = plan.job.stored_bytes / len(plan) / 1e6, plan.core_seconds / len(plan)
    writing, bundle = writer.seconds / len(plan), len(dispatcher.bundle_of(plan, 0))
    print(f"{name}: {len(plan):,} tasks of {size:.3g} MB, foreseen to take {length:.1f} s each, in bundles of {bundle}")
    print(f"  processor time for a task: runner {runner * 1e3:.3g} ms, scheduler {scheduling * 1e3:.3g} ms,", end=" ")
    print(f"enough for {length / (runner + scheduling):,.0f} workers")
    print(f"  writing a task takes {writing * 1e3:.3g} ms by the clock, enough for {length / writing:,.0f} workers")
    print(f"  with one worker here: {1 / wall:,.0f} tasks and {size / wall:.3g} MB a second", flush=True)


def main() -> None:
    dispatcher.solve_task, dispatcher.LARGE_BYTES = trivial_task.solve_task, math.inf
    with separate_cluster() as (cluster, scheduler):
        for name in JOBS:
            measure(name, cluster, scheduler)


if __name__ == "__main__":
    main()
