"""Materials given by their physical constants. Complex constants mean loss, with the time factor e^{−iΩt}."""

import cmath
import numbers
from dataclasses import dataclass

from .._errors import InputError

# A constant or ratio beyond this is taken to be a mistake. Steel in air has a contrast of only 2e6.
GREATEST_CONTRAST = 1e15


@dataclass(frozen=True)
class Fluid:
    """A material for sound, which carries no shear waves.

    Parameters
    ----------
    density
        In kg/m³. A positive imaginary part means loss.
    sound_speed
        In m/s. A negative imaginary part of the bulk modulus, `density`·`sound_speed`², means loss.

    Raises
    ------
    InputError
        If the constants mean gain, or if either of them or the bulk modulus has no positive real part.
    """

    density: complex
    sound_speed: complex

    def __post_init__(self) -> None:
        _settle(self, "density", "sound_speed")
        if self.density.imag < 0:
            raise InputError("density", f"{_GAIN} a positive imaginary part")
        if self.modulus.imag > _ROUNDING * abs(self.modulus):
            raise InputError("sound_speed", f"{_GAIN} a negative imaginary part of density · sound_speed²")
        if self.modulus.real <= 0:
            raise InputError("sound_speed", f"gives a negative bulk modulus, density · sound_speed²; {_NO_PLASMONS}")

    @property
    def modulus(self) -> complex:
        """The bulk modulus ρc², in pascals."""
        return self.density * self.sound_speed**2


@dataclass(frozen=True)
class Dielectric:
    """A material for light.

    Parameters
    ----------
    permittivity
        Relative to vacuum. A positive imaginary part means loss.
    permeability
        Relative to vacuum, and by default 1. A positive imaginary part means loss.

    Raises
    ------
    InputError
        If a constant means gain, or has no positive real part.
    """

    permittivity: complex
    permeability: complex = 1.0

    def __post_init__(self) -> None:
        _settle(self, "permittivity", "permeability")
        for name, value in vars(self).items():
            if value.imag < 0:
                raise InputError(name, f"{_GAIN} a positive imaginary part")

    @classmethod
    def of_index(cls, index: complex) -> "Dielectric":
        """Return the dielectric with permeability 1 and the refractive `index` n + ik, where 0 ≤ k < n."""
        value = _constant("index", index)
        if value.imag < 0:
            raise InputError("index", f"{_GAIN} a positive imaginary part")
        if value.real <= value.imag:
            raise InputError("index", f"gives a negative permittivity; {_NO_PLASMONS}")
        return cls(value**2)


@dataclass(frozen=True)
class Robin:
    """An impedance surface, on which ∂φ/∂r = βφ with r pointing out of the inclusion.

    Parameters
    ----------
    beta
        β, per length. A negative imaginary part means loss.

    Raises
    ------
    InputError
        If the imaginary part is positive, which means gain.
    """

    beta: complex

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", _number("robin", self.beta))
        if self.beta.imag > 0:
            raise InputError("robin", f"{_GAIN} a negative imaginary part")


Substance = Fluid | Dielectric | Robin

_GAIN = "means gain, which is not offered: with the time factor e^{−iΩt}, loss is"
_NO_PLASMONS = "its surface waves are not offered. For a good metal use D with wave tm, or N with wave te"
# A real modulus that is worked out from constants of nine digits has an imaginary part of about this share.
_ROUNDING = 1e-8


def _settle(substance: object, *names: str) -> None:
    for name in names:
        object.__setattr__(substance, name, _constant(name, getattr(substance, name)))


def _number(field: str, value: object) -> complex:
    """Return a float, or a complex number if the value has an imaginary part."""
    if isinstance(value, bool) or not isinstance(value, numbers.Complex) or not cmath.isfinite(value):
        raise InputError(field, f"must be a finite number, not {value!r}")
    number = complex(value)
    return number if number.imag else number.real


def _constant(field: str, value: object) -> complex:
    number = _number(field, value)
    if number.real <= 0:
        why = f"; {_NO_PLASMONS}" if field == "permittivity" and number.real else ""
        raise InputError(field, f"must be positive, and {number:g} is {'negative' if number.real else 'not'}{why}")
    if not 1 / GREATEST_CONTRAST < abs(number) < GREATEST_CONTRAST:
        raise InputError(field, f"must lie between {1 / GREATEST_CONTRAST:g} and {GREATEST_CONTRAST:g}")
    return number
