"""Bessel functions without their growth or decay at small arguments, and their zeros.

    j_m(z) = m! J_m(z) / (z/2)^m        y_m(x) = −π Y_m(x) (x/2)^m / (m − 1)!        y₀ = −Y₀/4

All but y₀ tend to 1 as the argument does to 0. Orders m = 0…order run along a new last axis.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from .._types import Floats

# Below this size the series for j_m is used, and above it J_m, which there cannot underflow at any order offered.
_SMALL = 10.0


def reduced_bessel(x: Floats, order: int) -> tuple[Floats, Floats]:
    """Return the reduced Bessel functions j_m and y_m."""
    j = special.hyp0f1(np.arange(order + 1) + 1.0, -(x[..., None] ** 2) / 4)
    return j, reduced_singular(x, order)


def reduced_singular(x: Floats, order: int) -> Floats:
    """Return y_m alone. The recurrence is stable upwards."""
    y = np.empty((*x.shape, order + 1))
    y[..., 0] = -special.y0(x) / 4
    y[..., 1] = -np.pi * special.y1(x) * x / 2
    for m in range(1, order):
        y[..., m + 1] = y[..., m] - x**2 * y[..., m - 1] * (np.pi if m == 1 else 1 / (4 * m * (m - 1)))
    return y


def bessel_by_series(x: Floats, order: int) -> Floats:
    """J_m, to about 1e-14 of its largest term. For many small arguments that is far quicker than SciPy's."""
    m, largest = np.arange(order + 1), float(x.max(initial=0.0))
    if largest > _SMALL / 2:
        return np.asarray(special.jv(m, x[..., None]))
    k = np.arange(int(8 + 2.5 * largest))[:, None]
    terms = (-1.0) ** k / (special.gamma(k + 1) * special.gamma(k + m + 1))
    half = x.ravel() / 2
    values = np.vander(half**2, len(k), increasing=True) @ terms * np.vander(half, order + 1, increasing=True)
    return np.asarray(values.reshape(*x.shape, order + 1))


def damped_regular(z: np.ndarray, order: int) -> np.ndarray:
    """j_m(z) e^{−|Im z|}, for real or complex z. The recurrence is stable downwards."""
    j = np.empty((*z.shape, order + 2), z.dtype)
    small = np.abs(z) < _SMALL
    for m in (order, order + 1):
        j[small, m] = special.hyp0f1(m + 1.0, -(z[small] ** 2) / 4) * np.exp(-np.abs(z[small].imag))
        j[~small, m] = special.jve(m, z[~small]) * np.exp(math.lgamma(m + 1) - m * np.log(z[~small] / 2))
    for m in range(order, 0, -1):
        j[..., m - 1] = j[..., m] - z**2 * j[..., m + 1] / (4 * m * (m + 1))
    return j[..., :-1]


def zeros_below(limit: float, lowest: int, highest: int) -> Floats:
    """The positive zeros of J_m below `limit`, a row for each m from `lowest` to `highest`, padded with infinity."""
    zeros = np.full((highest - lowest + 1, int(limit / np.pi + 0.25)), np.inf)
    for m in range(lowest, min(highest, int(limit)) + 1) if zeros.size else ():  # The first zero of J_m lies beyond m.
        zeros[m - lowest] = _zeros(m, zeros.shape[1])
    return np.where(zeros < limit, zeros, np.inf)


@lru_cache(maxsize=1024)
def _zeros(m: int, count: int) -> Floats:
    return np.asarray(special.jn_zeros(m, count))
