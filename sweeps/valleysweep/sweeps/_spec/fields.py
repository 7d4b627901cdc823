"""The building blocks of specs: strict numbers, ranges, and sections that refuse keys they do not know."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from valleysweep.solver._types import Floats


class WrongField(ValueError):
    """Raised while a section is checked, to blame one of its fields and not the whole."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a message about a word that is not known."""
    choices = list(known)
    close = difflib.get_close_matches(word[:100], choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(choices)}"


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+,\d+\S*\s*", value):
        raise ValueError(f"{value[:40]!r} has a decimal comma; write a point")
    return value


def lowered(value: Any) -> Any:
    """Names are read in any letter case, and with a hyphen for an underscore."""
    return re.sub(r"(?<=\w)-", "_", value.strip().lower()) if isinstance(value, str) else value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_as_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_as_number)]
Whole = Annotated[int, Field(ge=-(2**31), lt=2**31), BeforeValidator(_as_number)]
Count = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(_as_number)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Pairs = Annotated[list[Pair], Field(min_length=1, fail_fast=True)]


class Section(BaseModel):
    """A part of a spec."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise WrongField(str(key)[:100], cls.unknown(str(key)))
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def unknown(cls, key: str) -> str:
        """What to say of a key that this section does not have."""
        return f"unknown key; {nearest(key, cls.model_fields)}"


class Range(Section):
    """`num` evenly spaced values, with both ends included."""

    start: Number
    stop: Number
    num: Count

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if self.num == 1 and self.start != self.stop:
            raise WrongField("num", "must be at least 2, since both ends are included")
        if not math.isfinite(self.stop - self.start):
            raise WrongField("stop", "is too far from start")
        return self


class PositiveRange(Range):
    """`num` evenly spaced positive values, with both ends included."""

    start: Positive
    stop: Positive


def form(value: Any) -> str:
    """Which branch of a union a value is meant for, so that only that branch's errors are shown."""
    return "<list>" if isinstance(value, list | tuple) else "<keys>" if isinstance(value, dict | BaseModel) else "<one>"


Sweep = Annotated[
    Annotated[Number, Tag("<one>")]
    | Annotated[list[Number], Field(min_length=1, fail_fast=True), Tag("<list>")]
    | Annotated[Range, Tag("<keys>")],
    Discriminator(form),
]
PositiveSweep = Annotated[
    Annotated[Positive, Tag("<one>")]
    | Annotated[list[Positive], Field(min_length=1, fail_fast=True), Tag("<list>")]
    | Annotated[PositiveRange, Tag("<keys>")],
    Discriminator(form),
]


def length_of(sweep: Sweep) -> int:
    """How many values a sweep has, without listing them."""
    return sweep.num if isinstance(sweep, Range) else len(sweep) if isinstance(sweep, list) else 1


def values_of(sweep: Sweep) -> Floats:
    """A sweep's values. Those of a range are rounded to 15 digits, so that 0.035 is found where a user expects it."""
    if not isinstance(sweep, Range):
        return np.atleast_1d(np.array(sweep, dtype=float))
    values = np.linspace(sweep.start, sweep.stop, sweep.num)
    size = max(abs(sweep.start), abs(sweep.stop))
    if 1e-8 < size < 1e14:  # Here the power of ten is exact, so rounding gives the double nearest the decimal.
        values[1:-1] = np.round(values[1:-1], 14 - math.floor(math.log10(size)))
    return values


def listed(value: Any) -> Any:
    """One item may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]
