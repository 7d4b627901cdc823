"""Splits the samples of an arm into one wave each way: methods.md (9.11)."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Complexes

# A wave is counted if it is this large beside the largest, and changes in size by less than this in a period.
_FAINTEST, _STEADY = 2e-3, 0.025


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Samples n periods on from the middle of a stretch are Σ_w amplitudes[w] · profiles[w] · factors[w]ⁿ."""

    factors: Complexes
    """z and 1/z."""
    amplitudes: Complexes
    """Shape (wave, source)."""
    profiles: Complexes
    """Shape (wave, sample). Each has the norm 1."""
    misfit: float
    """The residual of the fit, relative to the samples."""
    uncertainty: float
    """The misfit, made larger where z and 1/z are hard to tell apart."""


def split(samples: Complexes, lossy: bool, like: Decomposition | None = None) -> Decomposition:
    """Fit two waves to `samples` (source, period, sample). If `like` is given, they keep the order of its waves."""
    # φ_{n+1} + φ_{n−1} = (z + 1/z) φ_n
    middle, ends = samples[:, 1:-1].ravel(), (samples[:, 2:] + samples[:, :-2]).ravel()
    cosine = np.vdot(middle, ends) / (2 * np.vdot(middle, middle).real)
    phases = np.arccos(cosine if lossy else complex(cosine.real)) * np.array([1, -1])
    if like is not None and np.abs(np.exp(1j * phases) - like.factors[0]).argmin():
        phases = -phases

    periods = np.arange(samples.shape[1]) - (samples.shape[1] - 1) / 2
    waves = np.exp(1j * periods[:, None] * phases)
    parts = np.einsum("wn,snp->wsp", np.linalg.pinv(waves), samples)

    # Each part is one profile times an amplitude. With no loss, the two profiles are each other's conjugates.
    if lossy or phases.imag.any():
        profiles = np.array([_commonest(part) for part in parts])
    else:
        profile = _commonest(np.vstack([parts[0], parts[1].conj()]))
        profiles = np.array([profile, profile.conj()])
    amplitudes, misfit = fitted_amplitudes(samples, np.exp(1j * phases), profiles)
    largest, least = np.linalg.svd(waves, compute_uv=False)
    return Decomposition(
        np.exp(1j * phases), amplitudes, profiles, misfit, misfit * math.sqrt(largest / max(least, 1e-12))
    )


def fitted_amplitudes(samples: Complexes, factors: Complexes, profiles: Complexes) -> tuple[Complexes, float]:
    """The amplitudes (wave, source) of two known waves, which are linear in the samples; and the relative misfit."""
    periods = np.arange(samples.shape[1]) - (samples.shape[1] - 1) / 2
    shapes = (factors[:, None, None] ** periods[:, None] * profiles[:, None]).reshape(2, -1).T
    amplitudes = np.asarray(np.linalg.lstsq(shapes, samples.reshape(len(samples), -1).T)[0], dtype=complex)
    misfit = np.linalg.norm((shapes @ amplitudes).T.reshape(samples.shape) - samples) / np.linalg.norm(samples)
    return amplitudes, float(misfit)


def count_travelling(samples: Complexes) -> int:
    """How many waves in the samples keep their size along the arm. Each mode gives two.

    A step along the arm is a linear map of the samples, whose eigenvalues are the waves' factors. Periods are taken in
    pairs, since within one period two waves may look alike.
    """
    pairs = np.concatenate([samples[:, :-1], samples[:, 1:]], axis=2)
    before, after = (each.reshape(-1, pairs.shape[2]) for each in (pairs[:, :-1], pairs[:, 1:]))
    left, sizes, right = np.linalg.svd(before, full_matrices=False)
    kept = sizes > _FAINTEST * sizes[0]
    factors = np.linalg.eigvals(left[:, kept].conj().T @ after @ right[kept].conj().T / sizes[kept])
    return int((np.abs(np.abs(factors) - 1) < _STEADY).sum())


def _commonest(rows: Complexes) -> Complexes:
    """The unit vector of which the rows are most nearly multiples."""
    return np.asarray(np.linalg.svd(rows, full_matrices=False)[2][0])
