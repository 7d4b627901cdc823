"""A spec that has been checked, with its designs and its kind of work."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ._designs import Designs
from ._errors import refusal
from ._kinds import KINDS
from ._kinds.kind import Layout, Variable
from ._limits import Limits
from ._spec.fields import lowered, nearest
from ._spec.reading import read_document
from ._spec.validation import validated

COMMON_VARIABLES = {
    "status": Variable((), "pending, done, invalid or failed", str),
    "reason": Variable((), "why the design is not done, or a warning", str),
    "order": Variable((), "the highest multipole order used"),
    "error_estimate": Variable((), "the estimated relative error against exact circles"),
}
_ITEM_BYTES = {float: 8, complex: 16, int: 8, str: 12}

SpecSource = Mapping[str, Any] | bytes | str | os.PathLike[str]


class Job:
    """A valid spec. Making one raises `SpecError`, with the field and the cause, if anything is wrong with it."""

    def __init__(self, spec: Mapping[str, Any], limits: Limits) -> None:
        if not isinstance(spec, Mapping):
            raise refusal("", "a spec is a set of keys and values, with at least kind and crystal")
        if "kind" not in spec:
            raise refusal("kind", f"is required; use one of {', '.join(KINDS)}")
        name = lowered(spec["kind"])
        if not isinstance(name, str) or name not in KINDS:
            raise refusal("kind", f"{str(name)[:60]!r} is not known; {nearest(str(name), KINDS)}")
        kind = KINDS[name]
        _refuse_keys_of_other_kinds(spec, name)
        limits.check("blocks", len(blocks) if isinstance(blocks := spec.get("crystal"), list) else 1, "crystal")
        self.spec = validated(kind.spec_type, {**spec, "kind": name})
        limits.check("order", self.spec.order or 0, "order")
        self.designs = Designs(self.spec, limits)
        self.designs.check_some_valid()
        self.kind = kind(self.spec, self.designs, limits)
        limits.check("stored_bytes", self.stored_bytes, "crystal")

    @classmethod
    def accepted(cls, spec: Mapping[str, Any]) -> "Job":
        """The job of a spec that was checked before, and stored or sent to a worker."""
        return cls(spec, Limits.none())

    @cached_property
    def layout(self) -> Layout:
        own = self.kind.layout()
        return replace(own, variables={**COMMON_VARIABLES, **own.stored})

    @property
    def stored_bytes(self) -> int:
        """Before compression."""
        sizes = self.layout.sizes
        results = sum(
            _ITEM_BYTES[v.dtype] * math.prod(sizes[d] for d in v.dims) for v in self.layout.variables.values()
        )
        return len(self.designs) * (results + 8 * (4 + self.designs.inclusions + len(self.designs.swept)))


def load_job(source: SpecSource, limits: Limits | None = None) -> Job:
    """The job of a spec given as data, as the bytes of a document, or as the path of a file."""
    limits = limits or Limits()
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                source = file.read(min(limits.spec_bytes, 2**31) + 1)
        except OSError as error:
            raise refusal("", f"cannot read {source!s}: {error.strerror}") from None
    return Job(read_document(source, limits) if isinstance(source, bytes) else source, limits)


def _refuse_keys_of_other_kinds(spec: Mapping[str, Any], name: str) -> None:
    for key in spec.keys() - KINDS[name].spec_type.model_fields.keys():
        if owners := [other for other, kind in KINDS.items() if key in kind.spec_type.model_fields]:
            raise refusal(key, f"does not apply to a {name} job; it belongs to {', '.join(owners)}")
