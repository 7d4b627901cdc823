"""The compiled parts of the fast multipole method, which work within the smallest boxes. Points are x + iy."""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..._compiled import fused_kernel, kernel
from ..._types import Complexes, Floats, Integers
from ..waves import hankels

# The spline's step in Ωr or in log r, whichever is finer. A cubic errs by its fourth power over 384.
_SPLINE_STEP = 0.015


def hankel_spline(omega: float, nearest: float, furthest: float) -> tuple[Floats, float, float]:
    """Cubics in log r for H₀ and H₁, as (interval, power, real and imaginary parts); their start; and their step."""
    step = _SPLINE_STEP / max(1.0, omega * furthest)
    logs = np.arange(math.log(nearest) - step, math.log(furthest) + 2 * step, step)
    x = omega * np.exp(logs)
    zeroth, first = hankels(x, 1)
    values, slopes = np.column_stack([zeroth, first]), np.column_stack([-x * first, x * zeroth - first])
    cubics = CubicHermiteSpline(np.arange(len(logs)), values, step * slopes).c
    return np.ascontiguousarray(cubics.transpose(1, 0, 2)).view(float), float(logs[0]), step


@kernel
def _regular_waves(z: complex, waves: Complexes) -> None:
    # waves[n] = J_n(|z|) e^{in·arg z} = (z/2)ⁿ j_n/n!, where j_{n−1} = j_n − |z|² j_{n+1}/4n(n + 1) is stable
    # downwards.
    top, quarter = len(waves) - 1, (z.real**2 + z.imag**2) / 4
    here = above = term = next_term = 1.0
    k = 1
    while abs(term) > 1e-17:
        term, next_term = term * (-quarter / (k * (top + k))), next_term * (-quarter / (k * (top + 1 + k)))
        here, above, k = here + term, above + next_term, k + 1
    for n in range(top, 0, -1):
        waves[n] = here
        here, above = here - quarter / (n * (n + 1)) * above, here
    waves[0], power = here, 1.0 + 0.0j
    for n in range(1, top + 1):
        power *= complex(z.real * (0.5 / n), z.imag * (0.5 / n))
        waves[n] = complex(waves[n].real * power.real, waves[n].real * power.imag)


@fused_kernel
def gather_multipoles(offsets: Complexes, box: Integers, coefficients: Complexes, multipoles: Complexes) -> None:
    """Add each inclusion's waves to its box's. `offsets` is Ω times (box centre − inclusion)."""
    # The waves of methods.md (9.1), moved by Graf's theorem.
    own, order = coefficients.shape[2] // 2, multipoles.shape[2] // 2
    reach = own + order
    waves = np.empty(2 * reach + 1, np.complex128)
    for source in range(len(offsets)):
        # They are listed by falling order, so that the innermost loop runs forwards.
        _regular_waves(offsets[source], waves[reach:])
        for n in range(1, reach + 1):
            waves[reach - n] = waves[reach + n]
            waves[reach + n] = (1 - 2 * (n % 2)) * waves[reach + n].conjugate()
        for column in range(coefficients.shape[1]):
            total = multipoles[box[source], column]
            for n in range(2 * own + 1):
                strength, shifted = coefficients[source, column, n], waves[2 * own - n :]
                if strength != 0:
                    for m in range(len(total)):
                        total[m] += shifted[m] * strength


@fused_kernel
def sum_locals(offsets: Complexes, box: Integers, local: Complexes) -> Complexes:
    """Σ_m local[box, column, m] J_m e^{imθ} at each point. `offsets` is Ω times (point − box centre)."""
    # The far inclusions' part of methods.md (9.1).
    order = local.shape[2] // 2
    waves, field = np.empty(order + 1, np.complex128), np.empty((len(offsets), local.shape[1]), np.complex128)
    for point in range(len(offsets)):
        _regular_waves(offsets[point], waves)
        for column in range(local.shape[1]):
            own = local[box[point], column]
            up, down = own[order] * waves[0], 0.0j
            for m in range(order, 0, -1):
                up, down = up + own[order + m] * waves[m], -(down + own[order - m] * waves[m].conjugate())
            field[point, column] = up + down
    return field


@fused_kernel
def add_neighbours(
    omega: float,
    spline: tuple[Floats, float, float],
    points: Complexes,
    runs: Integers,
    centres: Complexes,
    coefficients: Complexes,
    field: Complexes,
) -> None:
    """Add Σ_n a_n H_n e^{inθ} of the inclusions in each point's three `runs` of (first, last)."""
    # The near inclusions' part of methods.md (9.1).
    c, start, step = spline
    order, most = coefficients.shape[2] // 2, (runs[:, :, 1] - runs[:, :, 0]).sum(axis=1).max()
    # Each loop over the neighbours is short and free of long chains, so that the processor overlaps them.
    near, places, rates = np.empty(most, np.uintp), np.empty(most), np.empty(most)
    turns, waves = np.empty(most, np.complex128), np.empty((most, 2 * order + 1), np.complex128)
    for point in range(len(points)):
        count = 0
        for run in range(3):
            for source in range(runs[point, run, 0], runs[point, run, 1]):
                apart = points[point] - centres[source]
                square = apart.real**2 + apart.imag**2
                inverse = 1 / math.sqrt(square)
                near[count], places[count], rates[count] = source, math.log(square), inverse * (2 / omega)
                turns[count] = _times(inverse, apart)
                count += 1
        for k in range(count):
            place = max((0.5 * places[k] - start) * (1 / step), 0.0)
            i, t = np.uintp(place), place - np.uintp(place)
            radial = complex(
                ((c[i, 0, 0] * t + c[i, 1, 0]) * t + c[i, 2, 0]) * t + c[i, 3, 0],
                ((c[i, 0, 1] * t + c[i, 1, 1]) * t + c[i, 2, 1]) * t + c[i, 3, 1],
            )
            ahead = complex(
                ((c[i, 0, 2] * t + c[i, 1, 2]) * t + c[i, 2, 2]) * t + c[i, 3, 2],
                ((c[i, 0, 3] * t + c[i, 1, 3]) * t + c[i, 2, 3]) * t + c[i, 3, 3],
            )
            waves[k, order], power, mirrored = radial, turns[k], -turns[k].conjugate()
            for n in range(1, order + 1):
                waves[k, order + n], waves[k, order - n] = ahead * power, ahead * mirrored
                radial, ahead = ahead, _times(n * rates[k], ahead) - radial
                power, mirrored = power * turns[k], -mirrored * turns[k].conjugate()
        for column in range(coefficients.shape[1]):
            total = 0.0j
            for k in range(count):
                for n in range(np.uintp(2 * order + 1)):
                    total += coefficients[near[k], column, n] * waves[k, n]
            field[point, column] += total


@kernel
def _times(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)
