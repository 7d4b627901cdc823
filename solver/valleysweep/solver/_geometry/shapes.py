"""The shapes that an inclusion may have. Each is given about its own position, at an angle of zero."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._materials.material import Material
from .._materials.response import CountTerm, Response, ScattererModel
from .._types import Complexes, Floats
from .lattice import SAME_LENGTH


class Shape(ABC):
    radius: float
    """The radius of the bounding circle about the inclusion's position. The multipole series holds outside it."""

    @property
    @abstractmethod
    def area(self) -> float: ...

    @abstractmethod
    def outline(self, count: int) -> Complexes:
        """Return `count` points of the boundary, anticlockwise, as x + iy."""

    @abstractmethod
    def scaled(self, factor: float) -> Self: ...

    @abstractmethod
    def mirrored(self) -> Self:
        """The image in the x axis."""

    @abstractmethod
    def coincides(self, other: "Shape", angle: float) -> bool:
        """Whether this shape, rotated anticlockwise by the angle in radians, equals the other to within rounding."""

    @abstractmethod
    def response(self, material: Material, model: ScattererModel, omega: Floats, order: int) -> Response: ...

    @abstractmethod
    def count_term(self, material: Material, model: ScattererModel, top: float, order: int) -> CountTerm:
        """What the poles of the response add to the count of bands, for Ω up to `top`."""


@dataclass(frozen=True)
class Circle(Shape):
    """A circle does not mix angular orders, so its response is diagonal, and its material gives it in closed form."""

    radius: float

    @property
    def area(self) -> float:
        return math.pi * self.radius**2

    def outline(self, count: int) -> Complexes:
        return np.asarray(self.radius * np.exp(2j * np.pi * np.arange(count) / count))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.radius * factor)

    def mirrored(self) -> Self:
        return self

    def coincides(self, other: Shape, angle: float) -> bool:
        return isinstance(other, Circle) and abs(other.radius - self.radius) <= SAME_LENGTH * self.radius

    def response(self, material: Material, model: ScattererModel, omega: Floats, order: int) -> Response:
        return material.response(model, np.array(self.radius), omega, order)

    def count_term(self, material: Material, model: ScattererModel, top: float, order: int) -> CountTerm:
        return material.count_term(model, top * self.radius, order)
