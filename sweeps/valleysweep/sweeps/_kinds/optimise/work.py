"""The work of an `optimise` job. Each part but the last runs one start, and the last refines their best result."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from valleysweep.solver import Accuracy, Cell, Diagnostic, Gaps, InputError, SolverError, mask_classes
from valleysweep.solver._inner import Candidate, Cost, Costs, Optimiser

from ..._designs import Partners
from ..._designs.partners import written_design
from ..._errors import SpecError
from ..._job import CheckedJob
from ..._types import Floats
from ..._work.kind import Earlier, Kind, Layout, Result, Solved, Variable, axes_of
from ..gaps.work import GapsKind, gaps_layout
from .spec import OptimiseSpec

# The limits of an optimum are stored as one string, with this between them. No limit contains it.
LIMIT_SEPARATOR = "; "
# A longer history is thinned to this many steps.
_STEPS = 48
# For the estimate: a run costs about as much as so many searches for gaps; and it takes so many steps, each with an
# interface or a valley for every free value, if those are asked for.
_SEARCHES, _COSTLY_STEPS, _VALLEY_POINTS = 6, 5, 150

_VARIABLES = {
    "objective": Variable((), "what was maximised, at the optimum; 0 if the gap never opened or never guided"),
    "best_gap": Variable((), "the number of the gap that has it", int),
    "reached": Variable((), "how many starts ended within 1 % of the objective", int),
    "limited_by": Variable((), "the bounds and constraints that are active at the optimum", str),
    "box": Variable(("free",), "where the optimum lies between each free value's min, at 0, and its max, at 1"),
    "error_step": Variable(("free",), "a small error in a free value: 1 % of its range"),
    "error_cost": Variable(("free",), "the most that this error takes off the objective"),
    "error_shift": Variable(("free",), "the most that it moves the middle frequency, relatively"),
    "radii": Variable(("inclusion",), "the radius of each inclusion or its bounding circle, at the optimum"),
    "start_values": Variable(("start", "free"), "the free values at which a start ended"),
    "start_box": Variable(("start", "free"), "the same, from 0 to 1"),
    "start_gap": Variable(("start",), "the gap that it widened", int),
    "start_objective": Variable(("start",), "roughly; negative where bands overlap, and NaN if the start failed"),
    "start_miss": Variable(("start",), "how far it ended from the centre and the valley Chern number asked for"),
    "start_history": Variable(("start", "step"), "its objective after each step, on some wavevectors; padded"),
}
# A start has no part in a design's order or error.
_UNJUDGED = Accuracy(0, math.nan)


class OptimiseKind(Kind[OptimiseSpec]):
    spec_type = OptimiseSpec
    solves_classes = True
    concludes_from = ("start_box", "start_gap", "start_objective", "start_miss")

    def prepare(self) -> None:
        self.goal = self.spec.goal()
        self.limits.check("bands", self.goal.count, "bands" if self.spec.bands else "gap")
        self.partners = None if self.spec.partner is None else Partners(self.designs, self.spec.partner)
        self.names_used = self.partners.names_used if self.partners else ()
        self._most_free = max(len(block.space.free) for block in self.designs.blocks)
        self.starts = self.spec.starts or self.goal.default_starts(self._most_free)
        if len(self.designs) == 1 and (error := self._why_no_partner(0)):
            raise error

    @property
    def parts(self) -> int:
        return self.starts + 1

    def region(self, part: int) -> dict[str, slice]:
        return {"start": slice(part, part + 1)} if part < self.starts else {}

    def layout(self) -> Layout:
        plain = gaps_layout(self.goal.count, bool(self.spec.min_valley_chern), bool(self.partners))
        free = self.designs.free
        sizes = {"free": len(free), "start": self.starts, "step": _STEPS, "inclusion": self.designs.inclusions}
        coordinates = axes_of(free=np.array(free, object), start=np.arange(self.starts))
        return Layout({**plain.sizes, **sizes}, {**_VARIABLES, **plain.variables}, {**plain.coordinates, **coordinates})

    def cost(self, cell: Cell) -> Cost:
        costs, count = Costs(cell, self.goal.rough_model), self.goal.count
        search, each_step = costs.gaps(count), 0.0
        if self.partners:
            each_step += costs.interface(count).design_seconds
        if self.spec.min_valley_chern:
            each_step += costs.overlaps(count, _VALLEY_POINTS).design_seconds
        seconds = _SEARCHES * (search.design_seconds + search.geometry_seconds)
        return Cost(seconds + _COSTLY_STEPS * (self._most_free + 1) * each_step, 0.0, search.memory_bytes)

    def optimiser(self, design: int) -> Optimiser:
        block, spec = self.designs.block_of(design), self.spec

        def values(box: Floats) -> Floats:
            row = block.row(design, box)
            return np.array([row[name] for name in block.space.free])

        def candidate(box: Floats) -> Candidate:
            found = block.candidate(design, box)
            return replace(found, centre=spec.centre_in(found.cell))

        def partner(box: Floats, cell: Cell) -> Cell:
            assert self.partners
            return self.partners.of(design, cell, box)

        return Optimiser(tuple(block.space.free), values, candidate, partner, self.goal, block.anchor(design))

    def _why_no_partner(self, design: int) -> InputError | None:
        """`opposite` and a mask fit everywhere or nowhere. A partner of its own geometry may fit elsewhere."""
        if self.partners and isinstance(self.spec.partner, str):
            block = self.designs.block_of(design)
            try:
                self.partners.of(design, block.cell(design, block.anchor(design)), block.anchor(design))
            except InputError as error:
                return error
        return None

    def _leaders(self, designs: Collection[int]) -> dict[int, int]:
        """For each design, the first that a symmetry of the whole box makes equal. A symmetry may turn an interface."""
        block = self.designs.block_of(min(designs))
        by_point: dict[int, dict[str, int]] = {}
        for design in designs:
            by_point.setdefault((design - block.start) // len(block.masks), {})[block.mask(design)] = design
        leaders = {design: design for design in designs}
        for point, numbers in by_point.items():
            if not self.partners and isinstance(geometry := block.geometry(point), Cell):
                for members in mask_classes(geometry, numbers):
                    leaders |= {numbers[mask]: numbers[members[0]] for mask in members}
        return leaders

    def design_numbers(self, cells: Mapping[int, Cell]) -> dict[str, dict[int, int]]:
        return {"symmetry_class": self._leaders(cells.keys())}

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Result]:
        leaders = self._leaders(cells.keys())
        found = {design: self._why_no_partner(design) or self._start(design, part) for design in set(leaders.values())}
        return [found[leaders[design]] for design in cells]

    def _start(self, design: int, number: int) -> Solved:
        optimiser, history = self.optimiser(design), np.full(_STEPS, np.nan)
        ended: dict[str, Any] = {"gap": -1, "objective": math.nan, "miss": math.nan}
        box = values = np.full(len(optimiser.names), np.nan)
        if run := optimiser.run_start(number):
            ended = {name: getattr(run.end, name) for name in ended}
            box, values, kept = run.end.box, optimiser.values(run.end.box), min(len(run.history), _STEPS)
            history[:kept] = np.take(run.history, np.linspace(0, len(run.history) - 1, kept).round().astype(int))
        ended |= {"box": self._by_free(optimiser, box), "values": self._by_free(optimiser, values), "history": history}
        return Solved({f"start_{name}": [value] for name, value in ended.items()}, _UNJUDGED)

    def _by_free(self, optimiser: Optimiser, values: Floats) -> Floats:
        """The values in the order of the free values of all blocks, with NaN for those that this block lacks."""
        own = dict(zip(optimiser.names, values, strict=True))
        return np.array([own.get(name, np.nan) for name in self.designs.free])

    def conclude(self, cells: Mapping[int, Cell], part: int, earlier: Earlier) -> list[Result]:
        leaders, results = self._leaders(cells.keys()), dict[int, Result]()
        for leader in set(leaders.values()):
            members = [design for design in cells if leaders[design] == leader]
            try:
                results |= self._conclude_class(leader, members, earlier[leader])
            except (SolverError, InputError) as error:
                results |= dict.fromkeys(members, error)
        return [results[design] for design in cells]

    def _conclude_class(self, leader: int, members: list[int], starts: Mapping[str, np.ndarray]) -> dict[int, Result]:
        """The members of a symmetry class share the optimum of their leader."""
        if error := self._why_no_partner(leader):
            raise error
        optimiser = self.optimiser(leader)
        boxes = starts["start_box"][:, [self.designs.free.index(name) for name in optimiser.names]]
        ends = zip(boxes, *(starts[name].tolist() for name in self.concludes_from[1:]), strict=True)
        found = optimiser.conclude(end for end in ends if not np.isnan(end[0]).any())
        by_free = {"box": found.box, **{f"error_{n}": getattr(found, f"error_{n}s") for n in ("step", "cost", "shift")}}
        shared: dict[str, Any] = {
            **{name: self._by_free(optimiser, own) for name, own in by_free.items()},
            "best_gap": found.gap,
            "reached": found.reached,
            "limited_by": LIMIT_SEPARATOR.join(found.limited_by),
            "symmetry_class": leader,
        }
        objectives = "guided_relative" if self.partners else f"gap_{self.spec.maximise}"
        results = {}
        for design in members:
            own = self._as_gaps_job(design, found.box, found.gaps if design == leader else None)
            if isinstance(own, Solved):
                values = {**own.values, **shared, "objective": np.asarray(own.values[objectives])[found.gap - 1]}
                own = replace(
                    own, values=values, accuracy=own.accuracy.warned(found.gaps.accuracy.warning, found.warning)
                )
            results[design] = own
        return results

    def written(self, design: int, box: Floats | None = None) -> dict[str, Any]:
        return written_design(self.spec, self.designs, self.partners, design, box)

    def _as_gaps_job(self, design: int, box: Floats, gaps: Gaps | None) -> Result:
        """What a `gaps` job of this one design would store, with its chosen values. `gaps` are its own, if known."""
        try:
            written = self.written(design, box)
            solver = self.spec.model_dump(include={"model", "tolerance", "order"}, exclude_none=True)
            asked = {"valley": bool(self.spec.min_valley_chern), "guiding": bool(self.partners)}
            kind = CheckedJob.accepted({"kind": "gaps", "bands": self.goal.count, **written, **solver, **asked}).kind
        except (InputError, SpecError) as error:
            found = error.problems if isinstance(error, SpecError) else [error]
            causes = [Diagnostic("refused", "{field}: {cause}", field=each.field, cause=each.cause) for each in found]
            template = "the optimum is not a valid design: {causes:;}"
            return SolverError(Diagnostic("invalid_optimum", template, causes=causes))
        assert isinstance(kind, GapsKind)
        block = self.designs.block_of(design)
        row, cell = block.row(design, box), block.cell(design, box)
        (plain,) = kind.solve({0: cell}, 0) if gaps is None else kind.results_from({0: cell}, [gaps])
        if not isinstance(plain, Solved):
            return plain
        radii = np.pad(cell.radii, (0, self.designs.inclusions - len(cell.radii)), constant_values=np.nan)
        chosen = {name: row.get(name, math.nan) for name in self.designs.to_choose}
        return Solved({**plain.values, **chosen, "radii": radii}, plain.accuracy, clearance=cell.clearance)
