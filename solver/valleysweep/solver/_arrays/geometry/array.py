"""A finite set of cells, each of which is a crystal's own or a partner."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..._errors import InputError, OverlapError, as_count, as_points, as_positive, as_reals
from ..._geometry.cell import Cell
from ..._geometry.lattice import SAME_LENGTH
from ..._geometry.meeting import across_interface
from ..._geometry.partners import Partner, check_same_surroundings, partner_cell, same_geometry
from ..._geometry.shapes import Shape
from ..._materials.letters import DIRICHLET, NEUMANN
from ..._summary import counted
from ..._types import Complexes, Flags, Floats, Integers, as_complex
from .defects import Defect, apply_defect
from .disorder import Disorder, Realisation, check_switches, check_word
from .guides import USUAL_DEPTH, LatticePath, guide_width, junction_cells
from .inclusions import InclusionTable, Rods


@dataclass(frozen=True, eq=False, init=False)
class Array:
    """A finite crystal: a set of unit cells, some of which may be replaced by those of a second crystal, the *partner*.

    Make one with `disc`, `block`, `rectangle`, `along_path`, `picture` or `of`. The `with_` methods each return a
    changed copy, and raise `OverlapError` if inclusions would then touch or overlap.

    Attributes
    ----------
    cell
        The unit cell of the first crystal.
    steps
        The indices (i, j) of each cell, whose origin is iα₁ + jα₂. Shape (cell, 2).
    cells
        The distinct unit cells that the array may contain. The first is `cell`.
    layout
        For each of `steps`, the index in `cells` of the unit cell that stands there.
    defects
        The changes that `with_defects` has made.

    Examples
    --------
    >>> from valleysweep.solver import Array, hexagonal
    >>> Array.block(hexagonal("DNDNDN"), columns=10, rows=6).with_interface()
    <Array of 60 cells: 30 × DNDNDN, 30 × NDNDND>
    """

    cell: Cell
    steps: Integers
    cells: tuple[Cell, ...]
    layout: Integers
    defects: tuple[Defect, ...] = field(default=(), init=False)
    _realisation: Realisation | None = field(default=None, init=False)

    def __init__(
        self,
        cell: Cell,
        steps: Integers,
        neumann: Flags | None = None,
        *,
        cells: Sequence[Cell] = (),
        layout: Integers | None = None,
    ) -> None:
        """Give `cells` and `layout`; or `neumann`, for an array of D and N with the cell's own geometry."""
        if neumann is not None:
            rows, layout = np.unique(np.asarray(neumann, bool), axis=0, return_inverse=True)
            cells = [cell.with_mask("".join(np.where(row, NEUMANN, DIRICHLET))) for row in rows]
        places = {cell: 0}
        renumbered = np.array([places.setdefault(each, len(places)) for each in cells or [cell]])
        chosen = np.zeros(len(steps), np.int64) if layout is None else np.ravel(layout)
        if len(chosen) != len(steps) or not np.isin(chosen, np.arange(len(renumbered))).all():
            raise InputError(
                "layout", f"must give one of the {len(renumbered)} cells for each of the {len(steps)} steps"
            )
        vars(self).update(cell=cell, steps=np.asarray(steps), cells=tuple(places), layout=renumbered[chosen])
        for other in self.cells:
            check_same_surroundings(cell, other, "cells")
        if not all(same_geometry(cell, other) for other in self.cells) and (clash := self._inclusions.collision()):
            raise across_interface(clash)

    def __repr__(self) -> str:
        counts = np.bincount(self.layout, minlength=len(self.cells))
        parts = [f"{count:,} × {cell.mask}" for cell, count in zip(self.cells, counts, strict=True) if count]
        flaws = f"; {counted(len(self.defects), 'defect')}" * bool(self.defects)
        flaws += f"; realisation {self._realisation.number}" if self._realisation else ""
        return f"<Array of {counted(len(self.steps), 'cell')}: {', '.join(parts[:6])}{', …' * (len(parts) > 6)}{flaws}>"

    @classmethod
    def disc(cls, cell: Cell, radius: float) -> "Array":
        """Make an array of the copies of `cell` whose origin lies within the distance `radius` of (0, 0)."""
        origins = cell.lattice.points_within(as_positive("radius", radius))
        return cls.of(cell, np.round(origins @ np.linalg.inv(cell.lattice.vectors)).astype(np.int64))

    @classmethod
    def block(cls, cell: Cell, columns: int, rows: int) -> "Array":
        """Make a parallelogram of `columns` × `rows` copies of `cell`, from (i, j) = (−⌊columns/2⌋, −⌊rows/2⌋)."""
        size = np.array([as_count("size", columns, 1), as_count("size", rows, 1)])
        return cls.of(cell, np.indices(tuple(size)).reshape(2, -1).T - size // 2)

    @classmethod
    def rectangle(cls, cell: Cell, width: float, height: float) -> "Array":
        """Make a plate of the copies of `cell` whose origin lies in or on a rectangle that is centred on (0, 0).

        Parameters
        ----------
        cell
            The unit cell.
        width, height
            The sides of the rectangle along x and y, as lengths.
        """
        half = np.array([as_positive("width", width), as_positive("height", height)]) / 2 * (1 + SAME_LENGTH)
        basis = cell.lattice.reduced.vectors
        most = np.floor(half @ np.abs(np.linalg.inv(basis))).astype(np.int64)
        origins = (np.indices(tuple(2 * most + 1)).reshape(2, -1).T - most) @ basis
        return cls.of(
            cell, np.round(origins[(np.abs(origins) <= half).all(axis=1)] @ np.linalg.inv(cell.lattice.vectors))
        )

    @classmethod
    def along_path(
        cls,
        cell: Cell,
        lengths: ArrayLike,
        turns_degrees: ArrayLike = (),
        partner: Partner = None,
        *,
        start_degrees: float = 0,
        width: int | None = None,
        depth: int = USUAL_DEPTH,
    ) -> "Array":
        """Make a waveguide of straight legs, as `with_path` does, in an array of the cells that lie near it.

        Parameters
        ----------
        cell
            The unit cell of the first crystal.
        lengths
            The number of cells along each straight leg.
        turns_degrees
            The anticlockwise turn between each two legs. A leg may point at a nearest or a next nearest cell, which
            allows multiples of 30° on a hexagonal lattice and of 45° on a square one.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        start_degrees
            The angle of the first leg from α₁, by default 0. On a hexagonal lattice, 30 is the armchair direction.
        width
            With 0 the guide is an interface, with the crystal on its left. Otherwise it is this many rows of the
            partner, within the crystal. The default is 0, or 1 if the partner is vacant.
        depth
            How far the crystal reaches to each side of the guide, in cells. The default is 10.

        Examples
        --------
        >>> from valleysweep.solver import Array, hexagonal, ports
        >>> len(ports(Array.along_path(hexagonal("DNDNDN"), [18, 8, 18], [120, -120])))
        2
        """
        path = LatticePath.of(cell.lattice, lengths, turns_degrees, start_degrees)
        return cls(cell, path.cells_near(as_count("depth", depth, 1)))._with_guide(path, partner, width)

    @classmethod
    def picture(cls, cell: Cell, rows: Sequence[str], partner: Partner = None) -> "Array":
        """Make an array from a drawing in letters, centred as `block` is.

        Parameters
        ----------
        cell
            The unit cell of the first crystal.
        rows
            Strings of equal length, with the highest j first. A is the cell, B the partner, and "." a missing cell.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        """
        letters = np.array([list(row) for row in as_picture(rows)])[::-1].T
        whole, present = cls.block(cell, *letters.shape), letters.ravel() != "."
        array = cls.of(cell, whole.steps[present])
        return array.with_partner(letters.ravel()[present] == "B", partner) if "B" in letters else array

    @classmethod
    def of(cls, cell: Cell, steps: ArrayLike) -> "Array":
        """Make an array with a copy of `cell` at each of `steps`: distinct integer pairs (i, j), of shape (cell, 2)."""
        given = as_points("steps", steps)
        whole = given.astype(np.int64)
        if (whole != given).any() or len(np.unique(whole @ [1, 1j])) < len(whole):
            raise InputError("steps", "must be pairs of whole numbers, each given once")
        return cls(cell, whole)

    def with_partner(self, cells: ArrayLike, partner: Partner = None) -> "Array":
        """Return a copy in which the chosen cells are replaced by the partner.

        Parameters
        ----------
        cells
            One flag for each of `steps`, which is true where the partner is to stand.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        """
        other, own = partner_cell(self.cell, partner), self._as_flagged()
        if np.shape(cells) != (len(self.steps),):
            raise InputError("cells", f"must be one flag for each of the {len(self.steps)} cells")
        layout = np.where(np.asarray(cells, bool), len(own.cells), own.layout)
        switched = Array(self.cell, self.steps, cells=(*own.cells, other), layout=layout)
        return switched._with_flaws(self.defects, self._realisation) if self._is_flawed else switched

    def with_interface(self, row: float = 0, partner: Partner = None) -> "Array":
        """Return a copy with a straight interface along α₁.

        Parameters
        ----------
        row
            The cells with j < `row` are replaced by the partner. The default is 0.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        """
        return self.with_partner(self.steps[:, 1] < as_reals("row", row, "a number"), partner)

    def with_polygon(self, corners: ArrayLike, partner: Partner = None) -> "Array":
        """Return a copy with the partner in the cells whose origin lies inside a polygon, or on its edge.

        Parameters
        ----------
        corners
            At least three Cartesian points, with the shape (corner, 2).
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        """
        points = as_points("polygon", corners)
        if len(points) < 3:
            raise InputError("polygon", "needs at least three corners")
        return self.with_partner(_inside(self.origins, points, SAME_LENGTH * self.cell.lattice.constant), partner)

    def with_path(
        self,
        lengths: ArrayLike,
        turns_degrees: ArrayLike = (),
        partner: Partner = None,
        *,
        start_degrees: float = 0,
        width: int | None = None,
    ) -> "Array":
        """Return a copy with a waveguide of straight legs, which sets out along α₁.

        Its corners are centred on (0, 0), and its first and last legs run on to the edge of the array.

        Parameters
        ----------
        lengths
            The number of cells along each straight leg.
        turns_degrees
            The anticlockwise turn between each two legs. A leg may point at a nearest or a next nearest cell, which
            allows multiples of 30° on a hexagonal lattice and of 45° on a square one.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        start_degrees
            The angle of the first leg from α₁, by default 0. On a hexagonal lattice, 30 is the armchair direction.
        width
            With 0 the guide is an interface, with the crystal on its left. Otherwise it is this many rows of the
            partner, within the crystal. The default is 0, or 1 if the partner is vacant.

        Raises
        ------
        InputError
            If a turn leaves the directions of the lattice, the path crosses itself, or a corner is outside the array.
        """
        return self._with_guide(
            LatticePath.of(self.cell.lattice, lengths, turns_degrees, start_degrees), partner, width
        )

    def _with_guide(self, path: LatticePath, partner: Partner, width: int | None) -> "Array":
        if not (inside := np.isin(as_complex(path.corners[1:-1]), as_complex(self.steps))).all():
            i, j = path.corners[1 + inside.argmin()]
            raise InputError("lengths", f"put a corner on the cell ({i}, {j}), which is outside the array")
        other = partner_cell(self.cell, partner)
        return self.with_partner(path.partner_cells(self.steps, guide_width(width, other)), other)

    def with_junction(self, guides: int, partner: Partner = None, *, width: int | None = None) -> "Array":
        """Return a copy with several straight waveguides that meet at (0, 0). One of them lies along −α₁.

        Parameters
        ----------
        guides
            Their number. Four follow α₁ and α₂. Others are evenly spaced, except that three make a T on a lattice that
            has no Y. Interfaces meet only in even numbers.
        partner
            The second crystal: a mask, or another cell on the same lattice. The default is the `opposite_cell`.
        width
            With 0 the guide is an interface, with the crystal on its left. Otherwise it is this many rows of the
            partner, within the crystal. The default is 0, or 1 if the partner is vacant.
        """
        other = partner_cell(self.cell, partner)
        return self.with_partner(
            junction_cells(self.cell.lattice, self.steps, guides, guide_width(width, other)), other
        )

    def with_defects(self, defects: Defect | Sequence[Defect]) -> "Array":
        """Return a copy with further `defects`: one `Defect` or several, which are applied in order."""
        listed = (defects,) if isinstance(defects, Defect) else tuple(defects)
        if not all(isinstance(defect, Defect) for defect in listed):
            raise InputError("defects", "must each be a Defect, such as Defect((0, 0), inclusion=1, letter='N')")
        return self._as_flagged()._with_flaws(self.defects + listed, self._realisation)

    def with_disorder(self, disorder: Disorder, realisation: int = 0, partner: Partner = None) -> "Array":
        """Return a copy with one realisation of disorder, applied after the defects and in place of any earlier one.

        Parameters
        ----------
        disorder
            The `Disorder`, which gives the sizes of the random errors and the seed.
        realisation
            The number of the random sample, by default 0.
        partner
            The mask or cell whose letters stuck inclusions take. The default is the array's own partner, or else the
            `opposite_cell`.
        """
        if not isinstance(disorder, Disorder):
            raise InputError("disorder", "must be a Disorder, such as Disorder(stuck=0.01)")
        check_word("realisation", realisation)
        own, other = self._as_flagged(), None
        if disorder.stuck:
            other = own.cells[1] if partner is None and own.cells[1:] else partner_cell(self.cell, partner)
            for each in (other, *own.cells[1:]):
                check_switches(self.cell, each)
        return own._with_flaws(self.defects, Realisation(disorder, int(realisation), other))

    def _with_flaws(self, defects: tuple[Defect, ...], realisation: Realisation | None) -> "Array":
        inclusions = InclusionTable(self.cells, self.steps, self.layout)
        for number, defect in enumerate(defects):
            apply_defect(defect, inclusions, f"defects[{number}]")
        if defects and (clash := inclusions.collision()):
            raise OverlapError("defects", clash)
        if realisation:
            realisation.apply(inclusions)
            if clash := inclusions.collision():
                raise OverlapError("disorder", realisation.spoilt_by(clash))
        flawed = object.__new__(Array)
        vars(flawed).update({name: vars(self)[name] for name in ("cell", "steps", "cells", "layout")})
        vars(flawed).update(defects=defects, _realisation=realisation, _inclusions=inclusions)
        return flawed

    @property
    def _is_flawed(self) -> bool:
        return bool(self.defects or self._realisation)

    def _extended(self, steps: Integers, layout: Integers, defects: Sequence[Defect]) -> "Array":
        """With further cells and defects. Any disorder stays in the cells that the array has now."""
        every, kinds = np.concatenate([self.steps, steps]), np.concatenate([self.layout, layout])
        larger = Array(self.cell, every, cells=self.cells, layout=kinds)
        realisation = self._realisation and replace(self._realisation, cells=len(self.steps))
        return larger._with_flaws((*self.defects, *defects), realisation) if self._is_flawed else larger

    def _without_disorder(self) -> "Array":
        return self._with_flaws(self.defects, None) if self._realisation else self

    def _flaw_places(self, intended: Flags) -> Complexes:
        """The old and new positions of defects, and all that disorder may change in any realisation, as x + iy.

        The defects of the cells that are flagged as `intended` are left out.
        """
        inclusions = self._inclusions
        chosen = inclusions.flawed & ~intended[inclusions.step]
        if self._realisation:
            chosen |= self._realisation.touches(self.origins)[inclusions.step]
        centres = inclusions.centres[chosen]
        return as_complex(np.concatenate([centres, centres - inclusions.shifts[chosen]]))

    @property
    def origins(self) -> Floats:
        """The Cartesian origin of each cell. Shape (cell, 2)."""
        return np.asarray(self.steps @ self.cell.lattice.vectors, dtype=float)

    @property
    def centres(self) -> Floats:
        """The centre of every inclusion and vacant site, cell by cell. Shape (inclusion, 2)."""
        return self._inclusions.centres.copy()

    @property
    def radii(self) -> Floats:
        """The radius of each inclusion, or of its bounding circle, in the order of `centres`."""
        return self._inclusions.radii.copy()

    @property
    def shapes(self) -> list[Shape]:
        """The shape of each inclusion, with its size and its angle, in the order of `centres`."""
        return [self._inclusions.shape(inclusion) for inclusion in range(len(self._inclusions.radii))]

    @property
    def letters(self) -> np.ndarray:
        """The letter of each inclusion's material, in the order of `centres`."""
        return np.array(self._as_flagged()._inclusions.letters)

    @property
    def clearance(self) -> float:
        """The least distance between two surfaces. It is infinite if the array has fewer than two inclusions."""
        inclusions = self._inclusions
        centres = inclusions.centres[inclusions.solid]
        # The two nearest centres bound it, so that no more distant pair need be looked at.
        nearest = KDTree(centres).query(centres, [2])[0].min() if len(centres) > 1 else 0.0
        nearest += 2 * inclusions.radii.max() * inclusions.has_shapes  # A polygon may lie to one side of its centre.
        return inclusions.clearance(nearest)

    @cached_property
    def neumann(self) -> Flags:
        """Which inclusions are N. Shape (cell, inclusion). In an array of D and N, setting a flag switches one."""
        return self._flags()

    def covers(self, points: ArrayLike) -> Flags:
        """Return whether each of `points`, of shape (n, 2), lies strictly inside an inclusion."""
        return self._inclusions.locate(as_points("points", points)) >= 0

    @cached_property
    def _inclusions(self) -> InclusionTable:
        return InclusionTable(self.cells, self.steps, self.layout)

    @property
    def _rods(self) -> Rods:
        return self._inclusions.rods

    def _flags(self) -> Flags:
        inclusions = self._inclusions
        flags = np.zeros((len(self.steps), inclusions.number.max() + 1), bool)
        flags[inclusions.step, inclusions.number] = inclusions.letters == NEUMANN
        return flags

    def _as_flagged(self) -> "Array":
        """Return the array with any changes that the user has written into `neumann`."""
        if "neumann" not in vars(self) or np.array_equal(self.neumann, self._flags()):
            return self
        if self._is_flawed:
            raise InputError("neumann", "cannot be set in an array with defects or disorder; use with_defects")
        if not all(same_geometry(self.cell, cell) and set(cell.mask) <= {DIRICHLET, NEUMANN} for cell in self.cells):
            raise InputError("neumann", "can be set only in an array of D and N with one geometry; use with_partner")
        return Array(self.cell, self.steps, self.neumann)


def material_factors(crystal: Cell | Array, points: Floats) -> tuple[Complexes, Floats]:
    """At each point, the factor a of the power flux and the weight b of the energy, which are 1 in the host."""
    if isinstance(crystal, Cell):
        materials, found = crystal._made_of, crystal._locate(points)[0]
    else:
        rods, table = crystal._rods, crystal._inclusions
        materials, numbers = [each.material for each in rods.scatterers], np.full(len(table.radii) + 1, -1)
        numbers[rods.places] = rods.scatterer
        found = numbers[table.locate(points)]
    factors, weights = [*(each.flux_factor for each in materials), 1], [*(each.weight for each in materials), 1]
    return np.array(factors, complex)[found], np.array(weights, float)[found]


def as_picture(rows: Sequence[str]) -> list[str]:
    """Return the rows in capitals, having checked that they are a rectangle with at least one cell."""
    picture = [rows] if isinstance(rows, str) else [row.strip().upper() for row in rows]
    for number, row in enumerate(picture, 1):
        if strays := set(row) - set("AB."):
            raise InputError("rows", f"row {number} has the letter {min(strays)!r}; use A (mask), B (partner) and .")
        if len(row) != len(picture[0]):
            raise InputError("rows", f"is ragged: row {number} has {len(row)} cells, and row 1 has {len(picture[0])}")
    if not "".join(picture).strip("."):
        raise InputError("rows", "is empty: it has no cell")
    return picture


def _inside(points: Floats, corners: Floats, slack: float) -> Flags:
    """Whether each point is inside the polygon, by the parity of the edges that a ray to the right crosses."""
    z, ends = points @ [1, 1j], corners @ [1, 1j]
    odd, on_edge = np.zeros(len(z), bool), np.zeros(len(z), bool)
    for start, stop in zip(ends, np.roll(ends, -1), strict=True):
        if start != stop:
            local = (z - start) / (stop - start)
            on_edge |= np.abs(local - np.clip(local.real, 0, 1)) * abs(stop - start) <= slack
            odd ^= ((start.imag > z.imag) != (stop.imag > z.imag)) & ((local.imag > 0) == (stop.imag > start.imag))
    return odd | on_edge
