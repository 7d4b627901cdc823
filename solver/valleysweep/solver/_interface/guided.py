"""The guided range: the widest unbroken range of frequencies in which an interface has exactly one forward mode."""

import math
from dataclasses import dataclass, replace

from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._gaps.gaps import Gaps
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .coverage import Range
from .guide import Guide, Pair, solve
from .shared_gap import NoSharedGapError, shared_gap


@dataclass(frozen=True)
class GuidedRange:
    """With no such range, the edges are NaN, `side` is None, and `reason` says why."""

    lower: float
    upper: float
    side: int | None
    accuracy: Accuracy
    reason: str = ""
    solved: bool = True
    """False if there was nothing to solve: the crystals share no gap, or neither side can be made."""
    turning_phases: tuple[float, float] = (math.nan, math.nan)
    """Where a branch turns at the lower end, and at the upper. NaN for an end that is the gap's own."""

    def __repr__(self) -> str:
        if self.side is None:
            return f"<GuidedRange: none; {self.reason}>"
        where = f"Ω = {self.lower:.6g} to {self.upper:.6g}, {100 * self.relative:.3g} % wide, on side {self.side}"
        return f"<GuidedRange: {where}; {self.accuracy}>"

    @property
    def width(self) -> float:
        """Exactly 0 if there is none."""
        return 0.0 if self.side is None else self.upper - self.lower

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def relative(self) -> float:
        """The width over the frequency in its middle."""
        return 0.0 if self.side is None else self.width / self.middle


def widest(ranges: dict[int, list[Range]], faults: list[str], accuracy: Accuracy, tolerance: float) -> GuidedRange:
    """Among each side's single-mode ranges. Of those that are equally wide within the tolerance, it is the first."""
    every = [GuidedRange(low, high, side, accuracy) for side, own in ranges.items() for low, high in own]
    if every:
        most = max(each.width for each in every)
        return next(each for each in every if each.width >= most - min(tolerance * each.upper, 1e-3 * most))
    template = "on side {side}, {cause}"
    reasons = [
        Diagnostic("side_impossible", template, side=at, cause=fault) for at, fault in enumerate(faults) if fault
    ]
    reasons += [Diagnostic("no_single_mode", "no frequency has exactly one forward mode")] if ranges else []
    return GuidedRange(math.nan, math.nan, None, accuracy, Diagnostic.joined(reasons), solved=bool(ranges))


def guided_range(
    cell: Cell,
    partner: Partner = None,
    *,
    gap: int | None = None,
    gaps: Gaps | None = None,
    partner_gaps: Gaps | None = None,
    min_clearance: float = 0.0,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> GuidedRange:
    """What `interface(…).guided` gives, at less cost: the widest single-mode range, on the better side.

    `gaps` and `partner_gaps` save solving the two crystals again, and must come from the same model and tolerance. A
    partner that is the cell's image needs none. Crystals that share no gap guide nothing, which is no error here.
    """
    chosen, other = Model(model, tolerance, order), partner_cell(cell, partner)
    pair = Pair.of(cell, other, (), min_clearance, chosen)
    try:
        shared = shared_gap(cell, other, gap, chosen, (gaps, partner_gaps))
    except NoSharedGapError as error:
        return GuidedRange(math.nan, math.nan, None, error.accuracy, error.cause, solved=False)
    if not pair.sides:
        return widest({}, pair.faults, shared.accuracy, tolerance)
    guide = solve(pair, shared, chosen, ranges_only=True)
    found = widest({side: guide.coverage(side).single for side in pair.sides}, pair.faults, guide.accuracy, tolerance)
    if found.side is None:
        return found
    lower, upper = (_turning_phase(guide, found.side, end) for end in (found.lower, found.upper))
    return replace(found, turning_phases=(lower, upper))


def _turning_phase(guide: Guide, side: int, omega: float) -> float:
    scaled, window = omega * guide.junction.rows.length, guide.window
    if math.isclose(scaled, window.low) or math.isclose(scaled, window.high):
        return math.nan
    ends = (end for piece in guide.pieces[side] for end in zip(piece.omega, piece.phases, strict=True))
    return min(ends, key=lambda end: abs(end[0] - scaled))[1]
