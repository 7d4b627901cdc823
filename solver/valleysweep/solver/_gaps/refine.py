"""Climbs from grid points to the true edges of gaps. All searches advance together, a stencil at a time.

Quadratics on seven points find peaks and cones cheaply. Where two bands nearly cross along a curve, each has a sharp,
almost level ridge, on which a quadratic stalls. Those, and whatever else is left in doubt, are followed with sextics.
"""

import numpy as np

from .._bloch.spectrum import Spectrum
from .._types import Flags, Floats
from .candidates import crossed_starts, doubtful_starts
from .searches import PINCH, Edges, Searches
from .surrogate import QUADRATIC, SEXTIC

# A pinch only shows where to look, so it is enough to know its direct gap to this share.
_SHARE_OF_PINCH = 0.02
# A smooth peak takes three quadratics and a cone six. A ridge round the whole zone takes dozens of sextics.
_MOST_QUADRATICS, _MOST_SEXTICS = 14, 200
# A stencil shrinks by at most this factor at a time, so that the model's summit stays inside the next one.
_FASTEST_SHRINK = 8.0
# Third derivatives of the bands are taken to be below this, on a cell of unit area.
_BENDING = 4.0
# A summit is on a ridge if the squared direct gap bends this much less in one direction than in the other.
_RIDGE = 0.03


def refine(spectrum: Spectrum, starts: Searches, gaps: int, step: float, tolerance: float) -> Edges:
    """`step` is that of the grid on which the starts lie."""
    edges = Edges(spectrum, gaps, tolerance)
    ends, doubtful = _climb(edges, starts, np.full(len(starts), step / 2), step)
    crossed = crossed_starts(ends[~doubtful], edges, step)
    more_ends, more_doubtful = _climb(edges, crossed, np.clip(4 * crossed.direct_gap, step / 1000, step / 2), step)
    _follow(edges, doubtful_starts(ends[doubtful] + more_ends[more_doubtful], edges, step), step)
    return edges


def _climb(edges: Edges, now: Searches, h: Floats, step: float) -> tuple[Searches, Flags]:
    """Where the searches end, from stencils of radius h; and which ran out of steps, or stand on a ridge or a slope."""
    stencil, reach = QUADRATIC.stencil, QUADRATIC.reach
    centre, guess = now.wavevector, np.repeat(now.omega[:, None], len(stencil), axis=1)
    ends, doubtful = now[np.zeros(len(now), bool)], np.zeros(0, bool)
    for stencils in range(_MOST_QUADRATICS):
        if not len(now):
            break
        points = centre[:, None] + h[:, None, None] * stencil
        before = now.height
        now, pairs = edges.sample(now, points, guess, h**2)
        gain = now.height - before if stencils else np.full(len(now), np.inf)
        resolution = np.maximum(edges.resolution(now), (now.goal == PINCH) * _SHARE_OF_PINCH * now.direct_gap)

        models = QUADRATIC.fit(pairs)
        summit = QUADRATIC.summits(models, now.signs, stencil[now.heights(pairs).argmax(axis=1)])
        promised = now.heights(QUADRATIC.predict(models, summit[:, None]))[:, 0] - now.height
        stride = np.hypot(*summit.T)
        # A stencil that found only lower ground was placed by a model that reached too far: go back, more carefully.
        misled = (gain < resolution / 10) & (promised < resolution / 10)
        new_h = h * np.clip(np.where(stride > 0.99 * reach, 1.5, stride / 2), 1 / _FASTEST_SHRINK, 1.5)
        new_h = np.minimum(np.where(gain <= 0, np.minimum(new_h, h / 2), new_h), step / 2)
        new_centre = np.where(misled[:, None], now.wavevector, centre + h[:, None] * summit)
        ahead = (new_centre - centre)[:, None] + new_h[:, None, None] * stencil
        guess = QUADRATIC.predict(models, np.clip(ahead / h[:, None, None], -2 * reach, 2 * reach))

        # The stencil misplaces the summit by about h². That costs h² of height at a cone, and h⁴/gap on a rounded peak.
        misplaced = _BENDING * h**2
        bias = np.minimum(misplaced, misplaced**2 / np.clip(now.direct_gap, 1e-300, 1.0))
        at_home = np.hypot(*(now.wavevector - centre).T) <= 1.01 * h
        settled = (at_home & (promised < resolution) & (bias < resolution) & (gain < np.inf)) | (h < resolution)
        in_doubt = _is_ridge(models, now.direct_gap, h, step) | ((stride > 0.99 * reach) & (now.goal != PINCH))
        ends, doubtful = ends + now[settled], np.append(doubtful, in_doubt[settled])
        going = ~settled & edges.undecided(now)
        now, centre, h, guess = now[going], new_centre[going], new_h[going], guess[going]
    return ends + now, np.append(doubtful, np.ones(len(now), bool))


def _is_ridge(models: Floats, direct_gap: Floats, h: Floats, step: float) -> Flags:
    """Whether the direct gap at least doubles within half a step in one direction, and hardly bends in the other."""
    xx, xy, yy = (models[:, 1, i, 2 - i] / h**2 for i in (2, 1, 0))
    least, most = (xx + yy + np.hypot(xx - yy, xy) * np.array([[-1], [1]])) / 2
    return np.asarray((least < _RIDGE * most) & (most * step**2 > 3 * direct_gap**2))


def _follow(edges: Edges, now: Searches, step: float) -> None:
    """A sextic's stencil has points to spare, so its misfit shows its error. That sets the size of the next."""
    stencil = SEXTIC.stencil
    centre, h, guess = now.wavevector, np.full(len(now), step / 2), np.repeat(now.omega[:, None], len(stencil), axis=1)
    spread, expected = h / 3, now.height
    for _ in range(_MOST_SEXTICS):
        if not len(now):
            break
        points = centre[:, None] + h[:, None, None] * stencil
        now, pairs = edges.sample(now, points, guess, spread)
        models = SEXTIC.fit(pairs)
        best = (now.wavevector - centre) / h[:, None]
        at_home = np.hypot(*best.T) <= 1.01
        summit = SEXTIC.summits(models, now.signs, best * at_home[:, None])
        foreseen = SEXTIC.predict(models, summit[:, None])
        promised, resolution = now.heights(foreseen)[:, 0] - now.height, edges.resolution(now)
        error = SEXTIC.misfit(models, pairs, np.minimum(now.direct_gap, np.diff(foreseen)[:, 0, 0]))

        growth = (np.maximum(resolution / 2, promised / 4) / np.maximum(error, 1e-300)) ** (1 / SEXTIC.degree)
        # A summit that was not there shows an error that the misfit did not.
        new_h = np.minimum(
            h * np.clip(growth, 1 / 4, np.where(at_home & (now.height >= expected), 1.5, 1 / 2)), step / 2
        )
        new_centre = np.where((promised > error)[:, None], centre + h[:, None] * summit, now.wavevector)
        ahead = (new_centre - centre)[:, None] + new_h[:, None, None] * stencil
        guess, spread = SEXTIC.predict(models, np.clip(ahead / h[:, None, None], -1.5, 1.5)), error + new_h**3
        expected = now.height + np.where(promised > error, promised / 4, 0.0)
        settled = (at_home & (promised < resolution) & (error < resolution)) | (h < resolution)
        going = ~settled & edges.undecided(now)
        now, centre, h = now[going], new_centre[going], new_h[going]
        guess, spread, expected = guess[going], spread[going], expected[going]
    edges.unsettled[now.design, now.gap, now.goal] = True
