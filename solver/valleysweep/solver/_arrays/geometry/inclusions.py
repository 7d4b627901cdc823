"""All the inclusions of an array in one table, and the rods among them, which are those that scatter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..._geometry.cell import Cell
from ..._geometry.circles import TOUCHING, copies_round
from ..._geometry.contact import LEAST_SPACING, Fault, Pair, closest, covers, worst_fault
from ..._geometry.inclusion import Scatterer, by_material, clearances
from ..._geometry.meeting import overlap
from ..._geometry.shapes import Circle, Shape
from ..._materials.letters import VACANT
from ..._materials.material import Material
from ..._types import Complexes, Flags, Floats, Integers, as_complex

# Beyond this many scatterers, it is quicker to work out a response for each rod than for each scatterer in turn.
_FEW_SCATTERERS = 32


class InclusionTable:
    """Every inclusion of an array, vacant sites too, cell by cell. An *entry* is an inclusion of one of `cells`.

    Defects and disorder `switch`, `reshape`, `resize`, `turn` and `move` some of them, before anything else is asked.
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
        self._shapes = [shape for cell in cells for shape in cell._shapes]
        self._shape_of, self._turns = self.entry.copy(), np.zeros(len(self.step))
        """Each inclusion's index in that list, before any change of its size; and its further angle in degrees."""
        self.has_shapes = any(cell.shapes for cell in cells)
        """Whether any inclusion may be other than a circle."""
        self.shifts = np.zeros_like(self.centres)
        self.flawed = np.zeros(len(self.step), bool)
        """Whether a defect or disorder has changed each inclusion."""

    def switch(self, chosen: Integers, letter: str, material: Material) -> None:
        self.letters[chosen], self.made_of[chosen], self.flawed[chosen] = letter, len(self._materials), True
        self._materials.append(material)

    def reshape(self, chosen: Integers, shape: Shape) -> None:
        self._shape_of[chosen], self._turns[chosen] = len(self._shapes), 0.0
        self._shapes.append(shape)
        self.has_shapes |= not isinstance(shape, Circle)
        self.resize(chosen, np.array(shape.bounding_radius))

    def resize(self, chosen: Integers, radii: Floats) -> None:
        """Scale the shapes, so that their bounding circles have these radii."""
        self.radii[chosen], self.flawed[chosen] = radii, True

    def turn(self, chosen: Integers, degrees: Floats) -> None:
        self._turns[chosen] += degrees
        self.flawed[chosen] = True

    def shape(self, inclusion: int) -> Shape:
        shape, radius = self._shapes[int(self._shape_of[inclusion])], float(self.radii[inclusion])
        if radius != shape.bounding_radius:
            shape = Circle._of(radius) if isinstance(shape, Circle) else shape.scaled(radius / shape.bounding_radius)
        return shape.turned(float(self._turns[inclusion])) if self._turns[inclusion] else shape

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
        shapes = map(self.shape, flawed.tolist()) if self.has_shapes else map(Circle._of, self.radii[flawed].tolist())
        listed += map(Scatterer, (self._materials[at] for at in self.made_of[flawed]), shapes)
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
        if self.has_shapes:
            return self._locate_in_shapes(points)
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

    def _locate_in_shapes(self, points: Floats) -> Integers:
        found, solid = np.full(len(points), -1), np.flatnonzero(self.solid)
        point, inclusion = points_within(points, self.centres[solid], self.radii[solid])
        inclusion = solid[inclusion]
        for index in np.unique(self._shape_of[inclusion]).tolist():
            shape, own = self._shapes[index], self._shape_of[inclusion] == index
            there, rods = point[own], inclusion[own]
            placement = self.radii[rods] / shape.bounding_radius * np.exp(1j * np.radians(self._turns[rods]))
            inside = covers(shape, as_complex(points[there] - self.centres[rods]) / placement)
            found[there[inside]] = rods[inside]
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

    def near_pairs(self, within: float = 0.0) -> tuple[Integers, Integers, Floats]:
        """Pairs of inclusions and the clearances of their bounding circles, including all that are below `within`."""
        solid = np.flatnonzero(self.solid)
        centres, radii = self.centres[solid], self.radii[solid]
        # Defects far larger than the rest are searched round one by one, so that they do not widen every search.
        usual = min(radii.max(initial=0), 2 * self._entry_radii.max())
        tree = KDTree(centres)
        pairs = [tree.query_pairs(2.001 * usual + within, output_type="ndarray")]
        for large in np.flatnonzero(radii > usual).tolist():
            others = np.array(tree.query_ball_point(centres[large], 2.001 * radii[large] + within))
            pairs.append(np.sort(np.column_stack([others, np.full(len(others), large)])[others != large]))
        first, second = solid[(np.unique(np.concatenate(pairs), axis=0) if pairs[1:] else pairs[0]).T]
        distances = np.hypot(*(self.centres[first] - self.centres[second]).T)
        return first, second, clearances(distances, self.radii[first], self.radii[second])

    def pair(self, first: int, second: int) -> Pair:
        return Pair(self.shape(first), self.shape(second), complex(*(self.centres[second] - self.centres[first])))

    def clearance(self, within: float) -> float:
        """The least clearance, which must be known not to exceed `within`."""
        first, second, between = self.near_pairs(within)
        if self.has_shapes:
            return closest(between, lambda place: self.pair(first[place], second[place]))[0]
        return float(between.min(initial=math.inf))

    def collision(self) -> str:
        """Describes the worst pair of inclusions that overlap or are too crowded, or is empty."""
        first, second, between = self.near_pairs()
        distances = between + self.radii[first] + self.radii[second]
        if self.has_shapes:
            fault = worst_fault(between, distances, lambda place: self.pair(first[place], second[place]))
        elif (between <= TOUCHING * distances).any():
            # If symmetry makes several pairs equally close, the first is named despite rounding.
            place = int(np.argmax(between <= between.min() + 1e-6 * abs(between.min())))
            fault = Fault(place, max(-float(between.min()), 0.0), overlaps=True)
        else:
            fault = None
        if fault is None:
            return ""
        both = first[fault.place], second[fault.place]
        names = [self.name(inclusion) for inclusion in both]
        return overlap(names, fault.depth) if fault.overlaps else self.pair(*both).too_crowded(" and ".join(names))

    def name(self, inclusion: int) -> str:
        i, j = self.steps[self.step[inclusion]]
        return f"inclusion {self.number[inclusion] + 1} of the cell ({i}, {j})"


def points_within(points: Floats, centres: Floats, reaches: Floats) -> tuple[Integers, Integers]:
    """The indices of each point and centre such that the point lies within that centre's reach."""
    trees = (KDTree(each, balanced_tree=False) for each in (points, centres))
    pairs = next(trees).sparse_distance_matrix(next(trees), reaches.max(initial=0), output_type="ndarray")
    pairs = pairs[pairs["v"] < reaches[pairs["j"]]]
    return pairs["i"], pairs["j"]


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
                yield material, np.array(shape.bounding_radius), np.flatnonzero(self.scatterer[rods] == scatterer)
        else:
            for material, scatterers in by_material(self.scatterers).items():
                if len(own := np.flatnonzero(np.isin(self.scatterer[rods], scatterers))):
                    yield material, self.radii[rods[own]], own

    @cached_property
    def hold_field(self) -> np.ndarray:
        return np.asarray(np.array([material.holds_field for material, _ in self.scatterers], bool)[self.scatterer])

    @cached_property
    def shaped(self) -> Flags:
        """Whether each rod is other than a circle."""
        return np.asarray(np.array([each.has_block for each in self.scatterers], bool)[self.scatterer])

    @cached_property
    def has_blocks(self) -> bool:
        return bool(self.shaped.any())

    @property
    def least_radii(self) -> Floats:
        """No two rods stand closer than the sum of these."""
        return np.asarray(np.where(self.shaped, LEAST_SPACING, 1.0) * self.radii)
