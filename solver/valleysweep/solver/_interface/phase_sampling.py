"""Samples the phases so densely that no branch of modes can cross the window unseen."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Flags, Floats
from .junction import Junction
from .roots import GapWindow, PhaseSample, solve_phases

# Twelve equal steps include the phases of the valleys, and of every other named point, of the usual lattices.
_FIRST_STEPS = 12
# Beyond this many phases the sampling takes minutes, and it is cut short with a warning.
MOST_PHASES = 1500
# Showing that a range of phases has no mode costs as much as solving two phases, and may fail. So it is not tried for
# ranges of this many steps or fewer.
_FEW_STEPS = 4
# A wave that passes 2^10 rows is so near a band that the range probably has a mode. Giving up early is safe.
_QUICK_DOUBLINGS = 10


@dataclass(eq=False)
class PhaseSampling:
    samples: list[PhaseSample]
    """The solved phases, in ascending order from 0 to π."""
    clear: list[tuple[float, float]]
    """Ranges of phase in which the window holds no mode."""
    complete: bool

    def is_clear(self, start: float, stop: float) -> bool:
        return any(low <= start and stop <= high for low, high in self.clear)

    def add(self, samples: list[PhaseSample]) -> None:
        self.samples = sorted([*self.samples, *samples], key=lambda sample: sample.phase)


def span_for(window: GapWindow) -> tuple[float, float]:
    """The range of frequencies at which trials may be made for this window."""
    step = math.pi / _FIRST_STEPS
    reach = window.top_speed * step / 2 if _steps_within(window, step) > _FEW_STEPS else 0.0
    return max(window.low - reach, window.lowest / 2), window.high + reach


def _steps_within(window: GapWindow, length: float) -> int:
    """How many steps this range of phase needs, so that even the fastest mode cannot cross the window in one."""
    return math.ceil(length * window.top_speed / window.width)


def sample_phases(junction: Junction, window: GapWindow, edge_phases: list[float]) -> PhaseSampling:
    """`edge_phases` are those at which bands touch the window. Weakly bound modes lie beside them."""
    starts, length, clear = np.arange(_FIRST_STEPS) / _FIRST_STEPS, 1 / _FIRST_STEPS, []
    while (
        len(starts)
        and _steps_within(window, np.pi * length) > _FEW_STEPS
        and len(starts) * _FEW_STEPS < MOST_PHASES / 2
    ):
        empty = _nothing_near(junction, window, np.pi * (starts + length / 2), np.pi * length / 2)
        clear += [(start, start + length) for start in starts[empty].tolist()]
        starts, length = np.concatenate([starts[~empty], starts[~empty] + length / 2]), length / 2

    needed = _steps_within(window, np.pi * length)
    steps = min(needed, _FEW_STEPS)
    shares = np.concatenate([(starts[:, None] + length * np.arange(steps + 1) / steps).ravel(), [0, 1]])
    phases = _rounded(shares)
    phases += [
        phase for phase in set(edge_phases) if np.abs(np.subtract(phases, phase)).min() > np.pi * length / steps / 20
    ]
    samples = solve_phases(junction, window, sorted(phases))
    return PhaseSampling(samples, _merged(clear), steps == needed or not len(starts))


def _rounded(shares: Floats | list[float]) -> list[float]:
    """Convert fractions of π to phases. Those that differ by rounding alone become one."""
    return list(map(float, np.pi * np.unique(np.round(shares, 13))))


def _merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for start, stop in (_rounded(list(each)) for each in sorted(ranges)):
        touches = merged and start - merged[-1][1] < 1e-12
        merged.append((merged.pop()[0] if touches else start - 1e-12, stop + 1e-12))
    return merged


def _nothing_near(junction: Junction, window: GapWindow, phases: Floats, distance: float) -> Flags:
    """Whether the window stays empty within `distance` of each phase: no mode or band is near enough to reach it."""
    reach = window.top_speed * distance
    if window.low - reach < junction.strips.span[0]:
        return np.zeros(len(phases), bool)
    low, high = np.full(len(phases), window.low - reach), np.full(len(phases), window.high + reach)
    below, above = (junction.trials(phases, omega, doublings=_QUICK_DOUBLINGS) for omega in (low, high))
    empty = np.array([a.in_gap and b.in_gap and a.count == b.count for a, b in zip(below, above, strict=True)])
    empty[empty] = junction.no_band_between(phases[empty], low[empty], high[empty])
    return empty
