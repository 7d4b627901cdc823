"""Triangulates the disc round an outline, by Delaunay refinement (Ruppert 1995). Points are x + iy.

The mesh has the outline's own symmetry, so that it splits no degenerate bands.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._geometry import polygons
from .._geometry.edges import Arc, Edge, landmarks
from .._types import Complexes, Flags, Floats, Integers

RIM = 1.3
"""The radius of the disc, in bounding radii."""

# This is a multiple of twice the order of every rotation that a lattice can have.
_RIM_SEGMENTS = 24
# Elements grow by this much for each unit of distance from a small feature. Like the next two, it is no round number,
# so that rounding never decides between mirror images.
_GROWTH = 0.83
# A triangle is divided if its circumradius exceeds this share of the wanted size.
_CIRCUMRADIUS = 0.683
# A curved side turns by at most this many radians.
_MOST_TURNING = 0.55
# A triangle with a curved side needs angles that exceed the bend of that side by this factor, or it would fold over.
_FOLDING_MARGIN = 2.2
# A mesh of this many vertices takes about ten seconds to solve.
_MOST_VERTICES = 2500
_MOST_ROUNDS = 60
# Points that are this close are one.
_SAME = 1e-8


class Side(NamedTuple):
    """The part of an edge, between two shares of it, that joins two vertices."""

    edge: Edge
    first: float
    last: float

    def at(self, shares: Floats) -> Complexes:
        return self.edge.at(self.first + (self.last - self.first) * shares)


class Mesh(NamedTuple):
    vertices: Complexes
    triangles: Integers
    """Anticlockwise. Shape (triangle, 3)."""
    inside: Flags
    """Whether each triangle lies within the outline."""
    outline: dict[tuple[int, int], Side]
    rim: dict[tuple[int, int], Side]
    """Both run anticlockwise, and give the side from each vertex to the next."""


class _Loop:
    """A closed chain of edges, cut at some `places`. Place 2.5 is the middle of the third edge."""

    def __init__(self, edges: Sequence[Edge], parts: Sequence[int]) -> None:
        self.edges = edges
        self.places = np.concatenate([number + np.arange(count) / count for number, count in enumerate(parts)])

    def joined(self, start: int) -> dict[tuple[int, int], Side]:
        """Its sides, by the vertices that they join, which are numbered from `start`."""
        places, count = [*self.places.tolist(), len(self.edges)], len(self.places)
        return {
            (start + k, start + (k + 1) % count): Side(self.edges[int(first)], first % 1, last - int(first))
            for k, (first, last) in enumerate(itertools.pairwise(places))
        }

    def _evaluate(self, name: str, share: float) -> Complexes:
        number = self.places.astype(np.int64)
        shares = self.places - number + share * np.diff(self.places, append=len(self.edges))
        values = np.empty(len(shares), complex)
        for own, edge in enumerate(self.edges):
            values[number == own] = getattr(edge, name)(shares[number == own])
        return values

    @property
    def points(self) -> Complexes:
        return self._evaluate("at", 0.0)

    @property
    def turning(self) -> Floats:
        """The angle by which each side turns left."""
        return np.asarray(np.angle(self._evaluate("velocity", 1.0) / self._evaluate("velocity", 0.0)))

    def halve(self, chosen: Flags) -> None:
        middles = self.places + np.diff(self.places, append=len(self.edges)) / 2
        self.places = np.sort(np.concatenate([self.places, middles[chosen]]))


def corner_turns(edges: Sequence[Edge]) -> Floats:
    """The angle by which the outline turns left at the start of each edge."""
    first, last = np.array([edge.velocity(np.array([0.0, 1.0])) for edge in edges]).T
    return np.asarray(np.angle(first / np.roll(last, 1)))


class _Symmetry:
    """The rotations and mirrors about the origin that keep an outline, of those that a lattice can have."""

    def __init__(self, edges: Sequence[Edge]) -> None:
        marks = landmarks(edges)

        def keeps(images: Complexes) -> bool:
            return bool(np.abs(images[:, None] - marks).min(axis=1).max() < _SAME / 10)

        count = next(n for n in (12, 6, 4, 3, 2, 1) if keeps(marks * np.exp(2j * np.pi / n)))
        self._turns = np.exp(2j * np.pi * np.arange(count) / count)
        furthest = marks[np.abs(marks).argmax()]
        mirrors = (mark / furthest.conjugate() for mark in marks if abs(abs(mark) - abs(furthest)) < _SAME)
        self._mirror = next((mirror for mirror in mirrors if keeps(mirror * marks.conj())), None)
        self.axis = complex(np.sqrt(self._mirror or 1))
        """The direction of a mirror line, if there is one."""

    def images(self, points: Complexes) -> Complexes:
        """Along a new last axis."""
        turned = points[..., None] * self._turns
        return turned if self._mirror is None else np.concatenate([turned, self._mirror * turned.conj()], axis=-1)


class _Refinement:
    def __init__(self, edges: Sequence[Edge], outer_size: float, surface_size: float, inner_size: float | None):
        self._outer_size, self._inner_size, self._symmetry = outer_size, inner_size, _Symmetry(edges)
        self.outline = _Loop(edges, [max(1, math.ceil(abs(edge.sweep) / (math.pi / 2) - 1e-6)) for edge in edges])
        self.rim = _Loop([Arc(0j, RIM * self._symmetry.axis, 0.0, math.tau)], [_RIM_SEGMENTS])
        while (bent := np.abs(self.outline.turning) > _MOST_TURNING).any():
            self.outline.halve(bent)
        self._features, self._feature_sizes = self._small_features()
        for loop, largest in ((self.outline, surface_size), (self.rim, outer_size)):
            while True:
                steps = np.roll(points := loop.points, -1) - points
                if not (long := np.abs(steps) > self._wanted(points + steps / 2, largest)).any():
                    break
                loop.halve(long)
                _check_size(len(loop.places))
        self._free = np.empty(0, complex)

    def _small_features(self) -> tuple[Complexes, Floats]:
        """The curved sides with their lengths, and the corners with their distances from other parts of the outline."""
        points, count = self.outline.points, len(self.outline.places)
        steps, curved = np.roll(points, -1) - points, np.abs(self.outline.turning) > 1e-9
        corners = np.flatnonzero(self.outline.places % 1 == 0)[np.abs(corner_turns(self.outline.edges)) > 1e-6]
        offsets = points[corners, None] - points
        apart = np.abs(offsets - steps * (offsets / steps).real.clip(0, 1))
        for own in (corners, (corners - 1) % count):
            apart[np.arange(len(corners)), own] = np.abs(steps[own])
        places = np.concatenate([(points + steps / 2)[curved], points[corners]])
        return places, np.concatenate([1.07 * np.abs(steps[curved]), 0.57 * apart.min(axis=1, initial=np.inf)])

    def _wanted(self, points: Complexes, largest: Floats | float) -> Floats:
        """The size that elements should have at these points."""
        sizes = self._feature_sizes + _GROWTH * np.abs(points[:, None] - self._features)
        return np.asarray(np.minimum(sizes.min(axis=1), largest))

    def mesh(self) -> Mesh:
        for _ in range(_MOST_ROUNDS):
            mesh = self._delaunay()
            starts, stops = np.array([*mesh.outline, *mesh.rim]).T
            new, halved = np.empty(0, complex), np.asarray((_apexes(mesh, starts, stops) < 0).all(axis=0))
            if not halved.any():
                new, halved = self._further_points(mesh, mesh.vertices[starts], mesh.vertices[stops])
            if not halved.any() and not len(new):
                mesh = self._symmetric(mesh)
                if not (halved := self._folding(mesh, starts, stops)).any():
                    return mesh
            middles = (mesh.vertices[starts] + mesh.vertices[stops]) / 2
            images = self._symmetry.images(middles[halved]).ravel()
            halved = np.asarray((np.abs(middles[:, None] - images) < _SAME).any(axis=1))
            self.outline.halve(halved[: len(mesh.outline)])
            self.rim.halve(halved[len(mesh.outline) :])
            self._free = np.concatenate([self._free, new])
        raise too_fine()

    def _delaunay(self) -> Mesh:
        """The triangulation of the present points, which may lack some sides."""
        outline = self.outline.points
        vertices = np.concatenate([outline, self.rim.points, self._free])
        _check_size(len(vertices))
        triangles = Delaunay(vertices[:, None].view(float)).simplices.astype(np.int64)
        inside = polygons.contains(outline, vertices[triangles].mean(axis=1))
        kept = ~inside | (self._inner_size is not None)
        return Mesh(vertices, triangles[kept], inside[kept], self.outline.joined(0), self.rim.joined(len(outline)))

    def _further_points(self, mesh: Mesh, starts: Complexes, stops: Complexes) -> tuple[Complexes, Flags]:
        """The circumcentres of triangles that are too large, and the sides to halve for those that come too close."""
        middles, centres, radii = _circumcircles(mesh)
        largest = np.where(mesh.inside, self._inner_size or 0.0, self._outer_size)
        unwanted = np.flatnonzero(radii > _CIRCUMRADIUS * self._wanted(middles, largest))
        new, halved = np.empty(0, complex), np.zeros(len(starts), bool)
        for triangle in unwanted[np.argsort(-radii[unwanted].round(7), kind="stable")].tolist():
            # A point beside a mirror line, or beside the origin, is put on it.
            images = self._symmetry.images(centres[triangle])
            near = images[np.abs(images - centres[triangle]) < 0.61 * radii[triangle]]
            centre = _fixed_point(self._symmetry, centres[triangle], near)
            encroached = np.abs(2 * centre - starts - stops) < 0.997 * np.abs(stops - starts)
            encroached |= _crossed(middles[triangle], centre, starts, stops)
            if encroached.any():
                halved |= encroached
            elif np.abs(new - centre).min(initial=np.inf) > 0.83 * radii[triangle]:
                images = self._symmetry.images(np.array(centre))
                distinct = (np.abs(images[:, None] - images) < _SAME).argmax(axis=1) == np.arange(len(images))
                new = np.concatenate([new, images[distinct]])
        return new, halved

    def _symmetric(self, mesh: Mesh) -> Mesh:
        """Points on one circle can be joined in several ways. If that broke the symmetry, join them to their mean."""
        middles, centres, radii = _circumcircles(mesh)
        tree = KDTree(middles[:, None].view(float))
        lopsided = (tree.query(self._symmetry.images(middles)[..., None].view(float))[0] > _SAME).any(axis=1)
        vertices, kept = mesh.vertices.tolist(), np.ones(len(middles), bool)
        triangles, inside = [], []
        for triangle in np.flatnonzero(lopsided).tolist():
            group = (np.abs(centres - centres[triangle]) < 1e-6 * radii) & (mesh.inside == mesh.inside[triangle])
            ring = np.unique(mesh.triangles[group])
            if kept[triangle] and len(ring) == group.sum() + 2:
                vertices.append(mesh.vertices[ring].mean())
                ring = ring[np.argsort(np.angle(mesh.vertices[ring] - vertices[-1]))]
                triangles += [(ring[k - 1], ring[k], len(vertices) - 1) for k in range(len(ring))]
                inside += [mesh.inside[triangle]] * len(ring)
                kept[group] = False
        return mesh._replace(
            vertices=np.array(vertices),
            triangles=np.array([*mesh.triangles[kept], *triangles]),
            inside=np.array([*mesh.inside[kept], *inside]),
        )

    def _folding(self, mesh: Mesh, starts: Integers, stops: Integers) -> Flags:
        """Flag the curved sides that bulge into a triangle which is too flat for them."""
        bend, (left, right) = np.append(self.outline.turning, self.rim.turning) / 2, _apexes(mesh, starts, stops)
        other, vertices = np.where(bend > 0, right, left), mesh.vertices
        apex = (vertices[other] - vertices[starts]) / (vertices[stops] - vertices[starts])
        least_angle = np.minimum(np.abs(np.angle(apex)), np.abs(np.angle(1 - apex)))
        return np.asarray((other >= 0) & (least_angle < _FOLDING_MARGIN * np.abs(bend)))


def _apexes(mesh: Mesh, starts: Integers, stops: Integers) -> Integers:
    """The third vertex of the triangle to the left of each side, and of that to its right, or −1 if there is none."""
    third = {(a, b): c for turn in range(3) for a, b, c in np.roll(mesh.triangles, turn, axis=1).tolist()}
    sides = list(zip(starts.tolist(), stops.tolist(), strict=True))
    return np.array([[third.get(side[::way], -1) for side in sides] for way in (1, -1)])


def _circumcircles(mesh: Mesh) -> tuple[Complexes, Complexes, Floats]:
    """Each triangle's centroid, circumcentre and circumradius."""
    first, second, third = mesh.vertices[mesh.triangles].T
    u, v = second - first, third - first
    to_centre = 1j * (u * np.abs(v) ** 2 - v * np.abs(u) ** 2) / (2 * (u.conj() * v).imag)
    return (first + second + third) / 3, first + to_centre, np.abs(to_centre)


def _fixed_point(symmetry: _Symmetry, point: complex, near: Complexes) -> complex:
    """The mean of a point's near images. If that still has near images of its own, it is the origin."""
    mean, spread = complex(near.mean()), float(np.abs(near - point).max())
    apart = np.abs(symmetry.images(np.array(mean)) - mean)
    return 0j if ((apart > _SAME) & (apart <= spread)).any() else mean


def _crossed(start: complex, stop: complex, starts: Complexes, stops: Complexes) -> Flags:
    """Flag the first of the sides that the way from `start` to `stop` crosses."""
    if start == stop:
        return np.zeros(len(starts), bool)
    first, second = (starts - start) / (stop - start), (stops - start) / (stop - start)
    with np.errstate(all="ignore"):
        along = first.real - first.imag * (second - first).real / (second - first).imag
    along = np.where((first.imag * second.imag <= 0) & (along > 0) & (along <= 1), along, np.inf)
    return np.asarray(np.isfinite(along) & (along == along.min()))


def too_fine() -> SolverError:
    cause = "a shape's outline has features too fine to mesh: widen its narrowest part, or use fewer points"
    return SolverError(Diagnostic("mesh_too_fine", cause))


def _check_size(vertices: int) -> None:
    if vertices > _MOST_VERTICES:
        raise too_fine()


def triangulate(edges: Sequence[Edge], outer_size: float, surface_size: float, inner_size: float | None) -> Mesh:
    """The sizes are those of the largest elements outside, on and inside the outline. With no last one it is a hole."""
    return _Refinement(edges, outer_size, surface_size, inner_size).mesh()
