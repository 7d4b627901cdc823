"""The block that a shape adds to the diagonal of the secular matrix, and its T-matrix: methods.md (13.4).

The response t is the inverse of the reaction matrix K, which is nearly singular. So it is never formed. The block has
further unknowns instead, and t is what is left when they are eliminated.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._geometry.inclusion import Scatterer
from .._materials.response import diagonal_of_shape
from .._types import Complexes, Floats, Integers
from .disc import MODEL_ORDER
from .model import TERMS, Piece, model_of, polynomials, series_of, too_large


def rising_orders(order: int) -> Integers:
    """0, 1, −1, 2, −2, …"""
    index = np.arange(2 * order + 1)
    return np.asarray((index + 1) // 2 * np.where(index % 2, 1, -1))


@lru_cache(maxsize=64)
def to_real_waves(order: int) -> Complexes:
    """From coefficients of i^|m| e^{imθ} in rising order, those of the real waves 1, √2 cos θ, √2 sin θ, …"""
    matrix = np.zeros((2 * order + 1, 2 * order + 1), complex)
    matrix[0, 0] = 1
    for m in range(1, order + 1):
        matrix[2 * m - 1 : 2 * m + 1, 2 * m - 1 : 2 * m + 1] = 1j**m * np.array([[1, 1], [1j, -1j]]) / math.sqrt(2)
    return matrix


class Solved(NamedTuple):
    """Columns of a piece's own unknowns, in the shape's own frame."""

    piece: Piece
    strengths: Complexes
    """Of the real singular waves, over their scales."""
    regular: Complexes
    """Of the real regular waves that fall on the shape."""
    resonances: Complexes


class BlockTable:
    """One model's blocks at one order, on some successive pieces. All have the same size.

    A block's unknowns are the channels m = −order…order; then the regular waves; the resonances; and any channels of
    higher order that the singular waves of these pieces need, which couple to nothing outside.
    """

    def __init__(self, pieces: tuple[Piece, ...], order: int) -> None:
        self.pieces, self.order, self.material = pieces, order, pieces[0].disc.material
        self.low, self.width = pieces[0].low, pieces[0].width
        mixed = [int(np.flatnonzero(piece.mixtures).max(initial=0)) for piece in pieces if not self.material.lossy]
        self.own_order = own = max([order, *mixed])
        if own > MODEL_ORDER:
            raise too_large(pieces[int(np.argmax(np.greater(mixed, MODEL_ORDER)))].low)
        self.m = m = rising_orders(own)
        waves, spare = len(m), max(piece.resonances for piece in pieces)
        channels, beyond = 2 * order + 1, waves - 2 * order - 1
        self.size = 2 * waves + spare
        self.strength_places = np.append(m[:channels] + order, self.size - beyond + np.arange(beyond))
        self.form_places = channels + np.append(np.arange(waves)[::-1], waves + np.arange(spare))
        """Where the regular waves and then the resonances stand. High orders come first, as for the channels."""

        # A piece with fewer resonances has unknowns that couple to nothing, and add neither to the count nor to log|f|.
        self.forms = np.zeros((len(pieces), TERMS, waves + spare, waves + spare), complex)
        self.forms[:, 0, waves:, waves:] = -np.eye(spare)
        self.shifts = np.empty((len(pieces), TERMS, waves), pieces[0].mixtures.dtype)
        for forms, shifts, piece in zip(self.forms, self.shifts, pieces, strict=True):
            chosen = np.append(piece.resonances + np.arange(waves), np.arange(piece.resonances))
            basis = np.eye(len(chosen), dtype=complex)
            basis[:waves, :waves] = to_real_waves(own)
            forms[:, : len(chosen), : len(chosen)] = basis.conj().T @ piece.series[:, chosen][:, :, chosen] @ basis
            scale = diagonal_of_shape(piece.nodes, own, self.material.keeps_constant).scale
            shifts[:] = series_of(2 + scale**2 * piece.mixtures[: own + 1] / 4)[:, np.abs(m)]
        self.counts = np.array([waves + piece.resonances + piece.below for piece in pieces])
        """What each piece adds to the count of bands, beside the negative eigenvalues of the whole matrix."""

    def pieces_at(self, x: Floats) -> Integers:
        return np.asarray(np.clip((x - self.low) / self.width, 0, len(self.pieces) - 1), np.int64)

    def at(self, x: Floats, angle: float, pieces: Integers | None = None) -> Complexes:
        """The blocks at each x, less the diagonal part of the response. They are smooth in x on any one piece."""
        pieces = self.pieces_at(x) if pieces is None else pieces
        terms = polynomials(2 * ((x - self.low) / self.width - pieces) - 1)
        form = np.empty((len(x), *self.forms.shape[2:]), complex)
        for piece in np.unique(pieces).tolist():
            form[pieces == piece] = np.tensordot(terms[pieces == piece], self.forms[piece], 1)
        waves, turns = len(self.m), np.exp(1j * self.m * angle)
        form[:, :waves] *= turns.conj()[:, None]
        form[:, :, :waves] *= turns

        # The form 2 Re c†g − g†Kg is taken in c and g − c, which keeps its first pivots away from zero.
        which = np.empty(self.size, np.int64)
        which[self.form_places], which[self.strength_places] = np.arange(len(self.form_places)), np.arange(waves)
        blocks, c, g = -form[:, which[:, None], which], self.strength_places, self.form_places[:waves]
        blocks[:, c, g] += 1
        blocks[:, g, c] += 1
        blocks[:, c, c] += np.einsum("xk,xkm->xm", terms, self.shifts[pieces])
        return blocks

    @cached_property
    def logarithms(self) -> Floats:
        """What each piece adds to log|det|, so that the determinant is continuous from one piece to the next."""
        later = np.arange(1, len(self.pieces))
        joints, channels = self.low + later * self.width, np.arange(2 * self.order + 1)
        sides = np.array([self.at(joints, 0.0, later - 1), self.at(joints, 0.0, later)])
        sides[..., channels, channels] += (
            1j  # Any surroundings would give the same ratio, and these are never singular.
        )
        below, above = np.linalg.slogdet(sides)[1]
        return np.append(0.0, np.cumsum(below - above))

    def solved(self, piece: int, angle: float, vectors: Complexes) -> Solved:
        """Interpret columns of a block's unknowns."""
        waves, own = len(self.m), self.pieces[piece]
        to_frame = to_real_waves(self.own_order) * np.exp(1j * self.m * angle)
        strengths, others = vectors[self.strength_places], vectors[self.form_places]
        regular, resonances = -to_frame @ (others[:waves] + strengths), -others[waves : waves + own.resonances]
        return Solved(own, to_frame[: 2 * self.order + 1] @ strengths, regular, resonances)

    def driven(self, x: Floats) -> tuple[Complexes, Floats]:
        """The unknowns of a shape in open space at an angle of 0, for each real regular wave f_m = 1/s_m.

        Also returns the scale s of each real wave. The shapes are (x, unknown, wave) and (x, wave).
        """
        # With outgoing waves a = ic/4, the regular waves on the shape are f + a = −tc.
        blocks, m = self.at(x, 0.0), np.arange(-self.order, self.order + 1)
        diagonal = diagonal_of_shape(x, self.order, self.material.keeps_constant)
        blocks[:, m + self.order, m + self.order] += (diagonal.numerator + 0.25j * diagonal.scale**2)[:, np.abs(m)]
        right = np.zeros((self.size, len(m)), complex)
        right[self.strength_places[: len(m)]] = -to_real_waves(self.order).conj().T
        return np.asarray(np.linalg.solve(blocks, right[None]), complex), diagonal.scale[:, np.abs(self.m[: len(m)])]

    def scattering(self, x: Floats) -> tuple[Complexes, Floats]:
        """The T-matrix on real waves at an angle of 0, divided by the scale s on both sides; and s."""
        unknowns, scale = self.driven(x)
        scaled = 0.25j * to_real_waves(self.order) @ unknowns[:, self.strength_places[: scale.shape[1]]]
        return (scaled + scaled.swapaxes(1, 2)) / 2, scale


def table_for(scatterer: Scatterer, degree: int, order: int, low: float, high: float) -> BlockTable:
    """The table that serves x from `low` to `high`."""
    return _table(model_of(scatterer, degree).pieces(low, high), order)


_table = lru_cache(maxsize=24)(BlockTable)


def angle_of(scatterer: Scatterer) -> float:
    return math.radians(scatterer.shape.angle_degrees)
