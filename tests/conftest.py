"""The fixtures that tests share, and the rule that marks a test as slow."""

import gc
import hashlib
import json
import os
import sys

# These must be set before NumPy loads. With one thread, a test's numbers are exactly those of a worker.
os.environ.update(OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
# The tests start about a hundred processes, each of which would otherwise compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

import pytest
from filelock import FileLock

from tests.support.processes import Service, free_port, scheduler_process, worker_process
from tests.support.running import run_here
from valleysweep.solver import compile_kernels

# A test that uses one of these fixtures is slow, as is one with `@pytest.mark.slow`. `make test` leaves them out.
SLOW_FIXTURES = {"browser", "secure", "s3"}
# These files take longest, so they go first, and the parallel workers finish at about the same time.
LONGEST_FILES = ("test_faults.py", "test_bucket.py", "test_clusters.py", "test_docs.py", "test_deployment.py")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    gc.set_threshold(50_000)
    if session.config.pluginmanager.has_plugin("dsession"):
        compile_kernels()  # Once, before the parallel workers start.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a Dask cluster of two workers. A test that only wants results uses `solve` or `run_here`."""
    compile_kernels()
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with scheduler_process(folder, port) as head, worker_process(folder, address), worker_process(folder, address):
        head.wait_for(r"(?s)Register worker.*Register worker")
        yield address


@pytest.fixture(scope="session")
def solve(tmp_path_factory):
    """Gives the results of a spec. It is solved once, in the first parallel worker that asks for it, with no Dask."""
    own, solved = tmp_path_factory.getbasetemp(), {}
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def results_of(spec):
        if (key := hashlib.sha256(json.dumps(spec).encode()).hexdigest()[:16]) not in solved:
            with FileLock(shared / f"job-{key}.lock"):
                solved[key] = run_here(spec, shared / f"job-{key}" / "results.zarr")
        return solved[key]

    return results_of


@pytest.fixture(scope="session")
def service(scheduler, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), "--scheduler", scheduler) as running:
        yield running


@pytest.fixture(autouse=True)
def no_endless_job_left(request):
    """A test that fails must not leave a job that slows the others."""
    shared = "service" in request.fixturenames and request.getfixturevalue("service")
    yield
    if shared:
        shared.cancel_unfinished(name="endless")
