"""The named families of cells, as a spec calls them."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from valleysweep import solver

FAMILIES: dict[str, Callable[..., solver.Cell]] = {
    "hexagonal": solver.hexagonal,
    "square": solver.square,
    "honeycomb": solver.honeycomb,
    "kagome": solver.kagome,
    "triangular": solver.triangular,
    "simple_square": solver.simple_square,
}
Family = Literal["hexagonal", "square", "honeycomb", "kagome", "triangular", "simple_square", "custom"]

# The parameters that move inclusions. Each belongs to the families whose function takes it.
PLACING = ("ring_radius", "spread", "rotation_degrees")
# Those of them that are lengths, so that their defaults scale with the lattice.
PLACING_LENGTHS = ("ring_radius",)


@cache
def usual_cell(family: str) -> solver.Cell:
    return FAMILIES[family]()


@cache
def placing_defaults(family: str) -> dict[str, float]:
    """A family's own parameters, with their defaults."""
    taken = inspect.signature(FAMILIES[family]).parameters if family in FAMILIES else {}
    return {name: float(taken[name].default) for name in PLACING if name in taken}


def describe_families() -> list[dict[str, Any]]:
    """Each named family with its default cell and parameters, and then `custom`, as plain data."""
    described: list[dict[str, Any]] = []
    for name, family in FAMILIES.items():
        cell = family()
        described.append(
            {
                "family": name,
                "description": (inspect.getdoc(family) or "").partition("\n")[0],
                "lattice": cell.lattice.vectors.tolist(),
                "positions": [list(position) for position in cell.positions],
                "radii": list(cell.radii),
                "parameters": {**placing_defaults(name), "radius_scale": 1.0},
                "points": {label: point.tolist() for label, point in solver.named_points(cell.lattice).items()},
            }
        )
    custom = {"family": "custom", "description": "Any two lattice vectors, and positions anywhere in the plane."}
    return [*described, {**custom, "parameters": {"radius_scale": 1.0}}]
