"""The gap map: symmetry classes down, a swept parameter across, and a panel for each gap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from .common import (
    DESIGN_NAME,
    MOST_GAPS,
    add_colour_bar,
    class_label,
    colours_for,
    draw_class,
    gap_numbers,
    letters_of,
    map_notes,
    measures_left_out,
    names_fit,
    slant,
    spot_colours,
    state_patch,
    uncoloured_states,
)
from ...._drawing.style import INK, say
from ...._types import Floats
from ...._views.drawing import add_key, new_figure, panels
from ...._views.scales import room_for
from ..best_designs import ClassMap, Spots
from ..measures import Measure
from ..table import GapTable, MaskClass

_MOST_CLASSES = 24
# This many letters of level text fit across one panel.
_LETTERS_ACROSS = 64
_TITLES = {"valley_chern": "valley map", "guided": "map of guided ranges"}


def map_figure(chart: ClassMap, colour: Measure) -> Figure:
    """The chart's `rank` chooses and orders what is shown, and `colour` colours it."""
    table, classes, numbers = chart.table, chart.ranked[:_MOST_CLASSES], gap_numbers(chart)
    notes = map_notes(chart, len(classes), len(chart.ranked))
    if table.chosen.gap is None and len(numbers) < table.gaps:
        notes.append(f"The best {len(numbers)} of {table.gaps} gaps are shown.")
    units, metric = table.units.shared(), colour.name
    notes += measures_left_out(table) if colour.is_omega else []
    grids = [chart.spots(number)[classes] for number in numbers]
    together = Spots(np.hstack([grid.row for grid in grids]), np.hstack([grid.state for grid in grids]))
    colours = colours_for(metric, together.of(colour.numbers))

    swept = len(chart.values) > 1
    width = (
        3.4 + room_for(units) + (max(2.7, 4.2 / len(numbers)) * len(numbers) if swept else max(3.2, 0.9 * len(numbers)))
    )
    figure = new_figure(
        table.results, _TITLES.get(metric, "gap map"), (min(width, 16), 1.9 + 0.46 * max(len(classes), 3)), notes
    )
    every = panels(figure, *[len(numbers) if swept else 1] * 2)
    if not len(classes):
        say(every[0], "No design fits the filter.")
        return figure
    if swept:
        for axes, number, grid in zip(every, numbers, grids, strict=True):
            _paint(axes, grid, colour, colours)
            _name_designs(axes, chart, grid)
            _label_columns(axes, chart)
            axes.set_title(f"gap {number}")
    else:
        _paint(every[0], together, colour, colours)
        every[0].set_xticks(range(len(numbers)), [f"gap {number}" for number in numbers])
    shown = chart.classes(classes)
    _label_rows(every[0], table, shown)
    add_colour_bar(figure, every, colours, colour, table)
    key = [state_patch(state, metric) for state in uncoloured_states(together, colour)]
    add_key(figure, [*letters_of(shown), *key])
    return figure


def _paint(axes: Axes, spots: Spots, measure: Measure, colours: ScalarMappable) -> None:
    values, image = spots.of(measure.numbers), spot_colours(spots, measure, colours)
    axes.imshow(image, aspect="auto", interpolation="nearest")
    rows, columns = values.shape
    axes.hlines(np.arange(rows - 1) + 0.5, -0.5, columns - 0.5, color="white", linewidth=1.5)
    axes.set_yticks([])
    axes.spines[:].set_visible(False)
    if columns <= 30:
        axes.vlines(np.arange(columns - 1) + 0.5, -0.5, rows - 0.5, color="white", linewidth=0.6)
    if columns <= MOST_GAPS:
        for row, column in np.argwhere(~np.isnan(values)):
            shade = _ink_on(image[row, column])
            axes.text(column, row, f"{values[row, column]:.3g}", ha="center", va="center", fontsize=7, color=shade)


def _name_designs(axes: Axes, chart: ClassMap, grid: Spots) -> None:
    """In each open square, the design's number; and its other swept values, if they fit."""
    if not names_fit(chart):
        return
    for row, column in np.argwhere(grid.is_open):
        design = int(grid.row[row, column]) // chart.table.gaps
        name, others = f"#{design}", chart.table.results.parameters(design)
        described = f"{name}: " + ", ".join(f"{key} {others[key]:.4g}" for key in chart.best_over if key in others)
        if len(described) * len(chart.values) <= _LETTERS_ACROSS and not slant(chart):
            name = described.removesuffix(": ")
        height = row if slant(chart) else row + 0.3  # Under the value, where that is written.
        shade = _ink_on(np.asarray(axes.images[0].get_array())[row, column])
        axes.text(column, height, name, ha="center", va="center", rotation=slant(chart), color=shade, **DESIGN_NAME)


def _ink_on(colour: Floats) -> str:
    return "white" if colour[:3].mean() < 0.5 else INK


def _label_columns(axes: Axes, chart: ClassMap) -> None:
    ticks = np.unique(np.round(np.linspace(0, len(chart.values) - 1, 5)).astype(int))
    axes.set_xticks(ticks, ["n/a" if np.isnan(value) else f"{value:.3g}" for value in chart.values[ticks]])
    axes.set_xlabel(chart.table.designs.heading(chart.along))


def _label_rows(axes: Axes, table: GapTable, classes: list[MaskClass]) -> None:
    axes.set_yticks(range(len(classes)), [class_label(table, members, "\n") for members in classes])
    axes.tick_params(axis="y", length=0, pad=40, labelfontfamily="monospace")
    for row, members in enumerate(classes):
        draw_class(axes, table, members, (0.0, row), ("axes fraction", "data"), (1.15, 0.5))
