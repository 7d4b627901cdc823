"""How bands change with each radius and position, exactly, from their null vectors alone: methods.md (12.2)."""

from typing import NamedTuple

import numpy as np

from .._bloch.secular import Secular
from .._bloch.spectrum import Spectrum
from .._modes.states import off_singular, random_start
from .._types import Complexes, Floats

# F is smooth, and is differenced in λ over this share of it.
_STEP = 1e-8
# A mode whose λ is nearer than this to a K² has no useful null vector.
_OFF_POLE = 1e-3


class Slopes(NamedTuple):
    """The derivatives of log Ω, in the frame's units. They are NaN for a mode on a pole, and for shapes."""

    radii: Floats
    """Shape (mode, inclusion)."""
    positions: Floats
    """Shape (mode, inclusion, 2)."""


def slopes_of(spectrum: Spectrum, wavevectors: Floats, omega: Floats) -> Slopes:
    """For modes of the spectrum's one design, each given by its κ and its Ω."""
    batch = spectrum.batch
    found = Slopes(*(np.full((len(omega), *batch.radii.shape[1:], *more), np.nan) for more in ((), (2,))))
    if spectrum.model != "multipole" or batch.forms:
        return found
    # A shift couples each channel to the next, so the incident wave is needed to one order more than the modes have.
    finer = Spectrum(batch, spectrum.model, spectrum.order + 1, spectrum.top, spectrum.precision)
    levels, folded = [finer.level_at(each**2) for each in omega], batch.frame.lattice.reciprocal.fold(wavevectors)
    for secular in dict.fromkeys(levels):
        rows = np.flatnonzero([level is secular for level in levels])
        found.radii[rows], found.positions[rows] = _in_window(finer, secular, folded[rows], omega[rows])
    return found


def _in_window(finer: Spectrum, secular: Secular, wavevectors: Floats, omega: Floats) -> Slopes:
    batch, order, lam = finer.batch, finer.order, omega**2
    matrices, _, to_pole = secular.matrices(wavevectors, lam, finer.precision)
    ahead = secular.matrices(wavevectors, lam * (1 + _STEP), finer.precision)[0]
    clear = to_pole > _OFF_POLE
    matrices[~clear] = np.eye(matrices.shape[1])
    vectors = _null_vectors(matrices, np.flatnonzero(np.abs(secular.channels.m) < order))

    # ∂ log Ω/∂p = −c†(∂F/∂p)c / 2λN, where N = c†(∂F/∂λ)c
    twice_lam_norm = 2 * np.einsum("ka,kab,kb->k", vectors.conj(), ahead - matrices, vectors).real / _STEP
    factor = np.where(clear, -1 / np.where(clear, twice_lam_norm, 1.0), np.nan)

    def by_inclusion(values: Complexes) -> Complexes:
        """From (mode, channel) to (mode, inclusion, n)."""
        spread = np.zeros((len(omega), batch.radii.shape[1], 2 * order + 1), complex)
        spread[:, secular.channels.inclusion, secular.channels.m + order] = values
        return spread

    n = np.abs(np.arange(-order, order + 1))
    scaled, residual = by_inclusion(vectors), by_inclusion(np.einsum("kab,kb->ka", matrices, vectors))
    radius_slopes = batch.radius_slopes(finer.model, omega, order)
    by_radii = (np.abs(scaled) ** 2 * radius_slopes).sum(axis=-1)

    # The wave that falls on an inclusion is a = (F − t)c. A shift of it changes c†Fc by 2 Re a†Dc, where
    # (Dc)_n is −iΩ(c_{n−1} + c_{n+1})/2 along x, and −Ω(c_{n−1} − c_{n+1})/2 along y.
    response = batch.responses(finer.model, omega, order)
    scale, own_terms = response.scale[..., n], (response.numerator / response.denominator)[..., n]
    strengths, incident = scaled * scale, (residual - own_terms * scaled) / np.where(scale > 0, scale, np.inf)
    from_below = (incident[..., 1:].conj() * strengths[..., :-1]).sum(axis=-1)
    from_above = (incident[..., :-1].conj() * strengths[..., 1:]).sum(axis=-1)
    by_positions = np.stack([(from_below + from_above).imag, (from_above - from_below).real], axis=-1)
    return Slopes(factor[:, None] * by_radii, (factor * omega)[:, None, None] * by_positions)


def _null_vectors(matrices: Complexes, channels: np.ndarray) -> Complexes:
    """The null vectors of the block of these channels, by one step of inverse iteration. Other entries are 0."""
    block = off_singular(matrices[:, channels[:, None], channels])
    vectors = np.zeros(matrices.shape[:2], complex)
    vectors[:, channels] = np.linalg.solve(block, random_start(len(channels), 1)[None])[..., 0]
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
