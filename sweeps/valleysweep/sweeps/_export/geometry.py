"""The content of an exported file in any format: inclusions on layers, an outline and the lattice vectors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from valleysweep.solver import Array, Cell, Circle, Lattice, Shape
from valleysweep.solver._inner import Pair

from .._drawing.letters import PRIME, Sites, colour_of, meaning_of
from .._spec.crystal import VACANT
from .._types import Floats, Integers

OUTLINE, LATTICE = "OUTLINE", "LATTICE"

# Between an array's inclusions and its frame, in lattice constants.
_MARGIN = 0.5
# A length that falls short of its limit by less than this share meets it, but for the rounding of floating point.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Layer:
    """The inclusions of one material."""

    letter: str
    variant: int
    """0, unless the letter stands for another material in a partner than in the cell."""
    meaning: str
    centres: Floats
    radii: Floats
    """Those of the circles, and of the bounding circles of other shapes."""
    shape_of: Integers
    """Each inclusion's index in `Geometry.shapes`, or −1 for a circle."""

    @property
    def name(self) -> str:
        """Such as A, and A2 for a partner's other A."""
        return f"{self.letter}{self.variant + 1}" if self.variant else self.letter

    @property
    def colour(self) -> str:
        return colour_of(self.letter + PRIME * self.variant)

    def circles(self) -> Iterator[list[float]]:
        """Each as x, y and radius."""
        yield from np.column_stack([self.centres, self.radii])[self.shape_of < 0].tolist()


@dataclass(frozen=True, eq=False)
class Walls:
    """The walls of host material between pairs of inclusions. `first` and `second` index `Geometry.centres`."""

    first: Integers
    second: Integers
    shifts: Floats
    """The lattice vector that takes the second inclusion to the copy of it that is meant, or 0."""
    normals: Floats
    """Unit vectors from the first centre towards the second."""
    thickness: Floats


@dataclass(frozen=True, eq=False)
class Geometry:
    layers: tuple[Layer, ...]
    guides: Mapping[str, Floats]
    """By layer: the corners of the OUTLINE, which is closed; and of one cell, the LATTICE, as α₁, 0 and α₂."""
    title: str = ""
    unit: str | None = None
    periods: Floats | None = None
    """For a single cell, its two shortest lattice vectors. Walls to its periodic copies are checked too."""
    min_clearance: float = 0.0
    min_radius: float = 0.0
    """The design's limits of manufacture, or 0."""
    shapes: tuple[Shape, ...] = ()
    """The distinct shapes that are not circles."""

    @classmethod
    def of(cls, crystal: Cell | Array) -> Self:
        """Vacant sites are left out."""
        periods = None
        if isinstance(crystal, Cell):
            lattice, periods = crystal.lattice, crystal.lattice.reduced.vectors
            sites = Sites.of_cell(crystal, np.array([crystal.positions]))
            guides = {OUTLINE: lattice.outline() + crystal.middle, LATTICE: np.insert(lattice.vectors, 1, 0, axis=0)}
        else:
            sites = Sites.of_array(crystal)
            reach = sites.radii[:, None] + _MARGIN * crystal.cell.lattice.constant
            (left, bottom), (right, top) = (sites.centres - reach).min(axis=0), (sites.centres + reach).max(axis=0)
            guides = {OUTLINE: np.array([(left, bottom), (right, bottom), (right, top), (left, top)])}
        layers, places, shape_of = [], dict[Shape, int](), np.full(len(sites.radii), -1)
        for inclusion, shape in enumerate(sites.shapes or ()):
            if not isinstance(shape, Circle) and sites.letters[inclusion] != VACANT:
                shape_of[inclusion] = places.setdefault(shape, len(places))
        for letter in sorted(set(sites.letters.tolist()) - {VACANT}):
            own, meaning = sites.letters == letter, meaning_of(letter, sites.substances)
            inclusions = sites.centres[own], sites.radii[own], shape_of[own]
            layers.append(Layer(letter[0], letter.count(PRIME), meaning, *inclusions))
        return cls(tuple(layers), guides, periods=periods, shapes=tuple(places))

    def scaled(self, factor: float) -> Self:
        layers = (replace(each, centres=each.centres * factor, radii=each.radii * factor) for each in self.layers)
        guides = {name: points * factor for name, points in self.guides.items()}
        periods = None if self.periods is None else self.periods * factor
        shapes = tuple(shape.scaled(factor) for shape in self.shapes)
        limited = replace(self, min_clearance=self.min_clearance * factor, min_radius=self.min_radius * factor)
        return replace(limited, layers=tuple(layers), guides=guides, periods=periods, shapes=shapes)

    @property
    def centres(self) -> Floats:
        """Of every inclusion, layer by layer."""
        return np.concatenate([layer.centres for layer in self.layers])

    @property
    def radii(self) -> Floats:
        return np.concatenate([layer.radii for layer in self.layers])

    @property
    def shape_of(self) -> Integers:
        return np.concatenate([layer.shape_of for layer in self.layers])

    def shapes_in(self, layer: Layer) -> Iterator[tuple[complex, Shape]]:
        """The centre, as x + iy, and the shape of each inclusion of a layer that is not a circle."""
        for inclusion in np.flatnonzero(layer.shape_of >= 0):
            yield complex(*layer.centres[inclusion]), self.shapes[layer.shape_of[inclusion]]

    def distinct_shapes(self) -> tuple[list[Shape], Integers]:
        """The distinct shapes, circles too; and the index among them of each inclusion."""
        shape_of = self.shape_of
        radii, circle_of = np.unique(self.radii[shape_of < 0], return_inverse=True)
        shape_of[shape_of < 0] = len(self.shapes) + circle_of
        return [*self.shapes, *map(Circle, radii.tolist())], shape_of

    def walls(self, thinner_than: float) -> Walls:
        """Every wall between two outlines that is thinner than this. In one cell, it may face a copy of the cell."""
        from scipy.spatial import KDTree

        centres, radii = self.centres, self.radii
        reach = 2 * radii.max() + thinner_than
        if self.periods is None:
            first, second = KDTree(centres).query_pairs(reach, output_type="ndarray").T
            shifts = np.zeros((len(first), 2))
        else:
            copies = Lattice(*self.periods).points_within(np.hypot(*np.ptp(centres, axis=0)) + reach)
            first, second, copy = np.indices((len(radii), len(radii), len(copies))).reshape(3, -1)
            distinct = (first < second) | ((first == second) & copies[copy].any(axis=1))
            first, second, shifts = first[distinct], second[distinct], copies[copy[distinct]]
        apart = centres[second] + shifts - centres[first]
        distances = np.hypot(*apart.T)
        thickness = distances - radii[first] - radii[second]
        if self.shapes:  # The bounding circles have given a lower bound.
            shapes, shape_of = self.distinct_shapes()
            for wall in np.flatnonzero(thickness < thinner_than):
                pair = Pair(shapes[shape_of[first[wall]]], shapes[shape_of[second[wall]]], complex(*apart[wall]))
                thickness[wall] = pair.clearance
        thin = thickness < thinner_than
        return Walls(first[thin], second[thin], shifts[thin], apart[thin] / distances[thin, None], thickness[thin])

    @property
    def least_radius(self) -> float:
        """The least radius of a circle, or half the least width of another shape."""
        of_circles = float(self.radii[self.shape_of < 0].min(initial=np.inf))
        return min([of_circles, *(shape.least_width / 2 for shape in self.shapes)])

    @cached_property
    def bounds(self) -> Floats:
        """The lower left and the upper right corner of everything."""
        shape_of, extents = self.shape_of, np.multiply.outer(self.radii, [(-1, -1), (1, 1)])
        if self.shapes:
            outlines = (shape.outline() for shape in self.shapes)
            of_shapes = np.array([(corners.min(axis=0), corners.max(axis=0)) for corners in outlines])
            extents[shape_of >= 0] = of_shapes[shape_of[shape_of >= 0]]
        points = np.concatenate([(self.centres[:, None] + extents).reshape(-1, 2), *self.guides.values()])
        return np.array([points.min(axis=0), points.max(axis=0)])


def written(length: float) -> str:
    """Format a length with 15 significant digits, which hides floating-point rounding."""
    return f"{length + 0.0:.15g}"
