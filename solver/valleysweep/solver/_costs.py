"""The time and memory that a solve is likely to take, from the geometry alone.

Times are for one core of a recent x86-64 machine.
"""

import math
from dataclasses import dataclass

import numpy as np

from ._arrays.convergence.starting_order import likely_array_order
from ._arrays.geometry.array import Array
from ._arrays.geometry.box import Box
from ._arrays.linear.cost import SET_UP_SECONDS, ArraySize, array_cost
from ._bloch.cost import BandCost, band_cost, bands_below, weighted_inclusions
from ._errors import InputError
from ._geometry.cell import Cell
from ._model import Model
from ._modes.plane_wave import DEFAULT_CUTOFF
from ._shapes.model import model_key
from ._types import Floats

# For each band, the search for gaps and their proofs cost about this many roots: fewer with symmetry, and more for
# narrow gaps.
_ROOTS_PER_BAND = 300
# A ring of several inclusions has flatter bands, and needs about this share of those roots.
_SHARE_FOR_RINGS = 0.5
# The rounds of that search take this long, however few designs share them.
_ROUNDS_SECONDS = 0.025
# A row couples to its neighbours through about this many ports. An interface's curves take about this many phases, or
# more in a narrow gap, and each phase takes this many trials.
_PORTS, _SURVEYED_PHASES, _ROWS_PER_PHASE = 20, 25, 6
# Large circles bring more ports and more modes. This is a fit to the paper's ring, holes in silicon and rods in air.
_BY_FILLING_SQUARED = 20
# A solve at a fixed order, with no estimate of its error, takes about this share of the time.
_SHARE_WHEN_FITTED = 0.36
# Tables that the first solve fills.
_FIRST_CALL_SECONDS = 0.02
# Meshing one shape of one material and solving its finite elements, which each worker does once.
_SHAPE_SECONDS = 1.5


@dataclass(frozen=True)
class Cost:
    """What one piece of work is likely to take, on one core."""

    design_seconds: float
    """The time for each design that is solved."""
    geometry_seconds: float = 0.0
    """The time that is spent once for each set of positions, and shared by its designs."""
    memory_bytes: float = 0.0


@dataclass(frozen=True)
class Costs:
    """The estimates for cells like this one. `count` is always the number of the lowest bands that are solved."""

    cell: Cell
    model: Model
    plane_waves: bool = False
    """Whether bands come from the plane-wave model, with `cutoff` or else the default one."""
    cutoff: float | None = None

    def bands_below(self, omega: float) -> int:
        """An upper estimate of the number of bands below Ω, at any wavevector."""
        return bands_below(self.cell, omega)

    def bands(self, count: int) -> BandCost:
        if not self.plane_waves:
            return band_cost(self.cell, count, self.model)
        size = self.plane_wave_unknowns(count)
        return BandCost(1, 0.0, (4e-7 * size**2 + 1e-9 * size**3) / count, 0.02, 4e7 + 150 * size**2)

    @property
    def default_cutoff(self) -> float:
        """The default cut-off of the plane-wave model, in radians per length."""
        return DEFAULT_CUTOFF / math.sqrt(self.cell.lattice.area)

    def plane_wave_unknowns(self, count: int) -> float:
        """Raises `InputError` if the plane waves are too few for `count` bands."""
        waves = min((self.cutoff or self.default_cutoff) * math.sqrt(self.cell.lattice.area), 1e9) ** 2 / (4 * math.pi)
        if waves < count:
            why = f"leaves about {waves:.0f} plane waves for {count} bands; it is in radians per length"
            raise InputError("cutoff", why)
        return waves + 3 * len(self.cell.radii)

    def gaps(self, count: int) -> Cost:
        cost = self.bands(count)
        roots = _ROOTS_PER_BAND * count * (1 if len(self.cell.radii) < 4 else _SHARE_FOR_RINGS)
        design = cost.setup_seconds + roots * (cost.root_seconds + 3e-6)
        return Cost(design, 20 * cost.table_seconds + _ROUNDS_SECONDS, cost.memory_bytes + 4e7)

    def overlaps(self, count: int, wavevectors: float) -> Cost:
        """The cost of the overlaps that Berry curvature needs, for a mode or two at this number of wavevectors."""
        cost = self.bands(count)
        return Cost(
            wavevectors * (1.5e-4 + 3e-3 * len(self.cell.shapes or ()) + 8 * cost.root_seconds),
            0.0,
            cost.memory_bytes + 2e7 * count,
        )

    def row(self, count: int, between: int = 0) -> Cost:
        """The cost of joining a crystal's rows at one phase and one frequency."""
        size = (1 + between) * (weighted_inclusions(self.cell) * (2 * self.bands(count).order + 1) + _PORTS)
        return Cost(3e-4 + 2e-7 * size**2 + 1e-9 * size**3, 0.0, 1.5e8 + 2e3 * size**2)

    def interface(self, count: int, phases: int = 0, between: int = 0) -> Cost:
        """The cost of an interface's curves in a known gap, and of its modes at this number of further phases."""
        row = self.row(count, between)
        trials = _ROWS_PER_PHASE * (_SURVEYED_PHASES + phases) * (1 + _BY_FILLING_SQUARED * self.cell.filling**2)
        return Cost(trials * row.design_seconds, 0.0, row.memory_bytes)

    @property
    def row_field_seconds(self) -> float:
        """The time for an interface mode's field in one row. Each circle that the field enters costs as much again."""
        return 3.5e-3 * (
            1 + sum(each.material.holds_field and not each.scatterer.has_block for each in self.cell._inclusions)
        )

    @property
    def preparation_seconds(self) -> float:
        """The time that a worker spends once, before it solves the first cell like this one."""
        models = {model_key(each.scatterer) for each in self.cell._inclusions if each.scatterer.has_block}
        return _FIRST_CALL_SECONDS + _SHAPE_SECONDS * len(models)

    def array_order(self, omega: float) -> int:
        return likely_array_order(self.cell, omega, self.model)

    def array(self, omega: float, order: int, cells: float, corners: Floats, layouts: int, sources: int) -> Cost:
        """The cost of one frequency for some layouts with this number of cells, whose outline has these corners."""
        steps = np.unique(np.round(corners @ np.linalg.inv(self.cell.lattice.vectors)), axis=0)
        channels = len(self.cell.radii) * (2 if self.model.name == "point" else 2 * order + 1)
        size = ArraySize(self.cell, cells, Box([Array.of(self.cell, steps)]), omega, order, channels)
        cost = array_cost(size, layouts, sources)
        return Cost(cost.seconds, 0.0, cost.memory_bytes)

    def fitted_seconds(self, solves: float, one_solve: float) -> float:
        """The time for the solves of one array to which a spectrum or its resonances are fitted."""
        return one_solve + (solves - 1) * (one_solve - SET_UP_SECONDS) * _SHARE_WHEN_FITTED

    def field_seconds(self, order: int, cells: float, points: float, columns: int) -> float:
        """The time to sum `columns` fields of an array at some points, directly or by the fast multipole method."""
        inclusions = cells * len(self.cell.radii)
        each = 4e-7 * (points + 4 * inclusions) + 2e-6 * math.sqrt(points * inclusions)
        return min(1e-7 * (1 + order / 2) * inclusions * points, 0.03 + each * (1 + columns))
