"""For each kind of job: the summary that a person reads first, and the figures and tables that are saved."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from .._errors import refusal
from .._store.results import Results, evenly
from .array_fields import ArrayFieldView
from .bands import BandsView, bands_figure
from .gap_table import GapFilter
from .gaps import GapMapView
from .power import PowerView
from .view import Picture, View, picture

_MOST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Summary:
    title: str
    table: pd.DataFrame
    footnote: str = ""


@dataclass(frozen=True)
class Report:
    summary: Callable[[Results], Summary]
    figures: Mapping[str, Callable[[Results], Figure]]
    tables: Mapping[str, Callable[[Results], View]] = field(default_factory=dict)
    applies: Callable[[Results, str], bool] = lambda results, name: True
    """Whether a job has what one of the figures shows."""


def _gaps_summary(results: Results) -> Summary:
    view = GapMapView(results, GapFilter(only_open=True), sort="width", classes=True)
    frame = view.table.frame(view.rows[:_MOST_ROWS], members=True)
    frame["mask"] += np.where(frame["reason"] == "", "", " (!)")
    hidden = ["design", "state", "status", "reason", "error_estimate", "partner", "width_hz"]
    hidden += ["family"] if len(results.job.designs.blocks) == 1 else []
    closed = len(view.table.classes) - len(view.rows)
    notes = [
        f"{len(view.rows) - _MOST_ROWS:,} more classes are in the CSV table." if len(view.rows) > _MOST_ROWS else "",
        f"No gap was found in {closed:,} of the {len(view.table.classes):,} classes." if closed else "",
        "(!) marks a design with a warning." if (frame["reason"] != "").any() else "",
    ]
    table = frame.drop(columns=hidden, errors="ignore")
    return Summary("The widest gap of each symmetry class", table, " ".join(filter(None, notes)))


def _bands_summary(results: Results) -> Summary:
    designs, note = results.spread(_MOST_ROWS)
    rows = []
    for design in designs:
        omega, verdict = pd.DataFrame(BandsView(results, design).omega[:, :6]), results.verdict(design)
        spans = {
            f"band {band + 1}": f"{omega[band].min():.5g}–{omega[band].max():.5g}" for band in range(omega.shape[1])
        }
        rows.append({"design": results.label(design), "order": verdict["order"], **spans})
    return Summary("The range of Ω in each band, over these wavevectors", pd.DataFrame(rows), note)


def _scatter_summary(results: Results) -> Summary:
    designs, note = results.spread(_MOST_ROWS)
    table = pd.concat(next(PowerView(results, design).tables()) for design in designs)
    table = table.dropna(axis=1, how="all").drop(columns=[name for name in table if str(name).startswith("probe_")])
    table = table.drop(columns=[name for name in table if str(name).startswith("power_")][6:])
    more = f"{_MOST_ROWS} of {len(table):,} solves are shown." if len(table) > _MOST_ROWS else note
    return Summary("The solves", table.iloc[evenly(len(table), _MOST_ROWS)], more)


def _scatter_has(results: Results, name: str) -> bool:
    stored = results.dataset
    if name == "width":
        return stored.sizes["frequency"] > 4 and any(
            "plane_wave" in source for source in stored.attrs["spec"]["sources"]
        )
    return "field" not in stored if name == "layouts" else name.removesuffix("s") in stored


REPORTS = {
    "gaps": Report(
        _gaps_summary,
        {
            "gap-map": lambda results: GapMapView(results).figure(),
            "gap-edges": lambda results: GapMapView(results, chart="edges").figure(),
        },
        {"gap-map": lambda results: GapMapView(results, sort="width")},
    ),
    "bands": Report(_bands_summary, {"bands": bands_figure}),
    "scatter": Report(
        _scatter_summary,
        {
            "field": lambda results: ArrayFieldView(results).figure(),
            "layouts": lambda results: ArrayFieldView(results).figure(),
            "power": lambda results: PowerView(results).figure(),
            "probes": lambda results: PowerView(results, quantity="probe").figure(),
            "width": lambda results: PowerView(results, quantity="scattering_width").figure(),
        },
        {"solves": PowerView},
        _scatter_has,
    ),
}


_FIELD_VIEWS: dict[str, Callable[..., View]] = {"scatter": ArrayFieldView}


def field_view(results: Results, options: Mapping[str, object]) -> View:
    """The field of whichever kind of job it is. Each kind has its own options to choose one."""
    results.require(*_FIELD_VIEWS)
    view = _FIELD_VIEWS[results.kind]
    taken = list(inspect.signature(view).parameters)[1:]
    for name in options.keys() - taken:
        raise refusal(name, f"does not apply to a {results.kind} job, whose field takes {', '.join(taken)}")
    return view(results, **options)


def draw(results: Results, name: str, kind: Picture) -> bytes:
    """One of the job's standard figures."""
    return picture(lambda: REPORTS[results.kind].figures[name](results), kind)


def figure_names(results: Results) -> list[str]:
    report = REPORTS[results.kind]
    return [name for name in report.figures if report.applies(results, name)]


def gap_table(results: xr.Dataset, *, classes: bool = False) -> pd.DataFrame:
    """The gaps of a gaps job, the widest first: a row for each design and gap, or the best of each symmetry class."""
    view = GapMapView(Results(results), sort="width", classes=classes)
    return view.table.frame(view.rows, members=classes)


def save_figures(results: xr.Dataset, stem: str | os.PathLike[str], *, format: Picture = "png") -> list[Path]:
    """Write a job's standard figures and tables, as `stem`-gap-map.png and so on, and return their paths."""
    read, written = Results(results), []
    for name in figure_names(read):
        written.append(Path(f"{os.fspath(stem)}-{name}.{format}"))
        written[-1].write_bytes(draw(read, name, format))
    for name, view in REPORTS[read.kind].tables.items():
        written.append(Path(f"{os.fspath(stem)}-{name}.csv"))
        with written[-1].open("wb") as file:
            file.writelines(view(read).as_csv())
    return written
