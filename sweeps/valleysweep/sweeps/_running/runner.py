"""Runs the remaining tasks of a job, and writes their results. Nothing else writes to the store."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._errors import ClusterError
from .._plan.plan import Plan
from .._store.packet import Packet
from .._store.writer import Writer
from .single_worker import SingleWorker

if TYPE_CHECKING:
    from .cluster import Cluster

_TICK_SECONDS = 0.1
# Results wait this long for others to be written with, since a write costs nearly the same however much it holds.
_GATHERING_SECONDS = 1.0
# They are written sooner if they reach this size.
_MOST_BYTES_HELD = 48e6


@dataclass(frozen=True)
class Progress:
    """The progress of a job, counted in tasks, which take about equal times.

    Attributes
    ----------
    done
        The number of tasks whose results are stored.
    total
        The number of tasks in the job.
    note
        Why the job is delayed, such as a cluster with no workers. It is empty otherwise.
    """

    done: int
    total: int
    note: str = ""


def solve_on_single_worker(
    plan: Plan, writer: Writer, worker: SingleWorker, report: Callable[[Progress], None]
) -> None:
    """Store what a single worker solves. It may leave tasks for `finish`."""
    writer.forget_failures()
    solved = worker.solve(map(writer.task, plan.ready(writer.finished).tolist()))
    report(Progress(writer.done, len(plan)))
    for index, outcomes in solved:
        writer.commit({index: outcomes})
        report(Progress(writer.done, len(plan)))
    if writer.done == len(plan):
        writer.check_whole()


def finish(
    plan: Plan, writer: Writer, cluster: "Cluster", report: Callable[[Progress], None], stop: threading.Event
) -> bool:
    """Work until every task is done, and return True; or until `stop` is set, and return False.

    If the cluster cannot finish some tasks, it stores the others and raises `ClusterError`.
    """
    writer.forget_failures()
    while _finish_ready(plan, writer, cluster, report, stop):
        if writer.done == len(plan):
            writer.check_whole()
            return True
    return False


def _finish_ready(
    plan: Plan, writer: Writer, cluster: "Cluster", report: Callable[[Progress], None], stop: threading.Event
) -> bool:
    """As `finish`, for only the tasks that do not depend on unfinished ones."""
    from .dispatcher import Dispatcher  # It imports Dask, which a short job does without.

    ready = plan.ready(writer.finished)
    dispatcher, goal = Dispatcher(plan, cluster, ready, writer), writer.done + len(ready)
    held: list[Packet] = []
    written_at = -np.inf
    try:
        while not stop.is_set():
            dispatcher.top_up()
            report(Progress(writer.done, len(plan), dispatcher.note))
            if writer.done == goal:
                return True
            held += dispatcher.collect(_TICK_SECONDS)
            dispatcher.top_up()
            is_last = writer.done + sum(len(packet.tasks) for packet in held) == goal
            is_full = sum(packet.nbytes for packet in held) > _MOST_BYTES_HELD
            due = is_last or is_full or time.monotonic() - written_at > _GATHERING_SECONDS
            if held and (due or dispatcher.failure) and not stop.is_set():
                written_at = time.monotonic()
                writer.store(held)
                held = []
            if dispatcher.failure:
                raise ClusterError(dispatcher.failure)
        return False
    finally:
        dispatcher.abandon()
