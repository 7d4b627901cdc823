"""Complete band gaps, between the extrema of successive bands over the whole Brillouin zone: methods.md (5.1)."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from .._bloch.band_path import likely_cause
from .._bloch.order import Group, grouped
from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import SolverError, as_count, only
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._geometry.symmetry import Symmetry, symmetries
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._types import Floats, Point
from .bound import SIGNS
from .search import GapSearch

_NOWHERE = (math.nan, math.nan)


@dataclass(frozen=True)
class Gap:
    """The gap between two successive bands, over the whole Brillouin zone. Frequencies are in radians per length.

    Attributes
    ----------
    number
        The gap lies between bands `number` and `number` + 1, counted from 1.
    state
        "open", "touching" or "overlapping". Only an open gap has edges; those of the others are NaN.
    lower, upper
        The edges: the maximum of the band below, and the minimum of the band above.
    lower_wavevector, upper_wavevector
        The Cartesian wavevectors at which the bands reach those edges.
    proved_lower, proved_upper
        The range that is *proved* free of bands, by a bound that holds between the sampled wavevectors too. The proof
        assumes that the bands are within their error estimate. Both are NaN if nothing is proved.
    touching
        The Ω at which the two bands touch, as at a Dirac point. It is NaN unless `state` is "touching".
    """

    number: int
    state: Literal["open", "touching", "overlapping"]
    lower: float = math.nan
    upper: float = math.nan
    lower_wavevector: Point = _NOWHERE
    upper_wavevector: Point = _NOWHERE
    proved_lower: float = math.nan
    proved_upper: float = math.nan
    touching: float = math.nan

    @property
    def width(self) -> float:
        """The difference `upper` − `lower`, which is exactly 0 unless the gap is open."""
        return self.upper - self.lower if self.state == "open" else 0.0

    @property
    def proved(self) -> float:
        """The fraction of the width that is proved free of bands, from 0 to 1. It is NaN unless the gap is open."""
        if self.state != "open":
            return math.nan
        return 0.0 if math.isnan(self.proved_lower) else (self.proved_upper - self.proved_lower) / self.width

    @property
    def middle(self) -> float:
        """The mid-gap frequency, which is NaN unless the gap is open."""
        return (self.lower + self.upper) / 2

    @property
    def relative(self) -> float:
        """The width divided by the mid-gap frequency, which is 0 unless the gap is open."""
        return self.width / self.middle if self.state == "open" else 0.0


@dataclass(frozen=True)
class Gaps:
    """The gaps among the lowest bands of one crystal. It is iterable, and `result[n]` is gap n, counted from 1.

    Attributes
    ----------
    gaps
        Each `Gap`, whether it is open or not.
    accuracy
        The multipole order, the estimated error and any warnings.
    stop_below
        The cut-off of band 1 in radians per length, below which nothing propagates. It is 0 unless some inclusion, such
        as a Dirichlet one, forbids a constant field.
    """

    gaps: tuple[Gap, ...]
    accuracy: Accuracy
    stop_below: float = math.nan

    def __repr__(self) -> str:
        opened = [gap for gap in self if gap.state == "open"]
        lines = [
            f"  gap {gap.number}: Ω = {gap.lower:.6g} to {gap.upper:.6g}, {100 * gap.relative:.3g} % wide, "
            f"{math.floor(1000 * gap.proved) / 10:g} % of it proved"
            for gap in opened
        ]
        if self.stop_below > 0:
            lines.insert(0, f"  no band below Ω = {self.stop_below:.6g}")
        return "\n".join([f"<Gaps: {len(opened)} of {len(self.gaps)} open; {self.accuracy}>", *lines])

    def __iter__(self) -> Iterator[Gap]:
        return iter(self.gaps)

    def __getitem__(self, number: int) -> Gap:
        if not 1 <= number <= len(self.gaps):
            raise IndexError(f"gaps count from 1 to {len(self.gaps)}, so there is no gap {number}")
        return self.gaps[number - 1]

    @property
    def widest(self) -> Gap | None:
        """The open gap of the greatest `width`, or None if no gap is open."""
        return max((gap for gap in self.gaps if gap.state == "open"), key=lambda gap: gap.width, default=None)


def gaps(
    cell: Cell,
    count: int = 6,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Gaps:
    """Find the complete band gaps of a crystal, by a search over the whole Brillouin zone.

    Each open gap is proved free of bands over 99 % of its width, less the error of the bands, unless they are too flat
    for the proof to finish. `Gap.proved` gives the fraction that was reached.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    count
        The number of bands, by default 6. The gaps between them are numbered from 1 to `count` − 1.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5. Bands that
        come this close to each other count as touching.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    Gaps
        Every gap, with its state and edges.

    Raises
    ------
    SolverError
        If a band cannot be confirmed, or the search for an edge does not converge.

    Examples
    --------
    >>> from valleysweep.solver import gaps, hexagonal
    >>> gap = gaps(hexagonal("DNDNDN"), count=2)[1]
    >>> gap.state, round(gap.lower, 2), round(gap.upper, 2)
    ('open', 4.48, 4.98)
    """
    return only(sweep_gaps([cell], count, model=model, tolerance=tolerance, order=order))


def sweep_gaps(
    cells: Sequence[Cell],
    count: int = 6,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> list[Gaps | SolverError]:
    """Find the complete band gaps of many cells. Of cells that are related by symmetry, only one is solved.

    Parameters
    ----------
    cells
        The unit cells, whose materials must be lossless.
    count
        The number of bands, by default 6. The gaps between them are numbered from 1 to `count` − 1.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    list of Gaps or SolverError
        One for each cell. The error of a cell that fails is returned, not raised.
    """
    chosen, count = Model(model, tolerance, order), as_count("count", count, 2)
    solved, point_groups, source = _symmetry_classes(cells)
    results: dict[int, Gaps | SolverError] = {}
    for group in grouped(solved, count, chosen):
        found = _solve_group(group, [point_groups[place] for place in group.members], chosen)
        results.update(zip(group.members, found, strict=True))
    return [_carried(results[place], symmetry) for place, symmetry in (source[cell] for cell in cells)]


def _symmetry_classes(cells: Sequence[Cell]) -> tuple[list[Cell], list[list[Floats]], dict[Cell, tuple[int, Symmetry]]]:
    """Return the first cell of each class, the point group of each, and every cell's class and symmetry from it."""
    firsts: list[Cell] = []
    point_groups: list[list[Floats]] = []
    source: dict[Cell, tuple[int, Symmetry]] = {}
    for cell in cells:
        if cell not in source:
            images = [(symmetry, symmetry.image(cell.mask)) for symmetry in symmetries(cell)]
            for symmetry, mask in images:
                source.setdefault(cell.with_mask(mask), (len(firsts), symmetry))
            firsts.append(cell)
            point_groups.append([symmetry.matrix for symmetry, mask in images if mask == cell.mask])
    return firsts, point_groups, source


def _solve_group(group: Group, point_groups: list[list[Floats]], model: Model) -> Iterator[Gaps | SolverError]:
    frame, search = group.spectrum.batch.frame, GapSearch(group, point_groups, model.tolerance)
    edges, states = search.edges, np.select([search.edges.open, search.edges.overlapping], [0, 1], 2)
    omega, proved = (edges.height * SIGNS / frame.length).tolist(), (edges.proved() / frame.length).tolist()
    places = frame.lattice.reciprocal.fold(np.nan_to_num(edges.wavevector)) / frame.length

    def gap_of(row: int) -> Gap:
        number = int(edges.gap[row]) + 1
        if states[row] == 1:
            return Gap(number, "overlapping")
        if states[row] == 2:
            return Gap(number, "touching", touching=sum(omega[row]) / 2)
        (lower, upper), (first, second) = omega[row], map(_point, places[row])
        return Gap(number, "open", lower, upper, first, second, *proved[row])

    for design, rows in enumerate(np.arange(len(states)).reshape(len(group.accuracy), -1)):
        unsettled = edges.gap[rows][edges.unsettled[rows] & (states[rows] == 0)] + 1
        if edges.failed[design]:
            yield SolverError(f"a band could not be confirmed by its count{likely_cause(group.spectrum, design)}")
        elif len(unsettled):
            yield SolverError(f"the search for an edge of gap {unsettled[0]} did not converge")
        else:
            found = tuple(map(gap_of, rows))
            accuracy = _with_warnings(group.accuracy[design], found, model)
            yield Gaps(found, accuracy, float(search.stop_below[design]) / frame.length)


def _with_warnings(accuracy: Accuracy, found: Sequence[Gap], model: Model) -> Accuracy:
    """Warn of open gaps that the error of their two edges could close, and of any others that have no proof."""
    unproved = [gap for gap in found if gap.proved == 0]
    narrow = [gap.number for gap in unproved if gap.relative < 2 * accuracy.error_estimate]
    others = [gap.number for gap in unproved if gap.number not in narrow]
    if narrow:
        finer = "raise the order" if model.order else "tighten the tolerance"
        remedy = "use multipole" if model.name == "point" else finer
        template = "gap {gaps:,} may be false: it is narrower than the error of its edges; " + remedy
        accuracy = accuracy.warned(Diagnostic("gap_may_be_false", template, gaps=narrow))
    if others:
        template = "no part of gap {gaps:,} is proved: its bands are too flat, or too uncertain, for a gap so narrow"
        accuracy = accuracy.warned(Diagnostic("gap_not_proved", template, gaps=others))
    return accuracy


def _carried(result: Gaps | SolverError, symmetry: Symmetry) -> Gaps | SolverError:
    if isinstance(result, SolverError):
        return result
    moved = (
        replace(
            gap,
            lower_wavevector=_point(symmetry.matrix @ gap.lower_wavevector),
            upper_wavevector=_point(symmetry.matrix @ gap.upper_wavevector),
        )
        if gap.state == "open"
        else gap
        for gap in result
    )
    return replace(result, gaps=tuple(moved))


def _point(vector: Floats) -> Point:
    return float(vector[0]), float(vector[1])


def shared_gaps(first: Iterable[Gap], second: Iterable[Gap]) -> list[Gap]:
    """The ranges of Ω that lie in an open gap of both cells, under the first cell's numbers."""
    pairs = itertools.product(first, second)
    return [_overlap(own, other) for own, other in pairs if own.lower < other.upper and other.lower < own.upper]


def _overlap(own: Gap, other: Gap) -> Gap:
    shared = Gap(own.number, "open", max(own.lower, other.lower), min(own.upper, other.upper))
    if not (own.proved_lower < other.proved_upper and other.proved_lower < own.proved_upper):
        return shared
    lower, upper = max(own.proved_lower, other.proved_lower), min(own.proved_upper, other.proved_upper)
    return replace(shared, proved_lower=lower, proved_upper=upper)


@lru_cache(maxsize=256)
def widest_shared_gap(cell: Cell, partner: Partner, model: Model) -> Gap | None:
    """The widest gap that a cell and its partner share, among the lowest six bands of each."""
    found = sweep_gaps([cell, partner_cell(cell, partner)], **model.keywords)
    return max(shared_gaps(only(found[:1]), only(found[1:])), key=lambda gap: gap.width, default=None)
