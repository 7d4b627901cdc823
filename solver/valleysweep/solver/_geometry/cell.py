"""The unit cell of a crystal: a lattice, and inclusions that each have a shape and a material."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._diagnostics import Diagnostic
from .._errors import InputError, OverlapError, as_points, as_reals
from .._materials.letters import DIRICHLET, NO_MATERIALS, VACANT, Materials
from .._materials.material import Material
from .._types import Flags, Floats, Integers, Point, as_complex
from .circles import TOUCHING, copies_round
from .contact import Pair, closest, covers, worst_fault
from .inclusion import Inclusion, clearances
from .lattice import SAME_LENGTH, Lattice
from .masks import as_mask
from .shapes import Circle, Shape

# Further from the origin than this many lattice constants, a position has too few digits left to place it in its cell.
FURTHEST = 1e6

_NEIGHBOURS = np.mgrid[-1:2, -1:2].reshape(2, -1).T


@dataclass(frozen=True, init=False)
class Cell:
    """The unit cell of a crystal: inclusions in a host, repeated over a lattice.

    All lengths are in one unit of your choice. Each parameter is kept as an attribute, with `radii`, `mask` and
    `shapes` expanded to one entry for each inclusion.

    Parameters
    ----------
    lattice
        The `Lattice` over which the inclusions repeat.
    positions
        The centres of the inclusions, anywhere in the plane. Shape (inclusion, 2).
    radii
        One radius for all inclusions, or one for each. With `shapes` it is left out, and the attribute has the radii of
        their bounding circles.
    mask
        The material of each inclusion, as one letter each or one for all: D (Dirichlet), N (Neumann), V (vacant) or a
        letter of `materials`. The default is the first letter of `materials`, or else D.
    materials
        Further letters for the mask, and the host. By default there are none.
    shapes
        One `Shape` for all inclusions, or one for each. The attribute is None if all inclusions are circles.

    Raises
    ------
    OverlapError
        If two inclusions touch or overlap, within the cell or across cells, or if two shapes are too crowded for the
        multipole series to converge.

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
    shapes: tuple[Shape, ...] | None = field(default=None, repr=False)

    def __init__(
        self,
        lattice: Lattice,
        positions: ArrayLike,
        radii: ArrayLike | None = None,
        mask: str | None = None,
        *,
        materials: Materials | None = None,
        shapes: Shape | Sequence[Shape] | None = None,
    ) -> None:
        places = as_points("positions", positions)
        if np.abs(places).max() > FURTHEST * lattice.constant:
            raise InputError("positions", f"must lie within {FURTHEST:g} lattice constants of the origin")
        if not isinstance(materials := NO_MATERIALS if materials is None else materials, Materials):
            raise InputError("materials", 'must be a Materials, such as Materials({"A": Dielectric(12)}, wave="tm")')
        letters = (materials.letters[:1] or DIRICHLET) if mask is None else mask
        object.__setattr__(self, "lattice", lattice)
        object.__setattr__(self, "positions", tuple(map(tuple, places.tolist())))
        if shapes is not None:
            radii, shapes = _as_shapes(shapes, radii, len(places))
        object.__setattr__(self, "shapes", shapes)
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
            radii=tuple(each.shape.bounding_radius for each in inclusions),
            mask="".join(each.letter for each in inclusions),
            materials=materials,
            shapes=_unless_circles([each.shape for each in inclusions]),
        )
        return cell

    def __repr__(self) -> str:
        names = ("lattice", "positions", "shapes" if self.shapes else "radii", "mask", "materials")
        shown = [name for name in names if vars(self)[name] != NO_MATERIALS]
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
        if self.shapes:
            return outline_clearance(self.lattice, self.positions, self.shapes, self.mask)
        return float(least_clearances(self.lattice, self.positions, self._solid_radii))

    @property
    def _shapes(self) -> tuple[Shape, ...]:
        return self.shapes or tuple(map(Circle._of, self.radii))

    @property
    def _has_blocks(self) -> bool:
        """Whether any inclusion that scatters is not a circle."""
        return bool(self.shapes) and any(each.scatterer.has_block for each in self._inclusions)

    @property
    def _inclusions(self) -> list[Inclusion]:
        return list(map(Inclusion, self._shapes, self._made_of, self.mask, self.positions))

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
                why = "has loss, which only scatter and resonances take: a lossy crystal has no real bands"
                raise InputError(f"materials.{letter}", why)

    def _locate(self, points: Floats) -> tuple[Integers, Floats]:
        """The inclusion in which each point lies, or −1; and the origin of the cell of that copy of it."""
        inclusions, origins = np.full(len(points), -1), np.zeros((len(points), 2))
        circles = np.column_stack([self.positions, self._solid_radii])
        for inclusion, inside, own_origins in copies_round(self.lattice, circles, points):
            if self.shapes and len(inside):
                kept = covers(
                    self.shapes[inclusion], as_complex(points[inside] - own_origins - self.positions[inclusion])
                )
                inside, own_origins = inside[kept], own_origins[kept]
            inclusions[inside], origins[inside] = inclusion, own_origins
        return inclusions, origins

    def _refuse_overlap(self) -> None:
        """A vacant site may lie within an inclusion, but not on its centre."""
        distances, radii = centre_distances(self.lattice, self.positions), self._solid_radii
        if self.shapes:
            self._refuse_crowded_shapes(self.shapes)
            radii = 0 * radii
        between = clearances(distances, radii[:, None], radii)
        between = np.where(np.isinf(between), distances - SAME_LENGTH * self.lattice.constant, between)
        excess = TOUCHING * distances - between
        i, j = divmod(int(excess.argmax()), len(radii))
        if excess[i, j] >= 0:
            template = (
                "{pair} touch or overlap (radii {first:length} and {second:length}, centres {apart:length} apart)"
            )
            sizes = {"first": self.radii[i], "second": self.radii[j], "apart": float(distances[i, j])}
            error = OverlapError("radii", Diagnostic("overlap", template, pair=_names(i, j), **sizes))
            error.depth = float(excess[i, j]) / math.sqrt(self.lattice.area)
            raise error

    def _refuse_crowded_shapes(self, shapes: tuple[Shape, ...]) -> None:
        pairs = _NearPairs.of(self.lattice, self.positions, shapes, self.mask)
        if fault := worst_fault(pairs.between, np.abs(pairs.offsets), pairs.pair):
            names = _names(pairs.first[fault.place], pairs.second[fault.place])
            cause = Diagnostic("overlap", "{pair} touch or overlap, by {depth:length.3}", pair=names, depth=fault.depth)
            error = OverlapError("shapes", cause if fault.overlaps else pairs.pair(fault.place).too_crowded(names))
            # An overlap of the outlines is worse than any crowding.
            error.depth = fault.overlaps + fault.depth / math.sqrt(self.lattice.area)
            raise error


def _names(i: int, j: int) -> str:
    return f"inclusion {i + 1} and its copy in the next cell" if i == j else f"inclusions {i + 1} and {j + 1}"


class _NearPairs(NamedTuple):
    """Each inclusion of a cell with the nine nearest copies of each, apart from vacant sites."""

    shapes: Sequence[Shape]
    first: Integers
    second: Integers
    offsets: np.ndarray
    between: Floats
    """The clearances of their bounding circles."""

    @classmethod
    def of(cls, lattice: Lattice, positions: tuple[Point, ...], shapes: Sequence[Shape], mask: str) -> "_NearPairs":
        first, second, steps = neighbour_steps(lattice, positions, np.flatnonzero([each != VACANT for each in mask]))
        places, radii = np.array(positions), np.array([shape.bounding_radius for shape in shapes])
        offsets = as_complex(places[second] - places[first] + steps @ lattice.vectors)
        return cls(shapes, first, second, offsets, np.abs(offsets) - radii[first] - radii[second])

    def pair(self, place: int) -> Pair:
        return Pair(self.shapes[self.first[place]], self.shapes[self.second[place]], complex(self.offsets[place]))


def neighbour_steps(
    lattice: Lattice, positions: tuple[Point, ...], chosen: Integers
) -> tuple[Integers, Integers, Floats]:
    """Each pair of the `chosen` inclusions nine times, with the steps in the lattice's basis to the nearest copies."""
    places, (first, second) = np.array(positions), (chosen[each] for each in np.triu_indices(len(chosen)))
    apart = places[second] - places[first]
    shifts = (lattice.fold(apart) - apart)[:, None] + _NEIGHBOURS @ lattice.reduced.vectors
    steps = np.round(shifts @ np.linalg.inv(lattice.vectors)).reshape(-1, 2)
    first, second = np.repeat(first, len(_NEIGHBOURS)), np.repeat(second, len(_NEIGHBOURS))
    # An inclusion meets its copies at ±R alike, and does not meet itself.
    counted = (first != second) | (steps @ [len(_NEIGHBOURS) * math.pi, 1] > 0)
    return first[counted], second[counted], steps[counted]


def outline_clearance(lattice: Lattice, positions: tuple[Point, ...], shapes: Sequence[Shape], mask: str) -> float:
    """The clearance of a cell of these shapes, which is negative if they overlap."""
    pairs = _NearPairs.of(lattice, positions, shapes, mask)
    return closest(pairs.between, pairs.pair)[0]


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


def _unless_circles(shapes: Sequence[Shape]) -> tuple[Shape, ...] | None:
    return None if all(isinstance(shape, Circle) for shape in shapes) else tuple(shapes)


def _as_shapes(
    shapes: Shape | Sequence[Shape], radii: ArrayLike | None, inclusions: int
) -> tuple[list[float], tuple[Shape, ...] | None]:
    """Return the bounding radii and the shapes. `radii` may be given only if it agrees, as in a copy of a cell."""
    listed = [shapes] * inclusions if isinstance(shapes, Shape) else shapes
    if not isinstance(listed, Sequence) or not all(isinstance(shape, Shape) for shape in listed):
        raise InputError("shapes", "must be a shape, such as Triangle(0.7), or a list with one for each inclusion")
    if len(listed) != inclusions:
        raise InputError("shapes", f"has {len(listed)} entries, but the cell has {inclusions} inclusions")
    bounding = [shape.bounding_radius for shape in listed]
    if radii is not None and not np.array_equal(radii, bounding):
        raise InputError("shapes", "cannot be combined with radii; give a circle among them as Circle(radius)")
    return bounding, _unless_circles(listed)


def _as_radii(radii: ArrayLike | None, inclusions: int) -> Floats:
    if radii is None:
        raise InputError("radii", "is required, unless shapes is given")
    sizes = as_reals("radii", radii)
    if sizes.shape not in ((), (inclusions,)):
        raise InputError("radii", f"has {sizes.size} entries, but the cell has {inclusions} inclusions")
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("radii", "must be positive and finite")
    return np.broadcast_to(sizes, inclusions)
