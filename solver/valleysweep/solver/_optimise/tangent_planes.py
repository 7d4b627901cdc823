"""Linear models of the ends of a guided range. An interface costs too much to solve at every step of SQP."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._interface.guide import Pair
from .._interface.shared_gap import shared_gap
from .._interface.turning_points import modes_near
from .._model import Model
from .._types import Floats
from .evaluation import Evaluation
from .problem import DesignProblem

# Finite-difference steps in the unit box. A mode is accurate to about 1e-7, and a gap's edge to tolerance/20.
_MODE_STEP, _EDGE_STEP = 3e-4, 5e-3


@dataclass(frozen=True, eq=False)
class TangentPlane:
    """log Ω, on a cell of unit area, of the lower end (0) or the upper (1) of a range, near one point."""

    end: int
    box: Floats
    height: float
    slopes: Floats

    def at(self, box: Floats) -> float:
        return float(self.height + self.slopes @ (box - self.box))


def guided_heights(problem: DesignProblem, point: Evaluation) -> Floats:
    assert point.guided
    length = math.sqrt(problem.candidate(point.box).cell.lattice.area)
    return np.asarray(np.log(np.array([point.guided.lower, point.guided.upper]) * length))


def planes_of(problem: DesignProblem, point: Evaluation, model: Model) -> list[TangentPlane]:
    """A plane for each end that is not an edge of the cell's gap, but a branch's extremum or the partner's edge."""
    assert point.guided
    heights, phases = guided_heights(problem, point), np.array(point.guided.turning_phases)
    turns = np.isfinite(phases)
    ends = np.array([point.guided.lower, point.guided.upper])
    of_partner = ~turns & (np.abs(ends / point.edges.omega - 1) > model.tolerance)
    pinned = replace(model, order=point.guided.accuracy.order) if model.name == "multipole" else model

    def turning_points(box: Floats) -> Floats:
        cell = problem.candidate(box).cell
        pair, length = Pair.of(cell, problem.partner(box, cell), (), 0.0, model), math.sqrt(cell.lattice.area)
        return np.asarray(np.log(modes_near(pair, phases[turns], np.exp(heights[turns]) / length, pinned) * length))

    def partners_edges(box: Floats) -> Floats:
        cell = problem.candidate(box).cell
        shared = shared_gap(cell, problem.partner(box, cell), point.gap, pinned, (None, None))
        return np.asarray(np.log(np.array([shared.lower, shared.upper]) * math.sqrt(cell.lattice.area))[of_partner])

    def planes(chosen: np.ndarray, function: Callable[[Floats], Floats], step: float) -> list[TangentPlane]:
        if not chosen.any():
            return []
        slopes = problem.differences(function, point.box, function(point.box), step)
        pairs = zip(np.flatnonzero(chosen).tolist(), slopes, strict=True)
        return [TangentPlane(end, point.box, heights[end], own) for end, own in pairs]

    return planes(turns, turning_points, _MODE_STEP) + planes(of_partner, partners_edges, _EDGE_STEP)


def fitted(planes: Sequence[TangentPlane], box: Floats, heights: Floats) -> list[TangentPlane]:
    """Shift each plane outwards where necessary, so that it does not cut into the range that was found at `box`."""
    outwards = (min, max)
    return [TangentPlane(own.end, box, outwards[own.end](own.at(box), heights[own.end]), own.slopes) for own in planes]
