"""The peer: Bloch bands by curved quartic finite elements (NGSolve), on true circular holes."""

import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve import H1, BilinearForm, Mesh, Periodic, SetNumThreads, dx, grad
from scipy import sparse
from scipy.sparse import linalg

from valleysweep.solver import Cell

ORDER = 4
# From coarse to fine: the largest element, and the element on a circle over its radius.
MESHES = [(0.5, 1.6), (0.3, 1.0), (0.165, 0.8), (0.135, 1.0), (0.2, 0.5), (0.17, 0.5), (0.13, 0.4), (0.1, 0.3)]

SetNumThreads(1)


class Elements:
    """The cell is the parallelogram about `middle`, which must hold every inclusion whole."""

    def __init__(self, cell: Cell, largest: float, on_circles: float, middle=(0.0, 0.0)) -> None:
        self._vectors, geometry = cell.lattice.vectors, SplineGeometry()
        steps = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
        a, b, c, d = (geometry.AppendPoint(*corner) for corner in middle + steps @ self._vectors)
        inside = {"leftdomain": 1, "rightdomain": 0}
        outside = {"leftdomain": 0, "rightdomain": 1}
        left = geometry.Append(["line", a, d], bc="edge", **outside)
        geometry.Append(["line", b, c], bc="edge", copy=left, **inside)
        bottom = geometry.Append(["line", a, b], bc="edge", **inside)
        geometry.Append(["line", d, c], bc="edge", copy=bottom, **outside)
        for centre, radius, letter in zip(cell.positions, cell.radii, cell.mask, strict=True):
            geometry.AddCircle(centre, radius, bc=letter, maxh=on_circles * radius, **outside)
        self._mesh = Mesh(geometry.GenerateMesh(maxh=largest, grading=0.7, curvaturesafety=0.5))
        self._mesh.Curve(ORDER)

    def bands(self, wavevector, count: int, near: float = 0.0) -> np.ndarray:
        """The `count` frequencies nearest to `near`. Assembly and the eigensolver are here; meshing is not."""
        phases = np.exp(1j * self._vectors @ wavevector).tolist()
        plain = H1(self._mesh, order=ORDER, complex=True, dirichlet="D")
        space = Periodic(plain, phase=phases)
        u, v = space.TnT()
        free = np.flatnonzero(list(space.FreeDofs()))
        stiffness, mass = (_assembled(BilinearForm(form * dx), free) for form in (grad(u) * grad(v), u * v))
        shift = near**2 or -1.0
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
        factors = linalg.splu((stiffness - shift * mass).tocsc(), **options)
        inverse = linalg.LinearOperator(mass.shape, factors.solve, dtype=complex)
        found = linalg.eigsh(stiffness, count, mass, sigma=shift, OPinv=inverse, tol=1e-7, return_eigenvectors=False)
        return np.sqrt(np.sort(found))


def _assembled(form: BilinearForm, free: np.ndarray) -> sparse.csr_matrix:
    rows, columns, values = form.Assemble().mat.COO()
    return sparse.csr_matrix((np.array(values), (np.array(rows), np.array(columns))))[free][:, free]


def of_equal_accuracy(cell: Cell, wavevector, exact: np.ndarray, tolerance: float, **where) -> tuple[Elements, float]:
    """The coarsest mesh that is within the tolerance of `exact`, and its error."""
    near = where.pop("near", 0.0)
    for sizes in MESHES:
        elements = Elements(cell, *sizes, **where)
        if (error := np.abs(elements.bands(wavevector, len(exact), near) / exact - 1).max()) <= tolerance:
            return elements, float(error)
    raise RuntimeError(f"the finest mesh is still off by {error:.1e}")
