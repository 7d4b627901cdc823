"""Inclusions with a field inside: ∇·(a∇φ) + Ω²bφ = 0, with φ and a ∂φ/∂r continuous across the surface.

With x = Ωη and y = x√(b/a), the field inside is J_m(yr/η), and so just outside η∂φ/∂r : φ = a·yJ_m′(y) : J_m(y).
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .._types import Flags, Floats
from .bessel import damped_regular, reduced_bessel, zeros_below
from .impenetrable import matched_numerator
from .material import Material
from .response import CountTerm, Response, ScattererModel, usual_scale

# A denominator that rounds to exactly zero is given this value, which is far below its rounding.
_ALL_BUT_ZERO = 1e-30

# A wave that decays by this exponent over a radius does not go round the circle, and so cannot resonate.
_DAMPED = 2.0


@dataclass(frozen=True)
class Penetrable(Material):
    """a and b are floats unless there is loss, and are not both 1."""

    a: complex
    b: complex

    holds_field, keeps_constant = True, True

    @property
    def weight(self) -> float:
        return self.b.real

    @property
    def flux_factor(self) -> complex:
        return self.a

    @property
    def coefficients(self) -> tuple[complex, complex, complex]:
        return self.a, self.b, 0.0

    @property
    def index(self) -> float:
        return self._full_index.real

    @property
    def extinction(self) -> float:
        return abs(self._full_index.imag)

    @property
    def top_speed(self) -> float:
        return max(1.0, 1 / self.index)

    @property
    def lossy(self) -> bool:
        return bool(self.a.imag or self.b.imag)

    @property
    def _full_index(self) -> complex:
        return cmath.sqrt(self.b / self.a) if self.lossy else math.sqrt(self.b.real / self.a.real)

    def interior_size_parameter(self, x: float) -> float:
        return x * self.index if x * self._full_index.imag < _DAMPED else 0.0

    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response:
        a, b, x, m = self.a, self.b, np.asarray(radius * omega), np.arange(order + 1)
        (outer, y), inner = reduced_bessel(x, order + 1), damped_regular(np.asarray(x * self._full_index), order + 1)
        square = x[..., None] ** 2
        slope = a * m * inner[..., :-1] - b * square * inner[..., 1:] / (2 * (m + 1))
        # J·slope − xJ′·value = static + x²·dynamic. The static part is exactly zero in a weak channel.
        static = (a - 1) * m * outer[..., :-1] * inner[..., :-1]
        dynamic = (outer[..., 1:] * inner[..., :-1] - b * outer[..., :-1] * inner[..., 1:]) / (2 * (m + 1))
        weak, contrast = self._strengths(order)
        denominator = np.where(weak, dynamic, static + square * dynamic) / contrast**2
        denominator[denominator == 0] = _ALL_BUT_ZERO
        scale = usual_scale(x[..., None], m) * contrast * np.where(weak, x[..., None], 1.0)
        return Response(matched_numerator(y, slope, inner[..., :-1]), denominator, scale, m + weak)

    def _strengths(self, order: int) -> tuple[Flags, Floats]:
        """Which channels scatter more weakly than a Dirichlet circle's by a power of x, and the factor that then brings
        t·scale² near 1."""
        m, stiffer, heavier = np.arange(order + 1), abs(self.a - 1), abs(self.b - 1)
        squares = (
            heavier / (2 * np.maximum(m, 1) * (m + 1)) if not stiffer else np.full(len(m), min(stiffer + heavier, 1.0))
        )
        squares[0] = math.pi * (heavier + min(stiffer, 1))
        return (m == 0) | (stiffer == 0), np.sqrt(squares)

    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        # ν = #{zeros of J_m below y} − #{zeros of J_m below x}, or one more.
        return CountTerm.of(0, zeros_below(limit * self.index, 0, order) / self.index, zeros_below(limit, 0, order))

    def inner_field(self, radius: float, omega: Floats, order: int, depths: Floats) -> np.ndarray:
        # By the Wronskian, Y_m + 4tJ_m continues as 2J_m(yr/η) / π(J·slope − xJ′·value).
        x, m = np.asarray(radius * omega)[..., None], np.arange(order + 1)
        y, (weak, contrast) = x * self._full_index, self._strengths(order)
        denominator = self.response("multipole", np.array(radius), omega, order).denominator
        factor = np.where(m, np.sqrt(4 * np.pi * m), 1.0) / (denominator * contrast * np.where(weak, x, 1.0))
        radial = damped_regular(y * depths, order) * np.exp(np.abs(y.imag) * (depths - 1))[..., None]
        return np.asarray(2 / np.pi * factor[..., None, :] * depths[..., None] ** m * radial)
