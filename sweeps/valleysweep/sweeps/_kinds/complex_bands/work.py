"""The work of a `complex_bands` job. A part is a run of frequencies, at every phase."""

from collections.abc import Sequence
from functools import cached_property

from valleysweep.solver import Cell, Diagnostic, InputError, complex_bands
from valleysweep.solver._inner import Cost, frequency_limits

from ..._designs import Scales
from ..._spec.fields import length_of, values_of
from ..._types import Floats
from ..._work.kind import TASK_SECONDS, Layout, Runs, SeparateKind, Solved, Variable, axes_of
from .spec import ComplexBandsSpec

# Each point is solved at about this many orders, and its pencil costs as much as its row.
_ROWS_PER_POINT = 6

_WAVES = ("frequency", "phase", "wave")
_VARIABLES = {
    "bloch_factor": Variable(_WAVES, "exp(iκ·α₂), the slowest to decay first; NaN if too steep to resolve", complex),
    "decay": Variable(_WAVES, "the size of bloch_factor, which is exactly 1 for a wave that propagates"),
    "omega": Variable(("frequency",), "this design's Ω"),
}


class ComplexBandsKind(SeparateKind[ComplexBandsSpec]):
    spec_type = ComplexBandsSpec

    def prepare(self) -> None:
        given = self.spec.given_frequencies()
        assert given is not None
        self.limits.check("grid_points", length_of(self.spec.phases), "phases")
        self.limits.check("grid_points", len(given) * length_of(self.spec.phases), given.key)
        self.limits.check("bands", self.spec.waves, "waves")
        self._given, self.phases = given, values_of(self.spec.phases)
        self.refuse_unless_some_pass(self.omegas)

    def omegas(self, design: int, cell: Cell) -> Floats:
        """Raises `InputError` if any is beyond what the solver can do for a cell of this size."""
        given, (lowest, highest) = self._given, frequency_limits(cell)
        omegas = given.omegas(cell)
        if not lowest <= omegas.min() <= omegas.max() <= highest:
            template = "{key} must lie in the range {limits:frequency} for a cell of this size"
            raise InputError(given.key, Diagnostic("out_of_range", template, key=given.key, limits=(lowest, highest)))
        return omegas

    def _frequency_cost(self, cell: Cell) -> Cost:
        """The cost of one frequency at every phase, estimated at the highest frequency."""
        top = min(self._given.ends(cell)[1], frequency_limits(cell)[1])
        costs = self.spec.costs(cell)
        row = costs.row(costs.bands_below(top))
        return Cost(_ROWS_PER_POINT * len(self.phases) * row.design_seconds, 0.0, row.memory_bytes)

    @cached_property
    def runs(self) -> Sequence[Runs]:
        seconds = max(self._frequency_cost(cell).design_seconds for cell in self.designs.typical_cells)
        return [Runs("frequency", len(self._given), max(1, min(int(TASK_SECONDS / seconds), len(self._given))))]

    def layout(self) -> Layout:
        measures = Scales(self.designs).frequency_coordinates(self._given)
        coordinates = {name: (("frequency",), values) for name, values in measures.items()}
        sizes = {"frequency": len(self._given), "phase": len(self.phases), "wave": self.spec.waves}
        return Layout(sizes, _VARIABLES, coordinates | axes_of(phase=self.phases), {"frequency": self.runs[0].length})

    def cost(self, cell: Cell) -> Cost:
        each = self._frequency_cost(cell)
        return Cost(0.02 + self.runs[0].length * each.design_seconds, 0.0, each.memory_bytes)

    def solve_one(self, design: int, cell: Cell, part: int) -> Solved:
        omega = self.omegas(design, cell)[self.region(part)["frequency"]]
        found = complex_bands(cell, omega, self.phases, waves=self.spec.waves, **self.spec.solver_options())
        return Solved({"bloch_factor": found.bloch_factor, "decay": found.decay, "omega": omega}, found.accuracy)
