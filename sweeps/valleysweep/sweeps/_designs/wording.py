"""Writes the frequencies and lengths of a message in the units that the spec uses."""

from typing import Any

import numpy as np

from valleysweep.solver import Diagnostic
from valleysweep.solver._inner import Wording

from .._diagnostics import verbatim
from .._errors import Problem
from .._spec.frequencies import Measure, all_given_in
from .._units import hertz_prefix
from .designs import Designs
from .scales import Scales


class DesignWording(Wording):
    """The units of one design, whose host and lattice constant decide how Ω is converted."""

    def __init__(self, designs: Designs, design: int = 0) -> None:
        self._designs, self._design = designs, design

    def reworded(self, message: Any) -> Any:
        """A diagnostic with its final words, and its code and values as they were. Anything else is unchanged."""
        spec = self._designs.spec
        if not (spec.length_unit or spec.wave or spec.wave_speed):  # The solver's own words are already right.
            return message
        if isinstance(message, list):
            return [self.reworded(each) for each in message]
        if not isinstance(message, Diagnostic):
            return message
        values = {name: self.reworded(value) for name, value in message.values.items()}
        return verbatim(message.code, self.write(message), values)

    def problem(self, problem: Problem) -> Problem:
        return Problem(problem.field, self.reworded(problem.cause))

    def frequency(self, *omegas: float) -> str:
        measure, scales, design = self._measure(), Scales(self._designs), np.array([self._design])
        with np.errstate(all="ignore"):
            values = np.multiply(omegas, scales.hertz(design) if measure == "hz" else scales.waves(design))
            if measure == "omega" or np.isnan(values).any():  # An invalid design may have no wave speed.
                return super().frequency(*omegas)
            if measure == "hz":
                scale, unit = hertz_prefix(values.max())
                return f"{_range(values / scale)} {unit}"
            if measure == "wavelength":
                return f"λ₀ = {self.length(_range(1 / values))}"
            return f"a/λ₀ = {_range(values * scales.lattice_constants(design))}"

    def length(self, number: str) -> str:
        return f"{number} {self._designs.spec.length_symbol}".rstrip()

    def wavevector(self, x: float, y: float) -> str:
        unit = self._designs.spec.length_symbol
        return super().wavevector(x, y) + (unit and f" rad/{unit}")

    def _measure(self) -> Measure:
        """That in which the spec gives its frequencies, or if it gives none, the most physical one that is known."""
        spec = self._designs.spec
        if given := all_given_in(spec):
            return given[0].measure
        return "hz" if spec.has_hertz else "a_over_lambda" if spec.is_light else "omega"


def _range(values: np.ndarray) -> str:
    return " to ".join(f"{value:.6g}" for value in sorted(values))
