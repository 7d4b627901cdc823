"""The sections of a spec that describe the defects and the random disorder of a finite array."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from valleysweep import solver

from .fields import Count, Pair, Positive, Section, Whole, as_number, form
from .values import Term

# The keys of `disorder` that may be formulas.
AMOUNTS = ("radius", "position", "stuck")


class DefectKeys(Section):
    """A change to one inclusion of a cell, or to all of them."""

    cell: Annotated[list[Whole], Field(min_length=2, max_length=2)]
    """The lattice indices [i, j] of the cell."""
    inclusion: Count | None = None
    """The number of the inclusion, from 1. By default, every inclusion of the cell is changed."""
    letter: str | None = None
    """The inclusion's new material letter. V removes the inclusion."""
    radius: Positive | None = None
    shift: Pair | None = None

    @model_validator(mode="after")
    def _is_a_defect(self) -> Self:
        self.letter = self.made().letter
        return self

    def made(self) -> solver.Defect:
        shift = (self.shift[0], self.shift[1]) if self.shift else None
        return solver.Defect((self.cell[0], self.cell[1]), self.inclusion, self.letter, self.radius, shift)


def _not_swept(value: Any) -> Any:
    if form(value) != "<one>":
        raise ValueError("must be one number or formula; to sweep it, give it a name under crystal.parameters")
    if isinstance(value, str) and value.strip().endswith("%"):
        raise ValueError(f"{value[:40]!r} is a percentage; write a plain number, as 0.02 for 2 %")
    return value


Amount = Annotated[Term, BeforeValidator(_not_swept)]


class DisorderKeys(Section):
    """Random changes to every layout. `radius`, `position` and `stuck` may be formulas in the crystal's parameters."""

    radius: Amount = 0.0
    """The standard deviation of each radius."""
    position: Amount = 0.0
    """The standard deviation of each x and each y."""
    stuck: Amount = 0.0
    """The probability that an inclusion has the partner's letter instead of the crystal's, or the reverse."""
    within: Positive | None = None
    """Only cells whose origin is within this distance of (0, 0) are disordered. By default, all are."""
    realisations: Count = 1
    seed: Annotated[int, BeforeValidator(as_number)] = 0

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        self.made({name: value for name in AMOUNTS if not isinstance(value := getattr(self, name), str)})
        return self

    @property
    def formulas(self) -> dict[str, str]:
        return {name: value for name in AMOUNTS if isinstance(value := getattr(self, name), str)}

    def made(self, amounts: dict[str, float]) -> solver.Disorder:
        return solver.Disorder(**amounts, within=self.within, seed=self.seed)
