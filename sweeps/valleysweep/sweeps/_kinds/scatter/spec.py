"""The keys of a `scatter` job."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..._spec import arrays
from ..._spec.defects import DisorderKeys
from ..._spec.fields import SEVERAL_ERRORS, Pairs, WrongField, listed
from ..._spec.frequencies import FrequencyKeys
from ..._spec.materials import MaterialKeys
from ..._spec.partner import PartnerKeys, PartnerSpec

_SOME = Field(min_length=1, fail_fast=True)


class ScatterSpec(FrequencyKeys, PartnerSpec):
    """The driven response of a finite array, by default at the middle of the widest gap of `mask` and `partner`."""

    takes_loss: ClassVar[bool] = True

    kind: Literal["scatter"]
    array: arrays.Outline | None = None
    layouts: Annotated[list[arrays.Layout], Field(min_length=1), SEVERAL_ERRORS, BeforeValidator(listed)] | None = None
    """By default an interface at j = 0, or uniform if the mask has no opposite mask."""
    sources: Annotated[list[arrays.SourceKeys], Field(min_length=1), SEVERAL_ERRORS, BeforeValidator(listed)] | None = (
        None
    )
    """By default, a plane wave that travels along α₁; but none if `transmittance` is all that is asked for."""
    probes: Pairs | None = None
    gates: Annotated[list[Pairs], _SOME] | None = None
    """Polylines. Power counts as positive when it crosses from left to right."""
    field: Annotated[arrays.FieldGrid, BeforeValidator(lambda value: {} if value is True else value)] | None = None
    disorder: DisorderKeys | None = None
    transmittance: bool | None = None
    """Whether to find the transmittance and reflectance between the guides that reach the array's edge."""

    @model_validator(mode="after")
    def _model_serves_defects(self) -> Self:
        patterns = [layout for layout in self.layouts or () if not isinstance(layout, str)]
        defects = [defect for pattern in patterns for defect in pattern.defects or ()]
        self.check_model_serves(defect.letter for defect in defects if defect.letter)
        self.check_model_takes(defect.shape for defect in defects if defect.shape)
        self.transmittance = self.transmittance or None
        return self

    @model_validator(mode="after")
    def _has_frequencies_if_lossy(self) -> Self:
        if self.given_frequencies() is None and self.has_loss:
            raise WrongField("frequencies", "is required where a material has loss, since there is then no mid-gap")
        return self

    @property
    def has_loss(self) -> bool:
        return any(material.lossy_key for material in self.materials)

    @property
    def materials(self) -> list[MaterialKeys]:
        """The materials of every block, and of the partner."""
        blocks = [*self.crystals.values(), *([self.partner] if isinstance(self.partner, PartnerKeys) else [])]
        return [material for block in blocks for material in (block.materials or {}).values()]
