"""Converts Ω into the physical units that a job can know: hertz, and for light a/λ₀ and the vacuum wavelength λ₀."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._spec.frequencies import all_given_in
from .._store.results import Results
from .._types import Floats
from .._units import hertz_prefix

HERTZ, REDUCED, WAVELENGTH = "frequency_hz", "a_over_lambda", "wavelength"
HEADINGS = {HERTZ: "frequency", REDUCED: "a/λ₀", WAVELENGTH: "λ₀"}


@dataclass(frozen=True, eq=False)
class Units:
    """Each factor multiplies Ω. It is one number, or one for each of some designs; or None if it is not known."""

    length: str
    """The unit's symbol, if there is one."""
    hertz: Any
    reduced: Any
    waves: Any
    """1/λ₀, where lengths have a unit."""
    given: str = ""
    """The column name of the measure in which the spec gives any frequencies, or "omega"."""

    @classmethod
    def of(cls, results: Results, designs: ArrayLike) -> Self:
        """For one design, or for a list of them."""
        spec, scales, listed = results.job.spec, results.job.scales, np.ravel(designs)
        hertz = scales.hertz(listed) if spec.has_hertz else None
        waves = scales.waves(listed) if spec.is_light else None
        reduced = None if waves is None else waves * scales.lattice_constants(listed)
        factors = (hertz, reduced, waves if spec.length_unit else None)
        hertz, reduced, waves = (each if each is None or np.ndim(designs) else each[0] for each in factors)
        measure = next((given.measure for given in all_given_in(spec)), "")
        return cls(spec.length_symbol, hertz, reduced, waves, HERTZ if measure == "hz" else measure)

    @property
    def main(self) -> str:
        """The measure of a chart's main axis: the user's own, or else the most physical one that is known."""
        known = [*self.columns(1.0), "omega"]
        return self.given if self.given in known else known[0]

    @property
    def known(self) -> bool:
        return self.hertz is not None or self.reduced is not None

    def shared(self) -> "Units":
        """Only the conversions that are the same for all the designs, so that they can share an axis."""
        hertz, reduced, waves = map(_one_value, (self.hertz, self.reduced, self.waves))
        return Units(self.length, hertz, reduced, waves, self.given)

    def columns(self, omega: ArrayLike) -> dict[str, Floats]:
        """Ω in each known unit, by column name. The wavelength is in the spec's unit of length."""
        omega = np.asarray(omega, float)
        columns = {} if self.hertz is None else {HERTZ: omega * self.hertz}
        if self.reduced is not None:
            columns[REDUCED] = omega * self.reduced
        if self.waves is not None:
            with np.errstate(divide="ignore"):
                columns[WAVELENGTH] = 1 / (omega * self.waves)
        return columns

    def words(self, *omegas: float) -> dict[str, str]:
        """One Ω or a range of it, in each measure: such as `187.2–201.3 THz`."""
        return {name: self.written(name, *values) for name, values in self.columns(omegas).items()}

    def named(self, quantity: str, omega: ArrayLike) -> dict[str, Floats]:
        """As `columns`, under names such as `lower_hz`."""
        return {f"{quantity}_{name.removeprefix('frequency_')}": own for name, own in self.columns(omega).items()}

    def span(self, low: float, high: float) -> dict[str, str]:
        """A range as text under the heading of each known measure, and last under Ω."""
        words = {HEADINGS[name]: text for name, text in self.words(low, high).items()}
        return words | {"Ω": "–" if np.isnan(low) else f"{low:.5g}–{high:.5g}"}

    def short_span(self, low: float, high: float) -> dict[str, str]:
        """As `span`, with Ω only if no other measure is known."""
        return {name: text for name, text in self.span(low, high).items() if name != "Ω" or not self.known}

    def written(self, name: str, *values: float) -> str:
        if np.isnan(values).any():
            return "–"
        scale, unit = hertz_prefix(max(values)) if name == HERTZ else (1.0, self.length if name == WAVELENGTH else "")
        numbers = (
            "∞" if math.isinf(value) else f"{value / scale:.{4 + (value / scale >= 1e4)}g}" for value in sorted(values)
        )
        return f"{'–'.join(numbers)} {unit}".strip()

    def phrase(self, *omegas: float) -> str:
        """The frequency and the wavelength. a/λ₀ takes the wavelength's place if lengths have no unit."""
        words = self.words(*omegas)
        said = [words[name] for name in (HERTZ, WAVELENGTH) if name in words]
        return ", ".join(said + ([f"a/λ₀ = {words[REDUCED]}"] if REDUCED in words and WAVELENGTH not in words else []))

    def label(self, omega: float, separator: str = " ") -> str:
        """Such as `Ω = 0.1465 (8 kHz)`."""
        return f"Ω = {omega:.5g}" + (f"{separator}({self.phrase(omega)})" if self.known else "")

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with each frequency as text with its unit, and with Ω after the physical units."""
        written = {name: [self.written(name, value) for value in table[name]] for name in HEADINGS if name in table}
        table = table.assign(**written)
        if written and "omega" in table:
            table.insert(max(map(list(table).index, written)), "omega", table.pop("omega"))
        return table.rename(columns={**HEADINGS, "omega": "Ω"})

    def per_length(self, name: str) -> str:
        return f"{name} (radians per {self.length or 'length'})"

    def in_length(self, name: str) -> str:
        return f"{name} ({self.length})" if self.length else name


def _one_value(factors: Any) -> float | None:
    known = np.empty(0) if factors is None else np.asarray(factors)[np.isfinite(factors)]
    return float(known[0]) if len(known) and np.allclose(known, known[0], rtol=1e-9, atol=0) else None
