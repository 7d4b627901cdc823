"""The phases κ·α₁ at which results are given."""

import itertools
import math

import numpy as np

from .._types import Flags, Floats
from .curves import BranchSegment

# A phase this near to 0 or π is rounded to it, so that π may be typed to ten digits.
_ROUNDING = 1e-9


def folded(phases: Floats) -> tuple[Floats, Flags]:
    """The phases from 0 to π that have the same frequencies; and which of those are the time-reversed waves."""
    near = phases - 2 * np.pi * np.round(phases / (2 * np.pi))
    size = np.abs(near)
    inner = (size > _ROUNDING) & (size < np.pi - _ROUNDING)
    return np.where(inner, size, np.pi * np.round(size / np.pi)), inner & (near < 0)


def along_curves(segments: list[BranchSegment], count: int) -> Floats:
    """Choose phases from 0 to π: a third evenly spaced, and the rest in proportion to the change in the branches' Ω."""
    known = np.unique([0.0, math.pi, *itertools.chain.from_iterable(segment.phases for segment in segments)])
    changes = np.zeros(len(known))
    for segment in segments:
        changes[known.searchsorted(segment.phases[1])] += abs(segment.omega[1] - segment.omega[0])
    travelled = known / math.pi + 2 * np.cumsum(changes) / (changes.sum() or 1.0)
    return np.asarray(np.interp(np.linspace(0, travelled[-1], count), travelled, known))
