"""What `sweeps` needs of the solver besides its public names, with no promise to users.

Before adding a name, ask whether it should be public, or whether the work that wants it belongs in the solver.
"""

from ._arrays.convergence.refinement import NotConverged
from ._arrays.convergence.starting_order import check_frequency, likely_array_order
from ._arrays.fields.gates import check_gate
from ._arrays.fields.scattering import likeness, side_by_side
from ._arrays.geometry.array import as_picture
from ._arrays.geometry.box import Box
from ._arrays.geometry.disorder import check_switches
from ._arrays.linear.cost import ArraySize, array_cost, field_seconds
from ._arrays.scatter import check_sources
from ._arrays.sources import Source, parts_of
from ._bloch.cost import BandCost, band_cost, bands_below
from ._convergence import worst
from ._gaps.gaps import shared_gaps, widest_shared_gap
from ._geometry.cell import FURTHEST, centre_distances, least_clearances
from ._geometry.lattice import SAME_LENGTH
from ._geometry.masks import as_mask
from ._geometry.meeting import interface_clearance
from ._geometry.partners import Partner, partner_cell, same_geometry
from ._geometry.zone import as_wavevectors, locate
from ._interface.complex_bands import DEFAULT_WAVES, frequency_limits, wavenumbers
from ._interface.interface import DEFAULT_POINTS
from ._interface.shared_gap import USUAL_BANDS, partner_gaps_for
from ._interrupt import checkpoint, watcher
from ._model import DEFAULT_TOLERANCE, PLANE_WAVE_LIMIT, BandModel, Model, checked_cutoff
from ._modes.labels import little_group
from ._modes.modes import ANCHOR_STRIDE, one_mode
from ._modes.plane_wave import DEFAULT_CUTOFF, check_size
from ._optimise.climb import centre_allowance, rough_model
from ._optimise.conclusion import Conclusion, End, conclude
from ._optimise.problem import STARTS_PER_VALUE, Candidate, Goal, Objective, Problem
from ._optimise.room import inner_point, roomy_point, why_no_room
from ._optimise.starts import climb_from
from ._ports.reasons import GOOD_ERROR, reasons_summed
from ._ribbon import DEFAULT_CELLS, SAMPLES_PER_CELL, ribbon_grid, ribbon_steps, supercell_of
from ._sobol import sobol_points
from ._topology.berry import DEFAULT_GRID, carried_valley, valley_of, zone_grid
from ._topology.wilson import loop_places
from ._types import Complexes, Flags, Floats, Integers, as_complex
