"""The named families of crystals. A `Cell` that is built directly belongs to the family "custom"."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, as_positive, as_real
from .._materials.letters import Materials
from .cell import Cell
from .lattice import Lattice
from .shapes import Shape


class _Default(float):
    """A default length, in lattice constants."""


class _Defaults(tuple[float, ...]):
    """Several default lengths, in lattice constants."""


_RING, _RING_RADII, _PAIR_RADII, _LONE_RADII = _Default(0.2), _Default(0.03), _Default(0.1), _Default(0.2)
_SQUARE_RADII = _Defaults((0.04, 0.04, 0.04, 0.03))

_UNIT_LATTICES = {"hexagonal": Lattice.hexagonal(), "square": Lattice.square()}


def hexagonal(
    mask: str | None = None,
    *,
    radii: ArrayLike = _RING_RADII,
    radius: float | None = None,
    ring_radius: float = _RING,
    rotation_degrees: float = 0.0,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """A ring of six inclusions on a hexagonal lattice, with the J-th at the angle (5 − J)·60°.

    This is the crystal of Wiltshaw, Putley, Bou Dagher and Makwana (arXiv:2603.24297).

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        One radius for all inclusions, or one for each. The default is 0.03 lattice constants.
    ring_radius
        The distance of each centre from the origin, by default 0.2 lattice constants.
    rotation_degrees
        The angle by which the ring and its shapes are rotated anticlockwise, by default 0.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import hexagonal
    >>> hexagonal("DNDNDN", radius=0.05).radii
    (0.05, 0.05, 0.05, 0.05, 0.05, 0.05)
    """
    lattice = _lattice("hexagonal", lattice_constant)
    ring = [cmath.rect(1, (5 - j) * math.pi / 3) for j in range(1, 7)]
    size = ring_radius * lattice_constant if isinstance(ring_radius, _Default) else ring_radius
    positions = _placed(ring, "ring_radius", size, rotation_degrees)
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant, rotation_degrees)
    return Cell(lattice, positions, mask=mask, materials=materials, **sizes)


def square(
    mask: str | None = None,
    *,
    radii: ArrayLike = _SQUARE_RADII,
    radius: float | None = None,
    spread: float = 1.0,
    rotation_degrees: float = 0.0,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """A triangle of three inclusions with a fourth at the origin, on a square lattice.

    This is the crystal of Wiltshaw, Putley, Bou Dagher and Makwana (arXiv:2603.24297).

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        One radius for all inclusions, or one for each. The default is (0.04, 0.04, 0.04, 0.03) lattice constants.
    spread
        A factor that scales the positions, by default 1.
    rotation_degrees
        The angle by which the triangle and its shapes are rotated anticlockwise, by default 0.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import square
    >>> square("DNNN").radii
    (0.04, 0.04, 0.04, 0.03)
    """
    lattice = _lattice("square", lattice_constant)
    triangle = [0.1415 - 0.1225j, -0.2829, 0.1415 + 0.1225j, 0]
    positions = _placed(triangle, "spread", spread * lattice_constant, rotation_degrees)
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant, rotation_degrees)
    return Cell(lattice, positions, mask=mask, materials=materials, **sizes)


def honeycomb(
    mask: str | None = None,
    *,
    radii: ArrayLike = _PAIR_RADII,
    radius: float | None = None,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """Two inclusions, at (±1/2√3, 0) on the hexagonal lattice.

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        One radius for both inclusions, or one for each. The default is 0.1 lattice constants.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import honeycomb
    >>> honeycomb("N", radii=[0.2, 0.3]).mask
    'NN'
    """
    lattice = _lattice("hexagonal", lattice_constant)
    offset = lattice_constant / (2 * math.sqrt(3))
    positions = [(offset, 0), (-offset, 0)]
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant)
    return Cell(lattice, positions, mask=mask, materials=materials, **sizes)


def kagome(
    mask: str | None = None,
    *,
    radii: ArrayLike = _PAIR_RADII,
    radius: float | None = None,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """Three inclusions, at α₁/2, α₂/2 and (α₁ + α₂)/2 on the hexagonal lattice.

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        One radius for all inclusions, or one for each. The default is 0.1 lattice constants.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import kagome
    >>> round(kagome().clearance, 3)
    0.3
    """
    lattice = _lattice("hexagonal", lattice_constant)
    first, second = lattice.vectors / 2
    positions = [first, second, first + second]
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant)
    return Cell(lattice, positions, mask=mask, materials=materials, **sizes)


def triangular(
    mask: str | None = None,
    *,
    radii: ArrayLike = _LONE_RADII,
    radius: float | None = None,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """One inclusion, at the origin of the hexagonal lattice.

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        The radius of the inclusion, by default 0.2 lattice constants.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import triangular
    >>> triangular(lattice_constant=2).radii
    (0.4,)
    """
    lattice = _lattice("hexagonal", lattice_constant)
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant)
    return Cell(lattice, [(0, 0)], mask=mask, materials=materials, **sizes)


def simple_square(
    mask: str | None = None,
    *,
    radii: ArrayLike = _LONE_RADII,
    radius: float | None = None,
    lattice_constant: float = 1.0,
    materials: Materials | None = None,
    shape: Shape | None = None,
    shapes: Sequence[Shape] | None = None,
) -> Cell:
    """One inclusion, at the origin of the square lattice.

    Parameters
    ----------
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    radii
        The radius of the inclusion, by default 0.2 lattice constants.
    radius
        One radius for all inclusions, in place of `radii`.
    lattice_constant
        By default 1. It scales the lattice and the default lengths, but no length that is given.
    materials
        Further letters for the mask, and the host. By default there are none.
    shape, shapes
        One `Shape` for all inclusions, or one for each, in place of `radius` and `radii`.

    Returns
    -------
    Cell
        The unit cell.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap.

    Examples
    --------
    >>> from valleysweep.solver import Dielectric, Materials, simple_square
    >>> rods = simple_square(materials=Materials({"A": Dielectric(8.9)}, wave="tm"))
    >>> rods.mask, round(rods.filling, 3)
    ('A', 0.126)
    """
    lattice = _lattice("square", lattice_constant)
    sizes = _sizes(radius, radii, shape, shapes, lattice_constant)
    return Cell(lattice, [(0, 0)], mask=mask, materials=materials, **sizes)


def _lattice(shape: str, constant: float) -> Lattice:
    """Lattices of constant 1 are reused, so that their cached properties are too."""
    unit = _UNIT_LATTICES[shape]
    return unit if as_positive("lattice_constant", constant) == 1 else Lattice(*(unit.vectors * constant))


def _sizes(
    radius: float | None,
    radii: ArrayLike,
    shape: Shape | None,
    shapes: Sequence[Shape] | None,
    constant: float,
    degrees: float = 0.0,
) -> dict[str, Any]:
    """The cell's `radii` or `shapes`, from whichever one of the four was given."""
    options = {"radii": None if isinstance(radii, _Default | _Defaults) else radii, "radius": radius}
    given = [name for name, value in (options | {"shape": shape, "shapes": shapes}).items() if value is not None]
    if len(given) > 1:
        raise InputError(given[1], f"cannot be combined with {given[0]}: give one of radius, radii, shape and shapes")
    if radius is not None:
        return {"radii": as_positive("radius", radius)}
    if shape is None and shapes is None:
        return {"radii": radii if given else np.multiply(radii, constant)}
    if shape is not None and not isinstance(shape, Shape):
        raise InputError("shape", "must be a shape, such as Triangle(0.7)")
    if isinstance(shapes, Sequence) and all(isinstance(each, Shape) for each in shapes):
        return {"shapes": [each.turned(degrees) for each in shapes]}
    return {"shapes": shapes if shape is None else shape.turned(degrees)}


def _placed(points: Sequence[complex], field: str, scale: float, degrees: float) -> list[tuple[float, float]]:
    if as_real(field, scale) <= 0:
        raise InputError(field, "must be positive and finite")
    turn = cmath.rect(scale, math.radians(as_real("rotation_degrees", degrees)))
    moved = [point * turn for point in points]
    return [(point.real, point.imag) for point in moved]
