"""Sums the outgoing waves of many inclusions at any points outside them, by the fast multipole method.

Points need not repeat with the lattice, so pictures, probes and gates all come this way. Points are x + iy.
The sum is that of methods.md (9.1), and every change of centre is Graf's theorem, as in methods.md (9.2).
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._interrupt import checkpoint
from ..._shapes.near_field import DEEP
from ..._types import Complexes, Floats, Integers
from ..waves import outgoing, regular, translation
from .leaf_sums import add_neighbours, gather_multipoles, hankel_spline, sum_locals

# Seconds for an inclusion at a point, in NumPy and in the kernel; for a box; and for a level. Only their ratios matter.
_DIRECT_PAIR, _NEAR_PAIR, _BOX, _LEVEL = 2e-7, 2e-8, 1.2e-5, 6e-3

_PAIRS_AT_ONCE = 200_000

# The smallest boxes have Ω·side within these bounds: below, the waves overflow; above, their series loses digits.
_SMALLEST_BOX, _LARGEST_BOX = 1e-2, 24.0

# Beyond this many of the array's radii from its centre, one expansion about the centre serves.
_FAR = 2.5

# The trees that are compared: their depths, and stretches of the square that offer sizes of box between the halvings.
_DEPTHS, _STRETCHES = range(2, 12), (1.0, 1.26, 1.59)

# A box's interaction list has the boxes that are not beside it, but whose parents are beside its own parent. They are
# up to three boxes away.
_FURTHEST = 3
_STEPS_APART = [
    step for step in itertools.product(range(-_FURTHEST, _FURTHEST + 1), repeat=2) if max(map(abs, step)) > 1
]


@dataclass(frozen=True, eq=False)
class Radiators:
    """Σ a_n H_n⁽¹⁾(Ωr) e^{inθ} about each centre, for several columns of coefficients."""

    omega: float
    centres: Complexes
    radii: Floats
    coefficients: Complexes
    """Shape (centre, column, n)."""

    @property
    def order(self) -> int:
        return int(self.coefficients.shape[2] // 2)


def sum_directly(radiators: Radiators, points: Complexes) -> Complexes:
    """Sum the waves at the points term by term. Shape (point, column)."""
    flat = radiators.coefficients.transpose(2, 0, 1).reshape(-1, radiators.coefficients.shape[1])
    field = np.empty((len(points), flat.shape[1]), dtype=complex)
    at_once = max(1, 5 * _PAIRS_AT_ONCE // len(flat))
    for start in range(0, len(points), at_once):
        checkpoint()
        apart = points[start : start + at_once] - radiators.centres[:, None]
        waves = outgoing(radiators.omega, apart, radiators.order).reshape(len(flat), -1)
        field[start : start + at_once] = waves.T @ flat
    return field


def sum_quickly(radiators: Radiators, points: Complexes, digits: float) -> Complexes:
    """`sum_directly` to about this many digits, by whichever method is the quickest."""
    if len(points) * len(radiators.centres) <= _PAIRS_AT_ONCE:
        return sum_directly(radiators, points)
    low, side = _square_round(radiators.centres)
    array_radius = side / math.sqrt(2) + radiators.radii.max()
    far = np.abs(points - low - side * (0.5 + 0.5j)) > _FAR * array_radius
    field = np.empty((len(points), radiators.coefficients.shape[1]), dtype=complex)
    if far.any():
        field[far] = sum_directly(as_one(radiators, digits), points[far])
    if not far.all():
        field[~far] = _sum_near(radiators, points[~far], digits)
    return field


def as_one(radiators: Radiators, digits: float) -> Radiators:
    """Merge the waves into one expansion about the middle, which holds well outside the array."""
    low, side = _square_round(radiators.centres)
    side = max(side, 4 * radiators.radii.max())
    depth = max(0, math.ceil(math.log2(radiators.omega * side / 6)))
    tree = MultipoleTree(radiators, low, side, depth, digits)
    middle = np.array([low + side * (0.5 + 0.5j)])
    _, whole = tree.upward_pass(0)[0]
    return Radiators(radiators.omega, middle, np.array([side]), whole)


def _square_round(points: Complexes) -> tuple[complex, float]:
    """The lower left corner and the side of a square that just holds the points."""
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    side = max((high - low).real, (high - low).imag) * (1 + 1e-9)
    return (low + high) / 2 - side * (0.5 + 0.5j), side


def _sum_near(radiators: Radiators, points: Complexes, digits: float) -> Complexes:
    """Sum with the tree that should be the quickest, or directly if that should be quicker still."""
    low, side = _square_round(np.concatenate([radiators.centres, points]))
    sources, columns = radiators.coefficients.shape[:2]
    _, array_side = _square_round(radiators.centres)
    sources_per_area = sources / max(array_side, side / 8) ** 2
    seconds = {(0, 1.0): len(points) * sources * _DIRECT_PAIR}
    for depth, stretch in itertools.product(_DEPTHS, _STRETCHES):
        box = stretch * side / 2**depth
        if box >= 4 * radiators.radii.max() and _SMALLEST_BOX <= radiators.omega * box <= _LARGEST_BOX:
            # A point sums the nine boxes round it directly. A box with points costs far more than one with sources.
            pairs = len(points) * 9 * box**2 * sources_per_area
            all_boxes = (side / box) ** 2
            boxes = min(len(points), all_boxes) + min(sources, all_boxes) / 20
            near = pairs * _NEAR_PAIR * (1 + columns / 4)
            seconds[depth, stretch] = near + boxes * _BOX * columns + depth * _LEVEL
    depth, stretch = min(seconds, key=seconds.__getitem__)
    if not depth:
        return sum_directly(radiators, points)
    return MultipoleTree(radiators, low, stretch * side, depth, digits).field(points)


class MultipoleTree:
    """Level n divides a square into 2ⁿ × 2ⁿ boxes. A box's key is i·2ⁿ + j, and only boxes in use are listed."""

    def __init__(self, radiators: Radiators, low: complex, side: float, depth: int, digits: float) -> None:
        self._radiators, self._low, self._side, self._depth, self._digits = radiators, low, side, depth, digits

    def _order(self, level: int) -> int:
        """Enough terms for the waves across a box, and for the static error, which falls by 0.3 with each."""
        box_radius = self._side / 2**level / math.sqrt(2) + self._radiators.radii.max()
        x = self._radiators.omega * box_radius
        # J_n(x) dies away beyond n = x, over a range of n that grows as x^{1/3}.
        beyond_x = 1.3 * self._digits ** (2 / 3) * x ** (1 / 3)
        static = max(self._digits * math.log(0.1) / math.log(0.3), self._radiators.order + 2)
        return math.ceil(float(x) + math.hypot(static, beyond_x))

    def _located(self, points: Complexes) -> tuple[Integers, Complexes]:
        """Each point's smallest box, and Ω times its offset from the centre."""
        box, count = self._side / 2**self._depth, 2**self._depth
        scaled = (points - self._low) / box
        i, j = (np.clip(part.astype(np.int64), 0, count - 1) for part in (scaled.real, scaled.imag))
        return i * count + j, self._radiators.omega * box * (scaled - (i + 0.5) - 1j * (j + 0.5))

    def _quarters(self, keys: Integers, level: int) -> tuple[Integers, list[tuple[Integers, Integers, complex]]]:
        """The boxes' parents; and for each corner, the boxes there, their parents' indices, and the step from those."""
        i, j = np.divmod(keys, 2**level)
        parents, parent = np.unique(i // 2 * 2 ** (level - 1) + j // 2, return_inverse=True)
        corners = []
        for right, up in itertools.product((0, 1), repeat=2):
            rows = np.flatnonzero((i % 2 == right) & (j % 2 == up))
            corners.append((rows, parent[rows], self._side / 2**level * complex(right - 0.5, up - 0.5)))
        return parents, corners

    def _shift(self, step: complex, to_level: int, from_level: int) -> Complexes:
        """The matrix that moves an expansion's centre by `step`, between a box and its parent."""
        new, old = self._order(to_level), self._order(from_level)
        return translation(regular(self._radiators.omega, np.array(step), new + old), new, old)

    def upward_pass(self, top: int) -> dict[int, tuple[Integers, Complexes]]:
        """For each level up to `top`, the boxes that hold inclusions and their outgoing expansions."""
        own, offsets = self._located(self._radiators.centres)
        keys, box = np.unique(own, return_inverse=True)
        columns = self._radiators.coefficients.shape[1]
        multipoles = np.zeros((len(keys), columns, 2 * self._order(self._depth) + 1), dtype=complex)
        gather_multipoles(-offsets, box, self._radiators.coefficients, multipoles)
        levels = {self._depth: (keys, multipoles)}
        for level in range(self._depth, top, -1):
            keys, corners = self._quarters(keys, level)
            merged = np.zeros((len(keys), columns, 2 * self._order(level - 1) + 1), dtype=complex)
            for rows, parent, step in corners:
                merged[parent] += _product(multipoles[rows], self._shift(-step, level - 1, level))
            multipoles = merged
            levels[level - 1] = keys, multipoles
        return levels

    def field(self, points: Complexes) -> Complexes:
        """Sum the far inclusions by each box's regular expansion, and the near ones directly."""
        own, offsets = self._located(points)
        keys, box = np.unique(own, return_inverse=True)
        field = sum_locals(offsets, box, self._locals(keys, self._depth, self.upward_pass(2)))

        radiators = self._radiators
        by_box, runs = self._neighbours(keys)
        # No point lies deep in an inclusion, and each is within two diagonals of a box of those that are near.
        nearest, furthest = 0.99 * DEEP * radiators.radii.min(), 2.9 * self._side / 2**self._depth
        spline = hankel_spline(radiators.omega, nearest, furthest)
        centres, coefficients = radiators.centres[by_box], radiators.coefficients[by_box]
        add_neighbours(radiators.omega, spline, points, runs[box], centres, coefficients, field)
        return field

    def _neighbours(self, keys: Integers) -> tuple[Integers, Integers]:
        """The inclusions in order of box; and for each of these boxes, the runs of that list in the nine round it.

        Boxes j − 1, j and j + 1 of a column have successive keys, so there are three runs, each a (start, stop).
        """
        count = 2**self._depth
        sources, _ = self._located(self._radiators.centres)
        by_box = np.argsort(sources, kind="stable")
        i, j = np.divmod(keys[:, None], count)
        columns = (i + np.arange(-1, 2)) * count
        first_key, stop_key = columns + np.maximum(j - 1, 0), columns + np.minimum(j + 2, count)
        return by_box, np.searchsorted(sources[by_box], np.stack([first_key, stop_key], axis=-1))

    def _locals(self, keys: Integers, level: int, levels: dict[int, tuple[Integers, Complexes]]) -> Complexes:
        """The regular expansion in each box of all the inclusions that are not in a box beside it."""
        sources, multipoles = levels[level]
        order, count = self._order(level), 2**level
        local = np.zeros((len(keys), *multipoles.shape[1:]), dtype=complex)
        # A box inherits its parent's regular expansion.
        if level > 2:
            parents, corners = self._quarters(keys, level)
            inherited = self._locals(parents, level - 1, levels)
            for rows, parent, step in corners:
                local[rows] = _product(inherited[parent], self._shift(step, level, level - 1))

        # The row of `multipoles` for each (i, j), or −1, with a margin so that no step leaves the table.
        place = np.full((count + 2 * _FURTHEST, count + 2 * _FURTHEST), -1, np.int32)
        place[sources // count + _FURTHEST, sources % count + _FURTHEST] = np.arange(len(sources))
        i, j = np.divmod(keys, count)
        from_sources = -np.array(_STEPS_APART) @ [1, 1j] * self._side / count
        waves = outgoing(self._radiators.omega, from_sources, 2 * order)
        for (right, up), own in zip(_STEPS_APART, waves.T, strict=True):
            source = place[i + right + _FURTHEST, j + up + _FURTHEST]
            parents_adjoin = (abs((i % 2 + right) // 2) < 2) & (abs((j % 2 + up) // 2) < 2)
            rows = np.flatnonzero((source >= 0) & parents_adjoin)
            if len(rows):
                local[rows] += _product(multipoles[source[rows]], translation(own, order, order))
        return local


def _product(expansions: Complexes, matrix: Complexes) -> Complexes:
    """The matrix applied along the last axis, as one product."""
    checkpoint()
    return (expansions.reshape(-1, matrix.shape[1]) @ matrix.T).reshape(*expansions.shape[:2], len(matrix))
