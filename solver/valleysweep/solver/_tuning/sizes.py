"""Tunes the radii, shifts and angles of a core for all its states at once, by SLSQP on exact slopes."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from .._interrupt import checkpoint
from .._model import Model
from .._types import Floats, Integers
from .core import CoreInclusions, Setting
from .goals import Targets
from .limits import MARGIN, CoreLimits
from .response import CoreResponse

_MOST_STEPS = 80
# A miss this small is below the error of a transmittance, so the search ends.
_GOOD_ENOUGH = 1e-3
# Moving every value across its whole range must take this much off the miss. So small changes are preferred.
_COST_OF_CHANGE = 0.02
# SLSQP's first step is as long as the slopes are steep, so its variables are the values' ranges times this.
_STRETCH = 5.0


def misses_and_slopes(
    core: CoreInclusions,
    responses: Sequence[CoreResponse],
    targets: Sequence[Targets],
    model: Model,
    setting: Setting,
    steps: Floats,
) -> tuple[Floats, Floats]:
    """Each goal's miss; and its slopes (goal, inclusion, step), each along one row of `steps`, for a whole step.

    The slope of S by a T-matrix is exact: methods.md (14.3). That of each inclusion's own T is a central difference.
    """
    values = setting.values + np.concatenate([np.zeros((1, 4)), steps, -steps])[:, None]
    misses, slopes = [], []
    for letters, own in zip(setting.letters, targets, strict=True):
        for place in np.unique(own.frequency).tolist():
            response, chosen = responses[place], own.frequency == place
            matrices = core.t_matrices(response.omega, response.order, model, letters, values)
            (scattering, exciting), (above, below) = response.solve(matrices[0]), np.split(matrices[1:], 2)
            ends, starts = own.to_port[chosen], own.from_port[chosen]
            change = np.einsum("rag,vrag->grv", exciting[..., ends], (above - below) / 2 @ exciting[..., starts])
            misses.append(np.abs(scattering[ends, starts]) ** 2 - own.share[chosen])
            slopes.append(2 * (scattering[ends, starts].conj()[:, None, None] * change).real)
    return np.concatenate(misses), np.concatenate(slopes)


class SizeSearch:
    """Makes t least, with every miss between −t and t. The variables are the free values, and then t."""

    def __init__(
        self,
        core: CoreInclusions,
        limits: CoreLimits,
        responses: Sequence[CoreResponse],
        targets: Sequence[Targets],
        model: Model,
        start: Setting,
    ) -> None:
        self._core, self._limits, self._start, self._problem = core, limits, start, (core, responses, targets, model)
        self._free = core.highest > core.lowest
        self._columns: Integers = np.flatnonzero(self._free.any(axis=0))
        self._unit = (core.highest - core.lowest)[self._free] / _STRETCH
        self._given = self._variables(core.first_values)
        self._evaluated: tuple[bytes, Floats, Floats] | None = None
        self._best: Floats | None = None
        self._least = self._least_miss = np.inf

    def _variables(self, values: Floats) -> Floats:
        return np.asarray((values - self._core.lowest)[self._free] / self._unit)

    def _values(self, point: Floats) -> Floats:
        values = self._core.lowest.copy()
        values[self._free] += point[:-1] * self._unit
        return values

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        apart, weight = point[:-1] - self._given, _COST_OF_CHANGE / (_STRETCH**2 * len(self._given))
        return float(point[-1] + weight * apart @ apart), np.append(2 * weight * apart, 1.0)

    def _constraints(self, point: Floats) -> tuple[Floats, Floats]:
        """Their values, and the slopes of the misses. It keeps the best design that meets the limits."""
        if self._evaluated is None or self._evaluated[0] != point.tobytes():
            checkpoint()
            values, steps = self._values(point), np.diag(self._limits.steps)[self._columns]
            misses, by_step = misses_and_slopes(*self._problem, self._start._replace(values=values), steps)
            spare, slopes = self._limits.spare(values), np.zeros((len(misses), *values.shape))
            slopes[..., self._columns] = by_step / self._limits.steps[self._columns]
            cost, _ = self._objective(np.append(point[:-1], miss := np.abs(misses).max()))
            if cost < self._least and spare.min(initial=np.inf) >= MARGIN / 2:
                self._best, self._least, self._least_miss = values, cost, miss
            heights = np.concatenate([point[-1] - misses, point[-1] + misses, spare - MARGIN])
            self._evaluated = point.tobytes(), heights, slopes
        return self._evaluated[1:]

    def _jacobian(self, point: Floats) -> Floats:
        of_misses, of_limits = self._constraints(point)[1], self._limits.slopes(self._values(point), self._columns)
        slopes = np.concatenate([-of_misses, of_misses, of_limits])[:, self._free] * self._unit
        return np.column_stack([slopes, np.arange(len(slopes)) < 2 * len(of_misses)])

    def _stop_if_good(self, intermediate_result: object) -> None:
        if self._least_miss < _GOOD_ENOUGH:
            raise StopIteration

    def run(self) -> Floats | None:
        """The best values, or None if no design that it came to met the limits."""
        optimize.minimize(
            self._objective,
            np.append(self._variables(self._start.values), 1.0),
            jac=True,
            method="SLSQP",
            bounds=[(0, _STRETCH)] * len(self._unit) + [(0, 2)],
            constraints={"type": "ineq", "fun": lambda point: self._constraints(point)[0], "jac": self._jacobian},
            callback=self._stop_if_good,
            options={"maxiter": _MOST_STEPS, "ftol": 1e-6},
        )
        return self._best
