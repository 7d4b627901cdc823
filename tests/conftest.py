"""One Dask cluster and one service, which all tests share unless they must break their own."""

import json
import os

import pytest

from tests.support.processes import Service, free_port, scheduler_process, worker_process
from tests.support.running import run_here
from valleysweep.solver import compile_kernels

# In parallel, a test goes to the worker that has the first of these fixtures that it uses.
COSTLY = ("browser", "scheduler", "bare", "secure", "s3")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Before any parallel worker starts: they share the compiled kernels, and each keeps to one core."""
    if session.config.pluginmanager.has_plugin("dsession"):
        compile_kernels()
        os.environ.update(OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if shared := [name for name in COSTLY if name in item.fixturenames]:
            item.add_marker(pytest.mark.xdist_group(shared[0]))


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a cluster of two workers."""
    compile_kernels()
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with scheduler_process(folder, port) as head, worker_process(folder, address, "--nworkers", 2):
        head.wait_for(r"(?s)Register worker.*Register worker")
        yield address


@pytest.fixture(scope="session")
def solve(tmp_path_factory):
    """Runs a spec in this process, once however many tests ask for it."""
    solved = {}

    def results_of(spec):
        if (key := json.dumps(spec)) not in solved:
            solved[key] = run_here(spec, tmp_path_factory.mktemp("job") / "results.zarr")
        return solved[key]

    return results_of


@pytest.fixture(scope="session")
def service(scheduler, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), "--scheduler", scheduler) as running:
        yield running
