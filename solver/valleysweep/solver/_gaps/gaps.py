"""Complete band gaps: the least of band n + 1 less the greatest of band n over the whole zone, methods.md (5.1)."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from .._bloch.along import likely_cause
from .._bloch.order import Group, grouped
from .._convergence import Accuracy
from .._errors import SolverError, as_count, only
from .._geometry.cell import Cell
from .._geometry.partners import Partner, partner_cell
from .._geometry.symmetry import Symmetry, symmetries
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._types import Floats, Point
from .bound import SIGNS
from .search import Search

_NOWHERE = (math.nan, math.nan)


@dataclass(frozen=True)
class Gap:
    """What lies between bands `number` and `number` + 1. Only an open gap has edges: the others have NaN."""

    number: int
    state: Literal["open", "touching", "overlapping"]
    lower: float = math.nan
    upper: float = math.nan
    lower_wavevector: Point = _NOWHERE
    upper_wavevector: Point = _NOWHERE
    proved_lower: float = math.nan
    proved_upper: float = math.nan
    """Between these two, exact circles are proved to have no band. They are NaN if nothing is proved."""
    touching: float = math.nan
    """The Ω at which the two bands touch, as at a Dirac point. It is NaN unless `state` is "touching"."""

    @property
    def width(self) -> float:
        """Exactly 0 unless the gap is open."""
        return self.upper - self.lower if self.state == "open" else 0.0

    @property
    def proved(self) -> float:
        """The share of the width that is proved, from 0 to 1. It is NaN unless the gap is open."""
        if self.state != "open":
            return math.nan
        return 0.0 if math.isnan(self.proved_lower) else (self.proved_upper - self.proved_lower) / self.width

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def relative(self) -> float:
        """The width over the mid-gap frequency."""
        return self.width / self.middle if self.state == "open" else 0.0


@dataclass(frozen=True)
class Gaps:
    """The gaps among the lowest bands of one cell. `result[n]` is gap n, counted from 1."""

    gaps: tuple[Gap, ...]
    accuracy: Accuracy
    stop_below: float = math.nan
    """The least of band 1: nothing propagates below it. It is 0 unless some inclusion bars a constant field."""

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
        """The widest open gap, if any is open."""
        return max((gap for gap in self.gaps if gap.state == "open"), key=lambda gap: gap.width, default=None)


def gaps(
    cell: Cell,
    count: int = 6,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Gaps:
    """Gaps 1…`count` − 1, among the lowest `count` bands. Bands that come within `tolerance` of each other touch.

    Each open gap is proved to 99 % of its width, less the bands' own error, unless its bands are too flat for the
    budget: see `Gap.proved`. The options are those of `bands`. Raises `SolverError` if a band or an edge cannot be
    confirmed.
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
    """`gaps` for many cells. One cell of each symmetry class is solved, and its edges are carried to the others.

    A cell that fails has its error in its place, and spoils no other.
    """
    chosen, count = Model(model, tolerance, order), as_count("count", count, 2)
    solved, point_groups, source = _symmetry_classes(cells)
    results: dict[int, Gaps | SolverError] = {}
    for group in grouped(solved, count, chosen):
        found = _solve_group(group, [point_groups[place] for place in group.members], chosen)
        results.update(zip(group.members, found, strict=True))
    return [_carried(results[place], symmetry) for place, symmetry in (source[cell] for cell in cells)]


def _symmetry_classes(cells: Sequence[Cell]) -> tuple[list[Cell], list[list[Floats]], dict[Cell, tuple[int, Symmetry]]]:
    """The first cell of each class; the matrices that keep it; and for any cell, its class and the way from that."""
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
    frame, search = group.spectrum.batch.frame, Search(group, point_groups, model.tolerance)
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
            accuracy = _with_doubts(group.accuracy[design], found, model)
            yield Gaps(found, accuracy, float(search.stop_below[design]) / frame.length)


def _with_doubts(accuracy: Accuracy, found: Sequence[Gap], model: Model) -> Accuracy:
    """Warn of open gaps that the error of their two edges could close, and of any others that have no proof."""
    unproved = [gap for gap in found if gap.proved == 0]
    narrow = [str(gap.number) for gap in unproved if gap.relative < 2 * accuracy.error_estimate]
    others = [str(gap.number) for gap in unproved if str(gap.number) not in narrow]
    if narrow:
        finer = "raise the order" if model.order else "tighten the tolerance"
        remedy = "use multipole" if model.name == "point" else finer
        why = f"it is narrower than the error of its edges; {remedy}"
        accuracy = accuracy.warned(f"gap {', '.join(narrow)} may be false: {why}")
    if others:
        why = "its bands are too flat, or too uncertain, for a gap so narrow"
        accuracy = accuracy.warned(f"no part of gap {', '.join(others)} is proved: {why}")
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
    """Among the lowest six bands of a cell and of its partner."""
    found = sweep_gaps([cell, partner_cell(cell, partner)], **model.keywords)
    return max(shared_gaps(only(found[:1]), only(found[1:])), key=lambda gap: gap.width, default=None)
