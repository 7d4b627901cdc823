"""The generalised eigenproblem (𝔄 − Ω²𝔅)Φ = 0 of Wiltshaw, Putley, Bou Dagher and Makwana (arXiv:2603.24297).

The unknowns are the plane waves with |G| < R, a monopole a for each Dirichlet inclusion, and a monopole b and a dipole
c for each Neumann one. In the Neumann matching condition, κ·c/π has the sign opposite to the printed one: only then are
the eigenvalues real. Lengths are in units that give the cell area 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._bloch.order import POINT_RANGE
from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._geometry.cell import Cell
from .._geometry.lattice import Lattice
from .._interrupt import checkpoint
from .._model import Model
from .._types import Complexes, Floats
from .field import plane_wave_sum
from .states import ModeFinder, clusters, null_space, whole_sets

DEFAULT_CUTOFF = 40.0

# Eigenvalues are found as 1/(λ − shift), which sends the infinite ones to zero. Those below −_SPURIOUS are artefacts.
_SHIFT, _SPURIOUS, _INFINITE, _ZERO = -1.37, 1e-8, 1e6, 1e-11

# A Hermitian problem has real eigenvalues. One further from the axis than this, relatively, means that the model has
# failed.
_REAL = 1e-6

_STEP = 1e-5


class Pencil:
    """`cutoff` bounds |G| in the cell's own unit. By default it is 40/√𝒜."""

    def __init__(self, cell: Cell, cutoff: float | None) -> None:
        Model("point").check_serves(cell._made_of, cell._has_blocks)
        self.cell, self.length = cell, math.sqrt(cell.lattice.area)
        self.lattice = Lattice(*(cell.lattice.reduced.vectors / self.length))
        self.positions, self.radii = np.array(cell.positions) / self.length, np.array(cell.radii) / self.length
        self.cutoff = DEFAULT_CUTOFF if cutoff is None else cutoff * self.length
        shifts = self.lattice.reciprocal.points_within(self.cutoff)
        self.shifts = shifts[np.hypot(*shifts.T) < self.cutoff * (1 - 1e-12)]

    def matrices(self, wavevector: Floats, radii: Floats) -> tuple[Complexes, Complexes]:
        """𝔄 and 𝔅 of methods.md (10.1). The unknowns of a Neumann inclusion are η²b and η²c."""
        checkpoint()
        waves, count, (kx, ky) = wavevector + self.shifts, len(self.shifts), wavevector
        # An inclusion that lets a constant field be has a monopole and a dipole; any other, a monopole alone.
        unknowns = [material.scatters * (3 if material.keeps_constant else 1) for material in self.cell._made_of]
        size = count + sum(unknowns)
        a, b = np.zeros((size, size), dtype=complex), np.zeros((size, size), dtype=complex)
        a[range(count), range(count)], b[range(count), range(count)] = (waves**2).sum(axis=1), 1
        row = count
        for own, position, radius in zip(unknowns, self.positions, radii, strict=True):
            if not own:
                continue
            phases, logarithm = np.exp(1j * waves @ position), math.log(2 / (radius * self.cutoff)) - np.euler_gamma
            a[:count, row] = 4j * phases.conj()
            if own == 1:
                a[row, :count], a[row, row] = phases, 2 * logarithm / (1j * np.pi)
                row += 1
                continue
            dipole = slice(row + 1, row + 3)
            a[:count, dipole] = 4 * waves * phases.conj()[:, None]
            # The field at the inclusion, times Ω².
            a[row, row], b[row, :count] = -4j / (np.pi * radius**2), -phases
            b[row, row], b[row, dipole] = 2j / np.pi * (logarithm + 0.75), -wavevector / np.pi
            # Its gradient there.
            a[dipole, :count], a[dipole, row] = 1j * waves.T * phases, -wavevector / np.pi
            quadratic = np.array([[kx**2 - ky**2, 2 * kx * ky], [2 * kx * ky, ky**2 - kx**2]])
            a[dipole, dipole] = 1j / np.pi * ((2 / radius**2 + self.cutoff**2 / 2) * np.eye(2) + quadratic / 4)
            b[dipole, dipole] = 1j / np.pi * (logarithm - 1.25) * np.eye(2)
            row += 3
        return a, b

    def eigenvalues(self, wavevector: Floats, count: int) -> Floats:
        """At least `count` of the lowest λ: a degenerate set is never cut."""
        a, b = self.matrices(self.lattice.reciprocal.fold(wavevector), self.radii)
        inverses = np.linalg.eigvals(np.linalg.solve(a - _SHIFT * b, b))
        lam = _SHIFT + 1 / inverses[np.abs(inverses) * _INFINITE > 1]
        lam = np.sort_complex(lam[lam.real >= -_SPURIOUS])
        if len(lam) < count:
            raise SolverError(f"the cutoff leaves only {len(lam)} bands; raise it")
        lam = lam[: whole_sets(lam.real, count)]
        if (np.abs(lam.imag) > _REAL * np.maximum(lam.real, 1)).any():
            raise SolverError("the plane-wave model has complex bands here; lower the cutoff, or use multipole")
        return np.where(lam.real > _ZERO, lam.real, 0.0)

    def lowest(self, wavevector: Floats, count: int) -> "PlaneWaveStates":
        folded, lam = self.lattice.reciprocal.fold(wavevector), self.eigenvalues(wavevector, count)
        a, b = self.matrices(folded, self.radii)
        singular = [(a - lam[bands].mean() * b, bands.stop - bands.start) for bands in clusters(lam)]
        right = np.hstack([null_space(matrix, size) for matrix, size in singular])
        left = np.hstack([null_space(matrix.conj().T, size) for matrix, size in singular])
        return PlaneWaveStates(self, folded, lam, right, left)

    def accuracy(self, wavevectors: Floats, omega: Floats) -> Accuracy:
        """Against exact circles at the same wavevectors."""
        exact = ModeFinder(self.cell, omega.shape[1], Model(tolerance=1e-4)).omega(
            wavevectors * self.length, 0, omega.shape[1]
        )
        error = float((np.abs(omega * self.length - exact) / np.maximum(exact, 1e-3)).max())
        template = (
            "outside the plane-wave model's range: it differs from exact circles by {error:.0%}, so use multipole"
        )
        return Accuracy(
            1, error, Diagnostic("outside_model_range", template, error=error) if error > POINT_RANGE else ""
        )


@dataclass(frozen=True, eq=False)
class PlaneWaveStates:
    """The field is the truncated series, as in the paper."""

    pencil: Pencil
    wavevector: Floats
    lam: Floats
    right: Complexes
    left: Complexes

    def field(self, points: Floats) -> Complexes:
        shifts = self.pencil.shifts
        return plane_wave_sum(self.pencil.lattice, self.wavevector, shifts, self.right[: len(shifts)].T, points)

    def inner_field(self, inclusion: int, offsets: Floats, origins: Floats) -> Complexes:
        """The series holds everywhere."""
        return self.field(self.pencil.positions[inclusion] + offsets + origins)

    def slopes(self, directions: Floats) -> tuple[Complexes, Complexes]:
        pencil, count = self.pencil, len(self.lam)
        apart = pencil.shifts - pencil.shifts[:, None]
        metric, distance = np.eye(len(apart), dtype=complex), np.maximum(np.linalg.norm(apart, axis=-1), 1e-100)
        for position, radius, material in zip(pencil.positions, pencil.radii, pencil.cell._made_of, strict=True):
            radius *= material.scatters
            metric -= 2 * np.pi * radius * special.j1(distance * radius) / distance * np.exp(1j * apart @ position)
        own = np.zeros((count, count), bool)
        for bands in clusters(self.lam):
            own[bands, bands] = True

        def form(wavevector: Floats, radii: Floats) -> Complexes:
            a, b = pencil.matrices(wavevector, radii)
            return np.asarray(own * (self.left.conj().T @ (a @ self.right - b @ self.right * self.lam)))

        steps = [(_STEP * direction, 0 * pencil.radii, _STEP) for direction in directions]
        steps += [(np.zeros(2), _STEP * row, _STEP * row.sum()) for row in np.diag(pencil.radii)]
        changes = [
            (form(self.wavevector + k, pencil.radii + r) - form(self.wavevector - k, pencil.radii - r)) / (2 * size)
            for k, r, size in steps
        ]
        weights = own * (self.left.conj().T @ pencil.matrices(self.wavevector, pencil.radii)[1] @ self.right)
        series = self.right[: len(apart)]
        return own * (series.conj().T @ metric @ series), np.linalg.solve(weights, np.array(changes)).astype(complex)
