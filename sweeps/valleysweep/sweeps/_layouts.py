"""Ready-made layouts of a round array: a straight guide, bends, a zigzag and a channel, each with a line source.

A layout gives each cell (i, j) to the crystal (0, or A in a picture) or to its partner (1, or B). Every guide enters
the array along α₁, as an interface does. On side 0 the crystal lies above that entrance, and on side 1 the partner.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from valleysweep.solver import Array, Cell, Lattice
from valleysweep.solver._inner import DraftArray, LatticePath, cell_spacing, guide_kind

from ._types import Flags, Floats, Integers

# A bend's corner lies this fraction of the array's radius beyond the centre, which makes both of its arms longer.
_CORNER_OFFSET = 1 / 3
# The source lies this many cells inside the array's edge.
_SOURCE_DEPTH = 3
# In rows from the interface. The source avoids the interface itself, where a mode that is odd about it has a node.
_SOURCE_OFFSETS = (0.2, -0.2, 0.3, -0.3, 0.4, -0.4)
# An array of this radius, in cells, has every corner and edge that a larger one of the same layout has.
_TRIAL_RADIUS = 4

# An optimum lies on its limits of manufacture, and must not seem to break them by rounding.
WITHIN_ROUNDING = 1 - 1e-9

Step = tuple[int, int]


@dataclass(frozen=True)
class ReadyLayout:
    name: str
    side: int | None
    """The side of the interface along which the guide enters, or None if the layout has no sides."""
    rows: list[str]
    """The picture of the layout, as a spec's `rows` takes it."""
    source: list[float] | None
    """The point (x, y) of a line source near the start of the guide, or None if there is no guide."""


class _Guide(NamedTuple):
    is_partner: Flags
    """For each cell of the array."""
    entrance: float
    """The guide enters along the line on which j has this value."""


class _Turn(NamedTuple):
    """The guide leaves its corner along the lattice step `way`, with the cell `inner` (0 or 1) inside the corner."""

    way: Step
    inner: int
    cosine: float
    """Of the angle through which the guide turns."""


# Lays a guide out on the cells (i, j) of an array with a given radius, in cells.
_Shape = Callable[[Integers, float], _Guide]


def ready_layouts(cell: Cell, partner: Cell | None, across: int, min_clearance: float = 0) -> list[ReadyLayout]:
    """The layouts of an array that is `across` cells wide, in which no inclusions collide or break `min_clearance`.

    The uniform array is always among them. So is a straight guide, if there is a partner, even if neither side fits.
    """
    radius = (across - 1) / 2
    steps = _disc(cell, radius)
    layouts = []
    if partner is not None:
        for name, side, shape in _shapes_that_fit((cell, partner), min_clearance):
            guide = shape(steps, radius)
            source = _source_point((cell, partner), steps, guide)
            layouts.append(ReadyLayout(name, side, _picture(steps, guide.is_partner), source))
    return [*layouts, ReadyLayout("uniform", None, _picture(steps, np.zeros(len(steps), bool)), None)]


def neighbour_steps(lattice: Lattice) -> list[Step]:
    """The steps to the cells that share an edge with a Wigner-Seitz cell: four on a rectangular lattice, else six."""
    corners = lattice.outline()
    middles, edges = (corners + np.roll(corners, 1, axis=0)) / 2, corners - np.roll(corners, 1, axis=0)
    # The neighbour is the mirror image of the origin in the edge. On any lattice, that is twice the edge's middle.
    is_edge = np.hypot(*edges.T) > 1e-3 * lattice.constant
    return [(round(i), round(j)) for i, j in 2 * middles[is_edge] @ np.linalg.inv(lattice.vectors)]


def _disc(cell: Cell, radius: float) -> Integers:
    # The margin keeps the cells on the circle in a lattice whose vectors were typed with few digits.
    return Array.disc(cell, 1.0001 * radius * cell_spacing(cell.lattice)).steps


def _picture(steps: Integers, is_partner: Flags) -> list[str]:
    wide, tall = np.abs(steps).max(axis=0)
    letters = np.full((2 * tall + 1, 2 * wide + 1), ".")
    letters[tall - steps[:, 1], wide + steps[:, 0]] = np.where(is_partner, "B", "A")
    return ["".join(row) for row in letters]


def _shapes_that_fit(cells: tuple[Cell, Cell], min_clearance: float) -> Iterator[tuple[str, int | None, _Shape]]:
    lattice, trial = cells[0].lattice, _disc(cells[0], _TRIAL_RADIUS)

    def fits(shape: _Shape) -> bool:
        array = DraftArray(cells, trial, shape(trial, _TRIAL_RADIUS).is_partner.astype(np.int64))
        return not len(array.pairs_within(min_clearance * WITHIN_ROUNDING).clearance)

    for side in [side for side in (0, 1) if fits(partial(_straight, side))] or [0]:
        yield "straight", side, partial(_straight, side)
        if not (turns := [turn for turn in _turns(lattice, side) if fits(partial(_bend, lattice, turn))]):
            continue
        best = next((turn for turn in turns if _keeps_interface(cells, turn)), turns[0])
        yield "bend", side, partial(_bend, lattice, best)
        if other := next((turn for turn in turns if turn.cosine != best.cosine), None):
            yield "gentle bend" if other.cosine > best.cosine else "sharp bend", side, partial(_bend, lattice, other)
        if fits(partial(_zigzag, lattice, best)):
            yield "zigzag", side, partial(_zigzag, lattice, best)
    if fits(_channel):
        yield "channel", None, _channel


def _turns(lattice: Lattice, side: int) -> list[_Turn]:
    """The ways in which a guide can turn into a neighbouring row, the sharpest first."""
    turns = []
    for way in [(i, j) for i, j in neighbour_steps(lattice) if abs(j) == 1] or [(0, -1)]:
        cosine = float(_direction(lattice, way) @ _direction(lattice, (1, 0)))
        turns.append(_Turn(way, side if way[1] > 0 else 1 - side, round(cosine, 6)))
    return sorted(turns, key=lambda turn: (turn.cosine, turn.way[1]))


def _direction(lattice: Lattice, step: Step) -> Floats:
    vector = np.array(step) @ lattice.vectors
    return np.asarray(vector / np.hypot(*vector))


def _keeps_interface(cells: tuple[Cell, Cell], turn: _Turn) -> bool:
    """Whether both arms of a bend are the same interface, and so carry the same mode."""
    inner, outer = cells[turn.inner], cells[1 - turn.inner]
    left, right = (inner, outer) if _turns_left(inner.lattice, turn) else (outer, inner)
    return guide_kind(left, right, (1, 0)) == guide_kind(left, right, turn.way)


def _turns_left(lattice: Lattice, turn: _Turn) -> bool:
    return bool(turn.way[1] * np.linalg.det(lattice.vectors) > 0)


def _straight(side: int, steps: Integers, radius: float) -> _Guide:
    return _Guide((steps[:, 1] >= 0) == bool(side), -0.5)


def _channel(steps: Integers, radius: float) -> _Guide:
    return _Guide(steps[:, 1] == 0, 0)


def _bend(lattice: Lattice, turn: _Turn, steps: Integers, radius: float) -> _Guide:
    inwards = _direction(lattice, (-1, 0)) + _direction(lattice, turn.way)
    point = -_CORNER_OFFSET * radius * cell_spacing(lattice) * inwards / np.hypot(*inwards)
    corner = np.floor(point @ np.linalg.inv(lattice.vectors) + 0.5).astype(np.int64)
    return _turned(lattice, turn, steps, corner[None])


def _zigzag(lattice: Lattice, turn: _Turn, steps: Integers, radius: float) -> _Guide:
    half = max(1, math.floor(radius / 4 + 0.5))
    return _turned(lattice, turn, steps, np.outer([-half, half], turn.way))


def _turned(lattice: Lattice, turn: _Turn, steps: Integers, corners: Integers) -> _Guide:
    """The legs run along α₁ and along the turn, alternately. The first of `corners` is the cell inside that corner."""
    ways, to_left = np.array([(1, 0), turn.way, (1, 0)])[: len(corners) + 1], _turns_left(lattice, turn)
    on_path = corners if to_left else corners + ways[0] - ways[1]  # The cells on a path belong to its left side.
    path = LatticePath(lattice, np.vstack([on_path[0] - ways[0], on_path, on_path[-1] + ways[-1]]), ways)
    return _Guide((path.right_of(steps) != to_left) == bool(turn.inner), float(corners[0, 1] - turn.way[1] / 2))


def _source_point(cells: tuple[Cell, Cell], steps: Integers, guide: _Guide) -> list[float]:
    """The point beside the guide, near its entrance, that is furthest from any inclusion."""
    lattice, middle = cells[0].lattice, cells[0].middle
    start = min(steps[steps[:, 1] == math.ceil(guide.entrance), 0].min(initial=0) + _SOURCE_DEPTH, 0)
    tried = [(start + i / 10, guide.entrance + offset) for offset in _SOURCE_OFFSETS for i in range(10)]
    points = middle + np.array(tried) @ lattice.vectors
    near = np.hypot(*(middle + steps @ lattice.vectors - points[0]).T) < 4 * cell_spacing(lattice)
    distances = DraftArray(cells, steps[near], guide.is_partner[near].astype(np.int64)).distance_to_surface(points)
    # Of the points that symmetry makes equally good, the first is taken whatever the rounding.
    best = points[np.argmax(distances >= distances.max() - 1e-3 * min(abs(distances.max()), cell_spacing(lattice)))]
    return [float(f"{part:.5g}") for part in best]
