"""Optima side by side: each cell to scale with its dimensions, its bands, and the optimisation runs that led to it."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from valleysweep.solver import bands, zone_path

from ..._drawing.bands import draw_bands
from ..._drawing.cells import draw_cell
from ..._drawing.dimensions import draw_dimensions
from ..._drawing.letters import cell_key
from ..._drawing.style import BLUE, INK, MUTED, RED, SERIES, legend_below, say
from ..._views.drawing import add_key, caution, new_figure
from ..._views.scales import add_scales, room_for
from .stored import StoredOptimum

OBJECTIVES = {"relative": "the gap's relative width", "width": "the gap's width", "guided": "the guided range"}
NOT_GLOBAL = "Each is the best that its starts found; a better design may still lie within the bounds."

_PATH_POINTS = 61
_GUIDED_COLOUR = SERIES[2]


def optima_figure(optima: Sequence[StoredOptimum], note: str = "") -> Figure:
    first = optima[0]
    size = (12.2 + room_for(first.units), 4.3 * len(optima) + 0.9)
    figure = new_figure(first.results, f"optima of {OBJECTIVES[first.kind.spec.maximise]}", size, [NOT_GLOBAL, note])
    for optimum, (left, middle, right) in zip(optima, figure.subplots(len(optima), 3, squeeze=False), strict=True):
        warning = textwrap.shorten(caution(optimum.results, optimum.design), 170, placeholder="…")
        title = "\n".join(textwrap.fill(line, 46) for line in (optimum.results.label(optimum.design), warning) if line)
        left.set_title(title, loc="left", color=RED if warning else INK)
        if optimum.done:
            _draw_cell(left, optimum)
            _draw_bands(middle, optimum)
        else:
            for axes in (left, middle):
                say(axes, "There is no optimum to show.")
                axes.set(xticks=[], yticks=[])
        _draw_runs(right, optimum)
    add_key(figure, cell_key(*(optimum.results.cell(optimum.design) for optimum in optima if optimum.done)))
    return figure


def _draw_cell(axes: Axes, optimum: StoredOptimum) -> None:
    cell = optimum.results.cell(optimum.design)
    draw_cell(axes, cell)
    diameters = draw_dimensions(axes, cell, optimum.units.length)
    axes.set(
        xlabel=f"{optimum.units.in_length('x')}\n{textwrap.fill(diameters, 50)}", ylabel=optimum.units.in_length("y")
    )


def _draw_bands(axes: Axes, optimum: StoredOptimum) -> None:
    cell, stored, units = optimum.results.cell(optimum.design), optimum.stored, optimum.units
    path = zone_path(cell.lattice, points=_PATH_POINTS)
    omega = bands(cell, path, int(stored["best_gap"]) + 1, **optimum.kind.goal.rough_model.keywords).omega
    opened = [gap for gap in optimum.open_gaps() if gap.number < omega.shape[1]]
    also = units.phrase if units.known else None
    draw_bands(axes, path, omega, opened, float(stored["error_estimate"]), float(stored["stop_below"]), also)
    axes.set_ylabel(units.per_length("Ω"))
    add_scales(axes, units)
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


def _draw_runs(axes: Axes, optimum: StoredOptimum) -> None:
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
