"""Chooses the optimum from the results of the starts: refines the best, and finds its limits and sensitivities."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError
from .._gaps.gaps import Gaps, gaps
from .._geometry.partners import same_geometry
from .._interface.guided import GuidedRange
from .._model import Model
from .._types import Floats
from .edges import true_edges
from .evaluation import Evaluation, evaluate, rank
from .feasible_set import DEFAULT_CLEARANCE, Candidate
from .problem import DesignProblem, centre_allowance
from .runs import Run, refine

# A start whose objective is within this share of another's has reached the same optimum, or one as good.
AS_GOOD = 0.01
# At most this many starts are refined, and only if they ended this far apart in the box.
_MOST_REFINED, _APART = 3, 0.05
# The error whose cost is given, as a share of each value's range.
ERROR_SHARE = 0.01
# An optimum often lies where a break in the guided range almost closes. A rough solve that differs from the optimum by
# more than this share has missed the break.
_MISSED_BREAK = 0.05
# A bound or a limit has been reached when it is this near: in the unit box, or on a cell of unit area.
_REACHED = 1e-4
_VALLEY_REACHED = 3e-3
_VANISHING = 1e-3


class StartResult(NamedTuple):
    """Where a start ended. `objective` and `miss` are those of `Evaluation`."""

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
    """The gaps of the optimum, as `gaps` gives them."""
    warning: str
    """The warnings about the guided range and the optimisation itself."""
    guided: GuidedRange | None
    reached: int
    limited_by: tuple[str, ...]
    error_steps: Floats
    error_costs: Floats
    error_shifts: Floats


def conclude(problem: DesignProblem, ends: Sequence[StartResult]) -> Conclusion:
    """Raises `InputError` if no start met the constraints, and `SolverError` if every start failed."""
    goal, loosely = problem.goal, problem.goal.rough_allowance
    if not ends:
        raise SolverError("no start could confirm its bands; raise min_clearance, or narrow the free values")
    ends = sorted(ends, key=lambda end: rank(_weighted(problem, end), end.miss, loosely), reverse=True)
    best = _refine_best(problem, ends, loosely)
    end, candidate = best.end, problem.candidate(best.end.box)
    _refuse_unmet(problem, end, candidate)

    found = gaps(candidate.cell, goal.count, **goal.model.keywords)
    objective, guided = found[end.gap].width if goal.maximise == "width" else found[end.gap].relative, end.guided
    if goal.maximise == "guided":
        objective = guided.relative if guided else 0.0
    warnings = [guided.accuracy.warning if guided else "", *_warnings(problem, best, found, objective, len(ends))]
    # The starts' objectives are rough, so they are also compared with the best rough one.
    mark = (1 - AS_GOOD) * min(objective * problem.weight(end.box), _weighted(problem, ends[0]))
    reached = [each for each in ends if _weighted(problem, each) >= mark > 0 and each.miss <= loosely]
    errors = _errors(problem, end) if objective else np.full((3, len(end.box)), np.nan)
    return Conclusion(
        end.box,
        end.gap,
        objective,
        found,
        Diagnostic.joined(warnings),
        guided,
        max(len(reached), int(objective > 0)),
        _limits_reached(problem, end, candidate, guided) if objective else (),
        *errors,
    )


def _weighted(problem: DesignProblem, end: StartResult | Evaluation) -> float:
    return end.objective * problem.weight(end.box)


def _refine_best(problem: DesignProblem, ends: list[StartResult], allowance: float) -> Run:
    """Refine the best start at the full tolerance, and any others that may then beat it. `ends` are best first."""
    # A guided range is costly to refine, so another start must look better than the best, and not merely as good.
    rivalry = 1 + AS_GOOD if problem.goal.maximise == "guided" else 1 - AS_GOOD
    chosen, best = ends[:1], refine(problem, ends[0].box, ends[0].gap)

    def rank_of(run: Run) -> tuple[int, float]:
        return rank(_weighted(problem, run.end), run.end.miss, _centred_within(problem))

    for end in ends[1:]:
        promise = rank(_weighted(problem, end) / rivalry, end.miss, allowance)
        is_new = all(end.gap != other.gap or np.abs(end.box - other.box).max() > _APART for other in chosen)
        if end.objective > 0 and promise > rank_of(best) and is_new and len(chosen) < _MOST_REFINED:
            chosen.append(end)
            best = max(best, refine(problem, end.box, end.gap), key=rank_of)
    return best


def _centred_within(problem: DesignProblem) -> float:
    """A run may end slightly off centre on a kink of a guided range, which deserves a warning but no error."""
    goal = problem.goal
    return centre_allowance(goal.rough_model if goal.maximise == "guided" else goal.model)


def _refuse_unmet(problem: DesignProblem, end: Evaluation, candidate: Candidate) -> None:
    what = f"the guided range in gap {end.gap}" if problem.goal.maximise == "guided" else f"gap {end.gap}"
    if end.objective > 0 and abs(end.off_centre) > _centred_within(problem):
        nearest = f"{100 * abs(math.expm1(end.off_centre)):.3g} % too {'high' if end.off_centre > 0 else 'low'}"
        raise InputError("centre", f"no start could meet the centre: at the nearest, the middle of {what} is {nearest}")
    if end.objective > 0 and end.valley_shortfall > 0:
        most = (problem.goal.min_valley_chern or 0) - end.valley_shortfall
        raise InputError("min_valley_chern", f"no start could meet min_valley_chern: the nearest has {most:.3g}")


def _warnings(problem: DesignProblem, best: Run, found: Gaps, objective: float, starts: int) -> list[str]:
    goal, end = problem.goal, best.end
    if found[end.gap].state != "open":
        which = "gap {gap} never opened" if goal.gap else "no gap among {bands} bands opened"
        counts = {"gap": goal.gap, "bands": goal.count, "starts": starts}
        return [Diagnostic("never_opened", which + ", from {starts} starts", **counts), best.failure]
    if not objective:
        template = "no start found a design that guides exactly one mode, though gap {gap} opens"
        return [Diagnostic("never_guided", template, gap=end.gap)]
    warnings: list[str] = []
    if best.failure:
        warnings.append(Diagnostic("stopped_early", "{cause}, so a better design may lie close by", cause=best.failure))
    if abs(end.off_centre) > centre_allowance(goal.model):
        template = "the middle lies {percent:.2g} % from the centre"
        warnings.append(Diagnostic("off_centre", template, percent=100 * abs(math.expm1(end.off_centre))))
    relative = objective if goal.maximise == "guided" else found[end.gap].relative
    if abs(math.expm1(-end.off_centre)) > relative / 2:
        template = "the range is only {percent:.2g} % wide, and the centre lies outside it"
        warnings.append(Diagnostic("centre_outside", template, percent=100 * relative))
    return warnings


def _limits_reached(
    problem: DesignProblem, end: Evaluation, candidate: Candidate, guided: GuidedRange | None
) -> tuple[str, ...]:
    lowest, highest = (problem.values(np.full(len(end.box), place)) for place in (0.0, 1.0))
    pinned = {name for name, low, high in zip(problem.names, lowest, highest, strict=True) if low == high}
    found = [
        Diagnostic("bound", "{name} at its {end}", name=name, end="max" if place > 0.5 else "min")
        for name, place in zip(problem.names, end.box, strict=True)
        if min(place, 1 - place) < _REACHED and name not in pinned
    ]
    (spare_clearance, spare_radius, spare_distance), cell = candidate.slack, candidate.cell
    if spare_clearance < _REACHED and candidate.min_clearance:
        found.append(Diagnostic("min_clearance", "min_clearance"))
    elif spare_clearance < _REACHED:
        template = "surfaces {share:.0%} of their radii apart, since no min_clearance is given"
        found.append(Diagnostic("default_clearance", template, share=DEFAULT_CLEARANCE))
    if spare_distance < _REACHED:
        found.append(
            Diagnostic("crowding", "the crowding that the multipole method allows, which is no limit of the crystal")
        )
    if candidate.min_radius and spare_radius < _REACHED:
        found.append(Diagnostic("min_radius", "min_radius"))
    if not candidate.min_radius and spare_radius < _VANISHING:
        found.append(Diagnostic("vanishing_radius", "a radius that all but vanishes, since no min_radius is given"))
    if guided and not same_geometry(cell, problem.partner(end.box, cell)):
        across = problem.clearance_across(end.box, cell, guided.side or 0)
        if across - candidate.min_clearance < _REACHED * math.sqrt(cell.lattice.area):
            found.append(Diagnostic("interface_clearance", "min_clearance across the interface"))
    if problem.goal.min_valley_chern and end.valley_shortfall > -_VALLEY_REACHED:
        found.append(Diagnostic("min_valley_chern", "min_valley_chern"))
    return tuple(found)


def _errors(problem: DesignProblem, end: Evaluation) -> Floats:
    """The sensitivity to each value: a small error, the objective that it loses, and the shift of the middle.

    An error may break a limit, but stays in the box, outside which there may be no design. Half of min_clearance is
    kept, so that a side of an interface whose inclusions almost touch stays ruled out.
    """
    speed, weight = problem.candidate(end.box).wave_speed, problem.weight(end.box)

    def relaxed(box: Floats) -> Candidate:
        """The centre is one frequency in every host, so that `off_centre` shows how the middle frequency moves."""
        own = problem.candidate(box)
        return replace(own, min_clearance=own.min_clearance / 2, centre=speed / own.wave_speed)

    unlimited = replace(problem, candidate=relaxed, goal=replace(problem.goal, min_valley_chern=None))
    model = _model_for_errors(problem, end)
    here, errors = evaluate(unlimited, end.box, end.gap, model), np.full((3, len(end.box)), np.nan)
    if end.guided and abs(here.objective / end.objective - 1) > _MISSED_BREAK:
        here = replace(end, off_centre=math.log(end.guided.middle))
    for value, along in enumerate(ERROR_SHARE * np.eye(len(end.box))):
        for box in (box for box in (end.box - along, end.box + along) if 0 <= box[value] <= 1):
            with contextlib.suppress(InputError, SolverError):
                there = evaluate(unlimited, box, end.gap, model)
                step = abs(problem.values(box)[value] - problem.values(end.box)[value])
                cost = max(here.objective - max(there.objective, 0) * (problem.weight(box) / weight), 0)
                shift = abs(there.off_centre - here.off_centre)
                errors[:, value] = np.fmax(errors[:, value], (step, cost, shift))
    return errors


def _model_for_errors(problem: DesignProblem, end: Evaluation) -> Model:
    """A small difference needs one order on both sides, but not a high one. That matters for an interface."""
    model, rough = problem.goal.model, problem.goal.rough_model
    if problem.goal.maximise != "guided" or model.name != "multipole" or model.order is not None:
        return model
    return replace(rough, order=true_edges(problem.candidate(end.box).cell, end.gap, rough).accuracy.order)
