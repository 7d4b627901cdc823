"""The content of an exported file in any format: circles on layers, an outline and the lattice vectors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from valleysweep.solver import Array, Cell, Lattice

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

    @property
    def name(self) -> str:
        """Such as A, and A2 for a partner's other A."""
        return f"{self.letter}{self.variant + 1}" if self.variant else self.letter

    @property
    def colour(self) -> str:
        return colour_of(self.letter + PRIME * self.variant)

    def circles(self) -> Iterator[list[float]]:
        """Each as x, y and radius."""
        yield from np.column_stack([self.centres, self.radii]).tolist()


@dataclass(frozen=True, eq=False)
class Walls:
    """The walls of host material between pairs of circles. `first` and `second` are indices into `Geometry.centres`."""

    first: Integers
    second: Integers
    shifts: Floats
    """The lattice vector that takes the second circle to the copy of it that is meant, or 0."""
    normals: Floats
    """Unit vectors from the first circle towards the second."""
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

    @classmethod
    def of(cls, shape: Cell | Array) -> Self:
        """Vacant sites are left out."""
        if isinstance(shape, Cell):
            lattice = shape.lattice
            sites = Sites.of_cell(shape, np.array([shape.positions]))
            guides = {OUTLINE: lattice.outline() + shape.middle, LATTICE: np.insert(lattice.vectors, 1, 0, axis=0)}
        else:
            sites = Sites.of_array(shape)
            reach = sites.radii[:, None] + _MARGIN * shape.cell.lattice.constant
            (left, bottom), (right, top) = (sites.centres - reach).min(axis=0), (sites.centres + reach).max(axis=0)
            guides = {OUTLINE: np.array([(left, bottom), (right, bottom), (right, top), (left, top)])}
        layers = []
        for letter in sorted(set(sites.letters.tolist()) - {VACANT}):
            own, meaning = sites.letters == letter, meaning_of(letter, sites.substances)
            layers.append(Layer(letter[0], letter.count(PRIME), meaning, sites.centres[own], sites.radii[own]))
        return cls(tuple(layers), guides, periods=shape.lattice.reduced.vectors if isinstance(shape, Cell) else None)

    def scaled(self, factor: float) -> Self:
        layers = (replace(each, centres=each.centres * factor, radii=each.radii * factor) for each in self.layers)
        guides = {name: points * factor for name, points in self.guides.items()}
        periods = None if self.periods is None else self.periods * factor
        wall, radius = self.min_clearance * factor, self.min_radius * factor
        return replace(
            self, layers=tuple(layers), guides=guides, periods=periods, min_clearance=wall, min_radius=radius
        )

    @property
    def centres(self) -> Floats:
        """Of every circle, layer by layer."""
        return np.concatenate([layer.centres for layer in self.layers])

    @property
    def radii(self) -> Floats:
        return np.concatenate([layer.radii for layer in self.layers])

    def walls(self, thinner_than: float) -> Walls:
        """Every wall between two circles that is thinner than this. In one cell, a wall may face a copy of the cell."""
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
        thin = thickness < thinner_than
        return Walls(first[thin], second[thin], shifts[thin], apart[thin] / distances[thin, None], thickness[thin])

    @property
    def least_radius(self) -> float:
        return float(min(layer.radii.min() for layer in self.layers))

    @property
    def bounds(self) -> Floats:
        """The lower left and the upper right corner of everything."""
        ends = [layer.centres + side * layer.radii[:, None] for layer in self.layers for side in (-1, 1)]
        points = np.concatenate([*ends, *self.guides.values()])
        return np.array([points.min(axis=0), points.max(axis=0)])


def written(length: float) -> str:
    """Format a length with 15 significant digits, which hides floating-point rounding."""
    return f"{length + 0.0:.15g}"
