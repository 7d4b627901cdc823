"""An inclusion: a shape and a material, at a position."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._materials.letters import VACANT
from .._materials.material import Material, no_steps
from .._materials.response import CountTerm, Response, ScattererModel, diagonal_of_shape
from .._types import Floats, Integers, Point
from .contact import Pair
from .shapes import Circle, Shape


class Scatterer(NamedTuple):
    """A material and a shape. Equal scatterers share one response, whatever their position.

    A circle's response is diagonal. Any other shape has a diagonal part too, and adds a block from its `BlockTable`.
    """

    material: Material
    shape: Shape

    @property
    def radius(self) -> float:
        return self.shape.bounding_radius

    @property
    def has_block(self) -> bool:
        return self.material.scatters and not isinstance(self.shape, Circle)

    def response(self, model: ScattererModel, omega: Floats, order: int) -> Response:
        if self.has_block:
            return diagonal_of_shape(omega * self.radius, order, self.material.keeps_constant)
        return self.material.response(model, np.array(self.radius), omega, order)

    def count_term(self, model: ScattererModel, top: float, order: int) -> CountTerm:
        """Its term in the count of bands, for Ω up to `top`. The steps lie at values of Ω times the radius."""
        return no_steps(order) if self.has_block else self.material.count_term(model, top * self.radius, order)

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

    @property
    def scatterer(self) -> Scatterer:
        return Scatterer(self.material, self.shape)

    @property
    def solid_radius(self) -> float:
        """The radius of its bounding circle, or 0 for a vacant site."""
        return 0.0 if self.letter == VACANT else self.shape.bounding_radius

    def moved(self, shift: ArrayLike) -> "Inclusion":
        x, y = np.add(self.position, shift).tolist()
        return self._replace(position=(x, y))

    def image(self, matrix: Floats) -> "Inclusion":
        """The image under r → matrix·r, which must be a rotation or a reflection."""
        ((a, b), (c, d)), (x, y) = matrix.tolist(), self.position
        shape = (self.shape if a * d > b * c else self.shape._mirrored()).turned(math.degrees(math.atan2(c, a)))
        return self._replace(shape=shape, position=(a * x + b * y + 0.0, c * x + d * y + 0.0))

    def in_units(self, length: float) -> "Inclusion":
        """The same inclusion, with its lengths measured in `length`."""
        position = self.position[0] / length, self.position[1] / length
        shape, material = self.shape.scaled(1 / length), self.material.in_units(length)
        return self._replace(shape=shape, material=material, position=position)

    def has_outline_of(self, other: "Inclusion") -> bool:
        """Whether the two outlines differ only by a translation."""
        return self.shape._coincides(other.shape)

    def beside(self, other: "Inclusion") -> Pair:
        return Pair(self.shape, other.shape, complex(*other.position) - complex(*self.position))


def clearances(distances: ArrayLike, first: ArrayLike, second: ArrayLike) -> Floats:
    """The clearances of circles, from the distances of their centres and their radii. A vacant site has radius 0."""
    between = np.subtract(np.subtract(distances, first), second)
    return np.where(np.greater(first, 0) & np.greater(second, 0), between, math.inf)


def by_material(scatterers: Sequence[Scatterer]) -> dict[Material, list[int]]:
    """The indices of each material's scatterers, since circles of one material are evaluated together."""
    places: dict[Material, list[int]] = {}
    for place, scatterer in enumerate(scatterers):
        places.setdefault(scatterer.material, []).append(place)
    return places
