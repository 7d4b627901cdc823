"""The kind `gaps`: complete band gaps over the whole zone."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from valleysweep.solver import Cell, Gaps, InputError, SolverError, mask_classes, opposite_mask, sweep_gaps
from valleysweep.solver._bloch.cost import band_cost
from valleysweep.solver._model import Model
from valleysweep.solver._topology.berry import carried_valley, default_valley, valley_chern
from valleysweep.solver._types import Floats

from .._designs import Designs
from .._limits import Limits
from .._spec.base import Spec
from .._spec.fields import Count
from .berry import modes_cost
from .kind import XY, Cost, Kind, Layout, Solved, Variable, counted_from_one

# Half of the finest grid, and the stencils of a typical design's searches.
_GRID_POINTS, _SEARCH_POINTS = 290, 120

# A valley takes some hundreds of modes, and about half of all designs have an open gap.
_VALLEY_POINTS = 200

_VARIABLES = {
    "gap_lower": Variable(("gap",), "Ω at the top of the band below; NaN unless the gap is open"),
    "gap_upper": Variable(("gap",), "Ω at the bottom of the band above; NaN unless the gap is open"),
    "gap_width": Variable(("gap",), "upper less lower edge; exactly 0 unless the gap is open"),
    "gap_relative": Variable(("gap",), "width over mid-gap"),
    "gap_state": Variable(("gap",), "open, touching or overlapping", str),
    "gap_lower_wavevector": Variable(("gap", "xy"), "a κ in the first zone at which the lower edge is reached"),
    "gap_upper_wavevector": Variable(("gap", "xy"), "a κ in the first zone at which the upper edge is reached"),
    "symmetry_class": Variable((), "the first design that symmetry makes equal to this one", int),
}
_VALLEY_VARIABLES = {
    "valley_chern": Variable(("gap",), "of all bands below an open gap; NaN otherwise, or with a reason"),
    "valley_chern_error": Variable(("gap",), "the estimated error of valley_chern"),
    "valley_wavevector": Variable(("gap", "xy"), "the valley's κ"),
    "partner": Variable((), "the opposite mask, if there is one", str),
}


class GapsSpec(Spec):
    """Complete band gaps, over the whole zone."""

    default_mask: ClassVar[str | None] = "all"

    kind: Literal["gaps"]
    bands: Annotated[Count, Field(ge=2)] = 6
    """Gaps 1 to `bands` − 1 are found."""
    valley: bool = False
    """Whether to find each open gap's valley Chern number, and each mask's partner."""


class GapsKind(Kind[GapsSpec]):
    spec_type = GapsSpec
    solves_classes = True

    def __init__(self, spec: GapsSpec, designs: Designs, limits: Limits) -> None:
        super().__init__(spec, designs, limits)
        limits.check("bands", spec.bands, "bands")

    def layout(self) -> Layout:
        gaps = self.spec.bands - 1
        return Layout(
            {"gap": gaps, "xy": 2},
            _VARIABLES | (_VALLEY_VARIABLES if self.spec.valley else {}),
            counted_from_one("gap", gaps) | XY,
        )

    def cost(self, cell: Cell) -> Cost:
        cost = gap_cost(cell, self.spec.bands, self.spec.solver_model())
        seconds, memory = modes_cost(cell, self.spec.bands, self.spec.solver_model(), _VALLEY_POINTS)
        return Cost(cost.design_seconds + seconds, cost.geometry_seconds, memory) if self.spec.valley else cost

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Solved | SolverError]:
        found = sweep_gaps(list(cells.values()), self.spec.bands, **self.spec.solver_options())
        first, valleys = _first_of_class(cells), dict[int, _Valleys]()
        results: list[Solved | SolverError] = []
        for (design, cell), gaps in zip(cells.items(), found, strict=True):
            results.append(gaps if isinstance(gaps, SolverError) else _solved(gaps, first[design]))
            if self.spec.valley and isinstance(gaps, Gaps) and isinstance(results[-1], Solved):
                if first[design] not in valleys:
                    valleys[first[design]] = _Valleys(cell, gaps, self.spec.solver_model())
                results[-1] = valleys[first[design]].added_to(results[-1], cell)
        return results


class _Valleys:
    """The valley Chern numbers of one cell's open gaps, from which those of its symmetry class follow."""

    def __init__(self, cell: Cell, gaps: Gaps, model: Model) -> None:
        self._cell, self._count = cell, len(gaps.gaps)
        self._found: dict[int, tuple[Floats, float, float]] = {}
        self._reasons: list[str] = []
        for number in (gap.number for gap in gaps if gap.state == "open"):
            try:
                valley = default_valley(cell, number, model)
                value, error, reason = valley_chern(cell, number, valley, model)
                self._found[number] = valley, value, error
            except SolverError as failure:
                reason = f"gap {number} has no valley Chern number: {failure}"
            self._reasons.append(reason)

    def added_to(self, solved: Solved, member: Cell) -> Solved:
        numbers, valleys, partner = np.full((2, self._count), np.nan), np.full((self._count, 2), np.nan), ""
        for number, (valley, value, error) in self._found.items():
            valleys[number - 1], sign = carried_valley(self._cell, valley, member.mask)
            numbers[:, number - 1] = sign * value, error
        with contextlib.suppress(InputError):
            partner = opposite_mask(member)
        values: dict[str, Any] = dict(zip(_VALLEY_VARIABLES, (*numbers, valleys, partner), strict=True))
        return Solved({**solved.values, **values}, solved.accuracy.warned(*self._reasons))


def gap_cost(cell: Cell, count: int, model: Model) -> Cost:
    """The cost of the complete gaps among `count` bands."""
    cost = band_cost(cell, count, model)
    grid_points = _GRID_POINTS * max(1.0, count / 5)
    search = _SEARCH_POINTS * count / 4 * (cost.table_seconds + 10 * cost.root_seconds)
    design = cost.setup_seconds + grid_points * count * cost.root_seconds + search
    return Cost(design, grid_points * cost.table_seconds + 0.03, cost.memory_bytes)


def _solved(result: Gaps, symmetry_class: int) -> Solved:
    names = (name for name in _VARIABLES if name.startswith("gap_"))
    values = {name: [getattr(gap, name.removeprefix("gap_")) for gap in result] for name in names}
    return Solved({**values, "symmetry_class": symmetry_class}, result.accuracy)


def _first_of_class(cells: Mapping[int, Cell]) -> dict[int, int]:
    by_shape: dict[object, list[int]] = defaultdict(list)
    for design, cell in cells.items():
        by_shape[cell.positions, cell.radii].append(design)
    first = {}
    for designs in by_shape.values():
        earliest = {cells[design].mask: design for design in reversed(designs)}
        classes = mask_classes(cells[designs[0]], [cells[design].mask for design in designs])
        leader = {mask: earliest[members[0]] for members in classes for mask in members}
        first.update({design: leader[cells[design].mask] for design in designs})
    return first
