"""Draws a field on a grid."""

from typing import Any, Literal

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from scipy import ndimage

from .._types import Complexes, Floats

Part = Literal["abs", "real"]
PART_LABELS = {"abs": "|φ|", "real": "Re φ"}

# A line source is singular, and must not take the whole colour scale for itself.
_PERCENTILE = 99.7


def colours_for(part: Part, top: float) -> dict[str, Any]:
    return {"cmap": cm.oslo, "vmin": 0, "vmax": top} if part == "abs" else {"cmap": cm.vik, "vmin": -top, "vmax": top}


def filled(field: Complexes, part: Part) -> Floats:
    """A point inside an inclusion takes its neighbour's value, for the inclusion's picture to cover."""
    nearest = ndimage.distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
    return np.asarray((np.abs(field) if part == "abs" else field.real)[tuple(nearest)])


def draw_field(axes: Axes, x: Floats, y: Floats, field: Complexes, part: Part, top: float | None = None) -> AxesImage:
    """Draw |φ| with Crameri's colour map Oslo, or Re φ with Vik."""
    shown, top = filled(field, part), top or top_of(field)
    (dx,), (dy,) = np.diff(x[:2]) / 2, np.diff(y[:2]) / 2
    extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
    image = axes.imshow(shown, origin="lower", extent=extent, interpolation="bilinear", **colours_for(part, top))
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    return image


def top_of(field: Complexes) -> float:
    sizes = np.abs(field[~np.isnan(field)])
    return float(np.percentile(sizes, _PERCENTILE)) if sizes.any() else 1.0
