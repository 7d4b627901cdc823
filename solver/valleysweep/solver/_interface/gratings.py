"""The low diffraction orders e^{ikx ± γy} of a row, which alone reach beyond the next row. See methods.md §11."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Complexes, Floats, Integers
from .rows import Rows

# γh is kept this far from 0, where the two waves of an order become one. That moves λ by its square.
_LEAST_EXPONENT = 1e-6
# It is kept this far from the other zeros of sinh γh, which costs as much in λ as it saves in rounding.
_LEAST_SINE = 1e-8

# Three equally spaced θ can be offset by any of these, to keep them off the bulk's poles.
_TURNS = 2 * np.pi / 3 * (np.arange(8)[:, None] / 8 + np.arange(3)) - np.pi


def low_orders(rows: Rows, top: float, negligible: float) -> Integers:
    """The p whose k = phase + 2πp is not negligible across a whole row, at some 0 ≤ phase ≤ π and Ω ≤ `top`."""
    least_left_out = math.hypot(top, math.log(negligible) / (rows.height - rows.overlap)) / (2 * math.pi)
    return np.arange(1 - math.ceil(least_left_out + 0.5), math.ceil(least_left_out))


@dataclass(frozen=True, eq=False)
class Gratings:
    """The diffraction orders at several points (phase, Ω). The arrays have the shape (point, order)."""

    rows: Rows
    phases: Floats
    omega: Floats
    k: Floats
    gamma: Complexes

    @classmethod
    def at(cls, rows: Rows, orders: Integers, phases: Floats, omega: Floats) -> "Gratings":
        k = phases[:, None] + 2 * np.pi * orders
        exponent = np.sqrt(k**2 - omega[:, None] ** 2 + 0j) * rows.height
        exponent[np.abs(exponent) < _LEAST_EXPONENT] = _LEAST_EXPONENT
        exponent[np.abs(np.sinh(exponent)) < _LEAST_SINE] += 2j * _LEAST_SINE
        return cls(rows, phases, omega, k, exponent / rows.height)

    @property
    def across(self) -> Complexes:
        """g e^{−iks}, with g = γ/sinh γh: the coupling between the two walls of an empty row."""
        return np.asarray(self._strength * np.exp(-1j * self.k * self.rows.shift))

    @property
    def own(self) -> Floats:
        """−g cosh γh: each wall's own term."""
        return np.asarray(-self._strength * np.cosh(self.gamma * self.rows.height).real)

    @property
    def _strength(self) -> Floats:
        return np.asarray((self.gamma / np.sinh(self.gamma * self.rows.height)).real)

    @property
    def resonances(self) -> Integers:
        """How many modes an empty row has below Ω if the field vanishes on its walls. Shape (point,)."""
        return np.asarray((self.gamma.imag * self.rows.height // np.pi).sum(axis=1), dtype=np.int64)

    @property
    def _across_barrier(self) -> Complexes:
        """γd. A barrier has a Neumann boundary at a depth d behind each wall, which clears whatever juts out."""
        return np.asarray(self.gamma * max(self.rows.overlap / 2, 0))

    @property
    def barrier(self) -> Floats:
        """−γ tanh γd: the own term of each wall of a barrier."""
        return np.asarray(-(self.gamma * np.tanh(self._across_barrier)).real)

    @property
    def barrier_resonances(self) -> Integers:
        """The same as `resonances`, for a barrier."""
        return np.asarray(2 * np.round(self._across_barrier.imag / np.pi).sum(axis=1), dtype=np.int64)

    def clear_angles(self) -> Floats:
        """Three equally spaced θ, far from every zero of D. Shape (point, 3)."""
        angles = _TURNS + self.phases[:, None, None] * self.rows.shift
        cosines = np.cos(angles[..., None] - self.k[:, None, None] * self.rows.shift)
        distances = np.abs(np.cosh(self.gamma * self.rows.height).real[:, None, None] - cosines)
        return np.asarray(angles[np.arange(len(angles)), distances.min(axis=(2, 3)).argmax(axis=1)])

    def denominators(self, angles: Floats) -> Floats:
        """D = 2g [cosh γh − cos(θ − ks)]. Shape (point, θ, order)."""
        return np.asarray(-2 * (self.own[:, None] + (self.across[:, None] * np.exp(1j * angles)[..., None]).real))

    def walls(self, positions: Floats, order: int) -> tuple[Complexes, Complexes]:
        """b₋ and b₊: the coupling of the channels at `positions` to a wave that is 1 on one wall and 0 on the other.

        Each has the shape (point, channel, grating order).
        """
        # See methods.md (11.1).
        k, gamma, omega = self.k[:, None], self.gamma[:, None], self.omega[:, None, None]
        half, (x, y) = self.rows.height / 2, positions.T[..., None]
        # (k + γ)/Ω and (k − γ)/Ω are reciprocal. The smaller would lose digits if it were found as a difference.
        rising = np.where(k >= 0, (np.abs(k) + gamma) / omega, -omega / (np.abs(k) + gamma))
        powers = (rising ** np.arange(-order, order + 1)[:, None])[:, None]
        along, falling = np.exp(1j * k * x) / (2 * np.sinh(2 * half * gamma)), np.exp(-gamma * y)
        shape = (len(k), -1, k.shape[-1])
        upwards = ((along * falling)[:, :, None] * powers).reshape(shape)
        downwards = ((along / falling)[:, :, None] * powers[:, :, ::-1]).reshape(shape)
        growth, lag = np.exp(gamma * half), np.exp(-1j * k * self.rows.shift)
        return upwards * growth - downwards / growth, downwards * (growth * lag) - upwards * (lag / growth)
