"""The further multipole order that defects and disorder need, beyond that of the clean cells."""

from dataclasses import dataclass

import numpy as np

from ..._geometry.inclusion import Scatterer
from ..._model import HIGHEST_ORDER, Model
from ..._types import Floats
from ..geometry.box import Box
from ..geometry.neighbours import Neighbours
from ..linear.shifts import bessels
from ..linear.t_matrices import scattering_by_scatterer
from ..waves import hankels

# The anchors' order is chosen from so many of each layout's shifts: those that converge most slowly.
_WORST_SHIFTS = 4

# The error is worked out beside the worst rod. In the observables it is less by about this factor.
_LENIENCE = 5.0


@dataclass(frozen=True, eq=False)
class Crowding:
    """How closely the rods that defects or disorder have changed are crowded, over all layouts."""

    ratio: float
    """The factor by which each further order cuts the error."""
    spacing: float
    least_radius: float
    scatterers: list[Scatterer]
    shifts: Floats
    distances: Floats
    """To the next anchor. These three describe the rods whose shifts converge most slowly."""

    def anchor_order(self, omega: float, model: Model, order: int) -> int:
        """The least order at which rods of `order` can be moved to their anchors within the tolerance."""
        # See methods.md (9.9).
        m = np.arange(order + 1)
        strengths = np.abs(scattering_by_scatterer(model.name, self.scatterers, omega, order)[1:, 2 * m])
        moved = np.abs(bessels(omega * self.shifts, HIGHEST_ORDER))
        with np.errstate(all="ignore"):  # An order that overflows is not chosen.
            waves = np.abs(hankels(omega * self.distances, HIGHEST_ORDER)).T
            for n in range(order + 1, HIGHEST_ORDER + 1):
                if (
                    not (strengths * waves[:, m] * moved[:, n - m] * waves[:, n, None]).sum(axis=1).max()
                    > _LENIENCE * model.tolerance
                ):
                    return n - 1
        return HIGHEST_ORDER


def crowding(box: Box) -> Crowding | None:
    """None if defects and disorder have changed no rod."""
    found, scatterers, shifts, distances = [], [], [], []
    for array in box.arrays:
        rods, own = array._rods, box.anchors(array).shifts
        if len(flawed := np.flatnonzero(array._inclusions.flawed[rods.places])):
            found.append(near := Neighbours(rods, flawed, own))
            worst = np.argsort(near.shift_rates)[-_WORST_SHIFTS:]
            scatterers += [rods.scatterers[scatterer] for scatterer in rods.scatterer[flawed[worst]]]
            shifts.append(np.abs(own[flawed[worst]]))
            distances.append(near.nearest[worst])
    if not found:
        return None
    return Crowding(
        ratio=max(max(near.ratio, near.shift_rates.max()) for near in found),
        spacing=min(near.spacing for near in found),
        least_radius=min(array._rods.radii.min() for array in box.arrays),
        scatterers=scatterers,
        shifts=np.concatenate(shifts),
        distances=np.concatenate(distances),
    )
