"""A climb: ascend on some wavevectors, find the true edges, add their wavevectors, and repeat until the two agree."""

from dataclasses import dataclass, replace

import numpy as np

from .._model import Model
from .._types import Floats
from .ascent import OUT_OF_STEPS, ascend
from .guiding import CENTRING, REFINING, STARTING, Effort, widen
from .measure import Measure, measure, rank
from .problem import Goal, Problem
from .room import nudged_in, room_at
from .terrain import Terrain

# A start climbs on bands of this tolerance, and only the best ends go on at the full one. An interface costs the cube
# of its order, and so has less. Its bands still err by only a few parts in a thousand.
_ROUGH, _ROUGH_GUIDED = 1e-3, 1e-2
_WIDEST_ALLOWANCE = 3e-3
_MOST_ROUNDS = 8
# A value that ends this near to a bound, in the unit box, is put on it.
_ON_BOUND = 5e-5
# A closed gap is opened this far, relatively, before it is asked to guide or to have a valley.
_AJAR = 0.03


@dataclass(frozen=True, eq=False)
class Climbed:
    end: Measure
    history: list[float]
    """The objective after each step, on the wavevectors that the climb had then. The last is the end's.

    A width is given as the Ω that its frequency has in the end's host."""
    failure: str
    """Why it stopped before it had converged, or nothing."""


def rough_model(goal: Goal) -> Model:
    rough = _ROUGH_GUIDED if goal.maximise == "guided" else _ROUGH
    return replace(goal.model, tolerance=max(goal.model.tolerance, rough))


def centre_allowance(model: Model) -> float:
    """The middle of a range counts as centred within this, relatively."""
    return min(10 * model.tolerance, _WIDEST_ALLOWANCE)


def climb_roughly(problem: Problem, box: Floats, gap: int, anchor: Floats) -> Climbed:
    """From a point within the limits to another. `anchor` is one that is well within them."""
    return _climb(problem, box, gap, anchor, rough_model(problem.goal), STARTING)


def climb_finely(problem: Problem, box: Floats, gap: int, anchor: Floats) -> Climbed:
    """The same from near an optimum, at the full tolerance. At that, a guided range is only brought to its centre."""
    model, failure = problem.goal.model, ""
    if problem.goal.maximise == "guided":
        refined = _climb(problem, box, gap, anchor, replace(model, tolerance=max(model.tolerance, _ROUGH)), REFINING)
        box, failure = refined.end.box, refined.failure
    finished = _climb(problem, box, gap, anchor, model, CENTRING)
    return replace(finished, failure=failure or finished.failure)


def _climb(problem: Problem, box: Floats, gap: int, anchor: Floats, model: Model, effort: Effort) -> Climbed:
    goal = problem.goal
    guides, allowance = goal.maximise == "guided", centre_allowance(model)
    tried = [measure(problem, box, gap, model)]
    history: list[float] = []
    failure = ""
    if (has_demands := guides or goal.min_valley_chern) and tried[0].edges.relative <= model.tolerance:
        failure = _ascend_in_rounds(problem, model, anchor, tried, history, opening=True)
        history = [min(value, 0.0) for value in history]
    if guides:
        # A gap that is open and guides nothing has no slope to show the way.
        taken, failure = widen(problem, tried[-1], model, anchor, allowance, effort) if tried[-1].guided else ([], "")
        tried, history = tried + taken, history + [each.objective for each in taken]
    elif not has_demands or tried[-1].objective > 0:
        failure = _ascend_in_rounds(problem, model, anchor, tried, history, opening=False)
    opened = [each for each in tried if each.objective > 0] or tried[-1:]
    best = max(opened, key=lambda each: rank(each.objective * problem.weight(each.box), each.miss, allowance))
    to_end = problem.weight(box) / problem.weight(best.box)
    return Climbed(best, [*(value * to_end for value in history), best.objective], failure)


def _ascend_in_rounds(
    problem: Problem,
    model: Model,
    anchor: Floats,
    tried: list[Measure],
    history: list[float],
    opening: bool,
) -> str:
    """Add to `tried` and `history`, and say why it stopped if it did not converge.

    If `opening`, go only until the gap is ajar. Widths go into `history` as Ω in the host of the first point tried.
    """
    box, gap, first_weight = tried[-1].box, tried[-1].gap, problem.weight(tried[0].box)
    width = problem.goal.maximise == "width" and not opening
    centred = problem.candidate(box).centre is not None and not opening
    was_open, enough = True, _AJAR if opening else np.inf
    for _ in range(_MOST_ROUNDS):
        terrain = Terrain(problem, box, gap, model, [each.edges for each in tried], with_valley=not opening)
        ascent = ascend(terrain, box, width=width, centred=centred, accuracy=model.tolerance / 20, enough=enough)
        values = [float(np.diff(omega)[0] / (1 if width else omega.mean())) for omega in ascent.history]
        weights = [problem.weight(each) / first_weight if width else 1.0 for each in ascent.boxes]
        history += np.multiply(values, weights).tolist()
        box = nudged_in(problem.candidate, _on_bounds(problem, ascent.box), anchor)
        tried.append(end := measure(problem, box, gap, model))
        if np.diff(ascent.omega)[0] <= model.tolerance * ascent.omega[1]:
            # It stays closed. The search of the zone stops at the first sign of that, so the round knows best how far.
            tried[-1] = replace(end, objective=min(end.objective, values[-1]))
            return ascent.failure
        is_open, agree = (
            end.edges.relative > model.tolerance,
            np.abs(end.edges.omega / ascent.omega - 1) <= model.tolerance,
        )
        # If it is closed twice running, the bands touch at a point that moves, which no set of wavevectors will catch.
        if (is_open and opening) or (agree.all() and not ascent.failure) or not (is_open or was_open):
            return ""
        # After a failure, the next round starts SLSQP afresh from the best point. That helps only if this one moved.
        if ascent.failure and agree.all() and len(ascent.boxes) == 1:
            return ascent.failure
        was_open = is_open
    return ascent.failure or OUT_OF_STEPS


def _on_bounds(problem: Problem, box: Floats) -> Floats:
    rounded = np.where(np.abs(box - np.round(box)) < _ON_BOUND, np.round(box), box)
    return rounded if room_at(problem.candidate, rounded) >= 0 else box
