"""ParameterMaps of one swept value against another: a panel for each class, or one for each pair of values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from .common import (
    BEST,
    STATE_COLOURS,
    add_colour_bar,
    class_label,
    colours_for,
    held_notes,
    spot_colours,
    state_label,
    state_patch,
    uncoloured_states,
    warnings_note,
)
from ...._drawing.style import INK, MUTED, RED, say
from ...._types import Floats
from ...._views.drawing import add_key, new_figure, panels
from ...._views.scales import room_for
from ..best_designs import STATES, Panel, Plane
from ..measures import Measure
from ..queries import Metric
from ..table import GapTable

MOST_PANELS, MOST_PAIRED = 12, 5
# Up to so many values along an axis each have a tick.
_MOST_TICKS = 6
# Beyond so many marks, an SVG holds them as one image.
MOST_VECTOR_MARKS = 2000
STAR: dict[str, Any] = {"marker": "*", "markersize": 12, "linestyle": "", "markeredgewidth": 0.7, "clip_on": False}
BEST_OF_ALL: dict[str, Any] = STAR | {"markerfacecolor": RED, "markeredgecolor": "white"}
_BEST_OF_PANEL: dict[str, Any] = STAR | {"markerfacecolor": "white", "markeredgecolor": INK}
# Invalid designs are hatched, because any plain colour could be mistaken for one of the scale's.
_INVALID: dict[str, Any] = {"facecolor": "white", "edgecolor": STATE_COLOURS["invalid"], "hatch": "/////"}


@dataclass(frozen=True, eq=False)
class ParameterMaps:
    """What both figures draw."""

    table: GapTable
    panels: list[Panel]
    total: int
    """The number of panels, including those that are not shown."""
    metric: Measure
    rank: Metric


def planes_figure(maps: ParameterMaps, x: Measure, y: Measure) -> Figure:
    table, shown = maps.table, maps.panels[:MOST_PANELS]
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
    colours = colours_for(
        maps.metric.name, np.concatenate([plane.spots.of(maps.metric.numbers).ravel() for plane in planes])
    )
    for index, (axes, panel, plane) in enumerate(zip(every, shown, planes, strict=True)):
        _paint(axes, plane, maps.metric, colours, side)
        _mark_best(axes, panel, x, y, index == 0)
        axes.set_title(_title(maps, panel, "\n"), loc="left", fontsize=8.5)
        axes.set(xlabel=x.heading * (index + columns >= count), ylabel=y.heading * (index % columns == 0))
    _finish(figure, every, maps, shown, planes, colours)
    return figure


def pairs_figure(maps: ParameterMaps, values: Sequence[Measure]) -> Figure:
    """A corner plot of the best panel: each pair of values below the diagonal, and the metric against each on it."""
    table, shown, count = maps.table, maps.panels[:1], min(len(values), MOST_PAIRED)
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
    heights = maps.metric.numbers.ravel()[opened]
    colours = colours_for(maps.metric.name, heights)
    for place, value in enumerate(values[:count]):
        axes = grid[place, place]
        dots = {"s": _dot_area(len(opened), side), "linewidths": 0, "rasterized": len(opened) > MOST_VECTOR_MARKS}
        axes.scatter(value.numbers.ravel()[opened], heights, c=colours.to_rgba(heights), **dots)
        _mark_best(axes, panel, value, maps.metric, True)
        axes.set_title(f"{maps.metric.name} against {value.name}", loc="left", fontsize=8.5)
        grid[-1, place].set_xlabel(value.heading)
        for spare in grid[place, place + 1 :]:
            spare.remove()
    grid[0, 0].set_ylabel(maps.metric.heading.replace(" (", "\n("), fontsize=8)
    for (row, column), plane in zip(pairs, planes, strict=True):
        _paint(grid[row, column], plane, maps.metric, colours, side)
        _mark_best(grid[row, column], panel, values[column], values[row], True)
        grid[row, column].set_ylabel(values[row].heading * (column == 0))
    _finish(figure, list(figure.axes), maps, shown, planes, colours)
    return figure


def _notes(maps: ParameterMaps) -> list[str]:
    notes, gap = held_notes(maps.table), maps.table.chosen.gap
    if maps.table.gaps > 1:
        notes.append(f"Gap {gap}." if gap else f"Each design shows the best of its {maps.table.gaps} gaps.")
    return notes + warnings_note(maps.table)


def _title(maps: ParameterMaps, panel: Panel, separator: str) -> str:
    name = class_label(maps.table, panel.members, " ") if panel.members else "All masks"
    if panel.best is None:
        return name
    design, gap = divmod(panel.best, maps.table.gaps)
    where = f"#{design}" + f", gap {gap + 1}" * (maps.table.gaps > 1)
    return f"{name}{separator}star: {maps.metric.numbers[design, gap]:.3g} at {where}"


def _paint(axes: Axes, plane: Plane, metric: Measure, colours: ScalarMappable, inches: float) -> None:
    image, count = spot_colours(plane.spots, metric, colours), plane.spots.row.size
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


def _finish(
    figure: Figure,
    every: list[Axes],
    maps: ParameterMaps,
    shown: list[Panel],
    planes: list[Plane],
    colours: ScalarMappable,
) -> None:
    add_colour_bar(figure, every, colours, maps.metric, maps.table)
    stars = [(BEST[maps.rank], BEST_OF_ALL), ("that of its panel", _BEST_OF_PANEL)]
    key: list[Any] = [
        Line2D([], [], label=label, **style)
        for (label, style), panel in zip(stars, shown, strict=False)
        if panel.best is not None
    ]
    blank = {(plane.is_grid, name) for plane in planes for name in uncoloured_states(plane.spots, maps.metric)}
    for is_grid, name in sorted(blank, key=lambda each: (each[0], STATES.index(each[1]))):
        if is_grid:
            key.append(state_patch(name, maps.metric.name, **(_INVALID if name == "invalid" else {})))
        else:
            marker, rim = ("x", STATE_COLOURS[name]) if name == "invalid" else ("o", MUTED)
            mark: dict[str, Any] = {"marker": marker, "markeredgewidth": 0.7, "markeredgecolor": rim, "linestyle": ""}
            key.append(Line2D([], [], color=STATE_COLOURS[name], label=state_label(name, maps.metric.name), **mark))
    add_key(figure, key)
