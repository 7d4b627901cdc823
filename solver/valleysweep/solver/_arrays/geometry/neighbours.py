"""The distances from a changed rod to its neighbours, which set how fast the multipole series converges there."""

import numpy as np
from scipy.spatial import KDTree

from ..._convergence import focal_depths
from ..._types import Complexes, Floats, Integers
from .inclusions import Rods

# This many neighbours are considered. At most six equal circles can touch another.
_NEAREST = 8

# This distance, in radii, is used for a rod's distance from itself and from a missing neighbour.
_FAR = 1e6


class Neighbours:
    """The neighbours of the `chosen` rods. `shifts` are the displacements of the rods from their anchors."""

    def __init__(self, rods: Rods, chosen: Integers, shifts: Complexes) -> None:
        anchors = (rods.centres - shifts)[:, None].view(float)
        count = min(_NEAREST + 1, len(rods))
        apart, near = KDTree(anchors, balanced_tree=False).query(anchors[chosen], np.arange(count) + 1)
        other, far = near != chosen[:, None], _FAR * rods.radii.max()
        apart = np.where(other, apart, far)
        distances = np.where(other, np.abs(rods.centres[near] - rods.centres[chosen, None]), far)
        own_radii, radii = rods.least_radii[chosen, None], rods.least_radii[near]
        own_depths, depths = focal_depths(distances, own_radii, radii), focal_depths(distances, radii, own_radii)
        self.ratio = float(np.maximum(own_depths, depths).max(initial=0) ** 2)
        """The r₀ of methods.md (4.1)."""
        self.spacing = float(np.minimum(apart, distances).min(initial=far))
        """The least distance between two centres, or two anchors."""
        self.nearest: Floats = apart.min(axis=1)
        """The distance from each anchor to the nearest other."""
        # A rod's waves are singular as far out as its foci, and so from its anchor as far as that and its shift.
        room = (apart - np.abs(shifts[near]) - own_depths * own_radii - depths * radii).min(axis=1)
        self.shift_rates: Floats = np.abs(shifts[chosen]) / np.maximum(room, np.finfo(float).eps * own_radii[:, 0])
        """The factor by which each further order cuts the error of each shift."""
