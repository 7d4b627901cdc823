"""The work of a `resonances` job. A part is one layout in one realisation, since its solves depend on each other."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from valleysweep.solver import Accuracy, Cell, Diagnostic, InputError, Materials, resonances
from valleysweep.solver._inner import Cost, searched_window

from ..._diagnostics import in_context
from ..._errors import Problem
from ..._work.kind import Layout, Runs, SeparateKind, Solved, Variable, axes_of
from ..scatter import reasons
from ..scatter.array_setup import ArraySetup
from ..scatter.checks import array_warnings, check_arrays, check_frequencies, check_reach, obstacle_to_all
from ..scatter.design_arrays import DesignArrays
from .spec import ResonancesSpec

OF_MODES = ("omega", "quality", "quality_error", "mode_area")

# A cavity has about this many modes, and its search takes about this many solves, each with three drives.
_LIKELY_MODES, _LIKELY_SOLVES, _DRIVES = 4, 30, 3

# The parts of one design share its window.
_searched_window = lru_cache(maxsize=16)(searched_window)


class ResonancesKind(SeparateKind[ResonancesSpec]):
    spec_type = ResonancesSpec
    size_field = "array"

    def prepare(self) -> None:
        self.setup = ArraySetup(self.spec, self.designs, self.limits)
        self.setup.fill_in_field(self.limits)
        self.names_used = self.setup.names_used
        self._obstacles: dict[int, InputError | None] = {}
        check_reach(self.setup, {})
        self.refuse_unless_some_pass(self._check)

    def _check(self, design: int, cell: Cell) -> None:
        if (given := self.spec.given_window()) is not None:
            check_frequencies(given, cell)
        check_arrays(self.setup, design, cell)

    def spec_warnings(self) -> Iterable[Problem]:
        return array_warnings(self.setup)

    def inputs(self, design: int, cell: Cell) -> Iterator[float | Materials]:
        return DesignArrays(self.setup, design, cell).inputs()

    @cached_property
    def runs(self) -> Sequence[Runs]:
        disorder = [Runs("realisation", self.setup.realisations, 1)] if self.spec.disorder else []
        return [Runs("layout", len(self.setup.layouts), 1), *disorder]

    def layout(self) -> Layout:
        array = tuple(runs.dim for runs in self.runs)
        modes = (*array, "mode")
        variables = {
            "omega": Variable(modes, "the real part of each pole, rising, padded with NaN"),
            "quality": Variable(modes, "Q = −Re Ω / 2 Im Ω"),
            "quality_error": Variable(modes, "the estimated error of Q; infinite where Q is a lower bound"),
            "mode_area": Variable(modes, "∫b|φ|² dA over the greatest b|φ|²"),
            "field": Variable(
                (*modes, "y", "x"), "the mode, with ∫b|φ|² dA = 1; NaN inside inclusions", complex, modes
            ),
            "solves": Variable(array, "how many times the array was solved", int),
            "window": Variable(("end",), "the range of Ω that was searched"),
            "partner": Variable((), "the mask of the switched cells", str),
        }
        if self.setup.is_flawed:
            variables["layout_reason"] = Variable(
                array, "why the array cannot be made with its defects or disorder", str
            )
        sizes = {runs.dim: runs.count for runs in self.runs} | {"mode": _LIKELY_MODES, "end": 2}
        coordinates = self.setup.layout_coordinates
        if self.spec.field:
            x, y = self.spec.field.axes()
            sizes, coordinates = sizes | {"x": len(x), "y": len(y)}, coordinates | axes_of(x=x, y=y)
        return Layout(sizes, variables, coordinates, dict.fromkeys(array, 1), "mode")

    def cost(self, cell: Cell) -> Cost:
        costs, window, outlines = self.spec.costs(cell), self.spec.window_in(cell), self.setup.outlines
        omega = window[1] if window else 5 / math.sqrt(cell.lattice.area)
        order, cells = costs.array_order(omega), max(outline.cells(cell.lattice) for outline in outlines)
        corners = np.concatenate([outline.corners(cell.lattice) for outline in outlines])
        solve, pixels = (
            costs.array(omega, order, cells, corners, 1, _DRIVES),
            math.prod(self.spec.field.shape if self.spec.field else [0]),
        )
        seconds = costs.fitted_seconds(_LIKELY_SOLVES, solve.design_seconds)
        seconds += costs.field_seconds(order, cells, pixels, _LIKELY_MODES)
        samples = 32 * _LIKELY_SOLVES * _DRIVES * cells * len(cell.radii) * (2 * order + 1)
        return Cost(seconds, 0.0, max(solve.memory_bytes + samples, pixels * (400 + 80 * _LIKELY_MODES)) + 3e7)

    def warnings_kept(self, warnings: list[Diagnostic]) -> list[Diagnostic]:
        """One example of each kind, in whatever order the parts finish."""
        return list({warning.code: warning for warning in sorted(warnings, reverse=True)}.values())[::-1]

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        spec, region, arrays = self.spec, self.region(part), DesignArrays(self.setup, design, cell)
        layout, realisation = region["layout"].start, region.get("realisation", slice(0, 1)).start
        array, window = arrays.realised(layout, realisation), self._window(cell)
        where = f"layout {layout}" + f" in realisation {realisation}" * bool(spec.disorder)
        values: dict[str, Any] = {name: np.empty(0) for name in OF_MODES} | {"solves": 0, "layout_reason": ""}
        pixels = np.stack(np.meshgrid(*spec.field.axes()), axis=-1) if spec.field else np.empty((0, 0, 2))
        values["field"] = np.empty((0, *pixels.shape[:2]), complex)
        if isinstance(array, InputError):
            if design not in self._obstacles:  # The design is invalid only if none of its arrays can be made.
                self._obstacles[design] = obstacle_to_all(arrays)
            if obstacle := self._obstacles[design]:
                raise InputError(obstacle.field, in_context(f"{obstacle.field}: ", obstacle.cause))
            values["layout_reason"] = reasons.with_field(array)
            accuracy = Accuracy(0, math.nan, reasons.example("array_not_solved", where, values["layout_reason"]))
        else:
            found = resonances(array, window, min_quality=spec.min_quality, **spec.solver_options())
            values |= {name: getattr(found, name) for name in (*OF_MODES, "solves")}
            values |= {"field": found.field(pixels)} if spec.field else {}
            said = (in_context(f"in {where}, " * (self.parts > 1), each) for each in found.accuracy.diagnostics)
            accuracy = Accuracy(found.accuracy.order, found.accuracy.error_estimate).warned(*said)
        stored = {name: _of_one_array(values[name], len(region)) for name in self.layout().stored.keys() & values}
        return Solved({**stored, "window": window, "partner": arrays.partner.mask}, accuracy)

    def _window(self, cell: Cell) -> tuple[float, float]:
        return _searched_window(cell, self.spec.window_in(cell), self.spec.solver_model())


def _of_one_array(value: Any, axes: int) -> np.ndarray:
    """With an axis for the layout and one for any realisation. An array with no mode has one of NaN."""
    if isinstance(value, np.ndarray) and not len(value):
        value = np.full((1, *value.shape[1:]), math.nan, value.dtype)
    own = np.empty((1,) * axes + np.shape(value), object if isinstance(value, str) else np.asarray(value).dtype)
    own[(0,) * axes] = value
    return own
