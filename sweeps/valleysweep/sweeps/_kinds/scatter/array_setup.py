"""What any job of finite arrays sets up: its layouts, their outlines and its disorder, with the defaults filled in."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from valleysweep.solver import Array, Cell, InputError, opposite_mask
from valleysweep.solver._inner import Source, guide_width, junction_ways

from ..._designs import Designs, Partners
from ..._designs.typical import has_opposite
from ..._errors import refusal
from ..._limits import Limits
from ..._spec import arrays
from ..._spec.defects import DefectKeys
from ..._spec.formulas import FormulaError, formula
from ..._spec.partner import OPPOSITE
from .spec import ArraySpec

_DEFAULT_RADIUS, _MARGIN = 10, 2  # In lattice constants.

_Spec = TypeVar("_Spec", bound=ArraySpec)


class ArraySetup(Generic[_Spec]):
    """Making one writes the defaults into the spec, and refuses what is too large to lay out."""

    sources: Sequence[Source] = ()
    needs_ports = False
    """Whether there is nothing to solve in a layout that has no port."""

    def __init__(self, spec: _Spec, designs: Designs, limits: Limits) -> None:
        self.spec, self.designs = spec, designs
        self._fill_in_layouts()
        self.partners, self.layouts = Partners(designs, spec.partner), spec.layouts or []
        for number, path in enumerate(map(path_of, self.layouts)):
            limits.check("grid_points", len(path.lengths) ** 2 if path else 0, f"layouts[{number}].path.lengths")
        self._whole = spec.array or arrays.Outline(radius=round(self._default_radius(), 12))
        if not any(map(path_of, self.layouts)) and not all(map(rows_of, self.layouts)):
            spec.array = self._whole  # A path would take it for its own, so it is not written beside one.
        for lattice in designs.lattices:
            limits.check("array_cells", max(outline.cells(lattice) for outline in self.outlines), "array")
        self.realisations = spec.disorder.realisations if spec.disorder else 1
        limits.check("grid_points", self.realisations * len(self.layouts), "disorder.realisations")
        self.is_flawed = bool(spec.disorder) or any(map(defects_of, self.layouts))
        self.names_used = self.partners.names_used | self._names_in_disorder()

    def _fill_in_layouts(self) -> None:
        spec = self.spec
        if spec.layouts is None:
            spec.layouts = ["uniform"] if self._has_no_opposite_mask() else [arrays.Pattern(interface=0)]
        switching = [pattern for pattern in spec.patterns if _has_partner(pattern)]
        only_guides = switching and all(pattern.path or pattern.junction for pattern in switching)
        if only_guides and self._has_no_opposite_mask() and not any(map(has_opposite, self.designs.typical_cells)):
            spec.partner = "V"  # Such a crystal has no interface, so its guides are missing rows.

    def _has_no_opposite_mask(self) -> bool:
        """Whether the job has one mask, which no partner is asked for and no other mask is opposite to."""
        block, *others = self.designs.blocks
        if others or len(block.masks) > 1 or self.spec.partner != OPPOSITE:
            return False
        try:
            opposite_mask(self.designs.typical_cells[0])
        except InputError:
            return True
        return False

    def _default_radius(self) -> float:
        return _DEFAULT_RADIUS * self.designs.typical_cells[0].lattice.constant

    def _names_in_disorder(self) -> set[str]:
        formulas = self.spec.disorder.formulas if self.spec.disorder else {}
        for key, text in formulas.items():
            try:
                for block in self.designs.blocks:
                    formula(text).check_names(block.recipe.names)
            except FormulaError as error:
                raise refusal(f"disorder.{key}", str(error)) from None
        return {name for text in formulas.values() for name in formula(text).names}

    def fill_in_field(self, limits: Limits, points: Sequence[Any] = ()) -> None:
        """By default, a picture encloses every design's array and these points."""
        if not (grid := self.spec.field):
            return
        if not grid.extent:
            points = [*points, *(corner for cell in self.designs.sites for corner in self._bounds(cell))]
            margin = _MARGIN * max(lattice.constant for lattice in self.designs.lattices)
            ends = np.column_stack([np.min(points, axis=0) - margin, np.max(points, axis=0) + margin])
            grid.extent = [float(f"{end:.6g}") for end in ends.ravel()]
        limits.check("grid_points", math.prod(grid.shape), "field.resolution")

    def _bounds(self, cell: Cell) -> list[Any]:
        origins = [Array.picture(cell, rows, cell.mask).origins for rows in map(rows_of, self.layouts) if rows]
        for outline in {id(each): each for each in map(self.outline, self.layouts) if each is not None}.values():
            radius = outline.radius if isinstance(outline, arrays.Outline) else None
            origins.append(radius * np.array([(-1, -1), (1, 1)]) if radius else outline.corners(cell.lattice))
        return [end(np.concatenate(origins), axis=0) + end(cell.positions, axis=0) for end in (np.min, np.max)]

    def outline(self, layout: arrays.Layout) -> arrays.Outline | arrays.PathOutline | None:
        """Which cells a layout has, or None if it is a picture."""
        if (path := path_of(layout)) and not self.spec.array:
            return arrays.PathOutline(path)
        return None if rows_of(layout) else self._whole

    @cached_property
    def outlines(self) -> list[arrays.Outline | arrays.PathOutline]:
        """Those of all layouts. A picture counts as the whole block that it fills."""
        pictures = {(len(rows[0]), len(rows)) for rows in map(rows_of, self.layouts) if rows}
        others = {id(each): each for each in map(self.outline, self.layouts) if each is not None}
        return [*others.values(), *(arrays.Outline(size=list(size)) for size in sorted(pictures))]

    @cached_property
    def cells(self) -> float:
        """About how many the largest array has, in any design."""
        return max(outline.cells(lattice) for outline in self.outlines for lattice in self.designs.lattices)

    @property
    def layout_coordinates(self) -> dict[str, Any]:
        names = np.array([name_of(layout) for layout in self.layouts], object)
        return {"layout_name": (("layout",), names)} if any(names) else {}

    def port_points(self, layout: int) -> dict[str, list[float] | None] | None:
        """The point of each named port."""
        return None

    def partner(self, design: int, cell: Cell) -> Cell:
        """The cell itself, if no layout switches one and no switch can stick."""
        sticks = self.spec.disorder and self.spec.disorder.stuck
        return self.partners.of(design, cell) if sticks or any(map(_has_partner, self.layouts)) else cell

    def check_guides(self, cell: Cell, partner: Cell) -> None:
        """Raise `InputError` for a path or a junction that does not fit the lattice, without making its array."""
        for number, layout in enumerate(self.layouts):
            with _within_layout(number, layout):
                if not isinstance(layout, str) and layout.path:
                    path = layout.path.on(cell.lattice)
                    path.partner_cells(path.corners, guide_width(layout.width, partner))
                elif not isinstance(layout, str) and layout.junction:
                    junction_ways(cell.lattice, layout.junction, guide_width(layout.width, partner))

    def array(self, cell: Cell, partner: Cell, number: int) -> Array:
        layout = self.layouts[number]
        if (outline := self.outline(layout)) is None:
            return Array.picture(cell, rows_of(layout) or [], partner)
        with _within_layout(number, layout):
            whole = outline.array(cell)
            if isinstance(layout, str) or is_uniform(layout):
                return whole
            if layout.path:
                legs, start = (layout.path.lengths, layout.path.turns_degrees), layout.path.start_degrees or 0
                return whole.with_path(*legs, partner, start_degrees=start, width=layout.width)
            if layout.junction:
                return whole.with_junction(layout.junction, partner, width=layout.width)
        if layout.polygon:
            return whole.with_polygon(layout.polygon, partner)
        return whole.with_interface(layout.interface or 0, partner)


@contextmanager
def _within_layout(number: int, layout: arrays.Layout) -> Iterator[None]:
    """Give the error of a path or a junction the name of its key in the spec."""
    try:
        yield
    except InputError as error:
        if not error.field.startswith(("lengths", "turns_degrees", "start_degrees", "junction")):
            raise
        raise InputError(f"layouts[{number}].{'path.' * bool(path_of(layout))}{error.field}", error.cause) from None


def rows_of(layout: arrays.Layout) -> list[str] | None:
    return None if isinstance(layout, str) else layout.rows


def path_of(layout: arrays.Layout) -> arrays.PathKeys | None:
    return None if isinstance(layout, str) else layout.path


def name_of(layout: arrays.Layout) -> str:
    return "" if isinstance(layout, str) else layout.name or ""


def is_uniform(layout: arrays.Layout) -> bool:
    if isinstance(layout, str):
        return True
    return layout.interface is None and not (layout.polygon or layout.rows or layout.path or layout.junction)


def _has_partner(layout: arrays.Layout) -> bool:
    return not is_uniform(layout) and "B" in "".join(rows_of(layout) or "B")


def defects_of(layout: arrays.Layout) -> list[DefectKeys]:
    return [] if isinstance(layout, str) else layout.defects or []
