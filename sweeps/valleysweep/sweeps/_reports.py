"""Finds each kind's report, and gives what it holds: the summary, the routes, and the figures and tables to save."""

import os
import pkgutil
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ._drawing.figures import FigureSet, Picture, picture, styled
from ._errors import refusal
from ._registry import KINDS
from ._spec.validation import validated
from ._store.results import Results
from ._store.selection import as_stored, with_designs_in_place
from ._views.endpoint import Endpoint
from ._views.report import Report, Summary
from ._views.view import DataView

_SPEC_HEADING = "# Saving the figures writes this file anew. Remove this line to keep your changes.\n"


def report_of(kind: str) -> Report:
    report: Report = pkgutil.resolve_name(KINDS[kind].report)
    return report


def summary_of(results: Results) -> Summary:
    return report_of(results.kind).summary(results)


def endpoints() -> list[Endpoint]:
    """Every path at which some kind serves a view."""
    by_path: dict[str, dict[str, type[DataView[Any]]]] = defaultdict(dict)
    for kind in KINDS:
        for view in report_of(kind).views:
            by_path[view.route.path][kind] = view
    return [Endpoint(path, views) for path, views in by_path.items()]


def figure_as(results: Results, name: str, kind: Picture, titles: bool = True) -> bytes:
    """One of the job's standard figures."""
    return picture(partial(report_of(results.kind).figure, name, results), kind, titles)


def figure_names(results: Results) -> list[str]:
    report = report_of(results.kind)
    return [name for name in report.figures if report.applies(results, name)]


def gap_table(results: xr.Dataset, *, classes: bool = False, sort: str = "width") -> pd.DataFrame:
    """Tabulate the band gaps of a gaps job, with the best first.

    Parameters
    ----------
    results
        The results of a gaps job, or any selection of their designs.
    classes
        Whether to keep only the best row of each symmetry class. By default there is a row for each design and gap.
    sort
        What to rank by: "width" (the default), "relative" (the gap-to-midgap ratio), "valley_chern", or "guided" (the
        single-mode bandwidth over its centre frequency).

    Returns
    -------
    pandas.DataFrame
        Its columns include `design`, `mask`, the swept parameters, `gap` (from 1), and `lower`, `upper` and `width` as
        Ω in radians per length. Other units of frequency have further columns, if the spec defines them.

    Raises
    ------
    SpecError
        If the results are not those of one gaps job, or cannot be ranked by `sort`.
    """
    from ._kinds.gaps.queries import GapMapQuery
    from ._kinds.gaps.views.gap_map import GapMapView  # A command loads the views of its own job's kind alone.

    view = GapMapView(with_designs_in_place(results), sort=validated(GapMapQuery, {"sort": sort}).sort, classes=classes)
    return view.frame(view.rows)


def optimum_keys(results: xr.Dataset, design: int | None = None) -> dict[str, Any]:
    """Return the keys of a spec that describe an optimised design, for use in another job.

    Parameters
    ----------
    results
        The complete results of an optimise job or a tune job.
    design
        The number of the design, from 0. The default is the best, or for a tune job the first that is done.

    Returns
    -------
    dict
        The key `crystal`, the job's units, wave and host, and `partner` if an interface was optimised. For a
        tune job, all the keys of a scatter job, with one layout for each state and the changes as its `defects`.

    Raises
    ------
    SpecError
        If the results are of another kind of job, or the design does not exist or is not done.
    """
    from ._kinds.optimise.views import OptimumView
    from ._kinds.tune.views import TuningView

    read = as_stored(results)
    read.require("optimise", "tune")
    if read.kind == "tune":
        return TuningView(read, design=read.design(design)).keys()
    optimum = OptimumView(read, design=None if design is None else read.design(design))
    if not optimum.done:
        raise refusal("design", f"design {optimum.design} is {read.status[optimum.design]}, and has no optimum")
    return optimum.kind.written(optimum.design)


def figures(results: xr.Dataset, *, titles: bool = True) -> dict[str, Figure]:
    """Draw the standard figures of a job.

    Parameters
    ----------
    results
        The results of a job, with their designs in the original order.
    titles
        Whether the figures have their titles, which is the default. Any warning is part of a title.

    Returns
    -------
    dict
        Matplotlib figures, under the names that `save_figures` uses. A notebook can display one figure or all of them.

    Raises
    ------
    SpecError
        If the results have been reordered, or lack something that the figures need.
    """
    read = as_stored(results)
    return FigureSet(
        {name: styled(partial(report_of(read.kind).figure, name, read), titles) for name in figure_names(read)}
    )


def save_figures(
    results: xr.Dataset, stem: str | os.PathLike[str], *, format: Picture = "png", titles: bool = True
) -> list[Path]:
    """Save the standard figures and tables of a job, and any follow-up spec that it suggests.

    Parameters
    ----------
    results
        The results of a job, with their designs in the original order.
    stem
        The start of each file's path. The stem "demo" gives `demo-gap-map.png` and so on.
    format
        The format of the figures: "png" (the default) or "svg".
    titles
        Whether the figures have their titles, which is the default. Any warning is part of a title.

    Returns
    -------
    list of pathlib.Path
        The files that were written. Existing files are replaced, except a spec whose first comment has been removed.

    Raises
    ------
    SpecError
        If the results have been reordered, or lack something that the figures need.
    """
    read, written = as_stored(results), []
    for name in figure_names(read):
        written.append(Path(f"{os.fspath(stem)}-{name}.{format}"))
        written[-1].write_bytes(figure_as(read, name, format, titles))
    report = report_of(read.kind)
    for name in filter(partial(report.applies, read), report.tables):
        written.append(Path(f"{os.fspath(stem)}-{name}.csv"))
        with written[-1].open("wb") as file:
            file.writelines(report.tables[name](read).as_csv())
    for name, write in report.specs.items():
        path = Path(f"{os.fspath(stem)}-{name}.yaml")
        if (spec := write(read)) and not _is_users_own(path):
            path.write_text(_SPEC_HEADING + spec, encoding="utf-8")
            written.append(path)
    return written


def _is_users_own(path: Path) -> bool:
    return path.exists() and path.read_bytes().splitlines()[:1] != _SPEC_HEADING.encode().splitlines()
