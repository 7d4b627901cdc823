"""The keys of a `scatter` job, and those that it shares with every kind that solves finite arrays."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..._spec import arrays
from ..._spec.defects import DisorderKeys
from ..._spec.fields import SEVERAL_ERRORS, Count, Pairs, WrongField, listed
from ..._spec.frequencies import FrequencyKeys
from ..._spec.materials import MaterialKeys
from ..._spec.partner import PartnerKeys, PartnerSpec

_SOME = Field(min_length=1, fail_fast=True)


class ArraySpec(PartnerSpec):
    """The keys that make finite arrays."""

    takes_loss: ClassVar[bool] = True

    array: arrays.Outline | None = None
    layouts: Annotated[list[arrays.Layout], Field(min_length=1), SEVERAL_ERRORS, BeforeValidator(listed)] | None = None
    """By default an interface at j = 0, or uniform if the mask has no opposite mask."""
    field: Annotated[arrays.FieldGrid, BeforeValidator(lambda value: {} if value is True else value)] | None = None
    disorder: DisorderKeys | None = None

    @model_validator(mode="after")
    def _model_serves_defects(self) -> Self:
        defects = [defect for pattern in self.patterns for defect in pattern.defects or ()]
        self.check_model_serves(defect.letter for defect in defects if defect.letter)
        self.check_model_takes(defect.shape for defect in defects if defect.shape)
        return self

    @model_validator(mode="after")
    def _depth_has_a_use(self) -> Self:
        for number, layout in enumerate(self.layouts or () if self.array else ()):
            if not isinstance(layout, str) and layout.path and layout.path.depth:
                raise WrongField(f"layouts[{number}].path.depth", "cannot be combined with array, which sets the cells")
        return self

    @property
    def patterns(self) -> list[arrays.Pattern]:
        """The layouts other than the word `uniform`."""
        return [layout for layout in self.layouts or () if not isinstance(layout, str)]

    @property
    def has_loss(self) -> bool:
        return any(material.lossy_key for material in self.materials)

    @property
    def materials(self) -> list[MaterialKeys]:
        """The materials of every block, and of the partner."""
        blocks = [*self.crystals.values(), *([self.partner] if isinstance(self.partner, PartnerKeys) else [])]
        return [material for block in blocks for material in (block.materials or {}).values()]


class ScatterSpec(FrequencyKeys, ArraySpec):
    """The driven response of a finite array, by default at the middle of the widest gap of `mask` and `partner`."""

    kind: Literal["scatter"]
    sources: Annotated[list[arrays.SourceKeys], Field(min_length=1), SEVERAL_ERRORS, BeforeValidator(listed)] | None = (
        None
    )
    """By default, a plane wave that travels along α₁; but none if `transmittance` is all that is asked for."""
    probes: Pairs | None = None
    gates: Annotated[list[Pairs], _SOME] | None = None
    """Polylines. Power counts as positive when it crosses from left to right."""
    far_field: Count | None = None
    """The number of directions in which the far field is stored, evenly spaced anticlockwise from the +x axis."""
    adaptive: bool | None = None
    """Whether to fill in the frequencies from solves at a few of them. Pictures cannot be filled in."""
    transmittance: bool | None = None
    """Whether to find the transmittance and reflectance between the guides that reach the array's edge."""
    ports: arrays.PortPoints | None = None
    """A point for each name. A port takes the name of the nearest point, and that name's index in every layout."""
    extend_arms: bool | None = None
    """Whether `transmittance` continues the guides and the crystal beyond the array, as far as its error needs."""

    @model_validator(mode="after")
    def _ports_have_a_use(self) -> Self:
        self.transmittance, self.extend_arms = self.transmittance or None, self.extend_arms or None
        self.adaptive = self.adaptive or None
        if not self.transmittance and (self.extend_arms or self.port_names):
            raise WrongField("extend_arms" if self.extend_arms else "ports", "needs transmittance: true")
        return self

    @model_validator(mode="after")
    def _has_frequencies_if_lossy(self) -> Self:
        if self.given_frequencies() is None and self.has_loss:
            raise WrongField("frequencies", "is required where a material has loss, since there is then no mid-gap")
        return self

    @property
    def port_names(self) -> list[str]:
        """In the order of their indices."""
        return list(
            dict.fromkeys(name for each in (self.ports, *(own.ports for own in self.patterns)) for name in each or ())
        )
