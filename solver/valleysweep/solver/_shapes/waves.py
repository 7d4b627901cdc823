"""Cylindrical waves about a shape whose bounding radius is 1, scaled so that none overflows. Points are x + iy.

With x = Ωη and the scale s_m of a Dirichlet circle, the regular wave of order m is J_m(xr) e^{imθ} / s_m.
"""

import math

import numpy as np

from .._materials.bessel import reduced_singular
from .._types import Complexes, Floats

# The series for j_m is summed at an order where its terms fall at least as 1/k!, so that this many reach rounding.
_TERMS = 17


def _norms(order: int) -> Floats:
    return np.append(1.0, np.sqrt(4 * np.pi * np.arange(1, order + 1)))


def _powers(points: Complexes, order: int) -> Complexes:
    powers = np.ones((order + 1, len(points)), complex)
    for m in range(order):
        np.multiply(powers[m], points, out=powers[m + 1])
    return powers


def regular(x: float, points: Complexes, order: int) -> Complexes:
    """The regular waves of orders 0…order. Shape (m, point)."""
    quarter = (x * np.abs(points)) ** 2 / 4
    start = max(order, math.ceil(quarter.max(initial=0)))
    j = np.ones((start + 2, len(points)))
    for m in (start, start + 1):
        for k in range(_TERMS, 0, -1):
            j[m] = 1 - j[m] * quarter / (k * (m + k))
    for m in range(start, 0, -1):
        j[m - 1] = j[m] - quarter * j[m + 1] / (m * (m + 1))
    return np.asarray(_powers(points, order) * (j[: order + 1] / _norms(order)[:, None]))


def normal_derivatives(x: float, waves: Complexes, normals: Complexes) -> Complexes:
    """Of the regular waves, for one order fewer than `waves` has. That of order 0 is divided by x²."""
    order = len(waves) - 2
    plain, m = waves * _norms(order + 1)[:, None], np.arange(1, order + 1)[:, None]
    higher = m * plain[:-2] * normals - x**2 / (4 * (m + 1)) * plain[2:] * normals.conj()
    return np.asarray(np.vstack([-(plain[1] * normals.conj()).real / 2, higher]) / _norms(order)[:, None])


def singular(x: float, points: Complexes, order: int) -> Complexes:
    """The waves −s_m Y_m(xr) e^{imθ}/4 of orders 0…order, which a source of unit scaled strength radiates."""
    radial = reduced_singular(x * np.abs(points), max(order, 1)).T[: order + 1]
    return np.asarray(_powers(1 / points.conj(), order) * (radial / _norms(order)[:, None]))


def real_waves(waves: Complexes) -> Floats:
    """From orders 0…L along the first axis, the real waves 1, √2 cos θ, √2 sin θ, √2 cos 2θ, …"""
    real = np.empty((2 * len(waves) - 1, *waves.shape[1:]))
    real[0], real[1::2], real[2::2] = waves[0].real, np.sqrt(2) * waves[1:].real, np.sqrt(2) * waves[1:].imag
    return real
