"""The Brillouin zone as triangles whose corners have integer coordinates, so that symmetry matches points exactly."""

from collections.abc import Sequence

import numpy as np

from .._compiled import kernel
from .._geometry.lattice import Lattice
from .._types import Floats, Integers

# The coarsest grid has about six steps a side, so that it holds the zone's corners and the middles of its edges.
_COARSEST = 6

DEEPEST = 40
"""A step can be halved this many times, which resolves a Dirac cone to the tightest tolerance."""
_STEP = 2**DEEPEST


class Zone:
    """A grid on the reciprocal cell, with each design's symmetries. Points are pairs of integers."""

    def __init__(self, reciprocal: Lattice, point_groups: Sequence[Sequence[Floats]]) -> None:
        basis = reciprocal.reduced.vectors
        self._shape = _coarsest_shape(basis)
        self._steps = basis / self._shape[:, None]
        # Each parallelogram is cut along its shorter diagonal. The other half is this one turned by 180°.
        acute = self._steps[0] @ self._steps[1] > 0
        self._half = np.array([(0, 0), (1, 0), (0, 1)] if acute else [(1, 0), (0, 0), (1, 1)])
        self._sides = np.roll(self._half, 1, axis=0) - np.roll(self._half, -1, axis=0)
        self.sides: Floats = np.hypot(*(self._sides @ self._steps).T)
        """The lengths, in a coarsest triangle, of the side that faces each corner."""

        # Designs of one geometry hold the very same matrices, so each group is worked out once.
        distinct = {tuple(map(id, matrices)): matrices for matrices in point_groups}
        places = {key: place for place, key in enumerate(distinct)}
        self._group_of = np.array([places[tuple(map(id, matrices))] for matrices in point_groups])
        self._groups = [self._actions(matrices) for matrices in distinct.values()]
        self._table, self._sizes = _padded(self._groups)

    def wavevectors(self, points: Integers) -> Floats:
        periods = self._shape * _STEP
        return np.asarray((points - periods * (2 * points > periods)) / _STEP @ self._steps)

    def representatives(self, design: Integers, points: Integers) -> Integers:
        """For each point, the first of those that have the same bands in its design."""
        return first_images(points, self._group_of[design], self._table, self._sizes, self._shape * _STEP)

    def coarsest_triangles(self) -> tuple[Integers, Integers]:
        """The triangles that cover each design's zone up to symmetry: their designs, and corners (triangle, corner,
        2)."""
        # Time reversal takes these halves of the parallelograms to the other halves.
        corners = np.mgrid[: self._shape[0], : self._shape[1]].reshape(2, -1).T[:, None] + self._half
        centres, needed = corners.sum(axis=1), []
        for actions in self._groups:
            moved_sides = self._sides @ actions
            keeps_triangles = (moved_sides[:, :, None] == np.vstack([self._sides, -self._sides])).all(axis=-1)
            table, sizes = _padded([actions[keeps_triangles.any(axis=-1).all(axis=-1)]])
            firsts = first_images(centres, np.zeros(len(centres), np.int64), table, sizes, 3 * self._shape)
            needed.append(np.unique(firsts @ [3 * self._shape[1], 1], return_index=True)[1])
        chosen = [needed[group] for group in self._group_of]
        design = np.repeat(np.arange(len(chosen)), [len(each) for each in chosen])
        return design, corners[np.concatenate(chosen)] * _STEP

    def _actions(self, matrices: Sequence[Floats]) -> Integers:
        """What the symmetries and time reversal do to coordinates. One that takes points off the grid goes unused."""
        actions = self._steps @ np.transpose(matrices, (0, 2, 1)) @ np.linalg.inv(self._steps)
        whole = np.round(actions).astype(np.int64)
        whole = whole[np.abs(actions - whole).max(axis=(1, 2)) < 1e-6]
        return np.concatenate([whole, -whole])


def _coarsest_shape(basis: Floats) -> Integers:
    """An even number of steps along each reciprocal vector, such that the steps are about equally long."""
    lengths = np.hypot(*basis.T)
    stretch = np.sqrt(lengths / lengths[::-1])
    return np.asarray(2 * np.maximum(1, np.round(_COARSEST / 2 * stretch)).astype(np.int64))


def _padded(groups: Sequence[Integers]) -> tuple[Integers, Integers]:
    sizes = np.array([len(actions) for actions in groups])
    table = np.zeros((len(groups), sizes.max(), 2, 2), np.int64)
    for place, actions in enumerate(groups):
        table[place, : len(actions)] = actions
    return table, sizes


@kernel
def first_images(points: Integers, group: Integers, actions: Integers, sizes: Integers, periods: Integers) -> Integers:
    """The least image of each point under its group, within one period. See methods.md §5."""
    found = np.empty_like(points)
    for point in range(len(points)):
        i, j, least = points[point, 0], points[point, 1], (periods[0], periods[1])
        for member in range(sizes[group[point]]):
            action = actions[group[point], member]
            across = (i * action[0, 0] + j * action[1, 0]) % periods[0]
            image = across, (i * action[0, 1] + j * action[1, 1]) % periods[1]
            if image < least:
                least = image
        found[point, 0], found[point, 1] = least
    return found


def distinct(owner: Integers, points: Integers) -> tuple[Integers, Integers]:
    """Return the first index of each distinct (owner, point) pair, and for every index the number of its pair."""
    order = np.lexsort((points[:, 1], points[:, 0], owner))
    owner, points = owner[order], points[order]
    is_new = np.append(True, (np.diff(owner) != 0) | (np.diff(points[:, 0]) != 0) | (np.diff(points[:, 1]) != 0))
    which = np.empty(len(order), np.int64)
    which[order] = np.cumsum(is_new) - 1
    return order[is_new], which
