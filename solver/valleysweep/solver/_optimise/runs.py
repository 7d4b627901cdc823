"""One optimisation run, by the exchange method.

It optimises the gap on a finite set of wavevectors, finds the edges over the whole Brillouin zone, adds their
wavevectors to the set, and repeats until the two agree.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._model import Model
from .._types import Floats
from .evaluation import Evaluation, evaluate, rank
from .local_model import LocalModel
from .problem import ROUGH_TOLERANCE, DesignProblem, centre_allowance
from .sqp import OUT_OF_STEPS, solve_round
from .trust_region import CENTRING, REFINING, STARTING, Effort, widen

_MOST_ROUNDS = 8
# A value that ends this near to a bound, in the unit box, is put on it.
_ON_BOUND = 5e-5
# A closed gap is first opened to this relative width, before its guided range or valley Chern number is used.
_JUST_OPEN = 0.03


@dataclass(frozen=True, eq=False)
class Run:
    end: Evaluation
    history: list[float]
    """The objective after each step, on the wavevectors that the run had then. The last is that of `end`.

    A width is given as the Ω that its frequency has in the host of `end`.
    """
    failure: str
    """Why it stopped before it had converged, or an empty string."""


def run_roughly(problem: DesignProblem, box: Floats, gap: int) -> Run:
    """Optimise from a feasible point, at the rough tolerance."""
    return _run(problem, box, gap, problem.goal.rough_model, STARTING)


def refine(problem: DesignProblem, box: Floats, gap: int) -> Run:
    """Optimise from near an optimum, at the full tolerance. At that tolerance a guided range is only centred."""
    model, failure = problem.goal.model, ""
    if problem.goal.maximise == "guided":
        refined = _run(problem, box, gap, replace(model, tolerance=max(model.tolerance, ROUGH_TOLERANCE)), REFINING)
        box, failure = refined.end.box, refined.failure
    finished = _run(problem, box, gap, model, CENTRING)
    return replace(finished, failure=failure or finished.failure)


def _run(problem: DesignProblem, box: Floats, gap: int, model: Model, effort: Effort) -> Run:
    goal = problem.goal
    guides, allowance = goal.maximise == "guided", centre_allowance(model)
    tried = [evaluate(problem, box, gap, model)]
    history: list[float] = []
    failure = ""
    if (has_demands := guides or goal.min_valley_chern) and tried[0].edges.relative <= model.tolerance:
        failure = _improve_in_rounds(problem, model, tried, history, opening=True)
        history = [min(value, 0.0) for value in history]
    if guides:
        # If an open gap guides nothing, the objective has no gradient to follow.
        taken, failure = widen(problem, tried[-1], model, allowance, effort) if tried[-1].guided else ([], "")
        tried, history = tried + taken, history + [each.objective for each in taken]
    elif not has_demands or tried[-1].objective > 0:
        failure = _improve_in_rounds(problem, model, tried, history, opening=False)
    opened = [each for each in tried if each.objective > 0] or tried[-1:]
    best = max(opened, key=lambda each: rank(each.objective * problem.weight(each.box), each.miss, allowance))
    to_end = problem.weight(box) / problem.weight(best.box)
    return Run(best, [*(value * to_end for value in history), best.objective], failure)


def _improve_in_rounds(
    problem: DesignProblem,
    model: Model,
    tried: list[Evaluation],
    history: list[float],
    opening: bool,
) -> str:
    """Append to `tried` and `history`. Return why it stopped, if it did not converge.

    If `opening`, stop as soon as the gap is just open. Widths in `history` are Ω in the host of the first point tried.
    """
    box, gap, first_weight = tried[-1].box, tried[-1].gap, problem.weight(tried[0].box)
    width = problem.goal.maximise == "width" and not opening
    centred = problem.candidate(box).centre is not None and not opening
    was_open, enough = True, _JUST_OPEN if opening else np.inf
    for _ in range(_MOST_ROUNDS):
        local = LocalModel(problem, box, gap, model, [each.edges for each in tried], with_valley=not opening)
        sqp = solve_round(local, box, width=width, centred=centred, accuracy=model.tolerance / 20, enough=enough)
        values = [float(np.diff(omega)[0] / (1 if width else omega.mean())) for omega in sqp.history]
        weights = [problem.weight(each) / first_weight if width else 1.0 for each in sqp.boxes]
        history += np.multiply(values, weights).tolist()
        box = problem.feasible.nudged_inside(_on_bounds(problem, sqp.box), problem.anchor)
        tried.append(end := evaluate(problem, box, gap, model))
        if np.diff(sqp.omega)[0] <= model.tolerance * sqp.omega[1]:
            # The gap stays closed. The search of the zone stops at the first overlap, so the round's value is better.
            tried[-1] = replace(end, objective=min(end.objective, values[-1]))
            return sqp.failure
        is_open, agree = (
            end.edges.relative > model.tolerance,
            np.abs(end.edges.omega / sqp.omega - 1) <= model.tolerance,
        )
        # If it is closed twice running, the bands touch at a point that moves, which no set of wavevectors will catch.
        if (is_open and opening) or (agree.all() and not sqp.failure) or not (is_open or was_open):
            return ""
        # After a failure, the next round starts SLSQP afresh from the best point. That helps only if this one moved.
        if sqp.failure and agree.all() and len(sqp.boxes) == 1:
            return sqp.failure
        was_open = is_open
    return sqp.failure or OUT_OF_STEPS


def _on_bounds(problem: DesignProblem, box: Floats) -> Floats:
    rounded = np.where(np.abs(box - np.round(box)) < _ON_BOUND, np.round(box), box)
    return rounded if problem.feasible.slack(rounded) >= 0 else box
