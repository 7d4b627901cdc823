"""Picks the points from which a gap's edge could be climbed to."""

import numpy as np

from .._types import Flags, Floats
from .grid import Survey
from .searches import LOWER, PINCH, UPPER, Edges, Searches

_NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (-1, 0), (0, -1), (-1, -1), (-1, 1)])
# Between grid points a band is taken to be at most this many times as steep as it is anywhere on the grid. It is never
# steeper than 1.
_STEEPER = 2.0
# A dip is sharp if its floor is below this share of its rise over one step.
_SHARP = 0.1
# In steps of the grid: how far apart two doubtful searches must end to be followed up apart, and the most that either
# could gain.
_NEIGHBOURHOOD = 0.25


def starts_from(grid: Survey) -> Searches:
    """Every extremum on the grid that may rival the best, and every pinch between the bands that may hide one."""
    design, gap = np.nonzero(~grid.overlapping & ~grid.failed[:, None])
    pair = np.stack([grid.omega[design, :, :, gap], grid.omega[design, :, :, gap + 1]], axis=-1)
    height = pair * [1, -1]
    distances = np.hypot(*(_NEIGHBOURS @ grid.steps).T)
    around = np.array([np.roll(height, tuple(shift), axis=(1, 2)) for shift in _NEIGHBOURS])
    slopes = np.abs(around - height).max(axis=(2, 3), keepdims=True, initial=0.0) / distances[:, None, None, None, None]
    # What a band can gain within one step of a grid point.
    headroom = np.minimum(_STEEPER * slopes.max(axis=0), 1.0) * distances[:2].max()

    # The direct gap is −height.sum(). Where it is narrow, both bands bend more sharply than the grid can show.
    closeness = height.sum(axis=-1, keepdims=True)
    pinch: Flags = (closeness >= around.sum(axis=-1, keepdims=True).max(axis=0)) & (-closeness < 2 * headroom)
    pinch |= _nearly_cross(closeness**2, axis=1) | _nearly_cross(closeness**2, axis=2)
    peak = height >= around.max(axis=0)
    rival = height + headroom >= height.max(axis=(1, 2), keepdims=True)
    starts = np.concatenate([peak, (pinch & rival).any(axis=-1, keepdims=True)], axis=-1)
    starts[..., :PINCH] &= rival
    row, i, j, goal = np.nonzero(starts & grid.irreducible[design][..., None])
    return Searches(
        design[row], gap[row], goal, grid.wavevectors[i, j], pair[row, i, j], np.full((len(row), 2), np.nan)
    )


def _nearly_cross(square: Floats, axis: int) -> Flags:
    """Where the squared direct gap dips almost to zero between neighbours along an axis, by the parabola through them.

    Bands may nearly cross all along a curve, and a stretch of it may hold no point that is lower than all round it.
    """
    before, after = np.roll(square, 1, axis), np.roll(square, -1, axis)
    slope, bend = (after - before) / 2, (after + before) / 2 - square
    return np.asarray((np.abs(slope) <= bend) & (square * bend - slope**2 / 4 < _SHARP * bend**2))


def crossed_starts(ends: Searches, edges: Edges, step: float) -> Searches:
    """Where a search has come upon a narrow place that the grid could not show, either band may have an extremum.

    No band is steeper than 1. So within about the direct gap of such a place both are smooth, and gain no more than it.
    """
    both = ends.seeking(LOWER) + ends.seeking(UPPER)
    gain = np.where(np.tile(ends.goal == PINCH, 2) & (both.direct_gap < step), both.direct_gap, 0.0)
    rivals = both[(both.height + gain >= edges.height(both)) & edges.undecided(both)]
    direct, height, reached = rivals.direct_gap, rivals.height, ends.height
    unvisited = [
        not (reached[_near(ends, rivals, row, direct[row])] >= height[row]).any() for row in range(len(rivals))
    ]
    return rivals[np.array(unvisited, bool)]


def doubtful_starts(ends: Searches, edges: Edges, step: float) -> Searches:
    """Of searches that ended in doubt, the best of each neighbourhood. A pinch in doubt stands for both edges."""
    pinches = ends[ends.goal == PINCH]
    both = ends[ends.goal != PINCH] + pinches.seeking(LOWER) + pinches.seeking(UPPER)
    rivals = both[(both.height + _NEIGHBOURHOOD * step >= edges.height(both)) & edges.undecided(both)]
    chosen = np.zeros(len(rivals), bool)
    for row in np.argsort(-rivals.height, kind="stable"):
        chosen[row] = not chosen[_near(rivals, rivals, row, _NEIGHBOURHOOD * step)].any()
    return rivals[chosen]


def _near(searches: Searches, others: Searches, row: int, distance: float) -> Flags:
    """Those with the same aim as one of the others, and within a distance of it."""
    alike = (searches.design == others.design[row]) & (searches.gap == others.gap[row])
    alike &= searches.goal == others.goal[row]
    alike[alike] = np.hypot(*(searches.wavevector[alike] - others.wavevector[row]).T) <= distance
    return np.asarray(alike)
