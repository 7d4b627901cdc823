"""Where an arm is driven and sampled. Points are x + iy."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays.convergence.observables import spread
from .._arrays.fields.gates import flux, gate_quadrature
from .._arrays.fields.scattering import Scattering
from .._arrays.geometry.array import Array
from .._arrays.sources import LineSource
from .._arrays.waves import real_basis
from .._geometry.cell import Cell
from .._types import Complexes, Floats, Integers
from .grid import CellGrid
from .ports import Port

# All lengths here are in cells.
# The rods this close to a guide are sampled. Further out, the guided wave is weaker than the rest of the field.
_SAMPLED_WIDTH = 2.0

# Power is summed this far to each side, with a weight that fades, so that the eddies within a cell cancel.
_GATE_WIDTH = 6.0

# The sources stand in patches one cell square, this far in from the edge, one on each side of the guide's middle. Two
# cannot both lie on a node of its mode; and if it has several modes, they drive different mixtures.
_PATCHES = (0.0 + 0.0j, 0.3 - 1.0j)
_TRIES = 24

# Orders beyond this add next to nothing to a sample.
_SAMPLED_ORDER = 2

# The sign of a power needs few digits, but in a lossy arm its size scales the result.
_DIGITS, _LOSSY_DIGITS = 3.0, 7.0


class ArmPowers(NamedTuple):
    """The powers through a gate across an arm. Each array has an entry for each wave."""

    inwards: Floats
    narrowly: Floats
    """The inward power through a gate of about half the width."""
    outer: Floats
    """The share of its intensity that lies in the outer half of the gate."""


class Arm:
    def __init__(self, array: Array, grid: CellGrid, port: Port, number: int, given: Port | None = None) -> None:
        """`number` is the port's index. If the array has been extended, `given` is the port that it had before."""
        self.port, self.array, self.spacing, self.number = port, array, grid.spacing, number
        given = given or port
        self.label = f"“{given.name}”" if given.name else number
        """What a message calls the port."""
        self._start, self.period = complex(*port.position), complex(*port.period)
        self._way = self.period / abs(self.period)
        self.added = ((complex(*given.position) - self._start) / self.period).real
        """The number of periods by which it has been extended."""
        self.depth = grid.depth_beside(self._start + self._way * max(port.length, self.spacing) / 2, self._way)
        """How far the crystal reaches from the middle of the arm, on its thinner side."""
        period = grid.step_of(self.period)
        steps = grid.one_period(self._start, period, _SAMPLED_WIDTH * self.spacing + port.width / 2)
        self.side_crystals = self._side_crystals(grid, steps + period)
        """The cells of the crystals on its two sides."""
        self.first, self.rods = self._sampled(grid, steps, period)
        """`rods` has a row for each period from the `first`, counted from the port."""
        lossy = np.array([material.lossy for material, _ in array._rods.scatterers], bool)
        self.lossy = bool(lossy[array._rods.scatterer[self.rods]].any())
        self._gates: dict[tuple[int, float], tuple[Complexes, Complexes, Floats]] = {}

    def _side_crystals(self, grid: CellGrid, steps: Integers) -> list[Cell]:
        kinds = grid.kinds(steps)[np.argsort((grid.places(steps) / self._way).imag)]
        present = kinds[(kinds >= 0) & (kinds < len(self.array.cells))].tolist()
        return [self.array.cells[kind] for kind in dict.fromkeys(present[:1] + present[-1:])]

    def _sampled(self, grid: CellGrid, steps: Integers, period: Integers) -> tuple[int, Integers]:
        """Choose the longest run of identical periods in which no cell is missing."""
        count = math.floor(self.port.length / abs(self.period) + 1e-6)
        if not count:
            return 0, np.empty((0, 0), np.int64)
        every = steps + np.arange(count)[:, None, None] * period
        cells = grid.numbers(every)
        present = cells[(cells >= 0).sum(axis=1).argmax()] >= 0
        cells = cells[:, present]
        kinds = np.where(cells >= 0, grid.kinds(every)[:, present], -1)
        # A run ends where a cell is missing or of another kind.
        cuts = [0, *(np.flatnonzero((kinds[1:] != kinds[:-1]).any(axis=1)) + 1), count]
        whole = [(start, stop) for start, stop in itertools.pairwise(cuts) if (kinds[start] >= 0).all()]
        start, stop = max(whole, key=lambda run: run[1] - run[0])
        cell_of_rod = self.array._inclusions.step[self.array._rods.places]
        firsts, stops = (np.searchsorted(cell_of_rod, cells[start:stop], side) for side in ("left", "right"))
        rods = [firsts[:, [cell]] + np.arange(size) for cell, size in enumerate((stops - firsts)[0])]
        return start, np.hstack([np.empty((stop - start, 0), np.int64), *rods])

    def sources(self) -> list[LineSource]:
        """Place a source in each patch, at the trial point that is furthest from the rods."""
        rods, found = self.array._rods, []
        for patch in _PATCHES:
            points = self._start + (patch + spread(_TRIES) @ [1, 1j]) * self.spacing * self._way
            near = np.abs(rods.centres - points[0]) < 3 * self.spacing + rods.radii
            clearance = (np.abs(points[:, None] - rods.centres[near]) - rods.radii[near]).min(axis=1, initial=np.inf)
            best = complex(points[clearance.argmax()])
            found.append(LineSource((best.real, best.imag)))
        return found

    def samples(self, outgoing: Complexes) -> Complexes:
        """The real waves of the sampled rods, from those of all. Shape (source, period, sample)."""
        order = outgoing.shape[2] // 2
        kept = min(order, _SAMPLED_ORDER)
        waves = outgoing[:, self.rods, order - kept : order + kept + 1] @ real_basis(kept).conj().T
        return np.asarray(waves.reshape(*waves.shape[:2], -1))

    def _gate(self, row: int, omega: float) -> tuple[Complexes, Complexes, Floats]:
        """The points and normals of a gate across a row, and how far out each point lies, from 0 to 1."""
        if (row, omega) not in self._gates:
            half_width = _GATE_WIDTH * self.spacing + self.port.width / 2
            middle = self._start + (self.first + row + 0.5) * self.period
            corners = middle + np.array([-1j, 1j]) * self._way * half_width
            places, normals, _ = gate_quadrature(corners, omega, self.array._rods, np.empty(0, complex))
            self._gates = {key: gate for key, gate in self._gates.items() if key[1] == omega}
            self._gates[row, omega] = places, normals, np.abs(places - middle) / half_width
        return self._gates[row, omega]

    def on_gates(self, solved: Scattering, row: int, omega: float, of_sources: Complexes) -> Complexes:
        """The f₋₁, f₀ and f₁ on gates across `row` and the next, which resolve frequencies up to `omega`.

        Each row of `of_sources` combines the sources into one wave. Shape (m, wave, period, point).
        """
        places = self._gate(row, omega)[0]
        both = np.concatenate([places, places + self.period])
        has_field, rods = solved._with_field(both[:, None].view(float))
        local = np.zeros((3, len(of_sources), len(both)), dtype=complex)
        outgoing = np.tensordot(of_sources, solved._outgoing, 1)
        scattered = solved._local(outgoing, both[has_field], rods, _LOSSY_DIGITS if self.lossy else _DIGITS)
        local[..., has_field] = of_sources @ solved._closed_forms(both[has_field], rods, 1) + scattered
        return local.reshape(*local.shape[:2], 2, -1)

    def powers(self, local: Complexes, row: int, omega: float, of_periods: Complexes) -> ArmPowers:
        """The powers of waves that each combine the fields of `on_gates` at two periods, by these weights."""
        _, normals, aside = self._gate(row, omega)
        waves = np.einsum("wn,mwnp->mwp", of_periods, local)
        intensity = np.abs(waves[1]) ** 2 * np.abs(normals)
        outer = intensity[:, aside > 0.5].sum(axis=1) / intensity.sum(axis=1)
        fading = np.cos(np.pi / 2 * aside) ** 2
        return ArmPowers(flux(waves, normals * fading), flux(waves, normals * fading**4), outer)


class ArmFields:
    """The fields in an array's arms, as a weighted sum of solutions: one alone, or those of an adaptive spectrum."""

    def __init__(self, solutions: Sequence[Scattering]) -> None:
        self._solutions, self._omega = solutions, max(solved.omega for solved in solutions)
        self._samples: dict[Arm, Complexes] = {}
        self._on_gates: dict[tuple[Arm, int], Complexes] = {}
        self.weights: Complexes = np.ones(len(solutions), complex)

    def samples(self, arm: Arm) -> Complexes:
        if arm not in self._samples:
            self._samples[arm] = np.array([arm.samples(solved._outgoing) for solved in self._solutions])
        return np.tensordot(self.weights, self._samples[arm], 1)

    def powers(self, arm: Arm, row: int, of_periods: Complexes, of_sources: Complexes) -> ArmPowers:
        if len(self._solutions) == 1:  # Two waves cost less to sum than all the sources.
            return arm.powers(
                arm.on_gates(self._solutions[0], row, self._omega, of_sources), row, self._omega, of_periods
            )
        if (arm, row) not in self._on_gates:
            each = np.eye(of_sources.shape[1], dtype=complex)
            self._on_gates[arm, row] = np.array([arm.on_gates(own, row, self._omega, each) for own in self._solutions])
        local = np.einsum("ws,msnp->mwnp", of_sources, np.tensordot(self.weights, self._on_gates[arm, row], 1))
        return arm.powers(local, row, self._omega, of_periods)
