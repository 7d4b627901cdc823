"""The building blocks of specs: strict numbers, ranges, and sections that refuse keys they do not know."""

import difflib
import inspect
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    WrapValidator,
    model_validator,
)

from .._types import Floats

MOST_PROBLEMS = 20
# A range that misses its `stop` by less than this share of a step reaches it: 0.3 / 0.1 is not quite 3.
_STEP_SLACK = 1e-6
_COMPLEX_TEXT = re.compile(r"[-+(\d. e]*[\d.] ?[ij]\)?")
FROM_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
EXPONENT = "[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+"
_PRINTED = re.compile(rf"((?P<digits>[-+]?[0-9]+\.?[0-9]*) ?[×·*x] ?)?10(?P<power>{EXPONENT})")


class WrongField(ValueError):
    """An error in one field of a section, rather than in the section as a whole."""

    def __init__(self, field: str | int, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word of which this one may be a misspelling."""
    return next(iter(difflib.get_close_matches(word[:100], list(known), n=1)), None)


def nearest(word: str, known: Iterable[str]) -> str:
    """Return advice about an unknown word: the likely spelling, or else the choices."""
    choices = list(known)
    close = closest(word, choices)
    return f"did you mean {close!r}?" if close else f"use one of {', '.join(choices)}"


def default_of(function: Callable[..., Any], parameter: str) -> Any:
    """The solver's own default, so that a spec and a call in Python cannot come to differ."""
    return inspect.signature(function).parameters[parameter].default


def with_article(word: str) -> str:
    """`a ribbon` or `an interface`, for the names of kinds and of Python's types."""
    return f"{'an' if word.lower().startswith((*'aeio', 'ndarray')) else 'a'} {word}"


def shown_as(value: Any) -> str:
    """A wrong value, as a message quotes it."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a set of keys"
    return "nothing" if value is None else repr(value)[:60]


def is_complex(value: Any) -> bool:
    return isinstance(value, complex) or (isinstance(value, dict) and bool(value.keys() & {"real", "imag"}))


def as_number(value: Any) -> Any:
    if isinstance(value, float):
        return value
    if is_complex(value):
        raise ValueError("must be a real number, not a complex one")
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+,\d+\S*\s*", value):
        thousands = ", or leave it out if it marks thousands" * bool(re.search(r"[1-9]\d*,\d{3}(?!\d)", value[:40]))
        raise ValueError(f"{value[:40]!r} has a decimal comma; write a point{thousands}")
    return value


def printed_number(value: Any) -> Any:
    """As `as_number`, for a key that takes no formula. It also reads a number as books print it: 5.9×10³."""
    if isinstance(value, str) and (printed := _PRINTED.fullmatch(value.strip()[:100])):
        return float(f"{printed['digits'] or 1}e{printed['power'].translate(FROM_SUPERSCRIPTS)}")
    return as_number(value)


def lowered(value: Any) -> Any:
    """Names are read in any letter case or width, and with a hyphen for an underscore."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(?<=\w)-", "_", unicodedata.normalize("NFKC", value).strip().lower())


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(printed_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(printed_number)]
Whole = Annotated[int, Field(ge=-(2**31), lt=2**31), BeforeValidator(as_number)]
Count = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(as_number)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Pairs = Annotated[list[Pair], Field(min_length=1, fail_fast=True)]


class Section(BaseModel):
    """A part of a spec."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        """Validate the known keys too, so that all errors are reported together."""
        if not isinstance(data, dict):
            return validate(data)
        fields, data = cls.model_fields, cls.rearranged(data)
        known = {key: value for key, value in data.items() if key in fields and value is not None}
        if not (unknown := [str(key)[:100] for key in data if key not in fields][:MOST_PROBLEMS]):
            return validate(known)
        errors: list[Any] = [
            {"type": "value_error", "loc": (key,), "input": key, "ctx": {"error": ValueError(cls.unknown(key))}}
            for key in unknown
        ]
        try:
            validate(known)
        except ValidationError as error:
            misspelt = {(closest(key, fields),) for key in unknown}
            errors += [each for each in error.errors() if each["type"] != "missing" or each["loc"] not in misspelt]
        raise ValidationError.from_exception_data(cls.__name__, errors)

    @classmethod
    def rearranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Convert an alternative way of writing the section to the standard one."""
        return data

    @classmethod
    def unknown(cls, key: str) -> str:
        """What to say of a key that this section does not have."""
        return f"unknown key; {nearest(key, cls.model_fields)}"


def _in_batches(items: Any, validate: Callable[[Any], list[Any]]) -> list[Any]:
    if not isinstance(items, list) or len(items) <= MOST_PROBLEMS:
        return validate(items)
    valid = []
    for start in range(0, len(items), MOST_PROBLEMS):
        try:
            valid += validate(items[start : start + MOST_PROBLEMS])
        except ValidationError as error:
            errors: list[Any] = [
                {**each, "loc": (start + int(each["loc"][0]), *each["loc"][1:])} for each in error.errors()
            ]
            raise ValidationError.from_exception_data(error.title, errors) from None
    return valid


# Validates a list of sections in batches: errors in several are reported together, but a long invalid list fails early.
SEVERAL_ERRORS = WrapValidator(_in_batches)


class ComplexParts(Section):
    """A complex number. A part that is left out is 0."""

    real: Number = 0.0
    imag: Number = 0.0

    @model_validator(mode="after")
    def _has_a_part(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("must be a number, or {real, imag}")
        return self


def as_parts(value: Any) -> Any:
    if isinstance(value, str) and _COMPLEX_TEXT.fullmatch(value[:100]):
        raise ValueError(f"{value[:40]!r} is text; write a complex number as {{real: 0.6, imag: 0.8}}")
    return {"real": value.real, "imag": value.imag} if isinstance(value, complex) else value


def _real_if_it_is(number: float | ComplexParts) -> float | ComplexParts:
    """So that one number has one stored form."""
    return number.real if number.imag == 0 else number


Complex = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[ComplexParts, Tag("<keys>")],
    Discriminator(lambda value: "<keys>" if isinstance(value, dict | ComplexParts) else "<one>"),
    BeforeValidator(as_parts),
    AfterValidator(_real_if_it_is),
]


def complex_of(number: Complex) -> complex:
    """The value of a `Complex` field. A real one stays a float."""
    return complex(number.real, number.imag) if isinstance(number, ComplexParts) else number


class Range(Section):
    """Evenly spaced values: `num` of them with both ends included, or one each `step` as far as `stop`."""

    start: Number
    stop: Number
    num: Count | None = None
    step: Number | None = None

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        check_spacing(self.num, self.step)
        if self.num == 1 and self.start != self.stop:
            raise WrongField("num", "must be at least 2, since both ends are included")
        if not math.isfinite(self.stop - self.start):
            raise WrongField("stop", "is too far from start")
        if self.step is not None and (self.step == 0 or self.step < 0 < self.stop - self.start):
            raise WrongField("step", f"must be positive, not {self.step:g}")
        if self.step and not abs((self.stop - self.start) / self.step) < 2**31:
            raise WrongField("step", "is far too small")
        return self

    @property
    def length(self) -> int:
        return self.num or math.floor(abs((self.stop - self.start) / (self.step or 1)) + _STEP_SLACK) + 1

    @property
    def last(self) -> float:
        if not self.step:
            return self.stop
        last = self.start + math.copysign(self.step, self.stop - self.start) * (self.length - 1)
        return self.stop if abs(last - self.stop) <= _STEP_SLACK * abs(self.step) else float(f"{last:.15g}")


def check_spacing(num: object, step: object) -> None:
    if num is None and step is None:
        raise WrongField("num", "is required, unless step is given")
    if num is not None and step is not None:
        raise WrongField("step", "cannot be combined with num; give one or the other")


class PositiveRange(Range):
    """Evenly spaced positive values: `num` of them with both ends included, or one each `step` as far as `stop`."""

    start: Positive
    stop: Positive


def form(value: Any) -> str:
    """Which branch of a union a value is meant for, so that only that branch's errors are shown."""
    if is_complex(value):
        return "<one>"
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
    return sweep.length if isinstance(sweep, Range) else len(sweep) if isinstance(sweep, list) else 1


def values_of(sweep: Sweep) -> Floats:
    """A sweep's values. Those of a range are rounded to 15 digits, so that 0.035 is found where a user expects it."""
    if not isinstance(sweep, Range):
        return np.atleast_1d(np.array(sweep, dtype=float))
    values = np.linspace(sweep.start, sweep.last, sweep.length)
    size = max(abs(sweep.start), abs(sweep.stop))
    if 1e-8 < size < 1e14:  # Here the power of ten is exact, so rounding gives the double nearest the decimal.
        values[1:-1] = np.round(values[1:-1], 14 - math.floor(math.log10(size)))
    return values


def leaves(node: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    """Each value of plain data that is neither a list nor a set of keys, with its path."""
    if isinstance(node, list | dict):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(item, (*path, key))
    else:
        yield path, node


def listed(value: Any) -> Any:
    """One item may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]
