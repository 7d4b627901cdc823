"""From a spec as a Python program builds it, with arrays, ranges and NumPy's scalars, to what JSON can hold."""

import itertools
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import field_name, refusal
from .._limits import Limits
from .fields import with_article

_PLAIN = (float, int, str, bool, type(None))


def plain_data(value: Any, limits: Limits, path: tuple[str | int, ...] = ()) -> Any:
    """Dictionaries, lists, text and real numbers. A complex number becomes `{real, imag}`."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, str):
        return str.__str__(value)  # An enum's own `__str__` would give its name.
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Number):
        return _number(value, path)
    limits.check("nesting", len(path) + 1, field_name(path[:3]))
    if isinstance(value, Mapping):
        return {str(key): plain_data(item, limits, (*path, str(key))) for key, item in value.items()}
    if (hasattr(value, "units") and hasattr(value, "magnitude")) or hasattr(value, "unit"):
        raise refusal(field_name(path), "has a unit, which would be lost; give the bare number")
    if hasattr(value, "tolist"):
        return plain_data(value.tolist(), limits, path)
    if hasattr(value, "__array__"):
        return plain_data(value.__array__(), limits, path)
    if isinstance(value, Iterable):
        return [plain_data(item, limits, (*path, place)) for place, item in enumerate(_items(value, limits, path))]
    return _number(value, path)


def _items(values: Iterable[Any], limits: Limits, path: tuple[str | int, ...]) -> list[Any]:
    """A range or a generator is not followed past the limit on one list."""
    if isinstance(values, set | frozenset):  # Its own order changes from run to run, and would make another spec.
        values = sorted(values, key=repr)
    items = list(itertools.islice(values, min(int(limits.grid_points), 2**31) + 1))
    limits.check("grid_points", len(items), field_name(path))
    return items


def _number(value: Any, path: tuple[str | int, ...]) -> float | dict[str, float]:
    try:
        number = complex(value)
    except (TypeError, ValueError, OverflowError):
        cause = f"is {with_article(type(value).__name__)}, which a spec cannot hold"
        raise refusal(field_name(path), cause) from None
    return {"real": number.real, "imag": number.imag} if number.imag else number.real
