"""Lays designs out by two swept values. Where several fall on one spot, the best of them stands for all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from valleysweep.solver._inner import Flags, Floats, Integers

from ..._errors import refusal
from .grid import STATES, states_of
from .measures import Measure, varied
from .queries import Panels
from .table import GapFilter, GapTable, MaskClass, Metric

# Spots that fill less of the grid of their values, as samples do, are kept as points.
_LEAST_FILL = 0.5
# A value that is held need be typed to no more than six digits, as tables and messages print it.
_SAME_VALUE = 1e-5
# Values that differ by less than this share of the greatest are one, as 0.1 + 0.2 and 0.15 + 0.15 are.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Plane:
    """A grid has arrays of shape (y, x) over rising `x` and `y`. Otherwise all have one entry for each point."""

    x: Floats
    y: Floats
    row: Integers
    """The table's row that a spot shows, or −1."""
    state: Integers
    """An index into `STATES`."""

    @property
    def is_grid(self) -> bool:
        return self.row.ndim == 2

    def of(self, measure: Measure) -> Floats:
        """Where a gap is open."""
        return np.where(self.state == STATES.index("open"), measure.numbers.ravel()[self.row], np.nan)


@dataclass(frozen=True, eq=False)
class Panel:
    members: MaskClass | None
    """None if it has every mask. The first is the mask of its best design."""
    rows: Integers
    """Each design's best row, the best first."""
    states: Integers
    best: int | None
    """The first of those, if it scores anything."""

    def plane(self, x: Measure, y: Measure) -> Plane:
        design, gap = np.divmod(self.rows, x.numbers.shape[1])
        along_x, along_y = x.numbers[design, gap], y.numbers[design, gap]
        (xs, column), (ys, line) = _distinct(along_x), _distinct(along_y)
        spots, first = np.unique(line * len(xs) + column, return_index=True)
        if len(spots) < _LEAST_FILL * len(xs) * len(ys):
            first.sort()
            return Plane(along_x[first], along_y[first], self.rows[first], self.states[first])
        row, state = np.full((len(ys), len(xs)), -1), np.full((len(ys), len(xs)), STATES.index("absent"))
        row.flat[spots], state.flat[spots] = self.rows[first], self.states[first]
        return Plane(xs, ys, row, state)


def _distinct(values: Floats) -> tuple[Floats, Integers]:
    """Rising; and each value's place among them."""
    exact, place = np.unique(values, return_inverse=True)
    is_new = np.diff(exact, prepend=-np.inf) > _ROUNDING * np.abs(exact).max()
    return exact[is_new], (np.cumsum(is_new) - 1)[place]


def panels_of(
    table: GapTable, chosen: GapFilter, among: Flags, rank: Metric, by: Panels, most: int
) -> tuple[list[Panel], int]:
    """The best `most` panels of the designs that are `among`, and how many there are in all."""
    wanted, states, score = table.wanted(chosen), states_of(table, chosen), table.score(rank)
    states = np.where(wanted, states, -1)
    gap = np.where(states == states.max(axis=1, keepdims=True), score, -np.inf).argmax(axis=1)
    designs = np.flatnonzero(among & wanted.any(axis=1))
    rows = designs * table.gaps + gap[designs]
    rows = rows[np.lexsort((-score.ravel()[rows], -states.ravel()[rows]))]

    panel_of = _panel_of(table, by)[rows // table.gaps]
    _, first, counts = np.unique(panel_of, return_index=True, return_counts=True)
    grouped, stops = rows[np.argsort(panel_of, kind="stable")], np.cumsum(counts)
    panels = []
    for place in np.argsort(first)[:most]:
        own = grouped[stops[place] - counts[place] : stops[place]]
        scores = states.flat[own[0]] == STATES.index("open") and score.flat[own[0]] > 0
        members = _members(table, int(own[0]) // table.gaps, by)
        panels.append(Panel(members, own, states.ravel()[own], int(own[0]) if scores else None))
    return panels, len(first)


def _panel_of(table: GapTable, by: Panels) -> Integers:
    """For each design."""
    if by == "mask":
        blocks = table.results.job.designs.blocks
        return np.concatenate([np.tile(block.start + np.arange(len(block.masks)), block.shapes) for block in blocks])
    return table.class_of if by == "class" else np.zeros(len(table.results.status), np.int64)


def _members(table: GapTable, design: int, by: Panels) -> MaskClass | None:
    if by == "one":
        return None
    block = table.results.job.designs.block_of(design)
    alike = table.classes[table.class_of[design]].masks if by == "class" else []
    return MaskClass(block, list(dict.fromkeys([block.mask(design), *alike])), design)


def held_designs(table: GapTable, hold: str | None) -> tuple[Flags, dict[str, tuple[float, float]]]:
    """Which designs have the values of `name:value,name:low:high`; and the least and the greatest of each name."""
    kept, held = np.ones(len(table.results.status), bool), {}
    for name, bounds in _holds(hold or ""):
        if name in held:
            raise refusal("hold", f"names {name} twice")
        values = varied(table, "hold", name).numbers[:, 0]
        known = values[np.isfinite(values)]
        low, high = bounds[0], bounds[-1]
        closest = float(known[np.abs(known - (low + high) / 2).argmin()])
        rounding = _ROUNDING * np.abs(known).max()
        if len(bounds) == 1 and math.isclose(closest, low, rel_tol=_SAME_VALUE, abs_tol=rounding):
            low = high = closest
        within = (low - rounding <= values) & (values <= high + rounding)
        if not within.any():
            asked = f"at {low:g}" if low == high else f"from {low:g} to {high:g}"
            hint = f"the nearest is {closest:.6g}" + f", and {name}:low:high keeps a range" * (low == high)
            raise refusal("hold", f"no design has {name} {asked}; {hint}")
        kept, held[name] = kept & within, (low, high)
    return kept, held


def _holds(text: str) -> Iterator[tuple[str, list[float]]]:
    for part in filter(str.strip, text.split(",")):
        name, *typed = part.split(":")
        try:
            bounds = list(map(float, typed))
        except ValueError:
            bounds = []
        if len(bounds) not in (1, 2) or not np.isfinite(bounds).all() or bounds[0] > bounds[-1]:
            raise refusal("hold", f"{part[:60]!r} must be name:value, or name:low:high; commas part several")
        yield name.strip(), bounds
