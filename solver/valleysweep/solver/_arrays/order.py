"""Chooses the multipole order of an array: it rises until one cell's field under unit plane waves stands still."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from .._bloch.cost import likely_order
from .._bloch.order import Accuracy, convergence_ratios
from .._errors import InputError
from .._geometry.cell import Cell, centre_distances
from .._model import HIGHEST_ORDER, Model
from .._response import Scatterer, response
from .._types import Complexes, Flags
from .sources import PlaneWave, expansion
from .waves import outgoing

_DIRECTIONS = (10.0, 75.0, 140.0, 215.0, 290.0)
_POINTS_ON_CIRCLE = 24

# The order stops rising at this many channels in the trial cell.
_MOST_CHANNELS = 3000

# The largest wave that the coupling may hold. A double reaches 1e308, and the FFT adds many of them.
_LARGEST_WAVE = 1e270

# Below this Ωη the responses underflow; above this, no order that is offered can resolve a circle.
SMALLEST_SIZE, LARGEST_SIZE = 1e-30, HIGHEST_ORDER - 5.0

_POINT_REFERENCE = 1e-3

# The point model errs in the field of the paper's cells by up to 0.1 of the incident wave.
_POINT_RANGE = 0.2


def check_frequency(cell: Cell, omega: float, field: str) -> None:
    """Refuse an Ω for which these circles are out of every model's range."""
    if not (omega * min(cell.radii) >= SMALLEST_SIZE and omega * max(cell.radii) <= LARGEST_SIZE):
        span = f"Ω·radius must lie between {SMALLEST_SIZE:g} and {LARGEST_SIZE:g}"
        raise InputError(field, f"{omega:.6g} is out of range for these inclusions: {span}; Ω is not in hertz")


def array_accuracy(cell: Cell, masks: Iterable[Flags], omega: float, model: Model, sources: Complexes) -> Accuracy:
    """The order for cells with these masks (true for Neumann), and the error of their field there.

    By reciprocity a line source close to an inclusion needs the order that the field there does, so its place is
    watched.
    """
    trial = _Trial(cell, list(masks), omega, sources)
    if model.name == "point":
        reference = _climb(trial, Model(tolerance=_POINT_REFERENCE)).order + 1
        error = float(np.abs(trial.field("point", 1) - trial.field("multipole", reference)).max())
        why = f"outside the point model's range: one cell's field differs from that of exact circles by {error:.0%}"
        return Accuracy(1, error, f"{why}; use multipole" if error > _POINT_RANGE else "")
    return _climb(trial, model)


def likely_array_order(cell: Cell, omega: float, model: Model) -> int:
    """For an estimate of cost. A cell of many inclusions would take too long to try, so a formula stands in."""
    if (
        model.name == "point"
        or model.order is not None
        or len(cell.radii) > 8
        or not 1e-3 < omega * max(cell.radii) < 3
    ):
        return likely_order(cell, omega, model)
    return array_accuracy(cell, [np.arange(len(cell.radii)) % 2 == 1], omega, model, np.empty(0, complex)).order


def _climb(trial: "_Trial", model: Model) -> Accuracy:
    highest = trial.highest_order
    order = min(highest, max(1, int(trial.omega * trial.radii.max())) if model.order is None else model.order)
    here, last_change = trial.field("multipole", order), math.inf
    while True:
        above = trial.field("multipole", order + 1)
        change = float(np.abs(above - here).max())
        error = change / (1 - min(max(trial.ratio, change / max(last_change, 1e-15)), 0.9))
        if model.order is not None or error <= model.tolerance:
            return Accuracy(order, error)
        if order >= highest:
            return Accuracy(order, error, f"did not converge: the error is about {error:.1e} at order {order}")
        here, last_change, order = above, change, order + 1


class _Trial:
    """One cell in free space, with those neighbours from other cells that crowd it more than its own do."""

    def __init__(self, cell: Cell, masks: list[Flags], omega: float, sources: Complexes) -> None:
        lattice, radii, given = cell.lattice, np.array(cell.radii), np.array(cell.positions)
        distances = centre_distances(lattice, cell.positions)
        own = lattice.fold(given - given[0]) @ [1, 1j]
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
        self._masks, self._spacing = [mask[inclusion] for mask in masks], float(distances.min())
        middle = self.centres.mean()
        reach = max(lattice.constant / 2, 1.25 * (np.abs(self.centres - middle) + self.radii).max())
        circle = middle + reach * np.exp(2j * np.pi * (np.arange(_POINTS_ON_CIRCLE) + 0.3) / _POINTS_ON_CIRCLE)
        beside = lattice.fold(np.column_stack([sources.real, sources.imag])[:, None] - given) @ [1, 1j]
        closest = (np.abs(beside) / radii).argmin(axis=1)
        watched = own[closest] + beside[np.arange(len(beside)), closest]
        outside = (np.abs(watched[:, None] - self.centres) >= self.radii).all(axis=1)
        self._points = np.concatenate([circle, watched[outside]])

    @property
    def highest_order(self) -> int:
        """At a very low frequency, waves of high order leave the range of a double."""
        orders = np.arange(1, min(HIGHEST_ORDER, max(2, _MOST_CHANNELS // len(self.radii) // 2)) + 1)
        coupling = np.abs(special.yn(2 * orders + 2, self.omega * self._spacing))
        surface = np.abs(special.yn(orders + 2, self.omega * self.radii.min()))
        return int(orders[(coupling < _LARGEST_WAVE) & (surface < _LARGEST_WAVE)].max(initial=1))

    def field(self, model: Scatterer, order: int) -> Complexes:
        """The scattered field, for each mask, point and direction."""
        m, count = np.arange(-order, order + 1), len(self.radii)
        waves = outgoing(self.omega, self.centres[:, None] - self.centres + self._spacing * np.eye(count), 2 * order)
        graf = (
            (waves * (1 - np.eye(count)))[m - m[:, None] + 2 * order].transpose(2, 0, 3, 1).reshape(count * len(m), -1)
        )
        incident = [expansion(PlaneWave(angle), self.omega, self.centres, order).ravel() for angle in _DIRECTIONS]
        radiated = outgoing(self.omega, self._points[:, None] - self.centres, order).transpose(1, 2, 0)
        fields = []
        for mask in self._masks:
            root = np.sqrt(response(model, mask, self.omega * self.radii, order).scattering[:, np.abs(m)].ravel())
            scaled = np.linalg.solve(np.eye(len(root)) - root[:, None] * graf * root, (root * incident).T)
            fields.append(radiated.reshape(len(self._points), -1) * root @ scaled)
        return np.array(fields)
