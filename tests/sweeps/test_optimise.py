"""The kind `optimise`."""

import numpy as np
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose

from tests.support.specs import OPTIMISE, problems_in
from tests.sweeps.test_export_designs import unsolved
from valleysweep import solver
from valleysweep.sweeps import SpecError, figures, open_results, optimum_keys, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._kinds.optimise import work
from valleysweep.sweeps._kinds.optimise.views import OptimumView
from valleysweep.sweeps._reports import report_of, summary_of
from valleysweep.sweeps._store.results import Results

CRYSTAL = OPTIMISE["crystal"]


def test_an_optimum_meets_its_limits_and_is_stored_under_its_usual_names(solve):
    results = solve(OPTIMISE)
    assert results.status.values.tolist() == ["done"] * 3
    assert_allclose((results.gap_lower + results.gap_upper).sel(gap=1) / 2 * 343e3 / (2 * np.pi), 8000, rtol=1e-4)
    assert_allclose(results.radius, results.share * results.lattice_constant)
    assert_allclose(results.radii[:, 0], results.radius)
    assert_allclose(results.clearance, results.lattice_constant / 3**0.5 - 2 * results.radius)
    assert ((results.clearance >= 8) & (results.clearance < 8.001)).all()
    assert results.limited_by.values.tolist() == ["min_clearance"] * 3
    assert (results.gap_proved.sel(gap=1) > 0.99).all()
    assert_allclose(results.start_objective.max("start"), results.objective, atol=2e-3)


def test_the_saved_keys_give_another_job_the_same_design(solve):
    results = solve(OPTIMISE)
    saved = yaml.safe_load(report_of("optimise").specs["optimum"](Results(results)))
    assert saved["crystal"]["radius"] == pytest.approx(optimum_keys(results)["crystal"]["radius"], rel=1e-8)
    plain = solve({"kind": "gaps", "bands": 2, **saved})
    assert float(plain.gap_relative[0, 0]) == pytest.approx(float(results.objective.max()), rel=1e-6)


def test_one_mask_of_a_class_is_climbed_unless_the_box_breaks_the_symmetry(monkeypatch):
    def climbed(crystal):
        job, masks = load_job({**OPTIMISE, "crystal": crystal}), []
        monkeypatch.setattr(
            work.Optimiser, "run_start", lambda own, _: masks.append(own.candidate(own.anchor).cell.mask)
        )
        job.kind.solve(dict(enumerate(job.designs.cells(range(3)))), 0)
        return sorted(masks)

    assert climbed(CRYSTAL) == ["DD", "DN"]
    unequal = {key: value for key, value in CRYSTAL.items() if key not in ("radius", "parameters")}
    assert climbed({**unequal, "radii": [{"min": 1, "max": 5}] * 2}) == ["DD", "DN", "ND"]


@pytest.mark.slow
def test_a_job_that_is_stopped_among_its_starts_resumes_to_the_same_answer(solve, scheduler, tmp_path):
    def stop(progress):
        if progress.done:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        run(OPTIMISE, tmp_path / "out", scheduler=scheduler, progress=stop)
    begun = open_results(tmp_path / "out")
    assert (begun.status == "pending").any()
    assert begun.lattice_constant.where(begun.status == "pending").isnull().all()
    assert "optimum" in figures(begun)
    xr.testing.assert_equal(run(OPTIMISE, tmp_path / "out", scheduler=scheduler), solve(OPTIMISE))


def test_designs_that_meet_no_limit_or_never_open_say_so_and_the_rest_go_on(solve):
    ring = {"family": "hexagonal", "mask": ["DNDNDN", "DDDDDD"], "radius": {"min": 0.02, "max": 0.05}}
    results = solve({"kind": "optimise", "crystal": {**ring, "min_clearance": [0.05, 0.5]}, "gap": 1, "starts": 1})
    assert results.status.values.tolist() == ["done", "done", "invalid", "invalid"]
    assert_allclose(
        results.objective,
        [solver.gaps(solver.hexagonal("DNDNDN", radius=0.05))[1].relative, 0, np.nan, np.nan],
        rtol=1e-5,
    )
    assert "gap 1 never opened" in results.reason.values[1]
    assert "no choice of the free values meets min_clearance" in results.reason.values[2]
    assert len(figures(results)["optimum"].axes) == 6
    with pytest.raises(SpecError, match="design 2 is invalid"):
        optimum_keys(results, 2)


def test_a_free_material_is_centred_in_hertz_by_its_own_host(solve):
    holes = {"family": "triangular", "lattice_constant": 400, "radius": 140, "materials": {"A": {"index": 1}}}
    spec = {"kind": "optimise", "wave": "te", "length_unit": "nm", "host": {"index": {"min": 2, "max": 4}}}
    results = solve({**spec, "crystal": holes, "gap": 1, "centre_hz": 2.3e14, "starts": 1, "tolerance": 1e-4})
    middle = float(results.gap_lower[0, 0] + results.gap_upper[0, 0]) / 2
    assert middle * 299_792_458e9 / float(results.host_index[0]) / (2 * np.pi) == pytest.approx(2.3e14, rel=1e-3)
    assert optimum_keys(results)["host"] == {"index": float(results.host_index[0])}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"crystal": {"family": "honeycomb", "mask": "DN"}}, "crystal", "has no free value"),
        ({"crystal": {**CRYSTAL, "lattice_constant": {"min": 9, "max": 2}}}, "crystal.lattice_constant.min", "above"),
        ({"crystal": {**CRYSTAL, "samples": 8}}, "crystal.samples", "has starts"),
        ({"crystal": {**CRYSTAL, "min_clearance": {"min": 1, "max": 2}}}, "crystal.min_clearance", "cannot be free"),
        ({"crystal": {**CRYSTAL, "min_clearance": 40}}, "crystal.min_clearance", "no choice of the free values"),
        ({"crystal": {**CRYSTAL, "mask": "DD"}, "maximise": "guided"}, "partner", "has no opposite"),
        ({"centre": 0.1}, "centre_hz", "cannot be combined with centre"),
        ({"wave_speed": None}, "centre_hz", "needs wave_speed"),
        ({"partner": "NN"}, "partner", "maximise: guided"),
        ({"bands": 2, "gap": 2}, "bands", "more than gap"),
    ],
)
def test_bad_input_is_refused_with_its_field(changes, field, words):
    assert words in problems_in({**OPTIMISE, **changes})[field]


def test_optima_in_different_hosts_are_ranked_and_drawn_by_their_widths_in_frequency():
    crystal = {"family": "triangular", "mask": "D", "radius": [0.2, 0.3]}
    keys = {"wave": "tm", "length_unit": "um", "host": {"index": {"min": 1, "max": 5}}, "gap": 1, "starts": 2}
    results = unsolved({"kind": "optimise", "maximise": "width", "crystal": crystal, **keys}, best_gap=1, gap_proved=1)
    # Design 0 has the index 4 and design 1 the index 2, so the second is the wider in frequency. Its starts ended at
    # the indices 2 and 4.
    results.box[:, 0], results.objective[:], results.gap_width[:, 0] = [0.75, 0.25], [1.5, 1], [1.5, 1]
    results.start_box[1, :, 0], results.start_objective[1], results.symmetry_class[:] = [0.25, 0.75], [1, 1.2], [0, 1]
    assert optimum_keys(results)["host"] == {"index": 2}
    best = OptimumView(Results(results)).data()
    assert best["width_hz"] == pytest.approx(299_792_458e6 / 2 / (2 * np.pi))
    assert_allclose(best["start_objective"], [1, 0.6])
    assert summary_of(Results(results)).table["width in hertz"].tolist() == ["23.86 THz", "17.89 THz"]
