"""The keys that every kind of job has."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from valleysweep.solver import Cell
from valleysweep.solver._inner import Costs, Model, checked_cutoff

from .crystal import BUILT_IN, Crystal, Crystals
from .fields import Positive, Section, Whole, WrongField, lowered, with_article
from .materials import Host, MaterialKeys, Wave, check_host, check_materials
from .shapes import ShapeKeys

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}


def _as_unit(unit: Any) -> Any:
    return "um" if (name := lowered(unit)) in ("μm", "micron", "microns") else name


LengthUnit = Annotated[Literal["m", "cm", "mm", "um", "nm"], BeforeValidator(_as_unit)]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _printable(name: str) -> str:
    """Allow one line of printable text, so that a name cannot corrupt a log or a terminal.

    Some scripts need the two zero-width joiners.
    """
    if not all(letter.isprintable() or letter in "\u200c\u200d" for letter in " ".join(name.split())):
        raise ValueError("must not hold control characters")
    return " ".join(name.split())


Name = Annotated[str, Field(max_length=200), BeforeValidator(_as_text), AfterValidator(_printable)]


class Spec(Section):
    """What to compute, and for which crystals."""

    default_mask: ClassVar[str | None] = None
    takes_plane_waves: ClassVar[bool] = False
    takes_loss: ClassVar[bool] = False
    chooses_free: ClassVar[bool] = False
    """Whether the job optimises the free values of each design. Otherwise they are sampled."""

    kind: str
    name: Name = ""
    """A label for tables and figures."""
    crystal: Crystals
    model: Annotated[Literal["multipole", "point", "plane_wave"], BeforeValidator(lowered)] = "multipole"
    tolerance: Positive = Model.tolerance
    """The target relative error of Ω, from which the multipole order is chosen."""
    order: Whole | None = None
    """A fixed multipole order, instead of one chosen from `tolerance`."""
    cutoff: Positive | None = None
    """The greatest |G| of the `plane_wave` model, in radians per length. The default is 40/√(cell area)."""
    wave_speed: Positive | None = None
    """The host's wave speed, in length units per second, or in m/s if `length_unit` is given. It allows hertz."""
    length_unit: LengthUnit | None = None
    """The unit of every length in the spec. Ω and κ are in radians per this unit."""
    wave: Annotated[Wave, BeforeValidator(lowered)] | None = None
    """The type of wave: `sound`, or light with E (`tm`) or H (`te`) along the rods."""
    host: Host | None = None
    """The background medium, which sets the wave speed. The default is air for sound, and vacuum for light."""

    @model_validator(mode="after")
    def _complete_common_keys(self) -> Self:
        for field, crystal in self.crystals.items():
            if crystal.mask is None:
                if self.default_mask is None:
                    raise WrongField(f"{field}.mask", f"is required in {with_article(self.kind)} job")
                crystal.take_default_mask(self.default_mask)
            self.check_materials(field, crystal.materials or {})
            self.check_model_serves(crystal.letters_used)
            self.check_model_takes(crystal.shape_keys.values())
        if self.host:
            check_host(self.host, self.wave)
        if self.model == "plane_wave" and not self.takes_plane_waves:
            Model(cast(Any, self.model))  # The solver refuses it, and says why.
        checked_cutoff(self.model, self.order, self.cutoff)
        self.solver_model()
        return self

    def check_materials(self, field: str, materials: Mapping[str, MaterialKeys]) -> None:
        if materials:
            check_materials(field, materials, self.wave, "" if self.takes_loss else self.kind)

    def check_model_serves(self, letters: Iterable[str]) -> None:
        if self.model != "multipole" and (others := set(letters) - set(BUILT_IN)):
            raise WrongField("model", f"{self.model} supports D, N and V only; use multipole for {min(others)}")

    def check_model_takes(self, shapes: Iterable[ShapeKeys]) -> None:
        if self.model != "multipole" and (others := {str(shape.type) for shape in shapes} - {"circle"}):
            raise WrongField("model", f"{self.model} supports circles only; use multipole for the shape {min(others)}")

    @property
    def is_light(self) -> bool:
        return self.wave in ("tm", "te")

    @property
    def metres(self) -> float:
        """The number of metres in the spec's unit of length. It is 1 if there is no `length_unit`."""
        return METRES[self.length_unit or "m"]

    @property
    def length_symbol(self) -> str:
        return (self.length_unit or "").replace("u", "µ")

    @property
    def has_hertz(self) -> bool:
        """Whether frequencies can be given in hertz. For light this needs a `length_unit`."""
        return bool(self.wave_speed or self.wave == "sound" or (self.wave and self.length_unit))

    @property
    def crystals(self) -> dict[str, Crystal]:
        """Each block of `crystal`, under the name by which errors call it."""
        if isinstance(self.crystal, list):
            return {f"crystal[{index}]": crystal for index, crystal in enumerate(self.crystal)}
        return {"crystal": self.crystal}

    def solver_model(self) -> Model:
        """Return the solver's model. The plane-wave model tends to the point model as its cutoff grows."""
        return Model("point" if self.model == "plane_wave" else self.model, self.tolerance, self.order)

    def costs(self, cell: Cell) -> Costs:
        return Costs(cell, self.solver_model(), self.model == "plane_wave", self.cutoff)

    def solver_options(self) -> dict[str, Any]:
        """The keywords that the solver's functions share."""
        own = {"cutoff": self.cutoff} if self.cutoff else {}
        return {**self.solver_model().keywords, "model": self.model, **own}

    def as_data(self) -> dict[str, Any]:
        """The spec as plain data, with its defaults filled in."""
        return self.model_dump(mode="json", exclude_none=True)
