"""Measures polygons, which stand in for outlines. Corners are x + iy.

Shapely is imported only when it is needed, so that a crystal of circles never waits for it.
"""

from typing import Any

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError
from .._types import Complexes, Flags
from .edges import turns_of

# An arc is measured as a polygon with this many corners in a full turn, which lies within 5e-6 radii of it.
POINTS_PER_TURN = 1024
SAGITTA = (np.pi / POINTS_PER_TURN) ** 2 / 2

# A polygon has no area if its area is below this share of the square of its size.
_FLAT = 1e-9


def region(corners: Complexes) -> Any:
    import shapely

    return shapely.polygons(np.column_stack([corners.real, corners.imag]))


def anticlockwise(field: str, corners: Complexes) -> Complexes:
    """Return the corners anticlockwise. Raises `InputError` if the polygon has no area, or crosses itself."""
    inside = region(corners)
    if inside.convex_hull.area <= _FLAT * np.abs(corners - corners[0]).max() ** 2:
        raise InputError(field, Diagnostic("invalid_shape", "the outline has no area: its points lie on one line"))
    if not inside.is_valid:
        raise InputError(field, Diagnostic("invalid_shape", "the outline crosses or touches itself"))
    return corners if inside.exterior.is_ccw else corners[::-1]


def crosses_itself(corners: Complexes) -> bool:
    """Whether an open polyline crosses or touches itself."""
    import shapely

    return not shapely.linestrings(corners.real, corners.imag).is_simple


def contains(corners: Complexes, points: Complexes, margin: float = 0.0) -> Flags:
    """Whether each point lies inside, and further than `margin` from the outline."""
    import shapely

    inside = region(corners).buffer(-margin, join_style="mitre") if margin else region(corners)
    shapely.prepare(inside)
    return np.asarray(shapely.contains_xy(inside, points.real, points.imag))


def signed_distances(corners: Complexes, points: Complexes) -> np.ndarray:
    """The distance from each point to the outline, which is negative inside."""
    import shapely

    distances = shapely.distance(region(corners).exterior, shapely.points(points.real, points.imag))
    return np.asarray(np.where(contains(corners, points), -distances, distances))


def distance(first: Complexes, second: Complexes) -> float:
    """The distance between two polygons. If they overlap, it is minus the width of the part that they share."""
    import shapely

    own, other = region(first), region(second)
    shapely.prepare(own)
    if not own.intersects(other):
        return float(shapely.shortest_line(own, other).length)
    if not (shared := own.intersection(other)).area:
        return 0.0
    parts = [part for part in shapely.get_parts(shared) if part.area]
    return -2 * float(shapely.length(shapely.maximum_inscribed_circle(parts, 1e-4 * shared.length)).max())


def least_width(corners: Complexes) -> float:
    """The least distance between parallel lines that enclose the polygon, or the width of a neck if that is less."""
    inside = region(corners)
    hull = np.array(inside.convex_hull.exterior.coords) @ [1, 1j]
    across = np.ptp((hull * np.exp(-1j * np.angle(np.diff(hull)))[:, None]).imag, axis=1).min()

    # A neck runs through the inside from a corner that points inwards, to the nearest point of another side.
    sides, turns = np.roll(corners, -1) - corners, turns_of(corners)
    inward = np.flatnonzero(turns < -1e-9)
    nearest = corners + sides * np.clip(((corners[inward, None] - corners) / sides).real, 0, 1)
    necks = nearest - corners[inward, None]
    # It leaves that corner between the normals of the two sides that meet there.
    bearings = np.angle(necks / (1j * sides[inward, None]))
    crosses = (bearings > -1e-9) & (bearings < 1e-9 - turns[inward, None]) & (np.abs(necks) > 1e-9 * across)
    return float(np.abs(necks[crosses]).min(initial=across))


def chords(corners: Complexes, start: complex, stop: complex) -> np.ndarray:
    """The parts of a segment that lie inside the polygon, as shares of its length. Shape (part, 2)."""
    local = (corners - start) / (stop - start)
    following = np.roll(local, -1)
    cut = (local.imag > 0) != (following.imag > 0)
    crossings = local.real[cut] - local.imag[cut] * (following - local).real[cut] / (following - local).imag[cut]
    return np.asarray(np.sort(crossings).reshape(-1, 2).clip(0, 1))
