"""The coupling G of the multiple-scattering system x = τ(b + Gx) on a box of cells, at one frequency.

With the channels' weights w, b = wf is the incident wave and G is Graf's matrix times w on both sides. Nothing is much
above 1 at any order, and G is the same for every layout.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from ..._bloch.frame import frame_of
from ..._bloch.vectors import LANES, load, splat, store, vectors
from ..._compiled import inlined, kernel
from ..._interrupt import checkpoint
from ..._types import Complexes, Floats, Integers, as_complex
from ..geometry.box import Box
from ..waves import hankels, real_translation
from .channels import Channels

# The convolution takes this many sources at a time, so that their waves stay in the cache.
_SOURCES_AT_ONCE = 10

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
        spectrum = np.zeros((-(-long * wide // LANES), waves, 2, offsets, 2, LANES))
        wrapped = np.arange(1 - columns, columns)[:, None], np.arange(1 - rows, rows)
        opposite = (-np.arange(long)[:, None] % long * wide + -np.arange(wide) % wide).ravel()
        for wave, parity in enumerate(self._parity):
            padded = np.zeros((offsets, long, wide), dtype=complex)
            padded[:, *wrapped] = self._waves[wave]
            transform = fft.fft2(padded, overwrite_x=True).reshape(offsets, -1)
            lay_out(transform, opposite, parity, wave, spectrum)
        return spectrum.reshape(len(spectrum), -1, 2, LANES)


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
        """Gx by FFT, for x of shape (source, channel, i, j)."""
        (columns, rows), (long, wide) = self.shape, self._table.padded
        fields = np.empty((len(x), len(self.channels), columns, rows), complex)
        for some in (slice(start, start + _SOURCES_AT_ONCE) for start in range(0, len(x), _SOURCES_AT_ONCE)):
            checkpoint()
            waves = np.zeros((*x[some].shape[:2], long, wide), complex)
            waves[..., :columns, :rows] = x[some]
            # The transforms are made in place, and skip the lines that are zero or are not wanted.
            for own in waves:
                own[..., :rows] = fft.fft(own[..., :rows], axis=1, overwrite_x=True)
                own[:] = fft.fft(own, axis=2, overwrite_x=True)
            same = len(self.channels) == x.shape[1]
            product = waves if same else np.empty((len(waves), len(self.channels), long, wide), complex)
            flat = (each.reshape(*each.shape[:2], long * wide) for each in (waves, product))
            multiply(self._table.spectrum, self._planes, self._factors, *flat)
            for field, own in zip(fields[some], product, strict=True):
                field[:] = fft.ifft(fft.ifft(own, axis=2, overwrite_x=True)[..., :rows], axis=1, overwrite_x=True)[
                    :, :columns
                ]
        return fields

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
    for run in range(len(spectrum)):
        for offset in range(len(transform)):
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
    (long, wide, depth), flat = table.shape, table.ravel()
    behind, channels = (columns[:, 0] * wide + columns[:, 1]) * depth, columns[:, 2].astype(np.uintp)
    for r in range(len(rows)):
        start = ((rows[r, 0] + long // 2) * wide + rows[r, 1] + wide // 2) * depth
        own_planes, own_factors, out = planes[rows[r, 2]], factors[rows[r, 2]], block[r]
        for c in range(len(columns)):
            step, b = start - behind[c], channels[c]
            first, second = flat[np.uintp(step + own_planes[b, 0])], flat[np.uintp(step + own_planes[b, 1])]
            f, g = own_factors[b, 0], own_factors[b, 1]
            out[c] = complex(f * first.real + g * second.real, f * first.imag + g * second.imag)
    return block


@kernel
def multiply(spectrum: Floats, planes: Integers, factors: Floats, waves: Complexes, product: Complexes) -> None:
    # The coupling of methods.md (9.3), between its two FFTs, with one wavenumber in each lane.
    # product[s, a] = Σ_b Σ_k factors[a, b, k] · spectrum[planes[a, b, k]] · waves[s, b]
    sources, columns, wavenumbers = waves.shape
    x, row, y = vectors(2 * sources * columns), vectors(2 * columns), vectors(8)
    for run in range(len(spectrum)):
        start, own = run * LANES, spectrum[run]
        used = min(LANES, wavenumbers - start)
        for source in range(sources):
            for b in range(columns):
                at, given = 2 * (source * columns + b), waves[source, b, start : start + used]
                for lane in range(used):
                    x[at, lane], x[at + 1, lane] = given[lane].real, given[lane].imag
        for a in range(len(planes)):
            # One row of the matrix is made once, and serves every source.
            re = im = splat(0.0)
            for b in range(columns):
                p, q, f, g = 2 * planes[a, b, 0], 2 * planes[a, b, 1], splat(factors[a, b, 0]), splat(factors[a, b, 1])
                s, t = f * load(own, p) + g * load(own, q), f * load(own, p + 1) + g * load(own, q + 1)
                store(row, 2 * b, s)
                store(row, 2 * b + 1, t)
                u, v = load(x, 2 * b), load(x, 2 * b + 1)
                re, im = re + (s * u - t * v), im + (s * v + t * u)
            store(y, 0, re)
            store(y, 1, im)
            _unpack(y, 0, product[0, a, start : start + used])
            for first in range(1, sources, 3):
                _three_sums(row, x, first, sources, y)
                for source in range(first, min(first + 3, sources)):
                    _unpack(y, 2 * (source - first), product[source, a, start : start + used])


@inlined
def _unpack(y: Floats, at: int, out: Complexes) -> None:
    for lane in range(len(out)):
        out[lane] = complex(y[at, lane], y[at + 1, lane])


@inlined
def _three_sums(row: Floats, x: Floats, first: int, sources: int, y: Floats) -> None:
    # Three sources at a time hide the latency. Where fewer are left, the last is repeated.
    i, j, k = first * len(row), min(first + 1, sources - 1) * len(row), min(first + 2, sources - 1) * len(row)
    i_re = i_im = j_re = j_im = k_re = k_im = splat(0.0)
    for b in range(0, len(row), 2):
        s, t = load(row, b), load(row, b + 1)
        u, v = load(x, i + b), load(x, i + b + 1)
        i_re, i_im = i_re + s * u - t * v, i_im + s * v + t * u
        u, v = load(x, j + b), load(x, j + b + 1)
        j_re, j_im = j_re + s * u - t * v, j_im + s * v + t * u
        u, v = load(x, k + b), load(x, k + b + 1)
        k_re, k_im = k_re + s * u - t * v, k_im + s * v + t * u
    for at, total in enumerate((i_re, i_im, j_re, j_im, k_re, k_im)):
        store(y, at, total)
