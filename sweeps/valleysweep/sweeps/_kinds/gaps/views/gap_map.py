"""The gap map, with symmetry classes down and a swept parameter across: as a table, as arrays and as a picture."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...._drawing.style import INK, say
from ...._types import Floats, Integers
from ...._views.drawing import add_key, new_figure, panels, room_for
from ...._views.queries import Route
from ...._views.view import View
from ..best_designs import STATES, ClassMap, Spots
from ..follow_up.optimise_spec import optimise_spec
from ..follow_up.winners import Winner, winners_of
from ..measures import Measure, colour_measure, edges_suffix, result, shortened, varied
from ..queries import GapGridQuery, GapMapQuery, GapSpansQuery
from ..table import MaskClass, first_of_each, in_batches
from .base import GapsView, check_size
from .drawing import DESIGN_NAME, MOST_GAPS, ClassChart, Colouring, class_label, letters_of, measures_left_out
from .edges import edges_figure

_MOST_CLASSES = 24
# This many letters of level text fit across one panel.
_LETTERS_ACROSS = 64
_TITLES = {"valley_chern": "valley map", "guided": "map of guided ranges"}


class GapMapView(GapsView[GapMapQuery], View[GapMapQuery]):
    """A row for each design and gap; or as a picture, the gap map or the chart of gap edges.

    `offset` and `limit` apply to JSON, and never to the CSV table.
    """

    route = Route("gap-map", GapMapQuery)

    @cached_property
    def rows(self) -> Integers:
        return self.table.rows(self.query.sort, self.query.classes)

    @cached_property
    def winners(self) -> dict[int, Winner]:
        """The best design of each class, by its row. The best class is first."""
        rank = self.query.sort or "width"
        return winners_of(self.table, self.rows if self.query.classes else self.table.rows(rank, classes=True), rank)

    def follow_up(self) -> dict[str, Any] | None:
        """The `optimise` spec that continues from the best designs, if some lie on an edge of the sweep."""
        spec = optimise_spec(self.results, self.winners.values(), self.query.sort or "width")
        least = self.query.min_valley_chern
        return spec | {"min_valley_chern": least} if spec and least and least > 0 else spec

    def frame(self, rows: Integers) -> pd.DataFrame:
        frame = self.table.frame(rows, self.query.classes)
        if self.query.on_edge or self.query.classes:
            said = {row: ", ".join(map(str, winner.edges)) for row, winner in self.winners.items()}
            frame["on_edge"] = np.array([said.get(row, "") for row in rows.tolist()], object)
        return frame

    def data(self) -> dict[str, Any]:
        query = self.query
        rows = self.rows[query.offset : query.offset + query.limit]
        frame, paging = self.frame(rows), {"total": len(self.rows), "offset": query.offset, "limit": query.limit}
        data = {**paging, "columns": list(frame), "rows": frame.to_dict("records")}
        if query.sketches:
            data["sketches"] = self.sketches((rows // self.table.gaps).tolist())
        if query.on_edge or query.classes:
            edges = [self.winners[row].edges if row in self.winners else [] for row in rows.tolist()]
            data |= {"edges": [list(map(asdict, own)) for own in edges], "optimise": self.follow_up()}
        return data

    def tables(self) -> Iterator[pd.DataFrame]:
        return map(self.frame, in_batches(self.rows))

    def figure(self) -> Figure:
        table, query = self.table, self.query
        colour = colour_measure(table, query.colour, query.metric or query.sort or "width").with_prefix()
        chart = ClassChart(table, query.sort or query.metric or "width", query.along)
        if query.chart == "map":
            return _map_figure(chart, colour)
        suffix = edges_suffix(table, query.edges_in or table.common_measure)
        return edges_figure(chart, colour if query.colour else None, suffix)


class GapGridView(GapsView[GapGridQuery]):
    """The gap map as arrays of symmetry class against swept value, for a page to draw.

    The map itself, for a page to draw: the best `limit` classes against one swept parameter.
    """

    route = Route("gap-map/grid", GapGridQuery, name="gap_grid")

    def data(self) -> dict[str, Any]:
        table, query, metric = self.table, self.query, self.query.metric or "width"
        chart = ClassMap(table, metric, query.along)
        places = chart.ranked[: query.limit]
        shown = chart.whole[places]
        design, gap = np.divmod(shown.row, table.gaps)
        others = table.designs.coordinates(np.maximum(design, 0).ravel()) if chart.best_over else {}
        value = colour_measure(table, query.colour, metric).numbers
        numbers = {"value": value, "lower": table.numbers("lower"), "upper": table.numbers("upper")}
        return {
            "metric": metric,
            "gaps": table.gaps,
            "valley": table.has_valley,
            "guiding": table.has_guiding,
            "swept": self.table.designs.swept,
            "along": chart.along,
            "best_over": chart.best_over,
            "values": chart.values,
            "merged": chart.merged,
            "total_classes": len(chart.ranked),
            "classes": list(map(self.described_class, chart.classes(places))),
            "warned": np.flatnonzero(self.results.having("warned")),
            "states": STATES,
            "state": shown.state,
            "design": design,
            "gap": gap + 1,
            "others": {n: np.where(design < 0, np.nan, others[n].reshape(design.shape)) for n in chart.best_over},
            **{name: shown.of(column) for name, column in numbers.items()},
        }


class GapSpansView(GapsView[GapSpansQuery]):
    """The edges of every open gap, for each symmetry class.

    Every open gap as a range of frequency, class by class, for a map that has frequency on an axis.
    """

    route = Route("gap-map/spans", GapSpansQuery, name="gap_spans")

    def data(self) -> dict[str, Any]:
        table, query = self.table, self.query
        rank, suffix = query.sort or table.rank, edges_suffix(table, query.edges_in)
        measures = {edge: result(table, edge + suffix) for edge in ("lower", "upper")}
        measures["value"] = colour_measure(table, query.colour, rank)
        rows = table.rows(rank, only_open=True)
        if query.along is not None:
            measures["along"] = varied(table, "along", query.along)
            rows = rows[np.isfinite(measures["along"].numbers.ravel()[rows])]
        class_of = table.class_of[rows // table.gaps]
        firsts = first_of_each(class_of)
        check_size(int(np.isin(class_of, class_of[firsts[: query.limit]]).sum()))

        classes = []
        for place in class_of[firsts[: query.limit]]:
            design, gap = np.divmod(rows[class_of == place], table.gaps)
            numbers = {name: shortened(measure.numbers[design, gap]) for name, measure in measures.items()}
            described = self.described_class(table.class_led_by(int(design[0])))
            classes.append({**described, "design": design, "gap": gap + 1, **numbers})
        return {
            "sort": rank,
            "total_classes": len(firsts),
            "classes": classes,
            "warned": np.flatnonzero(self.results.having("warned")),
        }


def _map_figure(chart: ClassChart, colour: Measure) -> Figure:
    """The chart's `rank` chooses and orders what is shown, and `colour` colours it."""
    table, classes, numbers = chart.table, chart.ranked[:_MOST_CLASSES], chart.gap_numbers
    notes = chart.notes(len(classes), len(chart.ranked))
    if table.chosen.gap is None and len(numbers) < table.gaps:
        notes.append(f"The best {len(numbers)} of {table.gaps} gaps are shown.")
    notes += measures_left_out(table) if colour.is_omega else []
    grids = [chart.spots(number)[classes] for number in numbers]
    together = Spots(np.hstack([grid.row for grid in grids]), np.hstack([grid.state for grid in grids]))
    colouring, swept = Colouring(colour, together.of(colour.numbers)), len(chart.values) > 1
    inches = max(2.7, 4.2 / len(numbers)) * len(numbers) if swept else max(3.2, 0.9 * len(numbers))
    size = min(3.4 + room_for(table.units.shared()) + inches, 16), 1.9 + 0.46 * max(len(classes), 3)
    figure = new_figure(table.results, _TITLES.get(colour.name, "gap map"), size, notes)
    every = panels(figure, *[len(numbers) if swept else 1] * 2)
    if not len(classes):
        say(every[0], "No design fits the filter.")
        return figure
    if swept:
        for axes, number, grid in zip(every, numbers, grids, strict=True):
            _paint(axes, grid, colouring)
            _name_designs(axes, chart, grid)
            _label_columns(axes, chart)
            axes.set_title(f"gap {number}")
    else:
        _paint(every[0], together, colouring)
        every[0].set_xticks(range(len(numbers)), [f"gap {number}" for number in numbers])
    shown = chart.classes(classes)
    _label_rows(every[0], chart, shown)
    colouring.add_bar(figure, every, table)
    add_key(figure, [*letters_of(shown), *map(colouring.patch, colouring.states_shown(together))])
    return figure


def _paint(axes: Axes, spots: Spots, colouring: Colouring) -> None:
    values, image = spots.of(colouring.measure.numbers), colouring.of(spots)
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


def _name_designs(axes: Axes, chart: ClassChart, grid: Spots) -> None:
    """In each open square, the design's number; and its other swept values, if they fit."""
    if not chart.names_fit:
        return
    for row, column in np.argwhere(grid.is_open):
        design = int(grid.row[row, column]) // chart.table.gaps
        name, others = f"#{design}", chart.table.results.parameters(design)
        described = f"{name}: " + ", ".join(f"{key} {others[key]:.4g}" for key in chart.best_over if key in others)
        if len(described) * len(chart.values) <= _LETTERS_ACROSS and not chart.slant:
            name = described.removesuffix(": ")
        height = row if chart.slant else row + 0.3  # Under the value, where that is written.
        shade = _ink_on(np.asarray(axes.images[0].get_array())[row, column])
        axes.text(column, height, name, ha="center", va="center", rotation=chart.slant, color=shade, **DESIGN_NAME)


def _ink_on(colour: Floats) -> str:
    return "white" if colour[:3].mean() < 0.5 else INK


def _label_columns(axes: Axes, chart: ClassChart) -> None:
    ticks = np.unique(np.round(np.linspace(0, len(chart.values) - 1, 5)).astype(int))
    axes.set_xticks(ticks, ["n/a" if np.isnan(value) else f"{value:.3g}" for value in chart.values[ticks]])
    axes.set_xlabel(chart.table.designs.heading(chart.along))


def _label_rows(axes: Axes, chart: ClassChart, classes: list[MaskClass]) -> None:
    axes.set_yticks(range(len(classes)), [class_label(chart.table, members, "\n") for members in classes])
    axes.tick_params(axis="y", length=0, pad=40, labelfontfamily="monospace")
    for row, members in enumerate(classes):
        chart.draw_class(axes, members, (0.0, row), ("axes fraction", "data"), (1.15, 0.5))
