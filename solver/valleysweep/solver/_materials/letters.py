"""The letters of a mask, and the material for which each stands."""

import math
import string
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from .._errors import InputError
from .impenetrable import Dirichlet, Impedance, Neumann
from .material import Material, Vacant
from .penetrable import Penetrable
from .substances import Dielectric, Fluid, Robin, Substance

Wave = Literal["sound", "tm", "te"]

DIRICHLET, NEUMANN, VACANT = "D", "N", "V"
BUILT_IN: dict[str, Material] = {DIRICHLET: Dirichlet(), NEUMANN: Neumann(), VACANT: Vacant()}

AIR, VACUUM, LIGHT_SPEED = Fluid(1.2, 343.0), Dielectric(1.0), 299_792_458.0


@dataclass(frozen=True, init=False)
class Materials:
    """The host of a crystal, and the materials for which further letters of a mask stand.

    D (Dirichlet), N (Neumann) and V (a vacant site) are always available. Each parameter is kept as an attribute.

    Parameters
    ----------
    substances
        A `Fluid`, `Dielectric` or `Robin` for each further letter. They are kept as sorted (letter, substance) pairs.
    wave
        "sound" for fluids; "tm" (E along the rods) or "te" (H along the rods) for dielectrics. `Robin` needs none.
    host
        The lossless medium around the inclusions, in which the wavenumber is Ω. The default is air or vacuum.

    Raises
    ------
    InputError
        If a substance does not suit the wave, or if D, N or V is redefined.

    Examples
    --------
    >>> from valleysweep.solver import Dielectric, Materials
    >>> Materials({"A": Dielectric(1)}, wave="te", host=Dielectric(12)).letters
    'A'
    """

    substances: tuple[tuple[str, Substance], ...]
    wave: Wave | None
    host: Fluid | Dielectric | None

    def __init__(
        self,
        substances: Mapping[str, Substance] | tuple[tuple[str, Substance], ...] = (),
        *,
        wave: Wave | None = None,
        host: Fluid | Dielectric | None = None,
    ) -> None:
        if wave not in (None, "sound", "tm", "te"):
            raise InputError("wave", f"must be 'sound', 'tm' or 'te', not {wave!r}")
        given = {_as_letter(letter): substance for letter, substance in dict(substances).items()}
        if len(given) < len(substances):
            raise InputError("materials", "gives a letter twice: a small letter is the same as its capital")
        for letter, substance in given.items():
            _check_suits(f"materials.{letter}", substance, wave)
        if host is not None:
            if isinstance(host, Robin):
                raise InputError("host", "cannot be robin, which is a surface")
            _check_suits("host", host, wave)
            if any(constant.imag for constant in vars(host).values()):
                raise InputError("host", "must be lossless: its constants are real")
        object.__setattr__(self, "substances", tuple(sorted(given.items())))
        object.__setattr__(self, "wave", wave)
        object.__setattr__(self, "host", host or (None if wave is None else AIR if wave == "sound" else VACUUM))

    @property
    def letters(self) -> str:
        """The letters of `substances`, in alphabetical order."""
        return "".join(letter for letter, _ in self.substances)

    @property
    def wave_speed(self) -> float | None:
        """The wave speed in the host in m/s, or None if no wave is given."""
        if isinstance(self.host, Dielectric):
            return LIGHT_SPEED / math.sqrt((self.host.permittivity * self.host.permeability).real)
        return None if self.host is None else self.host.sound_speed.real

    @cached_property
    def _by_letter(self) -> dict[str, Material]:
        return BUILT_IN | {letter: self._in_host(substance) for letter, substance in self.substances}

    def _in_host(self, own: Substance) -> Material:
        host = self.host
        if isinstance(own, Robin):
            return Impedance(own.beta) if own.beta else BUILT_IN[NEUMANN]
        if isinstance(own, Fluid):
            assert isinstance(host, Fluid)
            a, b = host.density / own.density, host.modulus / own.modulus
        else:
            assert isinstance(host, Dielectric)
            a, b = host.permeability / own.permeability, own.permittivity / host.permittivity
            if self.wave == "te":
                a, b = host.permittivity / own.permittivity, own.permeability / host.permeability
        return BUILT_IN[VACANT] if a == b == 1 else Penetrable(a, b)

    def _joined_by(self, other: "Materials") -> tuple["Materials", dict[int, str]]:
        """Merge two sets of materials. Also return new names for the other's letters that clash with these."""
        both, renamed = dict(self.substances), {}
        spare = (
            letter for letter in string.ascii_uppercase if letter not in {*BUILT_IN, *self.letters, *other.letters}
        )
        for letter, substance in other.substances:
            if both.setdefault(letter, substance) != substance:
                renamed[ord(letter)] = name = next(spare, "")
                if not name:
                    raise InputError("partner", "has too many materials: with the cell's, they outnumber the letters")
                both[name] = substance
        return Materials(both, wave=self.wave or other.wave, host=self.host or other.host), renamed


NO_MATERIALS = Materials()


def _as_letter(letter: object) -> str:
    if not isinstance(letter, str) or len(letter) != 1 or letter not in string.ascii_letters:
        raise InputError("materials", f"each is named by one letter from A to Z, not by {letter!r}")
    if letter.upper() in BUILT_IN:
        raise InputError(f"materials.{letter}", "D, N and V (a vacant site) cannot be redefined; choose another letter")
    return letter.upper()


def _check_suits(field: str, substance: object, wave: Wave | None) -> None:
    if not isinstance(substance, Substance):
        raise InputError(field, f"must be a Fluid, a Dielectric or a Robin, not {substance!r}")
    now = "no wave is given" if wave is None else f"wave is {wave}"
    if isinstance(substance, Fluid) and wave != "sound":
        raise InputError(field, f"has a density and a sound speed, which need wave sound; {now}")
    if isinstance(substance, Dielectric) and wave not in ("tm", "te"):
        raise InputError(field, f"is a dielectric, which needs wave tm (E along the rods) or te (H along them); {now}")
