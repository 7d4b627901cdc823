"""How close two inclusions come to each other, and whether the multipole series converges between them.

Bounding circles settle most pairs at once. Only those that they leave open are measured between their outlines.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Complexes, Flags, Floats
from . import polygons
from .circles import TOUCHING
from .edges import points_along
from .lattice import SAME_LENGTH
from .shapes import Circle, Shape, edges_of, placement_of

LEAST_SPACING = 0.75
"""No two centres are closer than this share of the sum of their bounding radii."""

_TOO_CROWDED = (
    "{pair} are too crowded for the multipole series to converge. This is a limit of the method, not of the crystal: "
    "neither outline may enter the other's bounding circle (radii {first:length.4} and {second:length.4}), and the "
    "centres must be at least {needed:length.4} apart, but they are {apart:length.4} apart"
)


class Pair(NamedTuple):
    first: Shape
    second: Shape
    offset: complex
    """From the position of the first to that of the second."""

    @property
    def clearance(self) -> float:
        """The distance between the outlines, which is negative if they overlap."""
        return _clearance(*self._rounded)

    @property
    def spare_distance(self) -> float:
        """About how much closer the two could come with the series still converging. See methods.md (13.6)."""
        return _spare_distance(*self._rounded)

    @property
    def _rounded(self) -> "Pair":
        """The equal pairs of an array differ by rounding, and should be measured once."""
        decimals = 13 - math.ceil(math.log10(self.first.bounding_radius))
        return self._replace(offset=complex(round(self.offset.real, decimals), round(self.offset.imag, decimals)))

    def too_crowded(self, names: str) -> Diagnostic:
        first, second, apart = self.first.bounding_radius, self.second.bounding_radius, abs(self.offset)
        sizes = {"first": first, "second": second, "apart": apart, "needed": apart - self.spare_distance}
        return Diagnostic("too_crowded", _TOO_CROWDED, pair=names, **sizes)


@lru_cache(maxsize=64)
def _polygon_of(form: Shape) -> Complexes:
    return points_along(edges_of(form), polygons.POINTS_PER_TURN)


def polygon_of(shape: Shape) -> Complexes:
    """A polygon that follows the outline closely, about the inclusion's position."""
    return _polygon_of(shape._form) * placement_of(shape)


def distances_to(shape: Shape, offsets: Complexes) -> Floats:
    """The distance to the outline from points at these offsets from its position. It is negative inside."""
    if isinstance(shape, Circle):
        return np.asarray(np.abs(offsets) - shape.radius)
    return polygons.signed_distances(polygon_of(shape), offsets)


def covers(shape: Shape, offsets: Complexes) -> Flags:
    """Whether points at these offsets from its position lie strictly inside."""
    form = shape._form
    margin = polygons.SAGITTA if any(edge.sweep for edge in edges_of(form)) else SAME_LENGTH
    return polygons.contains(_polygon_of(form), offsets / placement_of(shape), margin * form.bounding_radius)


@lru_cache(maxsize=4096)
def _clearance(first: Shape, second: Shape, offset: complex) -> float:
    if isinstance(first, Circle):
        return float(distances_to(second, np.array([-offset]))[0]) - first.radius
    if isinstance(second, Circle):
        return _clearance(second, first, -offset)
    return polygons.distance(polygon_of(first), polygon_of(second) + offset)


@lru_cache(maxsize=4096)
def _spare_distance(first: Shape, second: Shape, offset: complex) -> float:
    if isinstance(first, Circle) and isinstance(second, Circle):
        return math.inf
    own, other = first.bounding_radius, second.bounding_radius
    return min(
        abs(offset) - max(2 * math.sqrt(own * other), LEAST_SPACING * (own + other)),
        _clearance(Circle._of(own), second, offset),
        _clearance(Circle._of(other), first, -offset),
    )


def least_radius(shape: Shape) -> float:
    """A length such that no two inclusions stand closer than the sum of theirs."""
    return shape.bounding_radius * (1.0 if isinstance(shape, Circle) else LEAST_SPACING)


def closest(between: Floats, pair: Callable[[int], Pair]) -> tuple[float, int]:
    """The least clearance among some pairs, and the index of the first that has it.

    `between` holds the clearances of their bounding circles, which are lower bounds.
    """
    least, place = math.inf, -1
    for index in np.argsort(between, kind="stable").tolist():
        if between[index] >= least:
            break
        # If symmetry makes several pairs equally close, the first is named despite rounding.
        if (clearance := pair(index).clearance) + 1e-12 * abs(clearance) < least:
            least, place = clearance, index
    return least, place


class Fault(NamedTuple):
    """The pair that is most at fault among some that cannot stand together."""

    place: int
    depth: float
    overlaps: bool
    """Whether the outlines touch or overlap. Otherwise they are too crowded for the method."""


def worst_fault(between: Floats, distances: Floats, pair: Callable[[int], Pair]) -> Fault | None:
    """`between` is as for `closest`, and `distances` are those between the pairs' centres."""
    near = np.flatnonzero(between <= TOUCHING * distances)
    if not len(near):
        return None
    clearance, place = closest(between[near], lambda index: pair(near[index]))
    if clearance <= SAME_LENGTH * distances[near[place]]:
        return Fault(int(near[place]), max(-clearance, 0.0), overlaps=True)
    spare = np.array([pair(index).spare_distance for index in near.tolist()])
    if spare.min() < -SAME_LENGTH * distances[near[spare.argmin()]]:
        return Fault(int(near[spare.argmin()]), float(-spare.min()), overlaps=False)
    return None
