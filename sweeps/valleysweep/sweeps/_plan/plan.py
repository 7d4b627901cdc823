"""Divides a job into tasks of about a second. The division follows from the spec alone."""

import bisect
import hashlib
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from valleysweep.solver import Cell, mask_classes

from .._designs import Block
from .._errors import refusal
from .._job import CheckedJob
from .._types import Flags, Integers
from .._units import in_bytes
from .._work.kind import TASK_SECONDS, Earlier

# A task's results pass through the runner's memory, so there is a bound on both their number and their size.
_MOST_DESIGNS = 4096
MOST_BYTES = 32e6
# Costs are averaged over this many points in all, however many blocks share them.
_SAMPLES = 48
# Classes are counted, for sizing only, among this many masks.
_MASKS_SAMPLED = 4096


@dataclass(frozen=True, eq=False)
class Task:
    """One part of the work on some designs of one block."""

    index: int
    designs: Integers
    part: int
    memory_bytes: float
    earlier: Earlier | None = None

    @property
    def arguments(self) -> tuple[object, ...]:
        """What a worker is sent, after the spec."""
        return (self.designs, self.part) if self.earlier is None else (self.designs, self.part, self.earlier)


@dataclass(frozen=True)
class Share:
    """How one block divides into batches: several points to a batch, or several batches to a point."""

    block: Block
    points_per_batch: int
    batches_per_point: int
    point_seconds: float
    """For one part, on average over valid and invalid points."""
    memory_bytes: float

    @property
    def batches(self) -> int:
        return math.ceil(self.block.points / self.points_per_batch) * self.batches_per_point

    @property
    def designs_together(self) -> int:
        """The number of consecutive designs in a batch, or in the batches of one point."""
        return self.points_per_batch * len(self.block.masks)

    @property
    def task_seconds(self) -> float:
        return self.point_seconds * self.points_per_batch / self.batches_per_point


class Plan:
    """Task `batch · parts + part` solves that part for that batch of designs."""

    def __init__(self, job: CheckedJob) -> None:
        self.job, self.parts = job, job.kind.parts
        samples = max(1, _SAMPLES // len(job.designs.blocks))
        self.shares = [_share(job, block, samples) for block in job.designs.blocks]
        self._firsts = np.cumsum([0] + [share.batches for share in self.shares]).tolist()
        self._design_bytes = job.stored_bytes / len(job.designs)

    def __len__(self) -> int:
        return int(self._firsts[-1] * self.parts)

    @property
    def fingerprint(self) -> str:
        """Tells this division from another version's, whose record of finished tasks would mean something else."""
        sizes = [(share.points_per_batch, share.batches_per_point) for share in self.shares]
        return hashlib.sha256(repr((sizes, self.parts, self.job.kind.region(0))).encode()).hexdigest()[:16]

    def task(self, index: int) -> Task:
        share, tasks = self.block_of(index)
        batch, part = divmod(index - tasks.start, self.parts)
        block, masks = share.block, len(share.block.masks)
        run, piece = divmod(batch, share.batches_per_point)
        point = run * share.points_per_batch
        start = block.start + point * masks
        if share.batches_per_point == 1:
            designs = np.arange(start, min(start + share.designs_together, block.stop))
        else:
            designs = start + np.flatnonzero(self._pieces(share, point) == piece)
        return Task(index, designs, part, share.memory_bytes)

    def block_of(self, index: int) -> tuple[Share, range]:
        """How the block of a task is divided, and all the tasks of that block."""
        place = bisect.bisect_right(self._firsts, index // self.parts) - 1
        return self.shares[place], range(self._firsts[place] * self.parts, self._firsts[place + 1] * self.parts)

    def task_bytes(self, index: int) -> float:
        """The size of one task's results, before compression."""
        share, _ = self.block_of(index)
        return self._design_bytes * share.designs_together / (share.batches_per_point * self.parts)

    def ready(self, finished: Flags) -> Integers:
        """The tasks that can be done now. Each stage waits until all the earlier ones are stored."""
        left = np.flatnonzero(~finished)
        if not self.job.kind.concludes_from or not len(left):
            return left
        stages = np.array([self.job.kind.stage(part) for part in range(self.parts)])[left % self.parts]
        return np.asarray(left[stages == stages.min()])

    def batch_of(self, design: int) -> int:
        place = bisect.bisect_right(self.shares, design, key=lambda share: share.block.start) - 1
        share = self.shares[place]
        point, mask = divmod(design - share.block.start, len(share.block.masks))
        first = int(self._firsts[place]) + point // share.points_per_batch * share.batches_per_point
        return first + (0 if share.batches_per_point == 1 else int(self._pieces(share, point)[mask]))

    def _pieces(self, share: Share, point: int) -> Integers:
        """For each mask, which of the point's batches holds it."""
        return _pieces(share.block, point, self.job.kind.solves_classes, share.batches_per_point)

    @property
    def core_seconds(self) -> float:
        return self.parts * sum(share.point_seconds * share.block.points for share in self.shares)

    @property
    def memory_bytes(self) -> float:
        """The memory that the largest task needs."""
        return max(share.memory_bytes for share in self.shares)

    def check_fits(self, available: float = math.inf) -> None:
        """Refuse a job with a task that needs more memory than is `available`, or than the limits allow."""
        allowed = self.job.kind.limits.worker_bytes
        if self.memory_bytes > min(available, allowed):
            bound = f"the largest has {in_bytes(available)} to give"
            if allowed < available:
                bound = f"the limit is {in_bytes(allowed)} (VALLEYSWEEP_MAX_WORKER_BYTES)"
            needs = f"needs about {in_bytes(self.memory_bytes)} of memory in one worker"
            raise refusal(self.job.kind.size_field, f"is too large for the workers: it {needs}, and {bound}")


def _share(job: CheckedJob, block: Block, samples: int) -> Share:
    sampled = block.sample(samples)
    cells = [cell for cell in sampled if isinstance(cell, Cell)]
    valid_share = max(len(cells), 1) / len(sampled)
    cells = cells or [cell for cell in [block.valid_cell] if isinstance(cell, Cell)]
    masks = len(block.masks)
    if not cells:
        return Share(block, max(1, _MOST_DESIGNS // masks), math.ceil(masks / _MOST_DESIGNS), 0.0, 0.0)

    units = masks
    if job.kind.solves_classes:
        some = block.masks[:_MASKS_SAMPLED]
        units = max(len(mask_classes(cell, some)) for cell in cells[-2:]) * masks // len(some)
    costs = [job.kind.cost(cell) for cell in cells]
    solving = units * float(np.mean([cost.design_seconds for cost in costs]))
    per_geometry = float(np.mean([cost.geometry_seconds for cost in costs]))
    seconds = solving + per_geometry * block.grid.geometries / block.points

    most_designs = max(1, min(_MOST_DESIGNS, int(MOST_BYTES * job.kind.parts * len(job.designs) / job.stored_bytes)))
    # Each task repeats the set-up of its geometry, so tasks are made long enough to repay that cost.
    budget = max(TASK_SECONDS, min(4 * per_geometry, 20 * TASK_SECONDS))
    pieces = min(units, max(round(solving / budget), math.ceil(masks / most_designs)))
    points = max(1, min(round(budget / seconds), most_designs // masks))
    memory = max(cost.memory_bytes for cost in costs)
    return Share(block, points if pieces == 1 else 1, pieces, seconds * valid_share, memory)


@lru_cache(maxsize=8)
def _pieces(block: Block, point: int, by_class: bool, count: int) -> Integers:
    unit = _units(block, point, by_class)
    pieces: Integers = unit * count // (unit.max() + 1)
    return pieces


def _units(block: Block, point: int, by_class: bool) -> Integers:
    """For each mask, the number of the unit that must not be divided: its symmetry class, or just itself."""
    if not (by_class and isinstance(cell := block.geometry(point), Cell)):
        return np.arange(len(block.masks))
    number = {mask: place for place, members in enumerate(mask_classes(cell, block.masks)) for mask in members}
    return np.array([number[mask] for mask in block.masks])
