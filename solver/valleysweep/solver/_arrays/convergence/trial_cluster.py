"""One unit cell in free space, whose field shows which multipole order an array of such cells will need."""

from functools import lru_cache

import numpy as np

from ..._convergence import affordable_order, convergence_ratios
from ..._geometry.cell import Cell, centre_distances
from ..._geometry.circles import TOUCHING
from ..._geometry.lattice import Lattice
from ..._materials.response import ScattererModel
from ..._types import Complexes, as_complex
from ..geometry.array import Array
from ..geometry.box import Box
from ..linear.system import ArraySystem, Truncation
from ..sources import PlaneWave
from ..waves import outgoing

_PLANE_WAVES = [PlaneWave(degrees) for degrees in (10.0, 75.0, 140.0, 215.0, 290.0)]
_POINTS_ON_CIRCLE = 24

# Of an array's probes, so many of those that stand closest to a surface are sampled.
_MOST_PROBES = 32


class TrialCluster:
    """The inclusions of one cell, with those of its neighbours that crowd them more than its own do."""

    def __init__(self, cells: tuple[Cell, ...]) -> None:
        """The cells differ in their materials alone."""
        inclusions = [[each for each in cell._inclusions if each.material.scatters] for cell in cells]
        self._cell = cell = Cell._of(cells[0].lattice, inclusions[0], cells[0].materials)
        lattice, radii, given = cell.lattice, np.array(cell.radii), np.array(cell.positions)
        distances = centre_distances(lattice, cell.positions)
        self._own = own = as_complex(lattice.fold(given - given[0]))
        nearest = ((radii[:, None] + radii) / distances).argmax(axis=1)
        apart = lattice.fold(given[nearest] - given) @ [1, 1j]
        copies = own + np.where(apart == 0, complex(*lattice.points_within(lattice.constant)[1]), apart)
        centres, numbers = own.tolist(), list(range(len(own)))
        for place, (copy, other) in enumerate(zip(copies.tolist(), nearest, strict=True)):
            if np.abs(np.array(centres) - copy).min() > radii[other] and radii[place] > 0.1 * abs(copy - own[place]):
                centres.append(copy)
                numbers.append(other)
        self._centres, self.radii = np.array(centres), radii[numbers]
        self.ratio = float(convergence_ratios(distances, radii[None])[0])
        """The factor by which each further order cuts the error."""
        self.spacing, self.affordable_order = float(distances.min()), affordable_order(len(numbers))

        # Each cluster is an array of one cell, on a lattice that is wide enough to hold it whole.
        wide, arrays = Lattice.square(8 * (np.abs(self._centres) + self.radii).max()), []
        for listed, each in zip(inclusions, cells, strict=True):
            placed = [listed[n]._replace(position=(z.real, z.imag)) for n, z in zip(numbers, centres, strict=True)]
            arrays.append(Array(Cell._of(wide, placed, each.materials), np.zeros((1, 2), np.int64)))
        self._box = Box(arrays)

        middle = self._centres.mean()
        reach = max(lattice.constant / 2, 1.25 * (np.abs(self._centres - middle) + self.radii).max())
        self.circle = middle + reach * np.exp(2j * np.pi * (np.arange(_POINTS_ON_CIRCLE) + 0.3) / _POINTS_ON_CIRCLE)
        """Points round the whole cluster."""

    def size_parameter(self, omega: float) -> float:
        """The greatest argument of a Bessel function on a surface, outside or inside."""
        sizes = [(material, omega * shape.bounding_radius) for material, shape in self._box.scatterers]
        return max(max(size, material.interior_size_parameter(size)) for material, size in sizes)

    def equivalent_points(self, points: Complexes) -> Complexes:
        """Those points that stand closest to an inclusion of the crystal, each moved to that place in the cluster."""
        if not len(points):
            return points
        cell = self._cell
        beside = cell.lattice.fold(np.column_stack([points.real, points.imag])[:, None] - cell.positions) @ [1, 1j]
        in_radii = np.abs(beside) / cell.radii
        closest = in_radii.argmin(axis=1)
        moved = (self._own[closest] + beside[np.arange(len(beside)), closest])[np.argsort(in_radii.min(axis=1))]
        outside = (np.abs(moved[:, None] - self._centres) >= self.radii * (1 - TOUCHING)).all(axis=1)
        return np.asarray(moved[outside][:_MOST_PROBES])

    def field(self, omega: float, model: ScattererModel, order: int, points: Complexes) -> Complexes:
        """The field that is scattered from some unit plane waves. Shape (cell, point, direction)."""
        truncation = Truncation(self._box, omega, model, order, estimate=False)
        radiated = outgoing(omega, points[:, None] - self._centres, order).transpose(1, 2, 0).reshape(len(points), -1)
        systems = [ArraySystem(truncation, array) for array in self._box.arrays]
        incident = systems[0].incident(_PLANE_WAVES)
        solutions = (system.solve_waves(incident).coefficients for system in systems)
        return np.array([radiated @ coefficients.reshape(len(coefficients), -1).T for coefficients in solutions])


@lru_cache(maxsize=16)
def trial_cluster(cells: tuple[Cell, ...]) -> TrialCluster:
    """It does not depend on the frequency, so a spectrum makes it once."""
    return TrialCluster(cells)
