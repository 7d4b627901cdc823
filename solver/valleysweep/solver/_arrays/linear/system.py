"""The linear system of one array at one frequency and one multipole order.

Each rod sends out the waves a = T(f + Ga), where f is the incident wave and G is Graf's matrix: methods.md (9.2). A rod
that is shifted from its anchor has its waves moved there, as Ra, so that the coupling is still a convolution; the field
there is moved back by Rᵀ. The system then keeps its form, with RTRᵀ in place of T: methods.md (9.8).

Waves are real (1, cos θ, sin θ, …) and have the shape (source, rod, wave), unless they are called coefficients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._materials.response import ScattererModel
from ..._model import DEFAULT_TOLERANCE, FURTHER_SHAPE_ORDERS
from ..._shapes.model import degree_for
from ..._types import Complexes, Floats, Integers
from ..geometry.array import Array
from ..geometry.box import Box
from ..sources import Source, expansion
from ..waves import real_basis, to_order
from .channels import WEAKEST, Channels, Placement, strongest
from .coupling import Coupling, WaveTable
from .responses import Responses
from .shifts import Moves, spread_strengths
from .solvers import DenseSolver, Solution, Solver
from .t_matrices import TMatrices

# The error of a truncation is estimated from this many orders more. Symmetry can hide one of them, but hardly two.
FURTHER_ORDERS = 2

_USUAL_DEGREE = degree_for(DEFAULT_TOLERANCE)


def further_orders_of(box: Box) -> int:
    return FURTHER_SHAPE_ORDERS if box.has_blocks else FURTHER_ORDERS


class Truncation:
    """What all layouts of a box share at one frequency and order: the T-matrices, the channels and their coupling.

    The rods are those of `model` at `order`, and shifted ones are moved to anchors of `anchor_order`. Exact rods of a
    few orders more are the yardstick of the error, and their anchors have further orders too. `degree` is that of
    the finite elements of any shapes. With no `estimate` of the error, less is prepared.
    """

    def __init__(
        self,
        box: Box,
        omega: float,
        model: ScattererModel,
        order: int,
        anchor_order: int = 0,
        degree: int = _USUAL_DEGREE,
        estimate: bool = True,
    ) -> None:
        self.box, self.omega, self.model, self.order = box, omega, model, order
        self.degree, further_orders = degree, further_orders_of(box) * estimate
        # The point model lacks a dipole already.
        self.finer = max(order, further_orders + (0 if model == "point" else order))
        self.anchor_order = max(order, anchor_order)
        self.finer_anchors = max(self.finer, self.anchor_order + further_orders) if box.has_shifts else self.finer
        self.scattering = TMatrices.of(model, box.scatterers, omega, order, self.degree)
        self._table = WaveTable(box, omega, self.finer_anchors, box.least_radii)
        self.coupling = Coupling(
            self._table, Channels.weighted(self._strengths(self.scattering.diagonal, self.anchor_order))
        )

    @cached_property
    def finer_scattering(self) -> TMatrices:
        return TMatrices.of("multipole", self.box.scatterers, self.omega, self.finer, self.degree)

    @cached_property
    def coarser_scattering(self) -> TMatrices:
        """With finite elements of one degree less."""
        return TMatrices.of(self.model, self.box.scatterers, self.omega, self.order, self.degree - 1)

    @cached_property
    def further_couplings(self) -> tuple[Coupling, Coupling]:
        """From the channels of the solve to those that some rod leaves out, and back."""
        strengths = self._strengths(self.finer_scattering.diagonal, self.finer_anchors)
        strengths[:, : 1 if self.model == "point" else 2 * self.order + 1] = 0  # Every rod has these in the solve.
        further, kept = Channels.weighted(strengths), self.coupling.channels
        return Coupling(self._table, further, kept), Coupling(self._table, kept, further)

    def _strengths(self, scattering: Complexes, order: int) -> Floats:
        """w² of each (site, wave): that of the strongest rod on it in any layout, shifted or not."""
        box = self.box
        strength = strongest(_padded(scattering, order), box.used)
        for array in box.arrays if box.has_shifts else ():
            shifts = box.anchors(array).shifts
            i, j, site = (index[shifts != 0] for index in box.places(array))
            own = scattering[box.layout(array)[i, j, site]]
            spread = spread_strengths(self.omega, shifts[shifts != 0], own, order)
            np.maximum.at(strength, site, np.maximum(spread, WEAKEST))
        return strength


@dataclass(frozen=True, eq=False)
class ArraySolution:
    incident: Complexes
    outgoing: Complexes
    on_grid: Solution
    exciting: Complexes | None
    """f + Ga, where it has been needed."""

    @property
    def coefficients(self) -> Complexes:
        """Of H_m e^{imθ} about each rod. Shape (source, rod, m)."""
        return np.asarray(self.outgoing @ real_basis(self.outgoing.shape[2] // 2))

    @property
    def residual(self) -> Floats:
        return self.on_grid.residual


class Change(NamedTuple):
    """What a better model would make of a solution."""

    coefficients: Complexes
    """What it would add to them."""
    exciting: Complexes | None
    """The whole of the regular waves that would then fall on each rod, if there are shapes."""


class ArraySystem:
    """One layout's system. It keeps its factorisation or preconditioner, so it can be solved again at less cost."""

    def __init__(
        self, truncation: Truncation, array: Array, solver: Callable[[Coupling, Responses], Solver] = DenseSolver
    ) -> None:
        box, self.truncation, self.array = truncation.box, truncation, array
        contents, self._places = box.contents(array), box.places(array)
        self._scatterers, self._shape = box.layout(array)[self._places], contents.shape
        self.scattering, self._waves = truncation.scattering.take(self._scatterers), 2 * truncation.order + 1
        self._moves = Moves(truncation.omega, box.anchors(array).shifts, truncation.finer_anchors)
        self._kept = Placement(truncation.coupling.channels, self._shape, self._places, truncation.anchor_order)
        self.weights: Floats = self._kept.weights[:, : self._waves]
        """The natural size w of each outgoing wave, which is about √|T|. Shape (rod, wave)."""
        self._responses = self._scaled_responses(contents)
        self._solver = solver(truncation.coupling, self._responses)

    def _scaled_responses(self, contents: Integers) -> Responses:
        """τ = RTRᵀ/w²"""
        kept, shifted = self._kept, self._moves.shifted
        diagonal = _padded(self.scattering.diagonal, self.truncation.anchor_order) / kept.weights**2
        self._responds, full = diagonal != 0, shifted
        blocks = np.empty((0, diagonal.shape[1], diagonal.shape[1]), complex)
        if len(shifted) or len(self.scattering.full):
            full = np.union1d(shifted, self.scattering.full)
            moves = np.tile(np.eye(diagonal.shape[1], self._waves), (len(full), 1, 1))
            moves[full.searchsorted(shifted)] = self._moves.matrices[:, : diagonal.shape[1], : self._waves]
            moves /= kept.weights[full, :, None]
            blocks = moves @ self.scattering.matrices(full) @ moves.transpose(0, 2, 1)
            self._responds[full] = True
        return Responses(contents, kept.put(diagonal[None])[0], blocks, kept.where[full])

    def solve(self, sources: Sequence[Source], guess: Complexes | None = None) -> ArraySolution:
        """Solve for each source. `guess` holds coefficients of at most the finer order."""
        finer = self.truncation.finer
        if guess is not None:
            guess = (to_order(guess, finer) @ real_basis(finer).conj().T)[..., : self._waves]
        return self.solve_waves(self.incident(sources), guess=guess)

    def incident(self, sources: Sequence[Source]) -> Complexes:
        """The regular waves f of each source about each rod, up to the finer order."""
        omega, finer, centres = self.truncation.omega, self.truncation.finer, self.array._rods.centres
        return np.asarray([expansion(source, omega, centres, finer) for source in sources] @ real_basis(finer).conj().T)

    def solve_waves(self, incident: Complexes, guess: Complexes | None = None) -> ArraySolution:
        """Solve a = T(f + Ga), for any `incident` waves f."""
        direct = self.scattering.times(incident[..., : self._waves])
        found = self._solver.solve(self._strengths(direct), None if guess is None else self._strengths(guess))
        if self.truncation.box.has_shifts or len(self.scattering.full):
            exciting = incident[..., : self._waves] + self._from_other_rods(found.fields)
            return ArraySolution(incident, self.scattering.times(exciting), found, exciting)
        return ArraySolution(incident, self._kept.outgoing(found.strengths), found, None)

    def exciting(self, solution: ArraySolution) -> Complexes:
        """f + Ga: the regular waves that fall on each rod, in the channels in which it responds."""
        if solution.exciting is not None:
            return solution.exciting
        return solution.incident[..., : self._waves] + self._from_other_rods(solution.on_grid.fields)

    def _from_other_rods(self, fields: Complexes) -> Complexes:
        return self._moves.to_centres(self._kept.regular(fields), self.truncation.order)

    def _strengths(self, outgoing: Complexes) -> Complexes:
        return self._kept.strengths(self._moves.to_anchors(outgoing, self.truncation.anchor_order))

    def truncation_error(self, solution: ArraySolution) -> Change:
        """What exact rods of the finer order would make of a solution for some sources.

        To first order, the channels that were left out respond to the field that the solution leaves on them. The whole
        array then responds to what they radiate, which carries any magnification by a resonance and costs one rough
        solve. See methods.md (9.5) and (9.10).
        """
        truncation, moves, kept, found = self.truncation, self._moves, self._kept, solution.on_grid
        (up, down), anchors = truncation.further_couplings, truncation.finer_anchors
        further = Placement(up.channels, self._shape, self._places, anchors)
        solved, waves = _padded(self._responds, anchors), self._waves

        reached = further.regular(up.apply(found.strengths)) if len(up.channels) else 0.0
        at_anchors = np.where(solved, _padded(kept.regular(found.fields), anchors), reached)
        exciting = solution.incident + moves.to_centres(at_anchors, truncation.finer)
        finer = truncation.finer_scattering.take(self._scatterers)
        change = finer.times(exciting)
        missing = moves.to_anchors(change, anchors)
        missing[..., : self._responds.shape[1]] -= moves.to_anchors(solution.outgoing, truncation.anchor_order)
        change[..., :waves] -= solution.outgoing

        right = direct = kept.strengths(missing[..., : self._responds.shape[1]] * self._responds)
        fields = np.zeros_like(direct)
        if len(up.channels):
            fields = down.apply(further.strengths(missing * ~solved))
            right = direct + self._responses.times(fields)
        answer = self._solver.solve_roughly(right)
        if len(finer.full):  # The field beside a shape needs its regular and outgoing waves to agree exactly.
            exciting[..., :waves] += self._from_other_rods(fields + truncation.coupling.apply(answer))
            change = finer.times(exciting) - _padded(solution.outgoing, truncation.finer)
            return Change(change @ real_basis(truncation.finer), exciting)
        # R is all but orthogonal, so Rᵀ undoes it well enough for an estimate.
        change[..., :waves] += moves.to_centres(kept.outgoing(answer - direct), truncation.order)
        return Change(change @ real_basis(truncation.finer), None)

    def mesh_error(self, solution: ArraySolution) -> Change:
        """What finite elements of one degree less would make of a solution, to first order."""
        truncation, exciting = self.truncation, self.exciting(solution)
        coarser = truncation.coarser_scattering.take(self._scatterers)
        answer = self._solver.solve_roughly(self._strengths(coarser.times(exciting) - solution.outgoing))
        exciting = exciting + self._from_other_rods(truncation.coupling.apply(answer))
        return Change((coarser.times(exciting) - solution.outgoing) @ real_basis(truncation.order), exciting)


def _padded(waves: np.ndarray, order: int) -> np.ndarray:
    """With zeros along the last axis for the real waves that it lacks."""
    if waves.shape[-1] == 2 * order + 1:
        return waves
    padded = np.zeros((*waves.shape[:-1], 2 * order + 1), waves.dtype)
    padded[..., : waves.shape[-1]] = waves
    return padded
