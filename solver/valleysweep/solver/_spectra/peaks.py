"""Notices where a plain scan has probably stepped over a narrow peak."""

from collections.abc import Iterable

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Floats

# Fewer frequencies than this are chosen points, and no scan.
_FEWEST = 5

# A peak counts if it reaches this share of its curve's greatest value.
_PROMINENT = 0.1


def unresolved_peak(omega: Floats, curves: Iterable[Floats], least: float = 0.0) -> Diagnostic | None:
    """Warn of the narrowest peak whose full width seems to be less than the step between frequencies.

    Each of `curves` holds powers or squared amplitudes, with the frequency as its first axis. Peaks that are lower
    than `least` are ignored. The inverse of a Lorentzian is the parabola (Ω − Ω₀)² + Γ², so three points give Γ.
    """
    x, rising = np.unique(omega, return_index=True)
    if len(x) < _FEWEST or not (listed := [np.abs(each[rising]).reshape(len(x), -1) for each in curves if each.size]):
        return None
    y, (left, right) = np.hstack(listed), (np.diff(x)[:-1, None], np.diff(x)[1:, None])
    with np.errstate(all="ignore"):
        high = y[1:-1] > np.maximum(_PROMINENT * np.fmax.reduce(y, axis=0), least)
        peaks = high & (y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])
        falls, rises = (y[1:-1] / y[:-2] - 1) / left, (y[1:-1] / y[2:] - 1) / right
        curvature = (falls + rises) / (left + right)
        squared_width = 4 * (1 / curvature - ((rises - curvature * right) / (2 * curvature)) ** 2)
        narrowness = np.where(peaks & np.isfinite(squared_width), squared_width / (left * right), np.inf)
    if narrowness.min() >= 1:
        return None
    template = "the frequencies have probably stepped over a peak near {omega:frequency}, which is narrower than their "
    template += "spacing: give many more, with adaptive, or find its Q with resonances"
    return Diagnostic("peak_unresolved", template, omega=float(x[1 + narrowness.min(axis=1).argmin()]))
