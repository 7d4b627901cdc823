"""The gap map as a grid: symmetry classes down, a swept parameter across, and in each cell the best design there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from valleysweep.solver._inner import Floats, Integers

from ..._errors import refusal
from ..._spec.fields import nearest
from .compact import shortened
from .measures import varied_names
from .table import GapFilter, GapTable, MaskClass, Metric

# What a cell shows, from the least to the most telling. A cell that stands for several designs shows the greatest.
STATES = ("absent", "invalid", "closed", "filtered out", "failed", "pending", "open")
# A column is at least about two pixels wide. Beyond this, neighbouring values share one.
MOST_COLUMNS = 400


@dataclass(frozen=True, eq=False)
class Axis:
    """The parameter across the map. With nothing swept it has no name, and one column."""

    name: str
    values: Floats
    """Of each column, rising. A last column of NaN holds the designs that lack the parameter."""
    column_of: Integers
    """For each design."""
    others: list[str]
    """The other swept parameters. A cell shows the best design over them."""
    merged: int = 1
    """How many neighbouring values share a column."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The arrays are (class, column), over all classes."""

    state: Integers
    """An index into `STATES`."""
    row: Integers
    """The table's row that the cell shows, or −1."""

    def of(self, column: Floats) -> Floats:
        """One of the table's columns, where a gap is open."""
        return np.where(self.state == STATES.index("open"), column.ravel()[self.row], np.nan)


def axis_of(table: GapTable, along: str | None) -> Axis:
    """By default, the parameter with the most values."""
    designs = table.results.job.designs
    sizes = {name: max(block.length_along(name) for block in designs.blocks) for name in designs.swept}
    if along is not None and along not in varied_names(table):
        hint = nearest(along, sizes) if sizes else "it sweeps nothing"
        raise refusal("along", f"{along[:40]!r} is not a number that this job sweeps; {hint}")
    if not sizes:
        return Axis("", np.array([np.nan]), np.zeros(len(designs), np.int64), [])
    name = along or max(sizes, key=sizes.__getitem__)
    by_design = [np.repeat(block.column(name), len(block.masks)) for block in designs.blocks]
    taken = np.concatenate(by_design)
    if name not in sizes:  # A formula may reach one value by sums that round differently.
        taken = shortened(taken)
    values, column_of = np.unique(taken, return_inverse=True)
    # Neighbouring samples differ widely in their other values, so only the best of a strip of them shows a trend.
    scattered = any(name in block.space.free and len(block.space.free) > 1 for block in designs.blocks)
    merged = max(-(-len(values) // MOST_COLUMNS), math.isqrt(len(values)) if scattered else 1)
    still = {name, *(other for other, (low, high) in table.held.items() if low == high)}
    others = [other for other, size in sizes.items() if other not in still and size > 1]
    return Axis(name, values[::merged], column_of // merged, others, merged)


def states_of(table: GapTable, chosen: GapFilter) -> Integers:
    """Indices into `STATES`, of shape (design, gap)."""
    status, is_open = table.results.status[:, None], table.numbers("width") > 0
    conditions = [
        status == "invalid",
        status == "failed",
        status == "pending",
        is_open & table.passing(chosen),
        is_open,
    ]
    names = ["invalid", "failed", "pending", "open", "filtered out"]
    return np.select(conditions, [STATES.index(name) for name in names], STATES.index("closed"))


def grid_of(table: GapTable, axis: Axis, chosen: GapFilter, metric: Metric) -> Grid:
    state = states_of(table, chosen).ravel()
    rows = np.flatnonzero(table.wanted(chosen))
    design = rows // table.gaps
    cell = table.class_of[design] * len(axis.values) + axis.column_of[design]
    best_first = np.lexsort((-table.score(metric).ravel()[rows], -state[rows]))
    cells, first = np.unique(cell[best_first], return_index=True)
    shown = np.full((len(table.classes), len(axis.values)), -1)
    shown.flat[cells] = rows[best_first[first]]
    return Grid(np.where(shown < 0, STATES.index("absent"), state[shown]), shown)


def shown_classes(table: GapTable, grid: Grid, places: Iterable[int], rank: Metric) -> list[MaskClass]:
    """Each class with its best design on the grid, and with that design's mask first.

    The members of a class differ in their guided ranges, and in the signs of their valley numbers.
    """
    score = np.nan_to_num(grid.of(table.score(rank)), nan=-2.0)
    classes = []
    for place in places:
        block, masks = table.classes[place].block, table.classes[place].masks
        design = int(grid.row[place, np.lexsort([-score[place], -grid.state[place]])[0]]) // table.gaps
        classes.append(MaskClass(block, list(dict.fromkeys([block.mask(design), *masks])), design))
    return classes


def best_classes(table: GapTable, grid: Grid, metric: Metric) -> Integers:
    """The classes that the grid shows anything of, the best first."""
    best = np.nan_to_num(grid.of(table.score(metric)), nan=-2.0).max(axis=1)
    order = np.argsort(-best, kind="stable")
    return order[(grid.row[order] >= 0).any(axis=1)]
