"""Lagrange elements of any degree on a mesh of curved triangles. Points are x + iy."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from .._types import Complexes, Flags, Floats, Integers
from .mesh import Mesh, Side, too_fine

# Points are compared with this many triangles at a time.
_TRIANGLES_AT_ONCE = 24
# A curved triangle is nearly straight, so Newton's method inverts its map in this many steps.
_NEWTON_STEPS = 4


class Quadrature(NamedTuple):
    points: Complexes
    weights: Floats
    values: Any
    """The value of each basis function at each point, as a sparse matrix of shape (point, unknown)."""


@lru_cache(maxsize=8)
def _nodes(degree: int) -> Integers:
    """The barycentric coordinates of a triangle's nodes, times the degree."""
    return np.array([(degree - i - j, i, j) for i in range(degree + 1) for j in range(degree + 1 - i)])


@lru_cache(maxsize=8)
def _inner_lobatto(degree: int) -> tuple[Floats, Floats]:
    """Lobatto's points strictly between 0 and 1, and the map from values there to a polynomial in 2t − 1."""
    points = special.roots_jacobi(degree - 1, 1, 1)[0]
    return (points + 1) / 2, np.linalg.inv(np.vander(points))


def _basis(degree: int, places: Complexes) -> tuple[Floats, Complexes]:
    """Each node's function and its gradient, at places in the triangle (0, 1, i). Shape (place, node)."""
    # The function of the node (i, j, k) is P_i(l₀) P_j(l₁) P_k(l₂), with P_n(l) = Π_{s<n} (degree·l − s)/(s + 1).
    barycentric = np.stack([1 - places.real - places.imag, places.real, places.imag])
    factors, slopes = np.ones((3, degree + 1, len(places))), np.zeros((3, degree + 1, len(places)))
    for n in range(degree):
        step = (degree * barycentric - n) / (n + 1)
        factors[:, n + 1], slopes[:, n + 1] = (
            factors[:, n] * step,
            slopes[:, n] * step + factors[:, n] * degree / (n + 1),
        )
    (a, b, c), (da, db, dc) = ([table[k, _nodes(degree)[:, k]] for k in range(3)] for table in (factors, slopes))
    return (a * b * c).T, (a * db * c + 1j * (a * b * dc) - (1 + 1j) * (da * b * c)).T


def gauss_rule(count: int) -> tuple[Complexes, Floats]:
    """The collapsed product of two Gauss rules on the triangle (0, 1, i), which is exact to the degree 2·count − 1."""
    (u, first), (v, second) = special.roots_jacobi(count, 1, 0), special.roots_legendre(count)
    x = (u[:, None] + 1) / 2
    return (x + 1j * (1 - x) * (v + 1) / 2).ravel(), np.outer(first, second).ravel() / 8


def radon_rule() -> tuple[Complexes, Floats]:
    """Radon's symmetric rule of seven points on the triangle (0, 1, i), which is exact to the degree 5."""
    signs = np.array([-1, 1]) * np.sqrt(15)
    a, weights = (6 + signs) / 21, (155 + signs) / 2400
    places = np.column_stack([a + 1j * a, 1 - 2 * a + 1j * a, a + 1j * (1 - 2 * a)]).ravel()
    return np.append(places, (1 + 1j) / 3), np.append(np.repeat(weights, 3), 9 / 80)


class Elements:
    """Continuous piecewise polynomials. The unknowns are their values at the nodes."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.degree, nodes = mesh, degree, _nodes(degree)
        # A node is known by the vertices between which it lies, and its weight for each.
        codes = np.sort(np.where(nodes > 0, 16 * (mesh.triangles[:, None] + 1) + nodes, 0), axis=-1)
        distinct, unknowns = np.unique(codes @ [1 << 42, 1 << 21, 1], return_inverse=True)
        self.size, self._unknowns = len(distinct), unknowns.reshape(len(codes), -1)
        self._corners = mesh.vertices[mesh.triangles]
        self._nodes: Complexes = self._corners @ nodes.T / degree
        self._curved = np.zeros(len(codes), bool)
        self._owners = {
            (triangle[k], triangle[(k + 1) % 3]): (number, k)
            for number, triangle in enumerate(mesh.triangles.tolist())
            for k in range(3)
        }
        for (start, stop), side in (mesh.outline | mesh.rim).items():
            if side.edge.sweep:
                self._bend(start, stop, side)

    def nodes_of(self, chosen: Flags) -> tuple[Integers, Complexes]:
        """The unknowns of some triangles, and the position of each."""
        unknowns, firsts = np.unique(self._unknowns[chosen], return_index=True)
        return unknowns, self._nodes[chosen].ravel()[firsts]

    def _bend(self, start: int, stop: int, side: Side) -> None:
        """Move the nodes of the triangles beside a curved side, by the blending function of Szabó and Babuška."""
        # The side is interpolated at Lobatto's points, which makes its error of area as small as the elements' own.
        shares, (t, fit) = _nodes(self.degree) / self.degree, _inner_lobatto(self.degree)
        chord = self.mesh.vertices[start] * (1 - t) + self.mesh.vertices[stop] * t
        bulge = fit @ ((side.at(t) - chord) / (t * (1 - t)))
        for ends, forwards in (((start, stop), True), ((stop, start), False)):
            if owner := self._owners.get(ends):
                number, k = owner
                a, b = (shares[:, k], shares[:, (k + 1) % 3])[:: 1 if forwards else -1]
                self._nodes[number] += a * b * np.polyval(bulge, b - a)
                self._curved[number] = True

    def _map(self, chosen: Any, gradients: Complexes) -> tuple[Complexes, Complexes, Floats]:
        """The derivatives of these triangles' maps along their two axes, and the Jacobian. Shape (triangle, place)."""
        nodes = self._nodes[chosen] - self._corners[chosen, :1]
        first, second = nodes @ gradients.real.T, nodes @ gradients.imag.T
        return first, second, (first.conj() * second).imag

    def matrices(self, chosen: Flags) -> tuple[Any, Any]:
        """∫∇u·∇v and ∫uv over some triangles."""
        places, weights = gauss_rule(self.degree + 2)
        values, gradients = _basis(self.degree, places)
        first, second, jacobian = self._map(chosen, gradients)
        if (jacobian <= 0).any():
            raise too_fine()
        along, across = gradients.real, gradients.imag
        products = [
            _products(along, along),
            _products(across, across),
            _products(along, across) + _products(across, along),
        ]
        metric = [np.abs(second) ** 2, np.abs(first) ** 2, -(first.conj() * second).real]
        stiffness = np.hstack([each * weights / jacobian for each in metric]) @ np.vstack(products)
        mass = (weights * jacobian) @ _products(values, values)
        unknowns = self._unknowns[chosen]
        entries = np.repeat(unknowns, values.shape[1], axis=1).ravel(), np.tile(unknowns, values.shape[1]).ravel()
        stiffness, mass = (sparse.csr_array((each.ravel(), entries), (self.size,) * 2) for each in (stiffness, mass))
        return stiffness, mass

    def over(self, chosen: Flags, rule: tuple[Complexes, Floats]) -> Quadrature:
        """A quadrature over some triangles."""
        values, gradients = _basis(self.degree, rule[0])
        triangles, weights = np.flatnonzero(chosen), self._map(chosen, gradients)[2] * rule[1]
        matrix = self._sparse(np.repeat(triangles, len(values)), np.tile(values, (len(triangles), 1)))
        return Quadrature((self._nodes[chosen] @ values.T).ravel(), weights.ravel(), matrix)

    def along(self, sides: dict[tuple[int, int], Side], count: int) -> tuple[Quadrature, Complexes]:
        """A quadrature along some sides with `count` points on each, and the unit normals to their right."""
        t, weights = special.roots_legendre(count)
        t, ends = (t + 1) / 2, np.array([0, 1, 1j, 0])
        on_side = [_basis(self.degree, ends[k] * (1 - t) + ends[k + 1] * t) for k in range(3)]
        triangles, values, velocities = [], [], []
        for start, stop in sides:
            forwards = (start, stop) in self._owners
            number, k = self._owners[(start, stop) if forwards else (stop, start)]
            own, gradients = on_side[k]
            tangents = (gradients.conj() * (ends[k + 1] - ends[k])).real @ (
                self._nodes[number] - self._corners[number, 0]
            )
            triangles.append(number)
            values.append(own * (_nodes(self.degree)[:, (k + 2) % 3] == 0))
            velocities.append(tangents if forwards else -tangents)
        owner, every, velocity = np.repeat(triangles, count), np.vstack(values), np.concatenate(velocities)
        matrix = self._sparse(owner, every)
        matrix.eliminate_zeros()
        lengths = np.abs(velocity) * np.tile(weights / 2, len(sides))
        return Quadrature((self._nodes[owner] * every).sum(axis=1), lengths, matrix), -1j * velocity / np.abs(velocity)

    def _sparse(self, triangles: Integers, values: Floats) -> Any:
        starts = np.arange(len(values) + 1) * values.shape[1]
        return sparse.csr_array((values.ravel(), self._unknowns[triangles].ravel(), starts), (len(values), self.size))

    def locate(self, points: Complexes, inside: Flags) -> Integers:
        """The triangle of each point, on the given side of the outline. Beside a curved side it is the nearest one."""
        found, first = np.zeros(len(points), np.int64), self._corners[:, 0]
        u, v = self._corners[:, 1] - first, self._corners[:, 2] - first
        area = (u.conj() * v).imag
        for side in np.unique(inside):
            triangles = np.flatnonzero(self.mesh.inside == side)
            triangles = triangles[np.argsort(-area[triangles], kind="stable")]
            left = np.flatnonzero(inside == side)
            best = np.full(len(left), -np.inf)
            at_once = max(_TRIANGLES_AT_ONCE, 20_000 // len(left))
            for some in (triangles[start : start + at_once] for start in range(0, len(triangles), at_once)):
                offsets = (points[left, None] - first[some]).conj()
                a, b = (offsets * (v / area)[some]).imag, -(offsets * (u / area)[some]).imag
                depth = np.minimum(np.minimum(a, b), 1 - a - b)
                deepest = depth.max(axis=1)
                found[left[deepest > best]] = some[depth.argmax(axis=1)[deepest > best]]
                left, best = left[deepest < 0], np.maximum(best, deepest)[deepest < 0]
                if not len(left):
                    break
        return found

    def values_at(self, points: Complexes, triangles: Integers) -> Any:
        """The basis functions of each point's triangle at that point, as a sparse matrix of shape (point, unknown)."""
        first, second, third = self._corners[triangles].T
        places = _solved(second - first, third - first, points - first)
        curved = np.flatnonzero(self._curved[triangles])
        nodes = self._nodes[triangles[curved]]
        for _ in range(_NEWTON_STEPS if len(curved) else 0):
            values, gradients = _basis(self.degree, places[curved])
            along, across, here = ((nodes * each).sum(axis=1) for each in (gradients.real, gradients.imag, values))
            places[curved] += _solved(along, across, points[curved] - here)
        return self._sparse(triangles, np.ascontiguousarray(_basis(self.degree, places)[0]))


def _products(first: Floats, second: Floats) -> Floats:
    return np.asarray((first[:, :, None] * second[:, None]).reshape(len(first), -1))


def _solved(u: Complexes, v: Complexes, offsets: Complexes) -> Complexes:
    """a + ib, where au + bv is the offset."""
    return np.asarray(((offsets.conj() * v).imag + 1j * (u.conj() * offsets).imag) / (u.conj() * v).imag)
