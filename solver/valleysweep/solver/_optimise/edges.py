"""A gap's edges as the greatest and least of two bands on a finite set of wavevectors, where each is smooth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._bloch.batch import Batch
from .._bloch.order import grouped
from .._bloch.spectrum import Requests, Spectrum
from .._convergence import Accuracy
from .._errors import SolverError
from .._gaps.bound import SIGNS
from .._gaps.search import GapSearch
from .._geometry.cell import Cell
from .._geometry.symmetry import symmetries
from .._model import Model
from .._types import Floats, Integers
from .slopes import slopes_of

# Sixths of the reciprocal cell hold the symmetric points of every lattice.
_GRID = 6
# Roots are bracketed to this precision and interpolated far more closely, so they can be differenced.
_PRECISION = 1e-7
# A point whose band starts further than this from the edge, in log Ω, is left out until it becomes an edge.
_DEEP = 0.3
# A band that is further from the edge than this cannot reach it in one step, and is given the edge's own slope.
_NEAR = 0.1
# Bands that agree to this at a cell's points are taken to be images of each other.
_SAME = 1e-8


@dataclass(frozen=True, eq=False)
class TrueEdges:
    """A gap's edges over the whole zone. For a closed gap, two points at which its bands overlap or touch."""

    omega: Floats
    """Lower and upper, in the cell's own units."""
    shares: Floats
    """Where each lies, as κ·α/2π."""
    accuracy: Accuracy

    @property
    def relative(self) -> float:
        """Negative if the bands overlap."""
        return float(np.diff(self.omega)[0] / self.omega.mean())


def true_edges(cell: Cell, gap: int, model: Model) -> TrueEdges:
    return edges_up_to(cell, gap, model)[-1]


@lru_cache(maxsize=16)
def edges_up_to(cell: Cell, gap: int, model: Model) -> list[TrueEdges]:
    """The edges of gaps 1 to `gap`."""
    (group,) = grouped([cell], gap + 1, model)
    own = [symmetry.matrix for symmetry in symmetries(cell) if symmetry.image(cell.mask) == cell.mask]
    edges, length = GapSearch(group, [own], model.tolerance).edges, group.spectrum.batch.frame.length
    if edges.failed[0]:
        raise SolverError("a band could not be confirmed by its count")
    omega, shares = edges.height * SIGNS / length, edges.wavevector / length @ cell.lattice.vectors.T / (2 * math.pi)
    return [TrueEdges(*each, group.accuracy[0]) for each in zip(omega, shares, strict=True)]


class EdgePoints:
    """Each *point* is a wavevector and a side of the gap: 0 for the band below it, and 1 for the band above.

    Its *height* is that band's log Ω, in the units of a cell of unit area.
    """

    def __init__(self, cell: Cell, gap: int, model: Model, known: Sequence[TrueEdges]) -> None:
        """`known` are the edges of some earlier cells, and then of this one, which gives the order."""
        self.gap, self._model, self.order = gap, model, known[-1].accuracy.order
        grid = np.mgrid[: _GRID // 2 + 1, :_GRID].reshape(2, -1).T / _GRID @ cell.lattice.reciprocal.reduced.vectors
        on_grid = np.repeat(grid @ cell.lattice.vectors.T / (2 * math.pi), 2, axis=0)
        self._shares = np.vstack([on_grid, *(edges.shares for edges in known)])
        self.sides: Integers = np.tile([0, 1], len(grid) + len(known))
        self._guess = known[-1].omega[self.sides] * math.sqrt(cell.lattice.area)
        self._keep_distinct(self.heights(cell), len(on_grid))

    def _keep_distinct(self, heights: Floats, on_grid: int) -> None:
        """Drop those of the first `on_grid` points that are far from the edge, or are symmetry images of others."""
        depths = self._depths(heights)
        by_height = np.lexsort((depths, self.sides))
        is_new = np.diff((depths + self.sides)[by_height], prepend=np.inf) ** 2 > _SAME**2
        kept = by_height[(is_new & (depths[by_height] < _DEEP)) | (by_height >= on_grid)]
        self._shares, self.sides, self._guess = self._shares[kept], self.sides[kept], self._guess[kept]

    def _depths(self, heights: Floats) -> Floats:
        """The distance in log Ω from each point's band to the gap's edge."""
        return np.asarray(np.abs(heights - ends_of(heights, self.sides)[self.sides]))

    def _wavevectors(self, cell: Cell) -> Floats:
        return np.asarray(self._shares @ cell.lattice.reciprocal.vectors * math.sqrt(cell.lattice.area))

    def _spectrum(self, cell: Cell) -> Spectrum:
        return Spectrum(
            Batch.of([cell], self._model.tolerance),
            self._model.name,
            self.order,
            1.15 * self._guess.max() + 0.3,
            _PRECISION,
        )

    def heights(self, cell: Cell) -> Floats:
        """The constant mode, at Ω = 0, is given a height too low to matter."""
        self._guess = self._omega(cell, np.arange(len(self.sides)), 0.02)
        return np.asarray(np.log(np.maximum(self._guess, 1e-3)))

    def _omega(self, cell: Cell, points: Integers, doubt: float) -> Floats:
        guess, rows = self._guess[points, None], np.arange(len(points))
        requests = Requests(rows, 0 * rows, self.gap - 1 + self.sides[points, None], guess, doubt * (guess + 1))
        omega = self._spectrum(cell).bracket(self._wavevectors(cell)[points], requests).omega[:, 0]
        if np.isnan(omega).any():
            raise SolverError("a band could not be confirmed by its count")
        return omega

    def slopes(self, cell: Cell, heights: Floats, moved: Sequence[Cell], steps: Floats) -> Floats:
        """The gradients of the heights, of shape (point, value). `moved` are the cells after a step in each value."""
        self._guess, depths = np.exp(heights), self._depths(heights)
        near, spectrum = np.flatnonzero(depths < _NEAR), self._spectrum(cell)
        exact, here = slopes_of(spectrum, self._wavevectors(cell)[near], self._guess[near]), _scaled(cell)
        slopes = np.empty((len(heights), len(moved)))
        for value, (other, step) in enumerate(zip(moved, steps, strict=True)):
            there = _scaled(other)
            change = exact.radii @ (there.radii - here.radii)
            change += (exact.positions * (there.positions - here.positions)).sum(axis=(1, 2))
            # Shapes, and a change of the lattice's shape or of a material, take differences of the bands themselves.
            if len(rest := np.flatnonzero(np.isnan(change) | (not there.is_like(here)))):
                change[rest] = np.log(self._omega(other, near[rest], abs(step))) - heights[near[rest]]
            slopes[near, value] = change / step
        far, at_edges = depths >= _NEAR, places_of_ends(heights, self.sides)
        slopes[far] = slopes[at_edges[self.sides[far]]]
        return slopes


def places_of_ends(heights: Floats, sides: Integers) -> Integers:
    """The indices of the greatest height below the gap and of the least above it."""
    return np.array([np.where(sides == 0, heights, -np.inf).argmax(), np.where(sides == 1, heights, np.inf).argmin()])


def ends_of(heights: Floats, sides: Integers) -> Floats:
    return np.asarray(heights[places_of_ends(heights, sides)])


@dataclass(frozen=True, eq=False)
class _ScaledCell:
    """A cell, scaled to unit area."""

    lattice: Floats
    positions: Floats
    radii: Floats
    materials: list[object]

    def is_like(self, other: "_ScaledCell") -> bool:
        return self.materials == other.materials and np.abs(self.lattice - other.lattice).max() < 1e-13


def _scaled(cell: Cell) -> _ScaledCell:
    length = math.sqrt(cell.lattice.area)
    lattice, positions, radii = (np.array(each) / length for each in (cell.lattice.vectors, cell.positions, cell.radii))
    return _ScaledCell(lattice, positions, radii, [material.in_units(length) for material in cell._made_of])
