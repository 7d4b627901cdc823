"""The innermost loop: builds and factorises F for several frequencies or designs at once, one in each SIMD lane.

There is no pivoting, since every lane must take the same steps. Each result therefore comes with the growth of its
factors, and the caller repeats those that grew too much with pivoting.
"""

import math
from typing import Any

import numpy as np

from .._compiled import inlined, kernel
from .._types import Floats, Integers
from .blocks import LaneBlocks, add_blocks, room_for_blocks
from .diagonal import Diagonal
from .direct_sums import Series, fill_sums_directly, room_for
from .vectors import LANES, if_negative, is_negative, load, load_four, size_of, splat, store, vectors

# Factors of the determinant are near 1, and a product of this many cannot leave the range of a double.
_FACTORS_PER_LOGARITHM = 32


@kernel
def _fill_basis(lam: Floats, low: float, high: float, poles: Floats, terms: int, basis: Floats) -> None:
    # The functions of λ in methods.md (2.4).
    # T_k(x) with x = 2(λ − low)/(high − low) − 1, then 1/(K² − λ) for each pole.
    one, here = splat(1.0), load(lam, 0)
    x = (here - splat(low)) * splat(2 / (high - low)) - one
    store(basis, 0, one)
    store(basis, 1, x)
    for k in range(2, terms):
        store(basis, k, (x + x) * load(basis, k - 1) - load(basis, k - 2))
    for p in range(len(poles)):
        store(basis, terms + p, one / (load(poles, p) - here))


@kernel
def _fill_sums(table: Floats, basis: Floats, lanes: Any, sums: Floats) -> None:
    # See methods.md (2.4).
    # sums[r] = Σ_k table[k, r] basis[k], where `lanes` is not negative.
    # Eight at a time hide the latency; the last eight may overlap those before.
    rows = table.shape[1]
    for start in range(0, rows, 8):
        r = np.uintp(max(min(start, rows - 8), 0))
        s, t, u = np.uintp(min(r + 2, rows - 2)), np.uintp(min(r + 4, rows - 2)), np.uintp(min(r + 6, rows - 2))
        a = b = c = d = e = f = g = h = splat(0.0)
        one = np.uintp(1)
        for k in range(len(table)):
            function = load(basis, k)
            a, b = a + splat(table[k, r]) * function, b + splat(table[k, r + one]) * function
            c, d = c + splat(table[k, s]) * function, d + splat(table[k, s + one]) * function
            e, f = e + splat(table[k, t]) * function, f + splat(table[k, t + one]) * function
            g, h = g + splat(table[k, u]) * function, h + splat(table[k, u + one]) * function
        for at, real, imaginary in ((r, a, b), (s, c, d), (t, e, f), (u, g, h)):
            store(sums, at, if_negative(lanes, load(sums, at), real))
            store(sums, at + one, if_negative(lanes, load(sums, at + one), imaginary))


@kernel
def _fill_responses(
    diagonal: Diagonal, scatterers: Floats, lam: Any, root: Any, basis: Floats, responses: Floats, count: Floats
) -> None:
    # The diagonal of methods.md (2.3).
    # For each (inclusion, |m|): the channel's scale, its diagonal term, and that term's denominator. count = Σ ν.
    # Each scatterer among the lanes is worked out in all of them, and kept in its own. `root` is √u.
    _, orders, _, terms = diagonal.series.shape
    total = splat(0.0)
    for inclusion in range(len(scatterers)):
        for lane in range(LANES):
            repeats = 0
            for earlier in range(LANES):
                repeats += (earlier < lane) & (scatterers[inclusion, earlier] == scatterers[inclusion, lane])
            if repeats:
                continue
            scatterer = np.uintp(scatterers[inclusion, lane])
            own = size_of(load(scatterers, inclusion) - splat(scatterers[inclusion, lane])) - splat(0.5)
            for m in range(orders):
                numerator = denominator = splat(0.0)
                for k in range(terms):
                    numerator = numerator + splat(diagonal.series[scatterer, m, 0, k]) * load(basis, k)
                    denominator = denominator + splat(diagonal.series[scatterer, m, 1, k]) * load(basis, k)
                scale = splat(diagonal.scale[scatterer, m]) * (root if diagonal.weak[scatterer, m] else splat(1.0))
                at = 3 * (inclusion * orders + m)
                store(responses, at, if_negative(own, scale, load(responses, at)))
                store(responses, at + 1, if_negative(own, numerator / denominator, load(responses, at + 1)))
                store(responses, at + 2, if_negative(own, denominator, load(responses, at + 2)))
                # `CountTerm.at` in lanes: ν is the floor or one more, whichever gives the denominator its sign.
                floor = splat(float(diagonal.start[scatterer]))
                signed = denominator * splat(1.0 - 2.0 * (diagonal.start[scatterer] & 1))
                for k in range(diagonal.steps.shape[1]):
                    ahead = splat(diagonal.places[scatterer, m, k]) - lam
                    floor = if_negative(ahead, floor + splat(diagonal.steps[scatterer, k]), floor)
                    signed = if_negative(ahead, splat(0.0) - signed, signed)
                both_signs = splat(2.0 if m else 1.0)
                total = if_negative(own, total + both_signs * (floor + is_negative(signed)), total)
    store(count, 0, total)


@kernel
def _fill_matrix(
    slot: Integers, row: Integers, sign: Floats, power: Integers, u: Floats, sums: Floats, responses: Floats, f: Floats
) -> None:
    # See methods.md (2.3).
    # F_ab = scale_a scale_b u^μ s + δ_ab response_a. The lower triangle is packed by rows, real then imaginary.
    for a in range(len(slot)):
        start = a * (a + 1)
        scale = load(responses, 3 * slot[a])
        for b in range(a + 1):
            weight = scale * load(responses, 3 * slot[b]) * load(u, power[a, b])
            store(f, start + 2 * b, weight * load(sums, 2 * row[a, b]))
            store(f, start + 2 * b + 1, weight * splat(sign[a, b]) * load(sums, 2 * row[a, b] + 1))
        store(f, start + 2 * a, load(f, start + 2 * a) + load(responses, 3 * slot[a] + 1))


@kernel
def _factorise(f: Floats, pivots: Floats, work: Floats, growth: Floats) -> None:
    # The pivots' signs give the count of methods.md (3.1).
    # F = L D Lᴴ in place, two columns at a time. growth = trace(|L| |D| |Lᴴ|), which bounds the rounding error.
    size = len(pivots)
    one, total = splat(1.0), splat(0.0)
    for j in range(0, size, 2):
        # An odd last column has no rows below it, and the column paired with it is never stored.
        after = min(j + 1, size - 1)
        own, twin = j * (j + 1), after * (after + 1)
        first, second = load(f, own + 2 * j), load(f, twin + 2 * after)
        link_re, link_im = load(f, twin + 2 * j), load(f, twin + 2 * j + 1)
        for k in range(j):
            d = load(pivots, k)
            a_re, a_im = load(f, own + 2 * k), load(f, own + 2 * k + 1)
            b_re, b_im = load(f, twin + 2 * k), load(f, twin + 2 * k + 1)
            v_re, v_im, w_re, w_im = a_re * d, a_im * d, b_re * d, b_im * d
            store(work, 4 * k, v_re)
            store(work, 4 * k + 1, v_im)
            store(work, 4 * k + 2, w_re)
            store(work, 4 * k + 3, w_im)
            first, second = first - (a_re * v_re + a_im * v_im), second - (b_re * w_re + b_im * w_im)
            link_re, link_im = link_re - (b_re * v_re + b_im * v_im), link_im - (b_im * v_re - b_re * v_im)
        store(pivots, j, first)
        if j == after:
            total = total + size_of(first)
            break
        first_inverse = one / first
        link = (link_re * link_re + link_im * link_im) * first_inverse
        second = second - link
        store(pivots, j + 1, second)
        second_inverse, left, right = one / second, one + link * first_inverse, one
        for i in range(j + 2, size, 2):  # Two rows at a time. An odd last row is done twice over.
            below = min(i + 1, size - 1)
            p, q = i * (i + 1), below * (below + 1)
            p0_re, p0_im, p1_re, p1_im = load_four(f, p + 2 * j)
            q0_re, q0_im, q1_re, q1_im = load_four(f, q + 2 * j)
            for k in range(j):
                v_re, v_im, w_re, w_im = load_four(work, 4 * k)
                re, im = load(f, p + 2 * k), load(f, p + 2 * k + 1)
                p0_re, p0_im = p0_re - re * v_re - im * v_im, p0_im - im * v_re + re * v_im
                p1_re, p1_im = p1_re - re * w_re - im * w_im, p1_im - im * w_re + re * w_im
                re, im = load(f, q + 2 * k), load(f, q + 2 * k + 1)
                q0_re, q0_im = q0_re - re * v_re - im * v_im, q0_im - im * v_re + re * v_im
                q1_re, q1_im = q1_re - re * w_re - im * w_im, q1_im - im * w_re + re * w_im
            for at, re, im, next_re, next_im in ((p, p0_re, p0_im, p1_re, p1_im), (q, q0_re, q0_im, q1_re, q1_im)):
                re, im = re * first_inverse, im * first_inverse
                next_re = (next_re - re * link_re - im * link_im) * second_inverse
                next_im = (next_im - im * link_re + re * link_im) * second_inverse
                store(f, at + 2 * j, re)
                store(f, at + 2 * j + 1, im)
                store(f, at + 2 * j + 2, next_re)
                store(f, at + 2 * j + 3, next_im)
                left, right = left + (re * re + im * im), right + (next_re * next_re + next_im * next_im)
        total = total + left * size_of(first) + right * size_of(second)
    store(growth, 0, total)


@inlined
def _share_of(pole: Any, window: tuple[float, float]) -> Any:
    # The weight in `Tables.shares`: a smooth step down, from the window's top to one width above it.
    one, beyond = splat(1.0), (pole - splat(window[1])) * splat(1 / (window[1] - window[0]))
    x = if_negative(beyond, splat(0.0), if_negative(one - beyond, one, beyond))
    return one - x * x * x * (splat(10.0) + x * (splat(6.0) * x - splat(15.0)))


@kernel
def _add_logarithms(factors: Floats, room: Floats, total: Floats) -> None:
    # total += Σ log|factor|
    for start in range(0, len(factors), _FACTORS_PER_LOGARITHM):
        product = splat(1.0)
        for k in range(start, min(start + _FACTORS_PER_LOGARITHM, len(factors))):
            product = product * load(factors, k)
        store(room, 0, product)
        for lane in range(LANES):
            total[0, lane] += np.log(abs(room[0, lane]))


@kernel
def count_in_lanes(
    tables: Floats,
    poles: Floats,
    series: Series,
    wavevectors: Floats,
    window: tuple[float, float],
    quarter_spacing_squared: float,
    layout: tuple[Integers, Integers, Floats, Integers],
    diagonal: Diagonal,
    blocks: LaneBlocks,
    trials: tuple[Integers, Integers, Floats],
) -> tuple[Integers, Floats, Floats]:
    """For each trial (point, design, λ): the count of bands below λ, the log of the smooth determinant, and the growth.

    A point is an index into `tables` and `poles`; trials on one table cost least if they follow one another. If there
    are no tables, it is an index into `wavevectors`, and `series` is summed for each trial. `layout` is each channel's
    (inclusion, |m|) counted flat, then the `row`, `sign` and `power` of `SecularChannels`.
    """
    # See methods.md (3.1) and (3.2).
    point_of, design_of, lam_of = trials
    slot, row, sign, power = layout
    size, inclusions, tabulated = len(slot) + blocks.unknowns, diagonal.scatterer.shape[1], len(tables) > 0
    pole_count = poles.shape[1] if tabulated else series.poles
    sum_count = tables.shape[2] if tabulated else 2 * len(series.offsets) * (2 * series.reach + 1)
    _, orders, _, terms = diagonal.series.shape
    counts, logarithms, growths = np.empty(len(lam_of), np.int64), np.empty(len(lam_of)), np.empty(len(lam_of))

    lam, growth, logarithm, count, room = vectors(1), vectors(1), vectors(1), vectors(1), vectors(1)
    basis, sums, u = vectors(terms + pole_count), vectors(sum_count), vectors(orders + 1)
    responses, f, work = vectors(3 * inclusions * orders), vectors(size * (size + 1)), vectors(4 * size)
    pivots, factors = vectors(size), vectors(size + pole_count)
    scatterers, root, held = vectors(inclusions), vectors(1), np.full(LANES, -1)
    own_poles, wavevector, lanes = vectors(pole_count), vectors(2), np.arange(float(LANES))
    scratch, block_scratch, designs = room_for(series), room_for_blocks(blocks), np.empty(LANES, np.int64)

    for start in range(0, len(lam_of), LANES):
        used = min(LANES, len(lam_of) - start)
        for lane in range(LANES):
            trial = start + min(lane, used - 1)  # Spare lanes repeat the last trial.
            lam[0, lane], root[0, lane] = lam_of[trial], math.sqrt(lam_of[trial] * quarter_spacing_squared)
            designs[lane] = design_of[trial]
            for inclusion in range(inclusions):
                scatterers[inclusion, lane] = diagonal.scatterer[design_of[trial], inclusion]
            if not tabulated:
                wavevector[0, lane], wavevector[1, lane] = wavevectors[point_of[trial]]
            elif held[lane] != point_of[trial]:
                held[lane] = point_of[trial]
                for p in range(pole_count):
                    own_poles[p, lane] = poles[held[lane], p]
        store(u, 0, splat(1.0))
        for k in range(orders):
            store(u, k + 1, load(u, k) * load(lam, 0) * splat(quarter_spacing_squared))

        _fill_basis(lam, window[0], window[1], own_poles[: pole_count * tabulated], terms, basis)
        if not tabulated:
            fill_sums_directly(series, wavevector, lam, scratch, own_poles, sums)
        for lane in range(used * tabulated):
            if lane == 0 or held[lane] != held[lane - 1]:
                _fill_sums(tables[held[lane]], basis, load(lanes, 0) - splat(float(lane)), sums)
        _fill_responses(diagonal, scatterers, load(lam, 0), load(root, 0), basis, responses, count)
        _fill_matrix(slot, row, sign, power, u, sums, responses, f)
        store(logarithm, 0, splat(0.0))
        if len(blocks.pieces):
            f[len(slot) * (len(slot) + 1) :] = 0.0
            add_blocks(blocks, designs, lam, block_scratch, f, count, logarithm)
        _factorise(f, pivots, work, growth)

        # det F · Π denominators · Π [1 − share + share (K² − λ)/(K² + high)] has no poles in the window, and its
        # zeros are the bands.
        balance = load(count, 0)
        for a in range(size):
            store(factors, a, load(pivots, a) * (load(responses, 3 * slot[a] + 2) if a < len(slot) else splat(1.0)))
            balance = balance - is_negative(load(pivots, a))
        for p in range(pole_count):
            pole = load(own_poles, p)
            distance, share = pole - load(lam, 0), _share_of(pole, window)
            store(factors, size + p, (splat(1.0) - share) + share * distance / (pole + splat(window[1])))
            balance = balance + is_negative(distance)
        store(count, 0, balance)
        _add_logarithms(factors, room, logarithm)

        for lane in range(used):
            counts[start + lane], logarithms[start + lane] = round(count[0, lane]), logarithm[0, lane]
            growths[start + lane] = growth[0, lane]
    return counts, logarithms, growths
