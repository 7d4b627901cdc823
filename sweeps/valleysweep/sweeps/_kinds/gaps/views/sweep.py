"""What a gaps job sweeps; and the spec of a finer sweep, whose grid includes the old points for reuse."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._designs import Block
from ...._designs.grid import SAMPLES
from ...._designs.quantities import HOST
from ...._errors import refusal
from ...._reuse.settings import other_layout
from ...._spec.fields import Range, values_of
from ...._spec.values import Free, formulas_in
from ...._types import Flags, Floats
from ...._views.queries import Query, Route
from ..follow_up.optimise_spec import set_field
from ..measures import result_names, swept_together
from ..queries import FinerSweepQuery
from ..table import GapTable
from .base import GapsView

# A longer list of values is too long for a menu, and is left out.
_MOST_LISTED = 500
_USUAL_OMEGA_A = 4
# Earlier versions did not store these.
_LATER = {"proved": "gap_proved", "clearance": "clearance", "stop_below": "stop_below"}
_ENDS = ("min", "max")
# The most values of one swept parameter. A request for more is taken to be a typing error.
_MOST_VALUES = 100_000
# Maps give values to six digits, of the value or of its range. A bound that is so near a value stands for it.
_SAME_VALUE = 1e-5
# A range stands for a list if it gives each value to this share, which is a tenth of what reuse allows.
_ROUNDING = 1e-13


class SweepView(GapsView[Query]):
    """The values that a gaps job sweeps, and the results that can be mapped."""

    route = Route("sweep", Query)

    def data(self) -> dict[str, Any]:
        table, designs = self.table, self.table.designs
        lacking = tuple(name for name, stored in _LATER.items() if stored not in self.results.dataset)
        return {
            "values": [self._described(name, designs.blocks) for name in table.varied_names],
            "together": swept_together(table),
            "results": [name for name in result_names(table) if not name.startswith(lacking)],
            "rank": table.rank,
            "host_varies": self.results.job.scales.host_varies,
            "classes": len(table.classes),
            "usual_hz": self._usual_hertz(),
        }

    def _usual_hertz(self) -> float | None:
        """A frequency near the first gaps, from which a page chooses kHz or THz. It does not depend on the results."""
        table, cells = self.table, self.table.designs.typical_cells
        if table.units.hertz is None or not cells:
            return None
        return float(_USUAL_OMEGA_A / cells[0].lattice.constant * np.nanmedian(table.units.hertz))

    def _described(self, name: str, blocks: list[Block]) -> dict[str, Any]:
        designs = self.table.designs
        every = np.concatenate([_taken(block, name) for block in blocks])
        values, sampled = np.unique(every[np.isfinite(every)]), name in designs.free
        bounds = [getattr(b.space.quantities[name].value, end) for b in blocks if name in b.space.free for end in _ENDS]
        ends = [*values[:1], *values[-1:], *(bound for bound in bounds if isinstance(bound, float))]
        return {
            "name": name,
            "unit": designs.unit_of(name),
            "swept": name in designs.swept,
            "sampled": sampled,
            "refinable": _can_refine(blocks, name),
            "count": len(values),
            "min": min(ends, default=None),
            "max": max(ends, default=None),
            "listed": values if len(values) <= _MOST_LISTED and not sampled else None,
        }


def _taken(block: Block, name: str) -> Any:
    return block.space.listed[name] if name in block.space.listed else block.column(name)


@dataclass(frozen=True)
class _Interval:
    low: float
    high: float
    parts: int
    """The number of parts into which each old step is divided."""


class FinerSweepView(GapsView[FinerSweepQuery]):
    """The spec of a finer sweep within a box, to post with this job as its `reuse`."""

    route = Route("finer-sweep", FinerSweepQuery)

    def data(self) -> dict[str, Any]:
        table, intervals = self.table, dict(_intervals(self.query.box))
        blocks, masks = self.table.designs.blocks, _masks_kept(table, self.query.classes_of)
        for name, interval in intervals.items():
            table.varied("box", name)
            if not _can_refine(blocks, name):
                raise refusal("box", f"{name} is not a list, a range or a free value in plain numbers")
            having = [block for block in blocks if name in block.space.quantities and masks.get(block)]
            # A box that lies beyond every block extends those that sweep the value.
            blocks = [block for block in having if _meets(block, name, interval)] or [
                block for block in having if name in block.space.sources
            ]
        if not blocks:
            raise refusal("box", "no block of crystal has such designs")

        spec = self.results.job.spec.as_data()
        written = spec["crystal"] if isinstance(spec["crystal"], list) else [spec["crystal"]]
        crystals, reused = [], 0
        for block in blocks:
            crystal = written[self.table.designs.blocks.index(block)]
            kept = self._narrow(block, intervals, spec, crystal)
            if masks[block] != block.masks:
                crystal.pop("letters", None)
                crystal["mask"] = masks[block]
            done = (self.results.status[block.start : block.stop] == "done").reshape(block.points, -1)
            reused += int(done[kept][:, np.isin(block.masks, masks[block])].sum())
            crystals.append(crystal)
        spec["crystal"] = crystals if len(crystals) > 1 else crystals[0]
        obstacle = other_layout(self.results.dataset, self.results.job)
        return {"spec": spec, "reused": 0 if obstacle else reused, "obstacle": obstacle}

    def _narrow(self, block: Block, intervals: dict[str, _Interval], spec: Any, crystal: Any) -> Flags:
        """Change the block's keys. Returns the old points of the sweep that stay."""
        space, places = block.space, block.grid.places(np.arange(block.points))
        kept = np.ones(block.points, bool)
        for name, interval in intervals.items():
            quantity, value = space.quantities[name], None
            if name in space.listed:
                old = space.listed[name]
                values = _refined(name, np.unique(old), interval)
                firsts = np.unique(old, return_index=True)[1]
                kept &= np.isin(places[name], firsts[np.isin(old[firsts], values)])
                value = _written(values)
            elif isinstance(quantity.value, Free) and (interval.low, interval.high) != (
                quantity.value.min,
                quantity.value.max,
            ):
                if interval.low == interval.high:
                    raise refusal("box", f"{name} is sampled, so it needs a range")
                value, kept[:] = {"min": interval.low, "max": interval.high}, False  # Another box has other samples.
            if value is not None:
                home = spec if quantity.field.startswith(HOST) else crystal
                set_field(home, quantity.field.removeprefix(block.field), value)
        if space.free and self.query.samples:
            crystal["samples"] = self.query.samples
            lengths = block.grid.lengths
            numbers = np.unravel_index(np.arange(block.points), list(lengths.values()))[list(lengths).index(SAMPLES)]
            kept &= numbers < self.query.samples
        return kept


def _can_refine(blocks: Sequence[Block], name: str) -> bool:
    """Whether it is swept, and in plain numbers wherever it is. A list of complex constants has no finer steps."""
    spaces = [block.space for block in blocks if name in block.space.sources]
    own = [space.quantities[name] for space in spaces]
    is_paired = any(each.beside and name in (each.name, each.beside) for s in spaces for each in s.quantities.values())
    return bool(own) and not is_paired and not any(formulas_in(each.value) for each in own)


def _intervals(text: str) -> Iterator[tuple[str, _Interval]]:
    seen = set()
    for part in text.split(","):
        name, *typed = map(str.strip, part.split(":"))
        try:
            low, high, parts = map(float, typed if len(typed) != 2 else [*typed, "1"])
        except ValueError:
            low = high = parts = math.nan
        if not (math.isfinite(high - low) and low <= high and parts >= 1 and parts.is_integer()):
            raise refusal("box", f"{part[:60]!r} must be name:low:high or name:low:high:parts; commas part several")
        if name in seen:
            raise refusal("box", f"names {name} twice")
        seen.add(name)
        yield name, _Interval(low, high, int(parts))


def _masks_kept(table: GapTable, classes_of: str | None) -> dict[Block, list[str]]:
    blocks, count = table.designs.blocks, len(table.results.status)
    if classes_of is None:
        return {block: block.masks for block in blocks}
    typed = [part.strip() for part in classes_of.split(",")]
    if not all(part.isdecimal() and len(part) < 20 and int(part) < count for part in typed):
        raise refusal("classes_of", f"must be numbers of designs, from 0 to {count - 1}, parted by commas")
    classes = [table.classes[table.class_of[int(part)]] for part in typed]
    chosen = {(members.block, mask) for members in classes for mask in members.masks}
    return {block: [mask for mask in block.masks if (block, mask) in chosen] for block in blocks}


def _meets(block: Block, name: str, interval: _Interval) -> bool:
    value = block.space.quantities[name].value
    own = np.array([value.min, value.max], float) if isinstance(value, Free) else block.column(name)
    slack = _SAME_VALUE * (np.ptp(own) or abs(own[0]))
    return bool(own.min() - slack <= interval.high and interval.low <= own.max() + slack)


def _refined(name: str, old: Floats, interval: _Interval) -> Floats:
    """Subdivide each step of the rising values `old`, extend them past both ends, and keep those in the interval."""
    if interval.low == interval.high:
        nearest = old[np.abs(old - interval.low).argmin()]
        return np.array([nearest if math.isclose(nearest, interval.low, rel_tol=_SAME_VALUE) else interval.low])
    if len(old) == 1:
        old = np.unique([*old, interval.low, interval.high])
    # A value's place is its number among the old ones, and goes on by whole steps past either end.
    steps, places = np.diff(old), np.arange(len(old))
    slack = min(_SAME_VALUE * np.ptp(old), steps.min() / interval.parts / 4)

    def place_of(value: float) -> float:
        beyond = min(value - old[0], 0) / steps[0] + max(value - old[-1], 0) / steps[-1]
        return float(np.interp(value, old, places) + beyond)

    first, last = place_of(interval.low - slack) * interval.parts, place_of(interval.high + slack) * interval.parts
    if not last - first < _MOST_VALUES or interval.parts > _MOST_VALUES or abs(first) > 2**52:
        raise refusal("box", f"{name} would have over {_MOST_VALUES:,} values; narrow it, or cut its steps less finely")
    wanted = np.arange(math.ceil(first), math.floor(last) + 1) / interval.parts
    beyond = np.minimum(wanted, 0) * steps[0] + np.maximum(wanted - places[-1], 0) * steps[-1]
    values = np.interp(wanted, places, old) + beyond
    decimals = 14 - math.floor(math.log10(max(np.abs(old).max(), abs(interval.low), abs(interval.high))))
    tidy = np.array([round(value, decimals) + 0.0 for value in values.tolist()])
    values = np.where(np.isin(values, old), values, tidy)
    # A interval that is narrower than a new step has its own ends.
    ends = [
        end for end in (interval.low, interval.high) if len(values) < 2 and not (np.abs(values - end) <= slack).any()
    ]
    return np.unique([*values, *ends])


def _written(values: Floats) -> Any:
    """The values as a spec gives them: as a range if that reproduces them, and otherwise as a list."""
    if len(values) < 3:
        return values.tolist() if len(values) > 1 else float(values[0])
    span: Any = {"start": float(values[0]), "stop": float(values[-1]), "num": len(values)}
    return span if np.allclose(values_of(Range(**span)), values, rtol=_ROUNDING, atol=0) else values.tolist()
