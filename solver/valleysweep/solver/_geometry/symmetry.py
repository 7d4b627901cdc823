"""The symmetries of a cell, and the classes of masks that they make equivalent."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError
from .._types import Floats, Point
from .cell import Cell
from .lattice import SAME_LENGTH, Lattice
from .masks import as_mask, expand_masks


@dataclass(frozen=True, eq=False)
class Symmetry:
    """A symmetry of a cell's geometry: the map r → matrix·r + shift.

    Attributes
    ----------
    matrix
        The rotation or reflection. Shape (2, 2).
    shift
        The translation, in the cell's unit of length. Shape (2,).
    permutation
        The map takes inclusion i to a periodic copy of inclusion `permutation[i]`, both counted from 0.
    """

    matrix: Floats
    shift: Floats
    permutation: tuple[int, ...]

    def image(self, mask: str) -> str:
        """Return the image of `mask`. Its crystal has at matrix·κ the bands that the original has at κ."""
        letters = list(mask)
        for letter, place in zip(mask, self.permutation, strict=True):
            letters[place] = letter
        return "".join(letters)


def symmetries(cell: Cell) -> list[Symmetry]:
    """Find the symmetries of a cell's lattice, positions and outlines.

    Parameters
    ----------
    cell
        The unit cell. Its mask is ignored.

    Returns
    -------
    list of Symmetry
        The identity comes first.
    """
    return list(_symmetries_of_outlines(_Geometry(cell)))


class _Geometry:
    """A cell, as a key that ignores its mask. Sweeps ask for the symmetries of each mask of one geometry."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._key = cell, (cell.lattice, cell.positions, cell.radii, cell.shapes)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Geometry) and self._key == other._key


@lru_cache(maxsize=64)
def _symmetries_of_outlines(geometry: _Geometry) -> tuple[Symmetry, ...]:
    cell, inclusions = geometry.cell, geometry.cell._inclusions
    return tuple(
        symmetry
        for symmetry in _symmetries_of_positions(cell.lattice, cell.positions)
        if all(
            own.image(symmetry.matrix).has_outline_of(inclusions[place])
            for own, place in zip(inclusions, symmetry.permutation, strict=True)
        )
    )


def mask_classes(cell: Cell, masks: Iterable[str] | None = None) -> list[list[str]]:
    """Group masks into classes that are related by symmetry, and so have the same gaps.

    Parameters
    ----------
    cell
        The geometry. Its own mask is ignored.
    masks
        The masks to group. The default is every mask of the letters of the cell's materials, or else of D and N.

    Returns
    -------
    list of list of str
        The classes. Both they and their members keep the order in which the masks were given.
    """
    inclusions = len(cell.radii)
    group = list({symmetry.permutation: symmetry for symmetry in symmetries(cell)}.values())
    classes: list[list[str]] = []
    class_of: dict[str, list[str]] = {}
    for given in expand_masks("all", inclusions, materials=cell.materials) if masks is None else masks:
        mask = as_mask(given, inclusions, cell.materials.letters)
        if mask not in class_of:
            classes.append([])
            class_of.update((symmetry.image(mask), classes[-1]) for symmetry in group)
        class_of[mask].append(mask)
    return classes


def point_group(lattice: Lattice) -> list[Floats]:
    """The rotations and mirrors about the origin that leave the lattice as it is. The identity comes first."""
    basis = lattice.reduced.vectors
    metric = basis @ basis.T
    # A symmetry takes shortest vectors to shortest vectors, so in a reduced basis its entries are −1, 0 or 1.
    steps = np.mgrid[-1:2, -1:2, -1:2, -1:2].reshape(4, -1).T.reshape(-1, 2, 2)
    errors = np.abs(steps @ metric @ steps.transpose(0, 2, 1) - metric).max(axis=(1, 2))
    kept = steps[errors <= 2 * SAME_LENGTH * lattice.constant**2]
    matrices = [np.linalg.solve(basis, step @ basis).T for step in kept]
    return sorted(matrices, key=lambda matrix: (-round(np.linalg.det(matrix)), -round(np.trace(matrix))))


@lru_cache(maxsize=64)
def _symmetries_of_positions(lattice: Lattice, positions: tuple[Point, ...]) -> tuple[Symmetry, ...]:
    places, matrices = np.array(positions), np.array(point_group(lattice))
    basis = lattice.reduced.vectors
    to_steps = np.linalg.inv(basis)
    turned = places @ matrices.transpose(0, 2, 1)
    # The first inclusion must land on one of them, which leaves few shifts for each matrix.
    matrix = np.repeat(np.arange(len(matrices)), len(places))
    shifts = lattice.fold(places - turned[:, :1]).reshape(-1, 2)
    landed = np.empty((len(shifts), len(places)), np.int64)
    for inclusion in range(len(places)):
        steps = ((turned[matrix, inclusion] + shifts)[:, None] - places) @ to_steps
        lands = (np.abs((steps - np.round(steps)) @ basis) <= SAME_LENGTH * lattice.constant).all(axis=-1)
        landed[:, inclusion], kept = lands.argmax(axis=1), lands.any(axis=1)
        matrix, shifts, landed = matrix[kept], shifts[kept], landed[kept]
    return tuple(
        Symmetry(matrices[which], shift, tuple(permutation))
        for which, shift, permutation in zip(matrix, shifts, landed.tolist(), strict=True)
        if len(set(permutation)) == len(places)
    )


def opposite_mask(cell: Cell) -> str:
    """Return the mask of the opposite valley phase.

    Parameters
    ----------
    cell
        The unit cell.

    Returns
    -------
    str
        The image of the cell's mask under inversion or, if the geometry has no inversion symmetry, under its mirror.

    Raises
    ------
    InputError
        If there is no such image, if it is the mask itself, or if there are several.
    """
    group = symmetries(cell)
    inversions = [symmetry for symmetry in group if np.trace(symmetry.matrix) < -1.9]
    mirrors = [symmetry for symmetry in group if np.linalg.det(symmetry.matrix) < 0]
    images = sorted({symmetry.image(cell.mask) for symmetry in inversions or mirrors})
    if len(images) == 1 and images != [cell.mask]:
        return images[0]
    if not images:
        why = "the geometry has no inversion and no mirror"
    elif len(images) == 1:
        why = f"it is its own image under {'inversion' if inversions else 'the mirror'}"
    else:
        why = f"its images disagree ({', '.join(images[:4])})"
    template = "{mask} has no opposite, since {why}; give a mask as partner"
    raise InputError("partner", Diagnostic("no_opposite", template, mask=cell.mask, why=why))
