"""Solves one part of one design: a run of its layouts, in a run of realisations, at one frequency or at all."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from valleysweep.solver import (
    Accuracy,
    Array,
    Diagnostic,
    InputError,
    Scattering,
    Transmittance,
    sweep_scatter,
    sweep_transmittance,
)
from valleysweep.solver._inner import side_by_side, spectrum_or_failure, worst

from ..._diagnostics import as_one, in_context
from ..._types import Floats
from ..._work.kind import Layout, Solved
from . import reasons
from .design_arrays import DesignArrays
from .setup import Setup

Place = tuple[int, int]
"""A place in the run of layouts, and one in the run of realisations."""

_OF_SOURCES = ("probe", "power", "far_field", "scattering_width", "absorption_width", "emission", "residual")


class Part:
    def __init__(self, setup: Setup, stored: Layout, arrays: DesignArrays, layouts: range, realisations: range) -> None:
        self._setup, self._spec, self._stored = setup, setup.spec, stored
        self._design, self._layouts, self._realisations = arrays, layouts, realisations
        places = product(range(len(layouts)), range(len(realisations)))
        self._every = {(run, at): arrays.realised(layouts[run], realisations[at]) for run, at in places}
        self._arrays = {place: each for place, each in self._every.items() if isinstance(each, Array)}
        self._ports = [arrays.ports(layout) for layout in layouts if self._spec.transmittance]
        self._accuracies, self._warnings, self._failure = list[Accuracy](), list[Diagnostic](), ""

    @property
    def has_work(self) -> bool:
        return any(self._spec.sources or isinstance(self._ports[layout], list) for layout, _ in self._arrays)

    def solve(self, omega: Floats) -> Solved:
        """There is only one frequency, unless the spectrum is fitted."""
        self._values = self._blank(len(omega))
        self._note_unmade()
        if self._spec.sources and self._setup.is_fitted:
            self._fill_in(omega)
        elif self._spec.sources and self._arrays:
            self._drive(float(omega[0]))
            self._count_solves(self._arrays, 1)
        if self._spec.transmittance:
            self._transmit(omega)
        known = [each for each in self._accuracies if not math.isnan(each.error_estimate)]
        accuracy = worst(known) if known else Accuracy(self._spec.order or 0, math.nan)
        accuracy = accuracy.warned(*reasons.worst_of_each_kind(self._warnings))
        values = {name: self._as_stored(name, values) for name, values in self._values.items()}
        return Solved({**values, "omega": omega, "partner": self._design.partner.mask}, accuracy, self._failure)

    def _blank(self, frequencies: int) -> dict[str, np.ndarray]:
        """Each begins with the axes of a `Place`."""
        ports = max(1, len(self._spec.port_names), *(len(each) for each in self._ports if isinstance(each, list)))
        sizes = {**self._stored.sizes, **dict.fromkeys(self._stored.growing_dims, ports), "frequency": frequencies}
        blank = {}
        for name, variable in self._stored.stored.items():
            if "layout" in variable.dims:
                own = [sizes[dim] for dim in variable.dims[1:] if dim != "realisation"]
                shape = (len(self._layouts), len(self._realisations) if name != "port_position" else 1, *own)
                missing = {str: np.array("", object), int: 0}.get(variable.dtype)
                blank[name] = np.full(shape, variable.dtype(math.nan) if missing is None else missing)
        return blank

    def _as_stored(self, name: str, values: np.ndarray) -> np.ndarray:
        return values if "realisation" in self._stored.variables[name].dims else values[:, 0]

    def _count_solves(self, places: Iterable[Place], count: int) -> None:
        """If each frequency is a part of its own, every part stores the count of them all."""
        for place in places if self._spec.adaptive else ():
            self._values["solves"][place] += count * (1 if self._setup.is_fitted else self._setup.frequency_count)

    def _fill_in(self, omega: Floats) -> None:
        spec, sources = self._spec, self._setup.sources
        measured = spec.probes or None, self._setup.gates, spec.far_field or 0
        for place, array in self._arrays.items():
            found, failure = spectrum_or_failure(array, omega, sources, *measured, True, spec.solver_model())
            for name in self._values.keys() & set(_OF_SOURCES):
                self._values[name][place] = getattr(found, name)
            self._count_solves([place], found.solves)
            self._accuracies.append(found.accuracy)
            if failure:
                self._failure = in_context(f"{self._named(place)}: ", failure.cause)

    def _named(self, place: Place) -> str:
        realisation = f" in realisation {self._realisations[place[1]]}" if self._spec.disorder else ""
        return f"layout {self._layouts[place[0]]}{realisation}"

    def _note_unmade(self) -> None:
        for place, error in self._every.items():
            if isinstance(error, InputError):
                words = reasons.with_field(error)
                self._warnings.append(reasons.example("array_not_solved", f"layout {self._layouts[place[0]]}", words))
                self._values["layout_reason"][place] = words
                if self._spec.transmittance:
                    self._values["transmittance_reason"][place].fill(reasons.unmade(error))

    def _drive(self, omega: float) -> None:
        spec, gates = self._spec, self._setup.gates
        pixels = np.stack(np.meshgrid(*spec.field.axes()), axis=-1) if spec.field else None
        options: dict[str, Any] = {"probes": spec.probes or None, "gates": gates, "picture": pixels}
        options["far_field"] = bool(spec.far_field)
        results = sweep_scatter(
            [*self._arrays.values()], omega, self._setup.sources, **spec.solver_options(), **options
        )
        solved: dict[Place, Scattering] = {}
        for place, result in zip(self._arrays, results, strict=True):
            if isinstance(result, Scattering):
                solved[place], self._values["residual"][place] = result, result.residual
                self._accuracies.append(result.accuracy)
            else:
                self._failure = in_context(f"{self._named(place)}: ", result.cause)
                if isinstance(result.cause, Diagnostic):
                    self._values["residual"][place] = result.cause.values.get("residuals", math.nan)
        for places, solution in side_by_side(solved):
            for name, found in self._measured(solution, pixels).items():
                self._values[name][*np.transpose(places)] = found.reshape(len(places), 1, -1, *found.shape[1:])

    def _measured(self, solution: Scattering, pixels: np.ndarray | None) -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {"scattering_width": solution.scattering_width}
        if self._spec.materials:
            found["absorption_width"] = solution.absorption_width
        if "emission" in self._values:
            found["emission"] = solution.emission
        if count := self._spec.far_field:
            found["far_field"] = solution.far_field(360 * np.arange(count) / count)
        if self._spec.probes:
            found["probe"] = solution.field(self._spec.probes)
        if pixels is not None:
            found["field"] = solution.field(pixels)
        if self._setup.gates:
            found["power"] = np.column_stack([solution.power(gate) for gate in self._setup.gates])
        return found

    def _transmit(self, omega: Floats) -> None:
        for layout, ports in enumerate(self._ports):
            if isinstance(ports, InputError):
                self._values["transmittance_reason"][layout].fill(reasons.no_transmittance(ports.cause))
                self._warnings.append(reasons.example("no_ports", f"layout {self._layouts[layout]}", ports.cause))
            else:
                self._values["port_position"][layout, 0, : len(ports)] = [port.position for port in ports]
        # Layouts whose ports have the same points share their work.
        groups: dict[str, list[Place]] = defaultdict(list)
        for place in (place for place in self._arrays if isinstance(self._ports[place[0]], list)):
            groups[repr(self._setup.port_points(self._layouts[place[0]]))].append(place)
        for places in groups.values():
            arrays, names = [self._arrays[at] for at in places], self._setup.port_points(self._layouts[places[0][0]])
            options: Any = self._spec.solver_options() | {"ports": names, "extend_arms": bool(self._spec.extend_arms)}
            options["adaptive"] = self._setup.is_fitted
            for place, result in zip(places, sweep_transmittance(arrays, omega, **options), strict=True):
                assert isinstance(result, Transmittance)
                self._keep_shares(place, result)

    def _keep_shares(self, place: Place, found: Transmittance) -> None:
        ports = len(found.ports)
        self._values["transmittance"][place][:, :ports, :ports] = found.transmittance
        self._values["transmittance_error"][place] = found.transmittance_error
        self._values["needed_length"][place] = found.needed_length
        self._count_solves([place], found.solves)
        others = (each for each in found.accuracy.diagnostics if each.code not in reasons.ABOUT_TRANSMITTANCE)
        self._accuracies.append(replace(found.accuracy, warning=Diagnostic.joined(others)))
        for at, (omega, reason) in enumerate(zip(found.omega.tolist(), found.reasons, strict=True)):
            for own in Diagnostic.parts(reason):
                values = {**own.values, "cause": (cause := as_one(own.values["cause"]))}
                self._values["transmittance_reason"][place][at] = Diagnostic(own.code, own.template, **values)
                where = Diagnostic("place", "{array} at {omega:frequency}", array=self._named(place), omega=omega)
                self._warnings.append(reasons.example(own.code, where, cause, found.needed_length[at]))
