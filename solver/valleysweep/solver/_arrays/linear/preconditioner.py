"""An approximate inverse of 1 − τG, by merging the scattering matrices of ever larger blocks: methods.md (9.4).

A block's members have the strengths q = q₀ + Sf. Here q₀ is what the right-hand side drives in each half alone, and S
holds the halves' scattering matrices. The field on them is f = Pᵀu + Wy: one part comes from outside, interpolated from
the skeleton, and one from the other half, through the factors W = diag(U, V) of their coupling. Then

    K y = Wᵀq₀ + (PSW)ᵀu    with    K = [[−UᵀS₁U, 1], [1, −VᵀS₂V]]

and with H = PSW K⁻¹, the skeleton's strengths are Pq₀ + HWᵀq₀ + (PSPᵀ + H(PSW)ᵀ)u. A single cell with responses τ and
coupling C takes the same form, with Z = (1 − τC)⁻¹τ for K⁻¹, PZ for H and Cq₀ for Wᵀq₀. Its strengths are q₀ + y.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._interrupt import checkpoint
from ..._types import Complexes, Flags, Integers
from .coupling import Coupling
from .responses import Responses
from .skeletons import BlockType, Skeletons

_EMPTY = 0

# Merges that the last layout did not use are kept for later ones, up to this many times the size of those that it did.
_SPARE_MERGES = 1.5

# Matrices up to this size that serve one block each, as disorder makes them, are applied as a stack.
_SMALL_MATRIX = 64 * 64

# The responses of so many cells are written out as matrices together.
_CELLS_AT_ONCE = 64

_Matrices = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class _Merge:
    """Blocks of one shape with equal contents share this, within a layout and between layouts."""

    number: int
    inner: np.ndarray
    """K⁻¹"""
    link: np.ndarray
    """H"""
    outer: np.ndarray
    """The block's scattering matrix, on its skeleton."""

    @property
    def size(self) -> int:
        return self.inner.size + self.link.size + self.outer.size


class _Use(NamedTuple):
    """Some blocks of one shape, with the matrices of the merge that they share, or with a stack of each one's own."""

    blocks: Integers | int
    inner: np.ndarray
    link: np.ndarray


_Uses = list[_Use]


class Preconditioner:
    """`occupied` says which cells of the box any layout uses."""

    def __init__(self, coupling: Coupling, occupied: Flags, tolerance: float, dtype: Any) -> None:
        self.channels, self._dtype = coupling.channels, dtype
        skeletons = Skeletons(coupling, tolerance, dtype)
        self._shapes = list(skeletons.shapes.values())
        self._merges: dict[tuple[BlockType, Hashable], _Merge] = {}
        self._numbers = itertools.count(_EMPTY + 1)
        self._place_blocks(skeletons, occupied)

    def _place_blocks(self, skeletons: Skeletons, occupied: Flags) -> None:
        """List the corners of each shape's blocks that hold a cell, and where their halves stand in those lists."""
        # A table of running totals gives the number of cells in any block from its four corners.
        total = np.pad(occupied.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        sizes = {shape: size for (size, _), shape in skeletons.shapes.items()}
        self._corners = {shape: np.zeros((0, 2), np.int64) for shape in self._shapes}
        self._corners[skeletons.root] = np.zeros((1, 2), np.int64)
        self._halves: dict[BlockType, list[Integers]] = {shape: [] for shape in self._shapes}
        for shape in reversed(self._shapes):
            for half, step in zip(shape.halves, (0 * shape.step, shape.step), strict=False):
                corners = self._corners[shape] + step
                low_i, low_j = corners.T
                high_i, high_j = (corners + sizes[half]).T
                cells = total[high_i, high_j] - total[low_i, high_j] - total[high_i, low_j] + total[low_i, low_j]
                filled = cells > 0
                # Filled halves join the end of their list. An empty one points at the spare last row, which stays zero.
                rows = len(self._corners[half]) + np.cumsum(filled) - 1
                self._halves[shape].append(np.where(filled, rows, -1))
                self._corners[half] = np.concatenate([self._corners[half], corners[filled]])

    def _of_halves(self, shape: BlockType, values: dict[BlockType, np.ndarray]) -> list[np.ndarray]:
        """From a row for each block of every shape: the rows of this shape's first halves, and of its second."""
        return [values[half][rows] for half, rows in zip(shape.halves, self._halves[shape], strict=True)]

    def inverse(self, responses: Responses) -> Callable[[Complexes], Complexes]:
        """What the approximate inverse for one layout adds to vectors of shape (source, channel, i, j)."""
        uses: dict[BlockType, _Uses] = {}
        contents: dict[BlockType, Integers] = {}  # The number of each block's merge.
        outer: dict[int, np.ndarray] = {}  # Each merge's scattering matrix, by its number.
        in_use = 0
        for shape in self._shapes:
            # A block is known by the merges of its halves, and a cell by what stands in it.
            if shape.halves:
                keys = np.column_stack(self._of_halves(shape, contents))
            else:
                keys = responses.contents[tuple(self._corners[shape].T)]
            rows_of = {key: rows for key, rows in _equal_rows(keys).items() if any(key)}
            new = {key: rows[0] for key, rows in rows_of.items() if (shape, key) not in self._merges}
            made: Iterator[_Matrices]
            if shape.halves:
                made = (_joined(shape, self._halves_of(shape, key, outer)) for key in new)
            else:
                made = self._cells(shape, responses, self._corners[shape][list(new.values())])
            for key, matrices in zip(new, made, strict=True):
                checkpoint()
                self._merges[shape, key] = _Merge(next(self._numbers), *matrices)
            merges = []
            contents[shape] = np.full(len(keys) + 1, _EMPTY)
            for key, rows in rows_of.items():
                # A merge that is taken out and put back stands last in the order of use.
                self._merges[shape, key] = merge = self._merges.pop((shape, key))
                outer[merge.number] = merge.outer
                contents[shape][rows] = merge.number
                merges.append((rows, merge))
            uses[shape] = _uses(merges)
            in_use += sum(merge.size for _, merge in merges)
        self._forget(in_use)
        return lambda residual: self._solve(uses, residual)

    def _forget(self, in_use: int) -> None:
        """The merges stand in the order of their last use."""
        held = sum(merge.size for merge in self._merges.values())
        while held > (1 + _SPARE_MERGES) * in_use:
            oldest = next(iter(self._merges))
            held -= self._merges.pop(oldest).size

    def _halves_of(self, shape: BlockType, key: tuple[int, ...], outer: dict[int, np.ndarray]) -> list[np.ndarray]:
        sizes = (len(factor) for factor in shape.coupling)
        return [outer[at] if at else np.zeros((n, n), self._dtype) for at, n in zip(key, sizes, strict=True)]

    def _cells(self, shape: BlockType, responses: Responses, steps: Integers) -> Iterator[_Matrices]:
        """Z = (1 − τC)⁻¹τ, PZ and PZPᵀ of single cells."""
        (coupling,), known = shape.coupling, len(self.channels)
        for start in range(0, len(steps), _CELLS_AT_ONCE):
            own = responses.of_cells(steps[start : start + _CELLS_AT_ONCE])[:, :known, :known].astype(self._dtype)
            for inner in np.linalg.solve(np.eye(known, dtype=self._dtype) - own @ coupling, own):
                link = _to_skeleton(shape, inner)
                yield inner.copy(), link, _to_skeleton(shape, link.T)

    def _solve(self, uses: dict[BlockType, _Uses], residual: Complexes) -> Complexes:
        # Single precision has little range. The arrays below have the axes (channel, block, source).
        sizes = np.abs(residual).reshape(len(residual), -1).max(axis=1)[:, None, None, None]
        scaled = (residual / np.where(sizes > 0, sizes, 1.0)).transpose(1, 2, 3, 0).astype(self._dtype, order="C")
        return np.asarray(self._pass_down(uses, self._pass_up(uses, scaled), scaled).transpose(3, 0, 1, 2) * sizes)

    def _pass_up(self, uses: dict[BlockType, _Uses], residual: np.ndarray) -> dict[BlockType, np.ndarray]:
        """Wᵀq₀ of each block: what its halves send each other with no field from outside."""
        driving: dict[BlockType, np.ndarray] = {}
        strengths: dict[BlockType, np.ndarray] = {}
        for shape in self._shapes:
            # q₀, for each half or for the one cell.
            if shape.halves:
                parts = [
                    strengths[half].take(at, axis=1) for half, at in zip(shape.halves, self._halves[shape], strict=True)
                ]
            else:
                parts = [np.ascontiguousarray(residual[:, *self._corners[shape].T])]
            driving[shape] = np.concatenate([_times(w.T, part) for part, w in zip(parts, shape.coupling, strict=True)])
            # The skeleton's strengths are Pq₀ + HWᵀq₀.
            strengths[shape] = own = self._zeros(shape, residual.shape[-1])
            own[:, :-1] = _to_skeleton(shape, np.concatenate(parts))
            for blocks, _, link in uses[shape]:
                own[:, blocks] += _times(link, driving[shape][:, blocks])
        return driving

    def _pass_down(
        self, uses: dict[BlockType, _Uses], driving: dict[BlockType, np.ndarray], residual: np.ndarray
    ) -> np.ndarray:
        """Hand each block the field u from outside it, down to the cells, whose y is what the solution adds."""
        from_outside = {shape: self._zeros(shape, residual.shape[-1]) for shape in self._shapes}
        added = np.zeros_like(residual)
        for shape in reversed(self._shapes):
            # y = K⁻¹Wᵀq₀ + Hᵀu
            arriving, own = from_outside[shape][:, :-1], driving[shape]
            exchanged = np.zeros_like(own)
            for blocks, inner, link in uses[shape]:
                exchanged[:, blocks] = _times(inner, own[:, blocks]) + _times(
                    link.swapaxes(-1, -2), arriving[:, blocks]
                )
            if shape.halves:
                # f = Pᵀu + Wy, on each half.
                on_members, split, rank = _from_skeleton(shape, arriving), *shape.coupling[0].shape
                parts = (on_members[:split], exchanged[:rank]), (on_members[split:], exchanged[rank:])
                for half, at, w, (field, y) in zip(
                    shape.halves, self._halves[shape], shape.coupling, parts, strict=True
                ):
                    from_outside[half][:, at] = field + _times(w, y)
            else:
                added[:, *self._corners[shape].T] = exchanged
        return added

    def _zeros(self, shape: BlockType, sources: int) -> np.ndarray:
        """On the skeleton of each block, and of a spare one."""
        return np.zeros((len(shape.kept), len(self._corners[shape]) + 1, sources), self._dtype)


def _uses(merges: list[tuple[list[int], _Merge]]) -> _Uses:
    uses, alone = [], []
    for rows, merge in merges:
        if len(rows) == 1 and merge.inner.size <= _SMALL_MATRIX:
            alone.append((rows[0], merge.inner, merge.link))
        else:  # One row indexes faster.
            uses.append(_Use(np.array(rows) if len(rows) > 1 else rows[0], merge.inner, merge.link))
    return [*uses, _Use(*map(np.array, zip(*alone, strict=True)))] if alone else uses


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """One matrix times the vectors of all blocks, or each block's own matrix times its vectors."""
    if matrices.ndim == 3:
        return np.asarray((matrices @ vectors.swapaxes(0, 1)).swapaxes(0, 1))
    product = matrices @ vectors.reshape(len(vectors), math.prod(vectors.shape[1:]))
    return np.asarray(product.reshape(len(matrices), *vectors.shape[1:]))


def _equal_rows(keys: Integers) -> dict[tuple[int, ...], list[int]]:
    """Where each distinct row stands."""
    rows_of: dict[tuple[int, ...], list[int]] = {}
    for row, key in enumerate(keys.tolist()):
        rows_of.setdefault(tuple(key), []).append(row)
    return rows_of


def _joined(shape: BlockType, halves: list[np.ndarray]) -> _Matrices:
    """K⁻¹, H and the block's scattering matrix, from those of its halves."""
    # SW is diag(S₁U, S₂V). With A = UᵀS₁U, B = VᵀS₂V and the loop Λ = (1 − BA)⁻¹, K⁻¹ = [[ΛB, Λ], [Λᵀ, AΛ]].
    echoes = [half @ factor for half, factor in zip(halves, shape.coupling, strict=True)]
    first, second = (factor.T @ echo for factor, echo in zip(shape.coupling, echoes, strict=True))
    loop = np.linalg.inv(np.eye(len(first), dtype=first.dtype) - second @ first)
    inner = np.vstack([np.hstack([loop @ second, loop]), np.hstack([loop.T, first @ loop])])
    # H = PSW K⁻¹, and the block scatters as PSPᵀ + H(PSW)ᵀ: each half alone, and what passes between them.
    seen = _diagonal_to_skeleton(shape, echoes)
    link = seen @ inner
    alone = _to_skeleton(shape, _diagonal_to_skeleton(shape, halves).T)
    return inner, link, alone + link @ seen.T


def _real_times(real: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Half the work of a complex product."""
    return np.asarray(_times(real, np.ascontiguousarray(matrix).view(real.dtype)).view(matrix.dtype))


def _to_skeleton(shape: BlockType, matrix: np.ndarray) -> np.ndarray:
    """P times a matrix."""
    return np.asarray(matrix[shape.kept] + _real_times(shape.interpolation, matrix[shape.rest]))


def _from_skeleton(shape: BlockType, matrix: np.ndarray) -> np.ndarray:
    """Pᵀ times a matrix."""
    members = np.empty((len(shape.kept) + len(shape.rest), *matrix.shape[1:]), matrix.dtype)
    members[shape.kept] = matrix
    members[shape.rest] = _real_times(shape.interpolation.T, matrix)
    return members


def _diagonal_to_skeleton(shape: BlockType, blocks: list[np.ndarray]) -> np.ndarray:
    """P times the matrix with one block for each half on its diagonal."""
    first, second = blocks
    split, width = first.shape
    # Members below `split` are the first half's. It has so many of those that are kept, and of the rest.
    kept, rest = np.searchsorted(shape.kept, split), np.searchsorted(shape.rest, split)
    of_first = _real_times(shape.interpolation[:, :rest], first[shape.rest[:rest]])
    of_second = _real_times(shape.interpolation[:, rest:], second[shape.rest[rest:] - split])
    product = np.hstack([of_first, of_second])
    product[:kept, :width] += first[shape.kept[:kept]]
    product[kept:, width:] += second[shape.kept[kept:] - split]
    return product
