"""Circles as polygons with their corners on a grid, rounded so that they still meet the limits of manufacture."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._types import Floats, Integers
from .geometry import ROUNDING, Geometry, Walls

# A multiple of 12 corners keeps the symmetry of both the square and the hexagonal lattice. With 96, a polygon is within
# 0.04 % of its radius, and well below the 199 corners that every GDSII reader accepts.
_CORNERS = (24, 36, 48, 72, 96)
# A polygon's edge lies no further from its circle than so many steps of the grid, and this share of its radius.
_STEPS_OFF, _SHARE_OFF = 2.0, 4e-4
# The grid points among which a corner is chosen, about the point that is nearest to where it should be.
_NEARBY = np.mgrid[-2:3, -2:3].reshape(2, -1).T
# A polygon that is too narrow for min_radius grows by this share of a step at a time, so many times at most.
_GROWTH, _MOST_GROWTHS = 0.25, 8
# Directions that agree to so many decimals are one direction.
_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Polygons:
    """Every length is in steps of the grid, so the centres and corners are whole numbers."""

    circles: Geometry
    centres: Floats
    """In the order of the circles' own. With its centre on the grid, every circle of one radius is one polygon."""
    shapes: list[Floats]
    """The corners of a polygon about its centre, for each distinct radius."""
    shape_of: Integers
    """For each circle, its place in `shapes`."""
    walls: Walls | None
    """Those that rounding could make thinner than min_clearance, if there is such a limit."""

    @classmethod
    def of(cls, geometry: Geometry, step: float) -> Self:
        """`step` is the spacing of the grid, in the geometry's unit."""
        circles = geometry.scaled(1 / step)
        centres, (radii, shape_of) = np.round(circles.centres), np.unique(circles.radii, return_inverse=True)
        walls, bounds = None, {}
        if circles.min_clearance:
            walls = circles.walls(circles.min_clearance + 2 * (_STEPS_OFF + _SHARE_OFF * radii[-1]))
            bounds = _bounds(circles, walls, centres, shape_of)
        free = np.empty((0, 3))
        shapes = [_polygon(radius, bounds.get(place, free), circles.min_radius) for place, radius in enumerate(radii)]
        return cls(circles, centres, shapes, shape_of, walls)

    @property
    def least_radius(self) -> float:
        """The least distance from a polygon's centre to its edge."""
        return min(map(_inner_radius, self.shapes))

    @property
    def least_wall(self) -> float:
        """The least distance between two polygons, if that is under min_clearance; and otherwise infinity."""
        if self.walls is None:
            return math.inf
        walls, least = self.walls, (1 - ROUNDING) * self.circles.min_clearance
        apart = self.centres[walls.second] + walls.shifts - self.centres[walls.first]
        pairs = np.unique(np.column_stack([self.shape_of[walls.first], self.shape_of[walls.second], apart]), axis=0)
        found = math.inf
        reach = np.array([np.hypot(*corners.T).max() for corners in self.shapes])
        at_least = np.hypot(*pairs[:, 2:].T) - reach[pairs[:, :2].astype(np.int64)].sum(axis=1)
        for place in np.argsort(at_least):
            if at_least[place] >= min(least, found):
                break
            first, second = self.shapes[int(pairs[place, 0])], self.shapes[int(pairs[place, 1])] + pairs[place, 2:]
            found = min(found, _distance(first, second), _distance(second, first))
        return found if found < least else math.inf


def _bounds(circles: Geometry, walls: Walls, centres: Floats, shape_of: Integers) -> dict[int, Floats]:
    """For each shape that borders a thin wall, rows (n, b) such that each of its corners p must have n·p ≤ b.

    The two sides of a wall may each take half of what the wall has to spare. A wall that was too thin before any
    rounding is left as it is.
    """
    spare = walls.thickness - circles.min_clearance
    kept = spare > -ROUNDING * circles.min_clearance
    circle = np.concatenate([walls.first[kept], walls.second[kept]])
    normals = np.concatenate([walls.normals[kept], -walls.normals[kept]])
    moved = ((centres - circles.centres)[circle] * normals).sum(axis=1)
    bound = circles.radii[circle] + np.tile(spare[kept] / 2, 2) - moved
    keys, key_of = np.unique(np.column_stack([shape_of[circle], normals.round(_DECIMALS)]), axis=0, return_inverse=True)
    rows = np.column_stack([keys[:, 1:], np.full(len(keys), np.inf)])
    np.minimum.at(rows[:, 2], key_of.ravel(), bound)
    shapes, starts = np.unique(keys[:, 0].astype(np.int64), return_index=True)
    return dict(zip(shapes.tolist(), np.split(rows, starts)[1:], strict=True))


def corners_in_a_turn(radius: float) -> int:
    """As many as the grid resolves on a circle of this radius."""
    # A polygon of equal area has corners that stand out by r(π/n)²/3, and sides that lie within by half of that.
    return next((n for n in _CORNERS if radius * (math.pi / n) ** 2 / 3 <= 1 / 4), _CORNERS[-1])


def equal_area_factor(corners: int) -> float:
    """R/r for a regular polygon with the area of a circle: ½ n R² sin(2π/n) = π r²."""
    turn = 2 * math.pi / corners
    return math.sqrt(turn / math.sin(turn))


def _polygon(radius: float, bounds: Floats, min_radius: float) -> Floats:
    """Return a polygon with the circle's area, to keep the filling fraction, and no more corners than the grid
    resolves.
    """
    count = corners_in_a_turn(radius)
    turn = 2 * math.pi / count
    directions = np.column_stack([np.cos(turn * np.arange(count)), np.sin(turn * np.arange(count))])
    outer = radius * equal_area_factor(count)
    usual = _on_grid(outer * directions, bounds)
    if not min_radius or radius < (1 - ROUNDING) * min_radius or _inner_radius(usual) >= min_radius:
        return usual
    for growth in range(_MOST_GROWTHS):
        corners = _on_grid((max(outer, min_radius / math.cos(turn / 2)) + growth * _GROWTH) * directions, bounds)
        if _inner_radius(corners) >= min_radius:
            return corners
    return usual


def _on_grid(corners: Floats, bounds: Floats) -> Floats:
    """The nearest grid points that keep to the bounds. A corner that breaks one is first drawn towards the centre."""
    if not len(bounds):
        return np.round(corners)
    normals, limits = bounds[:, :2].T, bounds[:, 2]
    rounded = np.round(corners)
    broken = (rounded @ normals > limits).any(axis=1)
    wanted = corners[broken] / np.maximum((corners[broken] @ normals / limits).max(axis=1), 1)[:, None]
    choices = np.round(wanted)[:, None] + _NEARBY
    misses = np.where((choices @ normals > limits).any(axis=2), np.inf, np.hypot(*(choices - wanted[:, None]).T).T)
    rounded[broken] = choices[np.arange(len(choices)), misses.argmin(axis=1)]
    return rounded


def _inner_radius(corners: Floats) -> float:
    return _distance(np.zeros((1, 2)), corners)


def _distance(points: Floats, corners: Floats) -> float:
    """The least from any of the points to the outline of a polygon."""
    sides, offsets = np.roll(corners, -1, axis=0) - corners, points[:, None] - corners
    along = np.clip((offsets * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=1), 1), 0, 1)
    return float(np.linalg.norm(offsets - along[..., None] * sides, axis=2).min())
