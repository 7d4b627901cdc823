"""Berry flux through triangles of wavevectors, which are divided wherever the modes change quickly.

A triangle's flux is minus the argument of the product of overlaps anticlockwise around it. That is known only modulo
2π, so it is accepted only once the modes at its corners overlap strongly. Around a point where bands touch they never
do, and the triangles shrink towards it until the touching is detected. See methods.md (7.4).
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._types import Complexes, Floats
from .bundle import BandBundle

TOUCHES, UNRESOLVED = "touches", "unresolved"

# Corners are indices into a mesh's list of points.
Triangle = tuple[int, int, int]
Side = tuple[int, int]

# A flux is accepted only below this, in radians: well clear of ±π, where it wraps.
_LARGEST_FLUX = 1.0
# Modes that still differ across a side this short, on a cell of unit area, cannot be resolved.
_SHORTEST_SIDE = 1e-8

# The edge of a region is divided until its Berry phase has converged to this, in radians, before extrapolation.
_EDGE_PHASE = 4e-3
# Each piece of the edge may change by its share of that, which is taken to be at least this.
_LEAST_SHARE = 0.01
# A piece is divided too if its ends overlap less than this; but never once it is so small a share of the edge.
_ALIKE_ON_EDGE, _SHORTEST_SHARE = 0.95, 1e-7

# Points are the same if they agree to one part in so many of a reciprocal vector. Halves and thirds divide it.
_GRAIN = 3**4 * 2**34
# The likely error of a band at the middle of a side of unit length. It goes as the square of the length where the band
# is smooth, and as the length near a cone, so a power between is used. It affects only the speed.
_SPREAD = 0.05

# These bound the memory of one call.
_POINTS_AT_ONCE, _LINKS_AT_ONCE = 512, 256


class FluxMesh:
    """An adaptive mesh of wavevectors. Bands that come within the relative `tolerance` of each other touch."""

    def __init__(self, bundle: BandBundle, points: Floats, tolerance: float) -> None:
        self._bundle, self._tolerance = bundle, tolerance
        self._points: list[Floats] = list(points)
        self._vectors: list[np.ndarray] = []
        self._bands: list[Floats] = []
        self._separations: list[float] = []
        self._solved_at: dict[tuple[int, int], int] = {}
        self._ends: dict[int, Side] = {}
        self._middles: dict[Side, int] = {}
        self._links: dict[Side, complex] = {}

    def quartered(self, triangle: Triangle) -> list[Triangle]:
        a, b, c = triangle
        ab, bc, ca = self._middle(a, b), self._middle(b, c), self._middle(c, a)
        return [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]

    def halves(self, side: Side) -> tuple[Side, Side]:
        middle = self._middle(*side)
        return (side[0], middle), (middle, side[1])

    def overlaps(self, sides: Sequence[Side]) -> Complexes:
        """The matrix ⟨u_a|u_b⟩ of the modes at the two ends of each."""
        self._solve_new_points()
        left, right = (np.array([self._vectors[place] for place in ends]) for ends in zip(*sides, strict=True))
        return self._bundle.overlaps(left, right).astype(complex)

    def touches(self, places: Iterable[int]) -> bool:
        """Whether the bands touch another at any of these solved points."""
        return min(self._separations[place] for place in places) <= self._tolerance

    def fluxes(self, regions: Sequence[Sequence[Triangle]], alike: float, budget: int) -> list[float | str]:
        """Each region's flux, or why it has none. `alike` is the least overlap, and `budget` a region's divisions."""
        leaves, trouble = self._divide(regions, alike, budget)
        loops = [[self._loop(leaf) for leaf in own] for own in leaves]
        self._connect(step for own in loops for loop in own for step in loop)
        return [
            trouble[region] if region in trouble else -sum(self._phase(loop) for loop in own)
            for region, own in enumerate(loops)
        ]

    def _divide(
        self, regions: Sequence[Sequence[Triangle]], alike: float, budget: int
    ) -> tuple[list[list[Triangle]], dict[int, str]]:
        """Subdivide triangles until their flux is reliable. Return each region's final triangles, and any failures."""
        leaves: list[list[Triangle]] = [[] for _ in regions]
        trouble: dict[int, str] = {}
        spent = [0] * len(regions)
        pending = [(region, triangle) for region, triangles in enumerate(regions) for triangle in triangles]
        while pending:
            self._connect(side for _, triangle in pending for side in _sides(triangle))
            rough = []
            for region, triangle in pending:
                if self.touches(triangle):
                    trouble[region] = TOUCHES
                elif self._is_smooth(triangle, alike):
                    leaves[region].append(triangle)
                else:
                    spent[region] += 1
                    rough.append((region, triangle))
                    if spent[region] > budget or self._length(*triangle[:2]) < _SHORTEST_SIDE:
                        trouble.setdefault(region, UNRESOLVED)
            rough = [(region, triangle) for region, triangle in rough if region not in trouble]
            pending = [(region, part) for region, triangle in rough for part in self.quartered(triangle)]
        return leaves, trouble

    def _is_smooth(self, triangle: Triangle, alike: float) -> bool:
        links = [self._link(*side) for side in _sides(triangle)]
        return min(map(abs, links)) >= alike and abs(cmath.phase(math.prod(links))) < _LARGEST_FLUX

    def _loop(self, leaf: Triangle) -> list[Side]:
        """The steps around a triangle, through every point on its sides, so that inner sides cancel exactly."""
        return [piece for side in _sides(leaf) for piece in self._pieces(*side)]

    def _phase(self, loop: Iterable[Side]) -> float:
        """The argument of the product of the links."""
        return cmath.phase(math.prod(self._link(*step) for step in loop))

    def edge_correction(self, corners: Sequence[int]) -> tuple[float, float]:
        """The change in a polygon's flux as its boundary is refined to the limit, and the error of that change."""
        sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        perimeter = sum(self._length(*side) for side in sides)
        pending = [piece for side in sides for piece in self._pieces(*side)]
        gain = error = 0.0
        while pending:
            halves = [self.halves(side) for side in pending]
            self._connect([*pending, *(half for pair in halves for half in pair)])
            further: list[Side] = []
            for whole, (first, second) in zip(pending, halves, strict=True):
                # The Berry phase by way of the middle, less that of the one step.
                link = self._link(*whole)
                change = -cmath.phase(self._link(*first) * self._link(*second) / link)
                share = self._length(*whole) / perimeter
                rough = abs(change) > _EDGE_PHASE * max(share, _LEAST_SHARE) or abs(link) < _ALIKE_ON_EDGE
                if rough and share > _SHORTEST_SHARE:
                    gain += change
                    further += [first, second]
                else:  # The error falls fourfold with each halving, so all the later ones add a third.
                    gain += 4 * change / 3
                    error += abs(change) / 3
            pending = further
        return gain, error

    def _middle(self, a: int, b: int) -> int:
        if (key := (min(a, b), max(a, b))) not in self._middles:
            self._middles[key], self._ends[len(self._points)] = len(self._points), key
            self._points.append((self._points[a] + self._points[b]) / 2)
        return self._middles[key]

    def _pieces(self, a: int, b: int) -> list[Side]:
        middle = self._middles.get((min(a, b), max(a, b)))
        return [(a, b)] if middle is None else self._pieces(a, middle) + self._pieces(middle, b)

    def _length(self, a: int, b: int) -> float:
        return math.dist(self._points[a], self._points[b])

    def _link(self, a: int, b: int) -> complex:
        return self._links[a, b] if a < b else self._links[b, a].conjugate()

    def _connect(self, pairs: Iterable[Side]) -> None:
        """Solve the points that are new, and find the determinant of the overlaps along each pair."""
        self._solve_new_points()
        new = [side for side in {(a, b) if a < b else (b, a) for a, b in pairs} if side not in self._links]
        for start in range(0, len(new), _LINKS_AT_ONCE):
            some = new[start : start + _LINKS_AT_ONCE]
            self._links.update(zip(some, np.linalg.det(self.overlaps(some)).tolist(), strict=True))

    def _solve_new_points(self) -> None:
        while len(self._vectors) < len(self._points):
            self._solve(range(len(self._vectors), min(len(self._vectors) + _POINTS_AT_ONCE, len(self._points))))

    def _solve(self, places: range) -> None:
        """Solve these points, or reuse the modes of one related by time reversal or a reciprocal lattice vector."""
        points = np.array(self._points[places.start : places.stop])
        steps = self._bundle.steps_of(points)
        keys = (np.round(np.array([steps, -steps]) * _GRAIN).astype(np.int64) % _GRAIN).tolist()
        lenders = {}
        for place, (i, j), (minus_i, minus_j) in zip(places, *keys, strict=True):
            if (i, j) in self._solved_at:
                lenders[place] = self._solved_at[i, j], 1
            elif (minus_i, minus_j) in self._solved_at:
                lenders[place] = self._solved_at[minus_i, minus_j], -1
            else:
                self._solved_at[i, j] = place

        own = [place for place in places if place not in lenders]
        solved = self._modes_at(own, points[np.subtract(own, places.start)]) if own else iter(())
        for place in places:
            if place in lenders:
                lender, sign = lenders[place]
                across, up = np.round(self._bundle.steps_of(self._points[place] - sign * self._points[lender]))
                vectors = self._bundle.moved(self._vectors[lender], sign, (int(across), int(up)))
                bands, separation = self._bands[lender], self._separations[lender]
            else:
                vectors, bands, separation = next(solved)
            self._vectors.append(vectors)
            self._bands.append(bands)
            self._separations.append(separation)

    def _modes_at(self, places: list[int], points: Floats) -> Iterator[tuple[np.ndarray, Floats, float]]:
        """For each point: the group's basis, the bands, and the group's relative distance from its neighbours."""
        near, ends = None, [self._ends.get(place, (place, place)) for place in places]
        if max(map(max, ends)) < len(self._bands):  # Each is the middle of a side whose ends are solved.
            guess = np.array([(self._bands[a] + self._bands[b]) / 2 for a, b in ends])
            lengths = np.array([[self._length(*side)] for side in ends])
            near = guess, np.broadcast_to(_SPREAD * lengths * np.sqrt(lengths), guess.shape)
        bands = self._bundle.bands(points, near)
        omega, separation = self._bundle.separation(bands)
        vectors = self._bundle.vectors(points, omega).astype(np.complex64)
        return zip(vectors, bands, (separation / omega[:, -1]).tolist(), strict=True)


def _sides(triangle: Triangle) -> tuple[Side, ...]:
    a, b, c = triangle
    return (a, b), (b, c), (c, a)
