"""Decides how many tasks are sent to a worker together, as one task of Dask's, and how many workers a job can use.

A bundle costs the runner and the scheduler a few milliseconds however many tasks it holds. So bundles grow with the
cluster, and about the same number of them finish in each second. They change neither the tasks nor their results.
"""

import math

from .._plan.plan import MOST_BYTES, Plan
from .._work.kind import TASK_SECONDS

# Each thread has one bundle running and one queued. Dask is fair between jobs only if each submits few at a time.
BUNDLES_PER_THREAD = 2
_BUNDLES_PER_SECOND = 8
# Bundles shorten as a job ends, so that its workers finish together, but no further than the runner can keep up with.
_MOST_BUNDLES_PER_SECOND = 128
# This much work is repeated if a worker dies. Bundles reach this length on about 1,000 threads.
_LONGEST_SECONDS = 128.0
# A task takes longer than a small estimate says, since that leaves out building its cells and packing its results.
_SHORTEST_TASK_SECONDS = TASK_SECONDS / 4
# What the runner and the scheduler need for a task in a large bundle, from benchmarks/rates.py.
_HANDLING_SECONDS, _BYTES_PER_SECOND = 3e-4, 300e6


def task_seconds(plan: Plan, index: int) -> float:
    return max(plan.block_of(index)[0].task_seconds, _SHORTEST_TASK_SECONDS)


def bundle_seconds(threads: int) -> float:
    """The longest that a bundle should take, on a cluster with this many threads."""
    return min(threads / _BUNDLES_PER_SECOND, _LONGEST_SECONDS)


def bundle_of(plan: Plan, index: int, threads: int, total: float, unsent: float) -> range:
    """The tasks that belong in one bundle with task `index`, when `unsent` of the `total` to solve are still to send.

    A full bundle holds a power of two times its block's `designs_together`, as a chunk does, so it fills whole chunks.
    """
    (share, block), seconds, threads = plan.block_of(index), task_seconds(plan, index), max(threads, 1)
    near_the_end = max(unsent / (BUNDLES_PER_THREAD * threads), threads / _MOST_BUNDLES_PER_SECOND / seconds)
    most = min(bundle_seconds(threads) / seconds, MOST_BYTES / plan.task_bytes(index), total / threads, near_the_end)
    together = share.batches_per_point * plan.parts
    length = together * 2 ** int(math.log2(most / together)) if most >= together else max(int(most), 1)
    start = index - (index - block.start) % length
    return range(start, min(start + length, block.stop))


def useful_threads(plan: Plan, index: int) -> float:
    """About how many threads one runner can keep busy with tasks like this one."""
    return task_seconds(plan, index) / (_HANDLING_SECONDS + plan.task_bytes(index) / _BYTES_PER_SECOND)
