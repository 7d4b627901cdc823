"""Triangles of wavevectors, with the values and bounds in each of the two bands beside one gap."""

from dataclasses import dataclass

import numpy as np

from .._types import Flags, Floats, Integers
from .bound import summits

# The ends of the side that faces each corner.
_STARTS, _ENDS = [1, 2, 0], [2, 0, 1]
# The four quarters, as places among the three corners and then the middles that face them. Like sides stay parallel.
_QUARTERS = np.array([(0, 5, 4), (5, 1, 3), (4, 3, 2), (3, 4, 5)])

# The likely error in a child triangle is the greatest of these shares of three things: the error of the predictions at
# its parent's midpoints, which halves at a cone; its parent's likely error, which falls eightfold where the band is
# smooth; and its own greatest bulge.
_OF_MISPREDICTION, _OF_PARENT_ERROR, _OF_BULGE = 1 / 2, 1 / 8, 1 / 4


@dataclass(frozen=True, eq=False)
class Triangles:
    """bound.py defines the signed heights. The last axis of each array of heights is the side of the gap."""

    row: Integers
    """Which gap of which design."""
    depth: Integers
    """How often a coarsest triangle was quartered to give it."""
    corners: Integers
    """Shape (triangle, corner, 2)."""
    height: Floats
    """The best estimates at the corners."""
    bound: Floats
    """Counts of bands show that the heights at the corners do not exceed these."""
    bulge: Floats
    """How far above its chord the height is likely to be, at the middle of the side that faces each corner."""
    likely_error: Floats
    """The likely error of `bulge`. Shape (triangle, side)."""
    ceiling: Floats
    """No height in the triangle exceeds this. Shape (triangle, side)."""

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Flags | Integers) -> "Triangles":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Triangles(*(values.take(places, axis=0) for values in vars(self).values()))

    def __add__(self, other: "Triangles") -> "Triangles":
        return Triangles(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def middles(self) -> Integers:
        """The midpoint of the side that faces each corner."""
        return (self.corners[:, _STARTS] + self.corners[:, _ENDS]) // 2

    @property
    def chords(self) -> Floats:
        """The mean height of each side's ends."""
        return (self.height[:, _STARTS] + self.height[:, _ENDS]) / 2

    def likely_maximum(self) -> Floats:
        """Estimate the maximum of each height from its observed curvature. Shape (triangle, side)."""
        return summits(self.height, np.maximum(self.bulge, 0) + self.likely_error[:, None])

    def quartered(self, height: Floats, bound: Floats) -> "Triangles":
        """Divide each triangle into four, given the heights at the midpoints. Each part inherits the bound."""
        bulge = height - self.chords
        misprediction = _greatest(np.abs(bulge - self.bulge))
        bulge /= 4  # It is proportional to the square of a side's length.
        likely_error = np.maximum(_OF_MISPREDICTION * misprediction, _OF_BULGE * _greatest(np.abs(bulge)))
        likely_error = np.maximum(likely_error, _OF_PARENT_ERROR * self.likely_error)

        def shared_out(at_corners: np.ndarray, at_middles: np.ndarray) -> np.ndarray:
            return np.concatenate([at_corners, at_middles], axis=1).take(_QUARTERS, axis=1).reshape(-1, 3, 2)

        return Triangles(
            row=self.row.repeat(4),
            depth=self.depth.repeat(4) + 1,
            corners=shared_out(self.corners, self.middles),
            height=shared_out(self.height, height),
            bound=shared_out(self.bound, bound),
            bulge=bulge.repeat(4, axis=0),
            likely_error=likely_error.repeat(4, axis=0),
            ceiling=self.ceiling.repeat(4, axis=0),
        )


def _greatest(at_corners: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(at_corners[:, 0], at_corners[:, 1]), at_corners[:, 2]))
