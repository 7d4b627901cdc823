"""The phases of Wilson loops across the zone."""

import numpy as np
from matplotlib.axes import Axes

from .._types import Floats
from .style import BLUE, say

_TICKS, _TICK_LABELS = np.pi * np.linspace(-1, 1, 5), ["−π", "−π/2", "0", "π/2", "π"]
# The picture runs a little past ±π, so that a phase on the cut shows whole at both ends.
_REACH = 1.06 * np.pi


def draw_wilson_loops(axes: Axes, at: Floats, phases: Floats) -> None:
    """`phases` has the shape (loop, band). Both axes are angles, so the points repeat."""
    turns = 2 * np.pi * np.arange(-1, 2)
    x, y = np.broadcast_arrays(at[:, None, None, None] + turns[:, None], phases[..., None, None] + turns)
    shown = (np.abs(x) < _REACH) & (np.abs(y) < _REACH)
    axes.plot(x[shown], y[shown], "o", color=BLUE, markersize=3)
    axes.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), xlabel="κ·α₁", ylabel="Wilson phase, along β₂")
    axes.set_xticks(_TICKS, _TICK_LABELS)
    axes.set_yticks(_TICKS, _TICK_LABELS)
    axes.grid(linewidth=0.4, alpha=0.5)
    centre = axes.secondary_yaxis("right")
    centre.set_yticks(2 * np.pi * np.array([-3, -2, 0, 2, 3]) / 6, ["−1/2", "−1/3", "0", "1/3", "1/2"])
    centre.set_ylabel("Wannier centre, as a fraction of α₂")
    if not shown.any():
        say(axes, "These results have no Wilson phases.")
