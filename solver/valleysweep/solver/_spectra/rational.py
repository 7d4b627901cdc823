"""One rational function of Ω for many outputs, by the AAA algorithm with shared weights: methods.md (9.15)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from .._types import Complexes, Floats

# A window that needs more samples than this is split, since a fit costs the cube of their number or more.
MOST_SAMPLES = 48

# The greatest ratio of a window's two ends. A response has a branch point at Ω = 0, which must stay well outside.
WIDEST_RATIO = 3.0

# A fit has converged when it has predicted this many new samples in a row.
PREDICTIONS_NEEDED = 3

# The samples are fitted this much more closely than new ones must be predicted, but never below their rounding.
_MARGIN, _ROUNDING = 30.0, 1e-14


def first_samples(low: float, high: float) -> Floats:
    """Five Chebyshev points, from the top of the window downwards."""
    return np.asarray((high + low) / 2 + (high - low) / 2 * np.cos(np.linspace(0, np.pi, 5)))


@lru_cache(maxsize=8)
def _hashes(size: int, count: int) -> tuple[np.ndarray, Complexes]:
    generator = np.random.default_rng(size)
    return generator.permutation(size + -size % count), np.exp(2j * np.pi * generator.random(size + -size % count))


def sketch(values: Complexes, count: int) -> Complexes:
    """Reduce each row to `count` sums with fixed random phases, which keep its poles and about its norm."""
    rows = np.nan_to_num(values.reshape(len(values), -1))
    if rows.shape[1] <= count:
        return np.asarray(rows)
    order, phases = _hashes(rows.shape[1], count)
    padded = np.pad(rows, ((0, 0), (0, len(order) - rows.shape[1])))
    return np.asarray((padded[:, order] * phases).reshape(len(rows), count, -1).sum(axis=2))


@dataclass(frozen=True, eq=False)
class RationalFit:
    """The barycentric form Σ w_k y_k/(Ω − Ω_k) over Σ w_k/(Ω − Ω_k), summed over the samples of the `support`.

    Its value is a weighted sum of the samples. So the same weights serve any other quantity that has the same poles.
    """

    omega: Floats
    values: Complexes
    """Shape (sample, output)."""
    support: tuple[int, ...]

    @classmethod
    def of(cls, omega: Floats, values: Complexes, tolerance: float, support: tuple[int, ...]) -> "RationalFit":
        """Add the sample that is fitted worst to the `support`, until all are fitted to a relative `tolerance`."""
        if values.shape[1] > len(values):  # Only the inner products of the samples matter.
            values = np.asarray(np.linalg.qr(values.T, mode="r")).T
        fit = cls(omega, values, support or (0,))
        while len(fit.support) < len(omega) - 1:
            others = fit._others
            errors = (
                np.linalg.norm(fit._barycentric(omega[others]) @ values - values[others], axis=1) / fit._sizes[others]
            )
            if errors.max() <= tolerance:
                break
            fit = cls(omega, values, (*fit.support, int(others[errors.argmax()])))
        return fit

    @property
    def simpler(self) -> "RationalFit":
        """The fit of one degree less. A pole of the response stays where it is, and one of the fit alone does not."""
        return RationalFit(self.omega, self.values, self.support[:-1] or self.support)

    @cached_property
    def _others(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.omega)), self.support)

    @cached_property
    def _sizes(self) -> Floats:
        return np.asarray(np.maximum(np.linalg.norm(self.values, axis=1), np.finfo(float).tiny))

    @cached_property
    def _nodes(self) -> Floats:
        return self.omega[list(self.support)]

    @cached_property
    def _weights(self) -> Complexes:
        """The least singular vector of the Loewner matrix, in which each sample counts relative to its own size."""
        others, own = self._others, self.values[list(self.support)]
        divisors = (self.omega[others, None] - self._nodes) * self._sizes[others, None]
        loewner = ((self.values[others, :, None] - own.T) / divisors[:, None]).reshape(-1, len(own))
        columns = np.linalg.norm(loewner, axis=0)
        columns[columns == 0] = 1
        right = np.linalg.svd(loewner / columns, full_matrices=len(loewner) < len(own))[2]
        return np.asarray(right[-1].conj() / columns)

    def _on_all_samples(self, on_support: Complexes) -> Complexes:
        whole = np.zeros((len(on_support), len(self.omega)), complex)
        whole[:, list(self.support)] = on_support
        return whole

    def _barycentric(self, omega: Floats) -> Complexes:
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = self._weights / (omega[:, None] - self._nodes)
            return self._on_all_samples(terms / terms.sum(axis=1, keepdims=True))

    def mixing(self, omega: Floats) -> Complexes:
        """The weights (Ω, sample) that give the fit's values. Where there is a sample, they pick it."""
        sampled = omega[:, None] == self.omega
        return np.where(sampled.any(axis=1, keepdims=True), sampled, self._barycentric(omega))

    @cached_property
    def poles(self) -> Complexes:
        middle, count = self._nodes.mean(), len(self.support)
        scale, weights = float(np.ptp(self.omega)), self._weights / np.abs(self._weights).max()
        pencil = np.diag(np.append(0j, (self._nodes - middle) / scale))
        pencil[0, 1:], pencil[1:, 0] = weights, 1
        with np.errstate(all="ignore"):
            found = linalg.eigvals(pencil, np.diag(np.arange(count + 1) > 0))
            poles = middle + scale * found[np.abs(found) < 1e6]
            # One step of Newton's method gives a narrow resonance's width its relative precision.
            terms = weights / (apart := poles[:, None] - self._nodes)
            step = terms.sum(axis=1) / (terms / apart).sum(axis=1)
        return np.asarray(poles + np.where(np.abs(step) < 0.1 * np.abs(apart).min(axis=1), step, 0))

    def residues(self, poles: Complexes) -> Complexes:
        """The weights (pole, sample) that give the residues at some of its poles."""
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = self._weights / (apart := poles[:, None] - self._nodes)
            return self._on_all_samples(np.nan_to_num(-terms / (terms / apart).sum(axis=1, keepdims=True)))

    def strengths(self, poles: Complexes) -> Floats:
        """The size of each residue over that of a typical sample. It is a frequency."""
        return np.asarray(np.linalg.norm(self.residues(poles) @ self.values, axis=1) / np.median(self._sizes))

    def least_certain(self, omega: Floats) -> int:
        """The index of the frequency at which Π|Ω − samples| / Π|Ω − poles| is greatest, relative to the fit's size."""
        with np.errstate(divide="ignore", invalid="ignore"):
            numerator = (self._weights / (omega[:, None] - self._nodes)) @ self.values[list(self.support)]
            logarithm = np.log(np.abs(omega[:, None] - self.omega[self._others])).sum(axis=1)
            logarithm -= np.log(np.linalg.norm(numerator, axis=1) + np.finfo(float).tiny)
        return int(np.where(np.isfinite(logarithm), logarithm, -np.inf).argmax())


class GrowingFit:
    """A fit to which samples are added one by one, each of which first tests it."""

    fit: RationalFit

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self._closeness = tolerance, tolerance / _MARGIN
        self.omega: list[float] = []
        self._groups: list[Sequence[Complexes]] = []

    def __len__(self) -> int:
        return len(self.omega)

    def prediction(self, omega: float) -> Complexes | None:
        """The weights on the samples so far, or None if they are too few."""
        return self.fit.mixing(np.array([omega]))[0] if len(self) > 1 else None

    def add(self, omega: float, groups: Sequence[Complexes]) -> float:
        """Add a sample, and return the relative error with which it was predicted.

        Each of `groups` is a vector of outputs, and all count equally, whatever their sizes.
        """
        weights, support = self.prediction(omega), self.fit.support if len(self) > 1 else ()
        self.omega.append(omega)
        self._groups.append(groups)
        stacks = [np.array(each) for each in zip(*self._groups, strict=True)]
        values = np.hstack([each / (np.median(np.linalg.norm(each, axis=1)) or 1.0) for each in stacks])
        if len(self) > 1:
            self.fit = RationalFit.of(np.array(self.omega), values, self._closeness, support)
        if weights is None:
            return math.inf
        return float(np.linalg.norm(weights @ values[:-1] - values[-1]) / (np.linalg.norm(values[-1]) or 1.0))

    def tighten(self) -> None:
        """Fit the samples more closely from the next one on."""
        self._closeness = max(self._closeness / 10, _ROUNDING)
