"""The real and imaginary wavenumbers of Bloch waves, against frequency."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._types import Complexes, Floats
from .style import OMEGA, SERIES

# The limit of the imaginary axis, as a multiple of the greatest decay rate of the least evanescent wave.
_REACH = 2.5


def draw_complex_bands(
    left: Axes, right: Axes, omega: Floats, wavenumber: Complexes, row: float, length: str = ""
) -> list[Any]:
    """The real part on the left and the imaginary part on the right. Returns the legend's entries.

    `wavenumber` has the shape (frequency, wave), with the slowest first; `row` is |α₂|, and `length` its unit.
    """
    edge, rates = math.pi / row, wavenumber.imag
    decaying = rates > 0
    slowest = decaying & (rates <= rates[:, :1] * (1 + 1e-6))  # Only where no wave propagates.
    usual = np.median(rates[decaying]) if decaying.any() else edge
    reach = _REACH * rates[slowest].max() if slowest.any() else 1.1 * usual
    further = decaying & ~slowest & (rates < reach)
    # The two edges of the Brillouin zone are equivalent, and only rounding chooses between them.
    real = np.where(np.isclose(wavenumber.real, -edge), edge, wavenumber.real)
    heights, key = np.broadcast_to(omega[:, None], rates.shape), []
    for chosen, colour, size, label in (
        (further, "#b4bcc6", 2, "faster decay"),
        (slowest, SERIES[1], 3, "slowest decay in a gap"),
        (rates == 0, SERIES[0], 3, "propagating"),
    ):
        if chosen.any():
            style: Any = {"color": colour, "markersize": size, "clip_on": False}
            key += left.plot(real[chosen], heights[chosen], "o", label=label, **style)
            right.plot(rates[chosen], heights[chosen], "o", **style)
    unit = length or "length"
    left.set(xlim=(-edge, edge), xlabel=f"Re κ along α₂ (radians per {unit})", ylabel=OMEGA)
    right.set(xlim=(0, reach), xlabel=f"Im κ (per {unit})")
    right.tick_params(labelleft=False)
    return key[::-1]
