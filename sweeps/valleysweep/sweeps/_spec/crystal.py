"""The `crystal` section of a spec: a family of cells, its masks and materials, and the values that are swept."""

import itertools
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from valleysweep.solver._inner import as_mask

from .families import PLACING, PLACING_LENGTHS, Family, placing_defaults, usual_cell
from .fields import EXPONENT, SEVERAL_ERRORS, Count, Section, Whole, WrongField, form, lowered
from .formulas import FUNCTIONS, NAME, is_pi, normal_name
from .materials import Lettered
from .shapes import ShapeKeys
from .values import LeastValue, PositiveValue, Term, Value, ValuePair, ValuePairs

VACANT = "V"
# The letters that need no material, and the only ones that the paper's two models serve.
BUILT_IN = "DN" + VACANT

MOST_PARAMETERS, LONGEST_NAME = 200, 40
# The ways to give the outlines of the inclusions. A cell has one of them.
OUTLINE_KEYS = ("radius", "radii", "shape", "shapes")

_Masks = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Field(min_length=1, fail_fast=True), Tag("<list>")],
    Discriminator(lambda value: "<list>" if form(value) == "<list>" else "<one>"),
]


def _well_named(parameters: dict[str, Value]) -> dict[str, Value]:
    for name in parameters:
        if re.search(EXPONENT, name):
            raise ValueError(f"{name[:60]!r} cannot be a name, since a formula reads a superscript as a power")
    named = {normal_name(name): value for name, value in parameters.items()}
    for name in named:
        if not NAME.fullmatch(name) or len(name) > LONGEST_NAME:
            rule = f"a name is a letter and then letters, digits or _, up to {LONGEST_NAME} in all"
            raise ValueError(f"{name[:60]!r} cannot be a name: {rule}")
        if is_pi(name) or name.lower() in FUNCTIONS:
            raise WrongField(name, "has a meaning of its own in formulas; choose another name")
    if len(named) < len(parameters):
        raise ValueError("gives one name twice, in two ways of writing it")
    return named


def _joined(letters: Any) -> Any:
    return "".join(letters) if isinstance(letters, list) and all(isinstance(each, str) for each in letters) else letters


class CellKeys(Section):
    """The keys in which a partner may differ from its crystal."""

    parameters: Annotated[dict[str, Value], Field(max_length=MOST_PARAMETERS), AfterValidator(_well_named)] | None = (
        None
    )
    """Named values for use in formulas. Each is stored as a coordinate of the results."""
    radius: PositiveValue | None = None
    """One radius for all inclusions."""
    radii: Annotated[list[PositiveValue], Field(fail_fast=True)] | None = None
    """One radius for each inclusion."""
    shape: ShapeKeys | None = None
    """One shape for all inclusions, in place of `radius`."""
    shapes: Annotated[list[ShapeKeys], Field(min_length=1), SEVERAL_ERRORS] | None = None
    """One shape for each inclusion, in place of `radii`."""
    ring_radius: PositiveValue | None = None
    """For `hexagonal`: the distance of the inclusions from the centre of the cell."""
    spread: PositiveValue | None = None
    """For `square`: a factor on the positions of the inclusions."""
    rotation_degrees: Value | None = None
    """For `hexagonal` and `square`: the angle by which the positions and shapes are rotated anticlockwise."""
    positions: ValuePairs | None = None
    """`custom` only: the Cartesian centres, anywhere in the plane."""
    fractional_positions: ValuePairs | None = None
    """`custom` only, in place of `positions`: [u, v] is the centre uα₁ + vα₂."""
    materials: Lettered | None = None
    """Materials by letter, for use in masks in addition to D (Dirichlet), N (Neumann) and V (a vacant site)."""

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        for first, second in (*itertools.combinations(OUTLINE_KEYS, 2), ("positions", "fractional_positions")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise WrongField(second, f"cannot be combined with {first}; give one or the other")
        return self

    @property
    def positions_key(self) -> str:
        """The key that places a custom cell's inclusions."""
        return "fractional_positions" if self.fractional_positions else "positions"

    @property
    def centres(self) -> list[list[Value]]:
        """The positions as written under that key."""
        return self.positions or self.fractional_positions or []

    @property
    def shape_keys(self) -> dict[str, ShapeKeys]:
        """Each shape that is written, under the name by which errors call it."""
        if self.shape:
            return {"shape": self.shape}
        return {f"shapes[{place}]": shape for place, shape in enumerate(self.shapes or ())}


class Crystal(CellKeys):
    """A family of cells. The job covers every combination of its masks and swept values."""

    family: Annotated[Family, BeforeValidator(lowered)]
    mask: _Masks | None = None
    """A mask such as DNDNDN, one letter for all, a pattern such as D?D?D?, a list of those, or `all`."""
    letters: Annotated[str, Field(min_length=1, max_length=100), BeforeValidator(_joined)] | None = None
    """The letters that `?` and `all` stand for. The default is the letters of `materials`, or else D and N."""
    lattice_constant: PositiveValue | None = None
    """Scales a named family's lattice and its default lengths. A length that is given is never scaled."""
    lattice: Annotated[list[ValuePair], Field(min_length=2, max_length=2)] | None = None
    """For `custom`: the two primitive lattice vectors."""
    radius_scale: PositiveValue = 1.0
    """Multiplies every radius, and every length of a shape."""
    min_clearance: LeastValue | None = None
    """A design is invalid if two of its outlines are closer than this."""
    min_radius: LeastValue | None = None
    """A design is invalid if an inclusion's radius, or half the least width of its shape, is less than this."""
    samples: Count | None = None
    """The number of Sobol points at which to sample the free values, which are those given as {min, max}."""
    seed: Whole | None = None
    """The seed of the Sobol points, by default 0."""

    _mask_is_default: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.refuse_keys_of_other_families()
        if self.family == "custom":
            for name in ("lattice", self.positions_key):
                if getattr(self, name) is None:
                    unless = ", unless fractional_positions is given" if name == "positions" else ""
                    raise WrongField(name, f"is required for the custom family{unless}")
        self.complete_lengths()
        self._complete_masks()
        return self

    def refuse_keys_of_other_families(self) -> None:
        own = ["lattice_constant", *placing_defaults(self.family)]
        own = ["lattice", self.positions_key] if self.family == "custom" else own
        for name in ("lattice_constant", *PLACING, "lattice", "positions", "fractional_positions"):
            if name not in own and getattr(self, name) is not None:
                takes = ", ".join([*own, *OUTLINE_KEYS, "radius_scale"])
                raise WrongField(name, f"does not apply to the {self.family} family, which takes {takes}")

    def complete_lengths(self) -> None:
        """Write in the family's defaults."""
        for name, default in ({} if self.centres else placing_defaults(self.family)).items():
            if getattr(self, name) is None:
                setattr(self, name, self._scaled(default) if name in PLACING_LENGTHS else default)
        for key, given in {"radii": self.radii, "shapes": self.shapes}.items():
            if given is not None and len(given) != self.inclusions:
                raise WrongField(key, f"has {len(given)} entries, but the cell has {self.inclusions} inclusions")
        for key, shape in self.shape_keys.items():
            shape.check_as(key)
        if all(getattr(self, key) is None for key in OUTLINE_KEYS):
            if self.centres:
                raise WrongField("radius", "is required for the custom family, unless radii, shape or shapes is given")
            usual = usual_cell(self.family).radii
            if len(set(usual)) == 1:
                self.radius = self._scaled(usual[0])
            else:
                self.radii = [self._scaled(radius) for radius in usual]

    def _scaled(self, length: float) -> Term:
        return length if self.lattice_constant is None else f"{length} * lattice_constant"

    def _complete_masks(self) -> None:
        if self.letters is not None:
            self.letters = "".join(sorted(set(self.letters.upper()) - set(" ,")))
            known = BUILT_IN + self.material_letters
            if not self.letters or (set(self.letters) - set(known)):
                raise WrongField("letters", f"must be among {', '.join(known)}; materials gives further letters")
        if isinstance(self.mask, list):
            self.mask = [self._checked(pattern) for pattern in self.mask]
        elif self.mask is not None:
            self.mask = self._checked(self.mask)
        elif len(self.choices) == 1:
            self.mask = self.choices * self.inclusions

    def _checked(self, pattern: str) -> str:
        return "all" if lowered(pattern) == "all" else as_mask(pattern, self.inclusions, self.material_letters + "?")

    def take_default_mask(self, mask: str) -> None:
        self.mask, self._mask_is_default = mask, True

    @property
    def mask_is_default(self) -> bool:
        return self._mask_is_default

    @property
    def inclusions(self) -> int:
        return len(self.centres or usual_cell(self.family).radii)

    @property
    def material_letters(self) -> str:
        return "".join(sorted(self.materials or ()))

    @property
    def choices(self) -> str:
        """The letters for which ? stands."""
        return self.letters or self.material_letters or "DN"

    @property
    def patterns(self) -> list[str]:
        """The masks as patterns of letters and ?."""
        given = self.mask if isinstance(self.mask, list) else [self.mask or "all"]
        return ["?" * self.inclusions if pattern == "all" else pattern for pattern in given]

    @property
    def letters_used(self) -> set[str]:
        return set("".join(self.patterns).replace("?", self.choices))


Crystals = Annotated[
    Annotated[Crystal, Tag("<keys>")] | Annotated[list[Crystal], Field(min_length=1), SEVERAL_ERRORS, Tag("<list>")],
    Discriminator(lambda value: "<list>" if form(value) == "<list>" else "<keys>"),
]
