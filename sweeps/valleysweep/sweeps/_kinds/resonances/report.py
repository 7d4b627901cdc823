"""The views and the summary of a `resonances` job."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._drawing import arrays, spectra
from ..._drawing.fields import PART_LABELS, PART_WORDS, Part, add_colour_bar
from ..._drawing.letters import Sites
from ..._drawing.style import SERIES, say
from ..._errors import refusal
from ..._store.results import Results, evenly
from ..._views.drawing import add_key, label_frequencies, new_figure, panels, room_for
from ..._views.queries import DesignQuery, FieldQuery, Index, Route
from ..._views.report import Report, Summary, rounded, summary_by_design
from ..._views.view import grid_table
from ..scatter.array_setup import ArraySetup, name_of
from ..scatter.array_view import ArrayView
from .spec import ResonancesSpec
from .work import OF_MODES

_MOST_MODES, _COLUMNS, _MOST_TICKS = 8, 4, 12

_Query = TypeVar("_Query", bound=DesignQuery)
_Base = ArrayView[_Query, ArraySetup[ResonancesSpec]]


class ResonancesQuery(DesignQuery):
    layout: Index | None = None
    realisation: Index | None = None
    """Which realisation of disorder. By default there are all."""


class ResonancesView(_Base[ResonancesQuery]):
    """An array's resonances: the frequency, quality factor and mode area of each.

    A layout or realisation that is given is the only one.
    """

    route = Route("resonances", ResonancesQuery)

    def prepare(self) -> None:
        self.window, stored = self.stored["window"].values, self.stored[[*OF_MODES, "solves"]]
        places = {dim: [place] for dim, place in self.places("layout", "realisation").items()}
        self.stored = (
            stored.assign_coords({dim: range(size) for dim, size in stored.sizes.items()}).isel(places).compute()
        )

    def values(self) -> dict[str, Any]:
        stored = self.stored
        labels = [name for name in ("layout", "layout_name", "realisation") if name in stored.coords]
        return {
            "dimensions": {str(name): array.dims for name, array in stored.data_vars.items()},
            **{str(name): stored[name].values for name in (*labels, *stored.data_vars)},
            "is_lower_bound": np.isinf(stored["quality_error"].values),
            **self.units.columns(stored["omega"].values),
            "window": self.window,
        }

    def frame(self) -> pd.DataFrame:
        """A row for each mode."""
        omega = self.stored["omega"]
        places = np.nonzero(omega.notnull().values)
        table = {str(dim): omega[dim].values[place] for dim, place in zip(omega.dims, places, strict=True)}
        table |= {"omega": omega.values[places], **self.units.columns(omega.values[places])}
        return pd.DataFrame(
            {"design": self.design} | table | {name: self.stored[name].values[places] for name in OF_MODES[1:]}
        )

    def tables(self) -> Iterator[pd.DataFrame]:
        yield self.with_layout_names(self.frame())

    def figure(self) -> Figure:
        layouts, table = self.stored["layout"].values.tolist(), self.frame()
        notes = [self.caution(), f"{len(SERIES)} of {len(layouts)} layouts are shown." * (len(layouts) > len(SERIES))]
        title, size = f"quality factors of the resonances of {self.subject}", (9.2, 4.6 + room_for(self.units) / 2)
        figure = new_figure(self.results, title, size, notes)
        plan, chart = figure.subplots(1, 2, width_ratios=[1, 1.7])
        array = self.array(layouts[0])
        detailed = arrays.draw_plan(plan, array)
        key = [*(Sites.of_array(array).key() if detailed else []), *self.draw_flaws(plan, array, layouts[0])]
        plan.set(xlabel=self.units.in_length("x"), ylabel=self.units.in_length("y"))
        plan.set_title(self.layout_name(layouts[0]), loc="left")
        for layout, colour in zip(layouts, SERIES, strict=False):
            own = table[table["layout"] == layout]
            omega, quality, error = (own[name].to_numpy() for name in OF_MODES[:3])
            key += spectra.draw_qualities(chart, omega, quality, error, colour, self.layout_name(layout))
        if np.isfinite(self.window).all():
            chart.set_xlim(*self.window)
            label_frequencies(chart, self.units, "top")
        if table.empty:
            say(
                chart,
                "No resonance lies in the window." if self.results.status[self.design] == "done" else "Not solved.",
            )
        add_key(figure, key)
        return figure


class ResonantModeQuery(FieldQuery):
    layout: Index | None = None
    realisation: Index | None = None
    mode: Index | None = None
    """For resonances: counted from 0, in order of frequency."""


class ResonantModeView(_Base[ResonantModeQuery]):
    """A resonance's field on its grid.

    The data are of one mode. The figure shows several layouts and modes, unless they are chosen.
    """

    route = Route("field", ResonantModeQuery)

    def prepare(self) -> None:
        if "field" not in self.stored:
            raise refusal("field", "this job stored no grid; add field to its spec")
        self._realisation = ({"realisation": 0} if self.setup.spec.disorder else {}) | self.places("realisation")
        self.stored, self._given = self.stored.isel(self._realisation), self.places("layout", "mode")
        self._at = {"layout": 0, "mode": 0} | self._given
        if "mode" in self._given and self.stored["omega"].isel(self._given).isnull().all():
            raise refusal("mode", f"there is no resonance with the number {self.query.mode}")

    def values(self) -> dict[str, Any]:
        at = self.stored.isel(self._at)
        numbers = {name: float(at[name]) for name in OF_MODES}
        picture = {name: at[name].values for name in ("x", "y", "field")}
        return {**self._at, **self._realisation, **numbers, **self.units.columns(numbers["omega"]), **picture}

    def tables(self) -> Iterator[pd.DataFrame]:
        data = self.values()
        return grid_table(data["x"], data["y"], data["field"])

    def figure(self) -> Figure:
        every = [
            dict(zip(("layout", "mode"), at, strict=True))
            for at in np.argwhere(self.stored["omega"].notnull().values).tolist()
        ]
        every = [place for place in every if self._given.items() <= place.items()]
        shown, (x, y) = (
            [every[at] for at in evenly(len(every), _MOST_MODES)],
            (self.stored[name].values for name in "xy"),
        )
        part: Part = self.query.part or "real"
        columns, tall = max(1, min(len(shown), _COLUMNS)), float(np.clip(np.ptp(y) / np.ptp(x), 0.35, 1.5))
        side = 4.4 if columns == 1 else 3.2
        notes = [self.caution(), f"{len(shown)} of {len(every)} modes are shown." * (len(shown) < len(every))]
        title = f"{PART_WORDS[part]} of the resonant modes of {self.subject}" + "".join(
            f", in realisation {at}" for at in self._realisation.values()
        )
        size = (side * columns + 1.3, (side * tall + 0.6) * max(1, -(-len(shown) // columns)) + 1.1)
        figure = new_figure(self.results, title, size, notes)
        all_axes, key = panels(figure, max(len(shown), 1), columns), list[Any]()
        for axes, place in zip(all_axes, shown, strict=False):
            at, array = self.stored.isel(place), self.array(place["layout"], self._realisation.get("realisation"))
            field = at["field"].values
            image = arrays.draw_array_field(
                axes, array, x, y, field / (np.nanmax(np.abs(field), initial=0) or 1), part, 1.0
            )
            quality = f"Q {'≥' if np.isinf(at['quality_error']) else '='} {_written(float(at['quality']))}"
            layout = f"{self.layout_name(place['layout'])}, " * (self.stored.sizes["layout"] > 1)
            axes.set_title(f"{layout}{quality}\n{self.units.label(float(at['omega']))}", loc="left", fontsize=8.5)
            axes.set(xlabel=self.units.in_length("x"), ylabel=self.units.in_length("y"))
            key += Sites.of_array(array).key(over_field=True)
        if shown:
            label = PART_LABELS[part] + " over the largest |φ|" * (part != "phase")
            add_colour_bar(image, all_axes, part, label=label, shrink=0.7, pad=0.02, aspect=25)
        else:
            all_axes[0].set_axis_off()
            say(all_axes[0], "No resonance is stored.")
        add_key(figure, key)
        return figure


def _written(quality: float) -> str:
    return f"{float(f'{quality:.4g}'):,.{int(quality < 100)}f}" if quality < 1e7 else f"{quality:.3g}"


def _across_sweep(results: Results) -> Figure:
    """Q against the swept value; or against the design or the layout, if no one value tells them apart."""
    stored, designs = results.dataset[["quality", "quality_error"]].compute(), results.job.designs
    first, layouts = ResonancesView(results), stored.sizes["layout"]
    by_layout = len(results.status) == 1
    notes = [f"{len(SERIES)} of {layouts} layouts are shown." * (layouts > len(SERIES) and not by_layout)]
    figure = new_figure(results, "quality factor of every resonance in the window", (7.0, 4.8), notes)
    axes, key, swept = figure.subplots(), list[Any](), designs.swept
    if by_layout or len(swept) != 1:
        x, ticks = (
            np.arange(layouts if by_layout else len(results.status)),
            evenly(layouts if by_layout else len(results.status), _MOST_TICKS),
        )
        labels = [name_of(first.setup.layouts[at]) or str(at) if by_layout else results.label(at) for at in ticks]
        slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 70 else {}
        axes.set_xticks(ticks, labels, **slant)
        axes.set_xlabel("layout" if by_layout else "design")
    else:
        x = results.dataset[swept[0]].values
        axes.set_xlabel(designs.heading(swept[0]))
    series = (
        [stored.isel(design=0)] if by_layout else [stored.isel(layout=at) for at in range(min(layouts, len(SERIES)))]
    )
    for number, (own, colour) in enumerate(zip(series, SERIES, strict=False)):
        quality, error = (own[name].values.reshape(len(x), -1) for name in ("quality", "quality_error"))
        label = "resonance" if by_layout else first.layout_name(number)
        key += spectra.draw_qualities(
            axes, np.repeat(x, quality.shape[1]), quality.ravel(), error.ravel(), colour, label
        )
    add_key(figure, key[int(by_layout) :])
    return figure


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        view = ResonancesView(results, design=design)
        table = view.frame().drop(columns=["design", *["layout"] * (view.stored.sizes["layout"] == 1)])
        quality, error, area = (table.pop(name).to_numpy() for name in OF_MODES[1:])
        if "layout" in table:
            table["layout"] = table["layout"].map(view.layout_label)
        table["Q"] = ["≥ " * bool(np.isinf(own)) + _written(value) for value, own in zip(quality, error, strict=True)]
        table["error of Q"] = rounded(np.where(np.isinf(error), np.nan, error), 1)
        table["mode area" + f" ({view.units.length}²)" * bool(view.units.length)] = rounded(area, 3)
        return table

    return summary_by_design(results, "The resonances of the array", rows_of)


def _applies(results: Results, name: str) -> bool:
    if name == "quality-sweep":
        return len(results.status) > 1 or results.dataset.sizes["layout"] > 1
    return name != "modes" or "field" in results.dataset


REPORT = Report(
    summary=_summary,
    views=[ResonancesView, ResonantModeView],
    figures={"quality": ResonancesView, "modes": ResonantModeView, "quality-sweep": _across_sweep},
    tables={"resonances": ResonancesView},
    applies=_applies,
)
