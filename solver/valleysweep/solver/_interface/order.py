"""Chooses the multipole order of an interface by raising it until its own modes converge. See methods.md §11."""

import math
from collections.abc import Iterable

import numpy as np

from .._convergence import SHAPE_RATIO, SLOWEST_RATIO, affordable_order, can_resonate, convergence_ratios
from .._geometry.cell import Cell, centre_distances
from .._model import DEFAULT_TOLERANCE, FURTHER_SHAPE_ORDERS, HIGHEST_ORDER, HIGHEST_SHAPE_ORDER, Model
from .junction import Junction
from .roots import GapWindow
from .rows import Rows
from .slopes import InterfaceMode
from .strips import MOST_CHANNELS

_MOST_MODES_COMPARED = 24
# If too low an order puts a mode outside the window, its convergence cannot be checked. So the starting order makes the
# error of the interface's closest pair small. That error is about this times ratio^(order + 1).
_CROWDING = 1e-2
# Neglecting couplings that are this many times larger moves the end of a guided range by about 2e-6.
_MOST_LOOSENING = 1e5


def negligible_for(tolerance: float, relative_width: float = 1.0) -> float:
    """The size of the couplings that are left out: far below the tolerance, and below the margin at a window's edge."""
    return max(min(1e-8, 1e-3 * tolerance, 1e-6 * relative_width), 1e-13)


def negligible_for_ranges(tolerance: float, relative_width: float = 1.0) -> float:
    """The same if only the ranges are wanted, for which a loose tolerance may neglect more."""
    loosening = min(max(tolerance / DEFAULT_TOLERANCE, 1) ** 2.5, _MOST_LOOSENING)
    return negligible_for(tolerance, relative_width) * loosening


def highest_order(rows: Rows) -> int:
    """The highest order that can be used. Those that measure its error must fit too."""
    affordable = affordable_order(len(rows.radii), MOST_CHANNELS - 2 * orders_ahead(rows) * len(rows.radii), least=1)
    return min(affordable, HIGHEST_SHAPE_ORDER if rows.has_blocks else HIGHEST_ORDER)


def orders_ahead(rows: Rows) -> int:
    """The number of further orders with which a truncation is compared."""
    return FURTHER_SHAPE_ORDERS if rows.has_blocks else 1


def misses_resonances(rows: Rows, order: int, top: float) -> bool:
    """Whether a channel that is left out is not yet weak, or could hold a whispering-gallery mode."""
    return any(
        order + 1 < top * shape.bounding_radius or can_resonate(order + 1, top * shape.bounding_radius * material.index)
        for kind in rows.kinds
        for material, shape in kind.scatterers
    )


def first_order(rows: Rows, model: Model, least: int, ratio: float, top: float) -> int:
    """The starting order. `least` is the bulk's, and `ratio` is the convergence ratio of the pairs at the interface."""
    if model.name == "point" or model.order is not None:
        return 1 if model.order is None else model.order
    order, ratio = least, min(ratio, SHAPE_RATIO) if rows.has_blocks else ratio
    while order < highest_order(rows) and (
        _CROWDING * ratio ** (order + 1) > 10 * model.tolerance or misses_resonances(rows, order, top)
    ):
        order += 1
    return order


def closest_ratio(cell: Cell) -> float:
    """The factor by which each further order cuts the error of a crystal's closest pair."""
    return float(convergence_ratios(centre_distances(cell.lattice, cell.positions), cell._solid_radii[None])[0])


def series_ratio(rows: Rows, order: int, ratio: float, top: float) -> float:
    """The ratio of successive corrections, which is set by the closest pair or by the largest circle's responses."""
    ratio = SHAPE_RATIO if rows.has_blocks else ratio
    return min(max(ratio, (top * rows.radii.max(initial=0) / (2 * order + 2)) ** 2), SLOWEST_RATIO)


def greatest_change(finer: Junction, window: GapWindow, modes: Iterable[InterfaceMode]) -> float:
    """The greatest relative change in some modes' frequencies at the order of `finer`, by one secant step each."""
    every = sorted(modes, key=lambda mode: (mode.side, mode.omega))
    if not every:
        return 0.0
    compared = [
        every[place] for place in np.unique(np.linspace(0, len(every) - 1, _MOST_MODES_COMPARED).round().astype(int))
    ]
    phases, omega = np.array([(mode.phase, mode.omega) for mode in compared]).T
    inwards = np.copysign([window.bracket(each) for each in omega], window.low + window.high - 2 * omega)
    angles = np.tile(finer.strips.angles(phases, omega), (2, 1))
    trials = finer.trials(np.tile(phases, 2), np.concatenate([omega, omega + inwards]), angles)
    changes = [0.0]
    for mode, here, there in zip(compared, trials, trials[len(compared) :], strict=False):
        if here.in_gap and there.in_gap:  # Otherwise the band's edge has moved past it, and that error is the bulk's.
            slope = (there.level(mode.number) - here.level(mode.number)) / (there.omega - here.omega)
            change = abs(here.level(mode.number)) / slope if 0 < slope < math.inf else window.width
            changes.append(min(change, window.width) / mode.omega)
    return max(changes)
