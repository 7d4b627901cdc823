"""The public form of the optimiser, for a design that is a Python function."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._convergence import Accuracy
from .._errors import InputError, as_count, as_positive, as_reals
from .._gaps.gaps import Gap, Gaps
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._interface.guided import GuidedRange
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._types import Floats
from .feasible_set import Candidate, FeasibleSet
from .problem import Goal, Objective
from .stages import Optimiser


@dataclass(frozen=True, eq=False)
class Climb:
    """One optimisation run, from one starting point.

    Its numbers are rough: Ω has a tolerance of 1e-3, or of 1e-2 for a guided range.

    Attributes
    ----------
    values
        The free values at which the run ended.
    gap
        The number of the gap that it widened, counted from 1.
    objective
        The objective at its end. It is negative if the bands still overlap.
    history
        The objective after each step.
    """

    values: dict[str, float]
    gap: int
    objective: float
    history: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best design that `optimise` found. The search is local, so a better one may still lie within the bounds.

    Attributes
    ----------
    values
        The free values, by name.
    objective
        What was maximised. A width is in the cell's own Ω, in radians per length, and the others are ratios. It is 0
        if the gap never opened or never guided, and `accuracy.warning` then says so.
    cell
        The unit cell with these values.
    gap
        The gap that was widened.
    gaps
        All the cell's gaps, at the full tolerance.
    guided
        The single-mode range of the interface, if that was the objective.
    reached
        How many starts ended within 1 % of the objective.
    limited_by
        The active bounds and constraints, such as "radius at its max". Each is a `Diagnostic`.
    error_cost
        For each free value, the most that the objective loses if the value is wrong by 1 % of its range.
    climbs
        The optimisation run from each start.
    """

    values: dict[str, float]
    objective: float
    cell: Cell
    gap: Gap
    gaps: Gaps
    guided: GuidedRange | None
    reached: int
    limited_by: tuple[str, ...]
    error_cost: dict[str, float]
    climbs: tuple[Climb, ...]

    @property
    def accuracy(self) -> Accuracy:
        """The multipole order and estimated error of the gaps, with every warning of the optimisation."""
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
    """Find the design with the widest band gap, or with the widest single-mode range of an interface.

    It runs a gradient-based local optimisation from each of several starting points, and refines the best.

    Parameters
    ----------
    design
        A function that takes the free values as keywords and returns a `Cell`.
    free
        The bounds (min, max) of each free value, by name.
    gap
        The gap to widen: gap n lies above band n. By default it is the best among `bands`.
    bands
        How many bands to solve. By default 6, or as many as `gap` needs.
    maximise
        "relative" for the gap's width over its mid-gap frequency, "width" for its width, or "guided" for the
        single-mode bandwidth over its centre frequency. If `design` changes the host, widths are compared as
        frequencies, which are proportional to Ω times the host's wave speed.
    centre
        The Ω, in radians per length, at which the middle of the gap or of the guided range must lie.
    min_clearance
        The least distance between two inclusions' surfaces, in the cell's unit of length. By default it is 2 % of the
        sum of their radii.
    min_radius
        The least radius of an inclusion, in the same unit.
    min_valley_chern
        The least magnitude of the gap's valley Chern number.
    partner
        For "guided", the crystal across the interface: a mask, a cell, or a function of the same keywords as `design`.
        By default it is the opposite crystal.
    starts
        The number of starting points. By default there are 8 for each free value.
    seed
        The seed of the starting points.
    model
        "multipole" for the full T-matrix of each inclusion, or "point" for the point-scatterer approximation.
    tolerance
        The relative error in Ω that is aimed for at the optimum.
    order
        A fixed multipole order. By default it is chosen to meet `tolerance`.

    Returns
    -------
    Optimum
        The best design, its gaps, the constraints that limit it and its sensitivity to each value.

    Raises
    ------
    InputError
        If an argument is wrong, or no design meets the constraints. Its `field` names the constraint.
    SolverError
        If the bands could not be confirmed from any start.

    Examples
    --------
    >>> from valleysweep.solver import triangular
    >>> best = optimise(triangular, {"radius": (0.05, 0.45)}, gap=2, min_clearance=0.4)
    >>> round(best.values["radius"], 4), best.limited_by
    (0.3, ('min_clearance',))
    """
    names, (low, high) = tuple(free), _as_bounds(free)
    given = {"min_clearance": min_clearance, "min_radius": min_radius, "centre": centre}
    limits = {name: as_positive(name, value) for name, value in given.items() if value not in (None, 0)}
    count = Goal.default_starts(len(names)) if starts is None else as_count("starts", starts, 1)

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
    anchor = FeasibleSet(candidate).interior_point(len(names))
    optimiser = Optimiser(names, values, candidate, partner_at, goal, anchor)
    if error := optimiser.feasible.why_empty(anchor):
        raise error
    if maximise == "guided":
        partner_at(anchor, candidate(anchor).cell)
    runs = [run for start in range(count) if (run := optimiser.run_start(start))]
    found = optimiser.conclude((run.end.box, run.end.gap, run.end.objective, run.end.miss) for run in runs)
    return Optimum(
        values=named(values(found.box)),
        objective=found.objective,
        cell=candidate(found.box).cell,
        gap=found.gaps[found.gap],
        gaps=replace(found.gaps, accuracy=found.gaps.accuracy.warned(found.warning)),
        guided=found.guided,
        reached=found.reached,
        limited_by=found.limited_by,
        error_cost=named(found.error_costs),
        climbs=tuple(
            Climb(named(values(run.end.box)), run.end.gap, run.end.objective, tuple(run.history)) for run in runs
        ),
    )


def _as_bounds(free: Mapping[str, tuple[float, float]]) -> Floats:
    if not isinstance(free, Mapping) or not free:
        raise InputError("free", 'must give some value its two ends, such as {"radius": (0.1, 0.4)}')
    for name, ends in free.items():
        if (pair := as_reals(f"free.{name}", ends, "two numbers, (min, max)")).shape != (2,):
            raise InputError(f"free.{name}", "must be two numbers, (min, max)")
        low, high = pair
        if not -math.inf < low < high < math.inf:
            raise InputError(f"free.{name}", f"must have a finite min below its max, not ({low:g}, {high:g})")
    return np.array(list(free.values()), float).T
