"""The peer for shapes: Bloch bands by hp finite elements (NGSolve) on the whole cell, which shapes may cross."""

import cmath

import ngsolve
import numpy as np
from netgen import occ
from scipy import sparse
from scipy.sparse import linalg

from valleysweep.solver import Cell, Ellipse
from valleysweep.solver._geometry.shapes import edges_of

ngsolve.SetNumThreads(1)


def _point(z: complex) -> occ.Pnt:
    return occ.Pnt(z.real, z.imag, 0)


def _face(shape, at: complex):
    if isinstance(shape, Ellipse):
        longer, shorter = sorted((shape.width / 2, shape.height / 2), reverse=True)
        degrees = shape.angle_degrees + 90 * (shape.height > shape.width)
        face = occ.WorkPlane().Ellipse(longer, shorter).Face().Rotate(occ.Axis((0, 0, 0), occ.Z), degrees)
        return face.Move((at.real, at.imag, 0))
    edges = []
    for edge in edges_of(shape):
        start, middle, stop = (_point(z + at) for z in edge.at(np.array([0, 0.5, 1])).tolist())
        edges.append(occ.ArcOfCircle(start, middle, stop) if edge.sweep else occ.Segment(start, stop))
    return occ.Face(occ.Wire(edges))


def _corners(shape) -> list[complex]:
    edges = edges_of(shape)
    ends = np.array([edge.velocity(np.array([0.0, 1.0])) for edge in edges])
    turns = np.angle(ends[:, 0] / np.roll(ends[:, 1], 1))
    return [edge.start for edge, turn in zip(edges, turns, strict=True) if abs(turn) > 1e-6]


class ShapeElements:
    """`layers` of elements shrink towards each corner. The cell is the parallelogram about `middle`."""

    def __init__(self, cell: Cell, order: int, largest: float, layers: int, middle: complex = 0.0137 + 0.0291j) -> None:
        first, second = cell.lattice.reduced.vectors @ [1, 1j]
        first, second = (first, second) if (first.conjugate() * second).imag > 0 else (second, first)
        ends = [middle + (i * first + j * second) / 2 for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        whole = occ.Face(occ.Wire([occ.Segment(_point(ends[k - 1]), _point(ends[k])) for k in range(4)]))
        host, parts, corners, self._order, self._materials = whole, [], [], order, {}
        for inclusion in cell._inclusions:
            self._materials[inclusion.letter] = inclusion.material.coefficients
            home = complex(*cell.lattice.fold(inclusion.position))
            for at in (home + i * first + j * second for i in (-1, 0, 1) for j in (-1, 0, 1)):
                face = _face(inclusion.shape, at)
                face.edges.name = inclusion.letter
                if len((inside := face * whole).faces):
                    inside.faces.name, host = inclusion.letter, host - face
                    parts += [inside] * inclusion.material.holds_field
                    corners += [at + corner for corner in _corners(inclusion.shape)]
        geometry = occ.Glue([host, *parts])
        for vertex in geometry.vertices:
            vertex.hpref = any(cmath.isclose(complex(vertex.p.x, vertex.p.y), z, abs_tol=1e-7) for z in corners)
        for name, step in (("first", first), ("second", second)):
            move = occ.gp_Trsf.Translation(occ.Vec(step.real, step.imag, 0))
            geometry.edges.Identify(geometry.edges, name, occ.IdentificationType.PERIODIC, move)
        self._mesh = ngsolve.Mesh(occ.OCCGeometry(geometry, dim=2).GenerateMesh(maxh=largest, grading=0.6))
        if layers and corners:
            self._mesh.RefineHP(layers, 0.17)
        self._mesh.Curve(order)
        holes = sum(each.shape.area for each in cell._inclusions if not each.material.holds_field)
        self.is_whole = abs(ngsolve.Integrate(1, self._mesh, order=2 * order) / (cell.lattice.area - holes) - 1) < 1e-5
        """The mesher can give up on a sliver that the cell's edge cuts from a shape, and leave a hole."""

    def bands(self, wavevector, count: int) -> np.ndarray:
        """Assembly and the eigensolver are here; meshing is not. The unknown is the periodic part of the field."""
        mesh, materials = self._mesh, self._materials
        walls = "|".join(letter for letter, (_, _, beta) in materials.items() if np.isinf(beta))
        space = ngsolve.Periodic(ngsolve.H1(mesh, order=self._order, complex=True, dirichlet=walls))
        (u, v), kappa = space.TnT(), ngsolve.CF(tuple(map(float, wavevector)))
        a, b = (mesh.MaterialCF({letter: each[k] for letter, each in materials.items()}, default=1.0) for k in (0, 1))
        energy = (
            a * (ngsolve.grad(u) + 1j * kappa * u) * (ngsolve.grad(v) - 1j * kappa * v) * ngsolve.dx(bonus_intorder=2)
        )
        for letter, (_, _, beta) in materials.items():
            if 0 < abs(beta) < np.inf:
                energy += beta * u * v * ngsolve.ds(letter)
        free = np.flatnonzero(list(space.FreeDofs()))
        stiffness, mass = (_assembled(form, free) for form in (energy, b * u * v * ngsolve.dx))
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        inverse = linalg.LinearOperator(
            mass.shape, linalg.splu((stiffness + mass).tocsc(), **options).solve, dtype=complex
        )
        found = linalg.eigsh(stiffness, count, mass, sigma=-1.0, OPinv=inverse, tol=1e-7, return_eigenvectors=False)
        return np.sqrt(np.sort(found))


def _assembled(form, free: np.ndarray) -> sparse.csr_matrix:
    rows, columns, values = ngsolve.BilinearForm(form, check_unused=False).Assemble().mat.COO()
    return sparse.csr_matrix((np.array(values), (np.array(rows), np.array(columns))))[free][:, free]
