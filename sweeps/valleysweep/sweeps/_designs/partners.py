"""Gives each design the cell that stands on the other side of an interface."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from valleysweep.solver import Array, Cell, InputError, opposite_cell
from valleysweep.solver._inner import interface_clearance, same_geometry

from .._diagnostics import in_context
from .._errors import SpecError, refusal
from .._spec.base import Spec
from .._spec.fields import nearest
from .._spec.formulas import FormulaError, formula
from .._spec.partner import OPPOSITE, Partner, PartnerKeys
from .._spec.values import Term
from .block import Block
from .designs import Designs
from .quantities import HOST, quantities_of
from .recipe import Recipe
from .space import Row
from .written import written_changes, written_crystal, written_host


class Partners:
    """One `partner` of a spec, which errors call `field`."""

    def __init__(self, designs: Designs, partner: Partner, field: str = "partner") -> None:
        self._designs, self._partner, self._field = designs, partner, field
        changes = partner if isinstance(partner, PartnerKeys) else None
        self._changed = {block: _Changed(block, changes, designs, field) for block in designs.blocks} if changes else {}

    def of(self, design: int, cell: Cell, box: ArrayLike | None = None) -> Cell:
        """The partner of a design whose cell this is. Raises `InputError` if there is none."""
        if isinstance(self._partner, PartnerKeys):
            return self._changed[self._designs.block_of(design)].cell(design, cell, box)
        if self._partner == OPPOSITE:
            return opposite_cell(cell)
        block = self._designs.block_of(design)
        try:
            return block.recipe.cell(block.row(design, box), self._partner)
        except InputError as error:
            raise _invalid(self._field, self._field, error) from None

    def written(self, design: int, cell: Cell, box: ArrayLike | None = None) -> str | dict[str, Any]:
        """The partner as it would be written in a spec of that design alone."""
        if isinstance(self._partner, str):
            return self._partner
        changed = self._changed[self._designs.block_of(design)]
        block = written_changes(changed.recipe, changed.row(design, box), self.of(design, cell, box).mask)
        return block | ({"family": self._partner.family} if self._partner.family else {})

    def min_clearance(self, design: int, box: ArrayLike | None = None) -> float:
        """The least clearance allowed across a design's interface, or 0 if there is no limit."""
        block = self._designs.block_of(design)
        return float(block.recipe.limit(block.row(design, box), "min_clearance"))

    def check_interface(self, design: int, upper: Cell, lower: Cell, box: ArrayLike | None = None) -> None:
        """Raise `InputError` if rows j ≥ 0 of one cell collide with the rest of the other, or come too close."""
        if not same_geometry(upper, lower):
            self._check_clearance(design, interface_clearance(upper, lower), box)

    def check_array(self, design: int, array: Array) -> None:
        """Raise `InputError` if unlike cells come too close. An array with a collision cannot be made at all."""
        block = self._designs.block_of(design)
        if block.crystal.min_clearance is None or all(same_geometry(array.cell, cell) for cell in array.cells):
            return
        self._check_clearance(design, array.clearance, None)

    def _check_clearance(self, design: int, clearance: float, box: ArrayLike | None) -> None:
        block = self._designs.block_of(design)
        block.recipe.check_clearance(block.row(design, box), clearance, "the clearance across the interface")

    @property
    def inclusions(self) -> int:
        """The number of inclusions in the largest partner."""
        return max(
            (each.recipe.crystal.inclusions for each in self._changed.values()), default=self._designs.inclusions
        )

    @property
    def names_used(self) -> set[str]:
        return {name for changed in self._changed.values() for name in changed.names_used}


def written_design(
    spec: Spec, designs: Designs, partners: Partners | None, design: int, box: ArrayLike | None = None
) -> dict[str, Any]:
    """The keys that give any other job this design: `crystal`, its surroundings, and `partner` if there is one."""
    block = designs.block_of(design)
    row = block.row(design, box)
    written = {key: value for key in ("length_unit", "wave", "wave_speed") if (value := getattr(spec, key))}
    written |= {"host": written_host(spec.host, row)} if spec.host else {}
    written["crystal"] = written_crystal(block.recipe, row, block.mask(design))
    if partners:
        written["partner"] = partners.written(design, block.cell(design, box), box)
    return written


class _Changed:
    """A block of changes, made in one block of `crystal`. Its other values are those of the design beside it."""

    def __init__(self, block: Block, changes: PartnerKeys, designs: Designs, field: str) -> None:
        self._block, self._mask, self._field = block, changes.mask, field
        crystal = changes.made_in(block.crystal)
        self._parameters = dict(self._checked_parameters(changes))
        own = {key for key, value in changes if value is not None} - {"parameters", "materials"}
        own |= {f"materials.{letter}" for letter in changes.materials or ()}
        theirs = {each.name: each.value for each in quantities_of(block.field, block.crystal, None)}
        for quantity in quantities_of(field, crystal, None):
            path = quantity.field.removeprefix(f"{field}.")
            is_changed = path.partition("[")[0] in own or ".".join(path.split(".")[:2]) in own
            if path.startswith("shape"):  # A shape may keep some of the crystal's values, and change others.
                is_changed = quantity.value is not theirs.get(quantity.name)
            if is_changed and not isinstance(quantity.value, float | str):
                raise _swept(quantity.field)
        self.recipe = Recipe(field, crystal, designs.spec, self._parameters)
        formulas = (formula(term) for term in self._parameters.values() if isinstance(term, str))
        self.names_used = self.recipe.space.used.union(*(each.names for each in formulas))

    def _checked_parameters(self, changes: PartnerKeys) -> Iterator[tuple[str, Term]]:
        known = list(self._block.crystal.parameters or ())
        for name, value in (changes.parameters or {}).items():
            field = f"{self._field}.parameters.{name}"
            if name not in known:
                raise refusal(
                    field, f"is not a parameter of {self._block.field}{'; ' + nearest(name, known) if known else ''}"
                )
            if not isinstance(value, float | str):
                raise _swept(field)
            try:
                if isinstance(value, str):
                    formula(value).check_names(self._block.recipe.names)
            except FormulaError as error:
                raise refusal(field, str(error)) from None
            yield name, value

    def row(self, design: int, box: ArrayLike | None) -> Row:
        places, own = self._block.places(design, box), self._block.row(design, box)
        for name, term in self._parameters.items():
            try:
                places[name] = np.array([formula(term).value(own) if isinstance(term, str) else term])
            except FormulaError as error:
                raise InputError(f"{self._field}.parameters.{name}", f"{name} has no value: {error}") from None
        return self.recipe.space.rows(self.recipe.space.values(places), 1)[0]

    def cell(self, design: int, beside: Cell, box: ArrayLike | None) -> Cell:
        same_count = len(beside.mask) == self.recipe.crystal.inclusions
        try:
            cell = self.recipe.cell(
                self.row(design, box), self._mask or (beside.mask if same_count else beside.mask[0])
            )
        except InputError as error:
            raise _invalid(error.field, self._field, error) from None
        if cell.lattice != beside.lattice or cell.materials.host != beside.materials.host:
            shared = "lattice" if cell.lattice != beside.lattice else HOST
            raise InputError(
                f"{self._field}.parameters", f"the partner's parameters change the {shared}, which is shared"
            )
        return cell


def _invalid(field: str, key: str, error: InputError) -> InputError:
    """The error of a cell that the spec gives under `key`, with words that say which cell it is."""
    return InputError(field, in_context(f"in {'the partner' if key == 'partner' else key}, ", error.cause))


def _swept(field: str) -> SpecError:
    return refusal(field, "must be one number or formula; to sweep it, give it a name under crystal.parameters")
