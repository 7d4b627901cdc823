"""What the solver raises, and the checks of arguments that several modules share."""

import numbers
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._types import Floats

_Result = TypeVar("_Result")


class InputError(ValueError):
    """An argument is invalid. Every function of the solver may raise this.

    Attributes
    ----------
    field
        The name of the argument.
    cause
        What is wrong with it. It is a `Diagnostic` if it gives a frequency or a length.
    """

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"


class OverlapError(InputError):
    """Two inclusions touch or overlap, within one cell or across cells.

    Attributes
    ----------
    depth
        The depth of the overlap, scaled to a cell of unit area. It is 0 where it is not known.
    """

    depth = 0.0


class SolverError(RuntimeError):
    """A result could not be confirmed, so none is given."""

    @property
    def cause(self) -> str:
        """The message, which is a `Diagnostic` if it gives a frequency or a length."""
        return self.args[0] if self.args and isinstance(self.args[0], str) else str(self)


def as_reals(field: str, values: ArrayLike, expected: str = "numbers") -> Floats:
    """Return real numbers of any shape. NumPy's own conversion would drop an imaginary part in silence."""
    try:
        if not np.iscomplexobj(given := np.asarray(values)):
            return given.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(field, f"must be {expected}") from None
    raise InputError(field, f"must be {expected} with no imaginary part")


def as_real(field: str, value: float) -> float:
    """Return one finite real number."""
    if (number := as_reals(field, value, "a number")).ndim or not np.isfinite(number):
        raise InputError(field, f"must be finite, and one number, not {value!r}")
    return float(number)


def as_numbers(field: str, values: ArrayLike) -> Floats:
    """Return one finite number or a list of them, as a list."""
    listed = np.atleast_1d(as_reals(field, values))
    if listed.ndim > 1 or not len(listed) or not np.isfinite(listed).all():
        raise InputError(field, "must be one or more finite numbers")
    return listed


def as_points(field: str, points: ArrayLike) -> Floats:
    """Return one point or several as finite numbers of shape (n, 2)."""
    array = np.atleast_2d(as_reals(field, points, "pairs of numbers, [x, y]"))
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(field, f"must be one or more pairs [x, y], not an array of shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(field, "must be finite")
    return array


def as_count(field: str, value: int, least: int) -> int:
    """Return a whole number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(field, f"must be a whole number of at least {least}, not {value!r}")
    return int(value)


def as_positive(field: str, value: float) -> float:
    """Return a positive, finite number."""
    if not _is_real(value) or not 0 < value < np.inf:
        raise InputError(field, f"must be {'real, ' * np.iscomplexobj(value)}positive and finite, not {value!r}")
    return float(value)


def as_non_negative(field: str, value: float) -> float:
    """Return a finite number that is 0 or more."""
    if not _is_real(value) or not 0 <= value < np.inf:
        raise InputError(field, f"must be a finite number, 0 or more, not {value!r}")
    return float(value)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def as_point_grid(points: ArrayLike, field: str = "points") -> Floats:
    """Return points of any shape (…, 2) as a list of them."""
    return as_points(field, np.reshape(points, (-1, np.shape(points)[-1])) if np.ndim(points) > 2 else points)


def only(results: Sequence[_Result | SolverError]) -> _Result:
    """Return the only result of a sweep over one cell, or raise it if it is an error."""
    (result,) = results
    if isinstance(result, SolverError):
        raise result
    return result
