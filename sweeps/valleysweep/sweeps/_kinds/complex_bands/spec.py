"""The keys of a `complex_bands` job."""

from typing import Literal, Self

from pydantic import model_validator

from valleysweep.solver import complex_bands

from ..._spec.fields import Count, Sweep, WrongField, default_of
from ..._spec.frequencies import FrequencyKeys


class ComplexBandsSpec(FrequencyKeys):
    """The factors e^{iκ·α₂} by which Bloch waves change from one row to the next, at given frequencies."""

    kind: Literal["complex_bands"]
    phases: Sweep = 0.0
    """κ·α₁ in radians."""
    waves: Count = default_of(complex_bands, "waves")
    """How many are stored, the slowest to decay first."""

    @model_validator(mode="after")
    def _has_frequencies(self) -> Self:
        if self.given_frequencies() is None:
            raise WrongField("frequencies", "is required, unless frequencies_hz, wavelengths or a_over_lambda is given")
        return self
