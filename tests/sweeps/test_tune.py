"""The kind `tune`, from a spec to results, a fresh `scatter` job, drawings and routes."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

from tests.support import specs
from tests.support.running import run_here
from tests.support.specs import TUNE, problems_in
from valleysweep.sweeps import SpecError, export, figures, optimum_keys, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._reports import summary_of
from valleysweep.sweeps._store.selection import as_stored

GOALS = {key: value for key, value in TUNE.items() if key != "states"} | {"goals": [{"from": 0, "to": 1, "share": 0.1}]}
SIZES = GOALS | {
    "length_unit": "mm",
    "wave_speed": 343,
    "crystal": {
        "family": "simple_square",
        "mask": "D",
        "radius": [0.195, 0.2],
        "min_clearance": 0.595,
        "min_radius": 0.1,
    },
    "layouts": [{"path": {"lengths": [5, 5], "turns_degrees": [90]}, "defects": [{"cell": [1, -1], "radius": 0.15}]}],
    "frequencies": None,
    "frequencies_hz": "150 kHz",
    "core": {"within": 1.5, "radius": {"min": 0.02, "max": 0.45}, "shift": 0.05},
    "starts": 1,
}


@pytest.mark.parametrize("spec", [TUNE, SIZES], ids=["states", "sizes"])
def test_a_fresh_scatter_job_of_the_keys_gives_the_stored_transmittances(spec, solve):
    tuned = solve(spec)
    design = tuned.sizes["design"] - 1
    fresh = solve(optimum_keys(tuned, design))
    assert_allclose(fresh.transmittance[0], tuned.transmittance[design], atol=1e-3)
    assert np.abs(tuned.transmittance[design] - tuned.transmittance_before[design]).max() > 0.1


def test_each_state_meets_its_goals_and_the_summary_does_not_call_it_the_best(solve):
    tuned = solve(TUNE).isel(design=0)
    assert tuned.status == "done"
    passed = tuned.transmittance.isel(from_port=0)
    assert 1 - passed.sel(state="left").isel(to_port=1).min() == pytest.approx(tuned.miss.sel(state="left"))
    assert np.abs(passed.sel(state="split").isel(to_port=[1, 3]) - 0.5).max() == pytest.approx(tuned.miss[1])
    assert tuned.miss.max() < 0.03 < tuned.miss_if_stuck.min()
    assert tuned.omega_between.item() == pytest.approx(2.775)
    summary = summary_of(as_stored(solve(TUNE)))
    assert list(summary.table["state"]) == ["left", "split"]
    assert "need not be the best" in summary.footnote


def test_each_exported_array_meets_its_limits_and_keeps_the_layouts_own_defect(solve, tmp_path):
    tuned = solve(SIZES)
    for design in (0, 1):
        export(tuned, tmp_path / f"{design}.csv", design=design, layout=0)
        table = pd.read_csv(tmp_path / f"{design}.csv", comment="#")
        centres, radii = table.filter(regex="^[xy]").to_numpy(), table.filter(regex="^radius").to_numpy()[:, 0]
        first, second = np.triu_indices(len(radii), 1)
        assert 0.595 <= (pdist(centres) - radii[first] - radii[second]).min() < 0.596
        assert radii.min() >= 0.1
        assert radii[np.hypot(*(centres - (1, -1)).T).argmin()] == 0.15
    with pytest.raises(SpecError, match="layout: must be the index of a state"):
        export(tuned, tmp_path / "b.csv", layout=1)


def test_the_figure_has_the_core_the_spectra_and_the_field_of_each_state(solve):
    titles = [axes.get_title("left") for axes in figures(solve(TUNE))["tuning"].axes]
    assert {"the core before tuning", "before tuning", "state left", "state split"} <= set(titles)
    assert sum(title.startswith("driven at port 0") for title in titles) == 2


def test_each_stage_waits_for_the_one_before():
    plan = Plan(load_job(TUNE))
    finished, stages = np.zeros(len(plan), bool), []
    while len(ready := plan.ready(finished)):
        finished[ready], stages = True, [*stages, len(ready)]
    assert stages == [2, 2, 3, 1]


@pytest.mark.slow
def test_a_job_that_is_stopped_among_its_starts_resumes_to_the_same_answer(solve, tmp_path, monkeypatch):
    from valleysweep.solver._inner import Tuner

    def stop_at_the_second(tuner, responses, number, run_start=Tuner.run_start):
        if number:
            raise KeyboardInterrupt
        return run_start(tuner, responses, number)

    expected = solve(TUNE)
    with monkeypatch.context() as patch:
        patch.setattr(Tuner, "run_start", stop_at_the_second)
        with pytest.raises(KeyboardInterrupt):
            run_here(TUNE, tmp_path / "a.zarr")
    monkeypatch.delattr(Tuner, "response")
    resumed = run_here(TUNE, tmp_path / "a.zarr")
    assert_array_equal(resumed.core_letter, expected.core_letter)
    assert_allclose(resumed.transmittance, expected.transmittance, atol=1e-9)


def test_a_frequency_with_no_mode_makes_the_design_invalid_before_any_start(solve):
    results = solve(GOALS | {"frequencies": [1.2, 2.8]})
    assert results.status.item() == "invalid"
    assert "nothing can be tuned at Ω = 1.2" in results.reason.item()
    assert results.start_misses.isnull().all()
    assert "invalid" in figures(results)["tuning"].get_suptitle()


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"core": {"within": 0.2, "about": [0.5, 0.5], "letters": "DV"}}, "core", "holds no inclusion"),
        ({"core": {"within": 2}}, "core", "must say what may change"),
        ({"core": {"within": 2, "radius": {"min": 0.3, "max": 0.1}}}, "core.radius", "min below max"),
        ({"goals": [{"from": 0, "to": "out"}]}, "goals[0].to", "there is no port 'out'"),
        ({"goals": [{"from": 0, "to": 1}, {"from": 0, "to": 2, "share": 0.1}]}, "goals[1].share", "add up to 1"),
        ({"goals": [{"form": 0, "to": 1}]}, "goals[0].form", "from"),
        ({"goals": None}, "goals", "is required"),
        ({"frequencies": 4.4}, "frequencies", "no gap"),
        ({"layouts": [{"junction": 4}, {"junction": 2}]}, "layouts", "one layout"),
        ({"disorder": {"radius": 0.01}}, "disorder", "does not apply"),
    ],
)
def test_a_spec_that_cannot_be_tuned_is_refused_with_the_cause(changes, field, cause):
    assert cause in problems_in(GOALS | changes)[field]


@pytest.mark.slow
def test_a_cluster_gives_the_same_answer(solve, scheduler, tmp_path):
    found, expected = run(TUNE, tmp_path / "a.zarr", scheduler=scheduler), solve(TUNE)
    assert_array_equal(found.core_letter, expected.core_letter)
    assert_allclose(found.transmittance, expected.transmittance, atol=1e-9)


@pytest.mark.slow
def test_the_service_serves_the_switches_that_each_state_sets(service):
    from valleysweep.service import Client

    with Client(service.url) as client:
        job = client.wait(client.submit(specs.TUNE))
        route = f"/jobs/{job.id}/tuning"
    table, data = pd.read_csv(io.StringIO(service.http.get(f"{route}?format=csv").text)), service.http.get(route).json()
    for layout in data["keys"]["layouts"]:
        own = table[table["state"] == layout["name"]]
        listed = [[*change["cell"], change["letter"]] for change in layout["defects"]]
        assert own[["cell_i", "cell_j", "letter"]].to_numpy().tolist() == listed != []
    assert service.http.get(f"{route}?format=png&state=1").content.startswith(b"\x89PNG")
    assert b"ENTITIES" in service.http.get(f"/jobs/{job.id}/geometry?format=dxf&layout=1&length_unit=mm").content
