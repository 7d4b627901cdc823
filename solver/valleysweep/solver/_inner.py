"""What `sweeps` needs of the solver besides its public names, with no promise to users.

Before adding a name, ask whether it should be public, or whether the work that wants it belongs in the solver.
"""

from ._arrays.convergence.starting_order import check_frequency
from ._arrays.fields.gates import check_gate
from ._arrays.fields.scattering import side_by_side
from ._arrays.geometry.array import as_picture, material_factors
from ._arrays.geometry.disorder import check_switches
from ._arrays.geometry.draft import DraftArray
from ._arrays.geometry.guides import USUAL_DEPTH, LatticePath, cell_spacing, guide_kind, guide_width, junction_ways
from ._arrays.scatter import check_sources
from ._arrays.sources import HIGHEST_SOURCE_ORDER, Source, Wave, only_emits, parts_of, place_of
from ._convergence import worst
from ._costs import Cost, Costs
from ._diagnostics import Wording
from ._gaps.gaps import shared_gaps, widest_shared_gap
from ._geometry.cell import FURTHEST, least_clearances, outline_clearance
from ._geometry.contact import Pair
from ._geometry.edges import Arc
from ._geometry.lattice import SAME_LENGTH
from ._geometry.masks import as_mask
from ._geometry.meeting import interface_clearance
from ._geometry.partners import same_geometry
from ._geometry.polygons import least_width
from ._geometry.row_grid import RowGrid
from ._geometry.shapes import edges_of
from ._geometry.zone import as_wavevectors
from ._interface.complex_bands import frequency_limits
from ._interface.shared_gap import partner_gaps_for
from ._interrupt import cancellable, checkpoint
from ._model import Model, checked_cutoff
from ._modes.labels import little_group
from ._modes.modes import ANCHOR_STRIDE
from ._optimise.feasible_set import Candidate, FeasibleSet
from ._optimise.problem import Goal
from ._optimise.stages import Optimiser
from ._ports.reasons import GOOD_ERROR, LEAST_PEAK
from ._resonances.resonances import LOWEST_QUALITY, searched_window
from ._ribbon import supercell_of
from ._sobol import sobol_points
from ._spectra.peaks import unresolved_peak
from ._spectra.spectrum import spectrum_or_failure
from ._topology.berry import GapValley, zone_grid
from ._topology.wilson import loop_places
from ._tuning.core import CoreInclusions, Setting
from ._tuning.response import CoreResponse
from ._tuning.tuner import DEFAULT_STARTS, ONLY_STATE, SIZE_ERROR, Outcome, Tuner, TuningOptions
