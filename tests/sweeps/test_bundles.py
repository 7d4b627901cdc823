"""Bundles of tasks, and chunks that workers encode. Bundles are made long here without a large cluster."""

import itertools
import json
import math
import shutil
import threading
from dataclasses import replace

import pytest
import xarray as xr
from distributed import LocalCluster

from tests.service.test_bucket import credentials, s3  # noqa: F401 - `s3` is a fixture.
from tests.support.processes import (
    CONTROLLED,
    at_start_up,
    eventually,
    free_port,
    held,
    scheduler_process,
    worker_process,
)
from tests.support.specs import ENDLESS, GAP_MAP, INTERFACE, LONG, SCATTER, TINY, long_job
from valleysweep.solver import compile_kernels
from valleysweep.sweeps import open_results, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan import plan as planning
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running import bundles, dispatcher
from valleysweep.sweeps._running.cluster import Cluster
from valleysweep.sweeps._running.runner import finish
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store import group
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.packet import pack
from valleysweep.sweeps._store.s3 import S3Storage
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

UNEQUAL = {"family": "hexagonal", "mask": "all", "radii": [0.03, 0.031, 0.029, 0.032, 0.028, 0.0305]}
# The rods of the last radius overlap, so its designs are invalid.
RADII = {**TINY, "crystal": {"family": "honeycomb", "mask": "D?", "radius": [0.05, 0.1, 0.12, 0.15, 0.2, 0.22, 0.4]}}


def gap_map(scales):
    crystal = {**UNEQUAL, "radius_scale": {"start": 0.8, "stop": 1.2, "num": scales}}
    return {"kind": "gaps", "crystal": crystal, "bands": 4}


@pytest.fixture
def small_chunks(monkeypatch):
    """Tasks of two designs, and chunks of four."""
    monkeypatch.setattr(planning, "_MOST_DESIGNS", 2)
    monkeypatch.setattr(group, "_MOST_DESIGNS_PER_CHUNK", 4)


def solved(plan):
    spec = json.dumps(plan.job.spec.as_data())
    return {index: solve_task(VERSION, spec, *plan.task(index).arguments) for index in range(len(plan))}


def packed(writer, plan, outcomes, indices):
    metadata = writer.metadata_for([writer.task(index) for index in indices])
    return pack(plan.job, {index: outcomes[index] for index in indices}, metadata)


def stored_singly(folder, plan, outcomes):
    """The results when Zarr itself writes each task in the runner."""
    writer = Writer(DurableStore(folder), plan)
    for index in outcomes:
        writer.commit({index: outcomes[index]})
    return xr.open_zarr(folder, chunks=None).load()


def test_bundles_grow_with_the_cluster_but_leave_every_thread_some_work():
    plan = Plan(load_job(gap_map(4000)))
    lengths = [len(bundles.bundle_of(plan, 0, threads, math.inf, math.inf)) for threads in (0, 2, 50, 250, 2000, 10**6)]
    assert lengths[:2] == [1, 1]
    assert lengths[1] < lengths[2] < lengths[3] < lengths[4] == lengths[5]
    assert len(bundles.bundle_of(plan, 0, 2000, 2000, 2000)) == 1


def test_bundles_shorten_as_a_job_ends():
    plan = Plan(load_job(gap_map(4000)))
    first, last = (len(bundles.bundle_of(plan, 0, 100, 4000, unsent)) for unsent in (4000, 100))
    assert first > last == 1


def test_a_bundle_of_pictures_has_a_bounded_size():
    plan = Plan(load_job({**SCATTER, "frequencies": {"start": 4, "stop": 5, "num": 99}, "field": {"resolution": 300}}))
    length = len(bundles.bundle_of(plan, 0, 10**6, math.inf, math.inf))
    assert length > 1
    assert length * plan.job.stored_bytes / len(plan) <= planning.MOST_BYTES


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("threads", [1, 40, 100, 2000])
def test_each_task_is_in_one_bundle_and_no_bundle_spans_two_blocks(threads):
    plan = Plan(load_job({**long_job(3), "crystal": [RADII["crystal"], {**UNEQUAL, "mask": "DNDN??"}]}))
    distinct = list(
        dict.fromkeys(bundles.bundle_of(plan, index, threads, math.inf, math.inf) for index in range(len(plan)))
    )
    assert list(itertools.chain(*distinct)) == list(range(len(plan)))
    assert all(plan.block_of(bundle[0]) == plan.block_of(bundle[-1]) for bundle in distinct)


@pytest.mark.parametrize("together", [1, 7, 45, 64, 192, 4096])
@pytest.mark.parametrize("row_bytes", [8, 48, 4800])
def test_chunks_end_where_bundles_do(together, row_bytes):
    rows = group._chunk_rows(row_bytes, 10**6, together)
    assert (4096 * together) % rows == 0
    assert rows > min(4096, 2**18 // row_bytes) / 2


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize(
    "spec",
    [
        RADII,
        {**GAP_MAP, "crystal": {**RADII["crystal"], "radius": [0.1, 0.2, 0.4]}, "bands": 2},
        {**RADII, "wavevectors": None, "points": 501, "bands": 1},
        {**SCATTER, "array": {"size": [3, 2]}, "gates": None, "frequencies": [4.0, 4.4, 4.7]},
        {**INTERFACE, "phases": [2.2], "field_rows": 1},
    ],
    ids=["invalid designs", "strings and chunks of NaN", "parts", "pictures", "a growing dimension"],
)
def test_results_are_the_same_however_tasks_are_bundled_and_in_whatever_order_they_arrive(spec, tmp_path):
    plan = Plan(load_job({key: value for key, value in spec.items() if value is not None}))
    outcomes = solved(plan)
    expected = stored_singly(tmp_path / "singly", plan, outcomes)
    for length in {3, len(plan)}:
        writer = Writer(DurableStore(folder := tmp_path / str(length)), plan)
        runs = [range(len(plan))[start : start + length] for start in range(0, len(plan), length)]
        packets = [packed(writer, plan, outcomes, indices) for indices in reversed(runs)]
        assert length < len(plan) or packets[0].chunks
        for some in filter(None, [packets[::2], packets[1::2]]):
            writer.store(some)
        writer.check_whole()
        xr.testing.assert_identical(xr.open_zarr(folder, chunks=None), expected)
        assert Writer(DurableStore(folder), plan).done == len(plan)  # It verifies every checksum, and the manifest.


@pytest.mark.usefixtures("small_chunks")
def test_a_bundle_that_fills_its_chunks_leaves_the_runner_nothing_to_compress(tmp_path):
    plan = Plan(load_job(RADII))
    packet = packed(Writer(DurableStore(tmp_path), plan), plan, solved(plan), range(2, 4))
    assert not packet.pieces
    assert {"omega/c/1/0/0", "status/c/1"} <= packet.chunks.keys()


def test_chunks_that_were_laid_out_for_other_parts_are_left_to_the_runner(tmp_path, monkeypatch):
    spec = {**long_job(2), "bands": 1}
    Writer(DurableStore(tmp_path / "old"), Plan(load_job(spec)))
    monkeypatch.setattr("valleysweep.sweeps._kinds.bands.work._LONGEST_PART", 400)
    monkeypatch.setattr("valleysweep.sweeps._running.worker._job_of", lambda _: load_job(spec))
    plan = Plan(load_job(spec))
    outcomes, writer = solved(plan), Writer(DurableStore(tmp_path / "old"), plan)
    for index in outcomes:
        writer.store([packed(writer, plan, outcomes, [index])])
    xr.testing.assert_identical(
        xr.open_zarr(tmp_path / "old", chunks=None), stored_singly(tmp_path / "new", plan, outcomes)
    )


@pytest.mark.usefixtures("small_chunks")
def test_a_bundle_that_is_solved_again_overwrites_no_design_that_was_done(tmp_path):
    plan = Plan(load_job(RADII))
    outcomes = solved(plan)
    expected = stored_singly(tmp_path, plan, outcomes)
    shutil.rmtree(tmp_path / "tasks/done/c")
    writer = Writer(DurableStore(tmp_path), plan)
    writer.forget_failures()
    other = {i: [replace(each, values={n: v + 1 for n, v in each.values.items()})] for i, (each,) in outcomes.items()}
    writer.store([packed(writer, plan, other, range(len(plan)))])
    xr.testing.assert_identical(xr.open_zarr(tmp_path, chunks=None), expected)


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.slow
def test_encoded_chunks_reach_a_bucket(s3, tmp_path, monkeypatch):  # noqa: F811
    for name, value in credentials(str(s3.base_url).rstrip("/")).items():
        monkeypatch.setenv(name, value)
    plan, storage = Plan(load_job(RADII)), S3Storage("s3://results/bundles")
    outcomes = solved(plan)
    with storage.claimed(), storage.writing("job", threading.Event()) as store:
        writer = Writer(store, plan)
        writer.store([packed(writer, plan, outcomes, range(len(plan)))])
        writer.check_whole()
    xr.testing.assert_identical(
        xr.open_zarr(storage.reading("job"), chunks=None), stored_singly(tmp_path, plan, outcomes)
    )


class StoreThatDies(DurableStore):
    """Its writes fail after the first few files, even within a group of files."""

    files_left = math.inf

    async def set(self, key, value):
        self.files_left -= 1
        if self.files_left < 0:
            raise RuntimeError("killed")
        await super().set(key, value)

    async def _set_many(self, values):
        for key, value in values:
            await self.set(key, value)


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.slow
def test_a_runner_that_is_killed_after_any_file_calls_nothing_done_that_it_has_not_stored(tmp_path):
    plan = Plan(load_job(RADII))
    outcomes = solved(plan)
    expected = stored_singly(tmp_path / "singly", plan, outcomes)
    Writer(DurableStore(tmp_path / "empty"), plan)
    for files in itertools.count():
        writer = Writer(store := StoreThatDies(shutil.copytree(tmp_path / "empty", tmp_path / str(files))), plan)
        store.files_left = files
        try:
            writer.store([packed(writer, plan, outcomes, range(3))])
            break
        except RuntimeError:
            left = xr.open_zarr(store.root, chunks=None)
        done = (left.status == "done").values
        xr.testing.assert_identical(left.isel(design=done), expected.isel(design=done))
        writer = Writer(DurableStore(store.root), plan)
        writer.forget_failures()
        writer.store([packed(writer, plan, outcomes, plan.ready(writer.finished).tolist())])
        xr.testing.assert_identical(xr.open_zarr(store.root, chunks=None), expected)
    assert files > 10


def bundle_by(length, monkeypatch):
    monkeypatch.setattr(dispatcher, "bundle_of", lambda plan, index, *_: range(index, index + length))
    monkeypatch.setattr(dispatcher, "bundle_seconds", lambda threads: math.inf)


@pytest.fixture
def sent(monkeypatch):
    """The tasks of each bundle that is sent."""
    listed, send = [], dispatcher.Dispatcher._send

    def record(self, bundle):
        listed.append([task.index for task in bundle.attempt.tasks])
        return send(self, bundle)

    monkeypatch.setattr(dispatcher.Dispatcher, "_send", record)
    return listed


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The address of a scheduler with no workers, which does not itself repeat a task that kills its worker."""
    compile_kernels()
    port = free_port()
    with scheduler_process(tmp_path_factory.mktemp("bare"), port, DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0"):
        yield f"tcp://127.0.0.1:{port}"


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.slow
def test_a_design_that_kills_its_worker_in_a_bundle_fails_alone(bare, sent, tmp_path, monkeypatch):
    bundle_by(2, monkeypatch)
    crash = """
        import os
        from valleysweep.sweeps._kinds.bands.work import BandsKind as kind
        sound = kind.solve
        kind.solve = lambda self, cells, part: os.abort() if 3 in cells else sound(self, cells, part)
    """
    spec = {**TINY, "crystal": {"family": "honeycomb", "mask": "DN", "radius": [0.1, 0.12, 0.14, 0.16]}}
    with worker_process(tmp_path, bare, "--nanny", **at_start_up(tmp_path, crash)):
        results = run(spec, tmp_path / "out", scheduler=bare)
    assert sent[0] == [0, 1]
    assert list(results.status.values) == ["done"] * 3 + ["failed"]


@pytest.mark.slow
def test_a_bundle_gives_way_to_a_small_job_and_stops_when_cancelled(bare, sent, tmp_path, solve, monkeypatch):
    def started(spec, name, stop):
        plan = Plan(load_job(spec))
        writer = Writer(DurableStore(tmp_path / name), plan)
        runners.append(threading.Thread(target=finish, args=(plan, writer, cluster, lambda _: None, stop), daemon=True))
        runners[-1].start()
        return writer

    def states():
        (listed,) = cluster.client.run(lambda dask_worker: [t.state for t in dask_worker.state.tasks.values()]).values()
        return sorted(listed)

    bundle_by(3, monkeypatch)
    stop, runners = threading.Event(), []
    with (
        worker_process(tmp_path, bare) as worker,
        Cluster(scheduler=bare, wait_for_scheduler=True) as cluster,
        held("long") as permit,
    ):
        long = started(LONG, "long", stop)
        worker.wait_for("a task is held")
        small = started(TINY, "small", stop)
        eventually(lambda: states() == ["executing", "ready", "ready"])
        permit(1)
        eventually(lambda: small.done and long.done)
        assert (sent[0], long.done) == ([0, 1, 2], 1)
        eventually(lambda: [1, 2] in sent)
        stop.set()
        eventually(lambda: not states() and not any(each.is_alive() for each in runners))
    bundle_by(2, monkeypatch)
    with worker_process(tmp_path, bare):
        xr.testing.assert_identical(run(LONG, tmp_path / "long", scheduler=bare), solve(LONG))


@pytest.mark.slow
def test_a_bundle_that_overruns_returns_what_it_has_and_the_rest_follows(scheduler, sent, tmp_path, monkeypatch):
    bundle_by(3, monkeypatch)
    monkeypatch.setattr(dispatcher, "_MOST_OVERRUN", -1)
    results = run({**long_job(3), "bands": 1}, tmp_path, scheduler=scheduler)
    assert [each for each in sent if 2 in each] == [[0, 1, 2], [1, 2], [2]]
    assert (results.status, bool(results.omega.notnull().all())) == ("done", True)


def test_a_job_with_larger_results_asks_for_fewer_workers():
    gaps = bundles.useful_threads(Plan(load_job(gap_map(100))), 0)
    pictures = bundles.useful_threads(Plan(load_job({**SCATTER, "field": {"resolution": 500}})), 0)
    assert gaps > 1000 > 200 > pictures


@pytest.mark.slow
def test_an_adaptive_cluster_grows_and_with_longer_bundles_asks_for_hundreds_of_workers(sent, tmp_path, monkeypatch):
    """Each task pauses for a quarter of a second, so a slower machine only makes Dask ask for more workers."""

    class Enough(Exception):
        pass

    def wanted():
        return cluster.sync(cluster.scheduler_comm.adaptive_target)

    def until_grown(progress):
        assert progress.done < progress.total / 2
        if progress.done and len(cluster.scheduler.workers) == 2 and len(sent[-1]) == 8 and wanted() > 210:
            raise Enough

    for name, value in CONTROLLED.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(bundles, "_BUNDLES_PER_SECOND", 1)
    spec = {**ENDLESS, "crystal": {"family": "honeycomb", "mask": "D?"}}
    monkeypatch.setattr(planning, "_MOST_DESIGNS", 1)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **loopback) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="200ms")
        with pytest.raises(Enough):
            run(spec, tmp_path, scheduler=cluster, progress=until_grown)
        eventually(lambda: not cluster.scheduler.workers and not cluster.scheduler.tasks)
    assert open_results(tmp_path).omega.notnull().any()
