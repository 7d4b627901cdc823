"""What an operator meets: a proxy's prefix, compression, metrics and stopping."""

import json
import re
import signal
import socket

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import Service, eventually, free_port
from tests.support.proxy import Proxy
from tests.support.running import invoke
from tests.support.specs import BANDS, ENDLESS, TINY
from valleysweep.service import Client

PREFIX, TOKEN = "/user/me%2Blab/proxy/8000", "sesame"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory, scheduler):
    options = ["--scheduler", scheduler, "--root-path", f"{PREFIX}/"]
    with Service(tmp_path_factory.mktemp("prefixed"), *options, VALLEYSWEEP_TOKEN=TOKEN) as running:
        yield running


@pytest.mark.parametrize("strip", [True, False])
@pytest.mark.slow
def test_every_address_that_the_service_gives_out_works_through_a_proxy(prefixed, strip):
    with (
        Proxy(prefixed.url, PREFIX, strip) as proxy,
        httpx.Client(base_url=proxy.url.removesuffix(PREFIX), trust_env=False, timeout=180) as http,
    ):
        for page in ("", "/", "/docs"):
            addresses = re.findall(r"""(?:href=|src=|url: )["']([^#"']+)""", http.get(PREFIX + page).text)
            assert len(addresses) >= 4
            assert {http.get(address).status_code for address in addresses} == {200}
        assert http.get(http.get(f"{PREFIX}/openapi.json").json()["servers"][0]["url"] + "/health").is_success
        assert [http.get(PREFIX + path).status_code for path in ("/jobs", "/metrics")] == [401, 401]

        http.headers.update(BEARER)
        location = http.post(f"{PREFIX}/jobs", json=TINY).headers["Location"]
        events = re.findall("data: (.*)", http.get(f"{location}/events").text)
        assert json.loads(events[-1])["status"] == "succeeded"
        redirect = http.get(f"{location}/").headers["Location"]
        assert redirect.startswith("/user/")
        with Client(proxy.url, token=TOKEN) as client:
            assert client.results(http.get(redirect).json()["id"]).status == "done"


@pytest.mark.parametrize("given", ["https://hub/user", "/a?b", "/a/../b", "/jobs"])
def test_a_prefix_that_cannot_work_is_refused(given, tmp_path):
    (tmp_path / "store").touch()  # Were the prefix accepted, this would stop the service before it listened.
    refused = invoke("serve", "--root-path", given, "--port", 0, "--store", "store", cwd=tmp_path)
    assert (refused.returncode, refused.stderr.split()[:2]) == (2, ["error:", "root-path:"])


def test_large_replies_are_compressed_but_not_events_ranges_or_what_is_packed_already(service):
    route = service.finished(BANDS)
    for path in ("/static/plotly.js", f"{route}/bands", f"{route}/bands?format=csv"):
        packed, plain = service.http.get(path), service.http.get(path, headers={"Accept-Encoding": "identity"})
        assert packed.content == plain.content
        assert packed.num_bytes_downloaded < 0.6 * plain.num_bytes_downloaded
    for path in ("/health", *(f"{route}/{rest}" for rest in ("events", "archive.zip", "bands?format=png"))):
        assert "content-encoding" not in service.http.get(path).raise_for_status().headers
    part = service.http.get("/static/plotly.js", headers={"Range": "bytes=0-9999"})
    assert (part.status_code, part.num_bytes_downloaded) == (206, 10000)


def samples(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    return {(each.name, *sorted(each.labels.values())): each.value for family in families for each in family.samples}


@pytest.mark.slow
def test_metrics_follow_the_jobs_and_name_routes_but_no_job(prefixed):
    prefixed.http.headers.update(BEARER)
    eventually(lambda: samples(prefixed)["valleysweep_workers",] == 2)
    before = samples(prefixed)
    route = prefixed.finished(TINY)
    prefixed.http.get(f"{route}/bands")
    prefixed.http.get(f"{route}/no-such-route")
    after = samples(prefixed)
    assert after["valleysweep_jobs", "succeeded"] == before["valleysweep_jobs", "succeeded"] + 1
    assert after["valleysweep_request_seconds_count", "/jobs/{id}/bands", "200", "GET"] == 1
    assert [after[f"valleysweep_{name}",] for name in ("workers", "store_writable", "tasks_left")] == [2, 1, 0]
    assert route not in str(after)
    long = prefixed.client.submit(ENDLESS)
    assert 0 < samples(prefixed)["valleysweep_tasks_left",] <= long.progress.total
    prefixed.client.cancel(long)


@pytest.mark.parametrize("upload", [False, True], ids=["events", "events and a stalled upload"])
@pytest.mark.slow
def test_stopping_ends_a_stream_of_events_properly_and_logs_no_traceback(tmp_path, upload):
    with Service(tmp_path, "--scheduler", f"tcp://127.0.0.1:{free_port()}") as service, socket.socket() as stalled:
        job = service.client.submit(TINY)
        if upload:
            stalled.connect(("127.0.0.1", httpx.URL(service.url).port))
            stalled.sendall(b"POST /jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{")
        eventually(lambda: service.client.job(job).note)
        with service.http.stream("GET", f"/jobs/{job.id}/events") as events:
            service.child.send_signal(signal.SIGTERM)
            assert b'"running"' in events.read()
        assert service.child.wait(60) == 0
    assert "Traceback" not in service.log
    assert upload or "ERROR" not in service.log
