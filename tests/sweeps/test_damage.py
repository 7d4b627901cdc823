"""Damaged results are named, never read as numbers, never reused, and solved again on request."""

import contextlib
import io
import json
import math
import pickle
import shutil
import zipfile

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

from tests.support.damage import delete, empty, flip, truncate
from tests.support.processes import ROOT
from tests.sweeps.test_reuse import KINDS, PAIR
from valleysweep.sweeps import StoreError, open_results, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._reuse import copying, source
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store import group, manifest
from valleysweep.sweeps._store.archive import zipped
from valleysweep.sweeps._store.damage import Inspector, checked_file
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

CRYSTAL = {**PAIR, "radius": [0.1, 0.12, 0.14, 0.16]}
BANDS = {"kind": "bands", "crystal": CRYSTAL, "bands": 2, "wavevectors": ["K"], "order": 1}
IN_PARTS = {"kind": "bands", "crystal": PAIR, "bands": 1, "points": 600, "order": 0}
# With two designs to a chunk, this one holds designs 2 and 3.
CHUNK = "omega/c/1/0/0"


def finish(spec, folder, *, repair=False, store=LocalStore, most=None):
    """In this process. Returns the designs that a worker was given."""
    plan, given = Plan(load_job(spec)), set()
    writer = Writer(store(folder), plan, repair=repair)
    writer.forget_failures()
    for task in map(writer.task, np.flatnonzero(~writer.finished)[:most]):
        given |= set(task.designs.tolist())
        writer.commit({task.index: solve_task(VERSION, json.dumps(plan.job.spec.as_data()), *task.arguments)})
    return given


def damage_in(folder):
    store = LocalStore(folder)
    return [each.key for each in Inspector(store, group.read_root(store)).everything()]


def chunks_of(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.glob("*/c/**/*") if path.is_file())


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(group, "_MOST_DESIGNS_PER_CHUNK", 2)
        finish(BANDS, folder := tmp_path_factory.mktemp("sound"))
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "results")


@pytest.fixture
def released(tmp_path):
    """The groups that the first release stored, by kind. Its unfinished job is under `partial`."""
    zipfile.ZipFile(ROOT / "tests/fixtures/format-1.zip").extractall(tmp_path)
    jobs = json.loads((tmp_path / "jobs.json").read_text())
    names = ["partial", *(job["kind"] for job in jobs[1:])]
    return {name: tmp_path / f"store/{job['id']}.zarr" for name, job in zip(names, jobs, strict=True)}


def test_results_use_only_codecs_that_every_reader_of_zarr_has(sound):
    """Plain xarray in this process would also find a codec that the product had registered."""
    nodes = [json.loads(path.read_text()) for path in sound.rglob("zarr.json")]
    codecs = {codec["name"] for node in nodes for codec in node.get("codecs", ())}
    assert codecs == {"bytes", "vlen-utf8", "zstd", "crc32c"}


def test_plain_xarray_reads_sound_results_and_fails_on_a_flipped_bit(folder):
    xr.testing.assert_equal(xr.open_zarr(folder, chunks=None).omega, open_results(folder).omega)
    flip(folder / CHUNK)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(folder, chunks=None).load()


@pytest.mark.parametrize("spoil", [flip, truncate, empty, delete])
def test_damage_is_named_where_it_is_read_and_the_other_designs_still_read(folder, sound, spoil):
    spoil(folder / CHUNK)
    results = pickle.loads(pickle.dumps(open_results(folder)))
    for read in (
        results.load,
        results.omega[3].load,
        lambda: list(zipped(LocalStore(folder))),
        lambda: run(BANDS, folder),
    ):
        with pytest.raises(StoreError, match=f"{CHUNK}, which holds omega of designs 2 to 3, .*--retry"):
            read()
    xr.testing.assert_identical(results.sel(design=[0, 1]), open_results(sound).sel(design=[0, 1]))


@pytest.mark.parametrize("spoil", [flip, delete])
@pytest.mark.slow
def test_a_retry_restores_any_damaged_chunk_and_solves_only_for_results(sound, tmp_path, spoil):
    wanted = open_results(sound).load()
    last_of_each = {key.partition("/")[0]: key for key in chunks_of(sound)}
    assert {"status", "design", "mask", "band", "omega"} <= last_of_each.keys()
    for name, key in last_of_each.items():
        spoil((folder := shutil.copytree(sound, tmp_path / name)) / key)
        with pytest.raises(StoreError, match=key):
            open_results(folder).load()
        assert bool(finish(BANDS, folder, repair=True)) == (name in wanted.data_vars)
        xr.testing.assert_identical(open_results(folder), wanted)
        assert not damage_in(folder)


@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        ("omega/zarr.json", delete),
        ("omega/zarr.json", truncate),
        ("tasks/done/c/0", flip),
        ("tasks/done/zarr.json", truncate),
        ("tasks/chunks/zarr.json", delete),
        ("tasks/chunks/a/0", flip),
    ],
)
def test_damaged_bookkeeping_is_named_and_is_repaired_with_no_solving(folder, sound, key, spoil):
    spoil(folder / key)
    xr.testing.assert_identical(open_results(folder), open_results(sound))
    with pytest.raises(StoreError, match=key):
        finish(BANDS, folder)
    assert not finish(BANDS, folder, repair=True)
    assert not damage_in(folder)
    delete(folder / CHUNK)
    assert damage_in(folder) == [CHUNK]


def test_with_the_manifest_lost_no_absent_chunk_is_trusted(folder, sound):
    shutil.rmtree(folder / "tasks")
    delete(folder / CHUNK)
    with pytest.raises(StoreError, match=f"tasks/chunks is lost.*{CHUNK}"):
        open_results(folder).omega.load()
    finish(BANDS, folder, repair=True)
    xr.testing.assert_identical(open_results(folder), open_results(sound))


def test_a_manifest_of_many_pages_lists_every_chunk_and_misses_its_last_page(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "_KEYS_PER_PAGE", 3)
    finish(BANDS, tmp_path)
    assert sorted(manifest.read_manifest(LocalStore(tmp_path))) == chunks_of(tmp_path)
    for copy in "ab":
        assert manifest.read_manifest(LocalStore(tmp_path))
        delete(tmp_path / f"tasks/chunks/{copy}/{len(chunks_of(tmp_path)) // 3}")
    assert manifest.read_manifest(LocalStore(tmp_path)) is None


def test_a_truncated_root_is_called_damaged(folder):
    truncate(folder / "zarr.json")
    with pytest.raises(StoreError, match=r"damaged: zarr\.json"):
        open_results(folder)


@pytest.mark.parametrize("spoil", [flip, delete])
def test_a_task_that_adds_to_a_damaged_chunk_does_not_hide_the_damage(tmp_path, spoil):
    plan = Plan(load_job(IN_PARTS))
    writer, spec = Writer(LocalStore(tmp_path), plan), json.dumps(plan.job.spec.as_data())
    writer.commit({0: solve_task(VERSION, spec, *plan.task(0).arguments)})
    spoil(tmp_path / "order/c/0")
    with pytest.raises(StoreError, match="order/c/0, which holds order of design 0"):
        writer.commit({1: solve_task(VERSION, spec, *plan.task(1).arguments)})


def test_the_lost_part_of_a_pending_design_is_solved_again(tmp_path):
    finish(IN_PARTS, tmp_path, most=1)
    delete(tmp_path / "omega/c/0/0/0")
    with pytest.raises(StoreError, match="is missing"):
        finish(IN_PARTS, tmp_path)
    finish(IN_PARTS, tmp_path, repair=True)
    assert open_results(tmp_path).omega.notnull().all()


def test_a_chunk_that_goes_while_its_job_runs_is_noticed_at_the_end(folder):
    writer = Writer(LocalStore(folder), Plan(load_job(BANDS)))
    writer.check_whole()
    delete(folder / CHUNK)
    with pytest.raises(StoreError, match=CHUNK):
        writer.check_whole()


@pytest.mark.slow
def test_a_repair_that_is_killed_at_any_write_never_leaves_a_done_design_without_its_numbers(folder, sound, tmp_path):
    class Mortal(LocalStore):
        async def set(self, key, value):
            self.count()
            await super().set(key, value)

        async def delete(self, key):
            self.count()
            await super().delete(key)

        def count(self):
            nonlocal allowed
            if (allowed := allowed - 1) < 0:
                raise OSError("killed")

    delete(folder / CHUNK)
    wanted, allowed = open_results(sound).load(), math.inf
    for writes in range(7):  # The marks, the statuses, both copies of the manifest, the chunk, and the first clearing.
        copy, allowed = shutil.copytree(folder, tmp_path / str(writes)), writes
        with pytest.raises(StoreError, match="killed"):
            Writer(Mortal(copy), Plan(load_job(BANDS)), repair=True)
        with contextlib.suppress(StoreError):
            results = open_results(copy).load()
            assert results.omega[results.status == "done"].notnull().all()
        finish(BANDS, copy, repair=True)
        xr.testing.assert_identical(open_results(copy), wanted)


@pytest.mark.parametrize(("key", "spoil"), [(CHUNK, flip), (CHUNK, delete), ("status/c/1", truncate)])
def test_reuse_copies_the_sound_designs_and_says_that_the_damaged_are_solved(folder, sound, tmp_path, key, spoil):
    spoil(folder / key)
    plan = Plan(load_job(BANDS))
    writer = Writer(LocalStore(tmp_path / "new"), plan)
    reused = copying.reuse(plan, writer, "old", lambda: source.Source(LocalStore(folder)))
    assert (reused.designs, reused.fell_short) == (2, True)
    assert f"To solve: 2 damaged there. In those results, the chunk {key}" in reused.note
    assert finish(BANDS, tmp_path / "new") == {2, 3}
    xr.testing.assert_allclose(open_results(tmp_path / "new").omega, open_results(sound).omega)


def test_the_archive_holds_arrays_whose_names_have_capitals_or_greek_letters(tmp_path):
    crystal = {**PAIR, "mask": "SS", "radius": "ρ", "materials": {"S": {"permittivity": [4, 9]}}}
    spec = {**BANDS, "wave": "tm", "crystal": {**crystal, "parameters": {"ρ": [0.1, 0.2]}}}
    finish(spec, tmp_path / "made", most=0)
    zipfile.ZipFile(io.BytesIO(b"".join(zipped(LocalStore(tmp_path / "made"))))).extractall(tmp_path / "copy")
    copy = xr.open_zarr(tmp_path / "copy", chunks=None)
    assert (set(copy["S_permittivity"].values), set(copy["ρ"].values)) == ({4, 9}, {0.1, 0.2})


def test_results_that_xarray_has_saved_anew_are_not_called_damaged(sound, tmp_path):
    with group.without_zarr_warnings():
        open_results(sound).to_zarr(tmp_path / "copy", zarr_format=3, consolidated=True)
    xr.testing.assert_identical(open_results(tmp_path / "copy").load(), open_results(sound))


def test_sound_results_of_the_first_release_are_not_called_damaged(released):
    assert {name: damage_in(folder) for name, folder in released.items()} == {name: [] for name in released}


@pytest.mark.parametrize("key", ["mask/c/00", "mask/c/7", "mask/c/0/0", f"mask/c/{10**30}", f"{'𝜌' * 100}/c/0"])
def test_a_key_that_no_chunk_could_have_is_not_taken_for_damage(released, key):
    store = LocalStore(released["gaps"])
    assert checked_file(store, group.read_root(store), key) is None


@pytest.mark.parametrize("spoil", [truncate, delete])
@pytest.mark.parametrize("name", ["gap_lower", "gap_state", "status", "mask"])
def test_results_of_the_first_release_have_their_damage_named_and_repaired(released, name, spoil):
    wanted = open_results(folder := released["gaps"]).load()
    key = next(key for key in chunks_of(folder) if key.startswith(f"{name}/"))
    spoil(folder / key)
    assert damage_in(folder) == [key]
    with pytest.raises(StoreError, match=f"{key}, which holds {name} of design"):
        open_results(folder).load()
    finish(wanted.attrs["spec"], folder, repair=True)
    names = ["gap_lower", "gap_width"]
    xr.testing.assert_allclose(open_results(folder)[names], wanted[names], rtol=1e-5)
    xr.testing.assert_equal(open_results(folder).status, wanted.status)


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_manifest_each_kind_misses_its_main_result_and_nothing_that_was_never_written(kind, tmp_path):
    # Where a gap has no valley Chern number, nothing stored shows that the curvature was ever a number.
    keys = KINDS[kind] | ({"gap": 1} if kind == "berry" else {})
    finish({"kind": kind, **keys, "crystal": {**PAIR, "radius": [0.1, 0.4]}}, tmp_path)
    shutil.rmtree(tmp_path / "tasks/chunks")
    group.consolidate(LocalStore(tmp_path))
    assert not damage_in(tmp_path)
    main = {"gaps": "gap_width", "berry": "curvature", "complex_bands": "decay", "scatter": "field"}.get(kind, "omega")
    delete(tmp_path / (key := next(key for key in chunks_of(tmp_path) if key.startswith(f"{main}/"))))
    assert damage_in(tmp_path) == [key]
