"""Crystals as stacks of rows, turned and scaled so that α₁ = (1, 0) and α₂ points upwards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._geometry.cell import Cell
from .._geometry.contact import least_radius
from .._geometry.inclusion import Inclusion, Scatterer
from .._geometry.lattice import Lattice
from .._materials.material import Material
from .._shapes.model import degree_for
from .._types import Floats, Integers

# A row may be thicker than its height by this share of it. Beyond that its grating orders grow so much across the
# overlap that they cost digits, and several rows are taken as one.
_MOST_OVERLAP = 0.3

# Sites that agree to this many decimals are one.
_DECIMALS = 12


@dataclass(frozen=True)
class RowType:
    """What one row holds: a scatterer at each of some sites. It may be empty."""

    sites: tuple[int, ...]
    scatterers: tuple[Scatterer, ...]
    is_barrier: bool = False
    """Whether it is empty and reflects the low grating orders, so that the rows beside it do not feel each other."""

    @property
    def materials(self) -> list[Material]:
        return [scatterer.material for scatterer in self.scatterers]


@dataclass(frozen=True, eq=False)
class Rows:
    """The sites of every kind of row, and the order in which the kinds are stacked. Lengths are in units of |α₁|.

    Row 0 lies between y = ∓height/2. It is `group` rows of the lattice, from j = 0 upwards.
    """

    lattice: Lattice
    """The lattice, in the cell's own units and orientation."""
    group: int
    shift: float
    """How far along x each row stands from the one below."""
    height: float
    overlap: float
    """A row's thickness, from its lowest surface to its highest, less its height."""
    middle: float
    """The y of the middle of row 0, from the given origin."""
    positions: Floats
    radii: Floats
    least_radii: Floats
    """No two sites are both filled if they are closer than the sum of these."""
    crystals: tuple[RowType, RowType]
    """The rows of the cell and of the partner. On side 0 the first is above the interface, and on side 1 below."""
    between: tuple[tuple[RowType, ...], tuple[RowType, ...]]
    """For each side, the rows between the crystals, downwards."""
    degree: int
    """The degree of the finite elements of any shapes."""

    @property
    def has_blocks(self) -> bool:
        return any(scatterer.has_block for kind in self.kinds for scatterer in kind.scatterers)

    @property
    def length(self) -> float:
        """|α₁|, in the given units."""
        return math.hypot(*self.lattice.first)

    @property
    def kinds(self) -> list[RowType]:
        return list(dict.fromkeys([*self.crystals, *self.between[0], *self.between[1]]))

    def kind_of(self, side: int, row: int) -> RowType:
        if row >= 0:
            return self.crystals[side]
        return self.between[side][-row - 1] if -row <= len(self.between[side]) else self.crystals[1 - side]

    def locate(self, points: Floats) -> tuple[Integers, Integers, Floats]:
        """For points in the given units: the row, the period along it, and the position within that period of row 0."""
        x, y = (points @ self.lattice._to_rows.T / self.length - (0, self.middle)).T
        row = np.round(y / self.height)
        period = np.round(x - row * self.shift)
        places = np.column_stack([x - row * self.shift - period, y - row * self.height])
        return row.astype(np.int64), period.astype(np.int64), places


def inclusions_of(cell: Cell) -> list[Inclusion]:
    """The inclusions that scatter, rotated and scaled as the rows are. Raises `InputError` for a lossy material."""
    cell._check_lossless()
    turn, length = cell.lattice._to_rows, math.hypot(*cell.lattice.first)
    return [each.image(turn).in_units(length) for each in cell._inclusions if each.material.scatters]


def row_step(lattice: Lattice) -> Floats:
    """α₂, turned and scaled as the rows are."""
    return np.asarray(lattice._to_rows @ lattice.second / math.hypot(*lattice.first))


def rows_of(
    lattice: Lattice,
    tolerance: float,
    crystals: tuple[list[Inclusion], list[Inclusion]],
    between: tuple[Sequence[list[Inclusion]] | None, Sequence[list[Inclusion]] | None] = ((), ()),
    least_group: int = 1,
) -> Rows:
    """`between` has each side's further rows. None asks for a barrier, which keeps the crystals apart."""
    shift, height = row_step(lattice).tolist()
    every = [each for row in (*crystals, *(between[0] or ()), *(between[1] or ())) for each in row]
    bottom = min((each.position[1] - each.shape.bounding_radius for each in every), default=0.0)
    top = max((each.position[1] + each.shape.bounding_radius for each in every), default=0.0)
    overlap = top - bottom - height
    group = max(least_group, math.ceil(overlap / (_MOST_OVERLAP * height)))
    middle = (bottom + top + (group - 1) * height) / 2
    sites: dict[tuple[float, ...], int] = {}

    def kind(downwards: Sequence[list[Inclusion]]) -> RowType:
        held = {}
        for j, row in enumerate(reversed(downwards)):
            for inclusion in row:
                (x, y), radius = inclusion.position, inclusion.shape.bounding_radius
                # A row is infinite, so a site may move along it by whole periods.
                site = (
                    math.remainder(x + j * shift, 1),
                    y + j * height - middle,
                    radius,
                    least_radius(inclusion.shape),
                )
                number = sites.setdefault(tuple(round(value, _DECIMALS) for value in site), len(sites))
                held[number] = inclusion.scatterer
        return RowType(tuple(held), tuple(held.values()))

    def stack(side: int) -> tuple[RowType, ...]:
        if (given := between[side]) is None:
            return (RowType((), (), is_barrier=True),)
        whole = [*given, *[crystals[1 - side]] * (-len(given) % group)]
        return tuple(kind(whole[start : start + group]) for start in range(0, len(whole), group))

    bulk, stacks = (kind([crystals[0]] * group), kind([crystals[1]] * group)), (stack(0), stack(1))
    circles = np.array(list(sites)).reshape(-1, 4)
    placed = circles[:, :2], circles[:, 2], circles[:, 3]
    return Rows(
        lattice, group, group * shift, group * height, overlap, middle, *placed, bulk, stacks, degree_for(tolerance)
    )
