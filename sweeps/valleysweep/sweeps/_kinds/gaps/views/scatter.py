"""The view of one result against another, with a point for each open gap."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from ...._drawing.style import MUTED, SERIES, say
from ...._types import Floats
from ...._views.drawing import add_key, add_scales, new_figure, room_for
from ...._views.queries import Route
from ...._views.view import View
from ..measures import RATIOS, Measure, comparable, result_names, shortened, varied_or_result
from ..queries import GapScatterQuery
from ..table import in_batches
from .base import GapsView, check_size
from .drawing import BEST, colours_for, held_notes, warnings_note
from .parameter_map import BEST_OF_ALL, MOST_VECTOR_MARKS


class GapScatterView(GapsView[GapScatterQuery], View[GapScatterQuery]):
    """Any result or swept value against another: a point for each open gap."""

    route = Route("gap-scatter", GapScatterQuery)

    def prepare(self) -> None:
        table, query = self.table, self.query
        self.x, self.y = (
            comparable(table, usual) if name is None else varied_or_result(table, field, name)
            for field, name, usual in zip("xy", (query.x, query.y), self._usual_axes(), strict=True)
        )
        self.colour = None if query.colour is None else varied_or_result(table, "colour", query.colour)
        opened = table.passing & (table.numbers("width") > 0)
        self.rows = np.flatnonzero(opened & np.isfinite(self.x.numbers) & np.isfinite(self.y.numbers))
        self._left_out, self._rank = int(opened.sum()) - len(self.rows), query.sort or table.rank
        self._design, self._gap = np.divmod(self.rows, table.gaps)
        score = table.score(self._rank).ravel()[self.rows]
        self._best = int(score.argmax()) if (score > 0).any() else None

    def _usual_axes(self) -> tuple[str, str]:
        if self.table.has_guiding:
            return "relative", "guided"
        return ("relative", "valley_chern") if self.table.has_valley else ("centre", "relative")

    def _of(self, measure: Measure) -> Floats:
        return np.asarray(measure.numbers[self._design, self._gap])

    def data(self) -> dict[str, Any]:
        check_size(len(self.rows))
        measures = {"x": self.x, "y": self.y, "colour": self.colour}
        return {
            **{key: own and own.described() | {"values": shortened(self._of(own))} for key, own in measures.items()},
            "design": self._design,
            "gap": self._gap + 1,
            "sort": self._rank,
            "best": self._best,
            "left_out": self._left_out,
            "held": self.table.held,
            "axes": list(dict.fromkeys([*result_names(self.table), *self.table.varied_names])),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        for rows in in_batches(self.rows):
            design, gap = np.divmod(rows, self.table.gaps)
            columns = self.table.identified(design) | {"gap": gap + 1}
            shown = filter(None, (self.x, self.y, self.colour))
            yield pd.DataFrame(columns | {measure.name: measure.numbers[design, gap] for measure in shown})

    def figure(self) -> Figure:
        units, notes = self.table.units.shared(), ["Each point is an open gap.", *held_notes(self.table)]
        notes += [f"Left out, for lack of one of the numbers: {self._left_out:,}." * bool(self._left_out)]
        notes += warnings_note(self.table)
        size = (6.4 + room_for(units) * self.y.is_omega + 0.8 * bool(self.colour), 5.2)
        figure = new_figure(self.results, f"scatter of {self.y.name} against {self.x.name}", size, notes)
        axes = figure.subplots()
        axes.set(xlabel=self.x.heading, ylabel=self.y.heading)
        if not len(self.rows):
            say(axes, "No open gap fits the filter.")
            return figure
        key = self._draw_points(figure, axes)
        for axis, measure in ((axes.xaxis, self.x), (axes.yaxis, self.y)):
            if measure.is_omega:
                add_scales(axes, units, "top" if axis is axes.xaxis else "right", of_width=measure.name == "width")
            elif measure.unit == "Hz":
                axis.set(major_formatter=EngFormatter())
        if self._best is not None:
            design = int(self._design[self._best])
            label = f"{BEST[self._rank]}: #{design}, {self.results.label(design)}"
            at = self._of(self.x)[self._best], self._of(self.y)[self._best]
            key += axes.plot(*at, label=label if len(label) < 90 else label.partition(", ")[0], **BEST_OF_ALL)
        axes.grid(color="#eceff2", linewidth=0.7)
        axes.set_axisbelow(True)
        add_key(figure, key)
        return figure

    def _draw_points(self, figure: Figure, axes: Axes) -> list[Line2D]:
        """In the colours of a measure, or else of their gaps' numbers, which the key then gives."""
        x, y, many = self._of(self.x), self._of(self.y), len(self.rows) > MOST_VECTOR_MARKS
        if self.colour:
            shades = self._of(self.colour)
            usual = colours_for(self.colour.name, shades)
            scale: dict[str, Any] = {"cmap": usual.cmap, "norm": usual.norm if self.colour.name in RATIOS else None}
            rim: dict[str, Any] = {"edgecolors": MUTED, "linewidths": 0 if many else 0.25, "plotnonfinite": True}
            dots = axes.scatter(x, y, 3 if many else 22, shades, rasterized=many, **scale, **rim)
            bar = figure.colorbar(dots, label=self.colour.heading, aspect=28, pad=0.015)
            if self.colour.unit == "Hz":
                bar.formatter = EngFormatter()
            return []
        key = []
        for gap in np.unique(self._gap):
            own, colour = self._gap == gap, SERIES[gap % len(SERIES)]
            style: dict[str, Any] = {"marker": "o", "linestyle": "", "color": colour, "markeredgewidth": 0}
            axes.plot(x[own], y[own], markersize=1.8 if many else 4.5, alpha=0.7, rasterized=many, **style)
            key.append(Line2D([], [], label=f"gap {gap + 1}", **style))
        return key
