"""Ties each rod to a site that repeats with the lattice, its *anchor*, about which its waves are expanded.

A rod that is shifted a little keeps the site that its cell gives it. For one that is shifted far, that expansion would
converge slowly or not at all, so every cell gains a site near it, which other such rods may share.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..._errors import SolverError
from ..._geometry.lattice import Lattice
from ..._types import Complexes, Floats, Integers, as_complex
from .array import Array
from .neighbours import Neighbours

# Up to this many shifted positions each get their own site, which is exact and cheaper than a higher order for all.
_FEW_POSITIONS = 3

# Each further order must multiply the error of a shift by at most this.
_SLOWEST_RATE = 1 / 3

# A shift of more than this many lattice constants needs many orders even far from other rods.
_LONGEST_SHIFT = 0.2

# The table of waves holds a few kilobytes for each cell and pair of sites. This many take about 3 GB.
_MOST_SITE_PAIRS = 1e6


@dataclass(frozen=True, eq=False)
class Anchors:
    """The anchors of one array's rods."""

    positions: Floats
    """The distinct anchors, each relative to the origin of its rod's cell."""
    entry: Integers
    """Each rod's row of `positions`."""
    shifts: Complexes
    """The displacement from each rod's anchor to its centre."""


def anchored(arrays: Sequence[Array], given: Floats) -> tuple[list[Anchors], Floats]:
    """Each array's anchors, and the sites that they need beside those `given`."""
    moved = [array._inclusions.shifts[array._rods.places].any(axis=1) for array in arrays]
    places = [_in_cell(array)[own] for array, own in zip(arrays, moved, strict=True) if own.any()]
    exactly = not places or len(np.unique(as_complex(np.concatenate(places)))) <= _FEW_POSITIONS
    most = max(len(given) + _FEW_POSITIONS, (_MOST_SITE_PAIRS / max(len(array.steps) for array in arrays)) ** 0.5)
    sites = _Sites(arrays[0].cell.lattice, given, int(most))
    return [_anchors(array, sites, exactly) for array in arrays], sites.positions[len(given) :]


def _in_cell(array: Array) -> Floats:
    """Each rod's centre, relative to the origin of its cell."""
    inclusions, rods = array._inclusions, array._rods.places
    return np.asarray(inclusions.positions[inclusions.entry[rods]] + inclusions.shifts[rods])


def _anchors(array: Array, sites: "_Sites", exactly: bool) -> Anchors:
    inclusions, rods = array._inclusions, array._rods
    entry, shifts = inclusions.entry[rods.places], as_complex(inclusions.shifts[rods.places])
    positions = list(inclusions.positions)
    if shifts.any():
        centres, longest = _in_cell(array), 0.0 if exactly else _LONGEST_SHIFT * sites.lattice.constant
        # Each round at least halves the shift of every rod for which it is too long.
        loose, reach = np.flatnonzero(np.abs(shifts) > longest), np.full(len(rods), longest)
        while len(loose) or len(loose := _converge_slowly(array, shifts)):
            for rod in loose:
                left = sites.offset_within(centres[rod], min(reach[rod], abs(shifts[rod]) / 2))
                entry[rod], shifts[rod] = len(positions), complex(*left)
                positions.append(centres[rod] - left)
            loose = loose[:0]
    return Anchors(np.array(positions), entry, shifts)


def _converge_slowly(array: Array, shifts: Complexes) -> Integers:
    moved = np.flatnonzero(shifts)
    return moved[Neighbours(array._rods, moved, shifts).shift_rates > _SLOWEST_RATE]


def least_spacings(array: Array, anchors: Anchors) -> Floats:
    """The distance from each rod's anchor to the nearest other."""
    places = (array._rods.centres - anchors.shifts)[:, None].view(float)
    return np.asarray(KDTree(places, balanced_tree=False).query(places, [2])[0][:, 0])


class _Sites:
    """A growing list of positions in a cell."""

    def __init__(self, lattice: Lattice, given: Floats, most: int) -> None:
        self.lattice, self.positions, self._most = lattice, given, most

    def offset_within(self, point: Floats, reach: float) -> Floats:
        """The point's offset from the nearest copy of a site. If none is within `reach`, the point becomes a site."""
        offsets = self.lattice.fold(point - self.positions)
        if (lengths := np.hypot(*offsets.T)).min() <= reach:
            return np.asarray(offsets[lengths.argmin()])
        if len(self.positions) >= self._most:
            why = "too many inclusions are shifted too far for an array of this size"
            raise SolverError(f"{why}: each cell would need over {self._most} sites; use shorter shifts or fewer cells")
        self.positions = np.vstack([self.positions, point])
        return np.zeros(2)
