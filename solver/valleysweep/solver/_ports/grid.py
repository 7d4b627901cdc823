"""An array's cells on a grid, in a basis in which each has six neighbours. Points are x + iy."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .._arrays.geometry.array import Array
from .._types import Complexes, Flags, Integers, as_complex

OUTSIDE, HOLE = -1, -2

# A line defect has up to this many missing rows between two cells. A wider opening is a part of the outside.
WIDEST_CHANNEL = 3

# Like defects, or missing cells, are a line defect if they reach at least this many cells in from the edge.
_SHALLOWEST_GUIDE = 4

# With an obtuse basis, these are the neighbours; and these two triangles of neighbours tile the plane.
_NEIGHBOURS = np.array([(1, 1, 0), (1, 1, 1), (0, 1, 1)])
_TRIANGLES = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]])


class CellGrid:
    """A *step* is a pair of whole numbers in that basis.

    A cell's *kind* is its index in the array's `cells`. Each line defect, whether of missing cells or of cells that
    have the same defects, is a further kind, so that its two sides are interfaces like any other.
    """

    def __init__(self, array: Array) -> None:
        first, second = array.cell.lattice.reduced.vectors
        basis = np.array([first, -second if first @ second > 0 else second])
        self.vectors, self._to_steps = as_complex(basis), np.linalg.inv(basis)
        self._to_array = np.round(basis @ np.linalg.inv(array.cell.lattice.vectors)).astype(np.int64)
        self.spacing = float(np.abs(self.vectors).max())
        """The length by which widths and distances are counted in cells."""
        self._middle = complex(*array.cell.middle)
        self.steps = np.round(array.origins @ self._to_steps).astype(np.int64)
        self._low = self.steps.min(axis=0) - 1
        self._numbers = np.full(self.steps.max(axis=0) + 2 - self._low, HOLE)
        self._numbers[*(self.steps - self._low).T] = np.arange(len(self.steps))
        missing = self._numbers == HOLE
        self._kinds = np.where(missing, HOLE, array.layout[self._numbers])
        outside = _joined_to_corner(missing & ~_between_cells(~missing))
        depth = ndimage.distance_transform_cdt(~outside, _NEIGHBOURS)
        for kind, alike in enumerate([missing & ~outside, *self._like_defects(array)], len(array.cells)):
            self._kinds[_leading_inwards(alike, depth)] = kind
        self._kinds[_joined_to_corner(self._kinds == HOLE)] = OUTSIDE
        self.in_line_defect: Flags = self.kinds(self.steps) >= len(array.cells)
        """Whether each of the array's cells belongs to a line defect."""

    def _like_defects(self, array: Array) -> Iterator[Flags]:
        """Each set of cells whose defects make them alike, as flags on the grid."""
        if len(array.defects) < _SHALLOWEST_GUIDE:
            return
        inclusions, cells = array._without_disorder()._inclusions, defaultdict(list)
        for cell in np.unique(inclusions.step[inclusions.flawed]).tolist():
            own = slice(*inclusions.step.searchsorted([cell, cell + 1]))
            solid = inclusions.solid[own]
            parts = inclusions.letters[own], inclusions.radii[own][solid], inclusions.shifts[own][solid]
            shapes = map(inclusions.shape, own.start + np.flatnonzero(solid)) if inclusions.has_shapes else ()
            kind = array.layout[cell] if solid.any() else None
            cells[kind, *(part.tobytes() for part in parts), *shapes].append(cell)
        yield from (np.isin(self._numbers, alike) for alike in cells.values() if len(alike) >= _SHALLOWEST_GUIDE)

    def numbers(self, steps: Integers) -> Integers:
        """Each cell's index in the array's `steps`, or a negative number where the array has no cell."""
        return self._at(self._numbers, steps)

    def kinds(self, steps: Integers) -> Integers:
        """The kind of cell at each step; or `OUTSIDE`, or `HOLE` where missing cells are enclosed."""
        return self._at(self._kinds, steps)

    def _at(self, grid: Integers, steps: Integers) -> Integers:
        within = np.clip(steps - self._low, 0, np.array(grid.shape) - 1)
        return np.asarray(grid[within[..., 0], within[..., 1]])

    def places(self, steps: Integers) -> Complexes:
        """The centres of the cells at these steps."""
        return np.asarray(steps @ self.vectors + self._middle)

    def step_of(self, vector: complex) -> Integers:
        """The step that is nearest to a vector."""
        return np.asarray(np.round([vector.real, vector.imag] @ self._to_steps), np.int64)

    def in_array_basis(self, steps: Integers) -> Integers:
        """The same cells as the array's own indices (i, j)."""
        return np.asarray(steps @ self._to_array)

    def around(self, distance: float) -> Integers:
        """The steps of a block that holds every place within this distance of a cell of the array."""
        reach = np.ceil(distance * np.hypot(*self._to_steps)).astype(np.int64)
        return np.asarray(np.indices(tuple(self._numbers.shape + 2 * reach)).reshape(2, -1).T + self._low - reach)

    def depth_beside(self, point: complex, way: complex) -> float:
        """The distance from a point to the outside, at right angles to the unit vector `way`, on the nearer side."""
        distances = np.arange(0, self.diameter, self.spacing / 4)
        places = (point - self._middle + 1j * way * np.outer([1, -1], distances))[..., None].view(float)
        outside = self.kinds(np.round(places @ self._to_steps).astype(np.int64)) == OUTSIDE
        return float(distances[outside.any(axis=0).argmax()])

    def interface_ends(self) -> Complexes:
        """The points half way between two unlike neighbours, wherever the outside borders on both."""
        corners = np.indices(self._numbers.shape).reshape(2, -1).T + self._low
        triangles = (corners[:, None, None] + _TRIANGLES).reshape(-1, 3, 2)
        kinds = self.kinds(triangles)
        low, middle, high = np.sort(kinds, axis=1).T
        ends = (low == OUTSIDE) & (middle >= 0) & (middle != high)
        return np.asarray((self.places(triangles[ends]) * (kinds[ends] >= 0)).sum(axis=1) / 2)

    def one_period(self, start: complex, period: Integers, half_width: float) -> Integers:
        """The steps of the cells that lie within `half_width` of a line from `start`, along its first `period`."""
        along = complex(period @ self.vectors)
        reach = np.ceil((abs(along) + half_width) * np.hypot(*self._to_steps)).astype(np.int64) + 1
        near = self.step_of(start - self._middle)
        steps = np.indices(tuple(2 * reach + 1)).reshape(2, -1).T - reach + near
        # The slack keeps rounding from taking both ends of a period, or neither.
        local = (self.places(steps) - start) / along + 1e-6
        return np.asarray(steps[(np.floor(local.real) == 0) & (np.abs(local.imag) * abs(along) <= half_width)])

    @property
    def diameter(self) -> float:
        """An upper bound on the length of any line through the array."""
        return float(np.abs(self.vectors) @ self._numbers.shape)


def _joined_to_corner(flags: Flags) -> Flags:
    """The flagged places that neighbours join to the grid's corner, which is always outside the array."""
    regions, _ = ndimage.label(flags, _NEIGHBOURS)
    return np.asarray(regions == regions[0, 0])


def _between_cells(present: Flags) -> Flags:
    """The places that have cells on both sides along a lattice direction, no more than a channel's width apart."""
    padded, line = np.pad(present, WIDEST_CHANNEL + 1), np.ones((1, WIDEST_CHANNEL + 1), bool)
    closed = [ndimage.binary_closing(padded, way) for way in (line, line.T, np.eye(line.size, dtype=bool))]
    inner = slice(WIDEST_CHANNEL + 1, -WIDEST_CHANNEL - 1)
    return np.asarray(np.any(closed, axis=0)[inner, inner])


def _leading_inwards(alike: Flags, depth: Integers) -> Flags:
    """Those connected sets of flagged places that border on the outside, and reach well in from it."""
    regions, _ = ndimage.label(alike, _NEIGHBOURS)
    # In a strip with only two rows on each side of a guide, a longer stretch of it makes up for the lack of depth.
    in_strip = np.flatnonzero(np.bincount(regions[alike & (depth == _SHALLOWEST_GUIDE - 1)]) >= _SHALLOWEST_GUIDE)
    guides = np.intersect1d(regions[alike & (depth == 1)], [*regions[alike & (depth >= _SHALLOWEST_GUIDE)], *in_strip])
    return np.isin(regions, guides)
