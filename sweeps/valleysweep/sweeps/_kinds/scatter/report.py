"""The summary of a `scatter` job, and what is served and saved of it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, summary_by_design
from . import comparison
from .far_field import FarFieldView
from .fields import ArrayFieldView
from .power import PowerView
from .transmittance import TransmittanceView
from .work import ScatterKind

# Beyond these numbers, the table would not fit in a terminal.
_MOST_GATES, _MOST_PROBES, _MOST_PHASES = 4, 4, 2


def _summary(results: Results) -> Summary:
    if "transmittance" not in results.dataset:
        return _response(results)
    return replace(comparison.summary(results), following=_response(results) if _has(results, "solves") else None)


def _response(results: Results) -> Summary:
    sizes, first = results.dataset.sizes, PowerView(results)
    measured = {"gate": "the power through each gate", "point": "the field φ at each probe"}
    title = " and ".join(words for dim, words in measured.items() if dim in sizes) or "the response of the array"
    notes = ["The field φ on its grid is in the results and the figures."] * ("field" in results.dataset)
    notes += ["The far field is in the results and the figures."] * ("angle" in sizes)
    if "solves" in first.stored and first.setup.is_fitted:
        notes.append(f"Each spectrum was filled in from at most {int(results.dataset['solves'].max())} solves.")
    for dim, name, most in (("gate", "gates", _MOST_GATES), ("point", "probes", _MOST_PROBES)):
        notes += [f"{most} of {sizes[dim]:,} {name} are shown."] if sizes.get(dim, 0) > most else []
    title = f"T{title[1:]}{first.spread_words}"
    peak_notes: list[str] = []

    def rows_of(design: int) -> pd.DataFrame:
        view = PowerView(results, design=design)
        peak_notes[:] = peak_notes or filter(None, [view.peak_note])
        return _rows(view)

    summary = summary_by_design(results, title, rows_of, " ".join(notes))
    return replace(summary, footnote=" ".join(filter(None, [summary.footnote, *peak_notes])))


def _rows(view: PowerView) -> pd.DataFrame:
    """A row for each layout, frequency and source, with the median over any realisations of disorder."""
    stored, columns = view.stored, {}
    for gate in range(min(stored.sizes.get("gate", 0), _MOST_GATES)):
        columns[f"power at gate {gate}"] = stored["power"].isel(gate=gate)
    for point in range(min(stored.sizes.get("point", 0), _MOST_PROBES)):
        field = stored["probe"].isel(point=point)
        columns[f"|φ| at probe {point}"] = abs(field)
        if stored.sizes["point"] <= _MOST_PHASES and not view.has_spread:
            columns[f"phase at probe {point} (rad)"] = field.copy(data=np.angle(field))
    for name in ("scattering_width", "absorption_width", "emission"):
        if name in stored and stored[name].notnull().any():  # Only some kinds of source have each.
            columns[name if name == "emission" else view.units.in_length(name.replace("_", " "))] = stored[name]
    table = view.rows({"residual": stored["residual"], **columns}, stored["residual"].dims)
    table = table.drop(columns="layout_name", errors="ignore")
    if view.has_spread:
        table = table.groupby(["layout", "omega", "source"], sort=False, dropna=False).median().reset_index()
    table["layout"] = table["layout"].map(view.layout_label)
    single = [dim for dim in ("layout", "source") if stored.sizes[dim] == 1]
    return table.drop(columns=["design", "realisation", "residual", *single], errors="ignore")


def _has(results: Results, name: str) -> bool:
    stored = results.dataset
    if name.startswith("transmittance"):
        return "transmittance" in stored and (name != "transmittance-by-design" or len(results.status) > 1)
    if name == "solves":
        return "source" in stored.dims
    if name == "emission":
        return stored.sizes["frequency"] > 4 and "emission" in stored
    if name == "absorption":
        return results.kind_as("scatter", ScatterKind).spec.has_loss and _has(results, "width")
    if name == "width":
        return stored.sizes["frequency"] > 4 and any(
            "plane_wave" in source for source in stored.attrs["spec"].get("sources", ())
        )
    return "field" not in stored if name == "layouts" else name.removesuffix("s").replace("-", "_") in stored


REPORT = Report(
    summary=_summary,
    views=[ArrayFieldView, PowerView, FarFieldView, TransmittanceView],
    figures={
        "transmittance": TransmittanceView,
        "transmittance-db": partial(TransmittanceView, decibels=True),
        "transmittance-by-design": comparison.figure,
        "field": ArrayFieldView,
        "layouts": ArrayFieldView,
        "power": PowerView,
        "probes": partial(PowerView, quantity="probe"),
        "width": partial(PowerView, quantity="scattering_width"),
        "absorption": partial(PowerView, quantity="absorption_width"),
        "emission": partial(PowerView, quantity="emission"),
        "far-field": FarFieldView,
    },
    tables={"solves": PowerView, "far-field": FarFieldView, "transmittance": TransmittanceView},
    applies=_has,
)
