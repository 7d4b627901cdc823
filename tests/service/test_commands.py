"""The commands, as a user types them."""

import json

import pytest
import xarray as xr

from tests.support.processes import ROOT, command
from tests.support.running import invoke
from tests.support.specs import RING


@pytest.mark.slow
def test_run_starts_a_cluster_ranks_the_masks_and_saves_figures(tmp_path, solve):
    (tmp_path / "spec.toml").write_text('kind = "gaps"\nbands = 2\n[crystal]\nfamily = "hexagonal"\n')
    done = command("run", "spec.toml", "--out", "map.zarr", "--workers", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    best = next(line for line in done.stdout.splitlines() if "DN" in line)
    assert best.split()[:4] == ["DNDNDN", "1", "4.48314", "4.97795"]
    assert best.endswith("DNDNDN NDNDND")
    assert "Warning" not in done.stderr
    in_this_process = solve({"kind": "gaps", "bands": 2, "crystal": {"family": "hexagonal"}})
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "map.zarr", chunks=None), in_this_process)
    assert {path.name for path in tmp_path.glob("map-*")} == {"map-gap-map.png", "map-gap-edges.png", "map-gap-map.csv"}


def test_check_counts_the_examples_designs():
    assert json.loads(invoke("check", ROOT / "examples/gap-map.yaml", "--json").stdout)["designs"] == 576


@pytest.mark.parametrize(
    ("spec", "message"),
    [({"kind": "gaps", "crystal": {**RING, "mask": "DN"}}, "crystal.mask: 'DN' has 2"), (None, "cannot read")],
)
def test_a_wrong_spec_ends_with_status_2_before_any_work(tmp_path, spec, message):
    if spec:
        (tmp_path / "spec.json").write_text(json.dumps(spec))
    done = invoke("run", "spec.json", "--out", "out", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {message}")
    assert not (tmp_path / "out").exists()


def test_a_job_in_which_no_design_is_solved_ends_with_status_1(tmp_path):
    spec = {"kind": "ribbon", "crystal": {**RING, "mask": "NNNNNN"}, "partner": "DDDDDD", "phases": 0}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    done = invoke("run", "spec.json", "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "share no gap among six bands, so window must be given" in done.stderr


def test_a_job_is_submitted_watched_downloaded_and_plotted(service, tmp_path):
    def typed(*words):
        return invoke(*words, cwd=tmp_path, VALLEYSWEEP_URL=service.url)

    id = typed("submit", ROOT / "examples/bands.yaml", "--wait").stdout.strip()
    assert typed("status").stdout.startswith(f"{id}  succeeded  bands    Dirac cone and valley gap  designs: 2 done")
    assert typed("download", id, "--out", "here.zarr").returncode == 0
    assert typed("download", id, "--out", "here.zarr").returncode == 2
    for target, figure in ((id, f"{id}-bands.svg"), ("here.zarr", "here-bands.svg")):
        assert typed("plot", target, "--format", "svg").stdout == f"Saved: {figure}\n"
        assert "gap 1: 4.4831" in (tmp_path / figure).read_text()
    refused = typed("cancel", id)
    assert (refused.returncode, refused.stderr) == (2, "error: status: the job has already succeeded\n")


def test_run_saves_a_spec_that_goes_on_from_a_winner_on_an_edge(tmp_path):
    crystal = {"family": "honeycomb", "mask": "N", "radii": [0.1, [0.15, 0.2]]}
    (tmp_path / "spec.json").write_text(json.dumps({"kind": "gaps", "crystal": crystal, "bands": 2, "order": 2}))
    printed = invoke("run", "spec.json", "--out", "map.zarr", "--workers", 1, cwd=tmp_path).stdout
    assert "NN: radius_2 at the top of the range" in printed
    assert "map-optimise.yaml" in printed
    assert "a valid optimise job" in invoke("check", "map-optimise.yaml", cwd=tmp_path).stdout
