"""The part of F that materials and radii change, its diagonal, as Chebyshev series in λ."""

import math
from typing import NamedTuple

import numpy as np

from .._materials.material import no_steps
from .._materials.response import CountTerm, ScattererModel, diagonal_of_shape
from .._types import Flags, Floats, Integers
from .batch import Batch
from .window import FIT, TERMS, ChebyshevWindow

# A channel's numerator and denominator are scaled together once they are this many powers of two away from 1, so that
# a product of many denominators stays in range.
_FURTHEST_FROM_ONE = 10


class Diagonal(NamedTuple):
    """Inclusions of one material and radius are the same scatterer, and share their series."""

    scatterer: Integers
    """Shape (design, inclusion)."""
    series: Floats
    """Numerator and denominator of scale²·(t + log λ/4π). Shape (scatterer, |m|, 2, term)."""
    scale: Floats
    """Each channel's scale at u = λℓ²/4 = 1, which brings its diagonal entry to about ±1. Shape (scatterer, |m|)."""
    weak: Flags
    """Where the scale grows as u^{(|m| + 1)/2}, not u^{|m|/2}. Shape (scatterer, |m|)."""
    start: Integers
    """The floor of each channel's term ν in the count, at λ = 0. Shape (scatterer,)."""
    places: Floats
    """The λ at which that floor steps, padded with infinity. Shape (scatterer, |m|, step)."""
    steps: Floats
    """±1. Shape (scatterer, step)."""

    def count_terms(self, design: int, lam: float, denominators: Floats) -> Integers:
        """Return each channel's ν, given the denominators at λ. Both have the shape (inclusion, |m|)."""
        scatterers = self.scatterer[design]
        term = CountTerm(self.start[scatterers, None], self.places[scatterers], self.steps[scatterers, None])
        return term.at(lam, denominators)


def diagonal_of(model: ScattererModel, batch: Batch, order: int, window: ChebyshevWindow) -> Diagonal:
    # The materials of shapes are numbered after those of circles.
    kinds = batch.made_of + len(batch.materials) * np.isin(np.arange(batch.radii.shape[1]), list(batch.forms))
    distinct, scatterer = np.unique(kinds + 1j * batch.radii, return_inverse=True)
    made_of, radii, m = distinct.real.astype(np.int64), distinct.imag, np.arange(order + 1)
    parts, scale = np.empty((len(radii), order + 1, 2, TERMS)), np.empty((len(radii), order + 1))
    weak, terms = np.empty(scale.shape, bool), []
    # The last frequency is that of u = 1.
    omega, logarithm = np.append(np.sqrt(window.nodes), 2 / batch.frame.spacing), np.log(window.nodes) / (4 * np.pi)
    for place in np.unique(made_of):
        material, own = batch.materials[place % len(batch.materials)], made_of == place
        if place < len(batch.materials):
            response = material.response(model, radii[own, None], omega, order)
            terms.append((own, material.count_term(model, math.sqrt(window.high) * radii[own].max(), order)))
        else:
            response = diagonal_of_shape(radii[own, None] * omega, order, material.keeps_constant)
            terms.append((own, no_steps(order)))
        numerator, denominator, scales = (
            part[:, :-1].transpose(0, 2, 1) for part in (response.numerator, response.denominator, response.scale)
        )
        parts[own, :, 0], parts[own, :, 1] = numerator + scales**2 * denominator * logarithm, denominator
        scale[own], weak[own] = response.scale[:, -1], response.power > m
    exponent = np.frexp(np.abs(parts).max(axis=(2, 3), keepdims=True))[1]
    series = np.ldexp(parts, -exponent * (np.abs(exponent) > _FURTHEST_FROM_ONE)) @ FIT.T

    most = max(len(term.steps) for _, term in terms)
    start, steps = np.empty(len(radii), np.int64), np.zeros((len(radii), most))
    places = np.full((*scale.shape, most), np.inf)
    for own, term in terms:
        start[own], steps[own, : len(term.steps)] = term.start, term.steps
        places[own, :, : len(term.steps)] = (term.places / radii[own, None, None]) ** 2
    return Diagonal(scatterer.reshape(batch.radii.shape), series, scale, weak, start, places, steps)
