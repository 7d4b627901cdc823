"""Widens a guided range by a trust-region method.

Each step optimises on the tangent planes of the range's ends, solves the interface at the new point, and adds the
planes found there.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError, SolverError
from .._model import Model
from .edges import TrueEdges
from .evaluation import Evaluation, evaluate
from .local_model import LocalModel
from .problem import DesignProblem
from .sqp import OUT_OF_STEPS, solve_round
from .tangent_planes import TangentPlane, fitted, guided_heights, planes_of


class Effort(NamedTuple):
    steps: int
    """The most steps. Each solves an interface."""
    reach: float
    """The first radius of the trust region, in the unit box."""
    least_gain: float
    """A step that is predicted to gain less than this share of the objective is taken only to meet a constraint."""


STARTING, REFINING, CENTRING = Effort(7, 0.25, 1e-2), Effort(5, 0.02, 1e-3), Effort(2, 0.005, math.inf)
# The penalty on the relative width for each unit by which the centre or the valley Chern number is missed.
_PENALTY = 2.0
# A plane is kept while its point is within this many radii of the trust region.
_REMEMBERED = 2.5


def widen(
    problem: DesignProblem, first: Evaluation, model: Model, allowance: float, effort: Effort
) -> tuple[list[Evaluation], str]:
    """Start from a point that guides. Return each point that improved on the last, and why it stopped if early."""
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
        local = LocalModel(
            problem, best.box, best.gap, model, [*known, best.edges], planes=on_planes, side=best.guided.side
        )
        centred = problem.candidate(best.box).centre is not None
        sqp = solve_round(local, best.box, width=False, centred=centred, accuracy=model.tolerance / 100, reach=reach)
        promised = math.log(sqp.omega[1] / sqp.omega[0]) - math.log(best.guided.upper / best.guided.lower)
        step = float(np.abs(sqp.box - best.box).max())
        if not step or (promised < least_gain * best.objective and best.miss <= allowance):
            return taken, sqp.failure

        reach = step / 2
        with contextlib.suppress(SolverError):
            tried = evaluate(problem, problem.feasible.nudged_inside(sqp.box, problem.anchor), best.gap, model)
            known.append(tried.edges)
            planes[tried] = _planes(problem, tried, model)
            if tried.guided and _merit(tried) > _merit(best):
                taken.append(tried)
                reach = 2 * step
    return taken, "" if least_gain == math.inf else OUT_OF_STEPS


def _planes(problem: DesignProblem, point: Evaluation, model: Model) -> list[TangentPlane]:
    with contextlib.suppress(InputError, SolverError):
        return planes_of(problem, point, model) if point.guided else []
    return []


def _merit(point: Evaluation) -> float:
    return point.objective - _PENALTY * point.miss
