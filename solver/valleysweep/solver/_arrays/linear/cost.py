"""What an array is likely to cost, by each method. Times are for one core of a recent x86-64 machine."""

import math
from dataclasses import dataclass

from ..._bloch.frame import frame_of
from ..._geometry.cell import Cell
from ..geometry.box import Box
from .solvers import MOST_STEPS
from .system import FURTHER_ORDERS

SET_UP_SECONDS = 0.04
"""Choosing an order and the points that judge it, which the solves of a rational fit do only once."""


@dataclass(frozen=True)
class ArraySize:
    cell: Cell
    cells: float
    box: Box
    """That holds them."""
    omega: float
    order: int
    channels: float
    """Of one cell, on average."""


@dataclass(frozen=True)
class ArrayCost:
    dense: bool
    seconds: float
    memory_bytes: float


def array_cost(size: ArraySize, layouts: int, sources: int) -> ArrayCost:
    """Of one frequency, by the quicker method."""
    cell, box, sites = size.cell, math.prod(size.box.shape), tuple(map(tuple, size.box.positions.tolist()))
    all_channels = len(sites) * (2 * size.order + 1)
    finer = size.order + FURTHER_ORDERS
    finer_channels = len(sites) * (2 * finer + 1)
    table = 4 * box * 2 * len(frame_of(size.box.lattice, sites).offsets) * (4 * finer + 1)
    estimates = layouts * (0.005 + sources * box * (4e-7 * finer_channels + 3e-9 * finer_channels**2))
    shared_seconds = SET_UP_SECONDS + 1e-8 * table + layouts * 3e-7 * box * all_channels * sources + estimates
    shared_bytes = 32 * table + 16 * box * finer_channels * sources * (6 + 2 * layouts) + 64 * finer_channels**2

    unknowns = size.cells * size.channels
    dense = layouts * (5e-11 * unknowns**3 + (2e-8 + 1e-9 * sources) * unknowns**2)

    # The skeleton channels along one cell of a block's edge: the waves that cross it, and the near field.
    per_edge = min(2 * size.omega * math.sqrt(cell.lattice.area) / math.pi + 1.8 + 8 * cell.filling, size.channels * 2)
    short, long = sorted(size.box.shape)
    skeleton, squares = per_edge * short + 10, long / short
    merges = (5e-6 * skeleton**2 + 1.7e-9 * skeleton**3) * squares
    step = 3e-3 + box * (1.2e-7 * all_channels + 5e-9 * all_channels**2) + 1.5e-7 * skeleton**2 * squares
    fast = 0.015 + merges * (1.3 + 0.25 * layouts) + 6 * step * layouts * sources
    if dense < fast:
        return ArrayCost(True, shared_seconds + dense, shared_bytes + 32 * unknowns**2)
    held = 40 * skeleton**2 * squares * math.log2(4 + short) * min(1 + layouts / 2, 2.5) + 100 * skeleton**2
    return ArrayCost(False, shared_seconds + fast, shared_bytes + held + 32 * MOST_STEPS * unknowns / 3)
