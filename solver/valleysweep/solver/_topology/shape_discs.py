"""A quadrature of the true field over the disc round a shape, for the overlaps of methods.md (7.3)."""

from functools import cache

import numpy as np

from .._geometry.inclusion import Scatterer
from .._modes.shapes import ShapeState
from .._shapes.blocks import angle_of
from .._shapes.disc import Disc
from .._shapes.model import model_of
from .._types import Complexes, Floats


class ShapeDisc:
    """The points are those of the shape's coarsest mesh, which serves the lowest frequencies."""

    def __init__(self, scatterer: Scatterer, centre: Floats, degree: int) -> None:
        own = model_of(scatterer, degree).pieces(0, 0)[0].disc
        quadrature, inside = own.quadrature
        self._offsets = quadrature.points
        turned = scatterer.radius * np.exp(1j * angle_of(scatterer)) * self._offsets
        self.points: Floats = centre + turned[:, None].view(float)
        self._roots = scatterer.radius * np.sqrt(quadrature.weights * np.where(inside, scatterer.material.weight, 1))

        @cache
        def values_on(disc: Disc) -> object:
            if disc is own:
                return quadrature.values
            return disc.elements.values_at(self._offsets, disc.elements.locate(self._offsets, inside))

        self._values_on = values_on

    def entries(self, state: ShapeState, wavevector: Floats) -> Complexes:
        """The periodic part u, times the root of b and of each point's weight. Shape (mode, point)."""
        field = state.near_field.whole(self._offsets, self._values_on(state.near_field.disc))
        return np.asarray(field.T * (self._roots * np.exp(-1j * self.points @ wavevector)))
