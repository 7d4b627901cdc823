"""Berry curvature over the zone."""

from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon

from valleysweep.solver import Lattice, named_points

from .._types import Floats
from .style import HALO, INK, MUTED

CURVATURE, KAPPA_Y = "Berry curvature (length²)", "κy (radians per length)"

_NO_VALUE = "#9aa1a9"
_PIXELS = 500

# A curvature below this, on a cell of unit area, is rounding error and is drawn as zero.
_FAINTEST = 1e-3


def curvature_limit(lattice: Lattice, values: Floats) -> float:
    """Return the limit of the colour scale for these curvatures."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(max(np.percentile(sizes, 99.9) if sizes.size else 0, _FAINTEST * lattice.area))


def draw_curvature(axes: Axes, lattice: Lattice, values: Floats, top: float) -> AxesImage:
    """`values` are one band's, on the plaquettes of `zone_grid`. They repeat, to show a little beyond the zone."""
    zone, grid = lattice.reciprocal, len(values)
    reach = 1.22 * np.abs(zone.outline()).max(axis=0)
    pixels = np.stack(np.meshgrid(*(np.linspace(-side, side, _PIXELS) for side in reach)), axis=-1)
    steps_from_gamma = np.round(pixels @ np.linalg.inv(zone.reduced.vectors) * grid).astype(int)
    i, j = np.moveaxis((steps_from_gamma + grid // 2) % grid, -1, 0)

    colours: Any = {"cmap": cm.vik.with_extremes(bad=_NO_VALUE), "vmin": -top, "vmax": top}
    extent = (-reach[0], reach[0], -reach[1], reach[1])
    image = axes.imshow(values[i, j], origin="lower", extent=extent, interpolation="nearest", **colours)
    axes.add_patch(Polygon(zone.outline(), fill=False, edgecolor=MUTED, linewidth=0.8))
    for name, point in named_points(lattice).items():
        axes.annotate(name.replace("G", "Γ"), tuple(point), (4, 3), textcoords="offset points", path_effects=HALO)
        axes.plot(*point, ".", color=INK, markersize=3)
    axes.set_xlabel("κx (radians per length)")
    return image
