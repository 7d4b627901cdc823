"""Finds what limits the best design of a class: the end of a range, an overlap, or a limit of manufacture.

Each swept value is moved one step either way while the others stay fixed. At the end of its range, it is moved only
slightly past that end.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from valleysweep.solver import InputError, OverlapError

from ...._designs import Block, DesignWording
from ...._designs.recipe import BrokenLimit, Recipe
from ...._designs.search import vacancies
from ...._diagnostics import as_one
from ...._types import Floats, Integers
from ..queries import Metric
from ..table import GapTable

End = Literal["min", "max"]
RANGE = "range"

# A limit that lies within this share of a range past its end is what sets that end.
_JUST_PAST = 1e-3
# However few the samples are, the middle half of a range is near neither end.
_WIDEST_STEP = 0.25
# The search of the zone places a gap's two edges to this share of the tolerance, so equal widths may differ by that.
_EDGE_RESOLUTION = 0.1


@dataclass(frozen=True)
class SweepEdge:
    name: str
    value: float
    end: End
    cause: str
    """`range`, `overlap`, `too_crowded`, `min_clearance` or `min_radius`; or `invalid`, as where a radius vanishes."""
    sampled: bool
    """A sample lies near an edge, and never on it."""
    reason: str
    """Why the design a step further is invalid, if it is."""

    def __str__(self) -> str:
        cause = "" if self.cause == RANGE else f" ({self.cause})"
        return f"{self.name} {'near ' * self.sampled}{self.end}{cause}"


@dataclass(frozen=True, eq=False)
class Winner:
    """The best design of a symmetry class."""

    block: Block
    design: int
    gap: int
    """Counted from 1."""
    values: dict[str, float]
    """The design's value of each list, range and free value."""
    ranges: dict[str, tuple[float, float]]
    """The least and the greatest that each could have been."""
    edges: list[SweepEdge]

    @property
    def mask(self) -> str:
        return self.block.mask(self.design)


def winners_of(table: GapTable, rows: Integers, rank: Metric) -> dict[int, Winner]:
    """The winners, by row. A row whose score is 0 is left out."""
    designs, score = table.designs, table.score(rank)
    neighbourhoods: dict[tuple[Block, int, tuple[int, ...]], _Neighbourhood] = {}
    recipes: dict[Block, Recipe] = {}
    winners = {}
    for row in rows[score.ravel()[rows] > 0].tolist():
        design, gap = divmod(row, table.gaps)
        block = designs.block_of(design)
        if block not in recipes:
            recipes[block] = Recipe(block.field, block.crystal, designs.spec, [*block.space.axes, *block.space.free])
        # Masks with the same vacant sites fit or fail together.
        key = block, (design - block.start) // len(block.masks), vacancies(block.mask(design))
        if key not in neighbourhoods:
            neighbourhoods[key] = _Neighbourhood(block, recipes[block], design)
        around, own = neighbourhoods[key], score[:, gap]
        # Of designs that tie, as when a value makes no difference or is periodic, one at an end wins by coming first.
        tie = designs.spec.tolerance * max(1.0, _EDGE_RESOLUTION / float(table.numbers("relative")[design, gap]))
        edges = [
            replace(edge, reason=DesignWording(designs, design).write(edge.reason))
            for edge in around.edges
            if edge.name not in table.held
            and not _is_matched_inside(own, design, around.steps.get(edge.name), edge, tie)
        ]
        winners[row] = Winner(block, design, gap + 1, around.values, around.ranges, edges)
    return winners


def _is_matched_inside(score: Floats, design: int, steps: Integers | None, edge: SweepEdge, tie: float) -> bool:
    """Whether the next design inwards scores as well, or any design that has a solved neighbour on each side.

    `steps` lead from `design` to the designs along the edge's value, in rising order. Samples have none.
    """
    if steps is None:
        return False
    line, inwards = score[design + steps], int(np.flatnonzero(steps == 0)[0]) + (1 if edge.end == "min" else -1)
    solved = np.pad(line >= 0, 1)
    inside = (solved[:-2] & solved[2:]) | (np.arange(len(line)) == inwards)
    return bool((inside & (steps != 0) & np.isclose(line, score[design], rtol=tie, atol=0)).any())


class _Neighbourhood:
    """The surroundings of one design. `recipe` takes the swept values themselves, so it reaches past their ranges."""

    def __init__(self, block: Block, recipe: Recipe, design: int) -> None:
        self._block, self._recipe, self._mask = block, recipe, block.mask(design)
        self._places, space, row = block.places(design), block.space, block.row(design)
        self.values = {name: row[name] for name in space.quantities if name in space.axes or name in space.free}
        lines = {name: self._line(name) for name in self.values}
        self.ranges = {name: (float(np.nanmin(line)), float(np.nanmax(line))) for name, line in lines.items()}
        self.steps = {name: self._steps_along(name, line) for name, line in lines.items() if name in space.axes}
        """What to add to the design's number, to reach each distinct value of a list or range, in rising order."""
        self.edges: list[SweepEdge] = []
        limits = space.sources_of("limit") - space.sources_of("place", "entry", "size", "constant")
        for name, (low, high) in self.ranges.items():
            if low < high and name not in limits:
                self.edges += self._edges_along(name, lines[name])

    def _line(self, name: str) -> Floats:
        """The values that one parameter takes while the others stay fixed, or its two bounds if it is free."""
        space = self._block.space
        along = np.arange(space.axes[name]) if name in space.axes else np.array([0.0, 1.0])
        places = {other: np.broadcast_to(place, along.shape) for other, place in self._places.items()}
        return np.asarray(space.values(places | {name: along})[name])

    def _steps_along(self, name: str, line: Floats) -> Integers:
        own = int(self._places[name][0])
        values, places = np.unique(line, return_index=True)
        return np.asarray((np.where(values == line[own], own, places) - own) * self._stride(name))

    def _edges_along(self, name: str, line: Floats) -> Iterator[SweepEdge]:
        value, (low, high), sampled = self.values[name], self.ranges[name], name in self._block.space.free
        ends: list[tuple[End, int, float]] = [("min", -1, low), ("max", 1, high)]
        for end, sign, bound in ends:
            if sampled:
                further = value + sign * self._spacing * (high - low)
                at_end = sign * (further - bound) >= 0
            else:
                at_end = value == bound
                further = value if at_end else float(line[_next_place(line, value, sign)])
            error = self._error_at(name, bound + sign * _JUST_PAST * (high - low) if at_end else further)
            if error or at_end:
                yield SweepEdge(name, value, end, _cause_of(error), sampled, error.cause if error else "")

    @property
    def _spacing(self) -> float:
        """The spacing of samples as a share of each range: N samples of d values are like a grid of side N^(1/d)."""
        return min(math.pow(self._block.crystal.samples or 1, -1 / len(self._block.space.free)), _WIDEST_STEP)

    def _stride(self, name: str) -> int:
        """The difference between the numbers of two designs that are neighbours along an axis."""
        lengths = self._block.grid.lengths
        return math.prod(list(lengths.values())[list(lengths).index(name) + 1 :]) * len(self._block.masks)

    def _error_at(self, name: str, value: float) -> InputError | None:
        space = self._recipe.space
        places = {each: np.array([own]) for each, own in (self.values | {name: value}).items()}
        try:
            self._recipe.cell(space.rows(space.values(places), 1)[0], self._mask)
        except InputError as error:
            return error
        return None


def _next_place(line: Floats, value: float, sign: int) -> int | None:
    """The index of the next value up or down. A list may be in any order."""
    beyond = np.flatnonzero(sign * (line - value) > 0)
    return int(beyond[np.abs(line[beyond] - value).argmin()]) if len(beyond) else None


def _cause_of(error: InputError | None) -> str:
    if error is None:
        return RANGE
    if isinstance(error, BrokenLimit):
        return error.field.rpartition(".")[2]
    if isinstance(error, OverlapError):
        return "too_crowded" if as_one(error.cause).code == "too_crowded" else "overlap"
    return "invalid"
