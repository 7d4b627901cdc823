"""An array's linear system can be kept, solved again, and solved with the responses of a few rods changed."""

from functools import partial

import numpy as np
import pytest
from scipy import linalg

from valleysweep.solver import Array, Defect, LineSource, PlaneWave, SolverError, hexagonal, scatter
from valleysweep.solver._arrays.geometry.box import Box
from valleysweep.solver._arrays.linear.core import Core
from valleysweep.solver._arrays.linear.preconditioner import Preconditioner
from valleysweep.solver._arrays.linear.solvers import DenseSolver, IterativeSolver, SharedPreconditioner
from valleysweep.solver._arrays.linear.system import ArraySystem, Truncation

OMEGA, ORDER = 4.7, 3
SOURCES = [PlaneWave(210), LineSource((0.45, -0.25))]
CLEAN = Array.block(hexagonal("DNDNDN"), 4, 3).with_interface()
SHIFTED = CLEAN.with_defects([Defect((i, 0), 2, shift=(0.002 * (i + 3), 0.001)) for i in range(-2, 2)])


def system_of(array, dense=True, model="multipole", order=ORDER):
    box = Box([array])
    solver = DenseSolver if dense else partial(IterativeSolver, SharedPreconditioner(box.occupied, 1e-11))
    return ArraySystem(Truncation(box, OMEGA, model, order, anchor_order=7 * box.has_shifts), array, solver)


@pytest.mark.parametrize(
    ("dense", "owner", "costly"), [(True, linalg, "lu_factor"), (False, Preconditioner, "inverse")]
)
def test_a_further_source_needs_no_new_factorisation(dense, owner, costly, monkeypatch):
    expected = scatter(CLEAN, OMEGA, SOURCES[1:], order=ORDER).coefficients
    system = system_of(CLEAN, dense)
    system.solve(SOURCES[:1])
    monkeypatch.delattr(owner, costly)
    assert system.solve(SOURCES[1:]).coefficients == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("dense", [True, False], ids=["dense", "iterative"])
@pytest.mark.parametrize("array", [CLEAN, SHIFTED], ids=["clean", "shifted"])
def test_changing_a_core_gives_what_solving_the_changed_array_does(array, dense):
    changed = array.with_defects([Defect((0, 0), 1, letter="N"), Defect((0, 0), 2, radius=0.045)])
    rods = np.flatnonzero((changed.letters != array.letters) | (changed.radii != array.radii))
    afresh, system = system_of(changed), system_of(array, dense)
    matrices = afresh.scattering.matrices(rods)
    before, expected = system.solve(SOURCES), afresh.solve(SOURCES).coefficients
    assert np.abs(before.coefficients - expected).max() > 0.1
    assert Core(system, rods).solve(before, matrices) == pytest.approx(expected, abs=1e-8)


def test_a_core_is_refused_where_a_rod_lacks_a_channel():
    with pytest.raises(SolverError, match="lacks a channel"):
        Core(system_of(CLEAN, model="point", order=1), np.arange(2))
