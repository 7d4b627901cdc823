"""Places the inclusions of some arrays on one rectangular grid of compact cells, on which coupling is a convolution."""

from collections.abc import Sequence

import numpy as np

from .._geometry.lattice import Lattice
from .._types import Integers
from .array import Array

ABSENT, DIRICHLET, NEUMANN = 0, 1, 2

# A skewed basis is kept only if it makes the grid this many times smaller, as it does for a strip along its own axis.
_WORTH_SKEW = 3

# A side is lengthened by up to this share, so that it halves evenly for longer and blocks have fewer shapes.
_PADDING = 0.07


class Box:
    """An inclusion that is given outside its own cell is counted with the grid cell in which it lies."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        cell = arrays[0].cell
        origins = np.concatenate([array.origins for array in arrays])
        given, reduced = (_cells_spanned(lattice, origins) for lattice in (cell.lattice, cell.lattice.reduced))
        self.lattice = cell.lattice if _WORTH_SKEW * given < reduced else cell.lattice.reduced
        self._to_steps = np.linalg.inv(self.lattice.vectors)
        places = np.array(cell.positions) @ self._to_steps
        # Folding about the middle of the cluster keeps together what is given together.
        turns = np.exp(2j * np.pi * places).sum(axis=0)
        middle = np.where(np.abs(turns) > 1e-6, np.angle(turns) / (2 * np.pi), 0.0)
        self._shifts = np.round(places - middle).astype(np.int64)
        self.positions = np.array(cell.positions) - self._shifts @ self.lattice.vectors
        steps = np.round(origins @ self._to_steps).astype(np.int64)
        self._low = steps.min(axis=0) + self._shifts.min(axis=0)
        columns, rows = (steps.max(axis=0) + self._shifts.max(axis=0) - self._low + 1).tolist()
        self.shape = (_padded(columns), _padded(rows))

    def places(self, array: Array) -> tuple[Integers, Integers, Integers]:
        """The grid's (i, j, inclusion) of each of an array's centres."""
        steps = np.round(array.origins @ self._to_steps).astype(np.int64)
        i, j = (steps[:, None] + self._shifts - self._low).reshape(-1, 2).T
        return i, j, np.tile(np.arange(len(self.positions)), len(steps))

    def letters(self, array: Array) -> Integers:
        """ABSENT, DIRICHLET or NEUMANN. Shape (i, j, inclusion)."""
        letters = np.full((*self.shape, len(self.positions)), ABSENT)
        letters[self.places(array)] = np.where(array.neumann.ravel(), NEUMANN, DIRICHLET)
        return letters


def _cells_spanned(lattice: Lattice, origins: np.ndarray) -> float:
    return float((np.ptp(origins @ np.linalg.inv(lattice.vectors), axis=0) + 1).prod())


def _padded(side: int) -> int:
    unit = 1
    while -side % (2 * unit) <= _PADDING * side:
        unit *= 2
    return side + -side % unit
