"""A spec that has been checked, with its designs and its kind of work."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from valleysweep.solver import InputError

from ._designs import Designs, DesignWording, Scales
from ._designs.crystal_warnings import crystal_warnings
from ._designs.frequency_warnings import frequency_warning
from ._designs.unit_warnings import unit_warnings
from ._diagnostics import in_context
from ._errors import Problem, SpecError, refusal
from ._limits import Limits
from ._registry import KINDS, spec_types
from ._spec.base import Spec
from ._spec.fields import closest, lowered, nearest, with_article
from ._spec.formulas import KEYS_WITH_FORMULAS, as_first_read
from ._spec.frequencies import all_given_in
from ._spec.python_data import plain_data
from ._spec.reading import read_document
from ._spec.validation import validated
from ._work.kind import Layout, Variable

COMMON_VARIABLES = {
    "status": Variable((), "pending, done, invalid or failed", str),
    "reason": Variable((), "why the design is not done, or a warning", str),
    "diagnostics": Variable((), "the code, message and values of each part of reason, as JSON", str, optional=True),
    "order": Variable((), "the highest multipole order used"),
    "error_estimate": Variable((), "the estimated relative error against the exact outlines"),
    "clearance": Variable((), "the least distance between two surfaces, across cells too; negative where they overlap"),
}
_MEASURES = ("", "_hz", "_a_over_lambda", "_wavelength")
# No parameter may take the name of what every job stores, or of a column that tables have beside the parameters.
_TAKEN_NAMES = {
    *("design", "family", "mask", "radii", "inclusion", "tasks", "relative", "state", "members", "width", "width_hz"),
    *(edge + measure for edge in ("lower", "upper") for measure in _MEASURES),
    *(edge + measure for edge in ("guided_lower", "guided_upper") for measure in _MEASURES),
    *("guided", "on_edge"),
}
_ITEM_BYTES = {float: 8, complex: 16, int: 8, str: 12}
_MOST_WARNINGS = 10

SpecSource = Mapping[str, Any] | bytes | str | os.PathLike[str]


class CheckedJob:
    """A valid spec. Making one raises `SpecError`, with the field and the cause, if anything is wrong with it."""

    def __init__(self, spec: Mapping[str, Any], limits: Limits, read_with: Sequence[Problem] = ()) -> None:
        """`read_with` holds the warnings from reading the spec's file."""
        self.spec, self._read_with = _valid_spec(spec, limits), read_with
        limits.check("order", self.spec.order or 0, "order")
        self.designs = Designs(self.spec, limits)
        self.scales = Scales(self.designs)
        try:
            self.designs.check_some_valid()
            self.scales.check_one_speed()
            self.kind = KINDS[self.spec.kind].load_work()(self.spec, self.designs, limits)
        except SpecError as error:
            raise self._explained(error.problems, limits) from None
        except InputError as error:
            raise self._explained([Problem(error.field, error.cause)], limits) from None
        limits.check("stored_bytes", self.stored_bytes, "crystal")
        self._check_names()

    def _explained(self, found: Sequence[Problem], limits: Limits) -> SpecError:
        """The error in the spec's units, with a hint if refused frequencies seem to be in another unit."""
        problems = [DesignWording(self.designs).problem(each) for each in found]
        for given in all_given_in(self.spec):
            is_blamed = problems[0].field == given.key and len(given) <= limits.grid_points
            if is_blamed and (slip := frequency_warning(given, self.designs)):
                problems[0] = Problem(given.key, in_context("", problems[0].cause, f". Note that {slip.cause}"))
        return SpecError(problems)

    def _check_names(self) -> None:
        layout = self.layout
        taken = {*_TAKEN_NAMES, *COMMON_VARIABLES, *self.kind.layout().stored, *layout.sizes, *layout.coordinates}
        for name in taken.intersection(self.designs.stored):
            cause = f"is a name that the results of {with_article(self.spec.kind)} job use; choose another"
            raise refusal(self.designs.quantities[name].field, cause)

    @classmethod
    def accepted(cls, spec: Mapping[str, Any]) -> "CheckedJob":
        """The job of a spec that was checked before, and stored or sent to a worker."""
        formulas = {key: as_first_read(spec[key]) for key in KEYS_WITH_FORMULAS if key in spec}
        return cls({**spec, **formulas}, Limits.none())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Where the spec may not say what was meant. Each starts with its field."""
        in_crystals = crystal_warnings(self.designs.blocks, self.kind.names_used)
        in_frequencies = filter(None, (frequency_warning(given, self.designs) for given in all_given_in(self.spec)))
        found = itertools.chain(
            self._read_with, unit_warnings(self.designs), in_frequencies, in_crystals, self.kind.spec_warnings()
        )
        return tuple(str(DesignWording(self.designs).problem(each)) for each in itertools.islice(found, _MOST_WARNINGS))

    @cached_property
    def layout(self) -> Layout:
        own = self.kind.layout()
        chosen = {name: Variable((), "its value at the optimum") for name in self.designs.to_choose}
        return replace(own, variables={**COMMON_VARIABLES, **own.stored, **chosen})

    @property
    def stored_bytes(self) -> int:
        """Before compression."""
        sizes = self.layout.sizes
        results = sum(
            _ITEM_BYTES[v.dtype] * math.prod(sizes[d] for d in v.dims) for v in self.layout.variables.values()
        )
        return len(self.designs) * (results + 8 * (4 + self.designs.inclusions + len(self.designs.stored)))


def load_job(source: SpecSource, limits: Limits | None = None) -> CheckedJob:
    """The job of a spec given as data, as the bytes of a document, or as the path of a file."""
    limits = limits or Limits()
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                source = file.read(min(limits.spec_bytes, 2**31) + 1)
        except OSError as error:
            raise refusal("", f"cannot read {source!s}: {error.strerror}") from None
    if isinstance(source, bytes):
        data, warnings = read_document(source, limits)
        try:
            return CheckedJob(data, limits, warnings)
        except SpecError as error:  # A list that was misread may be the cause.
            raise SpecError([*error.problems, *(each for each in warnings if each.field != "name")]) from None
    return CheckedJob(plain_data(source, limits), limits)


def _valid_spec(data: Mapping[str, Any], limits: Limits) -> Spec:
    """Every problem that can be found is named at once."""
    if not isinstance(data, Mapping):
        raise refusal("", "a spec is a set of keys and values, with at least kind and crystal")
    name, key, problems = _kind_meant(data)
    if name is None:
        raise SpecError(problems)
    specs, own = spec_types(), {"kind": name}
    for other, value in data.items():
        owners = [kind for kind, spec_type in specs.items() if other in spec_type.model_fields]
        if owners and name not in owners:
            cause = f"does not apply to {with_article(name)} job; it belongs to {', '.join(owners)}"
            problems.append(Problem(other, cause))
        elif other != key:
            own[other] = value
    limits.check("blocks", len(blocks) if isinstance(blocks := data.get("crystal"), list) else 1, "crystal")
    try:
        spec = validated(specs[name], own)
    except SpecError as error:
        raise SpecError([*problems, *error.problems]) from None
    if problems:
        raise SpecError(problems)
    return spec


def _kind_meant(data: Mapping[str, Any]) -> tuple[str | None, str, list[Problem]]:
    """The kind and the key that gives it, though either be misspelt; and what is wrong with them."""
    key, problems = "kind", []
    if key not in data:
        if (misspelt := closest("kind", data)) is None:
            return None, key, [Problem("kind", f"is required; use one of {', '.join(KINDS)}")]
        key, problems = misspelt, [Problem("kind", f"is required; is {misspelt!r} meant for it?")]
    name = str(lowered(data[key]))
    if name not in KINDS:
        problems.append(Problem(key, f"{name[:60]!r} is not known; {nearest(name, KINDS)}"))
    return name if name in KINDS else closest(name, KINDS), key, problems
