"""Turns the outcomes of tasks into what the runner writes. This runs on workers, so that they share the compression.

A chunk that the tasks fill by themselves is encoded here, checksum included, and the runner only copies its bytes. The
values for any other chunk are left as they are, and the runner adds them to what that chunk already holds.
"""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._job import CheckedJob
from .._plan.outcome import Outcome, joined
from .._types import Flags, Integers

Chunks = dict[str, np.ndarray | None]
"""The bytes of encoded chunks, by key. A chunk of nothing but missing values is None, since it is not stored."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The values of one variable in one part of the work, with a row for each of `designs`."""

    name: str
    part: int
    designs: Integers
    values: np.ndarray

    def only(self, kept: Flags) -> "Piece":
        return self if kept.all() else replace(self, designs=self.designs[kept], values=self.values[kept])

    def region(self, job: CheckedJob) -> tuple[slice, ...]:
        """Where the values go, along each dimension after `design`."""
        own, sizes = job.kind.region(self.part), self.values.shape[1:]
        dims = job.layout.variables[self.name].dims
        return tuple(own.get(dim, slice(0, size)) for dim, size in zip(dims, sizes, strict=True))


@dataclass(frozen=True, eq=False)
class Packet:
    """All the results of some tasks."""

    tasks: list[int]
    chunks: Chunks
    pieces: list[Piece]
    verdicts: list[tuple[int, Outcome]]
    """If a design has several parts, each task's outcomes without their values. The runner combines these."""
    room: int
    """How long the growing dimensions must be."""

    @property
    def nbytes(self) -> int:
        arrays = [*self.chunks.values(), *(piece.values for piece in self.pieces)]
        return sum(array.nbytes for array in arrays if array is not None)


def pack(job: CheckedJob, tasks: Mapping[int, Sequence[Outcome]], metadata: Mapping[str, bytes]) -> Packet:
    """Pack outcomes, given by task. `metadata` holds the zarr.json of each array whose chunks may be encoded."""
    outcomes = [(index, outcome) for index, each in tasks.items() for outcome in each]
    is_divided, layout = job.kind.parts > 1, job.layout
    pieces: list[Piece] = []
    covered: dict[int, list[Integers]] = defaultdict(list)
    for _, outcome in outcomes:
        covered[outcome.part].append(outcome.designs)
        pieces += [Piece(name, outcome.part, outcome.solved, values) for name, values in outcome.values.items()]
        if not is_divided:
            pieces += verdict_pieces(outcome.designs, outcome.verdicts)
    sides = (zip(layout.variables[each.name].dims, each.values.shape[1:], strict=True) for each in pieces)
    room = max((size for each in sides for dim, size in each if dim in layout.growing_dims), default=0)

    chunks: Chunks = {}
    left = []
    for piece in merged(pieces):
        divided_along = job.kind.region(piece.part).keys()
        # A variable that lacks one of these dimensions may be written by other parts too.
        is_exclusive = not is_divided or (divided_along and divided_along <= set(layout.variables[piece.name].dims))
        rest = piece
        if piece.name in metadata and is_exclusive:
            encoded, rest = _encode(job, piece, np.concatenate(covered[piece.part]), json.loads(metadata[piece.name]))
            chunks |= encoded
        if len(rest.designs):
            left.append(rest)
    verdicts = [(index, replace(outcome, values={})) for index, outcome in outcomes if is_divided]
    return Packet(list(tasks), chunks, left, verdicts, room)


def verdict_pieces(designs: Integers, verdicts: Mapping[str, np.ndarray]) -> list[Piece]:
    """The verdicts that are worth writing. Most designs have no reason, and a status starts as pending."""
    names = ["order", "error_estimate", "clearance"]
    if any(verdicts["reason"]):
        names += ["reason", "diagnostics"]
    if set(verdicts["status"]) != {"pending"}:
        names.append("status")
    return [Piece(name, 0, designs, verdicts[name]) for name in names]


def merged(pieces: Iterable[Piece]) -> list[Piece]:
    """One piece for each variable and part, so that each chunk is written once. Parts and designs are in order."""
    groups: dict[tuple[int, str], list[Piece]] = defaultdict(list)
    for piece in pieces:
        if len(piece.designs):
            groups[piece.part, piece.name].append(piece)
    whole = []
    for (part, name), group in sorted(groups.items()):
        designs = np.concatenate([piece.designs for piece in group])
        values = joined([piece.values for piece in group]) if len(group) > 1 else group[0].values
        rising = np.argsort(designs) if (np.diff(designs) < 0).any() else slice(None)
        whole.append(Piece(name, part, designs[rising], values[rising]))
    return whole


def rows_of(designs: Integers) -> slice | Integers:
    """The index for designs that are in ascending order. Zarr writes a slice faster than a list."""
    first, last = int(designs[0]), int(designs[-1])
    return slice(first, last + 1) if last - first + 1 == len(designs) else designs


def _encode(job: CheckedJob, piece: Piece, covered: Integers, metadata: dict[str, Any]) -> tuple[Chunks, Piece]:
    """Encode the chunks that hold only designs of `covered`, with values or not. Return those, and what is left."""
    (count, *sizes), (step, *steps) = metadata["shape"], metadata["chunk_grid"]["configuration"]["chunk_shape"]
    dims, region = job.layout.variables[piece.name].dims, piece.region(job)
    # Along a growing dimension, a design has nothing beyond its own values.
    sizes = [at.stop if dim in job.layout.growing_dims else n for dim, at, n in zip(dims, region, sizes, strict=True)]
    # An earlier version may have laid out the array for other parts.
    sides = zip(region, steps, sizes, strict=True)
    if any(at.start % length or (at.stop % length and at.stop != size) for at, length, size in sides):
        return {}, piece
    touched, counts = np.unique(covered // step, return_counts=True)
    whole = touched[counts == np.minimum(step, count - touched * step)]
    inside = np.isin(piece.designs // step, whole)
    if not (inside.any() and piece.values.size):
        return {}, piece

    import zarr  # A worker that fills no chunk does without it.
    from zarr.storage import MemoryStore, StorePath

    files: dict[str, Any] = {}
    array = zarr.Array.from_dict(StorePath(MemoryStore(files), piece.name), metadata | {"shape": [count, *sizes]})
    own = piece.only(inside)
    array.set_orthogonal_selection((rows_of(own.designs), *region), own.values)
    inner = (range(at.start // length, math.ceil(at.stop / length)) for at, length in zip(region, steps, strict=True))
    places = itertools.product(whole.tolist(), *inner)
    keys = (f"{piece.name}/{array.metadata.encode_chunk_key(place)}" for place in places)
    return {key: files[key].as_numpy_array() if key in files else None for key in keys}, piece.only(~inside)
