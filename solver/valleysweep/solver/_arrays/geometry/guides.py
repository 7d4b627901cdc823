"""Lays waveguides out on a lattice: paths of straight legs, and junctions.

A *step* is a pair of whole numbers (i, j), which stands for the vector iα₁ + jα₂. A guide of width 0 is an interface,
with the partner on its right. A wider one is that many rows of the partner, with the crystal on both sides.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._diagnostics import Diagnostic
from ..._errors import InputError, as_count, as_real, as_reals
from ..._geometry import polygons
from ..._geometry.cell import Cell
from ..._geometry.lattice import Lattice
from ..._materials.letters import VACANT
from ..._types import Complexes, Flags, Floats, Integers, as_complex
from .draft import DraftArray

# The cells within this many cells of a path make its array. A gap of 10 % needs about that depth.
USUAL_DEPTH = 10

# In degrees. A message gives the possible turns to one decimal, and any that it gives must be accepted.
_SAME_ANGLE = 0.1

# The guides of a junction start at this point, in steps. It is among the four cells about (−½, −½), and no line of
# cells passes through it in any direction that a guide may take.
_JUNCTION_CENTRE = np.array([-0.31, -0.6])

# Interfaces are compared by the inclusions whose surfaces are within this many cells of each other. It includes the
# nearest ones, and is not a distance that a crystal is likely to have, which rounding could put on either side of it.
_FACING = 0.83


def cell_spacing(lattice: Lattice) -> float:
    """The length in which sizes are counted as cells: the lattice constant of a square or hexagonal lattice."""
    return math.sqrt(np.hypot(*lattice.reduced.vectors.T).prod())


def guide_width(width: int | None, partner: Cell) -> int:
    """By default a guide is an interface, unless the partner is vacant: then it is one missing row."""
    return int(set(partner.mask) == {VACANT}) if width is None else as_count("width", width, 0)


def _directions(lattice: Lattice) -> tuple[Integers, Floats]:
    """The steps to the nearest and the next nearest cells, and their angles from α₁ in degrees, in rising order."""
    first, second = lattice.reduced.vectors
    second = -second if first @ second > 0 else second
    multiples = [(1, 0), (0, 1), (1, 1), (1, -1)]
    if abs(first @ second) > 1e-3 * lattice.area:  # A cell then has six neighbours.
        multiples += [(2, 1), (1, 2)]
    steps = np.round(multiples @ np.array([first, second]) @ np.linalg.inv(lattice.vectors)).astype(np.int64)
    steps = np.unique([*steps, *-steps, (1, 0), (-1, 0)], axis=0)
    angles = np.round(np.angle(as_complex(steps @ lattice.vectors) / complex(*lattice.first), deg=True), 9) % 360
    return steps[np.argsort(angles)], np.sort(angles)


def _signed(degrees: Floats) -> Floats:
    return np.asarray(180 - (180 - degrees) % 360)


def _nearest(angles: Floats, wanted: float) -> int | None:
    misses = np.abs(_signed(angles - wanted))
    return int(misses.argmin()) if misses.min() <= _SAME_ANGLE else None


def _possible_turns(angles: Floats, heading: float) -> str:
    turns = np.sort(_signed(angles - heading).round(1))
    return ", ".join(f"{turn + 0.0:g}" for turn in turns if 0 < abs(turn) < 180)


@dataclass(frozen=True, eq=False)
class LatticePath:
    """A polyline through the origins of cells. Its first and last legs run on without end."""

    lattice: Lattice
    corners: Integers
    """Its start, each of its corners, and its end, as steps."""
    ways: Integers
    """The period of each leg, as a step."""

    @classmethod
    def of(cls, lattice: Lattice, lengths: ArrayLike, turns_degrees: ArrayLike = (), start_degrees: float = 0) -> Self:
        """Centre the path on the origin. Raises `InputError` if it leaves the lattice's directions or meets itself."""
        counts = [as_count("lengths", length, 1) for length in np.ravel(lengths).tolist()]
        turns = [as_real("start_degrees", start_degrees), *np.ravel(as_reals("turns_degrees", turns_degrees)).tolist()]
        if not counts:
            raise InputError("lengths", "must have at least one leg")
        if len(turns) != len(counts):
            why = f"must have one turn between each two legs, which is {len(counts) - 1}, not {len(turns) - 1}"
            raise InputError("turns_degrees", why)
        (steps, angles), headings, ways = _directions(lattice), [0.0], []
        for number, turn in enumerate(turns):
            place = _nearest(angles, headings[-1] + turn) if math.isfinite(turn) else None
            if place is None or (number and abs(_signed(angles[place] - headings[-1])) > 180 - _SAME_ANGLE):
                template = "a turn of {turn:g}° {fault}; the turns that are possible there are {possible}"
                fault = "leaves the directions of the lattice" if place is None else "leads back along the same leg"
                values = {"turn": turn, "fault": fault, "possible": _possible_turns(angles, headings[-1])}
                field = f"turns_degrees[{number - 1}]" if number else "start_degrees"
                raise InputError(field, Diagnostic("impossible_turn", template, **values))
            headings.append(float(angles[place]))
            ways.append(steps[place])
        corners = np.cumsum([(0, 0), *(np.array(ways) * np.array(counts)[:, None])], axis=0)
        inner = (corners[1:-1] if len(counts) > 1 else corners) @ lattice.vectors
        middle = (inner.min(axis=0) + inner.max(axis=0)) / 2 @ np.linalg.inv(lattice.vectors)
        path = cls(lattice, corners - np.floor(middle + 0.5 + 1e-6).astype(np.int64), np.array(ways))
        if path._meets_itself():
            template = "the path crosses or touches itself, once its ends run on; change its lengths or its turns, "
            template += "which may be {possible}"
            possible = _possible_turns(angles, headings[1])
            raise InputError("turns_degrees", Diagnostic("path_crosses_itself", template, possible=possible))
        return path

    @property
    def points(self) -> Complexes:
        return as_complex(self.corners @ self.lattice.vectors)

    @property
    def _periods(self) -> Complexes:
        return as_complex(self.ways @ self.lattice.vectors)

    def _meets_itself(self) -> bool:
        """In steps every point is a pair of whole numbers, so the test is exact."""
        line, far = self.corners.copy(), 100 * int(np.abs(self.corners).max())
        line[[0, -1]] += far * np.array([-self.ways[0], self.ways[-1]])
        return polygons.crosses_itself(as_complex(line))

    def right_of(self, steps: Integers, rows: float = 0.5) -> Flags:
        """Which cells lie to the right of a line that runs `rows` rows of cells to the right of the path."""
        places, points, periods = as_complex(steps @ self.lattice.vectors), self.points, self._periods
        ways = periods / np.abs(periods)
        shifts = -1j * ways * rows * self.lattice.area / np.abs(periods)
        far = 4 * (np.abs(places).max() + np.abs(points).max() + np.abs(shifts).max() + abs(periods[0]))
        line, legs = [points[0] + shifts[0] - far * ways[0]], [ways[0]]
        for leg in np.flatnonzero(np.diff(self.ways, axis=0).any(axis=1)):  # Where the two shifted legs meet.
            along = ((shifts[leg + 1] - shifts[leg]) / ways[leg + 1]).imag / (ways[leg] / ways[leg + 1]).imag
            line.append(points[leg + 1] + shifts[leg] + along * ways[leg])
            legs.append(ways[leg + 1])
        line.append(points[-1] + shifts[-1] + far * ways[-1])
        if ((np.diff(line) / legs).real < 0).any() or polygons.crosses_itself(np.array(line)):
            why = "the legs are too short or too close for these turns: the guide would run into itself"
            raise InputError("lengths", Diagnostic("path_crosses_itself", why))
        # The region is closed by an arc far outside the array, from the path's end clockwise to its start.
        last, sweep = np.angle(line[-1]), np.angle(line[-1] / line[0]) % (2 * np.pi)
        arc = 2 * far * np.exp(1j * np.linspace(last, last - sweep, 17))
        return polygons.contains(np.concatenate([line, arc]), places)

    def partner_cells(self, steps: Integers, width: int) -> Flags:
        """The cells on the path itself are the crystal's if the guide is an interface, and otherwise the partner's."""
        if not width:
            return self.right_of(steps)
        return np.asarray(self.right_of(steps, -0.5 - (width - 1) // 2) & ~self.right_of(steps, 0.5 + width // 2))

    def bounds(self, depth: int) -> Floats:
        """The least and the greatest (i, j) of any cell within `depth` cells of the path."""
        reach = np.ceil(depth * cell_spacing(self.lattice) * np.hypot(*np.linalg.inv(self.lattice.vectors)))
        return np.array([self.corners.min(axis=0) - reach, self.corners.max(axis=0) + reach])

    def cells_near(self, depth: int) -> Integers:
        """The cells within `depth` cells of the path, which is cut off squarely at its two ends."""
        (low, high), points = self.bounds(depth).astype(np.int64), self.points
        steps = np.indices(tuple(high - low + 1)).reshape(2, -1).T + low
        places, reach = as_complex(steps @ self.lattice.vectors), (depth + 1e-6) * cell_spacing(self.lattice)
        near = np.zeros(len(steps), bool)
        for leg, (start, vector) in enumerate(zip(points, np.diff(points), strict=False)):
            local = (places - start) / vector
            near |= (np.abs(local.real - 0.5) <= 0.5 + 1e-9) & (np.abs(local.imag * vector) <= reach)
            near |= bool(leg) & (np.abs(places - start) <= reach)
        return np.asarray(steps[near])

    def changing_turns(self, cell: Cell, partner: Cell, width: int) -> list[int]:
        """The numbers of the turns, from 0, whose two legs are different kinds of guide."""
        ways = list(map(tuple, self.ways.tolist()))
        kinds = {way: guide_kind(cell, partner, way, width) for way in set(ways)}
        return [turn for turn in range(len(ways) - 1) if kinds[ways[turn]] != kinds[ways[turn + 1]]]


def guide_kind(cell: Cell, partner: Cell, way: Sequence[int], width: int = 0) -> object:
    """A value that is equal for straight guides that are congruent, and so carry the same modes.

    It has the period, and each inclusion that faces another across the guide, with all its neighbours.
    """
    lattice, size = cell.lattice, cell_spacing(cell.lattice)
    width = min(width, 2 + width % 2)  # Further pairs of rows would tell no more guides apart.
    period = complex(*(np.array(way) @ lattice.vectors))
    origins = lattice.points_within((2 * width + 5) * size + abs(period))
    local = as_complex(origins) / period
    row = np.round(local.imag * abs(period) ** 2 / lattice.area)
    region = (row <= (width - 1) // 2).astype(np.int64) + (width > 0) * (row < -(width // 2))
    steps = np.round(origins @ np.linalg.inv(lattice.vectors)).astype(np.int64)
    array = DraftArray((cell, partner), steps, (region == 1).astype(np.int64))
    table, near = array.inclusions, array.pairs_within((_FACING + width) * size)
    own, other = np.concatenate([near.inclusions, near.inclusions[:, ::-1]]).T
    clearances, sizes = np.tile(np.round(near.clearance / size, 5), 2), np.round(table.radii / size, 6)
    faces = region[table.step[own]] != region[table.step[other]]
    in_period = np.floor(local.real[table.step[own]] + 1e-6) == 0

    def described(inclusion: int) -> tuple[object, ...]:
        beside = own == inclusion
        neighbours = zip(clearances[beside], table.letters[other[beside]], sizes[other[beside]], strict=True)
        return table.letters[inclusion], sizes[inclusion], sorted(neighbours)

    return round(abs(period) / size, 4), sorted(map(described, np.unique(own[faces & in_period]).tolist()))


def junction_ways(lattice: Lattice, guides: int, width: int) -> Integers:
    """The period of each guide of a junction, pointing outwards. They are in anticlockwise order, from −α₁."""
    steps, angles = _directions(lattice)
    lengths = np.hypot(*(steps @ lattice.vectors).T).round(9)
    # Four guides follow α₁ and α₂, or the shortest vector that can take the place of a long α₂.
    across = min((lengths[at], steps[at, 0] != 0, angles[at]) for at in np.flatnonzero(steps[:, 1] > 0))[2]
    others: dict[int, Any] = {3: [180, across, across + 180], 4: [180, 0, across, across + 180]}

    def places(count: int) -> list[int] | None:
        even = [] if count == 4 or count > len(angles) else [180 + 360 * np.arange(count) / count]
        for wanted in (*even, *([others[count]] if count in others else [])):
            found = [place for angle in wanted if (place := _nearest(angles, angle)) is not None]
            if len(found) == count and (width or count % 2 == 0):
                return sorted(found, key=lambda place: (angles[place] - 180) % 360)
        return None

    if (found := places(as_count("junction", guides, 2))) is None:
        possible = ", ".join(str(count) for count in range(2, len(angles) + 1) if places(count))
        template = "{guides} guides cannot meet on this lattice; the numbers that can are {possible}"
        template += ". Interfaces meet in even numbers, so an odd one needs a width" * (not width and guides % 2)
        raise InputError("junction", Diagnostic("impossible_junction", template, guides=guides, possible=possible))
    return steps[found]


def junction_cells(lattice: Lattice, steps: Integers, guides: int, width: int) -> Flags:
    """Which cells are the partner's. The interface that leaves along α₁ has the crystal on its left."""
    periods = as_complex(junction_ways(lattice, guides, width) @ lattice.vectors)
    places = as_complex((steps - (width % 2 == 0) * _JUNCTION_CENTRE) @ lattice.vectors)
    if width:
        local = places[:, None] / periods
        rows = local.imag * np.abs(periods) ** 2 / lattice.area
        return np.asarray(((local.real > -1e-9) & (np.abs(rows) < width / 2)).any(axis=1))
    angles = np.angle(places / periods[0]) % (2 * np.pi)
    sectors = np.searchsorted(np.angle(periods[1:] / periods[0]) % (2 * np.pi), angles)
    return np.asarray((sectors - guides // 2) % 2 == 1)
