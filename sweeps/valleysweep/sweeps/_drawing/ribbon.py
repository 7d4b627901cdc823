"""A ribbon's modes among the projected bulk bands, and the field of one mode."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.patches import Patch

from valleysweep.solver import Cell
from valleysweep.solver._inner import RowGrid

from .._types import Complexes, Floats
from .fields import Part, colours_for, filled
from .letters import Sites
from .style import HALO, MUTED, OMEGA, SERIES

HOME_COLOURS = {"middle": SERIES[1], "outer": SERIES[0], "bulk": "#555555"}
_BULK_BANDS = "#d5dae0"

PHASE = "phase κ·α₁ (radians)"

_PERIODS = 4


def draw_projected_bands(axes: Axes, phases: Floats, bulk: Floats | None) -> list[Any]:
    """Returns the legend's entry, or none if the bands are not known."""
    if bulk is None:
        return []
    for lower, upper in bulk.transpose(1, 2, 0):
        axes.fill_between(phases, lower, upper, color=_BULK_BANDS, linewidth=0)
    return [Patch(color=_BULK_BANDS, label="projected bulk bands")]


def draw_dispersion(
    axes: Axes,
    phases: Floats,
    omega: Floats,
    homes: np.ndarray,
    window: Floats,
    bulk_at: Callable[[Floats], Floats | None],
) -> list[Any]:
    """`omega` and `homes` have the shape (phase, mode). Returns the legend's entries."""
    fine = np.linspace(phases.min() - 0.1, phases.max() + 0.1, 61)
    if key := draw_projected_bands(axes, fine, bulk_at(fine)):
        axes.set(xlim=fine[[0, -1]], ylim=window)
    for home, colour in HOME_COLOURS.items():
        if (own := homes == home).any():
            label, size = ("bulk mode", 2.5) if home == "bulk" else (f"{home} interface", 4.5)
            key += axes.plot(phases[own.nonzero()[0]], omega[own], "o", color=colour, markersize=size, label=label)
    axes.set(xlabel=PHASE, ylabel=OMEGA)
    return key


def draw_periods(
    axes: Axes, cell: Cell, grid: Floats, sites: Sites, phase: float, field: Complexes, part: Part
) -> tuple[QuadMesh, float]:
    """A few periods of some rows, turned so that they are level. `grid` and `sites` are those of one period.

    The middle of cell (0, 0) is the origin. Returns the height of a row too.
    """
    first, second = cell.lattice.vectors
    along = first / np.hypot(*first)
    across = np.array([-along[1], along[0]])
    turn = np.column_stack([along, across * np.sign(across @ second)])
    period = float(np.hypot(*first))

    reach = int(np.abs((grid - cell.middle) @ along).max() / period + _PERIODS)
    copies = np.arange(-reach, reach + 1)
    values = np.hstack([filled(field * np.exp(1j * phase * copy), part) for copy in copies])
    points = np.hstack([grid - cell.middle + copy * first for copy in copies]) @ turn
    style = colours_for(part, float(np.nanmax(np.abs(field))))
    mesh = axes.pcolormesh(points[..., 0], points[..., 1], values, shading="nearest", rasterized=True, **style)
    sites.repeated(copies[:, None] * first - cell.middle, turn).draw(axes, 0.2, over_field=True)
    axes.set(aspect="equal", xlim=np.array([-0.5, 0.5]) * _PERIODS * period, xticks=[])
    return mesh, float(second @ turn[:, 1])


def draw_ribbon_mode(axes: Axes, cell: Cell, supercell: Cell, phase: float, field: Complexes, part: Part) -> QuadMesh:
    """`field` is on the ribbon's `RowGrid`."""
    cells = round(supercell.lattice.area / cell.lattice.area / 2)
    sites = Sites.of_cell(supercell, np.array([supercell.positions]))
    mesh, height = draw_periods(axes, cell, RowGrid(cells).points(cell), sites, phase, field, part)
    partner = supercell.mask[: len(supercell.mask) // cells - len(cell.mask)]
    for name, row in ((cell.mask, cells / 2), ("partner" if partner == cell.mask else partner, -cells / 2)):
        axes.text(0, (row - 0.5) * height, name[:16], ha="center", va="center", fontsize=7, path_effects=HALO)
    ends = (np.array([-cells, 0, cells]) - 0.5) * height
    axes.set(ylim=ends[[0, 2]])
    axes.set_yticks(ends, ["outer", "middle", ""], color=MUTED, rotation=90, va="center")
    return mesh
