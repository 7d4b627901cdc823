"""Spectra of a finite array: power through gates, the field at probes, and the scattering width."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from valleysweep.solver import Gap

from ..._drawing.arrays import source_label
from ..._drawing.spectra import draw_spread, scale_logarithmically, shade_gaps, spread_key
from ..._drawing.style import MUTED, SERIES
from ..._errors import refusal
from ..._views.drawing import label_frequencies, new_figure, panels, room_for
from ..._views.queries import AnyCase, DesignQuery, Index, Route
from .array_view import SpectrumView
from .reasons import ABOUT_TRANSMITTANCE

Quantity = Literal["power", "probe", "scattering_width", "absorption_width", "emission"]

_LABELS = {
    "power": "power",
    "probe": "field amplitude |φ|",
    "emission": "emission, relative to the bare host",
    "scattering_width": "scattering width",
    "absorption_width": "absorption width",
}
_NEEDED = {"probe": "probes", "absorption_width": "materials", "emission": "line sources"}
_HEADINGS = {"power": "power through the gates", "probe": "field at the probes", "emission": "emission of line sources"}
_MOST_PANELS = 9
# A peak that is higher than this many times a curve's median is drawn on a logarithmic scale.
_LINEAR_RANGE = 50


class PowerQuery(DesignQuery):
    layout: Index | None = None
    source: Index | None = None
    gate: Index | None = None
    quantity: Annotated[Quantity | None, AnyCase] = None
    """What a picture shows."""
    realisation: Index | None = None
    """Which realisation of disorder. By default the data have them all, and a picture their median and spread."""


class PowerView(SpectrumView[PowerQuery]):
    """An array's power through each gate, its field at each probe, its widths and its emission, at every frequency.

    A layout, realisation, source or gate that is given is the only one.
    """

    route = Route("power", PowerQuery)

    def prepare(self) -> None:
        if "source" not in self.stored.dims:
            raise refusal("sources", "this job has none; ask for its /transmittance")
        quantity, names = (
            self.query.quantity,
            [name for name in (*_LABELS, "residual", "solves") if name in self.stored],
        )
        self.quantity = quantity or names[0]
        if self.quantity not in names or (self.query.gate is not None and "power" not in names):
            raise refusal("quantity" if quantity else "gate", f"this job has no {_NEEDED.get(quantity or '', 'gates')}")
        self.select(names, "layout", "realisation", "source", "gate")

    def tables(self) -> Iterator[pd.DataFrame]:
        """A row for each layout, realisation, frequency and source."""
        stored = self.stored
        columns = {f"power_{gate}": stored["power"].sel(gate=gate) for gate in np.ravel(stored.get("gate", ()))}
        for point in np.ravel(stored.get("point", ())):
            field = stored["probe"].sel(point=point)
            columns |= {f"probe_{point}_real": field.real, f"probe_{point}_imag": field.imag}
        columns |= {
            name: stored[name]
            for name in ("scattering_width", "absorption_width", "emission", "residual")
            if name in stored
        }
        yield self.rows(columns, stored["residual"].dims)

    def figure(self) -> Figure:
        values = self.stored[self.quantity]
        values = abs(values) if self.quantity == "probe" else values
        across = values.dims[-1] if values.dims[-1] != "source" else None
        cases = [(s, n) for s in values["source"].values for n in (values[across].values if across else [None])]
        cases = [case for case in cases if values.sel(source=case[0]).notnull().any()] or cases
        gaps, layouts = self.gaps(), values["layout"].values
        notes = [self.caution(ABOUT_TRANSMITTANCE), self.peak_note]
        notes += [f"{_MOST_PANELS} of {len(cases)} spectra are shown."] * (len(cases) > _MOST_PANELS)
        notes += [f"{len(SERIES)} of {len(layouts)} layouts are shown."] * (len(layouts) > len(SERIES))
        why = "a lossy crystal has none" if self.setup.spec.has_loss else "find them with a gaps job"
        notes += [f"The bulk gaps are not shaded: {why}."] * (gaps is None)
        cases = cases[:_MOST_PANELS]
        columns = 2 if len(cases) == 4 else min(len(cases), 3)
        size = (max(6.4, 4.2 * columns), 1.3 + (3.0 + room_for(self.units) / 2) * -(-len(cases) // columns))
        heading = f"{(_LABELS | _HEADINGS)[self.quantity]}, for {self.subject}{self.spread_words}"
        figure = new_figure(self.results, heading, size, notes)
        every = panels(figure, len(cases), columns, sharey=values.sizes["source"] == 1)
        for axes, (source, number) in zip(every, cases, strict=True):
            own = values.sel({"source": source} | ({str(across): number} if across else {}))
            for layout, colour in zip(layouts, SERIES, strict=False):
                draw_spread(axes, self.omega, np.atleast_2d(own.sel(layout=layout)), colour, self.layout_name(layout))
            title = [f"{'gate' if across == 'gate' else 'probe'} {number}"] if across else []
            axes.set_title(", ".join([*title, source_label(self.setup.sources[source])]), loc="left")
            shaded = self._finish(axes, gaps or [], values.sel(source=source).values)
        key: list[Any] = [*every[0].lines[: min(len(layouts), len(SERIES))], *[spread_key()] * self.has_spread, *shaded]
        figure.legend(handles=key, loc="outside lower center", ncols=min(len(key), columns + 2))
        return figure

    def _finish(self, axes: Axes, gaps: list[Gap], values: np.ndarray) -> list[Any]:
        """Returns the legend's entry for the gaps."""
        shaded = shade_gaps(axes, gaps)
        known = values[np.isfinite(values)]
        if known.size and known.min() > 0 and known.max() > _LINEAR_RANGE * np.median(known):
            scale_logarithmically(axes)
        else:
            axes.axhline(0, color=MUTED, linewidth=0.5)
        label = _LABELS[self.quantity]
        label = self.units.in_length(label) if self.quantity.endswith("width") else label
        axes.set_ylabel(label)
        label_frequencies(axes, self.units, "top")
        return shaded
