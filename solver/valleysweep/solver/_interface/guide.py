"""An interface, solved over all phases: the steps that `interface` and `guided_range` share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._convergence import SAMPLING_MARGIN, Accuracy, not_converged, orders_to_gain, resonance_missed, series_sum
from .._diagnostics import Diagnostic
from .._errors import as_non_negative
from .._geometry.cell import Cell
from .._geometry.meeting import InterfaceClearance, meeting
from .._model import Model
from .._shapes.model import LEFT_FOR_MESH, MESH_SHARE, finer_degrees
from .._types import Complexes, Floats
from . import order as orders
from .coverage import Coverage, coverage
from .curves import BranchSegment, branches, resolve
from .field import ModeField
from .junction import Junction
from .phase_sampling import PhaseSampling, sample_phases, span_for
from .roots import GapWindow, PhaseSample, solve_phases
from .rows import Rows, inclusions_of, rows_of
from .shared_gap import SharedGap
from .slopes import InterfaceMode
from .strips import Strips

# The edges of a gap are taken to be wrong by at most this many times their estimated error, or the tolerance.
_EDGE_ERROR_FACTOR = 3.0

_UNRESOLVED = Diagnostic(
    "curves_unresolved",
    "the curves were not fully resolved, so a narrow range may be miscounted: the gap is too narrow for its modes",
)


@dataclass(frozen=True, eq=False)
class SolvedInterface:
    """An interface that has been solved at all phases. Everything but the accuracy is in the units of the rows."""

    junction: Junction
    window: GapWindow
    sampling: PhaseSampling
    segments: dict[int, list[BranchSegment]]
    """The segments of the branches, for each side that can be built."""
    accuracy: Accuracy
    _solved: dict[float, PhaseSample] = field(default_factory=dict)

    def samples(self, phases: list[float]) -> list[PhaseSample]:
        """Return the solutions at any phases from 0 to π, and solve those that are new."""
        self._solved.update({sample.phase: sample for sample in self.sampling.samples})
        if new := sorted(set(phases) - self._solved.keys()):
            samples = solve_phases(self.junction, self.window, new, self.sampling.samples)
            self._solved.update(zip(new, samples, strict=True))
        return [self._solved[phase] for phase in phases]

    def branches(self, side: int) -> dict[InterfaceMode, int]:
        """The number of the branch of every mode that has been solved."""
        return branches(self.window, [self._solved[phase] for phase in sorted(self._solved)], side)

    def decays(self, modes: list[InterfaceMode]) -> list[float]:
        """Each mode's decay factor per row of the lattice, in the crystal where it decays more slowly."""
        strips, found = self.junction.strips, []
        for some in strips.batches(len(modes)):
            phases, omega = np.array([(mode.phase, mode.omega) for mode in modes[some]]).T
            slowest = np.maximum(*(half.slowest() for half in self.junction.halves(strips.at(phases, omega))))
            found += (slowest ** (1 / strips.rows.group)).tolist()
        return found

    def fields(self, phase: float, side: int, points: Floats) -> Complexes:
        """The field of each mode, in the cell's units. Shape (mode, point)."""
        modes = self.samples([phase])[0].modes(side)
        return np.array([ModeField(self.junction, mode)(points) for mode in modes], complex).reshape(-1, len(points))

    def coverage(self, side: int) -> Coverage:
        """The guided and the single-mode ranges, in the cell's units."""
        found, length = coverage(self.window, self.segments[side]), self.junction.rows.length
        return Coverage(
            *([(low / length, high / length) for low, high in each] for each in (found.guided, found.single))
        )


@dataclass(frozen=True, eq=False)
class Pair:
    """Two crystals, any rows between them, and how they meet on each side."""

    cell: Cell
    partner: Cell
    between: tuple[Cell, ...]
    meetings: tuple[InterfaceClearance, InterfaceClearance]

    @classmethod
    def of(cls, cell: Cell, partner: Cell, between: Sequence[Cell], min_clearance: float, model: Model) -> "Pair":
        for each in (cell, partner, *between):
            model.check_serves(each._made_of, each._has_blocks)
        min_clearance = as_non_negative("min_clearance", min_clearance)
        first = meeting(cell, between, partner, min_clearance)
        return cls(cell, partner, tuple(between), (first, meeting(partner, (), cell, 0 if between else min_clearance)))

    @property
    def faults(self) -> list[str]:
        """For each side, why it cannot be built, or an empty string."""
        return [each.fault for each in self.meetings[: 1 if self.between else 2]]

    @property
    def sides(self) -> list[int]:
        """The sides that can be built."""
        return [side for side, fault in enumerate(self.faults) if not fault]

    def rows(self, tolerance: float) -> Rows:
        """The count needs both sides. On one that cannot be built, a barrier keeps the crystals apart."""
        first = None if self.meetings[0].fault else [inclusions_of(cell) for cell in self.between]
        crystals = inclusions_of(self.cell), inclusions_of(self.partner)
        return rows_of(self.cell.lattice, tolerance, crystals, (first, None if self.meetings[1].fault else ()))


def solve(pair: Pair, gap: SharedGap, model: Model, *, ranges_only: bool = False) -> SolvedInterface:
    """At least one side must be possible. With `ranges_only`, the accuracy is that of the ranges, not the modes."""
    rows = pair.rows(model.tolerance)
    materials = [material for kind in rows.kinds for material in kind.materials]
    low, high = gap.lower * rows.length, gap.upper * rows.length
    edge_error = 0.0 if model.name == "point" else np.nan_to_num(gap.accuracy.error_estimate)
    edge_margin = _EDGE_ERROR_FACTOR * max(edge_error, model.tolerance) * high
    window = GapWindow(
        low, high, edge_margin, model.tolerance, max([1.0, *(material.top_speed for material in materials)])
    )

    junction, found, error = _converged(pair, rows, window, gap, model, ranges_only)
    segments = resolve(junction, window, found, pair.sides)
    order = junction.strips.order
    accuracy = Accuracy(order, max(gap.accuracy.error_estimate, error), gap.accuracy.warning)
    if model.order is None and error > model.tolerance:
        accuracy = accuracy.warned(not_converged(error, order, "the highest for this interface"))
    if model.name == "multipole" and orders.misses_resonances(rows, order, high):
        accuracy = accuracy.warned(resonance_missed("modes", order))
    return SolvedInterface(junction, window, found, segments, accuracy.warned("" if found.complete else _UNRESOLVED))


def _converged(
    pair: Pair, rows: Rows, window: GapWindow, gap: SharedGap, model: Model, ranges_only: bool
) -> tuple[Junction, PhaseSampling, float]:
    """Raise the order until the next one changes the sampled modes by too little to matter."""
    negligible_for = orders.negligible_for_ranges if ranges_only else orders.negligible_for
    negligible = negligible_for(model.tolerance, window.width / window.high)
    across = max(pair.meetings[side].ratio for side in pair.sides)
    within = max(orders.closest_ratio(cell) for cell in (pair.cell, pair.partner))
    crowded = across > 1.001 * within
    order = orders.first_order(rows, model, gap.accuracy.order, across if crowded else 0.0, window.high)

    def junction_at(order: int, coarser: bool = False) -> Junction:
        return Junction(
            Strips(replace(rows, degree=rows.degree - coarser), model.name, order, span_for(window), negligible)
        )

    junction, ahead = junction_at(order), orders.orders_ahead(rows)
    shaped, degrees = rows.has_blocks, list(finer_degrees(rows.degree))
    while True:
        found = sample_phases(junction, window, gap.edge_phases)
        modes = [mode for sample in found.samples for side in pair.sides for mode in sample.modes(side)]
        if model.name == "point" or not modes:
            return junction, found, 0.0
        if ranges_only and not crowded and _crosses_straight(junction, window, found, pair.sides):
            return junction, found, 0.0
        finer, ratio = junction_at(order + ahead), orders.series_ratio(rows, order, max(across, within), window.high)
        error = SAMPLING_MARGIN * float(series_sum(orders.greatest_change(finer, window, modes), ratio, ahead))
        if (
            error <= model.tolerance * (1 - LEFT_FOR_MESH * shaped)
            or model.order is not None
            or order >= orders.highest_order(rows)
        ):
            of_mesh = MESH_SHARE * orders.greatest_change(junction_at(order, True), window, modes) if shaped else 0.0
            if of_mesh <= LEFT_FOR_MESH * model.tolerance or not degrees:
                return junction, found, error + of_mesh
            rows = replace(rows, degree=degrees.pop(0))
            junction = junction_at(order)
            continue
        # The step is cautious, since errors often fall faster than the ratio says.
        step = max(1, round(0.8 * orders_to_gain(error / model.tolerance, max(ratio, 1e-3))), ahead // 2)
        order = min(order + step, orders.highest_order(rows))
        junction = finer if order == finer.strips.order else junction_at(order)


def _crosses_straight(junction: Junction, window: GapWindow, found: PhaseSampling, sides: list[int]) -> bool:
    """Whether every branch runs from one edge of the window to the other, and never turns.

    The ranges then end at the window's edges, so a small error in the modes changes nothing.
    """

    def steady() -> bool:
        velocities = ([mode.velocity for sample in found.samples for mode in sample.modes(side)] for side in sides)
        return all(np.all(np.greater(own, 0)) or np.all(np.less(own, 0)) for own in velocities)

    if not steady():
        return False
    resolve(junction, window, found, sides)  # It adds phases wherever a turn may hide.
    return steady()
