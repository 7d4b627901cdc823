"""The curves of one side of an interface over the projected bulk bands, and the field of one mode."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from valleysweep.solver import Cell
from valleysweep.solver._inner import RowGrid

from .._types import Complexes, Floats
from .fields import Part
from .letters import Sites
from .ribbon import PHASE, draw_periods, draw_projected_bands
from .style import AMBER, HALO, MUTED, OMEGA, SERIES

_MODE: Any = {"color": SERIES[0], "marker": "o", "markersize": 3, "linewidth": 1.4}
_RANGE: Any = {"color": AMBER, "alpha": 0.3, "linewidth": 0}
_WINDOW: Any = {"color": MUTED, "linewidth": 0.7, "linestyle": "--"}

# The chart reaches beyond the window by this share of its width.
_MARGIN = 0.15
# Modes whose phases lie further apart than this are not joined: a straight line would not be their curve.
_LONGEST_STEP = 0.25
# This many steps from 0 to π include the valleys and the other high-symmetry points of the usual lattices.
_BULK_STEPS = 48


def draw_curves(
    axes: Axes,
    phases: Floats,
    omega: Floats,
    branch: Floats,
    window: Floats | tuple[float, float],
    ranges: Sequence[Sequence[float]],
    bulk_at: Callable[[Floats, float], Floats | None],
) -> list[Any]:
    """`omega` and `branch` have the shape (phase, mode). Returns the legend's entries.

    `bulk_at` gives the projected bands at some phases, as far as some Ω.
    """
    margin = _MARGIN * (window[1] - window[0])
    fine = np.linspace(min(phases.min(), 0.0), max(phases.max(), math.pi), _BULK_STEPS + 1)
    key = draw_projected_bands(axes, fine, bulk_at(fine, window[1] + margin))
    key = key or [Patch(color="none", label="bulk bands omitted (too slow to compute)")]
    for lower, upper in ranges:
        axes.axhspan(lower, upper, **_RANGE)
    for edge in window:
        axes.axhline(edge, **_WINDOW)
    rising = np.argsort(phases, kind="stable")
    for number in np.unique(branch[~np.isnan(branch)]):
        place, mode = np.nonzero(branch[rising] == number)
        x, y = phases[rising][place], omega[rising][place, mode]
        breaks = 1 + np.flatnonzero((np.diff(place) > 1) | (np.diff(x) > _LONGEST_STEP))
        axes.plot(np.insert(x, breaks, math.nan), np.insert(y, breaks, math.nan), **_MODE, clip_on=False)
    axes.set(xlim=fine[[0, -1]], ylim=(max(window[0] - margin, 0), window[1] + margin), xlabel=PHASE, ylabel=OMEGA)
    key += [Line2D([], [], **_WINDOW, label="shared gap"), Line2D([], [], **_MODE, label="interface mode")]
    return [*key, Patch(**_RANGE, label="single-mode range")]


def clearest_mode(omega: Floats, velocity: Floats, middle: float) -> tuple[int, int] | None:
    """Return the indices (phase, mode) of the mode nearest to the frequency `middle`.

    A tie goes to the forward mode.
    """
    if np.isnan(omega).all():
        return None
    best = np.lexsort([-velocity.ravel(), np.abs(omega - middle).ravel()])[0]
    return divmod(int(best), int(omega.shape[1]))


def stack_of(cell: Cell, partner: Cell, between: Sequence[Cell], side: int, numbers: range) -> dict[int, Cell]:
    """The cell of each row j."""
    upper, lower = (partner, cell) if side else (cell, partner)
    return {j: upper if j >= 0 else between[-1 - j] if -j <= len(between) else lower for j in numbers}


def draw_interface_mode(
    axes: Axes, cell: Cell, stack: dict[int, Cell], phase: float, field: Complexes, part: Part
) -> tuple[QuadMesh, list[Line2D]]:
    """`field` is on the `RowGrid` of the stack's rows. Returns the key to its letters too."""
    numbers, second = range(min(stack), max(stack) + 1), cell.lattice.vectors[1]
    sites = Sites.of_cells(list(stack.values()), np.outer(numbers, second))
    between = -numbers.start - numbers.stop
    mesh, height = draw_periods(axes, cell, RowGrid(numbers.stop, between).points(cell), sites, phase, field, part)
    if (lowest := stack[numbers.start]).mask != stack[0].mask:
        for mask, j in ((stack[0].mask, numbers.stop - 1), (lowest.mask, numbers.start)):
            axes.text(0, j * height, mask[:16], ha="center", va="center", fontsize=7, path_effects=HALO)
    axes.set_ylim((numbers.start - 0.5) * height, (numbers.stop - 0.5) * height)
    axes.set_yticks([-(1 + between) / 2 * height], ["interface"], color=MUTED, rotation=90, va="center")
    return mesh, sites.key(over_field=True)
