"""Berry flux through triangles of wavevectors, which are divided wherever the modes turn quickly.

A triangle's flux is minus the argument of the product of overlaps anticlockwise round it. That is known only modulo
2π, so it is believed only once its corners' modes are much alike. Round a point where bands touch they never are: the
triangles close in on it until the touching is seen.
"""

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Floats
from .bundle import Bundle

TOUCHES, UNRESOLVED = "touches", "unresolved"

Triangle = tuple[int, int, int]

_LARGEST_FLUX = 1.0
_SHORTEST_SIDE = 1e-8

# The edge of a region is divided until its Berry phase stands still to this, in radians, before extrapolation.
_EDGE_PHASE = 4e-3


class Mesh:
    """Bands that come within `tolerance` of each other, relatively, touch."""

    def __init__(self, bundle: Bundle, points: Floats, tolerance: float) -> None:
        self._bundle, self._tolerance = bundle, tolerance
        self._points: list[Floats] = list(points)
        self._vectors: list[np.ndarray] = []
        self._separations: list[float] = []
        self._middles: dict[tuple[int, int], int] = {}
        self._links: dict[tuple[int, int], complex] = {}

    def quartered(self, triangle: Triangle) -> list[Triangle]:
        a, b, c = triangle
        ab, bc, ca = self._middle(a, b), self._middle(b, c), self._middle(c, a)
        return [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]

    def fluxes(self, regions: Sequence[Sequence[Triangle]], alike: float, budget: int) -> list[float | str]:
        """Each region's flux, or why it has none. `alike` is the least overlap, and `budget` a region's divisions."""
        trouble: dict[int, str] = {}
        leaves: list[list[Triangle]] = [[] for _ in regions]
        spent = [0] * len(regions)
        pending = [(region, triangle) for region, triangles in enumerate(regions) for triangle in triangles]
        while pending:
            self._connect(side for _, triangle in pending for side in _sides(triangle))
            rough = []
            for region, triangle in pending:
                links = [self._link(*side) for side in _sides(triangle)]
                if min(self._separations[corner] for corner in triangle) <= self._tolerance:
                    trouble[region] = TOUCHES
                elif min(map(abs, links)) >= alike and abs(cmath.phase(math.prod(links))) < _LARGEST_FLUX:
                    leaves[region].append(triangle)
                else:
                    spent[region] += 1
                    rough.append((region, triangle))
                    if spent[region] > budget or self._length(*triangle[:2]) < _SHORTEST_SIDE:
                        trouble.setdefault(region, UNRESOLVED)
            pending = [(r, part) for r, triangle in rough if r not in trouble for part in self.quartered(triangle)]
        # A leaf's sides run through every point that its neighbours put on them, so that inner sides cancel exactly.
        loops = [[[s for side in _sides(leaf) for s in self._pieces(*side)] for leaf in own] for own in leaves]
        self._connect(step for own in loops for loop in own for step in loop)
        return [
            trouble.get(region) or -sum(cmath.phase(math.prod(self._link(*step) for step in loop)) for loop in own)
            for region, own in enumerate(loops)
        ]

    def edge_correction(self, corners: Sequence[int]) -> tuple[float, float]:
        """What the flux through a polygon gains as its edge is divided without end, and the error of that."""
        sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        perimeter = sum(self._length(*side) for side in sides)
        pending, gain, error = [piece for side in sides for piece in self._pieces(*side)], 0.0, 0.0
        while pending:
            halves = [((a, self._middle(a, b)), (self._middle(a, b), b)) for a, b in pending]
            self._connect([*pending, *(half for pair in halves for half in pair)])
            further: list[tuple[int, int]] = []
            for whole, pair in zip(pending, halves, strict=True):
                change = -cmath.phase(self._link(*pair[0]) * self._link(*pair[1]) / self._link(*whole))
                share = self._length(*whole) / perimeter
                if (abs(change) > _EDGE_PHASE * max(share, 0.01) or abs(self._link(*whole)) < 0.95) and share > 1e-7:
                    gain, further = gain + change, [*further, *pair]
                else:  # The error falls fourfold with each halving.
                    gain, error = gain + 4 * change / 3, error + abs(change) / 3
            pending = further
        return gain, error

    def _middle(self, a: int, b: int) -> int:
        if (key := (min(a, b), max(a, b))) not in self._middles:
            self._middles[key] = len(self._points)
            self._points.append((self._points[a] + self._points[b]) / 2)
        return self._middles[key]

    def _pieces(self, a: int, b: int) -> list[tuple[int, int]]:
        middle = self._middles.get((min(a, b), max(a, b)))
        return [(a, b)] if middle is None else self._pieces(a, middle) + self._pieces(middle, b)

    def _length(self, a: int, b: int) -> float:
        return math.dist(self._points[a], self._points[b])

    def _link(self, a: int, b: int) -> complex:
        return self._links[a, b] if a < b else self._links[b, a].conjugate()

    def _connect(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Solve the points that are new, and find the determinant of the overlaps along each pair."""
        while len(self._vectors) < len(self._points):
            vectors, separations = self._bundle.vectors(np.array(self._points[len(self._vectors) :][:512]))
            self._vectors += list(vectors.astype(np.complex64))
            self._separations += separations.tolist()
        new = list({(min(pair), max(pair)) for pair in pairs} - self._links.keys())
        for start in range(0, len(new), 256):
            some = new[start : start + 256]
            left, right = (np.array([self._vectors[pair[end]] for pair in some], dtype=complex) for end in (0, 1))
            self._links.update(zip(some, np.linalg.det(self._bundle.overlaps(left, right)).tolist(), strict=True))


def _sides(triangle: Triangle) -> tuple[tuple[int, int], ...]:
    a, b, c = triangle
    return (a, b), (b, c), (c, a)
