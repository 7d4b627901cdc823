"""Solves a list of wavevectors, with neighbours lending each other guesses."""

from functools import partial

import numpy as np

from .._errors import SolverError
from .._response import Scatterer
from .._types import Floats, Integers, as_complex
from .order import Group

# Wavevectors this many places apart are started from the order's probes. Those between start from solved neighbours.
_COLD_STRIDE = 64
# A guess is a polynomial through this many solved neighbours. Its likely error is its distance from one through fewer.
_NODES, _FEWER_NODES = 8, 4
# Bands have a kink where the list turns by more than about this, in radians, and no polynomial reaches across it.
_CORNER = 0.3


def unconfirmed(model: Scatterer, band: int, wavevector: Floats) -> SolverError:
    """The error for a root that the count did not confirm."""
    hint = "; the inclusions are too large or too close for the point model" if model == "point" else ""
    return SolverError(f"band {band} could not be confirmed at κ = ({wavevector[0]:.6g}, {wavevector[1]:.6g}){hint}")


def solve_along(group: Group, wavevectors: Floats) -> Floats:
    """Ω, of shape (wavevector, design, band), in the frame's units. Neighbours in the list lend each other guesses."""
    steps = np.diff(as_complex(wavevectors))
    distance = np.concatenate([[0.0], np.cumsum(np.abs(steps) + 1e-9)])
    turns = 1 + np.flatnonzero(np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _CORNER)
    corners = np.union1d(turns, [0, len(wavevectors) - 1])
    omega, steepness = np.zeros((2, len(wavevectors), *group.typical.shape))
    solved = np.union1d(np.arange(0, len(wavevectors), _COLD_STRIDE), corners)
    cold = group.first_guess(wavevectors[solved])
    omega[solved], steepness[solved] = group.spectrum.solve_all(wavevectors[solved], *cold)
    stride = _COLD_STRIDE
    while stride := stride // 2:
        if not len(between := np.setdiff1d(np.arange(0, len(wavevectors), stride), solved)):
            continue
        through = partial(_interpolated, distance, between, solved, corners)
        # λ = Ω² is smooth at Γ, where Ω may not be.
        linear, rough, fine = (np.sqrt(np.abs(through(omega**2, nodes))) for nodes in (2, _FEWER_NODES, _NODES))
        after = np.searchsorted(solved, between)
        step = (distance[solved[after]] - distance[solved[after - 1]])[:, None, None]
        guess = np.clip(fine, linear - step, linear + step)  # No band is steeper than 1.
        spread = np.minimum(0.3 * np.abs(fine - rough) + 0.01 * np.abs(fine - linear) + 1e-12, 0.5)
        hints = guess, spread, through(steepness, _FEWER_NODES)
        omega[between], steepness[between] = group.spectrum.solve_all(wavevectors[between], *hints)
        solved = np.union1d(solved, between)
    return np.asarray(omega)


def _interpolated(
    distance: Floats, targets: Integers, solved: Integers, corners: Integers, values: Floats, most: int
) -> Floats:
    """At each target, Lagrange's polynomial through the `most` nearest solved wavevectors between its two corners."""
    piece = np.searchsorted(corners, targets)
    first, last = np.searchsorted(solved, corners[[piece - 1, piece]])
    start = np.maximum(np.minimum(np.searchsorted(solved, targets) - most // 2, last + 1 - most), first)
    places = start[:, None] + np.arange(most)
    present, nodes = places <= last[:, None], solved[np.minimum(places, last[:, None])]
    counted = present[:, None, :] & present[:, :, None] & ~np.eye(most, dtype=bool)
    along = distance[nodes] - distance[targets, None]
    ratios = np.divide(along[:, None], along[:, None] - along[..., None], out=np.ones(counted.shape), where=counted)
    weights = ratios.prod(axis=-1) * present
    return sum((weights[:, own, None, None] * values[nodes[:, own]] for own in range(most)), np.zeros(1))
