"""How many forward modes each frequency of the window has."""

import itertools
from collections import Counter
from dataclasses import dataclass

from .curves import BranchSegment, resolution
from .roots import GapWindow

Range = tuple[float, float]


@dataclass(frozen=True)
class Coverage:
    """The continuous ranges of Ω with at least one forward mode, and with exactly one."""

    guided: list[Range]
    single: list[Range]


def coverage(window: GapWindow, segments: list[BranchSegment]) -> Coverage:
    """Ω(−phase) = Ω(phase), so each crossing of a frequency between 0 and π is one forward mode and one backward."""
    changes = Counter({window.low: 0, window.high: 0})
    for segment in segments:
        changes[min(segment.omega)] += 1
        changes[max(segment.omega)] -= 1
    places = sorted(place for place, change in changes.items() if change or place in (window.low, window.high))
    counts = itertools.accumulate(changes[place] for place in places)
    steps = [(low, high, count) for (low, high), count in zip(itertools.pairwise(places), counts, strict=False)]
    least = resolution(window)
    guided = _joined([(low, high) for low, high, count in steps if count >= 1], least)
    return Coverage(guided, _joined([(low, high) for low, high, count in steps if count == 1], least))


def _joined(ranges: list[Range], least: float) -> list[Range]:
    """Breaks narrower than `least` are closed, and then ranges that narrow are dropped."""
    joined: list[Range] = []
    for low, high in ranges:
        joined.append((joined.pop()[0] if joined and low - joined[-1][1] < least else low, high))
    return [(low, high) for low, high in joined if high - low >= least]
