"""The chart of gap edges against a swept parameter, with a panel for each symmetry class."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...._drawing.style import HALO, INK, MUTED, SERIES, STOP_FILL, say
from ...._types import Flags, Floats, Integers
from ...._units import hertz_prefix
from ...._views.drawing import add_key, add_scales, new_figure, panels, room_for
from ...._views.units import HEADINGS, HERTZ, WAVELENGTH, Units
from ..best_designs import Spots
from ..measures import Measure
from ..table import GapTable
from .drawing import DESIGN_NAME, STATE_COLOURS, ClassChart, Colouring, class_label, letters_of, measures_left_out

_MOST_CHARTS = 16
# Red is positive and blue negative, as on the valley map.
_VALLEY_SIGNS = {
    "valley Chern number > 0": "#d9875f",
    "valley Chern number < 0": "#5b9bc4",
    "valley Chern number 0, or not found": "#d5d9de",
}
# A valley number that symmetry makes 0 is found as noise below this, whatever its estimated error.
_NO_SIGN = 1e-6
_MARK: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "", "color": INK}
_TOUCHING = {"label": "bands touch", **_MARK}
_INTERPOLATED = {"label": "bands touch (interpolated)", "markerfacecolor": "white", **_MARK}
# Where a gap closes between two samples, its signed width changes at most this many times as fast as beside them.
_MOST_STEEPENING = 3.0


@dataclass(frozen=True, eq=False)
class _Scale:
    """The chart's axis of frequency."""

    label: str
    columns: dict[str, Floats]
    """The table's columns of frequency in the axis's measure, each of shape (design, gap)."""
    beside: Units
    """The measures that have further scales beside it."""


@dataclass(frozen=True, eq=False)
class _Shading:
    """Colours that tell something of each open gap, in place of its number."""

    colours: Floats
    """RGBA, for each row of the table."""
    key: list[Patch]


def edges_figure(chart: ClassChart, colour: Measure | None, suffix: str) -> Figure:
    """`suffix` names the measure of frequency, as `_hz` does. It is empty for Ω.

    Gaps are shaded by `colour`; or else by the sign of the valley Chern number, if the job has it; or else by number.
    """
    table, whole, scale = chart.table, chart.whole, _scale_of(chart.table, suffix)
    # The stop band below band 1 is left out if the filter asks for particular gaps.
    stops = np.where(whole.row >= 0, scale.columns["stop_below"].ravel()[whole.row], np.nan)
    stops = np.where((stops > 0) & (not table.chosen.selects_gaps), stops, np.nan)
    ranked = chart.ranked[(whole.is_open | (stops > 0))[chart.ranked].any(axis=1)]
    classes = ranked[:_MOST_CHARTS]
    notes = ["Symmetry classes with no gap are left out."] if len(ranked) < len(chart.ranked) else []
    notes += chart.notes(len(classes), len(ranked))
    notes += [] if suffix else measures_left_out(table)
    count = max(len(classes), 1)
    columns = min(4, count)
    width = max(6.0, 2.9 * columns) + room_for(scale.beside) + (1.2 if colour else 0.0)
    height = 1.3 + (2.3 if count > 1 else 3.4) * -(-count // columns)
    figure = new_figure(table.results, "gap edges", (width, height), notes)
    every = panels(figure, count, columns, sharey=True)
    if not len(classes):
        say(every[0], "No gap is open.")
        return figure

    key: list[Any] = []
    if (stops[classes] > 0).any():
        key.append(Patch(color=STOP_FILL, alpha=0.6, label="below band 1"))
        for axes, place in zip(every, classes, strict=True):
            present = whole.row[place] >= 0
            _shade_plainly(axes, chart.values[present], 0 * stops[place, present], stops[place, present], STOP_FILL)
    grids = {gap: chart.spots(gap)[classes] for gap in chart.gap_numbers}
    drawn = np.concatenate([grid.row[grid.is_open] for grid in grids.values()])
    shading = _by_measure(figure, every, table, colour, drawn) if colour else _by_valley_sign(table, drawn)
    key += shading.key if shading else []
    marks, signs = list[dict[str, Any]](), _valley_signs(table)
    for (number, grid), own_colour in zip(grids.items(), SERIES, strict=False):
        if not shading and grid.is_open.any():
            key.append(Patch(color=own_colour, alpha=0.6, label=f"gap {number}"))
        for place, axes in enumerate(every):
            marks += _draw_gap(axes, chart, grid[place], scale, signs, shading or own_colour)
    key += [Line2D([], [], **mark) for mark in (_TOUCHING, _INTERPOLATED) if mark in marks]
    if (stops[classes] > 0).any():
        every[0].set_ylim(bottom=0)

    shown = chart.classes(classes)
    for index, (axes, members) in enumerate(zip(every, shown, strict=True)):
        axes.set_title(class_label(table, members, " "), loc="left", fontsize=8.5)
        chart.draw_class(axes, members, (1.0, 1.01), "axes fraction", (1, 0))
        axes.grid(color="#eceff2", linewidth=0.7)
        axes.set_axisbelow(True)
        if index % columns == 0:
            axes.set_ylabel(scale.label)
        if index % columns == columns - 1 or index == len(classes) - 1:
            add_scales(axes, scale.beside)
        if len(chart.values) > 1:
            axes.set_xlabel(table.designs.heading(chart.along))
            axes.locator_params(axis="x", nbins=4)
        else:
            axes.set_xticks([])
    add_key(figure, [*letters_of(shown), *key])
    return figure


def _scale_of(table: GapTable, suffix: str) -> _Scale:
    units, omegas = table.units, {name: table.numbers(name) for name in ("lower", "upper", "touching", "stop_below")}
    if not suffix:
        return _Scale(units.per_length("Ω"), omegas, units.shared())
    measure = HERTZ if suffix == "_hz" else suffix.removeprefix("_")
    columns = {name: units.columns(omega.T)[measure].T for name, omega in omegas.items()}
    factor, unit = 1.0, units.length if measure == WAVELENGTH else ""
    if measure == HERTZ:
        factor, unit = hertz_prefix(float(np.nan_to_num([columns["upper"], columns["stop_below"]]).max()))
    if measure == WAVELENGTH:  # The stop band under band 1 has no end in wavelength, so it cannot be drawn.
        columns["stop_below"] = np.full_like(columns["stop_below"], np.nan)
    label = HEADINGS[measure] + f" ({unit})" * bool(unit)
    return _Scale(label, {name: each / factor for name, each in columns.items()}, Units(units.length, None, None, None))


def _by_measure(figure: Figure, every: list[Axes], table: GapTable, measure: Measure, drawn: Integers) -> _Shading:
    """Adds the colour bar too. `drawn` are the rows of the table that the chart shades."""
    values, lacking = measure.numbers.ravel(), STATE_COLOURS["open"]
    colouring = Colouring(measure, values[drawn])
    colouring.add_bar(figure, every, table)
    colours = np.where(np.isnan(values)[:, None], to_rgba(lacking), colouring.scale.to_rgba(np.nan_to_num(values)))
    key = [Patch(color=lacking, label=colouring.label("open"))] * bool(np.isnan(values[drawn]).any())
    return _Shading(colours, key)


def _valley_signs(table: GapTable) -> Integers:
    """For each row of the table: ±1, or 0 if its valley Chern number is unknown or smaller than its own error."""
    if not table.has_valley:
        return np.zeros(table.numbers("width").size, np.int64)
    valley = table.numbers("valley_chern").ravel()
    error = np.fmax(table.results.variable("valley_chern_error").values.ravel(), _NO_SIGN)
    return np.select([valley > error, valley < -error], [1, -1], 0)


def _by_valley_sign(table: GapTable, drawn: Integers) -> _Shading | None:
    """None if no gap that is drawn has a sign."""
    signs = _valley_signs(table)
    sign = np.select([signs > 0, signs < 0], [0, 1], 2)
    if (sign[drawn] == 2).all():
        return None
    entries = [Patch(color=colour, label=label) for label, colour in _VALLEY_SIGNS.items()]
    return _Shading(to_rgba_array(list(_VALLEY_SIGNS.values()))[sign], [entries[at] for at in np.unique(sign[drawn])])


def band_inversions(x: Floats, lower: Floats, upper: Floats, signs: Integers) -> tuple[Integers, Floats, Floats]:
    """Where a gap closes and reopens between two samples: the second's index, and the interpolated x and frequency.

    The width times the sign of the valley Chern number passes smoothly through 0 there. That number is not quantised,
    so it may also change sign while the gap stays open. The signed width then jumps, which tells the two cases apart.
    """
    signed, middle = signs * np.abs(upper - lower), (lower + upper) / 2
    slopes, products = np.abs(np.diff(signed) / np.diff(x)), signs[:-1] * signs[1:]
    steady = np.pad(np.where(products > 0, slopes, 0.0), 1)
    before = np.flatnonzero((products < 0) & (slopes <= _MOST_STEEPENING * np.maximum(steady[:-2], steady[2:])))
    share = signed[before] / (signed[before] - signed[before + 1])
    return before + 1, x[before] + share * np.diff(x)[before], middle[before] + share * np.diff(middle)[before]


def _draw_gap(
    axes: Axes, chart: ClassChart, spots: Spots, scale: _Scale, signs: Integers, shading: _Shading | str
) -> list[dict[str, Any]]:
    """One gap of one class. Its edges meet where its bands touch beside an open point. Returns the marks drawn."""
    table, present = chart.table, spots.row >= 0
    x, rows, is_open = chart.values[present], spots.row[present], spots.is_open[present]
    lower, upper, touching = (scale.columns[name].ravel()[rows] for name in ("lower", "upper", "touching"))
    padded = np.pad(is_open, 1)
    meets = ~np.isnan(touching) & (padded[:-2] | padded[2:])
    lower, upper = (np.select([is_open, meets], [edge, touching], np.nan) for edge in (lower, upper))
    marks = [(x[meets], touching[meets], _TOUCHING)]
    # Neighbouring points lie on one curve only if their designs differ in nothing else.
    if not chart.best_over and len({table.designs.block_of(d).mask(d) for d in rows[is_open] // table.gaps}) == 1:
        places, where, omega = band_inversions(x, lower, upper, signs[rows] * is_open)
        x, lower, upper = np.insert(x, places, where), np.insert(lower, places, omega), np.insert(upper, places, omega)
        rows, is_open = np.insert(rows, places, rows[places]), np.insert(is_open, places, False)
        marks.append((where, omega, _INTERPOLATED))
    if isinstance(shading, str):
        _shade_plainly(axes, x, lower, upper, shading)
    elif is_open.any():
        _shade_each(axes, x, lower, upper, is_open, shading.colours[rows])
        widest = int(np.nanargmax(np.abs(upper - lower)))
        along = 0.0 if len(x) == 1 else (x[widest] - x[0]) / (np.nanmax(x) - x[0])
        at = (x[widest] if len(x) > 1 else 0.5, (lower[widest] + upper[widest]) / 2)
        style: dict[str, Any] = {"va": "center", "fontsize": 7, "path_effects": HALO, "in_layout": False}
        side = "center" if len(x) == 1 or 0.1 < along < 0.9 else "left" if along < 0.5 else "right"
        axes.annotate(f"gap {rows[widest] % table.gaps + 1}", at, ha=side, **style)
    marks = [mark for mark in marks if len(mark[0])]
    for where, omega, mark in marks:
        axes.plot(where, omega, **mark)
    for column in np.flatnonzero(is_open) if chart.names_fit else ():
        at, design = (x[column], max(lower[column], upper[column])), rows[column] // table.gaps
        axes.annotate(f"#{design}", at, ha="center", va="top", rotation=chart.slant, **DESIGN_NAME)
    return [mark for _, _, mark in marks]


def _shade_plainly(axes: Axes, x: Floats, lower: Floats, upper: Floats, colour: str) -> None:
    if len(x) > 1:
        axes.fill_between(x, lower, upper, facecolor=colour, edgecolor=colour, alpha=0.55, linewidth=0.8)
        axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
        beside = np.pad(np.isnan(lower), 1, constant_values=True)
        alone = beside[:-2] & beside[2:]  # A gap that is open at one value only has no area to fill.
        axes.vlines(x[alone], lower[alone], upper[alone], color=colour, linewidth=2)
    elif not np.isnan(lower).all():
        axes.axhspan(lower[0], upper[0], xmin=0.2, xmax=0.8, color=colour, alpha=0.55)


def _shade_each(axes: Axes, x: Floats, lower: Floats, upper: Floats, is_open: Flags, colours: Floats) -> None:
    """Each open point's colour reaches halfway to an open neighbour, and all the way to one where the bands touch."""
    if len(x) == 1:
        axes.axhspan(lower[0], upper[0], xmin=0.2, xmax=0.8, facecolor=colours[0], edgecolor=MUTED, linewidth=0.6)
        return
    points = np.pad(np.column_stack([x, lower, upper]), ((1, 1), (0, 0)), constant_values=np.nan)
    own, neighbour_is_open = points[1:-1], np.pad(is_open, 1)
    left, right = (
        np.where(np.isnan(other).any(axis=1, keepdims=True), own, np.where(halfway[:, None], (own + other) / 2, other))
        for other, halfway in ((points[:-2], neighbour_is_open[:-2]), (points[2:], neighbour_is_open[2:]))
    )
    bottom, top = [each[:, [0, 1]] for each in (left, own, right)], [each[:, [0, 2]] for each in (right, own, left)]
    outlines, shades = np.stack(bottom + top, axis=1)[is_open], colours[is_open]
    # A gap that is open at one value only has no area to fill, so it is drawn as a thick line.
    widths = np.where(left[:, 0] == right[:, 0], 2.5, 0.3)[is_open]
    axes.add_collection(PolyCollection(list(outlines), facecolors=shades, edgecolors=shades, linewidths=widths))
    axes.plot(x, lower, x, upper, color=MUTED, linewidth=0.6)
    axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
