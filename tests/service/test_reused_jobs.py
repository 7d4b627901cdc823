"""A job copies the designs of another, whatever becomes of that one."""

import json

import pytest
import xarray as xr

from tests.support.processes import Service, held
from tests.support.running import invoke
from tests.support.specs import LONG, TINY
from valleysweep.sweeps import SpecWarning

MORE = {**TINY, "crystal": {"family": "honeycomb", "mask": "??"}}


def test_a_job_says_what_it_reused_and_outlives_its_source(service, tmp_path):
    client = service.client
    old = client.wait(client.submit(TINY))
    new = client.wait(client.submit(MORE, reuse=old, key="again"))
    assert (new.status, new.reuse.job, new.reuse.designs) == ("succeeded", old.id, 1)
    (tmp_path / "more.json").write_text(json.dumps(MORE))
    done = invoke("submit", tmp_path / "more.json", "--reuse", new.id, "--wait", "--url", service.url)
    assert (done.returncode, f"Reused 4 of 4 designs from job {new.id}." in done.stderr) == (0, True)
    wanted = client.results(old)["omega"][0].variable
    client.delete(old)
    xr.testing.assert_equal(client.results(new)["omega"][1].variable, wanted)
    assert client.submit(MORE, reuse=old, key="again").id == new.id
    reply = service.http.post("/jobs", json=MORE, params={"reuse": old.id})
    assert (reply.status_code, reply.json()["errors"]) == (
        422,
        [{"field": "reuse", "cause": "there is no such job", "code": ""}],
    )


def test_other_settings_are_named_at_once_and_the_job_is_solved(service):
    old = service.client.wait(service.client.submit(TINY))
    with pytest.warns(SpecWarning, match="reuse: nothing will be copied.*bands is 2 there and 3 here"):
        new = service.client.wait(service.client.submit({**TINY, "bands": 3}, reuse=old.id))
    assert (new.outcomes["done"], new.reuse.designs, "bands is 2 there" in new.reuse.note) == (1, 0, True)


@pytest.mark.slow
def test_a_queued_job_keeps_its_source_through_a_kill_and_does_without_one_that_is_deleted(scheduler, tmp_path):
    options = ("--scheduler", scheduler, "--limit", "running_jobs=1")
    with held("long"), Service(tmp_path, *options) as service:
        client = service.client
        kept, lost = (client.wait(client.submit(TINY)) for _ in range(2))
        blocking = [client.submit(LONG) for _ in range(2)]  # Twice as many short jobs may run as the limit says.
        waiting = [client.submit(MORE, reuse=source) for source in (kept, lost)]
        assert [job.status for job in waiting] == ["queued", "queued"]
        client.delete(lost)
    with Service(tmp_path, *options) as service:
        for job in blocking:
            service.client.delete(job)
        ended = [service.client.wait(job) for job in waiting]
    assert [(job.outcomes["done"], job.reuse.designs) for job in ended] == [(4, 1), (4, 0)]
    assert "cannot be read" in ended[1].reuse.note
