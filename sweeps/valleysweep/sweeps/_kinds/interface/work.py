"""The work of an `interface` job. A design is one part, since its guided fractions need the curves at every phase."""

import math
from typing import Any

import numpy as np

from valleysweep.solver import Cell, Diagnostic, InputError, Interface, gaps, interface
from valleysweep.solver._inner import Cost, RowGrid

from ..._designs import Partners
from ..._spec.fields import default_of, length_of, values_of
from ..._types import Complexes, Floats
from ..._work.kind import Layout, SeparateKind, Solved, Variable, axes_of
from .spec import InterfaceSpec

# A side seldom has more than three unbroken ranges. Any beyond these still count in the guided fractions.
_MOST_RANGES = 8
_LIKELY_MODES = 2

_MODES, _RANGES = ("side", "phase", "mode"), ("side", "range")
_VARIABLES = {
    "omega": Variable(_MODES, "every Ω in the window, rising, padded with NaN"),
    "velocity": Variable(_MODES, "the group velocity along the interface: |α₁| ∂Ω/∂phase, in units of the wave speed"),
    "decay": Variable(_MODES, "the slower of the two crystals' factors in amplitude from one row to the next"),
    "branch": Variable(_MODES, "a whole number that the modes of one curve share"),
    "field": Variable(
        (*_MODES, "v", "u"), "φ at uα₁ + vα₂ from the middle of cell (0, 0), of unit norm", complex, _MODES
    ),
    "phases": Variable(("phase",), "this design's values of κ·α₁"),
    "guided_share": Variable(("side",), "the fraction of the window with at least one forward mode"),
    "single_mode_share": Variable(("side",), "the fraction of the window with exactly one forward mode"),
    "single_mode_lower": Variable(_RANGES, "Ω at the bottom of each unbroken single-mode range, the widest first"),
    "single_mode_upper": Variable(_RANGES, "Ω at the top of each unbroken single-mode range"),
    "side_clearance": Variable(("side",), "the least distance between two surfaces that are not in one half crystal"),
    "side_reason": Variable(("side",), "why a side cannot be solved", str),
    "gap": Variable((), "the number of the mask's gap; 0 is the stop band under band 1", int),
    "window": Variable(("end",), "the range of Ω that lies in a gap of both crystals"),
    "partner": Variable((), "the mask of the other crystal", str),
}


class InterfaceKind(SeparateKind[InterfaceSpec]):
    spec_type = InterfaceSpec

    def prepare(self) -> None:
        spec = self.spec
        given = spec.between or []
        # The rows between are solved as one matrix, as a ribbon is.
        self.limits.check("ribbon_inclusions", len(given) * self.designs.inclusions, "between")
        self.limits.check("bands", (spec.gap or 0) + 1, "gap")
        self.partners = Partners(self.designs, spec.partner)
        self._between = [Partners(self.designs, row, f"between[{place}]") for place, row in enumerate(given)]
        self.names_used = {name for each in (self.partners, *self._between) for name in each.names_used}
        self.sides, self.rows = 1 if given else 2, RowGrid(spec.field_rows, len(given))
        self._phase_count = default_of(interface, "points") if spec.phases is None else length_of(spec.phases)
        self.limits.check("grid_points", self._phase_count, "phases")
        self.limits.check("grid_points", self.rows.size, "field_rows")
        self._phases = None if spec.phases is None else values_of(spec.phases)
        self.refuse_unless_some_pass(self.others)

    @property
    def size_field(self) -> str:
        """The rows between are one dense matrix, and the stored fields grow with the phases."""
        cell = self.designs.typical_cells[0]
        if self._between and self._solving_cost(cell).memory_bytes > self._field_bytes:
            return "between"
        return "field_rows" if len(self.rows.numbers) > self._phase_count else "phases"

    def others(self, design: int, cell: Cell) -> tuple[Cell, list[Cell]]:
        """A design's partner, and its rows between."""
        partner, between = self.partners.of(design, cell), []
        for place, row in enumerate(self._between):
            try:
                between.append(row.of(design, cell))
            except InputError as error:
                raise InputError(f"between[{place}]", error.cause) from None
        return partner, between

    def layout(self) -> Layout:
        sizes = {"side": self.sides, "phase": self._phase_count, "mode": _LIKELY_MODES, "range": _MOST_RANGES, "end": 2}
        axes = {"side": np.arange(self.sides)} | ({} if self._phases is None else {"phase": self._phases})
        if self.spec.field_rows:
            axes["u"], axes["v"] = self.rows.steps
        sizes |= {name: len(values) for name, values in axes.items()}
        return Layout(sizes, _VARIABLES, axes_of(**axes), growing="mode")

    def cost(self, cell: Cell) -> Cost:
        solving = self._solving_cost(cell)
        seconds = solving.design_seconds + self.spec.costs(cell).row_field_seconds * self._rows_stored
        return Cost(seconds, 0.0, solving.memory_bytes + self._field_bytes)

    @property
    def _rows_stored(self) -> int:
        """For one mode at every phase, on each side."""
        return self.sides * self._phase_count * len(self.rows.numbers) * bool(self.spec.field_rows)

    @property
    def _field_bytes(self) -> float:
        return 3 * 16 * _LIKELY_MODES * self._rows_stored * RowGrid.per_cell**2

    def _solving_cost(self, cell: Cell) -> Cost:
        costs, count = self.spec.costs(cell), default_of(gaps, "count") if self.spec.gap is None else self.spec.gap + 1
        bulk, guide = costs.gaps(count), costs.interface(count, self._phase_count, len(self._between))
        seconds = bulk.design_seconds + bulk.geometry_seconds + guide.design_seconds
        return Cost(seconds, 0.0, max(bulk.memory_bytes, guide.memory_bytes))

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        spec, (partner, between) = self.spec, self.others(design, cell)
        options = {"min_clearance": self.partners.min_clearance(design), **spec.solver_options()}
        found = interface(cell, partner, gap=spec.gap, between=between, phases=self._phases, **options)
        whole = ("omega", "velocity", "decay", "branch", "phases", "guided_share", "single_mode_share", "gap", "window")
        values: dict[str, Any] = {name: getattr(found, name) for name in whole}
        values["single_mode_lower"], values["single_mode_upper"] = _widest_ranges(found)
        values |= {"side_clearance": found.clearance, "side_reason": np.array(found.reasons, object)}
        if spec.field_rows:
            values["field"] = _fields(found, self.rows.points(cell))
        faults = (
            Diagnostic("side_impossible", "side {side} cannot be solved: {cause}", side=side, cause=reason)
            for side, reason in enumerate(found.reasons)
            if reason
        )
        return Solved({**values, "partner": partner.mask}, found.accuracy.warned(*faults))


def _widest_ranges(found: Interface) -> Floats:
    """Shape (lower and upper, side, range)."""
    ends = np.full((2, len(found.reasons), _MOST_RANGES), math.nan)
    for side, ranges in enumerate(found.single_mode_ranges):
        for place, own in enumerate(sorted(ranges, key=lambda own: own[0] - own[1])[:_MOST_RANGES]):
            ends[:, side, place] = own
    return ends


def _fields(found: Interface, grid: Floats) -> Complexes:
    fields = np.full((*found.omega.shape, *grid.shape[:2]), complex(math.nan, math.nan))
    for side, place in np.argwhere(~np.isnan(found.omega).all(axis=2)).tolist():
        own = found.field(grid, found.phases[place], side)
        fields[side, place, : len(own)] = own
    return fields
