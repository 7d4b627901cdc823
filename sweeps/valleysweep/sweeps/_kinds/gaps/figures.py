"""The gap map, and the parts of it that the other figures of a gaps job share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from valleysweep.solver import Cell
from valleysweep.solver._inner import Floats, Integers

from ..._drawing.letters import letter_key
from ..._drawing.sketch import draw_sketch
from ..._drawing.style import INK, MUTED, WIDTH_COLOURS, say
from ..._views.drawing import add_key, new_figure, panels
from ..._views.scales import add_scales, room_for
from ..._views.units import HEADINGS, REDUCED
from .grid import STATES, Axis, Grid, axis_of, best_classes, grid_of, shown_classes
from .measures import RATIOS, Measure
from .table import GapFilter, GapTable, MaskClass, Metric

_MOST_CLASSES, _MOST_GAPS = 24, 6
# What fits across one panel: upright numbers, or else level text.
_MOST_NAMED_COLUMNS, _LETTERS_ACROSS = 30, 64
# Numbers that differ by less than this share are one number to a colour scale, which would otherwise show rounding.
_ALIKE = 1e-9
DESIGN_NAME: dict[str, Any] = {"fontsize": 5.5, "in_layout": False}
BEST = {
    "width": "the widest gap",
    "relative": "the greatest relative gap",
    "valley_chern": "the greatest valley number",
    "guided": "the widest guided range",
}
_LACKING = {"guided": "guided range not found", "valley_chern": "with no valley number", "proved": "with no proof"}
_TITLES = {"valley_chern": "valley map", "guided": "map of guided ranges"}
STATE_COLOURS = {
    "absent": "#ffffff",
    "invalid": "#7d848d",
    "closed": "#e2e5e9",
    "filtered out": "#bcc4cd",
    "failed": "#e0218a",
    "pending": "#d9ead3",
    "open": "#000000",  # Seen only where an open gap lacks the number that colours it.
}


def map_figure(table: GapTable, chosen: GapFilter, rank: Metric, along: str | None, colour: Measure) -> Figure:
    """`rank` chooses and orders what is shown, and `colour` colours it. Maps of one `rank` show the same designs."""
    axis = axis_of(table, along)
    whole = grid_of(table, axis, chosen, rank)
    ranked = best_classes(table, whole, rank)
    classes, numbers = ranked[:_MOST_CLASSES], gap_numbers(table, chosen, rank)
    notes = map_notes(table, chosen, axis, rank, len(classes), len(ranked))
    if chosen.gap is None and len(numbers) < table.gaps:
        notes.append(f"The best {len(numbers)} of {table.gaps} gaps are shown.")
    units, metric = table.units.shared(), colour.name
    notes += measures_left_out(table) if colour.is_omega else []
    grids = {number: grid_of(table, axis, replace(chosen, gap=number), rank) for number in numbers}
    values = {number: grid.of(colour.numbers)[classes] for number, grid in grids.items()}
    colours = colours_for(metric, np.array(list(values.values())))

    swept = len(axis.values) > 1
    width = (
        3.4 + room_for(units) + (max(2.7, 4.2 / len(numbers)) * len(numbers) if swept else max(3.2, 0.9 * len(numbers)))
    )
    figure = new_figure(
        table.results, _TITLES.get(metric, "gap map"), (min(width, 16), 1.9 + 0.46 * max(len(classes), 3)), notes
    )
    every = panels(figure, *[len(numbers) if swept else 1] * 2)
    if not len(classes):
        say(every[0], "No design fits the filter.")
        return figure
    if swept:
        for axes, number in zip(every, numbers, strict=True):
            _paint(axes, grids[number].state[classes], values[number], colours)
            _name_designs(axes, table, axis, grids[number], classes)
            _label_columns(axes, table, axis)
            axes.set_title(f"gap {number}")
    else:
        states = np.hstack([grid.state[classes] for grid in grids.values()])
        _paint(every[0], states, np.hstack(list(values.values())), colours)
        every[0].set_xticks(range(len(numbers)), [f"gap {number}" for number in numbers])
    shown = shown_classes(table, whole, classes, rank)
    _label_rows(every[0], table, shown)
    add_colour_bar(figure, every, colours, colour, table)
    _add_key(figure, list(grids.values()), classes, list(values.values()), letters_of(shown), metric)
    return figure


def colours_for(metric: str, values: Floats) -> ScalarMappable:
    """A width's run from 0, and a valley number's are even about 0 and reach at least ½. Others span the values."""
    known = values[np.isfinite(values)]
    if metric not in RATIOS and metric.partition("_")[0] != "width" and len(known):
        low, high = float(known.min()), float(known.max())
        margin = 0.0 if high - low > _ALIKE * abs(high) else 0.05 * abs(high) or 1.0
        return ScalarMappable(Normalize(low - margin, high + margin), WIDTH_COLOURS)
    top = float(np.nan_to_num(np.abs(values)).max(initial=0.0)) or 1.0
    if metric == "valley_chern":
        return ScalarMappable(Normalize(-max(top, 0.5), max(top, 0.5)), cm.vik)
    return ScalarMappable(Normalize(0, 1 if metric == "proved" else top), WIDTH_COLOURS)


def add_colour_bar(
    figure: Figure, beside: list[Axes], colours: ScalarMappable, measure: Measure, table: GapTable
) -> None:
    label = measure.heading.replace(" (", "\n(") if measure.is_omega else measure.heading
    bar = figure.colorbar(colours, ax=beside, label=label, aspect=28, pad=0.015, fraction=0.04)
    if measure.is_omega and (units := table.units.shared()).known:
        add_scales(bar.ax, units, of_width=measure.name == "width")
        bar.ax.yaxis.set(ticks_position="left", label_position="left")


def state_label(state: str, metric: str) -> str:
    """For the key, of a square that the metric does not colour."""
    return {"open": f"open, {_LACKING.get(metric, 'without this number')}", "closed": "no gap"}.get(state, state)


def measures_left_out(table: GapTable) -> list[str]:
    each, shared = table.units, table.units.shared()
    pairs = {"hertz": (each.hertz, shared.hertz), HEADINGS[REDUCED]: (each.reduced, shared.reduced)}
    differing = [name for name, (own, common) in pairs.items() if own is not None and common is None]
    return [f"Designs differ in how Ω turns into {' and '.join(differing)}; see the table."] if differing else []


def gap_numbers(table: GapTable, chosen: GapFilter, metric: Metric) -> list[int]:
    if chosen.gap is not None:
        return [chosen.gap]
    best = np.where(table.passing(chosen), table.score(metric), -1.0).max(axis=0)
    return sorted((np.argsort(-best, kind="stable")[:_MOST_GAPS] + 1).tolist())


def map_notes(table: GapTable, chosen: GapFilter, axis: Axis, rank: Metric, shown: int, classes: int) -> list[str]:
    notes = [f"The best {shown} of {classes:,} symmetry classes are shown."] if shown < classes else []
    if axis.merged > 1:
        notes.append(f"Each {axis.merged} neighbouring values of {axis.name} are shown at the least of them.")
    if axis.others:
        where = "# gives its number in the table" if names_fit(axis) else "the table has its other values"
        notes.append(f"Each point is the design with {BEST[rank]} over {', '.join(axis.others)}; {where}.")
    if rank == "guided" and any(len(each.masks) > 1 for each in table.classes):
        notes.append("Masks of one class can guide differently; each point is the best, and the table has them all.")
    if table.common_measure and (chosen.min_width is not None or chosen.contains is not None):
        notes.append("The filter is in Ω, which is a different frequency in each host.")
    return notes + held_in_words(table, table.held) + warnings_note(table)


def held_in_words(table: GapTable, held: Mapping[str, tuple[float, float]]) -> list[str]:
    designs, notes = table.results.job.designs, []
    for name, (low, high) in held.items():
        at = f"at {low:.6g}" if low == high else f"from {low:.6g} to {high:.6g}"
        notes.append(f"{name} is held {at} {designs.unit_of(name)}".strip() + ".")
    return notes


def warnings_note(table: GapTable) -> list[str]:
    warned = table.results.warned
    return [f"Designs with a warning: {warned:,}. See the table's reason."] if warned else []


def _paint(axes: Axes, state: Integers, values: Floats, colours: ScalarMappable) -> None:
    backdrop = ListedColormap([STATE_COLOURS[name] for name in STATES])(state)
    image = np.where(np.isnan(values)[..., None], backdrop, colours.to_rgba(np.nan_to_num(values)))
    axes.imshow(image, aspect="auto", interpolation="nearest")
    rows, columns = values.shape
    axes.hlines(np.arange(rows - 1) + 0.5, -0.5, columns - 0.5, color="white", linewidth=1.5)
    axes.set_yticks([])
    axes.spines[:].set_visible(False)
    if columns <= 30:
        axes.vlines(np.arange(columns - 1) + 0.5, -0.5, rows - 0.5, color="white", linewidth=0.6)
    if columns <= _MOST_GAPS:
        for row, column in np.argwhere(~np.isnan(values)):
            shade = _ink_on(image[row, column])
            axes.text(column, row, f"{values[row, column]:.3g}", ha="center", va="center", fontsize=7, color=shade)


def names_fit(axis: Axis) -> bool:
    """Whether each point is chosen among several designs, and there is room to say which."""
    return bool(axis.others) and 1 < len(axis.values) <= _MOST_NAMED_COLUMNS


def slant(axis: Axis) -> int:
    return 90 if len(axis.values) > _MOST_GAPS else 0


def _name_designs(axes: Axes, table: GapTable, axis: Axis, grid: Grid, classes: Integers) -> None:
    """In each open square, the design's number; and its other swept values, if they fit."""
    if not names_fit(axis):
        return
    for row, column in np.argwhere(grid.state[classes] == STATES.index("open")):
        design = int(grid.row[classes[row], column]) // table.gaps
        name, others = f"#{design}", table.results.parameters(design)
        described = f"{name}: " + ", ".join(f"{key} {others[key]:.4g}" for key in axis.others if key in others)
        if len(described) * len(axis.values) <= _LETTERS_ACROSS and not slant(axis):
            name = described.removesuffix(": ")
        height = row if slant(axis) else row + 0.3  # Under the value, where that is written.
        shade = _ink_on(np.asarray(axes.images[0].get_array())[row, column])
        axes.text(column, height, name, ha="center", va="center", rotation=slant(axis), color=shade, **DESIGN_NAME)


def _ink_on(colour: Floats) -> str:
    return "white" if colour[:3].mean() < 0.5 else INK


def _label_columns(axes: Axes, table: GapTable, axis: Axis) -> None:
    ticks = np.unique(np.round(np.linspace(0, len(axis.values) - 1, 5)).astype(int))
    axes.set_xticks(ticks, ["n/a" if np.isnan(value) else f"{value:.3g}" for value in axis.values[ticks]])
    axes.set_xlabel(table.results.job.designs.heading(axis.name))


def _label_rows(axes: Axes, table: GapTable, classes: list[MaskClass]) -> None:
    axes.set_yticks(range(len(classes)), [class_label(table, members, "\n") for members in classes])
    axes.tick_params(axis="y", length=0, pad=40, labelfontfamily="monospace")
    for row, members in enumerate(classes):
        draw_class(axes, table, members, (0.0, row), ("axes fraction", "data"), (1.15, 0.5))


def class_label(table: GapTable, members: MaskClass, separator: str) -> str:
    blocks, mask = table.results.job.designs.blocks, members.masks[0]
    origin = [f"{members.block.crystal.family}[{blocks.index(members.block)}]"] if len(blocks) > 1 else []
    more = [f"+{len(members.masks) - 1} alike"] if len(members.masks) > 1 else []
    return separator.join(filter(None, [mask if len(mask) < 17 else mask[:15] + "…", " ".join(origin + more)]))


def draw_class(
    axes: Axes, table: GapTable, members: MaskClass, at: tuple[float, float], coordinates: Any, align: Any
) -> None:
    """The cell of the design that stands for the class. An invalid design has none."""
    (cell,) = table.results.job.designs.cells([members.design or 0])
    if isinstance(cell, Cell):
        draw_sketch(axes, cell, at, coordinates, 32, align)


def letters_of(classes: list[MaskClass]) -> list[Any]:
    """A material's constants are given where they are plain numbers, and the same in every block."""
    meanings: dict[str, set[Any]] = {}
    for block in (members.block for members in classes):
        varying = [name for name, each in block.space.quantities.items() if not isinstance(each.value, float)]
        for letter, substance in block.roomiest.materials.substances if isinstance(block.roomiest, Cell) else ():
            fixed = not any(name.startswith(f"{letter}_") for name in varying)
            meanings.setdefault(letter, set()).add(substance if fixed else None)
    agreed = {letter: each.pop() for letter, each in meanings.items() if len(each) == 1 and None not in each}
    return letter_key("".join(members.masks[0] for members in classes), agreed)


def _add_key(
    figure: Figure, grids: list[Grid], classes: Integers, values: list[Floats], letters: list[Any], metric: str
) -> None:
    blank = np.concatenate([grid.state[classes][np.isnan(shown)] for grid, shown in zip(grids, values, strict=True)])
    names = [STATES[state] for state in np.unique(blank) if STATES[state] != "absent"]
    key = [
        Patch(facecolor=STATE_COLOURS[n], edgecolor=MUTED, linewidth=0.4, label=state_label(n, metric)) for n in names
    ]
    add_key(figure, [*letters, *key])
