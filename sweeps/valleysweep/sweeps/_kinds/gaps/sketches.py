"""What a page needs to draw small pictures of designs."""

from dataclasses import asdict
from typing import Any

from valleysweep.solver import Cell
from valleysweep.solver._inner import Integers

from ..._drawing.sketch import sketch_of
from ..._store.results import Results


def sketches_of(results: Results, designs: Integers) -> list[dict[str, Any] | None]:
    """Each design's own sketch, with its true `radii` at the sketch's scale; or None, if it is invalid."""
    cells = results.job.designs.cells(designs.tolist())
    return [asdict(sketch_of(cell)) if isinstance(cell, Cell) else None for cell in cells]
