"""Every open gap as a span of frequency, class by class, for a map that has frequency on an axis."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._views.queries import Route
from .compact import DataView, check_size, shortened
from .measures import colour_measure, edges_suffix, result, varied
from .plane import held_designs
from .queries import GapSpansQuery
from .sketches import sketches_of
from .table import GapTable


class GapSpansView(DataView):
    route = Route(
        "gap-map/spans", GapSpansQuery, "The edges of every open gap, for each symmetry class.", name="gap_spans"
    )

    def data(self) -> dict[str, Any]:
        query: GapSpansQuery = self.query
        table = GapTable(self.results, query.width_in)
        table.among, table.held = held_designs(table, query.hold)
        rank, suffix = query.sort or table.rank, edges_suffix(table, query.edges_in)
        measures = {edge: result(table, edge + suffix) for edge in ("lower", "upper")}
        measures["value"] = colour_measure(table, query.colour, rank)
        rows = table.rows(replace(query.chosen(), only_open=True), rank)
        if query.along is not None:
            measures["along"] = varied(table, "along", query.along)
            rows = rows[np.isfinite(measures["along"].numbers.ravel()[rows])]
        class_of = table.class_of[rows // table.gaps]
        firsts = np.sort(np.unique(class_of, return_index=True)[1])
        check_size(int(np.isin(class_of, class_of[firsts[: query.limit]]).sum()))

        classes = []
        for place in class_of[firsts[: query.limit]]:
            design, gap = np.divmod(rows[class_of == place], table.gaps)
            members = table.classes[place]
            classes.append(
                {
                    "family": members.block.crystal.family,
                    "masks": list(dict.fromkeys([members.block.mask(int(design[0])), *members.masks])),
                    "sketch": sketches_of(self.results, design[:1])[0],
                    "design": design,
                    "gap": gap + 1,
                    **{name: shortened(measure.numbers[design, gap]) for name, measure in measures.items()},
                }
            )
        return {"sort": rank, "total_classes": len(firsts), "classes": classes, "warned": table.warned()}
