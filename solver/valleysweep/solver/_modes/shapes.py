"""The part of Bloch modes that belongs to inclusions other than circles, in the frame's units."""

from functools import cached_property

import numpy as np

from .._geometry.inclusion import Scatterer
from .._geometry.lattice import Lattice
from .._materials.impenetrable import Impedance
from .._shapes.blocks import BlockTable, angle_of
from .._shapes.near_field import DEEP, REACH, NearField, NearPoints
from .._types import Complexes, Flags, Floats, Integers, as_complex

# A block is differenced over this relative change of size. It is smooth, so the error is about 1e-10.
_STEP = 1e-5


class ShapeState:
    """The unknowns of one shape's block, with a column for each of some modes of one frequency."""

    def __init__(self, scatterer: Scatterer, table: BlockTable, piece: int, omega: float, vectors: Complexes) -> None:
        self._scatterer, self._table, self._piece, self._omega, self._vectors = scatterer, table, piece, omega, vectors
        self._m = np.abs(np.arange(-table.order, table.order + 1))

    @cached_property
    def near_field(self) -> NearField:
        x = self._omega * self._scatterer.radius
        return NearField(self._table.solved(self._piece, x, angle_of(self._scatterer), self._vectors), x)

    def _block(self, factor: float) -> tuple[Complexes, Floats]:
        """The whole block of the shape made larger by this factor, and the scale of each channel."""
        omega, channels = np.array([self._omega * factor]), np.arange(len(self._m))
        (block,) = self._table.at(omega * self._scatterer.radius, angle_of(self._scatterer), np.array([self._piece]))
        diagonal = self._scatterer.response("multipole", omega, self._table.order)
        block[channels, channels] += diagonal.numerator[0, self._m]
        return block, diagonal.scale[0, self._m]

    @property
    def responded(self) -> Complexes:
        """The response t times the strengths, both scaled. Shape (mode, n)."""
        return np.asarray((self._block(1.0)[0][: len(self._m)] @ self._vectors).T)

    @property
    def size_slope(self) -> Complexes:
        """c†(∂F/∂η)c between the modes, as the shape grows in proportion."""
        forms, scale = [], self._block(1.0)[1]
        for factor in (1 + _STEP, 1 - _STEP):
            block, new_scale = self._block(factor)
            vectors = self._vectors.copy()
            vectors[: len(scale)] *= (scale / new_scale)[:, None]
            forms.append(vectors.conj().T @ block @ vectors)
        slope = (forms[0] - forms[1]) / (2 * _STEP * self._scatterer.radius)
        if isinstance(material := self._scatterer.material, Impedance):  # Its model depends on βη too.
            slope -= material.beta * self.near_field.on_wall()
        return np.asarray(slope)


def copies_within_reach(
    lattice: Lattice, centre: Floats, scatterer: Scatterer, points: Floats
) -> tuple[Integers, Floats, NearPoints]:
    """Each point that is near a copy of a shape, once for each such copy: its index, that copy's origin, its offset."""
    reach, folded = REACH * scatterer.radius, as_complex(lattice.fold(points - centre))
    close = np.flatnonzero(np.abs(folded) < reach)
    offsets = folded[close, None] - as_complex(lattice.points_within(2 * reach))
    point, copy = np.nonzero(np.abs(offsets) < reach)
    own = offsets[point, copy]
    return close[point], points[close[point]] - centre - own[:, None].view(float), NearPoints.of(scatterer, own)


def add_near_fields(field: Complexes, deep: Flags, point: Integers, near: NearPoints, values: Complexes) -> None:
    """Add `values` (near point, mode) to `field` (mode, point), and flag the points where the series is not wanted."""
    np.add.at(field.T, point, values)
    deep[point[near.distances < DEEP]] = True
