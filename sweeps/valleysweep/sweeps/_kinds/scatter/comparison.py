"""Compares the transmittance of the designs of a sweep, in a figure and in the summary's table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from valleysweep.solver._inner import GOOD_ERROR

from ..._drawing import spectra
from ..._drawing.style import SERIES
from ..._store.results import Results, evenly
from ..._views.drawing import add_key, label_frequencies, new_figure, panels, room_for
from ..._views.report import MOST_ROWS, Summary, rounded, summary_by_design
from ..._views.units import Units
from .transmittance import TransmittanceView

_MOST_PANELS, _MOST_PORTS, _MOST_LEVEL_LABELS = 4, 4, 3


def summary(results: Results) -> Summary:
    peak_notes: list[str] = []

    def rows_of(design: int) -> pd.DataFrame:
        view = TransmittanceView(results, design=design, from_port=0)
        peak_notes[:] = peak_notes or filter(None, [view.peak_note])
        table = pd.concat(_rows(view, layout) for layout in view.layouts)
        table["error"] = table.pop("error")  # It goes after the columns that only some layouts have.
        return table if len(view.layouts) > 1 else table.drop(columns="layout")

    first = TransmittanceView(results, from_port=0)
    spread = "10 % and 90 % are percentiles of the transmittance, among the realisations that were solved."
    title = f"The reflectance and transmittance of power sent in at port {first.port_label(0)}{first.spread_words}"
    summary = summary_by_design(results, title, rows_of, spread * first.has_spread)
    return replace(summary, footnote=" ".join(filter(None, [summary.footnote, *peak_notes])))


def _rows(view: TransmittanceView, layout: int) -> pd.DataFrame:
    """Values are rounded to four decimals, since their error is seldom smaller."""
    columns: dict[str, Any] = {"layout": view.layout_label(layout), "omega": view.omega, **view.measures(view.omega)}
    shares, passed = spectra.spread_of(view.of_layout("transmittance", layout)[..., 0])[1], view.passed(layout)
    low, median, high = spectra.spread_of(passed).round(4)
    columns |= {"reflectance": shares[:, 0].round(4), "transmittance": median}
    if view.has_spread:
        columns |= {"10 %": low, "90 %": high, "solved": np.isfinite(passed).sum(axis=0)}
    elif (1 if view.setup.spec.port_names else 2) < len(ports := view.ports_of(layout)) <= _MOST_PORTS:
        columns |= {f"to port {view.port_label(port)}": shares[:, port].round(4) for port in ports if port}
    return pd.DataFrame(columns | {"error": rounded(np.fmax.reduce(view.of_layout("transmittance_error", layout)), 2)})


def figure(results: Results) -> Figure:
    """A spectrum for each design, or a point for each if the job has only one frequency."""
    in_a_row = results.dataset.sizes["frequency"] == 1
    designs, note = results.spread(MOST_ROWS if in_a_row else len(SERIES))
    views = [TransmittanceView(results, design=design, from_port=0) for design in designs]
    first, units = views[0], Units.of(results, designs).shared()
    layouts = evenly(len(first.layouts), _MOST_PANELS)
    errors = np.array([view.of_layout("transmittance_error", layout) for view in views for layout in layouts])
    counts = {"have no transmittance": np.isnan(errors), f"may err by more than {GOOD_ERROR}": errors > GOOD_ERROR}
    notes = [note, *(f"{each.sum()} of {errors.size} solves {words}." for words, each in counts.items() if each.any())]
    notes += [f"{len(layouts)} of {len(first.layouts)} layouts are shown."] * (len(layouts) < len(first.layouts))
    columns = min(len(layouts), 2)
    size = (3.0 + 4.2 * columns, 1.3 + (3.4 + room_for(units) / 2) * -(-len(layouts) // columns))
    title = f"transmittance from port {first.port_label(0)} to all other ports{first.spread_words}"
    sheet = new_figure(results, title, size, notes)
    key: list[Any] = []
    for axes, layout in zip(panels(sheet, len(layouts), columns), layouts, strict=True):
        key = _draw_row(axes, views, layout) if in_a_row else _draw_spectra(axes, views, layout, units)
        axes.set_title(first.layout_name(layout), loc="left")
    add_key(sheet, key + [spectra.spread_key()] * first.has_spread)
    return sheet


def _draw_spectra(axes: Axes, views: list[TransmittanceView], layout: int, units: Units) -> list[Any]:
    key = [
        spectra.draw_spread(axes, view.omega, view.passed(layout), colour, view.label)
        for view, colour in zip(views, SERIES, strict=False)
    ]
    spectra.scale_shares(axes, np.concatenate([view.omega for view in views]), False)
    label_frequencies(axes, units, "top")
    return key


def _draw_row(axes: Axes, views: list[TransmittanceView], layout: int) -> list[Any]:
    places = np.arange(len(views), dtype=float)
    spectra.draw_spread(axes, places, np.hstack([view.passed(layout) for view in views]), SERIES[0], "", joined=False)
    spectra.scale_shares(axes, np.array([-0.4, len(views) - 0.6]), False)
    slant: Any = {"rotation": 30, "ha": "right"} if len(views) > _MOST_LEVEL_LABELS else {}
    axes.set_xticks(places, [view.label for view in views], **slant)
    return []
