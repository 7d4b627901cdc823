"""What goes wrong in a night's run, with real processes."""

import json
import signal
from contextlib import ExitStack

import pytest
import xarray as xr

from tests.support.processes import (
    Process,
    Service,
    alive,
    at_start_up,
    command,
    eventually,
    free_port,
    held,
    scheduler_process,
    worker_process,
)
from tests.support.running import invoke
from tests.support.specs import ENDLESS, LONG, RING, TINY, long_job
from valleysweep.service import ServiceError
from valleysweep.sweeps import open_results

pytestmark = pytest.mark.slow

PAIR = {**TINY, "crystal": {"family": "honeycomb", "mask": "D?"}}
# Each frequency is a task of over 200 MB, which goes to a worker that is chosen for it.
LARGE = {
    "kind": "scatter",
    "name": "large",
    "crystal": RING,
    "array": {"size": [2, 2]},
    "frequencies": [4.0],
    "sources": [{"plane_wave": {"from_degrees": 0}}],
    "field": {"resolution": 700},
}


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and path.suffix != ".partial"}


@pytest.fixture(scope="module")
def shared_bare(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("bare"), free_port()
    with ExitStack() as stack:

        def start_scheduler():
            impatient = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}  # Each death costs a worker's start.
            return stack.enter_context(scheduler_process(folder, port, **impatient))

        scheduler = start_scheduler()
        service = stack.enter_context(Service(folder, "--scheduler", f"tcp://127.0.0.1:{port}"))
        service.address = f"tcp://127.0.0.1:{port}"
        service.scheduler, service.start_scheduler = scheduler, start_scheduler
        yield service


@pytest.fixture
def bare(shared_bare):
    """A service with a scheduler of its own, no workers and no unfinished job, however the previous test ended."""
    service = shared_bare
    service.cancel_unfinished()
    if service.scheduler.child.poll() is not None:
        service.scheduler = service.start_scheduler()
    eventually(lambda: service.http.get("/health").json()["cluster"]["problem"] == "the cluster has no workers")
    return service


def test_after_sigkill_a_job_goes_on_redoes_nothing_and_gives_the_same_numbers(tmp_path, scheduler, solve):
    with held("long", permits=2), Service(tmp_path, "--workers", 1) as first:
        job, family = first.under_way(LONG, 2), first.family()
        first.child.kill()
        eventually(lambda: not any(map(alive, family)))
    group = first.store / f"{job.id}.zarr"
    marked = xr.open_zarr(group, group="tasks", chunks=None, consolidated=False)["done"].values.nonzero()[0]
    kept = {path: time for part in marked for path, time in files_of(group / f"omega/c/0/{part}").items()}
    assert len(kept) == 2
    with Service(tmp_path, "--scheduler", scheduler) as second:
        assert second.client.wait(job).status == "succeeded"
        xr.testing.assert_identical(second.client.results(job), solve(LONG))
    assert kept.items() <= files_of(group).items()


def test_a_job_waits_for_workers_and_outlives_a_worker_and_the_scheduler(bare, tmp_path, solve):
    job = bare.client.submit(LONG)
    eventually(lambda: "no workers" in bare.client.job(job).note)
    health = bare.http.get("/health").json()
    assert (health["status"], health["cluster"]["problem"]) == ("degraded", "the cluster has no workers")
    with held("long", permits=1) as permit, worker_process(tmp_path, bare.address, "--nanny") as worker:
        eventually(lambda: bare.client.job(job).progress.done)
        max(worker.family(), key=lambda process: process.memory_info().rss).kill()
        worker.wait_for("Restarting worker")
        permit(2)
        eventually(lambda: bare.client.job(job).progress.done == 3)
        bare.scheduler.kill()
        eventually(lambda: "cannot be reached" in bare.client.job(job).note)
    bare.scheduler = bare.start_scheduler()
    with worker_process(tmp_path, bare.address):
        assert bare.client.wait(job).status == "succeeded"
    xr.testing.assert_identical(bare.client.results(job), solve(LONG))


def test_the_run_command_says_why_it_waits(bare, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(TINY))
    with Process(
        ["valleysweep", "run", "spec.json", "--out", "out", "--scheduler", bare.address], tmp_path / "log"
    ) as run:
        run.wait_for("waiting: the cluster has no workers")


def test_a_design_that_always_crashes_its_worker_fails_alone_and_can_be_retried(bare, tmp_path):
    crash = """
        import os, time
        from valleysweep.sweeps._kinds.bands.work import BandsKind as kind
        sound = kind.solve
        kind.solve = lambda self, cells, part: (time.sleep(0.3), os.abort()) if 1 in cells else sound(self, cells, part)
    """
    with worker_process(tmp_path, bare.address, "--nanny", **at_start_up(tmp_path, crash)):
        job = bare.client.wait(bare.client.submit(PAIR))
    results = bare.client.results(job)
    assert (job.status, list(results.status.values)) == ("succeeded", ["done", "failed"])
    assert results.reason.values[1] == "it crashed its worker every time (SIGABRT)"
    with pytest.raises(ServiceError, match="ask for retry"):
        bare.client.resume(job)
    with worker_process(tmp_path, bare.address):
        assert invoke("resume", job.id, "--retry", "--wait", "--url", bare.url).returncode == 0
    assert bare.client.job(job).outcomes == {"done": 2, "invalid": 0, "failed": 0, "warned": 0}


def test_a_retry_that_waits_in_the_queue_says_why_and_outlives_a_kill(tmp_path, scheduler, solve):
    faulty = "from valleysweep.sweeps._kinds.bands.work import BandsKind as kind; kind.solve = lambda *given: 1 / 0"
    options = ["--workers", 1, "--limit", "running_jobs=1"]
    with held("large"), Service(tmp_path, *options, **at_start_up(tmp_path / "site", faulty)) as first:
        job = first.client.wait(first.client.submit(PAIR))
        assert job.outcomes["failed"] == 2
        others = [first.client.submit(LARGE) for _ in range(2)]
        queued = first.client.resume(job, retry=True)
        assert (queued.status, queued.outcomes) == ("queued", None)
        assert "VALLEYSWEEP_MAX_RUNNING_JOBS" in queued.note
        with pytest.raises(ServiceError, match="only a job that has ended"):
            first.client.resume(others[0], retry=True)
    with Service(tmp_path, "--scheduler", scheduler) as second:
        assert second.client.wait(job).status == "succeeded"
        xr.testing.assert_identical(second.client.results(job), solve(PAIR))


def test_a_worker_that_cannot_import_scipy_is_named_and_fails_no_design(bare, tmp_path):
    with worker_process(tmp_path, bare.address, **at_start_up(tmp_path, "import sys; sys.modules['scipy'] = None")):
        job = bare.client.submit(PAIR)
        eventually(lambda: "scipy" in bare.client.job(job).note or bare.client.job(job).ended)
        assert "ModuleNotFoundError" in bare.client.job(job).note
        with worker_process(tmp_path, bare.address):
            assert bare.client.wait(job).outcomes["done"] == 2


def test_workers_that_die_whatever_the_design_leave_it_pending_and_the_other_tasks_are_kept(tmp_path):
    crash = """
        import os, time
        from valleysweep.sweeps._running import isolated, worker
        sound, solved = worker.solve_task, []
        def solve_task(version, spec, designs, part):
            if part != 2:
                solved.append(part)
                return sound(version, spec, designs, part)
            while not all(os.path.exists(f"out/omega/c/0/{each}") for each in solved):  # Or they die with the worker.
                time.sleep(0.02)
            os.abort()
        worker.solve_task = isolated.solve_isolated = solve_task
    """
    (tmp_path / "spec.json").write_text(json.dumps(long_job(3)))
    words = ["run", "spec.json", "--out", "out"]
    slow_to_return = {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "10ms"}
    broken = command(*words, "--workers", 1, cwd=tmp_path, **at_start_up(tmp_path, crash), **slow_to_return)
    assert broken.returncode == 1
    assert "no design was found at fault" in broken.stderr
    results = open_results(tmp_path / "out")
    assert results.status == "pending"
    assert results.omega[0, 0].notnull().all()
    assert invoke(*words, "--no-figures", cwd=tmp_path).returncode == 0
    assert open_results(tmp_path / "out").status == "done"


def test_a_scheduler_that_pauses_costs_a_large_task_nothing(bare, tmp_path):
    with held("large") as permit, worker_process(tmp_path, bare.address) as worker:
        job = bare.client.submit(LARGE)
        worker.wait_for("a task is held")
        bare.scheduler.child.send_signal(signal.SIGSTOP)
        try:
            eventually(lambda: "cannot be reached" in bare.client.job(job).note)
        finally:
            bare.scheduler.child.send_signal(signal.SIGCONT)
        eventually(lambda: not bare.client.job(job).note)
        permit(2)
        assert bare.client.wait(job).outcomes["done"] == 1
        assert worker.log.count("a task is held") == 1


def test_a_large_task_whose_worker_dies_is_sent_to_another(bare, tmp_path):
    with held("large"), worker_process(tmp_path, bare.address) as worker:
        job = bare.client.submit(LARGE)
        worker.wait_for("a task is held")
    with worker_process(tmp_path, bare.address):
        assert bare.client.wait(job).outcomes["done"] == 1


def test_jobs_that_wait_behind_large_tasks_say_so_and_have_the_next_turn(bare, tmp_path):
    with held("huge") as permit, worker_process(tmp_path, bare.address) as worker:
        huge = bare.client.submit({**LARGE, "name": "huge", "frequencies": {"start": 4, "stop": 5, "num": 40}})
        worker.wait_for("a task is held")
        large, small = bare.client.submit(LARGE), bare.client.submit(TINY)
        eventually(lambda: "other jobs have them" in bare.client.job(large).note)
        eventually(lambda: "busy with a large task" in bare.client.job(small).note)
        permit(2)  # The task that is running, and the one that was waiting before the other jobs came.
        assert [bare.client.wait(job).status for job in (large, small)] == ["succeeded"] * 2
        assert bare.client.cancel(huge).progress.done <= 2


def test_a_worker_of_another_version_is_reported_and_left_unused(bare, tmp_path):
    older = at_start_up(tmp_path, "from valleysweep.sweeps import _version; _version.VERSION = '0.0.1'")
    with worker_process(tmp_path, bare.address, **older):
        job = bare.client.submit(TINY)
        eventually(lambda: "has 0.0.1" in bare.client.job(job).note)
        assert list(bare.http.get("/health").json()["cluster"]["other_versions"].values()) == ["0.0.1"]
    assert bare.client.cancel(job).progress.done == 0


def test_a_failed_write_fails_the_job_with_its_cause_and_resume_finishes_it(service, solve):
    with held("long"):
        job = service.client.submit(LONG)
        eventually(lambda: service.http.get(f"/jobs/{job.id}/zarr/zarr.json").is_success)
        obstacle = service.store / f"{job.id}.zarr/omega/c/0/5/0.partial"
        obstacle.mkdir(parents=True)
    failed = service.client.wait(job)
    assert (failed.status, failed.error) == ("failed", "a write to the store failed: Is a directory")
    assert invoke("status", job.id, "--url", service.url).returncode == 1
    obstacle.rmdir()
    assert service.client.wait(service.client.resume(job)).status == "succeeded"
    xr.testing.assert_identical(service.client.results(job), solve(LONG))
    states = [line.split()[5].rstrip(":") for line in service.log.splitlines() if job.id in line]
    assert states == ["queued", "running", "failed", "queued", "running", "succeeded"]


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_a_small_job_passes_a_huge_one_and_nothing_is_written_after_that_is_stopped(service, action):
    huge = service.under_way(ENDLESS)
    assert service.http.get(f"{service.finished(TINY)}/bands").json()["partial"] is False
    assert service.client.job(huge).progress.done < 400
    assert service.http.get(f"/jobs/{huge.id}/figures").status_code == 200
    getattr(service.client, action)(huge)
    group = service.store / f"{huge.id}.zarr"
    written = files_of(group)
    service.finished(LONG)  # By now every task that was in flight has ended.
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
        from valleysweep.sweeps._kinds.gaps.work import GapsKind as kind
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
        eventually(lambda: all((tmp_path / "out" / name).exists() for name in ("tasks/done/c", "omega/c/0/0/0")))
        second, family = invoke(*words[1:], cwd=tmp_path), run.family()
        for process in family if number == signal.SIGINT else family[:1]:  # Ctrl-C reaches them all.
            process.send_signal(number)
        assert run.child.wait(60) == 130
        eventually(lambda: not any(map(alive, family)))
    assert (second.returncode, second.stderr) == (2, "error: out is in use by another valleysweep process\n")
    assert "Traceback" not in run.log
    assert open_results(tmp_path / "out").omega[0, 0].notnull().all()


def test_a_second_service_on_one_store_is_refused(service):
    second = invoke("serve", "--port", 0, "--store", service.store)
    assert second.returncode == 2
    assert "in use by another valleysweep process" in second.stderr
