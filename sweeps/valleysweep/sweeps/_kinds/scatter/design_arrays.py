"""One design's arrays: each layout with its defects, in each realisation of the disorder."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from valleysweep.solver import Array, Cell, Disorder, InputError, Materials, Port, ports
from valleysweep.solver._inner import check_sources, checkpoint

from ..._spec.defects import DisorderKeys
from ..._spec.formulas import FormulaError, formula
from .array_setup import ArraySetup, defects_of


class DesignArrays:
    """An error of the whole design is raised. An error of one array is returned in that array's place."""

    def __init__(self, setup: ArraySetup[Any], design: int, cell: Cell) -> None:
        self._setup, self._design, self._cell = setup, design, cell
        self.partner = setup.partner(design, cell)
        self._clean: dict[int, Array] = {}
        self._with_defects: dict[int, Array | InputError] = {}

    @cached_property
    def disorder(self) -> Disorder | None:
        given: DisorderKeys | None = self._setup.spec.disorder
        if given is None:
            return None
        amounts = given.amounts
        for name, text in given.formulas.items():
            try:
                amounts[name] = formula(text).value(self._setup.designs.block_of(self._design).row(self._design))
            except FormulaError as error:
                raise InputError(f"disorder.{name}", f"disorder.{name} has no value: {error}") from None
        try:
            return given.made(amounts)
        except InputError as error:
            raise InputError(f"disorder.{error.field}", f"disorder.{error.field} {error.cause}") from None

    @property
    def second_crystal(self) -> Cell:
        """The partner, whose gaps matter too; or the cell itself, if the partner is only missing cells."""
        return self._cell if set(self.partner.mask) == {"V"} else self.partner

    def inputs(self) -> Iterator[float | Materials]:
        """What changes these arrays from design to design, besides the cell and its partner."""
        if any(defect.letter for layout in self._setup.layouts for defect in defects_of(layout)):
            yield from (self._cell.materials, self.partner.materials)
        if disorder := self.disorder:
            yield from (disorder.radius, disorder.position, disorder.stuck, disorder.angle_degrees)

    def clean(self, layout: int) -> Array:
        if layout not in self._clean:
            array = self._setup.array(self._cell, self.partner, layout)
            self._setup.partners.check_array(self._design, array)
            self._clean[layout] = array
        return self._clean[layout]

    def with_defects(self, layout: int) -> Array | InputError:
        if layout not in self._with_defects:
            clean, defects = self.clean(layout), defects_of(self._setup.layouts[layout])
            try:
                self._with_defects[layout] = clean.with_defects([each.made() for each in defects]) if defects else clean
            except InputError as error:
                self._with_defects[layout] = InputError(f"layouts[{layout}].{error.field}", error.cause)
        return self._with_defects[layout]

    def realised(self, layout: int, realisation: int) -> Array | InputError:
        checkpoint()
        array, disorder = self.with_defects(layout), self.disorder
        if isinstance(array, InputError) or not (disorder or array.defects):
            return array
        try:
            if disorder:
                array = array.with_disorder(disorder, realisation, self.partner)
            check_sources(array, self._setup.sources)
        except InputError as error:
            return error
        return array

    def ports(self, layout: int) -> list[Port] | InputError:
        """A line of defects may be a guide itself. Disorder shortens arms, but moves no port."""
        array = self.with_defects(layout)
        try:
            return ports(array if isinstance(array, Array) else self.clean(layout), self._setup.port_points(layout))
        except InputError as error:
            return InputError(f"layouts[{layout}]", error.cause)

    def obstacles(self) -> Iterator[InputError | None]:
        """For each array in turn, why there is nothing to solve in it. A layout at fault is named once."""
        for layout in range(len(self._setup.layouts)):
            needed = [self.with_defects(layout), *([self.ports(layout)] if self._setup.needs_ports else [])]
            if faults := [each for each in needed if isinstance(each, InputError)]:
                yield faults[0]
                continue
            for realisation in range(self._setup.realisations):
                array = self.realised(layout, realisation)
                yield array if isinstance(array, InputError) else None
