"""An inclusion: a shape and a material, at a position and an angle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._materials.letters import VACANT
from .._materials.material import Material
from .._materials.response import CountTerm, Response, ScattererModel
from .._types import Floats, Integers, Point
from .shapes import Shape


class Scatterer(NamedTuple):
    """A material and a shape. Equal scatterers share one response, whatever their position and angle."""

    material: Material
    shape: Shape

    @property
    def radius(self) -> float:
        return self.shape.radius

    def response(self, model: ScattererModel, omega: Floats, order: int) -> Response:
        return self.shape.response(self.material, model, omega, order)

    def count_term(self, model: ScattererModel, top: float, order: int) -> CountTerm:
        """Its term in the count of bands, for Ω up to `top`. The steps lie at values of Ω times the radius."""
        return self.shape.count_term(self.material, model, top, order)

    def count_at(self, model: ScattererModel, omega: Floats, response: Response) -> Integers:
        """The term ν of each channel in the count of bands, at each Ω of a response. Shape (Ω, |m|)."""
        term = self.count_term(model, float(omega.max()), response.denominator.shape[-1] - 1)
        return term.at((omega * self.radius)[:, None, None], response.denominator)


class Inclusion(NamedTuple):
    shape: Shape
    material: Material
    letter: str
    """The letter by which a mask names its material."""
    position: Point
    angle: float = 0.0
    """Anticlockwise about its position, in radians."""

    @property
    def scatterer(self) -> Scatterer:
        return Scatterer(self.material, self.shape)

    @property
    def solid_radius(self) -> float:
        """The radius of its bounding circle, or 0 for a vacant site."""
        return 0.0 if self.letter == VACANT else self.shape.radius

    def outline(self, count: int) -> Floats:
        """Return `count` points of its boundary, anticlockwise. Shape (count, 2)."""
        points = complex(*self.position) + self.shape.outline(count) * np.exp(1j * self.angle)
        return np.column_stack([points.real, points.imag])

    def moved(self, shift: ArrayLike) -> "Inclusion":
        x, y = np.add(self.position, shift).tolist()
        return self._replace(position=(x, y))

    def image(self, matrix: Floats) -> "Inclusion":
        """The image under r → matrix·r, which must be a rotation or a reflection."""
        ((a, b), (c, d)), (x, y) = matrix.tolist(), self.position
        position, turn = (a * x + b * y + 0.0, c * x + d * y + 0.0), math.atan2(c, a)
        if a * d > b * c:
            return self._replace(position=position, angle=turn + self.angle)
        return self._replace(shape=self.shape.mirrored(), position=position, angle=turn - self.angle)

    def in_units(self, length: float) -> "Inclusion":
        """The same inclusion, with its lengths measured in `length`."""
        position = self.position[0] / length, self.position[1] / length
        shape, material = self.shape.scaled(1 / length), self.material.in_units(length)
        return self._replace(shape=shape, material=material, position=position)

    def has_outline_of(self, other: "Inclusion") -> bool:
        """Whether the two outlines differ only by a translation."""
        return self.shape.coincides(other.shape, self.angle - other.angle)

    def distance_to(self, other: "Inclusion") -> float:
        """The distance between the outlines: negative where they overlap, and infinite if a site is vacant."""
        return float(clearances(math.dist(self.position, other.position), self.solid_radius, other.solid_radius))


def clearances(distances: ArrayLike, first: ArrayLike, second: ArrayLike) -> Floats:
    """`Inclusion.distance_to` for many circles at once, from the distances of their centres and their solid radii."""
    between = np.subtract(np.subtract(distances, first), second)
    return np.where(np.greater(first, 0) & np.greater(second, 0), between, math.inf)


def by_material(scatterers: Sequence[Scatterer]) -> dict[Material, list[int]]:
    """The indices of each material's scatterers, since circles of one material are evaluated together."""
    places: dict[Material, list[int]] = {}
    for place, scatterer in enumerate(scatterers):
        places.setdefault(scatterer.material, []).append(place)
    return places
