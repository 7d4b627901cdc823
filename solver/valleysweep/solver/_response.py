"""Everything that the solver knows of the boundary conditions: the response t of each channel of a circle.

A channel is one angular order m of one inclusion. Outside the circle its field is (Y_m + 4t J_m)(Ωr) e^{imθ}, and t
depends on x = Ωη and |m| alone. It spans hundreds of orders of size, so it is given in parts:

    t = numerator / (denominator · scale²),    scale ∝ x^power

Numerator and denominator are of order one for small x, and neither has a pole.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ._types import Complexes, Flags, Floats, Integers

Scatterer = Literal["multipole", "point"]


@dataclass(frozen=True, eq=False)
class Response:
    """Each array has the shape of x, then |m| = 0…order. A channel that the model lacks has scale 0."""

    numerator: Floats
    denominator: Floats
    scale: Floats
    power: Integers
    starts_negative: Flags
    """Whether t → −∞ as x → 0. Each such channel adds one to the count of bands."""

    @property
    def scattering(self) -> Complexes:
        """T = −1/(1 − 4it): the outgoing wave H_m⁽¹⁾ that a regular wave J_m excites."""
        strength = self.denominator * self.scale**2
        return np.asarray(-strength / (strength - 4j * self.numerator))


def response(model: Scatterer, neumann: Flags, x: Floats, order: int) -> Response:
    """The response of circles of size x = Ωη. `neumann` broadcasts against x."""
    neumann, x = (array[..., None] for array in np.broadcast_arrays(neumann, x))
    m = np.arange(order + 1)
    # A Neumann monopole is as weak as a dipole.
    power = np.where(neumann, np.maximum(m, 1), m)
    log_factorials = special.gammaln(power + 1) + special.gammaln(np.maximum(power, 1))
    scale = np.where(power > 0, np.sqrt(4 * np.pi) * np.exp(power * np.log(x / 2) - log_factorials / 2), 1.0)
    if model == "point":
        present = (m == 0) | (neumann & (m == 1))
        numerator = np.where(present, _point_numerator(neumann, x, m), 1.0)
        return Response(numerator, np.ones_like(numerator), scale * present, power, neumann & (m == 1))
    return Response(*_circle_fraction(neumann, x, order), scale, power, neumann & (m > 0))


def response_slope(model: Scatterer, neumann: Flags, x: Floats, order: int) -> Floats:
    """scale² · x ∂t/∂x. Numerator and denominator are smooth, so their differences lose nothing at a resonance."""
    step = 1e-5
    below, here, above = (response(model, neumann, x * np.exp(side * step), order) for side in (-1, 0, 1))
    change = (above.numerator - below.numerator) * here.denominator
    change -= here.numerator * (above.denominator - below.denominator)
    return np.asarray(change / (2 * step * here.denominator**2) - 2 * here.power * here.numerator / here.denominator)


def resonances(model: Scatterer, neumann: bool, order: int, limit: float) -> Floats:
    """The positive x below `limit` at which a channel's t has a pole, once for each of m and −m."""
    zeros_of = special.jnp_zeros if neumann else special.jn_zeros
    found: list[float] = []
    if model == "multipole" and limit > 1:
        for m in range(min(order, int(limit)) + 1):  # The first zero of J_m and of J_m′ lies beyond m.
            zeros = zeros_of(m, int(limit / np.pi) + 2)
            found += list(zeros[zeros < limit]) * (2 if m else 1)
    return np.sort(found)


def _point_numerator(neumann: Flags, x: Floats, m: Integers) -> Floats:
    # Dirichlet: t₀ = −g/2π. Neumann: t₀ = 1/πx² + (3/4 − g)/2π and t₁ = −1/πx² − (g + 5/4)/2π, with scale² = πx².
    g = np.log(x / 2) + np.euler_gamma
    rigid = np.where(m == 0, 1 + x**2 * (0.75 - g) / 2, -1 - x**2 * (g + 1.25) / 2)
    return np.where(neumann, rigid, -g / (2 * np.pi))


def _circle_fraction(neumann: Flags, x: Floats, order: int) -> tuple[Floats, Floats]:
    # Dirichlet: t = −Y_m/4J_m. Neumann: t = −Y_m′/4J_m′, with x Z_m′ = m Z_m − x Z_{m+1}.
    j, y = reduced_bessel(x[..., 0], order + 1)
    m = np.arange(1, order + 1)
    rigid_numerator = np.concatenate([y[..., 1:2], y[..., 1:-1] - 2 * y[..., 2:]], axis=-1)
    rigid_denominator = np.concatenate([j[..., 1:2], j[..., 1:-1] - x**2 * j[..., 2:] / (2 * m * (m + 1))], axis=-1)
    return np.where(neumann, rigid_numerator, y[..., :-1]), np.where(neumann, rigid_denominator, j[..., :-1])


def reduced_bessel(x: Floats, order: int) -> tuple[Floats, Floats]:
    """Bessel functions without their growth at small x, for m = 0…order along a new last axis.

    j_m = m! J_m / (x/2)^m and y_m = −π Y_m (x/2)^m / (m − 1)!, which both tend to 1; y₀ = −Y₀/4.
    """
    j = special.hyp0f1(np.arange(order + 1) + 1.0, -(x[..., None] ** 2) / 4)
    y = np.empty_like(j)
    y[..., 0] = -special.y0(x) / 4
    y[..., 1] = -np.pi * special.y1(x) * x / 2
    for m in range(1, order):
        y[..., m + 1] = y[..., m] - x**2 * y[..., m - 1] * (np.pi if m == 1 else 1 / (4 * m * (m - 1)))
    return j, y
