"""Checks plain data against a spec's schema, and words each error for the person who typed it."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from valleysweep.solver import InputError

from .._errors import Problem, SpecError, field_name
from .fields import MOST_PROBLEMS, WrongField, nearest, shown_as

__all__ = ["InputError", "problem_of", "validated"]

_Model = TypeVar("_Model", bound=BaseModel)

_WORDING = {
    "missing": "is required",
    "finite_number": "must be a finite number, not {input}",
    "greater_than": "must be positive, not {input}",
    "greater_than_equal": "must be at least {ge}, not {input}",
    "less_than_equal": "must be at most {le}, not {input}",
    "less_than": "is far too large",
    "float_type": "must be a number, not {input}",
    "float_parsing": "must be a number, not {input}",
    "int_type": "must be a whole number, not {input}",
    "int_parsing": "must be a whole number, not {input}",
    "int_from_float": "must be a whole number, not {input}",
    "bool_type": "must be true or false, not {input}",
    "bool_parsing": "must be true or false, not {input}",
    "string_type": "must be text, not {input}",
    "list_type": "must be a list, not {input}",
    "model_type": "must be a set of keys and values, not {input}",
    "too_short": "needs at least {min_length} entries, not {actual_length}",
    "too_long": "takes at most {max_length} entries",
}


def validated(model: type[_Model], data: Mapping[str, Any]) -> _Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise SpecError([problem_of(found) for found in error.errors()[:MOST_PROBLEMS]]) from None


def problem_of(error: Mapping[str, Any]) -> Problem:
    """Convert one of pydantic's errors, leaving the tags of unions out of its path."""
    path = [step for step in error["loc"] if not str(step).startswith("<")]
    context = error.get("ctx", {})
    if isinstance(raised := context.get("error"), ValueError):
        if isinstance(raised, WrongField | InputError):
            path.append(raised.field)
        return Problem(field_name(path), raised.cause if isinstance(raised, InputError) else str(raised))
    shown = shown_as(error.get("input"))
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return Problem(field_name(path), f"{shown} is not known; {nearest(str(error['input']), choices)}")
    if error["type"] == "too_short" and not context["actual_length"]:
        return Problem(field_name(path), "must not be empty")
    wording = _WORDING.get(error["type"])
    cause = wording.format(input=shown, **context) if wording else re.sub(r"^\w+ should", "must", error["msg"])
    return Problem(field_name(path), cause)
