"""The views and the summary of a `ribbon` job: its modes among the projected bulk bands, and the field of one mode."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from valleysweep.solver._inner import supercell_of

from ..._drawing.fields import Part
from ..._drawing.letters import cell_key
from ..._drawing.ribbon import HOME_COLOURS, draw_dispersion, draw_ribbon_mode
from ..._drawing.style import say
from ..._store.results import Results
from ..._views.bulk import homes_of
from ..._views.drawing import add_key, label_frequencies, new_figure, partner_label, room_for
from ..._views.guides import GuidedModeView, GuideView, Place
from ..._views.queries import DesignQuery, FieldQuery, Index, Route
from ..._views.report import Report, Summary, rounded, summary_by_design
from ..._views.units import HEADINGS
from .work import RibbonKind


class RibbonView(GuideView[RibbonKind]):
    """One design's ribbon modes, each with the interface on which it lies, and the projected bulk bands."""

    route = Route("ribbon", DesignQuery)

    def prepare(self) -> None:
        super().prepare()
        self.partner, self.phases = self.kind.partner(self.design, self.cell), self.kind.phases

    def homes(self) -> np.ndarray:
        lead = (self.stored["middle_share"] - self.stored["outer_share"]).values
        return homes_of(self.omega, lead, self.bulk(self.phases), self.window[1])

    def values(self) -> dict[str, Any]:
        return {
            "partner": self.partner.mask,
            "window": self.window,
            "phase": self.phases,
            **{name: self.stored[name].values for name in ("omega", "velocity", "middle_share", "outer_share")},
            **self.units.columns(self.omega),
            "interface": self.homes(),
            "bulk": self.bulk(self.phases),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        data, (phase, mode) = self.values(), np.nonzero(~np.isnan(self.omega))
        names = [n for n in ("omega", *HEADINGS, "velocity", "middle_share", "outer_share", "interface") if n in data]
        columns = {"design": self.design, "phase": self.phases[phase], "mode": mode}
        yield pd.DataFrame(columns | {name: data[name][phase, mode] for name in names})

    def figure(self) -> Figure:
        homes = self.homes()
        examples = [(home, at) for home in ("middle", "outer") if (at := self._clearest(homes, home))]
        size, widths = (6.2 + room_for(self.units) + 2.6 * len(examples), 6.0), [2.3] + [1] * len(examples)
        figure = new_figure(self.results, f"ribbon of {self.label}", size, [self.caution()])
        chart, *pictures = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        key = draw_dispersion(chart, self.phases, self.omega, homes, self.window, self.bulk)
        if np.isnan(self.omega).all():
            say(chart, "No mode lies in the window." if not self.results.partial else "Not solved yet.")
        for axes, marker, (home, (phase, mode)) in zip(pictures, "sD", examples, strict=False):
            key += self.draw_example(chart, axes, {"phase": phase, "mode": mode}, marker, color=HOME_COLOURS[home])
        label_frequencies(chart, self.units)
        add_key(figure, key)
        return figure

    @property
    def label(self) -> str:
        return f"{super().label} over {partner_label(self.cell, self.partner)}, {self.kind.spec.cells} rows each"

    def _clearest(self, homes: np.ndarray, home: str) -> tuple[int, int] | None:
        """The mode on one interface that is nearest to the middle of the window."""
        distance = np.where(homes == home, np.abs(self.omega - self.window.mean()), np.inf)
        return divmod(int(distance.argmin()), distance.shape[1]) if (homes == home).any() else None

    def draw_mode(self, axes: Axes, place: Place, part: Part) -> tuple[QuadMesh, list[Any]]:
        supercell, field = supercell_of(self.cell, self.partner, self.kind.spec.cells), self.stored["field"].isel(place)
        mesh = draw_ribbon_mode(axes, self.cell, supercell, self.phases[place["phase"]], field.values, part)
        return mesh, cell_key(supercell, over_field=True)


class RibbonModeQuery(FieldQuery):
    phase: Index | None = None
    """For a ribbon: an index into `phases`. This and `mode` count from 0."""
    mode: Index | None = None


class RibbonModeView(GuidedModeView, RibbonView):
    """A ribbon's mode on its grid."""

    route = Route("field", RibbonModeQuery)
    numbers = ("middle_share", "outer_share")

    def prepare(self) -> None:
        super().prepare()
        first_with_modes = int(np.isnan(self.omega[:, 0]).argmin())
        phase = first_with_modes if self.query.phase is None else self.results.position("phase", self.query.phase)
        self.choose({"phase": phase}, 0, ": none is in the window, or it is not solved yet")

    def figure(self) -> Figure:
        return self.mode_figure(f"a ribbon mode of {self.label}", 4.0)


def _summary(results: Results) -> Summary:
    counts = {"interface": 0, "all": 0}

    def rows_of(design: int) -> pd.DataFrame:
        modes = next(RibbonView(results, design=design).tables())
        guided = modes[modes["interface"] != "bulk"]
        counts["interface"] += len(guided)
        counts["all"] += len(modes)
        share = np.where(guided["interface"] == "middle", guided["middle_share"], guided["outer_share"])
        table = guided.drop(columns=["design", "mode", "velocity", "middle_share", "outer_share"])
        table = table.assign(phase=rounded(guided["phase"], 4)).rename(columns={"phase": "κ·α₁ (rad)"})
        table["fraction of the mode there"] = share.round(3)
        table["group velocity / c"] = guided["velocity"].round(4) + 0.0
        return table

    summary = summary_by_design(results, "The interface modes of the ribbon", rows_of, "c is the host's wave speed.")
    found = "{interface:,} of the {all:,} modes in the window lie on an interface.".format(**counts)
    return replace(summary, footnote=f"{summary.footnote} {found}")


REPORT = Report(
    summary=_summary,
    views=[RibbonView, RibbonModeView],
    figures={"ribbon": RibbonView},
    tables={"ribbon": RibbonView},
)
