"""The points at which the modes of a ribbon or an interface are sampled."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._types import Floats
from .cell import Cell


@dataclass(frozen=True)
class RowGrid:
    """A grid over one period of an interface: `rows` rows of each crystal, and the rows `between` them."""

    rows: int
    between: int = 0

    per_cell: ClassVar[int] = 16
    """The number of points along each side of a cell. Sums over them are good to about 1e-3."""
    usual_rows: ClassVar[int] = 6

    @property
    def numbers(self) -> range:
        """The j of each row."""
        return range(-self.rows - self.between, self.rows)

    @property
    def size(self) -> int:
        return (2 * self.rows + self.between) * self.per_cell**2

    @property
    def steps(self) -> tuple[Floats, Floats]:
        """The u and v of the points u·α₁ + v·α₂, from the middle of cell (0, 0)."""
        u = (np.arange(self.per_cell) + 0.5) / self.per_cell - 0.5
        return u, np.add.outer(self.numbers, u).ravel()

    def points(self, cell: Cell) -> Floats:
        """Shape (v, u, 2)."""
        return np.asarray(cell.middle + np.stack(np.meshgrid(*self.steps), axis=-1) @ cell.lattice.vectors)
