"""The shapes that an inclusion may have. Each is given about the inclusion's position."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError, as_count, as_non_negative, as_points, as_positive, as_real
from .._types import Complexes, Floats, Point, as_complex
from . import polygons
from .edges import (
    Arc,
    Edge,
    Segment,
    landmarks,
    largest_corner_radius,
    points_along,
    polygon_edges,
    same_landmarks,
)
from .lattice import SAME_LENGTH

# Every corner needs a graded mesh. A polygon of this many takes a few seconds to prepare.
MOST_POINTS = 64

# Shapes whose proportions agree to this many decimals have one form, and so share their finite-element model.
_DECIMALS = 11


class Shape(ABC):
    """The cross-section of an inclusion, such as a `Triangle`. This is the base class, which is not made directly.

    Attributes
    ----------
    angle_degrees
        The angle by which the shape is turned anticlockwise about the inclusion's position.
    """

    angle_degrees: float
    _lengths: ClassVar[tuple[str, ...]]
    """The names of its sizes."""

    def __post_init__(self) -> None:
        for name in self._lengths:
            check = as_non_negative if name == "corner_radius" else as_positive
            object.__setattr__(self, name, check(name, getattr(self, name)))
        object.__setattr__(self, "angle_degrees", as_real("angle_degrees", self.angle_degrees))

    @cached_property
    def bounding_radius(self) -> float:
        """The radius of the least circle about the inclusion's position that contains the shape."""
        return self._size * _reach_of(self._form)

    @property
    def area(self) -> float:
        """The area within the outline."""
        return self._size**2 * sum(edge.area for edge in edges_of(self._form))

    @property
    def least_width(self) -> float:
        """The width of its narrowest part: a circle's diameter, a triangle's height or a split ring's thickness."""
        return self._size * _least_width_of(self._form)

    def outline(self, points_per_turn: int = 96) -> Floats:
        """Return the corners of a polygon that follows the outline anticlockwise, with the shape (corner, 2).

        A straight side is kept as it is, and each arc has its share of `points_per_turn`.
        """
        return points_along(edges_of(self), as_count("points_per_turn", points_per_turn, 3))[:, None].view(float)

    def scaled(self, factor: float) -> Self:
        """Return the shape with all its lengths multiplied by `factor`."""
        factor = as_positive("factor", factor)
        scaled = self._with_lengths(lambda length: length * factor)
        vars(scaled)["_form"] = self._form  # Rounding must not change it.
        return scaled

    def turned(self, degrees: float) -> Self:
        """Return the shape turned anticlockwise by a further angle in `degrees`."""
        turned = self._with(angle_degrees=self.angle_degrees + as_real("degrees", degrees))
        vars(turned)["_form"] = self._form
        return turned

    @abstractmethod
    def _unturned_edges(self) -> tuple[Edge, ...]:
        """The outline at an angle of 0, anticlockwise."""

    @property
    def _size(self) -> float:
        return float(getattr(self, self._lengths[0]))

    @cached_property
    def _form(self) -> Self:
        """The shape at unit size and an angle of 0. It is the same for all sizes and angles."""
        size = self._size
        return self._with_lengths(lambda length: round(length / size, _DECIMALS) + 0.0)._with(angle_degrees=0.0)

    def _with(self, **changes: Any) -> Self:
        """A copy with changes that are known to leave it valid."""
        changed = object.__new__(type(self))
        vars(changed).update({name: vars(self)[name] for name in vars(type(self))["__dataclass_fields__"]}, **changes)
        return changed

    def _with_lengths(self, change: Any) -> Self:
        return self._with(**{name: change(getattr(self, name)) for name in self._lengths})

    def _mirrored(self) -> Self:
        """The image in the x axis. Every named shape is its own image at an angle of 0."""
        return self._with(angle_degrees=-self.angle_degrees)

    def _coincides(self, other: "Shape") -> bool:
        """Whether the two have the same outline, to within rounding."""
        if isinstance(other, Circle):
            return False
        own, theirs = (_landmarks_of(shape._form) * placement_of(shape) for shape in (self, other))
        return same_landmarks(own, theirs, SAME_LENGTH * self.bounding_radius)


def placement_of(shape: Shape) -> complex:
    """The factor that turns and scales a shape's form into the shape itself."""
    return cmath.rect(shape._size, math.radians(shape.angle_degrees))


@lru_cache(maxsize=256)
def edges_of(shape: Shape) -> tuple[Edge, ...]:
    """The outline, anticlockwise, about the inclusion's position."""
    turn = cmath.rect(1, math.radians(shape.angle_degrees))
    return tuple(edge.times(turn) for edge in shape._unturned_edges())


@lru_cache(maxsize=256)
def _reach_of(form: Shape) -> float:
    return max(edge.reach for edge in edges_of(form))


@lru_cache(maxsize=256)
def _landmarks_of(form: Shape) -> Complexes:
    return landmarks(edges_of(form))


@lru_cache(maxsize=256)
def _least_width_of(form: Shape) -> float:
    return polygons.least_width(points_along(edges_of(form), polygons.POINTS_PER_TURN))


def _quarters(half_width: float, ratio: float) -> tuple[Edge, ...]:
    return tuple(Arc(0j, half_width, quarter * math.pi / 2, math.pi / 2, ratio) for quarter in range(4))


@dataclass(frozen=True)
class Circle(Shape):
    """A circle, which is solved in closed form. A cell of circles alone can be given by its `radii` instead.

    Parameters
    ----------
    radius
        The radius, in the cell's unit of length.
    angle_degrees
        It is accepted as for any shape, and has no effect.
    """

    radius: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    _lengths = ("radius",)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "angle_degrees", 0.0)

    @classmethod
    def _of(cls, radius: float) -> "Circle":
        """Make one from a radius that has been checked."""
        circle = object.__new__(cls)
        vars(circle).update(radius=radius, angle_degrees=0.0, bounding_radius=radius)
        return circle

    @property
    def area(self) -> float:
        """The area within the outline."""
        return math.pi * self.radius**2

    @property
    def least_width(self) -> float:
        """The diameter."""
        return 2 * self.radius

    def scaled(self, factor: float) -> "Circle":
        """Return the circle with its radius multiplied by `factor`."""
        return Circle._of(self.radius * as_positive("factor", factor))

    def turned(self, degrees: float) -> Self:
        """Return the same circle, whatever the angle in `degrees`."""
        return self

    def _unturned_edges(self) -> tuple[Edge, ...]:
        return _quarters(self.radius, 1.0)

    def _mirrored(self) -> Self:
        return self

    def _coincides(self, other: Shape) -> bool:
        return isinstance(other, Circle) and abs(other.radius - self.radius) <= SAME_LENGTH * self.radius


@dataclass(frozen=True)
class Ellipse(Shape):
    """An ellipse, centred on the inclusion's position.

    Parameters
    ----------
    width, height
        Its full axes. At an angle of 0, `width` lies along x.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    """

    width: float
    height: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    _lengths = ("width", "height")

    @property
    def least_width(self) -> float:
        """The shorter axis."""
        return min(self.width, self.height)

    def _unturned_edges(self) -> tuple[Edge, ...]:
        return _quarters(self.width / 2, self.height / self.width)


@dataclass(frozen=True)
class SplitRing(Shape):
    """A ring with a slot, as in a Helmholtz or split-ring resonator. At an angle of 0 the slot faces +x.

    Parameters
    ----------
    radius
        The outer radius.
    thickness
        The thickness of the wall, which must be less than the radius.
    opening
        The distance between the parallel sides of the slot, which must be less than the inner diameter.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    """

    radius: float
    thickness: float
    opening: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    _lengths = ("radius", "thickness", "opening")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_below("thickness", self.thickness, self.radius, "the radius")
        _check_below("opening", self.opening, 2 * (self.radius - self.thickness), "the inner diameter")

    @property
    def least_width(self) -> float:
        """The thickness of the wall."""
        return self.thickness

    def _unturned_edges(self) -> tuple[Edge, ...]:
        inner_radius = self.radius - self.thickness
        outer_gap, inner_gap = (math.asin(self.opening / (2 * radius)) for radius in (self.radius, inner_radius))
        outer = Arc(0j, self.radius, outer_gap, math.tau - 2 * outer_gap)
        inner = Arc(0j, inner_radius, -inner_gap, 2 * inner_gap - math.tau)
        return outer, Segment(outer.stop, inner.start), inner, Segment(inner.stop, outer.start)


def _check_below(field: str, value: float, limit: float, what: str) -> None:
    if value >= limit:
        template = "is {value:length}, but must be less than {what}, {limit:length}"
        raise InputError(field, Diagnostic("invalid_shape", template, value=value, what=what, limit=limit))


class _StraightSided(Shape):
    corner_radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.corner_radius and self.corner_radius > (most := largest_corner_radius(self._corners())) * (1 + 1e-9):
            template = "is {value:length}, which does not fit: the rounded corners meet at a radius of {limit:length}"
            cause = Diagnostic("invalid_shape", template, value=self.corner_radius, limit=most)
            raise InputError("corner_radius", cause)

    @abstractmethod
    def _corners(self) -> Complexes:
        """Before rounding, anticlockwise, at an angle of 0."""

    def _unturned_edges(self) -> tuple[Edge, ...]:
        return polygon_edges(self._corners(), self.corner_radius)


def _regular(count: int, side: float) -> Complexes:
    return np.asarray(side / (2 * math.sin(math.pi / count)) * np.exp(2j * np.pi * np.arange(count) / count))


def _rectangle(width: float, height: float) -> Complexes:
    return np.asarray((np.array([1, -1, -1, 1]) * width + np.array([1j, 1j, -1j, -1j]) * height) / 2)


@dataclass(frozen=True)
class Triangle(_StraightSided):
    """An equilateral triangle, centred on the inclusion's position. At an angle of 0 it has a corner on +x.

    Parameters
    ----------
    side
        The length of a side.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    corner_radius
        The radius of the arc that rounds each corner, by default 0. The sizes are those before rounding.

    Examples
    --------
    >>> from valleysweep.solver import Triangle, triangular
    >>> cell = triangular("N", shape=Triangle(0.7, angle_degrees=20))
    >>> round(cell.radii[0], 3), round(cell.filling, 3)
    (0.404, 0.245)
    """

    side: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    corner_radius: float = 0.0
    _lengths = ("side", "corner_radius")

    def _corners(self) -> Complexes:
        return _regular(3, self.side)


@dataclass(frozen=True)
class Hexagon(_StraightSided):
    """A regular hexagon, centred on the inclusion's position. At an angle of 0 it has a corner on +x.

    Parameters
    ----------
    side
        The length of a side.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    corner_radius
        The radius of the arc that rounds each corner, by default 0. The sizes are those before rounding.
    """

    side: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    corner_radius: float = 0.0
    _lengths = ("side", "corner_radius")

    def _corners(self) -> Complexes:
        return _regular(6, self.side)


@dataclass(frozen=True)
class Square(_StraightSided):
    """A square, centred on the inclusion's position. At an angle of 0 its sides lie along the axes.

    Parameters
    ----------
    side
        The length of a side.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    corner_radius
        The radius of the arc that rounds each corner, by default 0. The sizes are those before rounding.
    """

    side: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    corner_radius: float = 0.0
    _lengths = ("side", "corner_radius")

    def _corners(self) -> Complexes:
        return _rectangle(self.side, self.side)


@dataclass(frozen=True)
class Rectangle(_StraightSided):
    """A rectangle, centred on the inclusion's position.

    Parameters
    ----------
    width, height
        The lengths of its sides. At an angle of 0, `width` lies along x.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    corner_radius
        The radius of the arc that rounds each corner, by default 0. The sizes are those before rounding.
    """

    width: float
    height: float
    _: KW_ONLY
    angle_degrees: float = 0.0
    corner_radius: float = 0.0
    _lengths = ("width", "height", "corner_radius")

    def _corners(self) -> Complexes:
        return _rectangle(self.width, self.height)


@dataclass(frozen=True)
class Polygon(_StraightSided):
    """Any polygon that does not cross itself.

    The multipole series is taken about the inclusion's position, and converges best if that is near the middle.

    Parameters
    ----------
    points
        From 3 to 64 corners (x, y), measured from the inclusion's position, in order either way round. They are kept
        anticlockwise.
    angle_degrees
        The angle by which it is turned anticlockwise about the inclusion's position, by default 0.
    corner_radius
        The radius of the arc that rounds each corner, by default 0. The sizes are those before rounding.

    Raises
    ------
    InputError
        If the outline crosses itself, has no area or has too many points, or if the corner radius does not fit.
    """

    points: Sequence[Point]
    _: KW_ONLY
    angle_degrees: float = 0.0
    corner_radius: float = 0.0
    _lengths = ("corner_radius",)

    def __post_init__(self) -> None:
        corners = as_complex(as_points("points", self.points))
        corners = corners[corners != np.roll(corners, 1)]  # The first point is often repeated at the end.
        if not 3 <= len(corners) <= MOST_POINTS:
            hint = "; use corner_radius or an ellipse for a curved outline" * (len(corners) > 3)
            cause = f"has {len(corners)} distinct points, but a polygon takes from 3 to {MOST_POINTS}{hint}"
            raise InputError("points", Diagnostic("invalid_shape", "{cause}", cause=cause))
        corners = polygons.anticlockwise("points", corners)
        object.__setattr__(self, "points", tuple((z.real, z.imag) for z in corners.tolist()))
        super().__post_init__()
        if self.corner_radius:
            polygons.anticlockwise("corner_radius", points_along(self._unturned_edges(), polygons.POINTS_PER_TURN))

    @property
    def _size(self) -> float:
        return max(math.hypot(*point) for point in self.points)

    def _corners(self) -> Complexes:
        return as_complex(self.points)

    def _with_lengths(self, change: Any) -> Self:
        points = tuple((change(x), change(y)) for x, y in self.points)
        return self._with(points=points, corner_radius=change(self.corner_radius))

    def _mirrored(self) -> Self:
        return self._with(points=tuple((x, -y) for x, y in self.points[::-1]), angle_degrees=-self.angle_degrees)
