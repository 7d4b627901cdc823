"""The optimisation problem. Each free value is scaled to run from 0 to 1, so a design is a point of the unit box."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from .._errors import InputError, as_count, as_positive
from .._geometry.cell import Cell
from .._geometry.meeting import meeting
from .._model import Model
from .._types import Floats
from .feasible_set import Candidate, FeasibleSet

Objective = Literal["relative", "width", "guided"]

_STARTS_PER_VALUE = 8
_USUAL_BANDS = 6
# Each start is optimised on bands of this tolerance, and only the best are refined at the full one. The cost of an
# interface grows as the cube of its order, so its tolerance is looser. Its bands still err by only a few in a thousand.
ROUGH_TOLERANCE, _ROUGH_GUIDED_TOLERANCE = 1e-3, 1e-2
_WIDEST_ALLOWANCE = 3e-3


def centre_allowance(model: Model) -> float:
    """The relative distance from the centre within which the middle of a range counts as centred."""
    return min(10 * model.tolerance, _WIDEST_ALLOWANCE)


@dataclass(frozen=True)
class Goal:
    """What is maximised, and how accurately."""

    maximise: Objective = "relative"
    gap: int | None = None
    """None for the best among `bands`."""
    bands: int | None = None
    """By default 6, or as many as `gap` needs."""
    min_valley_chern: float | None = None
    model: Model = field(default_factory=Model)
    seed: int = 0

    def __post_init__(self) -> None:
        if self.maximise not in get_args(Objective):
            raise InputError("maximise", f"must be 'relative', 'width' or 'guided', not {self.maximise!r}")
        as_count("seed", self.seed, 0)
        if self.gap is not None:
            as_count("gap", self.gap, 1)
        if self.bands is not None and as_count("bands", self.bands, 2) <= (self.gap or 0):
            raise InputError("bands", f"must be more than gap, {self.gap}, or be left out")
        if self.min_valley_chern is not None:
            as_positive("min_valley_chern", self.min_valley_chern)

    @property
    def count(self) -> int:
        """How many bands an optimum is solved for."""
        return self.bands or (self.gap + 1 if self.gap else _USUAL_BANDS)

    @property
    def rough_model(self) -> Model:
        """The model with which each start is optimised."""
        rough = _ROUGH_GUIDED_TOLERANCE if self.maximise == "guided" else ROUGH_TOLERANCE
        return replace(self.model, tolerance=max(self.model.tolerance, rough))

    @property
    def rough_allowance(self) -> float:
        """A start meets the centre and the valley Chern number if its `miss` is no more than this."""
        return centre_allowance(self.rough_model)

    @staticmethod
    def default_starts(free_values: int) -> int:
        return _STARTS_PER_VALUE * free_values


@dataclass(frozen=True, eq=False)
class DesignProblem:
    names: tuple[str, ...]
    """The names of the free values."""
    values: Callable[[Floats], Floats]
    """The free values at a point of the box."""
    candidate: Callable[[Floats], Candidate]
    """The design at a point. It raises `InputError` if there is none, but does not check the limits."""
    partner: Callable[[Floats, Cell], Cell]
    """The partner of the cell at a point. It raises `InputError` if there is none."""
    goal: Goal
    anchor: Floats
    """A point well inside the feasible set, towards which an infeasible point is moved."""

    @property
    def feasible(self) -> FeasibleSet:
        return FeasibleSet(self.candidate)

    def clearance_across(self, box: Floats, cell: Cell, side: int) -> float:
        """The clearance across one side of the interface between a point's cell and its partner; 0 if they overlap."""
        upper, lower = (cell, self.partner(box, cell))[:: -1 if side else 1]
        return max(meeting(upper, (), lower).clearance, 0.0)

    def weight(self, box: Floats) -> float:
        """What multiplies the objective at a point before it is compared with that at another.

        A width in Ω must be compared as a frequency, since the host may be free. The other objectives are ratios.
        """
        return self.candidate(box).wave_speed if self.goal.maximise == "width" else 1.0

    def beside(self, box: Floats, value: int, length: float) -> tuple[float, Floats, Candidate]:
        """Step one value, inwards if there is a design that way. Return the signed step, the point and its design."""
        along = np.eye(len(box))[value]
        step = math.copysign(length, 0.5 - box[value])
        try:
            return step, box + step * along, self.candidate(box + step * along)
        except InputError:
            if not 0 <= box[value] - step <= 1:
                raise
            return -step, box - step * along, self.candidate(box - step * along)

    def differences(self, function: Callable[[Floats], Floats], box: Floats, here: Floats, length: float) -> Floats:
        """The Jacobian, of shape (entry, value), of a function that equals `here` at `box`. A NaN entry becomes 0.

        It is found by finite differences, for quantities that have no exact gradient.
        """
        steps = (self.beside(box, value, length) for value in range(len(box)))
        return np.nan_to_num(np.column_stack([(function(there) - here) / step for step, there, _ in steps]))
