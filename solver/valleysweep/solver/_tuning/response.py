"""How the rest of an array responds to its core, at one frequency: methods.md (14.1) and (14.2).

The array is solved with the core taken out. Its arms are then made infinitely long, by subtracting the waves that
their ends reflect. What is left has the size of the core, and gives the scattering matrix for any T-matrices in it:

    S = S₀ + fᵀTF,    F = (1 − ΓT)⁻¹ f
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._arrays.convergence.refinement import Refinement
from .._arrays.geometry.box import Box
from .._arrays.linear.system import ArraySystem
from .._arrays.sources import expansion
from .._arrays.waves import real_basis, real_graf
from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError
from .._interrupt import checkpoint
from .._model import Model
from .._ports.arm_fit import ArmFit
from .._ports.ports import PortNames
from .._ports.reasons import after_solving, before_solving
from .._ports.transmittance import arms_for, driven_by_ports
from .._ports.transmittance_matrix import TransmittanceObservable
from .._types import Complexes, Floats
from .core import RADIUS, CoreInclusions

# The core's inclusions have so many orders more than the rest if they may grow, and if they may move.
_ORDERS_TO_GROW, _ORDERS_TO_MOVE = 1, 3
# So many right-hand sides are held in memory at once.
_SOLVED_AT_ONCE = 48


@dataclass(frozen=True, eq=False)
class CoreResponse:
    """A channel is one real wave of one inclusion, in units of its weight."""

    omega: float
    order: int
    scattering: Complexes
    """S₀, with no core. Shape (port, port)."""
    field: Complexes
    """f: the regular waves on the core, for unit power from each port. Shape (channel, port)."""
    coupling: Complexes
    """Γ: those for a unit outgoing wave in each channel. It is symmetric."""

    def solve(self, matrices: Complexes) -> tuple[Complexes, Complexes]:
        """S, and F of the shape (inclusion, wave, port), for T-matrices of the shape (inclusion, wave, wave)."""
        exciting = linalg.solve(self._system(matrices), self.field, overwrite_a=True, check_finite=False)
        exciting = exciting.reshape(*matrices.shape[:2], -1)
        return self.scattering + self.field.T @ (matrices @ exciting).reshape(self.field.shape), exciting

    def dressed_coupling(self, matrices: Complexes) -> Complexes:
        """(1 − ΓT)⁻¹Γ, which is Γ with these inclusions in place."""
        return np.asarray(linalg.solve(self._system(matrices), self.coupling, overwrite_a=True, check_finite=False))

    def _system(self, matrices: Complexes) -> Complexes:
        size = len(self.coupling)
        system = -(matrices @ self.coupling.reshape(*matrices.shape[:2], size)).reshape(size, size).T
        system[np.diag_indices(size)] += 1
        return np.asarray(system)

    def packed(self) -> Complexes:
        """As one list of numbers, for a job to store."""
        head = [self.omega, self.order, *self.field.shape]
        return np.concatenate(
            [head, self.scattering.ravel(), self.field.ravel(), self.coupling[_upper(len(self.field))]]
        )

    @classmethod
    def unpacked(cls, numbers: Complexes) -> "CoreResponse":
        """Anything after the numbers that were packed is ignored."""
        omega, (order, channels, ports) = float(numbers[0].real), numbers[1:4].real.astype(int).tolist()
        ends = np.cumsum([4, ports**2, channels * ports, channels * (channels + 1) // 2])
        _, scattering, field, upper, _ = np.split(numbers, ends)
        coupling = np.empty((channels, channels), complex)
        coupling[_upper(channels)] = coupling.T[_upper(channels)] = upper
        return cls(omega, order, scattering.reshape(ports, ports), field.reshape(channels, ports), coupling)


def _upper(size: int) -> tuple[np.ndarray, ...]:
    return tuple(np.triu_indices(size))


def refusal_at(omega: float, reason: Diagnostic) -> InputError:
    """`reason` is why a transmittance is missing."""
    template = "nothing can be tuned at {omega:frequency}: {cause}"
    return InputError("frequencies", Diagnostic("cannot_tune", template, omega=omega, cause=reason.values["cause"]))


def response_of(core: CoreInclusions, omega: float, model: Model, names: PortNames, extend_arms: bool) -> CoreResponse:
    """Raises `InputError` if the arms give no transmittance at this frequency."""
    arms, port_count = arms_for(core.removed(), names, omega, model, extend_arms)
    if reason := before_solving(arms, omega, model):
        raise refusal_at(omega, reason)
    array, problem = arms[0].array, driven_by_ports([arms], omega, model, "auto")
    refinement, (driven,) = Refinement(problem, Box([array])), problem.layouts
    # The hole may resonate, and would then raise the order for an error that the filled core does not have.
    if isinstance(solved := refinement.frozen(omega).solve()[0], SolverError):
        raise solved
    assert isinstance(driven.observable, TransmittanceObservable)
    if not (shares := driven.observable.shares).is_reliable and (reason := after_solving(shares, omega, model)):
        raise refusal_at(omega, reason)

    outer_order = order = solved.accuracy.order
    if model.name == "multipole" and model.order is None:
        grows = bool((core.highest > core.given_values)[:, RADIUS].any())
        order += _ORDERS_TO_GROW * grows
    order += _ORDERS_TO_MOVE * bool(core.core.shift)
    weights = core.weights(omega, order)
    to_rest = _translations(omega, array._rods.centres, outer_order, core.centres, weights)
    incident = np.array([expansion(source, omega, core.centres, order) for source in driven.sources])
    outgoing = solved._outgoing @ real_basis(outer_order).conj().T
    direct = (incident @ real_basis(order).conj().T * weights).reshape(len(incident), -1).T
    field: Complexes = direct + to_rest @ outgoing.reshape(len(outgoing), -1).T
    ingoing, leaving = _amplitudes(shares.fits, solved._outgoing)
    field, scattering = (each @ np.linalg.pinv(ingoing) for each in (field, leaving))

    truncation, solver = refinement.frozen(omega, outer_order).linear_parts(estimate=False, sources=len(to_rest))
    system = ArraySystem(truncation, array, solver)
    basis = _felt_outside(to_rest, system.weights.ravel(), model.tolerance)
    returned, sent_out = [], []
    for some in np.array_split(basis.T, -(-basis.shape[1] // _SOLVED_AT_ONCE)):
        checkpoint()
        found = system.solve_waves((some @ to_rest).reshape(len(some), len(array._rods), -1))
        if not found.residual.max() <= 10 * problem.largest_residual:
            template = "the solve for the core at {omega:frequency} did not converge"
            raise SolverError(Diagnostic("solve_not_converged", template, omega=omega))
        ingoing, leaving = _amplitudes(shares.fits, found.coefficients)
        returned.append(to_rest @ found.outgoing.reshape(len(some), -1).T - field @ ingoing)
        sent_out.append(leaving - scattering @ ingoing)

    # By reciprocity, what a channel sends into a port is in proportion to what it receives from that port. The ratio
    # gives each port's wave the size that makes S symmetric.
    received = field.T @ basis
    scale = np.sqrt(np.vecdot(received, np.hstack(sent_out)) / np.vecdot(received, received))
    scattering, placed = scattering * scale / scale[:, None], np.eye(port_count)[[arm.number for arm in arms]]
    coupling = _translations(omega, core.centres, order, core.centres, weights) * weights.ravel()
    coupling += _completed(np.hstack(returned), basis)
    return CoreResponse(
        omega, order, placed.T @ scattering @ placed, (field * scale) @ placed, (coupling + coupling.T) / 2
    )


def _translations(omega: float, targets: Complexes, order: int, centres: Complexes, weights: Floats) -> Complexes:
    """The regular waves about `targets`, for each channel about `centres`. Shape (channel, target and wave)."""
    found = np.zeros((*weights.shape, len(targets), 2 * order + 1), complex)
    for own, centre, weight in zip(found, centres, weights, strict=True):
        others = targets != centre
        own[:, others] = real_graf(omega, targets[others] - centre, order, len(weight) // 2).T.swapaxes(1, 2)
        own *= weight[:, None, None]
    return found.reshape(weights.size, -1)


def _felt_outside(to_rest: Complexes, weights: Floats, tolerance: float) -> Complexes:
    """Orthonormal combinations of the core's channels, without those that hardly excite the other inclusions."""
    scaled = to_rest * weights
    squares, vectors = np.linalg.eigh(scaled.conj() @ scaled.T)
    return np.asarray(vectors[:, squares >= min(tolerance / 10, squares[-1])])


def _completed(product: Complexes, basis: Complexes) -> Complexes:
    """A symmetric matrix from its product with some orthonormal columns, less its block between the other columns."""
    return np.asarray(product @ basis.conj().T + basis.conj() @ (product.T - basis.T @ product @ basis.conj().T))


def _amplitudes(fits: Sequence[ArmFit], outgoing: Complexes) -> Complexes:
    """Those of the waves that enter and leave by each arm. Shape (2, port, source)."""
    return np.stack([fit.same_waves_in(fit.arm.samples(outgoing)).at_port() for fit in fits], axis=1)
