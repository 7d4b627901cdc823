"""The views and the summary of a `berry` job: the Berry curvature over the zone, and the Wilson loops."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from valleysweep.solver._inner import loop_places, zone_grid

from ..._drawing.curvature import CURVATURE, curvature_limit, draw_curvature
from ..._drawing.letters import cell_key
from ..._drawing.sketch import draw_sketch
from ..._drawing.style import HALO, INK
from ..._drawing.wilson import draw_wilson_loops
from ..._store.results import Results
from ..._views.drawing import add_key, new_figure, panels
from ..._views.queries import DesignQuery, Route
from ..._views.report import Report, Summary, rounded, summary_by_design
from ..._views.units import Units
from ..._views.view import DesignView
from .work import BerryKind

_ARRAYS = ("valley", "curvature", "wavevector", "curvature_at")


class BerryView(DesignView[DesignQuery, BerryKind]):
    """One design's curvature over the zone, with its Chern numbers."""

    route = Route("berry", DesignQuery)

    def prepare(self) -> None:
        self.gap = max(int(self.stored["gap"]), 0) or self.kind.spec.gap
        self.wavevectors = zone_grid(self.cell.lattice, self.stored.sizes["kappa_1"])

    def values(self) -> dict[str, Any]:
        stored = self.stored
        return {
            "gap": self.gap,
            **{name: float(stored[name]) for name in ("chern", "valley_chern", "valley_chern_error")},
            "convergence": str(stored["convergence"].values),
            "grid_wavevector": self.wavevectors,
            **{name: stored[name].values for name in _ARRAYS if name in stored},
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        (kx, ky), (below, above) = self.wavevectors.reshape(-1, 2).T, self.stored["curvature"].values.reshape(2, -1)
        yield pd.DataFrame(
            {"design": self.design, "kappa_x": kx, "kappa_y": ky, "curvature_below": below, "curvature_above": above}
        )

    def figure(self) -> Figure:
        data, lattice = self.values(), self.cell.lattice
        numbers = f"Chern number {data['chern']:.0f}." * bool(np.isfinite(data["chern"]))
        if np.isfinite(data["valley_chern"]):
            numbers += f" Valley Chern number {data['valley_chern']:+.4f} ± {data['valley_chern_error']:.4f}, at ×."
        notes = [
            numbers,
            self.caution(),
            "In grey areas the curvature is not defined." * bool(np.isnan(data["curvature"]).any()),
        ]
        figure = new_figure(self.results, f"Berry curvature of {self.label}", (9.2, 5.2), notes)
        figure.set_layout_engine("compressed")
        every = panels(figure, 2, 2, sharey=True)
        top, units = curvature_limit(lattice, data["curvature"]), self.units
        for side, axes in enumerate(every):
            image = draw_curvature(axes, lattice, data["curvature"][side], top)
            axes.set_xlabel(units.per_length("κx"))
            band = f"band {self.gap + side}, " if self.gap else ""
            axes.set_title(f"{band}{('below', 'above')[side]} the gap", loc="left")
            axes.plot(*data["valley"], "x", color=INK, markersize=5, path_effects=HALO, scalex=False, scaley=False)
        every[0].set_ylabel(units.per_length("κy"))
        draw_sketch(every[1], self.cell, (1.0, 1.01), "axes fraction", 30, (1, 0))
        label = CURVATURE.replace("length", units.length or "length")
        figure.colorbar(image, ax=every, label=label, shrink=0.8, pad=0.02, extend="both")
        add_key(figure, cell_key(self.cell))
        return figure


class WilsonView(DesignView[DesignQuery, BerryKind]):
    """The phases of one design's Wilson loops, of all bands below the gap."""

    route = Route("wilson", DesignQuery)

    def prepare(self) -> None:
        self.gap = max(int(self.stored["gap"]), 0)
        self.phases = self.results.variable("wilson_phase")[self.design].values[:, : self.gap]
        self.at = loop_places(len(self.phases))

    def values(self) -> dict[str, Any]:
        return {"gap": self.gap, "at": self.at, "wilson_phase": self.phases}

    def tables(self) -> Iterator[pd.DataFrame]:
        phases = {f"wilson_phase_{number}": column for number, column in enumerate(self.phases.T, 1)}
        yield pd.DataFrame({"design": self.design, "kappa_dot_alpha_1": self.at, **phases})

    def figure(self) -> Figure:
        bands = "band 1" if self.gap == 1 else f"bands 1 to {self.gap}" if self.gap else "the bands"
        title = f"Wilson loops of {bands} of {self.label}"
        figure = new_figure(self.results, title, (5.8, 4.8), [self.caution()])
        draw_wilson_loops(figure.subplots(), self.at, np.asarray(self.phases))
        return figure


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        stored = results.dataset.isel(design=[design])
        columns = {
            "gap": stored["gap"].values,
            "valley Chern number": stored["valley_chern"].values.round(4) + 0.0,
            "estimated error": rounded(stored["valley_chern_error"].values, 2),
            "Chern number": stored["chern"].values + 0.0,
            Units.of(results, design).per_length("valley"): ["({:.4g}, {:.4g})".format(*stored["valley"].values[0])],
        }
        return pd.DataFrame(columns)

    return summary_by_design(results, "The Chern numbers of all the bands below the gap", rows_of)


REPORT = Report(
    summary=_summary,
    views=[BerryView, WilsonView],
    figures={"berry": BerryView, "wilson": WilsonView},
    applies=lambda results, name: name != "wilson" or "wilson_phase" in results.dataset,
)
