"""Adapts degenerate modes to the symmetries that keep both the cell and κ, and labels each mode by its eigenvalues.

A symmetry g acts as (gφ)(r) = φ(g⁻¹r). Rotations are anticlockwise, about the centre nearest to the origin.
"""

import cmath
import math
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


def little_group(cell: Cell, wavevector: Floats) -> dict[str, Symmetry]:
    """By name, the mirrors first. Of a rotation and its inverse, only the anticlockwise one is given."""
    lattice, options = cell.lattice, []
    steps = lattice.points_within(2.1 * np.hypot(*lattice.outline().T).max())
    for symmetry in symmetries(cell):
        matrix, moved = symmetry.matrix, lattice.reciprocal.fold(symmetry.matrix @ wavevector - wavevector)
        degrees = round(math.degrees(math.atan2(matrix[1, 0], matrix[0, 0])), 4) % 360
        reflects, keeps = np.linalg.det(matrix) < 0, math.hypot(*moved) < _ON_LINE * lattice.reciprocal.constant
        if keeps and symmetry.image(cell.mask) == cell.mask and (reflects or 0 < degrees <= 180):
            # A lattice vector moves the centre or the line, and changes the eigenvalue. So the choice must not hang on
            # the cell in which an inclusion was given: a true mirror, the nearest, and then the furthest right and up.
            for shift in symmetry.shift + steps:
                slides = reflects and np.hypot(*(matrix @ shift + shift)) > 1e-6 * lattice.constant
                place = shift / 2 if reflects else np.linalg.solve(np.eye(2) - matrix, shift)
                rank = np.round(np.array([math.hypot(*place), *-place]) / lattice.constant, 6).tolist()
                name = f"{'glide' if slides else 'mirror'}({degrees / 2:g})" if reflects else f"rotation({degrees:g})"
                options.append(((not reflects, degrees), (slides, rank), name, replace(symmetry, shift=shift)))
    best: dict[object, tuple[str, Symmetry]] = {}
    for operation, _, name, symmetry in sorted(options, key=lambda option: option[:2]):
        best.setdefault(operation, (name, symmetry))
    return dict(best.values())


def adapted(actions: list[Complexes]) -> Complexes:
    """A unitary basis for one degenerate set, in which as many of these unitary matrices as commute are diagonal."""
    chosen: list[Complexes] = []
    for action in actions:
        if all(np.abs(action @ other - other @ action).max() < _PURE for other in chosen):
            chosen.append(action)
    # The turn parts conjugate eigenvalues. Earlier symmetries weigh more, so that even comes before odd.
    mixture = sum(action * cmath.rect(0.3**place, -0.4) for place, action in enumerate(chosen))
    return np.asarray(np.linalg.eigh(-(mixture + np.conj(mixture).T))[1])


def eigenvalues(actions: dict[str, Complexes], mode: int) -> dict[str, complex]:
    own = {name: complex(action[mode, mode]) for name, action in actions.items()}
    return {name: value / abs(value) for name, value in own.items() if abs(abs(value) - 1) < _PURE}


def label(values: dict[str, complex]) -> str:
    """Such as `mirror(30)=-1 rotation(120)=exp(2πi·1/3)`, with angles in degrees."""
    words = []
    for name, value in values.items():
        turns = cmath.phase(value) / (2 * math.pi) % 1
        simple = Fraction(turns).limit_denominator(12)
        exact = abs(simple - turns) < _PURE
        named = {0: "+1", 1: "+1", Fraction(1, 2): "-1"}.get(simple) if exact else None
        words.append(f"{name}={named or f'exp(2πi·{simple if exact else round(turns, 3)})'}")
    return " ".join(words)
