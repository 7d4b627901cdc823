"""The warnings of a design with many arrays. Its `reason` gives one example of each kind of warning."""

import re
from collections.abc import Hashable, Iterable

from valleysweep.solver import Diagnostic, InputError
from valleysweep.solver._inner import GOOD_ERROR

from ..._diagnostics import as_one, in_context

_SUMMARIES = {
    "array_not_solved": "an array is not solved",
    "no_ports": "a layout has no transmittance",
    "transmittance_missing": "a transmittance is missing",
    "transmittance_rough": f"a transmittance may err by more than {GOOD_ERROR}",
}
# The warnings that `transmittance_reason` gives for each array, and those of them that concern nothing else.
IN_TRANSMITTANCE_REASON = frozenset(_SUMMARIES)
ABOUT_TRANSMITTANCE = IN_TRANSMITTANCE_REASON - {"array_not_solved"}


def example(code: str, where: str, cause: str, needed: float = 0.0) -> Diagnostic:
    """`needed` is the length that the arms should have, if they are too short."""
    return Diagnostic(code, _SUMMARIES[code] + ", as for {where}: {cause}", where=where, cause=cause, needed=needed)


def with_field(error: InputError) -> str:
    """The cause, after the key that is at fault within its layout."""
    return in_context(f"{re.sub(r'^layouts.[0-9]+..', '', error.field)}: ", error.cause)


def no_transmittance(cause: str) -> Diagnostic:
    return Diagnostic("transmittance_missing", "no transmittance: {cause}", cause=as_one(cause), needed=None)


def unmade(error: InputError) -> Diagnostic:
    """Why an array that cannot be made has no transmittance. Random causes all read alike, so they can be counted."""
    is_random = error.field.startswith(("disorder", "sources"))
    random = Diagnostic("array_not_solved", "inclusions overlap, vanish or cover a source, as layout_reason says")
    return no_transmittance(random if is_random else with_field(error))


def worst_of_each_kind(warnings: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Keep the example with the longest arm or the greatest error, in whatever order the warnings come."""
    alike: dict[Hashable, list[Diagnostic]] = {}
    for warning in warnings:
        is_example = warning.code in (*_SUMMARIES, "outside_model_range")
        kind = (warning.code, warning.values.get("what"), _severity(warning) > 0) if is_example else warning
        alike.setdefault(kind, []).append(warning)
    return [min(each, key=lambda warning: (-_severity(warning), warning)) for each in alike.values()]


def _severity(warning: Diagnostic) -> float:
    size = warning.values.get("error" if warning.code == "outside_model_range" else "needed")
    return float(size) if size and size > 0 else 0.0
