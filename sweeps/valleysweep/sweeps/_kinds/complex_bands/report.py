"""The views and the summary of a `complex_bands` job: real and imaginary wavenumber against frequency."""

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
from ..._views.drawing import add_key, label_frequencies, new_figure, room_for
from ..._views.queries import DesignQuery, Index, Route
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import HEADINGS
from ..._views.view import DesignView
from .work import ComplexBandsKind

_MOST_PHASES_DRAWN = 3


class ComplexBandsQuery(DesignQuery):
    phase: Index | None = None
    """An index into `phases`, from 0. By default all, of which a picture shows three."""


class ComplexBandsView(DesignView[ComplexBandsQuery, ComplexBandsKind]):
    """One design's Bloch factors and complex wavenumbers."""

    route = Route("complex-bands", ComplexBandsQuery)

    def prepare(self) -> None:
        self.omega = self.kind.omegas(self.design, self.cell)
        places = slice(None) if self.query.phase is None else [self.results.position("phase", self.query.phase)]
        stored, self.phases = self.stored.isel(phase=places), self.kind.phases[places]
        self.factor, self.decay = stored["bloch_factor"].values, stored["decay"].values
        waves = ComplexBands(self.cell, self.omega, self.phases, self.factor, self.decay, Accuracy(0, 0.0))
        self.wavenumber = waves.wavenumber

    def values(self) -> dict[str, Any]:
        return {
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
        title, size = f"complex bands of {self.label}", 1.6 + 4.8 * len(shown)
        figure = new_figure(self.results, title, (size + room_for(self.units), 5.4), [*notes, self.caution()])
        every = figure.subplots(1, 2 * len(shown), sharey=True, width_ratios=[3, 2] * len(shown))
        row, key = math.hypot(*self.cell.lattice.second), []
        for (left, right), place in zip(every.reshape(-1, 2), shown, strict=True):
            key += draw_complex_bands(left, right, self.omega, self.wavenumber[:, place], row, self.units.length)
            left.set_title(f"phase κ·α₁ = {self.phases[place]:.4g}", loc="left")
            left.set_ylabel("")
            if np.isnan(self.decay[:, place]).all():
                say(left, "No wave is stored.")
        label_frequencies(every[0], self.units, opposite=every[-1])
        add_key(figure, key)
        return figure


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        view = ComplexBandsView(results, design=design)
        slowest = next(view.tables()).query("wave == 0")
        real, unit = slowest["wavenumber_real"], f"per {view.units.length or 'length'}"
        # Where symmetry makes the real part zero, what is left of it is rounding error.
        real = real.where((real * math.hypot(*view.cell.lattice.second)).abs() > 1e-8, 0.0)
        columns = {"κ·α₁ (rad)": slowest["phase"], "amplitude factor per row": slowest["decay"]}
        columns |= {f"Re κ ({unit})": real, f"Im κ ({unit})": slowest["wavenumber_imag"]}
        return slowest.filter(["omega", *HEADINGS]).assign(**columns)

    note = "A wave propagates where its amplitude factor is 1."
    return summary_by_design(results, "The Bloch wave that decays most slowly along α₂", rows_of, note)


REPORT = Report(
    summary=_summary,
    views=[ComplexBandsView],
    figures={"complex-bands": ComplexBandsView},
    tables={"complex-bands": ComplexBandsView},
)
