"""What the releases stored opens whole, and the jobs that they left unfinished can be finished."""

import json

import numpy as np
import pytest
import xarray as xr

from tests.support.archives import FIRST, KINDS, SECOND, group_of, unpack
from tests.support.processes import Service
from tests.support.running import run_here
from valleysweep.sweeps import StoreError, figures, open_results
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._store.results import Results


def as_stored(job, folder):
    return xr.open_zarr(group_of(job, folder), chunks=None).load()


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_an_old_store_is_listed_served_drawn_and_resumed(name, tmp_path, scheduler):
    jobs = unpack(name, tmp_path)
    stored = {job["id"]: as_stored(job, tmp_path) for job in jobs}
    with Service(tmp_path, "--scheduler", scheduler) as service:
        for job, listed in zip(jobs, service.http.get("/jobs").json()["jobs"], strict=True):
            if job["status"] != "running":  # That one goes on as soon as the service starts.
                assert job.items() <= listed.items()
                xr.testing.assert_identical(service.client.results(job["id"]), stored[job["id"]])
            figure = service.http.get(f"/jobs/{job['id']}/figures").json()[0]
            assert service.client.fetch(job["id"], f"figures/{figure}").startswith(b"\x89PNG")
        unfinished = [job for job in jobs if job["status"] != "succeeded"]
        assert unfinished
        for job in unfinished:
            assert (stored[job["id"]].status == "pending").all()
            ended = service.client.wait(service.client.resume(job["id"]) if job["status"] == "cancelled" else job["id"])
            results = service.client.results(ended)
            assert (ended.status, results.status.item()) == ("succeeded", "done")
            assert job["kind"] != "bands" or results.omega.notnull().all()


@pytest.mark.parametrize("name", KINDS)
def test_old_results_of_every_kind_open_with_all_that_was_stored(name, tmp_path):
    jobs = unpack(name, tmp_path)
    assert {job["kind"] for job in jobs} == KINDS[name]
    for job in jobs:
        xr.testing.assert_identical(open_results(group_of(job, tmp_path)).load(), as_stored(job, tmp_path))


@pytest.mark.slow
def test_every_figure_of_the_second_releases_results_can_be_drawn(tmp_path):
    for job in unpack(SECOND, tmp_path):
        drawn = figures(open_results(group_of(job, tmp_path)))
        assert drawn, job["kind"]
        assert all(figure.axes for figure in drawn.values()), job["kind"]


@pytest.mark.parametrize(
    ("kind", "names"),
    [("bands", ["omega"]), ("optimise", ["objective", "radius"]), ("scatter", ["probe", "scattering_width"])],
)
def test_a_job_that_the_second_release_left_unfinished_ends_as_a_new_one_does(kind, names, solve, tmp_path):
    (job,) = [job for job in unpack(SECOND, tmp_path) if job["kind"] == kind and job["status"] != "succeeded"]
    begun = as_stored(job, tmp_path)
    spec = begun.attrs["spec"]
    assert 0 < job["progress"]["done"] < job["progress"]["total"]
    if kind == "scatter":  # That release solved all 70 layouts of a frequency in one task.
        assert len(Plan(load_job(spec))) > job["progress"]["total"]
    finished = run_here(spec, group_of(job, tmp_path))
    assert (begun.status.item(), finished.status.item()) == ("pending", "done")
    for name in names:
        np.testing.assert_allclose(finished[name], solve(spec)[name], rtol=1e-6, equal_nan=False)


def test_gap_maps_of_the_second_release_are_reused_though_they_lack_gap_touching(tmp_path):
    maps = [job for job in unpack(SECOND, tmp_path) if job["kind"] == "gaps"]
    assert len(maps) == 2
    for job in maps:
        old = as_stored(job, tmp_path)
        assert "gap_touching" not in old
        new = run_here(old.attrs["spec"], tmp_path / job["id"], reuse=group_of(job, tmp_path))
        assert new.attrs["reused_designs"] == job["outcomes"]["done"]
        xr.testing.assert_equal(new[["gap_lower", "gap_upper", "status"]], old[["gap_lower", "gap_upper", "status"]])


def test_a_variable_that_old_results_lack_reads_as_missing(tmp_path):
    for job in unpack(FIRST, tmp_path):
        results = Results(open_results(group_of(job, tmp_path)))
        assert "clearance" not in results.dataset
        assert results.variable("clearance").isnull().sum() == len(results.status)
        assert results.variable("order").notnull().any() or results.partial


def test_a_later_format_is_refused_not_misread(tmp_path):
    (tmp_path / "zarr.json").write_text(json.dumps({"attributes": {"format_version": 2, "spec": {"kind": "gaps"}}}))
    with pytest.raises(StoreError, match=r"format version 2.*upgrade"):
        open_results(tmp_path)
