"""Warns of frequencies that are far from a crystal's first bands, and suggests the unit that was probably meant.

Nearness is judged by the lattice constant over the wavelength in the crystal. The first Bragg gap lies near 0.5.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valleysweep.solver import Cell, Dielectric, InputError

from .._errors import Problem
from .._spec.base import METRES
from .._spec.frequencies import HERTZ_POWERS, GivenFrequencies, Measure, why_unknown
from .._spec.shapes import shapes_of
from .designs import Designs
from .unit_warnings import corner_rows

_BRAGG = 0.5
# Another unit is suggested if it lies in this range, which spans the first several bands.
_LIKELY = 0.15, 3.0
# Outside this range there is a warning if another unit would fit. Below the last number there always is one.
_UNDOUBTED, _FAR_TOO_LOW = (0.02, 5.0), 1e-4
# In µm, the bands O to U of optical fibres. An Ω in radians per µm seldom falls there by chance.
_TELECOM = 1.26, 1.675
_MOST_READINGS = 2


def frequency_warning(given: GivenFrequencies, designs: Designs) -> Problem | None:
    """A warning, unless the frequencies suit some design at an end of the sweeps."""
    cells = _cells(designs)
    highest = replace(given, written=float(given.values.min() if given.measure == "wavelength" else given.values.max()))
    if not all(_is_doubtful(given, cell) for cell in cells):
        return None
    readings = sorted(_readings(given, highest, cells))[:_MOST_READINGS]
    if not readings and max(_reduced(highest, cell) for cell in cells) > _FAR_TOO_LOW:
        return None
    cell, value = cells[0], highest.values[0]
    with np.errstate(all="ignore"):
        length = float(np.divide(2 * math.pi, highest.omegas(cell)[0]))
    size = f"{length / cell.lattice.constant:.3g} lattice constants"
    size = f"{_in_metres(length * given.spec.metres)}, or {size}" if given.spec.length_unit else size
    said = f"{value:g} is read as {_meaning(given)}, so the wavelength in the host is {size}"
    return Problem(given.key, "; ".join([said, *(advice for _, advice in readings)]))


def _cells(designs: Designs) -> list[Cell]:
    cells = designs.typical_cells[:1]
    for place, rows in corner_rows(designs).items():
        block = designs.blocks[place]
        for row in rows:
            with contextlib.suppress(InputError):
                cells.append(block.recipe.unchecked_cell(row, block.masks[0]))
    return cells


def _is_doubtful(given: GivenFrequencies, cell: Cell) -> bool:
    spec, (low, high) = given.spec, (omega * _scale(cell) for omega in given.ends(cell))
    if spec.is_light and given.measure == "omega":
        # Tables for light give a/λ₀, which as Ω is only some times too low. So the test is stricter.
        in_telecom = spec.length_unit == "um" and _TELECOM[0] <= given.values.min() <= given.values.max() <= _TELECOM[1]
        if in_telecom or high < _LIKELY[0]:
            return True
    return high < _UNDOUBTED[0] or low > _UNDOUBTED[1]


def _scale(cell: Cell) -> float:
    """a/λ over Ω. For light, λ is that in a medium with the cell's mean permittivity."""
    mean, host = 1.0, cell.materials.host
    substances = dict(cell.materials.substances)
    for shape, letter in zip(shapes_of(cell), cell.mask, strict=True):
        if isinstance(own := substances.get(letter), Dielectric) and isinstance(host, Dielectric):
            contrast = abs(own.permittivity * own.permeability / (host.permittivity * host.permeability))
            mean += (contrast - 1) * shape.area / cell.lattice.area
    return math.sqrt(mean) * cell.lattice.constant / (2 * math.pi)


def _reduced(one: GivenFrequencies, cell: Cell) -> float:
    return float(one.omegas(cell)[0]) * _scale(cell)


def _in_metres(length: float) -> str:
    units = {"km": 1e3, "m": 1.0, "mm": 1e-3, "µm": 1e-6}
    unit, metres = next((each for each in units.items() if length >= each[1]), ("nm", 1e-9))
    return f"{length / metres:,.4g} {unit}"


def _meaning(given: GivenFrequencies) -> str:
    unit = given.spec.length_symbol
    meanings = {"omega": f"Ω in radians per {unit or 'length'}", "hz": "hertz", "wavelength": f"a wavelength in {unit}"}
    return meanings.get(given.measure, "a/λ₀")


def _readings(given: GivenFrequencies, highest: GivenFrequencies, cells: list[Cell]) -> Iterator[tuple[float, str]]:
    """For each unit that may have been meant: the distance from the Bragg gap, and the advice."""
    spec, value = given.spec, float(highest.values[0])
    others: list[tuple[Measure, float, str, str]] = [("a_over_lambda", value, "a/λ₀", f"{value:g}")]
    others += [("hz", value * 10.0**power, unit, f"{value:g} {unit}") for unit, power in HERTZ_POWERS.items()]
    for unit, metres in METRES.items():
        wavelength = value * metres / spec.metres
        if given.measure in ("omega", "wavelength") or unit == spec.length_unit:
            others.append(("wavelength", wavelength, f"a wavelength in {unit.replace('u', 'µ')}", f"{wavelength:g}"))
    if given.measure == "omega" and not spec.is_light:
        omega = 2 * math.pi * value / cells[0].lattice.constant
        others.append(("omega", omega, "a/λ, which lacks the factor 2π,", f"{omega:.6g}"))
    for measure, number, meant, written in others:
        is_as_given = measure == given.measure and math.isclose(number, value)
        if not (is_as_given or why_unknown(spec, measure)):
            reading = replace(given, measure=measure, written=number)
            if likely := [own for cell in cells if _LIKELY[0] <= (own := _reduced(reading, cell)) <= _LIKELY[1]]:
                distance = min(abs(math.log(own / _BRAGG)) for own in likely)
                yield distance, f"if {meant} is meant, write {reading.key}: {written}"
