"""The forms that a crystal's value may take: a number, a formula, a list, a range, or free bounds."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from .fields import Count, Range, Section, WrongField, as_number, check_spacing, form, shown_as
from .formulas import formula


def _as_term(given: Any) -> float | str:
    value = as_number(given)
    try:
        number = float(value)
    except OverflowError:
        raise ValueError("is far too large") from None
    except (TypeError, ValueError):
        if not isinstance(value, str) or not value.strip():
            raise ValueError(f"must be a number, not {shown_as(value)}") from None
        if not (parsed := formula(re.sub(r"\s+", " ", value.strip()))).names:
            parsed.value({})
        return parsed.text
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {shown_as(value)}")
    return number


# A number, or the text of a formula.
Term = Annotated[float | str, BeforeValidator(_as_term)]


class Span(Section):
    """Evenly spaced values: `num` of them with both ends included, or one each `step` as far as `stop`."""

    start: Term
    stop: Term
    num: Count | None = None
    step: Term | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        check_spacing(self.num, self.step)
        if not formulas_in(self):
            self.as_range()
        return self

    def as_range(self) -> Range:
        """Convert a span that has no formula."""
        return Range.model_validate(dict(self))


class Free(Section):
    """Any value from `min` to `max`."""

    min: Term
    max: Term

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if isinstance(self.min, float) and isinstance(self.max, float):
            if self.min > self.max:
                raise WrongField("min", f"is above max: {self.min:g} against {self.max:g}")
            if not math.isfinite(self.max - self.min):
                raise WrongField("max", "is too far from min")
        return self


def form_of_value(value: Any) -> str:
    is_free = isinstance(value, Free) or (isinstance(value, dict) and bool(value.keys() & {"min", "max"}))
    return "<free>" if is_free and not (isinstance(value, dict) and "start" in value) else form(value)


Value = Annotated[
    Annotated[Term, Tag("<one>")]
    | Annotated[list[Term], Field(min_length=1, fail_fast=True), Tag("<list>")]
    | Annotated[Span, Tag("<keys>")]
    | Annotated[Free, Tag("<free>")],
    Discriminator(form_of_value),
]


def terms_of(value: Value) -> Iterator[tuple[str | int, Term]]:
    """Each number or formula, with its place in a list or its key. One that stands alone has the key ""."""
    if isinstance(value, list):
        yield from enumerate(value)
    elif isinstance(value, Span | Free):
        yield from ((key, term) for key, term in value if key != "num" and term is not None)
    else:
        yield "", value


def formulas_in(value: Value) -> list[tuple[str | int, str]]:
    return [(key, term) for key, term in terms_of(value) if isinstance(term, str)]


def checked_positive(value: Value) -> Value:
    """Check that the literal numbers are positive. Formulas are checked when they are evaluated."""
    for key, term in terms_of(value):
        if isinstance(term, float) and term <= 0 and key != "step":
            cause = f"must be positive, not {term:g}"
            raise ValueError(cause) if key == "" else WrongField(key, cause)
    return value


def _not_negative(value: Value) -> Value:
    if any(isinstance(term, float) and term < 0 and key != "step" for key, term in terms_of(value)):
        raise ValueError("must not be negative")
    return value


PositiveValue = Annotated[Value, AfterValidator(checked_positive)]
LeastValue = Annotated[Value, AfterValidator(_not_negative)]
ValuePair = Annotated[list[Value], Field(min_length=2, max_length=2)]
ValuePairs = Annotated[list[ValuePair], Field(min_length=1, fail_fast=True)]
