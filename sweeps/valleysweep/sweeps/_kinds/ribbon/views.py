"""A ribbon's modes among the projected bulk bands, and the field of one mode."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from valleysweep.solver import Cell
from valleysweep.solver._inner import RowGrid, supercell_of

from ..._drawing.fields import PART_LABELS, Part
from ..._drawing.letters import cell_key
from ..._drawing.ribbon import HOME_COLOURS, draw_dispersion, draw_ribbon_mode
from ..._drawing.style import say
from ..._errors import refusal
from ..._store.results import Results
from ..._types import Floats
from ..._views.bulk import homes_of, projected_bands
from ..._views.drawing import add_key, caution, new_figure, partner_label
from ..._views.queries import DesignQuery, FieldQuery, Index, Route
from ..._views.scales import add_scales, room_for
from ..._views.units import HEADINGS, Units
from ..._views.view import View
from .work import RibbonKind


class RibbonView(View):
    route = Route(
        "ribbon",
        DesignQuery,
        "One design's ribbon modes, each with the interface on which it lies, and the projected bulk bands.",
    )

    def __init__(self, results: Results, design: int | None = None) -> None:
        super().__init__(results)
        self.kind, self.design = results.kind_as("ribbon", RibbonKind), results.design(design)
        self.cell, self.stored = results.cell(self.design), results.dataset.isel(design=self.design)
        self.partner, self.phases = self.kind.partner(self.design, self.cell), self.kind.phases
        self.units = Units.of(results, self.design)
        self.omega, self.window = self.stored["omega"].values, self.stored["window"].values

    def bulk(self, phases: Floats) -> Floats | None:
        if np.isnan(self.window).any():
            return None
        return projected_bands(self.cell, self.partner, tuple(phases), self.window[1], self.kind.spec.solver_model())

    def homes(self) -> np.ndarray:
        lead = (self.stored["middle_share"] - self.stored["outer_share"]).values
        return homes_of(self.omega, lead, self.bulk(self.phases), self.window[1])

    def data(self) -> dict[str, Any]:
        return {
            **self.results.verdict(self.design),
            "partner": self.partner.mask,
            "window": self.window,
            "phase": self.phases,
            **{name: self.stored[name].values for name in ("omega", "velocity", "middle_share", "outer_share")},
            **self.units.columns(self.omega),
            "interface": self.homes(),
            "bulk": self.bulk(self.phases),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        data, (phase, mode) = self.data(), np.nonzero(~np.isnan(self.omega))
        names = [n for n in ("omega", *HEADINGS, "velocity", "middle_share", "outer_share", "interface") if n in data]
        columns = {"design": self.design, "phase": self.phases[phase], "mode": mode}
        yield pd.DataFrame(columns | {name: data[name][phase, mode] for name in names})

    def figure(self) -> Figure:
        homes = self.homes()
        examples = [(home, at) for home in ("middle", "outer") if (at := self._clearest(homes, home))]
        figure = self.new_figure("ribbon", (6.2 + room_for(self.units) + 2.6 * len(examples), 6.0))
        chart, *pictures = figure.subplots(
            1, 1 + len(examples), squeeze=False, width_ratios=[2.3] + [1] * len(examples)
        )[0]
        key = draw_dispersion(chart, self.phases, self.omega, homes, self.window, self.bulk)
        if np.isnan(self.omega).all():
            say(chart, "No mode lies in the window." if not self.results.partial else "Not solved yet.")
        for axes, marker, (home, (phase, mode)) in zip(pictures, "sD", examples, strict=False):
            chart.plot(
                self.phases[phase], self.omega[phase, mode], marker, color="black", fillstyle="none", markersize=10
            )
            self.draw_mode(axes, phase, mode, "abs")
            frequency = self.units.label(self.omega[phase, mode], "\n")
            axes.set_title(f"{'□' if marker == 's' else '◇'} |φ|, {frequency}", color=HOME_COLOURS[home])
        chart.set_ylabel(self.units.per_length("Ω"))
        add_scales(chart, self.units)
        add_key(figure, key + (cell_key(self.supercell, over_field=True) if examples else []))
        return figure

    @property
    def label(self) -> str:
        return f"{self.results.label(self.design)} over {partner_label(self.cell, self.partner)}"

    def new_figure(self, what: str, size: tuple[float, float]) -> Figure:
        title = f"{what} of {self.label}, {self.kind.spec.cells} rows each"
        return new_figure(self.results, title, size, [caution(self.results, self.design)])

    def _clearest(self, homes: np.ndarray, home: str) -> tuple[int, int] | None:
        """The mode on one interface that is nearest to the middle of the window."""
        distance = np.where(homes == home, np.abs(self.omega - self.window.mean()), np.inf)
        return divmod(int(distance.argmin()), distance.shape[1]) if (homes == home).any() else None

    def draw_mode(self, axes: Axes, phase: int, mode: int, part: Part) -> Any:
        field = self.stored["field"][phase, mode].values
        return draw_ribbon_mode(axes, self.cell, self.supercell, self.phases[phase], field, part)

    @cached_property
    def supercell(self) -> Cell:
        return supercell_of(self.cell, self.partner, self.kind.spec.cells)


class RibbonModeQuery(FieldQuery):
    phase: Index | None = None
    """For a ribbon: an index into `phases`. This and `mode` count from 0."""
    mode: Index | None = None


class RibbonModeView(View):
    route = Route("field", RibbonModeQuery, "A ribbon's mode on its grid.")

    def __init__(
        self,
        results: Results,
        design: int | None = None,
        phase: int | None = None,
        mode: int | None = None,
        part: Part = "abs",
    ) -> None:
        super().__init__(results)
        self.ribbon, self.part = RibbonView(results, design), part
        solved = ~np.isnan(self.ribbon.omega)
        self.phase = int(solved[:, 0].argmax()) if phase is None else results.position("phase", phase)
        self.mode, count = mode or 0, int(solved[self.phase].sum())
        if not count:
            raise refusal(
                "phase",
                f"no mode is stored at place {self.phase} of phases: none is in the window, or it is not solved yet",
            )
        if self.mode >= count:
            raise refusal("mode", f"must be from 0 to {count - 1} at this phase, not {self.mode}")

    def data(self) -> dict[str, Any]:
        at = self.ribbon.stored.isel(phase=self.phase, mode=self.mode)
        x, y = np.moveaxis(RowGrid(self.ribbon.kind.spec.cells).points(self.ribbon.cell), -1, 0)
        numbers = {name: float(at[name]) for name in ("phase", "omega", "velocity", "middle_share", "outer_share")}
        return {
            **self.results.verdict(self.ribbon.design),
            "mode": self.mode,
            **numbers,
            **self.ribbon.units.columns(numbers["omega"]),
            "x": x,
            "y": y,
            "field": at["field"].values,
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        x, y, field = (self.data()[name].ravel() for name in ("x", "y", "field"))
        yield pd.DataFrame({"x": x, "y": y, "real": field.real, "imag": field.imag})

    def figure(self) -> Figure:
        figure = self.ribbon.new_figure("a ribbon mode", (4.0, 7.0))
        axes, omega = figure.subplots(), self.ribbon.omega[self.phase, self.mode]
        figure.colorbar(
            self.ribbon.draw_mode(axes, self.phase, self.mode, self.part), label=PART_LABELS[self.part], shrink=0.5
        )
        frequency = self.ribbon.units.label(omega, "\n")
        axes.set_title(f"phase {self.ribbon.phases[self.phase]:.4g}, {frequency}")
        add_key(figure, cell_key(self.ribbon.supercell, over_field=True))
        return figure
