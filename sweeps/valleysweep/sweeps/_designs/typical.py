"""The design that stands for a whole spec in an editor: a valid one near the middle of every sweep."""

import contextlib
from typing import Any

import numpy as np

from valleysweep.solver import Cell, InputError, opposite_cell

from .block import Block
from .designs import Designs
from .written import described_inclusions

# An editor asks at each keystroke. So only this many points are ranked, and only the most central of them are built.
_POINTS_RANKED, _POINTS_BUILT = 4096, 24
_MASKS_TRIED = 3


def describe_typical(designs: Designs) -> dict[str, Any] | None:
    """Its `cell` and `mask`, and the `values` of the spec's fields; or nothing, if all that were tried are invalid.

    One that differs from its opposite is preferred, since only such a design has an interface by default.
    """
    block, found = designs.blocks[0], None
    for design in _central_designs(block):
        with contextlib.suppress(InputError):
            cell = block.cell(design)
            is_preferred = has_opposite(cell)
            if is_preferred or not found:
                found = _described(block, design, cell) | {"has_opposite": is_preferred}
            if is_preferred:
                break
    return found


def _central_designs(block: Block) -> list[int]:
    points = np.unique(np.linspace(0, block.points - 1, _POINTS_RANKED).astype(np.int64))
    places, off_centre = block.grid.places(points), np.zeros(len(points))
    for axis, length in block.grid.lengths.items():
        off_centre += ((places[axis] + 0.5) / length - 0.5) ** 2
    # Where free values are to be chosen, building even one cell takes a search.
    central = points[np.argsort(off_centre, kind="stable")[: 1 if block.recipe.chooses_free else _POINTS_BUILT]]
    # A third of the way through the masks of two letters, those letters alternate: 21 of 64 is DNDNDN.
    masks = len(block.masks)
    tried = [(masks // 3 + step) % masks for step in range(min(masks, _MASKS_TRIED))]
    return [block.start + point * masks + mask for point in central.tolist() for mask in tried]


def has_opposite(cell: Cell) -> bool:
    try:
        return opposite_cell(cell) != cell
    except InputError:
        return False


def _described(block: Block, design: int, cell: Cell) -> dict[str, Any]:
    row = block.row(design)
    return {
        "cell": {"lattice": cell.lattice.vectors.tolist(), **described_inclusions(cell)},
        "mask": cell.mask,
        "values": {block.space.quantities[name].field: row[name] for name in block.space.sources},
    }
