"""The parameters of the routes of a gaps job."""

from typing import Annotated, Literal

from pydantic import Field

from ..._spec.fields import Number, Whole
from ..._views.queries import AnyCase, Index, Query

Metric = Literal["width", "relative", "valley_chern", "guided"]
OtherMeasure = Literal["hz", "a_over_lambda", "wavelength"]
Panels = Literal["class", "mask", "one"]
_Format = Annotated[Literal["json", "csv", "png", "svg"], AnyCase]


class GapFilter(Query):
    gap: Whole | None = None
    """Counted from 1."""
    family: str | None = None
    mask: str | None = None
    """A mask, or a pattern such as D?D?D?."""
    only_open: bool = False
    min_width: Number | None = None
    """In Ω. Where the host differs between designs, so does the frequency of an Ω: use one of the next two."""
    min_width_hz: Number | None = None
    min_width_a_over_lambda: Number | None = None
    min_relative: Number | None = None
    min_valley_chern: Number | None = None
    """The least magnitude, whatever the sign."""
    min_guided: Number | None = None
    """The least single-mode bandwidth over centre frequency."""
    min_proved: Number | None = None
    """The share of the gap that is proved, from 0 to 1."""
    contains: Number | None = None
    """An Ω that must lie in the gap."""
    contains_hz: Number | None = None
    contains_a_over_lambda: Number | None = None
    hold: str | None = None
    """Keeps the designs with these swept values: `radius:0.04,d:0:0.01` holds one at a value, and one in a range."""
    width_in: Annotated[OtherMeasure | None, AnyCase] = None
    """The measure in which `width` ranks designs. By default, widths are compared as frequencies."""

    @property
    def selects_gaps(self) -> bool:
        """Whether it chooses among gaps, and not only among designs."""
        of_gaps = set(GapFilter.model_fields) - {"family", "mask", "hold", "width_in"}
        return bool(self.model_dump(include=of_gaps, exclude_defaults=True))


class _GapQuery(GapFilter):
    metric: Annotated[Metric | None, AnyCase] = None
    """What the map's colour shows."""
    colour: str | None = None
    """Any result or swept value, named as in `gap-scatter`, to show in place of `metric`."""
    along: str | None = None
    """The swept parameter across the map. By default, the one with the most values."""


class GapMapQuery(_GapQuery):
    format: _Format = "json"
    sort: Annotated[Metric | None, AnyCase] = None
    """Rank by this, the greatest first. By default, rows follow the designs."""
    classes: bool = False
    """Keep the best row of each symmetry class, and list its members and the edges of the sweep on which it lies."""
    on_edge: bool = False
    """Give those edges even without `classes`."""
    sketches: bool = False
    """In JSON, give what a small picture of each row's cell needs. That takes a millisecond a row."""
    chart: Annotated[Literal["map", "edges"], AnyCase] = "map"
    edges_in: Annotated[OtherMeasure | None, AnyCase] = None
    """The measure of frequency in the chart of edges. By default it is Ω, unless the host differs between designs."""
    offset: Index = 0
    limit: Annotated[Whole, Field(ge=1, le=50_000)] = 5000
    """The most rows in JSON. CSV always has them all."""


class GapGridQuery(_GapQuery):
    limit: Annotated[Whole, Field(ge=1, le=1000)] = 64
    """How many symmetry classes, the best first."""


class _TwoAxesQuery(GapFilter):
    format: _Format = "json"
    sort: Annotated[Metric | None, AnyCase] = None
    """What makes a design the best."""


class ParameterMapQuery(_TwoAxesQuery):
    x: str | None = None
    """A swept value, or one that follows from them. By default, the two with the most values are `x` and `y`."""
    y: str | None = None
    metric: Annotated[Literal[Metric, "proved"] | None, AnyCase] = None
    """What the colour shows, and unless `sort` is given what is best. By default `guided`, or else `width`."""
    colour: str | None = None
    """Any result, named as in `gap-scatter`, to show in place of `metric`."""
    panels: Annotated[Panels, AnyCase] = "class"
    """One for each symmetry class, one for each mask, or one for all."""
    limit: Annotated[Whole, Field(ge=1, le=1000)] = 64
    """How many panels, the best first. A picture has up to twelve."""
    chart: Annotated[Literal["map", "pairs"], AnyCase] = "map"
    """`pairs` draws the best panel for every pair of swept values."""


class GapScatterQuery(_TwoAxesQuery):
    x: str | None = None
    """A result such as `width`, `guided` or `centre_hz`, or a swept value. JSON lists them all under `axes`."""
    y: str | None = None
    colour: str | None = None
    """A third such number. By default, a picture's colours tell the gaps apart."""


class GapSpansQuery(GapFilter):
    along: str | None = None
    """A swept value to give for each gap."""
    edges_in: Annotated[OtherMeasure | None, AnyCase] = None
    """The measure of `lower` and `upper`. By default, Ω."""
    sort: Annotated[Metric | None, AnyCase] = None
    """What makes a gap the best."""
    colour: str | None = None
    """The result to give as `value`, named as in `gap-scatter`. By default, `sort`."""
    limit: Annotated[Whole, Field(ge=1, le=1000)] = 64
    """How many symmetry classes, the best first."""


class FinerSweepQuery(Query):
    box: str
    """`radius:0.1:0.2:4,d:0.01:0.01` takes one value from 0.1 to 0.2 with each step cut in four, and holds another."""
    classes_of: str | None = None
    """Numbers of designs, separated by commas. Only the masks of their symmetry classes are kept."""
    samples: Annotated[Whole, Field(ge=1)] | None = None
    """Where free values are sampled. By default, as many as before."""
