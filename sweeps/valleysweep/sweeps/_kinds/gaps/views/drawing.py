"""What the figures of a gaps job share: colours, legends, notes and the labels of symmetry classes."""

from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from valleysweep.solver import Cell

from ...._drawing.letters import letter_key
from ...._drawing.sketch import draw_sketch
from ...._drawing.style import MUTED, WIDTH_COLOURS
from ...._types import Floats
from ...._views.drawing import add_scales
from ...._views.units import HEADINGS, REDUCED
from ..best_designs import STATES, ClassMap, Spots
from ..measures import RATIOS, Measure
from ..table import GapTable, MaskClass

MOST_GAPS = 6
# This many upright design numbers fit across one panel.
_MOST_NAMED_COLUMNS = 30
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
STATE_COLOURS = {
    "absent": "#ffffff",
    "invalid": "#7d848d",
    "closed": "#e2e5e9",
    "filtered out": "#bcc4cd",
    "failed": "#e0218a",
    "pending": "#d9ead3",
    "open": "#000000",  # Seen only where an open gap lacks the number that colours it.
}


def colours_for(metric: str, values: Floats) -> ScalarMappable:
    """The colour scale. That of a width starts at 0, and that of a valley Chern number is symmetric about 0."""
    known = values[np.isfinite(values)]
    if metric not in RATIOS and metric.partition("_")[0] != "width" and len(known):
        low, high = float(known.min()), float(known.max())
        margin = 0.0 if high - low > _ALIKE * abs(high) else 0.05 * abs(high) or 1.0
        return ScalarMappable(Normalize(low - margin, high + margin), WIDTH_COLOURS)
    top = float(np.nan_to_num(np.abs(values)).max(initial=0.0)) or 1.0
    if metric == "valley_chern":
        return ScalarMappable(Normalize(-max(top, 0.5), max(top, 0.5)), cm.vik)
    return ScalarMappable(Normalize(0, 1 if metric == "proved" else top), WIDTH_COLOURS)


class Colouring:
    """The colours of a map's spots: those of a measure, on a scale that spans `values`, or else those of a state."""

    def __init__(self, measure: Measure, values: Floats) -> None:
        self.measure, self.scale = measure, colours_for(measure.name, values)

    def of(self, spots: Spots) -> Floats:
        """RGBA for each spot."""
        values, by_state = spots.of(self.measure.numbers), ListedColormap([STATE_COLOURS[name] for name in STATES])
        return np.where(np.isnan(values)[..., None], by_state(spots.state), self.scale.to_rgba(np.nan_to_num(values)))

    def add_bar(self, figure: Figure, beside: list[Axes], table: GapTable) -> None:
        measure = self.measure
        label = measure.heading.replace(" (", "\n(") if measure.is_omega else measure.heading
        bar = figure.colorbar(self.scale, ax=beside, label=label, aspect=28, pad=0.015, fraction=0.04)
        if measure.is_omega and (units := table.units.shared()).known:
            add_scales(bar.ax, units, of_width=measure.name == "width")
            bar.ax.yaxis.set(ticks_position="left", label_position="left")

    def states_shown(self, spots: Spots) -> list[str]:
        """The states that the legend must explain, because the measure gives their spots no colour."""
        uncoloured = np.isnan(spots.of(self.measure.numbers)) & (spots.row >= 0)
        return [STATES[state] for state in np.unique(spots.state[uncoloured])]

    def label(self, state: str) -> str:
        lacking = _LACKING.get(self.measure.name, "without this number")
        return {"open": f"open, {lacking}", "closed": "no gap"}.get(state, state)

    def patch(self, state: str, **style: Any) -> Patch:
        style = style or {"facecolor": STATE_COLOURS[state], "edgecolor": MUTED}
        return Patch(linewidth=0.4, label=self.label(state), **style)


class ClassChart(ClassMap):
    """The gap map, with what its two figures write on it."""

    @property
    def gap_numbers(self) -> list[int]:
        if (gap := self.table.chosen.gap) is not None:
            return [gap]
        best = np.where(self.table.passing, self.table.score(self.rank), -1.0).max(axis=0)
        return sorted((np.argsort(-best, kind="stable")[:MOST_GAPS] + 1).tolist())

    @property
    def names_fit(self) -> bool:
        """Whether each point is chosen among several designs, and there is room to say which."""
        return bool(self.best_over) and 1 < len(self.values) <= _MOST_NAMED_COLUMNS

    @property
    def slant(self) -> int:
        return 90 if len(self.values) > MOST_GAPS else 0

    def notes(self, shown: int, classes: int) -> list[str]:
        table, chosen = self.table, self.table.chosen
        notes = [f"The best {shown} of {classes:,} symmetry classes are shown."] if shown < classes else []
        if self.merged > 1:
            notes.append(f"Each {self.merged} neighbouring values of {self.along} are shown at the least of them.")
        if others := ", ".join(self.best_over):
            where = "# gives its number in the table" if self.names_fit else "the table has its other values"
            notes.append(f"Each point is the design with {BEST[self.rank]} over {others}; {where}.")
        if self.rank == "guided" and any(len(each.masks) > 1 for each in table.classes):
            notes += ["Masks of one class can guide differently; each point is the best, and the table has them all."]
        if table.common_measure and (chosen.min_width is not None or chosen.contains is not None):
            notes.append("The filter is in Ω, which is a different frequency in each host.")
        return notes + held_notes(table) + warnings_note(table)

    def draw_class(self, axes: Axes, members: MaskClass, at: tuple[float, float], coordinates: Any, align: Any) -> None:
        """The cell of the design that stands for the class. An invalid design has none."""
        (cell,) = self.table.designs.cells([members.design or 0])
        if isinstance(cell, Cell):
            draw_sketch(axes, cell, at, coordinates, 32, align)


def letters_of(classes: list[MaskClass]) -> list[Any]:
    """A material's constants are given where they are plain numbers, and the same in every block."""
    meanings: dict[str, set[Any]] = {}
    for block in (members.block for members in classes):
        varying = [name for name, each in block.space.quantities.items() if not isinstance(each.value, float)]
        for letter, substance in block.valid_cell.materials.substances if isinstance(block.valid_cell, Cell) else ():
            fixed = not any(name.startswith(f"{letter}_") for name in varying)
            meanings.setdefault(letter, set()).add(substance if fixed else None)
    agreed = {letter: each.pop() for letter, each in meanings.items() if len(each) == 1 and None not in each}
    return letter_key("".join(members.masks[0] for members in classes), agreed)


def measures_left_out(table: GapTable) -> list[str]:
    each, shared = table.units, table.units.shared()
    pairs = {"hertz": (each.hertz, shared.hertz), HEADINGS[REDUCED]: (each.reduced, shared.reduced)}
    differing = [name for name, (own, common) in pairs.items() if own is not None and common is None]
    return [f"Designs differ in how Ω turns into {' and '.join(differing)}; see the table."] if differing else []


def held_notes(table: GapTable) -> list[str]:
    designs, notes = table.designs, []
    for name, (low, high) in table.held.items():
        at = f"at {low:.6g}" if low == high else f"from {low:.6g} to {high:.6g}"
        notes.append(f"{name} is held {at} {designs.unit_of(name)}".strip() + ".")
    return notes


def warnings_note(table: GapTable) -> list[str]:
    warned = table.results.warned
    return [f"Designs with a warning: {warned:,}. See the table's reason."] if warned else []


def class_label(table: GapTable, members: MaskClass, separator: str) -> str:
    blocks, mask = table.designs.blocks, members.masks[0]
    origin = [f"{members.block.crystal.family}[{blocks.index(members.block)}]"] if len(blocks) > 1 else []
    more = [f"+{len(members.masks) - 1} alike"] if len(members.masks) > 1 else []
    return separator.join(filter(None, [mask if len(mask) < 17 else mask[:15] + "…", " ".join(origin + more)]))
