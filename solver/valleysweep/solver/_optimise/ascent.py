"""One round of a climb: sequential quadratic programming on a terrain, methods.md (12.1)."""

import math
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, SolverError
from .._interrupt import checkpoint
from .._types import Floats
from .edges import ends_of, places_of_ends
from .terrain import Spot, Terrain

# What a unit of a broken constraint costs, in choosing among the points that were tried. It exceeds the multipliers.
_PENALTY = 10.0
# A point with no design counts as this much worse than any other, so that the step to it is cut back.
_NO_DESIGN = 1e3
# A round ends once so many points in a row have gained nothing. That happens on a kink.
_PATIENCE = 8
_MOST_STEPS = 60
# SLSQP's exit statuses. With the second, its model of the problem shows no way to improve, which is how it ends on a
# kink or in the noise of the slopes. Any other but success and the limit on steps means that it broke down.
_SUCCESS, _NO_DESCENT, _STEP_LIMIT = 0, 8, 9
OUT_OF_STEPS = "the climb ran out of steps"


class _Enough(Exception):
    """The round can go no further, or need not."""


class _NoSlopes(Exception):
    """The slopes could not be found at a point that SLSQP has moved to."""


@dataclass(frozen=True, eq=False)
class Ascent:
    box: Floats
    omega: Floats
    """The edges there, as the terrain has them."""
    history: list[Floats]
    """The same, after each step."""
    boxes: list[Floats]
    """Where each of those steps led."""
    failure: str
    """Why it stopped before it had converged, or nothing if it did converge."""


def ascend(
    terrain: Terrain,
    box: Floats,
    *,
    width: bool,
    centred: bool,
    accuracy: float,
    reach: float = 1.0,
    enough: float = math.inf,
) -> Ascent:
    """Widen the range between the terrain's edges, relatively or else as a `width` in frequency, until it is `enough`.

    No value moves by more than `reach`.
    """
    from scipy.optimize import minimize  # It takes a quarter of a second to import.

    model = _Programme(terrain, box, width, centred, accuracy, enough)
    constraints = [{"type": "ineq", "fun": model.inequalities, "jac": model.inequality_slopes}]
    constraints += [{"type": "eq", "fun": model.off_centre, "jac": model.off_centre_slopes}] * centred
    try:
        start = np.append(box, ends_of(model.spot(box).heights, terrain.sides))
        bounds = [(max(place - reach, 0), min(place + reach, 1)) for place in box] + [(None, None)] * 2
        options = {"ftol": accuracy, "maxiter": _MOST_STEPS}
        found = minimize(
            model.loss,
            start,
            jac=model.loss_slopes,
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        failure = _failure_of(found.status, found.message)
    except _Enough:
        failure = ""
    except _NoSlopes:
        failure = "the climb stopped where the slopes of the bands could not be found"
    return Ascent(model.boxes[-1], model.history[-1], model.history, model.boxes, failure)


def _failure_of(status: int, message: str) -> str:
    if status in (_SUCCESS, _NO_DESCENT):
        return ""
    return OUT_OF_STEPS if status == _STEP_LIMIT else f"the optimiser SLSQP stopped early ({message})"


class _Programme:
    """Its unknowns z are the box, and a floor l and a ceiling h for the heights. The loss is l − h, or the like."""

    def __init__(
        self, terrain: Terrain, box: Floats, width: bool, centred: bool, accuracy: float, enough: float
    ) -> None:
        self._terrain, self._width, self._accuracy, self._enough = terrain, width, accuracy, enough
        self._centred = centred
        self._first = terrain.at(box)
        self._spots: dict[bytes, Spot | None] = {}
        self._slopes: tuple[bytes, Spot] | None = None
        self._signs = 2.0 * terrain.sides - 1
        self._most, self._in_vain = -math.inf, 0
        self.boxes: list[Floats] = []
        self.history: list[Floats] = []

    def spot(self, box: Floats) -> Spot:
        """Where there is no design, it is the first one, and the loss says so."""
        box = np.clip(box, 0, 1)
        if (key := box.tobytes()) not in self._spots:
            checkpoint()
            try:
                self._spots[key] = self._terrain.at(box) if self._spots else self._first
            except (InputError, SolverError):
                self._spots[key] = None
            self._note(box, self._spots[key])
        return self._spots[key] or self._first

    def _note(self, box: Floats, spot: Spot | None) -> None:
        self._in_vain += 1
        if spot:
            ends = ends_of(spot.heights, self._terrain.sides)
            broken = -spot.limits.min(initial=0) + self._centred * abs(_log_middle(ends) - spot.scales[1])
            if (merit := self._gain(ends, spot) - _PENALTY * broken) > self._most:
                self._in_vain *= merit < self._most + self._accuracy / 10
                self._most = merit
                self.boxes.append(box)
                self.history.append(np.exp(ends - spot.scales[0]))
        if self._most > self._enough or self._in_vain > _PATIENCE:
            raise _Enough

    def _slopes_at(self, z: Floats) -> Spot:
        box, spot = np.clip(z[:-2], 0, 1), self.spot(z[:-2])
        if not self._slopes or self._slopes[0] != box.tobytes():
            if not self._spots[box.tobytes()]:
                raise _NoSlopes
            try:
                self._slopes = box.tobytes(), self._terrain.slopes(box, spot)
            except (InputError, SolverError):
                raise _NoSlopes from None
        return self._slopes[1]

    def _gain(self, ends: Floats, spot: Spot) -> float:
        return float(np.diff(self._in_first_units(ends, spot) if self._width else ends)[0])

    def _in_first_units(self, ends: Floats, spot: Spot) -> Floats:
        """The frequencies of two edges, over that of the middle of the first spot's."""
        middle = _log_middle(ends_of(self._first.heights, self._terrain.sides))
        return np.asarray(np.exp(np.minimum(ends - spot.scales[2] - middle + self._first.scales[2], 20)))

    def loss(self, z: Floats) -> float:
        spot = self.spot(z[:-2])
        return -self._gain(z[-2:], spot) if self._spots[np.clip(z[:-2], 0, 1).tobytes()] else _NO_DESIGN

    def loss_slopes(self, z: Floats) -> Floats:
        if not self._width:
            return np.append(0 * z[:-2], [1, -1])
        low, high = self._in_first_units(z[-2:], self.spot(z[:-2]))
        return np.append((high - low) * self._slopes_at(z).scales[2], [low, -high])

    def inequalities(self, z: Floats) -> Floats:
        """l ≥ each height below the gap, each height above it ≥ h, and the limits."""
        spot = self.spot(z[:-2])
        return np.append(self._signs * (spot.heights - z[-2:][self._terrain.sides]), spot.limits)

    def inequality_slopes(self, z: Floats) -> Floats:
        slopes = self._slopes_at(z)
        heights = self._signs[:, None] * np.hstack([slopes.heights, -np.eye(2)[self._terrain.sides]])
        return np.vstack([heights, np.pad(slopes.limits, [(0, 0), (0, 2)])])

    def off_centre(self, z: Floats) -> float:
        """Of the edges themselves. l and h could be centred by narrowing them."""
        spot = self.spot(z[:-2])
        return _log_middle(ends_of(spot.heights, self._terrain.sides)) - float(spot.scales[1])

    def off_centre_slopes(self, z: Floats) -> Floats:
        heights, slopes = self.spot(z[:-2]).heights, self._slopes_at(z)
        places = places_of_ends(heights, self._terrain.sides)
        weights = np.exp(heights[places]) / np.exp(heights[places]).sum()
        return np.append(weights @ slopes.heights[places] - slopes.scales[1], [0, 0])


def _log_middle(ends: Floats) -> float:
    return float(np.logaddexp(*ends)) - math.log(2)
