"""The objective of a design over the whole Brillouin zone, and how far it is from meeting each constraint."""

import contextlib
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._errors import InputError
from .._gaps.gaps import Gap
from .._geometry.cell import Cell
from .._interface.guided import GuidedRange, guided_range
from .._model import Model
from .._topology.berry import GapValley
from .._types import Floats
from .edges import TrueEdges, true_edges
from .feasible_set import Candidate
from .problem import DesignProblem


@dataclass(frozen=True, eq=False)
class Evaluation:
    box: Floats
    gap: int
    objective: float
    """Negative where the gap's bands overlap, and 0 where an open gap guides nothing."""
    off_centre: float
    """log(middle/centre), or 0 if no centre is asked for."""
    valley_shortfall: float
    """Positive if the valley Chern number is too small."""
    edges: TrueEdges
    guided: GuidedRange | None
    """The guided range, if that is the objective and a mode is guided."""

    @property
    def miss(self) -> float:
        """How far it is from the centre and the valley Chern number that are asked for."""
        return abs(self.off_centre) + max(self.valley_shortfall, 0.0)


def rank(objective: float, miss: float, allowance: float) -> tuple[int, float]:
    """A key for sorting. Designs that meet the constraints rank highest, then open gaps that miss them by least."""
    if objective <= 0:
        return 0, objective
    return (2, objective) if miss <= allowance else (1, -miss)


def evaluate(problem: DesignProblem, box: Floats, gap: int, model: Model) -> Evaluation:
    candidate, goal = problem.candidate(box), problem.goal
    edges = true_edges(candidate.cell, gap, model)
    (lower, upper), is_open = edges.omega, edges.relative > model.tolerance
    objective = upper - lower if goal.maximise == "width" else edges.relative
    guided = None
    if not is_open:
        objective = min(objective, 0.0)
    elif goal.maximise == "guided":
        guided = guided_at(problem, box, candidate, gap, model)
        objective = guided.relative if guided else 0.0
        lower, upper = (guided.lower, guided.upper) if guided else (lower, upper)
    off_centre = math.log((lower + upper) / 2 / candidate.centre) if candidate.centre else 0.0
    shortfall = 0.0
    if goal.min_valley_chern:
        shortfall = goal.min_valley_chern - (valley_size(candidate, gap, edges, model) if is_open else 0.0)
    return Evaluation(box, gap, float(objective), off_centre, shortfall, edges, guided)


def guided_at(problem: DesignProblem, box: Floats, candidate: Candidate, gap: int, model: Model) -> GuidedRange | None:
    """None if nothing is guided, or the design has no partner."""
    with contextlib.suppress(InputError):
        partner = problem.partner(box, candidate.cell)
        found = _guided_range(candidate.cell, partner, gap, candidate.min_clearance, model)
        return found if found.width else None
    return None


@lru_cache(maxsize=32)
def _guided_range(cell: Cell, partner: Cell, gap: int, min_clearance: float, model: Model) -> GuidedRange:
    """This is cached because a run evaluates the same design as a sample, as a step and as its result."""
    return guided_range(cell, partner, gap=gap, min_clearance=min_clearance, **model.keywords)


def valley_size(candidate: Candidate, gap: int, near: TrueEdges, model: Model) -> float:
    """The magnitude of the valley Chern number, or 0 if there is none. `near` may be a nearby design's edges."""
    valley = GapValley.of(candidate.cell, Gap(gap, "open", *near.omega), near.accuracy, model)
    return float(np.nan_to_num(abs(valley.chern)))
