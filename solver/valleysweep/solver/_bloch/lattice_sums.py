"""Ewald's lattice sums σ_l(d), tabulated in λ so that one wavevector's table serves every mask and radius.

On a cell of unit area, with K = κ + G, p_l(v) = (v_x + i sgn(l) v_y)^|l| and z = λ/4E²:

    σ_l(d) = Σ_K p_l(K) e^{iK·d} e^{−(K² − λ)/4E²} / (K² − λ)
           + (1/4π) Σ_{R ≠ d} e^{iκ·R} (2iE²)^|l| p_l(d − R) Σ_q (z^q/q!) E_{q+1−|l|}(E²|d − R|²)
           + [d = 0 and l = 0] Ei(z)/4π

The tables leave out the log λ/4π in Ei, which cancels against the same term in each channel's response.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .._compiled import inlined, kernel
from .._types import Complexes, Floats, Integers, as_complex
from .frame import Frame
from .window import FIT, TERMS, ChebyshevWindow

# Both series are cut where their terms fall below this.
NEGLIGIBLE = 1e-14
# E ≥ Ω/4 keeps z ≤ 4, where 4^q/q! is negligible after this many terms.
SERIES_TERMS = 32


@dataclass(frozen=True, eq=False)
class Tables:
    """For each wavevector: (ℓ/2)^|l| σ = Σ_k coefficients[k] T_k(λ) + Σ_p coefficients[TERMS + p] / (poles[p] − λ)."""

    coefficients: Complexes
    """Shape (wavevector, term, offset and l)."""
    poles: Floats
    """K² of the nearest plane waves, rising. Shape (wavevector, pole)."""
    waves: Floats
    """Their wavevectors K. Shape (wavevector, pole, 2)."""
    shares: Floats
    """How much of each pole a determinant divides out: all up to the window's top, fading to none at the furthest.

    The determinant is then smooth in κ, and the same however many poles a table holds.
    """


class LatticeSums:
    """The sums of orders −`reach`…`reach` at `offsets`. What does not depend on κ is prepared once, here."""

    def __init__(self, frame: Frame, offsets: Floats, reach: int, window: ChebyshevWindow) -> None:
        self._frame, self._offsets, self._reach, self._window = frame, offsets, reach, window
        self._ewald = max(math.sqrt(math.pi), math.sqrt(window.high) / 4)
        # Terms of both series fall as s^{l/2} e^{z − s}, where s is K²/4E² or E²|d − R|².
        cut = special.gammainccinv(reach / 2 + 1, NEGLIGIBLE) + window.high / (4 * self._ewald**2)
        self._longest_wave = 2 * self._ewald * math.sqrt(cut)
        reciprocal = frame.lattice.reciprocal
        self._shifts = reciprocal.points_within(self._longest_wave + reciprocal._radius)
        self._shift_phases = np.exp(1j * self._shifts @ offsets.T)
        self._prepare_images(math.sqrt(cut) / self._ewald)

    @property
    def bytes_per_table(self) -> int:
        """About how much memory one wavevector takes while its table is made."""
        return 16 * (2 * self._reach + 1) * (3 * TERMS * len(self._offsets) + len(self._shifts)) + 400 * len(
            self._shifts
        )

    def tables(self, wavevectors: Floats) -> Tables:
        """Make the tables at wavevectors that lie in the first zone."""
        # The sums of methods.md (2.2), in the form of methods.md (2.4).
        shifts = as_complex(self._shifts)
        squares = (wavevectors[:, :1] + shifts.real) ** 2 + (wavevectors[:, 1:] + shifts.imag) ** 2
        kept = int((squares < self._longest_wave**2).sum(axis=1).max())
        nearest = np.argsort(squares, axis=1, kind="stable")[:, :kept]
        squares = np.take_along_axis(squares, nearest, axis=1)
        waves = as_complex(wavevectors)[:, None] + shifts[nearest]
        poles = int((squares < self._window.high + self._window.width).sum(axis=1).max())

        coefficients = np.empty((len(waves), TERMS + poles, len(self._offsets) * (2 * self._reach + 1)), dtype=complex)
        weights = wave_weights(squares, poles, self._window.nodes, 4 * self._ewald**2, FIT)
        phases = self._shift_phases, np.ascontiguousarray(nearest), np.exp(1j * wavevectors @ self._offsets.T)
        image_sums = np.exp(1j * wavevectors @ self._cells.T)[:, self._cell_of].transpose(1, 0, 2) @ self._images
        sum_waves(weights, *phases, waves * (self._frame.spacing / 2), image_sums.view(float), coefficients.view(float))
        beyond = np.clip((squares[:, :poles] - self._window.high) / self._window.width, 0, 1)
        shares = 1 - beyond**3 * (10 - 15 * beyond + 6 * beyond**2)
        pole_waves = wavevectors[:, None] + self._shifts[nearest[:, :poles]]
        return Tables(coefficients, np.ascontiguousarray(squares[:, :poles]), pole_waves, shares)

    def _prepare_images(self, radius: float) -> None:
        """For each offset, the Chebyshev series of each term of the sum over R, without its phase e^{iκ·R}."""
        lattice, ewald, reach = self._frame.lattice, self._ewald, self._reach
        folded = lattice.fold(self._offsets)
        apart = folded[:, None] - lattice.points_within(radius + np.hypot(*folded.T).max())
        squares = (apart**2).sum(axis=-1)
        nearest = np.argsort(squares, axis=1)[:, : max(1, int((squares < radius**2).sum(axis=1).max()))]
        apart = np.take_along_axis(apart, nearest[..., None], axis=1)
        steps = np.round((self._offsets[:, None] - apart) @ np.linalg.inv(lattice.vectors))
        distinct, cell_of = np.unique(steps[..., 0] + 1j * steps[..., 1], return_inverse=True)
        self._cells = np.column_stack([distinct.real, distinct.imag]) @ lattice.vectors
        self._cell_of = cell_of.reshape(nearest.shape)

        itself = ~apart.any(axis=-1)
        apart[itself] = 1.0
        s = ewald**2 * (apart**2).sum(axis=-1)
        z = self._window.nodes / (4 * ewald**2)
        q = np.arange(SERIES_TERMS)
        radial = image_integrals(s, reach) @ (FIT @ (z[:, None] ** q / special.factorial(q))).T
        orders = np.abs(np.arange(-reach, reach + 1))
        # (2iE²)^|l| p_l(d − R) (ℓ/2)^|l|, over the s^|l| that the integrals carry.
        angular = 1j**orders * solid_harmonics(apart * (ewald**2 * self._frame.spacing / s[..., None]), reach)
        images = radial[:, :, orders].transpose(0, 1, 3, 2) * angular[:, :, None] / (4 * np.pi)
        own_term = np.zeros((TERMS, 2 * reach + 1))
        own_term[:, reach] = FIT @ (special.expi(z) - np.log(self._window.nodes)) / (4 * np.pi)
        images[itself] = own_term
        self._images = np.ascontiguousarray(images.reshape(*nearest.shape, -1))


@kernel
def wave_weights(squares: Floats, poles: int, nodes: Floats, spread: float, fit: Floats) -> Floats:
    # For the sum over G in methods.md (2.2).
    # e^{−(K² − λ)/spread}/(K² − λ) as Chebyshev series, minus 1/(K² − λ) for the poles that are kept separately.
    weights, values = np.empty((len(squares), len(nodes), squares.shape[1])), np.empty((len(nodes), squares.shape[1]))
    for table in range(len(squares)):
        own = squares[table]
        falling = np.exp(-own / spread)
        for node in range(len(nodes)):
            lam, rising, row = nodes[node], math.exp(nodes[node] / spread), values[node]
            for wave in range(len(own)):
                row[wave] = (rising * falling[wave] - (wave < poles)) / (own[wave] - lam)
            for wave in range(poles):
                x = (lam - own[wave]) / spread
                if abs(x) < 0.1:  # The difference above has lost digits.
                    row[wave] = -(math.expm1(x) / x if x else 1.0) / spread
        np.dot(fit, values, weights[table])
    return weights


@kernel
def sum_waves(
    weights: Floats,
    shift_phases: Complexes,
    nearest: Integers,
    phases: Complexes,
    waves: Complexes,
    image_sums: Floats,
    out: Floats,
) -> None:
    # The coefficients of methods.md (2.4).
    # residues[(d, l), K] = e^{iG·d} e^{iκ·d} p_l(K). The series are weights @ residuesᵀ + image_sums, and the poles'
    # rows are residues. Real and imaginary parts stand apart, and waves run innermost, so that the loops vectorise.
    _, terms, count = weights.shape
    width = out.shape[2] // phases.shape[1]
    reach = width // 4
    residues, steps = np.empty((out.shape[2], count)), np.empty((2, count))
    for table in range(len(out)):
        steps[0], steps[1] = waves[table].real, waves[table].imag
        for offset in range(phases.shape[1]):
            middle = offset * width + 2 * reach
            for wave in range(count):
                phase = shift_phases[nearest[table, wave], offset] * phases[table, offset]
                residues[middle, wave], residues[middle + 1, wave] = phase.real, phase.imag
            for order in range(reach):
                _multiply(residues, middle + 2 * order, steps, 1)
                _multiply(residues, middle - 2 * order, steps, -1)
        own = out[table]
        np.dot(weights[table], residues.T, own[:terms])
        for offset in range(phases.shape[1]):
            images = image_sums[offset, table]
            for term in range(terms):
                for column in range(width):
                    own[term, np.uintp(offset * width + column)] += images[np.uintp(term * width + column)]
        for pole in range(len(own) - terms):
            row = own[terms + pole]
            for column in range(len(row)):
                row[column] = residues[column, pole]


@inlined
def _multiply(residues: Floats, at: int, steps: Floats, sign: int) -> None:
    # The next order outwards is this one times K_x ± iK_y.
    re, im, next_re, next_im = residues[at], residues[at + 1], residues[at + 2 * sign], residues[at + 2 * sign + 1]
    for wave in range(len(re)):
        x, y = steps[0, wave], sign * steps[1, wave]
        next_re[wave], next_im[wave] = re[wave] * x - im[wave] * y, im[wave] * x + re[wave] * y


@lru_cache(maxsize=6)
def cell_sums(frame: Frame, order: int, window: ChebyshevWindow) -> LatticeSums:
    """The sums that couple the channels of a cell up to `order`."""
    return LatticeSums(frame, frame.offsets, 2 * order, window)


def solid_harmonics(vectors: Floats, reach: int) -> Complexes:
    """p_l(v) for l = −reach…reach, along a new last axis."""
    harmonics = np.ones((*vectors.shape[:-1], 2 * reach + 1), dtype=complex)
    step = vectors[..., 0] + 1j * vectors[..., 1]
    for order in range(1, reach + 1):
        harmonics[..., reach + order] = harmonics[..., reach + order - 1] * step
    harmonics[..., :reach] = harmonics[..., :reach:-1].conj()
    return harmonics


def image_integrals(s: Floats, reach: int) -> Floats:
    """s^l E_{q+1−l}(s), with new last axes l = 0…reach and q. The factor s^l keeps the negative orders in range."""
    positive = special.expn(np.arange(1, SERIES_TERMS + 1), s[..., None])
    integrals = np.empty((*s.shape, reach + 1, SERIES_TERMS))
    integrals[..., 0, :] = positive
    incomplete_gamma = np.exp(-s)  # s^l E_{1−l}(s) = Γ(l, s)
    for order in range(1, reach + 1):
        integrals[..., order, 0] = incomplete_gamma
        integrals[..., order, 1:] = integrals[..., order - 1, :-1] * s[..., None]
        incomplete_gamma = order * incomplete_gamma + np.exp(order * np.log(s) - s)
    return integrals
