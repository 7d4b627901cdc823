"""The modes of one interface between two half crystals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import InputError, as_count, as_numbers, as_point_grid
from .._gaps.gaps import Gaps
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._summary import counted
from .._types import Complexes, Floats
from .coverage import Range
from .guide import Guide, Pair, solve
from .guided import GuidedRange, widest
from .phases import along_curves, folded
from .shared_gap import shared_gap

DEFAULT_POINTS = 49

_STOP_BAND = (
    "gap {gap} was chosen by default, but the main mode of this guide may lie in the stop band under band 1, "
    "up to {top:frequency}: ask for gap 0"
)


@dataclass(frozen=True, eq=False)
class Interface:
    """On side 0 the rows j ≥ 0 are the cell's, and those below the partner's; side 1 is the reverse.

    Arrays of modes have the shape (side, phase, mode). They rise along the last axis, and are padded with NaN. A side
    that cannot be made is NaN throughout, and `reasons` says why.
    """

    cell: Cell
    partner: Cell
    between: tuple[Cell, ...]
    gap: int
    """The number of the cell's gap."""
    window: tuple[float, float]
    """The range of Ω that lies in that gap, and in one of the partner's."""
    phases: Floats
    omega: Floats
    velocity: Floats
    """Along the interface: |α₁| ∂Ω/∂phase, in units of the wave speed."""
    decay: Floats
    """The slower of the two crystals' factors in amplitude from one row to the next."""
    branch: Floats
    """A whole number that the modes of one curve share."""
    guided_share: Floats
    """For each side: the share of the window with at least one forward mode."""
    single_mode_share: Floats
    """The share with exactly one."""
    single_mode_ranges: tuple[list[Range], ...]
    """For each side: the unbroken ranges of Ω that make up that share."""
    guided: GuidedRange
    """The widest of those."""
    clearance: Floats
    """For each side: the least distance between two surfaces that are not both in one half crystal."""
    reasons: tuple[str, ...]
    accuracy: Accuracy
    model: ScattererModel
    _guide: Guide | None = field(repr=False)

    def __repr__(self) -> str:
        (low, high), size = self.window, counted(len(self.phases), "phase")
        lines = [f"<Interface in gap {self.gap}, Ω = {low:.6g} to {high:.6g}, at {size}; {self.accuracy}>"]
        for side, reason in enumerate(self.reasons):
            shares = (
                f"guides over {self.guided_share[side]:.1%} of it, one mode over {self.single_mode_share[side]:.1%}"
            )
            if ranges := self.single_mode_ranges[side]:
                shares += ", unbroken from Ω = {:.6g} to {:.6g}".format(*max(ranges, key=lambda own: own[1] - own[0]))
            lines.append(f"  side {side}: {reason or shares.replace('%', ' %')}")
        return "\n".join(lines)

    def field(self, points: ArrayLike, phase: float, side: int = 0) -> Complexes:
        """φ of each mode at any one phase, rising, at points of shape (…, 2). Shape (mode, …).

        ∫b|φ|² = 1 over one period of the interface, as in `Modes`. It is NaN in inclusions that no field enters.
        """
        if as_count("side", side, 0) >= len(self.reasons):
            raise InputError("side", "must be 0" + (", since there are rows between" if self.between else " or 1"))
        if self._guide is None or self.reasons[side]:
            raise InputError("side", f"{side} cannot be made: {self.reasons[side]}")
        if np.ndim(phase):
            raise InputError("phase", "must be one number")
        (own,), (reverse,) = folded(as_numbers("phase", phase))
        values = self._guide.fields(float(own), side, as_point_grid(points))
        return (values.conj() if reverse else values).reshape(len(values), *np.shape(points)[:-1])


def interface(
    cell: Cell,
    partner: Partner = None,
    *,
    gap: int | None = None,
    between: Sequence[Partner] = (),
    phases: ArrayLike | None = None,
    points: int = DEFAULT_POINTS,
    gaps: Gaps | None = None,
    partner_gaps: Gaps | None = None,
    min_clearance: float = 0.0,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Interface:
    """Every mode between a half crystal of the cell and one of `partner`, in a gap of both, each confirmed by a count.

    `partner` is a mask or another cell, and by default the `opposite_cell`. `gap` is a gap of the cell, and by default
    the widest that both share among six bands; 0 is the stop band under band 1. `between` has further rows, from j = −1
    downwards, each given as a partner is; there is then only side 0. `phases` are values of κ·α₁, and by default
    `points` of them from 0 to π, which follow the curves; the shares and ranges do not depend on them. The other
    options are those of `guided_range`.

    Raises `InputError` if the crystals share no gap, and `SolverError` if a mode cannot be confirmed.
    """
    chosen, other, points = Model(model, tolerance, order), partner_cell(cell, partner), as_count("points", points, 2)
    given = None if phases is None else as_numbers("phases", phases)
    pair = Pair.of(cell, other, _rows_between(cell, between), min_clearance, chosen)
    shared = shared_gap(cell, other, gap, chosen, (gaps, partner_gaps))
    guide = solve(pair, shared, chosen) if pair.sides else None
    pieces = [piece for own in guide.pieces.values() for piece in own] if guide else []
    angles = along_curves(pieces, points) if given is None else given

    sides, accuracy = len(pair.faults), guide.accuracy if guide else shared.accuracy
    if gap is None and pair.between and shared.stop_below > 0:
        accuracy = accuracy.warned(Diagnostic("stop_band", _STOP_BAND, gap=shared.number, top=shared.stop_below))
    omega, velocity, decay, branch = _tabulated(guide, angles, sides)
    covered = {side: guide.coverage(side) for side in pair.sides if guide}
    shares = np.full((2, sides), math.nan)
    for side, own in covered.items():
        shares[:, side] = [sum(high - low for low, high in ranges) for ranges in (own.guided, own.single)]
    guided_share, single_mode_share = np.minimum(shares / (shared.upper - shared.lower), 1.0)
    return Interface(
        cell=cell,
        partner=other,
        between=pair.between,
        gap=shared.number,
        window=(shared.lower, shared.upper),
        phases=angles,
        omega=omega,
        velocity=velocity,
        decay=decay,
        branch=branch,
        guided_share=guided_share,
        single_mode_share=single_mode_share,
        single_mode_ranges=tuple(covered[side].single if side in covered else [] for side in range(sides)),
        guided=widest({side: own.single for side, own in covered.items()}, pair.faults, accuracy, tolerance),
        clearance=np.array([each.clearance for each in pair.meetings[:sides]]),
        reasons=tuple(pair.faults),
        accuracy=accuracy,
        model=model,
        _guide=guide,
    )


def _rows_between(cell: Cell, between: Sequence[Partner]) -> list[Cell]:
    if isinstance(between, str | Cell) or not isinstance(between, Sequence):
        raise InputError("between", 'must be a list with a mask or a cell for each row, such as ["V"]')
    rows = []
    for place, row in enumerate(between):
        try:
            rows.append(partner_cell(cell, row))
        except InputError as error:
            raise type(error)(f"between[{place}]", error.cause) from None
    return rows


def _tabulated(guide: Guide | None, phases: Floats, sides: int) -> Floats:
    """Ω, velocity, decay and branch. Shape (4, side, phase, mode)."""
    if guide is None:
        return np.empty((4, sides, len(phases), 0))
    own, reverse = folded(phases)
    columns, length = guide.columns(own.tolist()), guide.junction.rows.length
    places = [
        (side, place, number, mode)
        for side in guide.pieces
        for place, column in enumerate(columns)
        for number, mode in enumerate(column.modes(side))
    ]
    table = np.full((4, sides, len(phases), max((number + 1 for _, _, number, _ in places), default=0)), math.nan)
    branches = {side: guide.branches(side) for side in guide.pieces}
    for (side, place, number, mode), decay in zip(places, guide.decays([mode for *_, mode in places]), strict=True):
        velocity = -mode.velocity if reverse[place] else mode.velocity
        table[:, side, place, number] = mode.omega / length, velocity, decay, branches[side][mode]
    return table
