"""The matrix M that is singular on the modes of both sides, and the count of modes that its inertia gives.

The matrix of a single interface has poles at the surface modes of each half crystal, which cannot be counted. But
cutting two whole crystals and swapping their halves is described by their Green's matrices, which have no poles in a
gap. So the two sides are always solved together. See methods.md (11.7).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from .._types import Complexes, Flags, Floats, Integers
from .half_crystals import MOST_DOUBLINGS, HalfCrystals, doubled
from .rows import RowType
from .strips import Couplings, Strips, dagger

# The faces at the cuts are p and q of the cell's crystal, and then p′ and q′ of the partner's. p belongs to the half
# above a cut, and q to that below. These are the two that meet on each side.
FACES = ((0, 3), (2, 1))


@dataclass(frozen=True, eq=False)
class Trial:
    """M at one point (phase, Ω)."""

    omega: float
    in_gap: bool
    """Whether no wave propagates in either crystal. If one does, the other attributes are invalid."""
    matrix: Complexes
    green: Complexes
    """G of each crystal."""
    base: int

    @cached_property
    def levels(self) -> Floats:
        return np.asarray(np.linalg.eigvalsh(self.matrix), dtype=float)

    @cached_property
    def count(self) -> int:
        """The number of modes of both sides below Ω, plus a constant independent of phase, frequency and order."""
        return self.base - int(self.levels.searchsorted(0))

    def level(self, mode: int) -> float:
        """The eigenvalue that passes up through zero as the count reaches `mode`."""
        place = self.base - mode
        return -math.inf if place < 0 else math.inf if place >= len(self.levels) else float(self.levels[place])


class Junction:
    """Builds M. Its unknowns are sources on the cuts, and then the ports and interiors of any rows between."""

    def __init__(self, strips: Strips) -> None:
        self.strips, self.rows = strips, strips.rows
        ports, between = strips.ports, self.rows.between
        self.ports = ports
        self._faces = faces = [slice(face * ports, (face + 1) * ports) for face in range(4)]

        # Swapping the halves changes the joints by Z†ΛZ. Then M = Λ⁻¹ + ZGZ†.
        inverse, sources = _cut_joints(strips) if any(between) else (-joint(ports), np.arange(2 * ports))

        self.slabs: dict[int, slice] = {}
        """For each side, the slice of the unknowns that belongs to the rows between the crystals."""
        self.size = len(inverse)
        # Far from any mode, M has a negative eigenvalue for each pair of ports, and for each wave on a wall.
        self._negatives = len(inverse) // 2
        unknowns = np.arange(len(inverse))
        for side in (side for side in (0, 1) if between[side]):
            waves, (above, below) = (len(between[side]) + 1) * len(strips.orders), FACES[side]
            sources = np.r_[sources, faces[below], faces[above]]
            unknowns = np.r_[unknowns, self.size : self.size + 2 * ports]
            self.slabs[side] = slice(self.size, self.size + 2 * ports + strips.block_places(between[side])[1])
            self.size, self._negatives = self.slabs[side].stop, self._negatives + ports + waves

        self._constant = np.zeros((self.size, self.size))
        self._constant[: len(inverse), : len(inverse)] = inverse
        self._sources = np.zeros((4 * ports, self.size))
        """Z†, from the unknowns to the sources on the faces. No unknown acts on a crystal twice."""
        self._sources[sources, unknowns] = 1
        if not any(between):
            self._sources[2 * ports :] = -self._sources[: 2 * ports]
        self._entries = [_entries_of(part) for part in np.vsplit(self._sources, 2)]

    def trials(
        self, phases: Floats, omega: Floats, angles: Floats | None = None, doublings: int = MOST_DOUBLINGS
    ) -> list[Trial]:
        found: list[Trial] = []
        for some in self.strips.batches(len(omega), self.size):
            couplings = self.strips.at(phases[some], omega[some], None if angles is None else angles[some])
            found += self._trials(couplings, doublings)
        return found

    def halves(self, couplings: Couplings, doublings: int = MOST_DOUBLINGS) -> tuple[HalfCrystals, HalfCrystals]:
        """The half crystals of the cell and of the partner."""
        kinds, points = dict.fromkeys(self.rows.crystals), len(couplings.omega)
        both = doubled(np.concatenate([couplings.slab((kind,)).scattering for kind in kinds]), doublings)
        first, last = (HalfCrystals(*(part[own] for part in vars(both).values())) for own in np.s_[:points, -points:])
        return first, last

    def _trials(self, couplings: Couplings, doublings: int) -> list[Trial]:
        own, partner = self.halves(couplings, doublings)
        green = np.stack([own.green(), partner.green()], axis=1)
        green = (green + dagger(green)) / 2
        matrix = np.tile(self._constant.astype(complex), (len(green), 1, 1))
        for crystal, (of_matrix, of_green) in enumerate(self._entries):
            for each, own_green in zip(matrix, green[:, crystal], strict=True):
                each.ravel()[of_matrix] += own_green.take(of_green)
        base = np.full(len(matrix), self._negatives)
        for side, place in self.slabs.items():
            matrix[:, place, place] += couplings.slab(self.rows.between[side]).form
            base += couplings.poles_below(self.rows.between[side])
        in_gap = (own.in_gap & partner.in_gap).tolist()
        return [
            Trial(*each) for each in zip(couplings.omega.tolist(), in_gap, matrix, green, base.tolist(), strict=True)
        ]

    def ports_of(self, green: Complexes, vectors: Complexes) -> Complexes:
        """The ports of the four faces, for some columns of unknowns."""
        return np.asarray(-green @ (self._sources @ vectors).reshape(2, 2 * self.ports, -1)).reshape(4 * self.ports, -1)

    def part_on(self, side: int, faces: Complexes, vectors: Complexes) -> Complexes:
        """The part of some vectors, whose ports are `faces`, that lies on one side: two faces and any rows between."""
        above, below = FACES[side]
        between = vectors[self.slabs.get(side, slice(0))]
        if _is_barrier(self.rows.between[side]):  # Its ports also stand for joints of the other side.
            between = between[2 * self.ports :]
        return np.vstack([faces[self._faces[above]], faces[self._faces[below]], between])

    def no_band_between(self, phases: Floats, low: Floats, high: Floats) -> Flags:
        """For frequencies at which no wave propagates: whether they lie in the same gap of each crystal."""
        same = np.ones(len(phases), bool)
        for some in self.strips.batches(len(phases)):
            below, above = (self.strips.at(phases[some], omega[some]) for omega in (low, high))
            for kind in set(self.rows.crystals):
                same[some] &= self._bands_below(below, kind) == self._bands_below(above, kind)
        return same

    def _bands_below(self, couplings: Couplings, kind: RowType) -> Integers:
        """The number of bands below Ω, up to a constant, from one row that is joined to itself."""
        form = couplings.slab((kind,)).form
        form[:, : 2 * self.ports, : 2 * self.ports] -= joint(self.ports)
        return np.asarray(couplings.poles_below((kind,)) - (np.linalg.eigvalsh(form) < 0).sum(axis=1))


def _is_barrier(rows: tuple[RowType, ...]) -> bool:
    return any(kind.is_barrier for kind in rows)


def _cut_joints(strips: Strips) -> tuple[Floats, Integers]:
    """Λ⁻¹ if some side has rows between the crystals; and for each of its unknowns, the port of a face that it drives.

    A barrier holds all ports but the grating orders' at zero, so on its faces those need no unknowns here.
    """
    between, ports, orders = strips.rows.between, strips.ports, len(strips.orders)
    change = -np.kron(np.eye(2), joint(1))
    for (above, below), rows in zip(FACES, between, strict=True):
        change[above, below] = change[below, above] = not rows
    free = [face for own, rows in zip(FACES, between, strict=True) if not _is_barrier(rows) for face in own]
    free = free if change[np.ix_(free, free)].any() else []
    parts = [([0, 1, 2, 3], np.arange(orders)), (free, np.arange(orders, ports))]
    inverses = [np.kron(np.linalg.inv(change[np.ix_(faces, faces)]), np.eye(len(own))) for faces, own in parts if faces]
    return linalg.block_diag(*inverses), np.concatenate([face * ports + own for faces, own in parts for face in faces])


def _entries_of(sources: Floats) -> tuple[Integers, Integers]:
    """The flat indices of the entries of ZGZ†, and those of the entries of G that they equal."""
    ports, unknowns = np.nonzero(sources)
    return (unknowns[:, None] * sources.shape[1] + unknowns).ravel(), (ports[:, None] * len(sources) + ports).ravel()


def joint(ports: int) -> Floats:
    """X = [0, 1; 1, 0], which joins two faces."""
    return np.eye(2 * ports, k=ports) + np.eye(2 * ports, k=-ports)
