"""One swept value against another, with a panel for each symmetry class or for each pair of values."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ...._drawing.style import INK, MUTED, RED, say
from ...._errors import refusal
from ...._types import Floats
from ...._views.drawing import add_key, new_figure, panels, room_for
from ...._views.queries import Route
from ...._views.view import View
from ..best_designs import STATES, Panel, Plane, Spots, panels_of
from ..measures import Measure, colour_measure, shortened, swept_together, varied
from ..queries import Metric, ParameterMapQuery
from .base import GapsView, check_size
from .drawing import BEST, STATE_COLOURS, Colouring, class_label, held_notes, warnings_note

_MOST_PANELS, _MOST_PAIRED = 12, 5
# Up to so many values along an axis each have a tick.
_MOST_TICKS = 6
# Beyond so many marks, an SVG holds them as one image.
MOST_VECTOR_MARKS = 2000
_STAR: dict[str, Any] = {"marker": "*", "markersize": 12, "linestyle": "", "markeredgewidth": 0.7, "clip_on": False}
BEST_OF_ALL: dict[str, Any] = _STAR | {"markerfacecolor": RED, "markeredgecolor": "white"}
_BEST_OF_PANEL: dict[str, Any] = _STAR | {"markerfacecolor": "white", "markeredgecolor": INK}
# Invalid designs are hatched, because any plain colour could be mistaken for one of the scale's.
_INVALID: dict[str, Any] = {"facecolor": "white", "edgecolor": STATE_COLOURS["invalid"], "hatch": "/////"}


class ParameterMapView(GapsView[ParameterMapQuery], View[ParameterMapQuery]):
    """One swept value against another, for each symmetry class: a grid, or points where they are sampled."""

    route = Route("parameter-map", ParameterMapQuery)

    def prepare(self) -> None:
        table, query, held = self.table, self.query, self.table.held
        self._movable = [name for name in swept_together(table) if name not in held or np.ptp(held[name])]
        self.x, self.y = self._axes()
        among = np.isfinite(self.x.numbers[:, 0]) & np.isfinite(self.y.numbers[:, 0])
        metric: Metric | Literal["proved"] = query.metric or query.sort or table.rank
        self.rank = query.sort or (table.rank if metric == "proved" else metric)
        self.panels, self.total = panels_of(table, among, self.rank, query.panels, query.limit)
        self.metric = colour_measure(table, query.colour, metric)

    @cached_property
    def drawn(self) -> Measure:
        """The metric, in the unit in which a figure shows it."""
        return self.metric.with_prefix()

    def _axes(self) -> tuple[Measure, Measure]:
        given = {"x": self.query.x, "y": self.query.y}
        axes = {field: varied(self.table, field, name) for field, name in given.items() if name is not None}
        if given["x"] is not None and given["x"] == given["y"]:
            raise refusal("y", f"must differ from x, which is {given['x']} too")
        spare = [name for name in self._movable if name not in given.values()]
        for field in (field for field in given if field not in axes):
            if not spare:
                left = ", ".join(self._movable) or "none"
                raise refusal(field, f"a map needs two swept values that are not held, and this job has {left}")
            axes[field] = varied(self.table, field, spare.pop(0))
        return axes["x"], axes["y"]

    def data(self) -> dict[str, Any]:
        planes = [panel.plane(self.x, self.y) for panel in self.panels]
        check_size(sum(plane.spots.row.size for plane in planes))
        return {
            "x": self.x.described(),
            "y": self.y.described(),
            "metric": self.metric.described(),
            "sort": self.rank,
            "axes": self.table.varied_names,
            "held": self.table.held,
            "best_over": self.table.best_over(self.x.name, self.y.name),
            "states": STATES,
            "warned": np.flatnonzero(self.results.having("warned")),
            "total_panels": self.total,
            "panels": [self._described(panel, plane) for panel, plane in zip(self.panels, planes, strict=True)],
        }

    def _described(self, panel: Panel, plane: Plane) -> dict[str, Any]:
        design, gap = np.divmod(plane.spots.row, self.table.gaps)
        best = None
        if panel.best is not None:
            at = divmod(panel.best, self.table.gaps)
            numbers = {"x": self.x, "y": self.y, "value": self.metric}
            best = {"design": at[0], "gap": at[1] + 1} | {key: own.numbers[at] for key, own in numbers.items()}
        return {
            "family": panel.members and panel.members.block.crystal.family,
            "masks": panel.members and panel.members.masks,
            "layout": "grid" if plane.is_grid else "points",
            "best": best,
            "x": shortened(plane.x),
            "y": shortened(plane.y),
            "design": design,
            "gap": np.where(plane.spots.is_open, gap + 1, 0),
            "state": plane.spots.state,
            "value": shortened(plane.spots.of(self.metric.numbers)),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        metric, nothing = self.metric, Spots(np.empty(0, np.int64), np.empty(0, np.int64))
        each = (panel.plane(self.x, self.y).spots for panel in self.panels) if self.panels else [nothing]
        for place, spots in enumerate(each):
            present = spots[spots.row >= 0]
            design, gap = np.divmod(present.row, self.table.gaps)
            columns: dict[str, Any] = self.table.identified(design, self.x.name, self.y.name)
            columns["gap"] = pd.Series(gap + 1, dtype="Int64").where(present.is_open)
            columns |= {"state": np.array(STATES)[present.state], metric.name: present.of(metric.numbers)}
            table = pd.DataFrame(columns)
            table.insert(0, "panel", place, allow_duplicates=True)
            yield table

    def figure(self) -> Figure:
        if self.query.chart == "map":
            return _planes_figure(self, self.x, self.y)
        rows = self.panels[0].ranked.row if self.panels else np.empty(0, np.int64)
        names = dict.fromkeys([self.x.name, self.y.name, *self.table.best_over()])
        values = [varied(self.table, "x", name) for name in names]
        return _pairs_figure(self, [each for each in values if np.isfinite(each.numbers.flat[rows]).all()])


def _planes_figure(maps: ParameterMapView, x: Measure, y: Measure) -> Figure:
    table, shown = maps.table, maps.panels[:_MOST_PANELS]
    planes = [panel.plane(x, y) for panel in shown]
    notes = [f"The best {len(shown)} of {maps.total:,} panels are shown." * (len(shown) < maps.total)]
    if others := ", ".join(table.best_over(x.name, y.name)):
        on_grids = all(plane.is_grid for plane in planes)
        notes += [
            f"Each square has {BEST[maps.rank]} over {others}." if on_grids else f"Points differ in {others} too."
        ]
    count = max(len(shown), 1)
    columns = 2 if count == 4 else min(count, 3 if count < 10 else 4)
    side = 4.4 if count == 1 else 2.9
    size = (1.9 + room_for(table.units.shared()) + side * columns, 1.2 + 0.92 * side * -(-count // columns))
    figure = new_figure(table.results, f"map of {y.name} against {x.name}", size, [*notes, *_notes(maps)])
    every = panels(figure, count, columns)
    if not shown:
        say(every[0], "No design fits the filter.")
        return figure
    values = np.concatenate([plane.spots.of(maps.drawn.numbers).ravel() for plane in planes])
    colouring = Colouring(maps.drawn, values)
    for index, (axes, panel, plane) in enumerate(zip(every, shown, planes, strict=True)):
        _paint(axes, plane, colouring, side)
        _mark_best(axes, panel, x, y, index == 0)
        axes.set_title(_title(maps, panel, "\n"), loc="left", fontsize=8.5)
        axes.set(xlabel=x.heading * (index + columns >= count), ylabel=y.heading * (index % columns == 0))
    colouring.add_bar(figure, every, table)
    add_key(figure, _key(maps, shown, planes, colouring))
    return figure


def _pairs_figure(maps: ParameterMapView, values: Sequence[Measure]) -> Figure:
    """A corner plot of the best panel: each pair of values below the diagonal, and the metric against each on it."""
    table, shown, count = maps.table, maps.panels[:1], min(len(values), _MOST_PAIRED)
    notes = [f"{_title(maps, panel, '; ')}." for panel in shown]
    notes += [f"The first {count} of {len(values)} values are shown." * (count < len(values))]
    notes += ["Where designs share a spot, the best is shown." * (len(values) > 2)]
    side = 2.7 if count == 2 else 2.1
    size = (2.0 + room_for(table.units.shared()) + side * count, 1.3 + 0.92 * side * count)
    figure = new_figure(table.results, "each pair of values", size, [*notes, *_notes(maps)])
    if not shown:
        say(figure.subplots(), "No design fits the filter.")
        return figure
    (panel,), grid = shown, figure.subplots(count, count, sharex="col")
    pairs = [(row, column) for row in range(count) for column in range(row)]
    planes = [panel.plane(values[column], values[row]) for row, column in pairs]
    opened = panel.ranked.row[panel.ranked.is_open][::-1]
    heights = maps.drawn.numbers.ravel()[opened]
    colouring = Colouring(maps.drawn, heights)
    for place, value in enumerate(values[:count]):
        axes = grid[place, place]
        dots = {"s": _dot_area(len(opened), side), "linewidths": 0, "rasterized": len(opened) > MOST_VECTOR_MARKS}
        axes.scatter(value.numbers.ravel()[opened], heights, c=colouring.scale.to_rgba(heights), **dots)
        _mark_best(axes, panel, value, maps.drawn, True)
        axes.set_title(f"{maps.drawn.name} against {value.name}", loc="left", fontsize=8.5)
        grid[-1, place].set_xlabel(value.heading)
        for spare in grid[place, place + 1 :]:
            spare.remove()
    grid[0, 0].set_ylabel(maps.drawn.heading.replace(" (", "\n("), fontsize=8)
    for (row, column), plane in zip(pairs, planes, strict=True):
        _paint(grid[row, column], plane, colouring, side)
        _mark_best(grid[row, column], panel, values[column], values[row], True)
        grid[row, column].set_ylabel(values[row].heading * (column == 0))
    colouring.add_bar(figure, list(figure.axes), table)
    add_key(figure, _key(maps, shown, planes, colouring))
    return figure


def _notes(maps: ParameterMapView) -> list[str]:
    notes, gap = held_notes(maps.table), maps.table.chosen.gap
    if maps.table.gaps > 1:
        notes.append(f"Gap {gap}." if gap else f"Each design shows the best of its {maps.table.gaps} gaps.")
    return notes + warnings_note(maps.table)


def _title(maps: ParameterMapView, panel: Panel, separator: str) -> str:
    name = class_label(maps.table, panel.members, " ") if panel.members else "All masks"
    if panel.best is None:
        return name
    design, gap = divmod(panel.best, maps.table.gaps)
    where = f"#{design}" + f", gap {gap + 1}" * (maps.table.gaps > 1)
    return f"{name}{separator}star: {maps.drawn.numbers[design, gap]:.3g} at {where}"


def _paint(axes: Axes, plane: Plane, colouring: Colouring, inches: float) -> None:
    image, count = colouring.of(plane.spots), plane.spots.row.size
    invalid, rasterized = plane.spots.state == STATES.index("invalid"), count > MOST_VECTOR_MARKS
    axes.locator_params(nbins=5)
    if not plane.is_grid:
        area = _dot_area(count, inches)
        cross: dict[str, Any] = {"marker": "x", "s": 0.5 * area, "linewidths": 0.7, "color": STATE_COLOURS["invalid"]}
        axes.scatter(plane.x[invalid], plane.y[invalid], rasterized=rasterized, **cross)
        best_last = np.flatnonzero(~invalid)[::-1]
        rim: dict[str, Any] = {"edgecolors": MUTED, "linewidths": 0 if rasterized else 0.25}
        axes.scatter(plane.x[best_last], plane.y[best_last], area, image[best_last], rasterized=rasterized, **rim)
        return
    image[invalid] = 0  # The hatching shows through.
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, linewidth=0, zorder=0, **_INVALID))
    axes.pcolormesh(_borders(plane.x), _borders(plane.y), image, rasterized=True)
    for axis, along in ((axes.xaxis, plane.x), (axes.yaxis, plane.y)):
        if len(along) <= _MOST_TICKS and np.diff(along).min(initial=np.inf) > np.ptp(along) / (_MOST_TICKS + 1):
            axis.set_ticks(along, [f"{value:.4g}" for value in along])


def _borders(centres: Floats) -> Floats:
    """Halfway between neighbours, and as far again at the ends."""
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _dot_area(count: int, inches: float) -> float:
    """In square points, so that the dots cover about a quarter of a panel."""
    return float(np.clip(0.2 * (72 * inches) ** 2 / max(count, 1), 1.5, 12 * inches))


def _mark_best(axes: Axes, panel: Panel, x: Measure, y: Measure, of_all: bool) -> None:
    if panel.best is not None:
        style = BEST_OF_ALL if of_all else _BEST_OF_PANEL
        axes.plot(x.numbers.flat[panel.best], y.numbers.flat[panel.best], zorder=5, in_layout=False, **style)


def _key(maps: ParameterMapView, shown: list[Panel], planes: list[Plane], colouring: Colouring) -> list[Any]:
    stars = [(BEST[maps.rank], BEST_OF_ALL), ("that of its panel", _BEST_OF_PANEL)]
    key: list[Any] = [
        Line2D([], [], label=label, **style)
        for (label, style), panel in zip(stars, shown, strict=False)
        if panel.best is not None
    ]
    blank = {(plane.is_grid, name) for plane in planes for name in colouring.states_shown(plane.spots)}
    for is_grid, name in sorted(blank, key=lambda each: (each[0], STATES.index(each[1]))):
        if is_grid:
            key.append(colouring.patch(name, **(_INVALID if name == "invalid" else {})))
        else:
            marker, rim = ("x", STATE_COLOURS[name]) if name == "invalid" else ("o", MUTED)
            mark: dict[str, Any] = {"marker": marker, "markeredgewidth": 0.7, "markeredgecolor": rim, "linestyle": ""}
            key.append(Line2D([], [], color=STATE_COLOURS[name], label=colouring.label(name), **mark))
    return key
