"""A range of λ = Ω², and Chebyshev series on it."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .._types import Floats

# With every pole a window's width away, terms fall by 5.8 each: sixteen reach 1e-12.
TERMS = 16

_NODES = chebyshev.chebpts1(TERMS)
FIT: Floats = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)).astype(float)
"""Takes values at a window's nodes to Chebyshev coefficients."""


@dataclass(frozen=True)
class ChebyshevWindow:
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def nodes(self) -> Floats:
        return np.asarray(self.low + self.width * (_NODES + 1) / 2)

    def basis(self, lam: Floats | float) -> Floats:
        """The Chebyshev polynomials at λ, along a new last axis."""
        angle = np.arccos(2 * (lam - self.low) / self.width - 1 + 0j)  # Complex, to reach just beyond the ends.
        return np.asarray(np.cos(np.multiply.outer(angle, np.arange(TERMS))).real)
