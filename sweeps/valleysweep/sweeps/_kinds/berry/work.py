"""The work of a `berry` job: curvature and Chern numbers.

The first part finds the numbers and the Wilson loops, and each other some rows of the map.
"""

import numpy as np

from valleysweep.solver import Cell, InputError, curvature, curvature_map, topology, wilson_loops
from valleysweep.solver._inner import Cost, as_wavevectors, widest_shared_gap

from ..._work.kind import XY, Layout, Runs, SeparateKind, Solved, Variable, axes_of
from ..._work.wavevectors import WAVEVECTOR, check_wavevectors
from .spec import BerrySpec

_POINTS_PER_PART = 500

_VARIABLES = {
    "gap": Variable((), "the gap's number n; the bands are n and n + 1", int),
    "curvature": Variable(
        ("band", "kappa_1", "kappa_2"), "the mean of ∇ × i⟨u|∇u⟩ over a plaquette; NaN where bands touch"
    ),
    "grid_wavevector": Variable(("kappa_1", "kappa_2", "xy"), "κ at the middle of a plaquette"),
    "curvature_at": Variable(("kappa", "band"), "the pointwise curvature; NaN where bands touch"),
    "wavevector": WAVEVECTOR,
    "chern": Variable((), "the Chern number of all bands below the gap together"),
    "valley_chern": Variable((), "their Berry flux over 2π through the half of the zone around the valley"),
    "valley_chern_error": Variable((), "the estimated error of valley_chern"),
    "valley": Variable(("xy",), "the valley's κ"),
    "wilson_phase": Variable(
        ("kappa_1", "wilson_band"),
        "the Wilson loop phases along β₂ of all bands below the gap, rising; padded with NaN",
    ),
    "convergence": Variable((), "converged, or why the Chern numbers are NaN", str),
}


class BerryKind(SeparateKind[BerrySpec]):
    spec_type = BerrySpec

    def prepare(self) -> None:
        spec = self.spec
        self.limits.check("bands", (spec.gap or 1) + 1, "gap")
        self.limits.check("grid_points", spec.grid**2, "grid")
        if spec.wavevectors:
            check_wavevectors(self.designs, spec.wavevectors)
        if spec.valley is not None:
            check_wavevectors(self.designs, [spec.valley], "valley")
        self._map = Runs("kappa_1", spec.grid, max(1, min(spec.grid, _POINTS_PER_PART // spec.grid)))
        self._points = Runs("kappa", len(spec.wavevectors or ()), _POINTS_PER_PART)

    @property
    def parts(self) -> int:
        return 1 + len(self._map) + len(self._points)

    def region(self, part: int) -> dict[str, slice]:
        if part > len(self._map):
            return self._points.region(part - len(self._map) - 1)
        return self._map.region(part - 1) if part else {}

    def layout(self) -> Layout:
        spec = self.spec
        sizes = {"band": 2, "kappa_1": spec.grid, "kappa_2": spec.grid, "xy": 2, "wilson_band": spec.gap or 1}
        sizes |= {"kappa": len(spec.wavevectors)} if spec.wavevectors else {}
        bands = axes_of(band=np.array([spec.gap, spec.gap + 1])) if spec.gap else {}
        return Layout(sizes, _VARIABLES, XY | bands, {"kappa_1": self._map.length}, growing="wilson_band")

    def cost(self, cell: Cell) -> Cost:
        points = 2 * (self._map.length + 1) * self.spec.grid
        cost = self.spec.costs(cell).overlaps(self.spec.gap or 3, points)
        return Cost(0.1 + cost.design_seconds, 0.0, cost.memory_bytes)

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        spec, region, options = self.spec, self.region(part), self.spec.solver_options()
        gap = spec.gap or self._widest(cell)
        if "kappa_1" in region:
            found = curvature_map(cell, (gap, gap + 1), spec.grid, rows=region["kappa_1"], **options)
            return Solved(
                {"curvature": np.moveaxis(found.values, -1, 0), "grid_wavevector": found.wavevectors}, found.accuracy
            )
        if "kappa" in region:
            points = as_wavevectors("wavevectors", cell.lattice, (spec.wavevectors or [])[region["kappa"]])
            found = curvature(cell, points, (gap, gap + 1), **options)
            return Solved({"curvature_at": found.values, "wavevector": points}, found.accuracy)
        numbers = topology(cell, gap, valley=spec.valley, **options)
        values = {name: getattr(numbers, name) for name in ("chern", "valley_chern", "valley_chern_error", "valley")}
        loops = wilson_loops(cell, gap, spec.grid, **options)
        values |= {"gap": gap, "convergence": numbers.reason or "converged", "wilson_phase": loops.phases}
        return Solved(values, loops.accuracy.warned(numbers.reason))

    def _widest(self, cell: Cell) -> int:
        if (gap := widest_shared_gap(cell, cell.mask, self.spec.solver_model())) is None:
            raise InputError("gap", f"{cell.mask} has no open gap among six bands, so gap must be given")
        return gap.number
