"""Continues an array's guides, and the crystals beside them, beyond its edge. Points are x + iy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .._arrays.geometry.array import Array
from .._arrays.geometry.defects import Defect
from .._errors import InputError
from .._types import Complexes, Integers
from .arm import Arm
from .grid import OUTSIDE, CellGrid
from .ports import Port, ports

# All lengths here are in cells.
# This close to a guide's outermost interface, cells are repeated along it. Further out there is only bulk crystal.
_COPIED_WIDTH = 2.0
# The edge of an array is ragged to about this depth.
_RAGGED = 3.0


def extended_arms(arms: Sequence[Arm], margin: int) -> list[Arm] | None:
    """The same arms in an array that is larger by `margin` cells all round, or None if they cannot be continued.

    That is so if a guide is too short to show its direction, or if two guides would meet.
    """
    if not all(arm.port._straight > 0 for arm in arms):
        return None
    try:
        array = _enlarged(arms[0].array, [arm.port for arm in arms], margin)
        found, grid = ports(array), CellGrid(array)
    except InputError:
        return None
    continued = [[port for port in found if _continues(port, arm.port, grid)] for arm in arms]
    if len(found) != len(arms) or any(len(each) != 1 for each in continued):
        return None
    return [Arm(array, grid, port, arm.number, arm.port) for arm, (port,) in zip(arms, continued, strict=True)]


def _continues(outer: Port, port: Port, grid: CellGrid) -> bool:
    period = complex(*port.period)
    offset = (complex(*port.position) - complex(*outer.position)) * abs(period) / period
    in_line = offset.real > 0 and abs(offset.imag) < grid.spacing and outer._straight > offset.real
    return in_line and abs(complex(*outer.period) - period) < 1e-6 * grid.spacing


def _enlarged(array: Array, guides: Sequence[Port], margin: int) -> Array:
    grid = CellGrid(array)
    own = grid.places(grid.steps)
    steps = grid.around(margin * grid.spacing)
    steps = steps[grid.kinds(steps) == OUTSIDE]
    steps = steps[_nearest(own, grid.places(steps))[0] <= (margin + 1e-6) * grid.spacing]
    # Each new cell of a guide repeats one of the array's cells, or one of its missing cells.
    copied, original = np.zeros(len(steps), bool), np.full(len(steps), -1)
    for port in guides:
        chosen, sources = _along_guide(grid, port, steps)
        copied[chosen], original[chosen] = True, grid.numbers(sources)
    # Every other new cell is of the same crystal as the nearest one that is known by now.
    known = copied & (original >= 0)
    numbers = np.concatenate([np.arange(len(own)), original[known]])
    places = np.concatenate([own, grid.places(steps[known])])
    original[~copied] = numbers[_nearest(places, grid.places(steps[~copied]))[1]]
    present = original >= 0
    cells, original, copied = grid.in_array_basis(steps[present]), original[present], copied[present]

    by_cell: dict[tuple[int, ...], list[Defect]] = defaultdict(list)
    for defect in array.defects:
        by_cell[defect.cell].append(defect)
    in_line = copied & grid.in_line_defect[original]
    pairs = zip(cells[in_line].tolist(), array.steps[original[in_line]].tolist(), strict=True)
    defects = [replace(defect, cell=cell) for cell, source in pairs for defect in by_cell[tuple(source)]]
    return array._extended(cells, array.layout[original], defects)


def _nearest(known: Complexes, points: Complexes) -> tuple[np.ndarray, Integers]:
    distances, places = KDTree(known[:, None].view(float)).query(points[:, None].view(float))
    return np.asarray(distances), np.asarray(places)


def _along_guide(grid: CellGrid, port: Port, steps: Integers) -> tuple[Integers, Integers]:
    """The indices of the steps that continue a guide, and for each the first step in line that is within the array."""
    period, step = complex(*port.period), grid.step_of(complex(*port.period))
    local = (grid.places(steps) - complex(*port.position)) * abs(period) / period
    deepest = max(port._straight, _RAGGED * grid.spacing)
    beside = np.abs(local.imag) <= _COPIED_WIDTH * grid.spacing + port.width / 2
    chosen = np.flatnonzero(beside & (local.real < deepest))
    periods = np.arange(1, 2 + (deepest - local.real[chosen].min(initial=0)) // abs(period), dtype=np.int64)
    inwards: Integers = steps[chosen, None] + np.outer(periods, step)
    usable = (grid.kinds(inwards) != OUTSIDE) & (local.real[chosen, None] + periods * abs(period) <= deepest)
    found = usable.any(axis=1)
    return chosen[found], inwards[found, usable[found].argmax(axis=1)]
