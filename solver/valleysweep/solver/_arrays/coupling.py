"""The multiple-scattering system x = τ(b + Gx) on a box of cells, at one frequency.

Channels are real (cos mθ and sin mθ), which makes G complex symmetric. Each has a weight w = √|T|, the largest that any
layout gives it. Then a = wx are the outgoing coefficients, b = wf, τ = T/w², and G is Graf's matrix times w on both
sides. Nothing is much above 1 at any order, and G is the same for every layout.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from .._bloch.frame import frame_of
from .._compiled import kernel
from .._interrupt import checkpoint
from .._response import Scatterer, response
from .._types import Complexes, Floats, Integers, as_complex
from .box import DIRICHLET, NEUMANN, Box
from .waves import hankels, real_translation

# The convolution works on this many wavenumbers at a time, so that their waves stay in the cache.
_RUN = 32


class Coupling:
    def __init__(
        self, box: Box, radii: Floats, layouts: Sequence[Integers], omega: float, model: Scatterer, order: int
    ) -> None:
        self.shape = box.shape
        used = np.array([np.any([(letters == each).any(axis=(0, 1)) for letters in layouts], 0) for each in range(3)])
        scattering = np.zeros((3, len(radii), 2 * order + 1), dtype=complex)
        both = response(model, np.array([[False], [True]]), omega * radii, order).scattering
        scattering[[DIRICHLET, NEUMANN]] = both[..., (np.arange(2 * order + 1) + 1) // 2]
        strength = np.abs(scattering * used[..., None]).max(axis=0)
        self.inclusion, self.wave = np.nonzero(strength > 1e-290)
        """Each channel's inclusion, and its row of the real basis."""
        self.weight = np.sqrt(strength[self.inclusion, self.wave])
        self._responses = scattering[:, self.inclusion, self.wave] / self.weight**2

        frame = frame_of(box.lattice, tuple(map(tuple, box.positions.tolist())))
        self._table = _wave_table(box, as_complex(frame.offsets * frame.length), omega, 2 * order)
        pairs, waves = np.ix_(self.inclusion, self.inclusion), np.ix_(self.wave, self.wave)
        which, factor = real_translation(order)
        offset = frame.offset_of[pairs] + len(frame.offsets) * frame.reversed[pairs]
        self._planes = np.ascontiguousarray(offset[..., None] * (4 * order + 1) + which[waves])
        self._factors = np.ascontiguousarray(factor[waves] * np.outer(self.weight, self.weight)[..., None])

    def responses(self, letters: Integers) -> Complexes:
        """τ of each channel, from the letter of each inclusion along the last axis."""
        return np.asarray(self._responses[letters[..., self.inclusion], np.arange(len(self.wave))])

    def block(self, rows: Integers, columns: Integers) -> Complexes:
        """G between two lists of (i, j, channel)."""
        checkpoint()
        return gather(self._table, self._planes, self._factors, rows, columns)

    def apply(self, x: Complexes) -> Complexes:
        """Gx by FFT, for x of shape (channel, i, j)."""
        checkpoint()
        (columns, rows), (long, wide) = self.shape, self._padded
        waves = fft.fft(fft.fft(x, long, axis=1), wide, axis=2, overwrite_x=True).reshape(len(x), -1)
        multiply(self._spectrum, self._planes, self._factors, waves)
        waves = fft.ifft(waves.reshape(-1, long, wide), axis=2, overwrite_x=True)[:, :, :rows]
        return np.asarray(fft.ifft(waves, axis=1)[:, :columns])

    @property
    def _padded(self) -> tuple[int, int]:
        return fft.next_fast_len(self._table.shape[0]), fft.next_fast_len(self._table.shape[1])

    @cached_property
    def _spectrum(self) -> Floats:
        """The transform of each plane of the table. Shape (run, plane, real and imaginary, wavenumber)."""
        planes, size = self._table.shape[2], int(np.prod(self._padded))
        spectrum = np.empty((-(-size // _RUN), planes, 2, _RUN))
        wrapped = [np.arange(1 - side, side) for side in self.shape]
        for start in range(0, planes, 16):
            some = self._table[:, :, start : start + 16].transpose(2, 0, 1)
            padded = np.zeros((len(some), *self._padded), dtype=complex)
            padded[:, wrapped[0][:, None], wrapped[1]] = some
            flat = np.zeros((len(some), len(spectrum) * _RUN), dtype=complex)
            flat[:, :size] = fft.fft2(padded, overwrite_x=True).reshape(len(some), -1)
            spectrum[:, start : start + 16] = flat.view(float).reshape(len(some), -1, _RUN, 2).transpose(1, 0, 3, 2)
        return spectrum


def _wave_table(box: Box, offsets: Complexes, omega: float, reach: int) -> Complexes:
    """The real outgoing waves across every step between cells, for each offset d and then each −d."""
    first, second = box.lattice.vectors @ [1, 1j]
    columns, rows = box.shape
    steps = np.arange(1 - columns, columns)[:, None] * first + np.arange(1 - rows, rows) * second
    table = np.empty((*steps.shape, 2, len(offsets), 2 * reach + 1), dtype=complex)
    parity = (-1.0) ** ((np.arange(2 * reach + 1) + 1) // 2)
    waves = np.empty((2 * reach + 1, *steps.shape), dtype=complex)
    for place, offset in enumerate(offsets):
        apart = steps + offset
        itself = apart == 0
        apart[itself] = first
        radial, turn, power = hankels(omega * np.abs(apart), reach), apart / np.abs(apart), np.sqrt(2)
        waves[0] = radial[0]
        for order in range(1, reach + 1):
            power = power * turn
            waves[2 * order - 1], waves[2 * order] = radial[order] * power.real, radial[order] * power.imag
        waves[:, itself] = 0
        table[:, :, 0, place] = waves.transpose(1, 2, 0)
    np.multiply(table[::-1, ::-1, 0], parity, out=table[:, :, 1])
    return table.reshape(*steps.shape, -1)


@kernel
def gather(table: Complexes, planes: Integers, factors: Floats, rows: Integers, columns: Integers) -> Complexes:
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


@kernel
def multiply(spectrum: Floats, planes: Integers, factors: Floats, waves: Complexes) -> None:
    # In place: waves[a] = Σ_b Σ_k factors[a, b, k] · spectrum[planes[a, b, k]] · waves[b], at each wavenumber.
    channels, width = len(waves), spectrum.shape[3]
    x, re, im = np.zeros((channels, 2, width)), np.empty(width), np.empty(width)
    for run in range(len(spectrum)):
        start = run * width
        length = min(width, waves.shape[1] - start)
        for b in range(channels):
            for k in range(length):
                x[b, 0, k], x[b, 1, k] = waves[b, start + k].real, waves[b, start + k].imag
        for a in range(channels):
            re[:], im[:] = 0.0, 0.0
            for b in range(channels):
                p, q, f, g = np.uintp(planes[a, b, 0]), np.uintp(planes[a, b, 1]), factors[a, b, 0], factors[a, b, 1]
                for k in range(width):
                    s = f * spectrum[run, p, 0, k] + g * spectrum[run, q, 0, k]
                    t = f * spectrum[run, p, 1, k] + g * spectrum[run, q, 1, k]
                    re[k] += s * x[b, 0, k] - t * x[b, 1, k]
                    im[k] += s * x[b, 1, k] + t * x[b, 0, k]
            for k in range(length):
                waves[a, start + k] = complex(re[k], im[k])
