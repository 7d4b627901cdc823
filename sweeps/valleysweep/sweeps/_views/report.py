"""What a kind says of its results: the summary that a person reads first, what is served, and what is saved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._store.results import Results, evenly
from .units import Units
from .view import DataView, View

MOST_ROWS = 20
# A summary has this many designs, if the job does, even where each has many rows.
_FEWEST_DESIGNS = 5


@dataclass(frozen=True, eq=False)
class Summary:
    title: str
    table: pd.DataFrame
    footnote: str = ""
    following: "Summary | None" = None
    """A second table, for a job that was asked for two things."""


@dataclass(frozen=True, kw_only=True)
class Report:
    summary: Callable[[Results], Summary]
    views: Sequence[type[DataView[Any]]]
    """Each is served at its `route`."""
    figures: Mapping[str, Callable[[Results], View[Any] | Figure]]
    """Each gives a figure, or a view whose figure it is."""
    tables: Mapping[str, Callable[[Results], View[Any]]] = field(default_factory=dict)
    specs: Mapping[str, Callable[[Results], str]] = field(default_factory=dict)
    """Further jobs, in YAML, to save beside the figures. One that is empty is not saved."""
    applies: Callable[[Results, str], bool] = lambda results, name: True
    """Whether a job has what one of the figures or tables shows."""

    def figure(self, name: str, results: Results) -> Figure:
        made = self.figures[name](results)
        return made if isinstance(made, Figure) else made.figure()


def summary_by_design(results: Results, title: str, rows_of: Callable[[int], pd.DataFrame], note: str = "") -> Summary:
    """Some rows for each of some designs, evenly spread, with a footnote that says how much is left out."""
    tables = {(first := results.design(None)): rows_of(first)}
    designs, left_out = results.spread(max(_FEWEST_DESIGNS, MOST_ROWS // max(len(tables[first]), 1)))
    tables |= {design: rows_of(design) for design in designs if design != first}
    shown = []
    for design, table in tables.items():
        own = Units.of(results, design).readable(table.iloc[evenly(len(table), MOST_ROWS // len(tables))])
        if len(results.status) > 1:
            own.insert(0, "design", ["" if row else results.label(design) for row in range(len(own))])
        shown.append(own)
    table, total = pd.concat([own for own in shown if len(own)] or shown), sum(map(len, tables.values()))
    notes = [
        note,
        left_out * (len(tables) < results.tally["done"]),
        f"{len(table)} of {total:,} rows are shown." * (len(table) < total),
    ]
    title = title if len(results.status) > 1 else f"{results.label(first)}: {title[0].lower()}{title[1:]}"
    return Summary(title, table, " ".join(filter(None, notes)))


def rounded(values: ArrayLike, digits: int) -> list[float]:
    """To so many significant digits."""
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def as_yaml(spec: Mapping[str, Any]) -> str:
    """With its keys in their order, and each innermost list or block on one line."""
    return yaml.safe_dump(dict(spec), sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
