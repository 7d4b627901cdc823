"""The keys of an `optimise` job."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from valleysweep.solver._inner import Goal

from ..._spec.fields import Count, Positive, Whole, WrongField, lowered
from ..._spec.frequencies import CentreKeys
from ..._spec.partner import OPPOSITE, Partner, checked_partner

MOST_STARTS = 10_000


class OptimiseSpec(CentreKeys):
    """The free values that give each design its widest gap or guided range."""

    default_mask: ClassVar[str | None] = "all"
    chooses_free: ClassVar[bool] = True

    kind: Literal["optimise"]
    gap: Count | None = None
    """By default, the best among `bands`."""
    bands: Annotated[Count, Field(ge=2)] | None = None
    """By default 6, or as many as `gap` needs."""
    maximise: Annotated[Literal["relative", "width", "guided"], BeforeValidator(lowered)] = "relative"
    """The gap's `relative` width or its `width`; or the relative width of its `guided` range."""
    min_valley_chern: Positive | None = None
    """The least size of the gap's valley Chern number."""
    partner: Partner | None = None
    """For `guided`: the crystal across the interface. By default, `opposite`."""
    starts: Annotated[Count, Field(le=MOST_STARTS)] | None = None
    """By default 8 for each free value."""
    seed: Annotated[Whole, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _complete_own_keys(self) -> Self:
        if self.maximise == "guided":
            self.partner = checked_partner(self, "partner", OPPOSITE if self.partner is None else self.partner)
        elif self.partner is not None:
            raise WrongField("partner", "does not apply to an optimise job, unless it has maximise: guided")
        self.goal()
        return self

    def goal(self) -> Goal:
        return Goal(self.maximise, self.gap, self.bands, self.min_valley_chern, self.solver_model(), self.seed)
