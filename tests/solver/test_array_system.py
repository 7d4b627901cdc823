"""An array's linear system can be kept, and solved again for further sources."""

from functools import partial

import numpy as np
import pytest
from scipy import linalg

from valleysweep.solver import Array, LineSource, PlaneWave, hexagonal, scatter
from valleysweep.solver._arrays.geometry.box import Box
from valleysweep.solver._arrays.linear.preconditioner import Preconditioner
from valleysweep.solver._arrays.linear.solvers import DenseSolver, IterativeSolver, SharedPreconditioner
from valleysweep.solver._arrays.linear.system import ArraySystem, Truncation

OMEGA, ORDER = 4.7, 3
SOURCES = [PlaneWave(210), LineSource((0.45, -0.25))]
CLEAN = Array.block(hexagonal("DNDNDN"), 4, 3).with_interface()


def system_of(array, dense):
    box = Box([array])
    solver = DenseSolver if dense else partial(IterativeSolver, SharedPreconditioner(box.occupied, 1e-11))
    return ArraySystem(Truncation(box, OMEGA, "multipole", ORDER), array, solver)


@pytest.mark.parametrize(
    ("dense", "owner", "costly"), [(True, linalg, "lu_factor"), (False, Preconditioner, "inverse")]
)
def test_a_further_source_needs_no_new_factorisation(dense, owner, costly, monkeypatch):
    expected = scatter(CLEAN, OMEGA, SOURCES[1:], order=ORDER).coefficients
    system = system_of(CLEAN, dense)
    system.solve(SOURCES[:1])
    monkeypatch.delattr(owner, costly)
    assert system.solve(SOURCES[1:]).coefficients == pytest.approx(expected, abs=1e-9)


def test_the_place_of_a_source_may_be_a_list_or_an_array():
    listed = scatter(CLEAN, OMEGA, [PlaneWave(210, [0, 0]), LineSource(np.array([0.45, -0.25]))], order=ORDER)
    assert listed.coefficients == pytest.approx(scatter(CLEAN, OMEGA, SOURCES, order=ORDER).coefficients)
