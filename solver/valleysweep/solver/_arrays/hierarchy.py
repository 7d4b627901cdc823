"""An approximate inverse of 1 − τG, by merging the scattering matrices of ever larger blocks.

A block's members have the strengths q = q₀ + S(Cq + e). Here q₀ is what the right-hand side drives in each half alone,
S holds the halves' scattering matrices, C couples them, and e = Pᵀu is the field from outside, interpolated from the
skeleton. So q = q₀ + Z(Cq₀ + e) with Z = (1 − SC)⁻¹S, and the block's own scattering matrix is PZPᵀ.
"""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from .._interrupt import checkpoint
from .._types import Complexes, Flags, Integers
from .coupling import Coupling
from .skeletons import Shape, Skeletons

_EMPTY = 0

# Merges that the last layout did not use are kept for later ones, up to this many times the size of those that it did.
_SPARE_MERGES = 1.5


@dataclass(frozen=True, eq=False)
class _Merge:
    """Blocks of one shape with equal contents share this, within a layout and between layouts."""

    number: int
    inner: np.ndarray
    """Z"""
    outer: np.ndarray
    """PZPᵀ"""


_Uses = list[tuple[Integers, _Merge]]


class Hierarchy:
    """`occupied` says which cells of the box any layout uses."""

    def __init__(self, coupling: Coupling, occupied: Flags, tolerance: float, dtype: Any) -> None:
        self._coupling, self._dtype = coupling, dtype
        skeletons = Skeletons(coupling, tolerance, dtype)
        self._shapes = list(skeletons.shapes.values())
        self._interpolation = {shape: shape.interpolation.astype(dtype) for shape in self._shapes}
        self._merges: dict[tuple[Shape, Hashable], _Merge] = {}
        self._numbers = itertools.count(_EMPTY + 1)
        self._place_blocks(skeletons, occupied)

    def _place_blocks(self, skeletons: Skeletons, occupied: Flags) -> None:
        """List the corners of each shape's blocks that hold a cell, and where their halves stand in those lists."""
        total = np.pad(occupied.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        sizes = {shape: size for (size, _), shape in skeletons.shapes.items()}
        self._corners = {shape: np.zeros((int(shape is skeletons.root), 2), np.int64) for shape in self._shapes}
        self._halves: dict[Shape, list[Integers]] = {}
        for shape in reversed(self._shapes):
            self._halves[shape] = []
            for half, step in zip(shape.halves, (0 * shape.step, shape.step), strict=False):
                corners = self._corners[shape] + step
                (i, j), (k, n) = corners.T, (corners + sizes[half]).T
                filled = total[k, n] - total[i, n] - total[k, j] + total[i, j] > 0
                # An empty half points at the spare last row, which stays zero.
                self._halves[shape].append(np.where(filled, len(self._corners[half]) + np.cumsum(filled) - 1, -1))
                self._corners[half] = np.concatenate([self._corners[half], corners[filled]])

    def inverse(self, letters: Integers) -> Callable[[Complexes], Complexes]:
        """The approximate inverse for one layout, on vectors of shape (channel, i, j)."""
        uses: dict[Shape, _Uses] = {}
        contents: dict[Shape, Integers] = {}
        outer: dict[int, np.ndarray] = {}
        for shape in self._shapes:
            if shape.halves:
                keys = np.column_stack(
                    [contents[h][at] for h, at in zip(shape.halves, self._halves[shape], strict=True)]
                )
            else:
                keys = letters[tuple(self._corners[shape].T)]
            rows_of: dict[tuple[int, ...], list[int]] = {}
            for row, key in enumerate(map(tuple, keys.tolist())):
                rows_of.setdefault(key, []).append(row)
            uses[shape], contents[shape] = [], np.full(len(keys) + 1, _EMPTY)
            for key, rows in rows_of.items():
                if any(key):
                    merge = self._merges.pop((shape, key), None) or self._merge(shape, key, outer)
                    self._merges[shape, key], outer[merge.number] = merge, merge.outer
                    contents[shape][rows] = merge.number
                    uses[shape].append((np.array(rows), merge))
        self._forget(sum(merge.inner.size for each in uses.values() for _, merge in each))
        return lambda residual: self._solve(uses, residual)

    def _forget(self, in_use: int) -> None:
        """The merges stand in the order of their last use."""
        held = sum(merge.inner.size for merge in self._merges.values())
        while held > (1 + _SPARE_MERGES) * in_use:
            held -= self._merges.pop(next(iter(self._merges))).inner.size

    def _merge(self, shape: Shape, key: tuple[int, ...], outer: dict[int, np.ndarray]) -> _Merge:
        checkpoint()
        if shape.halves:
            inner = _joined(shape, outer.get(key[0]), outer.get(key[1]))
        else:
            responses = np.diag(self._coupling.responses(np.array(key)))
            inner = np.linalg.solve(np.eye(len(responses)) - responses @ shape.coupling, responses).astype(self._dtype)
        return _Merge(next(self._numbers), inner, _to_skeleton(shape, _to_skeleton(shape, inner).T))

    def _solve(self, uses: dict[Shape, _Uses], residual: Complexes) -> Complexes:
        size = np.abs(residual).max() or 1.0  # Single precision has little range.
        own, rising, falling = (dict[Shape, np.ndarray]() for _ in range(3))
        for shape in self._shapes:
            if shape.halves:
                driven = np.hstack([rising[h][at] for h, at in zip(shape.halves, self._halves[shape], strict=True)])
            else:
                driven = (residual[:, *self._corners[shape].T].T / size).astype(self._dtype)
            own[shape] = strengths = _answered(uses[shape], driven, _coupled(shape, driven))
            rising[shape] = np.zeros((len(strengths) + 1, len(shape.kept)), self._dtype)
            rising[shape][:-1] = strengths[:, shape.kept] + strengths[:, shape.rest] @ self._interpolation[shape].T
            falling[shape] = np.zeros_like(rising[shape])
        solution = np.zeros_like(residual)
        for shape in reversed(self._shapes):
            arriving, field = falling[shape][:-1], np.empty_like(own[shape])
            field[:, shape.kept], field[:, shape.rest] = arriving, arriving @ self._interpolation[shape]
            strengths = _answered(uses[shape], own[shape], field)
            if shape.halves:
                parts = np.hsplit(field + _coupled(shape, strengths), [len(shape.coupling)])
                for half, at, part in zip(shape.halves, self._halves[shape], parts, strict=True):
                    falling[half][at] = part
            else:
                solution[:, *self._corners[shape].T] = strengths.T
        return np.asarray(solution * size)


def _joined(shape: Shape, first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray:
    """Z, from the scattering matrices of the halves. An empty half has none."""
    coupling, split = shape.coupling, len(shape.coupling)
    inner = np.zeros((sum(coupling.shape),) * 2, coupling.dtype)
    if first is None or second is None or not coupling.size:
        inner[:split, :split], inner[split:, split:] = (0 if half is None else half for half in (first, second))
        return inner
    echo = second @ coupling.T
    loop = -(first @ (coupling @ echo))
    loop[np.diag_indices(split)] += 1
    # Z is symmetric, so Fortran's view of these arrays will do.
    factors = linalg.lu_factor(loop.T, overwrite_a=True, check_finite=False)
    inner[:split, :split] = own = linalg.lu_solve(factors, first.T, trans=1, check_finite=False).T
    inner[split:, :split] = across = echo @ own
    inner[:split, split:], inner[split:, split:] = across.T, second + across @ echo.T
    return inner


def _to_skeleton(shape: Shape, matrix: np.ndarray) -> np.ndarray:
    """P times a matrix. P is real, which halves the work."""
    rest = np.ascontiguousarray(matrix[shape.rest]).view(shape.interpolation.dtype)
    return np.asarray(matrix[shape.kept] + (shape.interpolation @ rest).view(matrix.dtype))


def _coupled(shape: Shape, strengths: np.ndarray) -> np.ndarray:
    """Cq for each block, along the rows."""
    if not shape.halves:
        return np.asarray(strengths @ shape.coupling)
    split = len(shape.coupling)
    return np.hstack([strengths[:, split:] @ shape.coupling.T, strengths[:, :split] @ shape.coupling])


def _answered(uses: _Uses, strengths: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Add Z times the field to each block's strengths, in place."""
    for rows, merge in uses:
        at = rows[0] if len(rows) == 1 else rows
        strengths[at] += field[at] @ merge.inner
    return strengths
