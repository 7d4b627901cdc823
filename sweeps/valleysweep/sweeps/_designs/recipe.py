"""Builds a crystal's cell from the values at one point of its space, and checks the fabrication limits."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from valleysweep.solver import Cell, Diagnostic, InputError, Lattice, Materials, OverlapError
from valleysweep.solver._inner import Candidate, least_clearances, outline_clearance

from .._diagnostics import as_one, in_context
from .._spec.base import Spec
from .._spec.crystal import OUTLINE_KEYS, VACANT, Crystal
from .._spec.families import FAMILIES, PLACING, usual_cell
from .._spec.materials import MaterialKeys, Wave, substance_of
from .._spec.shapes import shapes_of
from .._types import Floats
from .outlines import Outlines
from .quantities import HOST, lattice_names, position_names, quantities_of, radius_names
from .space import Row, Space

# A length that misses a limit by less than this share of it meets it: 0.5 − 2 · 0.2 is not quite 0.1.
LIMIT_SLACK = 1e-9

_TOO_SMALL = "inclusion {inclusion} has the radius {radius:length}, which is below min_radius, {limit:length}"
_TOO_THIN = "half the least width of inclusion {inclusion} is {radius:length}, below min_radius, {limit:length}"
_TOO_CLOSE = "{what} is {clearance:length}, which is below min_clearance, {limit:length}"

_Constants = tuple[tuple[str, complex], ...]


class BrokenLimit(InputError):
    """A cell breaks `min_radius` or `min_clearance`."""


class Recipe:
    """One block of `crystal`, in its host. Errors name the spec's fields in full."""

    def __init__(self, field: str, crystal: Crystal, spec: Spec, given: Collection[str] = ()) -> None:
        self.field, self.crystal, self._wave = field, crystal, spec.wave
        self.chooses_free = spec.chooses_free
        scale = [] if crystal.family == "custom" else ["lattice_constant"]
        self.names = list(dict.fromkeys([*(crystal.parameters or ()), *scale]))
        """The names that its formulas may use."""
        self.space = Space(quantities_of(field, crystal, spec.host), self.names, given)
        self._substances = {**(crystal.materials or {}), **({HOST: spec.host} if spec.host else {})}
        self._radius_names, self._position_names = radius_names(crystal), position_names(crystal)
        self._placing = [name for name in PLACING if getattr(crystal, name) is not None]
        self.outlines = Outlines(field, crystal) if crystal.shape_keys else None

    def cell(self, row: Row, mask: str) -> Cell:
        """Raises `InputError` if the design is invalid."""
        cell = self.unchecked_cell(row, mask)
        self.check_limits(row, cell)
        return cell

    def unchecked_cell(self, row: Row, mask: str) -> Cell:
        """The cell, without a check of the fabrication limits."""
        self.space.check(row)
        return self._placed(row, self.sizes(row), mask, self.materials(row))

    def sizes(self, row: Row) -> dict[str, Any]:
        """The `radii` or the `shapes` of a cell, with `radius_scale` applied."""
        if self.outlines:
            return {"shapes": self.outlines.shapes(row)}
        return {"radii": [row[name] * row["radius_scale"] for name in self._radius_names]}

    def candidate(self, row: Row, mask: str) -> Candidate:
        """The cell with its limits, for the optimiser."""
        return Candidate(
            self.unchecked_cell(row, mask), self.limit(row, "min_clearance"), self.limit(row, "min_radius")
        )

    def sites(self, row: Row) -> Cell:
        """The lattice and positions alone: every site is vacant, and so none overlaps another."""
        return self._placed(row, {"radii": 1.0}, VACANT, None)

    def _placed(self, row: Row, sizes: dict[str, Any], mask: str, materials: Materials | None) -> Cell:
        crystal = self.crystal
        try:
            if not crystal.centres:
                placing = {name: row[name] for name in ("lattice_constant", *self._placing)}
                return FAMILIES[crystal.family](mask, materials=materials, **sizes, **placing)
            lattice, typed = self.lattice(row), self.typed_positions(row)
            positions = typed @ lattice.vectors if crystal.fractional_positions else typed
            return Cell(lattice, positions, mask=mask, materials=materials, **sizes)
        except InputError as error:
            keys = {
                **dict.fromkeys(("radii", "shapes"), next(key for key in OUTLINE_KEYS if getattr(crystal, key))),
                "positions": crystal.positions_key if crystal.centres else "family",
                "lattice": "lattice" if crystal.lattice else "lattice_constant",
            }
            is_flat = as_one(error.cause).code == "flat_lattice"
            cause = in_context("the lattice ", error.cause) if is_flat else error.cause
            named = type(error)(f"{self.field}.{keys.get(error.field, error.field)}", cause)
            vars(named).update(vars(error) | vars(named))  # An overlap keeps its depth.
            raise named from None

    def lattice(self, row: Row) -> Lattice:
        return _lattice(tuple(np.ravel(self.lattice_vectors(row)).tolist()))

    def lattice_vectors(self, values: Mapping[str, Any]) -> Floats:
        """Shape (point…, 2, 2)."""
        if self.crystal.family != "custom":
            return np.asarray(
                np.multiply.outer(values["lattice_constant"], usual_cell(self.crystal.family).lattice.vectors)
            )
        entries = np.stack(np.broadcast_arrays(*(values[name] for pair in lattice_names() for name in pair)), axis=-1)
        return entries.reshape(*entries.shape[:-1], 2, 2)

    def typed_positions(self, row: Row) -> Floats:
        """Cartesian or fractional, as the spec has them."""
        return np.array([[row[name] for name in pair] for pair in self._position_names])

    def radii(self, values: Mapping[str, Any], count: int) -> Floats:
        """Shape (point, inclusion), with `radius_scale` applied. For shapes, they are the bounding radii."""
        with np.errstate(over="ignore"):
            if self.outlines:
                return self.outlines.bounding_radii(values, count) * np.reshape(values["radius_scale"], (-1, 1))
            each = [np.broadcast_to(values[name] * values["radius_scale"], count) for name in self._radius_names]
        return np.column_stack(each)

    def materials(self, row: Row) -> Materials | None:
        if not (self._substances or self._wave):
            return None
        constants = tuple((owner, constants_of(owner, own, row)) for owner, own in self._substances.items())
        return _materials(self.field, self._wave, constants)

    def check_limits(self, row: Row, cell: Cell) -> None:
        if least := self.limit(row, "min_radius"):
            radii = [shape.least_width / 2 for shape in cell.shapes] if cell.shapes else cell.radii
            template = _TOO_THIN if cell.shapes else _TOO_SMALL
            for number, (radius, letter) in enumerate(zip(radii, cell.mask, strict=True), 1):
                if letter != VACANT and radius < least * (1 - LIMIT_SLACK):
                    cause = Diagnostic("radius_too_small", template, inclusion=number, radius=radius, limit=least)
                    raise BrokenLimit(f"{self.field}.min_radius", cause)
        if self.crystal.min_clearance is not None:
            self.check_clearance(row, cell.clearance, "the clearance")

    def check_clearance(self, row: Row, clearance: float, what: str) -> None:
        if clearance < (least := self.limit(row, "min_clearance")) * (1 - LIMIT_SLACK):
            cause = Diagnostic("too_close", _TOO_CLOSE, what=what, clearance=clearance, limit=least)
            raise BrokenLimit(f"{self.field}.min_clearance", cause)

    def limit(self, values: Mapping[str, Any], name: str) -> Any:
        """0 if it is not set."""
        return 0.0 if getattr(self.crystal, name) is None else values[name]

    def attempt(self, row: Row, mask: str) -> tuple[Cell | InputError, float]:
        """The cell or why there is none; and its clearance, which is negative where inclusions overlap."""
        clearance = math.nan
        try:
            cell = self.unchecked_cell(row, mask)
            clearance = cell.clearance
            self.check_limits(row, cell)
        except OverlapError as error:
            return error, self._clearance_of_invalid(row, mask)
        except InputError as error:
            return error, clearance
        return cell, clearance

    def _clearance_of_invalid(self, row: Row, mask: str) -> float:
        """It is positive if shapes do not overlap, but are too crowded for the method."""
        if not self.outlines:
            return float(self.clearances(row, self.radii(row, 1), mask)[0])
        try:
            vacant = self.unchecked_cell(row, VACANT)
        except InputError:
            return math.nan
        return outline_clearance(vacant.lattice, vacant.positions, shapes_of(vacant), mask)

    def clearances(self, row: Row, radii: Floats, mask: str) -> Floats:
        """The clearance for each set of radii at the row's positions, or NaN if those positions are invalid."""
        try:
            sites = self.sites(row)
        except InputError:
            return np.full(len(radii), np.nan)
        solid = np.array([letter != VACANT for letter in mask])
        return least_clearances(sites.lattice, sites.positions, radii * solid)


def constants_of(owner: str, material: MaterialKeys, row: Row) -> _Constants:
    return tuple((key, complex(row[f"{owner}_{key}"], row.get(f"{owner}_{key}_imag", 0))) for key in material.constants)


@lru_cache(maxsize=64)
def _lattice(entries: tuple[float, ...]) -> Lattice:
    """A lattice caches what is computed from it, so designs share one."""
    return Lattice(entries[:2], entries[2:])


@lru_cache(maxsize=256)
def _materials(field: str, wave: Wave | None, constants: tuple[tuple[str, _Constants], ...]) -> Materials:
    substances: dict[str, Any] = {}
    for owner, own in constants:
        try:
            substances[owner] = substance_of(dict(own))
        except InputError as error:
            place = HOST if owner == HOST else f"{field}.materials.{owner}"
            raise InputError(f"{place}.{error.field}", f"{owner}_{error.field} {error.cause}") from None
    host = substances.pop(HOST, None)
    return Materials(substances, wave=wave, host=host)
