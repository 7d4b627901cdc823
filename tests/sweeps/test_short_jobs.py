"""A short job is solved by one worker process with no Dask, and nothing else about it differs."""

import json
import signal

import psutil
import pytest
import xarray as xr

from tests.support.processes import Process, alive, at_start_up, command, eventually, free_port
from tests.support.specs import MODES, TINY, long_job
from valleysweep.sweeps import ClusterError, SpecError, open_results, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running import single_worker
from valleysweep.sweeps._running.cluster import Cluster

PAIR = {**TINY, "crystal": {"family": "honeycomb", "mask": "D?"}}
THREE_TASKS = long_job(3)
RUN = ["run", "spec.json", "--out", "out", "--no-figures"]
NO_DASK = "import sys; sys.modules['distributed'] = None"


class ClusterStarted(Exception):
    pass


@pytest.fixture
def no_cluster(monkeypatch):
    def refuse(cluster):
        raise ClusterStarted

    monkeypatch.setattr(Cluster, "__enter__", refuse)


def with_solve(folder, body):
    """Variables under which a task of bands first runs a line of code."""
    code = f"""
        import os, sys, time
        from valleysweep.sweeps._kinds.bands.work import BandsKind as kind
        sound = kind.solve
        def solve(self, cells, part):
            {body}
            return sound(self, cells, part)
        kind.solve = solve
    """
    return at_start_up(folder / "site", code)


@pytest.mark.usefixtures("no_cluster")
@pytest.mark.parametrize(("spec", "workers"), [(THREE_TASKS, None), (MODES, 4)], ids=["by default", "one task"])
@pytest.mark.slow
def test_one_worker_gives_the_very_numbers_of_a_cluster_and_then_ends(spec, workers, tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(single_worker, "_OVERDUE_SECONDS", 600)  # A busy machine must not make the job a long one.
    before, seen = set(psutil.Process().children()), []
    alone = run(spec, tmp_path / "alone", workers=workers, progress=seen.append)
    assert set(psutil.Process().children()) <= before
    assert [progress.done for progress in seen] == list(range(seen[0].total + 1))
    monkeypatch.undo()
    xr.testing.assert_identical(alone, run(spec, tmp_path / "shared", scheduler=scheduler))


@pytest.mark.usefixtures("no_cluster")
@pytest.mark.parametrize(("spec", "workers"), [(THREE_TASKS, 2), (long_job(400), None)], ids=["asked for", "long"])
def test_a_cluster_is_started_for_several_workers_or_a_long_job(spec, workers, tmp_path):
    with pytest.raises(ClusterStarted):
        run(spec, tmp_path, workers=workers)
    assert not (tmp_path / "zarr.json").exists()


def test_a_short_job_heeds_its_scheduler_and_its_number_of_workers(tmp_path):
    with pytest.raises(ClusterError, match="cannot be reached"):
        run(TINY, tmp_path, scheduler=f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(SpecError, match="workers: must be at least 1"):
        run(TINY, tmp_path, workers=0)


def test_a_job_that_proves_long_is_left_to_a_cluster_with_what_is_done(no_cluster, monkeypatch, tmp_path):
    assert len(Plan(load_job(THREE_TASKS))) == 3
    monkeypatch.setattr(single_worker, "_OVERDUE_SECONDS", 0)
    seen = []
    with pytest.raises(ClusterStarted):
        run(THREE_TASKS, tmp_path, progress=seen.append)
    assert seen[-1].done == 1


@pytest.mark.slow
def test_a_crash_is_blamed_on_its_design_alone_and_a_retry_needs_no_dask(tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(PAIR))
    crashed = command(*RUN, "--workers", 1, cwd=tmp_path, **with_solve(tmp_path, "1 in cells and os.abort()"))
    assert (crashed.returncode, "distributed" in crashed.stderr) == (0, False), crashed.stderr
    assert list(open_results(tmp_path / "out").reason.values) == ["", "it crashed its worker every time (SIGABRT)"]
    assert command(*RUN, "--retry", cwd=tmp_path, **at_start_up(tmp_path / "site", NO_DASK)).returncode == 0
    assert (open_results(tmp_path / "out").status == "done").all()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_run_that_is_stopped_leaves_no_process_and_the_next_does_only_what_is_missing(number, tmp_path, solve):
    (tmp_path / "spec.json").write_text(json.dumps(THREE_TASKS))
    with Process(["valleysweep", *RUN], tmp_path / "log", **with_solve(tmp_path, "part and time.sleep(600)")) as first:
        eventually(lambda: any(path.name == "0" for path in tmp_path.glob("out/tasks/done/c/*")))
        family = first.family()
        first.child.send_signal(number)
        assert first.child.wait(60) == (130 if number == signal.SIGINT else -number)
        eventually(lambda: not any(map(alive, family)))
    assert (len(family), "Traceback" in first.log) == (2, False)
    second = command(*RUN, cwd=tmp_path, **with_solve(tmp_path, "print('part', part, flush=True)"))
    assert [line for line in second.stderr.splitlines() if line.startswith("part")] == ["part 1", "part 2"]
    xr.testing.assert_identical(open_results(tmp_path / "out"), solve(THREE_TASKS))
