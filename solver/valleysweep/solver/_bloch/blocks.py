"""The blocks that shapes add to the secular matrix of a batch, with their further unknowns: methods.md (13.4)."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._compiled import inlined, kernel
from .._shapes.blocks import BlockTable, table_for
from .._shapes.model import TERMS
from .._types import Complexes, Floats, Integers
from .batch import Batch
from .frame import SecularChannels
from .vectors import LANES, load, splat, store, vectors
from .window import ChebyshevWindow


class LaneBlocks(NamedTuple):
    """The tables in the form that the kernel reads. The first axis is the shape, except in `radii` and `angles`."""

    series: Floats
    """Shape (piece, term, entry), for all tables in turn. The entries are the form's lower triangle by rows, real then
    imaginary; the shifts; the count; and the logarithm."""
    pieces: Integers
    """The first row of `series`, and the number of rows."""
    ranges: Floats
    """The lowest x, and the width of a piece."""
    sizes: Integers
    """The number of regular waves, and of those and the resonances."""
    strength_places: Integers
    form_places: Integers
    radii: Floats
    angles: Floats
    unknowns: int
    """How many there are besides the channels."""


_INTEGERS, _FLOATS = np.zeros((0, 0), np.int64), np.zeros((0, 0))
_NO_BLOCKS = LaneBlocks(np.zeros((0, 0, 0)), _INTEGERS, _FLOATS, _INTEGERS, _INTEGERS, _INTEGERS, _FLOATS, _FLOATS, 0)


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
        longest = max(len(table.form_places) for table in self.tables)
        strength_places, form_places = np.zeros((2, len(self.tables), longest), np.int64)
        for shape, (table, places) in enumerate(zip(self.tables, self.places, strict=True)):
            strength_places[shape, : len(table.m)] = places[table.strength_places]
            form_places[shape, : len(table.form_places)] = places[table.form_places]
        return LaneBlocks(
            series=series,
            pieces=np.array([(first_rows[table], len(table.pieces)) for table in self.tables]),
            ranges=np.array([(table.low, table.width) for table in self.tables]),
            sizes=np.array([(len(table.m), len(table.form_places)) for table in self.tables]),
            strength_places=strength_places,
            form_places=form_places,
            radii=np.ascontiguousarray(self.radii),
            angles=np.ascontiguousarray(self.angles),
            unknowns=self.size - self._channels,
        )


@lru_cache(maxsize=12)
def _stacked(tables: tuple[BlockTable, ...]) -> tuple[Floats, dict[BlockTable, int]]:
    """`LaneBlocks.series`, and each table's first row in it."""
    parts: list[Floats] = []
    first_rows = {}
    for table in tables:
        first_rows[table] = sum(map(len, parts))
        constants = np.column_stack([table.counts, table.logarithms])[:, None] * np.eye(TERMS, 1)
        lower = np.ascontiguousarray(table.forms[:, :, *np.tril_indices(table.forms.shape[2])]).view(float)
        parts.append(np.concatenate([lower, table.shifts, constants], axis=2))
    longest = max(part.shape[2] for part in parts)
    return np.concatenate([np.pad(part, ((0, 0), (0, 0), (0, longest - part.shape[2]))) for part in parts]), first_rows


@kernel
def room_for_blocks(blocks: LaneBlocks) -> tuple[Floats, Floats, Floats]:
    """Allocate the working arrays of `add_blocks`, for methods.md (13.4)."""
    return vectors(blocks.series.shape[2]), vectors(2 * blocks.form_places.shape[1]), np.empty(blocks.series.shape[2])


@inlined
def _add(f: Floats, row: int, column: int, re: Any, im: Any) -> None:
    # Only the lower triangle of the Hermitian matrix is kept.
    at = row * (row + 1) + 2 * column if row >= column else column * (column + 1) + 2 * row
    store(f, at, load(f, at) + re)
    store(f, at + 1, load(f, at + 1) + im * splat(1.0 if row >= column else -1.0))


@kernel
def _evaluate(blocks: LaneBlocks, shape: int, x: float, values: Floats) -> None:
    # The entries of one table at x, by the Chebyshev series of methods.md (13.2), four terms at a time.
    place = (x - blocks.ranges[shape, 0]) / blocks.ranges[shape, 1]
    piece = min(max(int(place), 0), blocks.pieces[shape, 1] - 1)
    series, twice = blocks.series[blocks.pieces[shape, 0] + piece], 4 * (place - piece) - 2
    values[:] = 0.0
    a, b = 1.0, twice / 2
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
    for shape in range(len(blocks.sizes)):
        waves, size = blocks.sizes[shape]
        shifts = size * (size + 1)
        values = scratch[: shifts + waves + 2]
        for lane in range(LANES):
            _evaluate(blocks, shape, math.sqrt(lam[0, lane]) * blocks.radii[designs[lane], shape], values)
            for entry in range(len(values)):
                entries[entry, lane] = values[entry]
            step, turn = np.exp(1j * blocks.angles[designs[lane], shape]), 1.0 + 0j
            for a in range(size):  # The orders are 0, 1, −1, 2, −2, …, and the resonances do not turn.
                turn = turn * step if a % 2 and a < waves else turn if a < waves else 1.0 + 0j
                turns[2 * a, lane], turns[2 * a + 1, lane] = turn.real, turn.imag if a % 2 else -turn.imag
        store(count, 0, load(count, 0) + load(entries, shifts + waves))
        store(logarithm, 0, load(logarithm, 0) + load(entries, shifts + waves + 1))

        c, g, zero = blocks.strength_places[shape], blocks.form_places[shape], splat(0.0)
        for a in range(size):
            for b in range(a + 1):
                cos = load(turns, 2 * a) * load(turns, 2 * b) + load(turns, 2 * a + 1) * load(turns, 2 * b + 1)
                sin = load(turns, 2 * a) * load(turns, 2 * b + 1) - load(turns, 2 * a + 1) * load(turns, 2 * b)
                x, y = load(entries, a * (a + 1) + 2 * b), load(entries, a * (a + 1) + 2 * b + 1)
                re, im = y * sin - x * cos, zero - x * sin - y * cos
                _add(f, g[a], g[b], re, im)
                if b < waves:
                    _add(f, g[a], c[b], re + splat(1.0 if a == b else 0.0), im)
                if a < waves:
                    _add(f, c[a], c[b], re + load(entries, shifts + a) if a == b else re, im)
                    if a != b:
                        _add(f, c[a], g[b], re, im)
