"""Moves the real waves of shifted rods to their anchors, and back: the R of methods.md (9.8)."""

import numpy as np
from scipy import special

from ..._materials.bessel import damped_regular
from ..._types import Complexes, Floats
from ..waves import real_translation


def bessels(x: Floats, reach: int) -> Floats:
    """J_l(x) for l = 0…reach, along a new last axis."""
    orders = np.arange(reach + 1)
    return np.asarray(damped_regular(x, reach) * (x[..., None] / 2) ** orders / special.factorial(orders))


class Moves:
    """R for each rod, up to `order`. Waves have the shape (source, rod, wave)."""

    def __init__(self, omega: float, shifts: Complexes, order: int) -> None:
        self.shifted = np.flatnonzero(shifts)
        self.matrices: Floats = np.empty((0, 2 * order + 1, 2 * order + 1))
        """Of the `shifted` rods. Shape (rod, wave about the anchor, wave about the centre)."""
        if not len(self.shifted):
            return
        turns = np.exp(1j * np.angle(-shifts[self.shifted])[:, None] * np.arange(1, 2 * order + 1))
        radial = bessels(omega * np.abs(shifts[self.shifted]), 2 * order)
        waves = np.column_stack([radial[:, 0], np.ascontiguousarray(np.sqrt(2) * radial[:, 1:] * turns).view(float)])
        which, factor = real_translation(order)
        self.matrices = waves[:, which[..., 0]] * factor[..., 0] + waves[:, which[..., 1]] * factor[..., 1]

    def to_anchors(self, waves: Complexes, order: int) -> Complexes:
        """R times outgoing waves, up to `order`."""
        return self._times(self.matrices, waves, order)

    def to_centres(self, waves: Complexes, order: int) -> Complexes:
        """Rᵀ times regular waves, up to `order`."""
        return self._times(self.matrices.transpose(0, 2, 1), waves, order)

    def _times(self, matrices: Floats, waves: Complexes, order: int) -> Complexes:
        given, wanted = waves.shape[2], 2 * order + 1
        moved = np.zeros((*waves.shape[:2], wanted), dtype=complex)
        moved[..., :given] = waves[..., :wanted]
        if not len(self.shifted):
            return moved
        # Real and imaginary parts are columns of one real product.
        by_rod = np.ascontiguousarray(waves[:, self.shifted].transpose(1, 2, 0)).view(float)
        moved[:, self.shifted] = (matrices[:, :wanted, :given] @ by_rod).view(complex).transpose(2, 0, 1)
        return moved


def spread_strengths(omega: float, shifts: Complexes, scattering: Complexes, order: int) -> Floats:
    """Σ_m J_{n−m}(Ωs)² |T_m|, which bounds row n of RTRᵀ. Both it and T have the shape (rod, real wave)."""
    own = scattering.shape[1] // 2
    m, n = np.arange(-own, own + 1), np.arange(order + 1)
    squares = bessels(omega * np.abs(shifts), own + order) ** 2
    strengths = np.einsum("rnm,rm->rn", squares[:, np.abs(n[:, None] - m)], np.abs(scattering[:, 2 * np.abs(m)]))
    return np.asarray(strengths[:, (np.arange(2 * order + 1) + 1) // 2])
