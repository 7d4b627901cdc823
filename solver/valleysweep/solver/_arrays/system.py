"""Solves x − τGx = τb for each layout of a box: by dense LU, or by the FFT with the hierarchical preconditioner."""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gcrotmk

from .._types import Complexes, Flags, Floats, Integers
from .coupling import Coupling
from .hierarchy import Hierarchy

# The preconditioner's tolerance and precision. The second is for the sharp resonances that defeat the first.
_ATTEMPTS: list[tuple[float, Any]] = [(3e-3, np.complex64), (2e-5, np.complex128)]

# Either takes about five steps as a rule. This many cost about what the next attempt would.
MOST_STEPS = 60


def solve_dense(coupling: Coupling, letters: Integers, incident: Complexes) -> tuple[Complexes, Floats]:
    """x and its true relative residual, for each source. `incident` is b, and like x is (source, channel, i, j)."""
    responses = coupling.responses(letters)
    channels = np.argwhere(responses != 0)
    i, j, channel = channels.T
    own = responses[i, j, channel][:, None]
    matrix = coupling.block(channels, channels)
    matrix *= -own
    matrix[np.diag_indices(len(matrix))] += 1
    right = own * incident[:, channel, i, j].T
    found = linalg.lu_solve(linalg.lu_factor(matrix.T, check_finite=False), right, trans=1, check_finite=False)
    solution = np.zeros_like(incident)
    solution[:, channel, i, j] = found.T
    return solution, np.linalg.norm(matrix @ found - right, axis=0) / np.linalg.norm(right, axis=0)


class FastSolver:
    """Layouts share the operator, the skeletons, and every block that they have in common."""

    def __init__(self, coupling: Coupling, occupied: Flags, goal: float) -> None:
        self._coupling, self._occupied, self._goal = coupling, occupied, goal
        self._attempt = 0
        self._hierarchy: Hierarchy | None = None

    def solve(self, letters: Integers, incident: Complexes) -> tuple[Complexes, Floats]:
        """As `solve_dense`."""
        while True:
            self._hierarchy = self._hierarchy or Hierarchy(self._coupling, self._occupied, *_ATTEMPTS[self._attempt])
            solution, residuals = self._iterate(self._hierarchy, letters, incident)
            if (residuals <= self._goal).all() or self._attempt == len(_ATTEMPTS) - 1:
                return solution, residuals
            self._attempt, self._hierarchy = self._attempt + 1, None

    def _iterate(self, hierarchy: Hierarchy, letters: Integers, incident: Complexes) -> tuple[Complexes, Floats]:
        responses = np.ascontiguousarray(self._coupling.responses(letters).transpose(2, 0, 1))
        inverse, active = hierarchy.inverse(letters), np.flatnonzero(responses)

        def on_grid(vector: Complexes) -> Complexes:
            grid = np.zeros_like(responses)
            grid.ravel()[active] = vector
            return grid

        def apply(vector: Complexes) -> Complexes:
            return np.asarray(vector - (responses * self._coupling.apply(on_grid(vector))).ravel()[active])

        square = (len(active), len(active))
        system = LinearOperator(square, apply, dtype=complex)
        preconditioner = LinearOperator(square, lambda vector: inverse(on_grid(vector)).ravel()[active], dtype=complex)
        solution, residuals = np.zeros_like(incident), np.empty(len(incident))
        for source, field in enumerate(incident):
            right = (responses * field).ravel()[active]
            # One cycle of this is flexible GMRES, which a preconditioner with rounding noise needs.
            found, _ = gcrotmk(system, right, rtol=self._goal / 2, maxiter=1, M=preconditioner, m=MOST_STEPS, k=0)
            solution[source] = on_grid(found)
            residuals[source] = np.linalg.norm(apply(found) - right) / np.linalg.norm(right)
        return solution, residuals
