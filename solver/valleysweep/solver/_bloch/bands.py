"""Bloch bands along a list of wavevectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._errors import SolverError, as_count
from .._geometry.cell import Cell
from .._geometry.zone import as_wavevectors
from .._model import DEFAULT_TOLERANCE, Model
from .._response import Scatterer
from .._types import Floats, Integers
from .order import Accuracy, Group, grouped

_Result = TypeVar("_Result")

# Wavevectors this many places apart are solved from nothing. Those between start from their solved neighbours.
_COLD_STRIDE = 16


@dataclass(frozen=True, eq=False)
class Bands:
    """The lowest bands of one cell."""

    wavevectors: Floats
    """Shape (wavevector, 2)."""
    omega: Floats
    """Shape (wavevector, band): rising, and repeated by multiplicity. Column 0 is band 1."""
    accuracy: Accuracy


def bands(
    cell: Cell,
    wavevectors: ArrayLike,
    count: int = 6,
    *,
    model: Scatterer = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Bands:
    """The lowest `count` bands Ω at Cartesian wavevectors, in radians per length, which may lie in any zone.

    `tolerance` is the relative error of Ω that picks the multipole order, unless `order` pins it.
    Raises `SolverError` if a band cannot be confirmed.
    """
    return only(sweep_bands([cell], wavevectors, count, model=model, tolerance=tolerance, order=order))


def sweep_bands(
    cells: Sequence[Cell],
    wavevectors: ArrayLike,
    count: int = 6,
    *,
    model: Scatterer = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> list[Bands | SolverError]:
    """`bands` for many cells. Those with the same lattice and positions share their lattice sums, and cost far less.

    A cell that fails has its error in its place, and spoils no other.
    """
    for lattice in {cell.lattice for cell in cells}:
        points = as_wavevectors("wavevectors", lattice, wavevectors)
    results: dict[int, Bands | SolverError] = {}
    for group in grouped(cells, as_count("count", count, 1), Model(model, tolerance, order)):
        length = group.spectrum.batch.frame.length
        omega = solve_along(group, points * length) / length
        for design, (place, accuracy) in enumerate(zip(group.members, group.accuracy, strict=True)):
            own = omega[:, design]
            if np.isnan(own).any():
                point, band = np.argwhere(np.isnan(own))[0]
                results[place] = unconfirmed(model, band + 1, points[point])
            else:
                results[place] = Bands(points, np.sort(own, axis=1), accuracy)
    return [results[place] for place in range(len(cells))]


def only(results: Sequence[_Result | SolverError]) -> _Result:
    """The result of a sweep over one cell, with its error raised."""
    (result,) = results
    if isinstance(result, SolverError):
        raise result
    return result


def unconfirmed(model: Scatterer, band: int, wavevector: Floats) -> SolverError:
    """The error for a root that the count did not confirm."""
    hint = "; the inclusions are too large or too close for the point model" if model == "point" else ""
    return SolverError(f"band {band} could not be confirmed at κ = ({wavevector[0]:.6g}, {wavevector[1]:.6g}){hint}")


def solve_along(group: Group, wavevectors: Floats) -> Floats:
    """Ω, of shape (wavevector, design, band), in the frame's units. Neighbours in the list lend each other guesses."""
    distance = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(wavevectors, axis=0).T) + 1e-9)])
    omega = np.empty((len(wavevectors), *group.typical.shape))
    solved = np.union1d(np.arange(0, len(wavevectors), _COLD_STRIDE), [len(wavevectors) - 1])
    cold = np.broadcast_to(group.typical, (len(solved), *group.typical.shape))
    omega[solved] = group.spectrum.solve_all(wavevectors[solved], cold, 0.3)
    while len(solved) < len(wavevectors):
        between = np.setdiff1d((solved[:-1] + solved[1:]) // 2, solved)
        after = np.searchsorted(solved, between)
        linear = _interpolated(distance, omega, between, solved, after - 1, 2)
        width = min(4, len(solved))
        cubic = _interpolated(distance, omega, between, solved, np.clip(after - 2, 0, len(solved) - width), width)
        step = (distance[solved[after]] - distance[solved[after - 1]])[:, None, None]
        correction = np.clip(cubic - linear, -step, step)  # No band is steeper than 1.
        spread = 0.1 * np.abs(correction) + np.minimum(1e-3 * step**3, 0.3) + 1e-12
        omega[between] = group.spectrum.solve_all(wavevectors[between], linear + correction, np.minimum(spread, 0.5))
        solved = np.union1d(solved, between)
    return omega


def _interpolated(
    distance: Floats, omega: Floats, targets: Integers, solved: Integers, first: Integers, width: int
) -> Floats:
    """Lagrange's polynomial through `width` solved wavevectors from `first` on, at each target."""
    nodes = solved[first[:, None] + np.arange(width)]
    total = np.zeros((len(targets), *omega.shape[1:]))
    for own in range(width):
        others = distance[np.delete(nodes, own, axis=1)]
        weights = ((distance[targets, None] - others) / (distance[nodes[:, own], None] - others)).prod(axis=1)
        total += weights[:, None, None] * omega[nodes[:, own]]
    return total
