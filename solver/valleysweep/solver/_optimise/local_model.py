"""The local model of one round: the band frequencies on each side of the gap, the constraints, and their gradients."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._geometry.partners import same_geometry
from .._model import Model
from .._types import Floats, Integers
from .edges import EdgePoints, TrueEdges
from .evaluation import valley_size
from .feasible_set import Candidate, Constraints
from .problem import DesignProblem
from .tangent_planes import TangentPlane

# Finite-difference steps in the unit box. Geometry is exact, but a valley Chern number is accurate only to 1e-5.
_SHORT_STEP, _VALLEY_STEP = 1e-6, 4e-3
# A shape whose proportions change gets a new mesh, whose own error a shorter step than this would magnify.
_SHAPE_STEP = 3e-4
# A run aims this far inside the limits that are known less exactly.
_VALLEY_MARGIN, _ACROSS_MARGIN = 1e-3, 1e-5
# The gradient of the valley Chern number is not computed when the number is this far above its limit.
_VALLEY_FAR = 0.06


@dataclass(frozen=True, eq=False)
class ModelValues:
    """The model's values at one point of the box; or their gradients, along a further axis."""

    heights: Floats
    """log Ω on a cell of unit area, at each point of the edges."""
    limits: Floats
    """The constraints, none of which may be negative."""
    scales: Floats
    """The logarithms of the cell's length √area; of the centre on a cell of unit area; and of the time that a wave
    takes to cross that length in the host, in units in which the speed at the round's start is 1."""


class LocalModel:
    def __init__(
        self,
        problem: DesignProblem,
        box: Floats,
        gap: int,
        model: Model,
        known: Sequence[TrueEdges],
        *,
        with_valley: bool = True,
        planes: Sequence[TangentPlane] = (),
        side: int | None = None,
    ) -> None:
        """`known` are the edges at earlier points. A guided range has `planes`, and a `side` to keep clear."""
        self._problem, self._gap, self._model, self._planes = problem, gap, model, planes
        start = problem.candidate(box)
        self._points, self._constraints = EdgePoints(start.cell, gap, model, known), Constraints.near(start)
        self._wave_speed = start.wave_speed
        self._valley_near = known[-1] if with_valley and problem.goal.min_valley_chern else None
        self._side = None if side is None or same_geometry(start.cell, problem.partner(box, start.cell)) else side
        self.sides: Integers = np.append(self._points.sides, [plane.end for plane in planes]).astype(np.int64)

    def at(self, box: Floats) -> ModelValues:
        """Raises `InputError` or `SolverError` where there is no design."""
        candidate = self._problem.candidate(box)
        heights = np.append(self._points.heights(candidate.cell), [plane.at(box) for plane in self._planes])
        return ModelValues(heights, np.append(self._limits(box, candidate), self._valley(box)), self._scales(candidate))

    def slopes(self, box: Floats, values: ModelValues) -> ModelValues:
        step = _SHAPE_STEP if self._problem.candidate(box).cell.shapes else _SHORT_STEP
        neighbours = (self._problem.beside(box, value, step) for value in range(len(box)))
        steps, boxes, moved = zip(*neighbours, strict=True)
        here, own = self._problem.candidate(box).cell, values.heights[: len(self._points.sides)]
        heights = self._points.slopes(here, own, [each.cell for each in moved], np.array(steps))
        further = np.column_stack([self._limits(*each) for each in zip(boxes, moved, strict=True)])
        limits = (further - values.limits[: len(further), None]) / steps
        scales = (np.column_stack([self._scales(each) for each in moved]) - values.scales[:, None]) / steps
        if self._valley_near:
            is_near, valley = values.limits[-1] < _VALLEY_FAR, values.limits[-1:]
            row = self._problem.differences(self._valley, box, valley, _VALLEY_STEP) if is_near else 0 * box
            limits = np.vstack([limits, row])
        return ModelValues(np.vstack([heights, *(plane.slopes for plane in self._planes)]), limits, scales)

    def _limits(self, box: Floats, candidate: Candidate) -> Floats:
        within = self._constraints.values(candidate)
        if self._side is None:
            return within
        across = self._problem.clearance_across(box, candidate.cell, self._side)
        spare = (across - candidate.min_clearance) / math.sqrt(candidate.cell.lattice.area)
        return np.append(within, spare - _ACROSS_MARGIN)

    def _valley(self, box: Floats) -> Floats:
        if not self._valley_near:
            return np.empty(0)
        size = valley_size(self._problem.candidate(box), self._gap, self._valley_near, self._model)
        return np.array([size - (self._problem.goal.min_valley_chern or 0) - _VALLEY_MARGIN])

    def _scales(self, candidate: Candidate) -> Floats:
        length, speed = math.sqrt(candidate.cell.lattice.area), candidate.wave_speed / self._wave_speed
        return np.log([length, (candidate.centre or 1 / length) * length, length / speed])
