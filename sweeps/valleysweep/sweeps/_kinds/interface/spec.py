"""The keys of an `interface` job."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from valleysweep.solver._inner import RowGrid

from ..._spec.fields import SEVERAL_ERRORS, Sweep, Whole, listed
from ..._spec.partner import Partner, PartnerSpec, checked_partner


class InterfaceSpec(PartnerSpec):
    """The modes between a half crystal of `mask` and one of `partner`, on both sides."""

    kind: Literal["interface"]
    gap: Annotated[Whole, Field(ge=0)] | None = None
    """A gap of the mask, or 0 for its stop band under band 1. By default, the widest shared gap among six bands."""
    between: Annotated[list[Partner], SEVERAL_ERRORS, BeforeValidator(listed)] | None = None
    """Further rows, from j = −1 downwards, each given as a partner is. There is then only side 0."""
    phases: Sweep | None = None
    """κ·α₁ in radians. By default each design has its own, from 0 to π, which follow its curves."""
    field_rows: Annotated[Whole, Field(ge=0)] = RowGrid.usual_rows
    """Each mode's field is stored on so many rows of either crystal. With 0 it is left out."""

    @model_validator(mode="after")
    def _rows_between_fit(self) -> Self:
        rows = [checked_partner(self, f"between[{place}]", row) for place, row in enumerate(self.between or ())]
        self.between = rows or None
        return self
