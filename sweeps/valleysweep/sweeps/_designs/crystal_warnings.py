"""Warnings about a crystal that is valid, but probably not what was meant."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from valleysweep.solver import Cell, InputError, Lattice

from .._errors import Problem
from .._spec.crystal import Crystal
from .._spec.rounding import exact_cell, point_symmetries
from .._types import Floats
from .block import Block
from .search import row_with_least_radii

# Whether a cell is drawn about the origin or from it, its inclusions lie within this many lattice vectors.
_FURTHEST_MEANT = 1.5
# A three-fold axis with its mirrors does not come about by chance.
_DELIBERATE_SYMMETRIES = 6
# More masks than this are seldom wanted by someone who did not ask for them.
_MANY_MASKS = 1024
# The search takes some milliseconds a cell, and a mistake in hundreds of blocks shows in the first ones too.
_CELLS_EXAMINED = 20


def crystal_warnings(blocks: Sequence[Block], used_elsewhere: Collection[str]) -> Iterator[Problem]:
    """`used_elsewhere` are the names in the formulas of partners."""
    examined: set[str] = set()
    for block in blocks:
        field, crystal = block.field, block.crystal
        if len(block.masks) > _MANY_MASKS and (masks := masks_by_default(crystal)):
            yield Problem(f"{field}.mask", masks)
        yield from _unused_parameters(block, used_elsewhere)
        if (typed := _typed_cell(block)) and len(examined) < _CELLS_EXAMINED:
            geometry = repr((typed[0], typed[1].tolist(), crystal.positions_key))
            if geometry in examined:
                continue
            examined.add(geometry)
            if fractions := fractions_as_positions(block):
                yield Problem(f"{field}.positions", fractions)
            elif rounded := _lost_symmetry(crystal, *typed):
                yield Problem(field, rounded)


def _unused_parameters(block: Block, used_elsewhere: Collection[str]) -> Iterator[Problem]:
    for name, quantity in block.space.quantities.items():
        if quantity.role == "parameter" and name not in block.space.used and name not in used_elsewhere:
            yield Problem(quantity.field, "is in no formula, so it changes nothing")


def masks_by_default(crystal: Crystal) -> str:
    """A hint for a spec that gives no mask, and so gets all of them."""
    if not crystal.mask_is_default:
        return ""
    count, letters = crystal.inclusions, len(crystal.choices)
    masks = f"{letters**count:,}" if letters**count < 2**50 else f"{letters}^{count}"
    example = crystal.choices[0] * count
    return f"mask is `all` unless given, which makes {masks} masks of {count} inclusions; give one, as {example}"


def _typed_cell(block: Block) -> tuple[Lattice, Floats] | None:
    """A custom cell's lattice and its positions as they are typed, if neither varies."""
    if not block.crystal.lattice or block.space.sources_of("entry"):
        return None
    try:
        return block.recipe.lattice(block.space.constants), block.recipe.typed_positions(block.space.constants)
    except InputError:
        return None


def fractions_as_positions(block: Block) -> str:
    """A hint, if `positions` make better sense as fractions of the lattice vectors."""
    if not block.crystal.positions or not (cell := _typed_cell(block)) or np.abs(cell[1]).max() > 1:
        return ""
    lattice, typed = cell
    as_fractions = typed @ lattice.vectors
    if not _has_room(block, lattice, as_fractions):
        return ""
    cells_away = np.abs(typed @ np.linalg.inv(lattice.vectors)).max(axis=1)
    if cells_away.max() > _FURTHEST_MEANT:
        sign = f"inclusion {cells_away.argmax() + 1} lies {cells_away.max():,.0f} cells from the origin"
    elif lattice.constant > 2 and not _has_room(block, lattice, typed):
        sign = "the inclusions crowd together at the origin"
    elif point_symmetries(lattice, as_fractions) >= max(_DELIBERATE_SYMMETRIES, point_symmetries(lattice, typed) + 1):
        sign = "the cell lacks a symmetry that it would otherwise have"
    else:
        return ""
    return f"positions are Cartesian, so {sign}; for fractions of the lattice vectors, write fractional_positions"


def _has_room(block: Block, lattice: Lattice, positions: Floats) -> bool:
    """Whether the smallest inclusions that the block asks for fit there."""
    try:
        Cell(lattice, positions, **block.recipe.sizes(row_with_least_radii(block.recipe, block.grid)))
    except InputError:
        return False
    return True


def _lost_symmetry(crystal: Crystal, lattice: Lattice, typed: Floats) -> str:
    vectors, positions = exact_cell(lattice, typed, fractional=not crystal.positions)
    keys = [("lattice", lattice.vectors, vectors), (crystal.positions_key, typed, positions)]
    exact = [f"{key}: {_written(new)}" for key, old, new in keys if (new != old).any()]
    if not exact:
        return ""
    return (
        "the cell is almost symmetric. It is solved as typed, so symmetry labels, classes and partners may be missing, "
        f"and degenerate bands may split. If the symmetry is meant, write {', '.join(exact)}"
    )


def _written(pairs: Floats) -> str:
    """To eleven digits, which is well within what the solver takes for equal."""
    return "[" + ", ".join(f"[{x + 0.0:.11g}, {y + 0.0:.11g}]" for x, y in pairs) + "]"
