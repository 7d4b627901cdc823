"""Real processes on loopback: the command, the service, and Dask's scheduler and workers."""

import contextlib
import functools
import os
import re
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import httpx
import psutil

from valleysweep.service import Client

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
_PATIENCE = 180
_START_UP = Path(__file__).with_name("start_up")
_GATES = tempfile.TemporaryDirectory(prefix="valleysweep-gates-")
# Under these variables a process runs start_up/sitecustomize.py.
CONTROLLED = {"PYTHONPATH": str(_START_UP), "TEST_GATES": _GATES.name}
# Dask's profiler and monitors keep an idle cluster busy, and no test reads them.
_QUIET_DASK = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "1s",
}


def environment(**extra):
    own = {name: value for name, value in os.environ.items() if not name.startswith(("VALLEYSWEEP_", "AWS_"))}
    path = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    return own | path | CONTROLLED | _QUIET_DASK | {"OPENBLAS_NUM_THREADS": "1"} | extra


def command(*arguments, cwd=None, **variables):
    """The command in a process of its own. Where the process is not the point, `running.invoke` is far quicker."""
    words = [BIN / "valleysweep", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, env=environment(**variables), cwd=cwd, timeout=600)


def at_start_up(folder, code):
    """Variables under which every Python process first runs some code."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text((_START_UP / "sitecustomize.py").read_text() + textwrap.dedent(code))
    return {"PYTHONPATH": str(folder)}


@contextlib.contextmanager
def held(name, permits=0, free_threads=False):
    """Within this context, the tasks of jobs whose names begin with `name` wait, so no such job can end early.

    The first `permits` tasks go on, and the context gives a function that permits a further number. A waiting task
    occupies its worker's thread, unless `free_threads` leaves that to other jobs.
    """

    def permit(tasks):
        for _ in range(tasks):
            os.close(tempfile.mkstemp(prefix="permit-", dir=gate)[0])

    (gate := Path(_GATES.name, name)).mkdir(exist_ok=True)
    permit(permits)
    if free_threads:
        (gate / "free-threads").touch()
    (gate / "closed").touch()
    try:
        yield permit
    finally:
        (gate / "closed").unlink()
        for file in gate.iterdir():
            file.unlink(missing_ok=True)


def eventually(condition, seconds=_PATIENCE):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, "what was waited for never happened"
        time.sleep(pause := min(1.2 * pause, 0.15))
    return value


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process:
    """A child with its output in a file. Leaving the context ends it and all that it started."""

    def __init__(self, words, log, **variables):
        self._log = Path(log)
        with self._log.open("w") as file:
            options = {"stdout": file, "stderr": file, "cwd": self._log.parent, "start_new_session": True}
            self.child = subprocess.Popen([str(word) for word in words], env=environment(**variables), **options)

    def __enter__(self):
        return self

    def __exit__(self, *raised):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.child.poll() is None:
                own = psutil.Process(self.child.pid)
                return [own, *own.children(recursive=True)]
        return []

    def kill(self):
        for member in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        self.child.wait()

    def wait_for(self, pattern):
        def found():
            ended, log = self.child.poll() is not None, self.log
            assert re.search(pattern, log) or not ended, log
            return re.search(pattern, log)

        return eventually(found)


class Service(Process):
    def __init__(self, folder, *options, **variables):
        self.store = Path(folder, "store")
        words = ["valleysweep", "serve", "--port", 0, "--store", self.store, *options]
        super().__init__(words, Path(folder, f"service-{time.monotonic_ns()}.log"), **variables)
        try:
            self.url = self.wait_for(r"serving on (http://[\d.:]+)")[1]
        except BaseException:
            self.kill()
            raise
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=_PATIENCE)
        self.client = Client(self.url, token=variables.get("VALLEYSWEEP_TOKEN"))
        self.client.wait = functools.partial(self.client.wait, timeout=_PATIENCE)

    def __exit__(self, *raised):
        self.http.close()
        self.client.close()
        self.kill()

    def finished(self, spec):
        """Run a job to its end, and return its route."""
        job = self.client.wait(self.client.submit(spec))
        assert job.status == "succeeded", job
        return f"/jobs/{job.id}"

    def under_way(self, spec, tasks=1):
        """Submit a job, and return it once this number of its tasks are stored."""
        job = self.client.submit(spec)
        eventually(lambda: self.client.job(job).progress.done >= tasks)
        return job

    def cancel_unfinished(self, **query):
        """Cancel the queued and running jobs that match a query of `GET /jobs`."""
        for status in ("queued", "running"):
            for job in self.http.get("/jobs", params={"status": status, **query}).json()["jobs"]:
                self.http.post(f"/jobs/{job['id']}/cancel")


def scheduler_process(folder, port, **variables):
    words = ["dask", "scheduler", "--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"]
    return Process([*words, "--no-dashboard"], Path(folder, f"scheduler-{time.monotonic_ns()}.log"), **variables)


def worker_process(folder, address, *options, **variables):
    """A worker that must start again after a crash needs the option `--nanny`."""
    words = ["dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--dashboard-address", "127.0.0.1:0"]
    words += ["--no-dashboard", "--no-nanny", "--local-directory", folder, *options]
    return Process(words, Path(folder, f"worker-{time.monotonic_ns()}.log"), **variables)
