"""The embedded cluster, and other people's: adaptive, behind TLS, or out of reach. All listen on loopback."""

import contextlib
import json
import os
import re
import signal
import socket
import sys
import textwrap
import time

import httpx
import pytest
from distributed import Client, LocalCluster, Security

from tests.support.processes import (
    CONTROLLED,
    ROOT,
    Process,
    Service,
    at_start_up,
    command,
    environment,
    eventually,
    free_port,
    scheduler_process,
    worker_process,
)
from tests.support.running import invoke
from tests.support.specs import ENDLESS, TINY
from valleysweep.solver import compile_kernels
from valleysweep.sweeps import ClusterError, SpecError, open_results, run
from valleysweep.sweeps._running import scheduler as reaching
from valleysweep.sweeps._running.cluster import Cluster

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


class Enough(Exception):
    """Raised from `progress`, to end a run that has shown what it had to."""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """Or each cluster's workers would compile at once."""
    compile_kernels()


def script(folder, code, **variables):
    (folder / "script.py").write_text(textwrap.dedent(code))
    return Process([sys.executable, "script.py"], folder / "script.log", **variables)


@pytest.mark.slow
def test_a_script_needs_no_main_guard_even_when_a_worker_starts_again(tmp_path):
    crash_twice = """
        import os
        from valleysweep.sweeps._kinds.bands.work import BandsKind as kind
        sound = kind.solve
        def solve(*given):
            for mark in ("crashed alone", "crashed"):  # The first is the short job's single worker, and not Dask's.
                if not os.path.exists(mark):
                    os.mkdir(mark)
                    os.abort()
            return sound(*given)
        kind.solve = solve
    """
    code = f"""
        from valleysweep.sweeps import run
        print("begun", flush=True)
        print(run({TINY}, "out", workers=1).status.item(), __spec__)
    """
    with script(tmp_path, code, **at_start_up(tmp_path / "site", crash_twice)) as process:
        assert process.child.wait(180) == 0, process.log
    assert process.log.count("begun") == 1
    assert process.log.endswith("done None\n")
    assert "Traceback" not in process.log
    assert (tmp_path / "crashed").exists()


@pytest.mark.slow
def test_the_embedded_cluster_serves_nobody_who_lacks_its_key():
    with Cluster(workers=1) as cluster:
        about = cluster.client.scheduler_info(n_workers=-1)
        ((address, worker),) = about["workers"].items()
        for door in (about["address"], address, worker["nanny"]):
            assert door.startswith("tls://127.0.0.1:")
        for stranger in (
            reaching.Scheduler(about["address"].replace("tls", "tcp")),
            reaching.Scheduler(about["address"], security=trusting(cluster.client.security)),
        ):
            with pytest.raises(ClusterError, match="closed the connection"):
                stranger.connect()
        for node in (about, worker):
            reply = httpx.get(f"http://127.0.0.1:{node['services']['dashboard']}/health", trust_env=False)
            assert reply.status_code == 404


def trusting(security):
    """Credentials that accept a cluster's certificate, and that it has never signed."""
    other = Security.temporary()
    return Security(
        tls_ca_file=security.tls_ca_file, tls_client_cert=other.tls_client_cert, tls_client_key=other.tls_client_key
    )


@pytest.fixture(scope="module")
def secure():
    with LocalCluster(n_workers=1, security=True, **LOOPBACK) as cluster:
        yield cluster


def test_a_cluster_or_its_client_brings_its_own_credentials(secure, tmp_path):
    assert run(TINY, tmp_path / "a", scheduler=secure).status == "done"
    with Client(secure, set_as_default=False) as client:
        assert run(TINY, tmp_path / "b", scheduler=client).status == "done"
        assert client.submit(abs, -1).result() == 1


def test_the_commands_reach_a_tls_scheduler_by_its_file(secure, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(TINY))
    variables = {}
    for name, field in [("CA_FILE", "ca_file"), ("CLIENT__CERT", "client_cert"), ("CLIENT__KEY", "client_key")]:
        (tmp_path / name).write_text(getattr(secure.security, f"tls_{field}"))
        variables[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(tmp_path / name)
    with Service(tmp_path, "--scheduler-file", "scheduler.json", **variables) as service:
        assert "No such file" in service.http.get("/health").json()["cluster"]["problem"]
        (tmp_path / "scheduler.json").write_text(json.dumps(secure.scheduler.identity(n_workers=0)))
        service.finished(TINY)
    words = ["run", "spec.json", "--out", "out", "--no-figures", "--scheduler-file", "scheduler.json"]
    bare = invoke(*words, cwd=tmp_path)
    assert (bare.returncode, "needs TLS credentials" in bare.stderr) == (1, True)
    assert command(*words, cwd=tmp_path, **variables).returncode == 0


def test_a_scheduler_that_cannot_be_reached_is_reported_with_the_cause(secure, scheduler, monkeypatch, tmp_path):
    def unknown(*given, **named):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    def check(cause, *given, **named):
        with pytest.raises(ClusterError, match=f"cannot be reached: .*{cause}"):
            reaching.Scheduler(*given, **named).connect()

    monkeypatch.setattr(reaching, "_CONNECT_SECONDS", 2)
    check("nonsense", "nonsense://")
    check("refused", f"tcp://127.0.0.1:{free_port()}")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        check("no answer", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    check("needs TLS credentials", secure.scheduler_address)
    check("try tls://", secure.scheduler_address.replace("tls", "tcp"))
    check("certificate is not trusted", secure.scheduler_address, security=Security.temporary())
    check("may not accept the client's TLS certificate", secure.scheduler_address, security=trusting(secure.security))
    check("try tcp://", scheduler.replace("tcp", "tls"), security=secure.security)
    check("cannot be loaded", secure.scheduler_address, security=Security(tls_ca_file="no", tls_client_cert="no"))
    (tmp_path / "notes.json").write_text("[]")
    check("not what `dask scheduler", file=tmp_path / "notes.json")
    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    check("host name is not known", "tcp://head.invalid:8786")


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"scheduler": 8786}, "scheduler"),
        ({"scheduler": "tcp://127.0.0.1:1", "scheduler_file": "scheduler.json"}, "scheduler_file"),
        ({"workers": 1, "scheduler_file": "scheduler.json"}, "workers"),
    ],
)
def test_arguments_that_name_no_one_cluster_are_refused(given, field, tmp_path):
    with pytest.raises(SpecError, match=f"^{field}: "):
        run(TINY, tmp_path, **given)


@pytest.mark.slow
def test_a_scheduler_that_lacks_the_package_is_named(tmp_path):
    port, lacking = free_port(), at_start_up(tmp_path, "import sys; sys.modules['valleysweep'] = None")
    address = f"tcp://127.0.0.1:{port}"
    with scheduler_process(tmp_path, port, **lacking) as head, worker_process(tmp_path, address):
        head.wait_for("Register worker")
        with pytest.raises(ClusterError, match="scheduler cannot load a task: like the workers, it needs valleysweep"):
            run(TINY, tmp_path / "out", scheduler=address)
    assert open_results(tmp_path / "out").status == "pending"


@pytest.mark.parametrize("least", [0, 1])
@pytest.mark.slow
def test_an_adaptive_cluster_grows_with_the_work_and_shrinks_after_it(least, tmp_path, caplog, monkeypatch):
    def until_grown(progress):
        assert progress.done < progress.total / 2
        assert time.monotonic() < deadline
        if progress.done and len(cluster.scheduler.workers) == 2:
            raise Enough

    for name, value in CONTROLLED.items():
        monkeypatch.setenv(name, value)
    with LocalCluster(n_workers=least, **LOOPBACK) as cluster:
        cluster.adapt(minimum=least, maximum=2, interval="200ms")
        deadline = time.monotonic() + 120  # Only so that a cluster that never grows does not hang the test.
        with pytest.raises(Enough):
            run(ENDLESS, tmp_path, scheduler=cluster.scheduler_address, progress=until_grown)
        eventually(lambda: len(cluster.scheduler.workers) == least and not cluster.scheduler.tasks)
    assert ("the cluster has no workers" in caplog.text) == (least == 0)


@pytest.mark.slow
def test_the_slurm_recipe_outlasts_its_workers(tmp_path):
    """The stand-in for sbatch runs the job's script here, and gives its process's id as the job's."""
    stand_ins = {
        "sbatch": 'job=$(mktemp job-XXXXXX.sh); cp "$1" "$job"; setsid bash "$job" >"$job.log" 2>&1 &\n'
        'echo $! >>jobs; echo "Submitted batch job $!"',
        "scancel": 'kill -- "-$1"',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    recipe = re.search(r"(?s)```python\n(from dask_jobqueue.*?)```", (ROOT / "docs/deployment.md").read_text("utf-8"))[
        1
    ]
    for real, here in {
        '"55m"': '"15s", "--host", "127.0.0.1"',
        '"4m"': '"0s"',
        "scheduler_options={": 'scheduler_options={"host": "127.0.0.1", ',
        "maximum_jobs=128": "maximum_jobs=1",
    }.items():
        assert real in recipe
        recipe = recipe.replace(real, here)
    (tmp_path / "spec.yaml").write_text(json.dumps(ENDLESS))
    variables = {"PATH": f"{tmp_path}:{environment()['PATH']}", "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"}

    def stored():
        return len(list(tmp_path.glob("results.zarr/omega/c/0/*")))

    def jobs():
        return [int(id) for id in (tmp_path / "jobs").read_text().split()] if (tmp_path / "jobs").exists() else []

    with script(tmp_path, recipe, **variables) as process:
        try:
            process.wait_for("waiting: the cluster has no workers")
            eventually(lambda: stored() and len(jobs()) > 1)
            before = stored()
            eventually(lambda: stored() > before)
        finally:
            process.kill()
            for id in jobs()[-1:]:  # The others have retired.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(id, signal.SIGKILL)
    assert all("dask_worker tls://127.0.0.1" in job.read_text() for job in tmp_path.glob("job-*.sh"))
    assert {key.stat().st_mode & 0o077 for key in tmp_path.glob(".dask-jobqueue.worker.key.*")} == {0}
