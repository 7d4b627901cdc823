"""The field of a mode of an interface, anywhere in the plane."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._bloch.frame import Frame
from .._geometry.circles import TOUCHING
from .._geometry.contact import covers
from .._geometry.lattice import Lattice
from .._modes.field import bloch_field
from .._modes.inside import continued_inside
from .._modes.shapes import ShapeState, add_near_fields
from .._shapes.near_field import REACH, NearPoints
from .._types import Complexes, Flags, Floats, Integers, as_complex
from .junction import Junction
from .rows import RowType
from .slopes import InterfaceMode

# Points whose positions within their rows agree to this many decimals share their sums.
_DECIMALS = 12

_NEIGHBOURS = (-1, 0, 1)
# The near field of a shape reaches no further than this many rows, or periods along a row.
_NEAR_STEPS = np.arange(-2, 3)


@dataclass(frozen=True, eq=False)
class _Row:
    """A mode's coefficients in one row."""

    scaled: Complexes
    """Each channel's strength over the scale of its response. Shape (inclusion, m)."""
    strengths: Complexes
    """c, of the same shape."""
    top: Complexes
    bottom: Complexes
    """ψ on each wall."""
    blocks: list[Complexes]
    """For each inclusion, its scaled channels and then any further unknowns of its shape."""


class ModeField:
    """Follows a mode's ports outwards from the interface, row by row. See methods.md (11.9)."""

    def __init__(self, junction: Junction, mode: InterfaceMode) -> None:
        self._rows, self._strips, self._mode = junction.rows, junction.strips, mode
        self._couplings = couplings = junction.strips.at(np.array([mode.phase]), np.array([mode.omega]))
        halves = junction.halves(couplings)
        self._upper, self._lower = halves[mode.side], halves[1 - mode.side]
        self._up, self._down = self._upper.step_up()[0], self._lower.step_down()[0]
        self._slab, self._row = cache(couplings.slab), cache(self._find_row)
        waves = np.concatenate([self._row(0).top, self._row(0).bottom, self._row(-1).bottom])
        # The strongest wave fixes the phase. If symmetry makes several equal, it is the first despite rounding.
        self._turn = np.exp(-1j * np.angle(waves[(np.abs(waves) * np.linspace(1.01, 1, len(waves))).argmax()]))

    def __call__(self, points: Floats) -> Complexes:
        """The field at points (n, 2), in the cell's units. It is NaN inside impenetrable inclusions."""
        row, period, places = self._rows.locate(points)
        values, in_host = np.full(len(points), complex(math.nan, math.nan)), np.ones(len(points), bool)
        # An inclusion may reach into the next row, so each point is also measured from the rows beside its own.
        point = np.tile(np.arange(len(points)), len(_NEIGHBOURS))
        steps = np.repeat(_NEIGHBOURS, len(points))
        owner, measured = row[point] + steps, places[point] - steps[:, None] * self._step
        alike = defaultdict(list)
        for own in np.unique(owner).tolist():
            alike[self._rows.kind_of(self._mode.side, own)].append(own)
        for kind, rows in alike.items():
            here = np.flatnonzero(np.isin(owner, rows))
            inside, found = self._in_inclusions(kind, owner[here], measured[here])
            values[point[here[inside]]], in_host[point[here[inside]]] = found[inside], False
        values[in_host] = self._outside_circles(row[in_host], places[in_host])
        return np.asarray(values * np.exp(1j * self._mode.phase * period) * self._turn / self._rows.length)

    @property
    def _step(self) -> Floats:
        return np.array([self._rows.shift, self._rows.height])

    def _find_row(self, row: int) -> _Row:
        state, ports, between = self._mode.state, self._strips.ports, self._rows.between[self._mode.side]
        if 0 < -row <= len(between):
            kinds, place, scaled = between, -row - 1, state[4 * ports :]
        else:
            kinds, place = (self._rows.kind_of(self._mode.side, row),), 0
            scaled = self._slab(kinds).inside[0] @ np.concatenate(self._waves_into(row))
        unknowns, width = scaled * self._slab(kinds).scale[0], len(self._strips.m)
        ends = np.cumsum([0, *(len(kind.sites) * width for kind in kinds)])
        own, walls = slice(ends[place], ends[place + 1]), unknowns[ends[-1] :]
        top, bottom = (
            walls[wall * len(self._strips.orders) :][: len(self._strips.orders)] for wall in (place, place + 1)
        )
        blocks = [scaled[each] for each in self._strips.block_places(kinds)[0][own.start // width : own.stop // width]]
        return _Row(scaled[own].reshape(-1, width), unknowns[own].reshape(-1, width), top, bottom, blocks)

    def _waves_into(self, row: int) -> tuple[Complexes, Complexes]:
        """u from below and d from above, for a row of either half crystal."""
        ports, between = self._strips.ports, len(self._rows.between[self._mode.side])
        p, q, *inner = self._mode.state[: (4 if between else 2) * ports].reshape(-1, ports)
        p_above, q_below = inner or (p, q)
        if row >= 0:
            rising = np.linalg.matrix_power(self._up, row) @ (p + 1j * q_below)
            return rising, self._upper.upper[0] @ self._up @ rising
        falling = np.linalg.matrix_power(self._down, -row - between - 1) @ (p_above - 1j * q)
        return self._lower.lower[0] @ self._down @ falling, falling

    def _in_inclusions(self, kind: RowType, row: Integers, places: Floats) -> tuple[Flags, Complexes]:
        """Flag the points, each measured from a row of this kind, that lie in its inclusions; and give their field.

        Those in a penetrable shape other than a circle are not flagged, since their field comes with the host's.
        """
        covered, values = np.zeros(len(places), bool), np.full(len(places), complex(math.nan, math.nan))
        for number, (site, scatterer) in enumerate(zip(kind.sites, kind.scatterers, strict=True)):
            centre, material = self._rows.positions[site], scatterer.material
            period = np.round(places[:, 0] - centre[0])
            offsets = as_complex(places - centre) - period
            inside = np.abs(offsets) < self._rows.radii[site] * (1 - TOUCHING)
            if scatterer.has_block:
                inside[inside] = covers(scatterer.shape, offsets[inside]) & (not material.holds_field)
            covered |= inside
            if material.holds_field and inside.any():
                within = self._within(kind, number, row[inside], offsets[inside])
                values[inside] = within * np.exp(1j * self._mode.phase * period[inside])
        return covered, values

    def _within(self, kind: RowType, number: int, row: Integers, offsets: Complexes) -> Complexes:
        """The field in one penetrable inclusion of several rows of one kind, which share their sums."""
        rows, which_row = np.unique(row, return_inverse=True)
        distinct, which = np.unique(np.round(offsets, _DECIMALS), return_inverse=True)
        site, omega = kind.sites[number], np.array([self._mode.omega])

        def on_surface(steps: Floats) -> Complexes:
            places = np.tile(self._rows.positions[site] + steps, (len(rows), 1))
            further = np.round(places[:, 1] / self._rows.height).astype(np.int64)  # It may lie in the next row.
            found = self._in_host(np.repeat(rows, len(steps)) + further, places - further[:, None] * self._step)
            return found.reshape(len(rows), len(steps))

        scaled = np.array([self._row(own).scaled[number] for own in rows.tolist()])
        fields = continued_inside(kind.scatterers[number], omega, scaled, distinct, on_surface)
        return fields[which_row, which]

    def _outside_circles(self, row: Integers, places: Floats) -> Complexes:
        """The multipole series, and what shapes add to it."""
        field, deep = np.zeros((1, len(row)), complex), np.zeros(len(row), bool)
        point = np.tile(np.arange(len(row)), len(_NEAR_STEPS) * bool(self._strips.tables))
        steps = np.repeat(_NEAR_STEPS, len(point) // len(_NEAR_STEPS))
        owner, measured = row[point] + steps, as_complex(places[point] - steps[:, None] * self._step)
        kinds = {own: self._rows.kind_of(self._mode.side, own) for own in np.unique(owner).tolist()}
        for kind in set(kinds.values()):
            here = np.flatnonzero(np.isin(owner, [own for own in kinds if kinds[own] == kind]))
            for number in (number for number, each in enumerate(kind.scatterers) if each.has_block):
                offsets = measured[here] - complex(*self._rows.positions[kind.sites[number]])
                periods = np.round(offsets.real)[:, None] + _NEAR_STEPS
                near, copy = np.nonzero(np.abs(offsets[:, None] - periods) < REACH * kind.scatterers[number].radius)
                if len(near):
                    period = periods[near, copy]
                    points, values = self._near_field(kind, number, owner[here[near]], offsets[near] - period)
                    values *= np.exp(1j * self._mode.phase * period)
                    add_near_fields(field, deep, point[here[near]], points, values[:, None])
        field[0, ~deep] += self._in_host(row[~deep], places[~deep])
        return np.asarray(field[0])

    def _near_field(
        self, kind: RowType, number: int, row: Integers, offsets: Complexes
    ) -> tuple[NearPoints, Complexes]:
        """That of one shape in several rows of one kind, at offsets from it."""
        scatterer, omega = kind.scatterers[number], self._mode.omega
        rows, which_row = np.unique(row, return_inverse=True)
        distinct, which = np.unique(np.round(offsets, _DECIMALS), return_inverse=True)
        table, points = self._strips.tables[scatterer], NearPoints.of(scatterer, distinct)
        vectors = np.column_stack([self._row(own).blocks[number] for own in rows.tolist()])
        state = ShapeState(scatterer, table, int(table.pieces_at(np.array(omega * scatterer.radius))), omega, vectors)
        every = NearPoints(points.offsets[which], points.inside[which], points.distances[which])
        return every, state.near_field(points)[which, which_row]

    def _in_host(self, row: Integers, places: Floats) -> Complexes:
        """The field in the host. Rows whose neighbours are of the same kinds share their sums."""
        alike = defaultdict(list)
        for own in np.unique(row).tolist():
            alike[tuple(self._rows.kind_of(self._mode.side, own + step) for step in _NEIGHBOURS)].append(own)
        values = np.empty(len(row), complex)
        for rows in alike.values():
            here = np.isin(row, rows)
            distinct, which = np.unique(np.round(as_complex(places[here]), _DECIMALS), return_inverse=True)
            points = np.column_stack([distinct.real, distinct.imag])
            fields = self._of_three_rows(rows, points) + self._of_walls(rows, points)
            values[here] = fields[np.searchsorted(rows, row[here]), which]
        return values

    def _of_three_rows(self, rows: list[int], places: Floats) -> Complexes:
        """The field of a crystal that repeats each row and its two neighbours. Shape (row, place)."""
        kinds = [self._rows.kind_of(self._mode.side, rows[0] + step) for step in _NEIGHBOURS]
        if not (sites := [site for kind in kinds for site in kind.sites]):
            return np.zeros((len(rows), len(places)), complex)
        steps = np.repeat(_NEIGHBOURS, [len(kind.sites) for kind in kinds])
        positions = self._rows.positions[sites] + steps[:, None] * self._step
        strengths = np.array([np.vstack([self._row(row + step).strengths for step in _NEIGHBOURS]) for row in rows])

        # `bloch_field` works on a cell of unit area. With a spacing of 2/Ω its coefficients are the strengths.
        unit, phase = math.sqrt(3 * self._rows.height), self._mode.phase
        lattice, omega = Lattice((1 / unit, 0), 3 * self._step / unit).reduced, self._mode.omega * unit
        none = np.empty((0, 0), np.int64)
        frame = Frame(unit, lattice, positions / unit, 2 / omega, np.empty((0, 2)), none, none)
        across = (self._couplings.angles[0, 1] - phase * self._rows.shift) / self._rows.height
        wavevector, lam = np.array([phase, across]) * unit, np.full(len(rows), omega**2)
        return bloch_field(frame, self._rows.radii[sites] / unit, wavevector, lam, strengths, [], places / unit)

    def _of_walls(self, rows: list[int], places: Floats) -> Complexes:
        """The low grating orders that turn that crystal's waves on the row's walls into the mode's own."""
        couplings, strips = self._couplings, self._strips
        turns = np.exp(1j * couplings.angles[0])
        denominators = couplings.gratings.denominators(couplings.angles)[0]
        bottom, top = [], []
        for row in rows:
            # At each θ that crystal has the strengths ĉ = Σ_n c_{row + n} e^{−inθ}/3, and ψ = b†ĉ/D on the bottom wall.
            strengths = np.zeros((3, strips.size), complex)
            for step in _NEIGHBOURS:
                channels = strips.channels(self._rows.kind_of(self._mode.side, row + step))
                strengths[:, channels] += self._row(row + step).strengths.ravel() * turns[:, None] ** -step / 3
            waves = np.einsum("ctp,tc->tp", couplings.bloch_walls[0].conj(), strengths) / denominators
            bottom.append(self._row(row).bottom - waves.sum(axis=0))
            top.append(self._row(row).top - turns @ waves)
        from_below, from_above = couplings.gratings.walls(places, 0)
        return np.asarray(bottom @ from_below[0].T + top @ from_above[0].T)
