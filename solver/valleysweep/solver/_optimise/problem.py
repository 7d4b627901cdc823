"""What is to be optimised. Each free value is a side of the unit *box*, and a design is a point of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

from .._errors import InputError, as_count, as_positive
from .._geometry.cell import Cell
from .._model import Model
from .._types import Floats

Objective = Literal["relative", "width", "guided"]

STARTS_PER_VALUE = 8
_USUAL_BANDS = 6


@dataclass(frozen=True)
class Candidate:
    """The design at one point of the box, with its limits, which may vary too."""

    cell: Cell
    min_clearance: float = 0.0
    min_radius: float = 0.0
    centre: float | None = None
    """The Ω at which the middle of the gap, or of the guided range, must lie."""

    @property
    def wave_speed(self) -> float:
        """In the host, or 1 if none is given. Ω is the host's wavenumber, so a frequency goes as Ω times this."""
        return self.cell.materials.wave_speed or 1.0


@dataclass(frozen=True)
class Goal:
    maximise: Objective = "relative"
    gap: int | None = None
    """None for the best among `bands`."""
    bands: int | None = None
    """By default 6, or as many as `gap` needs."""
    min_valley_chern: float | None = None
    model: Model = field(default_factory=Model)
    seed: int = 0

    def __post_init__(self) -> None:
        if self.maximise not in get_args(Objective):
            raise InputError("maximise", f"must be 'relative', 'width' or 'guided', not {self.maximise!r}")
        as_count("seed", self.seed, 0)
        if self.gap is not None:
            as_count("gap", self.gap, 1)
        if self.bands is not None and as_count("bands", self.bands, 2) <= (self.gap or 0):
            raise InputError("bands", f"must be more than gap, {self.gap}, or be left out")
        if self.min_valley_chern is not None:
            as_positive("min_valley_chern", self.min_valley_chern)

    @property
    def count(self) -> int:
        """How many bands an optimum is solved for."""
        return self.bands or (self.gap + 1 if self.gap else _USUAL_BANDS)


@dataclass(frozen=True, eq=False)
class Problem:
    names: tuple[str, ...]
    """Of the free values."""
    values: Callable[[Floats], Floats]
    """What they are at a point."""
    candidate: Callable[[Floats], Candidate]
    """It raises `InputError` where there is no design, but leaves the limits unchecked."""
    partner: Callable[[Floats, Cell], Cell]
    """Of the cell at a point. It raises `InputError` where there is none."""
    goal: Goal

    def weight(self, box: Floats) -> float:
        """What multiplies the objective at a point before it is compared with that at another.

        A width in Ω must be compared as a frequency, since the host may be free. The other objectives are ratios.
        """
        return self.candidate(box).wave_speed if self.goal.maximise == "width" else 1.0
