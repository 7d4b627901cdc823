"""A mode's field within a penetrable inclusion."""

from collections.abc import Callable

import numpy as np

from .._geometry.inclusion import Scatterer
from .._types import Complexes, Floats

# The field on a surface is sampled at this many angles, beyond four for each order.
_FURTHER_ANGLES = 16


def continued_inside(
    scatterer: Scatterer,
    omega: Floats,
    scaled: Complexes,
    offsets: Complexes,
    on_surface: Callable[[Floats], Complexes],
) -> Complexes:
    """The field at offsets x + iy from the centre. Shape (mode, offset).

    `scaled` (mode, n) is each channel's strength c over the scale of its response. `on_surface` gives the modes' fields
    at offsets (x, y) that lie on the circle.
    """
    material, radius = scatterer.material, scatterer.radius
    order, depths, bearings = scaled.shape[1] // 2, np.abs(offsets) / radius, np.angle(offsets)[:, None]
    # The channels of the solve: −¼ Σ i^|n| c_n (Y + 4tJ) e^{inθ}, continued inwards.
    n = np.arange(-order, order + 1)
    radial = material.inner_field(radius, omega, order, depths)[..., np.abs(n)]
    field = np.einsum("bn,bpn,pn->bp", -(1j ** np.abs(n)) / 4 * scaled, radial, np.exp(1j * bearings * n))
    # Higher orders hardly scatter, but still contribute inside. They follow from the field on the surface.
    count = 4 * order + _FURTHER_ANGLES
    n = np.fft.fftfreq(count, 1 / count).astype(np.int64)
    surface = on_surface((radius * np.exp(2j * np.pi * np.arange(count) / count))[:, None].view(float))
    higher = np.abs(n) > order
    radial = material.inner_field(radius, omega, count // 2, np.append(depths, 1.0))[..., np.abs(n[higher])]
    strengths = np.fft.fft(surface)[:, higher] / count / radial[:, -1]
    return np.asarray(field + np.einsum("bn,bpn,pn->bp", strengths, radial[:, :-1], np.exp(1j * bearings * n[higher])))
