"""Where a gap's valley lies, and which wavevectors belong to it."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._gaps.surrogate import QUADRATIC
from .._geometry.lattice import Lattice
from .._modes.states import ModeFinder
from .._types import Floats

# A valley is placed to about this, on a cell of unit area. Wavevectors nearer than this are taken to be the same.
SAME_POINT = 2e-3

_GRID, _MOST_STARTS, _MOST_STENCILS = 24, 6, 80


def least_direct_gap(finder: ModeFinder, gap: int) -> Floats:
    """A wavevector at which bands `gap` and `gap` + 1 come closest."""
    basis = finder.frame.lattice.reciprocal.reduced.vectors
    grid = np.moveaxis(np.mgrid[:_GRID, :_GRID], 0, -1) @ basis / _GRID
    half = np.diff(finder.omega(grid[: _GRID // 2 + 1].reshape(-1, 2), gap - 1, gap + 1)).reshape(-1, _GRID)
    direct = np.concatenate([half, np.roll(half[-2:0:-1, ::-1], 1, axis=1)])  # Ω(−κ) = Ω(κ).
    around = np.min([np.roll(direct, shift, (0, 1)) for shift in itertools.product((-1, 0, 1), repeat=2)], axis=0)
    dips = np.argwhere((direct <= around)[: len(half)])
    dips = dips[np.argsort(direct[tuple(dips.T)], kind="stable")[:_MOST_STARTS]]
    best, least = grid[tuple(dips.T)], direct[tuple(dips.T)]
    centre, radius = best.copy(), np.full(len(best), np.hypot(*basis.T).max() / _GRID / 2)
    for _ in range(_MOST_STENCILS):
        if not len(active := np.flatnonzero(radius > SAME_POINT / 20)):
            break
        points = centre[active, None] + radius[active, None, None] * QUADRATIC.stencil
        pairs = finder.omega(points.reshape(-1, 2), gap - 1, gap + 1).reshape(len(active), -1, 2)
        widths = pairs[..., 1] - pairs[..., 0]
        lowest, better = widths.argmin(axis=1), widths.min(axis=1) < least[active]
        best[active[better]], least[active[better]] = points[better, lowest[better]], widths.min(axis=1)[better]
        step = QUADRATIC.summits(QUADRATIC.fit(pairs), np.zeros(len(active)), QUADRATIC.stencil[lowest])
        stride = np.hypot(*step.T)
        centre[active] += radius[active, None] * step
        radius[active] *= np.where(better & (stride > 0.99 * QUADRATIC.reach), 1.3, np.clip(stride / 2, 0.2, 0.7))
    return np.asarray(best[least.argmin()])


def conventional(zone: Lattice, valleys: Sequence[Floats]) -> tuple[int, int, Floats]:
    """Of these wavevectors and their negatives, the one in the first zone with κx > 0, or else κy > 0.

    Returns its place in the list, its sign, and the wavevector itself.
    """
    slack, options = SAME_POINT * zone.constant / (2 * np.pi), []
    for (place, valley), sign in itertools.product(enumerate(valleys), (1, -1)):
        folded = zone.fold(sign * valley)
        for image in folded + zone.points_within(2 * np.hypot(*folded) + slack):
            if np.hypot(*image) <= np.hypot(*folded) + slack:
                x, y = np.round(image / (2 * slack))
                options.append(((np.sign(x), y, x), place, sign, image))
    return max(options, key=lambda option: option[0])[1:]


def valley_region(zone: Lattice, valley: Floats) -> Floats:
    """The corners, anticlockwise, of the points nearer to the valley than to any copy of it or of −valley."""
    corners, size = zone.outline(), float(np.hypot(*zone.outline().T).max())
    for other in zone.fold(-2 * valley) + zone.points_within(3 * size):
        beyond = (corners - other / 2) @ other / np.hypot(*other)
        beyond[np.abs(beyond) < 1e-9 * size] = 0
        kept = []
        for k in range(len(corners)):
            if beyond[k - 1] * beyond[k] < 0:
                kept.append(corners[k] + (corners[k - 1] - corners[k]) * beyond[k] / (beyond[k] - beyond[k - 1]))
            if beyond[k] <= 0:
                kept.append(corners[k])
        corners = np.array(kept)
    return np.asarray(corners + valley)
