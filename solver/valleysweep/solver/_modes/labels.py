"""Adapts degenerate modes to the symmetries that keep both the cell and κ, and labels each mode by its eigenvalues.

A symmetry g acts as (gφ)(r) = φ(g⁻¹r). Rotations are anticlockwise, about the centre nearest to the origin.
"""

import cmath
import math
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
    reciprocal, found = cell.lattice.reciprocal, dict[tuple[int, float], tuple[str, Symmetry]]()
    for symmetry in sorted(symmetries(cell), key=lambda each: float(np.hypot(*each.shift))):
        moved = reciprocal.fold(symmetry.matrix @ wavevector - wavevector)
        if symmetry.image(cell.mask) == cell.mask and math.hypot(*moved) < _ON_LINE * reciprocal.constant:
            degrees = round(math.degrees(math.atan2(symmetry.matrix[1, 0], symmetry.matrix[0, 0])), 4) % 360
            if np.linalg.det(symmetry.matrix) < 0:
                slide = np.hypot(*(symmetry.matrix @ symmetry.shift + symmetry.shift)) > 1e-6 * cell.lattice.constant
                found.setdefault((0, degrees / 2), (f"{'glide' if slide else 'mirror'}({degrees / 2:g})", symmetry))
            elif 0 < degrees <= 180:
                found.setdefault((1, degrees), (f"rotation({degrees:g})", symmetry))
    return dict(found[key] for key in sorted(found))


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
