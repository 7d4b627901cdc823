"""The unit cell of a crystal: a lattice, and circular inclusions that each have a material."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._diagnostics import Diagnostic
from .._errors import InputError, OverlapError, as_points, as_reals
from .._materials.letters import DIRICHLET, NO_MATERIALS, VACANT, Materials
from .._materials.material import Material
from .._types import Flags, Floats, Integers, Point
from .circles import TOUCHING, copies_round
from .inclusion import Inclusion, clearances
from .lattice import SAME_LENGTH, Lattice
from .masks import as_mask
from .shapes import Circle

# Further from the origin than this many lattice constants, a position has too few digits left to place it in its cell.
FURTHEST = 1e6


@dataclass(frozen=True, init=False)
class Cell:
    """The unit cell of a crystal: circular inclusions in a host, repeated over a lattice.

    All lengths are in one unit of your choice. Each parameter is kept as an attribute, with `radii` and `mask` expanded
    to one entry for each inclusion.

    Parameters
    ----------
    lattice
        The `Lattice` over which the inclusions repeat.
    positions
        The centres of the inclusions, anywhere in the plane. Shape (inclusion, 2).
    radii
        One radius for all inclusions, or one for each.
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    materials
        Further letters for the mask, and the host. By default there are none.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap, within the cell or across cells.

    Examples
    --------
    >>> from valleysweep.solver import Cell, Lattice
    >>> cell = Cell(Lattice.square(), [(0, 0), (0.5, 0.5)], [0.2, 0.1], "DN")
    >>> round(cell.filling, 3), round(cell.clearance, 3)
    (0.157, 0.407)
    """

    lattice: Lattice
    positions: tuple[Point, ...]
    radii: tuple[float, ...]
    mask: str
    materials: Materials = field(repr=False)

    def __init__(
        self,
        lattice: Lattice,
        positions: ArrayLike,
        radii: ArrayLike,
        mask: str | None = None,
        *,
        materials: Materials | None = None,
    ) -> None:
        places = as_points("positions", positions)
        if np.abs(places).max() > FURTHEST * lattice.constant:
            raise InputError("positions", f"must lie within {FURTHEST:g} lattice constants of the origin")
        if not isinstance(materials := NO_MATERIALS if materials is None else materials, Materials):
            raise InputError("materials", 'must be a Materials, such as Materials({"A": Dielectric(12)}, wave="tm")')
        letters = (materials.letters[:1] or DIRICHLET) if mask is None else mask
        object.__setattr__(self, "lattice", lattice)
        object.__setattr__(self, "positions", tuple(map(tuple, places.tolist())))
        object.__setattr__(self, "radii", tuple(_as_radii(radii, len(places)).tolist()))
        object.__setattr__(self, "mask", as_mask(letters, len(places), materials.letters))
        object.__setattr__(self, "materials", materials)
        self._refuse_overlap()

    @classmethod
    def _of(cls, lattice: Lattice, inclusions: Sequence[Inclusion], materials: Materials) -> "Cell":
        """Make a cell of inclusions that are known not to overlap. `materials` gives their letters a meaning."""
        cell = object.__new__(cls)
        vars(cell).update(
            lattice=lattice,
            positions=tuple(each.position for each in inclusions),
            radii=tuple(each.shape.radius for each in inclusions),
            mask="".join(each.letter for each in inclusions),
            materials=materials,
        )
        return cell

    def __repr__(self) -> str:
        shown = [
            name for name in ("lattice", "positions", "radii", "mask", "materials") if vars(self)[name] != NO_MATERIALS
        ]
        return f"Cell({', '.join(f'{name}={vars(self)[name]!r}' for name in shown)})"

    def with_mask(self, mask: str) -> "Cell":
        """Return a cell of the same geometry with another `mask`: one letter for each inclusion, or one for all."""
        switched = object.__new__(Cell)  # The geometry is already checked, and sweeps switch masks by the thousand.
        vars(switched).update(vars(self), mask=as_mask(mask, len(self.radii), self.materials.letters))
        if VACANT in self.mask:
            switched._refuse_overlap()
        return switched

    def covers(self, points: ArrayLike) -> Flags:
        """Return whether each of `points`, of shape (n, 2), lies strictly inside an inclusion of the crystal."""
        return self._locate(as_points("points", points))[0] >= 0

    @property
    def middle(self) -> Floats:
        """The origin, if every inclusion lies in the Wigner–Seitz cell about it, or else the inclusions' centroid."""
        positions = np.array(self.positions)
        at_home = np.allclose(self.lattice.fold(positions), positions, rtol=0, atol=1e-9 * self.lattice.constant)
        return np.zeros(2) if at_home else positions.mean(axis=0)

    @property
    def filling(self) -> float:
        """The filling fraction: the part of the cell's area that lies inside inclusions."""
        return sum(each.shape.area for each in self._inclusions if each.solid_radius) / self.lattice.area

    @property
    def clearance(self) -> float:
        """The least distance between two surfaces, across cells too. It is infinite if every site is vacant."""
        return float(least_clearances(self.lattice, self.positions, self._solid_radii))

    @property
    def _inclusions(self) -> list[Inclusion]:
        return list(map(Inclusion, map(Circle, self.radii), self._made_of, self.mask, self.positions))

    @property
    def _made_of(self) -> list[Material]:
        return [self.materials._by_letter[letter] for letter in self.mask]

    @property
    def _solid_radii(self) -> Floats:
        """The radii, with 0 for a vacant site."""
        return np.where([letter == VACANT for letter in self.mask], 0.0, self.radii)

    def _check_lossless(self) -> None:
        for letter, material in zip(self.mask, self._made_of, strict=True):
            if material.lossy:
                why = "has loss, which only scatter takes: a lossy crystal has no real bands"
                raise InputError(f"materials.{letter}", why)

    def _locate(self, points: Floats) -> tuple[Integers, Floats]:
        """The inclusion in which each point lies, or −1; and the origin of the cell of that copy of it."""
        inclusions, origins = np.full(len(points), -1), np.zeros((len(points), 2))
        circles = np.column_stack([self.positions, self._solid_radii])
        for inclusion, inside, own_origins in copies_round(self.lattice, circles, points):
            inclusions[inside], origins[inside] = inclusion, own_origins
        return inclusions, origins

    def _refuse_overlap(self) -> None:
        """A vacant site may lie within an inclusion, but not on its centre."""
        distances, radii = centre_distances(self.lattice, self.positions), self._solid_radii
        between = clearances(distances, radii[:, None], radii)
        between = np.where(np.isinf(between), distances - SAME_LENGTH * self.lattice.constant, between)
        excess = TOUCHING * distances - between
        i, j = divmod(int(excess.argmax()), len(radii))
        if excess[i, j] >= 0:
            pair = f"inclusion {i + 1} and its copy in the next cell" if i == j else f"inclusions {i + 1} and {j + 1}"
            template = (
                "{pair} touch or overlap (radii {first:length} and {second:length}, centres {apart:length} apart)"
            )
            sizes = {"first": self.radii[i], "second": self.radii[j], "apart": float(distances[i, j])}
            error = OverlapError("radii", Diagnostic("overlap", template, pair=pair, **sizes))
            error.depth = float(excess[i, j]) / math.sqrt(self.lattice.area)
            raise error


@lru_cache(maxsize=64)
def centre_distances(lattice: Lattice, positions: tuple[Point, ...]) -> Floats:
    """The distance from each inclusion to the nearest copy of each other one, and on the diagonal to its own."""
    places = np.array(positions)
    distances: Floats = np.linalg.norm(lattice.fold(places[:, None] - places), axis=-1)
    np.fill_diagonal(distances, lattice.constant)
    distances.flags.writeable = False
    return distances


def least_clearances(lattice: Lattice, positions: tuple[Point, ...], radii: Floats) -> Floats:
    """The clearance of a cell, for each set of radii along the last axis. A vacant site has the radius 0."""
    between = clearances(centre_distances(lattice, positions), radii[..., None, :], radii[..., None])
    return np.asarray(between.min(axis=(-2, -1)))


def _as_radii(radii: ArrayLike, inclusions: int) -> Floats:
    sizes = as_reals("radii", radii)
    if sizes.shape not in ((), (inclusions,)):
        raise InputError("radii", f"has {sizes.size} entries, but the cell has {inclusions} inclusions")
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("radii", "must be positive and finite")
    return np.broadcast_to(sizes, inclusions)
