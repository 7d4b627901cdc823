"""An array that is still being designed, and whose inclusions may therefore collide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._geometry.cell import Cell
from ..._geometry.circles import TOUCHING
from ..._geometry.lattice import SAME_LENGTH
from ..._types import Flags, Floats, Integers
from .defects import Defect, apply_defect
from .inclusions import InclusionTable


class NearPairs(NamedTuple):
    inclusions: Integers
    """The two inclusions of each pair, as rows of the table. Shape (pair, 2)."""
    clearance: Floats
    """The distance between their surfaces, which is negative if they overlap."""
    collides: Flags
    """Whether they touch, overlap or are too crowded, so that `Array` would refuse them."""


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

    def pairs_within(self, distance: float) -> NearPairs:
        """The pairs of inclusions that collide, or whose surfaces are nearer to each other than `distance`."""
        table = self.inclusions
        first, second, between = table.near_pairs(distance)
        touching = TOUCHING * (table.radii[first] + table.radii[second])
        collides = between <= touching
        for place in np.flatnonzero(collides | (between < distance)) if table.has_shapes else ():
            pair = table.pair(first[place], second[place])
            between[place] = pair.clearance
            too_crowded = pair.spare_distance < -SAME_LENGTH * abs(pair.offset)
            collides[place] = pair.clearance <= touching[place] or too_crowded
        kept = collides | (between < distance)
        return NearPairs(np.column_stack([first, second])[kept], between[kept], collides[kept])

    def distance_to_surface(self, points: Floats) -> Floats:
        """From each point to the nearest bounding circle. It is negative inside one. `points` has the shape (n, 2)."""
        table, solid = self.inclusions, self.inclusions.solid
        distances = np.linalg.norm(points[:, None] - table.centres[solid], axis=-1) - table.radii[solid]
        return np.asarray(distances.min(axis=1, initial=np.inf))
