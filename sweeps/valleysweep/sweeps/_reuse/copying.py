"""Finds a job's designs among earlier results, copies them, and says what came of it."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from valleysweep.solver import Cell

from .._job import CheckedJob
from .._plan.plan import Plan
from .._store.damage import described
from .._store.writer import Writer
from .identity import Identities, Numbering
from .settings import other_layout, other_settings
from .source import SLAB_BYTES, Piece, Source, SourceLost

# The designs of one chunk, which are written together.
_DESIGNS_AT_ONCE = 4096

_NEW, _NOT_DONE, _OTHER_PARTNER = "new", "not done there", "there with another partner, limit, box or disorder"
_DAMAGED = "damaged there"


@dataclass(frozen=True)
class Reused:
    designs: int
    """How many of the job's designs are copies, from this run or an earlier one."""
    note: str
    """A sentence or two that say how many were copied, and why the others were not."""
    fell_short: bool
    """Whether the user should be warned: nothing was copied, the copying was cut short, or it met damage."""


def reuse(
    plan: Plan, writer: Writer, name: str, opened: Callable[[], Source], check: Callable[[], None] = lambda: None
) -> Reused:
    """Copy what the source called `name` holds of the pending designs. `check` is called often, and may raise."""
    writer.forget_failures()
    left: Counter[str] = Counter()
    try:
        source = opened()
        obstacle = other_settings(source.job, plan.job) or other_layout(source.results.dataset, plan.job)
        if not obstacle:
            matches = _matches(plan, writer, _Index(source, plan.job, check), left, check)
            at_once = int(np.clip(SLAB_BYTES * len(plan.job.designs) / plan.job.stored_bytes, 1, _DESIGNS_AT_ONCE))
            while some := sorted(itertools.islice(matches, at_once), key=lambda match: match.design):
                _copy(plan.job, writer, source, some)
    except SourceLost as error:
        obstacle = f"those results cannot be read: {error}"
    count, total = writer.reused, len(plan.job.designs)
    note = f"Reused {f'{count:,}' if count else 'none'} of {total:,} design{'s' * (total > 1)} from {name}"
    if obstacle:
        note += f"{', and no more' * bool(count)}, since {obstacle}"
    elif left:
        note += f". To solve: {'; '.join(f'{number:,} {why}' for why, number in left.most_common())}"
    # Without their codes, reasons are still given in words.
    needed = {name for name in plan.job.layout.variables if name != "clearance" and not name.endswith("diagnostics")}
    if count and not obstacle and (lacking := needed - set(source.results.dataset.variables)):
        note += f". Those results lack {', '.join(sorted(lacking))}, which is missing in the copies too"
    if met_damage := not obstacle and _DAMAGED in left:
        note += f". In those results, {described(source.damage)}"
    writer.end_reuse(note := f"{note}.")
    return Reused(count, note, bool(obstacle) or met_damage or (not count and bool(left)))


@dataclass(frozen=True)
class _Match:
    design: int
    old: int
    own: dict[str, Any]
    """The numbers of other designs in this job; and its clearance, in case the source has none."""


class _Index:
    """The source's designs, by what they are."""

    def __init__(self, source: Source, job: CheckedJob, check: Callable[[], None]) -> None:
        numbering, status = Numbering(), source.results.status
        old, self._new = Identities(source.job, numbering), Identities(job, numbering)
        self._done: dict[tuple[Hashable, Hashable], int] = {}
        self._cells: dict[Hashable, str] = {}
        for start in range(0, len(status), _DESIGNS_AT_ONCE):
            check()
            designs = (start + np.flatnonzero(status[start : start + _DESIGNS_AT_ONCE] != "invalid")).tolist()
            for design, cell in zip(designs, source.job.designs.cells(designs), strict=True):
                if isinstance(cell, Cell) and source.is_damaged[design]:
                    self._cells[old.of_cell(cell)] = _DAMAGED
                elif isinstance(cell, Cell) and status[design] == "done":
                    self._cells[own := old.of_cell(cell)] = _OTHER_PARTNER
                    self._done.setdefault((own, old.of_surroundings(design, cell)), design)
                elif isinstance(cell, Cell):
                    self._cells.setdefault(old.of_cell(cell), _NOT_DONE)

    def find(self, design: int, cell: Cell) -> int | str:
        """Its number in the source, or why it has none."""
        if (own := self._new.of_cell(cell)) not in self._cells:
            return _NEW
        return self._done.get((own, self._new.of_surroundings(design, cell)), self._cells[own])


def _matches(
    plan: Plan, writer: Writer, index: _Index, left: Counter[str], check: Callable[[], None]
) -> Iterator[_Match]:
    """It counts in `left` the valid designs that have none."""
    job, pending = plan.job, writer.pending()
    for batch, finished in enumerate(writer.finished.reshape(-1, plan.parts)):
        # A last part may need what the parts before it have stored of a design's neighbours.
        if finished.all() or (finished.any() and job.kind.concludes_from):
            continue
        check()
        designs = plan.task(batch * plan.parts).designs.tolist()
        cells, clearances = {}, {}
        for design, (cell, clearance) in zip(designs, job.designs.attempts(designs), strict=True):
            if isinstance(cell, Cell):
                cells[design], clearances[design] = cell, clearance
        found = {design: index.find(design, cell) for design, cell in cells.items() if pending[design]}
        left.update(why for why in found.values() if isinstance(why, str))
        if matched := {design: old for design, old in found.items() if isinstance(old, int)}:
            own = {"clearance": clearances, **job.kind.design_numbers(cells)}
            for design, old in matched.items():
                yield _Match(design, old, {name: values[design] for name, values in own.items()})


def _copy(job: CheckedJob, writer: Writer, source: Source, matches: list[_Match]) -> None:
    old, layout = np.array([match.old for match in matches]), job.layout
    room = source.room(layout, old)

    def pieces() -> Iterator[Piece]:
        for name in layout.variables:
            if name in matches[0].own and not (name == "clearance" and name in source.results.dataset):
                yield name, (), np.array([match.own[name] for match in matches])
            elif name != "status" and name in source.results.dataset:
                yield from source.pieces(layout, name, old, room)

    writer.adopt(np.array([match.design for match in matches]), pieces(), room)
