"""Grades a mesh geometrically towards the corners of an outline, where the field's gradient is singular."""

import math
from collections.abc import Sequence

import numpy as np

from .._geometry.edges import Edge
from .._types import Integers
from .mesh import Mesh, Side, corner_turns

# Each layer of elements is this much smaller than the last.
_SHRINK = 0.25


def layers_for(edges: Sequence[Edge], contrast: float, penetrable: bool, error: float) -> Integers:
    """The layers that bring each corner's share of the error down to `error`. `contrast` is 1 for a wall."""
    # In a wedge of angle ω the field goes as r^{π/ω}, so that the energy within a layer falls by σ^{2π/ω}.
    turns = corner_turns(edges)
    exponent = np.pi / (np.pi + (np.abs(turns) if penetrable else turns))
    strength = np.minimum(np.abs(turns) / (np.pi / 2), 1) ** 2 * contrast**2
    layers = np.log(error / np.maximum(strength, error)) / (2 * exponent * math.log(_SHRINK))
    return np.asarray(np.ceil(layers - 1e-6), np.int64)


def graded(mesh: Mesh, layers: Integers) -> Mesh:
    """The mesh with this many layers at the start of each edge of its outline."""
    vertices, outline = mesh.vertices.tolist(), dict(mesh.outline)
    triangles = dict(zip(map(tuple, mesh.triangles.tolist()), mesh.inside.tolist(), strict=True))
    corners = [start for (start, _), side in mesh.outline.items() if side.first == 0]
    for corner, count in zip(corners, layers.tolist(), strict=True):
        for _ in range(count):
            _add_layer(corner, vertices, triangles, outline)
    return Mesh(np.array(vertices), np.array(list(triangles)), np.array(list(triangles.values())), outline, mesh.rim)


def _add_layer(
    corner: int, vertices: list[complex], triangles: dict[tuple[int, ...], bool], outline: dict[tuple[int, int], Side]
) -> None:
    """Cut each triangle at the corner into a smaller one and a quadrilateral, which is then divided."""
    inner: dict[int, int] = {}
    curved = set()

    def cut_towards(other: int) -> int:
        if other not in inner:
            inner[other], point = len(vertices), vertices[corner] + _SHRINK * (vertices[other] - vertices[corner])
            for start, stop, share in ((corner, other, _SHRINK), (other, corner, 1 - _SHRINK)):
                if side := outline.pop((start, stop), None):
                    point, middle = complex(side.at(np.array(share))), side.first + share * (side.last - side.first)
                    outline[start, inner[other]] = side._replace(last=middle)
                    outline[inner[other], stop] = side._replace(first=middle)
                    curved.update([other] if side.edge.sweep else [])
            vertices.append(point)
        return inner[other]

    for triangle in [triangle for triangle in triangles if corner in triangle]:
        inside, place = triangles.pop(triangle), triangle.index(corner)
        a, b = triangle[(place + 1) % 3], triangle[(place + 2) % 3]
        near_a, near_b = cut_towards(a), cut_towards(b)
        # The shorter diagonal is taken, unless a curved side needs the larger triangle. Equal ones are both taken.
        excess = abs(vertices[near_a] - vertices[b]) / abs(vertices[near_b] - vertices[a]) - 1
        excess = (b in curved) - (a in curved) or excess
        if abs(excess) > 1e-5:
            parts = [(near_a, a, b), (near_a, b, near_b)] if excess < 0 else [(near_a, a, near_b), (near_b, a, b)]
        else:
            ring = [near_a, a, b, near_b]
            vertices.append(sum(vertices[each] for each in ring) / 4)
            parts = [(ring[k - 1], ring[k], len(vertices) - 1) for k in range(4)]
        triangles.update(dict.fromkeys([(corner, near_a, near_b), *parts], inside))
