"""Solves the layouts on one lattice, and raises each one's order until its observables have converged."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ..._convergence import Accuracy, not_converged, orders_to_gain, series_sum
from ..._diagnostics import Diagnostic
from ..._errors import SolverError
from ..._model import Model
from ..._shapes.model import LEAST_SHAPE_ERROR, MESH_SHARE, degree_for, finer_degrees
from ..._types import Complexes, Floats
from ..fields.near_shapes import ShapeWaves
from ..fields.scattering import Scattering
from ..fields.tails import tails_of
from ..geometry.array import Array
from ..geometry.box import Box
from ..linear.cost import ArrayCost, ArraySize, array_cost
from ..linear.coupling import Coupling
from ..linear.responses import Responses
from ..linear.solvers import DenseSolver, IterativeSolver, SharedPreconditioner, Solver
from ..linear.system import ArraySolution, ArraySystem, Change, Truncation
from ..linear.t_matrices import scattering_by_scatterer
from ..sources import Source
from ..waves import to_order
from .crowding import crowding
from .observables import Observable
from .starting_order import ACCEPTED, StartingOrder, highest_order, starting_order

Method = Literal["auto", "dense", "fast"]

# In tolerances: the error that a higher order aims at, and the error beyond which a result carries a warning.
_AIM, _PROMISED = 2.0, 10.0

# The order stops rising where it would take this many times the memory of the first, unless that is little.
_MEMORY_GROWTH, _LITTLE_MEMORY = 3.0, 1e9

# The channels of a rod are counted for so many scatterers. Any others, of random radii, have as many.
_TYPICAL_SCATTERERS = 32

# Rounding leaves about this much, whatever the order.
_LEAST_ERROR = 1e-14

_LARGE_RESIDUAL = (
    "the solve at {omega:frequency} did not converge: its residual is {residual:.1e}, and must be below {goal:.0e}"
)


@dataclass(frozen=True, eq=False)
class DrivenArray:
    """An array, what drives it, and what is measured of it."""

    array: Array
    sources: tuple[Source, ...]
    observable: Observable


@dataclass(frozen=True, eq=False)
class ScatteringProblem:
    layouts: Sequence[DrivenArray]
    omega: float
    model: Model
    method: Method
    lines: Complexes
    probes: Floats | None
    """The first order must suit the field at these, and at the line sources `lines`."""
    largest_residual: float = 1e-8


def solve_layouts(problem: ScatteringProblem) -> list[Scattering | SolverError]:
    """All on one box; or, if their shifted rods need too many sites between them, each on its own."""
    try:
        box = Box([layout.array for layout in problem.layouts])
    except SolverError as error:
        if len(problem.layouts) == 1:
            return [error]
        return [result for layout in problem.layouts for result in solve_layouts(replace(problem, layouts=[layout]))]
    return Refinement(problem, box).solve()


class Refinement:
    def __init__(self, problem: ScatteringProblem, box: Box) -> None:
        self._problem, self._cell, self._box = problem, box.arrays[0].cell, box
        model, flaws = problem.model, crowding(box)
        self._start = starting_order(box.arrays, problem.omega, model, problem.lines, problem.probes, flaws)
        self._adapts = model.name == "multipole" and model.order is None
        self._anchor_order = 0
        if flaws and box.has_shifts:
            self._anchor_order = flaws.anchor_order(problem.omega, model, self._start.order)
            self._anchor_order = min(
                self._anchor_order, highest_order(problem.omega, flaws.spacing, flaws.least_radius)
            )
            if self._adapts:  # The anchors' channels are what costs, so the rods may as well have as many.
                order = max(self._start.order, min(self._anchor_order, self._start.highest))
                self._start = replace(self._start, order=order)
        # A resonant array magnifies the residual some hundreds of times.
        self._goal = min(max(problem.model.tolerance * 1e-3, 1e-12), problem.largest_residual)
        self._preconditioner = SharedPreconditioner(box.occupied, self._goal, len(problem.layouts[0].sources))
        self._degrees = [degree := degree_for(model.tolerance), *finer_degrees(degree)]
        """Those that may be tried for the finite elements of any shapes."""
        self._guesses: dict[int, Complexes] = {}
        """For a layout that needs a higher order, its coefficients with their estimated change."""

    def solve(self) -> list[Scattering | SolverError]:
        results: dict[int, Scattering | SolverError] = {}
        omega, model = self._problem.omega, self._problem.model
        first_degree = self._degrees[0]
        wanted = dict.fromkeys(range(len(self._problem.layouts)), (self._start.order, first_degree))
        while wanted:
            order, degree = step = min(wanted.values())
            truncation = Truncation(self._box, omega, model.name, order, self._anchor_order, degree)
            solver = self._solver(order)
            for layout in [layout for layout, own in wanted.items() if own == step]:
                before = results.get(layout)
                system = ArraySystem(truncation, self._box.arrays[layout], solver)
                found = system.solve(self._problem.layouts[layout].sources, self._guesses.get(layout))
                results[layout] = result = self._judged(system, found, layout)
                if isinstance(result, Scattering) and degree == first_degree:
                    wanted[layout] = self._next_order(result, before), degree
                if wanted[layout] == step and isinstance(result, Scattering) and result._shapes:
                    of_mesh = self._mesh_error(result, system.mesh_error(found), layout)
                    accuracy = replace(result.accuracy, error_estimate=result.accuracy.error_estimate + of_mesh)
                    results[layout] = replace(result, accuracy=accuracy)
                    if of_mesh > ACCEPTED * model.tolerance and degree + 1 in self._degrees:
                        wanted[layout] = order, degree + 1
                if wanted[layout] == step:
                    del wanted[layout]
                    self._guesses.pop(layout, None)
                del system, found  # The next layout needs the memory.
        return [self._with_warning(results[layout]) for layout in range(len(results))]

    @property
    def start(self) -> StartingOrder:
        return self._start

    def frozen(self, omega: float, order: int | None = None) -> "Refinement":
        """The same problem at another frequency and one fixed order, with every other choice of order kept.

        Solutions at several frequencies are then samples of one analytic function, to which a rational one can be
        fitted. By default the order is the starting one.
        """
        other, order = copy(self), self._start.order if order is None else order
        other._problem = replace(self._problem, omega=omega)
        other._start = replace(self._start, order=order, highest=order)
        other._preconditioner, other._guesses, other._degrees = copy(self._preconditioner), {}, self._degrees[:1]
        other._preconditioner.replace(finer=False)
        return other

    def linear_parts(
        self, estimate: bool, sources: int = 0
    ) -> tuple[Truncation, Callable[[Coupling, Responses], Solver]]:
        """What an `ArraySystem` of the starting order is made from, for a caller that drives it itself.

        The caller may say how many `sources` it has, if they are not those of the problem.
        """
        omega, model, order = self._problem.omega, self._problem.model, self._start.order
        truncation = Truncation(self._box, omega, model.name, order, self._anchor_order, self._degrees[0], estimate)
        if sources:
            self._preconditioner = SharedPreconditioner(self._box.occupied, self._goal, sources)
        return truncation, self._solver(order, sources)

    def _cost(self, order: int, sources: int = 0) -> ArrayCost:
        arrays, omega, box = self._box.arrays, self._problem.omega, self._box
        order, (first, *_) = max(order, self._anchor_order), self._problem.layouts
        by_scatterer = scattering_by_scatterer(
            self._problem.model.name, first.array._rods.scatterers[:_TYPICAL_SCATTERERS], omega, order
        )
        of_scatterer = np.count_nonzero(by_scatterer[1:], axis=1)
        of_rod = np.append(of_scatterer, of_scatterer.max())[np.minimum(first.array._rods.scatterer, len(of_scatterer))]
        of_rod[box.anchors(first.array).shifts != 0] = 2 * order + 1
        cells = max(len(array.steps) for array in arrays)
        size = ArraySize(self._cell, cells, box, omega, order, of_rod.sum() / len(first.array.steps))
        return array_cost(size, len(arrays), sources or len(first.sources))

    def _solver(self, order: int, sources: int = 0) -> Callable[[Coupling, Responses], Solver]:
        method = self._problem.method
        is_dense = method == "dense" or (method == "auto" and self._cost(order, sources).dense)
        return DenseSolver if is_dense else partial(IterativeSolver, self._preconditioner)

    def _judged(self, system: ArraySystem, found: ArraySolution, layout: int) -> Scattering | SolverError:
        """The result of a solve, with the error of its order."""
        truncation, driven = system.truncation, self._problem.layouts[layout]
        omega, order, array, sources = truncation.omega, truncation.order, driven.array, driven.sources
        if not (found.residual <= self._goal).all():
            values = {"omega": omega, "residual": float(found.residual.max()), "goal": self._goal}
            return SolverError(
                Diagnostic("solve_not_converged", _LARGE_RESIDUAL, residuals=found.residual.tolist(), **values)
            )
        tails = tails_of(array._rods, sources, order) if self._adapts else ((),) * len(sources)
        unknown, tolerance = Accuracy(order, math.nan), self._problem.model.tolerance
        everywhere = np.zeros((len(sources), len(array.radii), 2 * order + 1), dtype=complex)
        everywhere[:, array._rods.places] = coefficients = found.coefficients
        solved = Scattering(array, omega, sources, everywhere, found.residual, unknown, tolerance, _tails=tails)
        change, exciting = system.truncation_error(found)
        shapes = None
        if exciting is not None:
            shapes = ShapeWaves(array._rods, omega, truncation.degree, exciting)
            solved = replace(solved, _shapes=replace(shapes, exciting=system.exciting(found)))
        for source, own in enumerate(tails):  # A tail is in the result already, so it is no part of the error.
            for tail in own:
                change[source, tail.rod] -= tail.coefficients(omega, truncation.finer)
        moved = driven.observable.relative_change(solved, change, shapes)
        self._guesses[layout] = to_order(coefficients, truncation.finer) + change
        # The orders beyond the finer one add a geometric series, at a rate between that on a surface and that far away.
        error = float(series_sum(moved, self._start.ratio**0.75, truncation.finer - order))
        return replace(solved, accuracy=Accuracy(order, max(error, float(found.residual.max()), _LEAST_ERROR)))

    def _mesh_error(self, result: Scattering, change: Change, layout: int) -> float:
        assert result._shapes
        assert change.exciting is not None
        coarser = replace(result._shapes, degree=result._shapes.degree - 1, exciting=change.exciting)
        moved = self._problem.layouts[layout].observable.relative_change(result, change.coefficients, coarser)
        return max(MESH_SHARE * moved, LEAST_SHAPE_ERROR)

    def _next_order(self, result: Scattering, before: Scattering | SolverError | None) -> int:
        """The result's own order, if it is good enough or no higher one can be had."""
        order, error = result.accuracy.order, result.accuracy.error_estimate
        if not self._adapts or error <= ACCEPTED * result.tolerance:
            return order
        rate = self._start.ratio
        if isinstance(before, Scattering):
            rate = (error / before.accuracy.error_estimate) ** (1 / (order - before.accuracy.order))
        steps = max(orders_to_gain(error / (_AIM * result.tolerance), rate), 1 + self._box.has_blocks)
        higher = min(order + min(math.ceil(steps), max(order, 4)), self._start.highest)
        affordable = max(_MEMORY_GROWTH * self._cost(self._start.order).memory_bytes, _LITTLE_MEMORY)
        while higher > order and self._cost(higher).memory_bytes > affordable:
            higher -= 1
        return max(higher, order)

    def _with_warning(self, result: Scattering | SolverError) -> Scattering | SolverError:
        if isinstance(result, SolverError):
            return result
        accuracy = result.accuracy.warned(self._start.warning)
        if self._adapts and accuracy.error_estimate > _PROMISED * result.tolerance:
            limit = "the highest for this array"
            if result._shapes and result._shapes.degree > degree_for(result.tolerance):
                limit = "on the finest mesh that is tried for this tolerance"
            elif accuracy.order < self._start.highest:
                limit = "beyond which the array takes far more memory (give order to go on)"
            accuracy = accuracy.warned(not_converged(accuracy.error_estimate, accuracy.order, limit))
        return replace(result, accuracy=accuracy)
