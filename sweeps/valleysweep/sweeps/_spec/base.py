"""The keys that every kind of job has."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from valleysweep.solver._model import DEFAULT_TOLERANCE, Model

from .crystal import Crystal, Crystals
from .fields import Positive, Section, Whole, WrongField, lowered


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _printable(name: str) -> str:
    """One line of text, so that a name cannot forge a line of a log or steer a terminal."""
    if not all(letter.isprintable() for letter in " ".join(name.split())):
        raise ValueError("must not hold control characters")
    return " ".join(name.split())


class Spec(Section):
    """What to compute, and for which crystals."""

    default_mask: ClassVar[str | None] = None

    kind: str
    name: Annotated[str, Field(max_length=200), BeforeValidator(_as_text), AfterValidator(_printable)] = ""
    """A label for tables and figures."""
    crystal: Crystals
    model: Annotated[Literal["multipole", "point"], BeforeValidator(lowered)] = "multipole"
    tolerance: Positive = DEFAULT_TOLERANCE
    """The relative error of Ω, which picks the multipole order."""
    order: Whole | None = None
    """Pins the multipole order."""
    wave_speed: Positive | None = None
    """In length units a second. With it, tables and figures give hertz too."""

    @model_validator(mode="after")
    def _complete_common_keys(self) -> Self:
        for field, crystal in self.crystals.items():
            if crystal.mask is None:
                if self.default_mask is None:
                    raise WrongField(f"{field}.mask", f"is required in a {self.kind} job")
                crystal.mask = self.default_mask
        self.solver_model()
        return self

    @property
    def crystals(self) -> dict[str, Crystal]:
        """Each block of `crystal`, under the name by which errors call it."""
        if isinstance(self.crystal, list):
            return {f"crystal[{index}]": crystal for index, crystal in enumerate(self.crystal)}
        return {"crystal": self.crystal}

    def solver_model(self) -> Model:
        return Model(self.model, self.tolerance, self.order)

    def solver_options(self) -> dict[str, Any]:
        """The keywords that the solver's functions share."""
        return {"model": self.model, "tolerance": self.tolerance, "order": self.order}

    def as_data(self) -> dict[str, Any]:
        """The spec as plain data, with its defaults filled in."""
        return self.model_dump(mode="json", exclude_none=True)
