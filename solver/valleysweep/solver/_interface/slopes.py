"""The modes within a narrow bracket, from M at its ends and at a neighbouring phase: side, frequency and velocity."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._modes.states import off_singular
from .._types import Complexes
from .junction import Junction, Trial
from .strips import dagger

# Modes within this many brackets' widths are solved together. The others are suppressed in a vector by this factor in
# each step of inverse iteration.
_NEAR = 30
_INVERSE_STEPS = 2
# They are sought among this many eigenvalues on each side of the bracket's own.
_SPARE = 6
# M is taken as linear across a bracket if no diagonal entry changes by more than this share: then no pole is near.
_LINEAR = 1e-2
# A mode lies on one side. With more than this share on the other, the bracket was too wide to tell.
_STRAY = 1e-3
# Modes of one side that are closer than this share of the bracket cross, and are told apart by their velocities.
_CROSSING = 1e-2


@dataclass(frozen=True, eq=False)
class InterfaceMode:
    """One mode of an interface, in the units of the rows, at 0 ≤ phase ≤ π."""

    phase: float
    omega: float
    velocity: float
    side: int
    number: int
    """The value that the count of the modes of both sides reaches at this mode."""
    state: Complexes
    """The ports of the faces above and below, and the unknowns of the rows between, for unit norm."""


@dataclass(frozen=True, eq=False)
class Stencil:
    """M at (phase, Ω ∓ δ), and at (phase + `step`, Ω)."""

    phase: float
    step: float
    below: Trial
    above: Trial
    beside: Trial

    @property
    def is_linear(self) -> bool:
        diagonals = np.array([trial.matrix.diagonal().real for trial in (self.below, self.above, self.beside)])
        steady = np.ptp(diagonals, axis=0) <= _LINEAR * (1 + np.abs(diagonals[0]))
        return self.below.base == self.above.base == self.beside.base and bool(steady.all())


def modes_within(junction: Junction, stencil: Stencil) -> list[InterfaceMode] | None:
    """The modes that the count puts between the stencil's ends, or None if it is too wide to tell them apart."""
    # M(Ω + xδ) = middle + x·rise, for −1 ≤ x ≤ 1. See methods.md (11.8).
    below, above = stencil.below, stencil.above
    middle, rise = (above.matrix + below.matrix) / 2, (above.matrix - below.matrix) / 2
    omega, half = (above.omega + below.omega) / 2, (above.omega - below.omega) / 2
    slope = (stencil.beside.matrix - middle) * (half / stencil.step)

    wanted = range(below.count + 1, above.count + 1)
    # Mode n is the eigenvalue with the index base − n. LAPACK's default driver can fail on the many that are ±1.
    first, last = max(below.base - wanted[-1] - _SPARE, 0), min(below.base - wanted[0] + _SPARE, len(middle) - 1)
    levels, vectors = linalg.eigh(middle, subset_by_index=(first, last), driver="evx", check_finite=False)
    near = np.flatnonzero(np.abs(levels) <= 2 * _NEAR * np.einsum("ia,ia->a", vectors.conj(), rise @ vectors).real)
    numbers = (below.base - first - near)[::-1].tolist()
    if not set(wanted) <= set(numbers) or numbers[-1] - numbers[0] >= len(numbers):
        return None
    space, shifted = vectors[:, near], off_singular(middle)
    for _ in range(_INVERSE_STEPS):
        space = np.linalg.solve(shifted, rise @ space)
        space = np.linalg.qr(space)[0] if len(near) > 1 else space / np.linalg.norm(space)

    green, green_rise = (above.green + below.green) / 2, (above.green - below.green) / 2
    found = []
    try:
        for side, own in enumerate(_by_side(junction, green, space)):
            for x, velocity, vector in _linear_modes(middle, rise, slope, own, stencil.phase in (0, np.pi)):
                # Its norm is w†(∂M/∂λ)w, and so far w†·rise·w = 1.
                vector = vector * np.sqrt(2 * omega * half)
                state = junction.part_on(side, junction.ports_of(green + x * green_rise, vector), vector)[:, 0]
                found.append((omega + x * half, velocity, side, state))
    except linalg.LinAlgError:
        return None
    if len(found) < len(near):
        return None
    found.sort(key=lambda each: each[0])
    return [
        InterfaceMode(stencil.phase, frequency, velocity, side, number, state)
        for number, (frequency, velocity, side, state) in zip(numbers, found, strict=True)
        if number in wanted
    ]


def _by_side(junction: Junction, green: Complexes, space: Complexes) -> tuple[Complexes, Complexes]:
    """The part of a space of modes that lies on each side. What lies on both is left out."""
    faces = junction.ports_of(green, space)
    first, second = (dagger(part) @ part for part in (junction.part_on(side, faces, space) for side in (0, 1)))
    shares, mixing = _pencil(second, first + second)
    return space @ mixing[:, shares < _STRAY], space @ mixing[:, shares > 1 - _STRAY]


def _linear_modes(
    middle: Complexes, rise: Complexes, slope: Complexes, space: Complexes, reversible: bool
) -> list[tuple[float, float, Complexes]]:
    """x, the velocity and a column, for each solution within `space` of (middle + x·rise) w = 0.

    At a phase of 0 or π, time reversal pairs opposite velocities, so a non-degenerate mode has zero velocity.
    """
    if not space.size:
        return []
    places, mixing = _pencil(-dagger(space) @ middle @ space, dagger(space) @ rise @ space)
    found: list[tuple[float, float, Complexes]] = []
    for crossing in np.split(np.arange(len(places)), np.flatnonzero(np.diff(places) > _CROSSING) + 1):
        own = space @ mixing[:, crossing]
        velocities, turn = np.linalg.eigh(-dagger(own) @ slope @ own)
        velocities = (velocities - velocities[::-1]) / 2 if reversible else velocities
        columns = np.hsplit(own @ turn, len(crossing))
        found += zip(places[crossing].tolist(), velocities.tolist(), columns, strict=True)
    return found


def _pencil(matrix: Complexes, metric: Complexes) -> tuple[np.ndarray, Complexes]:
    """Solve a generalised Hermitian eigenproblem. The vectors are orthonormal under the positive `metric`."""
    if len(metric) == 1 and metric.real > 0:  # This is the usual case, and avoids LAPACK's overhead.
        return (matrix.real / metric.real)[0], metric**-0.5
    values, vectors = linalg.eigh(matrix, metric)
    return values, vectors
