"""Partners: the cells that stand on the other side of an interface."""

import contextlib

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError
from .._types import Flags
from .cell import Cell
from .lattice import SAME_LENGTH
from .symmetry import opposite_mask

Partner = str | Cell | None
"""A mask for the cell's own geometry; another cell on the same lattice; or None for `opposite_cell`."""

_INVERSION = -np.eye(2)


def opposite_cell(cell: Cell) -> Cell:
    """Return the crystal of the opposite valley phase, which is the default partner across an interface.

    Parameters
    ----------
    cell
        The unit cell.

    Returns
    -------
    Cell
        The cell with its `opposite_mask` or, if it has none, its image under inversion through the origin.

    Raises
    ------
    InputError
        If there is no opposite mask, and the cell is its own image under inversion.
    """
    with contextlib.suppress(InputError):
        return cell.with_mask(opposite_mask(cell))
    if are_inverse(cell, cell):
        why = "it is its own image under inversion; give a mask as partner, or another cell"
        raise InputError(
            "partner", Diagnostic("no_opposite", "{mask} has no opposite, since {why}", mask=cell.mask, why=why)
        )
    images = [inclusion.image(_INVERSION) for inclusion in cell._inclusions]
    positions, source = np.array(cell.positions), _lands(cell, cell).argmax(axis=1)
    if np.abs(positions + positions[source]).max() <= SAME_LENGTH * cell.lattice.constant:
        # The sites stay where they are, and keep their numbers.
        images = [images[place]._replace(position=own) for place, own in zip(source, cell.positions, strict=True)]
    return Cell._of(cell.lattice, images, cell.materials)


def are_inverse(cell: Cell, other: Cell) -> bool:
    """Whether inversion through the origin takes each inclusion of one crystal to a like inclusion of the other."""
    theirs = other._inclusions
    return all(
        any(own.letter == theirs[at].letter and own.image(_INVERSION).has_outline_of(theirs[at]) for at in places)
        for own, places in zip(cell._inclusions, map(np.flatnonzero, _lands(cell, other)), strict=True)
    )


def _lands(cell: Cell, other: Cell) -> Flags:
    """Whether inversion takes each site of one cell to a copy of each site of the other."""
    apart = cell.lattice.fold(np.array(cell.positions)[:, None] + np.array(other.positions))
    return np.asarray(np.abs(apart).max(axis=-1) <= SAME_LENGTH * cell.lattice.constant)


def partner_cell(cell: Cell, partner: Partner) -> Cell:
    if partner is None:
        return opposite_cell(cell)
    if not isinstance(partner, Cell):
        return cell.with_mask(partner)
    check_same_surroundings(cell, partner, "partner")
    return partner


def check_same_surroundings(cell: Cell, other: Cell, field: str) -> None:
    if other.lattice != cell.lattice:
        raise InputError(field, "must be on the same lattice, in the same basis")
    own, theirs = cell.materials, other.materials
    if own.wave and theirs.wave and (own.wave, own.host) != (theirs.wave, theirs.host):
        raise InputError(field, "must have the same wave and the same host")


def same_geometry(cell: Cell, other: Cell) -> bool:
    """Whether the two cells have the same positions and outlines, and so differ at most in their materials."""
    alike = cell.positions == other.positions and cell.shapes == other.shapes
    return alike and np.array_equal(cell._solid_radii, other._solid_radii)
