"""Where climbs begin. A start follows from its number and the seed alone, so starts can run anywhere, in any order."""

import contextlib

import numpy as np

from .._errors import SolverError
from .._sobol import sobol_points
from .._types import Floats
from .climb import Climbed, climb_roughly, rough_model
from .edges import edges_up_to
from .measure import guided_at
from .problem import Problem
from .room import drawn_in

# Each start has a run of this many Sobol points to itself.
_SAMPLES = 4
# They are spread over a box this much larger on each side, and cut back, so that some lie on its faces and edges.
_OVERHANG = 0.15
# A corner's start keeps this share of its sample's distance. The corner itself may be symmetric, and have no slope.
_OFF_CORNER = 0.1


def climb_from(problem: Problem, start: int, anchor: Floats) -> Climbed | None:
    """None if the solver could not confirm the bands on its way."""
    try:
        box, gap = _beginning(problem, start, anchor)
        return climb_roughly(problem, box, gap, anchor)
    except SolverError:
        return None


def _beginning(problem: Problem, start: int, anchor: Floats) -> tuple[Floats, int]:
    """In turn: the best of some samples, the best of the corners nearest to some, and then each of these unchosen.

    The best samples tend to lie on one hill, which need not be the highest, so half of the starts are not chosen.
    """
    goal, (turn, way) = problem.goal, divmod(start, 4)
    samples = sobol_points(_SAMPLES * (start + 1), len(anchor), goal.seed)[-_SAMPLES:]
    by_corners = np.round(samples) + _OFF_CORNER * (samples - np.round(samples))
    points = by_corners if way % 2 else np.clip((1 + 2 * _OVERHANG) * samples - _OVERHANG, 0, 1)
    points = points if way < 2 else points[turn % _SAMPLES, None]
    gaps = [goal.gap] if goal.gap else list(range(1, goal.count))
    gaps = gaps if way < 2 else [gaps[(2 * turn + way) % len(gaps)]]
    options = [drawn_in(problem.candidate, point, anchor) for point in points]
    if len(options) == len(gaps) == 1:
        return options[0], gaps[0]
    promise = np.array([_promise(problem, box, gaps) for box in options])
    option, place = np.unravel_index(promise.argmax(), promise.shape)
    return options[option], gaps[place]


def _promise(problem: Problem, box: Floats, gaps: list[int]) -> Floats:
    """A rough objective for each gap, marked down by how far it lies from the centre."""
    goal, candidate = problem.goal, problem.candidate(box)
    edges = edges_up_to(candidate.cell, gaps[-1], rough_model(goal))
    lower, upper = np.transpose([edges[gap - 1].omega for gap in gaps])
    middle = (lower + upper) / 2
    value = (upper - lower) * problem.weight(box) / (1 if goal.maximise == "width" else middle)
    if goal.maximise == "guided":
        for place in np.flatnonzero(value > 0):
            value[place] = 0.0
            with contextlib.suppress(SolverError):
                if guided := guided_at(problem, box, candidate, gaps[place], rough_model(goal)):
                    value[place] = guided.relative
    off_centre = np.abs(np.log(middle / candidate.centre)) if candidate.centre else 0.0
    return np.asarray(np.where(value > 0, value / (1 + 2 * off_centre), value * (1 + off_centre)))
