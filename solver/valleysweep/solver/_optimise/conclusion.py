"""From the ends of the starts to one optimum: the best climb on, and the winner is solved again as a plain design."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError, SolverError
from .._gaps.gaps import Gaps, gaps
from .._geometry.meeting import interface_clearance
from .._geometry.partners import same_geometry
from .._interface.guided import GuidedRange
from .._model import Model
from .._types import Floats
from .climb import Climbed, centre_allowance, climb_finely, rough_model
from .edges import true_edges
from .measure import Measure, measure, rank
from .problem import Candidate, Problem
from .room import OWN_CLEARANCE, slack_of

# An end whose objective is within this share of another's has reached the same optimum, or one as good.
AS_GOOD = 0.01
# So many of the best ends climb on, if they lie this far apart in the box.
_FINALISTS, _APART = 3, 0.05
# The error whose cost is given, as a share of each value's range.
ERROR_SHARE = 0.01
# An optimum often lies where a break in the guided range all but closes. A rough solve that differs from it by more
# than this share has taken the break for none.
_BRIDGED = 0.05
# A bound or a limit has been reached when it is this near: in the unit box, or on a cell of unit area.
_REACHED = 1e-4
_VALLEY_REACHED = 3e-3
_VANISHING = 1e-3


@dataclass(frozen=True, eq=False)
class End:
    """Where a start ended. `objective` and `miss` are those of `Measure`."""

    box: Floats
    gap: int
    objective: float
    miss: float


@dataclass(frozen=True, eq=False)
class Conclusion:
    box: Floats
    gap: int
    objective: float
    gaps: Gaps
    """Of the plain design. Its accuracy has every warning."""
    guided: GuidedRange | None
    reached: int
    limited_by: tuple[str, ...]
    error_steps: Floats
    error_costs: Floats
    error_shifts: Floats


def conclude(problem: Problem, ends: Sequence[End], anchor: Floats) -> Conclusion:
    """Raises `InputError` if no start met the demands, and `SolverError` if none ended at all."""
    goal, loosely = problem.goal, centre_allowance(rough_model(problem.goal))
    if not ends:
        raise SolverError("no climb could confirm its bands; raise min_clearance, or narrow the free values")
    ends = sorted(ends, key=lambda end: rank(_weighted(problem, end), end.miss, loosely), reverse=True)
    best = _finish(problem, ends, anchor, loosely)
    end, candidate = best.end, problem.candidate(best.end.box)
    _refuse_unmet(problem, end, candidate)

    found = gaps(candidate.cell, goal.count, **goal.model.keywords)
    objective, guided = found[end.gap].width if goal.maximise == "width" else found[end.gap].relative, end.guided
    if goal.maximise == "guided":
        objective = guided.relative if guided else 0.0
    warnings = [guided.accuracy.warning if guided else "", *_doubts(problem, best, found, objective, len(ends))]
    # The ends are rough, so they are measured against the best of their own kind too.
    mark = (1 - AS_GOOD) * min(objective * problem.weight(end.box), _weighted(problem, ends[0]))
    reached = [each for each in ends if _weighted(problem, each) >= mark > 0 and each.miss <= loosely]
    errors = _errors(problem, end) if objective else np.full((3, len(end.box)), np.nan)
    return Conclusion(
        end.box,
        end.gap,
        objective,
        replace(found, accuracy=found.accuracy.warned(*warnings)),
        guided,
        max(len(reached), int(objective > 0)),
        _limits_reached(problem, end, candidate, guided) if objective else (),
        *errors,
    )


def _weighted(problem: Problem, end: End | Measure) -> float:
    return end.objective * problem.weight(end.box)


def _finish(problem: Problem, ends: list[End], anchor: Floats, allowance: float) -> Climbed:
    """The best end climbs on at the full tolerance, and so do any others that may then beat it. `ends` are in order."""
    # A guided range is costly to finish, so a rival must promise more than was reached, and not just as much.
    rivalry = 1 + AS_GOOD if problem.goal.maximise == "guided" else 1 - AS_GOOD
    chosen, best = ends[:1], climb_finely(problem, ends[0].box, ends[0].gap, anchor)

    def standing(climbed: Climbed) -> tuple[int, float]:
        return rank(_weighted(problem, climbed.end), climbed.end.miss, _centred_within(problem))

    for end in ends[1:]:
        promise = rank(_weighted(problem, end) / rivalry, end.miss, allowance)
        is_new = all(end.gap != other.gap or np.abs(end.box - other.box).max() > _APART for other in chosen)
        if end.objective > 0 and promise > standing(best) and is_new and len(chosen) < _FINALISTS:
            chosen.append(end)
            best = max(best, climb_finely(problem, end.box, end.gap, anchor), key=standing)
    return best


def _centred_within(problem: Problem) -> float:
    """A guided range has kinks, on which a climb may end a little off centre. That is worth no more than a warning."""
    goal = problem.goal
    return centre_allowance(rough_model(goal) if goal.maximise == "guided" else goal.model)


def _refuse_unmet(problem: Problem, end: Measure, candidate: Candidate) -> None:
    what = f"the guided range in gap {end.gap}" if problem.goal.maximise == "guided" else f"gap {end.gap}"
    if end.objective > 0 and abs(end.off_centre) > _centred_within(problem):
        nearest = f"{100 * abs(math.expm1(end.off_centre)):.3g} % too {'high' if end.off_centre > 0 else 'low'}"
        raise InputError("centre", f"no start could meet the centre: at the nearest, the middle of {what} is {nearest}")
    if end.objective > 0 and end.valley_shortfall > 0:
        most = (problem.goal.min_valley_chern or 0) - end.valley_shortfall
        raise InputError("min_valley_chern", f"no start could meet min_valley_chern: the nearest has {most:.3g}")


def _doubts(problem: Problem, best: Climbed, found: Gaps, objective: float, starts: int) -> list[str]:
    goal, end = problem.goal, best.end
    if found[end.gap].state != "open":
        which = f"gap {goal.gap} never opened" if goal.gap else f"no gap among {goal.count} bands opened"
        return [f"{which}, from {starts} starts", best.failure]
    if not objective:
        return [f"no start found a design that guides exactly one mode, though gap {end.gap} opens"]
    off_centre = abs(end.off_centre) > centre_allowance(goal.model)
    relative = objective if goal.maximise == "guided" else found[end.gap].relative
    misses = abs(math.expm1(-end.off_centre)) > relative / 2
    return [
        best.failure and f"{best.failure}, so a better design may lie close by",
        f"the middle lies {100 * abs(math.expm1(end.off_centre)):.2g} % from the centre" if off_centre else "",
        f"the range is only {100 * relative:.2g} % wide, and the centre lies outside it" if misses else "",
    ]


def _limits_reached(
    problem: Problem, end: Measure, candidate: Candidate, guided: GuidedRange | None
) -> tuple[str, ...]:
    lowest, highest = (problem.values(np.full(len(end.box), place)) for place in (0.0, 1.0))
    pinned = {name for name, low, high in zip(problem.names, lowest, highest, strict=True) if low == high}
    found = [
        f"{name} at its {'max' if place > 0.5 else 'min'}"
        for name, place in zip(problem.names, end.box, strict=True)
        if min(place, 1 - place) < _REACHED and name not in pinned
    ]
    slack, cell = slack_of(candidate), candidate.cell
    if slack.clearance < _REACHED:
        own = f"surfaces {OWN_CLEARANCE:.0%} of their radii apart, since no min_clearance is given"
        found.append("min_clearance" if candidate.min_clearance else own)
    if candidate.min_radius and slack.radius < _REACHED:
        found.append("min_radius")
    if not candidate.min_radius and slack.radius < _VANISHING:
        found.append("a radius that all but vanishes, since no min_radius is given")
    if guided and not same_geometry(cell, partner := problem.partner(end.box, cell)):
        across = interface_clearance(*(cell, partner)[:: -1 if guided.side else 1])
        if across - candidate.min_clearance < _REACHED * math.sqrt(cell.lattice.area):
            found.append("min_clearance across the interface")
    if problem.goal.min_valley_chern and end.valley_shortfall > -_VALLEY_REACHED:
        found.append("min_valley_chern")
    return tuple(found)


def _errors(problem: Problem, end: Measure) -> Floats:
    """For each value: a small error; the most that it takes off the objective; and the most that it moves the middle.

    An error may break a limit, but stays in the box, outside which there may be no design. Half of min_clearance is
    kept, so that a side of an interface that all but collides stays ruled out.
    """
    speed, weight = problem.candidate(end.box).wave_speed, problem.weight(end.box)

    def relaxed(box: Floats) -> Candidate:
        """The centre is one frequency in every host, so that `off_centre` shows how the middle frequency moves."""
        own = problem.candidate(box)
        return replace(own, min_clearance=own.min_clearance / 2, centre=speed / own.wave_speed)

    unlimited = replace(problem, candidate=relaxed, goal=replace(problem.goal, min_valley_chern=None))
    model = _model_for_errors(problem, end)
    here, errors = measure(unlimited, end.box, end.gap, model), np.full((3, len(end.box)), np.nan)
    if end.guided and abs(here.objective / end.objective - 1) > _BRIDGED:
        here = replace(end, off_centre=math.log(end.guided.middle))
    for value, along in enumerate(ERROR_SHARE * np.eye(len(end.box))):
        for box in (box for box in (end.box - along, end.box + along) if 0 <= box[value] <= 1):
            with contextlib.suppress(InputError, SolverError):
                there = measure(unlimited, box, end.gap, model)
                step = abs(problem.values(box)[value] - problem.values(end.box)[value])
                cost = max(here.objective - max(there.objective, 0) * (problem.weight(box) / weight), 0)
                shift = abs(there.off_centre - here.off_centre)
                errors[:, value] = np.fmax(errors[:, value], (step, cost, shift))
    return errors


def _model_for_errors(problem: Problem, end: Measure) -> Model:
    """A small difference needs one order on both sides, but not a high one. That matters for an interface."""
    model, rough = problem.goal.model, rough_model(problem.goal)
    if problem.goal.maximise != "guided" or model.name != "multipole" or model.order is not None:
        return model
    return replace(rough, order=true_edges(problem.candidate(end.box).cell, end.gap, rough).accuracy.order)
