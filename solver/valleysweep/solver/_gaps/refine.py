"""Climbs from grid points to the true edges of gaps. All searches advance together, a stencil at a time."""

from dataclasses import dataclass

import numpy as np

from .._bloch.spectrum import Requests, Spectrum
from .._types import Flags, Floats, Integers
from .candidates import Starts
from .surrogate import STENCIL, TRUSTED, fit, predict, summits

# An edge is located to this share of the tolerance, so that the search adds little to the error of the order.
_SHARE_OF_TOLERANCE = 0.02
# A smooth peak takes three stencils and a cone six. A long, narrow and curved ridge takes dozens.
_MOST_STENCILS = 150
# A stencil shrinks by at most this factor at a time, so that the model's summit stays inside the next one.
_FASTEST_SHRINK = 8.0
# Third derivatives of the bands are taken to be below this, on a cell of unit area.
_BENDING = 4.0


@dataclass(frozen=True, eq=False)
class Edges:
    """The greatest of the band below each gap and the least of the band above. Arrays are (design, gap, side)."""

    omega: Floats
    wavevector: Floats
    unsettled: Flags
    """Where a search ran out of steps."""
    failed: Flags
    """The designs with a root that was not confirmed."""


def refine(spectrum: Spectrum, starts: Starts, gaps: int, step: float, tolerance: float) -> Edges:
    """Follow every start uphill until its edge stands still, or its gap is seen to be closed by overlap."""
    shape = (len(spectrum.batch), gaps, 2)
    heights, places, failed = np.full(shape, -np.inf), np.full((*shape, 2), np.nan), np.zeros(shape[0], bool)
    sign = np.where(starts.side, -1.0, 1.0)
    own_best = np.full(len(sign), -np.inf)
    best_place = starts.wavevector.copy()
    centre, radius = starts.wavevector.copy(), np.full(len(sign), step / 2)
    guess = np.repeat(starts.omega[:, None], len(STENCIL), axis=1)
    best_pair = starts.omega.copy()
    active = np.arange(len(sign))

    for _ in range(_MOST_STENCILS):
        if not len(active):
            break
        design, gap, side, h = starts.design[active], starts.gap[active], starts.side[active], radius[active]
        points = centre[active, None] + h[:, None, None] * STENCIL
        pairs = _solve_pairs(spectrum, points, design, gap, guess[active], h)
        failed[design[np.isnan(pairs).any(axis=(1, 2))]] = True
        pairs = np.nan_to_num(pairs)
        rows = np.arange(len(active))
        height = sign[active, None] * pairs[rows, :, side]
        top = height.argmax(axis=1)
        resolution = _SHARE_OF_TOLERANCE * tolerance * pairs[:, 0, 1]

        # Keep the best point of each search, and of each edge.
        gain = height[rows, top] - own_best[active]
        improved = active[gain > 0]
        own_best[improved], best_place[improved] = height[rows, top][gain > 0], points[rows, top][gain > 0]
        best_pair[improved] = pairs[rows, top][gain > 0]
        np.maximum.at(heights, (design, gap, side), own_best[active])
        leads = own_best[active] == heights[design, gap, side]
        places[design[leads], gap[leads], side[leads]] = best_place[active[leads]]

        models = fit(pairs)
        summit = summits(models, sign[active], STENCIL[top])
        promised = sign[active] * predict(models, summit[:, None])[rows, 0, side] - own_best[active]
        stride = np.hypot(*summit.T)
        # A stencil that found only lower ground was placed by a model that reached too far: go back, more carefully.
        misled = (gain < resolution / 10) & (promised < resolution / 10)
        stalled = gain <= 0
        new_radius = h * np.clip(np.where(stride > 0.99 * TRUSTED, 1.5, stride / 2), 1 / _FASTEST_SHRINK, 1.5)
        new_radius = np.minimum(np.where(stalled, np.minimum(new_radius, h / 2), new_radius), step / 2)
        new_centre = np.where(misled[:, None], best_place[active], centre[active] + h[:, None] * summit)
        ahead = (new_centre - centre[active])[:, None] + new_radius[:, None, None] * STENCIL
        guess[active] = predict(models, np.clip(ahead / h[:, None, None], -2 * TRUSTED, 2 * TRUSTED))

        # The stencil misplaces the summit by about h². That costs h² of height at a cone, and h⁴/gap on a rounded peak.
        misplaced = _BENDING * h**2
        direct_gap = best_pair[active, 1] - best_pair[active, 0]
        bias = np.minimum(misplaced, misplaced**2 / np.clip(direct_gap, 1e-300, 1.0))
        at_home = np.hypot(*(best_place[active] - centre[active]).T) <= 1.01 * h
        settled = (at_home & (promised < resolution) & (bias < resolution) & (gain < np.inf)) | (h < resolution)
        overlap = heights[design, gap].sum(axis=1) > tolerance * pairs[:, 0, 1]
        centre[active], radius[active] = new_centre, new_radius
        active = active[~(settled | overlap | failed[design])]

    unsettled = np.zeros(shape, bool)
    unsettled[starts.design[active], starts.gap[active], starts.side[active]] = True
    return Edges(np.where(np.isfinite(heights), heights * [1, -1], np.nan), places, unsettled, failed)


def _solve_pairs(
    spectrum: Spectrum, points: Floats, design: Integers, gap: Integers, guess: Floats, radius: Floats
) -> Floats:
    """Both bands of each search's gap at its points. Searches that ask at the same point share its table."""
    per_search = points.shape[1]
    distinct, point = np.unique(points[..., 0].ravel() + 1j * points[..., 1].ravel(), return_inverse=True)
    rows = np.argsort(point, kind="stable")
    search = rows // per_search
    requests = Requests(
        wavevector=point[rows],
        design=design[search],
        bands=gap[search, None] + np.arange(2),
        guess=guess.reshape(-1, 2)[rows],
        spread=np.repeat(radius[search, None] ** 2, 2, axis=1),
    )
    omega = np.empty((len(rows), 2))
    omega[rows] = spectrum.solve(np.column_stack([distinct.real, distinct.imag]), requests).omega
    return omega.reshape(guess.shape)
