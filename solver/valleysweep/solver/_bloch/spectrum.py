"""The bands of a batch of designs that share a lattice and positions, in the frame's units."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._materials.response import ScattererModel
from .._types import Flags, Floats, Integers
from .batch import Batch
from .brackets import ABOVE, Counter, find_roots
from .secular import Secular
from .window import ChebyshevWindow

# The series lose a factor e^{ΔΩ·η} of accuracy across a window, so no window spans more than this in Ωη,
# outside an inclusion or inside it.
WIDEST_SPAN = 4.0
# A window of circles may be twice as wide, and err by 1e-10, if the brackets are no finer than this.
_COARSE_PRECISION = 1e-7
# Bands beyond this many windows are reported as not found. It is reached only when a model has broken down.
_MOST_WINDOWS = 64
# Tables are made this many bytes at a time, which keeps them in the cache.
_TABLE_BYTES = 12e6
# A table costs about as much as summing afresh for the trials of this many roots.
_ROOTS_PER_TABLE = 12
# With finer brackets many trials must be repeated with pivoting, which needs a table.
_FINEST_WITHOUT_TABLES = 1e-9
# Roots further apart in a row than this seldom come close.
_NEIGHBOURS = 5
# A wavevector this short is Γ to rounding.
AT_GAMMA = 1e-13
# The search for a band that lies below λ = 0 ends below this, where counts are noise.
_NEGATIVE = 1e-9


@dataclass(frozen=True, eq=False)
class Requests:
    """Each row asks for some bands of one design at one wavevector. The 2D arrays are (row, band)."""

    wavevector: Integers
    """An index into the wavevectors. It must not decrease from one row to the next."""
    design: Integers
    bands: Integers
    """Counted from 0, and rising along a row."""
    guess: Floats
    """A guess of Ω. NaN marks a band that is not wanted."""
    spread: Floats
    """The likely error of the guess."""
    steepness: Floats | None = None
    """A guess of `Roots.steepness`, which saves a trial. It may hold NaN."""
    leeway: tuple[Floats, Floats] | None = None
    """A reference frequency and a share. A band's bracket may be as wide as share·(reference − Ω)."""


class Roots(NamedTuple):
    """Each array has the shape of the guesses."""

    omega: Floats
    """It is NaN where the band was not wanted, or the count could not confirm it."""
    steepness: Floats
    """log|f′| of the determinant, with its row's other roots divided out. That is smooth in κ, where it is not NaN."""


class Brackets(NamedTuple):
    """Each band's Ω, and the trials on either side that confirm it. They are NaN where `Roots.omega` is."""

    omega: Floats
    below: Floats
    above: Floats


class Spectrum:
    """Finds bands at one order. `top` is about the highest Ω expected, and `precision` the relative bracket on λ.

    No band below `bottom` may be asked for.
    """

    def __init__(
        self, batch: Batch, model: ScattererModel, order: int, top: float, precision: float, bottom: float = 0.0
    ) -> None:
        self.batch, self.model, self.order, self.top, self.precision = batch, model, order, top, precision
        self._bottom = bottom
        self._levels: list[Secular] = []

    def level(self, index: int) -> Secular:
        """The secular matrix on the index-th window. The windows tile λ > 0, and the first usually holds every band."""
        while len(self._levels) <= index:
            may_be_wide = self.precision >= _COARSE_PRECISION and not self.batch.forms
            span = WIDEST_SPAN * (1 + may_be_wide) / (self.batch.optical_radii.max() or 1e-3)
            low = self._levels[-1].window.high if self._levels else self._bottom**2
            start = math.sqrt(low)
            window = ChebyshevWindow(low, min(max(self.top, 1.4 * start), start + span) ** 2)
            self._levels.append(Secular(self.batch, self.model, self.order, window))
        return self._levels[index]

    def level_at(self, lam: float) -> Secular:
        return next(level for level in map(self.level, itertools.count()) if lam <= level.window.high)

    def solve(self, wavevectors: Floats, requests: Requests) -> Roots:
        lam, slope, _, _ = self._solve(wavevectors, requests)
        return Roots(np.sqrt(lam), slope - _log_distances(lam))

    def bracket(self, wavevectors: Floats, requests: Requests) -> Brackets:
        lam, _, below, above = self._solve(wavevectors, requests)
        return Brackets(np.sqrt(lam), np.sqrt(below), np.sqrt(above))

    def count_below(self, wavevectors: Floats, design: Integers, omega: Floats) -> Integers:
        """How many bands lie below each Ω > 0. The arguments have a row for each trial."""
        folded, lam = self.batch.frame.lattice.reciprocal.fold(wavevectors), omega**2
        counts, pending = np.empty(len(lam), np.int64), np.arange(len(lam))
        for secular in map(self.level, itertools.count()):
            inside = lam[pending] <= secular.window.high
            rows, pending = pending[inside], pending[~inside]
            for part, counter in self._counters(secular, folded, rows, design[rows], len(rows)):
                counts[rows[part]] = counter(np.arange(len(rows[part])), lam[rows[part]])[0]
            if not len(pending):
                break
        return counts

    def _solve(self, wavevectors: Floats, requests: Requests) -> Floats:
        """Return the four arrays of numbers in `Found`, stacked along the first axis."""
        folded = self.batch.frame.lattice.reciprocal.fold(wavevectors)
        at_gamma = np.hypot(*folded.T) < AT_GAMMA
        wanted = ~np.isnan(requests.guess)
        reaches_zero = at_gamma[requests.wavevector] & self.batch.has_constant_mode[requests.design]
        constant = wanted & (requests.bands == 0) & reaches_zero[:, None]
        found = np.where(constant, np.array([0.0, np.nan, 0.0, 0.0])[:, None, None], np.nan)
        pending = wanted & ~constant
        for index in range(_MOST_WINDOWS):
            if not pending.any():
                break
            self._solve_window(self.level(index), folded, requests, pending, found)
        may_bind = np.asarray(self.batch.each(lambda material: material.may_bind).any(axis=1))
        found[:, may_bind[requests.design, None] & (found[0] < _NEGATIVE)] = np.nan
        return found

    def solve_all(
        self, wavevectors: Floats, guess: Floats, spread: Floats | float, steepness: Floats | None = None
    ) -> Roots:
        """The lowest bands of all designs everywhere. The hints and results are (wavevector, design, band)."""
        points, designs, count = guess.shape
        requests = Requests(
            wavevector=np.repeat(np.arange(points), designs),
            design=np.tile(np.arange(designs), points),
            bands=np.broadcast_to(np.arange(count), (points * designs, count)),
            guess=guess.reshape(-1, count),
            spread=np.broadcast_to(spread, guess.shape).reshape(-1, count),
            steepness=None if steepness is None else steepness.reshape(-1, count),
        )
        return Roots(*(found.reshape(guess.shape) for found in self.solve(wavevectors, requests)))

    def _solve_window(
        self, secular: Secular, folded: Floats, requests: Requests, pending: Flags, found: Floats
    ) -> None:
        """Solve the pending bands in this window into `found`, and leave those above it pending."""
        rows, window = np.flatnonzero(pending.any(axis=1)), (secular.window.low, secular.window.high)
        points, designs = requests.wavevector[rows], requests.design[rows]
        for some, counter in self._counters(secular, folded, points, designs, int(pending.sum())):
            part, leeway = rows[some], None
            guess, spread = np.maximum(requests.guess[part], requests.spread[part] / 2), requests.spread[part]
            slope = np.nan if requests.steepness is None else requests.steepness[part] + _log_distances(guess**2)
            hints = guess**2, 2 * guess * spread, np.broadcast_to(slope, guess.shape)
            if requests.leeway is not None:
                leeway = requests.leeway[0][part] ** 2, requests.leeway[1][part]
            *roots, state = find_roots(
                counter, requests.bands[part], pending[part], hints, window, self.precision, leeway
            )
            found[:, part] = np.where(pending[part], roots, found[:, part])
            pending[part] = state == ABOVE

    def _counters(
        self, secular: Secular, folded: Floats, point: Integers, design: Integers, roots: int
    ) -> Iterator[tuple[slice, Counter]]:
        """Divide rows, each a point and a design, into runs. Yield each run with a function that counts its bands."""
        if not len(point):
            return
        few = roots < _ROOTS_PER_TABLE * (1 + np.count_nonzero(np.diff(point)))
        if few and secular.fits_lanes and self.precision >= _FINEST_WITHOUT_TABLES:
            yield slice(None), partial(self._count, partial(secular.count_directly, folded), point, design)
            return
        points, table_of = np.unique(point, return_inverse=True)
        at_once = max(1, int(_TABLE_BYTES / secular.sums.bytes_per_table))
        starts = np.arange(0, len(points) + at_once, at_once)
        for start, (first, last) in zip(starts, itertools.pairwise(np.searchsorted(table_of, starts)), strict=False):
            part, tables = slice(first, last), secular.sums.tables(folded[points[start : start + at_once]])
            yield part, partial(self._count, partial(secular.count, tables), table_of[part] - start, design[part])

    def _count(
        self,
        count: Callable[..., tuple[Integers, Floats]],
        point: Integers,
        design: Integers,
        row: Integers,
        lam: Floats,
    ) -> tuple[Integers, Floats]:
        return count(point[row], design[row], lam, self.precision)


def _log_distances(lam: Floats) -> Floats:
    """For each root, Σ log|λ − λ′| over the nearest other roots of its row."""
    total = np.zeros(lam.shape)
    for apart in range(1, _NEIGHBOURS + 1):
        distance = np.abs(lam[:, apart:] - lam[:, :-apart])
        logarithm = np.log(distance, out=np.zeros(distance.shape), where=distance > 0)
        total[:, apart:] += logarithm
        total[:, :-apart] += logarithm
    return total
