"""The work of a `modes` job: Bloch fields, their symmetry and their slopes. A part is a run of wavevectors."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from valleysweep.solver import Cell, Diagnostic, modes, named_points
from valleysweep.solver._inner import ANCHOR_STRIDE, Cost, as_wavevectors

from ..._errors import Problem
from ..._spec.arrays import grid_shape
from ..._types import Floats
from ..._work.kind import XY, Layout, Runs, SeparateKind, Solved, Variable, axes_of, counted_from_one
from ..._work.wavevectors import OMEGA, WAVEVECTOR, check_bands, check_wavevectors, rounded_points
from .spec import ModesSpec

_LEAST_SHARE_OF_GRID = 0.1
_COARSE = "the grid, which all designs share, has only {points} points in this cell: give it a job of its own"
_CROPPED = "the grid, which all designs share, does not cover this cell: give it a job of its own"

_FIELD = "φ in one cell, with ∫|φ|² = 1; NaN elsewhere. Real and positive near its peak at every 16th κ, smooth between"
_VARIABLES = {
    "omega": OMEGA,
    "wavevector": WAVEVECTOR,
    "symmetry": Variable(
        ("kappa", "band"), "the eigenvalue under each mirror or rotation that keeps the cell and κ", str
    ),
    "velocity": Variable(("kappa", "band", "xy"), "∇Ω, in units of the wave speed"),
    "radius_derivative": Variable(("kappa", "band", "inclusion"), "∂Ω/∂radius"),
    "field": Variable(("kappa", "band", "y", "x"), _FIELD, complex, ("kappa",)),
}


class ModesKind(SeparateKind[ModesSpec]):
    spec_type = ModesSpec
    size_field = "resolution"

    def prepare(self) -> None:
        check_bands(self, self.spec.bands)
        lattices = self.designs.lattices
        everywhere = (name for name in "GXMK" if all(name in named_points(lattice) for lattice in lattices))
        self.wavevectors = self.spec.wavevectors = self.spec.wavevectors or [*everywhere]
        check_wavevectors(self.designs, self.wavevectors)
        self.runs = [Runs("kappa", len(self.wavevectors), ANCHOR_STRIDE)]
        corners = np.concatenate([cell.lattice.outline() + cell.middle for cell in self.designs.sites])
        self._low, self._size = corners.min(axis=0), np.ptp(corners, axis=0)
        self._shape = grid_shape(self.spec.resolution, *self._size)
        self.limits.check("grid_points", math.prod(self._shape), "resolution")

    @cached_property
    def axes(self) -> list[Floats]:
        """The centres of the pixels, so that a plain sum is the integral over a cell."""
        sides = zip(self._low, self._size, self._shape, strict=True)
        return [low + size * (np.arange(count) + 0.5) / count for low, size, count in sides]

    def spec_warnings(self) -> Iterator[Problem]:
        return rounded_points(self.designs.lattices[0], self.wavevectors)

    def layout(self) -> Layout:
        x, y = self.axes
        sizes = {"kappa": len(self.wavevectors), "band": self.spec.bands, "xy": 2, "inclusion": self.designs.inclusions}
        coordinates = counted_from_one("band", self.spec.bands) | XY | axes_of(x=x, y=y)
        return Layout(sizes | {"x": len(x), "y": len(y)}, _VARIABLES, coordinates, {"kappa": ANCHOR_STRIDE})

    def cost(self, cell: Cell) -> Cost:
        bands, points = self.spec.bands, min(len(self.wavevectors), ANCHOR_STRIDE + 1)
        cost, values = self.spec.costs(cell).bands(bands), bands * math.prod(self._shape)
        each = (
            0.01 + 6 * cost.table_seconds + bands * (1e-3 + 12 * cost.root_seconds) + 4e-7 * values * (1 + cost.order)
        )
        return Cost(
            0.03 + cost.setup_seconds + points * each, 0.0, cost.memory_bytes + 64 * points * values + 5e6 * bands
        )

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        own = self.region(part)["kappa"]
        # The first wavevector of the next part fixes the phase at which this one must arrive.
        wavevectors = as_wavevectors("wavevectors", cell.lattice, self.wavevectors[own.start : own.stop + 1])
        found = modes(cell, wavevectors, self.spec.bands, **self.spec.solver_options())
        points = np.stack(np.meshgrid(*self.axes), axis=-1)
        inside = (cell.lattice.fold(points - cell.middle) == points - cell.middle).all(axis=-1)
        field = np.full((*found.omega.shape, *inside.shape), complex(math.nan, math.nan))
        if inside.any():
            field[:, :, inside] = found.field(points[inside])
        accuracy = found.accuracy
        if inside.mean() < _LEAST_SHARE_OF_GRID:
            accuracy = accuracy.warned(Diagnostic("grid_too_coarse", _COARSE, points=int(inside.sum())))
        if self._crops(cell):
            accuracy = accuracy.warned(Diagnostic("grid_too_small", _CROPPED))
        values = {name: getattr(found, name) for name in ("omega", "velocity", "radius_derivative")}
        values |= {"wavevector": wavevectors, "symmetry": np.array(found.symmetry, dtype=object), "field": field}
        return Solved({name: array[: own.stop - own.start] for name, array in values.items()}, accuracy)

    def _crops(self, cell: Cell) -> bool:
        """Whether the cell reaches more than a pixel beyond the grid."""
        corners, pixel = cell.lattice.outline() + cell.middle - self._low, self._size / self._shape
        return bool(((corners < -pixel) | (corners > self._size + pixel)).any())
