"""Draws a field on a grid: its size, its real part, its phase or its flow of energy."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.image import AxesImage
from scipy import ndimage

from valleysweep.solver import Array, Cell
from valleysweep.solver._inner import material_factors

from .._types import Complexes, Floats

Part = Literal["abs", "real", "phase", "flow"]
PART_LABELS = {"abs": "|φ|", "real": "Re φ", "phase": "arg φ", "flow": "|φ|"}
PART_WORDS = {"abs": "field amplitude", "real": "field", "phase": "phase", "flow": "flow of energy"}

# A line source is singular, and must not take the whole colour scale for itself.
_PERCENTILE = 99.7

# A phase is drawn in full colour where the field has this share of the top of its scale, and fades to white below.
_FULL_COLOUR = 0.25

# The flow has this many arrows along the longer side. Those below this share of the longest are left out.
_ARROWS, _SHORTEST_ARROW = 26, 0.06
# A flow below this share of |φ||∇φ| is drawn short, so that the errors of a standing wave do not look like a current.
_FAINTEST_FLOW = 0.1
_ARROW_COLOUR = "#ff5c8a"


def colours_for(part: Part, top: float) -> dict[str, Any]:
    if part == "phase":
        return {"cmap": cm.romaO, "vmin": -np.pi, "vmax": np.pi}
    return {"cmap": cm.vik, "vmin": -top, "vmax": top} if part == "real" else {"cmap": cm.oslo, "vmin": 0, "vmax": top}


def filled(field: Complexes, part: Part) -> Floats:
    """A point inside an inclusion takes its neighbour's value, for the inclusion's picture to cover."""
    nearest = ndimage.distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
    shown = np.angle(field) if part == "phase" else field.real if part == "real" else np.abs(field)
    return np.asarray(shown[tuple(nearest)])


def draw_field(
    axes: Axes, crystal: Cell | Array, x: Floats, y: Floats, field: Complexes, part: Part, top: float
) -> AxesImage:
    """Draw |φ| with Crameri's colour map Oslo, Re φ with Vik, or the phase with RomaO. The flow is arrows over |φ|."""
    (dx,), (dy,) = np.diff(x[:2]) / 2, np.diff(y[:2]) / 2
    style: Any = colours_for(part, top) | {"extent": (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)}
    if part == "phase":  # Its colours are blended, and not its values, which jump by 2π.
        style |= {
            "alpha": np.nan_to_num(filled(field, "abs") / (_FULL_COLOUR * top)).clip(0, 1),
            "interpolation_stage": "rgba",
        }
    image = axes.imshow(filled(field, part), origin="lower", interpolation="bilinear", **style)
    if part == "flow":
        _draw_arrows(axes, x, y, *energy_flow(crystal, x, y, field))
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    return image


def energy_flow(crystal: Cell | Array, x: Floats, y: Floats, field: Complexes) -> tuple[Complexes, Floats]:
    """Im(φ* a∇φ) as x + iy, by differences on the grid; and its bound |φ||a∇φ|. Both are 0 where φ is NaN."""
    factor = material_factors(crystal, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))[0].reshape(field.shape)
    along_y, along_x = (np.nan_to_num(field.conj() * factor * slope) for slope in np.gradient(field, y, x))
    return along_x.imag + 1j * along_y.imag, np.hypot(np.abs(along_x), np.abs(along_y))


def _draw_arrows(axes: Axes, x: Floats, y: Floats, flow: Complexes, bound: Floats) -> None:
    """Each arrow is the mean flow in a block of pixels. The longest are cut to the size of a block."""
    side = max(np.ptp(x), np.ptp(y)) / _ARROWS
    block = [max(1, min(round(side / (each[1] - each[0])), len(each))) for each in (y, x)]

    def means(values: np.ndarray) -> np.ndarray:
        rows, columns = (length // size for length, size in zip(values.shape, block, strict=True))
        whole = values[: rows * block[0], : columns * block[1]]
        return np.asarray(whole.reshape(rows, block[0], columns, block[1]).mean(axis=(1, 3)).ravel())

    flow, places = means(flow), means(x + 1j * y[:, None])
    longest = max(np.percentile(np.abs(flow), 98), _FAINTEST_FLOW * np.percentile(means(bound), 98))
    if (kept := np.abs(flow) > _SHORTEST_ARROW * longest).any():
        arrows = 1.3 * side * flow[kept] / np.maximum(np.abs(flow[kept]), longest)
        style: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle", "width": 0.005, "zorder": 3}
        style |= {"color": _ARROW_COLOUR, "edgecolor": "black", "linewidth": 0.25, "headaxislength": 4.5}
        axes.quiver(places[kept].real, places[kept].imag, arrows.real, arrows.imag, **style)


def add_colour_bar(
    colours: ScalarMappable, every: Sequence[Axes], part: Part, *, clipped: bool = False, **style: Any
) -> None:
    """With `clipped`, its ends show that the field goes beyond the scale."""
    extend = {"phase": "neither", "real": "both"}.get(part, "max") if clipped else "neither"
    scale = ScalarMappable(colours.norm, colours.cmap)  # Without the picture's transparency.
    style.setdefault("label", PART_LABELS[part])
    bar = every[0].figure.colorbar(scale, ax=list(every), extend=extend, **style)
    if part == "phase":
        bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])


def top_of(field: Complexes) -> float:
    sizes = np.abs(field[~np.isnan(field)])
    return float(np.percentile(sizes, _PERCENTILE)) if sizes.any() else 1.0
