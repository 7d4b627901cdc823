"""Lays designs out on maps. Where several fall on one spot of a map, the best of them is shown."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._types import Flags, Floats, Integers
from .measures import Measure, shortened
from .queries import Metric, Panels
from .table import ROUNDING, GapTable, MaskClass, first_of_each

# What a spot can show, from the least to the most informative. Of several designs, the one with the last state wins.
STATES = ("absent", "invalid", "closed", "filtered out", "failed", "pending", "open")
ABSENT, OPEN = STATES.index("absent"), STATES.index("open")
# A column is at least about two pixels wide. Beyond this many, neighbouring values share one.
_MOST_COLUMNS = 400
# Designs that fill less than this share of the grid of their values, as random samples do, are drawn as points.
_LEAST_FILL = 0.5


@dataclass(frozen=True, eq=False)
class Spots:
    """The gap that is shown at each spot of a map. The two arrays have the map's shape."""

    row: Integers
    """A row of the table, or −1 where there is no design."""
    state: Integers
    """An index into `STATES`."""

    @classmethod
    def ranked(cls, table: GapTable, rank: Metric, gap: int | None = None) -> "Spots":
        """One spot for each design that the filter asks about, showing its best gap. The best design is first."""
        status, is_open, score = table.results.status[:, None], table.numbers("width") > 0, table.score(rank)
        conditions = {name: status == name for name in ("invalid", "failed", "pending")}
        conditions |= {"open": is_open & table.passing, "filtered out": is_open}
        states = np.select(list(conditions.values()), list(map(STATES.index, conditions)), STATES.index("closed"))
        wanted = table.wanted if gap is None else table.wanted & (np.arange(table.gaps) == gap - 1)
        states = np.where(wanted, states, -1)
        best_gap = np.where(states == states.max(axis=1, keepdims=True), score, -np.inf).argmax(axis=1)
        designs = np.flatnonzero(wanted.any(axis=1))
        rows = designs * table.gaps + best_gap[designs]
        rows = rows[np.lexsort((-score.ravel()[rows], -states.ravel()[rows]))]
        return cls(rows, states.ravel()[rows])

    def on_grid(self, line: Integers, column: Integers, shape: tuple[int, int]) -> "Spots":
        """Place each spot of a ranked list in a grid, where the best that falls on a square is kept."""
        squares, first = np.unique(line * shape[1] + column, return_index=True)
        grid = Spots(np.full(shape, -1), np.full(shape, ABSENT))
        grid.row.flat[squares], grid.state.flat[squares] = self.row[first], self.state[first]
        return grid

    def __getitem__(self, index: Integers | Flags | int) -> "Spots":
        return Spots(self.row[index], self.state[index])

    @property
    def is_open(self) -> Flags:
        return np.asarray(self.state == OPEN)

    def of(self, numbers: Floats) -> Floats:
        """A column of the table, of shape (design, gap), at each spot. It is NaN unless the gap is open."""
        return np.where(self.is_open, numbers.ravel()[self.row], np.nan)


class ClassMap:
    """The gap map: a row for each symmetry class, and a column for each value of one swept parameter."""

    def __init__(self, table: GapTable, rank: Metric, along: str | None) -> None:
        """`along` is by default the parameter with the most values. With nothing swept, there is one column."""
        self.table, self.rank, lengths = table, rank, table.lengths
        if along is not None:
            table.varied("along", along)
        self.along = along or max(lengths, key=lengths.__getitem__, default="")
        blocks = table.designs.blocks
        taken = np.concatenate([np.repeat(block.column(self.along), len(block.masks)) for block in blocks])
        # A formula may reach one value by sums that round differently.
        values, column_of = np.unique(taken if self.along in lengths else shortened(taken), return_inverse=True)
        # Neighbouring samples differ widely in their other values, so only the best of a strip of them shows a trend.
        scattered = any(self.along in block.space.free and len(block.space.free) > 1 for block in blocks)
        self.merged: int = max(-(-len(values) // _MOST_COLUMNS), math.isqrt(len(values)) if scattered else 1)
        """How many neighbouring values share a column."""
        self.values: Floats = values[:: self.merged]
        """The value of each column, in rising order. A last column of NaN holds the designs that lack the parameter."""
        self._column_of, self.best_over = column_of // self.merged, table.best_over(self.along)
        self.whole = self.spots()
        """The best of all gaps, of shape (class, column)."""
        self._scores = np.nan_to_num(self.whole.of(table.score(rank)), nan=-2.0)
        order = np.argsort(-self._scores.max(axis=1), kind="stable")
        self.ranked: Integers = order[(self.whole.row[order] >= 0).any(axis=1)]
        """The classes that have any design on the map, the best first."""

    def spots(self, gap: int | None = None) -> Spots:
        """The map of one gap, of shape (class, column)."""
        table, ranked = self.table, Spots.ranked(self.table, self.rank, gap)
        design = ranked.row // table.gaps
        return ranked.on_grid(table.class_of[design], self._column_of[design], (len(table.classes), len(self.values)))

    def classes(self, places: Iterable[int]) -> list[MaskClass]:
        """Each class, led by its best design. Members differ in their guided ranges and their valley numbers' signs."""
        rows = (self.whole.row[at, np.lexsort([-self._scores[at], -self.whole.state[at]])[0]] for at in places)
        return [self.table.class_led_by(int(row) // self.table.gaps) for row in rows]


@dataclass(frozen=True, eq=False)
class Plane:
    """A map of one value against another: a grid of shape (y, x) over rising `x` and `y`, or else a list of points."""

    x: Floats
    y: Floats
    spots: Spots

    @property
    def is_grid(self) -> bool:
        return self.spots.row.ndim == 2


@dataclass(frozen=True, eq=False)
class Panel:
    """The designs of one symmetry class or mask; or of all masks, if `members` is None."""

    members: MaskClass | None
    ranked: Spots
    best: int | None
    """The row of the best design, unless its score is 0."""

    def plane(self, x: Measure, y: Measure) -> Plane:
        along_x, along_y = x.numbers.flat[self.ranked.row], y.numbers.flat[self.ranked.row]
        (xs, column), (ys, line) = _distinct(along_x), _distinct(along_y)
        first = first_of_each(line * len(xs) + column)
        if len(first) < _LEAST_FILL * len(xs) * len(ys):
            return Plane(along_x[first], along_y[first], self.ranked[first])
        return Plane(xs, ys, self.ranked[first].on_grid(line[first], column[first], (len(ys), len(xs))))


def _distinct(values: Floats) -> tuple[Floats, Integers]:
    """The distinct values in rising order, and the index of each value among them."""
    exact, place = np.unique(values, return_inverse=True)
    is_new = np.diff(exact, prepend=-np.inf) > ROUNDING * np.abs(exact).max()
    return exact[is_new], (np.cumsum(is_new) - 1)[place]


def panels_of(table: GapTable, among: Flags, rank: Metric, by: Panels, most: int) -> tuple[list[Panel], int]:
    """The best `most` panels of the designs that are `among`, and how many there are in all."""
    ranked, score = Spots.ranked(table, rank), table.score(rank)
    ranked = ranked[among[ranked.row // table.gaps]]
    keys = table.class_of if by == "class" else np.zeros(len(among), np.int64)
    if by == "mask":
        keys = np.concatenate([np.tile(b.start + np.arange(len(b.masks)), b.points) for b in table.designs.blocks])
    panel_of = keys[ranked.row // table.gaps]
    _, first, counts = np.unique(panel_of, return_index=True, return_counts=True)
    grouped, stops = np.argsort(panel_of, kind="stable"), np.cumsum(counts)
    panels = []
    for place in np.argsort(first)[:most]:
        own = ranked[grouped[stops[place] - counts[place] : stops[place]]]
        best = int(own.row[0])
        members = None if by == "one" else table.class_led_by(best // table.gaps, alone=by == "mask")
        panels.append(Panel(members, own, best if own.is_open[0] and score.flat[best] > 0 else None))
    return panels, len(first)
