"""The work of a `ribbon` job: a crystal and its partner, joined in a supercell. A part is a run of phases."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from valleysweep.solver import Cell, ribbon
from valleysweep.solver._inner import Cost, RowGrid

from ..._designs import Partners
from ..._spec.fields import length_of, values_of
from ..._work.kind import TASK_SECONDS, Layout, Runs, SeparateKind, Solved, Variable, axes_of
from .spec import RibbonSpec

_MODES = ("phase", "mode")
_VARIABLES = {
    "omega": Variable(_MODES, "every Ω in the window, rising, padded with NaN"),
    "velocity": Variable(_MODES, "the group velocity along the interface: |α₁| ∂Ω/∂phase, in units of the wave speed"),
    "middle_share": Variable(_MODES, "the fraction of the mode within two rows of the interface below j = 0"),
    "outer_share": Variable(_MODES, "the fraction within two rows of the interface at the supercell's ends"),
    "field": Variable(
        (*_MODES, "v", "u"), "φ at uα₁ + vα₂ from the middle of cell (0, 0), of unit norm", complex, _MODES
    ),
    "window": Variable(("end",), "the range of Ω that was searched"),
    "partner": Variable((), "the mask of the rows with j < 0", str),
}


class RibbonKind(SeparateKind[RibbonSpec]):
    spec_type = RibbonSpec
    size_field = "cells"

    def prepare(self) -> None:
        self.partners = Partners(self.designs, self.spec.partner)
        inclusions = self.spec.cells * (self.designs.inclusions + self.partners.inclusions)
        self.limits.check("ribbon_inclusions", inclusions, "cells")
        self.limits.check("grid_points", length_of(self.spec.phases), "phases")
        if (given := self.spec.given_window()) is not None:
            for cell in self.designs.typical_cells:
                self.limits.check("bands", self.spec.costs(cell).bands_below(self._top(cell)), given.key)
        self.phases, self.rows = values_of(self.spec.phases), RowGrid(self.spec.cells)
        self.names_used = self.partners.names_used
        self.refuse_unless_some_pass(self.partner)

    def partner(self, design: int, cell: Cell) -> Cell:
        """A ribbon has both interfaces, so the partner must fit on either side."""
        partner = self.partners.of(design, cell)
        self.partners.check_interface(design, cell, partner)
        self.partners.check_interface(design, partner, cell)
        return partner

    def _top(self, cell: Cell) -> float:
        window = self.spec.window_in(cell)
        return min(window[1], 1e100) if window else 6 / math.sqrt(cell.lattice.area)

    def _likely_modes(self, cell: Cell) -> int:
        window = self.spec.window_in(cell)
        low, high = (window[0], self._top(cell)) if window else (0, 0)
        return 4 + math.ceil(2 * self.spec.cells * cell.lattice.area * (high**2 - low**2) / (4 * math.pi))

    def _phase_cost(self, cell: Cell) -> tuple[float, float]:
        rows, count = 2 * self.spec.cells, self.spec.costs(cell).bands_below(self._top(cell))
        order = self.spec.costs(cell).bands(count).order
        size, modes = rows * len(cell.radii) * (2 * order + 1), self._likely_modes(cell)
        table = rows**2 * len(cell.radii) ** 2 * (4 * order + 1) * (10 + 3 * count)
        seconds = 0.01 + 5e-8 * table + modes * (2.7e-7 * size**2 + 1.5e-10 * size**3 + 2e-4 * rows)
        return seconds, 6e7 + 150 * table + size**2 * (100 + 16 * modes) + 64 * modes * self.rows.size

    @cached_property
    def runs(self) -> Sequence[Runs]:
        seconds = max(self._phase_cost(cell)[0] for cell in self.designs.typical_cells)
        return [Runs("phase", len(self.phases), max(1, min(int(TASK_SECONDS / seconds), 8)))]

    def layout(self) -> Layout:
        u, v = self.rows.steps
        modes = max(map(self._likely_modes, self.designs.typical_cells))
        sizes = {"phase": len(self.phases), "mode": modes, "u": len(u), "v": len(v), "end": 2}
        return Layout(sizes, _VARIABLES, axes_of(phase=self.phases, u=u, v=v), growing="mode")

    def cost(self, cell: Cell) -> Cost:
        seconds, memory = self._phase_cost(cell)
        return Cost(0.1 + min(self.runs[0].length, len(self.phases)) * seconds, 0.0, memory)

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        spec, partner = self.spec, self.partner(design, cell)
        phases = self.phases[self.region(part)["phase"]]
        found = ribbon(cell, phases, partner, cells=spec.cells, window=spec.window_in(cell), **spec.solver_options())
        most, values = max(len(each.omega) for each in found), {}
        for name in ("omega", "velocity", "middle_share", "outer_share", "field"):
            own = [getattr(each, "samples" if name == "field" else name) for each in found]
            values[name] = np.full((len(own), most, *own[0].shape[1:]), np.nan, own[0].dtype)
            for row, array in zip(values[name], own, strict=True):
                row[: len(array)] = array
        return Solved({**values, "window": found[0].window, "partner": partner.mask}, found[0].accuracy)
