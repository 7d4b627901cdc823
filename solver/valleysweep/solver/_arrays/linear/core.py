"""Solves an array again with the T-matrices of a few rods changed, at a cost that depends on those rods alone.

Call those rods the core. A change δ in their T-matrices acts as further waves s = δ(f₀ + Γs) that they emit. Here f₀ is
the field that fell on them before, and Γ is the field that the unchanged array returns to them for each emitted wave.
With Y for the waves that all rods then send out, the result is exact: see methods.md (9.13).
"""

import numpy as np

from ..._errors import SolverError
from ..._types import Complexes, Integers
from ..waves import real_basis
from .system import ArraySolution, ArraySystem


class Core:
    """Making one takes a solve of the whole array for each channel of the core, with one factorisation for all."""

    def __init__(self, system: ArraySystem, rods: Integers) -> None:
        self._system, self._rods = system, rods
        if not system.scattering.diagonal[rods].all():
            raise SolverError("a rod of the core lacks a channel, as in the point model, so it cannot be changed")
        # Every wave is measured in its natural size w, so that high orders lose no digits.
        self._weights = system.weights[rods].ravel()
        emitted = np.zeros((len(self._weights), *system.weights.shape), dtype=complex)
        emitted[:, rods] = np.diag(self._weights).reshape(len(emitted), len(rods), -1)
        answers = system.solve_waves(np.zeros_like(emitted), emitted)
        self.residual = float(answers.residual.max())
        self._returned, self._outgoing = self._scaled_field(answers), answers.outgoing

    def _scaled_field(self, solution: ArraySolution) -> Complexes:
        """On the core. Shape (channel, source)."""
        field = self._system.exciting(solution)[:, self._rods]
        return np.asarray((field.reshape(len(field), -1) * self._weights).T)

    def solve(self, before: ArraySolution, matrices: Complexes) -> Complexes:
        """The coefficients (source, rod, m) once the core has these T-matrices (rod, real wave, real wave)."""
        count, waves = matrices.shape[:2]
        weights = self._weights.reshape(count, waves)
        change = matrices - self._system.scattering.matrices(self._rods)
        change = change / weights[:, :, None] / weights[:, None]

        def changed(fields: Complexes) -> Complexes:
            return np.asarray((change @ fields.reshape(count, waves, -1)).reshape(fields.shape))

        # s = (1 − δΓ)⁻¹ δ f₀, and a = a₀ + Ys.
        emitted = np.linalg.solve(np.eye(count * waves) - changed(self._returned), changed(self._scaled_field(before)))
        return np.asarray((before.outgoing + np.tensordot(emitted.T, self._outgoing, 1)) @ real_basis(waves // 2))
