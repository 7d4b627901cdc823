"""The bulk's lattice sums at scattered points (phase, Ω), sorted by the row from which they come.

The tables of `_bloch` are worth making only for many frequencies at one wavevector. Here few points share a wavevector,
so Ewald's two series are summed afresh for each.
"""

import math

import numpy as np
from scipy import special

from .._bloch.lattice_sums import SERIES_TERMS, image_integrals, solid_harmonics
from .._geometry.lattice import Lattice
from .._types import Complexes, Floats, as_complex
from .rows import Rows

# Offsets that agree to this many decimals share their sums.
_DECIMALS = 11


class RowSums:
    """The sums of methods.md (2.2) between all channels up to `order`, for 0 ≤ phase ≤ π and Ω up to `top`."""

    def __init__(self, rows: Rows, order: int, top: float, negligible: float) -> None:
        self._rows, self._reach = rows, 2 * order
        self._lattice = lattice = Lattice((1, 0), (rows.shift, rows.height))
        self._ewald = max(math.sqrt(math.pi / rows.height), top / 4)
        # Terms of both series fall as s^{l/2} e^{z − s}, where s is K²/4E² or E²|d − R|².
        largest_z = top**2 / (4 * self._ewald**2)
        cut = special.gammainccinv(order + 1, negligible) + largest_z
        q = np.arange(SERIES_TERMS)
        self._powers = q[: np.flatnonzero(largest_z**q / special.factorial(q) > negligible)[-1] + 1]

        # κ lies within π/2 of (π/2, 0) along the rows, and within π/height of it across them.
        longest = 2 * self._ewald * math.sqrt(cut) + math.hypot(math.pi / 2, math.pi / rows.height)
        shifts = as_complex(lattice.reciprocal.points_within(longest + math.pi / 2))
        self._shifts = shifts[np.abs(shifts + math.pi / 2) <= longest]

        offset_of, touching = self._find_offsets()
        self._shift_phases = np.exp(1j * np.outer(self._shifts.conj(), as_complex(self._offsets)).real) / rows.height
        self._prepare_images(math.sqrt(cut) / self._ewald, touching)
        site, m = np.divmod(np.arange(len(rows.radii) * (2 * order + 1)), 2 * order + 1)
        self._entries = (m - m[:, None] + self._reach) * len(self._offsets) + offset_of[np.ix_(site, site)]

    @property
    def bytes_per_point(self) -> int:
        return 16 * self._images.shape[1] // 2

    def _find_offsets(self) -> tuple[np.ndarray, Floats]:
        """Return each pair of sites' index among the distinct offsets, and for each offset the distance of contact."""
        positions, radii = self._rows.positions, self._rows.least_radii
        between, touching = (positions[:, None] - positions).reshape(-1, 2), (radii[:, None] + radii).ravel()
        # Pairs with no copies that overlap need not be told apart by their radii.
        touching = np.where(np.hypot(*self._lattice.fold(between).T) < touching, touching, 0.0)
        keys = np.round(np.column_stack([between, touching]), _DECIMALS) + 0.0
        _, firsts, offset_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._offsets = between[firsts]
        return offset_of.reshape(len(radii), len(radii)), touching[firsts]

    def _prepare_images(self, radius: float, touching: Floats) -> None:
        """Each term of the sum over R as a series in z, without its phase. Shape (power, R × l × offset), as reals."""
        ewald, reach = self._ewald, self._reach
        cells = self._lattice.points_within(radius + np.hypot(*self._offsets.T).max(initial=0))
        distances = np.linalg.norm(self._offsets - cells[:, None], axis=-1)
        # Overlapping circles are never both present. The rounding of their singular term would swamp the rest.
        counts = (distances < radius) & (distances >= touching)
        self._cells, counts = cells[counts.any(axis=1)], counts[counts.any(axis=1)]
        apart = (self._offsets - self._cells[:, None])[counts]
        s = ewald**2 * (apart**2).sum(axis=-1)

        # (1/4π) (2iE²)^|l| p_l(d − R) E_{q+1−|l|}(s) / q!, where the integrals carry a factor s^|l|.
        orders = np.abs(np.arange(-reach, reach + 1))
        distinct, which = np.unique(np.round(s, _DECIMALS + 2), return_inverse=True)
        radial = image_integrals(distinct, reach)[:, orders][..., self._powers] / special.factorial(self._powers)
        angular = 1j**orders * solid_harmonics(apart * (2 * ewald**2 / s[:, None]), reach) / (4 * np.pi)
        images = np.zeros((len(self._powers), len(self._cells), len(orders), len(self._offsets)), complex)
        images.transpose(1, 3, 2, 0)[counts] = radial[which] * angular[..., None]
        self._images = images.reshape(len(self._powers), -1).view(float)

    def __call__(self, phases: Floats, omega: Floats, angles: Floats) -> Complexes:
        """The means over three θ of F(θ) − diag t, and of e^{iθ} times that. Shape (point, 2, channel, channel).

        `angles` has the shape (point, 3). Each θ must lie within π of phase × shift.
        """
        points, reach, z = len(omega), self._reach, omega**2 / (4 * self._ewald**2)
        wavevectors = phases[:, None] + 1j * (angles - phases[:, None] * self._rows.shift) / self._rows.height
        means = np.stack([np.ones_like(angles), np.exp(1j * angles)], axis=1) / 3

        # Σ_G p_l(K) e^{iK·d} e^{−(K² − λ)/4E²} / (K² − λ)
        waves = wavevectors[..., None] + self._shifts
        distances = waves.real**2 + waves.imag**2 - omega[:, None, None] ** 2
        weights = np.empty((2 * reach + 1, *waves.shape), complex)
        weights[reach] = np.exp(-distances / (4 * self._ewald**2)) / distances
        for step in range(reach):
            np.multiply(weights[reach + step], waves, out=weights[reach + step + 1])
        np.conjugate(weights[:reach:-1], out=weights[:reach])
        by_wave = (weights.reshape(-1, len(self._shifts)) @ self._shift_phases).reshape(2 * reach + 1, points, 3, -1)
        by_wave *= np.exp(1j * (wavevectors[..., None].conj() * as_complex(self._offsets)).real)
        sums = means @ by_wave.transpose(1, 2, 0, 3).reshape(points, 3, -1)

        # Σ_R e^{iκ·R} Σ_q z^q (…)
        images = (z[:, None] ** self._powers @ self._images).view(complex)
        cell_phases = np.exp(1j * (wavevectors[..., None].conj() * as_complex(self._cells)).real)
        sums += means @ cell_phases @ images.reshape(points, len(self._cells), sums.shape[-1])

        sums = sums.reshape(points, 2, 2 * reach + 1, -1)
        sums[:, 0, reach, ~self._offsets.any(axis=1)] += special.expi(z)[:, None] / (4 * np.pi)
        sums *= omega[:, None, None, None] ** -np.abs(np.arange(-reach, reach + 1.0))[:, None]
        return np.asarray(sums.reshape(points, 2, -1).take(self._entries, axis=2))
