"""Widens a guided range: ascend on planes within a region of trust, solve the interface there, and add its planes."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError, SolverError
from .._model import Model
from .._types import Floats
from .ascent import OUT_OF_STEPS, ascend
from .edges import TrueEdges
from .measure import Measure, measure
from .planes import Plane, fitted, guided_heights, planes_of
from .problem import Problem
from .room import nudged_in
from .terrain import Terrain


class Effort(NamedTuple):
    steps: int
    """Each solves an interface."""
    reach: float
    """How far in the box the first may go."""
    least_gain: float
    """A step that promises less than this share of the objective is taken only to meet a demand."""


STARTING, REFINING, CENTRING = Effort(7, 0.25, 1e-2), Effort(5, 0.02, 1e-3), Effort(2, 0.005, math.inf)
# What it costs to miss the centre or the valley Chern number by one unit, against the range's relative width.
_PENALTY = 2.0
# A plane is kept while its point is within this many times the region's reach.
_REMEMBERED = 2.5


def widen(
    problem: Problem, first: Measure, model: Model, anchor: Floats, allowance: float, effort: Effort
) -> tuple[list[Measure], str]:
    """From a point that guides: each point that was better than the last; and why it stopped, if it stopped early."""
    steps, reach, least_gain = effort
    if least_gain == math.inf and first.miss <= allowance:
        return [first], ""
    taken, known, planes = [first], list[TrueEdges](), {first: _planes(problem, first, model)}
    for _ in range(steps):
        best = taken[-1]
        assert best.guided
        near = [
            plane
            for point, own in planes.items()
            if point.guided and point.guided.side == best.guided.side
            for plane in own
            if np.abs(point.box - best.box).max() <= _REMEMBERED * reach
        ]
        on_planes = fitted(near, best.box, guided_heights(problem, best))
        terrain = Terrain(
            problem, best.box, best.gap, model, [*known, best.edges], planes=on_planes, side=best.guided.side
        )
        centred = problem.candidate(best.box).centre is not None
        ascent = ascend(terrain, best.box, width=False, centred=centred, accuracy=model.tolerance / 100, reach=reach)
        promised = math.log(ascent.omega[1] / ascent.omega[0]) - math.log(best.guided.upper / best.guided.lower)
        step = float(np.abs(ascent.box - best.box).max())
        if not step or (promised < least_gain * best.objective and best.miss <= allowance):
            return taken, ascent.failure

        reach = step / 2
        with contextlib.suppress(SolverError):
            tried = measure(problem, nudged_in(problem.candidate, ascent.box, anchor), best.gap, model)
            known.append(tried.edges)
            planes[tried] = _planes(problem, tried, model)
            if tried.guided and _merit(tried) > _merit(best):
                taken.append(tried)
                reach = 2 * step
    return taken, "" if least_gain == math.inf else OUT_OF_STEPS


def _planes(problem: Problem, point: Measure, model: Model) -> list[Plane]:
    with contextlib.suppress(InputError, SolverError):
        return planes_of(problem, point, model) if point.guided else []
    return []


def _merit(point: Measure) -> float:
    return point.objective - _PENALTY * point.miss
