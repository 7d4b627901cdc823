"""A Bloch mode's field by Ewald's split: smooth plane waves, and a short-ranged part round each inclusion."""

import math
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from .._bloch.frame import Frame
from .._bloch.lattice_sums import SERIES_TERMS, image_integrals, solid_harmonics
from .._geometry.lattice import Lattice
from .._interrupt import checkpoint
from .._types import Complexes, Floats

_NEGLIGIBLE = 1e-11

# The radial functions are splined in log s with this step, and then err by 1e-9.
_SPLINE_STEP = 0.02

_POINTS_AT_ONCE = 4096

Border = list[tuple[int, Floats, complex]]


def source_strengths(frame: Frame, waves: Floats, order: int) -> Complexes:
    """p_n(Kℓ/2) e^{−iK·X_j}, with new last axes j and n."""
    harmonics = solid_harmonics(waves * frame.spacing / 2, order)
    return np.asarray(np.exp(-1j * waves @ frame.positions.T)[..., None] * harmonics[..., None, :])


def bloch_field(
    frame: Frame,
    radii: Floats,
    wavevector: Floats,
    lam: Floats,
    coefficients: Complexes,
    border: Border,
    points: Floats,
) -> Complexes:
    """The field, with the shape (mode, point). The arguments are those of `MultipoleStates`. A site of radius 0
    radiates nothing."""
    # See methods.md (6.1).
    order = coefficients.shape[2] // 2
    # E balances the two sums. A large Eη would make them cancel at high orders, and so would a large Ω/E.
    ewald = max(min(3 * math.sqrt(len(radii)) + 1, 2.5 / (radii.max() or 1.0)), math.sqrt(lam.max()) / 2)
    cut = special.gammainccinv(order / 2 + 1, _NEGLIGIBLE) + 1
    shifts = frame.lattice.reciprocal.points_within(2 * ewald * math.sqrt(cut) + math.hypot(*wavevector))
    waves = wavevector + shifts
    distance = (waves**2).sum(axis=1) - lam[:, None]
    with np.errstate(all="ignore"):
        amplitudes = np.tensordot(coefficients, source_strengths(frame, waves, order), ((1, 2), (1, 2))) / distance
    for mode, wave, amplitude in border:
        amplitudes[mode, np.hypot(*(waves - wave).T).argmin()] = amplitude
    amplitudes *= np.exp(-distance / (4 * ewald**2))

    reach = math.sqrt(cut) / ewald
    solid = np.flatnonzero(radii)
    home = frame.lattice.fold(frame.positions)[solid]
    cells = frame.lattice.points_within(reach + 2 * np.hypot(*frame.lattice.outline().T).max())
    copies = (home + cells[:, None]).reshape(-1, 2)
    inclusion = np.tile(solid, len(cells))
    phases = np.exp(1j * (copies - frame.positions[inclusion]) @ wavevector)
    tree = KDTree(copies)
    nearest = ewald * radii[solid].min(initial=1 / ewald)
    logs, integrals = _radial_table(math.floor(2 * math.log(nearest)) - 1, math.ceil(math.log(cut)), order)
    q = np.arange(SERIES_TERMS)
    radial = CubicSpline(logs, integrals @ ((lam / (4 * ewald**2)) ** q[:, None] / special.factorial(q)[:, None]))
    m = np.abs(np.arange(-order, order + 1))
    by_inclusion = coefficients.transpose(1, 2, 0) * (1j**m / (4 * np.pi))[:, None]

    field = np.empty((len(lam), len(points)), dtype=complex)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        checkpoint()
        given = points[start : start + _POINTS_AT_ONCE]
        folded = frame.lattice.fold(given)
        pairs = KDTree(folded).sparse_distance_matrix(tree, reach, output_type="ndarray")
        point, copy, s = pairs["i"], pairs["j"], (ewald * pairs["v"]) ** 2
        angular = solid_harmonics((folded[point] - copies[copy]) * (ewald**2 * frame.spacing / s[:, None]), order)
        terms = np.einsum(
            "pn,pnb,pnb->bp", angular * phases[copy, None], radial(np.log(s))[:, m], by_inclusion[inclusion[copy]]
        )
        near = [
            np.bincount(point, row.real, len(given)) + 1j * np.bincount(point, row.imag, len(given)) for row in terms
        ]
        smooth = plane_wave_sum(frame.lattice, wavevector, shifts, amplitudes, given)
        field[:, start : start + len(given)] = smooth + near * np.exp(1j * (given - folded) @ wavevector)
    return field


def plane_wave_sum(
    lattice: Lattice, wavevector: Floats, shifts: Floats, amplitudes: Complexes, points: Floats
) -> Complexes:
    """Σ_G amplitudes[mode, G] e^{i(κ + G)·r}. Each wave is a product of two, one along each reciprocal vector."""
    steps = np.round(shifts @ lattice.vectors.T / (2 * np.pi)).astype(int)
    reach, angles = np.abs(steps).max(axis=0), points @ lattice.reciprocal.vectors.T
    table = np.zeros((len(amplitudes), *(2 * reach + 1)), dtype=complex)
    table[:, *(steps + reach).T] = amplitudes
    first, second = (
        np.exp(1j * np.arange(-n, n + 1)[:, None] * angle) for n, angle in zip(reach, angles.T, strict=True)
    )
    return np.asarray(np.einsum("bip,ip->bp", table @ second, first) * np.exp(1j * points @ wavevector))


@lru_cache(maxsize=8)
def _radial_table(first: int, last: int, order: int) -> tuple[Floats, Floats]:
    logs = np.arange(first, last + _SPLINE_STEP, _SPLINE_STEP, dtype=float)
    return logs, image_integrals(np.exp(logs), order)
