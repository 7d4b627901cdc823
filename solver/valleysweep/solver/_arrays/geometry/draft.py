"""An array that is still being designed, and whose inclusions may therefore collide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._geometry.cell import Cell
from ..._geometry.circles import TOUCHING
from ..._geometry.inclusion import clearances
from ..._types import Flags, Floats, Integers
from .defects import Defect, apply_defect
from .inclusions import InclusionTable


class NearPairs(NamedTuple):
    inclusions: Integers
    """The two inclusions of each pair, as rows of the table. Shape (pair, 2)."""
    clearance: Floats
    """The distance between their surfaces, which is negative if they overlap."""
    collides: Flags
    """Whether they touch or overlap, so that `Array` would refuse them."""


class DraftArray:
    """An `Array` refuses the worst collision among its inclusions. This class accepts collisions, and lists them all.

    `layout` says which of `cells` stands at each (i, j) of `steps`.
    """

    def __init__(
        self, cells: Sequence[Cell], steps: Integers, layout: Integers, defects: Sequence[Defect] = ()
    ) -> None:
        self.inclusions = InclusionTable(cells, steps, layout)
        for number, defect in enumerate(defects):
            apply_defect(defect, self.inclusions, f"defects[{number}]")
        self._solid = np.flatnonzero(self.inclusions.solid)
        self._centres, self._radii = self.inclusions.centres[self._solid], self.inclusions.radii[self._solid]

    def pairs_within(self, distance: float) -> NearPairs:
        """The pairs of inclusions that collide, or whose surfaces are nearer to each other than `distance`."""
        centres, radii = self._centres, self._radii
        # Each pair is found from its larger inclusion, so that one huge defect does not widen every search.
        found = KDTree(centres).query_ball_point(centres, 2.001 * radii + distance)
        first = np.repeat(np.arange(len(radii)), [len(each) for each in found])
        second = np.array([other for each in found for other in each], np.int64)
        between = clearances(np.hypot(*(centres[first] - centres[second]).T), radii[first], radii[second])
        collides = between <= TOUCHING * (radii[first] + radii[second])
        is_larger = np.where(radii[first] == radii[second], first < second, radii[first] > radii[second])
        kept = is_larger & (collides | (between < distance))
        return NearPairs(self._solid[np.column_stack([first, second])[kept]], between[kept], collides[kept])

    def distance_to_surface(self, points: Floats) -> Floats:
        """From each point to the nearest surface. It is negative inside an inclusion. `points` has the shape (n, 2)."""
        distances = np.linalg.norm(points[:, None] - self._centres, axis=-1) - self._radii
        return np.asarray(distances.min(axis=1, initial=np.inf))
