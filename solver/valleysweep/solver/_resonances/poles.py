"""Finds the poles of an array's response in a window, with the modes that belong to each."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._diagnostics import Diagnostic
from .._spectra.rational import MOST_SAMPLES, PREDICTIONS_NEEDED, GrowingFit, first_samples, sketch
from .._types import Complexes, Floats
from .forcing import ForcedArray

# New samples must be predicted this well. Even in a large array, one mode makes up a far larger share of the response.
_PREDICTION = 1e-6

# A pole is spurious if it contributes less than this at the distance of half the window.
_WEAKEST = 1e-5

# A residue's singular values count as modes down to this share of the greatest, or a larger one if it is uncertain.
_RANK, _LOOSEST_RANK = 3e-3, 0.3

# No solve comes closer to a pole than about this share of Ω, where rounding would spoil it.
CLOSEST = 1e-6

# The rounding of the coupling and the T-matrices, as a share of Ω. It limits the Q that can be told to about 1e12.
_ROUNDING = 1e-13

# So many more samples may be spent on poles that are not yet certain, once the fit predicts well.
_MOST_TIGHTENINGS = 8

# A window is sampled over at least this many of the greatest half-widths that are sought. A part of one that has been
# split is sampled over this share of its width more on each side, and is not split below the last share of Ω.
_HALF_WIDTHS, _OVERLAP, _NARROWEST = 3.0, 0.1, 2e-4

# The next sample is chosen among this many frequencies.
_CANDIDATES = 1001


@dataclass(frozen=True, eq=False)
class Pole:
    omega: complex
    error: float
    """The estimated error of the fit in its position."""
    modes: Complexes
    """Orthonormal strengths that span its residue. Shape (mode, channel)."""


class PoleSearch:
    """`warnings` says where poles may be missing."""

    def __init__(self, forced: ForcedArray, min_quality: float, tolerance: float) -> None:
        self._forced, self._min_quality, self._tolerance = forced, min_quality, max(tolerance, 1e-9)
        self._samples: dict[float, Complexes] = {}
        self._noise = 0.0
        self.warnings: list[Diagnostic] = []

    def within(self, low: float, high: float, is_part: bool = False) -> list[Pole]:
        widest = high / (2 * self._min_quality)
        margin = _OVERLAP * (high - low) if is_part else max(0.0, _HALF_WIDTHS * widest - (high - low)) / 2
        ends = max(low - margin, low / 2), high + min(margin, high)
        self._samples = {omega: each for omega, each in self._samples.items() if omega >= ends[0]}
        if (poles := self._fitted(low, high, ends)) is not None:
            if (least := high / (2 * (ends[1] - ends[0]))) > self._min_quality and is_part:
                self._warn_of_missing(low, high, least)
            return poles
        if high - low < _NARROWEST * high:
            self._warn_of_missing(low, high, math.inf)
            return []
        return [pole for half in itertools.pairwise([low, (low + high) / 2, high]) for pole in self.within(*half, True)]

    def _warn_of_missing(self, low: float, high: float, quality: float) -> None:
        template = "resonances" + " with Q below {quality:.0f}" * (quality < math.inf)
        template += " may be missing within {window:frequency}, where the fit could not tell them apart"
        self.warnings.append(Diagnostic("resonances_missing", template, quality=quality, window=(low, high)))

    def _sample(self, omega: float) -> Complexes:
        if omega not in self._samples:
            forced = self._forced.solve(omega, self._forced.random_drives)
            self._samples[omega], self._noise = forced.strengths, max(self._noise, forced.solution.residual.max())
        return sketch(self._samples[omega], MOST_SAMPLES).ravel()

    def _fitted(self, low: float, high: float, ends: tuple[float, float]) -> list[Pole] | None:
        """None if the window holds too many poles for one fit."""
        growing, candidates = GrowingFit(_PREDICTION), np.linspace(*ends, _CANDIDATES)[1:-1]
        known = [omega for omega in self._samples if ends[0] <= omega <= ends[1]]
        first = first_samples(*ends).tolist()
        for omega in dict.fromkeys([*known, *(first[::4] if len(known) > len(first) else first)]):
            growing.add(omega, [self._sample(omega)])
        predicted = tightenings = visits = 0
        while len(growing) < MOST_SAMPLES + visits:
            if predicted >= PREDICTIONS_NEEDED:
                poles, errors = self._candidates(growing, low, high)
                # A sample on a narrow peak fixes its width.
                offsets = np.maximum(np.abs(poles.imag), CLOSEST * high)
                distant = np.abs(growing.fit.omega[:, None] - poles).min(axis=0) > 3 * offsets
                if distant.any() and visits < MOST_SAMPLES:
                    omega, visits = beside(complex(poles[distant][0])), visits + 1
                    growing.add(omega, [self._sample(omega)])
                    continue
                if (errors <= self._tolerance * high).all() or tightenings == _MOST_TIGHTENINGS:
                    return self._with_modes(growing, poles, errors)
                growing.tighten()
                tightenings += 1
            omega = float(candidates[growing.fit.least_certain(candidates)])
            error = growing.add(omega, [self._sample(omega)])
            predicted = predicted + 1 if error <= _PREDICTION or predicted >= PREDICTIONS_NEEDED else 0
        return None

    def _candidates(self, growing: GrowingFit, low: float, high: float) -> tuple[Complexes, Floats]:
        """The poles that are sought, and how far each moves in a fit of one degree less."""
        fit = growing.fit
        poles = fit.poles[(low <= fit.poles.real) & (fit.poles.real < high)]
        poles = poles[2 * self._min_quality * np.abs(poles.imag) <= poles.real]
        poles = np.sort(poles[fit.strengths(poles) > _WEAKEST * np.ptp(fit.omega) / 2])
        moves = np.abs(poles[:, None] - fit.simpler.poles).min(axis=1, initial=math.inf)
        nearest = np.abs(poles[:, None] - fit.omega).min(axis=1)
        return poles, np.maximum(moves + 10 * self._noise * nearest + _ROUNDING * high, poles.imag)

    def _with_modes(self, growing: GrowingFit, poles: Complexes, errors: Floats) -> list[Pole]:
        """Join the poles that cannot be told apart, and count the modes of each by the rank of its residue."""
        doubtful = errors > np.maximum(0.1 * np.abs(poles.imag), 10 * CLOSEST * poles.real)
        for pole, error in zip(poles[doubtful], errors[doubtful], strict=True):
            self._warn_of_missing(
                pole.real - min(error, abs(pole.imag)), pole.real + min(error, abs(pole.imag)), math.inf
            )
        poles, errors, found = poles[~doubtful], errors[~doubtful], []
        close = np.abs(poles[:, None] - poles) <= 10 * np.maximum(errors[:, None], errors)
        count, cluster = connected_components(close)
        weights, strengths = growing.fit.residues(poles), growing.fit.strengths(poles)
        for own in (cluster == number for number in range(count)):
            omega = complex(np.average(poles[own], weights=strengths[own]))
            error = float(np.average(errors[own] + np.abs(poles[own] - omega), weights=strengths[own]))
            residue = sum(
                weight * self._samples[at] for weight, at in zip(weights[own].sum(axis=0), growing.omega, strict=True)
            )
            _, sizes, modes = np.linalg.svd(residue, full_matrices=False)
            spacing = np.abs(poles[~own] - omega).min(initial=max(abs(omega.imag), 1e-3 * omega.real))
            found.append(
                Pole(omega, error, modes[sizes > min(max(_RANK, 5 * error / spacing), _LOOSEST_RANK) * sizes[0]])
            )
        return found


def beside(pole: complex) -> float:
    """A real frequency on the pole's peak, or as near to it as is safe."""
    return pole.real * (1 + CLOSEST * (abs(pole.imag) < CLOSEST * pole.real))
