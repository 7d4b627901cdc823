"""The view of one swept value against another."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._errors import refusal
from ..._store.results import Results
from ..._views.queries import Route
from ..._views.view import View
from .compact import check_size, compact_json, shortened
from .grid import STATES
from .measures import Measure, colour_measure, swept_together, varied, varied_names
from .plane import Panel, Plane, held_designs, panels_of
from .plane_figures import Maps, pairs_figure, planes_figure
from .queries import ParameterMapQuery
from .table import GapTable, Metric


class ParameterMapView(View):
    route = Route(
        "parameter-map",
        ParameterMapQuery,
        "One swept value against another, for each symmetry class: a grid, or points where they are sampled.",
    )

    def __init__(self, results: Results, query: ParameterMapQuery | None = None) -> None:
        super().__init__(results)
        self._query = query = query or ParameterMapQuery()
        self.table = table = GapTable(results, query.width_in)
        among, held = held_designs(table, query.hold)
        self._movable = [name for name in swept_together(table) if name not in held or np.ptp(held[name])]
        self.x, self.y = self._axes()
        among &= np.isfinite(self.x.numbers[:, 0]) & np.isfinite(self.y.numbers[:, 0])
        metric: Metric | Literal["proved"] = query.metric or query.sort or table.rank
        rank = query.sort or (table.rank if metric == "proved" else metric)
        panels, total = panels_of(table, query.chosen(), among, rank, query.panels, query.limit)
        colour = colour_measure(table, query.colour, metric)
        self._maps = Maps(table, panels, total, colour, rank, query.gap, held)

    @classmethod
    def asked(cls, results: Results, query: Any) -> Self:
        return cls(results, query)

    def _axes(self) -> tuple[Measure, Measure]:
        given = {"x": self._query.x, "y": self._query.y}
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
        maps, planes = self._maps, [panel.plane(self.x, self.y) for panel in self._maps.panels]
        check_size(sum(plane.row.size for plane in planes))
        return {
            "x": self.x.described(),
            "y": self.y.described(),
            "metric": maps.metric.described(),
            "sort": maps.rank,
            "axes": varied_names(self.table),
            "held": maps.held,
            "best_over": maps.others(self.x.name, self.y.name),
            "states": STATES,
            "warned": self.table.warned(),
            "total_panels": maps.total,
            "panels": [self._described(panel, plane) for panel, plane in zip(maps.panels, planes, strict=True)],
        }

    def _described(self, panel: Panel, plane: Plane) -> dict[str, Any]:
        design, gap = np.divmod(plane.row, self.table.gaps)
        best = None
        if panel.best is not None:
            at = divmod(panel.best, self.table.gaps)
            numbers = {"x": self.x, "y": self.y, "value": self._maps.metric}
            best = {"design": at[0], "gap": at[1] + 1} | {key: own.numbers[at] for key, own in numbers.items()}
        return {
            "family": panel.members and panel.members.block.crystal.family,
            "masks": panel.members and panel.members.masks,
            "layout": "grid" if plane.is_grid else "points",
            "best": best,
            "x": shortened(plane.x),
            "y": shortened(plane.y),
            "design": design,
            "gap": np.where(plane.state == STATES.index("open"), gap + 1, 0),
            "state": plane.state,
            "value": shortened(plane.of(self._maps.metric)),
        }

    def as_json(self) -> bytes:
        return compact_json({"partial": self.results.partial, **self.data()})

    def tables(self) -> Iterator[pd.DataFrame]:
        metric, names = self._maps.metric, dict.fromkeys([self.x.name, self.y.name, *self.results.job.designs.swept])
        nothing = Plane(np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))
        planes = (panel.plane(self.x, self.y) for panel in self._maps.panels) if self._maps.panels else [nothing]
        for place, plane in enumerate(planes):
            present = plane.row >= 0
            (design, gap), state = np.divmod(plane.row[present], self.table.gaps), plane.state[present]
            own = self.results.job.designs.coordinates(design)
            columns: dict[str, Any] = {name: own[name] for name in ("design", "family", "mask", *names)}
            columns["gap"] = pd.Series(gap + 1, dtype="Int64").where(state == STATES.index("open"))
            columns |= {"state": np.array(STATES)[state], metric.name: plane.of(metric)[present]}
            table = pd.DataFrame(columns)
            table.insert(0, "panel", place, allow_duplicates=True)
            yield table

    def figure(self) -> Figure:
        maps = replace(self._maps, metric=self._maps.metric.with_prefix())
        if self._query.chart == "map":
            return planes_figure(maps, self.x, self.y)
        rows = self._maps.panels[0].rows if self._maps.panels else np.empty(0, np.int64)
        names = dict.fromkeys([self.x.name, self.y.name, *self._maps.others()])
        values = [varied(self.table, "x", name) for name in names]
        return pairs_figure(maps, [each for each in values if np.isfinite(each.numbers.flat[rows]).all()])
