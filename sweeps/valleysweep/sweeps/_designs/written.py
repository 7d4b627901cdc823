"""Writes one design back as a spec would give it, in plain numbers, so that a further job can be made of it."""

from typing import Any

from valleysweep.solver import Cell, Shape

from .._spec.families import PLACING
from .._spec.materials import MaterialKeys
from .._spec.shapes import keys_of
from .quantities import HOST, lattice_names
from .recipe import Recipe, constants_of
from .space import Row

# Pages draw inclusions no more than a few hundred pixels wide.
_POINTS_PER_TURN = 48


def written_crystal(recipe: Recipe, row: Row, mask: str) -> dict[str, Any]:
    crystal = recipe.crystal
    block = {"family": crystal.family, **written_changes(recipe, row, mask)}
    if crystal.lattice:
        block["lattice"] = [[row[name] for name in pair] for pair in lattice_names()]
    keys = ("lattice_constant", "min_clearance", "min_radius")
    return block | {key: row[key] for key in keys if getattr(crystal, key) is not None}


def written_changes(recipe: Recipe, row: Row, mask: str) -> dict[str, Any]:
    """All that a partner may have of its own, but for its family."""
    crystal, radii = recipe.crystal, recipe.radii(row, 1)[0].tolist()
    circles = {"radius": radii[0]} if len(set(radii)) == 1 else {"radii": radii}
    block: dict[str, Any] = {crystal.positions_key: recipe.typed_positions(row).tolist()} if crystal.centres else {}
    block |= {"mask": mask} | (recipe.outlines.written(row) if recipe.outlines else circles)
    block |= {name: row[name] for name in PLACING if getattr(crystal, name) is not None}
    if crystal.materials:
        block["materials"] = {letter: _written(letter, own, row) for letter, own in crystal.materials.items()}
    return block


def described_inclusions(cell: Cell) -> dict[str, Any]:
    """What a page needs to draw them: `positions`, `radii`, and `shapes` unless all are circles."""
    described: dict[str, Any] = {"positions": list(map(list, cell.positions)), "radii": list(cell.radii)}
    return described | ({"shapes": list(map(described_shape, cell.shapes))} if cell.shapes else {})


def described_shape(shape: Shape) -> dict[str, Any]:
    """Its keys as in a spec, its `least_width`, and the corners of its `outline` about the inclusion's position."""
    return keys_of(shape) | {"least_width": shape.least_width, "outline": shape.outline(_POINTS_PER_TURN).tolist()}


def written_host(host: MaterialKeys, row: Row) -> dict[str, Any]:
    return _written(HOST, host, row)


def _written(owner: str, material: MaterialKeys, row: Row) -> dict[str, Any]:
    constants = constants_of(owner, material, row)
    return {key: {"real": value.real, "imag": value.imag} if value.imag else value.real for key, value in constants}
