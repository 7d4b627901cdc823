"""The coupling G of the multiple-scattering system x = τ(b + Gx) on a box of cells, at one frequency.

With the channels' weights w, b = wf is the incident wave and G is Graf's matrix times w on both sides. Nothing is much
above 1 at any order, and G is the same for every layout.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from ..._bloch.frame import frame_of
from ..._compiled import fused_kernel, kernel
from ..._interrupt import checkpoint
from ..._types import Complexes, Floats, Integers, as_complex
from ..geometry.box import Box
from ..waves import hankels, real_translation
from .channels import Channels

# The convolution works on this many wavenumbers at a time, so that their waves stay in the cache. The longer run is
# the quicker, but is wasted on fewer wavenumbers than this.
_SHORT_RUN, _LONG_RUN, _MANY_WAVENUMBERS = 32, 128, 1500

# Waves are worked out at about this many points at a time, which suits both the cache and NumPy's overhead.
_POINTS_AT_ONCE = 4096


class WaveTable:
    """The real outgoing waves across every step between cells, which couple channels of up to `order`.

    A *plane* is one wave at one offset between sites, over all steps. Planes are listed by wave; then by the sign
    of the offset d; then by d.
    """

    def __init__(self, box: Box, omega: float, order: int, least_radii: Floats) -> None:
        """`least_radii` are those of what may stand on each site."""
        self.shape, self._order = box.shape, order
        self._frame = frame_of(box.lattice, tuple(map(tuple, box.positions.tolist())))
        closest = np.full(len(self._frame.offsets), np.inf)
        np.minimum.at(closest, self._frame.offset_of, least_radii[:, None] + least_radii)
        self._waves = _waves_across(
            box, as_complex(self._frame.offsets * self._frame.length), closest, omega, 2 * order
        )
        self._parity = (-1.0) ** ((np.arange(len(self._waves)) + 1) // 2)
        long, wide = (fft.next_fast_len(steps) for steps in self._waves.shape[2:])
        self.padded = long, wide

    def terms(self, rows: Channels, columns: Channels) -> tuple[Integers, Floats]:
        """G between two channels is a sum of two planes. These are the planes and their factors."""
        pairs, waves = np.ix_(rows.site, columns.site), np.ix_(rows.wave, columns.wave)
        which, factor = real_translation(self._order)
        offsets = len(self._frame.offsets)
        offset = self._frame.offset_of[pairs] + offsets * self._frame.reversed[pairs]
        planes = which[waves] * 2 * offsets + offset[..., None]
        factors = factor[waves] * np.outer(rows.weight, columns.weight)[..., None]
        return np.ascontiguousarray(planes), np.ascontiguousarray(factors)

    def by_step(self, planes: int) -> Complexes:
        """At least so many of the first planes. Shape (i, j, plane)."""
        waves = self._waves[: -(-planes // (2 * self._waves.shape[1]))].transpose(2, 3, 0, 1)
        table = np.empty((*waves.shape[:3], 2, waves.shape[3]), dtype=complex)
        table[..., 0, :] = waves
        np.multiply(table[::-1, ::-1, :, 0], self._parity[: waves.shape[2], None], out=table[..., 1, :])
        return table.reshape(*waves.shape[:2], -1)

    @cached_property
    def spectrum(self) -> Floats:
        """The transform of each plane. Shape (run, plane, real and imaginary, wavenumber)."""
        (waves, offsets), (columns, rows), (long, wide) = self._waves.shape[:2], self.shape, self.padded
        run = _LONG_RUN if long * wide > _MANY_WAVENUMBERS else _SHORT_RUN
        spectrum = np.zeros((-(-long * wide // run), waves, 2, offsets, 2, run))
        wrapped = np.arange(1 - columns, columns)[:, None], np.arange(1 - rows, rows)
        opposite = (-np.arange(long)[:, None] % long * wide + -np.arange(wide) % wide).ravel()
        for wave, parity in enumerate(self._parity):
            padded = np.zeros((offsets, long, wide), dtype=complex)
            padded[:, *wrapped] = self._waves[wave]
            transform = fft.fft2(padded, overwrite_x=True).reshape(offsets, -1)
            lay_out(transform, opposite, parity, wave, spectrum)
        return spectrum.reshape(len(spectrum), -1, 2, run)


class Coupling:
    """G from the channels `columns` to the channels `rows`, which are by default the same."""

    def __init__(self, table: WaveTable, rows: Channels, columns: Channels | None = None) -> None:
        self.shape, self.channels, self._table = table.shape, rows, table
        self._planes, self._factors = table.terms(rows, rows if columns is None else columns)

    def block(self, rows: Integers, columns: Integers) -> Complexes:
        """G between two lists of (i, j, channel)."""
        checkpoint()
        return gather(self._by_step, self._planes, self._factors, rows, columns)

    def apply(self, x: Complexes) -> Complexes:
        """Gx by FFT, for x of shape (channel, i, j)."""
        checkpoint()
        (columns, rows), (long, wide) = self.shape, self._table.padded
        waves = fft.fft(fft.fft(x, long, axis=1), wide, axis=2, overwrite_x=True).reshape(len(x), -1)
        waves = multiply(self._table.spectrum, self._planes, self._factors, waves)
        waves = fft.ifft(waves.reshape(-1, long, wide), axis=2, overwrite_x=True)[:, :, :rows]
        return np.asarray(fft.ifft(waves, axis=1)[:, :columns])

    @cached_property
    def _by_step(self) -> Complexes:
        return self._table.by_step(int(self._planes.max()) + 1)


def _waves_across(box: Box, offsets: Complexes, closest: Floats, omega: float, reach: int) -> Complexes:
    """Shape (wave, offset, step in i, step in j).

    Sites that are less than `closest` apart are one site, or never both hold a rod. No wave passes between them.
    """
    first, second = box.lattice.vectors @ [1, 1j]
    columns, rows = box.shape
    steps = np.arange(1 - columns, columns)[:, None] * first + np.arange(1 - rows, rows) * second
    waves = np.empty((2 * reach + 1, len(offsets), *steps.shape), dtype=complex)
    at_once = max(1, _POINTS_AT_ONCE // steps.size)
    for place in (slice(start, start + at_once) for start in range(0, len(offsets), at_once)):
        apart = steps + offsets[place, None, None]
        never = np.abs(apart) < closest[place, None, None] * (1 - 1e-9)
        apart[never] = first
        distance = np.abs(apart)
        radial, turn, power = hankels(omega * distance, reach), apart / distance, np.sqrt(2)
        radial[:, never] = 0
        waves[0, place] = radial[0]
        for order in range(1, reach + 1):
            power = power * turn
            np.multiply(radial[order], power.real, out=waves[2 * order - 1, place])
            np.multiply(radial[order], power.imag, out=waves[2 * order, place])
    return waves


@kernel
def lay_out(transform: Complexes, opposite: Integers, parity: float, wave: int, spectrum: Floats) -> None:
    # For the convolution that applies the coupling of methods.md (9.3).
    # Reversing an offset reverses the wavenumber, and changes the sign of a wave of odd order.
    width = spectrum.shape[5]
    for offset in range(len(transform)):
        for run in range(len(spectrum)):
            own, reverse = spectrum[run, wave, 0, offset], spectrum[run, wave, 1, offset]
            for k in range(min(width, len(opposite) - run * width)):
                here, there = transform[offset, run * width + k], transform[offset, opposite[run * width + k]]
                own[0, k], own[1, k] = here.real, here.imag
                reverse[0, k], reverse[1, k] = parity * there.real, parity * there.imag


@kernel
def gather(table: Complexes, planes: Integers, factors: Floats, rows: Integers, columns: Integers) -> Complexes:
    # A block of the coupling of methods.md (9.3).
    # G[r, c] = Σ_k factors[a, b, k] · table[step from c's cell to r's, planes[a, b, k]]
    block = np.empty((len(rows), len(columns)), np.complex128)
    for r in range(len(rows)):
        i, j, a = rows[r, 0] + table.shape[0] // 2, rows[r, 1] + table.shape[1] // 2, rows[r, 2]
        for c in range(len(columns)):
            across, up, b = np.uintp(i - columns[c, 0]), np.uintp(j - columns[c, 1]), np.uintp(columns[c, 2])
            first, second = table[across, up, np.uintp(planes[a, b, 0])], table[across, up, np.uintp(planes[a, b, 1])]
            f, g = factors[a, b, 0], factors[a, b, 1]
            block[r, c] = complex(f * first.real + g * second.real, f * first.imag + g * second.imag)
    return block


@fused_kernel
def multiply(spectrum: Floats, planes: Integers, factors: Floats, waves: Complexes) -> Complexes:
    # The coupling of methods.md (9.3), between its two FFTs.
    # product[a] = Σ_b Σ_k factors[a, b, k] · spectrum[planes[a, b, k]] · waves[b], at each wavenumber.
    width, product = spectrum.shape[3], np.empty((len(planes), waves.shape[1]), np.complex128)
    x, re, im = np.zeros((len(waves), 2, width)), np.empty(width), np.empty(width)
    for run in range(len(spectrum)):
        start = run * width
        length = min(width, waves.shape[1] - start)
        for b in range(len(waves)):
            for k in range(length):
                x[b, 0, k], x[b, 1, k] = waves[b, start + k].real, waves[b, start + k].imag
        for a in range(len(product)):
            re[:], im[:] = 0.0, 0.0
            for b in range(len(waves)):
                p, q, f, g = np.uintp(planes[a, b, 0]), np.uintp(planes[a, b, 1]), factors[a, b, 0], factors[a, b, 1]
                if g == 0:  # Two entries in five have one plane, and the loop is bound by its loads.
                    for k in range(width):
                        s, t = f * spectrum[run, p, 0, k], f * spectrum[run, p, 1, k]
                        re[k] = re[k] + s * x[b, 0, k] - t * x[b, 1, k]
                        im[k] = im[k] + s * x[b, 1, k] + t * x[b, 0, k]
                    continue
                for k in range(width):
                    s = f * spectrum[run, p, 0, k] + g * spectrum[run, q, 0, k]
                    t = f * spectrum[run, p, 1, k] + g * spectrum[run, q, 1, k]
                    re[k] = re[k] + s * x[b, 0, k] - t * x[b, 1, k]
                    im[k] = im[k] + s * x[b, 1, k] + t * x[b, 0, k]
            for k in range(length):
                product[a, start + k] = complex(re[k], im[k])
    return product
