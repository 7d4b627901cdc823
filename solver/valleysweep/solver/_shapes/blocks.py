"""The block that a shape adds to the diagonal of the secular matrix, and its T-matrix: methods.md (13.4).

The response t is the inverse of the reaction matrix K, which is nearly singular. So it is inverted only on the
directions where that is safe. The others stay as further unknowns, and t is what is left when they are eliminated.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._geometry.inclusion import Scatterer
from .._materials.response import diagonal_of_shape
from .._types import Complexes, Floats, Integers
from .disc import MODEL_ORDER
from .model import NODE_POLYNOMIALS, TERMS, Piece, model_of, polynomials, series_of, too_large

# A direction is eliminated only if its reaction exceeds this, whose inverse magnifies rounding.
_WEAKEST = 1e-5
# It must also change across a piece by less than the first of these shares that leaves its inverse this smooth.
_MOST_CHANGES, _SMOOTH = (0.3, 0.15), 1e-9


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


class _Condensed(NamedTuple):
    """One piece at one order. The unknowns are the strengths of the real waves, and then those that could not go."""

    block: np.ndarray
    """The series of the symmetric form."""
    recovery: np.ndarray
    """The series of the map from those unknowns to the piece's own: the resonances, and then the regular waves."""
    added: int
    """To the count of bands."""


def _condensed(piece: Piece, order: int) -> _Condensed:
    """Eliminate as much of (e, g) from the form 2c·g − (e, g)·G(e, g) as leaves it smooth and well conditioned."""
    waves, size = 2 * order + 1, piece.resonances + 2 * order + 1
    forms = np.tensordot(NODE_POLYNOMIALS, piece.series[:, :size, :size], 1)
    for most_change in () if piece.disc.material.lossy else _MOST_CHANGES:
        steady, rest, positive = _steady_directions(forms, most_change)
        inverses = np.linalg.inv(steady.T @ forms @ steady)
        if np.abs(series_of(inverses)[-1]).max(initial=0) < _SMOOTH:
            break
    else:
        steady, rest, positive, inverses = np.empty((size, 0)), np.eye(size), 0, np.empty((TERMS, 0, 0))
    # What stays is shifted by the strengths that it couples to, which keeps the first pivots away from zero.
    to_strengths = np.eye(size, waves + rest.shape[1], -piece.resonances) * (np.arange(waves + rest.shape[1]) < waves)
    kept = rest @ (rest.T @ to_strengths + np.eye(rest.shape[1], waves + rest.shape[1], waves))
    unbalanced = steady.T @ (to_strengths - forms @ kept)
    coupled = to_strengths.T @ kept
    block = unbalanced.swapaxes(1, 2) @ inverses @ unbalanced + coupled + coupled.T - kept.T @ forms @ kept
    scale = diagonal_of_shape(piece.nodes, order, piece.disc.material.keeps_constant).scale
    block[:, range(waves), range(waves)] += (scale**2 * piece.mixtures[: order + 1] / 4)[
        :, np.abs(rising_orders(order))
    ]
    recovery = kept + steady @ (inverses @ unbalanced)
    return _Condensed(series_of(block), series_of(recovery), size - positive + piece.below)


def _steady_directions(forms: Floats, most_change: float) -> tuple[Floats, Floats, int]:
    """Directions on which the forms at a piece's nodes are far from singular; a basis of the rest; and the number of
    the first that are positive."""
    middle = forms[TERMS // 2 - 1 : TERMS // 2 + 1].mean(axis=0)
    values, axes = np.linalg.eigh(middle)
    strong = np.abs(values) > _WEAKEST
    scaled, signs = axes[:, strong] / np.sqrt(np.abs(values[strong])), np.sign(values[strong])
    changes = np.hstack(scaled.T @ (forms[[0, -1]] - middle) @ scaled)
    steady, rest = [], [axes[:, ~strong]]
    for sign in (1, -1):
        own = changes[signs == sign]
        squares, turn = np.linalg.eigh(own @ own.T / 2)
        steady.append(scaled[:, signs == sign] @ turn[:, squares < most_change**2])
        rest.append(scaled[:, signs == sign] @ turn[:, squares >= most_change**2])
    return np.hstack(steady), np.asarray(np.linalg.qr(np.hstack(rest))[0], float), steady[0].shape[1]


class BlockTable:
    """One model's blocks at one order, on some successive pieces. All have the same size.

    A block's unknowns are the channels m = −order…order; then any of higher order that the singular waves of these
    pieces need, which couple to nothing outside; and then the further unknowns.
    """

    def __init__(self, pieces: tuple[Piece, ...], order: int) -> None:
        self.pieces, self.order, self.material = pieces, order, pieces[0].disc.material
        self.low, self.width = pieces[0].low, pieces[0].width
        mixed = [int(np.flatnonzero(piece.mixtures).max(initial=0)) for piece in pieces if not self.material.lossy]
        self.own_order = own = max([order, *mixed])
        if own > MODEL_ORDER:
            raise too_large(pieces[int(np.argmax(np.greater(mixed, MODEL_ORDER)))].low)
        self._condensed = [_condensed_piece(piece, own) for piece in pieces]
        self.size, waves = max(each.block.shape[1] for each in self._condensed), 2 * own + 1
        rising = rising_orders(own)
        self.m = np.concatenate(
            [np.arange(-order, order + 1), rising[2 * order + 1 :], np.zeros(self.size - waves, int)]
        )
        """The order of each unknown, which says how it turns with the shape."""
        self._to_real = np.eye(self.size, dtype=complex)
        self._to_real[:waves, :waves] = to_real_waves(own)[:, 2 * np.abs(self.m[:waves]) - (self.m[:waves] > 0)]

        # A piece that needs fewer unknowns has some that couple to nothing, and add neither to the count nor to log|f|.
        real = np.zeros((len(pieces), TERMS, self.size, self.size), pieces[0].series.dtype)
        real[:, 0] = np.eye(self.size)
        for padded, each in zip(real, self._condensed, strict=True):
            padded[:, : each.block.shape[1], : each.block.shape[1]] = each.block
        self.series: Complexes = self._to_real.conj().T @ real @ self._to_real
        """At an angle of 0. Shape (piece, term, unknown, unknown)."""
        self.counts = np.array([each.added for each in self._condensed])
        """What each piece adds to the count of bands, beside the negative eigenvalues of the whole matrix."""

    def pieces_at(self, x: Floats) -> Integers:
        return np.asarray(np.clip((x - self.low) / self.width, 0, len(self.pieces) - 1), np.int64)

    def _terms(self, x: Floats, pieces: Integers) -> Floats:
        return polynomials(2 * ((x - self.low) / self.width - pieces) - 1)

    def at(self, x: Floats, angle: float, pieces: Integers | None = None) -> Complexes:
        """The blocks at each x, less the diagonal part of the response. They are smooth in x on any one piece."""
        pieces = self.pieces_at(x) if pieces is None else pieces
        terms, blocks = self._terms(x, pieces), np.empty((len(x), 2 * self.size**2))
        for piece in set(pieces.tolist()):
            blocks[pieces == piece] = terms[pieces == piece] @ self.series[piece].reshape(TERMS, -1).view(float)
        turns = np.exp(1j * self.m * angle)
        return np.asarray(blocks.view(complex).reshape(-1, self.size, self.size) * np.outer(turns.conj(), turns))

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

    def solved(self, piece: int, x: float, angle: float, vectors: Complexes) -> Solved:
        """Interpret columns of a block's unknowns."""
        own, recovery = self.pieces[piece], self._condensed[piece].recovery
        real = (self._to_real * np.exp(1j * self.m * angle)) @ vectors
        found = -np.tensordot(self._terms(np.array(x), np.array(piece)), recovery, 1) @ real[: recovery.shape[2]]
        return Solved(own, real[: 2 * self.order + 1], found[own.resonances :], found[: own.resonances])

    def driven(self, x: Floats) -> tuple[Complexes, Floats]:
        """The unknowns of a shape in open space at an angle of 0, for each real regular wave f_m = 1/s_m.

        Also returns the scale s of each real wave. The shapes are (x, unknown, wave) and (x, wave).
        """
        # With outgoing waves a = ic/4, the regular waves on the shape are f + a = −tc.
        blocks, channels = self.at(x, 0.0), np.arange(2 * self.order + 1)
        diagonal = diagonal_of_shape(x, self.order, self.material.keeps_constant)
        blocks[:, channels, channels] += (diagonal.numerator + 0.25j * diagonal.scale**2)[:, np.abs(self.m[channels])]
        unknowns = np.linalg.solve(blocks, -self._to_real[channels].conj().T[None])
        return np.asarray(unknowns, complex), diagonal.scale[:, (channels + 1) // 2]

    def scattering(self, x: Floats) -> tuple[Complexes, Floats]:
        """The T-matrix on real waves at an angle of 0, divided by the scale s on both sides; and s."""
        unknowns, scale = self.driven(x)
        scaled = 0.25j * self._to_real[: scale.shape[1]] @ unknowns
        return (scaled + scaled.swapaxes(1, 2)) / 2, scale


_condensed_piece = lru_cache(maxsize=256)(_condensed)


def table_for(scatterer: Scatterer, degree: int, order: int, low: float, high: float) -> BlockTable:
    """The table that serves x from `low` to `high`."""
    return _table(model_of(scatterer, degree).pieces(low, high), order)


_table = lru_cache(maxsize=24)(BlockTable)


def angle_of(scatterer: Scatterer) -> float:
    return math.radians(scatterer.shape.angle_degrees)
