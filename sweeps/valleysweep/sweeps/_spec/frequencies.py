"""Frequencies in the user's own measure: Ω, hertz, the vacuum wavelength λ₀, or a/λ₀.

A kind of job gets the keys of `frequencies`, `window` or `centre` by inheriting `FrequencyKeys`, `WindowKeys` or
`CentreKeys`. Its work then asks the `GivenFrequencies` for Ω, cell by cell, since the conversion depends on the host
and on the lattice constant, and either may differ from design to design.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from valleysweep.solver import Cell, Materials

from .._types import Floats
from .base import Spec
from .fields import Pair, Positive, PositiveSweep, Sweep, WrongField, length_of, printed_number, values_of

Measure = Literal["omega", "hz", "wavelength", "a_over_lambda"]
Keys = Mapping[Measure, str]
"""The keys that give one setting, each in its own measure."""

FREQUENCIES: Keys = {
    "omega": "frequencies",
    "hz": "frequencies_hz",
    "wavelength": "wavelengths",
    "a_over_lambda": "a_over_lambda",
}
WINDOW: Keys = {measure: "window" + f"_{measure}" * (measure != "omega") for measure in FREQUENCIES}
CENTRE: Keys = {measure: "centre" + f"_{measure}" * (measure != "omega") for measure in FREQUENCIES}

HERTZ_POWERS = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "THz": 12, "PHz": 15}
_IN_HERTZ = re.compile(r"\s*(?P<number>.*?[^\sa-z])\s*(?P<unit>[^\W\d]?hz)\s*", re.IGNORECASE)
_IN_LENGTH = re.compile(r"[-+\d.eE]+\s*([cmµμun]?m|microns?)")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")


@dataclass(frozen=True, eq=False)
class GivenFrequencies:
    """One setting of a spec, in the measure in which it is written."""

    spec: Spec
    keys: Keys
    measure: Measure
    written: Sweep

    @property
    def key(self) -> str:
        return self.keys[self.measure]

    def __len__(self) -> int:
        """Without listing the values, so that a limit can be checked first."""
        return length_of(self.written)

    @cached_property
    def values(self) -> Floats:
        return values_of(self.written)

    def omegas(self, cell: Cell) -> Floats:
        """Return Ω for this cell, in the order of the spec. Increasing wavelengths give decreasing Ω."""
        if self.measure == "omega":
            return self.values
        with np.errstate(over="ignore"):
            factor = self._factor(self.measure, cell)
            return factor / self.values if self.measure == "wavelength" else factor * self.values

    def ends(self, cell: Cell) -> tuple[float, float]:
        """The least and the greatest Ω."""
        omegas = self.omegas(cell)
        return float(omegas.min()), float(omegas.max())

    def expressed(self, omega: Floats, cell: Cell, measure: Measure) -> Floats:
        """Any Ω in one of the measures."""
        factor = self._factor(measure, cell)
        with np.errstate(over="ignore", divide="ignore"):
            return factor / omega if measure == "wavelength" else omega / factor

    def _factor(self, measure: Measure, cell: Cell) -> float:
        """Ω = 2πf/c = 2πn/λ₀ = 2πn(a/λ₀)/a, where c is the host's wave speed and n its refractive index."""
        if measure == "omega":
            return 1.0
        speed = cell.materials.wave_speed or self.spec.wave_speed or math.nan
        if measure == "hz":
            return 2 * math.pi / (speed / self.spec.metres)
        index = (Materials(wave=self.spec.wave).wave_speed or math.nan) / speed
        return 2 * math.pi * index / (cell.lattice.constant if measure == "a_over_lambda" else 1)


def why_unknown(spec: Spec, measure: Measure) -> str:
    """Return what the spec lacks to define this measure of frequency, or an empty string."""
    if measure == "hz" and not spec.has_hertz:
        return "needs length_unit, since the wave is light" if spec.wave else "needs wave_speed, or else wave"
    if measure in ("wavelength", "a_over_lambda") and not spec.is_light:
        return "is for light in vacuum, and so needs wave tm or te"
    if measure == "wavelength" and not spec.length_unit:
        return "needs length_unit, the unit in which it is given"
    return ""


def given_in(spec: Spec, keys: Keys, section: object = None) -> GivenFrequencies | None:
    """Whichever of the keys the spec has, or a section of it.

    Raises `WrongField` if there are two, or one that cannot be converted.
    """
    found = [measure for measure, key in keys.items() if getattr(section or spec, key, None) is not None]
    if not found:
        return None
    if len(found) > 1:
        raise WrongField(keys[found[1]], f"cannot be combined with {keys[found[0]]}; give one or the other")
    if cause := why_unknown(spec, found[0]):
        others = " or ".join(key for measure, key in keys.items() if not why_unknown(spec, measure))
        raise WrongField(keys[found[0]], f"{cause}; as written, this spec takes {others}")
    return GivenFrequencies(spec, keys, found[0], getattr(section or spec, keys[found[0]]))


def all_given_in(spec: Spec) -> list[GivenFrequencies]:
    return [given for keys in (FREQUENCIES, WINDOW, CENTRE) if (given := given_in(spec, keys)) is not None]


def _entries(value: Any) -> dict[str | int, Any]:
    """Return the frequencies of a list or a range, by index or key. A single value has the key ""."""
    if isinstance(value, dict):
        return {key: value[key] for key in ("start", "stop", "step") if key in value}
    return dict(enumerate(value)) if isinstance(value, list) else {"": value}


def _with_unit(entry: Any) -> re.Match[str] | None:
    return _IN_HERTZ.fullmatch(entry) if isinstance(entry, str) and len(entry) < 100 else None


def _refusal(place: str | int, cause: str) -> ValueError:
    return ValueError(cause) if place == "" else WrongField(place, cause)


def _hertz_and_unit(place: str | int, found: re.Match[str]) -> tuple[float, str]:
    """Read a unit in any letter case, except that mHz is refused: it differs from MHz by a factor of 10⁹."""
    text, typed = found[0].strip(), unicodedata.normalize("NFKC", found["unit"])
    if typed.startswith("m"):
        raise _refusal(place, f"{text!r} would be millihertz; write MHz for megahertz, or else a number of Hz")
    if not (unit := next((known for known in HERTZ_POWERS if known.lower() == typed.lower()), None)):
        raise _refusal(place, f"{text!r} has an unknown unit; use one of {', '.join(HERTZ_POWERS)}")
    try:
        number = str(printed_number(found["number"]))
    except ValueError as error:
        raise _refusal(place, str(error)) from None
    if not _DECIMAL.fullmatch(number):
        raise _refusal(place, f"must be one number and its unit, as 8 kHz, not {text!r}")
    # In decimal arithmetic, so that 193.4 THz is exactly the float 193.4e12.
    return float(Decimal(number).scaleb(HERTZ_POWERS[unit])), unit


def _in_hertz(value: Any) -> Any:
    """Turn each value that has a unit into a number of hertz."""
    entries = _entries(value)
    read = {place: _hertz_and_unit(place, found) for place, entry in entries.items() if (found := _with_unit(entry))}
    if not read:
        return value
    entries |= {place: hertz for place, (hertz, _) in read.items()}
    # In [8, 9, 10 kHz] the unit is surely meant for all three, and in [500, 1 kHz] it surely is not.
    hertz, unit = max(read.values())
    multiple = 10.0 ** HERTZ_POWERS[unit]
    for place, bare in entries.items() if multiple > 1 else ():
        if place not in read and type(bare) in (int, float):
            most = hertz / multiple if place == "step" else hertz / math.sqrt(multiple)
            if 0 < bare < most:
                raise _refusal(place, f"{bare:g} has no unit, though others have; write {bare:g} {unit} or {bare:g} Hz")
    if isinstance(value, dict):
        return value | entries
    return list(entries.values()) if isinstance(value, list) else entries[""]


def _without_unit(keys: Keys) -> BeforeValidator:
    """For the keys of the other measures, whose values take no unit."""

    def check(value: Any) -> Any:
        if found := next(filter(None, map(_with_unit, _entries(value).values())), None):
            raise ValueError(f"{found[0].strip()!r} is in hertz, so give it as {keys['hz']}")
        for entry in _entries(value).values():
            if isinstance(entry, str) and _IN_LENGTH.fullmatch(entry[:100]):
                raise ValueError(f"{entry!r} is a length; give {keys['wavelength']} as plain numbers, in length_unit")
        return value

    return BeforeValidator(check)


InHertz = BeforeValidator(_in_hertz)
_Frequencies = Annotated[PositiveSweep, _without_unit(FREQUENCIES)]
_Window = Annotated[Pair, _without_unit(WINDOW)]
_Centre = Annotated[Positive, _without_unit(CENTRE)]


class FrequencyKeys(Spec):
    """For a kind that solves at given frequencies. Each key takes a number, a list or a range."""

    frequencies: _Frequencies | None = None
    """Ω in radians per length."""
    frequencies_hz: Annotated[PositiveSweep, InHertz] | None = None
    """In place of `frequencies`, where the wave speed is known. A value may have its unit, as `8 kHz`."""
    wavelengths: _Frequencies | None = None
    """In place of `frequencies`, for light: in vacuum, in `length_unit`."""
    a_over_lambda: _Frequencies | None = None
    """In place of `frequencies`, for light: the lattice constant over the vacuum wavelength."""

    @model_validator(mode="after")
    def _has_frequencies_in_one_measure(self) -> Self:
        self.given_frequencies()
        return self

    def given_frequencies(self) -> GivenFrequencies | None:
        return given_in(self, FREQUENCIES)


class WindowKeys(Spec):
    """For a kind that searches a range of frequencies."""

    window: _Window | None = None
    """[low, high] in Ω."""
    window_hz: Annotated[Pair, InHertz] | None = None
    """In place of `window`, where the wave speed is known. A value may have its unit, as `8 kHz`."""
    window_wavelength: _Window | None = None
    """In place of `window`, for light: two vacuum wavelengths in `length_unit`, in either order."""
    window_a_over_lambda: _Window | None = None
    """In place of `window`, for light: the lattice constant over the vacuum wavelength."""

    @model_validator(mode="after")
    def _has_a_window_in_one_measure(self) -> Self:
        if (given := self.given_window()) is not None:
            first, second = given.values
            if given.measure == "wavelength":
                if min(first, second) <= 0 or first == second:
                    raise WrongField(given.key, "must be two different wavelengths, both positive")
            elif not 0 <= first < second:
                measure = {"omega": "Ω", "hz": "hertz", "a_over_lambda": "a/λ₀"}[given.measure]
                raise WrongField(given.key, f"must be [low, high] in {measure}, with 0 ≤ low < high")
        return self

    def given_window(self) -> GivenFrequencies | None:
        return given_in(self, WINDOW)

    def window_in(self, cell: Cell) -> tuple[float, float] | None:
        """(low, high) in Ω for this cell, if a window is given."""
        return None if (given := self.given_window()) is None else given.ends(cell)


class CentreKeys(Spec):
    """For a kind that aims at one frequency."""

    centre: _Centre | None = None
    """The Ω at which the centre of the gap, or of the single-mode range, must lie."""
    centre_hz: Annotated[Positive, InHertz] | None = None
    """In place of `centre`, where the wave speed is known. It may have its unit, as `8 kHz`."""
    centre_wavelength: _Centre | None = None
    """In place of `centre`, for light: the vacuum wavelength of the middle frequency, in `length_unit`."""
    centre_a_over_lambda: _Centre | None = None
    """In place of `centre`, for light: the lattice constant over that wavelength."""

    @model_validator(mode="after")
    def _has_a_centre_in_one_measure(self) -> Self:
        given_in(self, CENTRE)
        return self

    def centre_in(self, cell: Cell) -> float | None:
        """Ω for this cell, if a centre is given."""
        return None if (given := given_in(self, CENTRE)) is None else given.ends(cell)[0]
