"""A finite set of cells, each with a mask of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, as_count, as_points, as_positive
from .._geometry.cell import Cell
from .._geometry.lattice import SAME_LENGTH
from .._geometry.masks import as_mask
from .._geometry.symmetry import opposite_mask
from .._types import Flags, Floats, Integers, as_complex


@dataclass(frozen=True, eq=False)
class Array:
    """Make one with `disc`, `block`, `picture` or `of`, and switch cells to a partner with the `with_` methods.

    Wherever a `partner` is taken, it is a mask, and by default the opposite of the cell's own.
    """

    cell: Cell
    steps: Integers
    """Each cell's (i, j). Its origin is iα₁ + jα₂."""
    neumann: Flags
    """Shape (cell, inclusion)."""

    @classmethod
    def disc(cls, cell: Cell, radius: float) -> "Array":
        """The cells whose origin lies within `radius` of (0, 0)."""
        origins = cell.lattice.points_within(as_positive("radius", radius))
        return cls.of(cell, np.round(origins @ np.linalg.inv(cell.lattice.vectors)).astype(np.int64))

    @classmethod
    def block(cls, cell: Cell, columns: int, rows: int) -> "Array":
        """`columns` values of i from −⌊columns/2⌋, and `rows` values of j from −⌊rows/2⌋."""
        size = np.array([as_count("size", columns, 1), as_count("size", rows, 1)])
        return cls.of(cell, np.indices(tuple(size)).reshape(2, -1).T - size // 2)

    @classmethod
    def picture(cls, cell: Cell, rows: Sequence[str], partner: str | None = None) -> "Array":
        """A block drawn with the highest j first: A is the cell's mask, B the partner, and . a missing cell."""
        letters = np.array([list(row) for row in as_picture(rows)])[::-1].T
        whole, present = cls.block(cell, *letters.shape), letters.ravel() != "."
        array = cls.of(cell, whole.steps[present])
        return array.with_partner(letters.ravel()[present] == "B", partner) if "B" in letters else array

    @classmethod
    def of(cls, cell: Cell, steps: ArrayLike) -> "Array":
        """Any cells, each given as (i, j)."""
        given = as_points("steps", steps)
        whole = given.astype(np.int64)
        if (whole != given).any() or len(np.unique(whole @ [1, 1j])) < len(whole):
            raise InputError("steps", "must be pairs of whole numbers, each given once")
        return cls(cell, whole, np.tile([letter == "N" for letter in cell.mask], (len(whole), 1)))

    def with_partner(self, cells: ArrayLike, partner: str | None = None) -> "Array":
        """Switch the cells that are flagged, in the order of `steps`."""
        mask = opposite_mask(self.cell) if partner is None else as_mask(partner, len(self.cell.mask))
        if np.shape(cells) != (len(self.steps),):
            raise InputError("cells", f"must be one flag for each of the {len(self.steps)} cells")
        letters = [letter == "N" for letter in mask]
        return replace(self, neumann=np.where(np.asarray(cells, bool)[:, None], letters, self.neumann))

    def with_interface(self, row: float = 0, partner: str | None = None) -> "Array":
        """Switch the cells with j < `row`."""
        return self.with_partner(self.steps[:, 1] < row, partner)

    def with_polygon(self, corners: ArrayLike, partner: str | None = None) -> "Array":
        """Switch the cells whose origin lies inside a polygon, or on its edge."""
        points = as_points("polygon", corners)
        if len(points) < 3:
            raise InputError("polygon", "needs at least three corners")
        return self.with_partner(_inside(self.origins, points, SAME_LENGTH * self.cell.lattice.constant), partner)

    @property
    def origins(self) -> Floats:
        """Shape (cell, 2)."""
        return np.asarray(self.steps @ self.cell.lattice.vectors, dtype=float)

    @property
    def centres(self) -> Floats:
        """Of every inclusion, cell by cell. Shape (cell · inclusion, 2)."""
        return np.asarray((self.origins[:, None] + self.cell.positions).reshape(-1, 2))

    @property
    def radii(self) -> Floats:
        """In the order of `centres`."""
        return np.tile(self.cell.radii, len(self.steps))

    def covers(self, points: ArrayLike) -> Flags:
        """Whether each point lies inside an inclusion. One on its surface does not."""
        places, to_steps = as_points("points", points), np.linalg.inv(self.cell.lattice.vectors)
        covered, present = np.zeros(len(places), bool), as_complex(self.steps)
        for inside, origins in self.cell._copies_round(places):
            covered[inside] |= np.isin(as_complex(np.round(origins @ to_steps)), present)
        return covered


def as_picture(rows: Sequence[str]) -> list[str]:
    """Return the rows in capitals, having checked that they are a rectangle with at least one cell."""
    picture = [rows] if isinstance(rows, str) else [row.strip().upper() for row in rows]
    for number, row in enumerate(picture, 1):
        if strays := set(row) - set("AB."):
            raise InputError("rows", f"row {number} has the letter {min(strays)!r}; use A (mask), B (partner) and .")
        if len(row) != len(picture[0]):
            raise InputError("rows", f"is ragged: row {number} has {len(row)} cells, and row 1 has {len(picture[0])}")
    if not "".join(picture).strip("."):
        raise InputError("rows", "is empty: it has no cell")
    return picture


def _inside(points: Floats, corners: Floats, slack: float) -> Flags:
    """By the parity of the edges that a ray to the right crosses."""
    z, ends = points @ [1, 1j], corners @ [1, 1j]
    odd, on_edge = np.zeros(len(z), bool), np.zeros(len(z), bool)
    for start, stop in zip(ends, np.roll(ends, -1), strict=True):
        if start != stop:
            local = (z - start) / (stop - start)
            on_edge |= np.abs(local - np.clip(local.real, 0, 1)) * abs(stop - start) <= slack
            odd ^= ((start.imag > z.imag) != (stop.imag > z.imag)) & ((local.imag > 0) == (stop.imag > start.imag))
    return odd | on_edge
