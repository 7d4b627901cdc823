"""What a `scatter` job sets up: its arrays, sources, gates and frequencies, with the defaults filled in."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from valleysweep.solver import Array, Cell, InputError, LineSource, PlaneWave, opposite_mask
from valleysweep.solver._inner import parts_of

from ..._designs import Designs, Partners, Scales
from ..._errors import refusal
from ..._limits import Limits
from ..._spec import arrays
from ..._spec.defects import DefectKeys
from ..._spec.formulas import FormulaError, formula
from ..._spec.partner import OPPOSITE
from ..._types import Floats
from ..._work.kind import even_length
from .spec import ScatterSpec

_DEFAULT_RADIUS, _MARGIN = 10, 2  # In lattice constants.
# Arms of this many lattice constants give the transmittance of a well-confined guide to about 1e-3.
_DEFAULT_ARM = 20

# A run is the realisations that one task solves together, sharing their work.
# A longer run would save little more, and leave workers idle.
_LONGEST_RUN = 8
# The layouts of a run share most of their work too. Within these bounds, their number follows from their cells.
_FEWEST_LAYOUTS, _MOST_LAYOUTS = 16, 64
# A task holds the results of all its arrays, so they have no more cells than this between them, or pixels.
_CELLS_IN_A_RUN, _PIXELS_IN_A_RUN = 100_000, 4_000_000


class Setup:
    """Making one writes the defaults into the spec, and refuses what is too large to lay out."""

    def __init__(self, spec: ScatterSpec, designs: Designs, limits: Limits) -> None:
        self.spec, self.designs = spec, designs
        self.partners = Partners(designs, spec.partner)
        self.given = spec.given_frequencies()
        """None where each design is solved at its own mid-gap."""
        self.frequency_count = 1 if self.given is None else len(self.given)
        if self.given is not None:
            limits.check("grid_points", self.frequency_count, self.given.key)
        self._fill_in_defaults()
        self.layouts, self.gates = spec.layouts or [], spec.gates or []
        self.sources = [source.incident() for source in spec.sources or ()]
        for lattice in designs.lattices:
            limits.check("array_cells", max(outline.cells(lattice) for outline in self.outlines), "array")
        if spec.field:
            spec.field.extent = spec.field.extent or self._extent()
            limits.check("grid_points", math.prod(spec.field.shape), "field.resolution")
        self.realisations = spec.disorder.realisations if spec.disorder else 1
        if spec.disorder:
            solves = self.realisations * self.frequency_count * len(self.layouts)
            limits.check("grid_points", solves, "disorder.realisations")
        self.is_flawed = bool(spec.disorder) or any(map(defects_of, self.layouts))
        self.names_in_disorder = self._checked_names()

    def _checked_names(self) -> set[str]:
        formulas = self.spec.disorder.formulas if self.spec.disorder else {}
        for key, text in formulas.items():
            try:
                for block in self.designs.blocks:
                    formula(text).check_names(block.recipe.names)
            except FormulaError as error:
                raise refusal(f"disorder.{key}", str(error)) from None
        return {name for text in formulas.values() for name in formula(text).names}

    @cached_property
    def cells(self) -> float:
        """About how many the largest array has, in any design."""
        return max(outline.cells(lattice) for outline in self.outlines for lattice in self.designs.lattices)

    @cached_property
    def run_length(self) -> int:
        """How many realisations are solved together. The runs are about equal."""
        pixels = math.prod(self.spec.field.shape) * len(self.sources) if self.spec.field else 1
        room = min(_CELLS_IN_A_RUN / self.cells, _PIXELS_IN_A_RUN / pixels) / len(self.layouts)
        return even_length(self.realisations, min(max(int(room), 1), _LONGEST_RUN))

    @cached_property
    def layouts_at_once(self) -> int:
        longest = min(max(int(_CELLS_IN_A_RUN / self.cells), _FEWEST_LAYOUTS), _MOST_LAYOUTS)
        return even_length(len(self.layouts), longest)

    def _fill_in_defaults(self) -> None:
        spec, first = self.spec, self.designs.typical_cells[0]
        if spec.layouts is None:
            spec.layouts = ["uniform"] if self._has_no_opposite_mask() else [arrays.Pattern(interface=0)]
        if spec.array is None and not all(map(rows_of, spec.layouts)):
            radius = (_DEFAULT_ARM if spec.transmittance else _DEFAULT_RADIUS) * first.lattice.constant
            if spec.transmittance and spec.disorder:
                radius += spec.disorder.within or 0
            spec.array = arrays.Outline(radius=round(radius, 12))
        if spec.transmittance and not (spec.sources or spec.probes or spec.gates or spec.field):
            return
        if spec.sources is None:
            degrees = round(math.degrees(math.atan2(*first.lattice.first[::-1])) + 180, 9)
            spec.sources = [arrays.SourceKeys(plane_wave=arrays.PlaneWaveKeys(from_degrees=degrees))]
        if not (spec.probes or spec.gates or spec.field):
            spec.field = arrays.FieldGrid()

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

    @cached_property
    def outlines(self) -> list[arrays.Outline]:
        pictures = {(len(rows[0]), len(rows)) for rows in map(rows_of, self.layouts) if rows}
        common = [self.spec.array] if self.spec.array and not all(map(rows_of, self.layouts)) else []
        return common + [arrays.Outline(size=list(size)) for size in sorted(pictures)]

    @property
    def waves(self) -> list[PlaneWave | LineSource]:
        """The sources, with each coherent sum taken apart."""
        return [wave for source in self.sources for wave in parts_of(source)]

    def _extent(self) -> list[float]:
        """A box that encloses every design's array and every line source."""
        points: list[Any] = [wave.at for wave in self.waves if isinstance(wave, LineSource)]
        for cell in self.designs.sites:
            origins = [Array.picture(cell, rows, cell.mask).origins for rows in map(rows_of, self.layouts) if rows]
            if (whole := self.spec.array) and whole in self.outlines:
                origins.append(
                    whole.radius * np.array([(-1, -1), (1, 1)]) if whole.radius else whole.corners(cell.lattice)
                )
            for end in (np.min, np.max):
                points.append(end(np.concatenate(origins), axis=0) + end(cell.positions, axis=0))
        margin = _MARGIN * max(lattice.constant for lattice in self.designs.lattices)
        ends = np.column_stack([np.min(points, axis=0) - margin, np.max(points, axis=0) + margin])
        return [float(f"{end:.6g}") for end in ends.ravel()]

    @cached_property
    def frequency_coordinates(self) -> dict[str, Floats]:
        """The measures of frequency that all designs share, by their stored names."""
        return {} if self.given is None else Scales(self.designs).frequency_coordinates(self.given)

    def omegas(self, cell: Cell) -> Floats | None:
        """One design's Ω, or None if it is solved at its mid-gap frequency."""
        return None if self.given is None else self.given.omegas(cell)

    def partner(self, design: int, cell: Cell) -> Cell:
        """The cell itself, if no layout switches one and no switch can stick."""
        switched = (not is_uniform(layout) and "B" in "".join(rows_of(layout) or "B") for layout in self.layouts)
        sticks = self.spec.disorder and self.spec.disorder.stuck
        return self.partners.of(design, cell) if sticks or any(switched) else cell

    def array(self, cell: Cell, partner: Cell, layout: arrays.Layout) -> Array:
        if rows := rows_of(layout):
            return Array.picture(cell, rows, partner)
        whole = self.outlines[0].array(cell)
        if isinstance(layout, str) or is_uniform(layout):
            return whole
        if layout.polygon:
            return whole.with_polygon(layout.polygon, partner)
        return whole.with_interface(layout.interface or 0, partner)

    def typical_omega(self, cell: Cell) -> float:
        omegas = self.omegas(cell)
        return 5 / math.sqrt(cell.lattice.area) if omegas is None else float(np.mean(omegas))

    def gate_points(self, cell: Cell) -> float:
        length, omegas = sum(float(np.hypot(*np.diff(gate, axis=0).T).sum()) for gate in self.gates), self.omegas(cell)
        highest = self.typical_omega(cell) if omegas is None else float(omegas.max())
        return 12 * length * max(highest / math.pi, 1 / cell.lattice.constant)


def rows_of(layout: arrays.Layout) -> list[str] | None:
    return None if isinstance(layout, str) else layout.rows


def is_uniform(layout: arrays.Layout) -> bool:
    return isinstance(layout, str) or (layout.interface is None and not layout.polygon and not layout.rows)


def defects_of(layout: arrays.Layout) -> list[DefectKeys]:
    return [] if isinstance(layout, str) else layout.defects or []
