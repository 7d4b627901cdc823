"""The public form of the optimiser, for a design that is a Python function."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._convergence import Accuracy
from .._errors import InputError, as_count, as_positive
from .._gaps.gaps import Gap, Gaps
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._interface.guided import GuidedRange
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._types import Floats
from .conclusion import End, conclude
from .problem import STARTS_PER_VALUE, Candidate, Goal, Objective, Problem
from .room import roomy_point, why_no_room
from .starts import climb_from


@dataclass(frozen=True, eq=False)
class Climb:
    """One start. Its numbers are rough: Ω has a tolerance of 1e-3, or of 1e-2 for a guided range."""

    values: dict[str, float]
    """Where it ended."""
    gap: int
    objective: float
    """Negative where the bands overlap."""
    history: tuple[float, ...]
    """The objective after each step."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best design that the starts found. Another that is better may still lie in the box."""

    values: dict[str, float]
    objective: float
    """0 if the gap never opened, or never guided; `accuracy.warning` then says so. A width is in the cell's own Ω."""
    cell: Cell
    gap: Gap
    gaps: Gaps
    guided: GuidedRange | None
    """If that was the objective."""
    reached: int
    """How many starts ended within 1 % of the objective."""
    limited_by: tuple[str, ...]
    """The bounds and limits at which it stands."""
    error_cost: dict[str, float]
    """The most that the objective loses if one value errs by 1 % of its range."""
    climbs: tuple[Climb, ...]

    @property
    def accuracy(self) -> Accuracy:
        return self.gaps.accuracy

    def __repr__(self) -> str:
        reached = f"reached by {self.reached} of {len(self.climbs)} starts"
        lines = [f"<Optimum: {self.objective:.6g} in gap {self.gap.number}, {reached}; {self.accuracy}>"]
        lines += [f"  {name} = {value:.6g}" for name, value in self.values.items()]
        return "\n".join(lines + [f"  limited by: {', '.join(self.limited_by)}"] * bool(self.limited_by))


def optimise(
    design: Callable[..., Cell],
    free: Mapping[str, tuple[float, float]],
    *,
    gap: int | None = None,
    bands: int | None = None,
    maximise: Objective = "relative",
    centre: float | None = None,
    min_clearance: float | None = None,
    min_radius: float | None = None,
    min_valley_chern: float | None = None,
    partner: Partner | Callable[..., Cell] = None,
    starts: int | None = None,
    seed: int = 0,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Optimum:
    """Choose the keywords of `design`, each between its two ends in `free`, for the widest gap or guided range.

        >>> from valleysweep.solver import triangular
        >>> round(optimise(triangular, {"radius": (0.05, 0.45)}, gap=2, min_clearance=0.4).values["radius"], 4)
        0.3

    `gap` is by default the best among `bands`, 6. `centre` is the Ω at which its middle must lie. `partner` is for
    `guided`, and may be a function of the same keywords. There are 8 `starts` for each free value, unless given.
    If `design` changes the host, a `width` is compared as a frequency, which is in proportion to Ω times its speed.
    Raises `InputError`, with the limit as its field, if no design meets the limits.
    """
    names, (low, high) = tuple(free), _as_bounds(free)
    given = {"min_clearance": min_clearance, "min_radius": min_radius, "centre": centre}
    limits = {name: as_positive(name, value) for name, value in given.items() if value not in (None, 0)}
    count = STARTS_PER_VALUE * len(names) if starts is None else as_count("starts", starts, 1)

    def values(box: Floats) -> Floats:
        return np.asarray(np.clip(low + box * (high - low), low, high))

    def named(numbers: Floats) -> dict[str, float]:
        return dict(zip(names, numbers.tolist(), strict=True))

    def candidate(box: Floats) -> Candidate:
        if not isinstance(cell := design(**named(values(box))), Cell):
            raise TypeError(f"design must return a Cell, not {type(cell).__name__}")
        return Candidate(cell, **limits)

    def partner_at(box: Floats, cell: Cell) -> Cell:
        return partner_cell(cell, partner(**named(values(box))) if callable(partner) else partner)

    goal = Goal(maximise, gap, bands, min_valley_chern, Model(model, tolerance, order), seed)
    problem, anchor = Problem(names, values, candidate, partner_at, goal), roomy_point(candidate, len(names))
    if error := why_no_room(candidate, anchor):
        raise error
    if maximise == "guided":
        partner_at(anchor, candidate(anchor).cell)
    climbed = [each for start in range(count) if (each := climb_from(problem, start, anchor))]
    ends = [End(each.end.box, each.end.gap, each.end.objective, each.end.miss) for each in climbed]
    found = conclude(problem, ends, anchor)
    return Optimum(
        values=named(values(found.box)),
        objective=found.objective,
        cell=candidate(found.box).cell,
        gap=found.gaps[found.gap],
        gaps=found.gaps,
        guided=found.guided,
        reached=found.reached,
        limited_by=found.limited_by,
        error_cost=named(found.error_costs),
        climbs=tuple(
            Climb(named(values(end.box)), end.gap, end.objective, tuple(each.history))
            for end, each in zip(ends, climbed, strict=True)
        ),
    )


def _as_bounds(free: Mapping[str, tuple[float, float]]) -> Floats:
    if not isinstance(free, Mapping) or not free:
        raise InputError("free", 'must give some value its two ends, such as {"radius": (0.1, 0.4)}')
    for name, ends in free.items():
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            raise InputError(f"free.{name}", "must be two numbers, (min, max)") from None
        if not -math.inf < low < high < math.inf:
            raise InputError(f"free.{name}", f"must have a finite min below its max, not ({low:g}, {high:g})")
    return np.array(list(free.values()), float).T
