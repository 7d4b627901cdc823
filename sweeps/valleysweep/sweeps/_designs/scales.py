"""What turns a design's Ω into hertz, a/λ₀ and a vacuum wavelength. Each may differ from design to design."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from valleysweep.solver import Materials

from .._errors import refusal
from .._spec.frequencies import GivenFrequencies
from .._types import Floats, Integers
from .block import Block
from .designs import Designs
from .quantities import HOST

_SPEED_CONSTANTS = [f"{HOST}_{key}" for key in ("sound_speed", "permittivity", "permeability", "index")]
# A `wave_speed` that is this close to the host's is the same one, rounded: 3e8 will do for light.
_SAME_SPEED = 1e-3
_COORDINATES = {
    "omega": "frequency",
    "hz": "frequency_hz",
    "wavelength": "wavelength",
    "a_over_lambda": "a_over_lambda",
}


class Scales:
    def __init__(self, designs: Designs) -> None:
        self._designs, self._spec = designs, designs.spec

    def check_one_speed(self) -> None:
        if self._spec.wave and (given := self._spec.wave_speed):
            speeds = self._speeds(np.array([block.start for block in self._designs.blocks]))
            if self.host_varies or not np.allclose(speeds, given, rtol=_SAME_SPEED, atol=0):
                own = "differs by design" if self.host_varies else f"is {speeds[0]:.6g} m/s"
                raise refusal("wave_speed", f"is the host's, which {own}; leave it out, and give host and length_unit")

    @property
    def host_varies(self) -> bool:
        """Whether the host's wave speed differs between designs."""
        spaces = [block.space for block in self._designs.blocks]
        fixed = {tuple(space.constants.get(name) for name in _SPEED_CONSTANTS) for space in spaces}
        return len(fixed) > 1 or any(name in space.sources for space in spaces for name in _SPEED_CONSTANTS)

    @property
    def lattice_constant_varies(self) -> bool:
        constants = [lattice.constant for lattice in self._designs.lattices]
        return self._designs.lattice_varies or not np.allclose(constants, constants[0], rtol=1e-12, atol=0)

    def frequency_coordinates(self, given: GivenFrequencies) -> dict[str, Floats]:
        """The frequencies in the measure that the spec gives, and also as Ω and in hertz if all designs share those."""
        # Hertz and λ₀ convert to each other directly, to Ω by the host, and to a/λ₀ by the lattice constant.
        by_lattice = given.measure == "a_over_lambda" and self.lattice_constant_varies
        cell, coordinates = self._designs.typical_cells[0], {}
        if not (by_lattice or self.host_varies):
            coordinates["frequency"] = given.omegas(cell)
        if self._spec.has_hertz and not (by_lattice or (given.measure == "omega" and self.host_varies)):
            coordinates["frequency_hz"] = as_typed(given.expressed(given.omegas(cell), cell, "hz"))
        return coordinates | {_COORDINATES[given.measure]: given.values}

    def hertz(self, designs: Integers) -> Floats:
        """f/Ω = c/2π, for each design; NaN where hertz are not known."""
        if not self._spec.has_hertz:
            return np.full(len(designs), np.nan)
        return self._speeds(designs) / self._spec.metres / (2 * math.pi)

    def waves(self, designs: Integers) -> Floats:
        """1/λ₀Ω = 1/2πn, with n the host's index; NaN unless the wave is light."""
        if not self._spec.is_light:
            return np.full(len(designs), np.nan)
        return self._speeds(designs) / self._usual_speed / (2 * math.pi)

    def lattice_constants(self, designs: Integers) -> Floats:
        """a, the length of the shortest lattice vector."""
        constants = np.empty(len(designs))
        for block, rows, values in self._designs.by_block(designs):
            constants[rows] = _lattice_constant(block, values)
        return constants

    @property
    def _usual_speed(self) -> float:
        """In air or vacuum, or that which the spec gives."""
        return Materials(wave=self._spec.wave).wave_speed or self._spec.wave_speed or math.nan

    def _speeds(self, designs: Integers) -> Floats:
        speeds = np.full(len(designs), self._usual_speed)
        for _, rows, values in self._designs.by_block(designs) if self._spec.host else ():
            speed, permittivity, permeability, index = map(values.get, _SPEED_CONSTANTS)
            if speed is None:
                with np.errstate(all="ignore"):  # An invalid design's host may have any numbers.
                    if index is None:
                        index = np.sqrt(
                            np.multiply(np.asarray(permittivity), 1 if permeability is None else permeability)
                        )
                    speed = np.divide(self._usual_speed, index)
            speeds[rows] = speed
        return np.where(np.isfinite(speeds) & (speeds > 0), speeds, np.nan)


def as_typed(values: Floats) -> Floats:
    """Rounded, so that a frequency that has been converted to Ω and back is the number that was typed."""
    return np.reshape([float(f"{value:.14g}") for value in np.ravel(values)], np.shape(values))


def _lattice_constant(block: Block, values: Mapping[str, Any]) -> Any:
    if block.crystal.family != "custom":
        return values["lattice_constant"]
    # Lagrange's reduction: take whole multiples of the shorter vector off the longer, until that gains nothing.
    short, long = (block.recipe.lattice_vectors(values) @ [1, 1j]).T
    with np.errstate(all="ignore"):
        while True:
            long = long - np.round((long / short).real) * short
            if not (swap := np.abs(long) < np.abs(short) * (1 - 1e-9)).any():
                return np.abs(short)
            short, long = np.where(swap, long, short), np.where(swap, short, long)
