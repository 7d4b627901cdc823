"""One design's Bloch waves, as real and imaginary wavenumber against frequency."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from valleysweep.solver import Accuracy, ComplexBands

from ..._drawing.complex_bands import draw_complex_bands
from ..._drawing.style import say
from ..._store.results import Results, evenly
from ..._views.drawing import add_key, caution, new_figure
from ..._views.queries import DesignQuery, Index, Route
from ..._views.scales import add_scales, room_for
from ..._views.units import Units
from ..._views.view import View
from .work import ComplexBandsKind

_MOST_PHASES_DRAWN = 3


class ComplexBandsQuery(DesignQuery):
    phase: Index | None = None
    """An index into `phases`, from 0. By default all, of which a picture shows three."""


class ComplexBandsView(View):
    route = Route("complex-bands", ComplexBandsQuery, "One design's Bloch factors and complex wavenumbers.")

    def __init__(self, results: Results, design: int | None = None, phase: int | None = None) -> None:
        super().__init__(results)
        kind, self.design = results.kind_as("complex_bands", ComplexBandsKind), results.design(design)
        self.cell, self.units = results.cell(self.design), Units.of(results, self.design)
        places = slice(None) if phase is None else [results.position("phase", phase)]
        stored = results.dataset.isel(design=self.design, phase=places)
        self.omega, self.phases = kind.omegas(self.design, self.cell), kind.phases[places]
        self.factor, self.decay = stored["bloch_factor"].values, stored["decay"].values
        self.wavenumber = ComplexBands(
            self.cell, self.omega, self.phases, self.factor, self.decay, Accuracy(0, 0.0)
        ).wavenumber

    def data(self) -> dict[str, Any]:
        return {
            **self.results.verdict(self.design),
            "omega": self.omega,
            **self.units.columns(self.omega),
            "phase": self.phases,
            "bloch_factor": self.factor,
            "decay": self.decay,
            "wavenumber": self.wavenumber,
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        frequency, phase, wave = at = np.nonzero(~np.isnan(self.decay))
        omega = self.omega[frequency]
        columns = {"design": self.design, "omega": omega, **self.units.columns(omega), "phase": self.phases[phase]}
        columns |= {"wave": wave, "decay": self.decay[at]}
        for name, values in (("wavenumber", self.wavenumber[at]), ("bloch_factor", self.factor[at])):
            columns |= {f"{name}_real": values.real, f"{name}_imag": values.imag}
        yield pd.DataFrame(columns)

    def figure(self) -> Figure:
        shown, total = evenly(len(self.phases), _MOST_PHASES_DRAWN), len(self.phases)
        notes = [f"{len(shown)} of the {total:,} phases are shown." * (len(shown) < total)]
        title, size = f"complex bands of {self.results.label(self.design)}", 1.6 + 4.8 * len(shown)
        figure = new_figure(
            self.results, title, (size + room_for(self.units), 5.4), [*notes, caution(self.results, self.design)]
        )
        every = figure.subplots(1, 2 * len(shown), sharey=True, width_ratios=[3, 2] * len(shown))
        row, key = math.hypot(*self.cell.lattice.second), []
        for (left, right), place in zip(every.reshape(-1, 2), shown, strict=True):
            key += draw_complex_bands(left, right, self.omega, self.wavenumber[:, place], row, self.units.length)
            left.set_title(f"phase κ·α₁ = {self.phases[place]:.4g}", loc="left")
            left.set_ylabel(self.units.per_length("Ω") if left is every[0] else "")
            if np.isnan(self.decay[:, place]).all():
                say(left, "No wave is stored.")
        add_scales(every[-1], self.units)
        add_key(figure, list({entry.get_label(): entry for entry in key}.values()))
        return figure
