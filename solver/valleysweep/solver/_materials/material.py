"""The interface that every material implements, and the material of a vacant site."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._types import Complexes, Floats
from .response import CountTerm, Response, ScattererModel

# Numerator and denominator are differenced over this relative step. They are smooth, so the error is about 1e-10.
_STEP = 1e-5


class Material(ABC):
    """The material of an inclusion. Inside a penetrable one ∇·(a∇φ) + Ω²bφ = 0, where the host has a = b = 1.

    Responses are those of a circle, and `radius` and `omega` are arrays that broadcast together.
    The defaults are those of an impenetrable material.
    """

    scatters = True
    holds_field = False
    """Whether there is a field inside, other than the host's own."""
    has_point_model = False

    @property
    def weight(self) -> float:
        """The coefficient b, which weights the interior in a mode's norm."""
        return 0.0

    @property
    def flux_factor(self) -> complex:
        """The coefficient a, which weights the power flux in the interior."""
        return 0.0

    @property
    def coefficients(self) -> tuple[complex, complex, complex]:
        """The a and b inside, and the β of ∂φ/∂n = βφ on a wall, which is infinite if φ = 0 there."""
        return 0.0, 0.0, 0.0

    @property
    def index(self) -> float:
        """The wavenumber inside over that in the host."""
        return 0.0

    @property
    def extinction(self) -> float:
        """The imaginary part of the index. Inside, the field falls by a factor e over the depth 1/(Ω · extinction)."""
        return 0.0

    @property
    def top_speed(self) -> float:
        """A wave speed relative to the host's. The greatest among a cell's materials bounds the group velocity."""
        return 1.0

    @property
    def lossy(self) -> bool:
        return False

    @property
    def may_bind(self) -> bool:
        """Whether it can pull a band below Ω² = 0."""
        return False

    @property
    @abstractmethod
    def keeps_constant(self) -> bool:
        """Whether a constant field is a mode, at Ω = 0."""

    def interior_size_parameter(self, x: float) -> float:
        """The radius times the wavenumber inside, for x = Ωη. Channels up to about that order can resonate."""
        return x * self.index

    def in_units(self, length: float) -> Self:
        """The same material, for lengths that are measured in `length`."""
        return self

    @abstractmethod
    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response: ...

    @abstractmethod
    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        """The material's term in the count of bands, for x = Ωη up to `limit`."""

    def inner_field(self, radius: float, omega: Floats, order: int, depths: Floats) -> np.ndarray:
        """The interior continuation of scale · (Y_m + 4t J_m), at `depths` = r/η ≤ 1. Shape (omega…, depth, |m|)."""
        return np.zeros((*np.shape(omega), len(depths), order + 1))

    def reflection(self, radius: float, regular: Floats, outgoing: Complexes) -> Complexes:
        """For an impenetrable material, −T_m H_m/J_m on the surface, given x Z_m′/Z_m for Z = J and Z = H."""
        return np.zeros_like(outgoing)

    def radius_slope(self, model: ScattererModel, radius: float, omega: float | Floats, order: int) -> Floats:
        """Return scale² ∂t/∂η, by differences of t's numerator and denominator, which stay smooth at its poles."""
        sizes = radius * np.exp(_STEP * np.array([-1.0, 0.0, 1.0])).reshape(3, *[1] * np.ndim(omega))
        parts = self.response(model, sizes, np.array(omega), order)
        (_, top, _), (_, bottom, _) = parts.numerator, parts.denominator
        top_slope, bottom_slope = ((part[2] - part[0]) / (2 * _STEP) for part in (parts.numerator, parts.denominator))
        by_logarithm = (top_slope * bottom - top * bottom_slope) / bottom**2 - 2 * parts.power * top / bottom
        return np.asarray(by_logarithm / radius)


@dataclass(frozen=True)
class Vacant(Material):
    """The host itself."""

    scatters, has_point_model, keeps_constant = False, True, True
    weight, flux_factor, index = 1.0, 1.0, 1.0

    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response:
        ones = np.ones((*np.shape(radius * omega), order + 1))
        return Response(ones, ones, 0 * ones, np.arange(order + 1))

    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        return no_steps(order)


def no_steps(order: int) -> CountTerm:
    return CountTerm(0, np.empty((order + 1, 0)), np.empty(0))
