"""Bounds on a band between the corners of a triangle of wavevectors: methods.md §5.

The band above a gap is negated, so that both edges are maxima: a *height* is Ω on side 0, and −Ω on side 1.
"""

import math

import numpy as np

from .._compiled import inlined, kernel
from .._types import Floats

SIGNS: Floats = np.array([1.0, -1.0])
"""The signs that convert the two bands to heights, and back."""


@kernel
def ceilings(heights: Floats, reaches: Floats, floor: Floats) -> Floats:
    """An upper bound on each height in each triangle, by methods.md (5.3); or infinity. Shape (triangle, side).

    `heights` (triangle, corner, side) are not exceeded at the corners. `reaches` (triangle, corner) is the top speed
    times the length of the side that faces each corner. No band lies below the Ω in `floor`.
    """
    found, roots = np.full((len(heights), 2), np.inf), np.empty((3, 2))
    for triangle in range(len(heights)):
        least = floor[triangle] ** 2
        for corner in range(3):
            for side in range(2):
                roots[corner, side] = math.sqrt(max(heights[triangle, corner, side] ** 2 - least, 0.0))
        below, above = max(roots[0, 0], roots[1, 0], roots[2, 0]), min(roots[0, 1], roots[1, 1], roots[2, 1])
        if not below < above:
            continue
        middle, reach = (below + above) / 2, reaches[triangle]
        first = min(middle - roots[0, 0], roots[0, 1] - middle)
        second = min(middle - roots[1, 0], roots[1, 1] - middle)
        third = min(middle - roots[2, 0], roots[2, 1] - middle)
        bulges = reach[0] ** 2 / 4, reach[1] ** 2 / 4, reach[2] ** 2 / 4
        square = -_summit((-(first**2), -(second**2), -(third**2)), bulges)
        if square > 0:
            clear = math.sqrt(square)
            found[triangle, 0] = math.sqrt((middle - clear) ** 2 + least)
            found[triangle, 1] = -math.sqrt((middle + clear) ** 2 + least)
    return found


@kernel
def summits(heights: Floats, bulges: Floats) -> Floats:
    """The maximum of each quadratic of methods.md (5.4). Shape (triangle, side), from (triangle, corner, side)."""
    found = np.empty((len(heights), 2))
    for triangle in range(len(heights)):
        for side in range(2):
            at, by = heights[triangle, :, side], bulges[triangle, :, side]
            found[triangle, side] = _summit((at[0], at[1], at[2]), (by[0], by[1], by[2]))
    return found


@kernel
def _summit(values: tuple[float, float, float], bulges: tuple[float, float, float]) -> float:
    # The maximum over a triangle of the quadratic with these values at the corners, which stands `bulges` ≥ 0 above its
    # chord at the middle of the side that faces each. It lies on a side, or where the gradient vanishes.
    (a, b, c), (facing_a, facing_b, facing_c) = values, bulges
    best = max(_on_side(b, c, facing_a), _on_side(c, a, facing_b), _on_side(a, b, facing_c))
    # With x towards b and y towards c, it is a + slope_x·x + slope_y·y − 4 facing_c·x² − 4 facing_b·y² + twist·xy.
    slope_x, slope_y, twist = b - a + 4 * facing_c, c - a + 4 * facing_b, 4 * (facing_a - facing_b - facing_c)
    determinant = 64 * facing_b * facing_c - twist**2
    if determinant > 0:
        x = (8 * facing_b * slope_x + twist * slope_y) / determinant
        y = (8 * facing_c * slope_y + twist * slope_x) / determinant
        if x > 0 and y > 0 and x + y < 1:
            best = max(best, a + (slope_x * x + slope_y * y) / 2)
    return best


@inlined
def _on_side(start: float, end: float, bulge: float) -> float:
    rise = end - start
    return (start + end) / 2 + bulge + rise**2 / (16 * bulge) if abs(rise) < 4 * bulge else max(start, end)
