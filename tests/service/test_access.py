"""The token, other sites' pages, paths, and requests that nobody foresaw."""

import http.client
import subprocess

import pytest

from tests.support.processes import BIN, Service, environment
from tests.support.running import invoke
from tests.support.specs import TINY
from valleysweep.service import Client, ServiceError


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, scheduler):
    options = ["--scheduler", scheduler, "--allowed-host", "lab.example"]
    with Service(tmp_path_factory.mktemp("guarded"), *options, VALLEYSWEEP_TOKEN="sésame") as service:
        yield service


def test_with_a_token_only_health_and_the_pages_are_open(guarded):
    job = guarded.finished(TINY).split("/")[-1]
    paths = guarded.http.get("/openapi.json").json()["paths"]
    statuses = {
        path: guarded.http.request(method, path.format(id=job, design=0, key="zarr.json", name="bands")).status_code
        for path, methods in paths.items()
        for method in methods
    }
    assert {path for path, status in statuses.items() if status != 401} == {"/health"}
    assert guarded.http.get("/docs").status_code == 200
    with Client(guarded.url, token="sesame") as client, pytest.raises(ServiceError, match="the token is wrong"):
        client.jobs()


def test_listening_beyond_loopback_with_no_token_is_refused(tmp_path):
    (tmp_path / "store").touch()  # Were the guard gone, this would stop the service before it listened.
    refused = invoke("serve", "--host", "0.0.0.0", "--store", "store", cwd=tmp_path)
    assert refused.returncode == 2
    assert "--allow-no-token" in refused.stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "lab.example", "Origin": "https://lab.example"}, 200),
    ],
)
def test_only_the_services_own_names_and_pages_are_answered(guarded, headers, status):
    assert guarded.http.get("/health", headers=headers).status_code == status


@pytest.mark.parametrize(
    "key", ["../jobs.sqlite", "%2e%2e%2fjobs.sqlite", "../{other}.zarr/zarr.json", ".lock", "omega"]
)
def test_no_path_leaves_a_jobs_group(service, key):
    own, other = service.finished(TINY), service.finished(TINY).split("/")[-1]
    connection = http.client.HTTPConnection(service.url.removeprefix("http://"))  # It sends a path as it is given.
    connection.request("GET", f"{own}/zarr/{key.format(other=other)}")
    assert connection.getresponse().status == 404
    connection.close()


def test_a_name_cannot_forge_a_line_of_the_log(service):
    service.finished({**TINY, "name": "x\njob 0 succeeded"})
    assert '"x job 0 succeeded"' in service.log
    assert service.http.post("/jobs", json={**TINY, "name": "\x1b[2J"}).json()["errors"][0]["field"] == "name"


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(scheduler, tmp_path):
    with Service(tmp_path, "--scheduler", scheduler) as service:
        job = service.finished({"kind": "gaps", "crystal": {"family": "honeycomb"}, "bands": 2}).split("/")[-1]
        (tmp_path / "schemathesis.toml").write_text(f'[parameters]\n"path.id" = "{job}"\n')
        words = [BIN / "st", "run", f"{service.url}/openapi.json", "--checks", "not_a_server_error", "--seed", "1"]
        words += ["--phases", "fuzzing", "--max-examples", "6", "--exclude-method", "DELETE"]
        words += ["--suppress-health-check", "all"]
        done = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path, env=environment(NO_PROXY="*"))
        assert done.returncode == 0, done.stdout[-4000:]
        assert "Traceback" not in service.log
