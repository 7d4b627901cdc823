"""The runner's greatest rates of tasks and bytes, and how many workers those could keep busy.

The runner, a scheduler and one worker are separate processes, as on a real cluster. Tasks have the results of real jobs
and take no time. The three share this machine's cores, so each one's processor time for a task is given too.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import common
import psutil
import trivial_task
from arrays import DISC
from speed import sweep

from valleysweep.sweeps._job import CheckedJob
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running import dispatcher
from valleysweep.sweeps._running.child import WORKER_VARIABLES
from valleysweep.sweeps._running.cluster import Cluster
from valleysweep.sweeps._running.runner import finish
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.writer import Writer

# Each with the number of tasks in flight. A thousand workers have 2,000; large results are held to what fits here.
JOBS = {
    "gaps": (sweep("gaps", 4000, 4), 2000),
    "bands": (sweep("bands", 3000, 6), 100),
    "the disc, with pictures": (
        {**DISC, "frequencies": {"start": 4.5, "stop": 5, "num": 400}, "field": {"resolution": 500}},
        20,
    ),
}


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


def main() -> None:
    dispatcher.solve_task, dispatcher.LARGE_BYTES = trivial_task.solve_task, float("inf")
    with separate_cluster() as (cluster, scheduler):
        for name, (spec, dispatcher._TASKS_PER_THREAD) in JOBS.items():
            plan = Plan(CheckedJob.accepted(spec))
            with tempfile.TemporaryDirectory() as folder:
                writer = Writer(DurableStore(Path(folder)), plan)
                before = time.perf_counter(), time.process_time(), sum(scheduler.cpu_times()[:2])
                finish(plan, writer, cluster, lambda _: None, threading.Event())
                after = time.perf_counter(), time.process_time(), sum(scheduler.cpu_times()[:2])
            wall, runner, scheduling = ((end - start) / len(plan) for start, end in zip(before, after, strict=True))
            size, length = plan.job.stored_bytes / len(plan) / 1e6, plan.core_seconds / len(plan)
            print(f"{name}: {len(plan):,} tasks of {size:.3g} MB, foreseen to take {length:.1f} s each")
            print(f"  {1 / wall:,.0f} tasks and {size / wall:.3g} MB a second, enough for {length / wall:,.0f} workers")
            print(f"  processor time for a task: runner {runner * 1e3:.1f} ms, scheduler {scheduling * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
