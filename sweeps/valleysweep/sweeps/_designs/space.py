"""The space over which a crystal's numbers range, and their values at any points of it.

A list or a range is an *axis*, and a place along it is an index. A free value is a side of the unit *box*, and a place
along it is a number from 0 to 1. Formulas follow from those.
"""

import graphlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from valleysweep.solver import InputError

from .._errors import SpecError, field_name, refusal
from .._spec.fields import values_of
from .._spec.formulas import FormulaError, formula
from .._spec.validation import validated
from .._spec.values import Free, Span, Term, formulas_in, terms_of
from .._types import Flags, Floats
from .quantities import Quantity

Places = Mapping[str, np.ndarray]
"""For each axis and each free value, the places of some points."""
Row = Mapping[str, float]
"""Every quantity at one point."""


class Space:
    def __init__(self, quantities: Sequence[Quantity], names: Collection[str], given: Collection[str] = ()) -> None:
        """`names` are those that formulas may use. Those that are `given` have their value as their place."""
        self._given = given
        self.quantities = {quantity.name: quantity for quantity in quantities}
        self.constants: dict[str, float] = {}
        self.sources: dict[str, frozenset[str]] = {}
        """For each quantity that varies, in an order in which they can be worked out: its axes and free values."""
        self.used: set[str] = set()
        """The names that some formula has."""
        for name in self._in_order(names):
            self._settle(self.quantities[name])
        varying = [each for each in self.quantities.values() if each.name in self.sources and each.name not in given]
        self.free = [each.name for each in varying if isinstance(each.value, Free)]
        self.axes = {
            each.name: _length(each.value)
            for each in varying
            if isinstance(each.value, list | Span) and not each.beside
        }
        """The length of each axis."""

    def _in_order(self, names: Collection[str]) -> Iterable[str]:
        needs: dict[str, set[str]] = {}
        for quantity in self.quantities.values():
            for key, text in () if quantity.name in self._given else formulas_in(quantity.value):
                try:
                    formula(text).check_names(names)
                except FormulaError as error:
                    raise refusal(_within(quantity.field, key), str(error)) from None
                needs.setdefault(quantity.name, set()).update(formula(text).names)
        self.used = self.used.union(*needs.values())
        try:
            return dict.fromkeys([*graphlib.TopologicalSorter(needs).static_order(), *self.quantities])
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            raise refusal(self.quantities[circle[0]].field, f"depends on itself: {' needs '.join(circle)}") from None

    def _settle(self, quantity: Quantity) -> None:
        """Work out the formulas that do not vary, and find what the others depend on."""
        name = quantity.name
        if name in self._given:
            self.sources[name] = frozenset([name])
            return
        if formulas_in(quantity.value):
            quantity = self.quantities[name] = replace(quantity, value=self._simplified(quantity))
        value = quantity.value
        if isinstance(value, float):
            self.constants[name] = value
            return
        needed = {other for _, text in formulas_in(value) for other in formula(text).names} - self.constants.keys()
        if needed and isinstance(value, Span) and value.step is not None:
            raise refusal(
                f"{quantity.field}.step", f"cannot be used, since the range varies with {min(needed)}; give num"
            )
        own = [] if isinstance(value, str) else [quantity.beside or name]
        self.sources[name] = frozenset(own).union(*(self.sources[other] for other in needed))

    def _simplified(self, quantity: Quantity) -> Any:
        terms = {key: self._worked_out(quantity, key, term) for key, term in terms_of(quantity.value)}
        if not isinstance(value := quantity.value, Span | Free):
            return list(terms.values()) if isinstance(value, list) else terms[""]
        try:
            return validated(type(value), {**dict(value), **{str(key): term for key, term in terms.items()}})
        except SpecError as error:
            raise refusal(f"{quantity.field}.{error.problems[0].field}", error.problems[0].cause) from None

    def _worked_out(self, quantity: Quantity, key: str | int, term: Term) -> Term:
        if isinstance(term, float) or not formula(term).names <= self.constants.keys():
            return term
        try:
            number = formula(term).value(self.constants)
        except FormulaError as error:
            raise refusal(_within(quantity.field, key), str(error)) from None
        if quantity.positive and number <= 0 and key != "step":
            raise refusal(_within(quantity.field, key), f"must be positive, but {term!r} is {number:g}")
        return number

    def sources_of(self, *roles: str) -> frozenset[str]:
        """The axes and free values with which the quantities of these roles vary."""
        return frozenset().union(*(own for name, own in self.sources.items() if self.quantities[name].role in roles))

    @cached_property
    def listed(self) -> dict[str, Floats]:
        """The values along each list or range that has no formula."""
        plain = {name: each.value for name, each in self.quantities.items() if name in self.sources}
        return {
            name: values_of(value.as_range()) if isinstance(value, Span) else np.array(value, float)
            for name, value in plain.items()
            if isinstance(value, list | Span) and not formulas_in(value) and name not in self._given
        }

    def values(self, places: Places) -> dict[str, Any]:
        """Every quantity at some points: an array if it varies, and else a float. It is NaN where a formula fails."""
        values: dict[str, Any] = dict(self.constants)
        for name in self.sources:
            quantity = self.quantities[name]
            value, place = quantity.value, places.get(quantity.beside or name)
            if name in self._given:
                values[name] = place
            elif name in self.listed:
                values[name] = self.listed[name][place]
            elif isinstance(value, str):
                values[name] = formula(value).values(values)
            else:
                values[name] = _along(value, np.asarray(place), values)
        return values

    def rows(self, values: Mapping[str, Any], count: int) -> list[Row]:
        """The `values` of some points, as one mapping for each point."""
        columns = [np.broadcast_to(values[name], count).tolist() for name in self.sources]
        varying = zip(*columns, strict=True) if columns else [()] * count
        return [self.constants | dict(zip(self.sources, row, strict=True)) for row in varying]

    def sound(self, values: Mapping[str, Any], count: int) -> Flags:
        """Which points would pass `check`."""
        passed = np.ones(count, bool)
        for name in self.sources:
            passed &= values[name] > 0 if self.quantities[name].positive else np.isfinite(values[name])
        return passed

    def check(self, row: Row) -> None:
        """Raise `InputError` if some quantity has no value at this point, or one that it may not have."""
        for name in self.sources:
            quantity = self.quantities[name]
            if math.isnan(row[name]):
                raise InputError(quantity.field, f"{name} has no value: {_why_none(quantity, row)}")
            if quantity.positive and row[name] <= 0:
                origin = f" = {quantity.value}" if isinstance(quantity.value, str) else ""
                raise InputError(quantity.field, f"{name}{origin} is {row[name]:.6g}, and must be positive")


def _within(field: str, key: str | int) -> str:
    return field if key == "" else field_name([field, key])


def _length(value: list[Term] | Span) -> int:
    return len(value) if isinstance(value, list) else value.num or value.as_range().length


def _along(value: Any, place: np.ndarray, values: Mapping[str, Any]) -> Floats:
    """A free value; or a list or range in which formulas vary."""
    terms = {key: formula(term).values(values) if isinstance(term, str) else term for key, term in terms_of(value)}
    if isinstance(value, list):
        chosen = np.full(place.shape, np.nan)
        for index in np.unique(place).tolist():
            chosen = np.where(place == index, terms[index], chosen)
        return chosen
    if isinstance(value, Span):
        share = place / max((value.num or 1) - 1, 1)
        return np.asarray((1 - share) * terms["start"] + share * terms["stop"])
    low, high = terms["min"], terms["max"]
    return np.where(low <= high, np.clip((1 - place) * low + place * high, low, high), np.nan)


def _why_none(quantity: Quantity, row: Row) -> str:
    for _, text in formulas_in(quantity.value):
        try:
            formula(text).value(row)
        except FormulaError as error:
            return str(error)
    return "its min is above its max"
