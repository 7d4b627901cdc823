"""A service whose results are damaged, whose folder goes, or whose disk fills, says so and loses nothing in silence."""

import asyncio
import json
import shutil
from types import SimpleNamespace

import psutil
import pytest
import xarray as xr

from tests.support.damage import delete, flip, truncate
from tests.support.processes import Service, eventually
from tests.support.running import invoke
from tests.support.specs import ENDLESS, TINY
from valleysweep.service import ServiceError
from valleysweep.service._http import streaming
from valleysweep.sweeps._errors import DamageError

CHUNK = "omega/c/0/0/0"
NAMED = f"the chunk {CHUNK}, which holds omega of design 0"


def store_problem(service):
    health = service.http.get("/health").json()
    assert health["store"]["writable"] == (not health["store"]["problem"])
    assert health["status"] == "degraded" or health["store"]["writable"]
    return health["store"]["problem"]


@pytest.mark.parametrize("spoil", [flip, truncate, delete])
def test_every_route_names_damage_and_a_retry_repairs_a_job_that_had_succeeded(service, spoil):
    logged_before, job = len(service.log), service.client.wait(service.client.submit(TINY))
    wanted = service.client.results(job)
    spoil(service.store / f"{job.id}.zarr" / CHUNK)
    for route in ("archive.zip", "bands", "bands?format=csv", "figures/bands", f"zarr/{CHUNK}", "archive.zip"):
        reply = service.http.get(f"/jobs/{job.id}/{route}")
        assert (reply.status_code, NAMED in reply.json()["detail"]) == (409, True), route
    assert service.http.get(f"/jobs/{job.id}/zarr/reason/c/0").status_code == 404
    noted = service.client.job(job)
    assert (noted.status, noted.damaged, NAMED in noted.note) == ("succeeded", True, True)
    with pytest.raises(ServiceError, match="damaged designs again, ask for retry"):
        service.client.resume(job)
    repaired = service.client.wait(service.client.resume(job, retry=True))
    assert (repaired.status, repaired.damaged, repaired.note) == ("succeeded", False, "")
    xr.testing.assert_identical(service.client.results(job), wanted)
    assert "Traceback" not in service.log[logged_before:]


@pytest.mark.parametrize(("name", "spoil"), [("zarr.json", truncate), ("zarr.json", delete), ("", shutil.rmtree)])
def test_a_job_whose_group_cannot_be_opened_is_solved_afresh_by_a_retry(service, name, spoil):
    job = service.client.wait(service.client.submit(TINY))
    wanted = service.client.results(job)
    spoil(service.store / f"{job.id}.zarr" / name)
    with pytest.raises(ServiceError, match="damaged"):
        service.client.results(job)
    service.client.wait(service.client.resume(job, retry=True))
    xr.testing.assert_identical(service.client.results(job), wanted)


def test_a_long_reply_that_meets_damage_is_left_unfinished_and_the_job_is_told(monkeypatch):
    def pieces():
        yield from (b"first", b"second")
        raise DamageError.of("a chunk is missing")

    async def send(message):
        sent.append(message)

    monkeypatch.setattr(streaming, "_HELD_BACK_BYTES", 1)
    sent, noted = [], []
    manager = SimpleNamespace(note_damage=lambda id, error: noted.append(id))
    asyncio.run(streaming.CheckedStream(manager, "abc", pieces(), {}, "text/csv").stream_response(send))
    assert [(each["body"], each["more_body"]) for each in sent[1:]] == [(b"first", True), (b"second", True)]
    assert noted == ["abc"]


def test_the_commands_name_damage_and_repair_it(solve, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(TINY))
    words = ["run", "spec.json", "--out", "out", "--no-figures"]
    assert invoke(*words, cwd=tmp_path).returncode == 0
    truncate(tmp_path / "out" / CHUNK)
    for refused in (invoke(*words, cwd=tmp_path), invoke("plot", "out", cwd=tmp_path)):
        assert (refused.returncode, refused.stderr.count("\n"), NAMED in refused.stderr) == (1, 1, True)
    repaired = invoke(*words, "--retry", cwd=tmp_path)
    assert (repaired.returncode, NAMED in repaired.stderr) == (0, True)
    xr.testing.assert_allclose(xr.open_zarr(tmp_path / "out", chunks=None).omega, solve(TINY).omega)


@pytest.mark.slow
def test_a_service_whose_folder_goes_takes_no_job_that_it_would_forget(tmp_path, scheduler):
    with Service(tmp_path, "--scheduler", scheduler) as service:
        kept, running = service.finished(TINY), service.under_way(ENDLESS)
        service.store.rename(tmp_path / "moved")
        assert "deleted, moved" in service.client.wait(running).error
        for _ in ("gone", "replaced"):
            assert "deleted, moved or replaced" in store_problem(service)
            assert service.http.post("/jobs", json=TINY).status_code == 503
            assert service.http.post(f"/jobs/{running.id}/resume").status_code == 503
            assert service.http.get(f"{kept}/bands").status_code == 503
            assert service.http.delete(kept).status_code == 503
            assert not list(service.store.glob("*.zarr"))
            service.store.mkdir(exist_ok=True)
        shutil.rmtree(service.store)
        (tmp_path / "moved").rename(service.store)
        assert not store_problem(service)
        service.finished(TINY)
        (service.store / "jobs.sqlite").unlink()
        assert "job records was deleted" in store_problem(service)
        assert service.http.post("/jobs", json=TINY).status_code == 503


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="the limit on file size stands in for a full disk")
@pytest.mark.slow
def test_a_job_says_that_it_has_failed_even_when_no_record_can_be_written(tmp_path, scheduler):
    with Service(tmp_path, "--scheduler", scheduler) as service:
        job, process = service.under_way(ENDLESS), psutil.Process(service.child.pid)
        usual = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))
        eventually(lambda: "has failed: a write to the store failed" in service.client.job(job).note)
        assert "records cannot be written" in store_problem(service)
        assert service.http.post("/jobs", json=TINY).status_code == 503
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
        failed = service.client.wait(job)
        assert (failed.status, failed.error) == ("failed", "a write to the store failed: File too large")
        assert not store_problem(service)
        service.client.resume(job)
        eventually(lambda: service.client.job(job).progress.done > failed.progress.done)
