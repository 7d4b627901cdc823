"""The options and the result of an export, shared by the command line, the HTTP route and Python."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from .._errors import refusal
from .._spec.base import LengthUnit
from .._spec.fields import Positive, Section, Whole, lowered, shown_as

Format = Literal["csv", "dxf", "gds", "svg"]

_Index = Annotated[Whole, Field(ge=0)]
_BLOCK = re.compile(r"([0-9]{1,9}) *[x×,] *([0-9]{1,9})")


def _as_text(block: Any) -> Any:
    return "x".join(map(str, block)) if isinstance(block, list | tuple) else str(block)


def _is_a_block(block: str) -> str:
    found = _BLOCK.fullmatch(lowered(block))
    if not found or min(map(int, found.groups())) < 1:
        raise ValueError(f"must be two positive whole numbers, as 12x10, not {shown_as(block)}")
    return "x".join(found.groups())


class GeometryQuery(Section):
    format: Annotated[Format, BeforeValidator(lowered)] = "csv"
    design: _Index | None = None
    """The number of the design, from 0. The default is the first that is done."""
    layout: _Index | None = None
    """The index of a job's finite array, from 0, with its defects. By default one cell is written instead."""
    realisation: _Index | None = None
    """The index of a realisation of the array's disorder. By default the array has no disorder."""
    block: Annotated[str, BeforeValidator(_as_text), AfterValidator(_is_a_block)] | None = None
    """The numbers of cells along α₁ and α₂, such as 12x10. By default one cell is written."""
    part: Annotated[Literal["interface", "crystal", "partner"] | None, BeforeValidator(lowered)] = None
    """What to write if the job has a partner. The default is the interface for a block, or else the crystal."""
    side: Annotated[Whole, Field(ge=0, le=1)] | None = None
    """0 puts the crystal above the interface, and 1 the partner. The default is the side that guides."""
    length_unit: LengthUnit | None = None
    """The unit of the file. Lengths are converted to it, or are taken to be in it if they have no unit."""
    scale: Positive = 1.0
    """Multiplies every length."""
    outline: bool = True
    """Whether to draw the cell's outline and lattice vectors, or a frame around an array, on layers of their own."""

    @property
    def size(self) -> tuple[int, int] | None:
        columns, _, rows = (self.block or "").partition("x")
        return (int(columns), int(rows)) if self.block else None


@dataclass(frozen=True)
class Exported:
    content: bytes
    description: str
    warnings: Sequence[str]

    def save(self, out: str | os.PathLike[str]) -> Path:
        path = Path(out).expanduser()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.content)
        return path


def format_of(out: str | os.PathLike[str], format: str | None) -> str:
    """The one that is given, or else the one that the file's name ends in."""
    if format is not None:
        return format
    if (suffix := Path(out).suffix.lower().removeprefix(".")) not in get_args(Format):
        raise refusal("out", f"must end in .{', .'.join(get_args(Format))}, unless the format is given")
    return suffix
