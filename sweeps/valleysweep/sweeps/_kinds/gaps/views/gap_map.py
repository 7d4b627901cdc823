"""The gap map: as a table of gaps, as a picture, and as arrays for a page to draw."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...._types import Integers
from ...._views.queries import Route
from ...._views.view import View
from ..best_designs import STATES, ClassMap
from ..figures.edges import edges_figure
from ..figures.gap_map import map_figure
from ..follow_up.optimise_spec import optimise_spec
from ..follow_up.winners import Winner, winners_of
from ..measures import colour_measure, edges_suffix, result, shortened, varied
from ..queries import GapGridQuery, GapMapQuery, GapSpansQuery
from ..table import first_of_each, in_batches
from .base import GapsView, check_size


class GapMapView(GapsView[GapMapQuery], View):
    """A row for each design and gap. `offset` and `limit` apply to JSON, and never to the CSV table."""

    route = Route(
        "gap-map", GapMapQuery, "A row for each design and gap; or as a picture, the gap map or the chart of gap edges."
    )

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
        chart = ClassMap(table, query.sort or query.metric or "width", query.along)
        if query.chart == "map":
            return map_figure(chart, colour)
        suffix = edges_suffix(table, query.edges_in or table.common_measure)
        return edges_figure(chart, colour if query.colour else None, suffix)


class GapGridView(GapsView[GapGridQuery]):
    """The map itself, for a page to draw: the best `limit` classes against one swept parameter."""

    route = Route(
        "gap-map/grid",
        GapGridQuery,
        "The gap map as arrays of symmetry class against swept value, for a page to draw.",
        name="gap_grid",
    )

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
            "warned": table.warned(),
            "states": STATES,
            "state": shown.state,
            "design": design,
            "gap": gap + 1,
            "others": {n: np.where(design < 0, np.nan, others[n].reshape(design.shape)) for n in chart.best_over},
            **{name: shown.of(column) for name, column in numbers.items()},
        }


class GapSpansView(GapsView[GapSpansQuery]):
    """Every open gap as a range of frequency, class by class, for a map that has frequency on an axis."""

    route = Route(
        "gap-map/spans", GapSpansQuery, "The edges of every open gap, for each symmetry class.", name="gap_spans"
    )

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
        return {"sort": rank, "total_classes": len(firsts), "classes": classes, "warned": table.warned()}
