"""Multiple scattering in 2D photonic and phononic crystals, with inclusions of any shape.

    >>> from valleysweep.solver import bands, hexagonal, zone_path
    >>> cell = hexagonal("DNDNDN")
    >>> bands(cell, zone_path(cell.lattice)).omega.shape
    (121, 6)

The field obeys (∇² + Ω²)φ = 0, with the time factor e^{−iΩt}. The frequency Ω and the Cartesian wavevector κ are both
in radians per length, and are not divided by 2π. Any function raises `InputError` for an invalid argument.
"""

from ._arrays.fields.scattering import Scattering
from ._arrays.geometry.array import Array
from ._arrays.geometry.defects import Defect
from ._arrays.geometry.disorder import Disorder
from ._arrays.scatter import scatter, sweep_scatter
from ._arrays.sources import Beam, LineSource, PlaneWave, Together
from ._bands import Bands, bands, sweep_bands
from ._convergence import Accuracy
from ._diagnostics import Diagnostic
from ._errors import InputError, OverlapError, SolverError
from ._gaps.gaps import Gap, Gaps, gaps, sweep_gaps
from ._geometry.cell import Cell
from ._geometry.families import hexagonal, honeycomb, kagome, simple_square, square, triangular
from ._geometry.lattice import Lattice
from ._geometry.masks import expand_masks
from ._geometry.partners import opposite_cell
from ._geometry.shapes import Circle, Ellipse, Hexagon, Polygon, Rectangle, Shape, SplitRing, Square, Triangle
from ._geometry.symmetry import Symmetry, mask_classes, opposite_mask, symmetries
from ._geometry.zone import ZonePath, named_points, zone_path
from ._interface.complex_bands import ComplexBands, complex_bands
from ._interface.guided import GuidedRange, guided_range
from ._interface.interface import Interface, interface
from ._materials.letters import Materials
from ._materials.substances import Dielectric, Fluid, Robin
from ._modes.modes import Modes, modes
from ._optimise.optimise import Climb, Optimum, optimise
from ._ports.ports import Port, ports
from ._ports.transmittance import Transmittance, sweep_transmittance, transmittance
from ._resonances.resonances import Resonances, resonances
from ._ribbon import RibbonModes, ribbon
from ._spectra.spectrum import Spectrum, spectrum
from ._topology.berry import Curvature, Topology, curvature, curvature_map, topology
from ._topology.wilson import WilsonLoops, wilson_loops
from ._tuning.core import Core
from ._tuning.goals import PowerGoal
from ._tuning.tune import Tuning, tune
from ._warm_up import compile_kernels

__all__ = [
    "Accuracy",
    "Array",
    "Bands",
    "Beam",
    "Cell",
    "Circle",
    "Climb",
    "ComplexBands",
    "Core",
    "Curvature",
    "Defect",
    "Diagnostic",
    "Dielectric",
    "Disorder",
    "Ellipse",
    "Fluid",
    "Gap",
    "Gaps",
    "GuidedRange",
    "Hexagon",
    "InputError",
    "Interface",
    "Lattice",
    "LineSource",
    "Materials",
    "Modes",
    "Optimum",
    "OverlapError",
    "PlaneWave",
    "Polygon",
    "Port",
    "PowerGoal",
    "Rectangle",
    "Resonances",
    "RibbonModes",
    "Robin",
    "Scattering",
    "Shape",
    "SolverError",
    "Spectrum",
    "SplitRing",
    "Square",
    "Symmetry",
    "Together",
    "Topology",
    "Transmittance",
    "Triangle",
    "Tuning",
    "WilsonLoops",
    "ZonePath",
    "bands",
    "compile_kernels",
    "complex_bands",
    "curvature",
    "curvature_map",
    "expand_masks",
    "gaps",
    "guided_range",
    "hexagonal",
    "honeycomb",
    "interface",
    "kagome",
    "mask_classes",
    "modes",
    "named_points",
    "opposite_cell",
    "opposite_mask",
    "optimise",
    "ports",
    "resonances",
    "ribbon",
    "scatter",
    "simple_square",
    "spectrum",
    "square",
    "sweep_bands",
    "sweep_gaps",
    "sweep_scatter",
    "sweep_transmittance",
    "symmetries",
    "topology",
    "transmittance",
    "triangular",
    "tune",
    "wilson_loops",
    "zone_path",
]
