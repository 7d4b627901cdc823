"""Adapts degenerate modes to the symmetries that keep both the cell and κ, and labels each mode by its eigenvalues.

A symmetry g acts as (gφ)(r) = φ(g⁻¹r), methods.md (6.4). Rotations are anticlockwise, about the centre nearest to the
origin.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._geometry.cell import Cell
from .._geometry.symmetry import Symmetry, symmetries
from .._types import Complexes, Floats

# κ is on a symmetry line or point if it is this near, in zones. It accepts eight typed digits.
_ON_LINE = 2e-8

# A mode is an eigenfunction if so little of its image lies in other modes.
_PURE = 1e-3

# Lengths are compared to this many decimals of the lattice constant, so that rounding breaks no tie.
_DECIMALS = 6

# An eigenvalue's phase is shown as a fraction of a turn, if one with at most this denominator fits.
_FINEST_FRACTION = 12


def little_group(cell: Cell, wavevector: Floats) -> dict[str, Symmetry]:
    """The symmetries that preserve the cell and κ, by name, with the mirrors first and rotations only anticlockwise."""
    lattice = cell.lattice
    cell_radius = np.hypot(*lattice.outline().T).max()
    steps = lattice.points_within(2.1 * cell_radius)

    # An operation is whether it rotates, and its angle. It comes with many shifts: a lattice vector moves the centre or
    # the line, and changes the eigenvalue. The choice must not depend on the cell in which an inclusion was given.
    variants: dict[tuple[bool, float], list[Symmetry]] = defaultdict(list)
    for symmetry in symmetries(cell):
        matrix = symmetry.matrix
        rotates = bool(np.linalg.det(matrix) > 0)
        degrees = round(math.degrees(math.atan2(matrix[1, 0], matrix[0, 0])), 4) % 360
        if _keeps(symmetry, cell, wavevector) and (not rotates or 0 < degrees <= 180):
            variants[rotates, degrees] += [replace(symmetry, shift=shift) for shift in symmetry.shift + steps]

    group = {}
    for rotates, degrees in sorted(variants):
        best = min(variants[rotates, degrees], key=lambda symmetry: _preference(symmetry, lattice.constant))
        if rotates:
            group[f"rotation({degrees:g})"] = best
        else:  # The angle of a mirror's line is half that of its matrix.
            kind = "glide" if _slides(best, lattice.constant) else "mirror"
            group[f"{kind}({degrees / 2:g})"] = best
    return group


def _keeps(symmetry: Symmetry, cell: Cell, wavevector: Floats) -> bool:
    """Whether it keeps the mask, and κ up to a reciprocal vector."""
    zone = cell.lattice.reciprocal
    moved = zone.fold(symmetry.matrix @ wavevector - wavevector)
    return math.hypot(*moved) < _ON_LINE * zone.constant and symmetry.image(cell.mask) == cell.mask


def _slides(reflection: Symmetry, constant: float) -> bool:
    """Done twice, a mirror leaves every point where it was. A glide leaves a shift."""
    left_over = reflection.matrix @ reflection.shift + reflection.shift
    return math.hypot(*left_over) > 10.0**-_DECIMALS * constant


def _preference(symmetry: Symmetry, constant: float) -> tuple[bool, list[float]]:
    """A sort key that prefers a true mirror, then the line or centre nearest the origin, then right, then up."""
    place: np.ndarray
    if np.linalg.det(symmetry.matrix) < 0:
        slides, place = _slides(symmetry, constant), symmetry.shift / 2
    else:  # The centre is the point that stays: x = matrix·x + shift.
        slides, place = False, np.linalg.solve(np.eye(2) - symmetry.matrix, symmetry.shift)
    rank = np.array([math.hypot(*place), -place[0], -place[1]]) / constant
    return slides, np.round(rank, _DECIMALS).tolist()


def adapted(actions: list[Complexes]) -> Complexes:
    """A unitary basis for one degenerate set, in which as many of these unitary matrices as commute are diagonal."""
    chosen: list[Complexes] = []
    for action in actions:
        if all(np.abs(action @ other - other @ action).max() < _PURE for other in chosen):
            chosen.append(action)
    # A weighted sum of commuting matrices has their common eigenvectors, and so has its Hermitian part. The phase
    # factor separates conjugate eigenvalues. Earlier symmetries weigh more, so that even comes before odd.
    mixture = sum(action * cmath.rect(0.3**place, -0.4) for place, action in enumerate(chosen))
    hermitian = mixture + np.conj(mixture).T
    return np.asarray(np.linalg.eigh(-hermitian).eigenvectors)


def eigenvalues(actions: dict[str, Complexes], mode: int) -> dict[str, complex]:
    """The mode's eigenvalues under those symmetries of which it is an eigenfunction."""
    own = {name: complex(action[mode, mode]) for name, action in actions.items()}
    return {name: value / abs(value) for name, value in own.items() if abs(abs(value) - 1) < _PURE}


def label(values: dict[str, complex]) -> str:
    """Write eigenvalues as in `mirror(30)=-1 rotation(120)=exp(2πi·1/3)`, with angles in degrees."""
    return " ".join(f"{name}={_spelled(value)}" for name, value in values.items())


def _spelled(eigenvalue: complex) -> str:
    turns = cmath.phase(eigenvalue) / (2 * math.pi) % 1
    fraction = Fraction(turns).limit_denominator(_FINEST_FRACTION)
    if abs(fraction - turns) >= _PURE:
        return f"exp(2πi·{round(turns, 3)})"
    if fraction in (0, 1):
        return "+1"
    return "-1" if fraction == Fraction(1, 2) else f"exp(2πi·{fraction})"
