"""Drives every channel of every rod of an array at once, so that no mode is missed for its symmetry or its place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays.convergence.observables import FieldObservables
from .._arrays.convergence.refinement import DrivenArray, Method, Refinement, ScatteringProblem
from .._arrays.geometry.array import Array
from .._arrays.geometry.box import Box
from .._arrays.linear.coupling import Coupling
from .._arrays.linear.responses import Responses
from .._arrays.linear.solvers import Solution, Solver
from .._arrays.linear.system import ArraySolution, ArraySystem
from .._arrays.sources import PlaneWave
from .._arrays.waves import hankels
from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._interrupt import checkpoint
from .._model import Model
from .._types import Complexes

# Very near a sharp resonance, rounding keeps a residual from its goal. Up to this much, it is only noise to the fit.
_LARGEST_RESIDUAL = 1e-6


class _ExactSolver:
    """An estimate of the change in a narrow resonance's width needs every digit of its solve."""

    def __init__(self, make: Callable[[Coupling, Responses], Solver], coupling: Coupling, responses: Responses) -> None:
        self._solver = make(coupling, responses)

    def solve(self, right: Complexes, guess: Complexes | None) -> Solution:
        return self._solver.solve(right, guess)

    def solve_roughly(self, right: Complexes) -> Complexes:
        return self._solver.solve(right, None).strengths


class Forced(NamedTuple):
    system: ArraySystem
    solution: ArraySolution
    surface: Complexes
    """H_m(Ωη) of each (rod, wave)."""

    @property
    def strengths(self) -> Complexes:
        """The outgoing waves, as their values on the rods' surfaces. Shape (drive, channel)."""
        return np.asarray((self.solution.outgoing * self.surface).reshape(len(self.solution.outgoing), -1))


class ForcedArray:
    """An array at one multipole order, which is chosen for the frequency `top` unless it is given.

    A drive r stands for the regular waves H_m(Ωη) r. That gives every channel a response of about the same size, and
    keeps the response symmetric and analytic in Ω.
    """

    def __init__(self, array: Array, top: float, model: Model, method: Method, drives: int, order: int | None) -> None:
        layout = DrivenArray(array, (PlaneWave(0),) * drives, FieldObservables())  # Only their number matters.
        problem = ScatteringProblem([layout], top, model, method, np.empty(0, complex), None)
        self._refinement, self.array, self.solves = Refinement(problem, Box([array])), array, 0
        self.start = self._refinement.start
        self.order = self.start.order if order is None else min(order, self.start.highest)
        shape = (drives, len(array._rods) * (2 * self.order + 1), 2)
        self.random_drives: Complexes = np.random.default_rng(0).standard_normal(shape).view(complex)[..., 0]

    def solve(self, omega: float, drives: Complexes, estimate: bool = False) -> Forced:
        """With `estimate`, the system can also estimate its errors."""
        checkpoint()
        self.solves += 1
        truncation, solver = self._refinement.frozen(omega, self.order).linear_parts(estimate)
        system = ArraySystem(truncation, self.array, lambda *parts: _ExactSolver(solver, *parts))
        waves, radii = 2 * self.order + 1, self.array._rods.radii
        surface = hankels(omega * radii, self.order).T[:, (np.arange(waves) + 1) // 2]
        incident = np.zeros((len(drives), len(radii), 2 * truncation.finer + 1), complex)
        incident[..., :waves] = drives.reshape(len(drives), *surface.shape) * surface
        solution = system.solve_waves(incident)
        if not (residual := float(solution.residual.max())) <= _LARGEST_RESIDUAL:
            template = "the solve at {omega:frequency} did not converge: its residual is {residual:.1e}"
            raise SolverError(Diagnostic("solve_not_converged", template, omega=omega, residual=residual))
        return Forced(system, solution, surface)
