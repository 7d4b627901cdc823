"""Finds the files of a group that are corrupt or missing, and names them with the designs that they held."""

import asyncio
import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import google_crc32c
import numcodecs  # type: ignore[import-untyped]
import numpy as np
from zarr.abc.store import Store
from zarr.core.sync import sync

from .._errors import DamageError
from .keys import chunk_key, chunk_of, fetch_key, keys_in, read_key
from .manifest import MANIFEST, belongs_in_manifest, read_manifest, read_page
from .without_manifest import ChunkEvidence

_MOST_NAMED = 3
# Enough to hide a bucket's latency, and few enough that the pictures of large fields fit in memory.
_READS_AT_ONCE = 16
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Damage:
    key: str
    fault: str
    """Such as "is missing"."""
    variable: str = ""
    """Empty unless the file is a chunk."""
    rows: range = range(0)
    """What the chunk spans of its array's first dimension."""
    by_design: bool = False
    """Whether that dimension is `design`."""

    def __str__(self) -> str:
        if not self.variable:
            return f"the file {self.key} {self.fault}"
        designs = f"designs {self.rows[0]} to {self.rows[-1]}" if len(self.rows) > 1 else f"design {self.rows.start}"
        return f"the chunk {self.key}, which holds {self.variable}{f' of {designs}' * self.by_design}, {self.fault}"


def described(found: Sequence[Damage]) -> str:
    more = len(found) - _MOST_NAMED
    return "; ".join([*map(str, found[:_MOST_NAMED]), *[f"and {more:,} more file{'s' * (more > 1)}"] * (more > 0)])


def refuse_damage(found: Sequence[Damage]) -> None:
    if found:
        raise DamageError.of(described(found)) from None


class Inspector:
    """Checks the files of one group, whose job may be running. `root` is the group's metadata."""

    def __init__(self, store: Store, root: Mapping[str, Any]) -> None:
        self._store, self._kind = store, root["attributes"]["spec"]["kind"]
        self.nodes: dict[str, Any] = root["consolidated_metadata"]["metadata"]
        self.has_manifest = MANIFEST in self.nodes

    def everything(self, check: Callable[[], None] = lambda: None) -> list[Damage]:
        """Reads every file. `check` is called often, and may raise."""
        found, keys = self.missing(), keys_in(self._store)
        return found + [damage for key, content in self.contents(keys, check) if (damage := self.corrupt(key, content))]

    def missing(self) -> list[Damage]:
        """Return the missing files. This lists the store without reading all of it."""
        names = [name for name in self.nodes if name not in ("tasks/done", "tasks/reused")]  # These are made anew.
        expected = sorted(self._listed) if self._listed is not None else self._every_chunk()
        present = set(keys_in(self._store))
        found = [Damage(key, "is missing") for name in names if (key := f"{name}/zarr.json") not in present]
        return found + self.lost(key for key in expected if key not in present)

    def verified(self, key: str, content: bytes | None) -> bytes | None:
        """Return a file's content, or None if it never existed. Raise `DamageError` if it is corrupt or lost."""
        if content is None:
            refuse_damage(self.lost([key]))
        elif damage := self.corrupt(key, content):
            refuse_damage([damage])
        return content

    def among(self, keys: Iterable[str]) -> list[Damage]:
        """Return the damage in these files."""
        contents = dict(self.contents(list(keys)))
        found = [damage for key, content in contents.items() if (damage := self.corrupt(key, content))]
        return found + self.lost(key for key, content in contents.items() if content is None)

    def lost(self, absent: Iterable[str]) -> list[Damage]:
        """Return those of the absent chunks that are known to have been written."""
        if not (suspects := list(filter(self._is_expected, absent))):
            return []
        # A running job may have written one since it was looked for, or a retry may have cleared it.
        suspects = [key for key, content in self.contents(suspects) if content is None]
        for cached in ("_listed", "_evidence"):
            self.__dict__.pop(cached, None)
        suspects = list(filter(self._is_expected, suspects))
        if suspects and self.has_manifest and self._listed is None:
            unsure = [self.damage(key, "is absent, and may have been lost") for key in suspects]
            return [Damage(MANIFEST, "is lost, and with it the list of the chunks that were written"), *unsure]
        return [self.damage(key, "is missing") for key in suspects]

    def corrupt(self, key: str, content: bytes | None) -> Damage | None:
        if content is None:
            return None
        if key.endswith("zarr.json"):
            return None if _is_metadata(content) else Damage(key, "cannot be read")
        if key.startswith(f"{MANIFEST}/"):
            return Damage(key, "fails its checksum") if read_page(content) is None else None
        if (chunk := chunk_of(key)) and chunk[0] in self.nodes and (fault := _fault(self.nodes[chunk[0]], content)):
            return self.damage(key, fault)
        return None

    def contents(
        self, keys: Sequence[str], check: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[str, bytes | None]]:
        async def fetched(some: Sequence[str]) -> list[bytes | None]:
            return await asyncio.gather(*(fetch_key(self._store, key) for key in some))

        for start in range(0, len(keys), _READS_AT_ONCE):
            check()
            some = keys[start : start + _READS_AT_ONCE]
            yield from zip(some, sync(fetched(some)), strict=True)

    def chunks_under(self, name: str, selection: Sequence[Any] = ()) -> Iterator[str]:
        """The chunks that hold an outer selection of an array, or all of it."""
        node = self.nodes[name]
        axes: Any = itertools.zip_longest(node["shape"], _chunk_shape(node), selection, fillvalue=slice(None))
        touched = (np.unique(np.arange(size)[chosen] // step).tolist() for size, step, chosen in axes)
        return (chunk_key(name, index) for index in itertools.product(*touched))

    def damage(self, key: str, fault: str) -> Damage:
        name, index = chunk_of(key) or ("", ())
        if (node := self.nodes.get(name)) is None:
            return Damage(key, fault)
        return Damage(key, fault, name, _rows(node, index), node["dimension_names"][0] == "design")

    def _every_chunk(self) -> Iterator[str]:
        names = (name for name in self.nodes if name.partition("/")[0] != "tasks")
        judged = (name for name in names if self.has_manifest or self._evidence.can_judge(name))
        return itertools.chain.from_iterable(map(self.chunks_under, judged))

    def _is_expected(self, key: str) -> bool:
        if not belongs_in_manifest(key) or not (chunk := chunk_of(key)) or not (node := self.nodes.get(chunk[0])):
            return False
        if self._listed is not None:
            return key in self._listed
        name, index = chunk
        steps = _chunk_shape(node)
        if len(index) != len(steps) or any(np.multiply(index, steps) >= node["shape"]):
            return False
        return self.has_manifest or self._evidence.was_written(name, index)

    @cached_property
    def _listed(self) -> frozenset[str] | None:
        keys = read_manifest(self._store) if self.has_manifest else None
        return None if keys is None else frozenset(filter(None, keys))

    @cached_property
    def _evidence(self) -> ChunkEvidence:
        return ChunkEvidence(self._store, self._kind, self.nodes)


def checked_file(store: Store, root: Mapping[str, Any], key: str) -> bytes | None:
    """The content of one of the group's files, or None if it never had such a file."""
    return Inspector(store, root).verified(key, read_key(store, key))


def _chunk_shape(node: Mapping[str, Any]) -> list[int]:
    return list(node["chunk_grid"]["configuration"]["chunk_shape"])


def _rows(node: Mapping[str, Any], index: Sequence[int]) -> range:
    step = _chunk_shape(node)[0]
    return range(index[0] * step, min((index[0] + 1) * step, node["shape"][0]))


def _is_metadata(content: bytes) -> bool:
    try:
        return json.loads(content)["node_type"] in ("array", "group")
    except (ValueError, KeyError, TypeError):
        return False


def _fault(node: Mapping[str, Any], content: bytes) -> str:
    """Return what is wrong with a chunk, or an empty string. A chunk with no checksum is tested by decoding it."""
    codecs = [codec["name"] for codec in node["codecs"]]
    if codecs[-1] == "crc32c":
        body, checksum = content[:-_CHECKSUM_BYTES], int.from_bytes(content[-_CHECKSUM_BYTES:], "little")
        return "" if body and google_crc32c.value(body) == checksum else "fails its checksum"
    if codecs not in (["bytes", "zstd"], ["vlen-utf8", "zstd"]):
        return ""
    try:
        raw = numcodecs.Zstd().decode(content)
        values = numcodecs.VLenUTF8().decode(raw) if codecs[0] == "vlen-utf8" else np.frombuffer(raw, node["data_type"])
        is_whole = len(values) == math.prod(_chunk_shape(node))
    except Exception:  # noqa: BLE001 - Each codec has errors of its own.
        is_whole = False
    return "" if is_whole else "is cut short or corrupt"
