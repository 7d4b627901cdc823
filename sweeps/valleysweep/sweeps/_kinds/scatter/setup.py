"""What a `scatter` job sets up beside its arrays: its sources, gates and frequencies, with the defaults filled in."""

import math
from functools import cached_property

import numpy as np

from valleysweep.solver import Cell, LineSource
from valleysweep.solver._inner import Wave, parts_of

from ..._designs import Designs, Scales
from ..._limits import Limits
from ..._spec import arrays
from ..._types import Floats
from ..._work.kind import even_length
from .array_setup import ArraySetup
from .spec import ScatterSpec

# Arms of this many lattice constants give the transmittance of a well-confined guide to about 1e-3.
_DEFAULT_ARM = 20

# A run is the realisations that one task solves together, sharing their work.
# A longer run would save little more, and leave workers idle.
_LONGEST_RUN = 8
# The layouts of a run share most of their work too. Within these bounds, their number follows from their cells.
_FEWEST_LAYOUTS, _MOST_LAYOUTS = 16, 64
# A task holds the results of all its arrays, so they have no more cells than this between them, or pixels.
_CELLS_IN_A_RUN, _PIXELS_IN_A_RUN = 100_000, 4_000_000


class Setup(ArraySetup[ScatterSpec]):
    def __init__(self, spec: ScatterSpec, designs: Designs, limits: Limits) -> None:
        self.given = spec.given_frequencies()
        """None where each design is solved at its own mid-gap."""
        self.frequency_count = 1 if self.given is None else len(self.given)
        if self.given is not None:
            limits.check("grid_points", self.frequency_count, self.given.key)
        super().__init__(spec, designs, limits)
        self._fill_in_sources()
        self.gates, self.sources = spec.gates or [], [source.incident() for source in spec.sources or ()]
        self.needs_ports = not self.sources
        self.is_fitted = bool(spec.adaptive and not spec.field)
        """Whether one task fills in all the frequencies of one array."""
        limits.check("grid_points", (spec.far_field or 0) * len(self.sources), "far_field")
        self.fill_in_field(limits, [wave.at for wave in self.waves if isinstance(wave, LineSource)])
        if spec.disorder:
            solves = self.realisations * self.frequency_count * len(self.layouts)
            limits.check("grid_points", solves, "disorder.realisations")

    def _default_radius(self) -> float:
        if not self.spec.transmittance:
            return super()._default_radius()
        within = (self.spec.disorder and self.spec.disorder.within) or 0
        return _DEFAULT_ARM * self.designs.typical_cells[0].lattice.constant + within

    def port_points(self, layout: int) -> dict[str, list[float] | None] | None:
        """A name that only other layouts place has no point here, so that no port takes it."""
        own = self.layouts[layout]
        given = (self.spec.ports or {}) | ({} if isinstance(own, str) else own.ports or {})
        return {name: given.get(name) for name in self.spec.port_names} or None

    @cached_property
    def run_length(self) -> int:
        """How many realisations are solved together. The runs are about equal."""
        if self.is_fitted:
            return 1
        pixels = math.prod(self.spec.field.shape) * len(self.sources) if self.spec.field else 1
        room = min(_CELLS_IN_A_RUN / self.cells, _PIXELS_IN_A_RUN / pixels) / len(self.layouts)
        return even_length(self.realisations, min(max(int(room), 1), _LONGEST_RUN))

    @cached_property
    def layouts_at_once(self) -> int:
        longest = min(max(int(_CELLS_IN_A_RUN / self.cells), _FEWEST_LAYOUTS), _MOST_LAYOUTS)
        return 1 if self.is_fitted else even_length(len(self.layouts), longest)

    def _fill_in_sources(self) -> None:
        spec, first = self.spec, self.designs.typical_cells[0]
        if spec.transmittance and not (spec.sources or spec.probes or spec.gates or spec.field or spec.far_field):
            return
        if spec.sources is None:
            degrees = round(math.degrees(math.atan2(*first.lattice.first[::-1])) + 180, 9)
            spec.sources = [arrays.SourceKeys(plane_wave=arrays.PlaneWaveKeys(from_degrees=degrees))]
        if not (spec.probes or spec.gates or spec.field or spec.far_field or spec.adaptive):
            spec.field = arrays.FieldGrid()

    @property
    def waves(self) -> list[Wave]:
        """The sources, with each coherent sum taken apart."""
        return [wave for source in self.sources for wave in parts_of(source)]

    @cached_property
    def frequency_coordinates(self) -> dict[str, Floats]:
        """The measures of frequency that all designs share, by their stored names."""
        return {} if self.given is None else Scales(self.designs).frequency_coordinates(self.given)

    def omegas(self, cell: Cell) -> Floats | None:
        """One design's Ω, or None if it is solved at its mid-gap frequency."""
        return None if self.given is None else self.given.omegas(cell)

    def typical_omega(self, cell: Cell) -> float:
        omegas = self.omegas(cell)
        return 5 / math.sqrt(cell.lattice.area) if omegas is None else float(np.mean(omegas))

    def gate_points(self, cell: Cell) -> float:
        length, omegas = sum(float(np.hypot(*np.diff(gate, axis=0).T).sum()) for gate in self.gates), self.omegas(cell)
        highest = self.typical_omega(cell) if omegas is None else float(omegas.max())
        return 12 * length * max(highest / math.pi, 1 / cell.lattice.constant)
