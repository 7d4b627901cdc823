"""The part of F that masks and radii change, its diagonal, as Chebyshev series in λ."""

import math
from typing import NamedTuple

import numpy as np

from .._response import Scatterer, resonances, response
from .._types import Flags, Floats, Integers
from .window import FIT, Window


class Diagonal(NamedTuple):
    """Inclusions of one letter and radius are one *sort*, and share their series."""

    sort: Integers
    """Shape (design, inclusion)."""
    series: Floats
    """Numerator and denominator of scale²·(t + log λ/4π). Shape (sort, |m|, 2, term)."""
    scale: Floats
    """Each channel's scale at u = λℓ²/4 = 1, which brings its diagonal entry to about ±1. Shape (sort, |m|)."""
    weak: Flags
    """Where the scale grows as u^{(|m| + 1)/2}, not u^{|m|/2}. Shape (sort, |m|)."""
    resonances: Floats
    """The λ at which t has a pole, padded with infinity. Shape (sort, resonance)."""
    head_start: Integers
    """How many channels have t → −∞ as λ → 0. Shape (sort,)."""


def diagonal_of(
    model: Scatterer, neumann: Flags, radii: Floats, order: int, spacing: float, window: Window
) -> Diagonal:
    """`neumann` and `radii` have the shape (design, inclusion)."""
    signed, sort = np.unique(np.where(neumann, -radii, radii), return_inverse=True)
    rigid, radius = signed < 0, np.abs(signed)
    at_nodes = response(model, rigid[:, None], radius[:, None] * np.sqrt(window.nodes), order)
    logarithm = np.log(window.nodes)[:, None] / (4 * np.pi)
    numerator = at_nodes.numerator + at_nodes.scale**2 * at_nodes.denominator * logarithm
    series = np.stack([numerator, at_nodes.denominator], axis=-1).transpose(0, 2, 3, 1) @ FIT.T

    at_unit = response(model, rigid, 2 * radius / spacing, order)
    top = math.sqrt(window.high)
    poles = [(resonances(model, bool(r), order, top * size) / size) ** 2 for r, size in zip(rigid, radius, strict=True)]
    padded = np.full((len(poles), max(map(len, poles))), np.inf)
    for row, found in zip(padded, poles, strict=True):
        row[: len(found)] = found
    m = np.arange(order + 1)
    return Diagonal(
        sort=sort.reshape(radii.shape),
        series=np.ascontiguousarray(series),
        scale=at_unit.scale,
        weak=at_unit.power > m,
        resonances=padded,
        head_start=(at_unit.starts_negative * np.where(m, 2, 1)).sum(axis=-1),
    )
