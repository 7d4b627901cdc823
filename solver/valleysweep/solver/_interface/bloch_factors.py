"""The Bloch factors of one crystal, from the eigenvalues of a row's transfer matrix between its two faces."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from .._geometry.cell import Cell
from .._geometry.inclusion import Inclusion
from .._model import Model
from .._types import Complexes, Floats
from .gratings import Gratings
from .half_crystals import blocks
from .rows import Rows, inclusions_of, row_step, rows_of
from .strips import Strips

# A factor this near the unit circle is on it. At a band edge, a rounding error ε moves it by √ε.
_PROPAGATING = 1e-6
# A factor is kept if it exceeds the couplings that are left out by this much.
_RESOLVED = 1e4
# Rounding error grows near a resonance of an empty row, so the mean of two frequencies is used there. At this relative
# distance, the rounding error is as small as the error of that mean.
_ASIDE = 3e-6


class BlochFactors:
    """Computes the Bloch factors at frequencies within the range of `omega`, in the cell's units."""

    def __init__(self, cell: Cell, model: Model, omega: Floats, negligible: float) -> None:
        inclusions = _packed(inclusions_of(cell), *row_step(cell.lattice))
        self._rows = [rows_of(cell.lattice, model.tolerance, (inclusions, inclusions))]
        if (group := self._rows[0].group) > 1:
            # Rows taken g at a time give z^g. The same for g + 1 says which root is meant.
            self._rows.append(rows_of(cell.lattice, model.tolerance, (inclusions, inclusions), least_group=group + 1))
        self.rows, self._model, self._negligible = self._rows[-1], model.name, max(negligible, 1e-14)
        self.span = float(omega.min()) * self.rows.length, float(omega.max()) * self.rows.length

    def __call__(self, order: int, points: Floats, count: int, coarser: bool = False) -> Complexes:
        """The factors of the least evanescent waves at each (phase, Ω), padded with NaN. Shape (point, count).

        With `coarser`, the elements of any shapes are of one degree less.
        """
        powers = [self._powers(replace(rows, degree=rows.degree - coarser), order, points) for rows in self._rows]
        found = np.full((len(points), count), complex(math.nan, math.nan))
        for place, own in enumerate(zip(*powers, strict=True)):
            factors = own[0] if len(own) == 1 else _roots(own[0], own[1], self._rows[0].group)
            factors = factors[np.abs(factors) ** self.rows.group > _RESOLVED * self._negligible]
            factors = np.where(np.abs(factors) > 1 - _PROPAGATING, factors / np.abs(factors), factors)
            slowest = factors[np.lexsort(-np.array([np.angle(factors), np.round(np.abs(factors), 8)]))][:count]
            found[place, : len(slowest)] = slowest
        return found

    def _powers(self, rows: Rows, order: int, points: Floats) -> list[Complexes]:
        strips, found = Strips(rows, self._model, order, self.span, self._negligible), []
        for some in strips.batches(len(points)):
            scattering = _scattering(strips, points[some, 0], points[some, 1] * rows.length)
            found += [_not_growing(row) for row in scattering]
        return found


def _scattering(strips: Strips, phases: Floats, omega: Floats) -> Complexes:
    """One row's scattering matrix. Round frequencies often fall on an empty row's resonance, where a mean is used."""
    kinds, beside = strips.rows.crystals[:1], omega * (1 + _ASIDE * np.array([[-1], [1]]))
    couplings = strips.at(phases, omega)
    found = couplings.slab(kinds).scattering
    below, above = (Gratings.at(strips.rows, strips.orders, phases, omega + (own - omega) / 3) for own in beside)
    if (near := below.resonances != above.resonances).any():
        angles = couplings.angles[near]
        found[near] = sum(strips.at(phases[near], own[near], angles).slab(kinds).scattering for own in beside) / 2
    return found


def _not_growing(row: Complexes) -> Complexes:
    """The z with |z| ≤ 1 of [t, 0; −r, 1] w = z [1, −r′; 0, t′] w. See methods.md (11.10)."""
    bottom, down, up, top = blocks(row)
    one, none = np.eye(len(up)), np.zeros(up.shape)
    left, right = np.block([[up, none], [-bottom, one]]), np.block([[one, -top], [none, down]])
    numerators, denominators = linalg.eigvals(left, right, homogeneous_eigvals=True)
    kept = np.abs(numerators) < np.abs(denominators) * (1 + _PROPAGATING)
    return np.asarray(numerators[kept] / denominators[kept])


def _roots(powers: Complexes, next_powers: Complexes, group: int) -> Complexes:
    """The z whose z^group and z^(group + 1) these are. Each of the latter is used once, the slowest first."""
    spare, found = next_powers.tolist(), []
    for power in sorted(powers.tolist(), key=abs, reverse=True)[: len(spare)]:
        candidates = power ** (1 / group) * np.exp(2j * np.pi * np.arange(group) / group)
        misses = np.abs(candidates[:, None] * power - spare)
        root, used = np.unravel_index(misses.argmin(), misses.shape)
        found.append(candidates[root])
        del spare[used]
    return np.array(found, complex)


def _packed(inclusions: list[Inclusion], shift: float, height: float) -> list[Inclusion]:
    """Assign each inclusion to the row that makes the rows thinnest, which does not change a whole crystal."""
    bottoms = [each.position[1] - each.shape.bounding_radius for each in inclusions]

    def resting_on(floor: float) -> list[Inclusion]:
        steps = (math.floor((bottom - floor) / height + 1e-9) for bottom in bottoms)
        return [each.moved((-n * shift, -n * height)) for each, n in zip(inclusions, steps, strict=True)]

    def thickness(floor: float) -> float:
        return max(each.position[1] + each.shape.bounding_radius for each in resting_on(floor)) - floor

    return resting_on(min(bottoms, key=thickness, default=0.0))
