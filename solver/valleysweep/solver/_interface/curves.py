"""Joins the modes at neighbouring phases into branches, and adds phases until each segment of a branch is monotonic."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .junction import Junction
from .phase_sampling import MOST_PHASES, PhaseSampling
from .roots import GapWindow, PhaseSample, solve_phases
from .slopes import InterfaceMode

# Two modes are one branch if the trapezium rule on their velocities misses the step between them by less than this
# share of the step, or by less than that share of the window.
_MISFIT_BY_STEP, _MISFIT_BY_WINDOW = 0.2, 1e-3
# A mode with no successor has left the window if it would reach the edge at this many times its velocity.
_SPEEDING_UP = 2.0
# An eigenvalue at the window's edge is allowed to bend this many times as sharply as its samples show.
_BENDING = 3.0
# A new phase keeps this share of a step away from the old ones.
_APART = 0.01
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class BranchSegment:
    """The part of a branch between two neighbouring phases. An end that has left the window has the Ω of the edge."""

    phases: tuple[float, float]
    omega: tuple[float, float]


def resolution(window: GapWindow) -> float:
    """The precision in Ω to which the turning points of a branch are found. Narrower features are ignored."""
    return min(window.tolerance * (window.low or window.high / 10) / 4, _MISFIT_BY_WINDOW * window.width)


def resolve(
    junction: Junction, window: GapWindow, sampling: PhaseSampling, sides: list[int]
) -> dict[int, list[BranchSegment]]:
    """Return each side's segments. The phases that they need are added to the sampling, up to a limit."""
    for remaining in range(_MOST_ROUNDS, -1, -1):
        segments: dict[int, list[BranchSegment]] = {side: [] for side in sides}
        wanted: list[float] = []
        for place, (left, right) in enumerate(itertools.pairwise(sampling.samples)):
            if sampling.is_clear(left.phase, right.phase):
                continue
            shares = [0.5] if _may_dip_in(sampling.samples, place) else []
            for side in sides:
                own, doubts, _ = _link(window, left, right, side)
                segments[side] += own
                shares += doubts
            step = right.phase - left.phase
            if step * window.top_speed > resolution(window):
                wanted += [left.phase + step * share for share in _spread(shares)]
        if not wanted or not remaining or len(sampling.samples) + len(wanted) > 2 * MOST_PHASES:
            break
        sampling.add(solve_phases(junction, window, wanted, sampling.samples))
    sampling.complete &= not wanted
    return segments


def branches(window: GapWindow, samples: list[PhaseSample], side: int) -> dict[InterfaceMode, int]:
    """Number the modes of some samples, in ascending order of phase, so that those on one curve share a number."""
    found: dict[InterfaceMode, int] = {}
    fresh = itertools.count()
    for left, right in itertools.pairwise([None, *samples]):
        assert right is not None
        before, entered = (left.modes(side), _link(window, left, right, side)[2]) if left else ([], 0)
        for place, mode in enumerate(right.modes(side), -entered):
            found[mode] = found[before[place]] if 0 <= place < len(before) else next(fresh)
    return found


def _spread(shares: list[float]) -> Iterator[float]:
    last = 0.0
    for share in sorted(min(max(share, _APART), 1 - _APART) for share in shares):
        if share - last >= _APART:
            yield (last := share)


def _may_dip_in(samples: list[PhaseSample], place: int) -> bool:
    """Whether a branch may enter the window after one sample, and leave by the same edge before the next.

    It would take the next eigenvalue of M at that edge through zero and back.
    """
    left, right = samples[place : place + 2]
    around = samples[max(place - 1, 0) : place + 3]
    phases, first = [sample.phase for sample in around], min(place, 1)
    below, above = min(left.bottom.count, right.bottom.count), max(left.top.count, right.top.count) + 1
    for margins in (
        [math.atan(sample.bottom.level(below)) for sample in around],
        [-math.atan(sample.top.level(above)) for sample in around],
    ):
        slopes = [(margins[i + 1] - margins[i]) / (phases[i + 1] - phases[i]) for i in range(len(around) - 1)]
        bends = [(slopes[i + 1] - slopes[i]) / (phases[i + 2] - phases[i]) for i in range(len(around) - 2)]
        # The parabola a(1 − s) + bs − sag·s(1 − s) reaches zero within 0 < s < 1 when sag ≥ (√a + √b)².
        sag = _BENDING * max(bends, default=0.0) * (right.phase - left.phase) ** 2
        if sag >= (math.sqrt(abs(margins[first])) + math.sqrt(abs(margins[first + 1]))) ** 2:
            return True
    return False


def _link(
    window: GapWindow, left: PhaseSample, right: PhaseSample, side: int
) -> tuple[list[BranchSegment], list[float], int]:
    """Return the segments between two samples, the fractions of the step that need solving too, and `entered`."""
    step, phases = right.phase - left.phase, (left.phase, right.phase)
    before, after = _tangents(window, left.modes(side), step), _tangents(window, right.modes(side), -step)

    # Modes keep their order, so all that is unknown is how many came in by the bottom: mode i goes on as i + entered.
    def attempt(entered: int) -> tuple[float, list[BranchSegment], list[float], int]:
        cost, segments, doubts = 0.0, list[BranchSegment](), list[float]()
        for i in range(min(0, -entered), max(len(before), len(after) - entered)):
            j = i + entered
            if 0 <= i < len(before) and 0 <= j < len(after):
                (start, ahead), (stop, behind) = before[i], after[j]
                misfit, doubt = _along_a_branch(window, stop - start, ahead, -behind)
            elif 0 <= i < len(before):
                start, stop = before[i][0], window.low if j < 0 else window.high
                misfit, doubt = _towards_an_edge(window, stop - start, before[i][1])
            else:
                start, stop = window.low if i < 0 else window.high, after[j][0]
                misfit, doubt = _towards_an_edge(window, start - stop, after[j][1])
            cost, segments, doubts = cost + misfit, [*segments, BranchSegment(phases, (start, stop))], doubts + doubt
        return cost, segments, doubts, entered

    return min(map(attempt, range(-len(before), len(after) + 1)), key=lambda each: each[0])[1:]


def _tangents(window: GapWindow, modes: list[InterfaceMode], step: float) -> list[tuple[float, float]]:
    """Each mode's Ω, and its change over `step` at its own velocity. Modes that cross are ordered as just beyond."""
    nudge = math.copysign(resolution(window) / window.top_speed, step)
    ordered = sorted(modes, key=lambda mode: mode.omega + nudge * mode.velocity)
    return [(mode.omega, mode.velocity * step) for mode in ordered]


def _along_a_branch(window: GapWindow, change: float, first: float, last: float) -> tuple[float, list[float]]:
    """The misfit of a branch with this `change` and these slopes at its ends, and where to sample it further."""
    # Hermite's cubic is first·s + square·s² + cube·s³, for 0 ≤ s ≤ 1.
    square, cube = 3 * change - 2 * first - last, first + last - 2 * change
    misfit = abs(cube) / 2
    if misfit > max(_MISFIT_BY_STEP * abs(change), _MISFIT_BY_WINDOW * window.width):
        # It may be a corner, where two branches cross. That lies where the tangents meet.
        corner = (change - last) / (first - last) if first * last < 0 else 0.5
        return misfit, [corner if 0 < corner < 1 else 0.5]
    if first * last > 0 and square**2 < 3 * cube * first:
        return misfit, []
    turns = [s.real for s in np.roots([3 * cube, 2 * square, first]).tolist() if not s.imag and 0 < s.real < 1]
    stops = [0.0, *(s * (first + s * (square + s * cube)) for s in sorted(turns)), change]
    detour = (sum(abs(b - a) for a, b in itertools.pairwise(stops)) - abs(change)) / 2
    return misfit, turns if detour > resolution(window) / 2 else []


def _towards_an_edge(window: GapWindow, distance: float, slope: float) -> tuple[float, list[float]]:
    """The same for a branch that leaves by an edge at this signed distance."""
    gain = slope * math.copysign(1, distance)
    doubtful = abs(distance) - _SPEEDING_UP * gain > _MISFIT_BY_WINDOW * window.width or gain < -resolution(window)
    return max(abs(distance) - gain, 0.0), [0.5] if doubtful else []
