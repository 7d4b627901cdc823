"""One round of a run: sequential quadratic programming (SQP) on a local model. See methods.md (12.1)."""

import math
from dataclasses import dataclass

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError
from .._interrupt import checkpoint
from .._types import Floats
from .edges import ends_of, places_of_ends
from .local_model import LocalModel, ModelValues

# The penalty for each unit by which a constraint is broken. It exceeds the Lagrange multipliers.
_PENALTY = 10.0
# A point with no design counts as this much worse than any other, so that the step to it is cut back.
_NO_DESIGN = 1e3
# A round ends after this many points in a row have gained nothing, which happens where the objective has a kink.
_PATIENCE = 8
_MOST_STEPS = 60
# SLSQP's exit statuses. With the second, its model of the problem shows no way to improve, which is how it ends on a
# kink or in the noise of the slopes. Any other but success and the limit on steps means that it broke down.
_SUCCESS, _NO_DESCENT, _STEP_LIMIT = 0, 8, 9
OUT_OF_STEPS = Diagnostic("out_of_steps", "the optimisation ran out of steps")


class _Enough(Exception):
    """The round can go no further, or need not."""


class _NoSlopes(Exception):
    """The slopes could not be found at a point that SLSQP has moved to."""


@dataclass(frozen=True, eq=False)
class SqpRound:
    box: Floats
    omega: Floats
    """The gap's edges at `box`, according to the local model."""
    history: list[Floats]
    """The edges after each step."""
    boxes: list[Floats]
    """The point after each step."""
    failure: str
    """Why it stopped before it had converged, or an empty string."""


def solve_round(
    local: LocalModel,
    box: Floats,
    *,
    width: bool,
    centred: bool,
    accuracy: float,
    reach: float = 1.0,
    enough: float = math.inf,
) -> SqpRound:
    """Maximise the relative width between the local model's edges, or with `width` their difference in frequency.

    It stops once the objective exceeds `enough`. No value moves by more than `reach`.
    """
    from scipy.optimize import minimize  # It takes a quarter of a second to import.

    model = _NonlinearProgram(local, box, width, centred, accuracy, enough)
    constraints = [{"type": "ineq", "fun": model.inequalities, "jac": model.inequality_slopes}]
    constraints += [{"type": "eq", "fun": model.off_centre, "jac": model.off_centre_slopes}] * centred
    try:
        start = np.append(box, ends_of(model.at(box).heights, local.sides))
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
        failure = Diagnostic("no_gradient", "the optimisation stopped where the bands' gradients could not be found")
    return SqpRound(model.boxes[-1], model.history[-1], model.history, model.boxes, failure)


def _failure_of(status: int, message: str) -> str:
    if status in (_SUCCESS, _NO_DESCENT):
        return ""
    early = Diagnostic("slsqp_failed", "the optimiser SLSQP stopped early ({message})", message=message)
    return OUT_OF_STEPS if status == _STEP_LIMIT else early


class _NonlinearProgram:
    """The unknowns z are the point of the box, a bound l on log Ω below the gap, and a bound h above it.

    The loss is l − h for a relative width, and the difference of the two frequencies for a width.
    """

    def __init__(
        self, local: LocalModel, box: Floats, width: bool, centred: bool, accuracy: float, enough: float
    ) -> None:
        self._local, self._width, self._accuracy, self._enough = local, width, accuracy, enough
        self._centred = centred
        self._first = local.at(box)
        self._evaluated: dict[bytes, ModelValues | None] = {}
        self._slopes: tuple[bytes, ModelValues] | None = None
        self._signs = 2.0 * local.sides - 1
        self._most, self._idle_points = -math.inf, 0
        self.boxes: list[Floats] = []
        self.history: list[Floats] = []

    def at(self, box: Floats) -> ModelValues:
        """A point with no design gets the values of the first point, and `loss` penalises it."""
        box = np.clip(box, 0, 1)
        if (key := box.tobytes()) not in self._evaluated:
            checkpoint()
            try:
                self._evaluated[key] = self._local.at(box) if self._evaluated else self._first
            except (InputError, SolverError):
                self._evaluated[key] = None
            self._note(box, self._evaluated[key])
        return self._evaluated[key] or self._first

    def _note(self, box: Floats, values: ModelValues | None) -> None:
        self._idle_points += 1
        if values:
            ends = ends_of(values.heights, self._local.sides)
            broken = -values.limits.min(initial=0) + self._centred * abs(_log_middle(ends) - values.scales[1])
            if (merit := self._gain(ends, values) - _PENALTY * broken) > self._most:
                self._idle_points *= merit < self._most + self._accuracy / 10
                self._most = merit
                self.boxes.append(box)
                self.history.append(np.exp(ends - values.scales[0]))
        if self._most > self._enough or self._idle_points > _PATIENCE:
            raise _Enough

    def _slopes_at(self, z: Floats) -> ModelValues:
        box, values = np.clip(z[:-2], 0, 1), self.at(z[:-2])
        if not self._slopes or self._slopes[0] != box.tobytes():
            if not self._evaluated[box.tobytes()]:
                raise _NoSlopes
            try:
                self._slopes = box.tobytes(), self._local.slopes(box, values)
            except (InputError, SolverError):
                raise _NoSlopes from None
        return self._slopes[1]

    def _gain(self, ends: Floats, values: ModelValues) -> float:
        return float(np.diff(self._in_first_units(ends, values) if self._width else ends)[0])

    def _in_first_units(self, ends: Floats, values: ModelValues) -> Floats:
        """The frequencies of two edges, divided by the mid-gap frequency at the first point."""
        middle = _log_middle(ends_of(self._first.heights, self._local.sides))
        return np.asarray(np.exp(np.minimum(ends - values.scales[2] - middle + self._first.scales[2], 20)))

    def loss(self, z: Floats) -> float:
        values = self.at(z[:-2])
        return -self._gain(z[-2:], values) if self._evaluated[np.clip(z[:-2], 0, 1).tobytes()] else _NO_DESIGN

    def loss_slopes(self, z: Floats) -> Floats:
        if not self._width:
            return np.append(0 * z[:-2], [1, -1])
        low, high = self._in_first_units(z[-2:], self.at(z[:-2]))
        return np.append((high - low) * self._slopes_at(z).scales[2], [low, -high])

    def inequalities(self, z: Floats) -> Floats:
        """l ≥ each height below the gap, each height above it ≥ h, and the limits."""
        values = self.at(z[:-2])
        return np.append(self._signs * (values.heights - z[-2:][self._local.sides]), values.limits)

    def inequality_slopes(self, z: Floats) -> Floats:
        slopes = self._slopes_at(z)
        heights = self._signs[:, None] * np.hstack([slopes.heights, -np.eye(2)[self._local.sides]])
        return np.vstack([heights, np.pad(slopes.limits, [(0, 0), (0, 2)])])

    def off_centre(self, z: Floats) -> float:
        """log(middle/centre) of the true edges. Using l and h would let SLSQP centre them by narrowing the gap."""
        values = self.at(z[:-2])
        return _log_middle(ends_of(values.heights, self._local.sides)) - float(values.scales[1])

    def off_centre_slopes(self, z: Floats) -> Floats:
        heights, slopes = self.at(z[:-2]).heights, self._slopes_at(z)
        places = places_of_ends(heights, self._local.sides)
        weights = np.exp(heights[places]) / np.exp(heights[places]).sum()
        return np.append(weights @ slopes.heights[places] - slopes.scales[1], [0, 0])


def _log_middle(ends: Floats) -> float:
    return float(np.logaddexp(*ends)) - math.log(2)
