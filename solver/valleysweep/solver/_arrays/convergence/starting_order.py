"""An array's starting multipole order: the lowest at which one cell's field under plane waves has converged."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._bloch.cost import likely_order, likely_shape_order
from ..._convergence import (
    POINT_REFERENCE,
    SHAPE_RATIO,
    can_resonate,
    observed_ratio,
    outside_point_range,
    resonance_missed,
    series_sum,
)
from ..._diagnostics import Diagnostic
from ..._errors import InputError
from ..._geometry.cell import Cell, centre_distances
from ..._geometry.contact import LEAST_SPACING
from ..._geometry.inclusion import by_material
from ..._geometry.masks import usual_letters
from ..._materials.response import ScattererModel
from ..._model import HIGHEST_ORDER, HIGHEST_SHAPE_ORDER, Model
from ..._types import Complexes, Floats, as_complex
from ..geometry.array import Array
from ..linear.system import FURTHER_ORDERS
from .crowding import Crowding
from .trial_cluster import trial_cluster

# An estimated error of this many tolerances is accepted. The promise is ten, and an estimate may be low by half.
ACCEPTED = 5.0

# So many of an array's distinct cells are tried.
_MOST_CELLS = 8

# Inclusions that stand far apart converge no faster than this, since a field is wanted between them too.
_FASTEST_RATIO = 1e-2

# The largest wave that the coupling may hold. A double reaches 1e308, and the FFT adds many of them.
_LARGEST_WAVE = 1e270

# Below this Ωη the responses underflow; above this, no order that is offered can resolve a circle.
SMALLEST_SIZE, LARGEST_SIZE = 1e-30, HIGHEST_ORDER - 5.0

# The point model errs in the field of the paper's cells by up to 0.1 of the incident wave.
_POINT_RANGE = 0.2


def check_frequency(circles: Cell | Array, omega: float, field: str) -> None:
    """Refuse an Ω for which these circles are out of every model's range."""
    if not (omega * np.min(circles.radii) >= SMALLEST_SIZE and omega * np.max(circles.radii) <= LARGEST_SIZE):
        template = "{omega:frequency} is out of range for these inclusions: "
        template += "Ω·radius must lie between {least:g} and {most:g}"
        template += "; Ω is not in hertz" if field in ("omega", "frequencies") else ""
        sizes = {"omega": float(omega), "least": SMALLEST_SIZE, "most": LARGEST_SIZE}
        raise InputError(field, Diagnostic("out_of_range", template, **sizes))


@dataclass(frozen=True)
class StartingOrder:
    order: int
    highest: int
    """The highest order that can be solved."""
    ratio: float
    """The factor by which each further order cuts the error far from surfaces. On them, it is the root of this."""
    warning: str = ""


def starting_order(
    arrays: Sequence[Array],
    omega: float,
    model: Model,
    sources: Complexes,
    probes: Floats | None,
    flaws: Crowding | None,
) -> StartingOrder:
    """By reciprocity a line source needs the order that the field at its place does, so that place is sampled too."""
    by_geometry: dict[object, list[Cell]] = defaultdict(list)
    for cell in dict.fromkeys(array.cells[used] for array in arrays for used in np.unique(array.layout)):
        if any(solid := tuple(material.scatters for material in cell._made_of)) and not cell._has_blocks:
            by_geometry[cell.positions, cell.radii, solid].append(cell)
    places = np.empty(0, complex) if probes is None else _among_cells(arrays[0], probes)
    alike = list(by_geometry.values())[:_MOST_CELLS]
    trials = [_Trial(cells[:_MOST_CELLS], omega, sources, places) for cells in alike]
    highest = min((trial.highest_order for trial in trials), default=HIGHEST_ORDER)
    ratio = max([_FASTEST_RATIO, *(trial.ratio for trial in trials)])
    if flaws:
        highest, ratio = min(highest, highest_order(omega, flaws.spacing, flaws.least_radius)), max(ratio, flaws.ratio)
    if model.name == "point":
        error = max(map(_Trial.point_model_error, trials), default=0)
        why = outside_point_range("one cell's field differs", error)
        return StartingOrder(1, 1, ratio, why if error > _POINT_RANGE else "")
    scatterers = [scatterer for array in arrays for scatterer in array._rods.scatterers]
    radii = np.array([scatterer.radius for scatterer in scatterers])
    largest = {material: float(radii[own].max()) for material, own in by_material(scatterers).items()}
    inside = max(material.interior_size_parameter(omega * radius) for material, radius in largest.items())
    least = max(1, int(inside), int(omega * max(largest.values()))) if flaws else 1
    if shapes := [scatterer.radius for scatterer in scatterers if scatterer.has_block]:
        spacing = 2 * LEAST_SPACING * min(shapes)
        highest = min(highest, HIGHEST_SHAPE_ORDER, max(1, highest_order(omega, spacing, min(shapes)) - FURTHER_ORDERS))
        ratio = max([SHAPE_RATIO, *(trial.ratio for trial in trials)])
        filled = max(
            2 * max(cell.radii) / centre_distances(cell.lattice, cell.positions).min() for cell in arrays[0].cells
        )
        least = max(int(inside), likely_shape_order(omega * max(shapes), filled, ACCEPTED * model.tolerance))
    if (order := model.order) is None:
        order = max([least, *(trial.converged_order(model.tolerance) for trial in trials)])
    order = min(highest, order)
    why = resonance_missed("a narrow resonance", order)
    return StartingOrder(order, highest, ratio, why if can_resonate(order + 1, inside) else "")


def highest_order(omega: float, spacing: float, radius: float) -> int:
    """At a very low frequency, waves of high order leave the range of a double, between rods or on the smallest."""
    orders = np.arange(1, HIGHEST_ORDER + 1)
    coupling = np.abs(special.yn(2 * (orders + FURTHER_ORDERS), omega * spacing))
    surface = np.abs(special.yn(orders + FURTHER_ORDERS + 1, omega * radius))
    return int(orders[(coupling < _LARGEST_WAVE) & (surface < _LARGEST_WAVE)].max(initial=1))


def _among_cells(array: Array, points: Floats) -> Complexes:
    """Those points that lie within the array's bounds, or a cell beyond them."""
    centres, margin = array.centres, array.cell.lattice.constant / 2
    within = (points > centres.min(axis=0) - margin) & (points < centres.max(axis=0) + margin)
    return as_complex(points[within.all(axis=1)])


def likely_array_order(cell: Cell, omega: float, model: Model) -> int:
    """For an estimate of cost. A cell of many inclusions would take too long to try, so a formula stands in."""
    if (
        model.name == "point"
        or model.order is not None
        or len(cell.radii) > 8
        or cell._has_blocks
        or not any(material.scatters for material in cell._made_of)
        or not 1e-3 < omega * max(cell.radii) < 3
    ):
        return likely_order(cell, omega, model)
    nowhere = np.empty(0, complex)
    return _Trial([_mixed(cell)], omega, nowhere, nowhere).converged_order(model.tolerance)


def _mixed(cell: Cell) -> Cell:
    """A cell of D alone stands for the masks that it may be given."""
    both = usual_letters(None) * len(cell.mask)
    return cell.with_mask(both[: len(cell.mask)]) if set(cell.mask) <= set(both) else cell


class _Trial:
    """A trial cluster at one frequency, with the points at which its field must converge."""

    def __init__(self, cells: list[Cell], omega: float, sources: Complexes, probes: Complexes) -> None:
        self._cluster = cluster = trial_cluster(tuple(cells))
        self._omega, self.ratio = omega, cluster.ratio
        self.highest_order = min(cluster.affordable_order, highest_order(omega, cluster.spacing, cluster.radii.min()))
        at_sources, at_probes = cluster.equivalent_points(sources), cluster.equivalent_points(probes)
        self._points = np.concatenate([cluster.circle, at_sources, at_probes])
        self._weights = np.repeat([1, 1 / ACCEPTED], [len(self._points) - len(at_probes), len(at_probes)])

    def _field(self, model: ScattererModel, order: int) -> Complexes:
        """At a probe it counts for less, since the solve of the whole array checks probes itself."""
        return np.asarray(self._cluster.field(self._omega, model, order, self._points) * self._weights[:, None])

    def converged_order(self, tolerance: float) -> int:
        order = min(self.highest_order, max(1, int(self._cluster.size_parameter(self._omega))))
        here, last_change = self._field("multipole", order), math.inf
        while order < self.highest_order:
            above = self._field("multipole", order + 1)
            change = float(np.abs(above - here).max())
            if series_sum(change, observed_ratio(self.ratio, change, last_change)) <= tolerance:
                break
            here, last_change, order = above, change, order + 1
        return order

    def point_model_error(self) -> float:
        exact = self._field("multipole", self.converged_order(POINT_REFERENCE) + 1)
        return float(np.abs(self._field("point", 1) - exact).max())
