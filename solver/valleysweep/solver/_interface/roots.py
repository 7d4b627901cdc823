"""Finds every mode in the window at some phases. The counts at the window's ends give the number of modes, and each is
accepted only in a bracket whose counts confirm it."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .junction import Junction, Trial
from .slopes import InterfaceMode, Stencil, modes_within

# The search stops short of each edge of the window by this share of its width. A mode there is hundreds of rows wide.
EDGE_MARGIN = 1e-4
# M has a square-root singularity at a band's edge, so a bracket is no wider than this share of its distance from one.
_BRACKET_BY_EDGE = 1e-3
# A bracket is no wider than the first share of Ω, so that M is linear across it, and no narrower than the second, where
# rounding would hide its slope.
_WIDEST_BRACKET, _NARROWEST_BRACKET = 1e-5, 1e-12
# A guess is checked by a count once the last two estimates agree to this many brackets. The better one is far closer.
_CLOSE = 10
# Interpolation must halve a search's range in this many steps, or it is bisected.
_PATIENCE = 3
_MOST_STEPS = 100


@dataclass(frozen=True)
class GapWindow:
    """A range of Ω in a gap of both crystals, in the units of the rows."""

    low: float
    high: float
    edge_margin: float
    """How far a band may reach into the window, because of the error of the gap's edges."""
    tolerance: float
    top_speed: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def lowest(self) -> float:
        """The least Ω that is tried. The stop band under band 1 starts at 0, where M cannot be evaluated."""
        return self.low or EDGE_MARGIN * self.high

    def angle(self, omega: float) -> float:
        """u, with Ω = middle + half·sin u. It removes the square-root singularity of M at a band's edge."""
        return math.asin((2 * omega - self.low - self.high) / self.width)

    def omega(self, angle: float) -> float:
        return (self.low + self.high + self.width * math.sin(angle)) / 2

    def bracket(self, omega: float) -> float:
        """The width of a bracket that confirms a mode at Ω."""
        by_edge = _BRACKET_BY_EDGE * min(omega - self.low, self.high - omega)
        # Interpolation within the bracket errs by less than a hundredth of it.
        return max(min(by_edge, omega * min(_WIDEST_BRACKET, 100 * self.tolerance)), _NARROWEST_BRACKET * omega)


@dataclass(eq=False)
class PhaseSample:
    """The trials that have been made at one phase, and the modes that have been found there."""

    phase: float
    bottom: Trial
    top: Trial
    inner: list[Trial] = field(default_factory=list)
    found: dict[int, InterfaceMode] = field(default_factory=dict)

    def modes(self, side: int) -> list[InterfaceMode]:
        """The modes of one side, in ascending order of frequency."""
        return [self.found[number] for number in sorted(self.found) if self.found[number].side == side]


def solve_phases(
    junction: Junction, window: GapWindow, phases: list[float], known: Sequence[PhaseSample] = ()
) -> list[PhaseSample]:
    """Solve at phases from 0 to π. `known` samples, in ascending order of phase, give the starting guesses."""
    ends = _ends(junction, window, phases)
    samples = [PhaseSample(phase, ends[2 * place], ends[2 * place + 1]) for place, phase in enumerate(phases)]
    if fallen := [sample.phase for sample in samples if sample.top.count < sample.bottom.count]:
        raise SolverError(f"the count of modes falls across the window at phase {fallen[0]:.6g}, so a band lies in it")
    searches = [
        _ModeSearch(sample, number, window, _expected(known, sample, number))
        for sample in samples
        for number in range(sample.bottom.count + 1, sample.top.count + 1)
    ]
    while searches:
        _advance(junction, searches)
        searches = [search for search in searches if search.number not in search.sample.found]
    for sample in samples:
        sample.inner.clear()
    return samples


def _expected(known: Sequence[PhaseSample], sample: PhaseSample, number: int) -> float | None:
    """Predict Ω by cubic Hermite interpolation, if the samples on both sides have the mode of this number."""
    place = bisect.bisect(known, sample.phase, key=lambda each: each.phase)
    modes = [each.found[number] for each in known[max(place - 1, 0) : place + 1] if number in each.found]
    if len(modes) < 2:
        return None
    (left, right), step = modes, modes[1].phase - modes[0].phase
    share, change = (sample.phase - left.phase) / step, right.omega - left.omega
    bow = (1 - share) * (left.velocity * step - change) - share * (right.velocity * step - change)
    omega = left.omega + share * (change + (1 - share) * bow)
    return omega if sample.bottom.omega < omega < sample.top.omega else None


def _ends(junction: Junction, window: GapWindow, phases: list[float]) -> list[Trial]:
    """Make trials at both ends of the window, for each phase. An end that lies in a band is moved inwards."""
    at, inwards = np.repeat(phases, 2), np.tile([1.0, -1.0], len(phases))
    edges, margin = np.where(inwards > 0, window.low, window.high), EDGE_MARGIN * window.width
    ends = junction.trials(at, edges + inwards * margin)
    while lost := [place for place, trial in enumerate(ends) if not trial.in_gap]:
        if margin > window.edge_margin or margin > window.width / 8:
            raise _band_in_gap(ends[lost[0]].omega / junction.rows.length, at[lost[0]])
        margin *= 3
        for place, trial in zip(lost, junction.trials(at[lost], edges[lost] + inwards[lost] * margin), strict=True):
            ends[place] = trial
    return ends


def _band_in_gap(omega: float, phase: float) -> SolverError:
    template = "a wave propagates at {omega:frequency} and phase {phase:.6g}, within the gap"
    return SolverError(Diagnostic("band_in_gap", template, omega=omega, phase=float(phase)))


def _advance(junction: Junction, searches: list["_ModeSearch"]) -> None:
    """One step of every search, in one batch."""
    asked = [search.propose() for search in searches]
    owners = np.repeat(np.arange(len(searches)), [len(points) for points in asked])
    phases, omega = np.concatenate(asked).T
    angles = junction.strips.angles(*np.array([points[0] for points in asked]).T)
    trials = iter(junction.trials(phases, omega, angles[owners]))
    for search, points in zip(searches, asked, strict=True):
        search.learn(junction, [next(trials) for _ in points])


class _ModeSearch:
    """The search for the mode at which the count reaches `number`. It uses all the trials at its phase."""

    def __init__(self, sample: PhaseSample, number: int, window: GapWindow, aim: float | None) -> None:
        self.sample, self.number, self.window = sample, number, window
        self._ranges: list[float] = []
        self._narrowing, self._step = 1.0, 0.0
        self._aim = aim

    def propose(self) -> list[tuple[float, float]]:
        """One point (phase, Ω) to try, or the three of a stencil."""
        phase = self.sample.phase
        if len(self._ranges) > _MOST_STEPS:
            raise SolverError(f"a mode at phase {phase:.6g} could not be confirmed by its count")
        omega, error = self._estimate()
        if self._aim is not None:
            omega, error, self._aim = self._aim, 0.0, None
        half = self._narrowing * self.window.bracket(omega) / 2
        if error > _CLOSE * half:
            return [(phase, omega)]
        self._step = half / self.window.top_speed
        return [(phase, omega - half), (phase, omega + half), (phase + self._step, omega)]

    def _estimate(self) -> tuple[float, float]:
        """Estimate the root from the three nearest trials, and its error from the estimate that two of them give."""
        sample, window = self.sample, self.window
        trials = [sample.bottom, *sample.inner, sample.top]
        low = max((trial for trial in trials if trial.count < self.number), key=lambda trial: trial.omega)
        high = min((trial for trial in trials if trial.count >= self.number), key=lambda trial: trial.omega)
        ends = window.angle(low.omega), window.angle(high.omega)
        halfway = window.omega(sum(ends) / 2), abs(high.omega - low.omega) * _CLOSE
        known = {math.atan(trial.level(self.number)): window.angle(trial.omega) for trial in trials}
        self._ranges.append(min(abs(level) for level in known))
        if len(self._ranges) > _PATIENCE and self._ranges[-1] > self._ranges[-_PATIENCE] / 4:
            return halfway

        best = ends[abs(high.level(self.number)) < abs(low.level(self.number))]
        nearest = sorted(((angle, level) for level, angle in known.items()), key=lambda point: abs(point[0] - best))
        line, curve = _zeros(nearest[:3])
        if not ends[0] <= curve <= ends[1]:
            return halfway
        omega = window.omega(curve)
        return omega, abs(omega - window.omega(line)) if len(nearest) > 2 else math.inf

    def learn(self, junction: Junction, trials: list[Trial]) -> None:
        sample = self.sample
        if self.number in sample.found:
            return
        if lost := [trial.omega / junction.rows.length for trial in trials if not trial.in_gap]:
            if len(trials) == 1:
                raise _band_in_gap(lost[0], sample.phase)
            self._narrowing /= 10
            return
        sample.inner += [trial for trial in trials[:2] if sample.bottom.omega < trial.omega < sample.top.omega]
        if len(trials) == 1:
            return
        stencil = Stencil(sample.phase, self._step, *trials)
        below, above = stencil.below.level(self.number), stencil.above.level(self.number)
        if stencil.below.count < self.number <= stencil.above.count:
            modes = modes_within(junction, stencil) if stencil.is_linear else None
            if modes is None:
                self._narrowing /= 10
            else:
                inside = range(sample.bottom.count + 1, sample.top.count + 1)
                sample.found.update({mode.number: mode for mode in modes if mode.number in inside})
        elif abs(below) < _CLOSE * (above - below) < math.inf:
            # A near miss. The stencil's own slope is free of the small steps that M takes when its angles θ change.
            self._aim = stencil.below.omega - below * (stencil.above.omega - stencil.below.omega) / (above - below)


def _zeros(points: list[tuple[float, float]]) -> tuple[float, float]:
    """Where the line through the first two points (u, f) rises through zero, and where the parabola through three does.

    Away from a band, f is smooth in Ω and so has a vertex in u at the window's edge. A parabola in u fits that as well
    as it fits the straight line beside a band. The result is NaN if there is no such zero.
    """
    if len({u for u, _ in points}) < max(len(points), 2):
        return math.nan, math.nan
    (u0, f0), (u1, f1), *more = points
    secant = (f1 - f0) / (u1 - u0)
    bend = sum(((f2 - f1) / (u2 - u1) - secant) / (u2 - u0) for u2, f2 in more)
    # f = f0 + slope·(u − u0) + bend·(u − u0)², as in Muller's method.
    slope = secant + bend * (u0 - u1)
    rise = slope + math.sqrt(max(slope**2 - 4 * bend * f0, 0.0))
    return u0 - f0 / secant, u0 - 2 * f0 / rise if rise else math.nan
