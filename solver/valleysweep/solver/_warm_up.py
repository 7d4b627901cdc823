"""Brings every kernel into the cache, so that worker processes load them and do not each compile their own."""

import numpy as np

from ._arrays.fields.fast_sum import MultipoleTree
from ._arrays.geometry.array import Array
from ._arrays.scatter import scatter
from ._arrays.sources import PlaneWave
from ._bands import sweep_bands
from ._gaps.gaps import gaps
from ._geometry.families import honeycomb
from ._topology.berry import curvature


def compile_kernels() -> None:
    """Compile the numerical kernels now, or load them from the cache on disk.

    This is optional, since each kernel is otherwise compiled when it is first needed. Call it before starting worker
    processes, so that they do not each compile their own.
    """
    cell = honeycomb("DN")
    gaps(cell, 2, order=1, tolerance=1e-2)
    curvature(cell, [(1.0, 0.5)], [1], order=1)
    sweep_bands([cell], [(1.0, 0.5)], 16, order=1)
    solved = scatter(Array.block(cell, 2, 1), 1.0, PlaneWave(0), order=1, method="fast")
    MultipoleTree(solved._radiators(solved._outgoing), -4 - 4j, 8.0, 2, 1.0).field(np.array([3 + 3j]))
