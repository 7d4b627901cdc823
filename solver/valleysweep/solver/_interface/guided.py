"""The guided range: the widest continuous range of frequencies in which an interface has exactly one forward mode."""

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
from .guide import Pair, SolvedInterface, solve
from .shared_gap import NoSharedGapError, shared_gap


@dataclass(frozen=True)
class GuidedRange:
    """The widest continuous range of frequencies in which an interface has exactly one forward mode.

    Attributes
    ----------
    lower, upper
        The ends of the range, in radians per length. They are NaN if there is no such range.
    side
        0 if the cell lies above the partner, 1 for the reverse, and None if there is no such range.
    accuracy
        The multipole order, the estimated error and any warnings.
    reason
        Why there is no such range, or else an empty string.
    solved
        False if there was nothing to solve, because the crystals share no gap or neither side can be built.
    turning_phases
        The phases κ·α₁ of the turning points of the dispersion curves that set the lower and the upper end. Each is NaN
        if that end is an edge of the gap. Only `guided_range` fills them in.
    """

    lower: float
    upper: float
    side: int | None
    accuracy: Accuracy
    reason: str = ""
    solved: bool = True
    turning_phases: tuple[float, float] = (math.nan, math.nan)

    def __repr__(self) -> str:
        if self.side is None:
            return f"<GuidedRange: none; {self.reason}>"
        where = f"Ω = {self.lower:.6g} to {self.upper:.6g}, {100 * self.relative:.3g} % wide, on side {self.side}"
        return f"<GuidedRange: {where}; {self.accuracy}>"

    @property
    def width(self) -> float:
        """The single-mode bandwidth `upper` − `lower`, which is exactly 0 if there is no range."""
        return 0.0 if self.side is None else self.upper - self.lower

    @property
    def middle(self) -> float:
        """The centre frequency, which is NaN if there is no range."""
        return (self.lower + self.upper) / 2

    @property
    def relative(self) -> float:
        """The single-mode bandwidth divided by the centre frequency, which is 0 if there is no range."""
        return 0.0 if self.side is None else self.width / self.middle


def widest(ranges: dict[int, list[Range]], faults: list[str], accuracy: Accuracy, tolerance: float) -> GuidedRange:
    """The widest single-mode range on any side. If several are equally wide within the tolerance, it is the first."""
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
    """Find the widest range of frequencies in which an interface has exactly one forward mode.

    Both sides are tried: the cell above the partner, and the reverse. This costs less than `interface(…).guided`.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    partner
        The crystal on the other side of the interface: a mask for the same geometry, or another cell on the same
        lattice. The default is `opposite_cell(cell)`.
    gap
        The number of a gap of the cell, where 0 is the stop band below band 1. The default is the widest gap that both
        crystals share, among the cell's lowest six bands.
    gaps, partner_gaps
        The `Gaps` of the two crystals, if they are known already for the same model and tolerance.
    min_clearance
        The least distance allowed between surfaces across the interface, by default 0. A side with less is not solved.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    GuidedRange
        If the crystals share no gap, it is empty and has a `reason`; no error is raised.

    Raises
    ------
    SolverError
        If a mode cannot be confirmed by counting the modes below it.

    Examples
    --------
    >>> from valleysweep.solver import guided_range, hexagonal
    >>> found = guided_range(hexagonal("DNDNDN"), gap=1)
    >>> round(found.lower, 2), round(found.upper, 2)
    (4.48, 4.98)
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


def _turning_phase(guide: SolvedInterface, side: int, omega: float) -> float:
    scaled, window = omega * guide.junction.rows.length, guide.window
    if math.isclose(scaled, window.low) or math.isclose(scaled, window.high):
        return math.nan
    ends = (end for segment in guide.segments[side] for end in zip(segment.omega, segment.phases, strict=True))
    return min(ends, key=lambda end: abs(end[0] - scaled))[1]
