"""Cylindrical waves Z_l(Ωr) e^{ilθ}, and their real combinations."""

from functools import lru_cache

import numpy as np
from scipy import special

from .._types import Complexes, Floats, Integers


def hankels(x: Floats, reach: int) -> Complexes:
    """H_l⁽¹⁾(x) for l = 0…reach, along a new first axis. The upward recurrence is stable for them."""
    values = np.empty((max(reach, 1) + 1, *x.shape), dtype=complex)
    values.real[0], values.imag[0], values.real[1], values.imag[1] = (
        bessel(x) for bessel in (special.j0, special.y0, special.j1, special.y1)
    )
    twice_inverse = 2 / x
    for order in range(1, reach):
        values[order + 1] = order * twice_inverse * values[order] - values[order - 1]
    return values[: reach + 1]


def outgoing(omega: float, offsets: Complexes, reach: int) -> Complexes:
    """H_l⁽¹⁾(Ω|d|) e^{il·arg d} for l = −reach…reach, along a new first axis. Offsets are x + iy."""
    return _with_angles(hankels(omega * np.abs(offsets), reach), offsets)


def regular(omega: float, offsets: Complexes, reach: int) -> Complexes:
    """The regular waves J_l(Ω|d|) e^{il·arg d}, in the same layout as `outgoing`."""
    orders = np.arange(reach + 1).reshape(-1, *[1] * offsets.ndim)
    return _with_angles(special.jv(orders, omega * np.abs(offsets)), offsets)


def _with_angles(radial: Complexes, offsets: Complexes) -> Complexes:
    reach, distance = len(radial) - 1, np.abs(offsets)
    waves = np.empty((2 * reach + 1, *offsets.shape), dtype=complex)
    waves[reach] = radial[0]
    turn, power = offsets / np.where(distance > 0, distance, 1.0), np.ones_like(offsets)
    for order in range(1, reach + 1):
        power = power * turn
        waves[reach + order], waves[reach - order] = radial[order] * power, (-1) ** order * radial[order] * power.conj()
    return waves


def translation(waves: Complexes, to_order: int, from_order: int) -> Complexes:
    """Graf's theorem: entry (m, n) is the wave of order n − m at the new centre, seen from the old."""
    # See methods.md (9.2).
    reach = len(waves) // 2
    return waves[np.arange(-from_order, from_order + 1) - np.arange(-to_order, to_order + 1)[:, None] + reach]


def to_order(coefficients: Complexes, order: int) -> Complexes:
    """Pad coefficients of shape (source, centre, m) with zeros, up to this order."""
    more = order - coefficients.shape[2] // 2
    return np.pad(coefficients, ((0, 0), (0, 0), (more, more)))


@lru_cache(maxsize=64)
def real_basis(order: int) -> Complexes:
    """The unitary U whose rows give Z₀, √2 Z₁ cos θ, √2 Z₁ sin θ, √2 Z₂ cos 2θ, … from the orders −L…L."""
    basis = np.zeros((2 * order + 1, 2 * order + 1), dtype=complex)
    basis[0, order] = 1
    for m in range(1, order + 1):
        basis[2 * m - 1 : 2 * m + 1, [order + m, order - m]] = (
            np.array([[1, (-1) ** m], [-1j, 1j * (-1) ** m]]) / 2**0.5
        )
    return basis


def real_graf(omega: float, offsets: Complexes, to_order: int, from_order: int) -> Complexes:
    """Graf's matrices between real waves, to centres at these offsets. Shape (offset, regular wave, outgoing wave)."""
    reach = to_order + from_order
    waves = (real_basis(reach) @ outgoing(omega, offsets, reach)).T
    (which, factor), own = real_translation(max(to_order, from_order)), np.s_[: 2 * to_order + 1, : 2 * from_order + 1]
    which, factor = which[own], factor[own]
    return np.asarray(waves[:, which[..., 0]] * factor[..., 0] + waves[:, which[..., 1]] * factor[..., 1])


def real_translation(order: int) -> tuple[Integers, Floats]:
    """Between real channels a and b, Graf's matrix is Σ_k factor[a, b, k] · (real wave which[a, b, k]), k < 2."""
    # A lower order's table is a corner of a higher one's, so a few tables serve every order.
    which, factor = _real_translation(order + -order % 6)
    return which[: 2 * order + 1, : 2 * order + 1], factor[: 2 * order + 1, : 2 * order + 1]


@lru_cache(maxsize=8)
def _real_translation(order: int) -> tuple[Integers, Floats]:
    basis, to_complex = real_basis(order), real_basis(2 * order).conj().T
    terms = np.einsum("am,mnt,bn->abt", basis.conj(), translation(to_complex, order, order), basis, optimize=True).real
    terms = np.pad(terms, ((0, 0), (0, 0), (0, 1)))
    which = np.argsort(-np.abs(terms), axis=-1, kind="stable")[..., :2]
    factor = np.take_along_axis(terms, which, axis=-1)
    present = np.abs(factor) > 1e-9  # Rounding must not bring in a wave of high order, which may be enormous.
    return np.where(present, which, 0), np.where(present, factor, 0.0)
