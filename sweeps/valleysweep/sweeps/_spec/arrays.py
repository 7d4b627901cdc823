"""The sections of a spec that describe a finite array, what drives it, and where its field is wanted."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from valleysweep import solver
from valleysweep.solver._inner import HIGHEST_SOURCE_ORDER, USUAL_DEPTH, LatticePath, as_picture, cell_spacing
from valleysweep.solver._inner import Source as Incident

from .._types import Floats
from .base import Name
from .defects import DefectKeys
from .fields import (
    SEVERAL_ERRORS,
    Complex,
    Count,
    Number,
    Pair,
    Pairs,
    Positive,
    Section,
    Whole,
    WrongField,
    complex_of,
    form,
    listed,
    lowered,
)

DEFAULT_RESOLUTION = 400


class OneOf(Section):
    """A section that takes exactly one of its keys."""

    beside: ClassVar[tuple[str, ...]] = ()
    """Optional keys that may accompany the chosen one, or be given alone."""

    @model_validator(mode="after")
    def _has_one_key(self) -> Self:
        given = [name for name, value in self if value is not None]
        choices = [name for name in type(self).model_fields if name not in self.beside]
        if not given or sum(name in choices for name in given) > 1:
            raise ValueError(f"takes exactly one of {', '.join(choices)}")
        return self


class Outline(OneOf):
    """Which cells the array has."""

    radius: Positive | None = None
    """A disc of the cells whose origin lies within this distance of (0, 0)."""
    size: Annotated[list[Count], Field(min_length=2, max_length=2)] | None = None
    """A block of [m, n] cells, with i starting at −⌊m/2⌋ and j at −⌊n/2⌋."""
    rectangle: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """The cells whose origin lies in a rectangle of this [width, height], which is centred on (0, 0)."""

    def cells(self, lattice: solver.Lattice) -> float:
        """Estimate the number of cells without listing them."""
        if self.rectangle:
            return math.prod(min(side, 1e100) + lattice.constant for side in self.rectangle) / lattice.area
        return math.prod(self.size) if self.size else 1 + math.pi * min(self.radius or 0, 1e100) ** 2 / lattice.area

    def array(self, cell: solver.Cell) -> solver.Array:
        if self.rectangle:
            return solver.Array.rectangle(cell, *self.rectangle)
        return solver.Array.block(cell, *self.size) if self.size else solver.Array.disc(cell, self.radius or 0)

    def corners(self, lattice: solver.Lattice) -> Floats:
        """Return the corners of a parallelogram that encloses the origins of all cells."""
        if self.rectangle:
            return np.multiply([(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)], self.rectangle, dtype=float)
        if self.size:
            low, basis = -(np.array(self.size) // 2), lattice.vectors
            high = low + self.size - 1
        else:
            basis = lattice.reduced.vectors
            high = np.floor((self.radius or 0) * np.hypot(*np.linalg.inv(basis)))
            low = -high
        return np.asarray(np.array([low, (low[0], high[1]), high, (high[0], low[1])]) @ basis)


class PathKeys(Section):
    """A guide of straight legs. It sets out along α₁ with the crystal on its left, and its ends run on to the edge."""

    lengths: Annotated[list[Count], Field(min_length=1, fail_fast=True), BeforeValidator(listed)]
    """The number of cells along each leg."""
    turns_degrees: Annotated[list[Number], Field(fail_fast=True), BeforeValidator(listed)] = Field(default=[])
    """The anticlockwise turn between each two legs."""
    start_degrees: Number | None = None
    """The angle of the first leg from α₁. On a hexagonal lattice, 30 is the armchair direction."""
    depth: Count | None = None
    """With no `array`, the cells within this many cells of the path make one. The default is 10."""

    @model_validator(mode="after")
    def _has_a_turn_between_legs(self) -> Self:
        if (given := len(self.turns_degrees)) != (needed := len(self.lengths) - 1):
            raise WrongField(
                "turns_degrees", f"must have one turn between each two legs, which is {needed}, not {given}"
            )
        return self

    def on(self, lattice: solver.Lattice) -> LatticePath:
        return LatticePath.of(lattice, self.lengths, self.turns_degrees, self.start_degrees or 0)


@dataclass(frozen=True, eq=False)
class PathOutline:
    """The cells near a path. It has the methods of an `Outline`."""

    path: PathKeys

    @property
    def _depth(self) -> int:
        return self.path.depth or USUAL_DEPTH

    def cells(self, lattice: solver.Lattice) -> float:
        return (
            (sum(self.path.lengths) + self._depth) * (2 * self._depth + 1) * cell_spacing(lattice) ** 2 / lattice.area
        )

    def array(self, cell: solver.Cell) -> solver.Array:
        return solver.Array.of(cell, self.path.on(cell.lattice).cells_near(self._depth))

    def corners(self, lattice: solver.Lattice) -> Floats:
        """Return points whose convex hull encloses the origins of all cells."""
        try:
            points = self.path.on(lattice).points
        except solver.InputError:  # The designs on this lattice are invalid, and will say why.
            points = np.zeros(1, complex)
        ring = self._depth * cell_spacing(lattice) * np.exp(2j * np.pi * np.arange(12) / 12)
        return (points[:, None] + ring).reshape(-1, 1).view(float)


def _is_no_number(name: str) -> str:
    if not name or name.lstrip("+-").isdecimal():
        raise ValueError("must be a word, since a port's number is its place in this list")
    return name


PortPoints = Annotated[dict[Annotated[Name, AfterValidator(_is_no_number)], Pair], Field(min_length=1)]


class Pattern(OneOf):
    """Which cells are the `partner`, and which inclusions have defects.

    With `defects` alone, no cell is the partner.
    """

    beside: ClassVar[tuple[str, ...]] = ("defects", "name", "ports", "width")

    interface: Number | None = None
    """The partner fills the cells whose row index j is below this value."""
    polygon: Annotated[Pairs, Field(min_length=3)] | None = None
    """The partner fills the cells whose origin is inside this polygon or on its edge."""
    rows: Annotated[list[str], Field(fail_fast=True), BeforeValidator(listed)] | None = None
    """The array as rows of text, with the highest j first: A is `mask`, B is `partner`, and . is no cell."""
    path: PathKeys | None = None
    junction: Annotated[Count, Field(ge=2)] | None = None
    """This many guides meet at (0, 0)."""
    width: Annotated[Whole, Field(ge=0)] | None = None
    """The guides of a path or a junction are this many rows of the partner. The default is 0, which is an interface,
    or 1 if the partner is vacant."""
    defects: Annotated[list[DefectKeys], SEVERAL_ERRORS, BeforeValidator(listed)] | None = None
    name: Name | None = None
    """A label for tables and figures."""
    ports: PortPoints | None = None
    """The points of named ports in this layout, where they differ from those of the job."""

    @classmethod
    def unknown(cls, key: str) -> str:
        if key == "uniform":
            return "is not a key; write the word alone, or for a uniform array with defects give defects alone"
        return super().unknown(key)

    @model_validator(mode="after")
    def _is_a_rectangle(self) -> Self:
        if self.rows is not None:
            self.rows = as_picture(self.rows)
        if self.width is not None and not (self.path or self.junction):
            raise WrongField("width", "applies only to a path or a junction")
        return self


Layout = Annotated[
    Annotated[Literal["uniform"], BeforeValidator(lowered), Tag("<one>")] | Annotated[Pattern, Tag("<keys>")],
    Discriminator(lambda value: "<one>" if isinstance(value, str) else "<keys>"),
]


class PlaneWaveKeys(Section):
    from_degrees: Number
    """The direction from which the wave arrives, anticlockwise from the x axis."""
    centre: Pair = Field(default=[0.0, 0.0])
    """The point at which the phase of the wave is 0."""
    amplitude: Complex = 1.0


class LineSourceKeys(Section):
    at: Pair
    amplitude: Complex = 1.0
    order: Annotated[Whole, Field(ge=-HIGHEST_SOURCE_ORDER, le=HIGHEST_SOURCE_ORDER)] | None = None
    """The angular order m, by default 0. The orders ±1 are chiral sources."""


class BeamKeys(Section):
    from_degrees: Number
    """The direction from which the beam arrives, anticlockwise from the x axis."""
    waist: Positive
    """The distance from the axis at which a wide beam's field has fallen by the factor e, at its focus."""
    focus: Pair = Field(default=[0.0, 0.0])
    """The point at which the beam is narrowest, and equals its amplitude."""
    amplitude: Complex = 1.0


class WaveKeys(OneOf):
    plane_wave: PlaneWaveKeys | None = None
    line: LineSourceKeys | None = None
    """The field H_m⁽¹⁾(Ωr) e^{imθ}, in polar coordinates about `at`."""
    beam: BeamKeys | None = None

    @classmethod
    def rearranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Accept `amplitude` next to the key of its wave, as well as inside it."""
        if "amplitude" in data and len(data) == 2:
            (key,) = data.keys() - {"amplitude"}
            if isinstance(data[key], dict) and "amplitude" not in data[key]:
                return {key: {**data[key], "amplitude": data["amplitude"]}}
        return data

    @model_validator(mode="after")
    def _is_a_wave(self) -> Self:
        self.incident()
        return self

    def incident(self) -> Incident:
        if wave := self.plane_wave:
            return solver.PlaneWave(wave.from_degrees, (wave.centre[0], wave.centre[1]), complex_of(wave.amplitude))
        if beam := self.beam:
            focus = beam.focus[0], beam.focus[1]
            return solver.Beam(beam.from_degrees, beam.waist, focus, complex_of(beam.amplitude))
        assert self.line
        at, order = (self.line.at[0], self.line.at[1]), self.line.order or 0
        return solver.LineSource(at, complex_of(self.line.amplitude), order=order)


class SourceKeys(WaveKeys):
    together: Annotated[list[WaveKeys], Field(min_length=1), SEVERAL_ERRORS] | None = None
    """Several sources, whose fields are added coherently."""

    def incident(self) -> Incident:
        return solver.Together(wave.incident() for wave in self.together) if self.together else super().incident()


def _flattened(extent: Any) -> Any:
    if form(extent) == "<one>":
        return [-extent, extent] * 2 if isinstance(extent, int | float) else extent
    return (
        [*extent[0], *extent[1]] if isinstance(extent, list) and list(map(form, extent)) == ["<list>"] * 2 else extent
    )


_Side = Annotated[Count, Field(ge=2)]
Resolution = Annotated[
    Annotated[_Side, Tag("<one>")] | Annotated[list[_Side], Field(min_length=2, max_length=2), Tag("<list>")],
    Discriminator(lambda value: "<list>" if form(value) == "<list>" else "<one>"),
]


def grid_shape(resolution: Resolution, width: float, height: float) -> tuple[int, int]:
    """Return the numbers of points along x and y. A single number applies to the longer side."""
    if isinstance(resolution, list):
        return resolution[0], resolution[1]
    longer = max(width, height)
    return max(2, round(resolution * (width / longer))), max(2, round(resolution * (height / longer)))


class FieldGrid(Section):
    """A grid of points, with its edges included."""

    resolution: Resolution = DEFAULT_RESOLUTION
    """The number of points along the longer side, or [along x, along y]."""
    extent: Annotated[list[Number], Field(min_length=4, max_length=4), BeforeValidator(_flattened)] | None = None
    """[x_min, x_max, y_min, y_max]. By default, the array with a margin."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.extent and not (np.diff(self.extent)[::2] > 0).all():
            raise WrongField("extent", "must be [x_min, x_max, y_min, y_max], with each maximum above its minimum")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        left, right, bottom, top = self.extent or []
        return grid_shape(self.resolution, right - left, top - bottom)

    def axes(self) -> tuple[Floats, Floats]:
        left, right, bottom, top = self.extent or []
        return np.linspace(left, right, self.shape[0]), np.linspace(bottom, top, self.shape[1])
