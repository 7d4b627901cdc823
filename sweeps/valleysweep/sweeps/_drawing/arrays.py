"""A finite array: its plan, with the interface between its cells and their partners, its sources, and its field."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from valleysweep.solver import Array, Beam, LineSource, Together
from valleysweep.solver._inner import Source, parts_of

from .._types import Complexes, Flags, Floats
from .fields import Part, draw_field, top_of
from .letters import Sites
from .style import RED

MASK_COLOUR, PARTNER_COLOUR = "#cfe0f1", "#f6dfb4"

# Beyond this many cells an inclusion is smaller than a pixel.
MOST_CELLS_IN_DETAIL = 500
# Over a field, inclusions are left out if their radius is less than this share of the picture.
_LEAST_RADIUS = 1 / 700

# The colour scale fits the field in this central fraction of the array, but is at least this fraction of the largest
# field anywhere.
_INTERIOR, _FAINTEST = 0.6, 0.02


def source_label(source: Source) -> str:
    if isinstance(source, Together):
        return f"{len(source.sources)} sources together" if source.sources[1:] else source_label(source.sources[0])
    if isinstance(source, LineSource):
        order = f" of order {source.order:+}".replace("-", "−") * bool(source.order)
        return f"line source{order} at ({source.at[0]:.3g}, {source.at[1]:.3g})"
    if isinstance(source, Beam):
        return f"beam of waist {source.waist:g} from {source.from_degrees:g}°"
    return f"plane wave from {source.from_degrees:g}°"


def switched(array: Array) -> Flags:
    """Return which sites hold a different cell from the array's first one."""
    return np.asarray(array.layout != 0)


def interface_of(array: Array) -> Floats:
    """The edges between its own cells and the others. Shape (edge, end, xy)."""
    lattice, flags = array.cell.lattice, switched(array)
    outline, tile, keys = lattice.outline(), lattice.outline() + array.cell.middle, array.steps @ [1, 1j]
    edges = []
    for k in range(len(outline)):
        step = np.round((outline[k - 1] + outline[k]) @ np.linalg.inv(lattice.vectors)) @ [1, 1j]
        edges.append(array.origins[flags & np.isin(keys + step, keys[~flags]), None] + tile[[k - 1, k]])
    return np.concatenate(edges)


def draw_plan(axes: Axes, array: Array) -> bool:
    """Draw the array's cells, and return whether there are few enough to draw their inclusions too."""
    colours = np.where(switched(array), PARTNER_COLOUR, MASK_COLOUR)
    detailed = len(array.steps) <= MOST_CELLS_IN_DETAIL
    style: Any = {"edgecolors": "white" if len(array.steps) < 5000 else colours, "rasterized": not detailed}
    tiles = array.origins[:, None] + array.cell.lattice.outline() + array.cell.middle
    axes.add_collection(PolyCollection(list(tiles), facecolors=colours, linewidths=0.4 if detailed else 0.2, **style))
    axes.add_collection(LineCollection(list(interface_of(array)), colors=RED, linewidths=1.2, capstyle="round"))
    if detailed:
        Sites.of_array(array).draw(axes, 0.25)
    axes.set_aspect("equal")
    axes.autoscale_view()
    return detailed


def plan_key(arrays: Sequence[Array]) -> list[Any]:
    """The legend's entries for the plans of some layouts of one cell."""
    cell = arrays[0].cell
    others = {array.cells[place] for array in arrays for place in np.unique(array.layout) if place}
    key: list[Any] = [Patch(color=MASK_COLOUR, label=cell.mask[:24])]
    if others:
        name = "other cells" if len(others) > 1 else others.pop().mask
        key.append(Patch(color=PARTNER_COLOUR, label="partner" if name == cell.mask else name[:24]))
        key.append(Line2D([], [], color=RED, label="interface"))
    return key


def draw_sources(axes: Axes, sources: Iterable[Source]) -> None:
    for source in (part for whole in sources for part in parts_of(whole)):
        if isinstance(source, LineSource):
            axes.plot(*source.at, "*", color=RED, markeredgecolor="white", markeredgewidth=0.5, markersize=10)
            continue
        towards = np.array([np.cos(np.radians(source.from_degrees)), np.sin(np.radians(source.from_degrees))])
        arrow = {"arrowstyle": "-|>", "color": RED, "linewidth": 1.4}
        if isinstance(source, Beam):  # It points at the focus.
            axes.annotate("", source.focus, tuple(30 * towards), textcoords="offset points", arrowprops=arrow)
        else:
            tail = 0.48 * towards / np.abs(towards).max()
            axes.annotate("", tuple(0.5 + tail - 0.13 * towards), tuple(0.5 + tail), "axes fraction", arrowprops=arrow)


def draw_array_field(
    axes: Axes, array: Array, x: Floats, y: Floats, field: Complexes, part: Part, top: float
) -> AxesImage:
    image = draw_field(axes, array, x, y, field, part, top)
    if inclusions_show(array, x, y):
        Sites.of_array(array).draw(axes, 0.3, over_field=True)
    return image


def inclusions_show(array: Array, x: Floats, y: Floats) -> bool:
    return bool(max(array.cell.radii) > _LEAST_RADIUS * max(np.ptp(x), np.ptp(y)))


def colour_limit(array: Array, x: Floats, y: Floats, fields: Complexes) -> float:
    """Set by the pixels well inside the array, since a guided wave is faint beside the reflected one."""
    from_middle = np.stack(np.meshgrid(x, y), axis=-1) - array.centres.mean(axis=0)
    magnified = from_middle / _INTERIOR + array.origins.mean(axis=0)
    steps = np.round(magnified @ np.linalg.inv(array.cell.lattice.vectors))
    inside = np.isin(steps @ [1, 1j], array.steps @ [1, 1j])
    if len(array.steps) < 50 or inside.mean() < 0.05:
        return top_of(fields)
    return max(top_of(fields[:, inside]), _FAINTEST * top_of(fields))
