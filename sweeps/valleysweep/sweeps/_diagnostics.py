"""Passes diagnostics on without losing their codes, and turns them into the JSON that results and routes hold."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from valleysweep.solver import Diagnostic

_STRICT_JSON = json.JSONEncoder(ensure_ascii=False, allow_nan=False)


def verbatim(code: str, words: str, values: Mapping[str, Any]) -> Diagnostic:
    """A diagnostic whose words are final, so that no change of units rewrites them."""
    return Diagnostic(code, _escaped(words), **values)


def as_one(message: str) -> Diagnostic:
    """Any message as a single diagnostic. Plain text, or several diagnostics together, get the code "note"."""
    parts = Diagnostic.parts(message)
    return parts[0] if len(parts) == 1 else Diagnostic("note", "{text}", text=message)


def in_context(before: str, cause: str, after: str = "") -> str:
    """A cause with words before and after it. Unlike an f-string, this keeps a diagnostic's code and values."""
    if not isinstance(cause, Diagnostic):
        return before + cause + after
    cause = as_one(cause)
    return Diagnostic(cause.code, _escaped(before) + cause.template + _escaped(after), **cause.values)


def _escaped(words: str) -> str:
    return words.replace("{", "{{").replace("}", "}}")


def as_json(reason: str) -> str:
    """A JSON list with a record for each part of a reason, or the empty string if there is no reason."""
    return reason and _STRICT_JSON.encode(as_data(Diagnostic.parts(reason)))


def from_json(stored: str, reason: str) -> list[Diagnostic]:
    """The parts of a stored reason. Earlier releases stored no codes, and joined the parts with semicolons."""
    if stored:
        return list(json.loads(stored, object_hook=_restored))
    return [verbatim("note", part, {}) for part in reason.split("; ") if part]


def as_data(value: Any) -> Any:
    """Diagnostics, and the values in them, as data for strict JSON. A number that is not finite becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Diagnostic):
        values = {name: as_data(each) for name, each in value.values.items()}
        return {"code": value.code, "message": str(value), "values": values}
    if isinstance(value, np.ndarray | np.generic):
        return as_data(value.tolist())
    if isinstance(value, list | tuple):
        return [as_data(each) for each in value]
    return value if value is None or isinstance(value, int) else str(value)


def _restored(data: dict[str, Any]) -> Any:
    return verbatim(data["code"], data["message"], data["values"]) if "values" in data else data
