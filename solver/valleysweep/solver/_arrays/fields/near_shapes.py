"""The field beside and within the rods of an array that are not circles. Points are x + iy."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._shapes.blocks import BlockTable, angle_of
from ..._shapes.near_field import DEEP, REACH, NearField, NearPoints
from ..._types import Complexes, Floats, Integers
from ..geometry.inclusions import Rods, points_within
from ..linear.t_matrices import shape_tables, turned

# The field is differenced over this share of a bounding radius, which errs by about 1e-8.
_STEP = 1e-6
_STEPS = _STEP * np.array([0, 1, -1, 1j, -1j])

_POINTS_AT_ONCE = 20_000


def deep_rods(rods: Rods, places: Complexes) -> Integers:
    """For each point, the shape within which the multipole series must not be summed, or −1."""
    shaped, found = np.flatnonzero(rods.shaped), np.full(len(places), -1)
    point, rod = _within(rods, shaped, places, DEEP)
    found[point] = rod
    return found


def _within(rods: Rods, chosen: Integers, places: Complexes, reach: float) -> tuple[Integers, Integers]:
    points, centres = (np.column_stack([each.real, each.imag]) for each in (places, rods.centres[chosen]))
    point, rod = points_within(points, centres, reach * rods.radii[chosen])
    return point, chosen[rod]


@lru_cache(maxsize=16)
def _near_field(table: BlockTable, x: float) -> tuple[NearField, Floats]:
    """With a column for each real regular wave, whose amplitude is 1 over the scale that is returned too."""
    unknowns, scale = table.driven(np.array([x]))
    return NearField(table.solved(0, x, 0.0, unknowns[0]), x), scale[0]


@dataclass(frozen=True, eq=False)
class ShapeWaves:
    """The regular waves that fall on each rod, from which the field near its shape follows."""

    rods: Rods
    omega: float
    degree: int
    exciting: Complexes
    """As real waves. Shape (source, rod, wave)."""

    @cached_property
    def _groups(self) -> tuple[list[tuple[BlockTable, int]], Integers]:
        """The table and first scatterer of each group of rods that differ only in angle; and each rod's group."""
        scatterers, groups = self.rods.scatterers, dict[tuple[BlockTable, float], tuple[int, int]]()
        numbers = np.full(len(scatterers), -1)
        for table, places in shape_tables(scatterers, self.omega, self.exciting.shape[2] // 2, self.degree):
            for place in places:
                numbers[place] = groups.setdefault((table, scatterers[place].radius), (len(groups), place))[0]
        return [(table, first) for (table, _), (_, first) in groups.items()], numbers[self.rods.scatterer]

    def local(self, places: Complexes, reach: int) -> Complexes:
        """What the shapes add to f₀ at each place, or with `reach` 1 to f₋₁, f₀ and f₁. Shape (m, source, place).

        At a place that `deep_rods` flags, this is the whole field.
        """
        rods, (groups, group_of) = self.rods, self._groups
        local = np.zeros((len(places), 2 * reach + 1, len(self.exciting)), complex)
        angles = np.array([angle_of(each) for each in rods.scatterers])[rods.scatterer]
        in_frames = turned(self.exciting, -angles)
        point, rod = _within(rods, np.flatnonzero(rods.shaped), places, REACH)
        by_group = np.argsort(group_of[rod], kind="stable")
        for pairs in np.split(by_group, np.flatnonzero(np.diff(group_of[rod[by_group]])) + 1) if len(rod) else ():
            table, first = groups[group_of[rod[pairs[0]]]]
            scatterer = rods.scatterers[first]
            near_field, scale = _near_field(table, self.omega * scatterer.radius)
            for some in np.array_split(pairs, 1 + len(pairs) * (1 + 4 * reach) // _POINTS_AT_ONCE):
                own, turn = rod[some], np.exp(1j * angles[rod[some]])
                near = NearPoints.in_frame(
                    scatterer, (places[point[some]] - rods.centres[own]) / (turn * scatterer.radius)
                )
                fields = near_field(near, _STEPS[: 1 + 4 * reach])
                here, *around = np.einsum("kpw,spw->kps", fields, in_frames[:, own] * scale)
                parts = [here]
                if reach:  # f_{±1} = ±(∂x ∓ i∂y)φ/Ω
                    step = 2 * _STEP * self.omega * scatterer.radius
                    along_x, along_y = (around[0] - around[1]) / step, (around[2] - around[3]) / step
                    parts = [-(along_x + 1j * along_y) * turn[:, None], here, (along_x - 1j * along_y) / turn[:, None]]
                np.add.at(local, point[some], np.stack(parts, axis=1))
        return local.transpose(1, 2, 0)

    def loss_amplitudes(self, outgoing: Complexes) -> tuple[Complexes, Complexes]:
        """Given the real outgoing waves of all rods, u and v such that lossy shapes absorb (4/Ω) Re Σ u*v."""
        rods = self.rods
        lossy = rods.shaped & np.array([each.material.lossy for each in rods.scatterers])[rods.scatterer]
        own, exciting = (each[:, lossy].reshape(len(each), -1) for each in (outgoing, self.exciting))
        return own, -(own + exciting)
