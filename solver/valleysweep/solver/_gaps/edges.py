"""The state of the search for every gap of a group of designs. A *row* is one gap of one design."""

import numpy as np

from .._types import Flags, Floats, Integers

# Each edge may keep this share of the width unproved. A gap is then proved to 99 %, with a little to spare for the
# bands' own error.
_UNPROVED = 0.0045
# An edge is located to this share of the tolerance, so that the search adds little to the error of the order; but not
# to less than the noise of the lattice sums.
_SHARE_OF_TOLERANCE, _NOISE = 0.05, 2e-11
# No proof is attempted for a gap if the error of its bands exceeds this share of its width.
_MOST_ERROR = 0.95


class GapEdges:
    """The edges found so far, as the signed *heights* that bound.py defines, with the shape (row, side)."""

    def __init__(self, errors: Floats, gaps: int, tolerance: float, precision: float) -> None:
        """`errors` are each design's relative error against exact circles, or NaN."""
        self._tolerance, self._precision = tolerance, precision
        self.design, self.gap = np.divmod(np.arange(len(errors) * gaps), gaps)
        self._errors = errors[self.design]
        self.height = np.full((len(self.gap), 2), -np.inf)
        """The greatest height that has been found."""
        self.wavevector = np.full((len(self.gap), 2, 2), np.nan)
        self.ceiling = np.full((len(self.gap), 2), -np.inf)
        """The greatest upper bound among the triangles that are finished."""
        self.points = np.zeros(len(self.gap), np.int64)
        """The number of wavevectors that have been solved for each row."""
        self.unsettled: Flags = np.zeros(len(self.gap), bool)
        """Where the budget ended before an edge was located."""
        self.failed: Flags = np.zeros(len(errors), bool)
        """The designs with a root that was not confirmed."""

    def absorb(self, row: Integers, wavevectors: Floats, heights: Floats) -> None:
        """Raise the edges to any of these heights (point, side) that exceed them, and record the wavevectors."""
        self.failed[self.design[row[np.isnan(heights.sum(axis=1))]]] = True
        point, side = np.nonzero(heights > self.height[row])
        rising = np.argsort(heights[point, side], kind="stable")  # Of several for one edge, the last one stays.
        point, side = point[rising], side[rising]
        self.height[row[point], side], self.wavevector[row[point], side] = heights[point, side], wavevectors[point]

    @property
    def width(self) -> Floats:
        return np.asarray(-self.height.sum(axis=1))

    @property
    def _least_width(self) -> Floats:
        """Bands that come within this of each other touch."""
        return np.asarray(-self._tolerance * self.height[:, 1])

    @property
    def open(self) -> Flags:
        return self.width > self._least_width

    @property
    def overlapping(self) -> Flags:
        return self.width < -self._least_width

    @property
    def undecided(self) -> Flags:
        return ~self.overlapping & ~self.failed[self.design]

    @property
    def provable(self) -> Flags:
        own_error = (self._errors + self._precision / 2) * np.abs(self.height).sum(axis=1)
        return np.asarray(self.open & (own_error < _MOST_ERROR * self.width))

    @property
    def error(self) -> Floats:
        """The relative error that the bound must allow for. Where that leaves no proof, it only steers the search."""
        return np.where(self.provable, self._errors, 0.0)

    @property
    def ceiling_allowed(self) -> Floats:
        """The greatest upper bound that a complete proof may leave."""
        allowed = self.height + _UNPROVED * self.width[:, None] + self._precision / 2 * np.abs(self.height)
        return np.where(self.open[:, None], allowed, np.inf)

    @property
    def worth_seeking(self) -> Floats:
        """A height above this would move an open gap's edge, or show that bands which touch overlap."""
        resolution = max(_SHARE_OF_TOLERANCE * self._tolerance, _NOISE) * np.abs(self.height)
        to_overlap = np.where(self.open, 0.0, self.width + self._least_width)
        return np.asarray(self.height + np.maximum(resolution, to_overlap[:, None]))

    def proved(self) -> Floats:
        """The ends of the range of Ω that is free of the exact crystal's bands, or NaN. Shape (row, 2)."""
        ceiling = np.maximum(self.ceiling, self.height)
        with np.errstate(invalid="ignore"):
            lower, turned_upper = (ceiling + self.error[:, None] * np.abs(ceiling)).T
        some = self.provable & (lower < -turned_upper)
        return np.where(some[:, None], np.column_stack([lower, -turned_upper]), np.nan)
