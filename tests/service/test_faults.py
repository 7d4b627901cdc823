"""What goes wrong in a night's run, with real processes."""

import json
import signal
import textwrap
from contextlib import ExitStack

import pytest
import xarray as xr

from tests.support.processes import (
    Process,
    Service,
    alive,
    command,
    eventually,
    free_port,
    scheduler_process,
    worker_process,
)
from tests.support.specs import RING, TINY, long_job
from valleysweep.service import ServiceError
from valleysweep.sweeps import open_results

LONG, ENDLESS = long_job(24), long_job(4000)


def under_way(service, spec, tasks=1):
    job = service.client.submit(spec)
    eventually(lambda: service.client.job(job).progress.done >= tasks)
    return job


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and path.suffix != ".partial"}


def at_start_up(folder, code):
    """Variables under which every Python process first runs some code."""
    (folder / "sitecustomize.py").write_text(textwrap.dedent(code))
    return {"PYTHONPATH": str(folder)}


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """A service with a scheduler of its own, to which each test brings its own workers."""
    folder, port = tmp_path_factory.mktemp("bare"), free_port()
    with ExitStack() as stack:
        service = stack.enter_context(Service(folder, "--scheduler", f"tcp://127.0.0.1:{port}"))
        service.address = f"tcp://127.0.0.1:{port}"
        service.start_scheduler = lambda: stack.enter_context(scheduler_process(folder, port))
        service.scheduler = service.start_scheduler()
        yield service


def test_after_sigkill_a_job_goes_on_redoes_nothing_and_gives_the_same_numbers(tmp_path, scheduler, solve):
    with Service(tmp_path, "--workers", 1) as first:
        job, family = under_way(first, LONG, 2), first.family()
        first.child.kill()
        eventually(lambda: not any(map(alive, family)))
    group = first.store / f"{job.id}.zarr"
    marked = xr.open_zarr(group, group="tasks", chunks=None, consolidated=False)["done"].values.nonzero()[0]
    kept = {path: time for part in marked for path, time in files_of(group / f"omega/c/0/{part}").items()}
    assert 2 <= len(kept) < 24
    with Service(tmp_path, "--scheduler", scheduler) as second:
        assert second.client.wait(job).status == "succeeded"
        xr.testing.assert_identical(second.client.results(job), solve(LONG))
    assert kept.items() <= files_of(group).items()


def test_a_job_waits_for_workers_and_outlives_a_worker_and_the_scheduler(bare, tmp_path, solve):
    job = bare.client.submit(LONG)
    eventually(lambda: "no workers" in bare.client.job(job).note)
    health = bare.http.get("/health").json()
    assert (health["status"], health["cluster"]["problem"]) == ("degraded", "the cluster has no workers")
    with worker_process(tmp_path, bare.address) as worker:
        eventually(lambda: bare.client.job(job).progress.done)
        max(worker.family(), key=lambda process: process.memory_info().rss).kill()
        worker.wait_for("Restarting worker")
        done = bare.client.job(job).progress.done
        eventually(lambda: bare.client.job(job).progress.done > done + 1)
        bare.scheduler.kill()
        eventually(lambda: "cannot be reached" in bare.client.job(job).note)
    bare.scheduler = bare.start_scheduler()
    with worker_process(tmp_path, bare.address):
        assert bare.client.wait(job).status == "succeeded"
    xr.testing.assert_identical(bare.client.results(job), solve(LONG))


def test_a_design_that_always_crashes_its_worker_fails_alone(bare, tmp_path):
    crash = """
        import os, time
        from valleysweep.sweeps._kinds.bands import BandsKind as kind
        sound = kind.solve
        kind.solve = lambda self, cells, part: (time.sleep(0.3), os.abort()) if 1 in cells else sound(self, cells, part)
    """
    with worker_process(tmp_path, bare.address, **at_start_up(tmp_path, crash)):
        job = bare.client.wait(bare.client.submit({**TINY, "crystal": {"family": "honeycomb", "mask": "D?"}}))
    results = bare.client.results(job)
    assert (job.status, list(results.status.values)) == ("succeeded", ["done", "failed"])
    assert "crashed its worker every time" in results.reason.values[1]


def test_a_worker_of_another_version_is_reported_and_left_unused(bare, tmp_path):
    older = at_start_up(tmp_path, "from valleysweep.sweeps import _version; _version.VERSION = '0.0.1'")
    with worker_process(tmp_path, bare.address, **older):
        job = bare.client.submit(TINY)
        eventually(lambda: "has 0.0.1" in bare.client.job(job).note)
        assert list(bare.http.get("/health").json()["cluster"]["other_versions"].values()) == ["0.0.1"]
    assert bare.client.cancel(job).progress.done == 0


def test_a_failed_write_fails_the_job_with_its_cause_and_resume_finishes_it(service, solve):
    job = service.client.submit(LONG)
    service.http.get(f"/jobs/{job.id}/bands?format=csv")
    obstacle = service.store / f"{job.id}.zarr/omega/c/0/23/0.partial"
    obstacle.mkdir(parents=True)
    failed = service.client.wait(job)
    assert (failed.status, failed.error) == ("failed", "a write to the store failed: Is a directory")
    assert command("status", job.id, "--url", service.url).returncode == 1
    obstacle.rmdir()
    assert service.client.wait(service.client.resume(job)).status == "succeeded"
    xr.testing.assert_identical(service.client.results(job), solve(LONG))
    states = [line.split()[5].rstrip(":") for line in service.log.splitlines() if job.id in line]
    assert states == ["queued", "running", "failed", "queued", "running", "succeeded"]


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_a_small_job_passes_a_huge_one_and_nothing_is_written_after_that_is_stopped(service, action):
    huge = under_way(service, ENDLESS)
    assert service.http.get(f"{service.finished(TINY)}/bands").json()["partial"] is False
    assert service.client.job(huge).progress.done < 400
    assert service.http.get(f"/jobs/{huge.id}/figures").status_code == 200
    getattr(service.client, action)(huge)
    group = service.store / f"{huge.id}.zarr"
    written = files_of(group)
    service.finished(long_job(6))  # By now every task that was in flight has ended.
    assert files_of(group) == written
    if action == "cancel":
        assert service.client.job(huge).status == "cancelled"
        assert service.http.get(f"/jobs/{huge.id}/zarr/zarr.json").headers["Valleysweep-Partial"] == "true"
    else:
        assert not group.exists()
        with pytest.raises(ServiceError, match="no such job"):
            service.client.job(huge)


def test_cancelling_frees_a_worker_from_a_task_that_would_never_end(bare, tmp_path):
    for_ever = """
        from valleysweep.sweeps._kinds.gaps import GapsKind as kind
        sound = kind.solve
        def solve(*given):
            while sound(*given):
                print("solving", flush=True)
        kind.solve = solve
    """
    with worker_process(tmp_path, bare.address, **at_start_up(tmp_path, for_ever)) as worker:
        job = bare.client.submit({"kind": "gaps", "crystal": RING})
        worker.wait_for("solving")
        bare.client.cancel(job)
        bare.finished(TINY)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_process_and_keeps_its_results(tmp_path, number):
    (tmp_path / "spec.json").write_text(json.dumps(ENDLESS))
    words = ["valleysweep", "run", "spec.json", "--out", "out", "--workers", 1]
    with Process(words, tmp_path / "log") as run:
        eventually(lambda: (tmp_path / "out/tasks/done/c").exists())
        second, family = command(*words[1:], cwd=tmp_path), run.family()
        for process in family if number == signal.SIGINT else family[:1]:  # Ctrl-C reaches them all.
            process.send_signal(number)
        assert run.child.wait(60) == 130
        eventually(lambda: not any(map(alive, family)))
    assert (second.returncode, second.stderr) == (2, "error: out is in use by another valleysweep process\n")
    assert "Traceback" not in run.log
    assert open_results(tmp_path / "out").omega[0, 0].notnull().all()


def test_a_second_service_on_one_store_is_refused(service):
    second = command("serve", "--port", 0, "--store", service.store)
    assert second.returncode == 2
    assert "in use by another valleysweep process" in second.stderr
