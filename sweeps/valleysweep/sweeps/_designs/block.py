"""The designs of one block of `crystal`. Each point of its sweep has every mask, and masks vary fastest."""

import contextlib
import itertools
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from valleysweep.solver import Cell, InputError, OverlapError
from valleysweep.solver._inner import Candidate, FeasibleSet

from .._spec.crystal import VACANT
from .._types import Floats, Integers
from .grid import SweepGrid
from .quantities import LIMITS, lattice_names
from .recipe import BrokenLimit, Recipe
from .search import find_valid_cell, spread, vacancies
from .space import Row

# If the lattice varies, this many geometries are checked, besides those at the extremes of each value.
_GEOMETRIES_SAMPLED = 32
# In an optimise job it takes a search to tell whether a design is valid, so at most this many are sampled.
_BOXES_SEARCHED = 24


class Block:
    """The designs of one block, numbered from `start`. A *point* is one combination of the swept values."""

    def __init__(self, recipe: Recipe, grid: SweepGrid, start: int) -> None:
        self.recipe, self.grid, self.start = recipe, grid, start
        self.field, self.crystal, self.space = recipe.field, recipe.crystal, recipe.space
        crystal = self.crystal
        self._has_vacancies = VACANT in crystal.letters_used
        each = (
            itertools.product(*(letter.replace("?", crystal.choices) for letter in own)) for own in crystal.patterns
        )
        self.masks = list(dict.fromkeys(map("".join, itertools.chain.from_iterable(each))))
        self.points = grid.points
        self.stop = start + self.points * len(self.masks)
        self.chosen: Floats | None = None
        """Each design's stored optimum, as a point of the unit box, or NaN. It is set when results are read."""
        self._anchors: dict[tuple[int, tuple[int, ...]], Floats] = {}

    def values(self, points: Integers) -> dict[str, Any]:
        """Every quantity: an array if it varies, and else a float."""
        return self.space.values(self.grid.places(points))

    def values_of(self, designs: Integers) -> dict[str, Any]:
        """Every quantity of some designs. A value that has not been optimised yet is NaN."""
        places = self.grid.places((designs - self.start) // len(self.masks))
        if self.recipe.chooses_free:
            boxes = np.full((len(designs), len(self.space.free)), np.nan)
            boxes = boxes if self.chosen is None else self.chosen[designs - self.start]
            places |= dict(zip(self.space.free, boxes.T, strict=True))
        return self.space.values(places)

    def column(self, name: str) -> Floats:
        """One quantity at every point. NaN if the block lacks it."""
        return np.broadcast_to(self.values(np.arange(self.points)).get(name, np.nan), self.points)

    def length_along(self, name: str) -> int:
        """How many values a quantity is swept over; 1 if it only follows others, and 0 if the block lacks it."""
        if name not in self.space.quantities:
            return 0
        (axis,) = self.grid.axes_of([self.space.quantities[name].beside or name])
        return self.grid.lengths.get(axis, 1)

    def places(self, design: int, box: ArrayLike | None = None) -> dict[str, np.ndarray]:
        """A design's index along each axis, and its free values as a point of the unit box, which `box` overrides."""
        places = self.grid.places(np.array([self._point_of(design)]))
        if box is None and not self.recipe.chooses_free:
            return places
        point = self._optimum_or_anchor(design) if box is None else box
        return places | dict(zip(self.space.free, np.reshape(point, (-1, 1)), strict=True))

    def _point_of(self, design: int) -> int:
        return (design - self.start) // len(self.masks)

    def _optimum_or_anchor(self, design: int) -> Floats:
        """Until an optimum is stored for a design, a feasible point stands for it."""
        if self.chosen is None or np.isnan(optimum := self.chosen[design - self.start]).any():
            return self.anchor(design)
        return np.asarray(optimum)

    def row(self, design: int, box: ArrayLike | None = None) -> Row:
        return self.space.rows(self.space.values(self.places(design, box)), 1)[0]

    def mask(self, design: int) -> str:
        return self.masks[(design - self.start) % len(self.masks)]

    def cell(self, design: int, box: ArrayLike | None = None) -> Cell:
        """Raises `InputError` if it is invalid."""
        return self.recipe.cell(self.row(design, box), self.mask(design))

    def candidate(self, design: int, box: Floats) -> Candidate:
        return self.recipe.candidate(self.row(design, box), self.mask(design))

    def anchor(self, design: int) -> Floats:
        """A point of the box that is well within the limits, if any is."""
        if (key := (self._point_of(design), vacancies(self.mask(design)))) not in self._anchors:
            self._anchors[key] = FeasibleSet(partial(self.candidate, design)).interior_point(len(self.space.free))
        return self._anchors[key]

    def _attempt_in_box(self, design: int) -> tuple[Cell | InputError, float]:
        """The design is valid if any point of its box is. Its clearance is not known until one is chosen."""
        box = np.array([self.places(design)[name][0] for name in self.space.free])
        if error := FeasibleSet(partial(self.candidate, design)).why_empty(box):
            if error.field == "shapes":
                return OverlapError(f"{self.field}.{'shape' if self.crystal.shape else 'shapes'}", error.cause), np.nan
            is_limit = error.field in LIMITS
            return BrokenLimit(f"{self.field}.{error.field}", error.cause) if is_limit else error, np.nan
        return self.candidate(design, box).cell, np.nan

    def attempts(self, designs: Integers) -> Iterator[tuple[Cell | InputError, float]]:
        """Each design's cell or why it is invalid, and its clearance."""
        if self.recipe.chooses_free:
            yield from map(self._attempt_in_box, designs.tolist())
            return
        points, masks = np.divmod(designs - self.start, len(self.masks))
        distinct, point_of = np.unique(points, return_inverse=True)
        rows = self.space.rows(self.values(distinct), len(distinct))
        # Masks with the same vacant sites fit or fail together.
        built: dict[tuple[int, tuple[int, ...]], tuple[Cell | InputError, float]] = {}
        for point, place in zip(point_of.tolist(), masks.tolist(), strict=True):
            mask = self.masks[place]
            if (key := (point, vacancies(mask))) not in built:
                built[key] = self.recipe.attempt(rows[point], mask)
            cell, clearance = built[key]
            yield cell.with_mask(mask) if isinstance(cell, Cell) and cell.mask != mask else cell, clearance

    def geometry(self, point: int) -> Cell | InputError:
        """A point's cell with every site vacant, which has its symmetry whichever masks fit."""
        try:
            return self.recipe.unchecked_cell(self.space.rows(self.values(np.array([point])), 1)[0], VACANT)
        except InputError as error:
            return error

    @cached_property
    def valid_cell(self) -> Cell | InputError:
        """A valid cell with the least radii, or the first reason why no design is valid."""
        if not self.recipe.chooses_free:
            return find_valid_cell(self.recipe, self.grid)
        designs = self.start + np.append(spread(self.stop - self.start, _BOXES_SEARCHED), self.stop - self.start - 1)
        cells = (cell for cell, _ in self.attempts(designs) if isinstance(cell, Cell))
        return next(cells, None) or self._attempt_in_box(self.start)[0]

    @property
    def distinct(self) -> int:
        """How many designs may differ in whether they are valid."""
        return self.stop - self.start if self._has_vacancies else self.points

    def sample(self, most: int) -> list[Cell | InputError]:
        """The cell or error of each `distinct` design, or of `most` of them, evenly spread."""
        most = min(most, _BOXES_SEARCHED) if self.recipe.chooses_free else most
        chosen = spread(self.distinct, most)
        if not self._has_vacancies:
            chosen = chosen * len(self.masks) + np.resize(spread(len(self.masks), most), len(chosen))
        return [cell for cell, _ in self.attempts(self.start + chosen)]

    @property
    def lattice_varies(self) -> bool:
        names = [name for pair in lattice_names() for name in pair] if self.crystal.lattice else ["lattice_constant"]
        return any(name in self.space.sources for name in names)

    @cached_property
    def sites(self) -> list[Cell]:
        """Cells that span the block's lattices and positions. Only their geometry has a meaning."""
        if not isinstance(self.valid_cell, Cell):
            return []
        found = [self.valid_cell]
        if self.lattice_varies or self.space.sources_of("entry"):
            count = self.grid.geometries
            values = self.values(np.arange(count) * (self.points // count))
            moving = [name for name in self.space.sources if self.space.quantities[name].role in ("place", "entry")]
            ends = [end(np.nan_to_num(values[name])) for name in moving for end in (np.argmin, np.argmax)]
            chosen = np.unique([*spread(count, _GEOMETRIES_SAMPLED), *ends])
            for row in self.space.rows(self.values(chosen * (self.points // count)), len(chosen)):
                with contextlib.suppress(InputError):
                    found.append(self.recipe.sites(row))
        return found
