"""The keys of a `tune` job."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from valleysweep import solver
from valleysweep.solver._inner import DEFAULT_STARTS, ONLY_STATE

from ..._spec import arrays
from ..._spec.base import Name
from ..._spec.fields import SEVERAL_ERRORS, Count, Number, Pair, Positive, Section, Whole, WrongField, listed
from ..._spec.frequencies import FREQUENCIES, FrequencyKeys, GivenFrequencies, given_in
from ..scatter.spec import ArraySpec

_MOST_STARTS, _MOST_STATES, _MOST_FREQUENCIES = 1000, 64, 200


class Bounds(Section):
    min: Number
    max: Number


class CoreKeys(Section):
    """The inclusions whose centres lie `within` a distance of `about`, and what may change in each."""

    within: Positive
    about: Pair = Field(default=[0.0, 0.0])
    letters: str | None = None
    """The materials that each inclusion may be switched to, such as DN."""
    radius: Bounds | None = None
    shift: Positive | None = None
    """The greatest distance by which an inclusion may move."""
    angle_degrees: Bounds | None = None

    @model_validator(mode="after")
    def _is_a_core(self) -> Self:
        if not (self.letters or self.radius or self.shift or self.angle_degrees):
            raise ValueError("must say what may change: letters, radius, shift or angle_degrees")
        self.letters = self.made().letters or None
        return self

    def made(self) -> solver.Core:
        radius, angles = ((each.min, each.max) if each else None for each in (self.radius, self.angle_degrees))
        changes: dict[str, Any] = {"radius": radius, "angle_degrees": angles, "shift": self.shift or 0.0}
        return solver.Core(self.within, (self.about[0], self.about[1]), letters=self.letters or "", **changes)


def _index_or_name(port: Any) -> Any:
    if not (isinstance(port, str) or (type(port) is int and port >= 0)):
        raise ValueError("must be a port's index, from 0, or its name")
    return int(port) if isinstance(port, str) and port.isascii() and port.isdecimal() else port


_Port = Annotated[int | str, BeforeValidator(_index_or_name)]
# Python allows no attribute called `from` in the body of a class.
_GOAL_FIELDS: dict[str, Any] = {
    "from": (_Port, ...),
    "to": (_Port, ...),
    "share": (Annotated[Number, Field(ge=0, le=1)], 1.0),
    **{key: (FrequencyKeys.model_fields[key].rebuild_annotation(), None) for key in FREQUENCIES.values()},
}
GoalKeys = create_model(
    "GoalKeys",
    __base__=Section,
    __doc__="The share of power that should pass between two ports, at the job's frequencies or at its own.",
    **_GOAL_FIELDS,
)
_Goals = Annotated[list[GoalKeys], Field(min_length=1), SEVERAL_ERRORS, BeforeValidator(listed)]  # type: ignore[valid-type]


class TuneSpec(FrequencyKeys, ArraySpec):
    """The changes to a small core that bring the transmittances of one layout closest to some goals."""

    kind: Literal["tune"]
    core: CoreKeys
    goals: _Goals | None = None
    """The greatest miss among them is made least."""
    states: Annotated[dict[Name, _Goals], Field(min_length=1, max_length=_MOST_STATES)] | None = None
    """In place of `goals`: a list of them for each name. Only letters differ between states."""
    starts: Annotated[Count, Field(le=_MOST_STARTS)] = DEFAULT_STARTS
    seed: Annotated[Whole, Field(ge=0)] = 0
    ports: arrays.PortPoints | None = None
    """A point for each name. A port takes the name of the nearest point."""
    extend_arms: bool | None = None
    """Whether to continue the guides and the crystal beyond the array, as far as a transmittance needs."""

    @model_validator(mode="after")
    def _has_one_device(self) -> Self:
        if (self.goals is None) == (self.states is None):
            raise WrongField("goals", "cannot be combined with states" if self.goals else "is required, or else states")
        if len(self.layouts or ()) > 1:
            raise WrongField("layouts", "must hold one layout in a tune job")
        if self.disorder:
            raise WrongField("disorder", "does not apply to a tune job; give stuck switches as the layout's defects")
        self.check_model_serves(self.core.letters or "")
        if self.every_frequency() is None and self.has_loss:
            raise WrongField("frequencies", "is required where a material has loss, since there is then no mid-gap")
        return self

    @property
    def goals_by_state(self) -> dict[str, list[Any]]:
        return self.states or {ONLY_STATE: self.goals or []}

    def frequencies_of(self, goal: Any) -> GivenFrequencies | None:
        """A goal's own frequencies, if it has any."""
        return given_in(self, FREQUENCIES, goal)

    def every_frequency(self) -> GivenFrequencies | None:
        """The job's own, and then any others of its goals. None if it is tuned at the middle of its gap."""
        every = [] if (own := self.given_frequencies()) is None else [own]
        for state, goals in self.goals_by_state.items():
            for number, goal in enumerate(goals):
                field = f"states.{state}[{number}]" if self.states else f"goals[{number}]"
                if (given := self.frequencies_of(goal)) is not None:
                    every.append(given)
                    if given.measure != every[0].measure:
                        raise WrongField(f"{field}.{given.key}", f"must be given as {every[0].key}, like the others")
        if not every:
            return None
        if sum(map(len, every)) > _MOST_FREQUENCIES:
            raise WrongField(
                every[0].key, f"has too many values: each takes seconds, and the limit is {_MOST_FREQUENCIES}"
            )
        values = dict.fromkeys(value for given in every for value in given.values.tolist())
        return GivenFrequencies(self, FREQUENCIES, every[0].measure, list(values))

    @property
    def port_points(self) -> dict[str, list[float]]:
        """The layout's own take the place of the job's."""
        return (self.ports or {}) | ((self.patterns[0].ports or {}) if self.patterns else {})

    @property
    def port_names(self) -> list[str]:
        return list(self.port_points)
