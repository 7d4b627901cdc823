"""One cell to scale, alone or with a Bloch mode in it."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon

from valleysweep.solver import Cell
from valleysweep.solver._inner import little_group

from .._spec.shapes import shapes_of
from .._types import Complexes, Floats
from .fields import Part, draw_field
from .letters import Sites
from .style import CELL_FILL, HALO, INK, MUTED

# The picture of a cell shows this much of its neighbours, as a multiple of its own size.
_SURROUNDINGS = 1.5
_MOST_NUMBERED = 24


def draw_cell(axes: Axes, cell: Cell) -> None:
    """Its inclusions are numbered as in its mask, and their copies are faint."""
    outline, positions = cell.lattice.outline() + cell.middle, np.array(cell.positions)
    axes.add_patch(Polygon(outline, facecolor=CELL_FILL, edgecolor=MUTED, linewidth=0.8))
    furthest = np.abs(positions - cell.middle).max() + max(cell.radii)
    reach = max(_SURROUNDINGS * np.abs(cell.lattice.outline()).max(), 1.1 * furthest)
    copies = cell.lattice.points_within(3 * reach)
    Sites.of_cell(cell, positions + copies[copies.any(axis=1), None]).draw(axes, 0.7, alpha=0.3)
    Sites.of_cell(cell, positions[None]).draw(axes, 0.7)
    for number, (position, shape) in enumerate(zip(positions, shapes_of(cell), strict=True), 1):
        if len(positions) <= _MOST_NUMBERED:
            rim = tuple(position + max(shape.outline(), key=sum))  # The point furthest to the upper right.
            axes.annotate(str(number), rim, (1, 1), textcoords="offset points", fontsize=8, path_effects=HALO)
    xlim, ylim = cell.middle[:, None] + [-reach, reach]
    axes.set(aspect="equal", xlim=xlim, ylim=ylim)


def draw_mode(
    axes: Axes, cell: Cell, x: Floats, y: Floats, field: Complexes, part: Part, mirrors: set[float]
) -> AxesImage:
    """Clipped to one cell, with a dotted line for each of `mirrors`, in degrees."""
    lattice, corners = cell.lattice, cell.lattice.outline() + cell.middle
    outline = axes.add_patch(Polygon(corners, fill=False, edgecolor=MUTED, linewidth=0.6))
    before = set(axes.get_children())
    image = draw_field(axes, cell, x, y, field, part, float(np.nanmax(np.abs(field))))
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    axes.set(xlim=(left, right), ylim=(bottom, top))

    copies = lattice.points_within(2.1 * np.hypot(*lattice.outline().T).max())
    at_home = lattice.fold(cell.positions - cell.middle) + cell.middle
    Sites.of_cell(cell, at_home + copies[:, None]).draw(axes, over_field=True)
    for degrees in mirrors:
        along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        through = _on_mirror(cell, along)
        axes.axline(tuple(through), tuple(through + along), color=INK, linestyle=":", linewidth=0.8)
    for artist in set(axes.get_children()) - before:
        artist.set_clip_path(outline)
    return image


def mirrors_in(labels: str) -> set[float]:
    """The angles of the mirrors that some modes' labels of symmetry name."""
    return set(map(float, re.findall(r"mirror\(([\d.]+)\)", labels)))


def symmetry_in_words(label: str) -> str:
    """The first two of a mode's eigenvalues."""
    words = [
        re.sub(r"(mirror.*)=-1", r"\1: odd", re.sub(r"(mirror.*)=\+1", r"\1: even", word)) for word in label.split()
    ]
    return "\n".join(words[:2]).replace("=", ": ")


def _on_mirror(cell: Cell, along: Floats) -> Floats:
    group = little_group(cell, np.zeros(2)).values()
    return next(
        s.shift / 2 for s in group if np.linalg.det(s.matrix) < 0 and np.allclose(s.matrix @ along, along, atol=1e-4)
    )
