"""Events, paging, idempotency and the limits of the queue."""

import json

import pytest

from tests.support.processes import Service, held
from tests.support.specs import ENDLESS, LONG, TINY


def test_events_follow_a_job_to_its_end(service):
    with held("long") as permit, service.http.stream("GET", f"/jobs/{service.client.submit(LONG).id}/events") as reply:
        arriving = (json.loads(line.removeprefix("data:")) for line in reply.iter_lines() if line.startswith("data:"))
        events = [next(arriving)]
        permit(6)
        events += arriving
    done = [event["progress"]["done"] for event in events]
    assert done == sorted(done)
    assert (done[0], done[-1], events[-1]["status"]) == (0, 6, "succeeded")


def test_one_key_makes_one_job_and_cannot_be_used_for_another_spec(service):
    first, again, other = (
        service.http.post("/jobs", json=spec, headers={"Idempotency-Key": "once"})
        for spec in (TINY, {**TINY, "tolerance": 1e-5}, {**TINY, "bands": 3})
    )
    assert first.json()["id"] == again.json()["id"]
    assert (other.status_code, other.json()["errors"][0]["field"]) == (422, "Idempotency-Key")


def test_jobs_are_listed_newest_first_filtered_and_paged(service):
    ids = [service.client.wait(service.client.submit({**TINY, "name": f"100% paged {n}"})).id for n in range(3)]
    page = service.http.get("/jobs", params={"name": "0% PAGED", "status": "succeeded", "offset": 1, "limit": 1}).json()
    assert (page["total"], [job["id"] for job in page["jobs"]]) == (3, [ids[1]])
    assert service.http.get("/jobs", params={"name": "paged", "kind": "gaps"}).json()["total"] == 0


@pytest.mark.slow
def test_an_operators_limits_are_kept(tmp_path, scheduler):
    options = ["--scheduler", scheduler, "--limit", "spec_bytes=300", "--limit", "running_jobs=1"]
    with Service(tmp_path, *options, VALLEYSWEEP_MAX_QUEUED_JOBS="2") as service:
        large = service.http.post("/jobs", content=iter([b" " * 200] * 3))
        assert (large.status_code, large.headers["content-type"]) == (413, "application/problem+json")
        running, waiting, refused = (service.http.post("/jobs", json=ENDLESS) for _ in range(3))
        assert [running.json()["status"], waiting.json()["status"], refused.status_code] == ["running", "queued", 429]
        assert service.http.get(f"/jobs/{waiting.json()['id']}/bands").status_code == 409
        service.client.cancel(running.json()["id"])
        assert service.client.job(waiting.json()["id"]).status == "running"
