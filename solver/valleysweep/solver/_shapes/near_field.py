"""The field close to a shape, where its multipole series converges slowly or not at all: methods.md (13.7).

Offsets are x + iy from the shape's position, in the units of its bounding radius.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._geometry.contact import covers
from .._geometry.inclusion import Scatterer
from .._materials.bessel import reduced_singular
from .._materials.response import diagonal_of_shape
from .._types import Complexes, Flags, Floats
from . import waves
from .blocks import Solved
from .disc import real_times
from .mesh import RIM

DEEP = 0.7
"""Within this many bounding radii the multipole series is not summed at all, since its terms grow too large."""
REACH = 2.3
"""Beyond this many, the orders that the series leaves out are negligible."""

# Elements are used out to this radius. Further out, the waves on the rim give the field.
_MESHED = 0.96 * RIM


class NearPoints(NamedTuple):
    """Points beside a shape, in its own frame."""

    offsets: Complexes
    inside: Flags
    """Whether each lies within the outline."""
    distances: Floats
    """These decide which formula serves each point."""

    @classmethod
    def of(cls, scatterer: Scatterer, offsets: Complexes) -> "NearPoints":
        """From offsets in the scatterer's own units and frame."""
        shape = scatterer.shape
        own = offsets / shape.bounding_radius * np.exp(-1j * math.radians(shape.angle_degrees))
        return cls.in_frame(scatterer, own)

    @classmethod
    def in_frame(cls, scatterer: Scatterer, offsets: Complexes) -> "NearPoints":
        form, distances = scatterer.shape._form, np.abs(offsets)
        inside = distances < 1
        inside[inside] = covers(form, offsets[inside] * form.bounding_radius)
        return cls(offsets, inside & scatterer.material.holds_field, distances)


class NearField:
    """Several solutions for one shape at one x."""

    def __init__(self, solved: Solved, x: float) -> None:
        self._solved, self._x, self.disc = solved, x, solved.piece.disc
        self._unknowns, self._lift = solved.piece.scattered(x, solved.resonances, solved.regular)

    def __call__(self, points: NearPoints, steps: Complexes | None = None) -> Complexes:
        """What must be added to the multipole series; or deeper than `DEEP`, the whole field. Shape (point, column).

        With `steps`, a first axis is added for the points moved by each. The result is smooth in the steps.
        """
        moved = points.offsets + (np.zeros((1, 1)) if steps is None else steps[:, None])
        field = np.zeros((*moved.shape, self._unknowns.shape[1]), complex)
        meshed, deep = points.distances < _MESHED, points.distances < DEEP
        triangles = self.disc.elements.locate(points.offsets[meshed], points.inside[meshed])
        for own, places in zip(field, moved, strict=True):
            own[meshed] = self._scattered(self.disc.elements.values_at(places[meshed], triangles))
            own[deep] += self._regular(places[deep])
            own[meshed & ~deep] -= self._series(places[meshed & ~deep])
            own[~meshed] = self._tail(places[~meshed])
        return field[0] if steps is None else field

    def whole(self, offsets: Complexes, values: Any) -> Complexes:
        """The field of the shape and of the regular waves alone, where the elements' functions have these `values`."""
        return self._scattered(values) + self._regular(offsets)

    def _scattered(self, values: Any) -> Complexes:
        nodes = np.flatnonzero(np.bincount(values.indices, minlength=self.disc.elements.size))
        return real_times(values[:, nodes], self.disc.nodal(self._unknowns, self._lift, nodes))

    def _regular_waves(self, offsets: Complexes, order: int) -> Floats:
        regular = waves.real_waves(waves.regular(self._x, offsets, order))
        regular[0] /= self._x if self.disc.material.keeps_constant else 1.0
        return regular

    def _regular(self, offsets: Complexes) -> Complexes:
        regular = self._solved.regular
        return real_times(self._regular_waves(offsets, len(regular) // 2).T, regular)

    def _series(self, offsets: Complexes) -> Complexes:
        """The shape's own terms of the multipole series."""
        strengths, x, weak = self._solved.strengths, self._x, self.disc.material.keeps_constant
        order = len(strengths) // 2
        singular = waves.real_waves(waves.singular(x, offsets, order))
        singular[0] *= x if weak else 1.0
        mixtures = self._solved.piece.mixtures[: order + 1] - math.log(x**2) / math.pi
        shares = diagonal_of_shape(np.array(x), order, weak).scale ** 2 * mixtures / 4
        mixed = self._regular_waves(offsets, order) * shares[(np.arange(len(strengths)) + 1) // 2, None]
        return np.asarray((singular - mixed).T @ strengths)

    def _tail(self, offsets: Complexes) -> Complexes:
        """The orders beyond the series, less any that oscillate at the rim, as only too low an order leaves out."""
        disc, x = self.disc, self._x
        first = max(len(self._solved.strengths) // 2 + 1, math.ceil(RIM * x) + 1)
        at_rim = reduced_singular(np.array(RIM * x), disc.rim_order)
        radial = reduced_singular(x * np.abs(offsets), disc.rim_order)[:, first:] / at_rim[first:]
        powers = (RIM / offsets.conj())[:, None] ** np.arange(first, disc.rim_order + 1)
        on_rim = disc.rim_waves[2 * first - 1 :] @ self._unknowns[: disc.kept]
        return real_times(np.ascontiguousarray(math.sqrt(2) * radial * powers).view(float), on_rim)

    def on_wall(self) -> Complexes:
        """∮ φ* φ′ along a Robin wall, for each pair of columns."""
        return self.disc.wall_integral(self._unknowns)
