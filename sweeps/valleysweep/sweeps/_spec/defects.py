"""The sections of a spec that describe the defects and the random disorder of a finite array."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from valleysweep import solver

from .fields import Count, Number, Pair, Positive, Section, Whole, WrongField, as_number, form
from .shapes import ShapeKeys
from .values import Term

# The keys of `disorder` that may be formulas.
_AMOUNTS = ("radius", "position", "stuck", "angle_degrees")


class DefectKeys(Section):
    """A change to one inclusion of a cell, or to all of them."""

    cell: Annotated[list[Whole], Field(min_length=2, max_length=2)]
    """The lattice indices [i, j] of the cell."""
    inclusion: Count | None = None
    """The number of the inclusion, from 1. By default, every inclusion of the cell is changed."""
    letter: str | None = None
    """The inclusion's new material letter. V removes the inclusion."""
    radius: Positive | None = None
    """The new radius. Any other shape is scaled so that its bounding circle has this radius."""
    shift: Pair | None = None
    shape: ShapeKeys | None = None
    """The new shape, in plain numbers. `radius_scale` and `rotation_degrees` do not apply to it."""
    angle_degrees: Number | None = None
    """The new angle of the inclusion's shape, in place of the one that it had."""

    @model_validator(mode="after")
    def _is_a_defect(self) -> Self:
        if self.shape:
            self.shape.check_as("shape")
            for path, value in self.shape.numbers():
                if not isinstance(value, float):
                    raise WrongField(f"shape.{path[0]}", "must be in plain numbers, since a defect cannot be swept")
        self.letter = self.made().letter
        return self

    def made(self) -> solver.Defect:
        shift = (self.shift[0], self.shift[1]) if self.shift else None
        cell, shape = (self.cell[0], self.cell[1]), self.shape.made(lambda _, value: value) if self.shape else None
        return solver.Defect(
            cell, self.inclusion, self.letter, self.radius, shift, shape=shape, angle_degrees=self.angle_degrees
        )


def _not_swept(value: Any) -> Any:
    if form(value) != "<one>":
        raise ValueError("must be one number or formula; to sweep it, give it a name under crystal.parameters")
    if isinstance(value, str) and value.strip().endswith("%"):
        raise ValueError(f"{value[:40]!r} is a percentage; write a plain number, as 0.02 for 2 %")
    return value


Amount = Annotated[Term, BeforeValidator(_not_swept)]


class DisorderKeys(Section):
    """Random changes to every layout. The first four keys may be formulas in the crystal's parameters."""

    radius: Amount = 0.0
    """The standard deviation of each radius. Any other shape is scaled with its bounding circle."""
    position: Amount = 0.0
    """The standard deviation of each x and each y."""
    stuck: Amount = 0.0
    """The probability that an inclusion has the partner's letter instead of the crystal's, or the reverse."""
    angle_degrees: Amount | None = None
    """The standard deviation of the angle of each shape."""
    within: Positive | None = None
    """Only cells whose origin is within this distance of (0, 0) are disordered. By default, all are."""
    realisations: Count = 1
    seed: Annotated[int, BeforeValidator(as_number)] = 0

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        self.made({name: value for name, value in self.amounts.items() if not isinstance(value, str)})
        return self

    @property
    def amounts(self) -> dict[str, Any]:
        """The numbers and formulas that say how strong the disorder is."""
        return {name: value for name in _AMOUNTS if (value := getattr(self, name)) is not None}

    @property
    def formulas(self) -> dict[str, str]:
        return {name: value for name, value in self.amounts.items() if isinstance(value, str)}

    def made(self, amounts: dict[str, float]) -> solver.Disorder:
        return solver.Disorder(**amounts, within=self.within, seed=self.seed)
