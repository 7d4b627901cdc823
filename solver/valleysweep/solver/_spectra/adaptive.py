"""Fills in one array's response at many frequencies from solves at a few of them: methods.md §9."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays.convergence.refinement import Refinement, ScatteringProblem
from .._arrays.convergence.starting_order import ACCEPTED
from .._arrays.fields.scattering import Scattering
from .._arrays.geometry.box import Box
from .._convergence import Accuracy, worst
from .._errors import SolverError
from .._interrupt import checkpoint
from .._types import Complexes, Floats, Integers
from .rational import MOST_SAMPLES, PREDICTIONS_NEEDED, WIDEST_RATIO, GrowingFit, first_samples, sketch

# No fit takes fewer solves than about this, so as many frequencies are each solved.
_FEW_FREQUENCIES = 12

# However loose the tolerance, the rods' waves must be predicted this well. Far from its peak, a narrow resonance that
# the sources hardly reach shows in them only faintly, and in the outputs not at all.
_LOOSEST = 1e-5

# A pole is believed once the fit's predictions are this good, or its own position is, relative to the distance of the
# nearest sample. The frequency nearest to it is then solved.
_BELIEVED = 2e-2

# An output that is below this share of its source's amplitude, as on a nodal line, is fitted only relative to that.
FAINTEST = 1e-5

Amplitudes = dict[str, Complexes]
"""Quantities that are analytic in Ω. The first axis of each is the source."""


class Meter(Protocol):
    """What is measured of a solution."""

    def amplitudes(self, solved: Scattering) -> Amplitudes: ...

    def misfit(self, solved: Scattering, actual: Amplitudes, predicted: Amplitudes) -> float:
        """The greatest relative error in the outputs that follow from the predicted amplitudes."""


class Sample(NamedTuple):
    solved: Scattering
    amplitudes: Amplitudes


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some neighbouring frequencies, at each of which the response is a weighted sum of the same samples."""

    places: Integers
    samples: list[Sample]
    mixing: Complexes
    """Shape (place, sample)."""
    fit_error: float = 0.0

    @property
    def accuracy(self) -> Accuracy:
        found = worst([sample.solved.accuracy for sample in self.samples])
        return replace(found, error_estimate=found.error_estimate + self.fit_error)


def mixed(weights: Complexes, samples: list[Sample]) -> Amplitudes:
    """The amplitudes for weights of the shape (…, sample)."""
    names = samples[0].amplitudes
    return {name: np.tensordot(weights, [sample.amplitudes[name] for sample in samples], 1) for name in names}


class _FrozenSolves:
    """Solves at one order, with everything else that depends on frequency chosen at the top of a window."""

    def __init__(self, refinement: Refinement, order: int) -> None:
        self.refinement, self.order = refinement, order
        self.samples: dict[int, Sample | SolverError] = {}
        self.least_error = 0.0
        """An error that no higher order has been able to reduce."""


class AdaptiveSweep:
    """`problem` has one layout, and `omega` is strictly rising. `solves` counts the solves that have been made."""

    def __init__(self, problem: ScatteringProblem, omega: Floats, meter: Meter) -> None:
        self._problem, self._omega, self._meter, self.solves = problem, omega, meter, 0
        self._tolerance = problem.model.tolerance

    def stretches(self, fits: bool = True) -> Iterator[Stretch | tuple[int, SolverError]]:
        """Cover every frequency once. Where no fit converges, or without `fits`, each is solved."""
        try:
            self._box = Box([self._problem.layouts[0].array])
        except SolverError as error:
            yield from ((place, error) for place in range(len(self._omega)))
            return
        places = np.arange(len(self._omega))
        yield from self._cover(places, None) if fits else self._each(places, None)

    def _cover(self, places: Integers, frozen: _FrozenSolves | None) -> Iterator[Stretch | tuple[int, SolverError]]:
        low, high = self._omega[places[[0, -1]]]
        if len(places) <= _FEW_FREQUENCIES:
            yield from self._each(places, frozen)
            return
        if high <= WIDEST_RATIO * low:
            if frozen is None:
                refinement = self._refinement(int(places[-1]))
                frozen = _FrozenSolves(refinement, refinement.start.order)
            while isinstance(found := self._fitted(places, frozen), _FrozenSolves):
                frozen = found
            if found:
                yield found
                return
        for half in np.split(
            places, [np.searchsorted(self._omega[places], np.sqrt(low * high)).clip(1, len(places) - 1)]
        ):
            yield from self._cover(half, frozen)

    def _each(self, places: Integers, frozen: _FrozenSolves | None) -> Iterator[Stretch | tuple[int, SolverError]]:
        for place in places.tolist():
            sample = frozen.samples.get(place) if frozen else None
            sample = sample or self._sample(self._refinement(place))
            yield (
                (place, sample)
                if isinstance(sample, SolverError)
                else Stretch(np.array([place]), [sample], np.ones((1, 1), complex))
            )

    def _refinement(self, place: int) -> Refinement:
        return Refinement(replace(self._problem, omega=float(self._omega[place])), self._box)

    def _sample(self, refinement: Refinement) -> Sample | SolverError:
        checkpoint()
        self.solves += 1
        (solved,) = refinement.solve()
        return solved if isinstance(solved, SolverError) else Sample(solved, self._meter.amplitudes(solved))

    def _higher_order(self, place: int, frozen: _FrozenSolves, accuracy: Accuracy) -> _FrozenSolves | None:
        """A resonance magnifies the error of the order, so a sample near one may need more than the others did."""
        model, accepted = self._problem.model, max(ACCEPTED * self._tolerance, 2 * frozen.least_error)
        if model.name != "multipole" or model.order is not None or accuracy.error_estimate <= accepted:
            return None
        self.solves += 1
        (plain,) = self._refinement(place).solve()
        if isinstance(plain, Scattering) and plain.accuracy.order > frozen.order:
            return _FrozenSolves(frozen.refinement, plain.accuracy.order)
        frozen.least_error = accuracy.error_estimate
        return None

    def _fitted(self, places: Integers, frozen: _FrozenSolves) -> Stretch | _FrozenSolves | None:
        """The fit; or solves of a higher order with which to begin again; or None if the window must be split."""
        omega, growing = self._omega[places], GrowingFit(min(self._tolerance, _LOOSEST))
        waiting = [at for at, place in enumerate(places.tolist()) if place in frozen.samples]
        first = np.abs(omega[:, None] - first_samples(omega[0], omega[-1])).argmin(axis=0).tolist()
        waiting = list(dict.fromkeys([*waiting, *first]))
        samples, errors, error = list[Sample](), list[float](), np.inf
        while True:
            peak = None if waiting else self._unsampled_peak(growing, omega, error)
            if peak is None and not waiting and len(errors) >= PREDICTIONS_NEEDED:
                return Stretch(places, samples, growing.fit.mixing(omega), max(errors[-PREDICTIONS_NEEDED:]))
            if len(samples) >= min(MOST_SAMPLES, len(places) - 1):
                return None
            is_test = not waiting
            at = waiting.pop(0) if waiting else growing.fit.least_certain(omega) if peak is None else peak
            if (place := int(places[at])) not in frozen.samples:
                sample = self._sample(frozen.refinement.frozen(float(omega[at]), frozen.order))
                if isinstance(sample, Sample) and (higher := self._higher_order(place, frozen, sample.solved.accuracy)):
                    return higher
                frozen.samples[place] = sample
            if isinstance(sample := frozen.samples[place], SolverError):
                return None
            weights = growing.prediction(omega[at])
            error = growing.add(omega[at], _groups(sample))
            if is_test and weights is not None and error <= growing.tolerance:
                misfit = self._meter.misfit(sample.solved, sample.amplitudes, mixed(weights, samples))
                errors = [*errors, max(misfit, error)] if misfit <= self._tolerance else []
                if not errors:
                    growing.tighten()
            else:
                errors = []
            samples.append(sample)

    def _unsampled_peak(self, growing: GrowingFit, omega: Floats, error: float) -> int | None:
        """A frequency that lies much nearer to a pole than any sample does. The errors of a fit are greatest there."""
        fit = growing.fit
        apart = np.abs(omega[:, None] - fit.poles)
        nearest, sampled = apart.min(axis=0), np.abs(fit.omega[:, None] - fit.poles).min(axis=0)
        moves = np.abs(fit.simpler.poles[:, None] - fit.poles).min(axis=0, initial=np.inf)
        believed = (error <= _BELIEVED) | (moves <= _BELIEVED * sampled)
        heights = np.where(
            believed & (3 * nearest < sampled), fit.strengths(fit.poles) / np.maximum(nearest, 1e-300), 0.0
        )
        return int(apart[:, heights.argmax()].argmin()) if heights.max(initial=0) > growing.tolerance else None


def _groups(sample: Sample) -> list[Complexes]:
    """What is fitted, source by source: the rods' waves, which show every resonance, and each kind of amplitude."""
    groups = list(sketch(sample.solved._outgoing, MOST_SAMPLES))
    floors = FAINTEST * np.abs(sample.solved._amplitudes)
    for values in sample.amplitudes.values():
        # The constant beside each keeps a group of mere rounding from being scaled up.
        groups += list(np.column_stack([sketch(values, MOST_SAMPLES // 4), floors]))
    return groups
