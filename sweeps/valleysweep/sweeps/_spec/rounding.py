"""Finds the symmetric cell of which a typed one is the rounding, as 0.866 is of √3/2.

The numbers of a spec are never changed. What is found here is only offered to whoever typed them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy.spatial import KDTree

from valleysweep.solver import Lattice
from valleysweep.solver._inner import SAME_LENGTH

from .._types import Floats, Integers

# Tolerances for an approximate symmetry, in lattice constants, tried from the loosest. If rounding cannot explain a
# mismatch, it is intended, but rounding may still have broken a symmetry at a finer tolerance.
_MISFITS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_EXACT = 1e-12
# A number whose last digit is coarser than this, such as 0.26, is taken to have three decimals, as 0.260.
_COARSEST_DIGIT, _THIRD_DECIMAL = 9e-3, 5e-4
# Each step gains two digits or more.
_STEPS = 8
# In a reduced basis, the matrix of a rotation or a reflection has only the entries −1, 0 and 1.
_SMALL_MATRICES = np.mgrid[-1:2, -1:2, -1:2, -1:2].reshape(4, -1).T.reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class _Operation:
    """u → u·matrix + shift, on coordinates in a reduced basis. It takes inclusion i near inclusion `onto[i]`."""

    matrix: Integers
    onto: Integers
    misses: Floats
    """From each target to the image, with the shift that puts the first inclusion exactly on its own."""

    @property
    def misfit(self) -> float:
        return float(np.abs(self.misses).max())


def exact_cell(lattice: Lattice, typed: Floats, fractional: bool) -> tuple[Floats, Floats]:
    """The lattice vectors and the positions, as symmetric as rounding allows. What needs no change is as typed."""
    vectors = _exact_vectors(lattice)
    exact = lattice if vectors is lattice.vectors else Lattice(*vectors)
    basis = exact.reduced.vectors
    if fractional:
        to_steps, leeway, scale = vectors @ np.linalg.inv(basis), 0.0, 1.0
    else:
        # Positions may have been worked out from the rounded vectors, and then share their error.
        steps = np.abs(typed @ np.linalg.inv(vectors)).max()
        leeway = 2 * steps * np.abs(vectors - lattice.vectors).max()
        to_steps, scale = np.linalg.inv(basis), lattice.constant
    matrices, _ = _near_point_group(exact, 2 * SAME_LENGTH)
    if _lacks_inexact_maps(matrices, typed @ to_steps):
        return vectors, typed
    maps = list(_near_maps(matrices, typed @ to_steps))
    misfits = np.array([each.misfit for each in maps])
    for worst in sorted({misfits[misfits <= bound].max() for bound in _MISFITS}, reverse=True):
        if worst <= SAME_LENGTH:
            break
        fitting = [each for each, misfit in zip(maps, misfits, strict=True) if misfit <= worst]
        asymmetry = _asymmetry_of_positions(fitting, typed, to_steps)
        if (positions := _unrounded(typed, asymmetry, scale, leeway)) is not None:
            return vectors, positions
    return vectors, typed


def point_symmetries(lattice: Lattice, positions: Floats) -> int:
    """Count the rotations and reflections, with the identity, that Cartesian positions have to about three digits."""
    matrices, _ = _near_point_group(lattice, _MISFITS[0])
    maps = _near_maps(matrices, positions @ np.linalg.inv(lattice.reduced.vectors))
    return len({each.matrix.tobytes() for each in maps})


def rounding_of(typed: Floats, scale: float) -> Floats:
    """How far each number may be from what was meant: under a unit of its last digit, since some truncate."""
    unit = np.reshape([10.0 ** int(_decimal(number).as_tuple().exponent) for number in typed.flat], typed.shape)
    return np.where(unit < _COARSEST_DIGIT * scale, 0.99 * unit, _THIRD_DECIMAL * scale)


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number))).normalize()


def _exact_vectors(lattice: Lattice) -> Floats:
    to_reduced = np.round(lattice.reduced.vectors @ np.linalg.inv(lattice.vectors)) / lattice.constant
    for misfit in _MISFITS:
        matrices, worst = _near_point_group(lattice, misfit)
        if worst <= 2 * SAME_LENGTH:
            break

        def asymmetry(vectors: Floats, matrices: Integers = matrices) -> Floats:
            # A lattice has the symmetry S if S·g·Sᵀ = g, where g holds the products αᵢ·αⱼ.
            basis = to_reduced @ vectors
            metric = basis @ basis.T
            return np.asarray(matrices @ metric @ matrices.transpose(0, 2, 1) - metric)

        if (vectors := _unrounded(lattice.vectors, asymmetry, lattice.constant, 0.0)) is not None:
            return vectors
    return lattice.vectors


def _near_point_group(lattice: Lattice, misfit: float) -> tuple[Integers, float]:
    """Return the integer matrices that preserve the reduced metric to within `misfit`, and their worst mismatch."""
    basis = lattice.reduced.vectors / lattice.constant
    metric = basis @ basis.T
    matrices = _SMALL_MATRICES
    misfits = np.abs(matrices @ metric @ matrices.transpose(0, 2, 1) - metric).max(axis=(1, 2))
    return matrices[misfits <= misfit], float(misfits[misfits <= misfit].max())


def _near_maps(matrices: Integers, steps: Floats) -> Iterator[_Operation]:
    """Each way in which one of the matrices, with a shift, takes every inclusion near another."""
    count = len(steps)
    in_one_cell = KDTree(steps % 1 % 1, boxsize=1)  # The remainder of −1e-17 rounds to 1.
    for matrix in matrices:
        turned = steps @ matrix
        images = turned + (steps - turned[0])[:, None]  # The first inclusion lands on each in its turn.
        _, nearest = in_one_cell.query(images, p=np.inf, distance_upper_bound=_MISFITS[0])
        is_permutation = (np.sort(nearest, axis=1) == np.arange(count)).all(axis=1)
        for image, onto in zip(images[is_permutation], nearest[is_permutation], strict=True):
            apart = image - steps[onto]
            yield _Operation(matrix, onto, apart - np.round(apart))


def _lacks_inexact_maps(matrices: Integers, steps: Floats) -> bool:
    """Return whether every symmetry that `_near_maps` would find is exact, as it is in most cells.

    Only a few shifts are tried. Shifts that differ by an exact translation are equivalent, and a shift that maps an
    inclusion to empty space rules out every other shift that maps one to the same place.
    """
    count = len(steps)
    in_one_cell = KDTree(steps % 1 % 1, boxsize=1)
    first_copy = np.arange(count)  # Of each inclusion, under the translations found so far.
    is_identity = (matrices == np.eye(2)).all(axis=(1, 2))
    for place in np.argsort(~is_identity):
        turned = steps @ matrices[place]
        shifts = steps - turned[0]
        untried = first_copy == np.arange(count)
        while untried.any():
            target = untried.argmax()
            untried[target] = False
            images = turned + shifts[target]
            misses, onto = in_one_cell.query(images, p=np.inf)
            if (room := misses.max() - _MISFITS[0]) > 0:
                apart = turned + (shifts[untried] - images[misses.argmax()])[:, None]
                untried[untried] = np.abs(apart - np.round(apart)).max(axis=2).min(axis=1) >= room
            elif misses.max() > SAME_LENGTH / 4:  # The misses of a shift and of a translation may add up.
                return False
            elif is_identity[place]:
                while (first_copy[onto] < first_copy).any():
                    first_copy = np.minimum(first_copy, first_copy[onto])
                untried &= first_copy == np.arange(count)
    return True


def _asymmetry_of_positions(maps: list[_Operation], typed: Floats, to_steps: Floats) -> Callable[[Floats], Floats]:
    """Return a function that measures asymmetry: the mean of the cell's images minus the cell, up to a common shift."""
    count = len(typed)
    mean_map, mean_miss = np.zeros((count, 2, count, 2)), np.zeros((count, 2))
    for each in maps:
        mean_map[np.arange(count), :, each.onto, :] += each.matrix / len(maps)
        mean_miss[each.onto] += each.misses / len(maps)

    def asymmetry(positions: Floats) -> Floats:
        moved = (positions - typed) @ to_steps
        left = mean_miss + (moved.ravel() @ mean_map.reshape(2 * count, -1)).reshape(count, 2) - moved
        return np.asarray(left - left.mean(axis=0))

    return asymmetry


def _unrounded(typed: Floats, asymmetry: Callable[[Floats], Floats], scale: float, leeway: float) -> Floats | None:
    """Return exactly symmetric numbers, each within rounding of the typed one, or None if there are none.

    Numbers with few digits are the most likely to be exact. So only those with the most digits are adjusted at first,
    and a number of one digit never is.
    """
    digits = np.array([len(_decimal(number).as_tuple().digits) for number in typed.flat])
    allowed = rounding_of(typed, scale).ravel() + leeway
    # A central difference is the exact slope of a asymmetry that is linear or quadratic.
    nudges = scale * np.eye(typed.size).reshape(-1, *typed.shape)
    slopes = (
        np.column_stack([(asymmetry(typed + nudge) - asymmetry(typed - nudge)).ravel() for nudge in nudges]) / 2 / scale
    )
    slopes[np.abs(slopes) * scale < _EXACT] = 0
    for fewest in sorted(set(digits[digits > 1]), reverse=True):
        freedom = np.where((digits >= fewest) & (allowed > _EXACT * scale), allowed, 0.0)
        correction = freedom[:, None] * np.linalg.pinv(slopes * freedom, rtol=1e-9)
        numbers = typed.copy()
        for _ in range(_STEPS):
            numbers -= (correction @ asymmetry(numbers).ravel()).reshape(typed.shape)
            if (np.abs(numbers - typed).ravel() > allowed).any():
                break
            if np.abs(asymmetry(numbers)).max() < _EXACT:
                return numbers
    return None
