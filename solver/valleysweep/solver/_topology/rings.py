"""The Fourier series of rings of sources, which is the costly part of a mode's vector: methods.md (7.1)."""

import math

import numpy as np
from scipy import special

from .._bloch.frame import Frame
from .._compiled import fused_kernel
from .._types import Complexes, Flags, Floats, Integers

RINGS = (1.0, 0.75)
"""The radii that a ring of sources may have, relative to the radius of its inclusion."""
TAPER = 0.2
"""The series fades from this share below its cut-off to this share above."""

# The Bessel functions are cubics between nodes this far apart in their argument, with an error below 1e-7.
_STEP = 0.06


class RingSeries:
    def __init__(self, frame: Frame, shifts: Floats, radii: Floats, order: int, cutoff: float) -> None:
        self._frame, self._shifts, self._cutoff = frame, shifts, cutoff
        self._phases = np.exp(-1j * shifts @ frame.positions.T)
        self._rings = np.outer(radii, RINGS) / _STEP
        # Hermite's cubics through j_m and its slope, −x j_{m+1}/2(m + 1). Shape (interval, |m|, power).
        x, m = _STEP * np.arange((1 + TAPER) * cutoff * radii.max() / _STEP + 2)[:, None], np.arange(order + 2)
        reduced = special.hyp0f1(m + 1.0, -(x**2) / 4)
        values, slopes = reduced[:, :-1], -_STEP * x * reduced[:, 1:] / (2 * m[1:])
        rise, first, last = np.diff(values, axis=0), slopes[:-1], slopes[1:]
        self._cubics = np.stack([values[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise], axis=-1)

    def series(self, wavevectors: Floats, lam: Floats, strengths: Complexes, inner: Flags) -> Complexes:
        """The tapered û (wavevector, band, G). The last two have the axes (wavevector, band, inclusion, n)."""
        moved = strengths * np.exp(-1j * wavevectors @ self._frame.positions.T)[:, None, :, None]
        # Sources are listed by the ring that they stand on, of those that are in use.
        ring = np.arange(1 + inner.any())
        by_ring = moved[:, :, :, None] * (inner[:, :, :, None] == ring[:, None])
        sources = np.ascontiguousarray(by_ring.reshape(*lam.shape, -1, moved.shape[-1]))
        inclusion, radii = np.repeat(np.arange(len(self._rings)), len(ring)), self._rings[:, ring].ravel()
        waves = (wavevectors[:, None] + self._shifts).view(complex)[..., 0]
        tables = self._phases, inclusion, radii, self._cubics
        return ring_series(waves, np.ascontiguousarray(lam), sources, tables, self._frame.spacing / 2, self._cutoff)


@fused_kernel
def ring_series(
    waves: Complexes,
    lam: Floats,
    sources: Complexes,
    tables: tuple[Complexes, Integers, Floats, Floats],
    half_spacing: float,
    cutoff: float,
) -> Complexes:
    # û = taper · Σ_rings e^{−iG·X} Σ_n source_n p_n(Kℓ/2) j_|n|(|K|ρ) / (K² − λ): methods.md (7.1).
    phases, inclusion, radii, cubics = tables
    order = sources.shape[3] // 2
    series = np.zeros((len(waves), lam.shape[1], waves.shape[1]), np.complex128)
    harmonics, rings = np.ones(order + 1, np.complex128), np.empty((len(radii), order + 1), np.complex128)
    for point in range(len(waves)):
        for wave in range(waves.shape[1]):
            square = waves[point, wave].real ** 2 + waves[point, wave].imag ** 2
            size = math.sqrt(square)
            faded = (size / cutoff - 1 + TAPER) / (2 * TAPER)
            if faded >= 1:
                continue
            taper = math.cos(math.pi / 2 * faded) ** 2 if faded > 0 else 1.0
            for m in range(order):
                harmonics[m + 1] = harmonics[m] * waves[point, wave] * half_spacing
            for ring in range(len(radii)):
                interval = int(size * radii[ring])
                t = size * radii[ring] - interval
                for m in range(order + 1):
                    a, b, c, d = (
                        cubics[interval, m, 0],
                        cubics[interval, m, 1],
                        cubics[interval, m, 2],
                        cubics[interval, m, 3],
                    )
                    bessel = a + t * (b + t * (c + t * d))
                    rings[ring, m] = complex(bessel * harmonics[m].real, bessel * harmonics[m].imag)
            for band in range(lam.shape[1]):
                total = 0j
                for ring in range(len(radii)):
                    own = sources[point, band, ring, order] * rings[ring, 0]
                    for m in range(1, order + 1):
                        own += sources[point, band, ring, order + m] * rings[ring, m]
                        own += sources[point, band, ring, order - m] * rings[ring, m].conjugate()
                    total += own * phases[wave, inclusion[ring]]
                weight = taper / (square - lam[point, band])
                series[point, band, wave] = complex(weight * total.real, weight * total.imag)
    return series
