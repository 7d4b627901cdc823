"""Solves the bands along a list of wavevectors, with guesses interpolated from those that are solved."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._types import Floats, Integers, as_complex
from .order import Group
from .spectrum import Spectrum

# Wavevectors this far apart in the list start from the bands at the probes. Those between start from solved neighbours.
_COLD_STRIDE = 64
# A guess is a polynomial through this many solved neighbours. Its likely error is its distance from one through fewer.
_NODES, _FEWER_NODES = 8, 4
# Bands have a kink where the list turns by more than about this, in radians, and no polynomial reaches across it.
_CORNER = 0.3
# Each step of the list counts as this much longer, so that a wavevector given twice makes two distinct nodes.
_LEAST_STEP = 1e-9


def likely_cause(spectrum: Spectrum, design: int) -> str:
    """The likely reason why the count did not confirm a root, as the end of a sentence."""
    if spectrum.model == "point":
        return "; the inclusions are too large or too close for the point model"
    if spectrum.batch.each(lambda material: material.may_bind)[design].any():
        return "; a negative robin can pull a band below Ω² = 0, where it has no real frequency"
    return ""


def unconfirmed(spectrum: Spectrum, band: int, wavevector: Floats, design: int = 0) -> SolverError:
    """The error to raise for a root that the count did not confirm."""
    values = {"band": int(band), "wavevector": tuple(wavevector.tolist()), "cause": likely_cause(spectrum, design)}
    template = "band {band} could not be confirmed at {wavevector:wavevector}{cause}"
    return SolverError(Diagnostic("band_unconfirmed", template, **values))


def solve_along(group: Group, wavevectors: Floats) -> Floats:
    """Solve for Ω in the frame's units. Shape (wavevector, design, band)."""
    count = len(wavevectors)
    steps = np.diff(as_complex(wavevectors))
    distance = np.concatenate([[0.0], np.cumsum(np.abs(steps) + _LEAST_STEP)])
    turning = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    corners = np.union1d(1 + np.flatnonzero(turning > _CORNER), [0, count - 1])

    # Solve the corners and a few wavevectors between them with no guess from neighbours.
    omega, steepness = np.zeros((2, count, *group.typical.shape))
    solved = np.union1d(np.arange(0, count, _COLD_STRIDE), corners)
    cold = group.first_guess(wavevectors[solved])
    omega[solved], steepness[solved] = group.spectrum.solve_all(wavevectors[solved], *cold)

    # Then fill in halfway between those that are solved, again and again.
    stride = _COLD_STRIDE
    while stride > 1:
        stride //= 2
        between = np.setdiff1d(np.arange(0, count, stride), solved)
        if not len(between):
            continue
        through = partial(_interpolated, distance, between, solved, corners)
        after = np.searchsorted(solved, between)
        interval = distance[solved[after]] - distance[solved[after - 1]]
        guess, spread = _guess(through, omega, interval[:, None, None] * group.spectrum.batch.top_speed[:, None])
        roots = group.spectrum.solve_all(wavevectors[between], guess, spread, through(steepness, _FEWER_NODES))
        omega[between], steepness[between] = roots
        solved = np.union1d(solved, between)
    return np.asarray(omega)


def _guess(through: Callable[[Floats, int], Floats], omega: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Ω and its likely error, between solved wavevectors. `through` interpolates on a given number of nodes.

    `reach` is the most that a band can change from one solved wavevector to the next: methods.md (3.3).
    """
    lam = omega**2  # It is smooth at Γ, where Ω may not be.
    linear, rough, fine = (np.sqrt(np.abs(through(lam, nodes))) for nodes in (2, _FEWER_NODES, _NODES))
    guess = np.clip(fine, linear - reach, linear + reach)
    # These weights affect only the speed.
    spread = 0.3 * np.abs(fine - rough) + 0.01 * np.abs(fine - linear) + 1e-12
    return guess, np.minimum(spread, 0.5)


def _interpolated(
    distance: Floats, targets: Integers, solved: Integers, corners: Integers, values: Floats, most: int
) -> Floats:
    """At each target, Lagrange's polynomial through the `most` nearest solved wavevectors between its two corners."""
    # Centre a run of nodes on each target, and slide it to lie between the corners. A short segment has fewer nodes.
    leg = np.searchsorted(corners, targets)
    first, last = np.searchsorted(solved, corners[[leg - 1, leg]])
    centred = np.searchsorted(solved, targets) - most // 2
    start = np.maximum(np.minimum(centred, last + 1 - most), first)
    places = start[:, None] + np.arange(most)
    present = places <= last[:, None]
    nodes = solved[np.minimum(places, last[:, None])]

    # With x measured from the target, node a has the weight Π_{b ≠ a} x_b / (x_b − x_a). Axes are (target, a, b).
    x = distance[nodes] - distance[targets, None]
    x_a, x_b = x[:, :, None], x[:, None, :]
    counted = present[:, :, None] & present[:, None, :] & ~np.eye(most, dtype=bool)
    factors = np.divide(x_b, x_b - x_a, out=np.ones(counted.shape), where=counted)
    weights = factors.prod(axis=-1) * present
    return sum((weights[:, own, None, None] * values[nodes[:, own]] for own in range(most)), np.zeros(1))
