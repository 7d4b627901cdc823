"""The keys of a `resonances` job."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from valleysweep.solver import resonances
from valleysweep.solver._inner import LOWEST_QUALITY

from ..._spec.fields import Number, WrongField, default_of
from ..._spec.frequencies import WindowKeys
from ..scatter.spec import ArraySpec


class ResonancesSpec(WindowKeys, ArraySpec):
    """Every resonance of a finite array in a window, by default the crystal's widest gap or else its stop band."""

    kind: Literal["resonances"]
    min_quality: Annotated[Number, Field(ge=LOWEST_QUALITY)] = default_of(resonances, "min_quality")
    """Resonances of a lower Q are left out."""

    @model_validator(mode="after")
    def _has_no_ports(self) -> Self:
        for number, layout in enumerate(self.layouts or ()):
            if not isinstance(layout, str) and layout.ports:
                raise WrongField(f"layouts[{number}].ports", "applies only to a scatter job with transmittance")
        return self
