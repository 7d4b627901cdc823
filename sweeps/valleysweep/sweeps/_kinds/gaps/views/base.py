"""What the views of a gaps job share."""

from dataclasses import asdict
from functools import cached_property
from typing import Any, TypeVar

import pydantic_core

from valleysweep.solver import Cell

from ...._drawing.sketch import sketch_of
from ...._errors import refusal
from ...._views.queries import Query
from ...._views.view import DataView
from ..queries import GapFilter
from ..table import GapTable, MaskClass

# This many squares or points are about 40 MB of text.
_MOST_SPOTS = 1_000_000

_Query = TypeVar("_Query", bound=Query)


class GapsView(DataView[_Query]):
    @cached_property
    def table(self) -> GapTable:
        return GapTable(self.results, self.query if isinstance(self.query, GapFilter) else None)

    def as_json(self) -> bytes:
        """A map has a number for every design, so it is written without a loop in Python. NaN becomes null."""
        data = {"partial": self.results.partial, **self.data()}
        return pydantic_core.to_json(data, inf_nan_mode="null", fallback=lambda array: array.tolist())

    def sketches(self, designs: list[int]) -> list[dict[str, Any] | None]:
        """What a page needs to draw a small picture of each design, or None for one that is invalid."""
        return [
            asdict(sketch_of(cell)) if isinstance(cell, Cell) else None for cell in self.table.designs.cells(designs)
        ]

    def described_class(self, members: MaskClass) -> dict[str, Any]:
        (sketch,) = self.sketches([members.design or 0])
        return {"family": members.block.crystal.family, "masks": members.masks, "sketch": sketch}


def check_size(spots: int) -> None:
    if spots > _MOST_SPOTS:
        raise refusal("format", f"JSON holds up to {_MOST_SPOTS:,} squares or points; ask for csv, or filter them")
