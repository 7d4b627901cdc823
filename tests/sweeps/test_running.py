"""Jobs on a real cluster, read back with plain xarray."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.specs import BANDS, GAP_MAP, RING, TINY, long_job
from valleysweep import solver
from valleysweep.sweeps import ClusterError, StoreError, open_results, run
from valleysweep.sweeps._kinds.gaps import GapsKind
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._version import VERSION


def test_each_designs_numbers_stand_at_its_own_coordinates(scheduler, tmp_path):
    ring = {**RING, "mask": ["DDNNDN", "NDDDDD"], "radii": [[0.02, 0.04]] + [0.03] * 5, "ring_radius": [0.18, 0.22]}
    pair = {"family": "honeycomb", "mask": "D?", "radius_scale": [0.5, 1]}
    run({**TINY, "crystal": [ring, pair]}, tmp_path / "out", scheduler=scheduler)
    stored = xr.open_zarr(tmp_path / "out", chunks=None)
    assert stored.sizes["design"] == 12
    assert stored.attrs["format_version"] == 1
    assert stored.attrs["spec"]["tolerance"] == 1e-5
    assert_array_equal(stored.radius_1[:8], stored.radii[:8, 0])
    for row in (stored.isel(design=design) for design in range(12)):
        placing = {"ring_radius": float(row.ring_radius)} if row.family == "hexagonal" else {}
        cell = getattr(solver, row.family.item())(row["mask"].item(), radii=row.radii.dropna("inclusion"), **placing)
        assert_allclose(row.omega, solver.bands(cell, row.wavevector, 2).omega, rtol=1e-6)


def test_a_gap_map_holds_open_closed_and_invalid_designs(solve):
    results = solve(GAP_MAP).set_index(design=["mask", "radius"])
    valley, moved, crowded = (results.sel(design=at) for at in [("DNDNDN", 0.03), ("DDNDDN", 0.03), ("DNDNDN", 0.11)])
    assert_allclose([valley.gap_lower.sel(gap=1), valley.gap_upper.sel(gap=1)], [4.48313, 4.97795], rtol=1e-5)
    assert (moved.gap_width.sel(gap=1), moved.status) == (0, "done")
    assert crowded.status == "invalid"
    assert "touch or overlap" in crowded.reason.item()
    assert crowded.gap_width.isnull().all()


def test_a_path_in_parts_is_the_path_solved_whole(solve):
    cell = solver.hexagonal("DNDNDN")
    whole = solver.bands(cell, solver.zone_path(cell.lattice, points=1500))
    assert_allclose(solve(long_job(3)).omega[0], whole.omega, rtol=1e-6)


def test_an_interrupted_run_finishes_what_is_missing_and_no_more(scheduler, tmp_path):
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(long_job(12), tmp_path, scheduler=scheduler, progress=interrupt)
    assert open_results(tmp_path).status[0] == "pending"
    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "omega/c").rglob("*") if path.is_file()}
    assert 0 < len(written) < 12
    results = run(long_job(12), tmp_path, scheduler=scheduler)
    assert results.status[0] == "done"
    assert results.omega.notnull().all()
    assert written == {path: path.stat().st_mtime_ns for path in written}


def test_a_folder_that_holds_anything_else_is_refused_and_left_alone(scheduler, tmp_path):
    (tmp_path / "thesis.tex").write_text("years")
    with pytest.raises(StoreError, match=r"thesis\.tex"):
        run(TINY, tmp_path, scheduler=scheduler)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
    run(TINY, tmp_path / "out", scheduler=scheduler)
    with pytest.raises(StoreError, match="another spec, which differs in"):
        run(BANDS, tmp_path / "out", scheduler=scheduler)


def test_a_design_that_raises_spoils_no_other(monkeypatch):
    sound = GapsKind.solve

    def faulty(self, cells, part):
        return 1 / 0 if 2 in cells else sound(self, cells, part)

    monkeypatch.setattr(GapsKind, "solve", faulty)
    spec = json.dumps({"kind": "gaps", "crystal": {"family": "honeycomb"}, "bands": 2})
    (outcome,) = solve_task(VERSION, spec, np.arange(4), 0)
    assert list(outcome.verdicts["status"]) == ["done", "done", "failed", "done"]
    assert "ZeroDivisionError" in outcome.verdicts["reason"][2]


def test_a_scheduler_address_that_is_none_is_reported(tmp_path):
    with pytest.raises(ClusterError, match="cannot be reached"):
        run(TINY, tmp_path, scheduler="nonsense://")
