"""The kind `scatter`, from its spec to its figures."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import RING, SCATTER
from valleysweep.solver._arrays.linear import solvers
from valleysweep.sweeps import SpecError, estimate, open_results, run, save_figures
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

SMALL = {"kind": "scatter", "crystal": RING, "array": {"size": [3, 2]}, "probes": [[3, 1]]}


def test_power_and_width_equal_an_independent_code(solve):
    # Order-3 multipoles and Gauss quadrature; that width agrees with the optical theorem.
    results = solve(SCATTER).isel(design=0, layout=0).sel(frequency=4.7)
    assert_allclose(results.power, [[0.460515417, 0.427669917], [0.054821990, -0.944916248]], atol=1e-6)
    assert_allclose(results.scattering_width, [np.nan, 19.0645037], rtol=1e-6)


def test_a_job_raises_the_order_for_its_probes_and_stores_the_worst_layouts_error(solve):
    crystal = {"family": "custom", "lattice": [[1, 0], [0, 1]], "positions": [[0, 0]], "radius": 0.42, "mask": "D"}
    on_a_rod = [[0.42, 0], [-0.42, 0], [0, 0.42]]
    spec = {"kind": "scatter", "crystal": crystal, "frequencies": 4, "probes": on_a_rod}
    results = solve({**spec, "layouts": [{"rows": ["AAA", "AAA", "AAA"]}, {"rows": ["A"]}]})
    left = float(np.abs(results.probe).max())
    assert left < 1e-4
    assert left / 3 < results.error_estimate.item() < 3 * left


def test_only_the_interface_guides_and_the_grid_agrees_with_the_probes(solve):
    results = solve(SCATTER).isel(design=0)
    guided, bulk = results.power.sel(frequency=4.7).isel(source=0, gate=0).values[:2]
    assert guided > 100 * abs(bulk)
    assert_allclose(results.field.sel(x=3, y=1), results.probe.isel(point=0), atol=1e-6)
    assert results.probe.isel(point=1).isnull().all()
    assert results.residual.max() < 1e-8
    assert estimate(SCATTER).tasks == 2


def test_by_default_each_design_is_driven_at_its_own_mid_gap_or_says_why_not(solve):
    results = solve({**SMALL, "crystal": {**RING, "mask": ["DNDNDN", "DDDDDD", "DNNNNN"]}})
    assert results.omega[0, 0] == pytest.approx((4.48313 + 4.97795) / 2, rel=1e-5)
    assert list(results.status.values[:2]) == ["done", "invalid"]
    assert results.partner[0] == "NDNDND"
    assert "give a mask as partner" in results.reason.values[1]


def test_hertz_stand_for_frequencies(solve):
    in_hertz = solve({**SMALL, "wave_speed": 343, "frequencies_hz": 4.7 * 343 / (2 * np.pi)})
    assert_allclose(in_hertz.probe, solve({**SMALL, "frequencies": 4.7}).probe, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"sources": [{"line": {"at": [0.21, 0]}}]}, "sources[0].line.at", "inside an inclusion"),
        ({"sources": [{"line": {"at": [1, 1]}, "plane_wave": {"from_degrees": 0}}]}, "sources[0]", "exactly one of"),
        ({"array": {"size": [0, 3]}}, "array.size[0]", "at least 1"),
        ({"layouts": [{"rows": ["..", ".."]}]}, "layouts[0].rows", "is empty"),
        ({"layouts": [{"rows": ["AAB", "AB"]}]}, "layouts[0].rows", "ragged: row 2"),
        ({"layouts": ["unifrom"]}, "layouts[0]", "did you mean 'uniform'"),
        ({"frequencies": [4.7, 0]}, "frequencies[1]", "must be positive"),
        ({"frequencies": 40_000}, "frequencies", "not in hertz"),
        ({"frequencies_hz": 200}, "frequencies_hz", "needs wave_speed"),
        ({"partner": "ND"}, "partner", "has 2 letters"),
        ({"crystal": {**RING, "mask": "DDDDDD"}, "layouts": [{"interface": 0}]}, "partner", "no opposite"),
        ({"sources": [{"line": {"at": [4, 0]}}], "gates": [[[4, -1], [4, 1]]]}, "gates[0]", "through a line source"),
        ({"field": {"extent": [1, -1, 0, 1]}}, "field.extent", "above its minimum"),
    ],
)
def test_a_wrong_array_is_refused_with_its_field_and_cause(change, field, cause):
    with pytest.raises(SpecError) as raised:
        estimate(SMALL | change)
    assert raised.value.problems[0].field == field
    assert cause in raised.value.problems[0].cause


def test_an_array_too_large_for_the_workers_is_refused_with_the_memory_needed(scheduler, tmp_path):
    with pytest.raises(SpecError, match=r"array: is too large for the workers: it needs about [\d,.]+ [GT]B"):
        run({**SMALL, "array": {"radius": 2000}}, tmp_path, scheduler=scheduler)


def test_a_solve_that_did_not_converge_is_failed_keeps_its_residual_and_is_not_drawn(monkeypatch, tmp_path):
    monkeypatch.setattr(solvers, "MOST_STEPS", 1)
    monkeypatch.setattr(solvers, "_ATTEMPTS", [(10.0, np.complex64)])
    plan = Plan(load_job({**SCATTER, "layouts": ["uniform"], "frequencies": 4.7}))
    outcomes = solve_task(VERSION, plan.job.spec.model_dump_json(), np.arange(1), 0)
    Writer(DurableStore(tmp_path / "out"), plan).commit({0: outcomes})
    results = open_results(tmp_path / "out")
    assert results.status == "failed"
    assert (results.residual > 1e-3).all()
    assert results.field.isnull().all()
    assert results.power.isnull().all()
    assert "Did not converge" in save_figures(results, tmp_path / "job", format="svg")[0].read_text()


def test_the_point_models_range_is_told_of_once_with_its_greatest_error(solve):
    crystal = {"family": "honeycomb", "mask": "NN", "radii": [0.25, 0.2]}
    spec = {"kind": "scatter", "crystal": crystal, "model": "point", "layouts": [{"rows": ["AA"]}], "probes": [[9, 9]]}
    alone = [solve({**spec, "frequencies": [omega]}).reason.item() for omega in (4, 5)]
    assert alone[0] != alone[1]
    worst = max(alone, key=lambda reason: int(re.search(r"exact circles by (\d+)%", reason)[1]))
    assert solve({**spec, "frequencies": [4, 5]}).reason.item() == worst
