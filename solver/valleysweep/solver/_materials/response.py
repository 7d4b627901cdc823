"""The response t of each channel of a circle, and the channel's term in the count of bands.

A channel is one angular order m of one inclusion. Outside the circle its field is (Y_m + 4t J_m)(Ωr) e^{imθ}. t depends
on |m| alone, and spans hundreds of orders of magnitude, so it is given in parts. With x = Ωη:

    t = numerator / (denominator · scale²),    scale ∝ x^power

Numerator and denominator are of order one for small x, and neither has a pole.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from .._types import Complexes, Floats, Integers

ScattererModel = Literal["multipole", "point"]


@dataclass(frozen=True, eq=False)
class Response:
    """Each array has the shape of x, then |m| = 0…order. A channel that scatters nothing has scale 0."""

    numerator: np.ndarray
    denominator: np.ndarray
    """It is complex in a lossy material. In any other, its sign is (−1)^ν."""
    scale: Floats
    power: Integers

    @property
    def scattering(self) -> Complexes:
        """The diagonal T-matrix, T = −1/(1 − 4it): the outgoing wave H_m⁽¹⁾ that a regular wave J_m excites."""
        # See methods.md (1.7).
        strength = self.denominator * self.scale**2
        return np.asarray(-strength / (strength - 4j * self.numerator))

    @classmethod
    def side_by_side(cls, responses: list["Response"]) -> "Response":
        """Several inclusions' responses, along a new axis before that of |m|."""
        parts = zip(*(np.broadcast_arrays(*vars(response).values()) for response in responses), strict=True)
        return cls(*(np.stack(part, axis=-2) for part in parts))


@dataclass(frozen=True, eq=False)
class CountTerm:
    """A channel's term ν in the count of bands: a step function of x, the *floor*, plus 0 or 1.

    The sign of the response's denominator decides between 0 and 1. The floor steps only where the denominator is far
    from zero, so the count does not depend on the exact position of a pole of t.
    """

    start: int | Integers
    """The floor at x = 0."""
    places: Floats
    """The x at which it steps, padded with infinity. Shape (|m|, step)."""
    steps: Floats
    """±1. Shape (step,)."""

    @classmethod
    def of(cls, start: int, rises: Floats, falls: Floats) -> "CountTerm":
        return cls(start, np.hstack([rises, falls]), np.repeat([1.0, -1.0], [rises.shape[1], falls.shape[1]]))

    def at(self, place: Floats | float, denominators: np.ndarray) -> Integers:
        """ν of each channel, given the denominators of the responses at this place. See methods.md (3.1)."""
        floor = self.start + ((self.places < place) * self.steps).sum(axis=-1)
        return np.asarray(floor + (floor + (denominators < 0)) % 2, dtype=np.int64)


def usual_scale(x: Floats, power: Integers) -> Floats:
    """The scale of a Dirichlet circle's channel p, along a last axis: √(4π/p!(p − 1)!) (x/2)^p, or 1 for p = 0."""
    log_factorials = special.gammaln(power + 1) + special.gammaln(np.maximum(power, 1))
    return np.where(power > 0, np.sqrt(4 * np.pi) * np.exp(power * np.log(x / 2) - log_factorials / 2), 1.0)


def diagonal_of_shape(x: Floats, order: int, weak_monopole: bool) -> Response:
    """The part −log(x²)/4π of any shape's response, which is not analytic at x = 0. See methods.md (13.3)."""
    x, m = np.asarray(x)[..., None], np.arange(order + 1)
    weak = (m == 0) & weak_monopole
    scale = usual_scale(x, m) * np.where(weak, x, 1.0)
    return Response(-(scale**2) * np.log(x) / (2 * np.pi), np.ones_like(scale), scale, m + weak)
