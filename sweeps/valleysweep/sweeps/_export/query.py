"""What may be asked of an export, and what comes back: for the command, the route and Python alike."""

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
    """Counted from 0. By default, the first that is done."""
    layout: _Index | None = None
    """Of a scatter job's array, from 0, with its defects. By default, one cell and no array."""
    realisation: _Index | None = None
    """Of the array's disorder. By default, the array as it was meant, with none."""
    block: Annotated[str, BeforeValidator(_as_text), AfterValidator(_is_a_block)] | None = None
    """As 12x10: so many cells along α₁ and α₂, in place of one."""
    part: Annotated[Literal["interface", "crystal", "partner"] | None, BeforeValidator(lowered)] = None
    """Of a job with a partner. By default a block holds the interface, and one cell is the crystal's."""
    side: Annotated[Whole, Field(ge=0, le=1)] | None = None
    """Of that interface: on side 0 the crystal is above, and on side 1 the partner. By default, the one that guides."""
    length_unit: LengthUnit | None = None
    """Of the file. Lengths are converted to it; if they have no unit, they are taken to be in it."""
    scale: Positive = 1.0
    """Multiplies every length."""
    outline: bool = True
    """Whether to draw the cell's outline and lattice vectors, or a frame round an array, on layers of their own."""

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
