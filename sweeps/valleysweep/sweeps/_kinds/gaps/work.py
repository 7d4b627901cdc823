"""The work of a `gaps` job: complete band gaps over the whole zone."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from valleysweep.solver import Cell, Gaps, InputError, SolverError, mask_classes, opposite_mask, sweep_gaps, symmetries
from valleysweep.solver._inner import Cost, GapValley, Model

from ..._designs import Partners
from ..._diagnostics import in_context
from ..._work.kind import XY, Kind, Layout, Result, Solved, Variable, counted_from_one
from . import guiding
from .spec import GapsSpec

# A valley takes about so many modes, and a design has about one open gap.
_VALLEY_POINTS = 150

_VARIABLES = {
    "gap_lower": Variable(("gap",), "Ω at the top of the band below; NaN unless the gap is open"),
    "gap_upper": Variable(("gap",), "Ω at the bottom of the band above; NaN unless the gap is open"),
    "gap_width": Variable(("gap",), "upper less lower edge; exactly 0 unless the gap is open"),
    "gap_relative": Variable(("gap",), "width over mid-gap"),
    "gap_state": Variable(("gap",), "open, touching or overlapping", str),
    "gap_touching": Variable(
        ("gap",), "Ω at which the bands of a closed gap touch; NaN unless they touch", optional=True
    ),
    "gap_lower_wavevector": Variable(("gap", "xy"), "a κ in the first zone at which the lower edge is reached"),
    "gap_upper_wavevector": Variable(("gap", "xy"), "a κ in the first zone at which the upper edge is reached"),
    "gap_proved": Variable(("gap",), "the share of the width that is proved free of bands; NaN unless the gap is open"),
    "gap_proved_lower": Variable(("gap",), "Ω at the bottom of the range that is proved; NaN if none is"),
    "gap_proved_upper": Variable(("gap",), "Ω at the top of the range that is proved; NaN if none is"),
    "stop_below": Variable((), "the least Ω of band 1, below which nothing propagates"),
    "symmetry_class": Variable((), "the first design that symmetry makes equal to this one", int),
}
_VALLEY_VARIABLES = {
    "valley_chern": Variable(("gap",), "of all bands below an open gap; NaN otherwise, or with a reason"),
    "valley_chern_error": Variable(("gap",), "the estimated error of valley_chern"),
    "valley_wavevector": Variable(("gap", "xy"), "the valley's κ"),
    "partner": Variable((), "the opposite mask, if there is one", str),
}


def gaps_layout(bands: int, valley: bool, guides: bool) -> Layout:
    variables = _VARIABLES | (_VALLEY_VARIABLES if valley else {}) | (guiding.VARIABLES if guides else {})
    return Layout({"gap": bands - 1, "xy": 2}, variables, counted_from_one("gap", bands - 1) | XY)


class GapsKind(Kind[GapsSpec]):
    spec_type = GapsSpec
    solves_classes = True

    def prepare(self) -> None:
        self.limits.check("bands", self.spec.bands, "bands")
        self.partners = None if self.spec.partner is None else Partners(self.designs, self.spec.partner)
        self.names_used = self.partners.names_used if self.partners else ()

    def design_numbers(self, cells: Mapping[int, Cell]) -> dict[str, dict[int, int]]:
        return {"symmetry_class": _first_of_class(cells)}

    def layout(self) -> Layout:
        return gaps_layout(self.spec.bands, self.spec.valley, self.spec.guiding)

    def cost(self, cell: Cell) -> Cost:
        costs = self.spec.costs(cell)
        cost = costs.gaps(self.spec.bands)
        if self.spec.valley:
            valley = costs.overlaps(self.spec.bands, _VALLEY_POINTS)
            cost = Cost(cost.design_seconds + valley.design_seconds, cost.geometry_seconds, valley.memory_bytes)
        if self.spec.guiding:  # For every mask of a class, and in about one gap of three.
            guide = costs.interface(self.spec.bands)
            members = min(len(symmetries(cell)) / 2, max(len(block.masks) for block in self.designs.blocks))
            seconds = cost.design_seconds + max(members, 1) * max(self.spec.bands / 3, 1) * guide.design_seconds
            cost = Cost(seconds, cost.geometry_seconds, max(cost.memory_bytes, guide.memory_bytes))
        return cost

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Result]:
        found = sweep_gaps(list(cells.values()), self.spec.bands, **self.spec.solver_options())
        return self.results_from(cells, found)

    def results_from(self, cells: Mapping[int, Cell], found: Iterable[Gaps | SolverError]) -> list[Result]:
        """The values to store for cells whose gaps are known, with valley Chern numbers and guided ranges if wanted."""
        first, valleys = _first_of_class(cells), dict[int, _Valleys]()

        def solved(design: int, cell: Cell, gaps: Gaps) -> Solved:
            own = _solved(gaps, leader := first[design])
            if self.spec.valley:
                if leader not in valleys:
                    valleys[leader] = _Valleys(cell, gaps, self.spec.solver_model())
                own = valleys[leader].added_to(own, cell)
            if self.partners:
                own = guiding.with_guiding(own, design, cell, gaps, self.partners, self.spec.solver_model())
            return own

        outcomes = zip(cells.items(), found, strict=True)
        return [gaps if isinstance(gaps, SolverError) else solved(*each, gaps) for each, gaps in outcomes]


class _Valleys:
    """The valley Chern numbers of one cell's open gaps, from which those of its symmetry class follow."""

    def __init__(self, cell: Cell, gaps: Gaps, model: Model) -> None:
        self._count = len(gaps.gaps)
        self._found: dict[int, GapValley] = {}
        self._reasons: list[str] = []
        for gap in (gap for gap in gaps if gap.state == "open"):
            try:
                self._found[gap.number] = GapValley.of(cell, gap, gaps.accuracy, model)
                reason = self._found[gap.number].reason
            except SolverError as failure:
                reason = in_context(f"gap {gap.number} has no valley Chern number: ", failure.cause)
            self._reasons.append(reason)

    def added_to(self, solved: Solved, member: Cell) -> Solved:
        numbers, valleys, partner = np.full((2, self._count), np.nan), np.full((self._count, 2), np.nan), ""
        for number, valley in self._found.items():
            valleys[number - 1], chern = valley.in_image(member.mask)
            numbers[:, number - 1] = chern, valley.error
        with contextlib.suppress(InputError):
            partner = opposite_mask(member)
        values: dict[str, Any] = dict(zip(_VALLEY_VARIABLES, (*numbers, valleys, partner), strict=True))
        return Solved({**solved.values, **values}, solved.accuracy.warned(*self._reasons))


def _solved(result: Gaps, symmetry_class: int) -> Solved:
    names = (name for name in _VARIABLES if name.startswith("gap_"))
    values = {name: [getattr(gap, name.removeprefix("gap_")) for gap in result] for name in names}
    return Solved({**values, "stop_below": result.stop_below, "symmetry_class": symmetry_class}, result.accuracy)


def _first_of_class(cells: Mapping[int, Cell]) -> dict[int, int]:
    by_geometry: dict[object, list[int]] = defaultdict(list)
    for design, cell in cells.items():
        by_geometry[cell.lattice, cell.positions, cell.radii, cell.shapes, cell.materials].append(design)
    first = {}
    for designs in by_geometry.values():
        earliest = {cells[design].mask: design for design in reversed(designs)}
        classes = mask_classes(cells[designs[0]], [cells[design].mask for design in designs])
        leader = {mask: earliest[members[0]] for members in classes for mask in members}
        first.update({design: leader[cells[design].mask] for design in designs})
    return first
