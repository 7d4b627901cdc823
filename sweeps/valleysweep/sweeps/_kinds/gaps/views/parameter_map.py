"""The view of one swept value against another."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...._errors import refusal
from ...._store.results import Results
from ...._views.queries import Route
from ...._views.view import View
from ..best_designs import STATES, Panel, Plane, Spots, panels_of
from ..figures.parameter_map import ParameterMaps, pairs_figure, planes_figure
from ..measures import Measure, colour_measure, shortened, swept_together, varied
from ..queries import Metric, ParameterMapQuery
from .base import GapsView, check_size


class ParameterMapView(GapsView[ParameterMapQuery], View):
    route = Route(
        "parameter-map",
        ParameterMapQuery,
        "One swept value against another, for each symmetry class: a grid, or points where they are sampled.",
    )

    def __init__(self, results: Results, query: ParameterMapQuery | None = None, **parameters: Any) -> None:
        super().__init__(results, query, **parameters)
        table, query, held = self.table, self.query, self.table.held
        self._movable = [name for name in swept_together(table) if name not in held or np.ptp(held[name])]
        self.x, self.y = self._axes()
        among = np.isfinite(self.x.numbers[:, 0]) & np.isfinite(self.y.numbers[:, 0])
        metric: Metric | Literal["proved"] = query.metric or query.sort or table.rank
        rank = query.sort or (table.rank if metric == "proved" else metric)
        panels, total = panels_of(table, among, rank, query.panels, query.limit)
        self._maps = ParameterMaps(table, panels, total, colour_measure(table, query.colour, metric), rank)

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
        maps, planes = self._maps, [panel.plane(self.x, self.y) for panel in self._maps.panels]
        check_size(sum(plane.spots.row.size for plane in planes))
        return {
            "x": self.x.described(),
            "y": self.y.described(),
            "metric": maps.metric.described(),
            "sort": maps.rank,
            "axes": self.table.varied_names,
            "held": self.table.held,
            "best_over": self.table.best_over(self.x.name, self.y.name),
            "states": STATES,
            "warned": self.table.warned(),
            "total_panels": maps.total,
            "panels": [self._described(panel, plane) for panel, plane in zip(maps.panels, planes, strict=True)],
        }

    def _described(self, panel: Panel, plane: Plane) -> dict[str, Any]:
        design, gap = np.divmod(plane.spots.row, self.table.gaps)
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
            "gap": np.where(plane.spots.is_open, gap + 1, 0),
            "state": plane.spots.state,
            "value": shortened(plane.spots.of(self._maps.metric.numbers)),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        metric, nothing = self._maps.metric, Spots(np.empty(0, np.int64), np.empty(0, np.int64))
        each = (panel.plane(self.x, self.y).spots for panel in self._maps.panels) if self._maps.panels else [nothing]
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
        maps = replace(self._maps, metric=self._maps.metric.with_prefix())
        if self.query.chart == "map":
            return planes_figure(maps, self.x, self.y)
        rows = self._maps.panels[0].ranked.row if self._maps.panels else np.empty(0, np.int64)
        names = dict.fromkeys([self.x.name, self.y.name, *self.table.best_over()])
        values = [varied(self.table, "x", name) for name in names]
        return pairs_figure(maps, [each for each in values if np.isfinite(each.numbers.flat[rows]).all()])
