"""The starting points. Each follows from its number and the seed alone, so starts can run anywhere, in any order."""

import contextlib

import numpy as np

from .._errors import SolverError
from .._sobol import sobol_points
from .._types import Floats
from .edges import edges_up_to
from .evaluation import guided_at
from .problem import DesignProblem

# Each start has this many Sobol points of its own.
_SAMPLES = 4
# They are spread over a box this much larger on each side, and cut back, so that some lie on its faces and edges.
_OVERHANG = 0.15
# A start near a corner keeps this share of its sample's distance, since symmetry may make the corner stationary.
_OFF_CORNER = 0.1


def starting_point(problem: DesignProblem, start: int) -> tuple[Floats, int]:
    """The point and the gap of one start. Four strategies take turns.

    They are the best of some samples, the best of the corners nearest to them, an arbitrary sample, and an arbitrary
    corner. The best samples tend to lie near one local maximum, which need not be the global one.
    """
    goal, (turn, strategy) = problem.goal, divmod(start, 4)
    samples = sobol_points(_SAMPLES * (start + 1), len(problem.anchor), goal.seed)[-_SAMPLES:]
    by_corners = np.round(samples) + _OFF_CORNER * (samples - np.round(samples))
    points = by_corners if strategy % 2 else np.clip((1 + 2 * _OVERHANG) * samples - _OVERHANG, 0, 1)
    points = points if strategy < 2 else points[turn % _SAMPLES, None]
    gaps = [goal.gap] if goal.gap else list(range(1, goal.count))
    gaps = gaps if strategy < 2 else [gaps[(2 * turn + strategy) % len(gaps)]]
    options = [problem.feasible.moved_inside(point, problem.anchor) for point in points]
    if len(options) == len(gaps) == 1:
        return options[0], gaps[0]
    objectives = np.array([_rough_objectives(problem, box, gaps) for box in options])
    option, place = np.unravel_index(objectives.argmax(), objectives.shape)
    return options[option], gaps[place]


def _rough_objectives(problem: DesignProblem, box: Floats, gaps: list[int]) -> Floats:
    """A rough objective for each gap, marked down by how far it lies from the centre."""
    goal, candidate = problem.goal, problem.candidate(box)
    edges = edges_up_to(candidate.cell, gaps[-1], goal.rough_model)
    lower, upper = np.transpose([edges[gap - 1].omega for gap in gaps])
    middle = (lower + upper) / 2
    value = (upper - lower) * problem.weight(box) / (1 if goal.maximise == "width" else middle)
    if goal.maximise == "guided":
        for place in np.flatnonzero(value > 0):
            value[place] = 0.0
            with contextlib.suppress(SolverError):
                if guided := guided_at(problem, box, candidate, gaps[place], goal.rough_model):
                    value[place] = guided.relative
    off_centre = np.abs(np.log(middle / candidate.centre)) if candidate.centre else 0.0
    return np.asarray(np.where(value > 0, value / (1 + 2 * off_centre), value * (1 + off_centre)))
