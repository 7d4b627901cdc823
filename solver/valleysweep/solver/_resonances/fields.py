"""The fields of the modes of one pole, their norms and areas, and what a better model would make of the pole."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from .._arrays.convergence.observables import spread
from .._arrays.fields.near_shapes import ShapeWaves
from .._arrays.fields.scattering import Scattering
from .._arrays.geometry.array import material_factors
from .._arrays.linear.system import Change
from .._arrays.sources import PlaneWave
from .._arrays.waves import real_basis
from .._convergence import Accuracy, series_sum
from .._shapes.model import MESH_SHARE
from .._types import Complexes, Floats
from .forcing import Forced, ForcedArray
from .poles import Pole, beside

# Modes whose poles lie within this many half-widths of another's are kept out of its field.
_OVERLAPPING = 100

# A mode's peak is sought at so many points over the whole array, and about each of so many of its strongest rods.
_POINTS_OVERALL, _STRONGEST_RODS, _POINTS_BY_A_ROD = 600, 6, 80
# The search then closes in on so many of the best points, by a factor of 3 in each of so many rounds.
_STARTS, _ROUNDS = 3, 5
_ZOOM = (np.linspace(-1, 1, 7)[:, None] + 1j * np.linspace(-1, 1, 7)).ravel()


@dataclass(frozen=True, eq=False, repr=False)
class ModeFields(Scattering):
    """The outgoing waves of some modes. Its `sources` only count them, and add no field."""

    def _incident(self, places: Complexes, reach: int) -> Complexes:
        return np.zeros((2 * reach + 1, len(self.sources), len(places)), complex)

    def combined(self, weights: Complexes) -> "ModeFields":
        """Each row of `weights` makes a mode of these."""
        shapes = self._shapes and replace(self._shapes, exciting=np.tensordot(weights, self._shapes.exciting, 1))
        coefficients = np.tensordot(weights, self.coefficients, 1)
        return replace(self, sources=self.sources[:1] * len(weights), coefficients=coefficients, _shapes=shapes)


@dataclass(frozen=True, eq=False)
class DrivenPole:
    """The array as it responds, on a pole's peak, to drives that each excite one of that pole's modes alone."""

    pole: Pole
    forced: Forced
    order_error: complex
    mesh_error: complex
    """The sizes of the changes in the real and the imaginary part of the pole that a better model would make."""

    @classmethod
    def of(cls, array: ForcedArray, pole: Pole, others: list[Pole]) -> "DrivenPole":
        near = [
            each
            for each in others
            if each is not pole and abs(each.omega - pole.omega) < _OVERLAPPING * abs(each.omega.imag)
        ]
        # The response is symmetric, so a drive r excites a mode x in proportion to x·r.
        drives = np.linalg.pinv(np.vstack([each.modes for each in (pole, *near)]), 1e-3).T[: len(pole.modes)]
        forced = array.solve(omega := beside(pole.omega), drives.astype(complex), estimate=True)
        system, truncation = forced.system, forced.system.truncation

        def moved(change: Change) -> complex:
            # A response R/(Ω − p) changes by the share δp/(Ω − p).
            waves = change.coefficients @ real_basis(change.coefficients.shape[2] // 2).conj().T
            strengths = (waves[..., : forced.surface.shape[1]] * forced.surface).reshape(len(waves), -1)
            shifts = (omega - pole.omega) * np.linalg.eigvals(np.linalg.lstsq(forced.strengths.T, strengths.T)[0])
            return complex(np.abs(shifts.real).max(), np.abs(shifts.imag).max())

        further = max(truncation.finer - truncation.order, 1)
        by_order = series_sum(moved(system.truncation_error(forced.solution)), array.start.ratio, further)
        by_mesh = MESH_SHARE * moved(system.mesh_error(forced.solution)) if array.array._rods.has_blocks else 0j
        return cls(pole, forced, complex(by_order), by_mesh)

    def modes(self, tolerance: float) -> tuple[ModeFields, Floats]:
        """The modes, with ∫b|φ|² = 1 and each real and positive near its peak; and their areas."""
        system, solution, _ = self.forced
        array, omega, outgoing = system.array, system.truncation.omega, solution.outgoing
        # The work that the drives do gives the energy of the response: methods.md (9.16).
        work = np.einsum("arw,brw->ab", solution.incident[..., : outgoing.shape[2]].conj(), outgoing)
        energy = work * np.exp(-1j * np.angle(work.trace())) * 2 / (omega * abs(omega - self.pole.omega))
        sizes, axes = np.linalg.eigh((energy + energy.conj().T) / 2)
        weights = (axes / np.sqrt(np.abs(sizes))).T
        # Of degenerate modes, the first has all there is of the strongest channel, and so on. They are then real.
        weights = linalg.qr(weights @ self.forced.strengths, pivoting=True, mode="economic")[0].conj().T @ weights

        coefficients = np.zeros((len(outgoing), len(array.radii), outgoing.shape[2]), complex)
        coefficients[:, array._rods.places] = solution.coefficients
        shapes = None
        if array._rods.has_blocks:
            shapes = ShapeWaves(array._rods, omega, system.truncation.degree, system.exciting(solution))
        sources, accuracy = (PlaneWave(0),) * len(outgoing), Accuracy(system.truncation.order, tolerance)
        fields = ModeFields(array, omega, sources, coefficients, solution.residual, accuracy, tolerance, _shapes=shapes)
        by_rod = np.linalg.norm((weights @ self.forced.strengths).reshape(outgoing.shape), axis=2)
        peaks = np.array([_peak(fields.combined(own[None]), sizes) for own, sizes in zip(weights, by_rod, strict=True)])
        return fields.combined(weights * np.exp(-1j * np.angle(peaks))[:, None]), np.abs(peaks) ** -2.0


def _peak(mode: ModeFields, by_rod: Floats) -> complex:
    """The greatest √b |φ| within the array, with the phase that φ has near its own greatest size."""
    rods, cell = mode.array._rods, mode.array.cell.lattice.constant

    def values(places: Complexes) -> tuple[Complexes, Floats]:
        points = places[:, None].view(float)
        field = np.nan_to_num(mode.field(points)[0])
        return field, np.abs(field) * np.sqrt(material_factors(mode.array, points)[1].clip(0))

    centres, strongest = rods.centres, np.argsort(-by_rod)[:_STRONGEST_RODS]
    low, sides = complex(centres.real.min(), centres.imag.min()), [np.ptp(centres.real), 1j * np.ptp(centres.imag)]
    square = 2 * spread(_POINTS_BY_A_ROD) @ [1, 1j] - (1 + 1j)
    about = centres[strongest, None] + np.hstack(
        [np.outer(rods.radii[strongest], square), np.tile(cell * square, (len(strongest), 1))]
    )
    places = np.concatenate([low + spread(_POINTS_OVERALL) @ sides, about.ravel()])
    field, sizes = values(places)
    best, reach = places[np.argsort(-sizes)[:_STARTS]], min(cell, np.pi / mode.omega) / 4
    for _ in range(_ROUNDS):
        places = best[:, None] + reach * _ZOOM
        found = values(places.ravel())[1].reshape(places.shape)
        best, reach = places[np.arange(len(best)), found.argmax(axis=1)], reach / 3
    return complex(found.max() * np.exp(1j * np.angle(field[np.abs(field).argmax()])))
