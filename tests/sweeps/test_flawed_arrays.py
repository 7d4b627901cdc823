"""Defects, disorder and coherent sources in `scatter` jobs."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.support.specs import RING, SCATTER, problems_in
from valleysweep import solver
from valleysweep.sweeps import Limits, SpecError, SpecWarning, estimate, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._reports import summary_of
from valleysweep.sweeps._store.results import Results

PROBES = [[4, 2], [0, 0.45]]
SMALL = {"kind": "scatter", "crystal": RING, "array": {"size": [4, 3]}, "frequencies": [4.7], "probes": PROBES}
DISORDER = {"radius": 0.003, "position": 0.01, "stuck": 0.1, "seed": 7}
RANDOM = {**SMALL, "frequencies": [4.0, 4.7], "disorder": {**DISORDER, "realisations": 9}}
BLOCK = solver.Array.block(solver.hexagonal("DNDNDN"), 4, 3)


def probed(array):
    return solver.scatter(array, 4.7, solver.PlaneWave(210), probes=PROBES).field(PROBES)[0]


def test_a_layout_has_the_defects_that_it_lists_and_alone_they_lie_in_a_uniform_array(solve):
    listed = [{"cell": [0, 0], "inclusion": 1, "letter": "n"}, {"cell": [1, 0], "radius": 0.05, "shift": [0.02, -0.01]}]
    results = solve({**SMALL, "layouts": [{"interface": 0, "defects": listed}, {"defects": listed}]})
    defects = [solver.Defect((0, 0), 1, "N"), solver.Defect((1, 0), radius=0.05, shift=(0.02, -0.01))]
    expected = [probed(array.with_defects(defects)) for array in (BLOCK.with_interface(), BLOCK)]
    assert_allclose(results.probe.squeeze(), expected, atol=2e-4)


def test_each_realisation_is_stored_after_its_layout_and_is_the_solvers_of_that_number(solve):
    results = solve(RANDOM)
    assert results.probe.dims == ("design", "layout", "realisation", "frequency", "source", "point")
    assert estimate(RANDOM).tasks == 4
    for number in (0, 4, 8):
        array = BLOCK.with_interface().with_disorder(solver.Disorder(**DISORDER), number)
        assert_allclose(results.probe.sel(frequency=4.7).squeeze()[number], probed(array), atol=2e-4)


@pytest.mark.slow
def test_a_realisation_does_not_depend_on_the_number_of_workers(solve, scheduler, tmp_path):
    shared = run(RANDOM, tmp_path / "shared.zarr", scheduler=scheduler)
    xr.testing.assert_allclose(shared.load(), solve(RANDOM).load(), rtol=1e-10, atol=1e-12)


def test_the_summary_has_the_median_over_realisations(solve):
    results = solve(RANDOM)
    table = summary_of(Results(results)).table
    assert_allclose(table["scattering width"], results.scattering_width.median("realisation").squeeze())


def test_disorder_may_be_swept_by_a_formula_and_none_is_the_clean_array(solve):
    crystal = {**RING, "parameters": {"percent": [0, 100, 150]}}
    spec = {**SMALL, "crystal": crystal, "layouts": ["uniform"], "disorder": {"stuck": "percent / 100"}}
    results, switched = solve(spec), solver.Array.block(solver.hexagonal("NDNDND"), 4, 3)
    assert_allclose(results.probe.squeeze()[:2], [probed(BLOCK), probed(switched)], atol=2e-4)
    assert results.status[2] == "invalid"
    assert "disorder.stuck is a chance" in results.reason.values[2]
    assert estimate(spec).warnings == ()


def test_sources_together_give_the_sum_of_their_fields(solve):
    waves = [{"line": {"at": [0.45, -0.25]}, "amplitude": {"imag": 2}}, {"plane_wave": {"from_degrees": 30}}]
    first, second, both = solve({**SMALL, "sources": [*waves, {"together": waves}]}).probe.squeeze().values
    assert_allclose(both, first + second, atol=1e-6)


def test_a_defect_outside_the_array_spoils_its_own_layout_alone(solve):
    layouts = [{"defects": {"cell": [9, 0], "letter": "V"}}, "uniform"]
    with pytest.warns(SpecWarning, match=r"layouts\[0\].defects\[0\].cell: \(9, 0\) is outside the array"):
        results = solve({**SMALL, "layouts": layouts}).squeeze()
    assert results.status == "done"
    assert "layout 0: defects[0].cell: (9, 0) is outside" in results.reason.item()
    assert [bool(reason) for reason in results.layout_reason.values] == [True, False]
    assert results.probe[0].isnull().all()
    assert_allclose(results.probe[1], probed(BLOCK), atol=2e-4)


def test_a_realisation_that_overlaps_is_left_out_and_a_design_with_no_other_is_invalid(solve):
    crystal = {"family": "simple_square", "mask": "D", "radius": 0.1, "parameters": {"spread": [0.25, 0.001]}}
    disorder = {"position": "spread", "realisations": 9, "seed": 1}
    spec = {**SMALL, "array": {"size": [2, 1]}, "model": "point", "frequencies": 1, "disorder": disorder}
    results = solve({**spec, "crystal": [{**crystal, "radius": 0.45}]})
    spoilt = results.layout_reason.squeeze().values != ""
    assert 0 < spoilt[0].sum() < 9
    assert not spoilt[1].any()
    assert (results.probe.isel(point=0).squeeze().isnull() == spoilt).all()
    assert "touch or overlap" in results.reason.values[0]
    crowded = solve({**spec, "array": {"size": [9, 9]}, "crystal": {**crystal, "radius": 0.45}})
    assert list(crowded.status.values) == ["invalid", "done"]
    assert "touch or overlap" in crowded.reason.values[0]


def test_a_source_may_stand_where_a_defect_has_cleared_an_inclusion():
    spec = {**SMALL, "sources": [{"line": {"at": [0.2, 0]}}]}
    assert estimate({**spec, "layouts": [{"defects": [{"cell": [0, 0], "letter": "V"}]}]}).warnings == ()
    kept = {**spec, "layouts": [{"defects": [{"cell": [1, 0], "letter": "V"}]}]}
    assert "inside an inclusion" in problems_in(kept)["sources[0].line.at"]


def with_defect(**keys):
    return {"layouts": [{"interface": 0, "defects": [{"cell": [0, 0], **keys}]}]}


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        (with_defect(cell=[5, 0]), "layouts[0].defects[0].cell", "outside the array"),
        (with_defect(cell=[0.5, 0]), "layouts[0].defects[0].cell[0]", "whole number"),
        (with_defect(inclusion=7), "layouts[0].defects[0].inclusion", "has only 6"),
        (with_defect(letter="S"), "layouts[0].defects[0].letter", "no material"),
        (with_defect(letter="DN"), "layouts[0].defects[0].letter", "one letter"),
        (with_defect(radius=0.2), "layouts[0].defects", "touch or overlap"),
        ({"layouts": [{"interface": 0, "rows": ["A"], "defects": []}]}, "layouts[0]", "exactly one of"),
        ({"disorder": {"stuck": 2}}, "disorder.stuck", "for 2 % give 0.02"),
        ({"disorder": {"stuck": "2%"}}, "disorder.stuck", "0.02 for 2 %"),
        ({"disorder": {"stuck": [0.01, 0.02]}}, "disorder.stuck", "crystal.parameters"),
        ({"disorder": {"stuck": "chance"}}, "disorder.stuck", "neither a number nor a parameter"),
        ({"disorder": {"stuck": 0.1}, "partner": "DNDNDN"}, "disorder.stuck", "no switch can stick"),
        ({"disorder": {"radius": -0.1}}, "disorder.radius", "0 or more"),
        ({"disorder": {"radius": 0.1, "realisations": 3}}, "disorder.radius", "not positive"),
        ({"disorder": {"stuck": 0.1, "seed": -1}}, "disorder.seed", "0"),
        ({"disorder": {"realisations": 10**7}}, "disorder.realisations", "exceeds the limit"),
        ({"sources": [{"together": []}]}, "sources[0].together", "must not be empty"),
        ({"sources": [{"together": [{"line": {"at": [0.2, 0]}}]}]}, "sources[0].together[0].line.at", "inside"),
    ],
)
def test_wrong_flaws_are_refused_with_the_field_and_cause(change, field, cause):
    assert cause in problems_in(SMALL | change)[field]


def test_the_estimate_and_the_limit_on_storage_count_realisations():
    few, many = ({**SMALL, "field": True, "disorder": {"stuck": 0.1, "realisations": count}} for count in (8, 80))
    assert Plan(load_job(many)).core_seconds == pytest.approx(10 * Plan(load_job(few)).core_seconds)
    assert estimate(many).core_seconds > 9 * estimate(few).core_seconds  # A worker prepares only once.
    assert estimate(many).memory_bytes == estimate(few).memory_bytes
    with pytest.raises(SpecError, match="stored bytes"):
        estimate(many, limits=Limits(stored_bytes=5 * estimate(few).storage_bytes))


def test_a_job_with_none_of_these_keeps_its_spec_its_variables_and_its_tasks():
    job = load_job({**SCATTER, "transmittance": False})
    assert job.spec.as_data().keys() & {"transmittance", "disorder"} == set()
    assert job.spec.as_data()["layouts"] == SCATTER["layouts"]
    assert job.layout.variables["field"].dims == ("layout", "frequency", "source", "y", "x")
    assert "layout_reason" not in job.layout.variables
    assert (job.kind.parts, job.kind.region(1)) == (2, {"frequency": slice(1, 2)})
