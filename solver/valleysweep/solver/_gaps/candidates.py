"""Picks the grid points from which a gap's edge could be climbed to."""

from dataclasses import dataclass

import numpy as np

from .._types import Flags, Floats, Integers
from .grid import Survey

LOWER, UPPER = 0, 1

_NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (-1, 0), (0, -1), (-1, -1), (-1, 1)])
# Between grid points a band is taken to be at most this many times as steep as it is anywhere on the grid. It is never
# steeper than 1.
_STEEPER = 2.0


@dataclass(frozen=True, eq=False)
class Starts:
    """One row for each local search."""

    design: Integers
    gap: Integers
    """Counted from 0, as is its lower band."""
    side: Integers
    """LOWER seeks the top of the band below the gap, and UPPER the bottom of the band above."""
    wavevector: Floats
    omega: Floats
    """Both bands there. Shape (search, 2)."""


def starts_from(grid: Survey) -> Starts:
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
    peak = height >= around.max(axis=0)
    rival = height + headroom >= height.max(axis=(1, 2), keepdims=True)
    row, i, j, side = np.nonzero((peak | pinch) & rival & grid.irreducible[design][..., None])
    return Starts(design[row], gap[row], side, grid.wavevectors[i, j], pair[row, i, j])
