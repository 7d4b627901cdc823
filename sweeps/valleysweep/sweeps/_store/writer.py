"""Writes finished tasks into a job's group: the data first, then each design's status, and the task's mark last."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, wraps
from typing import Any, TypeVar, cast

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync

from valleysweep.solver import Cell, Diagnostic

from .._diagnostics import as_json, from_json
from .._errors import Stopped, StoreError, WriteError, first_line, is_failure_of_store
from .._plan.outcome import Outcome
from .._plan.plan import Plan, Task
from .._types import Flags, Integers
from .damage import Damage, Inspector, refuse_damage
from .group import CODECS, all_at_once, check_same_job, consolidate, is_laid_out, lay_out, read_root, shared_coordinates
from .keys import chunk_key, keys_in
from .manifest import MANIFEST, ChunkLost, ListingStore, Manifest, read_manifest
from .packet import Chunks, Packet, Piece, merged, pack, rows_of, verdict_pieces

# In a subgroup, which xarray passes over. A chunk's existence cannot mean "done": one of all NaN is never written.
_MARKS = "tasks/done"
_MARKS_PER_CHUNK = 2**16
# Which designs are copies from other results. Only a job that has some has this array.
_COPIES = "tasks/reused"

# Encoded chunks are stored in groups, since a folder syncs several files faster than it syncs each alone.
_CHUNKS_AT_ONCE = 16

_MOST_WARNINGS = 6
_GONE = "the group of results was deleted, moved or emptied while the job wrote to it"

_Method = TypeVar("_Method", bound=Callable[..., Any])


def _failures_named(method: _Method) -> _Method:
    @wraps(method)
    def named(writer: "Writer", /, *arguments: Any, **options: Any) -> Any:
        try:
            return method(writer, *arguments, **options)
        except (StoreError, Stopped):
            raise
        except Exception as error:
            if is_failure_of_store(error):
                raise WriteError(f"a write to the store failed: {first_line(error)}") from error
            if inspector := writer._inspector():  # Adding to a damaged chunk raises whatever its codec does.
                refuse_damage(inspector.everything())
            elif isinstance(error, ChunkLost):
                raise WriteError(_GONE) from None
            raise

    return cast(_Method, named)


class Writer:
    def __init__(
        self, store: Store, plan: Plan, *, repair: bool = False, check: Callable[[], None] = lambda: None
    ) -> None:
        """A group that exists is first read through, while `check` is called often, and may raise.

        Damage is refused, unless `repair` is set. Then the designs that it touches are left to be solved again, and
        `repaired` lists it.
        """
        self._plan, self._unlisted_store = plan, store
        self.repaired: list[Damage] = []
        self._open(repair, check)

    @_failures_named
    def _open(self, repair: bool, check: Callable[[], None]) -> None:
        store, job = self._unlisted_store, self._plan.job
        check_same_job(store, job)
        inspector = self._inspector()
        self._is_new = inspector is None
        if inspector is None:
            self._manifest: Manifest | None = Manifest(store)
            self._store = ListingStore(store, self._manifest, set())
            self._take_up(lay_out(self._store, self._plan, self._manifest))
            return
        found = inspector.everything(check)
        if not repair:
            refuse_damage(found)
        self._manifest = Manifest(store, read_manifest(store) or ()) if inspector.has_manifest else None
        if self._manifest:
            for key in keys_in(store):  # A kill may have come between a chunk and its entry in the list.
                self._manifest.add(key)
        self._store = ListingStore(store, self._manifest, {each.key for each in found if each.variable})
        self._restore_metadata(found, inspector)
        self._take_up(zarr.open_group(self._store, mode="r+", use_consolidated=False))
        found += self._forgotten_statuses(inspector, {each.key for each in found})
        if not repair:
            refuse_damage(found)
        if found:
            self._repair(found)
        self._save_manifest(every_page=repair)

    def _take_up(self, group: zarr.Group) -> None:
        plan, self._group = self._plan, group
        # Results that an earlier version began keep the variables that they began with, so that none is half filled.
        stored = {name: group.get(name) for name in plan.job.layout.variables}
        self._arrays: dict[str, Any] = {name: array for name, array in stored.items() if array is not None}
        marks = group.get(_MARKS)
        if not isinstance(marks, zarr.Array) or marks.attrs.get("plan") != plan.fingerprint:
            settled = not self._is_new and "pending" not in self._arrays["status"][:]
            # A job that another version divided differently is redone, unless it is complete.
            marks = self._new_flags(_MARKS, "task", len(plan), settled, {"plan": plan.fingerprint})
        # A mark that is taken back must reach the disk as surely as one that is set, which a deleted chunk need not.
        self._marks, self._room = marks.with_config({"write_empty_chunks": True}), 0
        self._already_done = np.zeros(len(plan.job.designs), dtype=bool)
        self._copies: Any = None if self._is_new else group.get(_COPIES)
        self.finished: Flags = np.array(marks[:], dtype=bool)

    def _new_flags(self, name: str, dim: str, count: int, fill: bool, attributes: dict[str, Any]) -> Any:
        shapes: Any = {"shape": (count,), "chunks": (min(count, _MARKS_PER_CHUNK),), "dimension_names": (dim,)}
        options: Any = {"fill_value": fill, "attributes": attributes, "compressors": CODECS, "overwrite": True}
        flags = self._group.create_array(name, dtype=bool, **shapes, **options)
        consolidate(self._store)
        return flags

    @property
    def done(self) -> int:
        return int(np.count_nonzero(self.finished))

    def _inspector(self) -> Inspector | None:
        root = read_root(self._unlisted_store)
        return Inspector(self._unlisted_store, root) if root and is_laid_out(root) else None

    def _save_manifest(self, *, every_page: bool = False) -> None:
        if self._manifest:
            self._manifest.save(every_page=every_page)

    def _restore_metadata(self, found: Sequence[Damage], inspector: Inspector) -> None:
        """The root holds a copy of each array's."""
        for key in (each.key for each in found):
            if node := inspector.nodes.get(key.removesuffix("/zarr.json") if key.endswith(".json") else ""):
                own = {name: value for name, value in node.items() if name != "consolidated_metadata"}
                sync(self._store.set(key, cpu.Buffer.from_bytes(json.dumps(own).encode())))

    def _forgotten_statuses(self, inspector: Inspector, known: set[str]) -> list[Damage]:
        """No design is pending once every task is done, unless a chunk was lost that no manifest listed."""
        if not self.finished.all():
            return []
        chunks = np.unique(np.flatnonzero(self.pending()) // self._arrays["status"].chunks[0]).tolist()
        keys = (chunk_key("status", [chunk]) for chunk in chunks)
        return [inspector.damage(key, "has lost some statuses") for key in keys if key not in known]

    def _repair(self, found: list[Damage]) -> None:
        """Treat the designs of damaged chunks as failed ones that are being retried, and write coordinates anew.

        A damaged chunk goes only when its designs are no longer called done, so that no kill can hide the damage.
        """
        job, parts, status = self._plan.job, self._plan.parts, self._arrays["status"]
        spoiled, unknown = np.zeros(len(job.designs), dtype=bool), np.zeros(len(self._plan), dtype=bool)
        for each in found:
            if each.variable in self._arrays:
                spoiled[each.rows.start : each.rows.stop] = True
            elif each.variable == _MARKS:
                unknown[each.rows.start : each.rows.stop] = True
        by_batch, pending = self.finished.reshape(-1, parts), self.pending()
        for batch in np.flatnonzero(unknown.reshape(-1, parts).any(axis=1)).tolist():
            by_batch[batch] = not pending[self._plan.task(batch * parts).designs].any()
        designs = np.flatnonzero(spoiled)
        by_batch[[self._plan.batch_of(design) for design in designs.tolist()]] = False
        self._marks[:] = self.finished
        if len(designs):
            status.oindex[rows_of(designs)] = "failed"
        for each in found:
            if each.variable not in ("", "status", _MARKS):
                self._replace(each)
            elif each.key.startswith(f"{MANIFEST}/") and not each.key.endswith(".json"):
                sync(self._store.delete(each.key))
        self.forget_failures()
        self.repaired = found

    def _replace(self, damage: Damage) -> None:
        """Put back what a chunk held when the group was made."""
        job, name, rows = self._plan.job, damage.variable, damage.rows
        array: Any = self._group[name]
        given = job.designs.coordinates(np.array(rows)) if damage.by_design else {}
        if name in given:
            array[rows.start : rows.stop] = given[name]
        elif damage.by_design:
            sync(self._store.delete(damage.key))
        else:
            array[...] = np.asarray(shared_coordinates(job)[name][1])

    @_failures_named
    def check_whole(self) -> None:
        """Call it when every task is done. It raises if files have gone since they were written."""
        self._save_manifest()
        keys = keys_in(self._unlisted_store)
        if "zarr.json" in keys and self._manifest and not self._manifest.lacking_in(keys):
            return
        if (inspector := self._inspector()) is None:
            raise WriteError(_GONE)
        refuse_damage(inspector.missing() or self._forgotten_statuses(inspector, set()))

    @_failures_named
    def task(self, index: int) -> Task:
        """The plan's, without the designs that were copied, and with what it needs from the store."""
        task = self._plan.task(index)
        if self._copies is not None:
            task = replace(task, designs=task.designs[~self._already_done[task.designs]])
        if not (kind := self._plan.job.kind).stage(task.part):
            return task
        stored = {name: self._arrays[name].oindex[task.designs] for name in kind.needs(task.part)}
        rows = enumerate(task.designs.tolist())
        return replace(task, earlier={design: {name: stored[name][row] for name in stored} for row, design in rows})

    @_failures_named
    def retry_failed(self) -> None:
        """Take back the marks of the tasks that hold failed designs. `forget_failures` does the rest."""
        _, batches = self._failed(self._arrays["status"][:])
        self._mark_batches(np.unique(batches), False)

    @_failures_named
    def forget_failures(self) -> None:
        """Make pending those failed designs whose tasks are all still to do. Call it before the first commit.

        The status changes last, so that after a kill at any point the next call completes the change.
        """
        if self._is_new or self.finished.all():
            return
        status = self._arrays["status"][:]
        self._already_done = status == "done"
        failed, batches = self._failed(status)
        begun = self.finished.reshape(-1, self._plan.parts).sum(axis=1) > 0
        if len(designs := failed[~begun[batches]]):
            results = [array for name, array in self._arrays.items() if name != "status"]
            all_at_once(
                partial(each.set_orthogonal_selection, (rows_of(designs),), each.fill_value) for each in results
            )
            self._arrays["status"].oindex[rows_of(designs)] = "pending"
        self._settle_copies()

    @_failures_named
    def pending(self) -> Flags:
        return np.asarray(self._arrays["status"][:] == "pending")

    @_failures_named
    def adopt(self, designs: Integers, pieces: Iterable[tuple[str, tuple[slice, ...], np.ndarray]], room: int) -> None:
        """Store whole designs from other results, a region of a variable at a time. Call `end_reuse` after the last."""
        if self._copies is None:
            self._copies = self._new_flags(_COPIES, "design", len(self._already_done), False, {})
        rows = rows_of(designs)
        self._make_room(room)
        for name, region, values in pieces:
            if name in self._arrays:
                self._arrays[name].set_orthogonal_selection((rows, *region), values)
        self._copies.oindex[rows] = True
        self._arrays["status"].oindex[rows] = "done"
        self._save_manifest()
        self._already_done[designs] = True

    @property
    @_failures_named
    def reused(self) -> int:
        return 0 if self._copies is None else int(self._copies[:].sum())

    @_failures_named
    def end_reuse(self, note: str) -> None:
        self._settle_copies()
        # Through the consolidated metadata, which the root would otherwise lose.
        root = zarr.open_group(self._store, mode="r+", use_consolidated=True)
        root.update_attributes({"reuse": note, "reused_designs": self.reused})

    def _settle_copies(self) -> None:
        """Mark the tasks that have nothing left to solve, and forget a copy that a kill cut short."""
        if self._copies is None or self.finished.all():
            return
        if (cut_short := self._copies[:] & ~self._already_done).any():
            self._copies.oindex[np.flatnonzero(cut_short)] = False
        parts = self._plan.parts
        batches = np.flatnonzero(~self.finished.reshape(-1, parts).all(axis=1)).tolist()
        whole = [batch for batch in batches if self._already_done[self._plan.task(batch * parts).designs].all()]
        self._mark_batches(np.array(whole), True)

    def _mark_batches(self, batches: Integers, finished: bool) -> None:
        if len(batches):
            tasks = (batches[:, None] * self._plan.parts + np.arange(self._plan.parts)).ravel()
            self._marks.oindex[tasks] = finished
            self.finished[tasks] = finished

    def _failed(self, status: np.ndarray) -> tuple[Integers, Integers]:
        """The failed designs, and the batch of each."""
        failed = np.flatnonzero(status == "failed")
        return failed, np.array([self._plan.batch_of(design) for design in failed.tolist()], dtype=np.int64)

    def metadata_for(self, tasks: Iterable[Task]) -> Mapping[str, bytes]:
        """What `pack` needs to encode the chunks of these tasks. It is empty if some hold results that must be kept."""
        if self._copies is not None:
            tasks = (self._plan.task(task.index) for task in tasks)
        return {} if any(self._already_done[task.designs].any() for task in tasks) else self._metadata

    @cached_property
    def _metadata(self) -> dict[str, bytes]:
        files = {name: each.metadata.to_buffer_dict(default_buffer_prototype()) for name, each in self._arrays.items()}
        return {name: own["zarr.json"].to_bytes() for name, own in files.items()}

    def commit(self, tasks: Mapping[int, Sequence[Outcome]]) -> None:
        """Store the outcomes of whole tasks, given by index."""
        self.store([pack(self._plan.job, tasks, {})])

    @_failures_named
    def store(self, packets: Sequence[Packet]) -> None:
        """Store the results of whole tasks. Storing one twice does no harm."""
        tasks, finished = sorted(index for packet in packets for index in packet.tasks), self.finished.copy()
        finished[tasks] = True
        pieces = merged(piece for packet in packets for piece in packet.pieces if piece.name in self._arrays)
        # Designs that were done before a retry keep their results.
        pieces = [piece.only(~self._already_done[piece.designs]) for piece in self._renumbered(tasks, pieces)]
        pieces += self._combined([each for packet in packets for each in packet.verdicts], finished)
        by_name: dict[str, list[Piece]] = defaultdict(list)
        for piece in pieces:
            if len(piece.designs) and piece.name in self._arrays:
                by_name[piece.name].append(piece)
        chunks = {key: content for packet in packets for key, content in packet.chunks.items()}
        status_chunks = {key: chunks.pop(key) for key in list(chunks) if key.startswith("status/")}
        status_pieces = by_name.pop("status", [])

        self._make_room(max(packet.room for packet in packets))
        all_at_once(self._writes(chunks, by_name.values()))
        all_at_once(self._writes(status_chunks, [status_pieces]))
        all_at_once([partial(self._marks.set_orthogonal_selection, (np.array(tasks),), True), self._save_manifest])
        self.finished = finished

    def _renumbered(self, tasks: Iterable[int], pieces: list[Piece]) -> list[Piece]:
        """Correct the references to other designs, since the worker was not sent those that were reused."""
        job, numbers = self._plan.job, defaultdict[str, dict[int, int]](dict)
        for index in tasks:
            if self._copies is not None and self._already_done[designs := self._plan.task(index).designs].any():
                cells = zip(designs.tolist(), job.designs.cells(designs.tolist()), strict=True)
                valid = {design: cell for design, cell in cells if isinstance(cell, Cell)}
                for name, own in job.kind.design_numbers(valid).items():
                    numbers[name].update(own)

        def corrected(piece: Piece) -> Piece:
            rows = zip(piece.designs.tolist(), piece.values, strict=True)
            return replace(piece, values=np.array([numbers[piece.name].get(design, given) for design, given in rows]))

        return [corrected(piece) if piece.name in numbers else piece for piece in pieces]

    def _writes(self, chunks: Chunks, variables: Iterable[list[Piece]]) -> Iterator[Callable[[], None]]:
        """Writes that may run at once: of encoded chunks, and of the pieces of each variable."""
        yield from (partial(self._write, pieces) for pieces in variables if pieces)
        files = [(key, cpu.Buffer.from_array_like(content)) for key, content in chunks.items() if content is not None]
        for start in range(0, len(files), _CHUNKS_AT_ONCE):
            yield partial(self._store.set_many_sync, files[start : start + _CHUNKS_AT_ONCE])
        yield from (partial(self._store.delete_sync, key) for key, content in chunks.items() if content is None)

    def _write(self, pieces: Iterable[Piece]) -> None:
        """Write pieces of one variable in turn, since they may share a chunk."""
        last: tuple[object, ...] = ()
        for piece in pieces:
            region, values = piece.region(self._plan.job), piece.values
            # Every part repeats a variable that has none of the dimensions that parts divide.
            content = values.tolist() if values.dtype == object else values.tobytes()
            if last != (last := (region, piece.designs.tobytes(), content)):
                self._arrays[piece.name].set_orthogonal_selection((rows_of(piece.designs), *region), values)

    def _make_room(self, needed: int) -> None:
        """Lengthen the growing dimensions if need be. Readers go by the consolidated shapes, which change as one."""
        layout = self._plan.job.layout
        grows = {
            name: [dim in layout.growing_dims for dim in ("design", *layout.variables[name].dims)]
            for name in self._arrays
        }
        axes = {name: flags.index(True) for name, flags in grows.items() if any(flags)}
        if axes and needed > self._room:
            self._room = max(needed, *(self._arrays[name].shape[axis] for name, axis in axes.items()))
            for name in axes:
                self._arrays[name].resize(tuple(np.where(grows[name], self._room, self._arrays[name].shape).tolist()))
            consolidate(self._store)

    def _combined(self, verdicts: Sequence[tuple[int, Outcome]], finished: Flags) -> list[Piece]:
        """Add the verdicts of some tasks to those that their designs have from other parts.

        A design is done when all its parts are `finished`. It keeps their worst status and error, and their warnings.
        """
        outcomes = [(index, each.without(self._already_done)) for index, each in sorted(verdicts, key=lambda v: v[0])]
        if not any(len(outcome.designs) for _, outcome in outcomes):
            return []
        designs = np.unique(np.concatenate([outcome.designs for _, outcome in outcomes]))
        at = rows_of(designs)
        known = {name: self._arrays[name].oindex[at].astype(object) for name in ("status", "reason")}
        known |= {name: np.array(self._arrays[name].oindex[at]) for name in ("order", "error_estimate")}
        known |= {"clearance": np.full(len(designs), np.nan), "diagnostics": np.full(len(designs), "", object)}
        if any(known["reason"]) and "diagnostics" in self._arrays:
            known["diagnostics"] = self._arrays["diagnostics"].oindex[at].astype(object)
        status, reasons, codes = known["status"], known["reason"], known["diagnostics"]
        complete, by_batch = np.zeros(len(designs), dtype=bool), finished.reshape(-1, self._plan.parts)
        for index, outcome in outcomes:
            new, rows = outcome.verdicts, np.searchsorted(designs, outcome.designs)
            settled, done = (status[rows] == "failed") | (status[rows] == "invalid"), new["status"] == "done"
            for own in np.flatnonzero(~settled & (new["reason"] != "")):
                row, reason, code = rows[own], new["reason"][own], new["diagnostics"][own]
                if done[own]:
                    warnings = dict.fromkeys([*from_json(codes[row], reasons[row]), *from_json(code, reason)])
                    reason = Diagnostic.joined(self._plan.job.kind.warnings_kept(list(warnings))[:_MOST_WARNINGS])
                    code = as_json(reason)
                reasons[row], codes[row] = str(reason), code
            for name in ("order", "error_estimate"):
                known[name][rows] = np.fmax(known[name][rows], new[name])
            known["clearance"][rows] = new["clearance"]
            status[rows] = np.where(settled | done, status[rows], new["status"])
            complete[rows] = by_batch[index // self._plan.parts].all()
        status[complete & (status == "pending")] = "done"
        return verdict_pieces(designs, known)
