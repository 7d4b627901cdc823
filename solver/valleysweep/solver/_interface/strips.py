"""Each row as a strip between two walls, coupled to its neighbours by a few channels (*ports*): methods.md §11."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import SolverError
from .._geometry.inclusion import Scatterer
from .._interrupt import checkpoint
from .._materials.response import Response, ScattererModel, usual_scale
from .._shapes.blocks import BlockTable, angle_of, table_for
from .._types import Complexes, Floats, Integers
from .gratings import Gratings, low_orders
from .rows import Rows, RowType
from .sums import RowSums

# With more channels than this, one point takes seconds, and a curve an hour.
MOST_CHANNELS = 1200
# The points that are worked on together take about this much memory for each of their largest arrays.
_BYTES_AT_ONCE = 4e6
# The lattice sums are cut this far below what is negligible, since taking out the grating orders magnifies their error.
_FINER_SUMS = 1e-3
# The rank of the coupling between rows is read at these phases. It varies little.
_RANK_PHASES = np.array([0.0, 1.5, np.pi])


def dagger(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


class Strips:
    """The data that all points (phase, Ω) share, for 0 ≤ phase ≤ π and Ω within `span`."""

    def __init__(
        self, rows: Rows, model: ScattererModel, order: int, span: tuple[float, float], negligible: float
    ) -> None:
        self.rows, self.model, self.order, self.span, self.negligible = rows, model, order, span, negligible
        self.size = len(rows.radii) * (2 * order + 1)
        if self.size > MOST_CHANNELS:
            cause = f"its rows interleave so deeply that {rows.group} count as one" if rows.group > 1 else ""
            raise SolverError(
                f"a row needs {self.size:,} channels at order {order}, and the limit is {MOST_CHANNELS:,}"
                + (cause and f": {cause}; give positions that lie within one cell")
            )
        self.orders = low_orders(rows, span[1], negligible)
        self.sums = RowSums(rows, order, span[1], max(_FINER_SUMS * negligible, 1e-15))
        self.m = np.abs(np.arange(-order, order + 1))
        self.tables: dict[Scatterer, BlockTable] = {
            each: table_for(each, rows.degree, order, 0.99 * span[0] * each.radius, 1.01 * span[1] * each.radius)
            for kind in rows.kinds
            for each in kind.scatterers
            if each.has_block
        }

    def at(self, phases: Floats, omega: Floats, angles: Floats | None = None) -> "Couplings":
        """Results vary smoothly, to rounding, among points that are given the same `angles`."""
        checkpoint()
        gratings = Gratings.at(self.rows, self.orders, phases, omega)
        return Couplings(self, gratings, gratings.clear_angles() if angles is None else angles)

    def angles(self, phases: Floats, omega: Floats) -> Floats:
        return Gratings.at(self.rows, self.orders, phases, omega).clear_angles()

    def batches(self, count: int, size: int = 0) -> list[slice]:
        """Divide `count` points into batches, for work on matrices of up to `size`, or of a row's own size."""
        each = max(
            16 * max(size, self.size * (1 + bool(self.tables)) + 2 * len(self.orders)) ** 2, self.sums.bytes_per_point
        )
        step = max(1, int(_BYTES_AT_ONCE / each))
        return [slice(start, start + step) for start in range(0, count, step)]

    def channels(self, kind: RowType) -> Integers:
        """The indices of one kind of row's channels, among the channels of all sites."""
        return (np.array(kind.sites, np.int64)[:, None] * len(self.m) + np.arange(len(self.m))).ravel()

    def block_places(self, kinds: tuple[RowType, ...]) -> tuple[list[Integers], int]:
        """Where each inclusion's channels and further unknowns stand in a slab; and the number of its unknowns."""
        scatterers, width = [each for kind in kinds for each in kind.scatterers], len(self.m)
        places, size = [], len(scatterers) * width + (len(kinds) + 1) * len(self.orders)
        for number, scatterer in enumerate(scatterers):
            further = self.tables[scatterer].size - width if scatterer in self.tables else 0
            places.append(np.append(number * width + np.arange(width), size + np.arange(further)))
            size += further
        return places, size

    @cached_property
    def sketch(self) -> Complexes:
        """Fixed random columns, one more than the rank of R₁. R₁ times them spans its range (Halko and others 2011)."""
        omega = np.array([self.span[1], self.span[0], self.span[1]])
        strengths = np.linalg.svd(self.at(_RANK_PHASES, omega).scaled_next, compute_uv=False)
        rank = min(self.size, int((strengths > self.negligible).sum(axis=1).max()) + 1)
        columns = np.random.default_rng(0).normal(size=(self.size, 2 * rank)).view(complex)
        return np.asarray(columns / np.sqrt(2 * rank or 1))

    @property
    def ports(self) -> int:
        """The number of ports on each face of a row."""
        return len(self.orders) + int(self.sketch.shape[1])


@dataclass(frozen=True, eq=False)
class Slab:
    """Some rows between Robin walls.

    The unknowns are each row's scaled channels and then the walls, both downwards, and last those that shapes add.
    """

    matrix: Complexes
    """H. Shape (point, unknown, unknown)."""
    inlets: Complexes
    """B, whose columns are the ports of the lower face and then those of the upper."""
    wall_ports: Floats
    """1 for each port that belongs to a grating order, and 0 for the others."""
    scale: Floats
    """The factors that turn the unknowns into the strengths c and the waves ψ."""

    @property
    def form(self) -> Complexes:
        """[−W, B†; B, H], on the ports and then the unknowns. W is 1 on the ports of grating orders, and else 0."""
        walls = np.broadcast_to(-np.diag(self.wall_ports), (len(self.matrix), *2 * self.wall_ports.shape))
        return np.block([[walls, dagger(self.inlets)], [self.inlets, self.matrix]])

    @cached_property
    def inside(self) -> Complexes:
        """The unknowns, for each wave that comes in: u from below, and then d from above."""
        # The waves carry energy away, so this matrix is never singular. See methods.md (11.4).
        damped = self.inlets / (1 - 1j * self.wall_ports)
        leaking = self.matrix - 1j * damped @ dagger(self.inlets)
        return np.asarray(-np.linalg.solve(leaking, damped * self._quarter_turns), dtype=complex)

    @property
    def scattering(self) -> Complexes:
        """[r, t′; t, r′], from the waves that come in to those that go out: d below, and then u above."""
        turns, damping = self._quarter_turns, 1 - 1j * self.wall_ports
        ports = (np.diag(turns) - 1j * dagger(self.inlets) @ self.inside) / damping[:, None]
        return np.asarray(turns[:, None] * (2 * ports - np.diag(turns)))

    @property
    def _quarter_turns(self) -> Complexes:
        """On the upper face p and q change roles."""
        return np.repeat([1, 1j], len(self.wall_ports) // 2)


class Couplings:
    """How the channels of all sites act on those of their own row (R₀) and of the next above (R₁), at some points."""

    def __init__(self, strips: Strips, gratings: Gratings, angles: Floats) -> None:
        self.strips, self.gratings, self.angles, self.omega = strips, gratings, angles, gratings.omega
        self.below, self.above = gratings.walls(strips.rows.positions, strips.order)
        self._responses: dict[Scatterer, Response] = {}

        # F(θ) − diag t − Σ bb†/D = R₀ + R₁e^{−iθ} + R₁†e^{iθ}, with b = b₋ + b₊e^{iθ}. See methods.md (11.2).
        turns = np.exp(1j * angles)
        self.bloch_walls = self.below[:, :, None] + self.above[:, :, None] * turns[:, None, :, None]
        """b. Shape (point, channel, θ, grating order)."""
        shape = (len(angles), strips.size, 3 * len(strips.orders))
        poles = self.bloch_walls / (3 * gratings.denominators(angles))[:, None]
        residues, sums = dagger(self.bloch_walls.reshape(shape)), strips.sums(gratings.phases, self.omega, angles)
        same = sums[:, 0] - poles.reshape(shape) @ residues
        self.same = (same + dagger(same)) / 2  # Otherwise its rounding error would act as loss over millions of rows.
        self.next = sums[:, 1] - (poles * turns[:, None, :, None]).reshape(shape) @ residues

    @cached_property
    def _site_scale(self) -> Floats:
        """The scale of a Dirichlet circle at each site, but never above 1. Shape (point, channel)."""
        x = self.omega[:, None, None] * self.strips.rows.radii[:, None]
        scale = usual_scale(x, self.strips.m).reshape(len(x), -1)
        return np.asarray(scale / np.hypot(1, scale))

    @property
    def scaled_next(self) -> Complexes:
        return np.asarray(self.next * (self._site_scale[:, :, None] * self._site_scale[:, None]))

    @cached_property
    def factors(self) -> tuple[Complexes, Complexes]:
        """U and V of R₁ = UV†, about equally strong, and smooth in phase and Ω."""
        # With Y = R₁ × sketch, U = Y (Y†Y + ε²)^{−1/4} and V = R₁†Y (Y†Y + ε²)^{−3/4}. Both are functions of Y itself,
        # so they do not depend on its singular vectors, whose order can change; and directions weaker than ε fade out.
        coupling = self.scaled_next
        left, strength, right = np.linalg.svd(coupling @ self.strips.sketch, full_matrices=False)
        softened = np.hypot(strength, self.strips.negligible / 10)[:, None]
        u = (left * (strength[:, None] / softened**0.5)) @ right
        v = dagger(coupling) @ ((left * (strength[:, None] / softened**1.5)) @ right)
        return u / self._site_scale[..., None], v / self._site_scale[..., None]

    def responses(self, kind: RowType) -> list[Response]:
        """The response of each inclusion of a row."""
        for scatterer in set(kind.scatterers) - self._responses.keys():
            self._responses[scatterer] = scatterer.response(self.strips.model, self.omega, self.strips.order)
        return [self._responses[scatterer] for scatterer in kind.scatterers]

    def slab(self, kinds: tuple[RowType, ...]) -> Slab:
        """Assemble a slab from rows of these kinds, listed downwards."""
        # See methods.md (11.3).
        strips, gratings = self.strips, self.gratings
        points, orders, m = len(self.omega), len(strips.orders), strips.m
        channels = [strips.channels(kind) for kind in kinds]
        ends = np.cumsum([0, *map(len, channels), *[orders] * (len(kinds) + 1)]).tolist()
        blocks = [slice(start, stop) for start, stop in itertools.pairwise(ends)]
        rows, walls = blocks[: len(kinds)], blocks[len(kinds) :]

        places, size = strips.block_places(kinds) if strips.tables else ([], ends[-1])
        matrix = np.zeros((points, size, size), complex)
        diagonal, is_barrier = matrix.reshape(points, -1)[:, :: size + 1], kinds[0].is_barrier
        empty = gratings.barrier if is_barrier else gratings.own
        for place, (row, own) in enumerate(zip(rows, channels, strict=True)):
            top, bottom = walls[place], walls[place + 1]
            matrix[:, row, row] = self.same.take(own, axis=1).take(own, axis=2)
            _join(matrix, row, bottom, self.below[:, own])
            _join(matrix, row, top, self.above[:, own])
            _join(matrix, bottom, top, gratings.across[:, None] * np.eye(orders) * (not is_barrier))
            diagonal[:, top] += empty
            diagonal[:, bottom] += empty
            if place:
                _join(matrix, rows[place - 1], row, self.next[:, channels[place - 1][:, None], own])

        # Walls are scaled by (2ρ)^{−1/2}, so that Robin's term −ρ becomes −1/2.
        responses = [response for kind in kinds for response in self.responses(kind)]
        wall_scale = (2 * np.hypot(gratings.k, self.omega[:, None])) ** -0.5
        scale = np.hstack(
            [
                *(response.scale[:, m] for response in responses),
                *[wall_scale] * len(walls),
                np.ones((points, size - ends[-1])),
            ]
        )
        matrix *= scale[:, :, None] * scale[:, None]
        own_terms = [(response.numerator / response.denominator)[:, m] for response in responses]
        diagonal[:, : walls[0].start] += np.hstack([np.empty((points, 0)), *own_terms])
        diagonal[:, walls[0]] -= 0.5
        diagonal[:, walls[-1]] -= 0.5
        for scatterer, own in zip((each for kind in kinds for each in kind.scatterers), places, strict=False):
            if table := strips.tables.get(scatterer):
                matrix[:, own[:, None], own] += table.at(self.omega * scatterer.radius, angle_of(scatterer))

        ports, (u, v) = strips.ports, self.factors
        inlets = np.zeros((points, size, 2 * ports), complex)
        inlets[:, walls[-1], :orders] = inlets[:, walls[0], ports : ports + orders] = np.eye(orders)
        inlets[:, rows[-1], orders:ports] = u[:, channels[-1]] * scale[:, rows[-1], None]
        inlets[:, rows[0], ports + orders :] = v[:, channels[0]] * scale[:, rows[0], None]
        return Slab(matrix, inlets, np.tile(np.arange(ports) < orders, 2).astype(float), scale)

    def poles_below(self, kinds: tuple[RowType, ...]) -> Integers:
        """What the poles of a slab's H add to the count of modes: its empty rows' resonances, and each channel's ν."""
        if kinds[0].is_barrier:
            return self.gratings.barrier_resonances
        strips, count = self.strips, len(kinds) * self.gratings.resonances
        for kind in kinds:
            for scatterer, response in zip(kind.scatterers, self.responses(kind), strict=True):
                count += scatterer.count_at(strips.model, self.omega, response)[:, strips.m].sum(axis=1)
                if table := strips.tables.get(scatterer):
                    count += table.counts[table.pieces_at(self.omega * scatterer.radius)]
        return count


def _join(matrix: Complexes, first: slice, second: slice, block: Complexes) -> None:
    matrix[:, first, second], matrix[:, second, first] = block, dagger(block)
