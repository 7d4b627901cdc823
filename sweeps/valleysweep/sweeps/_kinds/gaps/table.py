"""The gaps of a job as rows: filtered, ranked, and reduced to one for each symmetry class."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valleysweep.solver import Cell, mask_classes

from ..._designs import Block
from ..._errors import refusal
from ..._spec.fields import nearest
from ..._store.results import Results
from ..._types import Flags, Floats, Integers
from ..._views.units import HERTZ, Units
from .queries import GapFilter, Metric, OtherMeasure

# Until a mask has been solved its class is worked out here, if the block has no more masks than this.
_MASKS_CLASSED = 4096
# These columns are stored under their own names, and the others with "gap_" before them.
_GUIDED = ("guided_lower", "guided_upper", "guided_relative", "guided_side")
_UNPREFIXED = ("valley_chern", "stop_below", *_GUIDED)
# A value that is held need be typed to no more than six digits, as tables and messages print it.
_SAME_VALUE = 1e-5
# Values that differ by less than this share of the greatest are one, as 0.1 + 0.2 and 0.15 + 0.15 are.
ROUNDING = 1e-12
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class MaskClass:
    """Masks of one block that symmetry makes equal, at every value of its parameters."""

    block: Block
    masks: list[str]
    design: int | None = None
    """The design that stands for the class in a figure. It has the first of the masks."""


class GapTable:
    """A row is design · gaps + gap, counted from 0. Rows are chosen by numbers alone, and then given their text."""

    def __init__(self, results: Results, chosen: GapFilter | None = None) -> None:
        results.require("gaps")
        self.results, self.designs, self.chosen = results, results.job.designs, chosen or GapFilter()
        self.gaps: int = results.dataset.sizes["gap"]
        self.has_valley = "valley_chern" in results.dataset
        self.has_guiding = "guided_relative" in results.dataset
        self._numbers: dict[str, Floats] = {}
        self.held: dict[str, tuple[float, float]] = {}
        """The least and the greatest of each swept value that the filter's `hold` names."""
        self._among = np.ones(len(results.status), bool)
        for name, low, high, is_one in _holds(self.chosen.hold or ""):
            self._hold(name, low, high, is_one)

    def _hold(self, name: str, low: float, high: float, is_one: bool) -> None:
        if name in self.held:
            raise refusal("hold", f"names {name} twice")
        values = self.varied("hold", name)
        known = values[np.isfinite(values)]
        closest = float(known[np.abs(known - (low + high) / 2).argmin()])
        rounding = ROUNDING * np.abs(known).max()
        if is_one and math.isclose(closest, low, rel_tol=_SAME_VALUE, abs_tol=rounding):
            low = high = closest
        within = (low - rounding <= values) & (values <= high + rounding)
        if not within.any():
            asked = f"at {low:g}" if low == high else f"from {low:g} to {high:g}"
            hint = f"the nearest is {closest:.6g}" + f", and {name}:low:high keeps a range" * (low == high)
            raise refusal("hold", f"no design has {name} {asked}; {hint}")
        self._among, self.held[name] = self._among & within, (low, high)

    @cached_property
    def varied_names(self) -> list[str]:
        """The values that are swept, and then those that follow from them by a formula."""
        designs = self.designs
        follows = (name for name in designs.stored if any(name in block.space.sources for block in designs.blocks))
        return [name for name in dict.fromkeys([*designs.swept, *follows]) if name in self.results.dataset]

    def varied(self, field: str, name: str) -> Floats:
        """One of those values, for each design. `field` is the parameter of the query that names it."""
        if name not in (known := self.varied_names):
            hint = nearest(name, known) if known else "it sweeps nothing"
            raise refusal(field, f"{name[:40]!r} is not a number that this job sweeps; {hint}")
        return self.results.dataset[name].values

    @cached_property
    def lengths(self) -> dict[str, int]:
        """How many values each swept name has, in the block where it has the most."""
        return {name: max(block.length_along(name) for block in self.designs.blocks) for name in self.designs.swept}

    def best_over(self, *shown: str) -> list[str]:
        """The swept values that are neither shown nor held at one value. A map shows the best design over them."""
        fixed = {*shown, *(name for name, (low, high) in self.held.items() if low == high)}
        return [name for name, length in self.lengths.items() if length > 1 and name not in fixed]

    @property
    def rank(self) -> Metric:
        """What the job is ranked by, unless something else is asked for."""
        return "guided" if self.has_guiding else "width"

    def numbers(self, name: str) -> Floats:
        """A column of numbers, of shape (design, gap). It is NaN for a design that is not done."""
        name = "guided_relative" if name == "guided" else name
        if name not in self._numbers:
            if name in _GUIDED and not self.has_guiding:
                raise refusal("guiding", "this job has no guided ranges; run it with guiding: true")
            if name == "valley_chern" and not self.has_valley:
                raise refusal("valley", "this job has no valley Chern numbers; run it with valley: true")
            stored = self.results.variable(name if name in _UNPREFIXED else f"gap_{name}").values
            stored = np.broadcast_to(stored.reshape(len(stored), -1), (len(stored), self.gaps))
            self._numbers[name] = np.where((self.results.status == "done")[:, None], stored, np.nan)
        return self._numbers[name]

    @cached_property
    def units(self) -> Units:
        """The units of every design."""
        return Units.of(self.results, np.arange(len(self.results.status)))

    @cached_property
    def common_measure(self) -> OtherMeasure | None:
        """The measure in which to show frequencies side by side, or None if Ω will do.

        Ω is the wavenumber in the host, so one Ω is a different frequency in each host.
        """
        if not self.results.job.scales.host_varies:
            return None
        return "hz" if self.results.job.spec.has_hertz else "a_over_lambda"

    def as_frequency(self, name: str) -> Floats:
        """A column of Ω, scaled so that it is in proportion to frequency whatever each design's host."""
        if self.common_measure is None:
            return self.numbers(name)
        return self.numbers(name) * frequency_factors(self.results)[:, None]

    def widths(self, measure: OtherMeasure, field: str = "width_in") -> Floats:
        """How far apart each gap's edges are in another measure. It is 0 where the gap is closed.

        `field` is the parameter of the query that asks for that measure.
        """
        name = HERTZ if measure == "hz" else measure
        lower, upper = (self.units.columns(self.numbers(edge).T) for edge in ("lower", "upper"))
        if name not in lower:
            raise refusal(field, f"this job does not know its frequencies as {measure}; leave it out for Ω")
        return np.where(self.numbers("width") == 0, 0, np.abs(upper[name] - lower[name]).T)

    def score(self, metric: Metric) -> Floats:
        """The score by which rows are ranked. A missing number ranks last."""
        if metric == "width":
            numbers = self.widths(measure) if (measure := self.chosen.width_in) else self.as_frequency("width")
        else:
            numbers = self.numbers(metric)
        return np.nan_to_num(np.abs(numbers), nan=-1.0)

    @cached_property
    def wanted(self) -> Flags:
        """Which designs and gaps the filter asks about, whatever their numbers."""
        chosen, blocks = self.chosen, self.designs.blocks
        if chosen.gap is not None and not 1 <= chosen.gap <= self.gaps:
            raise refusal("gap", f"must be from 1 to {self.gaps}, not {chosen.gap}")
        families = dict.fromkeys(block.crystal.family for block in blocks)
        family, pattern = (chosen.family or "").lower(), (chosen.mask or "").upper()
        if family and family not in families:
            raise refusal("family", f"this job has no {family[:40]!r}; {nearest(family, families)}")
        letters = sorted(set("DN").union(*(block.crystal.letters_used for block in blocks)))
        if set(pattern) - {*letters, "?"}:
            raise refusal("mask", f"must be a mask or a pattern of the letters {', '.join(letters)} and ?")
        designs = [
            np.tile([_fits(mask, pattern) and family in ("", b.crystal.family) for mask in b.masks], b.points)
            for b in blocks
        ]
        gaps = np.ones(self.gaps, bool) if chosen.gap is None else np.arange(1, self.gaps + 1) == chosen.gap
        return np.asarray((np.concatenate(designs) & self._among)[:, None] & gaps)

    @cached_property
    def passing(self) -> Flags:
        """Which rows the filter keeps. Those that are pending are never kept."""
        chosen, kept = self.chosen, self.wanted & (self.results.status != "pending")[:, None]
        if chosen.only_open:
            kept &= self.numbers("width") > 0
        floors = {"width": chosen.min_width, "relative": chosen.min_relative, "valley_chern": chosen.min_valley_chern}
        if chosen.min_proved is not None and not 0 <= chosen.min_proved <= 1:
            raise refusal("min_proved", f"is a share, from 0 to 1, not {chosen.min_proved:g}")
        if chosen.min_proved is not None and "gap_proved" not in self.results.dataset:
            raise refusal("min_proved", "these results were made before gaps were proved; run their spec again")
        for name, least in (floors | {"guided": chosen.min_guided, "proved": chosen.min_proved}).items():
            if least is not None:
                kept &= np.abs(self.numbers(name)) >= least
        if chosen.min_width_hz is not None:
            kept &= self.widths("hz", "min_width_hz") >= chosen.min_width_hz
        if chosen.min_width_a_over_lambda is not None:
            kept &= self.widths("a_over_lambda", "min_width_a_over_lambda") >= chosen.min_width_a_over_lambda
        frequencies: list[float | Floats] = [] if chosen.contains is None else [chosen.contains]
        if chosen.contains_hz is not None:
            if not self.results.job.spec.has_hertz:
                raise refusal(
                    "contains_hz", "needs a job whose hertz are known, as by a wave_speed; use contains for Ω"
                )
            frequencies.append(chosen.contains_hz / self.units.hertz[:, None])
        if chosen.contains_a_over_lambda is not None:
            if self.units.reduced is None:
                raise refusal("contains_a_over_lambda", "needs a job of light; use contains for Ω")
            frequencies.append(chosen.contains_a_over_lambda / self.units.reduced[:, None])
        for omega in frequencies:
            kept &= (self.numbers("lower") < omega) & (omega < self.numbers("upper"))
        return np.asarray(kept)

    def rows(self, rank: Metric | None = None, classes: bool = False, only_open: bool = False) -> Integers:
        """The rows that pass, in the order of designs or best first. With `classes`, the best row of each class."""
        rows = np.flatnonzero(self.passing & (self.numbers("width") > 0) if only_open else self.passing)
        if rank or classes:
            rows = rows[np.argsort(-self.score(rank or "width").ravel()[rows], kind="stable")]
        return rows[first_of_each(self.class_of[rows // self.gaps])] if classes else rows

    def identified(self, designs: Integers, *first: str) -> dict[str, np.ndarray]:
        """The columns that say which designs these are. The values named `first` come before the other swept ones."""
        coordinates = self.designs.coordinates(designs)
        return {name: coordinates[name] for name in ("design", "family", "mask", *first, *self.designs.swept)}

    def frame(self, rows: Integers, members: bool = False) -> pd.DataFrame:
        results = self.results
        design, gap = np.divmod(rows, self.gaps)
        columns = self.identified(design) | {"gap": gap + 1}
        columns |= {name: self.numbers(name)[design, gap] for name in ("lower", "upper", "width", "relative")}
        units = Units.of(results, design)
        lowers, uppers = units.named("lower", columns["lower"]), units.named("upper", columns["upper"])
        for lower, upper in zip(lowers.items(), uppers.items(), strict=True):
            columns.update([lower, upper])
            if lower[0] == "lower_hz":
                columns["width_hz"] = columns["width"] * units.hertz
        distinct, place = np.unique(design, return_inverse=True)

        def stored(name: str) -> np.ndarray:
            return np.asarray(results.variable(name)[distinct].values[place])

        columns["state"] = stored("gap_state")[np.arange(len(rows)), gap]
        if self.has_valley:
            columns |= {"valley_chern": self.numbers("valley_chern")[design, gap], "partner": stored("partner")}
        if self.has_guiding:
            columns |= {"partner": stored("partner")} | {name: self.numbers(name)[design, gap] for name in _GUIDED}
            for edge in _GUIDED[:2]:
                columns |= units.named(edge, columns[edge])
            columns["guided_reason"] = stored("guided_reason")[np.arange(len(rows)), gap]
        columns["status"] = results.status[design]
        columns |= {name: stored(name) for name in ("reason", "error_estimate", "clearance")}
        columns |= {name: self.numbers(name)[design, gap] for name in ("proved", "stop_below")}
        columns |= units.named("stop_below", columns["stop_below"])
        if members:
            columns["members"] = np.array([" ".join(self.classes[c].masks) for c in self.class_of[design]], object)
        return pd.DataFrame({n: v.astype(object) if v.dtype.kind == "T" else v for n, v in columns.items()})

    @property
    def classes(self) -> list[MaskClass]:
        return self._partition[0]

    @property
    def class_of(self) -> Integers:
        """Each design's place in `classes`."""
        return self._partition[1]

    def class_led_by(self, design: int, alone: bool = False) -> MaskClass:
        """The class of a design, with its mask first; or with `alone`, that mask by itself."""
        block, alike = self.designs.block_of(design), [] if alone else self.classes[self.class_of[design]].masks
        return MaskClass(block, list(dict.fromkeys([block.mask(design), *alike])), design)

    @cached_property
    def _partition(self) -> tuple[list[MaskClass], Integers]:
        leaders = np.where(self.results.status == "done", self.results.dataset["symmetry_class"].values, -1)
        classes: list[MaskClass] = []
        class_of = []
        for block in self.designs.blocks:
            numbers: dict[object, int] = {}
            own = []
            for mask, key in zip(block.masks, _class_keys(block, leaders[block.start : block.stop]), strict=True):
                if key not in numbers:
                    numbers[key] = len(classes)
                    classes.append(MaskClass(block, []))
                classes[numbers[key]].masks.append(mask)
                own.append(numbers[key])
            class_of.append(np.tile(own, block.points))
        return classes, np.concatenate(class_of)


def first_of_each(keys: Integers) -> Integers:
    """The index of the first occurrence of each key, in rising order."""
    return np.sort(np.unique(keys, return_index=True)[1])


def in_batches(rows: Integers) -> Iterator[Integers]:
    """As many rows at a time as a CSV table holds in memory. There is always one batch, for the headings."""
    return (rows[start : start + _ROWS_AT_ONCE] for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE))


def frequency_factors(results: Results) -> Floats:
    """For each design, a factor in proportion to its host's wave speed. Ω times it can be compared between hosts."""
    spec, scales, designs = results.job.spec, results.job.scales, np.arange(len(results.status))
    if spec.has_hertz:
        return scales.hertz(designs)
    return scales.waves(designs) if spec.is_light else np.ones(len(designs))


def _class_keys(block: Block, leaders: Integers) -> list[object]:
    """For each mask, a key that it shares with the masks that had its leader at every point of the sweep."""
    by_mask = leaders.reshape(block.points, -1).T
    unsolved = by_mask.max(axis=1) < 0
    foreseen = {}
    if unsolved.any() and len(block.masks) <= _MASKS_CLASSED and isinstance(block.valid_cell, Cell):
        foreseen = {mask: members[0] for members in mask_classes(block.valid_cell, block.masks) for mask in members}
    rows = zip(block.masks, by_mask, unsolved, strict=True)
    return [foreseen.get(mask, mask) if waits else row.tobytes() for mask, row, waits in rows]


def _fits(mask: str, pattern: str) -> bool:
    pattern *= len(mask) if len(pattern) == 1 else 1
    return not pattern or (len(mask) == len(pattern) and all(p in (m, "?") for m, p in zip(mask, pattern, strict=True)))


def _holds(text: str) -> Iterator[tuple[str, float, float, bool]]:
    """From `name:value,name:low:high`: each name, its two bounds, and whether one value was given."""
    for part in filter(str.strip, text.split(",")):
        name, *typed = part.split(":")
        try:
            bounds = list(map(float, typed))
        except ValueError:
            bounds = []
        if len(bounds) not in (1, 2) or not np.isfinite(bounds).all() or bounds[0] > bounds[-1]:
            raise refusal("hold", f"{part[:60]!r} must be name:value, or name:low:high; commas part several")
        yield name.strip(), bounds[0], bounds[-1], len(bounds) == 1
