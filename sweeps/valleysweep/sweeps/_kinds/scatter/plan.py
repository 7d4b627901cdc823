"""What a job adds to the plan of an array: the layout's name, and its sources, gates, probes and defects."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from valleysweep.solver import Array

from ..._drawing.arrays import draw_sources
from ..._drawing.style import HALO, INK
from ..._spec import arrays
from .design_arrays import DesignArrays
from .setup import Setup, defects_of, is_uniform

GATE_COLOUR = "#00875a"


def layout_label(layout: arrays.Layout) -> str:
    count = len(defects_of(layout))
    defects = f", {count} defect{'s' * (count > 1)}" * bool(count)
    if isinstance(layout, str) or is_uniform(layout):
        return f"uniform{defects}"
    name = "picture" if layout.rows else "polygon" if layout.polygon else f"interface at j = {layout.interface:g}"
    return name + defects


def nearest_made(arrays: DesignArrays, layout: int, realisation: int | None = None) -> Array:
    """The array to draw: without its disorder, or its defects, if it cannot be made with them."""
    flawed = arrays.with_defects(layout) if realisation is None else arrays.realised(layout, realisation)
    if isinstance(flawed, Array):
        return flawed
    return arrays.clean(layout) if realisation is None else nearest_made(arrays, layout)


def draw_flaws(axes: Axes, setup: Setup, array: Array, layout: int) -> list[Any]:
    """Marks the cells that have a defect, and the extent of disorder. Returns the legend's entries."""
    key: list[Any] = []
    present = set(map(tuple, array.steps.tolist()))
    if cells := [defect.cell for defect in defects_of(setup.layouts[layout]) if tuple(defect.cell) in present]:
        places = np.array(cells) @ array.cell.lattice.vectors + array.cell.middle
        key += axes.plot(*places.T, "x", color=INK, markersize=4, markeredgewidth=0.9, label="cell with a defect")
    if setup.spec.disorder and (reach := setup.spec.disorder.within):
        dashed: Any = {"color": INK, "linestyle": "--", "linewidth": 0.8}
        axes.add_artist(Circle((0, 0), reach, fill=False, **dashed))
        key.append(Line2D([], [], label="extent of disorder", **dashed))
    return key


def draw_instruments(axes: Axes, setup: Setup) -> None:
    """Each gate has its number on the side to which power counts as positive."""
    for number, gate in enumerate(map(np.array, setup.gates)):
        axes.plot(*gate.T, color=GATE_COLOUR, linewidth=1.3)
        leg = int(np.hypot(*np.diff(gate, axis=0).T).argmax())
        along = (gate[leg + 1] - gate[leg]) / np.hypot(*(gate[leg + 1] - gate[leg]))
        place: Any = {
            "xytext": (8 * along[1], -8 * along[0]),
            "textcoords": "offset points",
            "ha": "center",
            "va": "center",
        }
        middle = tuple(gate[leg : leg + 2].mean(axis=0))
        axes.annotate(str(number), middle, color=GATE_COLOUR, weight="bold", fontsize=8, path_effects=HALO, **place)
    if setup.spec.probes:
        axes.plot(*np.transpose(setup.spec.probes), "+", color=GATE_COLOUR, markersize=5)
    draw_sources(axes, setup.sources)
