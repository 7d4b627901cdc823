"""Gradients by finite differences, for quantities that have no exact ones."""

import math
from collections.abc import Callable

import numpy as np

from .._errors import InputError
from .._types import Floats
from .feasible_set import Candidate
from .problem import DesignProblem


def beside(problem: DesignProblem, box: Floats, value: int, length: float) -> tuple[float, Floats, Candidate]:
    """Step one value, inwards if there is a design that way. Return the signed step, the new point and its design."""
    along = np.eye(len(box))[value]
    step = math.copysign(length, 0.5 - box[value])
    try:
        return step, box + step * along, problem.candidate(box + step * along)
    except InputError:
        if not 0 <= box[value] - step <= 1:
            raise
        return -step, box - step * along, problem.candidate(box - step * along)


def differences(
    problem: DesignProblem, function: Callable[[Floats], Floats], box: Floats, here: Floats, length: float
) -> Floats:
    """The Jacobian, of shape (entry, value), of a function that equals `here` at `box`. A NaN entry becomes 0."""
    steps = (beside(problem, box, value, length) for value in range(len(box)))
    return np.nan_to_num(np.column_stack([(function(there) - here) / step for step, there, _ in steps]))
