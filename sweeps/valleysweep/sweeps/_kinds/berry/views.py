"""Berry curvature over the zone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from valleysweep.solver._inner import zone_grid

from ..._drawing.curvature import CURVATURE, curvature_limit, draw_curvature
from ..._drawing.letters import cell_key
from ..._drawing.sketch import draw_sketch
from ..._drawing.style import HALO, INK
from ..._store.results import Results
from ..._views.drawing import add_key, caution, new_figure, panels
from ..._views.queries import DesignQuery, Route
from ..._views.units import Units
from ..._views.view import View


class BerryView(View):
    route = Route("berry", DesignQuery, "One design's curvature over the zone, with its Chern numbers.")

    def __init__(self, results: Results, design: int | None = None) -> None:
        super().__init__(results)
        results.require("berry")
        self.design = results.design(design)
        self.cell, self.stored = results.cell(self.design), results.dataset.isel(design=self.design)
        self.gap = max(int(self.stored["gap"]), 0) or results.dataset.attrs["spec"].get("gap")
        self.wavevectors = zone_grid(self.cell.lattice, self.stored.sizes["kappa_1"])

    def data(self) -> dict[str, Any]:
        stored = self.stored
        return {
            **self.results.verdict(self.design),
            "gap": self.gap,
            **{name: float(stored[name]) for name in ("chern", "valley_chern", "valley_chern_error")},
            "convergence": str(stored["convergence"].values),
            "grid_wavevector": self.wavevectors,
            **{
                name: stored[name].values
                for name in ("valley", "curvature", "wavevector", "curvature_at")
                if name in stored
            },
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        (kx, ky), (below, above) = self.wavevectors.reshape(-1, 2).T, self.stored["curvature"].values.reshape(2, -1)
        yield pd.DataFrame(
            {"design": self.design, "kappa_x": kx, "kappa_y": ky, "curvature_below": below, "curvature_above": above}
        )

    def figure(self) -> Figure:
        data, lattice = self.data(), self.cell.lattice
        numbers = f"Chern number {data['chern']:.0f}." * bool(np.isfinite(data["chern"]))
        if np.isfinite(data["valley_chern"]):
            numbers += f" Valley Chern number {data['valley_chern']:+.4f} ± {data['valley_chern_error']:.4f}, at ×."
        notes = [
            numbers,
            caution(self.results, self.design),
            "In grey areas the curvature is not defined." * bool(np.isnan(data["curvature"]).any()),
        ]
        figure = new_figure(self.results, f"Berry curvature of {self.results.label(self.design)}", (9.2, 5.2), notes)
        figure.set_layout_engine("compressed")
        every = panels(figure, 2, 2, sharey=True)
        top, units = curvature_limit(lattice, data["curvature"]), Units.of(self.results, self.design)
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
