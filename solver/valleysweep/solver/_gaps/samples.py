"""Solves the two bands beside a gap at new wavevectors, only as precisely as their distance from the edge requires."""

from dataclasses import dataclass

import numpy as np

from .._bloch.spectrum import Requests, Spectrum
from .._types import Flags, Floats, Integers
from .bound import SIGNS

# A height need be known only to this share of its distance below the edge.
_LEEWAY = 0.2
# One count replaces a root search if the likely error of a prediction is below this many times the allowed error. The
# likely errors are overestimates, and a count that fails to confirm a prediction costs little.
# Doubts are generous, and a count that disappoints costs only itself.
_CONFIDENT = 2.0


@dataclass(frozen=True, eq=False)
class BandPrediction:
    """Predicted heights, with one row for each point. Arrays of heights have the shape (point, side)."""

    design: Integers
    gap: Integers
    """The gap, which is counted from 0 like its lower band."""
    wavevector: Floats
    height: Floats
    likely_error: Floats
    ceiling: Floats
    """An upper bound on the height that is known already."""
    edge: Floats
    """The greatest height that has been found anywhere."""


def sample(spectrum: Spectrum, prediction: BandPrediction) -> tuple[Floats, Floats]:
    """Return estimates of the heights, and upper bounds on them. Both are NaN where a root was not confirmed.

    A height that reaches its edge is always a root of full precision.
    """
    height = np.minimum(prediction.height, prediction.ceiling)
    leeway = _LEEWAY * (prediction.edge - height)
    bound = np.minimum(height + leeway, prediction.ceiling)
    known = (leeway > 0) & (prediction.ceiling <= bound)
    confident = (
        ~known & (prediction.likely_error < _CONFIDENT * leeway) & (leeway > spectrum.precision * np.abs(height))
    )
    known[confident] = _stay_below(spectrum, prediction, confident, bound)

    rows = np.flatnonzero(~known.all(axis=1))
    requests = Requests(
        wavevector=np.arange(len(rows)),
        design=prediction.design[rows],
        bands=prediction.gap[rows, None] + np.arange(2),
        guess=np.where(known, np.nan, np.abs(height))[rows],
        spread=prediction.likely_error[rows] + spectrum.precision * np.abs(height[rows]) / 4,
        leeway=(prediction.edge[rows] * SIGNS, np.broadcast_to(_LEEWAY * SIGNS, (len(rows), 2))),
    )
    omega, below, above = spectrum.bracket(prediction.wavevector[rows], requests)
    height[rows] = np.where(known[rows], height[rows], omega * SIGNS)
    bound[rows] = np.where(known[rows], bound[rows], np.column_stack([above[:, 0], -below[:, 1]]))
    return height, bound


def _stay_below(spectrum: Spectrum, prediction: BandPrediction, chosen: Flags, heights: Floats) -> Flags:
    """For the chosen points, whether a count of bands shows that the true heights are below these."""
    point, side = np.nonzero(chosen)
    counts = spectrum.count_below(prediction.wavevector[point], prediction.design[point], np.abs(heights[chosen]))
    in_gap = prediction.gap[point] + 1
    return np.where(side == 0, counts >= in_gap, counts <= in_gap)
