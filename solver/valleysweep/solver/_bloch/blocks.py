"""The blocks that shapes add to the secular matrix of a batch, with their further unknowns: methods.md (13.4)."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._compiled import fused_kernel, kernel
from .._shapes.blocks import BlockTable, table_for
from .._shapes.model import TERMS
from .._types import Complexes, Floats, Integers
from .batch import Batch
from .frame import SecularChannels
from .vectors import LANES, load, splat, store, vectors
from .window import ChebyshevWindow

# Symmetry makes most entries vanish. One that is below this share of the largest in its row and column is left out.
_ROUNDING = 1e-13


class LaneBlocks(NamedTuple):
    """The tables in the form that the kernel reads. The first axis is the shape, except in `radii` and `angles`."""

    series: Floats
    """Shape (piece, term, entry), for all tables in turn. The entries are the count, the logarithm, and then the real
    and imaginary parts in the block's lower triangle that do not vanish."""
    pieces: Integers
    """The first row of `series`, the number of rows, and the number of entries."""
    ranges: Floats
    """The lowest x, and the width of a piece."""
    targets: Integers
    """For each entry: where it goes in the packed matrix; the order by which it turns; 1 if it is an imaginary part;
    and −1 if it goes there as its conjugate, or else 1. Shape (shape, entry, 4)."""
    radii: Floats
    angles: Floats
    unknowns: int
    """How many there are besides the channels."""
    reach: int
    """The highest order by which an entry turns."""


_NONE = np.zeros((0, 0))
_NO_BLOCKS = LaneBlocks(
    np.zeros((0, 0, 0)), _NONE.astype(np.int64), _NONE, np.zeros((0, 0, 0), np.int64), _NONE, _NONE, 0, 0
)


class Blocks:
    """The further unknowns of all shapes follow the channels."""

    def __init__(self, batch: Batch, order: int, window: ChebyshevWindow, channels: SecularChannels) -> None:
        self.inclusions = list(batch.forms)
        self.radii, self.angles = batch.radii[:, self.inclusions], np.radians(batch.degrees)
        self.tables: list[BlockTable] = []
        self.places: list[Integers] = []
        """For each shape, where the unknowns of its block stand in the matrix."""
        self.size = len(channels.m)
        for inclusion, radii in zip(self.inclusions, self.radii.T, strict=True):
            ends = math.sqrt(window.low) * radii.min(), math.sqrt(window.high) * radii.max()
            self.tables.append(table := table_for(batch.scatterers[inclusion], batch.degree, order, *ends))
            own, further = np.flatnonzero(channels.inclusion == inclusion), table.size - 2 * order - 1
            self.places.append(np.append(own[np.argsort(channels.m[own])], self.size + np.arange(further)))
            self.size += further
        self._channels = len(channels.m)

    def pieces_at(self, design: int, lam: float) -> list[int]:
        sizes = math.sqrt(lam) * self.radii[design]
        return [int(table.pieces_at(x)) for table, x in zip(self.tables, sizes, strict=True)]

    def add_to(self, matrix: Complexes, design: int, lam: float, pieces: list[int]) -> None:
        made: dict[tuple[BlockTable, float, float], Complexes] = {}
        shapes = zip(self.tables, self.radii[design].tolist(), self.angles[design].tolist(), strict=True)
        for key, places, piece in zip(shapes, self.places, pieces, strict=True):
            if key not in made:
                made[key] = key[0].at(np.array([math.sqrt(lam) * key[1]]), key[2], np.array([piece]))[0]
            matrix[places[:, None], places] += made[key]

    def terms(self, pieces: list[int]) -> tuple[int, float]:
        """What the pieces add to the count of bands, and to log|f|."""
        chosen = list(zip(self.tables, pieces, strict=True))
        return sum(table.counts[piece] for table, piece in chosen), sum(
            table.logarithms[piece] for table, piece in chosen
        )

    @cached_property
    def for_lanes(self) -> LaneBlocks:
        if not self.tables:
            return _NO_BLOCKS
        series, first_rows = _stacked(tuple(dict.fromkeys(self.tables)))
        targets = np.zeros((len(self.tables), series.shape[2], 4), np.int64)
        for own, table, places in zip(targets, self.tables, self.places, strict=True):
            a, b, imaginary = _entries(table)
            row, column = np.maximum(places[a], places[b]), np.minimum(places[a], places[b])
            parts = row * (row + 1) + 2 * column, table.m[b] - table.m[a], imaginary, np.where(row == places[a], 1, -1)
            own[2 : 2 + len(a)] = np.column_stack(parts)
        return LaneBlocks(
            series=series,
            pieces=np.array([(first_rows[each], len(each.pieces), 2 + len(_entries(each)[0])) for each in self.tables]),
            ranges=np.array([(table.low, table.width) for table in self.tables]),
            targets=targets,
            radii=np.ascontiguousarray(self.radii),
            angles=np.ascontiguousarray(self.angles),
            unknowns=self.size - self._channels,
            reach=int(np.abs(targets[..., 1]).max()),
        )


@lru_cache(maxsize=24)
def _entries(table: BlockTable) -> tuple[Integers, ...]:
    """The row and column of each real or imaginary part that does not vanish, and 1 where it is imaginary."""
    sizes = np.abs(table.series[..., None].view(float)).max(axis=(0, 1))
    largest = sizes.max(axis=(1, 2))
    present = sizes > _ROUNDING * np.sqrt(np.outer(largest, largest))[..., None]
    return np.nonzero(present & np.tri(table.size, dtype=bool)[..., None])


@lru_cache(maxsize=24)
def _stacked(tables: tuple[BlockTable, ...]) -> tuple[Floats, dict[BlockTable, int]]:
    """`LaneBlocks.series`, and each table's first row in it."""
    parts: list[Floats] = []
    first_rows = {}
    for table in tables:
        first_rows[table] = sum(map(len, parts))
        constants = np.column_stack([table.counts, table.logarithms])[:, None] * np.eye(TERMS, 1)
        a, b, imaginary = _entries(table)
        parts.append(np.concatenate([constants, table.series.view(float)[:, :, a, 2 * b + imaginary]], axis=2))
    longest = max(part.shape[2] for part in parts)
    padded = [np.pad(part, ((0, 0), (0, 0), (0, longest - part.shape[2]))) for part in parts]
    return np.ascontiguousarray(np.concatenate(padded)), first_rows


@kernel
def room_for_blocks(blocks: LaneBlocks) -> tuple[Floats, Floats, Floats]:
    """Allocate the working arrays of `add_blocks`, for methods.md (13.4)."""
    return vectors(blocks.series.shape[2]), vectors(4 * blocks.reach + 4), np.empty(blocks.series.shape[2])


@fused_kernel
def _evaluate(series: Floats, place: float, values: Floats) -> None:
    # One piece's entries at a place from −1 to 1, by the Chebyshev series of methods.md (13.2), four terms at a time.
    values[:] = 0.0
    a, b, twice = 1.0, place, 2 * place
    for k in range(0, TERMS, 4):
        c = twice * b - a
        d = twice * c - b
        first, second, third, fourth = series[k], series[k + 1], series[k + 2], series[k + 3]
        for entry in range(len(values)):
            values[entry] += a * first[entry] + b * second[entry] + c * third[entry] + d * fourth[entry]
        a = twice * d - c
        b = twice * a - d


@kernel
def add_blocks(
    blocks: LaneBlocks,
    designs: Integers,
    lam: Floats,
    room: tuple[Floats, Floats, Floats],
    f: Floats,
    count: Floats,
    logarithm: Floats,
) -> None:
    # `BlockTable.at` in lanes: methods.md (13.4). The rows of the further unknowns must start at zero.
    entries, turns, scratch = room
    middle, zero = 2 * blocks.reach, splat(0.0)
    for shape in range(len(blocks.pieces)):
        first, pieces, length = blocks.pieces[shape]
        values, targets = scratch[:length], blocks.targets[shape]
        for lane in range(LANES):
            x = math.sqrt(lam[0, lane]) * blocks.radii[designs[lane], shape]
            place = (x - blocks.ranges[shape, 0]) / blocks.ranges[shape, 1]
            piece = min(max(int(place), 0), pieces - 1)
            _evaluate(blocks.series[first + piece], 2 * (place - piece) - 1, values)
            for entry in range(length):
                entries[entry, lane] = values[entry]
            angle = blocks.angles[designs[lane], shape]
            turns[-2, lane], turns[-1, lane] = math.cos(angle), math.sin(angle)
        store(count, 0, load(count, 0) + load(entries, 0))
        store(logarithm, 0, load(logarithm, 0) + load(entries, 1))

        # `turns` holds the cosine and the sine of each multiple of the angle, from −reach to reach.
        cos, sin, step_cos, step_sin = splat(1.0), zero, load(turns, len(turns) - 2), load(turns, len(turns) - 1)
        for order in range(blocks.reach + 1):
            for at, own_sin in ((middle - 2 * order, zero - sin), (middle + 2 * order, sin)):
                store(turns, at, cos)
                store(turns, at + 1, own_sin)
            cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
        for entry in range(2, length):
            at, order, imaginary, sign = targets[entry, 0], targets[entry, 1], targets[entry, 2], targets[entry, 3]
            value = load(entries, entry)
            re, im = value * load(turns, middle + 2 * order), value * load(turns, middle + 2 * order + 1)
            if imaginary:
                re, im = zero - im, re
            store(f, at, load(f, at) + re)
            store(f, at + 1, load(f, at + 1) + splat(float(sign)) * im)
