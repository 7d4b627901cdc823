"""The work of a `scatter` job: the driven response of a finite array, and the transmittance between its guides.

A part is one frequency, for one run of layouts in one run of realisations. With `adaptive`, it is all the
frequencies of one array.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from valleysweep.solver import Cell, Diagnostic, InputError, LineSource, Materials
from valleysweep.solver._inner import Cost

from ..._diagnostics import in_context
from ..._errors import Problem
from ..._work.kind import XY, Layout, Runs, SeparateKind, Solved, Variable, axes_of
from .checks import array_warnings, check_design, check_places, obstacle_to_all
from .cost import part_cost
from .design_arrays import DesignArrays
from .part import Part
from .reasons import worst_of_each_kind
from .setup import Setup
from .spec import ScatterSpec

PORTS = ("port", "to_port", "from_port")
_LIKELY_PORTS = 4


def _variables(setup: Setup) -> dict[str, Variable]:
    spec = setup.spec
    array = ("layout", "realisation") if spec.disorder else ("layout",)
    solve = (*array, "frequency")
    each = (*solve, "source")
    variables = {
        "omega": Variable(("frequency",), "Ω in radians per length"),
        "partner": Variable((), "the mask of the switched cells", str),
        "probe": Variable((*each, "point"), "the total field; NaN inside an inclusion", complex),
        "field": Variable((*each, "y", "x"), "the total field; NaN inside inclusions", complex, (*array, "source")),
        "power": Variable((*each, "gate"), "(1/Ω)∫ Im(φ* ∂φ/∂n) ds, with n to the right of the gate's direction"),
        "far_field": Variable((*each, "angle"), "F, where the outgoing field tends to F exp(iΩr)/√r", complex),
        "scattering_width": Variable(
            each, "scattered power over incident power per length; NaN except for a plane wave"
        ),
        "residual": Variable(each, "the true relative residual; a solve that did not converge has no other number"),
    }
    if spec.materials:
        absorbed = "absorbed power over incident power per length; NaN except for a plane wave"
        variables["absorption_width"] = Variable(each, absorbed)
    if any(isinstance(wave, LineSource) for wave in setup.waves):
        given_out = "the power given out, over that in the bare host; NaN except for line sources"
        variables["emission"] = Variable(each, given_out, optional=True)
    if spec.adaptive:
        variables["solves"] = Variable(array, "how many times the array was solved", int)
    if setup.is_flawed:
        variables["layout_reason"] = Variable(array, "why the array cannot be made with its defects or disorder", str)
    if spec.transmittance:
        variables |= {
            "transmittance": Variable(
                (*solve, "to_port", "from_port"),
                "the fraction of power; the reflectance where the two ports are the same",
            ),
            "transmittance_error": Variable(
                solve, "the estimated error in any transmittance, from the length of the arms"
            ),
            "transmittance_reason": Variable(solve, "why the transmittance is NaN, or may err by more than 0.01", str),
            "transmittance_diagnostics": Variable(solve, "that reason's code and values, as JSON", str, optional=True),
            "needed_length": Variable(solve, "how long the arms should be, where they are too short"),
            "port_position": Variable(("layout", "port", "xy"), "where each guide reaches the edge of the array"),
        }
    return variables


class ScatterKind(SeparateKind[ScatterSpec]):
    spec_type = ScatterSpec

    def prepare(self) -> None:
        self.setup = setup = Setup(self.spec, self.designs, self.limits)
        self.names_used = setup.names_used
        self._obstacles: dict[int, InputError | None] = {}
        check_places(setup, self.limits)
        self.refuse_unless_some_pass(partial(check_design, setup))

    @property
    def size_field(self) -> str:
        """With `transmittance`, the default array grows to hold the disorder."""
        spec = self.spec
        if spec.disorder and spec.array and (spec.array.radius or math.inf) < 2 * (spec.disorder.within or 0):
            return "disorder.within"
        return "field.resolution" if spec.field and math.prod(spec.field.shape) > 1e3 * self.setup.cells else "array"

    def spec_warnings(self) -> Iterable[Problem]:
        if self.spec.adaptive and self.spec.field:
            why = "cannot be filled in, so every frequency is solved despite adaptive; put pictures in another job"
            yield Problem("field", why)
        yield from array_warnings(self.setup, bool(self.spec.transmittance), bool(self.spec.extend_arms))

    def inputs(self, design: int, cell: Cell) -> Iterator[float | Materials]:
        return DesignArrays(self.setup, design, cell).inputs()

    @cached_property
    def runs(self) -> Sequence[Runs]:
        setup = self.setup
        runs = [Runs("frequency", setup.frequency_count, setup.frequency_count if setup.is_fitted else 1)]
        if setup.layouts_at_once < len(setup.layouts):
            runs.append(Runs("layout", len(setup.layouts), setup.layouts_at_once))
        if self.spec.disorder:
            runs.append(Runs("realisation", setup.realisations, setup.run_length))
        return runs

    def region(self, part: int) -> dict[str, slice]:
        """The order of the keys is part of the fingerprint by which an unfinished job resumes."""
        region = super().region(part)
        return {dim: region[dim] for dim in ("frequency", "realisation", "layout") if dim in region}

    def layout(self) -> Layout:
        spec, setup = self.spec, self.setup
        sizes = {"layout": len(setup.layouts)} | {runs.dim: runs.count for runs in self.runs}
        chunks = {runs.dim: runs.length for runs in self.runs}
        measures = setup.frequency_coordinates
        coordinates: dict[str, Any] = {name: (("frequency",), values) for name, values in measures.items()}
        coordinates |= setup.layout_coordinates
        if spec.sources:
            sizes["source"] = len(spec.sources)
        if spec.probes:
            sizes["point"] = len(spec.probes)
            x, y = np.transpose(spec.probes)
            coordinates |= {"probe_x": (("point",), x), "probe_y": (("point",), y)}
        if spec.gates:
            sizes["gate"] = len(spec.gates)
        if spec.far_field:
            sizes["angle"] = spec.far_field
            coordinates |= axes_of(angle=360 * np.arange(spec.far_field) / spec.far_field)
        if spec.field:
            x, y = spec.field.axes()
            sizes |= {"x": len(x), "y": len(y)}
            coordinates |= axes_of(x=x, y=y)
        if spec.transmittance:
            sizes |= dict.fromkeys(PORTS, _LIKELY_PORTS) | {"xy": 2}
            coordinates |= XY
        if names := spec.port_names:
            sizes["port_name"] = len(names)
            coordinates |= axes_of(port_name=np.array(names, object))
        return Layout(sizes, _variables(setup), coordinates, chunks, PORTS if spec.transmittance else ())

    def cost(self, cell: Cell) -> Cost:
        return part_cost(self.setup, cell)

    def warnings_kept(self, warnings: list[Diagnostic]) -> list[Diagnostic]:
        return worst_of_each_kind(warnings)

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        region = self.region(part)
        layouts = range(len(self.setup.layouts))[region.get("layout", slice(None))]
        realisations = range(self.setup.realisations)[region.get("realisation", slice(None))]
        arrays, omegas = DesignArrays(self.setup, design, cell), self.setup.omegas(cell)
        own = Part(self.setup, self.layout(), arrays, layouts, realisations)
        if not own.has_work:  # The design is invalid only if its other parts have none either.
            if design not in self._obstacles:
                self._obstacles[design] = obstacle_to_all(arrays)
            if obstacle := self._obstacles[design]:
                raise InputError(obstacle.field, in_context(f"{obstacle.field}: ", obstacle.cause))
        if omegas is None:
            return own.solve(np.array([self.spec.common_gap(cell, arrays.second_crystal, "frequencies").middle]))
        return own.solve(omegas[region["frequency"]])
