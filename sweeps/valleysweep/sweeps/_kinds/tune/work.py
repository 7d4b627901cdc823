"""The work of a `tune` job, in four stages, each of which waits for the one before.

Its parts are the core's response at each frequency; each start; a plain solve of the best design at each frequency and
between them; and last the misses and the fields.
"""

import bisect
import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from valleysweep.solver import Accuracy, Array, Cell, InputError, Materials, PowerGoal, SolverError, ports
from valleysweep.solver._inner import CoreInclusions, CoreResponse, Cost, Outcome, Tuner, TuningOptions, worst

from ..._designs import Scales
from ..._errors import Problem, refusal
from ..._spec import arrays
from ..._types import Floats
from ..._work.kind import XY, Earlier, Layout, Result, SeparateKind, Solved, Variable, axes_of
from ..scatter.array_setup import ArraySetup
from ..scatter.checks import array_warnings, check_arrays, check_frequencies
from ..scatter.design_arrays import DesignArrays
from .spec import TuneSpec

RESPONSE, START, PLAIN_SOLVE, CONCLUSION = range(4)

# Each design's core is laid out when the job is sent, to find the sizes of its results.
_MOST_DESIGNS = 256
# In lattice constants, the length of the arms of the default array.
_DEFAULT_ARM = 18
_PICTURE_RESOLUTION = 300
# For the estimate: the share of a core's channels that need a solve, the cost of such a solve beside the first, and the
# trials of one search for sizes.
_SHARE_SOLVED, _FURTHER_SOLVE, _SIZE_TRIALS = 0.3, 0.04, 50

_PAIR, _OF_STARTS = ("to_port", "from_port"), ("start_letters", "start_values", "start_misses")
_VARIABLES = {
    "omega": Variable(("frequency",), "Ω in radians per length"),
    "omega_between": Variable(("between",), "Ω halfway between two neighbouring frequencies"),
    "miss": Variable(("state",), "the greatest difference between a transmittance and its goal"),
    "miss_between": Variable(("state",), "the same, between frequencies that have the same goal"),
    "miss_with_errors": Variable(("state",), "what 9 in 10 samples stay within, if sizes in the core err by 1 %"),
    "miss_if_stuck": Variable(("state",), "the greatest miss with one switch of the core in a wrong position"),
    "transmittance": Variable(("state", "frequency", *_PAIR), "from a plain solve of the tuned array"),
    "transmittance_error": Variable(("state", "frequency"), "its estimated error, from the length of the arms"),
    "transmittance_between": Variable(("state", "between", *_PAIR), "the same, at omega_between"),
    "transmittance_before": Variable(("frequency", *_PAIR), "that of the layout as it was given"),
    "transmittance_before_between": Variable(("between", *_PAIR), "the same, at omega_between"),
    "port_position": Variable(("port", "xy"), "where each guide reaches the edge of the array"),
    "field": Variable(("state", "y", "x"), "driven at the first goal's port and frequency", complex, ("state",)),
    "core_cell": Variable(("core", "ij"), "the indices of the cell of each inclusion of the core"),
    "core_inclusion": Variable(("core",), "its number within that cell", int),
    "core_letter": Variable(("state", "core"), "its letter in each state", str),
    "core_values": Variable(("core", "value"), "its tuned radius, shift and angle"),
    "core_response": Variable(("frequency", "entry"), "the array's response to its core", complex, ("frequency",)),
    "start_letters": Variable(("start", "state", "core"), "the letters at which a start ended, by number", int),
    "start_values": Variable(("start", "core", "value"), "the values at which it ended"),
    "start_misses": Variable(("start", "state", "case"), "its predicted misses; NaN if it could not meet the limits"),
}
# Only the plain solves have a part in a design's order and error.
_UNJUDGED = Accuracy(0, math.nan)


class TuneSetup(ArraySetup[TuneSpec]):
    needs_ports = True

    def _default_radius(self) -> float:
        core = self.spec.core
        return _DEFAULT_ARM * self.designs.typical_cells[0].lattice.constant + core.within + math.hypot(*core.about)

    def port_points(self, layout: int) -> dict[str, list[float] | None] | None:
        return {**self.spec.port_points} or None


class TuneKind(SeparateKind[TuneSpec]):
    spec_type = TuneSpec
    concludes_from = ("core_response", *_OF_STARTS)

    def prepare(self) -> None:
        spec = self.spec
        if len(self.designs) > _MOST_DESIGNS:
            raise refusal("crystal", f"has {len(self.designs):,} designs, and a tune job takes {_MOST_DESIGNS} at most")
        self.setup, self.given = TuneSetup(spec, self.designs, self.limits), spec.every_frequency()
        spec.field = spec.field or arrays.FieldGrid(resolution=_PICTURE_RESOLUTION)
        self.setup.fill_in_field(self.limits)
        self.names_used, self._frequencies = self.setup.names_used, 1 if self.given is None else len(self.given)
        self._ends = np.cumsum([self._frequencies, spec.starts, 2 * self._frequencies - 1, 1]).tolist()
        self.tuner = lru_cache(maxsize=2)(self._tuner)
        self.refuse_unless_some_pass(self.tuner)

    @property
    def size_field(self) -> str:
        return "core.within"

    def _array(self, design: int, cell: Cell) -> Array:
        if isinstance(array := DesignArrays(self.setup, design, cell).with_defects(0), InputError):
            raise array
        return array

    def _limits_of(self, design: int) -> list[float]:
        block = self.designs.block_of(design)
        return [float(block.recipe.limit(block.row(design), name)) for name in ("min_clearance", "min_radius")]

    def _tuner(self, design: int, cell: Cell) -> Tuner:
        spec = self.spec
        check_arrays(self.setup, design, cell)
        omega: Floats | None
        if self.given is None:
            omega = np.array([spec.common_gap(cell, self.setup.partner(design, cell), "frequencies").middle])
        else:
            check_frequencies(self.given, cell)
            omega = None if (usual := spec.given_frequencies()) is None else usual.omegas(cell)

        def made(goal: Any) -> PowerGoal:
            own = spec.frequencies_of(goal)
            return PowerGoal(getattr(goal, "from"), goal.to, goal.share, None if own is None else own.omegas(cell))

        states = {name: [made(goal) for goal in goals] for name, goals in spec.goals_by_state.items()}
        (clearance, radius), names = self._limits_of(design), self.setup.port_points(0)
        options = TuningOptions(spec.solver_model(), clearance, radius, spec.seed, names, bool(spec.extend_arms))
        with self._with_keys_of_spec():
            goals = states if spec.states else next(iter(states.values()))
            return Tuner(self._array(design, cell), omega, spec.core.made(), goals, options)

    @contextlib.contextmanager
    def _with_keys_of_spec(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.field != "frequencies" or self.given is None:
                raise
            raise InputError(self.given.key, error.cause) from None

    def spec_warnings(self) -> Iterable[Problem]:
        return array_warnings(self.setup, has_ports=True, extends=bool(self.spec.extend_arms))

    def inputs(self, design: int, cell: Cell) -> Iterator[float | Materials]:
        yield from self._limits_of(design)
        yield from (cell.materials, self.setup.partner(design, cell).materials)

    @property
    def parts(self) -> int:
        return int(self._ends[-1])

    def stage(self, part: int) -> int:
        return bisect.bisect_right(self._ends, part)

    def needs(self, part: int) -> tuple[str, ...]:
        found = ("transmittance", *["transmittance_between"] * (self._frequencies > 1))
        return [(), ("core_response",), _OF_STARTS, (*_OF_STARTS, *found)][self.stage(part)]

    def _place(self, part: int) -> tuple[str, int]:
        """The dimension along which a part's values go, and their place."""
        stage, frequencies = self.stage(part), self._frequencies
        place = part - [0, *self._ends][stage]
        if stage == PLAIN_SOLVE and place >= frequencies:
            return "between", place - frequencies
        return "start" if stage == START else "frequency", place

    def region(self, part: int) -> dict[str, slice]:
        dim, place = self._place(part)
        return {} if self.stage(part) == CONCLUSION else {dim: slice(place, place + 1)}

    @cached_property
    def _sizes(self) -> dict[str, int]:
        """The most inclusions in any design's core, and the most ports."""
        counts = [(1, 1)]
        for design, cell in enumerate(self.designs.cells(range(len(self.designs)))):
            with contextlib.suppress(InputError):
                if isinstance(cell, Cell):
                    core = CoreInclusions(array := self._array(design, cell), self.spec.core.made(), 0.0)
                    counts.append((len(core), len(ports(array, self.setup.port_points(0)))))
        inclusions, most = np.max(counts, axis=0).tolist()
        return {"core": inclusions, **dict.fromkeys(("port", *_PAIR), most)}

    def layout(self) -> Layout:
        spec, cell = self.spec, self.designs.typical_cells[0]
        assert spec.field
        x, y = spec.field.axes()
        axes: dict[str, Any] = {"state": list(spec.goals_by_state), "ij": ["i", "j"]}
        axes |= {"value": ["radius", "shift_x", "shift_y", "angle_degrees"], "case": ["exact", "errors", "stuck"]}
        axes = {dim: np.array(labels, object) for dim, labels in axes.items()} | {"x": x, "y": y}
        axes |= {"port_name": np.array(spec.port_names, object)} if spec.port_names else {}
        sizes = {dim: len(values) for dim, values in axes.items()} | self._sizes | {"xy": 2, "start": spec.starts}
        sizes |= {"frequency": self._frequencies, "entry": self._channels(cell) ** 2 // 2}
        sizes |= {"between": self._frequencies - 1} if self._frequencies > 1 else {}
        measures = {} if self.given is None else Scales(self.designs).frequency_coordinates(self.given)
        coordinates = axes_of(**axes) | XY | {name: (("frequency",), values) for name, values in measures.items()}
        return Layout(sizes, _VARIABLES, coordinates, growing="entry")

    def _typical_omega(self, cell: Cell) -> float:
        return 5 / math.sqrt(cell.lattice.area) if self.given is None else float(np.mean(self.given.omegas(cell)))

    def _channels(self, cell: Cell) -> int:
        core, order = self.spec.core, self.spec.costs(cell).array_order(self._typical_omega(cell))
        return self._sizes["core"] * (2 * (order + bool(core.radius) + 3 * bool(core.shift)) + 1)

    def cost(self, cell: Cell) -> Cost:
        spec, costs, omega, channels = self.spec, self.spec.costs(cell), self._typical_omega(cell), self._channels(cell)
        (outline,), order, states = self.setup.outlines, costs.array_order(omega), len(spec.goals_by_state)
        cells = outline.cells(cell.lattice)
        solve = costs.array(omega, order, cells, outline.corners(cell.lattice), 1, 2 * self._sizes["port"])
        solves = self._frequencies * (1 + _SHARE_SOLVED * _FURTHER_SOLVE * channels + 2 * (1 + states)) + states
        trial = 2e-3 + 1e-10 * channels**3
        searching = bool(spec.core.letters) * self._sizes["core"] * (4e-3 + 7e-8 * channels**2) + 20 * trial
        searching += _SIZE_TRIALS * trial * bool(spec.core.radius or spec.core.shift or spec.core.angle_degrees)
        seconds = solves * solve.design_seconds + spec.starts * states * self._frequencies * searching
        held = 50 * channels * cells * len(cell.radii) * (2 * order + 1) + 50 * self._frequencies * states * channels**2
        return Cost(seconds / self.parts, 0.0, solve.memory_bytes + held)

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        tuner = self.tuner(design, cell)
        with self._with_keys_of_spec():
            return Solved({"core_response": [tuner.response(part).packed()], "omega": [tuner.omega[part]]}, _UNJUDGED)

    def conclude(self, cells: Mapping[int, Cell], part: int, earlier: Earlier) -> list[Result]:
        results: list[Result] = []
        work = {START: self._start, PLAIN_SOLVE: self._plain_solve, CONCLUSION: self._conclusion}[self.stage(part)]
        for design, cell in cells.items():
            try:
                values, accuracy = work(self.tuner(design, cell), part, earlier[design])
                results.append(Solved({name: self._padded(name, own) for name, own in values.items()}, accuracy))
            except _NothingToGoOn:
                results.append(Solved({}, _UNJUDGED))
            except (SolverError, InputError) as error:
                results.append(error)
        return results

    def _padded(self, name: str, values: Any) -> np.ndarray:
        """Another design may have a larger core, or more ports."""
        variable, values = _VARIABLES[name], np.asarray(values)
        shape = [self._sizes.get(dim, size) for dim, size in zip(variable.dims, values.shape, strict=True)]
        missing = {str: "", int: -1}.get(variable.dtype, math.nan)
        padded: np.ndarray = np.full(shape, missing, object if variable.dtype is str else variable.dtype)
        padded[tuple(map(slice, values.shape))] = values
        return padded

    def _start(self, tuner: Tuner, part: int, stored: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], Accuracy]:
        if np.isnan(stored["core_response"][:, 0]).any():
            raise _NothingToGoOn
        responses = [CoreResponse.unpacked(numbers) for numbers in stored["core_response"]]
        letters, values, *misses = tuner.run_start(responses, self._place(part)[1])
        return dict(zip(_OF_STARTS, ([letters], [values], [np.transpose(misses)]), strict=True)), _UNJUDGED

    def _plain_solve(
        self, tuner: Tuner, part: int, stored: Mapping[str, np.ndarray]
    ) -> tuple[dict[str, Any], Accuracy]:
        dim, place = self._place(part)
        omega, suffix = (tuner.omega, "") if dim == "frequency" else (tuner.halfway, "_between")
        before, *after = tuner.solved(_best(tuner, stored), omega[place])
        values = {
            f"omega{suffix}": before.omega,
            f"transmittance_before{suffix}": before.transmittance,
            f"transmittance{suffix}": [each.transmittance for each in after],
            **({} if suffix else {"transmittance_error": [each.transmittance_error for each in after]}),
        }
        return values, worst([each.accuracy for each in after])

    def _conclusion(self, tuner: Tuner, _: int, stored: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], Accuracy]:
        best, core, at_goals = _best(tuner, stored), tuner.core, stored["transmittance"]
        miss, between, warnings = tuner.verdict(best.miss, at_goals, stored.get("transmittance_between", at_goals))
        assert self.spec.field
        values = {
            "miss": miss,
            "miss_between": between,
            "miss_with_errors": best.miss_with_errors,
            "miss_if_stuck": best.miss_if_stuck,
            "port_position": [port.position for port in tuner.ports],
            "core_cell": core.cells,
            "core_inclusion": core.numbers,
            "core_letter": np.array(list(core.alphabet), object)[best.letters],
            "core_values": best.values,
            "field": tuner.fields(best, np.stack(np.meshgrid(*self.spec.field.axes()), axis=-1)),
        }
        return values, _UNJUDGED.warned(*warnings)


class _NothingToGoOn(Exception):
    """An earlier part of the design has failed, and has given the reason."""


def _best(tuner: Tuner, stored: Mapping[str, np.ndarray]) -> Outcome:
    letters, values, misses = (stored[name] for name in _OF_STARTS)
    if np.isnan(values[:, 0]).any():
        raise _NothingToGoOn
    size = len(tuner.core)
    return tuner.best([Outcome(a[:, :size], b[:size], *c.T) for a, b, c in zip(letters, values, misses, strict=True)])
