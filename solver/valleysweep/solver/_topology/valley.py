"""Where a gap's valley lies, and which wavevectors belong to it: the region of methods.md (7.5)."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._geometry.lattice import Lattice
from .._modes.states import ModeFinder
from .._types import Floats

# A valley is placed to about this, on a cell of unit area. Wavevectors nearer than this are taken to be the same.
SAME_POINT = 2e-3

# The search starts from the deepest few minima on a grid with this many steps a side. The last number limits the
# iterations, and is reached only by a search that has stalled.
_GRID, _MOST_STARTS, _MOST_STENCILS = 24, 6, 80

# Each band has a kink at a cone, but the square of their difference is smooth. A quadratic is fitted to it on this
# stencil, which is turned off the symmetry lines of the usual lattices, and is trusted to twice its radius.
_STENCIL = np.append(0, np.exp(1j * (0.2 + np.pi * np.arange(6) / 3))).view(float).reshape(-1, 2)
_REACH = 2.0
_RIM = _REACH * np.exp(2j * np.pi * np.arange(360) / 360).view(float).reshape(-1, 2)


def least_direct_gap(finder: ModeFinder, gap: int) -> Floats:
    """A wavevector at which bands `gap` and `gap` + 1 come closest."""
    basis = finder.frame.lattice.reciprocal.reduced.vectors
    best, bands = _deepest_dips(finder, gap, basis)
    least = bands[:, 1] - bands[:, 0]
    centre = best.copy()
    radius = np.full(len(best), np.hypot(*basis.T).max() / _GRID / 2)
    for _ in range(_MOST_STENCILS):
        active = np.flatnonzero(radius > SAME_POINT / 20)
        if not len(active):
            break
        # Solve on a stencil around each minimum, and keep the narrowest direct gap seen so far.
        points = centre[active, None] + radius[active, None, None] * _STENCIL
        guess, spread = (
            np.repeat(each, len(_STENCIL), axis=0) for each in (bands[active], radius[active, None] / [3, 3])
        )
        pairs = finder.omega(points.reshape(-1, 2), gap - 1, gap + 1, (guess, spread)).reshape(len(active), -1, 2)
        widths = pairs[..., 1] - pairs[..., 0]
        lowest, narrowest = widths.argmin(axis=1), widths.min(axis=1)
        better = narrowest < least[active]
        best[active[better]] = points[better, lowest[better]]
        least[active[better]], bands[active[better]] = narrowest[better], pairs[better, lowest[better]]

        # Move to the minimum of the quadratic. The stencil grows while the gap keeps falling, and otherwise shrinks.
        step = np.array([_floor_of(squares) for squares in widths**2])
        stride = np.hypot(*step.T)
        running = better & (stride > 0.99 * _REACH)
        centre[active] += radius[active, None] * step
        radius[active] *= np.where(running, 1.3, np.clip(stride / 2, 0.2, 0.7))
    return np.asarray(best[least.argmin()])


def _floor_of(values: Floats) -> Floats:
    """The minimum, within the trust radius, of the quadratic through these values on the stencil."""
    x, y = _STENCIL.T
    _, *slope, xx, xy, yy = np.linalg.lstsq(np.column_stack([x**0, x, y, x * x / 2, x * y, y * y / 2]), values)[0]
    bending = np.array([(xx, xy), (xy, yy)])
    if xx > 0 and xx * yy > xy**2 and np.hypot(*(floor := -np.linalg.solve(bending, slope))) < _REACH:
        return np.asarray(floor)
    return np.asarray(_RIM[np.argmin(_RIM @ slope + (_RIM @ bending * _RIM).sum(axis=1) / 2)])


def _deepest_dips(finder: ModeFinder, gap: int, basis: Floats) -> tuple[Floats, Floats]:
    """The wavevectors of the least local minima of the direct gap on half of a grid, and both bands there."""
    grid = np.moveaxis(np.mgrid[:_GRID, :_GRID], 0, -1) @ basis / _GRID
    rows = _GRID // 2 + 1
    pairs = finder.omega(grid[:rows].reshape(-1, 2), gap - 1, gap + 1)
    solved = np.diff(pairs).reshape(rows, _GRID)
    # Ω(−κ) = Ω(κ), so point (i, j) of the other half is point (−i, −j) of this one.
    other_half = solved[np.ix_(_GRID - np.arange(rows, _GRID), -np.arange(_GRID))]
    direct_gap = np.concatenate([solved, other_half])

    around = [np.roll(direct_gap, shift, (0, 1)) for shift in itertools.product((-1, 0, 1), repeat=2)]
    is_dip = direct_gap <= np.min(around, axis=0)
    i, j = np.nonzero(is_dip[:rows])
    deepest = np.argsort(direct_gap[i, j], kind="stable")[:_MOST_STARTS]
    return grid[i, j][deepest], pairs.reshape(rows, _GRID, 2)[i, j][deepest]


def conventional(zone: Lattice, valleys: Sequence[Floats]) -> tuple[int, int, Floats]:
    """Choose, among these wavevectors and their negatives, the one in the first zone with κx > 0, or else κy > 0.

    Returns its index in the list, its sign, and the wavevector itself.
    """
    slack = SAME_POINT * zone.constant / (2 * np.pi)
    options = []
    for (place, valley), sign in itertools.product(enumerate(valleys), (1, -1)):
        folded = zone.fold(sign * valley)
        distance = np.hypot(*folded)
        # On the zone's edge, a valley has several images that are equally near to Γ.
        for image in folded + zone.points_within(2 * distance + slack):
            if np.hypot(*image) <= distance + slack:
                x, y = np.round(image / (2 * slack))
                preference = (np.sign(x), y, x)
                options.append((preference, place, sign, image))
    _, place, sign, image = max(options, key=lambda option: option[0])
    return place, sign, image


def valley_region(zone: Lattice, valley: Floats) -> Floats:
    """The corners, anticlockwise, of the points nearer to the valley than to any copy of it or of −valley."""
    # The valley's own copies bound one Brillouin zone around it. Each copy of −valley then cuts off a part of that.
    corners = zone.outline()
    size = float(np.hypot(*corners.T).max())
    for partner in zone.fold(-2 * valley) + zone.points_within(3 * size):
        corners = _nearer_to_origin(corners, partner, slack=1e-9 * size)
    return np.asarray(corners + valley)


def _nearer_to_origin(corners: Floats, other: Floats, slack: float) -> Floats:
    """The part of a convex polygon that is nearer to the origin than to `other`."""
    # How far each corner lies beyond the bisector.
    beyond = (corners - other / 2) @ other / np.hypot(*other)
    beyond[np.abs(beyond) < slack] = 0
    kept = []
    for k, corner in enumerate(corners):
        crosses = beyond[k - 1] * beyond[k] < 0
        if crosses:
            kept.append(corner + (corners[k - 1] - corner) * beyond[k] / (beyond[k] - beyond[k - 1]))
        if beyond[k] <= 0:
            kept.append(corner)
    return np.array(kept)
