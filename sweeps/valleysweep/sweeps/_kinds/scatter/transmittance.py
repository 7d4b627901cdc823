"""The transmittance and reflectance between the guides of an array."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._diagnostics import as_data, as_one, from_json
from ..._drawing import arrays, spectra
from ..._drawing.style import say
from ..._errors import refusal
from ..._store.results import evenly
from ..._types import Floats
from ..._views.drawing import add_key, label_frequencies, new_figure, room_for
from ..._views.queries import DesignQuery, Index, Route
from . import reasons
from .array_view import SpectrumView

_MOST_LAYOUTS, _MOST_NOTES = 4, 4
_STORED = ("transmittance", "transmittance_error", "transmittance_reason", "needed_length", "port_position")


class TransmittanceQuery(DesignQuery):
    layout: Index | None = None
    realisation: Index | None = None
    """Which realisation of disorder. By default the data have them all, and a picture their median and spread."""
    from_port: Index | None = None
    """Where the power is sent in. By default the data have every port, and a picture port 0."""
    decibels: bool | None = None
    """Adds 10 log₁₀ of each transmittance to the data, and draws that."""


class TransmittanceView(SpectrumView[TransmittanceQuery]):
    """The transmittance and reflectance between an array's guides, at every frequency.

    A layout, realisation or port that is given is the only one.
    """

    route = Route("transmittance", TransmittanceQuery)

    def prepare(self) -> None:
        if "transmittance" not in self.stored:
            raise refusal("transmittance", "this job has none; add transmittance: true to its spec")
        self.select(_STORED, "layout", "realisation", "from_port")
        self.layouts: list[int] = self.stored["layout"].values.tolist()
        self.source, self.decibels = int(self.stored["from_port"][0]), bool(self.query.decibels)

    def port_label(self, port: int) -> str:
        return spectra.port_label(port, self.setup.spec.port_names)

    def ports_of(self, layout: int) -> list[int]:
        """The indices of the ports that a layout has."""
        return list(np.flatnonzero(self.stored["port_position"].sel(layout=layout).notnull().all("xy")).tolist())

    def of_layout(self, name: str, layout: int) -> np.ndarray:
        """One layout's values, with the realisation as their first axis even if there is no disorder."""
        own = self.stored[name].sel(layout=layout)
        return np.asarray(own.values if "realisation" in own.dims else own.values[None])

    def passed(self, layout: int) -> Floats:
        """The total transmittance to all the other ports. Shape (realisation, frequency)."""
        shares = self.of_layout("transmittance", layout)[..., 0]
        others = [port for port in self.ports_of(layout) if port != self.source]
        return np.asarray(shares[..., others].sum(axis=2) + 0 * shares[..., self.source])

    def values(self) -> dict[str, Any]:
        data, shares = super().values(), self.stored["transmittance"]
        data["transmittance_diagnostics"] = self._diagnostics()
        data["dimensions"]["transmittance_diagnostics"] = self.stored["transmittance_reason"].dims
        if names := self.setup.spec.port_names:
            data["port_name"] = np.array(names)
        if "realisation" in shares.dims:
            data["percentiles"] = np.array(spectra.PERCENTILES)
            data["transmittance_percentiles"] = spectra.spread_of(shares.values, axis=1)
            data["dimensions"]["transmittance_percentiles"] = ("percentiles", *shares.dims[:1], *shares.dims[2:])
        if self.decibels:
            data["decibels"], data["dimensions"]["decibels"] = spectra.in_decibels(shares.values), shares.dims
        return data

    def tables(self) -> Iterator[pd.DataFrame]:
        """A row for each layout, realisation, frequency and pair of ports. A layout with no port has one pair."""
        for layout in self.layouts:
            ports, own = self.ports_of(layout), self.stored.sel(layout=[layout])
            sources = [port for port in own["from_port"].values if port in ports]
            own = own.sel(to_port=ports or [0], from_port=sources or [self.source])
            table = self.rows(own[list(_STORED[:4])], own["transmittance"].dims)
            table = table.rename(columns={"transmittance_error": "error", "transmittance_reason": "reason"})
            for end in ("to_port", "from_port") if (names := self.setup.spec.port_names) else ():
                table.insert(
                    list(table).index(end) + 1, f"{end}_name", [spectra.port_name(at, names) for at in table[end]]
                )
            if self.decibels:
                table.insert(
                    list(table).index("error"), "decibels", spectra.in_decibels(table["transmittance"].to_numpy())
                )
            yield table

    def notes(self, layout: int) -> list[str]:
        """Why some of its values are missing or rough. Where arms are too short, the longest need stands for all."""
        words, needed, errors = (
            self.of_layout(name, layout).ravel()
            for name in ("transmittance_reason", "needed_length", "transmittance_error")
        )
        alike: dict[str | bool, list[int]] = {}
        for at in np.flatnonzero(words != "").tolist():
            alike.setdefault(bool(np.isnan(errors[at])) if needed[at] > 0 else str(words[at]), []).append(at)
        counted = f"{len(words)} {'solves' if self.has_spread else 'frequencies'}"
        return [
            f"at {len(places)} of {counted}, " * (len(words) > 1) + words[max(places, key=lambda at: needed[at])]
            for places in alike.values()
        ]

    def _diagnostics(self) -> list[Any]:
        """The code and values of each `transmittance_reason`, nested as that is. None stands for no reason."""
        words = self.stored["transmittance_reason"]
        chosen = {dim: words[dim].values for dim in words.dims if dim != "frequency"}
        stored = self.results.variable("transmittance_diagnostics").isel(design=self.design).isel(chosen).values
        records = np.full(words.shape, None)
        for place in map(tuple, np.argwhere(words.values != "")):
            (reason,) = from_json(stored[place], "") or [as_one(words.values[place])]
            records[place] = as_data(reason)
        return list(records.tolist())

    def figure(self) -> Figure:
        layouts = [self.layouts[at] for at in evenly(len(self.layouts), _MOST_LAYOUTS)]
        with_ports = filter(self.ports_of, layouts)  # The others say so in their own panels.
        said = [f"Layout {self.layout_label(layout)}: {note}." for layout in with_ports for note in self.notes(layout)]
        notes = [self.caution(reasons.IN_TRANSMITTANCE_REASON), self.peak_note, *said[:_MOST_NOTES]]
        notes += ["The table has further reasons."] * (len(said) > _MOST_NOTES)
        notes += [f"{len(layouts)} of {len(self.layouts)} layouts are shown."] * (len(layouts) < len(self.layouts))
        title = f"transmittance from port {self.port_label(self.source)}, for {self.subject}{self.spread_words}"
        height = 1.2 + 0.17 * len(" ".join(notes)) / 110 + (3.0 + room_for(self.units) / 2) * len(layouts)
        figure = new_figure(self.results, title, (9.2, height), notes)
        rows = figure.subplots(len(layouts), 2, squeeze=False, width_ratios=[1, 1.9])
        key: list[Any] = []
        for layout, (left, right) in zip(layouts, rows, strict=True):
            key += self._draw_plan(left, layout)
            key += self._draw_spectrum(right, layout)
        key += [spectra.spread_key()] * self.has_spread
        add_key(figure, key)
        return figure

    def _draw_plan(self, axes: Axes, layout: int) -> list[Any]:
        array = self.made.clean(layout)
        arrays.draw_plan(axes, self.array(layout))
        key = [*arrays.plan_key([array]), *self.draw_flaws(axes, array, layout)]
        spectra.draw_ports(axes, self.stored["port_position"].sel(layout=layout).values, self.setup.spec.port_names)
        axes.set(xlabel=self.units.in_length("x"), ylabel=self.units.in_length("y"))
        axes.set_title(self.layout_name(layout), loc="left")
        return key

    def _draw_spectrum(self, axes: Axes, layout: int) -> list[Any]:
        shares = self.of_layout("transmittance", layout)[..., 0]
        if np.isnan(shares).all():
            axes.set_axis_off()
            lacks = self.source not in (self.ports_of(layout) or [self.source])
            say(
                axes,
                f"It has no port {self.port_label(self.source)}."
                if lacks
                else next(iter(self.notes(layout)), "Not solved."),
            )
            return []
        errors = self.of_layout("transmittance_error", layout)
        key = spectra.draw_shares(
            axes, self.omega, shares, errors, self.source, self.decibels, self.setup.spec.port_names
        )
        label_frequencies(axes, self.units, "top")
        return key + spectra.shade_gaps(axes, self.gaps() or [])
