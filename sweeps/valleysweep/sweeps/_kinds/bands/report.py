"""The views and the summary of a `bands` job: band diagrams."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from valleysweep.solver import Gap

from ..._drawing.bands import draw_bands, stop_at_gamma
from ..._drawing.letters import cell_key
from ..._drawing.sketch import draw_sketch
from ..._drawing.style import INK, MUTED, RED
from ..._store.results import Results
from ..._views.bulk import open_gaps, stop_below
from ..._views.drawing import add_key, label_frequencies, new_figure, panels, room_for
from ..._views.queries import DesignQuery, Route
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import Units
from ..._views.view import DesignView
from .work import BandsKind

_MOST_PANELS, _TITLE_WIDTH = 6, 52
_MOST_BANDS = 6


class BandsView(DesignView[DesignQuery, BandsKind]):
    """One design's bands, with its complete gaps."""

    route = Route("bands", DesignQuery)

    def prepare(self) -> None:
        self.path, self.omega = self.kind.path(self.cell.lattice), self.stored["omega"].values

    def gaps(self) -> tuple[Gap, ...] | None:
        """A path can show a gap that the zone does not have, so gaps come from a search of the whole zone."""
        solved = self.omega[~np.isnan(self.omega).any(axis=1)]
        if not len(solved) or not (solved.max(axis=0)[:-1] < solved.min(axis=0)[1:]).any():
            return ()
        return open_gaps(self.cell, self.omega.shape[1], self.kind.spec.solver_model())

    def stop(self) -> float:
        """The Ω below which nothing propagates."""
        stop = stop_at_gamma(self.path, self.omega)
        if np.isnan(stop) and not np.isnan(self.omega).all():
            return stop_below(self.cell, self.kind.spec.solver_model())
        return stop

    def values(self) -> dict[str, Any]:
        path, gaps = self.path, self.gaps()
        corners = zip(path.corners, path.labels, strict=True)
        return {
            "wavevector": path.wavevectors,
            "distance": path.distance,
            "corners": [{"index": index, "label": label} for index, label in corners],
            "omega": self.omega,
            **self.units.columns(self.omega),
            "gaps": gaps and [{"gap": g.number, "lower": g.lower, "upper": g.upper, "proved": g.proved} for g in gaps],
            "stop_below": self.stop(),
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        kx, ky = self.path.wavevectors.T
        columns = {"design": self.design, "kappa_x": kx, "kappa_y": ky, "distance": self.path.distance}
        measures = {"omega": self.omega, **self.units.columns(self.omega)}
        bands = {f"{name}_{number}": band for name, each in measures.items() for number, band in enumerate(each.T, 1)}
        yield pd.DataFrame({**columns, **bands})

    def figure(self) -> Figure:
        return bands_figure(self.results, [self.design])

    def draw(self, axes: Axes) -> None:
        gaps, error = self.gaps(), self.results.verdict(self.design)["error_estimate"]
        also = self.units.phrase if self.units.known else None
        draw_bands(axes, self.path, self.omega, gaps or (), error, self.stop(), also)
        if gaps is None:
            axes.set_xlabel("Gaps are not shaded: find them with a gaps job.", color=MUTED)
        label_frequencies(axes, self.units)
        warning = textwrap.fill(textwrap.shorten(self.caution(), 3 * _TITLE_WIDTH, placeholder="…"), _TITLE_WIDTH)
        title = "\n".join(filter(None, [textwrap.fill(self.label, _TITLE_WIDTH), warning]))
        axes.set_title(title, color=RED if warning else INK, loc="left")
        draw_sketch(axes, self.cell, (1.0, 1.01), "axes fraction", 34, (1, 0))


def bands_figure(results: Results, designs: Sequence[int] | None = None) -> Figure:
    """A band diagram for each of some designs: by default a few, spread over the job."""
    notes = ["Shaded gaps are complete: they hold over the whole zone."]
    if results.job.spec.model == "plane_wave":
        notes.append("They are those of the point model, to which plane waves converge.")
    if designs is None:
        designs, note = results.spread(_MOST_PANELS)
        notes.append(note)
    columns = 2 if len(designs) == 4 else min(len(designs), 3)
    rows = -(-len(designs) // columns)
    room = room_for(Units.of(results, designs[0]))
    size = (6.4 + room, 5.2) if len(designs) == 1 else ((4.2 + room) * columns, 3.8 * rows + 0.5)
    figure = new_figure(results, "bands", size, notes)
    for axes, design in zip(panels(figure, len(designs), columns), designs, strict=True):
        BandsView(results, design=design).draw(axes)
    add_key(figure, cell_key(*map(results.cell, designs)))
    return figure


def _summary(results: Results) -> Summary:
    """A row for each band of a design. If only Ω is known, a row for each design, with a column for each band."""
    count = results.dataset.sizes["band"]

    def rows_of(design: int) -> pd.DataFrame:
        view = BandsView(results, design=design)
        omega = view.omega[:, :_MOST_BANDS]
        ends = enumerate(zip(np.fmin.reduce(omega), np.fmax.reduce(omega), strict=True), 1)
        rows = [{"band": band, **view.units.span(low, high)} for band, (low, high) in ends]
        return pd.DataFrame(rows if view.units.known else [{f"Ω in band {row['band']}": row["Ω"] for row in rows}])

    note = f"{_MOST_BANDS} of {count} bands are shown." * (count > _MOST_BANDS)
    return summary_by_design(results, "The frequency range of each band, over these wavevectors", rows_of, note)


REPORT = Report(summary=_summary, views=[BandsView], figures={"bands": bands_figure})
