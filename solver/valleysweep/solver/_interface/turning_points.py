"""Follows the ends of a guided range to a design close by, at a fraction of the cost of a whole interface.

An end that is not an edge of the gap is a turning point of a branch. To first order it stays at its phase.
"""

import math

import numpy as np

from .._model import Model
from .._types import Floats
from .guide import Pair
from .junction import Junction
from .order import negligible_for_ranges
from .strips import Strips

# M is taken to be linear over this share of Ω.
_SECANT = 1e-5


def modes_near(pair: Pair, phases: Floats, omega: Floats, model: Model) -> Floats:
    """The mode nearest to each Ω, by one secant step; or NaN where a wave propagates. The model fixes the order."""
    rows = pair.rows(model.tolerance)
    scaled, negligible = omega * rows.length, negligible_for_ranges(model.tolerance)
    span = scaled.min(), scaled.max() * (1 + _SECANT)
    junction = Junction(Strips(rows, model.name, 1 if model.order is None else model.order, span, negligible))
    angles = np.tile(junction.strips.angles(phases, scaled), (2, 1))
    trials = junction.trials(np.tile(phases, 2), np.concatenate([scaled, scaled * (1 + _SECANT)]), angles)

    found = np.full(len(omega), math.nan)
    for place, (here, above) in enumerate(zip(trials, trials[len(omega) :], strict=False)):
        if here.in_gap and above.in_gap:
            numbers = (here.count, here.count + 1)  # The modes next below and next above.
            levels, raised = (np.array([trial.level(number) for number in numbers]) for trial in (here, above))
            with np.errstate(all="ignore"):
                steps = -_SECANT * levels / (raised - levels)
            found[place] = omega[place] * (1 + steps[np.nan_to_num(np.abs(steps), nan=np.inf).argmin()])
    return found
