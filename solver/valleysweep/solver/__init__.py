"""The physics of 2D crystals of Dirichlet and Neumann circles, as plain functions on small frozen types.

    >>> from valleysweep.solver import bands, hexagonal, zone_path
    >>> cell = hexagonal("DNDNDN")
    >>> bands(cell, zone_path(cell.lattice)).omega.shape
    (121, 6)

(∇² + Ω²)φ = 0 with time factor e^{−iΩt}. Ω and the Cartesian wavevector κ are in radians per length: no 2π is
taken out.
"""

from ._arrays.array import Array
from ._arrays.scatter import Scattering, scatter, sweep_scatter
from ._arrays.sources import LineSource, PlaneWave
from ._bloch.bands import Bands, bands, sweep_bands
from ._bloch.order import Accuracy
from ._errors import InputError, OverlapError, SolverError
from ._gaps.gaps import Gap, Gaps, gaps, sweep_gaps
from ._geometry.cell import Cell
from ._geometry.families import hexagonal, honeycomb, kagome, square
from ._geometry.lattice import Lattice
from ._geometry.masks import expand_masks
from ._geometry.symmetry import Symmetry, mask_classes, opposite_mask, symmetries
from ._geometry.zone import ZonePath, named_points, zone_path
from ._warm_up import compile_kernels

__all__ = [
    "Accuracy",
    "Array",
    "Bands",
    "Cell",
    "Gap",
    "Gaps",
    "InputError",
    "Lattice",
    "LineSource",
    "OverlapError",
    "PlaneWave",
    "Scattering",
    "SolverError",
    "Symmetry",
    "ZonePath",
    "bands",
    "compile_kernels",
    "expand_masks",
    "gaps",
    "hexagonal",
    "honeycomb",
    "kagome",
    "mask_classes",
    "named_points",
    "opposite_mask",
    "scatter",
    "square",
    "sweep_bands",
    "sweep_gaps",
    "sweep_scatter",
    "symmetries",
    "zone_path",
]
