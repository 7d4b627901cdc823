"""The work of a `bands` job: dispersion along a path, or at given wavevectors."""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from valleysweep.solver import Cell, InputError, Lattice, SolverError, ZonePath, sweep_bands, zone_path
from valleysweep.solver._inner import Cost, as_wavevectors

from ..._work.kind import TASK_SECONDS, XY, Kind, Layout, Result, Runs, Solved, counted_from_one, even_length
from ..._work.wavevectors import OMEGA, WAVEVECTOR, check_bands, check_wavevectors
from .spec import BandsSpec

# Every part chooses the order afresh, which costs about as much as forty wavevectors.
_SHORTEST_PART = 40
# Longer lists are divided even when they are cheap, so that they spread over a cluster and show progress.
_LONGEST_PART = 500


class BandsKind(Kind[BandsSpec]):
    spec_type = BandsSpec

    def prepare(self) -> None:
        self.points = self.spec.points or len(self.spec.wavevectors or [])
        check_bands(self, self.spec.bands)
        self.limits.check("grid_points", self.points, "points" if self.spec.points else "wavevectors")
        if self.spec.wavevectors:
            check_wavevectors(self.designs, self.spec.wavevectors)
        else:
            self._complete_path()

    def _complete_path(self) -> None:
        """Check the path on every lattice, and write into the spec the names that it has on all of them."""
        corners = self.spec.path
        fewest = min(self.points, len(corners or "GXMYG"))
        labels = {zone_path(lattice, corners, fewest).labels for lattice in self.designs.lattices}
        if len(labels) == 1 and not self.designs.lattice_varies:
            names = labels.pop()
            self.spec.path = [n if isinstance(c, str) else c for c, n in zip(corners or names, names, strict=True)]

    def path(self, lattice: Lattice) -> ZonePath:
        """The wavevectors on one lattice. A plain list of them is a path with no corners."""
        if self.spec.wavevectors:
            return ZonePath(as_wavevectors("wavevectors", lattice, self.spec.wavevectors), np.empty(0, np.int64), ())
        return zone_path(lattice, self.spec.path, self.points)

    @cached_property
    def runs(self) -> Sequence[Runs]:
        costs = (self.spec.costs(cell).bands(self.spec.bands) for cell in self.designs.typical_cells)
        seconds = max(cost.table_seconds + self.spec.bands * cost.root_seconds for cost in costs)
        longest = min(max(_SHORTEST_PART, int(TASK_SECONDS / seconds)), _LONGEST_PART)
        return [Runs("kappa", self.points, even_length(self.points, longest))]

    def layout(self) -> Layout:
        return Layout(
            sizes={"kappa": self.points, "band": self.spec.bands, "xy": 2},
            variables={"omega": OMEGA, "wavevector": WAVEVECTOR},
            coordinates=counted_from_one("band", self.spec.bands) | XY,
            chunks={"kappa": self.runs[0].length},
        )

    def cost(self, cell: Cell) -> Cost:
        cost = self.spec.costs(cell).bands(self.spec.bands)
        design = cost.setup_seconds + self.runs[0].length * self.spec.bands * cost.root_seconds
        return Cost(design, self.runs[0].length * cost.table_seconds + 0.02, cost.memory_bytes)

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Result]:
        results: list[Result] = []
        for lattice, run in itertools.groupby(cells.values(), lambda cell: cell.lattice):
            listed = list(run)
            try:
                wavevectors = self.path(lattice).wavevectors[self.region(part)["kappa"]]
            except InputError as error:  # This lattice lacks one of the named points.
                results += [error] * len(listed)
                continue
            for found in sweep_bands(listed, wavevectors, self.spec.bands, **self.spec.solver_options()):
                if isinstance(found, SolverError):
                    results.append(found)
                else:
                    results.append(Solved({"omega": found.omega, "wavevector": wavevectors}, found.accuracy))
        return results
