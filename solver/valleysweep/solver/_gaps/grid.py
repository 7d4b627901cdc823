"""Bands on a grid over the whole zone, solved on each design's irreducible part alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._bloch.order import Group
from .._bloch.spectrum import Requests
from .._types import Flags, Floats, Integers

# The coarsest grid has six steps a side, so that it holds the zone's corners and the middles of its edges.
_COARSEST = 6
# It is halved twice for up to this many bands, and once more for each fourfold: higher bands have finer features.
_BANDS_ON_USUAL_GRID = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """The finest grid. Bands that matter to no gap which may still be open are NaN on part of it."""

    wavevectors: Floats
    """Shape (m, n, 2)."""
    steps: Floats
    """The two steps of the grid, as rows."""
    omega: Floats
    """Shape (design, m, n, band)."""
    irreducible: Flags
    """One point of each set that symmetry makes equal. Shape (design, m, n)."""
    overlapping: Flags
    """The gaps whose bands are already seen to overlap. Shape (design, gap)."""
    failed: Flags
    """The designs with a root that was not confirmed."""


def survey(group: Group, point_groups: Sequence[Sequence[Floats]], tolerance: float) -> Survey:
    """Refine a grid level by level, dropping each band once it overlaps both of its neighbours."""
    basis = group.spectrum.batch.frame.lattice.reciprocal.reduced.vectors
    designs, count = group.typical.shape
    lengths = np.hypot(*basis.T)
    coarse = 2 * np.maximum(1, np.round(_COARSEST / 2 * np.sqrt(lengths / lengths[::-1]))).astype(int)
    halvings = 2 + max(0, math.ceil(math.log(count / _BANDS_ON_USUAL_GRID, 4)))

    overlapping, failed = np.zeros((designs, count - 1), bool), np.zeros(designs, bool)
    omega = np.broadcast_to(group.typical[:, None, None], (designs, *coarse, count)).copy()
    spread, steepness, fresh = np.full_like(omega, 0.3), np.full_like(omega, np.nan), np.ones(coarse, bool)
    for level in range(halvings + 1):
        if level:
            (omega, spread, fresh), (steepness, _, _) = _halved(omega), _halved(steepness)
        shape = coarse * 2**level
        steps = basis / shape[:, None]
        wavevectors = np.moveaxis(np.mgrid[: shape[0], : shape[1]], 0, -1) @ steps
        first_equal = _first_equal_points(steps, shape, point_groups)
        irreducible = first_equal == np.arange(shape.prod())
        open_gaps = ~overlapping & ~failed[:, None]
        wanted = np.pad(open_gaps, ((0, 0), (0, 1))) | np.pad(open_gaps, ((0, 0), (1, 0)))

        flat, errors, steep = (values.reshape(designs, -1, count) for values in (omega, spread, steepness))
        flat[:, fresh.ravel()] += np.where(wanted, 0.0, np.nan)[:, None]
        point, design = np.nonzero((irreducible & fresh.ravel() & wanted.any(axis=1, keepdims=True)).T)
        every_band = np.broadcast_to(np.arange(count), (len(point), count))
        requests = Requests(point, design, every_band, *(hint[design, point] for hint in (flat, errors, steep)))
        flat[design, point], steep[design, point] = group.spectrum.solve(wavevectors.reshape(-1, 2), requests)
        flat, steep = (np.take_along_axis(values, first_equal[..., None], axis=1) for values in (flat, steep))
        failed |= (np.isnan(flat).any(axis=1) & wanted).any(axis=1)
        overlapping |= flat.max(axis=1)[:, :-1] > flat.min(axis=1)[:, 1:] * (1 + tolerance)
        omega, steepness = flat.reshape(omega.shape), steep.reshape(omega.shape)
    return Survey(wavevectors, steps, omega, irreducible.reshape(designs, *shape), overlapping, failed)


def _halved(omega: Floats) -> tuple[Floats, Floats, Flags]:
    """A grid twice as fine with guesses at its new points, the likely error of those, and which points are new."""
    spread = np.zeros_like(omega)
    for axis in (1, 2):
        linear = (omega + np.roll(omega, -1, axis)) / 2
        cubic = (linear - (np.roll(omega, 1, axis) + np.roll(omega, -2, axis)) / 2) / 8
        omega = _interleaved(omega, linear + cubic, axis)
        spread = _interleaved(spread, spread + np.abs(cubic) / 3, axis)
    fresh = np.ones(omega.shape[1:3], bool)
    fresh[::2, ::2] = False
    return omega, spread + 1e-4, fresh


def _interleaved(even: Floats, odd: Floats, axis: int) -> Floats:
    shape = list(even.shape)
    shape[axis] *= 2
    return np.stack([even, odd], axis=axis + 1).reshape(shape)


def _first_equal_points(steps: Floats, shape: Integers, point_groups: Sequence[Sequence[Floats]]) -> Integers:
    """For each design and grid point, the first point that a symmetry or time reversal takes it to."""
    points = np.mgrid[: shape[0], : shape[1]].reshape(2, -1).T
    to_steps = np.linalg.inv(steps)
    images: dict[int, Integers] = {}
    for matrix in {id(matrix): matrix for matrices in point_groups for matrix in matrices}.values():
        action = steps @ matrix.T @ to_steps
        # On a grid of unequal sides, a symmetry may take points off the grid. It then goes unused.
        whole = np.round(action).astype(np.int64)
        fits = np.allclose(action, whole, atol=1e-6)
        moved = points @ whole if fits else points
        images[id(matrix)] = np.min(
            [np.ravel_multi_index(tuple(s * moved.T), tuple(shape), "wrap") for s in (1, -1)], 0
        )
    return np.array([np.min([images[id(matrix)] for matrix in matrices], axis=0) for matrices in point_groups])
