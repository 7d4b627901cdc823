"""A band diagram."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from valleysweep.solver import Gap, ZonePath

from .._types import Floats
from .style import AMBER, BLUE, OMEGA, STOP_FILL, legend_below

_MOST_GAPS_NAMED = 8


def stop_at_gamma(path: ZonePath, omega: Floats) -> float:
    """Band 1 is least at Γ. This is its Ω there, or NaN if the path does not pass Γ."""
    at_gamma = omega[~path.wavevectors.any(axis=1), 0]
    return float(at_gamma[0]) if len(at_gamma) else np.nan


def draw_bands(
    axes: Axes,
    path: ZonePath,
    omega: Floats,
    gaps: Sequence[Gap],
    error: float,
    stop: float,
    also: Callable[..., str] | None = None,
) -> None:
    """A path with no corners is a plain list. `error` is the relative error of Ω, within which a gap may be false.

    `also` puts one Ω, or the two ends of a range, into other measures.
    """
    x = path.distance if path.labels else np.arange(len(omega), dtype=float)
    if path.labels:
        axes.plot(x, omega, color=BLUE, linewidth=1.3)
        axes.set_xticks(x[path.corners], ["Γ" if label == "G" else label for label in path.labels])
        axes.tick_params(axis="x", labelsize="medium")
        axes.grid(axis="x", color="#d9dee4", linewidth=0.7)
        axes.set_xlim(x[0], x[-1])
    else:  # Listed wavevectors need not be neighbours, so no line joins them.
        axes.plot(x, omega, ".", color=BLUE, markersize=7 if len(x) < 30 else 2)
        axes.set_xlim(-0.5, len(x) - 0.5)
        axes.set_xlabel("wavevector")
        if len(x) <= 6:
            axes.set_xticks(x, [f"({kx:.3g},\n{ky:.3g})" for kx, ky in path.wavevectors])
    axes.set_ylabel(OMEGA)

    key = []
    if stop > 0:
        axes.axhspan(0, stop, facecolor=STOP_FILL, alpha=0.35, linewidth=0, zorder=0)
        axes.set_ylim(bottom=0)
        key.append(Patch(color=STOP_FILL, alpha=0.5, label=f"no band below {_span(also, stop)}"))
    for gap in gaps:
        axes.axhspan(gap.lower, gap.upper, facecolor=AMBER, edgecolor=AMBER, alpha=0.35, linewidth=0.6, zorder=0)
        doubt = " (may be false)" * (gap.relative < 2 * error) or " (not proved)" * (gap.proved == 0)
        label = f"gap {gap.number}: {_span(also, gap.lower, gap.upper)}{doubt}"
        key.append(Patch(color=AMBER, alpha=0.5, label=label))
    style = {"loc": "upper left", "ncols": 1 if also else 2, "fontsize": 7.5, "handlelength": 1.2, "borderpad": 0}
    legend_below(axes, key[:_MOST_GAPS_NAMED], 0.28 if path.labels else 0.65, **style)


def _span(also: Callable[..., str] | None, *omegas: float) -> str:
    return "–".join(f"{omega:.5g}" for omega in omegas) + (f" ({also(*omegas)})" if also else "")
