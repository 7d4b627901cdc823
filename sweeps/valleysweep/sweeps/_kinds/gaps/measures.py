"""The quantities that an axis or a colour can show: the values that a job sweeps, and its results."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import refusal
from ..._spec.fields import nearest
from ..._types import Floats
from ..._units import hertz_prefix
from ..._views.units import HERTZ, REDUCED, WAVELENGTH
from .queries import OtherMeasure
from .table import GapTable

RATIOS = {
    "relative": "gap width over mid-gap frequency",
    "guided": "single-mode bandwidth over centre frequency",
    "valley_chern": "valley Chern number",
    "proved": "share of the gap that is proved",
}
FREQUENCIES = {
    "width": "gap width",
    "lower": "lower edge",
    "upper": "upper edge",
    "centre": "mid-gap",
    "guided_lower": "lower end of the single-mode range",
    "guided_upper": "upper end of the single-mode range",
    "stop_below": "cut-off of band 1",
}
_OF_DESIGNS = {"clearance": "clearance", "error_estimate": "estimated relative error"}
# Results are good to about six digits, and no screen shows more.
_DIGITS = 6
# The endings of the table's column names, and the measure of frequency that each stands for.
_SUFFIXES = {"_hz": HERTZ, f"_{REDUCED}": REDUCED, f"_{WAVELENGTH}": WAVELENGTH}


@dataclass(frozen=True, eq=False)
class Measure:
    name: str
    label: str
    unit: str
    numbers: Floats
    """Shape (design, gap). NaN where there is none."""
    is_omega: bool = False

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def described(self) -> dict[str, Any]:
        return {"name": self.name, "label": self.label, "unit": self.unit}

    def with_prefix(self) -> "Measure":
        """For a figure: hertz become kHz or THz, as suits the greatest number."""
        if self.unit != "Hz":
            return self
        scale, unit = hertz_prefix(float(np.nan_to_num(self.numbers).max(initial=0.0)))
        return replace(self, unit=unit, numbers=self.numbers / scale)


def swept_together(table: GapTable) -> list[str]:
    """The lists, ranges and free values of the block that has most of them; those with the most values first."""
    designs = table.designs
    each = ({name: block.length_along(name) for name in designs.swept} for block in designs.blocks)
    return max(([name for name in sorted(own, key=lambda n: -own[n]) if own[name] > 1] for own in each), key=len)


def result_names(table: GapTable) -> list[str]:
    measures = table.units.columns(np.nan)
    suffixes = ["", *(suffix for suffix, measure in _SUFFIXES.items() if measure in measures)]
    names = [*RATIOS, *(name + suffix for name in FREQUENCIES for suffix in suffixes), *_OF_DESIGNS]
    lacking = ["guided"] * (not table.has_guiding) + ["valley"] * (not table.has_valley)
    return [name for name in names if not name.startswith(tuple(lacking))]


def varied(table: GapTable, field: str, name: str) -> Measure:
    """`field` is the parameter of the query that names it."""
    return Measure(name, name, table.designs.unit_of(name), _in_every_gap(table, table.varied(field, name)))


def varied_or_result(table: GapTable, field: str, name: str) -> Measure:
    if name in (swept := table.varied_names):
        return varied(table, field, name)
    if name not in RATIOS and name not in (known := [*result_names(table), *swept]):
        raise refusal(field, f"{name[:40]!r} is not a result of this job, nor swept by it; {nearest(name, known)}")
    return result(table, name)


def comparable(table: GapTable, name: str) -> Measure:
    """A result as it is shown by default: a frequency is in Ω, unless the host differs between designs."""
    return result(table, f"{name}_{table.common_measure}" if name in FREQUENCIES and table.common_measure else name)


def colour_measure(table: GapTable, colour: str | None, metric: str) -> Measure:
    """What colours a map: the query's `colour`, or else its metric."""
    return varied_or_result(table, "colour", colour) if colour else comparable(table, metric)


def edges_suffix(table: GapTable, edges_in: OtherMeasure | None) -> str:
    """The ending of the results that are in this measure, such as `_hz`."""
    suffix = f"_{edges_in}" if edges_in else ""
    if f"lower{suffix}" not in result_names(table):
        raise refusal("edges_in", f"this job does not know its frequencies as {edges_in}; leave it out for Ω")
    return suffix


def result(table: GapTable, name: str) -> Measure:
    length = table.results.job.spec.length_symbol
    if name in RATIOS:
        return Measure(name, RATIOS[name], "", table.numbers(name))
    if name in _OF_DESIGNS:
        numbers = _in_every_gap(table, table.results.variable(name).values)
        return Measure(name, _OF_DESIGNS[name], length if name == "clearance" else "", numbers)
    suffix = next((suffix for suffix in _SUFFIXES if name.endswith(suffix)), "")
    base = name.removesuffix(suffix)
    omega = (table.numbers("lower") + table.numbers("upper")) / 2 if base == "centre" else table.numbers(base)
    if not suffix:
        return Measure(name, f"{FREQUENCIES[base]} in Ω", f"radians per {length or 'length'}", omega, is_omega=True)
    measure = _SUFFIXES[suffix]
    unit = {HERTZ: "Hz", REDUCED: "a/λ₀", WAVELENGTH: length}[measure]
    label = FREQUENCIES[base] + " in λ₀" * (measure == WAVELENGTH)
    is_span = name == "width_wavelength"  # Wavelengths are not in proportion to Ω.
    return Measure(
        name, label, unit, table.widths("wavelength") if is_span else table.units.columns(omega.T)[measure].T
    )


def _in_every_gap(table: GapTable, by_design: Floats) -> Floats:
    return np.broadcast_to(by_design[:, None], (len(by_design), table.gaps))


def shortened(values: Floats) -> Floats:
    """Round to six digits of each value, or of their range if that is finer."""
    sizes, known = np.abs(values), values[np.isfinite(values)]
    if len(known) and (spread := np.ptp(known)) > 0:
        sizes = np.minimum(sizes, spread)
    with np.errstate(all="ignore"):
        decimals = _DIGITS - 1 - np.floor(np.log10(sizes))
        scale = 10 ** np.abs(decimals)  # A whole power of ten is exact, so the result prints short.
        short = np.where(decimals > 0, np.round(values * scale) / scale, np.round(values / scale) * scale)
    return np.where(np.isfinite(short), short, values)
