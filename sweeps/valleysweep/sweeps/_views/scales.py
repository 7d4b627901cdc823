"""Draws the other measures of frequency beside an axis of Ω."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._units import hertz_prefix
from .units import HEADINGS, REDUCED, WAVELENGTH, Units

Side = Literal["right", "top"]

# In points, how far a second scale stands beyond the first; and in inches, the room that each takes on the right.
_BEYOND = {"right": 44, "top": 30}
_INCHES = 0.75


def add_scales(axes: Axes, units: Units, side: Side = "right", *, of_width: bool = False) -> None:
    """A width has no wavelength."""
    beyond = 0
    if units.reduced is not None:
        _scale(axes, side, units.reduced, 0).set_label_text(HEADINGS[REDUCED])
        beyond = _BEYOND[side]
    if units.hertz is None:
        return
    axis = _scale(axes, side, units.hertz, beyond)

    def tick(hertz: float, _: object) -> str:
        scale, unit = hertz_prefix(abs(hertz))
        text = f"{hertz / scale:.6g} {unit}"
        if units.waves is None or of_width or hertz <= 0:
            return text
        return f"{text}\n{units.written(WAVELENGTH, units.hertz / (hertz * units.waves))}"

    axis.set(major_formatter=FuncFormatter(tick))
    if side == "top" or units.waves is not None:
        axis.set(major_locator=MaxNLocator(4 if side == "top" else 6, steps=[1, 2, 2.5, 5, 10]))


def room_for(units: Units) -> float:
    """In inches, what the scales of light take beside a panel."""
    return _INCHES * (1 + (units.hertz is not None)) if units.reduced is not None else 0.0


def _scale(axes: Axes, side: Side, factor: float, beyond: float) -> Any:
    functions: Any = (lambda omega: np.multiply(omega, factor), lambda value: np.divide(value, factor))
    second = axes.secondary_yaxis(side, functions) if side == "right" else axes.secondary_xaxis(side, functions)
    second.spines[side].set_position(("outward", beyond))
    return second.yaxis if side == "right" else second.xaxis
