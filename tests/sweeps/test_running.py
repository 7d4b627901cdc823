"""Jobs on a real cluster, read back with plain xarray."""

import json
import pickle
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.processes import at_start_up, held
from tests.support.running import run_here
from tests.support.specs import BANDS, GAP_MAP, LONG, RING, TINY, long_job
from valleysweep import solver
from valleysweep.sweeps import ClusterError, StoreError, open_results, run
from valleysweep.sweeps._kinds.gaps.work import GapsKind
from valleysweep.sweeps._running import entry
from valleysweep.sweeps._running.cluster_state import ClusterState, Worker
from valleysweep.sweeps._running.isolated import solve_isolated
from valleysweep.sweeps._running.placement import TaskPlacement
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


@pytest.mark.slow
def test_an_interrupted_run_finishes_what_is_missing_and_no_more(scheduler, tmp_path):
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    with held("long", permits=2), pytest.raises(KeyboardInterrupt):
        run(LONG, tmp_path, scheduler=scheduler, progress=interrupt)
    assert open_results(tmp_path).status[0] == "pending"
    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "omega/c").rglob("*") if path.is_file()}
    assert 0 < len(written) <= 2
    results = run(LONG, tmp_path, scheduler=scheduler)
    assert results.status[0] == "done"
    assert results.omega.notnull().all()
    assert written == {path: path.stat().st_mtime_ns for path in written}


def test_a_folder_that_holds_anything_else_is_refused_and_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("years")
    with pytest.raises(StoreError, match=r"thesis\.tex"):
        run_here(TINY, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
    run_here(TINY, tmp_path / "out")
    with pytest.raises(StoreError, match="another spec, which differs in"):
        run_here(BANDS, tmp_path / "out")


def test_a_design_that_raises_spoils_no_other(monkeypatch):
    sound = GapsKind.solve

    def faulty(self, cells, part):
        return 1 / 0 if 2 in cells else sound(self, cells, part)

    monkeypatch.setattr(GapsKind, "solve", faulty)
    spec = json.dumps({"kind": "gaps", "crystal": {"family": "honeycomb"}, "bands": 2})
    (outcome,) = solve_task(VERSION, spec, np.arange(4), 0)
    assert list(outcome.verdicts["status"]) == ["done", "done", "failed", "done"]
    assert "ZeroDivisionError" in outcome.verdicts["reason"][2]


@pytest.mark.parametrize("error", [ImportError("no scipy.special"), OSError("stale file handle")])
def test_a_workers_own_error_is_blamed_on_no_design(monkeypatch, error):
    monkeypatch.setattr(GapsKind, "solve", Mock(side_effect=error))
    with pytest.raises(type(error)):
        solve_task(VERSION, json.dumps({"kind": "gaps", "crystal": RING}), np.arange(1), 0)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import os, valleysweep.solver as s; s.compile_kernels = os.abort", "before it is given any design"),
        (
            "import os; from valleysweep.sweeps._kinds.bands.work import BandsKind as kind\n"
            "kind.solve = lambda *given: os.kill(os.getpid(), 15)",
            "told to stop",
        ),
    ],
    ids=["unsound", "stopped"],
)
@pytest.mark.slow
def test_a_child_that_dies_of_something_else_blames_no_design(monkeypatch, tmp_path, code, cause):
    monkeypatch.syspath_prepend(at_start_up(tmp_path, code)["PYTHONPATH"])
    with pytest.raises(ClusterError, match=cause):
        solve_isolated(VERSION, json.dumps(TINY), np.arange(1), 0)


def test_large_tasks_never_share_more_memory_than_a_host_has():
    state, placement = ClusterState(tuple(Worker(name, 2, "host", 5e9) for name in "ab")), TaskPlacement()
    first, second = placement.claim(state, 2e9, "job"), placement.claim(state, 2e9, "job")
    assert first.worker != second.worker
    assert placement.claim(state, 2e9, "job") is None
    placement.release(first)
    assert placement.claim(state, 2e9, "job")


def test_room_is_kept_for_the_job_that_asked_first_except_where_it_could_never_fit():
    state, placement = ClusterState((Worker("big", 2, "big", 5e9), Worker("small", 1, "small", 1e9))), TaskPlacement()
    running = [placement.claim(state, 2e9, "huge") for _ in range(2)]
    assert placement.claim(state, 4e9, "late") is None
    placement.release(running[0])
    assert placement.claim(state, 2e9, "huge") is None
    assert placement.claim(state, 5e8, "slight").worker.address == "small"
    placement.release(running[1])
    assert placement.claim(state, 2e9, "huge") is None
    placement.leave("late")
    assert placement.claim(state, 2e9, "huge")


def test_a_worker_with_no_scipy_can_still_unpickle_a_task():
    sent = pickle.dumps(entry.enter)
    script = f"import pickle, sys; sys.modules['scipy'] = None; print(pickle.loads({sent!r}).__name__)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "enter\n"
