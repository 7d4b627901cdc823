"""Shapes as polygons with their corners on a grid, rounded so that they still meet the limits of manufacture."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely

from valleysweep.solver import Circle, Ellipse, Shape
from valleysweep.solver._inner import least_width

from .._errors import refusal
from .._types import Floats, Integers
from .geometry import ROUNDING, Geometry
from .polygons import corners_in_a_turn, equal_area_factor

# An outline moves in or out by this share of a step of the grid at a time, or by this share of its bounding radius if
# that is more. The second makes up for the chords that stand for arcs, which are within 5.4e-4 of their radius.
_SHARE_OF_STEP, _SHARE_OF_RADIUS = 0.25, 1e-4
_MOST_MOVES = 12
# A corner of 60° moves twice as far as its sides do. No corner moves more than this many times as far.
_MITRE_LIMIT = 5.0


@dataclass(frozen=True, eq=False)
class RoundedShapes:
    """As `Polygons`, for a geometry in which some inclusions are not circles. Lengths are in steps of the grid."""

    centres: Floats
    shapes: list[Floats]
    shape_of: Integers
    least_wall: float
    """The least distance between two polygons, if that is under min_clearance; and otherwise infinity."""

    @classmethod
    def of(cls, geometry: Geometry, step: float) -> Self:
        """An outline grows until it meets min_radius, and then shrinks until its walls meet min_clearance."""
        exact = geometry.scaled(1 / step)
        centres, (shapes, shape_of) = np.round(exact.centres), exact.distinct_shapes()
        moves = np.array([_moves_to_widen(shape, exact.min_radius) for shape in shapes])
        polygons = np.array(list(map(_polygon, shapes, moves)))
        least_wall, limit = math.inf, (1 - ROUNDING) * exact.min_clearance
        if limit:
            walls = exact.walls(limit + 2 * _MITRE_LIMIT * _MOST_MOVES * max(map(_move, shapes)))
            apart = centres[walls.second] + walls.shifts - centres[walls.first]
            rows = np.column_stack([shape_of[walls.first], shape_of[walls.second], walls.thickness >= limit, apart])
            rows = np.unique(rows, axis=0)
            pairs, met_limit, apart = rows[:, :2].astype(np.int64), rows[:, 2] > 0, rows[:, 3:]
            while True:
                thickness = shapely.distance(polygons[pairs[:, 0]], _shifted(polygons[pairs[:, 1]], apart))
                # A wall that was too thin before any rounding is left as it is.
                shrinking = np.unique(pairs[met_limit & (thickness < limit)])
                if not len(shrinking := shrinking[moves[shrinking] > -_MOST_MOVES]):
                    break
                moves[shrinking] -= 1
                polygons[shrinking] = [_polygon(shapes[place], moves[place]) for place in shrinking]
            least_wall = float(thickness[thickness < limit].min(initial=math.inf))
        return cls(centres, list(map(_corners, polygons)), shape_of, least_wall)

    @property
    def least_radius(self) -> float:
        """Half the least width of any polygon."""
        return min(map(_least_width, self.shapes)) / 2


def _move(shape: Shape) -> float:
    return max(_SHARE_OF_STEP, _SHARE_OF_RADIUS * shape.bounding_radius)


def _moves_to_widen(shape: Shape, min_radius: float) -> int:
    """A shape that was too thin before any rounding is left as it is."""
    limit = 2 * min_radius * (1 - ROUNDING)
    if 0 < limit <= shape.least_width < limit + _MOST_MOVES * _move(shape):
        for moves in range(_MOST_MOVES):
            if _least_width(_corners(_polygon(shape, moves))) >= limit:
                return moves
    return 0


def _polygon(shape: Shape, moves: int) -> Any:
    """The outline on the grid, after so many moves outwards, or inwards if the number is negative."""
    count = corners_in_a_turn(shape.bounding_radius)
    polygon = shapely.Polygon(shape.outline(count) * (equal_area_factor(count) if _is_round(shape) else 1))
    if moves:
        polygon = polygon.buffer(moves * _move(shape), join_style="mitre", mitre_limit=_MITRE_LIMIT)
    polygon = shapely.set_precision(polygon, 1.0)
    if polygon.geom_type != "Polygon" or polygon.is_empty or polygon.interiors:
        raise refusal("format", "a shape has a slot or a neck that is too narrow for the grid of GDSII; use DXF")
    return polygon


def _least_width(corners: Floats) -> float:
    return least_width(np.asarray(corners @ [1, 1j], complex))


def _is_round(shape: Shape) -> bool:
    return isinstance(shape, Circle | Ellipse)


def _corners(polygon: Any) -> Floats:
    """Anticlockwise, with shape (corner, 2)."""
    corners: Floats = shapely.get_coordinates(polygon)[:-1]
    return corners if polygon.exterior.is_ccw else corners[::-1]


def _shifted(polygons: Any, shifts: Floats) -> Any:
    each_corner = np.repeat(shifts, shapely.get_num_coordinates(polygons), axis=0)
    return shapely.transform(polygons, lambda corners: corners + each_corner)
