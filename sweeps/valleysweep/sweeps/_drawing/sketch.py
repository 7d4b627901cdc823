"""Thumbnail pictures of unit cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Circle, Polygon

from valleysweep.solver import Cell
from valleysweep.solver._inner import least_clearances

from .._types import Floats
from .letters import inclusion_style
from .style import CELL_FILL, MUTED

# As a fraction of the thumbnail's half-width. The colour of a smaller circle would not be visible.
_LEAST_RADIUS = 0.15
# As a share of the radius at which circles would nearly touch. Enlarged circles must not look crowded.
_MOST_ENLARGED = 0.75
_POINTS_PER_TURN = 32


@dataclass(frozen=True, eq=False)
class Sketch:
    """Lengths are scaled so that the outline just fits the unit circle."""

    outline: Floats
    centres: Floats
    radius: float
    """The greatest radius that would suit all the circles, which limits how far they may be enlarged."""
    radii: Floats
    """The circles' own, or those of the bounding circles of shapes."""
    outlines: list[Floats] | None
    """The corners of each inclusion about its centre, or None if all are circles."""

    @property
    def drawn_radii(self) -> Floats:
        """To scale, unless even the largest would be too small to see. All are then enlarged by one factor."""
        return self.radii * max(1.0, min(_LEAST_RADIUS, _MOST_ENLARGED * self.radius) / float(self.radii.max()))


def sketch_of(cell: Cell) -> Sketch:
    lattice, positions = cell.lattice, np.array(cell.positions)
    outline = lattice.outline()
    size = float(np.hypot(*outline.T).max())
    middle = np.zeros(2)
    if np.abs(lattice.fold(1.05 * positions) - 1.05 * positions).max() > 1e-9 * size:  # Some lie on or over the edge.
        middle = positions.mean(axis=0)
    points = np.full(len(positions), np.finfo(float).tiny)  # Their clearance is the least distance between centres.
    radius = min(0.46 * float(least_clearances(lattice, cell.positions, points)), 0.24 * lattice.constant)
    centres, radii = lattice.fold(positions - middle) / size, np.divide(cell.radii, size)
    outlines = [shape.outline(_POINTS_PER_TURN) / size for shape in cell.shapes] if cell.shapes else None
    return Sketch(outline / size, centres, radius / size, radii, outlines)


def draw_sketch(
    axes: Axes,
    cell: Cell,
    at: tuple[float, float],
    coordinates: Any,
    points: float,
    align: Any,
    fill: str = CELL_FILL,
) -> None:
    """A small picture of a cell, `points` wide."""
    sketch, half = sketch_of(cell), points / 2
    area = DrawingArea(points, points)
    area.add_artist(Polygon(half * (sketch.outline + 1), facecolor=fill, edgecolor=MUTED, linewidth=0.3))
    for place, (centre, radius) in enumerate(zip(half * (sketch.centres + 1), half * sketch.drawn_radii, strict=True)):
        style = inclusion_style(cell.mask[place], 0.4, "black")
        if sketch.outlines:
            area.add_artist(Polygon(centre + sketch.outlines[place] * radius / sketch.radii[place], **style))
        else:
            area.add_artist(Circle(centre, radius, **style))
    axes.add_artist(
        AnnotationBbox(area, at, xycoords=coordinates, box_alignment=align, frameon=False, pad=0, annotation_clip=False)
    )
