"""The dimensions of a cell, as on a drawing."""

import numpy as np
from matplotlib.axes import Axes

from valleysweep.solver import Cell

from .._types import Floats
from .style import HALO, INK, RED

_MOST_DIAMETERS = 8
_ARROW = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}


def draw_dimensions(axes: Axes, cell: Cell, unit: str) -> str:
    """On a picture of the cell: its lattice vectors and its least clearance. Returns its diameters, in words."""
    suffix = f" {unit}" if unit else ""
    for name, vector in zip(("α₁", "α₂"), cell.lattice.vectors, strict=True):
        ends = cell.middle - cell.lattice.vectors.sum(axis=0) / 2 + np.outer([0, 1], vector)
        axes.annotate("", tuple(ends[1]), tuple(ends[0]), arrowprops=_ARROW, annotation_clip=False)
        outwards = ends.mean(axis=0) - cell.middle
        _label(axes, f"{name}: {np.hypot(*vector):.5g}{suffix}", ends.mean(axis=0), outwards, INK)
    if np.isfinite(cell.clearance):
        ends = _narrowest(cell)
        axes.plot(*ends.T, color=RED, linewidth=1.6, solid_capstyle="butt", scalex=False, scaley=False, zorder=5)
        along = ends[1] - ends[0]
        _label(axes, f"{cell.clearance:.4g}{suffix}", ends.mean(axis=0), np.array([-along[1], along[0]]), RED)

    by_diameter: dict[str, list[str]] = {}
    for number, (radius, letter) in enumerate(zip(cell.radii, cell.mask, strict=True), 1):
        if letter != "V":
            by_diameter.setdefault(f"{2 * radius:.5g}", []).append(str(number))
    named = len(by_diameter) > 1
    said = [f"Ø {size}{suffix}" + f" ({', '.join(numbers)})" * named for size, numbers in by_diameter.items()]
    return "; ".join(said[:_MOST_DIAMETERS]) + "; …" * (len(said) > _MOST_DIAMETERS)


def _narrowest(cell: Cell) -> Floats:
    """The ends of the shortest line between two surfaces. Of those that are equal, it is nearest to the middle."""
    solid = [letter != "V" for letter in cell.mask]
    own, radii = np.array(cell.positions)[solid], np.array(cell.radii)[solid]
    copies = cell.lattice.points_within(np.ptp(own, axis=0).sum() + 2.1 * cell.lattice.constant)
    apart = own[:, None] + copies - own[:, None, None]  # (from, to, copy, 2)
    distances = np.linalg.norm(apart, axis=-1)
    between = np.where(distances > 0, distances - radii[:, None] - radii[:, None, None], np.inf)
    off_middle = np.linalg.norm(own[:, None, None] + apart / 2 - cell.middle, axis=-1)
    first, second, copy = np.unravel_index((between + 1e-6 * off_middle).argmin(), between.shape)
    step, length = apart[first, second, copy], distances[first, second, copy]
    return np.asarray(own[first] + np.outer([radii[first] / length, 1 - radii[second] / length], step))


def _label(axes: Axes, text: str, at: Floats, towards: Floats, colour: str) -> None:
    """Set off from a point in some direction."""
    x, y = towards / np.hypot(*towards)
    across, up = ("right", "center", "left")[1 + round(x)], ("top", "center", "bottom")[1 + round(y)]
    style = {"ha": across, "va": up, "color": colour, "fontsize": 8, "path_effects": HALO, "zorder": 6}
    axes.annotate(text, tuple(at), (5 * x, 5 * y), textcoords="offset points", **style)  # type: ignore[arg-type]
