"""The null vectors of many modes at once, for work that needs their coefficients alone: methods.md §6."""

from typing import NamedTuple

import numpy as np

from .._bloch.spectrum import Spectrum
from .._types import Complexes, Flags, Floats
from .shapes import ShapeState
from .states import off_singular, random_start, states_at

# One step of inverse iteration mixes in another band in proportion to the root's error over their separation. Roots are
# interpolated to about 1e-11, so bands whose λ are closer than this, relatively, are left to `states_at`.
_APART = 1e-5
# So is a mode whose λ is nearer than this to a K², since its plane wave's amplitude is then a small difference.
_OFF_POLE = 1e-3
# Matrices are made this many entries at a time, which keeps them in the cache.
_ENTRIES_AT_ONCE = 40_000


class Coefficients(NamedTuple):
    """The coefficients of `MultipoleStates`, with the shape (wavevector, band, inclusion, n)."""

    coefficients: Complexes
    scaled: Complexes
    border: list[tuple[int, int, Floats, complex]]
    """Each is a wavevector's index, and then an entry of its `MultipoleStates.border`."""
    shapes: list[tuple[int, slice, int, ShapeState]]
    """The same for `MultipoleStates.shapes`."""


def coefficients_at(spectrum: Spectrum, wavevectors: Floats, omega: Floats) -> Coefficients:
    """The coefficients of the spectrum's only design, given its frequencies (wavevector, band)."""
    shape = (*omega.shape, spectrum.batch.radii.shape[1], 2 * spectrum.order + 1)
    found = Coefficients(np.zeros(shape, complex), np.zeros(shape, complex), [], [])
    lam, secular = omega**2, spectrum.level(0)
    simple = (np.diff(lam) > _APART * lam[:, 1:]).all(axis=1) & (lam[:, 0] > 0) & (lam[:, -1] <= secular.window.high)
    simple &= secular.fits_lanes and not spectrum.batch.forms
    if simple.any():
        simple[simple] = _fill_simple(spectrum, wavevectors, lam, simple, found)
    others = np.flatnonzero(~simple)
    for point, states in zip(others.tolist(), states_at(spectrum, wavevectors[others], omega[others]), strict=True):
        found.coefficients[point], found.scaled[point] = states.coefficients, states.scaled
        found.border.extend((point, *each) for each in states.border)
        found.shapes.extend((point, *each) for each in states.shapes)
    return found


def _fill_simple(spectrum: Spectrum, wavevectors: Floats, lam: Floats, chosen: Flags, found: Coefficients) -> Flags:
    """Returns, for each chosen wavevector, whether all its modes were clear of the poles."""
    secular, (point, band) = spectrum.level(0), np.nonzero(np.broadcast_to(chosen[:, None], lam.shape))
    channels, folded = secular.channels, secular.frame.lattice.reciprocal.fold(wavevectors)
    size, clear = len(channels.m), np.empty(len(point), bool)
    at_once = max(4, _ENTRIES_AT_ONCE // size**2)
    for some in (slice(start, start + at_once) for start in range(0, len(point), at_once)):
        where = point[some], band[some]
        matrices, scale, to_pole = secular.matrices(folded[where[0]], lam[where], spectrum.precision)
        clear[some] = to_pole > _OFF_POLE
        matrices[~clear[some]] = np.eye(size)
        vectors = np.linalg.solve(off_singular(matrices), random_start(size, 1)[None])[..., 0]
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        at = where[0][:, None], where[1][:, None], channels.inclusion, channels.m + spectrum.order
        found.scaled[at], found.coefficients[at] = vectors, vectors * scale
    return np.asarray(clear.reshape(-1, lam.shape[1]).all(axis=1))
