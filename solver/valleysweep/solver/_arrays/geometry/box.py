"""Places the rods of some arrays on one rectangular grid of compact cells, on which coupling is a convolution.

A cell of the grid has the *sites* of all the arrays' cells, and any that shifted rods need. A layout says what stands
on each: a scatterer, or nothing.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._geometry.contact import least_radius
from ..._geometry.inclusion import Scatterer
from ..._geometry.lattice import SAME_LENGTH, Lattice
from ..._types import Flags, Floats, Integers
from .anchors import Anchors, anchored, least_spacings
from .array import Array

ABSENT = 0

# A skewed basis is kept only if it makes the grid this many times smaller, as it does for a strip along its own axis.
_WORTH_SKEW = 3

# A side is lengthened by up to this share, so that it halves evenly for longer and blocks have fewer shapes.
_PADDING = 0.07


class Box:
    """The grid. An inclusion that is given outside its own cell is assigned to the grid cell in which it lies."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        lattice, origins = arrays[0].cell.lattice, np.concatenate([array.origins for array in arrays])
        given, reduced = (_cells_spanned(basis, origins) for basis in (lattice, lattice.reduced))
        self.lattice = lattice if _WORTH_SKEW * given < reduced else lattice.reduced
        self._to_steps = np.linalg.inv(self.lattice.vectors)
        own = self._sites([place for array in arrays for cell in array.cells for place in cell.positions])
        anchors, further = anchored(arrays, own)
        self.arrays, self._anchors = arrays, dict(zip(arrays, anchors, strict=True))
        self.positions = self._sites([*map(tuple, own), *map(tuple, further)]) if len(further) else own
        self.scatterers: list[Scatterer] = list(
            dict.fromkeys(scatterer for array in arrays for scatterer in array._rods.scatterers)
        )
        """The distinct scatterers, which a layout numbers from 1."""
        self._numbers = {scatterer: number for number, scatterer in enumerate(self.scatterers, 1)}
        self._next_content = 1 + len(self.scatterers)
        self._places: dict[Array, tuple[Integers, Integers, Integers]] = {}
        self._contents: dict[Array, Integers] = {}
        steps = np.round(origins @ self._to_steps).astype(np.int64)
        shifts = np.concatenate([self._homes(each.positions)[1] for each in anchors])
        self._low = steps.min(axis=0) + shifts.min(axis=0)
        columns, rows = (steps.max(axis=0) + shifts.max(axis=0) - self._low + 1).tolist()
        self.shape = (_padded(columns), _padded(rows))

    def _sites(self, given: list[tuple[float, float]]) -> Floats:
        positions = np.array(list(dict.fromkeys(given)))
        same = np.abs(self.lattice.fold(positions[:, None] - positions)).max(axis=-1) <= self._slack
        positions = positions[same.argmax(axis=1) == np.arange(len(positions))]
        # Folding about the middle of the cluster keeps together what is given together.
        places = positions @ self._to_steps
        turns = np.exp(2j * np.pi * places).sum(axis=0)
        middle = np.where(np.abs(turns) > 1e-6, np.angle(turns) / (2 * np.pi), 0.0)
        return np.asarray(positions - np.round(places - middle) @ self.lattice.vectors)

    @property
    def _slack(self) -> float:
        return SAME_LENGTH * self.lattice.constant / 100

    def _homes(self, positions: Floats) -> tuple[Integers, Integers]:
        """Each position's site, and the step to it from that site in the same cell."""
        steps = (positions[:, None] - self.positions) @ self._to_steps
        site = np.abs(steps - np.round(steps)).max(axis=-1).argmin(axis=1)
        return site, np.round(steps[np.arange(len(site)), site]).astype(np.int64)

    def anchors(self, array: Array) -> Anchors:
        return self._anchors[array]

    @cached_property
    def has_shifts(self) -> bool:
        """Whether any rod stands off its site."""
        return any(anchors.shifts.any() for anchors in self._anchors.values())

    @cached_property
    def has_blocks(self) -> bool:
        """Whether any rod is not a circle."""
        return any(array._rods.has_blocks for array in self.arrays)

    def places(self, array: Array) -> tuple[Integers, Integers, Integers]:
        """The grid's (i, j, site) of each of an array's rods."""
        if array not in self._places:
            anchors = self._anchors[array]
            sites, shifts = self._homes(anchors.positions)
            steps = np.round(array.origins @ self._to_steps).astype(np.int64)
            i, j = (steps[array._inclusions.step[array._rods.places]] + shifts[anchors.entry] - self._low).T
            self._places[array] = i, j, sites[anchors.entry]
        return self._places[array]

    def layout(self, array: Array) -> Integers:
        """The number of the scatterer on each site, or `ABSENT`. Shape (i, j, site)."""
        layout = np.full((*self.shape, len(self.positions)), ABSENT)
        numbers = np.array([self._numbers[scatterer] for scatterer in array._rods.scatterers], np.int64)
        layout[self.places(array)] = numbers[array._rods.scatterer]
        return layout

    def contents(self, array: Array) -> Integers:
        """The layout, with a number of its own for each shifted rod, which no other rod in the box has."""
        if array not in self._contents:
            self._contents[array], shifted = self.layout(array), np.flatnonzero(self._anchors[array].shifts)
            where = tuple(index[shifted] for index in self.places(array))
            self._contents[array][where] = self._next_content + np.arange(len(shifted))
            self._next_content += len(shifted)
        return self._contents[array]

    @cached_property
    def used(self) -> Flags:
        """Whether any layout puts each scatterer on each site. Shape (1 + scatterer, site): row 0 is for nothing."""
        used = np.zeros((1 + len(self.scatterers), len(self.positions)), bool)
        for array in self.arrays:
            used[self.layout(array), np.arange(len(self.positions))] = True
        return used

    @property
    def occupied(self) -> Flags:
        """Whether any layout has a rod in each cell (i, j)."""
        return np.asarray(np.any([self.layout(array).any(axis=2) for array in self.arrays], axis=0))

    @cached_property
    def least_radii(self) -> Floats:
        """For each site, a length such that no two filled sites are closer than the sum of theirs."""
        if not self.has_shifts:
            radii = np.array([np.inf, *(least_radius(each.shape) for each in self.scatterers)])
            return np.asarray(np.where(self.used, radii[:, None], np.inf).min(axis=0))
        least = np.full(len(self.positions), np.inf)
        for array, anchors in self._anchors.items():
            np.minimum.at(least, self.places(array)[2], least_spacings(array, anchors) / 2)
        return least


def _cells_spanned(lattice: Lattice, origins: np.ndarray) -> float:
    return float((np.ptp(origins @ np.linalg.inv(lattice.vectors), axis=0) + 1).prod())


def _padded(side: int) -> int:
    unit = 1
    while -side % (2 * unit) <= _PADDING * side:
        unit *= 2
    return side + -side % unit
