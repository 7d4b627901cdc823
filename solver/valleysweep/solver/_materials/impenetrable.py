"""Impenetrable inclusions: φ = 0 (Dirichlet), ∂φ/∂r = 0 (Neumann) or ∂φ/∂r = βφ (Robin) on the surface."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._types import Complexes, Floats
from .bessel import reduced_bessel, zeros_below
from .material import Material, no_steps
from .response import CountTerm, Response, ScattererModel, usual_scale


@dataclass(frozen=True)
class Dirichlet(Material):
    has_point_model, keeps_constant = True, False
    coefficients = (0.0, 0.0, np.inf)

    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response:
        # See methods.md (1.3) and (1.4).
        x, m = np.asarray(radius * omega), np.arange(order + 1)
        scale = usual_scale(x[..., None], m)
        if model == "point":  # t₀ = −g/2π
            numerator = np.where(m == 0, -_logarithm(x) / (2 * np.pi), 1.0)
            return Response(numerator, np.ones_like(numerator), scale * (m == 0), m)
        j, y = reduced_bessel(x, order + 1)  # t = −Y_m/4J_m
        return Response(y[..., :-1], j[..., :-1], scale, m)

    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        # ν is minus the number of zeros of J_m below x, and those of J_{m+1} lie between them.
        return no_steps(order) if model == "point" else _falling(-1, zeros_below(limit, 1, order + 1))

    def reflection(self, radius: float, regular: Floats, outgoing: Complexes) -> Complexes:
        return np.ones_like(outgoing)


@dataclass(frozen=True)
class Neumann(Material):
    has_point_model, keeps_constant = True, True

    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response:
        # See methods.md (1.3) and (1.4).
        x, m = np.asarray(radius * omega), np.arange(order + 1)
        power = np.maximum(m, 1)  # The monopole is as weak as the dipole.
        scale = usual_scale(x[..., None], power)
        if model == "point":
            # t₀ = 1/πx² + (3/4 − g)/2π and t₁ = −1/πx² − (g + 5/4)/2π, with scale² = πx².
            square, g = x[..., None] ** 2, _logarithm(x)
            numerator = np.select([m == 0, m == 1], [1 + square * (0.75 - g) / 2, 1 + square * (g + 1.25) / 2], 1.0)
            return Response(numerator, np.where(m == 1, -1.0, np.ones_like(numerator)), scale * (m <= 1), power)
        # t = −Y_m′/4J_m′, with x Z_m′ = m Z_m − x Z_{m+1}.
        (j, y), n = reduced_bessel(x, order + 1), m[1:]
        numerator = 2 * y[..., 2:] - y[..., 1:-1]
        denominator = x[..., None] ** 2 * j[..., 2:] / (2 * n * (n + 1)) - j[..., 1:-1]
        with_monopole = np.concatenate([y[..., 1:2], numerator], -1), np.concatenate([j[..., 1:2], denominator], -1)
        return Response(*with_monopole, scale, power)

    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        return no_steps(order) if model == "point" else _falling(0, zeros_below(limit, 0, order))

    def reflection(self, radius: float, regular: Floats, outgoing: Complexes) -> Complexes:
        return np.asarray(regular / outgoing)


@dataclass(frozen=True)
class Impedance(Material):
    """Robin's condition, with β ≠ 0."""

    beta: complex

    keeps_constant = False

    @property
    def coefficients(self) -> tuple[complex, complex, complex]:
        return 0.0, 0.0, self.beta

    @property
    def lossy(self) -> bool:
        return self.beta.imag != 0

    @property
    def may_bind(self) -> bool:
        return self.beta.real < 0

    def in_units(self, length: float) -> Self:
        return replace(self, beta=self.beta * length)

    def response(self, model: ScattererModel, radius: Floats, omega: Floats, order: int) -> Response:
        x, m = np.asarray(radius * omega), np.arange(order + 1)
        slope = np.asarray(self.beta * radius)[..., None]
        value = 1 / (1 + np.abs(slope))  # A large β then tends to the Dirichlet response, and does not overflow.
        j, y = reduced_bessel(x, order + 1)
        regular_slope = m * j[..., :-1] - x[..., None] ** 2 * j[..., 1:] / (2 * (m + 1))
        denominator = value * (slope * j[..., :-1] - regular_slope)
        return Response(matched_numerator(y, value * slope, value), denominator, usual_scale(x[..., None], m), m)

    def count_term(self, model: ScattererModel, limit: float, order: int) -> CountTerm:
        return _falling(0, zeros_below(limit, 0, order))

    def reflection(self, radius: float, regular: Floats, outgoing: Complexes) -> Complexes:
        return np.asarray((regular - self.beta * radius) / (outgoing - self.beta * radius))


def matched_numerator(y: Floats, slope: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The numerator of t = (xY′·value − Y·slope) / 4(J·slope − xJ′·value), where η(∂φ/∂r)/φ = slope/value outside.

    `y` holds the reduced Bessel functions y_m, up to one order more than is wanted.
    """
    m = np.arange(y.shape[-1] - 1)
    singular_slope = np.where(m == 0, y[..., 1:] / (2 * np.pi), m * (2 * y[..., 1:] - y[..., :-1]))
    return np.asarray(slope * y[..., :-1] + value * singular_slope)


def _logarithm(x: Floats) -> Floats:
    """g = log(x/2) + γ, with a further last axis of length 1."""
    return np.asarray(np.log(x[..., None] / 2) + np.euler_gamma)


def _falling(start: int, places: Floats) -> CountTerm:
    return CountTerm.of(start, places[:, :0], places)
