"""The field within an array's penetrable circles, and the power that lossy ones absorb."""

import numpy as np

from ..._types import Complexes, Integers
from ..geometry.inclusions import Rods

# The field in a rod is differenced over this share of its radius, which errs by about 1e-10.
_STEP = 1e-5
# Where the wave inside is very short, as in a metal, the step is this many of its radians, which errs by about 2e-7.
_PHASE_STEP = 1e-3


def inner_field(rods: Rods, omega: float, coefficients: Complexes, rod: Integers, points: Complexes) -> Complexes:
    """The field at points, each inside its `rod`. `coefficients` is (column, rod, m), and the result (column, point).

    Outside a rod, a·H_m + f·J_m = i·a·(Y_m + 4tJ_m), which its material continues into the interior.
    """
    order = coefficients.shape[2] // 2
    m, field = np.arange(-order, order + 1), np.empty((len(coefficients), len(points)), dtype=complex)
    parity = np.where(m < 0, (-1.0) ** m, 1.0)
    for material, radius, own in rods.by_scatterer(rod):
        places = (points[own] - rods.centres[rod[own]]) / radius
        # The interior field depends on size only through Ωη. Points with a radius each have one depth each.
        depths, sizes = np.abs(places)[:, None] if radius.ndim else np.abs(places), omega * radius
        scale = material.response("multipole", radius, np.array(omega), order).scale
        radial = material.inner_field(1.0, sizes, order, depths).reshape(len(own), -1) / np.where(
            scale > 0, scale, np.inf
        )
        waves = 1j * parity * radial[:, np.abs(m)] * np.exp(1j * np.angle(places)[:, None] * m)
        for column, outgoing in enumerate(coefficients):
            field[column, own] = np.einsum("pm,pm->p", outgoing[rod[own]], waves)
    return field


def inner_local(rods: Rods, omega: float, coefficients: Complexes, rod: Integers, points: Complexes) -> Complexes:
    """Return (−a(∂x + i∂y)φ/Ω, φ, a(∂x − i∂y)φ/Ω), which correspond to f₋₁, f₀ and f₁. Shape (3, column, point)."""
    indices = np.array([abs(complex(material.index, material.extinction)) for material, _ in rods.scatterers])
    step = np.minimum(_STEP * rods.radii[rod], _PHASE_STEP / (omega * indices[rods.scatterer[rod]]))
    here, *around = (inner_field(rods, omega, coefficients, rod, points + step * way) for way in (0, 1, -1, 1j, -1j))
    factor = np.array([material.flux_factor for material, _ in rods.scatterers])[rods.scatterer[rod]] / (
        2 * step * omega
    )
    along_x, along_y = factor * (around[0] - around[1]), factor * (around[2] - around[3])
    return np.array([-(along_x + 1j * along_y), here, along_x - 1j * along_y])


def loss_amplitudes(rods: Rods, omega: float, coefficients: Complexes) -> Complexes:
    """For each column, amplitudes u such that the circles absorb (16/Ω) Σ Im t |a|² = (4/Ω) Σ |u|².

    They are analytic in Ω, so that an adaptive spectrum can fit them.
    """
    order, found = coefficients.shape[2] // 2, [np.empty((len(coefficients), 0), complex)]
    m = np.abs(np.arange(-order, order + 1))
    circles = np.flatnonzero(~rods.shaped)
    for material, radius, own in rods.by_scatterer(circles):
        if material.lossy:
            response = material.response("multipole", radius, np.array(omega), order)
            loss = np.sqrt(np.maximum((response.numerator * response.denominator.conj()).imag, 0))
            scaled = coefficients[:, circles[own]] / np.where(response.scale > 0, response.scale, np.inf)[..., m]
            found.append((2 * scaled * (loss / response.denominator)[..., m]).reshape(len(coefficients), -1))
    return np.hstack(found)
