"""The KKR secular matrix F(λ) of a batch of designs, and the count of bands below λ that its inertia gives.

    bands below λ = #{K² < λ} − #{negative eigenvalues of F} + Σ ν

Each channel's material gives its ν. The count misses no band, however degenerate, and so every root is confirmed by it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._interrupt import checkpoint
from .._materials.response import ScattererModel
from .._types import Complexes, Floats, Integers
from .batch import Batch
from .blocks import Blocks
from .diagonal import diagonal_of
from .direct_sums import NO_SERIES, Series, direct_matrices, series_for
from .frame import channels_of
from .lanes import count_in_lanes
from .lattice_sums import LatticeSums, Tables, cell_sums, solid_harmonics
from .window import ChebyshevWindow

# Rounding errs by about 1e-16 times the growth factor. A count is trusted if the bracket is this many times wider.
_SAFETY = 1e3
# Above this size the lanes' matrices no longer fit in the cache, and LAPACK's blocked factorisation is the faster.
LARGEST_IN_LANES = 200
# A plane wave with K² this near to λ is kept as an unknown of its own, so that its pole costs no digits.
NEAR_POLE = 1e-1
# A plane wave in the border is scaled as if it coupled at least this strongly. One that no inclusion scatters is a mode
# by itself, and its row must then be small.
_WEAKEST = 1e-6


@dataclass(frozen=True, eq=False)
class Bordered:
    """[[S, V], [Vᴴ, λ − K²]], scaled. Its Schur complement is F, and it stays finite on the poles in its border.

    Its unknowns are the channels, the further unknowns of any shapes, and then the plane waves of the border.
    """

    matrix: Complexes
    scale: Floats
    """What each row and column was multiplied by, beyond u^{|m|/2} for a channel."""
    border: Integers
    """Which of the table's poles are in the border."""
    waves: Floats
    """The wavevector K of each of those poles."""
    denominators: Floats
    pieces: list[int]
    """The piece of each shape's table that was used."""


class Secular:
    """F on one window of λ, for designs that share a frame."""

    def __init__(self, batch: Batch, model: ScattererModel, order: int, window: ChebyshevWindow):
        self.frame = frame = batch.frame
        self.order, self.window = order, window
        self.channels = channels = channels_of(frame, order)
        self.diagonal = diagonal_of(model, batch, order, window)
        self.blocks = Blocks(batch, order, window, channels)
        self._unit = frame.spacing**2 / 4
        self._layout = (channels.inclusion * (order + 1) + abs(channels.m), channels.row, channels.sign, channels.power)
        self._series: dict[float, Series] = {}

    @cached_property
    def sums(self) -> LatticeSums:
        return cell_sums(self.frame, self.order, self.window)

    @property
    def fits_lanes(self) -> bool:
        return self.blocks.size <= LARGEST_IN_LANES

    def count(
        self, tables: Tables, table: Integers, design: Integers, lam: Floats, precision: float
    ) -> tuple[Integers, Floats]:
        """The count of bands below each λ, and log|f| for a smooth f(λ) whose zeros are the bands.

        The count is right unless a band lies much nearer to λ than `precision`, relatively.
        """
        checkpoint()
        if self.fits_lanes:
            counts, logarithms, growth = self.count_without_pivoting(tables, table, design, lam)
            doubtful = _doubtful(logarithms, growth, precision)
        else:
            counts, logarithms, doubtful = np.empty(len(lam), np.int64), np.empty(len(lam)), np.arange(len(lam))
        for trial in doubtful:
            counts[trial], logarithms[trial] = self.count_with_pivoting(tables, table[trial], design[trial], lam[trial])
        return counts, logarithms

    def count_directly(
        self, wavevectors: Floats, point: Integers, design: Integers, lam: Floats, precision: float
    ) -> tuple[Integers, Floats]:
        """`count` with no tables, at wavevectors in the first zone. The matrix must fit the lanes."""
        checkpoint()
        sources = np.empty((0, 0, 0)), np.empty((0, 0)), self._series_for(precision), wavevectors
        counts, logarithms, growth = self._in_lanes(sources, (point, design, lam))
        for trial in _doubtful(logarithms, growth, precision):
            tables = self.sums.tables(wavevectors[point[trial], None])
            counts[trial], logarithms[trial] = self.count_with_pivoting(tables, 0, design[trial], lam[trial])
        return counts, logarithms

    def matrices(self, wavevectors: Floats, lam: Floats, precision: float) -> tuple[Complexes, Floats, Floats]:
        """The first design's scaled F at each κ and λ, with its scales and the distance to the nearest pole.

        It serves circles only.
        """
        checkpoint()
        channels, diagonal, u = self.channels, self.diagonal, lam[:, None] * self._unit
        which = diagonal.scatterer[0, channels.inclusion], np.abs(channels.m)
        scale = diagonal.scale[which] * np.where(diagonal.weak[which], np.sqrt(u), 1.0)
        series, layout = self._series_for(precision), self._layout[1:]
        matrices, to_pole = direct_matrices(series, wavevectors, lam, u ** np.arange(self.order + 1), scale, layout)
        numerators, denominators = (diagonal.series[which] @ self.window.basis(lam).T).transpose(1, 2, 0)
        matrices[:, range(len(channels.m)), range(len(channels.m))] += numerators / denominators
        return matrices, scale, to_pole

    def _series_for(self, precision: float) -> Series:
        if precision not in self._series:
            self._series[precision] = series_for(self.frame, self.window, self._weights(), precision)
        return self._series[precision]

    def _weights(self) -> Floats:
        """For each |l|, the most that its sum is multiplied by in the scaled F."""
        channels, u = self.channels, self.window.high * self._unit
        scale = (self.diagonal.scale * np.where(self.diagonal.weak, np.sqrt(u), 1.0)).max(axis=0)[abs(channels.m)]
        weights = np.zeros(2 * self.order + 1)
        np.maximum.at(weights, abs(channels.m - channels.m[:, None]), scale * scale[:, None] * u**channels.power)
        return weights

    def count_without_pivoting(
        self, tables: Tables, table: Integers, design: Integers, lam: Floats
    ) -> tuple[Integers, Floats, Floats]:
        """`count` by the compiled kernel, with the growth of each factorisation."""
        sources = tables.coefficients.view(float), tables.poles, NO_SERIES, np.empty((0, 2))
        return self._in_lanes(sources, (table, design, lam))

    def _in_lanes(
        self, sources: tuple[Floats, Floats, Series, Floats], trials: tuple[Integers, Integers, Floats]
    ) -> tuple[Integers, Floats, Floats]:
        window = float(self.window.low), float(self.window.high)
        return count_in_lanes(*sources, window, self._unit, self._layout, self.diagonal, self.blocks.for_lanes, trials)

    def count_with_pivoting(self, tables: Tables, table: int, design: int, lam: float) -> tuple[int, float]:
        """`count` for one trial, by Bunch and Kaufman's factorisation, which is stable on poles too."""
        # See methods.md (3.1) and (3.2).
        bordered = self.bordered(tables, table, design, lam)
        negatives, logarithm = _inertia(bordered.matrix)
        poles, shares = tables.poles[table], tables.shares[table]
        distances = poles - lam
        distances[bordered.border] = -(bordered.scale[self.blocks.size :] ** -2)
        count = (distances < 0).sum() - negatives
        by_order = self.diagonal.series[self.diagonal.scatterer[design], :, 1] @ self.window.basis(lam)
        count += self.diagonal.count_terms(design, lam, by_order)[self.channels.inclusion, abs(self.channels.m)].sum()
        factors = np.concatenate([1 - shares + shares * distances / (poles + self.window.high), bordered.denominators])
        of_blocks = self.blocks.terms(bordered.pieces)
        return int(count + of_blocks[0]), logarithm + of_blocks[1] + float(np.log(np.abs(factors)).sum())

    def bordered(self, tables: Tables, table: int, design: int, lam: float, like: Bordered | None = None) -> Bordered:
        """The matrix for one trial, in plain NumPy. It varies smoothly if its border is kept `like` a neighbour's."""
        # See methods.md (2.5).
        checkpoint()
        channels, diagonal, u = self.channels, self.diagonal, lam * self._unit
        poles = tables.poles[table]
        border = np.flatnonzero(np.abs(poles - lam) < NEAR_POLE)
        if like:
            border = np.linalg.norm(like.waves[:, None] - tables.waves[table], axis=-1).argsort(axis=1)[:, :1].ravel()
        near = np.zeros(len(poles), bool)
        near[border] = True
        polynomials = self.window.basis(lam)
        basis = np.concatenate([polynomials, np.where(near, 0.0, 1 / np.where(near, 1.0, poles - lam))])
        powers = np.arange(self.order + 1)
        # by_power[μ] = u^μ s. For a pole in the border, (u^μ − u_K^μ)/(K² − λ) stays here: a polynomial.
        by_power = u ** powers[:, None] * (basis @ tables.coefficients[table].view(float)).view(complex)
        for pole in border:
            quotients = np.convolve(u**powers, (poles[pole] * self._unit) ** powers)[: self.order]
            by_power[1:] -= self._unit * quotients[:, None] * tables.coefficients[table, len(polynomials) + pole]

        size, which = len(channels.m), (diagonal.scatterer[design, channels.inclusion], np.abs(channels.m))
        end = self.blocks.size
        matrix = np.zeros((end + len(border), end + len(border)), dtype=complex)
        matrix[:size, :size] = by_power[channels.power, channels.row]
        matrix.imag[:size, :size] *= channels.sign
        waves = tables.waves[table, border]
        harmonics = solid_harmonics(waves * self.frame.spacing / 2, self.order)[:, channels.m + self.order]
        matrix[end:, :size] = harmonics * np.exp(-1j * waves @ self.frame.positions.T)[:, channels.inclusion]
        matrix[:size, end:] = matrix[end:, :size].conj().T

        scale = diagonal.scale[which] * np.where(diagonal.weak[which], np.sqrt(u), 1.0)
        strength = np.abs(matrix[end:, :size] * scale).max(axis=1, initial=0.0) ** 2 + np.abs(poles[border] - lam)
        of_border = like.scale[end:] if like else np.maximum(strength, _WEAKEST) ** -0.5
        scale = np.concatenate([scale, np.ones(end - size), of_border])
        numerators, denominators = (diagonal.series[which] @ polynomials).T
        matrix *= scale * scale[:, None]
        own_terms = np.concatenate(
            [numerators / denominators, np.zeros(end - size), (lam - poles[border]) * of_border**2]
        )
        matrix[np.diag_indices(len(scale))] += own_terms
        pieces = like.pieces if like else self.blocks.pieces_at(design, lam)
        self.blocks.add_to(matrix, design, lam, pieces)
        return Bordered(matrix, scale, border, waves, denominators, pieces)


def _doubtful(logarithms: Floats, growth: Floats, precision: float) -> Integers:
    """The trials whose factors grew too much to be trusted."""
    return np.flatnonzero(~((growth * _SAFETY * 1e-16 < precision) & np.isfinite(logarithms)))


def _inertia(matrix: Complexes) -> tuple[int, float]:
    """The number of negative eigenvalues of a Hermitian matrix, and log|det|."""
    factors, swaps, _ = lapack.zhetrf(matrix.T, lower=1, lwork=64 * len(matrix), overwrite_a=1)
    pivots = factors.diagonal().real
    pairs = np.flatnonzero(swaps < 0)[::2]  # A 2 × 2 pivot has one eigenvalue of each sign.
    blocks = pivots[pairs] * pivots[pairs + 1] - np.abs(factors[pairs + 1, pairs]) ** 2
    determinants = np.concatenate([pivots[swaps > 0], blocks])
    return int((determinants < 0).sum()), float(np.log(np.maximum(np.abs(determinants), 1e-300)).sum())
