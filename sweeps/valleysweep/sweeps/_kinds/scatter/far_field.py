"""The far-field pattern of a finite array."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._drawing import spectra
from ..._drawing.arrays import source_label
from ..._drawing.style import SERIES
from ..._errors import refusal
from ..._store.results import evenly
from ..._views.drawing import add_key, new_figure, panels
from ..._views.queries import DesignQuery, Index, Route
from .array_view import SpectrumView
from .reasons import ABOUT_TRANSMITTANCE

_MOST_PANELS, _MOST_SOURCES = 6, 3


class FarFieldQuery(DesignQuery):
    layout: Index | None = None
    frequency: Index | None = None
    """An index into the spec's frequencies. By default the data have them all, and a picture a few."""
    source: Index | None = None
    realisation: Index | None = None
    """Which realisation of disorder. By default the data have them all, and a picture their median and spread."""


class FarFieldView(SpectrumView[FarFieldQuery]):
    """An array's far-field pattern F at each angle in degrees. The outgoing field tends to F exp(iΩr)/√r.

    A layout, realisation, frequency or source that is given is the only one.
    """

    route = Route("far-field", FarFieldQuery)

    def prepare(self) -> None:
        if "far_field" not in self.stored:
            raise refusal("far_field", "this job has none; add far_field, with a number of angles, to its spec")
        if places := self.places("frequency"):
            self.omega = self.omega[[places["frequency"]]]
        self.select(["far_field"], "layout", "realisation", "frequency", "source")

    def values(self) -> dict[str, Any]:
        return super().values() | {"angle": self.stored["angle"].values}

    def tables(self) -> Iterator[pd.DataFrame]:
        pattern = self.stored["far_field"]
        yield self.rows(
            {"real": pattern.real, "imag": pattern.imag, "power_per_radian": abs(pattern) ** 2}, pattern.dims
        )

    def figure(self) -> Figure:
        power, sizes = abs(self.stored["far_field"]) ** 2, self.stored.sizes
        sources = evenly(sizes["source"], _MOST_SOURCES)
        shown = {"source": sources, "frequency": evenly(sizes["frequency"], _MOST_PANELS // len(sources))}
        shown["layout"] = list(range(min(sizes["layout"], len(SERIES))))
        notes = [self.caution(ABOUT_TRANSMITTANCE)]
        notes += [
            f"{len(some)} of {sizes[dim]} values of {dim} are shown."
            for dim, some in shown.items()
            if len(some) < sizes[dim]
        ]
        cases = list(product(shown["frequency"], sources))
        columns = 2 if len(cases) == 4 else min(len(cases), 3)
        title = f"far field of {self.subject}{self.spread_words}"
        figure = new_figure(
            self.results, title, (max(5.6, 3.9 * columns), 1.2 + 4.3 * -(-len(cases) // columns)), notes
        )
        key: list[Any] = []
        every = panels(figure, len(cases), columns, subplot_kw={"projection": "polar"})
        for axes, (frequency, source) in zip(every, cases, strict=True):
            for layout, colour in zip(shown["layout"], SERIES, strict=False):
                own = power.isel(layout=layout, frequency=frequency, source=source)
                name = self.layout_name(int(own["layout"]))
                key.append(spectra.draw_pattern(axes, np.atleast_2d(own), colour, name))
            label = source_label(self.setup.sources[int(power["source"][source])])
            axes.set_title(f"{self.units.label(self.omega[frequency])},\n{label}", loc="left")
        add_key(figure, key + [spectra.spread_key()] * self.has_spread)
        return figure
