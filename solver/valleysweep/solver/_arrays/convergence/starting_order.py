"""An array's starting multipole order: the lowest at which one cell's field under plane waves has converged."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._bloch.cost import likely_order
from ..._convergence import (
    POINT_REFERENCE,
    affordable_order,
    can_resonate,
    convergence_ratios,
    observed_ratio,
    outside_point_range,
    resonance_missed,
    series_sum,
)
from ..._diagnostics import Diagnostic
from ..._errors import InputError
from ..._geometry.cell import Cell, centre_distances
from ..._geometry.circles import TOUCHING
from ..._geometry.inclusion import Inclusion, by_material
from ..._geometry.lattice import Lattice
from ..._geometry.masks import usual_letters
from ..._materials.response import ScattererModel
from ..._model import HIGHEST_ORDER, Model
from ..._types import Complexes, Floats, as_complex
from ..geometry.array import Array
from ..geometry.box import Box
from ..linear.system import FURTHER_ORDERS, ArraySystem, Truncation
from ..sources import PlaneWave
from ..waves import outgoing
from .crowding import Crowding

# An estimated error of this many tolerances is accepted. The promise is ten, and an estimate may be low by half.
ACCEPTED = 5.0

# So many of an array's cells are tried, and of its probes those that stand closest to a surface.
_MOST_CELLS, _MOST_PROBES = 8, 32

# Inclusions that stand far apart converge no faster than this, since a field is wanted between them too.
_FASTEST_RATIO = 1e-2

_PLANE_WAVES = [PlaneWave(degrees) for degrees in (10.0, 75.0, 140.0, 215.0, 290.0)]
_POINTS_ON_CIRCLE = 24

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
    """That may be solved."""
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
        if any(solid := tuple(material.scatters for material in cell._made_of)):
            by_geometry[cell.positions, cell.radii, solid].append(cell)
    places = np.empty(0, complex) if probes is None else _among_cells(arrays[0], probes)
    alike = list(by_geometry.values())[:_MOST_CELLS]
    trials = [_TrialCluster(cells[:_MOST_CELLS], omega, sources, places) for cells in alike]
    highest = min((trial.highest_order for trial in trials), default=HIGHEST_ORDER)
    ratio = max([_FASTEST_RATIO, *(trial.ratio for trial in trials)])
    if flaws:
        highest, ratio = min(highest, highest_order(omega, flaws.spacing, flaws.least_radius)), max(ratio, flaws.ratio)
    if model.name == "point":
        error = max(map(_point_error, trials), default=0)
        why = outside_point_range("one cell's field differs", error)
        return StartingOrder(1, 1, ratio, why if error > _POINT_RANGE else "")
    scatterers = [scatterer for array in arrays for scatterer in array._rods.scatterers]
    radii = np.array([scatterer.radius for scatterer in scatterers])
    largest = {material: float(radii[own].max()) for material, own in by_material(scatterers).items()}
    inside = max(material.interior_size_parameter(omega * radius) for material, radius in largest.items())
    if (order := model.order) is None:
        least = max(1, int(inside), int(omega * max(largest.values()))) if flaws else 1
        order = max([least, *(_converge(trial, model.tolerance) for trial in trials)])
    order = min(highest, order)
    why = resonance_missed("a narrow resonance", order)
    return StartingOrder(order, highest, ratio, why if can_resonate(order + 1, inside) else "")


def highest_order(omega: float, spacing: float, radius: float) -> int:
    """At a very low frequency, waves of high order leave the range of a double, between rods or on the smallest."""
    orders = np.arange(1, HIGHEST_ORDER + 1)
    coupling = np.abs(special.yn(2 * (orders + FURTHER_ORDERS), omega * spacing))
    surface = np.abs(special.yn(orders + FURTHER_ORDERS + 1, omega * radius))
    return int(orders[(coupling < _LARGEST_WAVE) & (surface < _LARGEST_WAVE)].max(initial=1))


def _point_error(trial: "_TrialCluster") -> float:
    reference = _converge(trial, POINT_REFERENCE) + 1
    return float(np.abs(trial.field("point", 1) - trial.field("multipole", reference)).max())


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
        or not any(material.scatters for material in cell._made_of)
        or not 1e-3 < omega * max(cell.radii) < 3
    ):
        return likely_order(cell, omega, model)
    nowhere = np.empty(0, complex)
    return _converge(_TrialCluster([_mixed(cell)], omega, nowhere, nowhere), model.tolerance)


def _mixed(cell: Cell) -> Cell:
    """A cell of D alone stands for the masks that it may be given."""
    both = usual_letters(None) * len(cell.mask)
    return cell.with_mask(both[: len(cell.mask)]) if set(cell.mask) <= set(both) else cell


def _converge(trial: "_TrialCluster", tolerance: float) -> int:
    highest = trial.highest_order
    order = min(highest, max(1, int(trial.largest_size)))
    here, last_change = trial.field("multipole", order), math.inf
    while order < highest:
        above = trial.field("multipole", order + 1)
        change = float(np.abs(above - here).max())
        if series_sum(change, observed_ratio(trial.ratio, change, last_change)) <= tolerance:
            break
        here, last_change, order = above, change, order + 1
    return order


class _TrialCluster:
    """One cell in free space, with those neighbours from other cells that crowd it more than its own do."""

    def __init__(self, cells: list[Cell], omega: float, sources: Complexes, probes: Complexes) -> None:
        """The cells differ in their materials alone."""
        solid = np.flatnonzero([material.scatters for material in cells[0]._made_of])
        inclusions = [[every[place] for place in solid] for every in (each._inclusions for each in cells)]
        cell = Cell._of(cells[0].lattice, inclusions[0], cells[0].materials)
        lattice, radii, given = cell.lattice, np.array(cell.radii), np.array(cell.positions)
        distances = centre_distances(lattice, cell.positions)
        own = as_complex(lattice.fold(given - given[0]))
        nearest = ((radii[:, None] + radii) / distances).argmax(axis=1)
        apart = lattice.fold(given[nearest] - given) @ [1, 1j]
        copies = own + np.where(apart == 0, complex(*lattice.points_within(lattice.constant)[1]), apart)
        centres, inclusion = list(own), list(range(len(own)))
        for place, (copy, other) in enumerate(zip(copies, nearest, strict=True)):
            if np.abs(np.array(centres) - copy).min() > radii[other] and radii[place] > 0.1 * abs(copy - own[place]):
                centres.append(copy)
                inclusion.append(other)
        self.omega, self.centres, self.radii = omega, np.array(centres), radii[inclusion]
        self.ratio = float(convergence_ratios(distances, radii[None])[0])
        clusters = ([own[place] for place in inclusion] for own in inclusions)
        self._box = Box([self._as_array(*each) for each in zip(clusters, cells, strict=True)])
        self._spacing = float(distances.min())
        sizes = [(material, omega * shape.radius) for material, shape in self._box.scatterers]
        self.largest_size = max(max(size, material.interior_size_parameter(size)) for material, size in sizes)
        """The greatest argument of a Bessel function on a surface, outside or inside."""
        middle = self.centres.mean()
        reach = max(lattice.constant / 2, 1.25 * (np.abs(self.centres - middle) + self.radii).max())
        circle = middle + reach * np.exp(2j * np.pi * (np.arange(_POINTS_ON_CIRCLE) + 0.3) / _POINTS_ON_CIRCLE)
        at_sources, at_probes = self._brought_home(cell, own, sources), self._brought_home(cell, own, probes)
        self._points = np.concatenate([circle, at_sources, at_probes])
        self._importance = np.repeat([1, 1 / ACCEPTED], [len(circle) + len(at_sources), len(at_probes)])

    def _as_array(self, inclusions: list[Inclusion], cell: Cell) -> Array:
        """The cluster as an array of one cell, on a lattice that is wide enough to hold it whole."""
        places = zip(inclusions, self.centres.tolist(), strict=True)
        placed = [inclusion._replace(position=(centre.real, centre.imag)) for inclusion, centre in places]
        lattice = Lattice.square(8 * (np.abs(self.centres) + self.radii).max())
        return Array(Cell._of(lattice, placed, cell.materials), np.zeros((1, 2), np.int64))

    def _brought_home(self, cell: Cell, own: Complexes, points: Complexes) -> Complexes:
        """The points that stand closest to an inclusion of the crystal, each moved to the same place beside its own."""
        beside = cell.lattice.fold(np.column_stack([points.real, points.imag])[:, None] - cell.positions) @ [1, 1j]
        in_radii = np.abs(beside) / cell.radii
        closest = in_radii.argmin(axis=1)
        moved = (own[closest] + beside[np.arange(len(beside)), closest])[np.argsort(in_radii.min(axis=1))]
        outside = (np.abs(moved[:, None] - self.centres) >= self.radii * (1 - TOUCHING)).all(axis=1)
        return np.asarray(moved[outside][:_MOST_PROBES])

    @property
    def highest_order(self) -> int:
        return min(affordable_order(len(self.radii)), highest_order(self.omega, self._spacing, self.radii.min()))

    def field(self, model: ScattererModel, order: int) -> Complexes:
        """The scattered field, for each cell, point and direction. At a probe it counts for less."""
        truncation = Truncation(self._box, self.omega, model, order, further_orders=0)
        radiated = outgoing(self.omega, self._points[:, None] - self.centres, order).transpose(1, 2, 0)
        solutions = (ArraySystem(truncation, array).solve(_PLANE_WAVES) for array in self._box.arrays)
        fields = [np.tensordot(radiated, solution.coefficients, ((1, 2), (1, 2))) for solution in solutions]
        return np.asarray(np.array(fields) * self._importance[:, None])
