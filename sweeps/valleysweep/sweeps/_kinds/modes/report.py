"""The views and the summary of a `modes` job: Bloch modes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..._drawing.cells import draw_mode, mirrors_in, symmetry_in_words
from ..._drawing.fields import PART_LABELS, PART_WORDS, Part, add_colour_bar, colours_for
from ..._drawing.letters import cell_key
from ..._drawing.style import MUTED, say
from ..._spec.fields import Whole
from ..._store.results import Results, evenly
from ..._views.drawing import add_key, new_figure, panels
from ..._views.queries import FieldQuery, Index, Route
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import Units
from ..._views.view import DesignView, grid_table
from .work import ModesKind

_MOST_WAVEVECTORS, _MOST_BANDS = 4, 6


class ModeQuery(FieldQuery):
    kappa: Index | None = None
    """For Bloch modes: an index into `wavevectors`, from 0."""
    band: Whole | None = None
    """Counted from 1."""


class ModeView(DesignView[ModeQuery, ModesKind]):
    """A Bloch mode on its grid.

    The data are of one mode. The figure shows several wavevectors and bands, unless they are chosen.
    """

    route = Route("field", ModeQuery)

    def prepare(self) -> None:
        self.cell = self.results.cell(self.design)  # An invalid design is refused in every format.
        kappa, band, sizes = self.query.kappa, self.query.band, self.stored.sizes
        self._kappa, self._band = self.results.position("kappa", kappa), self.results.position("band", band, first=1)
        self._rows = evenly(sizes["kappa"], _MOST_WAVEVECTORS) if kappa is None else [self._kappa]
        self._columns = list(range(min(sizes["band"], _MOST_BANDS))) if band is None else [self._band]
        self.part: Part = self.query.part or "real"

    def values(self) -> dict[str, Any]:
        at = self.stored.isel(kappa=self._kappa, band=self._band)
        arrays = {name: at[name].values for name in ("wavevector", "velocity", "radius_derivative", "x", "y", "field")}
        numbers: dict[str, Any] = {"kappa": self._kappa, "band": self._band + 1, "omega": float(at["omega"])}
        numbers |= self.units.columns(numbers["omega"])
        return {**numbers, "symmetry": str(at["symmetry"].values), **arrays}

    def tables(self) -> Iterator[pd.DataFrame]:
        data = self.values()
        return grid_table(data["x"], data["y"], data["field"])

    def figure(self) -> Figure:
        notes = [self.caution(), "Dotted lines are mirror planes." * bool(self._mirrors(self._rows))]
        size = (max(5.0, 2.55 * len(self._columns) + 1.2), 2.75 * len(self._rows) + 1.2)
        figure = new_figure(
            self.results,
            f"modes of {self.label}" + f": their {PART_WORDS[self.part]}" * (self.part in ("phase", "flow")),
            size,
            notes,
        )
        every = iter(panels(figure, len(self._rows) * len(self._columns), len(self._columns)))
        for kappa in self._rows:
            for band in self._columns:
                self._draw(next(every), kappa, band)
        style = colours_for(self.part, 1.0)
        scale = ScalarMappable(Normalize(style["vmin"], style["vmax"]), style["cmap"])
        label = PART_LABELS[self.part] + " over the largest |φ|" * (self.part != "phase")
        add_colour_bar(scale, figure.axes, self.part, label=label, shrink=0.8 / len(self._rows) ** 0.6, pad=0.02)
        add_key(figure, cell_key(self.cell, over_field=True))
        return figure

    def _mirrors(self, rows: list[int]) -> set[float]:
        return mirrors_in(" ".join(self.stored["symmetry"][rows].values.ravel()))

    def _draw(self, axes: Axes, kappa: int, band: int) -> None:
        at = self.stored.isel(kappa=kappa, band=band)
        axes.set(xticks=[], yticks=[], frame_on=False)
        if band == self._columns[0]:
            given = self.kind.wavevectors[kappa]
            name = given.upper().replace("G", "Γ") if isinstance(given, str) else "({:.4g}, {:.4g})".format(*given)
            axes.set_ylabel(f"κ = {name}")
        if np.isnan(field := at["field"].values).all():
            say(axes, "Not solved." if np.isnan(at["omega"]) else "No point of the grid is in this cell.")
            return
        draw_mode(axes, self.cell, at["x"].values, at["y"].values, field, self.part, self._mirrors([kappa]))
        frequency = self.units.label(float(at["omega"]), "\n")
        axes.set_title(f"band {band + 1}, {frequency}", fontsize=8.5)
        axes.set_xlabel(symmetry_in_words(str(at["symmetry"].values)), fontsize=7.5, color=MUTED)


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        stored, units = results.dataset.isel(design=design), Units.of(results, design)
        omega, velocity = stored["omega"].values, stored["velocity"].values.reshape(-1, 2).round(4) + 0.0
        kappa, band = np.indices(omega.shape).reshape(2, -1)
        wavevectors = ["({:.4g}, {:.4g})".format(*each) for each in stored["wavevector"].values[kappa]]
        columns = {units.per_length("κ"): wavevectors, "band": band + 1, "omega": omega.ravel()}
        velocities = ["({:g}, {:g})".format(*each) for each in velocity]
        properties = {"group velocity / c": velocities, "symmetry": stored["symmetry"].values.ravel().tolist()}
        return pd.DataFrame({**columns, **units.columns(omega.ravel()), **properties})

    return summary_by_design(results, "The Bloch modes", rows_of, "c is the wave speed in the host.")


REPORT = Report(summary=_summary, views=[ModeView], figures={"modes": ModeView})
