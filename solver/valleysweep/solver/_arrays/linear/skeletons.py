"""Halves a box of cells again and again, and finds for each shape of block the few channels that represent it.

Seen from outside, a block's channels are linear combinations of its *skeleton*. The combinations are real, and come
from an interpolative decomposition of the block's coupling to a sample of the channels that can lie outside it: all the
near ones, and fewer with distance. They depend on neither position nor layout. They are the P of methods.md (9.4).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..._types import Complexes, Floats, Integers
from .coupling import Coupling

Size = tuple[int, int]
Sides = tuple[bool, bool, bool, bool]

_INSIDE: Sides = (False, False, False, False)

# Outside channels sampled for each channel of the block that competes for a place in its skeleton. Fewer are
# quicker to sample, but 1.5 doubles the steps in a pass band.
_OVERSAMPLING = 4.0
_FEWEST_SAMPLES = 150
# An outside channel's chance to be drawn falls as this power of its distance in cells.
_FALL_OFF = 3.0
# It is in proportion to its coupling too, which is measured in the nearest so many rings of cells.
_NEAR_RINGS = 2
# The samples are mixed into this many for each member, and each goes into the second number of those.
_MIXTURES, _SHARES = 1.0, 3
# Chances are capped at 1, so the factor that makes them add up to the wanted number is found in so many rounds.
_SCALING_ROUNDS = 12

# The coupling of two halves is cut at this share of the skeletons' tolerance, so that it costs no further step.
_FINER_BETWEEN_HALVES = 0.3

# A large block ignores the sides on which the box ends, which shrinks its skeleton. Below this share of the box, blocks
# are too many for each to have a skeleton of its own.
_SHARE_WITH_SIDES = 1 / 10


@dataclass(frozen=True, eq=False)
class BlockType:
    """A kind of block. Its *members* are the skeletons of its two halves, or the channels of its one cell."""

    halves: tuple["BlockType", ...]
    step: Integers
    """From the first half's corner to the second's."""
    coupling: tuple[np.ndarray, ...]
    """G from the second half's skeleton to the first's, as U and V with G ≈ UVᵀ; or G itself within the one cell."""
    skeleton: Integers
    """As (i, j, channel)."""
    kept: Integers
    rest: Integers
    interpolation: np.ndarray
    """The members in `rest` as combinations of those in `kept`. Shape (kept, rest)."""


class Skeletons:
    """`tolerance` bounds the error in G of each channel that is left out. Matrices are kept in `dtype`."""

    def __init__(self, coupling: Coupling, tolerance: float, dtype: Any) -> None:
        self._coupling, self._tolerance, self._dtype = coupling, tolerance, dtype
        self._box = np.array(coupling.shape)
        self._strengths = _strengths_by_ring(coupling)
        self.shapes: dict[tuple[Size, Sides], BlockType] = {}
        """Halves come before their wholes."""
        self.root = self._shape(coupling.shape, (True, True, True, True))

    def _shape(self, size: Size, sides: Sides) -> BlockType:
        """`sides` says whether the box ends at the block's low i, low j, high i and high j."""
        if size[0] * size[1] < _SHARE_WITH_SIDES * self._box.prod():
            sides = _INSIDE
        if (size, sides) not in self.shapes:
            self.shapes[size, sides] = self._make(size, sides)
        return self.shapes[size, sides]

    def _make(self, size: Size, sides: Sides) -> BlockType:
        halves: tuple[BlockType, ...] = ()
        coupling: tuple[np.ndarray, ...]
        if size == (1, 1):
            step = np.zeros(2, np.int64)
            members = np.array([(0, 0, channel) for channel in range(len(self._coupling.channels))], np.int64)
            coupling = (self._coupling.block(members, members),)
        else:
            halves, step = self._halve(size, sides)
            first = halves[0].skeleton
            second = halves[1].skeleton + np.append(step, 0)
            members = np.concatenate([first, second])
            coupling = _factors(self._coupling.block(first, second), self._tolerance * _FINER_BETWEEN_HALVES)

        # Real and imaginary parts count as separate samples, so that the interpolation is real.
        outside, weights = self._sample(size, sides, len(members))
        seen = _mixed(self._coupling.block(outside, members), weights)
        kept, rest, interpolation = _interpolative(np.concatenate([seen.real, seen.imag]), self._tolerance)

        coupling = tuple(each.astype(self._dtype) for each in coupling)
        real_dtype = np.finfo(self._dtype).dtype
        return BlockType(halves, step, coupling, members[kept], kept, rest, interpolation.astype(real_dtype))

    def _halve(self, size: Size, sides: Sides) -> tuple[tuple[BlockType, BlockType], Integers]:
        """The halves of a block, cut across its longer side, and the step between them. The box never ends at a cut."""
        (columns, rows), (low_i, low_j, high_i, high_j) = size, sides
        if rows >= columns:  # Rows first, so that an interface along α₁ leaves one half as it is.
            cut = rows // 2
            first = self._shape((columns, cut), (low_i, low_j, high_i, False))
            second = self._shape((columns, rows - cut), (low_i, False, high_i, high_j))
            return (first, second), np.array([0, cut])
        cut = columns // 2
        first = self._shape((cut, rows), (low_i, low_j, False, high_j))
        second = self._shape((columns - cut, rows), (False, low_j, high_i, high_j))
        return (first, second), np.array([cut, 0])

    def _sample(self, size: Size, sides: Sides, members: int) -> tuple[Integers, Floats]:
        """Channels outside a block, each with the weight that lets it stand for those not drawn."""
        cells, distance = self._cells_around(size, sides)
        chance = self._chances(distance, wanted=max(_OVERSAMPLING * members, _FEWEST_SAMPLES))
        # Systematic sampling spreads the draws evenly, and needs no random numbers: a channel is drawn wherever the
        # running total of the chances rounds to a new whole number.
        draws_so_far = np.floor(np.cumsum(chance.T) + 0.5)
        drawn = np.diff(draws_so_far, prepend=0).reshape(chance.T.shape)
        channel, cell = np.nonzero(drawn)
        return np.column_stack([cells[cell], channel]), chance[cell, channel] ** -0.5

    def _cells_around(self, size: Size, sides: Sides) -> tuple[Integers, Integers]:
        """The (i, j) that can lie outside a block, out to about twice its size, and how many cells away each is."""
        reach = np.minimum(self._box - size, 2 * max(size) + 4)
        low = np.where(sides[:2], 0, -reach)
        high = size + np.where(sides[2:], 0, reach)
        cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        distance = np.maximum(-cells, cells + 1 - size).max(axis=1)
        return cells[distance > 0], distance[distance > 0]

    def _chances(self, distance: Integers, wanted: float) -> Floats:
        """Of each (cell, channel), adding up to about `wanted`. Weak channels matter only where they are near."""
        # Cells at one distance form a ring, and share their chances. These arrays are (ring, channel).
        cells_in_ring = np.bincount(distance, minlength=1)[1:, None]
        ring = np.arange(1.0, len(cells_in_ring) + 1)[:, None]
        merit = ring**-_FALL_OFF * self._strengths[np.minimum(np.arange(len(ring)), _NEAR_RINGS)]
        scale = 1.0
        for _ in range(_SCALING_ROUNDS):
            expected = (cells_in_ring * np.minimum(scale * merit, 1)).sum()
            scale *= wanted / max(expected, 1)
        return np.asarray(np.minimum(scale * merit, 1)[distance - 1])


def _strengths_by_ring(coupling: Coupling) -> Floats:
    """How strongly each channel couples to a cell one step away, two steps away, and so on; and last, far away.

    Shape (ring, channel). Among crowded rods, channels that hardly radiate are still strong between neighbours.
    """
    count, reach = len(coupling.channels), np.minimum(np.array(coupling.shape) - 1, _NEAR_RINGS)
    steps = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1).T
    own = np.column_stack([np.zeros((count, 2), np.int64), np.arange(count)])
    others = np.column_stack([np.repeat(steps, count, axis=0), np.tile(np.arange(count), len(steps))])
    by_step = np.abs(coupling.block(own, others)).max(axis=0).reshape(len(steps), count)
    rings = [by_step[np.abs(steps).max(axis=1) == ring].max(axis=0, initial=0) for ring in range(1, _NEAR_RINGS + 1)]
    far = coupling.channels.weight / coupling.channels.weight.max()
    return np.array([*np.maximum(np.minimum(rings, 1), far), far])


def _mixed(samples: Complexes, weights: Floats) -> Complexes:
    """Fewer rows with about the same Gram matrix as the weighted samples: a sparse sketch (Nelson and Nguyễn 2013)."""
    count = math.ceil(_MIXTURES * max(samples.shape[1], _FEWEST_SAMPLES / 2))
    if len(samples) <= count:
        return samples * weights[:, None]
    random, entries = np.random.default_rng(0), _SHARES * len(samples)
    values = np.repeat(weights / math.sqrt(_SHARES), _SHARES) * random.choice([-1, 1], entries)
    sketch = sparse.csc_array(
        (values, random.integers(count, size=entries), np.arange(0, entries + 1, _SHARES)), (count, len(samples))
    )
    return np.asarray((sketch @ samples.view(float)).view(complex))


def _interpolative(matrix: np.ndarray, tolerance: float) -> tuple[Integers, Integers, np.ndarray]:
    """Columns `kept` and `rest`, and X, with matrix[:, rest] ≈ matrix[:, kept] X.

    Pivoted Cholesky of the Gram matrix picks what pivoted QR would, in a fraction of the time.
    """
    columns = matrix.shape[1]
    gram = matrix.conj().T @ matrix
    # With its columns in the order of the pivots, gram ≈ RᴴR, where R = [R₁ R₂] has `rank` rows and R₁ is triangular.
    rank, pivots = 0, np.arange(columns)
    if gram.diagonal().real.max(initial=0.0) > tolerance**2:
        pivoted_cholesky = linalg.get_lapack_funcs("pstrf", (gram,))
        factor, pivots, rank, _ = pivoted_cholesky(gram.conj().T, tol=tolerance**2, overwrite_a=True)
        pivots = pivots.astype(np.int64) - 1  # LAPACK counts from 1.
    # X = R₁⁻¹R₂
    interpolation = np.zeros((rank, columns - rank), matrix.dtype)
    if interpolation.size:
        solve_triangular = linalg.get_blas_funcs("trsm", (gram,))
        interpolation = solve_triangular(1.0, factor[:rank, :rank], factor[:rank, rank:])
    # In the order of the columns, neighbours in the list are neighbours in memory.
    kept, rest = np.argsort(pivots[:rank]), np.argsort(pivots[rank:])
    return pivots[:rank][kept], pivots[rank:][rest], interpolation[np.ix_(kept, rest)]


def _factors(matrix: Complexes, tolerance: float) -> tuple[Complexes, Complexes]:
    """U and V with matrix ≈ UVᵀ. Halves meet along one edge of their four, so the rank is about a third of full."""
    kept, rest, interpolation = _interpolative(matrix, tolerance)
    right = np.empty((matrix.shape[1], len(kept)), complex)
    right[kept], right[rest] = np.eye(len(kept)), interpolation.T
    return matrix[:, kept], right
