"""Solves a list of wavevectors, with neighbours lending each other guesses."""

import numpy as np

from .._errors import SolverError
from .._response import Scatterer
from .._types import Floats, Integers
from .order import Group

# Wavevectors this many places apart are solved from nothing. Those between start from their solved neighbours.
_COLD_STRIDE = 16


def unconfirmed(model: Scatterer, band: int, wavevector: Floats) -> SolverError:
    """The error for a root that the count did not confirm."""
    hint = "; the inclusions are too large or too close for the point model" if model == "point" else ""
    return SolverError(f"band {band} could not be confirmed at κ = ({wavevector[0]:.6g}, {wavevector[1]:.6g}){hint}")


def solve_along(group: Group, wavevectors: Floats) -> Floats:
    """Ω, of shape (wavevector, design, band), in the frame's units. Neighbours in the list lend each other guesses."""
    distance = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(wavevectors, axis=0).T) + 1e-9)])
    omega = np.empty((len(wavevectors), *group.typical.shape))
    solved = np.union1d(np.arange(0, len(wavevectors), _COLD_STRIDE), [len(wavevectors) - 1])
    cold = np.broadcast_to(group.typical, (len(solved), *group.typical.shape))
    omega[solved] = group.spectrum.solve_all(wavevectors[solved], cold, 0.3)
    while len(solved) < len(wavevectors):
        between = np.setdiff1d((solved[:-1] + solved[1:]) // 2, solved)
        after = np.searchsorted(solved, between)
        linear = _interpolated(distance, omega, between, solved, after - 1, 2)
        width = min(4, len(solved))
        cubic = _interpolated(distance, omega, between, solved, np.clip(after - 2, 0, len(solved) - width), width)
        step = (distance[solved[after]] - distance[solved[after - 1]])[:, None, None]
        correction = np.clip(cubic - linear, -step, step)  # No band is steeper than 1.
        spread = 0.1 * np.abs(correction) + np.minimum(1e-3 * step**3, 0.3) + 1e-12
        omega[between] = group.spectrum.solve_all(wavevectors[between], linear + correction, np.minimum(spread, 0.5))
        solved = np.union1d(solved, between)
    return omega


def _interpolated(
    distance: Floats, omega: Floats, targets: Integers, solved: Integers, first: Integers, width: int
) -> Floats:
    """Lagrange's polynomial through `width` solved wavevectors from `first` on, at each target."""
    nodes = solved[first[:, None] + np.arange(width)]
    total = np.zeros((len(targets), *omega.shape[1:]))
    for own in range(width):
        others = distance[np.delete(nodes, own, axis=1)]
        weights = ((distance[targets, None] - others) / (distance[nodes[:, own], None] - others)).prod(axis=1)
        total += weights[:, None, None] * omega[nodes[:, own]]
    return total
