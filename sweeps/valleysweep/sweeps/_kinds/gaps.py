"""The kind `gaps`: complete band gaps over the whole zone."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from valleysweep.solver import Cell, Gaps, SolverError, mask_classes, sweep_gaps
from valleysweep.solver._bloch.cost import band_cost
from valleysweep.solver._model import Model

from .._designs import Designs
from .._limits import Limits
from .._spec.base import Spec
from .._spec.fields import Count
from .kind import XY, Cost, Kind, Layout, Solved, Variable, counted_from_one

# Half of the finest grid, and the stencils of a typical design's searches.
_GRID_POINTS, _SEARCH_POINTS = 290, 120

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


class GapsSpec(Spec):
    """Complete band gaps, over the whole zone."""

    default_mask: ClassVar[str | None] = "all"

    kind: Literal["gaps"]
    bands: Annotated[Count, Field(ge=2)] = 6
    """Gaps 1 to `bands` − 1 are found."""


class GapsKind(Kind[GapsSpec]):
    spec_type = GapsSpec
    solves_classes = True

    def __init__(self, spec: GapsSpec, designs: Designs, limits: Limits) -> None:
        super().__init__(spec, designs, limits)
        limits.check("bands", spec.bands, "bands")

    def layout(self) -> Layout:
        gaps = self.spec.bands - 1
        return Layout({"gap": gaps, "xy": 2}, _VARIABLES, counted_from_one("gap", gaps) | XY)

    def cost(self, cell: Cell) -> Cost:
        return gap_cost(cell, self.spec.bands, self.spec.solver_model())

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Solved | SolverError]:
        found = sweep_gaps(list(cells.values()), self.spec.bands, **self.spec.solver_options())
        first = _first_of_class(cells)
        return [
            result if isinstance(result, SolverError) else _solved(result, first[design])
            for design, result in zip(cells, found, strict=True)
        ]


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
