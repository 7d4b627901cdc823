"""A local model of two neighbouring bands that holds at cones and on narrow ridges, as well as on smooth peaks.

Each band has a kink where they meet, but their mean and the square of their difference are smooth. With quadratics for
those two, the bands are mean ∓ √square.
"""

import math

import numpy as np

from .._compiled import kernel
from .._types import Floats

# The centre and a regular hexagon, turned off the symmetry lines of the usual lattices.
STENCIL: Floats = np.array([(0.0, 0.0)] + [(math.cos(a), math.sin(a)) for a in 0.2 + np.arange(6) * math.pi / 3])
# The model is trusted this far from the centre, in units of the stencil's radius.
TRUSTED = 2.0

_SIMPLEX_STEPS = 120


def monomials(points: Floats) -> Floats:
    """1, x, y, x², xy and y², along the last axis."""
    x, y = points[..., 0], points[..., 1]
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)


_FIT = np.linalg.pinv(monomials(STENCIL))


def fit(pairs: Floats) -> Floats:
    """From both bands on the stencil (search, point, 2), the quadratics of mean and square (search, 2, 6)."""
    smooth = np.stack([pairs.mean(axis=-1), (pairs[..., 1] - pairs[..., 0]) ** 2 / 4], axis=1)
    return np.asarray(smooth @ _FIT.T)


def predict(models: Floats, points: Floats) -> Floats:
    """Both bands (search, point, 2) at points (search, point, 2) in the stencil's units."""
    mean, square = np.moveaxis(monomials(points) @ models.transpose(0, 2, 1), -1, 0)
    return np.asarray(mean[..., None] + np.sqrt(np.maximum(square, 0))[..., None] * [-1, 1])


@kernel
def summits(models: Floats, signs: Floats, starts: Floats) -> Floats:
    """Where sign·mean − √square is greatest within the trusted disc, by Nelder and Mead's simplex from `starts`."""
    found = np.empty_like(starts)
    for search in range(len(models)):
        model, sign = models[search], signs[search]
        best = complex(starts[search, 0], starts[search, 1])
        for size in (0.5, 0.02):  # A simplex can collapse on a ridge, so it starts afresh once.
            best = _simplex(model, sign, best, size)
        best *= min(1.0, TRUSTED / max(abs(best), 1e-300))
        found[search, 0], found[search, 1] = best.real, best.imag
    return found


@kernel
def _height(model: Floats, sign: float, point: complex) -> float:
    # The mean's constant term is left out, to keep digits. Beyond the disc the height falls away from the rim's.
    beyond = max(abs(point) / TRUSTED, 1.0)
    x, y = point.real / beyond, point.imag / beyond
    mean = x * (model[0, 1] + x * model[0, 3] + y * model[0, 4]) + y * (model[0, 2] + y * model[0, 5])
    square = model[1, 0] + x * (model[1, 1] + x * model[1, 3] + y * model[1, 4]) + y * (model[1, 2] + y * model[1, 5])
    slope = abs(model[0, 1]) + abs(model[0, 2]) + abs(model[0, 3]) + abs(model[0, 5])
    return float(sign * mean - math.sqrt(max(square, 0.0)) - slope * (beyond - 1))


@kernel
def _simplex(model: Floats, sign: float, start: complex, size: float) -> complex:
    a, b, c = start, start + size, start + 1j * size
    fa, fb, fc = _height(model, sign, a), _height(model, sign, b), _height(model, sign, c)
    for _ in range(_SIMPLEX_STEPS):
        if fc > fb:
            b, fb, c, fc = c, fc, b, fb
        if fb > fa:
            a, fa, b, fb = b, fb, a, fa
        if fc > fb:
            b, fb, c, fc = c, fc, b, fb
        if abs(b - a) + abs(c - a) < 1e-6:
            break
        middle = (a + b) / 2
        trial = 2 * middle - c
        height = _height(model, sign, trial)
        if height > fa:
            further = 3 * middle - 2 * c
            if _height(model, sign, further) > height:
                trial, height = further, _height(model, sign, further)
        elif height <= fb:
            trial = (middle + (trial if height > fc else c)) / 2
            height = _height(model, sign, trial)
        if height > fc:
            c, fc = trial, height
        else:
            b, c = (a + b) / 2, (a + c) / 2
            fb, fc = _height(model, sign, b), _height(model, sign, c)
    return a
