"""Spectra of an array: curves with their spread over realisations, and the shares of power between ports."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from valleysweep.solver import Gap
from valleysweep.solver._inner import GOOD_ERROR

from .._types import Floats
from .style import AMBER, INK, MUTED, SERIES

PERCENTILES = (10, 50, 90)
SHARE_LABELS = {False: "power fraction", True: "power fraction (dB)"}

# The floor of the decibel scale. No waveguide of practical length resolves a smaller power fraction.
_FLOOR = -50.0

# A curve of fewer points than this has a dot at each.
_FEW_POINTS = 40

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def spread_of(samples: Floats, axis: int = 0) -> Floats:
    """The `PERCENTILES` of those that are numbers, along a new first axis."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanpercentile(samples, PERCENTILES, axis=axis))


def in_decibels(shares: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(shares))


def draw_spread(axes: Axes, x: Floats, samples: Floats, colour: str, label: str, *, joined: bool = True) -> Line2D:
    """The median of `samples`, of shape (realisation, x), and the band about it. Returns the median's line."""
    rising = np.argsort(x)
    x, (low, median, high) = x[rising], spread_of(samples[:, rising])
    known = np.pad(np.isfinite(median), 1)
    alone = known[1:-1] & ~(known[:-2] | known[2:]) if joined else known[1:-1]
    style = "o" if not joined or len(x) == 1 else ".-"
    dots = alone.tolist() if len(x) >= _FEW_POINTS else None
    (line,) = axes.plot(x, median, style, color=colour, label=label, linewidth=1.3, markevery=dots)
    if len(samples) > 1:
        axes.fill_between(x, low, high, ~alone, color=colour, alpha=0.2, linewidth=0)
        axes.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.3, linewidth=6)
    return line


def draw_pattern(axes: Axes, power: Floats, colour: str, label: str) -> Line2D:
    """A closed curve on polar axes. `power` has the shape (realisation, angle), at angles evenly spaced from 0."""
    angles = np.linspace(0, 2 * np.pi, power.shape[1] + 1)
    line = draw_spread(axes, angles, np.column_stack([power, power[:, 0]]), colour, label)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.grid(color=MUTED, alpha=0.25, linewidth=0.5)
    axes.set_ylim(bottom=0, auto=None)
    axes.set_xlabel("radiated power per radian, |F|²")
    return line


def scale_logarithmically(axes: Axes) -> None:
    """Matplotlib's own labels of powers of ten are mathematical text, which these figures do not parse."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: "10" + str(round(np.log10(y))).translate(_SUPERSCRIPTS)))
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw_qualities(axes: Axes, x: Floats, quality: Floats, error: Floats, colour: str, label: str) -> list[Any]:
    """Q on a logarithmic scale, with a triangle where it is a lower bound. Returns the legend's entries."""
    bound = np.isinf(error)
    style: Any = {"color": colour, "markersize": 6 if len(x) < _FEW_POINTS else 3.5, "markeredgecolor": "white"}
    key = axes.plot(x[~bound], quality[~bound], "o", label=label, markeredgewidth=0.4, **style)
    key += axes.plot(x[bound], quality[bound], "^", label="lower bound", markeredgewidth=0.4, **style)[
        : int(bound.any())
    ]
    if np.isfinite(quality).any():
        low, high = np.log10([np.nanmin(quality), np.nanmax(quality)])
        axes.update_datalim([(np.nanmin(x), 10 ** np.floor(low)), (np.nanmin(x), 10 ** np.ceil(high + 1e-9))])
        scale_logarithmically(axes)
    axes.set_ylabel("quality factor Q")
    axes.grid(axis="y", color=MUTED, alpha=0.2, linewidth=0.5)
    return key


def spread_key() -> Patch:
    return Patch(color=MUTED, alpha=0.3, linewidth=0, label=f"{PERCENTILES[0]}th to {PERCENTILES[-1]}th percentile")


def shade_gaps(axes: Axes, gaps: Sequence[Gap]) -> list[Any]:
    """Returns the legend's entry, if one is in view. One that fills the view is left out."""
    left, right = axes.set_xlim(axes.get_xlim())
    gaps = [gap for gap in gaps if left < gap.lower or gap.upper < right]
    for gap in gaps:
        axes.axvspan(gap.lower, gap.upper, color=AMBER, alpha=0.15, linewidth=0, zorder=0)
    in_view = any(gap.lower < right and left < gap.upper for gap in gaps)
    return [Patch(color=AMBER, alpha=0.15, linewidth=0, label="bulk gap")] * in_view


def port_colour(port: int) -> str:
    return SERIES[port % len(SERIES)]


def port_name(port: int, names: Sequence[str]) -> str:
    return names[port] if port < len(names) else ""


def port_label(port: int, names: Sequence[str]) -> str:
    """For a sentence: its name in quotation marks, or else its number."""
    return f"“{name}”" if (name := port_name(port, names)) else str(port)


def without_padding(positions: Floats) -> Floats:
    """The positions as far as the last port. A named port before it that is absent stays, as NaN."""
    return positions[: 1 + np.flatnonzero(np.isfinite(positions[:, 0])).max(initial=-1)]


def draw_ports(axes: Axes, positions: Floats, names: Sequence[str] = ()) -> None:
    """Each has its name or number, and the colour of its curve."""
    for port in np.flatnonzero(np.isfinite(positions[:, 0])).tolist():
        (x, y), label = positions[port], port_name(port, names) or str(port)
        shape = "circle" if label.isdecimal() else "round"
        disc = {"boxstyle": f"{shape},pad=0.25", "facecolor": port_colour(port), "edgecolor": "white"}
        axes.text(x, y, label[:20], color="white", weight="bold", fontsize=8, ha="center", va="center", bbox=disc)


def as_drawn(shares: Floats, decibels: bool) -> Floats:
    return np.maximum(in_decibels(shares), _FLOOR) if decibels else shares


def draw_shares(
    axes: Axes, omega: Floats, shares: Floats, errors: Floats, source: int, decibels: bool, names: Sequence[str] = ()
) -> list[Any]:
    """Draw the power fractions for input at the port `source`, and return the legend's entries.

    `shares` has the shape (realisation, frequency, to_port), and `errors` (realisation, frequency).
    """
    key: list[Any] = []
    error, drawn = spread_of(errors)[1], as_drawn(shares, decibels)
    for port in range(shares.shape[2]):
        if np.isnan(shares[..., port]).all() and not np.isnan(shares).all():
            continue  # This layout lacks the port.
        label = f"{'reflected' if port == source else 'transmitted'} to port {port_label(port, names)}"
        key.append(draw_spread(axes, omega, drawn[..., port], port_colour(port), label))
        if port == source:  # It often lies on another share of 0.
            key[-1].set(linestyle="--" if len(omega) > 1 else "", zorder=3)
    if (rough := error > GOOD_ERROR).any():
        medians = spread_of(drawn)[1][rough]
        ring: Any = {"markerfacecolor": "none", "color": INK, "markeredgewidth": 0.7}
        label = f"error may exceed {GOOD_ERROR}"
        key += axes.plot(omega[rough], medians, "o", markersize=7, label=label, **ring)[:1]
    if decibels:
        rising = np.argsort(omega)
        style = ":" if len(omega) > 1 else "_"
        key += axes.plot(omega[rising], as_drawn(error, True)[rising], style, color=MUTED, label="estimated error")
    scale_shares(axes, omega, decibels)
    return key


def scale_shares(axes: Axes, x: Floats, decibels: bool) -> None:
    """The axis spans all of `x`, though its ends have no number."""
    if np.isfinite(x).any():
        axes.update_datalim([(np.nanmin(x), 0), (np.nanmax(x), 0)])
        axes.autoscale_view()
    axes.set(ylabel=SHARE_LABELS[decibels], ylim=(None, None) if decibels else (-0.03, 1.03))
    axes.grid(axis="y", color=MUTED, alpha=0.2, linewidth=0.5)
