"""Root searches that are steered by a determinant and confirmed by counts.

Root b, counted from 0, is where the count of bands passes from at most b to more than b. A search ends only when it
holds a trial on each side of that, close together. All searches advance in rounds: `propose` names the next trials, the
caller counts at them, and `absorb` narrows every bracket that a trial falls in.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compiled import kernel
from .._types import Flags, Floats, Integers

SEARCHING, FOUND, ABOVE, FAILED, UNWANTED = range(5)

# No band but the constant mode lies below this λ, on a cell of unit area. It is the square of a wavevector that is
# zero to rounding.
FLOOR = 1e-30
# Every third step at least halves a bracket, and a double has 53 bits.
_MOST_ROUNDS = 300
# Interpolation cannot tell apart the roots of a cluster, so the bracket round several roots is made this much tighter.
_CLUSTER = 1e-2
# The same for a loose bracket, whose estimate matters less.
_LOOSE_CLUSTER = 0.3
# No bracket is looser than this, relatively.
_LOOSEST = 0.2
# A trial that should close a bracket goes this share of the allowed width from its other end.
_CLOSING = 0.98
# With f at a third trial above this share of the secant's value there, the trial improves on the secant.
_LEAST_OF_SECANT = 0.25

# The trials that a search remembers: the nearest below the root, the nearest above, and the last one displaced.
_LOW, _HIGH, _SPARE = range(3)
_SEARCH = np.dtype(
    [
        ("state", np.int64),
        ("band", np.int64),
        ("known", np.int64, 3),
        ("lam", float, 3),
        ("count", np.int64, 3),
        ("log", float, 3),
        ("root", float),
        ("stride", float),
        ("slope", float),
        ("rounds", np.int64),
        ("moves", float, 2),
        ("mark", float),
        ("share", float),
    ],
    align=True,
)

Counter = Callable[[Integers, Floats], tuple[Integers, Floats]]


class Found(NamedTuple):
    """The result of each search. The numbers are NaN unless it ended as FOUND."""

    lam: Floats
    slope: Floats
    """log|f′| there, if the root is simple."""
    below: Floats
    above: Floats
    """The ends of the bracket."""
    state: Integers


def find_roots(
    counter: Counter,
    bands: Integers,
    wanted: Flags,
    hints: tuple[Floats, Floats, Floats],
    window: tuple[float, float],
    precision: float,
    leeway: tuple[Floats, Floats] | None = None,
) -> Found:
    """The λ of each wanted band.

    The arrays have the shape (group, root). The roots of a group belong to one matrix, and share their trials:
    `counter(group, λ)` gives the count and log|f| there. `hints` are a guess of λ, its likely error, and a guess of
    log|f′| or NaN. They affect speed only.

    `leeway` is a reference value of λ, the *mark*, and a share for each root. Its bracket may then be as wide as
    share·(mark − λ). So a root is found loosely if it lies well below its mark, or with a negative share, well above
    it.
    """
    searches = np.zeros(bands.shape, _SEARCH)
    searches["state"], searches["band"], searches["moves"] = np.where(wanted, SEARCHING, UNWANTED), bands, np.inf
    searches["root"], searches["stride"], searches["slope"] = hints
    if leeway is not None:
        searches["mark"], searches["share"] = leeway
    groups = np.flatnonzero(wanted.any(axis=1))
    for _ in range(_MOST_ROUNDS):
        group, lam = propose(searches, groups, max(window[0], FLOOR), window[1], precision)
        if not len(group):
            break
        groups = absorb(searches, group, lam, *counter(group, lam), precision)
    state = np.where(searches["state"] == SEARCHING, FAILED, searches["state"])
    numbers = searches["root"], searches["slope"], searches["lam"][..., _LOW], searches["lam"][..., _HIGH]
    root, slope, below, above = np.where(state == FOUND, numbers, np.nan)
    return Found(root, slope, below, above, state)


@kernel
def propose(searches: Any, groups: Integers, low: float, high: float, precision: float) -> tuple[Integers, Floats]:
    """The next trial of each open search in `groups`. Searches that are complete are closed instead."""
    # Trials follow the determinant of methods.md (3.2).
    group_of, lam_of = np.empty(len(groups) * searches.shape[1], np.int64), np.empty(len(groups) * searches.shape[1])
    trials = 0
    for group in groups:
        previous = -1.0
        for column in range(searches.shape[1]):
            search = searches[group, column]
            if search.state != SEARCHING:
                continue
            search.rounds += 1
            lam = _from_guess(search, low, high, precision) if search.rounds == 2 else math.nan
            if math.isnan(lam):
                bracketed = search.known[_LOW] and search.known[_HIGH]
                lam = _narrow(search, precision) if bracketed else _explore(search, low, high, precision)
            if search.state == SEARCHING and lam != previous:
                group_of[trials], lam_of[trials], previous = group, lam, lam
                trials += 1
    return group_of[:trials], lam_of[:trials]


@kernel
def absorb(searches: Any, group_of: Integers, lam_of: Floats, counts: Integers, logs: Floats, precision: float) -> Any:
    """Narrow the brackets, and return the groups that had a trial. A count that contradicts a bracket fails it."""
    # Brackets follow the count of methods.md (3.1).
    groups, distinct = np.empty(len(group_of), np.int64), 0
    for trial in range(len(group_of)):
        group, lam = group_of[trial], lam_of[trial]
        if distinct == 0 or groups[distinct - 1] != group:
            groups[distinct] = group
            distinct += 1
        for column in range(searches.shape[1]):
            search = searches[group, column]
            if search.state != SEARCHING:
                continue
            side, outward = (_HIGH, 1.0) if counts[trial] > search.band else (_LOW, -1.0)
            if search.known[1 - side] and outward * (lam - search.lam[1 - side]) <= 0:
                if abs(lam - search.lam[1 - side]) > precision * lam:
                    search.state = FAILED
            elif not search.known[side] or outward * (lam - search.lam[side]) < 0:
                if search.known[side]:
                    _remember(search, _SPARE, search.lam[side], search.count[side], search.log[side])
                _remember(search, side, lam, counts[trial], logs[trial])
    return groups[:distinct]


@kernel
def _remember(search: Any, place: int, lam: float, count: int, log: float) -> None:
    search.known[place], search.lam[place], search.count[place], search.log[place] = True, lam, count, log


@kernel
def _leeway(search: Any, lam: float) -> float:
    """How wide a loose bracket may be, whose end nearer to the mark is λ."""
    return float(min(search.share * (search.mark - lam), _LOOSEST * lam))


@kernel
def _width(search: Any, lam: float, precision: float, direction: float) -> float:
    """How far a bracket may reach from one end at λ, up or down."""
    loose = _leeway(search, lam)
    if direction * search.share > 0:  # The other end will be the nearer to the mark.
        loose /= 1 + abs(search.share)
    return max(precision * lam, loose * (1 - _LOOSEST * (direction < 0 and loose >= _LOOSEST * lam)))


@kernel
def _from_guess(search: Any, low: float, high: float, precision: float) -> float:
    """The second trial: Newton's step from the guess, or one stride if no slope is known. NaN if neither applies.

    The bracket's other end is by now a neighbour's guess. It lies near a zero too, which would mislead interpolation.
    """
    side, inward = (_LOW, 1.0) if search.known[_LOW] and search.lam[_LOW] == search.root else (_HIGH, -1.0)
    if not search.known[side] or search.lam[side] != search.root or search.count[side] != search.band + side:
        return math.nan
    step = search.stride if math.isnan(search.slope) else math.exp(min(search.log[side] - search.slope, 600.0))
    far = search.lam[1 - side] if search.known[1 - side] else (high if side == _LOW else low)
    step = max(step, _CLOSING * _width(search, search.root, precision, inward))
    if step > abs(far - search.root) / 2:
        return math.nan
    search.stride = max(search.stride, step)
    return float(search.root + inward * step)


@kernel
def _explore(search: Any, low: float, high: float, precision: float) -> float:
    """Try the guess, then stride away from the one side that is known."""
    if not (search.known[_LOW] or search.known[_HIGH]):
        return float(min(max(search.root, low), high))
    side, inward = (_LOW, 1.0) if search.known[_LOW] else (_HIGH, -1.0)
    near = search.lam[side]
    if side == _LOW and near >= high:
        search.state = ABOVE
    elif side == _HIGH and near <= low:
        # The window below found this band above their common edge, so it lies on that edge, to rounding.
        search.state, search.root, search.slope = (FOUND if low > FLOOR else FAILED), low, np.nan
        search.lam[_LOW] = low
    step = max(search.stride, _CLOSING * _width(search, near, precision, inward))
    if search.known[_SPARE] and search.count[_SPARE] == search.count[side] and search.log[_SPARE] > search.log[side]:
        secant = abs(near - search.lam[_SPARE]) / math.expm1(search.log[_SPARE] - search.log[side])
        step = min(1.05 * secant + 0.3 * precision * near, 16 * step) if search.moves[0] > 1 else max(secant, step)
        search.moves[0] = 1.0  # A second secant step would converge slowly, so from here on the stride grows.
    search.stride = 3 * step
    return float(min(max(near + inward * step, near * min(near, 0.25), low), high))


@kernel
def _narrow(search: Any, precision: float) -> float:
    """Interpolate within a bracket, and bisect when that makes slow progress."""
    low, high = search.lam[_LOW], search.lam[_HIGH]
    roots = search.count[_HIGH] - search.count[_LOW]
    loose = _leeway(search, high if search.share > 0 else low)
    goal = high * (precision if roots == 1 else max(precision * _CLUSTER, 1e-12))
    goal = max(goal, loose if roots == 1 else loose * _LOOSE_CLUSTER)
    estimate = _interpolate(search, roots)
    if high - low <= goal:
        rise = np.logaddexp(search.log[_LOW], search.log[_HIGH])
        search.state, search.root, search.slope = FOUND, estimate, rise - math.log(high - low) if roots == 1 else np.nan
        return estimate
    near, inward = (low, 1.0) if estimate - low < high - estimate else (high, -1.0)
    move = abs(estimate - near)
    if high > 16 * low:
        lam, move = math.sqrt(low * high), math.inf
    elif move >= search.moves[1] / 2:
        lam, move = (low + high) / 2, math.inf
    elif move < 0.9 * goal * near / high:
        lam, move = near + inward * _CLOSING * goal * near / high, 0.0
    else:
        lam = estimate + inward * 0.3 * goal  # A little beyond, so that the next trial can close the bracket.
    search.moves[0], search.moves[1] = move, (search.moves[0] if move < math.inf else math.inf)
    return float(lam)


@kernel
def _interpolate(search: Any, roots: int) -> float:
    """The zero of ±|f|^{1/roots}: by a ratio of linear functions through three trials, or else by a secant."""
    low, width = search.lam[_LOW], search.lam[_HIGH] - search.lam[_LOW]
    # With x measured from the low end in widths, f(0) = −1 and f(1) = b.
    b = math.exp(min((search.log[_HIGH] - search.log[_LOW]) / roots, 600.0))
    share = 1 / (1 + b)
    if search.known[_SPARE]:
        x = (search.lam[_SPARE] - low) / width
        if search.count[_SPARE] == search.count[_HIGH if x > 0 else _LOW]:
            c = math.copysign(math.exp(min((search.log[_SPARE] - search.log[_LOW]) / roots, 600.0)), x)
            rational = x * (c - b) / (c * x * (1 + b) - b * (1 + c))
            # A spare trial far below the secant lies near another zero, and says nothing of this one.
            if 0 <= rational <= 1 and c / ((1 + b) * x - 1) > _LEAST_OF_SECANT:
                share = rational
    return float(low + share * width)
