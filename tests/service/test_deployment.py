"""The compose file's own commands, on loopback; and results on S3."""

import json
import re
import subprocess
from contextlib import ExitStack
from dataclasses import asdict

import httpx
import pytest
import xarray as xr

from tests.support.processes import BIN, ROOT, Process, Service, environment, eventually, free_port
from tests.support.running import invoke
from tests.support.specs import RIBBON, TINY
from valleysweep.service import Client
from valleysweep.service._settings import ServiceLimits
from valleysweep.sweeps._running.child import WORKER_VARIABLES


def resolved(**variables):
    words = [BIN / "docker-compose", "--file", ROOT / "docker-compose.yml", "config", "--format", "json"]
    done = subprocess.run(words, capture_output=True, check=True, env=environment(**variables))
    return json.loads(done.stdout)["services"]


@pytest.fixture(scope="module")
def compose():
    return resolved()


def test_compose_passes_on_every_limit_and_the_settings_for_a_proxy():
    names = [
        "TOKEN",
        "ALLOWED_HOST",
        "ROOT_PATH",
        "LIMIT",
        *(f"MAX_{name.upper()}" for name in asdict(ServiceLimits())),
    ]
    given = {f"VALLEYSWEEP_{name}": str(number) for number, name in enumerate(names)}
    passed = resolved(**given)["service"]["environment"]
    assert {name: passed.get(name) for name in given} == given


def test_only_the_service_is_published_and_only_on_loopback(compose):
    published = [(name, port["host_ip"]) for name, each in compose.items() for port in each.get("ports", [])]
    assert published == [("service", "127.0.0.1")]
    assert {each["restart"] for each in compose.values()} == {"unless-stopped"}
    assert compose["worker"]["environment"] == WORKER_VARIABLES


@pytest.mark.slow
def test_the_commands_that_compose_names_run_a_job_and_pass_their_health_checks(compose, tmp_path):
    shared = {"0.0.0.0": "127.0.0.1", "//scheduler": "//127.0.0.1", "/data": str(tmp_path / "data")}
    shared |= {port: str(free_port()) for port in ("8000", "8786", "8787")}
    checks = []
    with ExitStack() as stack:
        for number, name in enumerate(["service", "scheduler", "worker", "worker"]):
            local = shared | {"8790": str(free_port())}
            pattern = re.compile("|".join(map(re.escape, local)))
            given = compose[name]["command"], compose[name]["healthcheck"]["test"][1:]
            words, check = (
                [pattern.sub(lambda found, to=local: to[found[0]], word) for word in each] for each in given
            )
            stack.enter_context(Process(words, tmp_path / f"{number}.log", **compose[name]["environment"]))
            checks.append(check)
        for check in checks:
            eventually(lambda words=check: not subprocess.run(words, capture_output=True, env=environment()).returncode)
        with Client(f"127.0.0.1:{shared['8000']}") as client:
            assert client.results(client.wait(client.submit(TINY), timeout=180)).status == "done"
        health = f"http://127.0.0.1:{shared['8000']}/health"
        eventually(lambda: httpx.get(health, trust_env=False).json()["cluster"]["workers"] == 2)


@pytest.mark.slow
def test_results_on_s3_are_served_guarded_and_deleted(tmp_path, scheduler, solve):
    endpoint = f"http://127.0.0.1:{free_port()}"
    aws = {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
    aws |= {"AWS_REGION": "us-east-1", "AWS_METADATA_ENDPOINT": endpoint, "AWS_EC2_METADATA_DISABLED": "true"}
    options = ["--store", "s3://results/group", "--scheduler", scheduler]
    with (
        Process(
            ["moto_server", "-H", "127.0.0.1", "-p", endpoint.split(":")[-1]], tmp_path / "moto.log", **aws
        ) as moto,
        httpx.Client(base_url=endpoint, trust_env=False) as s3,
    ):
        moto.wait_for("Running on")
        s3.put("/results").raise_for_status()
        with Service(tmp_path, *options, **aws) as service:
            kept, deleted = (service.finished(spec).split("/")[-1] for spec in (RIBBON, TINY))
            xr.testing.assert_identical(service.client.results(kept), solve(RIBBON))
            service.client.delete(deleted)
            assert set(re.findall(r"<Key>group/(\w+)\.zarr", s3.get("/results").text)) == {kept}
            second = invoke("serve", "--port", 0, *options, "--records", "other.sqlite", cwd=tmp_path, **aws)
            assert (second.returncode, "in use by another" in second.stderr) == (2, True)
        with Service(tmp_path, *options, **aws) as restarted:  # The first was killed, and left its lease.
            assert restarted.http.get(f"/jobs/{kept}/ribbon").json()["partner"] == "NDNDND"
            moto.kill()
            eventually(lambda: not restarted.http.get("/health").json()["store"]["writable"])
            assert restarted.http.get(f"/jobs/{kept}/ribbon").status_code == 503
