"""The dimensions of a cell, as on a drawing."""

import numpy as np
from matplotlib.axes import Axes

from valleysweep.solver import Cell, Circle, Shape

from .._spec.shapes import ANGLE, keys_of, shapes_of
from .._types import Floats
from .style import HALO, INK, RED

_MOST_SIZES = 8
_ARROW = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}


def draw_dimensions(axes: Axes, cell: Cell, unit: str) -> str:
    """On a picture of the cell: its lattice vectors and its least clearance. Returns its sizes, in words."""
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

    by_size: dict[str, list[str]] = {}
    for number, (shape, letter) in enumerate(zip(shapes_of(cell), cell.mask, strict=True), 1):
        if letter != "V":
            by_size.setdefault(_in_words(shape, suffix), []).append(str(number))
    said = [size + f" ({', '.join(numbers)})" * (len(by_size) > 1) for size, numbers in by_size.items()]
    return "; ".join(said[:_MOST_SIZES]) + "; …" * (len(said) > _MOST_SIZES)


def _in_words(shape: Shape, suffix: str) -> str:
    """Such as `Ø 0.2`, or `triangle at 20°, side 30 mm`."""
    if isinstance(shape, Circle):
        return f"Ø {2 * shape.radius:.5g}{suffix}"
    keys = keys_of(shape)
    name = f"{keys.pop('type')} at {keys.pop(ANGLE):.5g}°"
    sizes = (f"{key} {size:.5g}{suffix}" for key, size in keys.items() if size and key != "points")
    return ", ".join([name, *sizes]).replace("_", " ")


def _narrowest(cell: Cell) -> Floats:
    """The ends of the shortest line between two surfaces. Of those that are equal, it is nearest to the middle."""
    solid = [letter != "V" for letter in cell.mask]
    own, radii = np.array(cell.positions)[solid], np.array(cell.radii)[solid]
    copies = cell.lattice.points_within(np.ptp(own, axis=0).sum() + 2.1 * cell.lattice.constant)
    apart = own[:, None] + copies - own[:, None, None]  # (from, to, copy, 2)
    distances = np.linalg.norm(apart, axis=-1)
    between = np.where(distances > 0, distances - radii[:, None] - radii[:, None, None], np.inf)
    off_middle = np.linalg.norm(own[:, None, None] + apart / 2 - cell.middle, axis=-1)
    if cell.shapes:
        import shapely

        outlines = [shape.outline() for shape, is_solid in zip(cell.shapes, solid, strict=True) if is_solid]
        lines = {}
        for i, j, copy in np.argwhere(between <= cell.clearance + 1e-6 * cell.lattice.constant):
            both = shapely.polygons(own[i] + outlines[i]), shapely.polygons(own[j] + copies[copy] + outlines[j])
            line = shapely.shortest_line(*both)
            lines[line.length + 1e-6 * off_middle[i, j, copy]] = shapely.get_coordinates(line)
        return np.asarray(lines[min(lines)])
    first, second, copy = np.unravel_index((between + 1e-6 * off_middle).argmin(), between.shape)
    step, length = apart[first, second, copy], distances[first, second, copy]
    return np.asarray(own[first] + np.outer([radii[first] / length, 1 - radii[second] / length], step))


def _label(axes: Axes, text: str, at: Floats, towards: Floats, colour: str) -> None:
    """Set off from a point in some direction."""
    x, y = towards / np.hypot(*towards)
    across, up = ("right", "center", "left")[1 + round(x)], ("top", "center", "bottom")[1 + round(y)]
    style = {"ha": across, "va": up, "color": colour, "fontsize": 8, "path_effects": HALO, "zorder": 6}
    axes.annotate(text, tuple(at), (5 * x, 5 * y), textcoords="offset points", **style)  # type: ignore[arg-type]
