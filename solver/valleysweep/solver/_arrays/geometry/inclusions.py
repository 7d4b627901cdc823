"""All the inclusions of an array in one table, and the rods among them, which are those that scatter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..._geometry.cell import Cell
from ..._geometry.circles import TOUCHING, copies_round
from ..._geometry.inclusion import Scatterer, by_material, clearances
from ..._geometry.meeting import overlap
from ..._geometry.shapes import Circle
from ..._materials.letters import VACANT
from ..._materials.material import Material
from ..._types import Complexes, Flags, Floats, Integers, as_complex

# Beyond this many scatterers, it is quicker to work out a response for each rod than for each scatterer in turn.
_FEW_SCATTERERS = 32


class InclusionTable:
    """Every inclusion of an array, vacant sites too, cell by cell. An *entry* is an inclusion of one of `cells`.

    Defects and disorder `switch`, `resize` and `move` some of them, before anything else is asked.
    """

    def __init__(self, cells: Sequence[Cell], steps: Integers, layout: Integers) -> None:
        self.cells, self.steps, self.layout, self.lattice = cells, steps, layout, cells[0].lattice
        sizes = np.array([len(cell.radii) for cell in cells])
        self._first_entry, self._first = np.cumsum(sizes) - sizes, np.cumsum(sizes[layout]) - sizes[layout]
        self.step = np.repeat(np.arange(len(steps)), sizes[layout])
        """The index in `steps` of each inclusion's cell."""
        self.number = np.arange(len(self.step)) - self._first[self.step]
        """Each inclusion's index within its cell."""
        self.entry = self._first_entry[layout[self.step]] + self.number
        self.positions = np.concatenate([cell.positions for cell in cells])
        """The position of each entry within its cell."""
        self.centres: Floats = (steps @ self.lattice.vectors)[self.step] + self.positions[self.entry]
        self._entry_radii = np.concatenate([cell.radii for cell in cells])
        self.radii: Floats = self._entry_radii[self.entry]
        self.letters = np.array([letter for cell in cells for letter in cell.mask])[self.entry]
        self._materials = [material for cell in cells for material in cell._made_of]
        self.made_of = self.entry.copy()
        """Each inclusion's index in a list of materials that begins with those of the entries."""
        self.shifts = np.zeros_like(self.centres)
        self.flawed = np.zeros(len(self.step), bool)
        """Whether a defect or disorder has changed each inclusion."""

    def switch(self, chosen: Integers, letter: str, material: Material) -> None:
        self.letters[chosen], self.made_of[chosen], self.flawed[chosen] = letter, len(self._materials), True
        self._materials.append(material)

    def resize(self, chosen: Integers, radii: Floats) -> None:
        self.radii[chosen], self.flawed[chosen] = radii, True

    def move(self, chosen: Integers, shifts: Floats) -> None:
        self.centres[chosen] += shifts
        self.shifts[chosen] += shifts
        self.flawed[chosen] = True

    @property
    def solid(self) -> Flags:
        """Whether each inclusion is present, and not a vacant site."""
        return np.asarray(self.letters != VACANT)

    @cached_property
    def rods(self) -> "Rods":
        flawed, count = np.flatnonzero(self.flawed), len(self._entry_radii)
        listed = [inclusion.scatterer for cell in self.cells for inclusion in cell._inclusions]
        circles = map(Circle, self.radii[flawed].tolist())
        listed += map(Scatterer, (self._materials[at] for at in self.made_of[flawed]), circles)
        row = self.entry.copy()
        row[flawed] = count + np.arange(len(flawed))
        places: dict[Scatterer, int] = {}
        scatterer = np.array(
            [places.setdefault(each, len(places)) if each.material.scatters else -1 for each in listed]
        )[row]
        present = np.flatnonzero(scatterer >= 0)
        return Rods(present, as_complex(self.centres[present]), self.radii[present], tuple(places), scatterer[present])

    def locate(self, points: Floats) -> Integers:
        """The inclusion in which each point lies, or −1. Vacant sites are ignored."""
        found = self._locate_in_cells(points)
        if not self.flawed.any():
            return found
        found[self.flawed[found]] = -1
        if len(flawed := np.flatnonzero(self.flawed & self.solid)):
            # Lifted to the height √(R² − η²), a centre is within R of just those points of the plane that it covers.
            radii = self.radii[flawed] * (1 - TOUCHING)
            tree = KDTree(np.column_stack([self.centres[flawed], np.sqrt(radii.max() ** 2 - radii**2)]))
            _, nearest = tree.query(np.pad(points, ((0, 0), (0, 1))), distance_upper_bound=radii.max())
            inside = nearest < len(flawed)
            found[inside] = flawed[nearest[inside]]
        return found

    def _locate_in_cells(self, points: Floats) -> Integers:
        """Locate the points as if there were no defects or disorder."""
        circles = np.column_stack([self.positions, np.concatenate([cell._solid_radii for cell in self.cells])])
        distinct, circle_of = np.unique(circles, axis=0, return_inverse=True)
        numbers = np.full((len(self.cells), len(distinct)), -1)
        for row, cell, first in zip(numbers, self.cells, self._first_entry, strict=True):
            row[circle_of.ravel()[first : first + len(cell.radii)]] = np.arange(len(cell.radii))
        keys, to_steps = as_complex(self.steps), np.linalg.inv(self.lattice.vectors)
        by_key, found = np.argsort(keys), np.full(len(points), -1)
        for circle, inside, origins in copies_round(self.lattice, distinct, points):
            wanted = as_complex(np.round(origins @ to_steps))
            step = by_key[np.minimum(np.searchsorted(keys, wanted, sorter=by_key), len(keys) - 1)]
            number = numbers[self.layout[step], circle]
            there = (keys[step] == wanted) & (number >= 0)
            found[inside[there]] = (self._first[step] + number)[there]
        return found

    def closest_pair(self, within: float = 0.0) -> tuple[float, int, int]:
        """The least clearance, and the two inclusions that have it. It is infinite if it exceeds `within`."""
        solid = np.flatnonzero(self.solid)
        reach = 2.001 * self.radii[solid].max(initial=0) + within
        first, second = solid[KDTree(self.centres[solid]).query_pairs(reach, output_type="ndarray").T]
        if not len(first):
            return math.inf, -1, -1
        distances = np.hypot(*(self.centres[first] - self.centres[second]).T)
        between = clearances(distances, self.radii[first], self.radii[second])
        # If symmetry makes several pairs equally close, the first is named despite rounding.
        pair = int(np.argmax(between <= between.min() + 1e-6 * abs(between.min())))
        return float(between.min()), first[pair], second[pair]

    def collision(self) -> str:
        """Describes the worst overlap of two inclusions, or is empty."""
        least, first, second = self.closest_pair()
        if least > TOUCHING * (self.radii[first] + self.radii[second]):
            return ""
        return overlap([self.name(first), self.name(second)], max(-least, 0))

    def name(self, inclusion: int) -> str:
        i, j = self.steps[self.step[inclusion]]
        return f"inclusion {self.number[inclusion] + 1} of the cell ({i}, {j})"


@dataclass(frozen=True, eq=False)
class Rods:
    places: Integers
    """Each rod's index among all the array's inclusions."""
    centres: Complexes
    radii: Floats
    scatterers: tuple[Scatterer, ...]
    scatterer: Integers

    def __len__(self) -> int:
        return len(self.places)

    def by_scatterer(self, rods: Integers) -> Iterator[tuple[Material, Floats, Integers]]:
        """Group some rods by material. Yield the material, their radius or radii, and their indices in `rods`."""
        if len(self.scatterers) <= _FEW_SCATTERERS:
            for scatterer in np.unique(self.scatterer[rods]):
                material, shape = self.scatterers[scatterer]
                yield material, np.array(shape.radius), np.flatnonzero(self.scatterer[rods] == scatterer)
        else:
            for material, scatterers in by_material(self.scatterers).items():
                if len(own := np.flatnonzero(np.isin(self.scatterer[rods], scatterers))):
                    yield material, self.radii[rods[own]], own

    @cached_property
    def hold_field(self) -> np.ndarray:
        return np.asarray(np.array([material.holds_field for material, _ in self.scatterers], bool)[self.scatterer])
