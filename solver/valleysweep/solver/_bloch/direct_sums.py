"""Ewald's lattice sums at one λ and one wavevector in each lane, with no table: methods.md (2.2) and (2.6).

A table is worth making only if a wavevector has many trials. The search for gaps makes a few at each, so it sums
afresh, and drops every term that is negligible in the scaled matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._compiled import inlined, kernel
from .._types import Complexes, Floats, Integers
from .frame import Frame
from .vectors import LANES, load, load_four, splat, store, vectors
from .window import ChebyshevWindow

# A term that is dropped moves a root's λ, relatively, by about its own size in the scaled matrix. So terms are kept
# down to this share of a bracket's width, but not below the rounding of those that stay.
_SHARE_OF_PRECISION, _ROUNDING = 1e-3, 1e-15
# Ewald's E², on a cell of unit area. Here the sums over waves and over images cost about the same.
_EWALD_SQUARED = 7.0
# E is raised to keep z = λ/4E² below this, where 4^q/q! falls to rounding within this many terms.
_LARGEST_Z, _TERMS = 4.0, 31
_FACTORIALS = special.gamma(np.arange(_TERMS) + 1.0)
# Exponentials are Taylor's series of this degree, on an argument that is halved until it is below ½ and then squared.
_DEGREE = 15


class Series(NamedTuple):
    """The parts of both sums that depend on neither κ nor λ. An *image* is one term R of one offset's sum."""

    reach: int
    """The highest order l."""
    poles: int
    """How many plane waves can lie within a window's width of its top. They come first."""
    halvings: int
    """The number of halvings that brings the argument of every exponential below ½."""
    inverse_spread: float
    """1/4E²."""
    half_spacing: float
    shifts: Floats
    """One of each pair ±G, from 0 outwards. Shape (wave, 2)."""
    waves_by_order: Integers
    """How many of them each order needs."""
    offsets: Floats
    shift_phases: Floats
    """cos and sin of G·d. Shape (offset, wave, 2)."""
    cells: Floats
    """The distinct R. Shape (cell, 2)."""
    cell_of: Integers
    """Shape (offset, image), with the nearest image first."""
    images_by_order: Integers
    """How many of them each order needs. It never rises with the order. Shape (offset, l)."""
    terms: Integers
    """How many powers of z each needs. Shape (offset, image)."""
    radial: Floats
    """The coefficients of z^q in the integrals of orders 0 and 1. Shape (offset, image, q, 2)."""
    by_order: Floats
    """The real and imaginary parts of the angular factor, s, and s^{l−1}e^{−s}. Shape (offset, l, image, 4)."""
    own_offset: int
    own_term: Floats
    """The coefficients of z^q in (Ei z − log λ)/4π."""


def _blank(axes: int, kind: type = float) -> Any:
    return np.zeros((0,) * axes, kind)


NO_SERIES = Series(
    *(0, 0, 0, 0.0, 0.0, _blank(2), _blank(1, np.int64), _blank(2), _blank(3), _blank(2)),
    *(_blank(2, np.int64), _blank(2, np.int64), _blank(2, np.int64), _blank(4), _blank(4), 0, _blank(1)),
)
"""A placeholder for the kernel's argument where tables are used."""


def series_for(frame: Frame, window: ChebyshevWindow, weights: Floats, precision: float) -> Series:
    """For roots that are bracketed to `precision`. The sum of order ±l counts `weights[l]` times in the matrix."""
    ewald_squared = max(_EWALD_SQUARED, window.high / (4 * _LARGEST_Z))
    z = window.high / (4 * ewald_squared)
    # Sizes are compared by their logarithms. A term of order l is kept if it exceeds floor[l], before its factor e^z.
    floor = math.log(max(_SHARE_OF_PRECISION * precision, _ROUNDING)) - np.log(np.maximum(weights, 1e-300)) - z

    zone_radius = frame.lattice.reciprocal._radius
    longest_pole = math.sqrt(window.high + window.width)
    longest = np.maximum(_longest_waves(floor, ewald_squared, frame.spacing), longest_pole) + zone_radius
    shifts = _half_of(frame.lattice.reciprocal.points_within(longest.max()))
    sizes, angles = np.hypot(*shifts.T), frame.offsets @ shifts.T

    images = _Images(frame, ewald_squared, floor, z)
    furthest = np.hypot(*np.concatenate([frame.offsets, images.cells]).T).max()
    largest_argument = max((longest.max() + zone_radius) ** 2 / (4 * ewald_squared), zone_radius * furthest)
    q = np.arange(1, _TERMS)
    own_term = np.append(np.euler_gamma - math.log(4 * ewald_squared), 1 / (q * _FACTORIALS[1:])) / (4 * np.pi)
    return Series(
        reach=len(weights) - 1,
        poles=2 * int((sizes <= longest_pole + zone_radius).sum()) - 1,
        halvings=math.ceil(math.log2(2 * largest_argument)),
        inverse_spread=1 / (4 * ewald_squared),
        half_spacing=frame.spacing / 2,
        shifts=shifts,
        waves_by_order=(sizes <= longest[:, None]).sum(axis=1),
        offsets=np.ascontiguousarray(frame.offsets),
        shift_phases=np.stack([np.cos(angles), np.sin(angles)], axis=-1),
        cells=images.cells,
        cell_of=images.cell_of,
        images_by_order=images.needed,
        terms=images.terms,
        radial=images.radial,
        by_order=images.by_order,
        own_offset=int(frame.offset_of[0, 0]),
        own_term=own_term,
    )


def _longest_waves(floor: Floats, ewald_squared: float, spacing: float) -> Floats:
    """For each order, the |K| beyond which its terms (Kℓ/2)^l e^{−K²/4E²}/K² are below the floor."""
    orders = np.arange(len(floor))[:, None]
    sizes = 2 * np.sqrt(ewald_squared * np.arange(1.0, 60 + 2 * len(floor)))
    terms = orders * np.log(sizes * spacing / 2) - sizes**2 / (4 * ewald_squared) - 2 * np.log(sizes)
    return np.asarray(np.where(terms > floor[:, None], sizes + 2 * ewald_squared / sizes, 0.0).max(axis=1))


def _half_of(points: Floats) -> Floats:
    """The origin and one of each pair ±G, from the shortest to the longest."""
    half = points[points @ [1.0, math.e] > -1e-9]  # No short lattice vector is at right angles to this direction.
    return np.ascontiguousarray(half[np.argsort(np.hypot(*half.T), kind="stable")])


class _Images:
    """The terms R of the sums in real space, for each offset d. In them s = E²|d − R|²."""

    def __init__(self, frame: Frame, ewald_squared: float, floor: Floats, z: float) -> None:
        # The term of order l has the size Γ(l, s)(ℓ/|d − R|)^l/4π. Find the greatest s at which each order counts.
        orders, trial = np.arange(len(floor))[:, None], np.arange(1.0, 60 + 2 * len(floor))
        integrals = special.gammaincc(np.maximum(orders, 1), trial) * special.gamma(np.maximum(orders, 1))
        sizes = np.log(integrals / (4 * np.pi)) + orders * np.log(frame.spacing * np.sqrt(ewald_squared / trial))
        greatest = np.where(sizes > floor[:, None], trial + 1, 1.0).max(axis=1)
        greatest = np.maximum.accumulate(greatest[::-1])[::-1]  # Each order is found from those below it.

        lattice, radius = frame.lattice, math.sqrt(greatest[0] / ewald_squared)
        apart = lattice.fold(frame.offsets)[:, None] - lattice.points_within(radius + lattice._radius)
        s = ewald_squared * (apart**2).sum(axis=-1)
        s[s == 0] = 2 * greatest[0]  # An inclusion is no image of itself.
        self.needed: Integers = np.ascontiguousarray((s[..., None] < greatest).sum(axis=1))
        nearest = np.argsort(s, axis=1)[:, : max(1, self.needed.max())]
        apart, s = np.take_along_axis(apart, nearest[..., None], axis=1), np.take_along_axis(s, nearest, axis=1)

        steps = np.round((frame.offsets[:, None] - apart) @ np.linalg.inv(lattice.vectors))
        distinct, cell_of = np.unique(steps[..., 0] + 1j * steps[..., 1], return_inverse=True)
        self.cells: Floats = np.column_stack([distinct.real, distinct.imag]) @ lattice.vectors
        self.cell_of: Integers = cell_of.reshape(s.shape)

        # Of order 0 the integral is Σ E_{q+1}(s) z^q/q!, and of order 1 it is s Σ E_q(s) z^q/q!.
        q = np.arange(_TERMS)
        exponential_integrals = _exponential_integrals(s)
        both = [exponential_integrals[..., 1:], s[..., None] * exponential_integrals[..., :-1]]
        self.radial: Floats = np.stack(both, axis=-1) / _FACTORIALS[:, None]
        # Every order inherits their error, which is weighed as its own leading term would be.
        growth = special.gammaln(np.maximum(orders, 1))[..., None] + orders[..., None] * np.log(
            frame.spacing * np.sqrt(ewald_squared / s)
        )
        least = np.exp((floor[:, None, None] + z - growth).min(axis=0).clip(-40, 0))
        self.terms: Integers = 1 + (np.maximum(*both)[..., 1:] * (z**q / _FACTORIALS)[1:] > least[..., None]).sum(
            axis=-1
        )

        # (2E²)^l p_l(d − R) (ℓ/2)^l/4π, over the s^l that the integrals carry.
        step = (apart[..., 0] + 1j * apart[..., 1]) * ewald_squared * frame.spacing / s
        angular, s = step[:, None] ** orders / (4 * np.pi), s[:, None]
        parts = np.broadcast_arrays(angular.real, angular.imag, s, np.exp((orders - 1) * np.log(s) - s))
        self.by_order: Floats = np.stack(parts, axis=-1)


def _exponential_integrals(s: Floats) -> Floats:
    """E_q(s) along a new last axis. Rising in q loses digits where s > q, but z^q/q! more than makes up for that."""
    falling = np.exp(-s)
    integrals = [falling / s, special.exp1(s)]
    for q in range(1, _TERMS):
        integrals.append((falling - s * integrals[-1]) / q)
    return np.stack(integrals, axis=-1)


@kernel
def room_for(series: Series) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Allocate the working arrays of `fill_sums_directly`, for methods.md (2.2)."""
    waves = vectors(4 * len(series.shifts) * (series.reach + 1))
    phases = vectors(2 * len(series.offsets)), vectors(2 * len(series.cells))
    return waves, *phases, vectors(_TERMS), vectors(4 * series.cell_of.shape[1])


@kernel
def fill_sums_directly(series: Series, wavevector: Floats, lam: Floats, room: Any, poles: Floats, sums: Floats) -> None:
    """The sums in the order of a table's, real then imaginary; and the K² of the plane waves that may be poles."""
    # See methods.md (2.2).
    waves, offset_phases, cell_phases, powers, images = room
    _fill_phases(series.offsets, wavevector, series.halvings, offset_phases)
    _fill_phases(series.cells, wavevector, series.halvings, cell_phases)
    _fill_waves(series, wavevector, lam, waves, poles)
    _sum_waves(series.shift_phases, series.waves_by_order, waves, offset_phases, sums)
    _add_images(series, lam, cell_phases, powers, images, sums)


@kernel
def direct_matrices(
    series: Series, wavevectors: Floats, lam: Floats, powers: Floats, scale: Floats, layout: Any
) -> tuple[Complexes, Floats]:
    """The scaled F of methods.md (2.3) without its responses, and the least |K² − λ|, for each κ and λ.

    `powers` are those of u, and `layout` is the `row`, `sign` and `power` of `SecularChannels`.
    """
    (row, sign, power), size, room = layout, scale.shape[1], room_for(series)
    matrices, to_pole = np.empty((len(lam), size, size), np.complex128), np.full(len(lam), np.inf)
    wavevector, here, poles = vectors(2), vectors(1), vectors(series.poles)
    sums = vectors(2 * len(series.offsets) * (2 * series.reach + 1))
    for start in range(0, len(lam), LANES):
        for lane in range(LANES):
            at = min(start + lane, len(lam) - 1)
            wavevector[0, lane], wavevector[1, lane], here[0, lane] = wavevectors[at, 0], wavevectors[at, 1], lam[at]
        fill_sums_directly(series, wavevector, here, room, poles, sums)
        for at in range(start, min(start + LANES, len(lam))):
            for pole in range(series.poles):
                to_pole[at] = min(to_pole[at], abs(poles[pole, at - start] - lam[at]))
            for a in range(size):
                for b in range(size):
                    re, im = sums[2 * row[a, b], at - start], sign[a, b] * sums[2 * row[a, b] + 1, at - start]
                    weight = scale[at, a] * scale[at, b] * powers[at, power[a, b]]
                    matrices[at, a, b] = complex(weight * re, weight * im)
    return matrices, to_pole


@inlined
def _exponential(x: Any, halvings: int) -> Any:
    small, total = x * splat(0.5**halvings), splat(1.0)
    for k in range(_DEGREE, 0, -1):
        total = splat(1.0) + small * splat(1 / k) * total
    for _ in range(halvings):
        total = total * total
    return total


@kernel
def _fill_phases(places: Floats, wavevector: Floats, halvings: int, phases: Floats) -> None:
    # The factors e^{iκ·r} of methods.md (2.2).
    one, scale = splat(1.0), 0.5**halvings
    for place in range(len(places)):
        angle = load(wavevector, 0) * splat(scale * places[place, 0]) + load(wavevector, 1) * splat(
            scale * places[place, 1]
        )
        square, cos, sin = angle * angle, one, one
        for k in range(_DEGREE - 1, 0, -2):
            cos, sin = one - square * splat(1 / (k * (k - 1))) * cos, one - square * splat(1 / (k * (k + 1))) * sin
        store(phases, 2 * place, cos)
        store(phases, 2 * place + 1, sin * angle)
    for _ in range(halvings):
        for place in range(len(places)):
            cos, sin = load(phases, 2 * place), load(phases, 2 * place + 1)
            store(phases, 2 * place, cos * cos - sin * sin)
            store(phases, 2 * place + 1, (cos + cos) * sin)


@kernel
def _fill_waves(series: Series, wavevector: Floats, lam: Floats, waves: Floats, poles: Floats) -> None:
    # For methods.md (2.2): w = p_l(Kℓ/2) e^{−(K² − λ)/4E²}/(K² − λ), at K = κ + G and K′ = κ − G.
    # For each order and G, `waves` holds w + w′ and w − w′, real then imaginary.
    count, half, here = len(series.shifts), splat(series.half_spacing), load(lam, 0)
    for wave in range(count):
        for side in range(2):
            sign = 1.0 - 2.0 * side
            x = load(wavevector, 0) + splat(sign * series.shifts[wave, 0])
            y = load(wavevector, 1) + splat(sign * series.shifts[wave, 1])
            square = x * x + y * y
            if 2 * wave < len(poles):
                store(poles, max(2 * wave - side, 0), square)
            store(waves, 4 * wave + side, square - here)
            store(waves, 4 * wave + 2 + side, (here - square) * splat(series.inverse_spread * 0.5**series.halvings))
    for wave in range(count):
        for at in (4 * wave + 2, 4 * wave + 3):
            store(waves, at, _exponential(load(waves, at), 0))
    for _ in range(series.halvings):
        for wave in range(count):
            for at in (4 * wave + 2, 4 * wave + 3):
                store(waves, at, load(waves, at) * load(waves, at))

    for wave in range(count):
        distance, other_distance, gaussian, other_gaussian = load_four(waves, 4 * wave)
        once = splat(1.0 if wave else 0.5)  # G = 0 is its own opposite.
        re, other_re = once * gaussian / distance, once * other_gaussian / other_distance
        im = other_im = splat(0.0)
        along_x, along_y = splat(series.shifts[wave, 0]), splat(series.shifts[wave, 1])
        x, y = (load(wavevector, 0) + along_x) * half, (load(wavevector, 1) + along_y) * half
        other_x, other_y = (load(wavevector, 0) - along_x) * half, (load(wavevector, 1) - along_y) * half
        for order in range(series.reach + 1):
            at = 4 * (order * count + wave)
            store(waves, at, re + other_re)
            store(waves, at + 1, im + other_im)
            store(waves, at + 2, re - other_re)
            store(waves, at + 3, im - other_im)
            re, im = re * x - im * y, re * y + im * x
            other_re, other_im = other_re * other_x - other_im * other_y, other_re * other_y + other_im * other_x


@kernel
def _sum_waves(shift_phases: Floats, needed: Integers, waves: Floats, phases: Floats, sums: Floats) -> None:
    # The sum over G of methods.md (2.2) is e^{iκ·d} Σ [cos(G·d)(w + w′) + i sin(G·d)(w − w′)]. For −l, w is conjugated,
    # so four real sums give both orders. Two offsets are summed at a time; an odd last one is done twice over.
    offsets, count, _ = shift_phases.shape
    reach = len(needed) - 1
    for order in range(reach + 1):
        for first in range(0, offsets, 2):
            p, q = np.uintp(first), np.uintp(min(first + 1, offsets - 1))
            a = b = c = d = e = f = g = h = splat(0.0)
            for wave in range(needed[order]):
                sum_re, sum_im, difference_re, difference_im = load_four(waves, 4 * (order * count + wave))
                cos, sin = splat(shift_phases[p, wave, 0]), splat(shift_phases[p, wave, 1])
                a, b, c, d = a + cos * sum_re, b + sin * difference_im, c + cos * sum_im, d + sin * difference_re
                cos, sin = splat(shift_phases[q, wave, 0]), splat(shift_phases[q, wave, 1])
                e, f, g, h = e + cos * sum_re, f + sin * difference_im, g + cos * sum_im, h + sin * difference_re
            for offset, rr, ii, ri, ir in ((np.intp(p), a, b, c, d), (np.intp(q), e, f, g, h)):
                cos, sin = load(phases, 2 * offset), load(phases, 2 * offset + 1)
                middle = 2 * (offset * (2 * reach + 1) + reach)
                for at, re, im in ((middle + 2 * order, rr - ii, ir + ri), (middle - 2 * order, rr + ii, ir - ri)):
                    store(sums, at, cos * re - sin * im)
                    store(sums, at + 1, cos * im + sin * re)


@kernel
def _add_images(series: Series, lam: Floats, phases: Floats, powers: Floats, images: Floats, sums: Floats) -> None:
    # The sum over R of methods.md (2.2), with the integrals I_l raised by methods.md (2.6).
    # For each image, `images` holds e^{iκ·R} and the latest even and odd integrals.
    reach, z, zero = series.reach, load(lam, 0) * splat(series.inverse_spread), splat(0.0)
    rising, power, own = _exponential(z, 3), splat(1.0), zero
    for q in range(_TERMS):
        store(powers, q, power)
        own, power = own + splat(series.own_term[q]) * power, power * z
    at = 2 * (series.own_offset * (2 * reach + 1) + reach)
    store(sums, at, load(sums, at) + own)

    for offset in range(len(series.offsets)):
        for image in range(series.images_by_order[offset, 0]):
            even = odd = zero
            for q in range(series.terms[offset, image]):
                even = even + splat(series.radial[offset, image, q, 0]) * load(powers, q)
                odd = odd + splat(series.radial[offset, image, q, 1]) * load(powers, q)
            cell = series.cell_of[offset, image]
            store(images, 4 * image, load(phases, 2 * cell))
            store(images, 4 * image + 1, load(phases, 2 * cell + 1))
            store(images, 4 * image + 2, even)
            store(images, 4 * image + 3, odd)

        middle, given = 2 * (offset * (2 * reach + 1) + reach), series.by_order
        for order in range(reach + 1):
            rr = ii = ri = ir = zero
            own_place, other_place = 2 + order % 2, 3 - order % 2
            for image in range(series.images_by_order[offset, order]):
                integral = load(images, 4 * image + own_place)
                if order > 1:
                    integral = (
                        splat(order - 1.0) * load(images, 4 * image + other_place)
                        - z * splat(given[offset, order, image, 2]) * integral
                        + rising * splat(given[offset, order, image, 3])
                    )
                    store(images, 4 * image + own_place, integral)
                re, im = load(images, 4 * image) * integral, load(images, 4 * image + 1) * integral
                cos, sin = splat(given[offset, order, image, 0]), splat(given[offset, order, image, 1])
                rr, ii, ri, ir = rr + re * cos, ii + im * sin, ri + re * sin, ir + im * cos
            # Each takes a factor i^l.
            cos, sin = splat((1.0, 0.0, -1.0, 0.0)[order % 4]), splat((0.0, 1.0, 0.0, -1.0)[order % 4])
            for at, re, im in ((middle + 2 * order, rr - ii, ir + ri), (middle - 2 * order, rr + ii, ir - ri)):
                store(sums, at, load(sums, at) + cos * re - sin * im)
                store(sums, at + 1, load(sums, at + 1) + cos * im + sin * re)
                if order == 0:
                    break
