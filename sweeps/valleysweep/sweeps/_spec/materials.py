"""The sections of a spec that say what inclusions and their host are made of."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from valleysweep.solver import Dielectric, Fluid, InputError, Materials, Robin

from .fields import Section, WrongField, as_parts, is_complex, with_article
from .values import Free, Span, Term, Value, form_of_value, formulas_in, terms_of

Wave = Literal["sound", "tm", "te"]
Substance = Fluid | Dielectric | Robin

_SORTS = (("density", "sound_speed"), ("permittivity", "permeability"), ("index",), ("robin",))
_WAYS = "give density and sound_speed; or permittivity, and permeability if it is not 1; or index; or robin"


class ComplexTerm(Section):
    """A complex number. A part that is left out is 0."""

    real: Term = 0.0
    imag: Term = 0.0


class ComplexValue(Section):
    """A complex number, of which each part may be swept. A part that is left out is 0."""

    real: Value = 0.0
    imag: Value = 0.0


def _form(value: Any) -> str:
    return "<parts>" if is_complex(value) or isinstance(value, ComplexTerm | ComplexValue) else form_of_value(value)


_Entry = Annotated[
    Annotated[Term, Tag("<one>")] | Annotated[ComplexTerm, Tag("<parts>")],
    Discriminator(lambda value: "<parts>" if _form(value) == "<parts>" else "<one>"),
    BeforeValidator(as_parts),
]
Constant = Annotated[
    Annotated[Term, Tag("<one>")]
    | Annotated[list[_Entry], Field(min_length=1, fail_fast=True), Tag("<list>")]
    | Annotated[Span, Tag("<keys>")]
    | Annotated[Free, Tag("<free>")]
    | Annotated[ComplexValue, Tag("<parts>")],
    Discriminator(_form),
    BeforeValidator(as_parts),
]


def parts_of(constant: Constant) -> tuple[Value, Value | None]:
    """The real part, and the imaginary part unless it is 0. A list gives two lists of one length."""
    real: Value
    imag: Value
    if isinstance(constant, ComplexValue):
        real, imag = constant.real, constant.imag
    elif isinstance(constant, list):
        real = [entry.real if isinstance(entry, ComplexTerm) else entry for entry in constant]
        imag = [entry.imag if isinstance(entry, ComplexTerm) else 0.0 for entry in constant]
        return real, imag if any(imag) else None
    else:
        return constant, None
    return real, None if imag == 0 else imag


def substance_of(constants: Mapping[str, complex]) -> Substance:
    if "robin" in constants:
        return Robin(constants["robin"])
    if "index" in constants:
        return Dielectric.of_index(constants["index"])
    return Fluid(**constants) if "density" in constants else Dielectric(**constants)


class MaterialKeys(Section):
    """A fluid, a dielectric, or a Robin surface. Each constant may be swept, and a lossy one is {real, imag}."""

    density: Constant | None = None
    """The density of a fluid, in kg/m³."""
    sound_speed: Constant | None = None
    """The speed of sound in a fluid, in m/s."""
    permittivity: Constant | None = None
    """The relative permittivity of a dielectric."""
    permeability: Constant | None = None
    index: Constant | None = None
    """The refractive index, instead of `permittivity` and `permeability`."""
    robin: Constant | None = None
    """β in ∂φ/∂r = βφ, per length, with r pointing out of the inclusion."""

    @classmethod
    def unknown(cls, key: str) -> str:
        usual = {"epsilon": "permittivity", "eps": "permittivity", "mu": "permeability", "n": "index", "rho": "density"}
        return f"unknown key; did you mean {usual[key]!r}?" if key in usual else super().unknown(key)

    @model_validator(mode="after")
    def _is_one_substance(self) -> Self:
        given = list(self.constants)
        sort = next((sort for sort in _SORTS if set(sort) & set(given)), None)
        if sort is None:
            raise ValueError(f"is empty; {_WAYS}")
        for key in given:
            if key not in sort:
                raise WrongField(key, f"cannot be combined with {given[0]}; {_WAYS}")
        for key in sort:
            if key not in given and key != "permeability":
                raise WrongField(key, f"is required beside {given[0]}")
        self._check_numbers()
        return self

    def _check_numbers(self) -> None:
        """Check each literal value, with the other constant at its first value.

        Formulas are checked for each design later.
        """
        written = {key: _written(constant) for key, constant in self.constants.items()}
        if all(written.values()):
            first = {key: numbers[0] for key, numbers in written.items()}
            for key, numbers in written.items():
                for number in numbers:
                    substance_of(first | {key: number})

    @property
    def constants(self) -> dict[str, Constant]:
        return {key: constant for key, constant in self if constant is not None}

    @property
    def lossy_key(self) -> str | None:
        return next((key for key, constant in self.constants.items() if parts_of(constant)[1] is not None), None)

    @property
    def stand_in(self) -> Substance:
        """A material of the same type with unit constants, for checking that the type suits the wave."""
        return substance_of(dict.fromkeys(self.constants, 1.0))


class Host(MaterialKeys):
    """The background medium: a lossless fluid or dielectric. Each constant may be swept."""

    def _check_numbers(self) -> None:
        """Check for loss first, so that an imaginary part of either sign gets the same message."""
        if key := self.lossy_key:
            raise WrongField(
                key, "must be real: the host is lossless. Only inclusions may have loss, in a finite array"
            )
        super()._check_numbers()


def _written(constant: Constant) -> list[complex]:
    """A list's entries or a range's ends; none if there is a formula."""
    parts = [0.0 if part is None else part for part in parts_of(constant)]
    if any(map(formulas_in, parts)):
        return []
    real, imag = ([float(term) for key, term in terms_of(part) if key != "step"] for part in parts)
    paired = isinstance(constant, list) and len(real) == len(imag)
    ends = itertools.product((min(real), max(real)), (min(imag), max(imag)))
    return [complex(*pair) for pair in (zip(real, imag, strict=True) if paired else ends)]


def _by_capital(materials: dict[str, MaterialKeys]) -> dict[str, MaterialKeys]:
    try:
        Materials({letter: Robin(0) for letter in materials})
    except InputError as error:
        _, _, letter = error.field.partition(".")
        raise (WrongField(letter.upper(), error.cause) if letter else ValueError(error.cause)) from None
    return {letter.upper(): material for letter, material in materials.items()}


def _in_capitals(materials: Any) -> Any:
    """Capitalise the letters, so that errors name them as masks do."""
    if not isinstance(materials, dict):
        return materials
    if materials.keys() & MaterialKeys.model_fields.keys():
        raise ValueError("gives each material under its letter, as {A: {permittivity: 12}}")
    capitals = {key.upper() if len(key) == 1 else key: material for key, material in materials.items()}
    return capitals if len(capitals) == len(materials) else materials


Lettered = Annotated[
    dict[str, MaterialKeys], Field(max_length=26), BeforeValidator(_in_capitals), AfterValidator(_by_capital)
]


def check_materials(field: str, materials: Mapping[str, MaterialKeys], wave: Wave | None, loss_refused_in: str) -> None:
    """`loss_refused_in` is the kind of job, if it takes no loss."""
    try:
        Materials({letter: material.stand_in for letter, material in materials.items()}, wave=wave)
    except InputError as error:
        raise WrongField(f"{field}.{error.field}", error.cause) from None
    for letter, material in materials.items():
        if loss_refused_in and (key := material.lossy_key):
            why = f"a lossy crystal has no real bands, so give {with_article(loss_refused_in)} job the real part alone"
            raise WrongField(
                f"{field}.materials.{letter}.{key}", f"has loss, which only scatter and resonances take: {why}"
            )


def check_host(host: MaterialKeys, wave: Wave | None) -> None:
    stand_in: Any = host.stand_in
    Materials(wave=wave, host=stand_in)
