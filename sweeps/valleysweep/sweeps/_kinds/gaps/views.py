"""The views of a gaps job."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from valleysweep.solver._inner import Floats, Integers

from ..._store.results import Results
from ..._views.queries import Route
from ..._views.view import View
from .compact import DataView
from .edges_figure import edges_figure
from .figures import map_figure
from .grid import STATES, axis_of, best_classes, grid_of, shown_classes
from .measures import colour_measure, edges_suffix
from .plane import held_designs
from .queries import GapGridQuery, GapMapQuery
from .sequel import sequel_of
from .sketches import sketches_of
from .table import GapFilter, GapTable, Metric, OtherMeasure
from .winners import Winner, winners_of

_ROWS_AT_ONCE = 50_000
_EVERYTHING = GapFilter()


class GapMapView(View):
    """A row for each design and gap. `page` cuts the data, and never the table.

    With `classes` or `on_edge`, the winner of each class says on which edges of the sweep it lies.
    """

    route = Route(
        "gap-map", GapMapQuery, "A row for each design and gap; or as a picture, the gap map or the chart of gap edges."
    )

    def __init__(
        self,
        results: Results,
        chosen: GapFilter = _EVERYTHING,
        *,
        sort: Metric | None = None,
        classes: bool = False,
        on_edge: bool = False,
        page: slice = slice(0, 1000),
        chart: Literal["map", "edges"] = "map",
        metric: Metric | None = None,
        along: str | None = None,
        hold: str | None = None,
        width_in: OtherMeasure | None = None,
        sketches: bool = False,
        colour: str | None = None,
        edges_in: OtherMeasure | None = None,
    ) -> None:
        super().__init__(results)
        self.table = GapTable(results, width_in)
        self.table.among, self.table.held = held_designs(self.table, hold)
        self.rows, self._sketches = self.table.rows(chosen, sort, classes), sketches
        self._chosen, self._classes, self._page, self._along = chosen, classes, page, along
        self._chart, self._metric, self._rank = chart, metric or sort or "width", sort or metric or "width"
        self._sort, self._on_edge = sort or "width", on_edge or classes
        self._colour, self._edges_in = colour, edges_in

    @classmethod
    def asked(cls, results: Results, query: Any) -> Self:
        of_table = {"sort", "classes", "on_edge", "sketches", "hold", "width_in"}
        options = query.model_dump(include=of_table | {"chart", "metric", "colour", "along", "edges_in"})
        return cls(results, query.chosen(), page=slice(query.offset, query.offset + query.limit), **options)

    @cached_property
    def winners(self) -> dict[int, Winner]:
        """By row, the best first."""
        rows = self.rows if self._classes else self.table.rows(self._chosen, self._sort, classes=True)
        return winners_of(self.table, rows, self._sort)

    def sequel(self) -> dict[str, Any] | None:
        """The `optimise` spec that would go on from the winners, if some lie on an edge."""
        spec, least = sequel_of(self.results, self.winners.values(), self._sort), self._chosen.min_valley_chern
        return spec | {"min_valley_chern": least} if spec and least and least > 0 else spec

    def frame(self, rows: Integers) -> pd.DataFrame:
        frame = self.table.frame(rows, self._classes)
        if self._on_edge:
            said = {row: ", ".join(map(str, winner.edges)) for row, winner in self.winners.items()}
            frame["on_edge"] = np.array([said.get(row, "") for row in rows.tolist()], object)
        return frame

    def data(self) -> dict[str, Any]:
        rows = self.rows[self._page]
        frame = self.frame(rows)
        paging = {"total": len(self.rows), "offset": self._page.start, "limit": self._page.stop - self._page.start}
        data = {**paging, "columns": list(frame), "rows": frame.to_dict("records")}
        if self._sketches:
            data["sketches"] = sketches_of(self.results, rows // self.table.gaps)
        if not self._on_edge:
            return data
        edges = [self.winners[row].edges if row in self.winners else [] for row in rows.tolist()]
        return data | {"edges": [list(map(asdict, own)) for own in edges], "optimise": self.sequel()}

    def tables(self) -> Iterator[pd.DataFrame]:
        for start in range(0, max(len(self.rows), 1), _ROWS_AT_ONCE):
            yield self.frame(self.rows[start : start + _ROWS_AT_ONCE])

    def figure(self) -> Figure:
        table, colour = self.table, colour_measure(self.table, self._colour, self._metric).with_prefix()
        if self._chart == "map":
            return map_figure(table, self._chosen, self._rank, self._along, colour)
        suffix = edges_suffix(table, self._edges_in or table.common_measure)
        return edges_figure(table, self._chosen, self._rank, self._along, colour if self._colour else None, suffix)


class GapGridView(DataView):
    """The map itself, for a page to draw: the best `limit` classes against one swept parameter."""

    route = Route(
        "gap-map/grid",
        GapGridQuery,
        "The gap map as arrays of symmetry class against swept value, for a page to draw.",
        name="gap_grid",
    )

    def data(self) -> dict[str, Any]:
        query: GapGridQuery = self.query
        table, metric = GapTable(self.results, query.width_in), query.metric or "width"
        table.among, table.held = held_designs(table, query.hold)
        axis = axis_of(table, query.along)
        grid = grid_of(table, axis, query.chosen(), metric)
        ranked = best_classes(table, grid, metric)
        shown = ranked[: query.limit]
        design, gap = np.divmod(grid.row[shown], table.gaps)
        classes = shown_classes(table, grid, shown, metric)
        sketches = sketches_of(self.results, np.array([members.design for members in classes], np.int64))
        value = colour_measure(table, query.colour, metric).numbers
        numbers = {"value": value, "lower": table.numbers("lower"), "upper": table.numbers("upper")}
        return {
            "metric": metric,
            "gaps": table.gaps,
            "valley": table.has_valley,
            "guiding": table.has_guiding,
            "swept": self.results.job.designs.swept,
            "along": axis.name,
            "best_over": axis.others,
            "values": axis.values,
            "merged": axis.merged,
            "total_classes": len(ranked),
            "classes": [
                {"family": members.block.crystal.family, "masks": members.masks, "sketch": sketch}
                for members, sketch in zip(classes, sketches, strict=True)
            ],
            "warned": table.warned(),
            "states": STATES,
            "state": grid.state[shown],
            "design": design,
            "gap": gap + 1,
            "others": _other_values(self.results, axis.others, design),
            **{name: grid.of(column)[shown] for name, column in numbers.items()},
        }


def _other_values(results: Results, names: list[str], design: Integers) -> dict[str, Floats]:
    """Each design's value of the swept parameters that are not across the map. A design of −1 is none."""
    if not names:
        return {}
    values = results.job.designs.coordinates(np.maximum(design, 0).ravel())
    return {name: np.where(design < 0, np.nan, values[name].reshape(design.shape)) for name in names}
