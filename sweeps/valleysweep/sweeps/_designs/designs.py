"""Numbers the designs of a spec without listing them, so that a job of millions costs no memory until it runs."""

import bisect
import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from valleysweep.solver import Cell, InputError, Lattice, OverlapError

from .._diagnostics import in_context
from .._errors import SpecError, refusal
from .._limits import Limits
from .._spec.base import Spec
from .._types import Floats, Integers
from .block import Block
from .crystal_warnings import fractions_as_positions, masks_by_default
from .grid import SweepGrid
from .quantities import Quantity, units_of
from .recipe import BrokenLimit, Recipe
from .search import row_with_least_radii


class Designs:
    """All the designs of a spec. Its blocks follow one another."""

    def __init__(self, spec: Spec, limits: Limits) -> None:
        self.spec = spec
        self.blocks: list[Block] = []
        for recipe, grid in _within_limits(spec, limits):
            self.blocks.append(Block(recipe, grid, self.blocks[-1].stop if self.blocks else 0))
        self.inclusions = max(block.crystal.inclusions for block in self.blocks)
        self._starts = [block.start for block in self.blocks]

    def __len__(self) -> int:
        return self.blocks[-1].stop

    def check_some_valid(self) -> None:
        """Refuse a spec with no valid design. One block may be wholly invalid if another is not."""
        for block in self.blocks:
            if isinstance(error := block.valid_cell, InputError) and not isinstance(error, OverlapError | BrokenLimit):
                raise _with_hint(refusal(error.field, error.cause), fractions_as_positions(block))
        first = self.blocks[0]
        if isinstance(error := first.valid_cell, InputError) and not self.typical_cells:
            hint = fractions_as_positions(first) or _size_left_out(first)
            raise _with_hint(refusal(error.field, in_context("no design is valid: ", error.cause)), hint)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Every quantity, as it is given in the first block that has it."""
        found: dict[str, Quantity] = {}
        for block in self.blocks:
            found |= {name: each for name, each in block.space.quantities.items() if name not in found}
        return found

    def unit_of(self, name: str) -> str:
        """A quantity's unit, such as nm, or the empty string if none is known."""
        return self._units.get(name, "")

    def heading(self, name: str) -> str:
        return f"{name} ({unit})" if (unit := self.unit_of(name)) else name

    @cached_property
    def _units(self) -> dict[str, str]:
        return units_of(self.quantities, self.spec.length_symbol)

    @cached_property
    def swept(self) -> list[str]:
        """What tells designs apart: the quantities that are a list, a range or free, or that differ between blocks."""
        seen: dict[str, set[float | str | None]] = {}
        for block in self.blocks:
            for name, quantity in block.space.quantities.items():
                if not isinstance(quantity.value, float | str):
                    seen.setdefault(name, set()).add(None)
                elif quantity.role != "entry":
                    seen.setdefault(name, set()).add(quantity.value)
        return [name for name, values in seen.items() if None in values or len(values) > 1]

    @cached_property
    def stored(self) -> list[str]:
        """The coordinates: what is swept, the parameters, the numbers of materials and shapes, and what varies."""
        kept = dict.fromkeys(self.swept)
        for block in self.blocks:
            kept |= dict.fromkeys(block.crystal.parameters or ())
            for name, quantity in block.space.quantities.items():
                if quantity.always_stored or (quantity.role != "entry" and name in block.space.sources):
                    kept[name] = None
            if block.crystal.lattice_constant is not None:
                kept["lattice_constant"] = None
        return list(kept)

    @cached_property
    def free(self) -> list[str]:
        """The free values of all blocks."""
        return list(dict.fromkeys(name for block in self.blocks for name in block.space.free))

    @cached_property
    def to_choose(self) -> list[str]:
        """The coordinates that are not known until the free values have been optimised."""
        spaces = [block.space for block in self.blocks if block.recipe.chooses_free]
        return [name for name in self.stored if any(own.sources.get(name, set()) & set(own.free) for own in spaces)]

    def take_choices(self, boxes: Floats) -> None:
        """Put each design at a point of its box. The shape is (design, each of `free`)."""
        for block in self.blocks:
            block.chosen = boxes[block.start : block.stop, [self.free.index(name) for name in block.space.free]]

    @property
    def typical_cells(self) -> list[Cell]:
        """A valid cell of each block that has one."""
        return [block.valid_cell for block in self.blocks if isinstance(block.valid_cell, Cell)]

    @property
    def sites(self) -> list[Cell]:
        """Cells that span the job's lattices and positions. Only their geometry has a meaning."""
        return [cell for block in self.blocks for cell in block.sites]

    @cached_property
    def lattices(self) -> list[Lattice]:
        """Every lattice of the job, or a sample with the extremes if some block's lattice varies."""
        return list(dict.fromkeys(cell.lattice for cell in self.sites))

    @property
    def lattice_varies(self) -> bool:
        """Whether the lattice varies within some block."""
        return any(block.lattice_varies for block in self.blocks)

    def block_of(self, design: int) -> Block:
        return self.blocks[bisect.bisect_right(self._starts, design) - 1]

    def attempts(self, designs: Iterable[int]) -> Iterator[tuple[Cell | InputError, float]]:
        """Each design's cell or why it is invalid, and its clearance."""
        for block, own in itertools.groupby(designs, self.block_of):
            yield from block.attempts(np.fromiter(own, np.int64))

    def cells(self, designs: Iterable[int]) -> Iterator[Cell | InputError]:
        """Each design's cell, or why it is invalid."""
        return (cell for cell, _ in self.attempts(designs))

    def by_block(self, designs: Integers) -> Iterator[tuple[Block, Integers, dict[str, Any]]]:
        """Each block that has some of these designs, with their places among them and their values."""
        places = np.searchsorted(self._starts, designs, side="right") - 1
        for place in np.unique(places):
            block, rows = self.blocks[place], np.flatnonzero(places == place)
            yield block, rows, block.values_of(designs[rows])

    def coordinates(self, designs: Integers) -> dict[str, np.ndarray]:
        """The stored coordinates of some designs. What a design lacks is NaN."""
        count = len(designs)
        columns: dict[str, np.ndarray] = {
            "design": designs,
            "family": np.empty(count, object),
            "mask": np.empty(count, object),
            "radii": np.full((count, self.inclusions), np.nan),
            **{name: np.full(count, np.nan) for name in self.stored},
        }
        for block, rows, values in self.by_block(designs):
            columns["family"][rows] = block.crystal.family
            columns["mask"][rows] = [block.masks[mask] for mask in (designs[rows] - block.start) % len(block.masks)]
            columns["radii"][rows, : block.crystal.inclusions] = block.recipe.radii(values, len(rows))
            for name in values.keys() & self.stored:
                columns[name][rows] = values[name]
        return columns


def _within_limits(spec: Spec, limits: Limits) -> list[tuple[Recipe, SweepGrid]]:
    """Count by arithmetic alone, before anything is expanded."""
    found, designs, geometries = [], 0, 0
    for field, crystal in spec.crystals.items():
        limits.check("inclusions", crystal.inclusions, f"{field}.{crystal.positions_key}")
        recipe = Recipe(field, crystal, spec)
        grid = SweepGrid(recipe)
        designs += sum(len(crystal.choices) ** pattern.count("?") for pattern in crystal.patterns) * grid.points
        geometries += grid.geometries
        try:
            limits.check("designs", designs, field)
        except SpecError as error:
            raise _with_hint(error, masks_by_default(crystal)) from None
        limits.check("geometries", geometries, field)
        found.append((recipe, grid))
    return found


def _size_left_out(block: Block) -> str:
    too_large = block.recipe.radii(row_with_least_radii(block.recipe, block.grid), 1)[0, 0] >= 1
    unscaled = block.crystal.family != "custom" and block.crystal.lattice_constant is None
    return "lattice_constant is 1 unless it is given" if unscaled and too_large else ""


def _with_hint(error: SpecError, hint: str) -> SpecError:
    (problem,) = error.problems
    return refusal(problem.field, in_context("", problem.cause, f". Note that {hint}")) if hint else error
