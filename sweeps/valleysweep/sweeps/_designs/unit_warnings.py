"""Numbers that are valid, but seem to be in another unit than their key has, or to have been mangled in pasting."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from valleysweep.solver import InputError

from .._errors import Problem, field_name
from .._spec.base import Spec
from .._spec.fields import leaves
from .._spec.formulas import KEYS_WITH_FORMULAS, NAME, FormulaError, formula, is_pi
from .designs import Designs
from .space import Row

# A mistake in hundreds of blocks shows in the first ones too.
_BLOCKS_EXAMINED = 20
# An angle of this many radians is over a turn and a half, which nobody needs. A round one is in degrees.
_LEAST_DEGREES = 10
# For each constant of light: its value for vacuum in SI units, its unit there, and the most that a material has of it.
_VACUUM = {"permittivity": (8.8541878e-12, "F/m", 1e4), "permeability": (1.25663706e-6, "H/m", 1e3)}
# No gas carries sound faster than hydrogen, at 1,300 m/s, and no liquid or solid has 25 g/cm³ or carries it at 20 km/s.
_FASTEST_GAS, _DENSEST, _FASTEST_SOLID = 1400.0, 25.0, 20.0
# In kg/m³. What is denser than this is a liquid or a solid.
_CONDENSED = 500.0
# In m/s: the speeds of sound in common hosts, and a little more than that of light.
_USUAL_SOUND, _ABOVE_LIGHT = (300.0, 6500.0), 3.01e8

_DIGITS = r"[0-9]+\.?[0-9]*"
_FLATTENED_POWER = re.compile(rf"({_DIGITS}) ?[×·] ?10([-−–][0-9]{{1,2}}|[1-9][0-9]?)")
_RAISED_POINT = re.compile(r"[-−]?[0-9]+·[0-9]+")
_DASHED_RANGE = re.compile(rf"({_DIGITS}) ?[-–] ?({_DIGITS})")


def unit_warnings(designs: Designs) -> Iterator[Problem]:
    spec, rows = designs.spec, corner_rows(designs)
    data = spec.model_dump(mode="json", exclude_none=True, include=set(KEYS_WITH_FORMULAS))
    for path, text in leaves(data):
        if isinstance(text, str) and not {"mask", "letters", "family", "type"} & set(path):
            in_block = len(path) > 1 and path[0] == "crystal" and isinstance(path[1], int)
            own = rows.get(int(path[1]), []) if in_block else rows[0]
            in_degrees = any(str(key).endswith("_degrees") for key in path)
            if cause := _mangled(text) or _wrong_angle(text, own, in_degrees):
                yield Problem(field_name(path), cause)
    found = (problem for place, own in rows.items() for row in own for problem in _constants(designs, place, row))
    yield from {problem.field: problem for problem in found}.values()
    yield from _wave_speed(spec)


def corner_rows(designs: Designs) -> dict[int, list[Row]]:
    """By the place of a block: every quantity at the start of all its sweeps and bounds, and at their end."""
    rows: dict[int, list[Row]] = {}
    for place, block in enumerate(designs.blocks[:_BLOCKS_EXAMINED]):
        free, rows[place] = len(block.space.free), []
        for design, side in ((block.start, 0.0), (block.stop - 1, 1.0)):
            with contextlib.suppress(InputError):
                rows[place].append(block.row(design, np.full(free, side)))
    return rows


def _mangled(text: str) -> str:
    """A number pasted from a paper loses its superscripts, and may have signs that a formula reads differently."""
    if found := _FLATTENED_POWER.fullmatch(text):
        meant = f"if a power of ten is meant, write {found[1]}e{re.sub('[−–]', '-', found[2])}"
    elif _RAISED_POINT.fullmatch(text) and not text.endswith("·10"):
        meant = f"if the dot is a decimal point, write {text.replace('·', '.')}"
    elif (found := _DASHED_RANGE.fullmatch(text)) and float(found[1]) < float(found[2]):
        meant = f"if a range is meant, write {{start: {found[1]}, stop: {found[2]}, num: …}}"
    else:
        return ""
    return f"{text!r} is read as a formula, whose value is {formula(text).value({}):g}; {meant}"


def _wrong_angle(text: str, rows: list[Row], in_degrees: bool) -> str:
    try:
        parsed = formula(text)
    except FormulaError:  # It is a word, and not a formula.
        return ""
    for function, argument in parsed.angles:
        for row in () if _has_pi(argument) else rows:
            angle = _value(argument, row)
            if abs(angle) >= _LEAST_DEGREES and math.isclose(angle, round(angle, 2), rel_tol=1e-12):
                term = argument if re.fullmatch(r"[-\w.]+", argument) else f"({argument})"
                said = f"{function}({argument}) takes radians, and is given {angle:g}"
                return f"{said}; if degrees are meant, write {function}({term} * pi / 180)"
    if in_degrees and not parsed.angles and _has_pi(text) and not parsed.names:
        radians = parsed.value({})
        if math.isclose(degrees := math.degrees(radians), round(degrees, 2), rel_tol=1e-12) and degrees:
            return f"is in degrees, so {text!r} is {radians:.4g}°; if radians are meant, write {degrees:g}"
    return ""


def _has_pi(text: str) -> bool:
    return any(map(is_pi, NAME.findall(text)))


def _value(text: str, row: Mapping[str, Any]) -> float:
    parsed = formula(text)
    return float(parsed.values(row)) if parsed.names <= row.keys() else math.nan


def _constants(designs: Designs, place: int, row: Row) -> Iterator[Problem]:
    quantities = designs.blocks[place].space.quantities
    fields = {name: each.field for name, each in quantities.items() if each.role == "constant"}
    fluids = [name.removesuffix("_density") for name in fields if name.endswith("_density")]
    in_grams = [own for own in fluids if row[f"{own}_density"] < _DENSEST and row[f"{own}_sound_speed"] > _FASTEST_GAS]
    # Only ratios of densities matter, so g/cm³ will do if the host's is in it too.
    for owner in in_grams if "host" not in in_grams or len(in_grams) < len(fluids) else ():
        density = row[f"{owner}_density"]
        cause = f"is in kg/m³, so {density:g} is a gas's; if g/cm³ are meant, write {density * 1000:g}"
        yield Problem(fields[f"{owner}_density"], cause)
    for owner in fluids:
        if (speed := row[f"{owner}_sound_speed"]) < _FASTEST_SOLID and row[f"{owner}_density"] > _CONDENSED:
            cause = f"is in m/s, so {speed:g} is very slow; if km/s are meant, write {speed * 1000:g}"
            yield Problem(fields[f"{owner}_sound_speed"], cause)
    for name, field in fields.items():
        if known := _VACUUM.get(name.partition("_")[2]):
            vacuum, unit, most = known
            if 0.5 < (relative := row[name] / vacuum) < most:
                cause = f"is relative to vacuum, but {row[name]:g} looks like {unit}; if so, write {relative:.4g}"
                yield Problem(field, cause)


def _wave_speed(spec: Spec) -> Iterator[Problem]:
    """With a `length_unit` it is in metres a second, and without one in length units a second."""
    if (speed := spec.wave_speed) and spec.metres < 1:
        meant = speed * spec.metres
        if speed > _ABOVE_LIGHT or _USUAL_SOUND[0] <= meant <= _USUAL_SOUND[1]:
            cause = (
                f"is in m/s, whatever the length_unit; if {speed:g} {spec.length_symbol}/s is meant, write {meant:g}"
            )
            yield Problem("wave_speed", cause)
