"""The guided range in each open gap of a design.

An interface runs along α₁, which a symmetry may turn, so the masks of one class are each solved by themselves.
"""

import math
from typing import Any

import numpy as np

from valleysweep.solver import Cell, Gaps, GuidedRange, InputError, SolverError, guided_range
from valleysweep.solver._inner import Model, partner_gaps_for, worst

from ..._designs import Partners
from ..._diagnostics import in_context
from ..._work.kind import Solved, Variable

VARIABLES = {
    "guided_lower": Variable(("gap",), "Ω at the bottom of the widest range with one forward mode; NaN if none"),
    "guided_upper": Variable(("gap",), "Ω at the top of that range; NaN if none"),
    "guided_relative": Variable(("gap",), "its width over its centre; 0 if none, and NaN if it could not be found"),
    "guided_side": Variable(("gap",), "the side of the interface that has it; NaN if none"),
    "guided_reason": Variable(("gap",), "why an open gap has no guided range", str),
    "partner": Variable((), "the mask of the crystal across the interface, if there is one", str),
}


def with_guiding(solved: Solved, design: int, cell: Cell, gaps: Gaps, partners: Partners, model: Model) -> Solved:
    """Where no interface could be tried, or one could not be solved, the design has a warning too."""
    opened = [gap.number for gap in gaps if gap.state == "open"]
    found, mask = dict[int, GuidedRange | InputError | SolverError](), ""
    try:
        partner = partners.of(design, cell)
        mask = partner.mask
        found |= _ranges(cell, partner, gaps, opened, partners.min_clearance(design), model)
    except (InputError, SolverError) as error:
        found |= dict.fromkeys(opened, error)

    values: dict[str, Any] = {
        f"guided_{name}": np.full(len(gaps.gaps), math.nan) for name in ("lower", "upper", "side")
    }
    values |= {"guided_relative": np.zeros(len(gaps.gaps)), "guided_reason": np.full(len(gaps.gaps), "", object)}
    accuracies, failures = [solved.accuracy], []
    for number, own in found.items():
        if isinstance(own, GuidedRange):
            accuracies.append(own.accuracy)
            known = {name: getattr(own, name) for name in ("lower", "upper", "relative", "side", "reason")}
        elif isinstance(own, InputError):
            known = {"reason": own.cause}
        else:
            known = {"relative": math.nan, "reason": own.cause}
            failures.append(in_context(f"the guided range in gap {number} could not be found: ", own.cause))
        for name, value in known.items():
            values[f"guided_{name}"][number - 1] = math.nan if value is None else value
    if found and not failures and not any(isinstance(own, GuidedRange) and own.solved for own in found.values()):
        failures.append(in_context("no interface could be solved: ", values["guided_reason"][opened[0] - 1]))
    return Solved({**solved.values, **values, "partner": mask}, worst(accuracies).warned(*failures))


def _ranges(
    cell: Cell, partner: Cell, gaps: Gaps, numbers: list[int], min_clearance: float, model: Model
) -> dict[int, GuidedRange | SolverError]:
    if not numbers:
        return {}
    known = {"gaps": gaps, "partner_gaps": partner_gaps_for(cell, partner, gaps, gaps[numbers[-1]].upper, model)}
    options: dict[str, Any] = {"min_clearance": min_clearance, **known, **model.keywords}
    found: dict[int, GuidedRange | SolverError] = {}
    for number in numbers:
        try:
            found[number] = guided_range(cell, partner, gap=number, **options)
        except SolverError as error:
            found[number] = error
    return found
