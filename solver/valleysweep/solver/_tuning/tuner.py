"""The stages of tuning, which a job runs as separate tasks: the core's responses, the starts, and a plain solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.geometry.array import Array
from .._arrays.scatter import check_arrays, scatter
from .._diagnostics import Diagnostic
from .._errors import InputError, as_count, as_non_negative
from .._model import Model
from .._ports.ports import PortNames, ports
from .._ports.reasons import before_solving, without_gap
from .._ports.transmittance import Transmittance, arms_for, sweep_transmittance
from .._spectra.spectrum import as_frequencies
from .._types import Complexes, Floats, Integers
from .core import RADIUS, Core, CoreInclusions, Setting
from .goals import PowerGoal, Targets
from .limits import MARGIN, CoreLimits
from .response import CoreResponse, refusal_at, response_of
from .sizes import SizeSearch
from .switches import SWITCH_COST, Switchboard, search

Goals = Sequence[PowerGoal] | Mapping[str, Sequence[PowerGoal]]

ONLY_STATE = "tuned"
DEFAULT_STARTS = 4
SIZE_ERROR = 0.01
"""The standard deviation, as a share of each size, with which errors of manufacture are drawn."""
MET = 0.03
"""A goal that is missed by more than this is not met."""

# The search needs no more digits than this, since its result is solved again at the tolerance that was asked for.
_FINEST_TOLERANCE = 1e-4
# A picture shows two digits.
_PICTURE_TOLERANCE = 3e-3
# Errors of manufacture are drawn so many times, and this percentile of their misses is reported.
_DRAWS, _PERCENTILE = 20, 90
# A start other than the first draws this share of the letters at random, and moves each value by up to the second share
# of its range.
_LETTERS_DRAWN, _VALUES_MOVED = 0.3, 0.25
# Where both may change, letters and values are tuned in turn, so many times.
_ROUNDS = 2

_MISSED = "{state} misses its goals by {miss:.3f}; a larger core, more starts or a narrower band may do better"
_NARROW = "{state} misses its goals by {miss:.3f} between their frequencies; give frequencies that lie closer together"
_MISPREDICTED = "the search expected {state} to miss by {expected:.3f}, and so may have stopped early"


class Outcome(NamedTuple):
    """Where one start ended, by the core's own prediction. Each number is a miss, with an entry for each state."""

    letters: Integers
    values: Floats
    miss: Floats
    """It is NaN if the start found no design within the limits."""
    miss_with_errors: Floats
    miss_if_stuck: Floats


@dataclass(frozen=True)
class TuningOptions:
    model: Model
    min_clearance: float = 0.0
    min_radius: float = 0.0
    seed: int = 0
    ports: PortNames = None
    extend_arms: bool = False


class Tuner:
    """Making one refuses what can be refused without solving the array."""

    def __init__(self, array: Array, omega: ArrayLike | None, core: Core, goals: Goals, options: TuningOptions) -> None:
        if not isinstance(core, Core):
            raise InputError("core", "must be a Core, such as Core(within=2, letters='DN')")
        if not isinstance(array, Array) or array._realisation:
            raise InputError("array", "must be an Array with no disorder; give stuck switches as defects")
        self.array, self.options, model = array._as_flagged(), options, options.model
        self._model = replace(model, tolerance=max(model.tolerance, _FINEST_TOLERANCE))
        self._picture_model = replace(model, tolerance=max(model.tolerance, _PICTURE_TOLERANCE))
        self._seed = as_count("seed", options.seed, 0)
        self.core = CoreInclusions(self.array, core, as_non_negative("min_radius", options.min_radius))
        self.limits = CoreLimits(self.core, as_non_negative("min_clearance", options.min_clearance))
        has_shapes = self.array._rods.has_blocks
        model.check_serves([material for own in self.core.materials for material in own], has_shapes)
        self.has_values, self.has_switches = (self.core.highest > self.core.lowest).any(), bool(core.letters)
        if not self.has_values and self.limits.spare(self.core.given_values).min(initial=0) < -MARGIN:
            raise InputError("core", "holds a site that is too close to another for an inclusion to stand there")

        named = isinstance(goals, Mapping)
        states = dict(goals) if isinstance(goals, Mapping) else {ONLY_STATE: goals}
        states = {name: [own] if isinstance(own, PowerGoal) else list(own) for name, own in states.items()}
        if not states or (len(states) > 1 and not core.letters):
            raise InputError("states", "must name a state, or several if the core has letters, which alone can switch")
        self.states, self.ports = tuple(states), ports(self.array, options.ports)
        usual = np.empty(0) if omega is None else as_frequencies(omega)
        own = [np.asarray(goal.omega) for each in states.values() for goal in each if getattr(goal, "omega", None)]
        self.omega: Floats = np.array(list(dict.fromkeys(np.concatenate([usual, *own]).tolist())))
        self.targets = [
            Targets.of(each, f"states.{name}" if named else "goals", usual, self.omega, self.ports)
            for name, each in states.items()
        ]
        self.halfway: Floats = (np.sort(self.omega)[1:] + np.sort(self.omega)[:-1]) / 2
        self._check_arms()

    def _check_arms(self) -> None:
        for extreme in (self.omega.min(), self.omega.max()):
            check_arrays([self.array], extreme, self._model, "auto")
        try:
            arms, count = arms_for(self.core.removed(), self.options.ports, self.omega[0], self._model, extend=False)
        except InputError:
            arms, count = [], 0
        if count != len(self.ports):
            raise InputError("core.within", "reaches so far that the guides cannot be told apart; use a larger array")
        for omega in self.omega.tolist():
            if reason := (without_gap if self.options.extend_arms else before_solving)(arms, omega, self._model):
                raise refusal_at(omega, reason)

    def response(self, frequency: int) -> CoreResponse:
        omega, options = float(self.omega[frequency]), self.options
        return response_of(self.core, omega, self._model, options.ports, options.extend_arms)

    def run_start(self, responses: Sequence[CoreResponse], number: int) -> Outcome:
        """It follows from its number and the seed alone. The first starts from the layout as it is."""
        rng, core = np.random.default_rng([self._seed, number]), self.core
        letters, values = np.tile(core.given_letters, (len(self.states), 1)), core.first_values
        if number:
            drawn = (rng.random((*letters.shape, len(core.alphabet))) * core.allowed).argmax(axis=-1)
            letters = np.where(rng.random(letters.shape) < _LETTERS_DRAWN, drawn, letters)
            values = self._perturbed(values, rng)
        for _ in range(_ROUNDS if self.has_values and self.has_switches else 1):
            if self.has_switches:
                boards = zip(self._boards(responses, Setting(letters, values)), self.targets, strict=True)
                letters = np.array([search(*each, core.allowed, core.given_letters, rng) for each in boards])
            if self.has_values:
                start = Setting(letters, values)
                if (found := SizeSearch(core, self.limits, responses, self.targets, self._model, start).run()) is None:
                    return Outcome(letters, values, *np.full((3, len(letters)), np.nan))
                values = core.rounded(found)
        return self._judged(responses, Setting(letters, values))

    def _perturbed(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Each inclusion goes back towards `values`, as far as it must to meet the limits."""
        low, high = self.core.lowest, self.core.highest
        change = np.clip(values + _VALUES_MOVED * (high - low) * rng.uniform(-1, 1, low.shape), low, high) - values
        for _ in range(8):
            if not (broken := self.limits.spare(values + change) < 0).any():
                break
            change[self.limits.slopes(values + change, np.arange(3))[broken].any(axis=(0, 2))] /= 2
        return np.asarray(values + change)

    def _boards(self, responses: Sequence[CoreResponse], setting: Setting) -> list[Switchboard]:
        every = np.arange(len(self.core.alphabet))[:, None]
        options = [self.core.t_matrices(own.omega, own.order, self._model, every, setting.values) for own in responses]
        return [Switchboard(responses, options, letters) for letters in setting.letters]

    def predicted(self, responses: Sequence[CoreResponse], letters: Integers, values: Floats) -> Floats:
        """The transmittances of one state. Shape (frequency, to, from)."""
        matrices = (self.core.t_matrices(own.omega, own.order, self._model, letters, values) for own in responses)
        return np.asarray(np.abs([own.solve(each)[0] for own, each in zip(responses, matrices, strict=True)]) ** 2)

    def _judged(self, responses: Sequence[CoreResponse], setting: Setting) -> Outcome:
        flawed = np.tile(setting.values, (_DRAWS, 1, 1))
        flawed[..., RADIUS] *= 1 + SIZE_ERROR * np.random.default_rng(0).normal(size=flawed.shape[:2])
        rows = []
        for board, targets in zip(self._boards(responses, setting), self.targets, strict=True):
            with_errors = targets.greatest_miss(np.array([self.predicted(responses, board.letters, v) for v in flawed]))
            changes = board.others(self.core.allowed)
            stuck = targets.greatest_miss(board.trials(*changes)).max() if len(changes[0]) else np.nan
            rows.append((targets.greatest_miss(board.transmittance), np.percentile(with_errors, _PERCENTILE), stuck))
        return Outcome(*setting, *np.array(rows, float).T)

    def best(self, outcomes: Sequence[Outcome]) -> Outcome:
        """If only letters change, each state takes them from its own best start."""
        letters, values, *misses = map(np.array, zip(*outcomes, strict=True))
        if np.isnan(misses[0]).all():
            raise InputError("core", "has no design that meets the limits of manufacture within its bounds")
        costs = np.nan_to_num(misses[0], nan=np.inf) + SWITCH_COST * (letters != self.core.given_letters).sum(axis=2)
        states = np.arange(len(self.states))
        starts = np.full(len(states), costs.max(axis=1).argmin()) if self.has_values else costs.argmin(axis=0)
        return Outcome(letters[starts, states], values[starts[0]], *(each[starts, states] for each in misses))

    def arrays(self, setting: Setting | Outcome) -> list[Array]:
        changes = (self.core.defects(letters, setting.values) for letters in setting.letters)
        return [self.array.with_defects(own) if own else self.array for own in changes]

    def solved(self, setting: Outcome, omega: ArrayLike) -> list[Transmittance]:
        """By plain solves, which know nothing of the core: the array before tuning, and then each state."""
        options, results = self.options, []
        for array in (self.array, *self.arrays(setting)):
            keywords = {"ports": options.ports, "extend_arms": options.extend_arms, **options.model.keywords}
            if isinstance(found := sweep_transmittance([array], omega, **keywords)[0], InputError):
                raise found
            results.append(found)
        return results

    def fields(self, setting: Outcome, points: Floats) -> Complexes:
        """Each state's field, at the frequency of its first goal, for a line source at that goal's port."""
        found = []
        for array, targets in zip(self.arrays(setting), self.targets, strict=True):
            omega = float(self.omega[targets.frequency[0]])
            arms, _ = arms_for(array, self.options.ports, omega, self._model, extend=False)
            source = next(arm for arm in arms if arm.number == targets.from_port[0]).sources()[0]
            found.append(scatter(array, omega, source, **self._picture_model.keywords).field(points)[0])
        return np.array(found)

    def verdict(self, expected: Floats, at_goals: Floats, between: Floats) -> tuple[Floats, Floats, list[Diagnostic]]:
        """Each state's miss at its goals' frequencies and between them, from its transmittances; and the warnings."""
        misses, warnings = np.full((2, len(self.states)), np.nan), []
        for state, (name, targets) in enumerate(zip(self.states, self.targets, strict=True)):
            misses[0, state] = miss = float(targets.greatest_miss(at_goals[state]))
            if len((halfway := targets.between(self.omega, self.halfway)).share):
                misses[1, state] = halfway.greatest_miss(between[state])
            which = "the tuned array" if self.states == (ONLY_STATE,) else f"the state {name}"
            if miss > MET:
                warnings.append(Diagnostic("goals_missed", _MISSED, state=which, miss=miss))
            if abs(miss - expected[state]) > MET:
                warnings.append(Diagnostic("mispredicted", _MISPREDICTED, state=which, expected=float(expected[state])))
            if misses[1, state] > miss + MET:
                warnings.append(Diagnostic("missed_between", _NARROW, state=which, miss=float(misses[1, state])))
        return misses[0], misses[1], warnings
