"""The modes of an interface between two semi-infinite crystals."""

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
from .guide import Pair, SolvedInterface, solve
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
    """The modes of an interface between two semi-infinite crystals, as returned by `interface`.

    The two crystals can be stacked in two ways, which are called *sides*. On side 0 the rows j ≥ 0 are the cell's and
    those below are the partner's; side 1 is the reverse. Arrays of modes have the shape (side, phase, mode), ascend in
    frequency along the last axis, and are padded with NaN. Frequencies are in radians per length.

    Attributes
    ----------
    cell, partner
        The unit cells of the two crystals.
    between
        The cells of any rows between the crystals, from j = −1 downwards.
    gap
        The number of the cell's gap. Gap 0 is the stop band below band 1.
    window
        The range of Ω that lies both in that gap and in a gap of the partner.
    phases
        The Bloch phases κ·α₁ along the interface, in radians. Shape (phase,).
    omega
        The frequency of each mode.
    velocity
        Each mode's group velocity along the interface, |α₁| ∂Ω/∂phase, in units of the wave speed.
    decay
        The factor by which each mode's amplitude falls from one row to the next, in the crystal where it falls slower.
    branch
        An integer label that is shared by the modes on one dispersion curve.
    guided_share, single_mode_share
        For each side, the fraction of the window with at least one forward mode, and with exactly one.
    single_mode_ranges
        For each side, the continuous ranges of Ω with exactly one forward mode.
    guided
        The widest of those ranges, on either side.
    clearance
        For each side, the least distance between two surfaces that are not both in the same crystal.
    reasons
        For each side, why it cannot be built, or else an empty string. The results of such a side are NaN.
    accuracy
        The multipole order, the estimated error and any warnings.
    model
        The model that was used.
    """

    cell: Cell
    partner: Cell
    between: tuple[Cell, ...]
    gap: int
    window: tuple[float, float]
    phases: Floats
    omega: Floats
    velocity: Floats
    decay: Floats
    branch: Floats
    guided_share: Floats
    single_mode_share: Floats
    single_mode_ranges: tuple[list[Range], ...]
    guided: GuidedRange
    clearance: Floats
    reasons: tuple[str, ...]
    accuracy: Accuracy
    model: ScattererModel
    _guide: SolvedInterface | None = field(repr=False)

    def __repr__(self) -> str:
        (low, high), size = self.window, counted(len(self.phases), "phase")
        lines = [f"<Interface in gap {self.gap}, Ω = {low:.6g} to {high:.6g}, at {size}; {self.accuracy}>"]
        for side, reason in enumerate(self.reasons):
            shares = (
                f"guided in {self.guided_share[side]:.1%} of the gap, single-mode in {self.single_mode_share[side]:.1%}"
            )
            if ranges := self.single_mode_ranges[side]:
                shares += ", continuously from Ω = {:.6g} to {:.6g}".format(
                    *max(ranges, key=lambda own: own[1] - own[0])
                )
            lines.append(f"  side {side}: {reason or shares.replace('%', ' %')}")
        return "\n".join(lines)

    def field(self, points: ArrayLike, phase: float, side: int = 0) -> Complexes:
        """Evaluate the field φ of each mode at one phase, in ascending order of frequency.

        Parameters
        ----------
        points
            Positions, with the shape (…, 2).
        phase
            The Bloch phase κ·α₁ in radians, which need not be among `phases`.
        side
            0 (the default) for the cell above the partner, or 1 for the reverse.

        Returns
        -------
        ndarray
            Shape (mode, …), with ∫b|φ|² = 1 over one period of the interface and b as in `Modes`. It is NaN inside
            impenetrable inclusions.

        Raises
        ------
        InputError
            If that side cannot be built.
        """
        if as_count("side", side, 0) >= len(self.reasons):
            raise InputError("side", "must be 0" + (", since there are rows between" if self.between else " or 1"))
        if self._guide is None or self.reasons[side]:
            raise InputError("side", f"{side} cannot be solved: {self.reasons[side]}")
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
    """Find every mode that is bound to the interface between two semi-infinite crystals, in a gap of both.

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
    between
        Further rows between the crystals, from j = −1 downwards, each a mask or a cell. By default there are none. With
        such rows only side 0 is solved, which has the cell above the partner.
    phases
        The Bloch phases κ·α₁ at which to report the modes, in radians. The shares and ranges do not depend on them.
    points
        If `phases` is not given, this many are placed along the curves from 0 to π. The default is 49.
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
    Interface
        Its arrays of modes have the shape (side, phase, mode).

    Raises
    ------
    InputError
        If the crystals share no gap.
    SolverError
        If a mode cannot be confirmed by counting the modes below it.

    Examples
    --------
    >>> from valleysweep.solver import hexagonal, interface
    >>> found = interface(hexagonal("DNDNDN"), gap=1, phases=[2.1])
    >>> found.partner.mask, found.omega[:, 0, 0].round(2).tolist()
    ('NDNDND', [4.69, 4.71])
    """
    chosen, other, points = Model(model, tolerance, order), partner_cell(cell, partner), as_count("points", points, 2)
    given = None if phases is None else as_numbers("phases", phases)
    pair = Pair.of(cell, other, _rows_between(cell, between), min_clearance, chosen)
    shared = shared_gap(cell, other, gap, chosen, (gaps, partner_gaps))
    guide = solve(pair, shared, chosen) if pair.sides else None
    segments = [segment for own in guide.segments.values() for segment in own] if guide else []
    angles = along_curves(segments, points) if given is None else given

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


def _tabulated(guide: SolvedInterface | None, phases: Floats, sides: int) -> Floats:
    """Ω, velocity, decay and branch. Shape (4, side, phase, mode)."""
    if guide is None:
        return np.empty((4, sides, len(phases), 0))
    own, reverse = folded(phases)
    samples, length = guide.samples(own.tolist()), guide.junction.rows.length
    places = [
        (side, place, number, mode)
        for side in guide.segments
        for place, sample in enumerate(samples)
        for number, mode in enumerate(sample.modes(side))
    ]
    table = np.full((4, sides, len(phases), max((number + 1 for _, _, number, _ in places), default=0)), math.nan)
    branches = {side: guide.branches(side) for side in guide.segments}
    for (side, place, number, mode), decay in zip(places, guide.decays([mode for *_, mode in places]), strict=True):
        velocity = -mode.velocity if reverse[place] else mode.velocity
        table[:, side, place, number] = mode.omega / length, velocity, decay, branches[side][mode]
    return table
