"""One design's optimum, and optima side by side: each cell to scale, its bands, and the runs that led to it."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from valleysweep.solver import Cell, Gap, bands, zone_path

from ..._drawing.bands import draw_bands
from ..._drawing.cells import draw_cell
from ..._drawing.dimensions import draw_dimensions
from ..._drawing.letters import cell_key
from ..._drawing.style import BLUE, INK, MUTED, RED, SERIES, legend_below, say
from ..._store.results import Results
from ..._types import Floats
from ..._views.drawing import add_key, label_frequencies, new_figure, room_for
from ..._views.queries import DesignQuery, Route
from ..._views.units import Units
from ..._views.view import DesignView
from ..gaps.table import frequency_factors
from .work import LIMIT_SEPARATOR, OptimiseKind

_ROWS_AT_ONCE = 500
OBJECTIVES = {"relative": "the gap's relative width", "width": "the gap's width", "guided": "the guided range"}
NOT_GLOBAL = "Each is the best that its starts found; a better design may still lie within the bounds."

_PATH_POINTS = 61
_GUIDED_COLOUR = SERIES[2]


def ranked(results: Results) -> list[int]:
    """The first design of each symmetry class that is done, the best first. Widths are compared as frequencies."""
    stored = results.dataset
    leads = (results.status == "done") & (stored["symmetry_class"].values == np.arange(len(results.status)))
    designs = np.flatnonzero(leads)
    merit = stored["objective"].values * (
        frequency_factors(results) if stored.attrs["spec"]["maximise"] == "width" else 1
    )
    return list(designs[np.argsort(-merit[designs], kind="stable")].tolist())


class OptimumView(DesignView[DesignQuery, OptimiseKind]):
    """One design's optimum, by default the best. As CSV, by default all of them."""

    route = Route("optimum", DesignQuery)

    def prepare(self) -> None:
        if self.query.design is None:
            self.design = self.results.design(next(iter(ranked(self.results)), None))
        self.done = self.results.status[self.design] == "done"
        self.names = self.kind.designs.block_of(self.design).space.free

    def of_gap(self, name: str) -> float:
        """One of the variables of `gaps`, in the gap that was widened."""
        known = self.done and name in self.stored
        return float(self.stored[name].sel(gap=int(self.stored["best_gap"]))) if known else np.nan

    def by_free(self, name: str) -> np.ndarray:
        return np.asarray(self.stored[name].sel(free=self.names).values)

    def starts(self) -> tuple[Floats, Floats]:
        """Each start's objective, and its history. Widths are given as Ω in the optimum's host, to be comparable."""
        ends, histories = self.stored["start_objective"].values, self.stored["start_history"].values
        if not self.done or self.kind.spec.maximise != "width":
            return ends, histories
        problem = self.kind.optimiser(self.design)
        weights = [math.nan if np.isnan(box).any() else problem.weight(box) for box in self.by_free("start_box")]
        factors = np.divide(weights, problem.weight(self.by_free("box")))
        return ends * factors, histories * factors[:, None]

    def open_gaps(self) -> list[Gap]:
        names = ("gap_lower", "gap_upper", "gap_proved_lower", "gap_proved_upper")
        rows = enumerate(np.column_stack([self.stored[name].values for name in names]).tolist(), 1)
        return [
            Gap(number, "open", lower, upper, proved_lower=proved[0], proved_upper=proved[1])
            for number, (lower, upper, *proved) in rows
            if lower > 0
        ]

    def numbers(self) -> dict[str, Any]:
        """The scalar results, by the names of their columns."""
        numbers = {"objective": float(self.stored["objective"]), "gap": max(int(self.stored["best_gap"]), 0) or None}
        numbers |= {name: self.of_gap(f"gap_{name}") for name in ("lower", "upper", "relative", "proved")}
        further = ("guided_lower", "guided_upper", "guided_side", "valley_chern")
        numbers |= {name: self.of_gap(name) for name in further if name in self.stored}
        for name in [name for name in numbers if name.endswith(("lower", "upper"))]:
            numbers |= {key: float(value) for key, value in self.units.named(name, numbers[name] or np.nan).items()}
        if self.units.hertz is not None:
            numbers["width_hz"] = self.of_gap("gap_width") * float(self.units.hertz)
        return numbers | {
            "clearance": float(self.stored["clearance"]),
            "reached": max(int(self.stored["reached"]), 0),
            "starts": self.kind.starts,
        }

    def limits(self) -> list[str]:
        return list(filter(None, str(self.stored["limited_by"].values).split(LIMIT_SEPARATOR)))

    def values(self) -> dict[str, Any]:
        stored, errors = self.stored, {key: self.by_free(f"error_{key}") for key in ("step", "cost", "shift")}
        return {
            "maximise": self.kind.spec.maximise,
            **self.numbers(),
            "limited_by": self.limits(),
            "free": self.names,
            "errors": {name: {key: own[place] for key, own in errors.items()} for place, name in enumerate(self.names)},
            "spec": self.kind.written(self.design) if self.done else None,
            "start_values": self.by_free("start_values"),
            **{name: stored[name].values for name in ("start_gap", "start_miss")},
            **dict(zip(("start_objective", "start_history"), self.starts(), strict=True)),
        }

    def row(self) -> dict[str, Any]:
        verdict, designs = self.results.verdict(self.design), self.results.job.designs
        costs = dict(zip(designs.free, self.stored["error_cost"].values.tolist(), strict=True))
        return {
            **{name: verdict[name] for name in ("design", "family", "mask")},
            **{name: verdict["parameters"].get(name, np.nan) for name in designs.swept},
            **self.numbers(),
            "limited_by": LIMIT_SEPARATOR.join(self.limits()),
            **{f"error_cost_{name}": cost for name, cost in costs.items()},
            **{name: verdict[name] for name in ("status", "reason")},
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        designs = range(len(self.results.status)) if self.query.design is None else [self.design]
        for start in range(0, len(designs), _ROWS_AT_ONCE):
            some = designs[start : start + _ROWS_AT_ONCE]
            yield pd.DataFrame([OptimumView(self.results, design=design).row() for design in some])

    def figure(self) -> Figure:
        return optima_figure([self])


def optima_figure(optima: Sequence[OptimumView], note: str = "") -> Figure:
    first = optima[0]
    size = (12.2 + room_for(first.units), 4.3 * len(optima) + 0.9)
    figure = new_figure(first.results, f"optima of {OBJECTIVES[first.kind.spec.maximise]}", size, [NOT_GLOBAL, note])
    for optimum, (left, middle, right) in zip(optima, figure.subplots(len(optima), 3, squeeze=False), strict=True):
        warning = textwrap.shorten(optimum.caution(), 170, placeholder="…")
        title = "\n".join(textwrap.fill(line, 46) for line in (optimum.label, warning) if line)
        left.set_title(title, loc="left", color=RED if warning else INK)
        if optimum.done:
            _draw_cell(left, optimum.cell, optimum.units)
            _draw_bands(middle, optimum)
        else:
            for axes in (left, middle):
                say(axes, "There is no optimum to show.")
                axes.set(xticks=[], yticks=[])
        _draw_runs(right, optimum)
    add_key(figure, cell_key(*(optimum.cell for optimum in optima if optimum.done)))
    return figure


def _draw_cell(axes: Axes, cell: Cell, units: Units) -> None:
    draw_cell(axes, cell)
    sizes = draw_dimensions(axes, cell, units.length)
    axes.set(xlabel=f"{units.in_length('x')}\n{textwrap.fill(sizes, 50)}", ylabel=units.in_length("y"))


def _draw_bands(axes: Axes, optimum: OptimumView) -> None:
    cell, stored, units = optimum.cell, optimum.stored, optimum.units
    path = zone_path(cell.lattice, points=_PATH_POINTS)
    omega = bands(cell, path, int(stored["best_gap"]) + 1, **optimum.kind.goal.rough_model.keywords).omega
    opened = [gap for gap in optimum.open_gaps() if gap.number < omega.shape[1]]
    also = units.phrase if units.known else None
    draw_bands(axes, path, omega, opened, float(stored["error_estimate"]), float(stored["stop_below"]), also)
    label_frequencies(axes, units)
    numbers = optimum.numbers()
    title = (
        f"gap {numbers['gap']}: {numbers['relative']:.2%} wide, {np.floor(1e3 * numbers['proved']) / 1e3:.1%} proved"
    )
    if (lower := numbers.get("guided_lower", np.nan)) > 0:
        upper = numbers["guided_upper"]
        axes.axhspan(lower, upper, facecolor="none", edgecolor=_GUIDED_COLOUR, hatch="////", linewidth=0.8)
        span = units.phrase(lower, upper) if units.known else f"Ω = {lower:.5g}–{upper:.5g}"
        title += f"\nhatched: one mode on side {numbers['guided_side']:.0f}, {span}"
    axes.set_title(title if numbers["relative"] else f"gap {numbers['gap']} is closed", loc="left")


def _draw_runs(axes: Axes, optimum: OptimumView) -> None:
    stored, maximise = optimum.stored, optimum.kind.spec.maximise
    objective, (ends, histories) = float(stored["objective"]), optimum.starts()
    missed = (stored["start_miss"].values > optimum.kind.goal.rough_allowance) & (ends > 0)
    by_merit = np.argsort(-np.where(missed, -np.inf, ends), kind="stable")
    reached = np.isin(np.arange(len(ends)), by_merit[: optimum.numbers()["reached"]])
    styles = {
        "reached the optimum": (reached, BLUE),
        "ended lower": (~reached & ~missed, "#aab3bf"),
        "missed a constraint": (missed, SERIES[1]),
    }
    for chosen, colour in reversed(styles.values()):
        for history in histories[chosen]:
            steps = history[~np.isnan(history)]
            axes.plot(
                steps, color=colour, linewidth=0.9, marker="o", markersize=3, markevery=[len(steps) - 1] * any(steps)
            )
    axes.axhline(0, color=MUTED, linewidth=0.6)
    if objective > 0:
        axes.axhline(objective, color=INK, linewidth=0.7, linestyle=":")
        axes.set_ylim(max(axes.get_ylim()[0], -objective), None)
    axes.set(xlabel="step", ylabel=optimum.units.per_length("width") if maximise == "width" else OBJECTIVES[maximise])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if maximise != "width":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    key = [Line2D([], [], color=colour, label=label) for label, (chosen, colour) in styles.items() if chosen.any()]
    legend_below(axes, key, fontsize=7.5, columnspacing=1.0)
    limits = textwrap.fill(f"limited by {', '.join(optimum.limits())}", 50) if optimum.limits() else ""
    count = (
        f"{optimum.numbers()['reached']} of {optimum.kind.starts} starts reached it"
        if objective > 0
        else "the optimisation runs"
    )
    axes.set_title("\n".join(filter(None, [count, limits])), loc="left")
