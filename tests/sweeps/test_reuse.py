"""Designs that earlier results hold are copied, and the results are those of a job that solved them all."""

import contextlib
import json
import math
import re
import shutil

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

from tests.support import specs
from tests.support.archives import FIRST, group_of, unpack
from tests.support.running import invoke, no_workers
from valleysweep.sweeps import SpecError, SpecWarning, open_results, run
from valleysweep.sweeps._errors import WriteError
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._reuse import copying, source
from valleysweep.sweeps._reuse.identity import ROUNDING, Identities, Numbering
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

PAIR = {"family": "honeycomb", "mask": "DN", "radius": 0.1}
GAPS = {"kind": "gaps", "crystal": {**PAIR, "mask": "ND", "radius": [0.15, 0.1]}, "bands": 2, "order": 2}
MORE_GAPS = {**GAPS, "name": "more", "crystal": {**PAIR, "mask": "all", "radius": [0.05, 0.1, 0.15, 0.4]}}
DISORDER = {"kind": "scatter", "array": {"size": [3, 3]}, "frequencies": [2, 3], "order": 2, "probes": [[5, 5]]}
KINDS = {
    "gaps": {"bands": 2, "valley": True, "guiding": True, "order": 2},
    "bands": {"bands": 2, "points": 600, "order": 1},
    "modes": {"bands": 2, "resolution": 12},
    "berry": {"gap": 2, "grid": 4, "order": 2},
    "ribbon": {"cells": 2, "phases": [0, 2], "window": [1, 5], "order": 1},
    "interface": {"phases": [1, 2], "field_rows": 1, "order": 2},
    "complex_bands": {"frequencies": [2, 3]},
    "scatter": {**DISORDER, "field": {"resolution": 8}, "disorder": {"radius": 0.001, "realisations": 2}},
}


def begin(spec, folder, old=None, store=DurableStore):
    plan = Plan(load_job(spec))
    writer = Writer(store(folder), plan)
    writer.forget_failures()
    return plan, writer, old and copying.reuse(plan, writer, "old", lambda: source.Source(LocalStore(old)))


def finish(spec, folder, old=None, store=DurableStore):
    """In this process. Returns the designs that a worker was given, and what came of reuse."""
    plan, writer, reused = begin(spec, folder, old, store)
    given = set()
    for task in map(writer.task, np.flatnonzero(~writer.finished)):
        given |= set(task.designs.tolist())
        writer.commit({task.index: solve_task(VERSION, json.dumps(plan.job.spec.as_data()), *task.arguments)})
    return given, reused


def assert_same_results(found, wanted):
    """An edge's wavevector and the reach of a proof depend on which member of a symmetry class was solved."""
    numbers = [name for name in wanted if wanted[name].dtype.kind in "fc" and not re.search("wavevector|proved", name)]
    xr.testing.assert_allclose(found[numbers], wanted[numbers], rtol=1e-5, atol=1e-9)
    exact = [name for name in wanted.data_vars if wanted[name].dtype.kind not in "fc"]
    xr.testing.assert_equal(found[exact], wanted[exact])


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    finish(GAPS, folder := tmp_path_factory.mktemp("old"))
    return folder


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    finish(MORE_GAPS, folder := tmp_path_factory.mktemp("fresh"))
    return open_results(folder).load()


def test_only_what_is_new_is_solved_though_tasks_and_symmetry_classes_hold_both(old, fresh, tmp_path):
    given, reused = finish(MORE_GAPS, tmp_path, old)
    assert set(range(16)) - given == {6, 10}
    assert reused.note == "Reused 2 of 16 designs from old. To solve: 10 new."
    results = open_results(tmp_path)
    assert (results.attrs["reuse"], results.attrs["reused_designs"]) == (reused.note, 2)
    assert results["symmetry_class"][6] == 5
    assert_same_results(results, fresh)


def test_a_new_design_joins_the_class_of_a_copy_that_comes_before_it(fresh, tmp_path):
    finish({**GAPS, "crystal": PAIR}, tmp_path / "old")
    assert set(range(16)) - finish(MORE_GAPS, tmp_path / "new", tmp_path / "old")[0] == {5}
    assert_same_results(open_results(tmp_path / "new"), fresh)


@pytest.mark.parametrize("kind", KINDS)
def test_every_variable_of_every_kind_is_copied_to_its_new_place(kind, tmp_path, monkeypatch):
    spec = {"kind": kind, **KINDS[kind], "crystal": {**specs.RING, "radius": 0.07}}
    finish(spec, tmp_path / "old")
    if kind in ("modes", "ribbon"):  # As if one design's field were too large to hold.
        monkeypatch.setattr(source, "SLAB_BYTES", 3000)
    more = {**spec, "crystal": {**specs.RING, "radius": [0.05, 0.07]}}
    _, writer, reused = begin(more, tmp_path / "new", tmp_path / "old")
    assert reused.designs == 1, reused.note
    assert {int(d) for index in np.flatnonzero(~writer.finished) for d in writer.task(index).designs} == {0}
    before, after = open_results(tmp_path / "old").isel(design=0), open_results(tmp_path / "new").isel(design=1)
    assert after["status"] == "done"
    assert after.get("symmetry_class", 1) == 1
    for name in set(before) - {"symmetry_class"}:
        assert after[name].variable.equals(before[name].variable), name


def test_a_growing_dimension_is_as_long_as_the_designs_that_are_copied_need(tmp_path):
    spec = {"kind": "ribbon", **KINDS["ribbon"], "partner": "NN", "crystal": {**PAIR, "mask": ["DD", "NN"]}}
    fewer = {**spec, "crystal": {**PAIR, "mask": "DD"}}
    finish(spec, tmp_path / "old")
    finish(fewer, tmp_path / "fresh")
    assert finish(fewer, tmp_path / "new", tmp_path / "old")[0] == set()
    assert open_results(tmp_path / "new").sizes["mode"] < open_results(tmp_path / "old").sizes["mode"]
    assert_same_results(open_results(tmp_path / "new"), open_results(tmp_path / "fresh"))
    assert finish(spec, tmp_path / "grown", tmp_path / "new")[0] == {1}
    assert_same_results(open_results(tmp_path / "grown"), open_results(tmp_path / "old"))


def shared_designs(first, second):
    numbering, found = Numbering(), []
    for job in map(load_job, (first, second)):
        known, cells = Identities(job, numbering), enumerate(job.designs.cells(range(len(job.designs))))
        found.append({(known.of_cell(cell), known.of_surroundings(design, cell)) for design, cell in cells})
    return len(found[0] & found[1])


def bands(**keys):
    return {**specs.TINY, "crystal": {**PAIR, **keys}}


def light(host=1, **letters):
    materials = {letter: {"permittivity": value} for letter, value in letters.items()}
    return {**bands(mask="all", materials=materials), "wave": "tm", "host": {"permittivity": host}}


def ribbon(partner, **keys):
    return {"kind": "ribbon", "crystal": {**PAIR, **keys}, "partner": partner}


def shaken(amounts, **keys):
    return {**DISORDER, "crystal": {**PAIR, "parameters": {"s": amounts}}, "disorder": {"position": "s"}, **keys}


def with_defect(permittivity):
    spec = light(A=2, B=permittivity)
    layouts = [{"defects": [{"cell": [0, 0], "letter": "B"}]}]
    return {
        **DISORDER,
        **{key: spec[key] for key in ("wave", "host")},
        "crystal": {**spec["crystal"], "mask": "A"},
        "layouts": layouts,
    }


def moved(count):
    parameters = {"x": {"start": -0.3, "stop": 0.1, "num": count}}
    cell = {"lattice": [[1, 0], [0, 1]], "positions": [["x", 0], [0, 0.5]], "parameters": parameters}
    return {**bands(family="custom", **cell), "wavevectors": ["X"]}


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        (
            bands(radius={"start": 0.01, "stop": 0.2, "num": 20}),
            bands(radius={"start": 0.03, "stop": 0.27, "num": 73}),
            18,
        ),
        (moved(5), moved(13), 5),
        (bands(), bands(radius=None, parameters={"d": [0.3, 0.4]}, radii=["d / 3", "d - 0.2"]), 1),
        (bands(), bands(radius=0.1 * (1 + 1e-10)), 0),
        (bands(), bands(lattice_constant=1.01), 0),
        (bands(radius=1e-13, lattice_constant=1e-12), bands(radius=2e-13, lattice_constant=1e-12), 0),
        (bands(), bands(min_clearance=0.01), 1),
        (light(A=[2, 3]), light(A=3, B=5), 1),
        (light(A=2), light([1, 1.5], A=2), 1),
        (light(A=2), light(1.5, A=2), 0),
        (ribbon("opposite"), ribbon("ND"), 1),
        (ribbon("opposite"), ribbon("NN"), 0),
        (
            ribbon({"radius": "r"}, parameters={"r": [0.05, 0.06]}),
            ribbon({"radius": "2 * q"}, parameters={"q": 0.03}),
            1,
        ),
        (ribbon("ND"), ribbon("ND", min_clearance=0.01), 0),
        ({**ribbon("ND"), "kind": "interface"}, {**ribbon("ND"), "kind": "interface", "between": ["NN"]}, 0),
        (shaken([0.001, 0.002]), shaken([0.002, 0.003]), 1),
        (with_defect(3), with_defect([3, 4]), 1),
        (with_defect(3), with_defect(4), 0),
    ],
)
def test_designs_are_the_same_if_all_that_is_solved_is_however_it_was_written(first, second, count):
    assert shared_designs(first, second) == count


def test_two_roundings_of_a_number_are_one_on_either_side_of_a_step():
    numbering, between = Numbering(), 12345.5 * ROUNDING
    assert numbering.near(between * (1 - 1e-14)) == numbering.near(between * (1 + 1e-14))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bands": 3, "order": None}, "order is 2 there and left out here; bands is 2 there and 3 here"),
        ({"tolerance": 1e-6}, "tolerance is 1e-05 there and 1e-06 here"),
        ({"kind": "bands"}, "those results are of a gaps job, and this is a bands job"),
    ],
)
def test_results_with_other_settings_are_not_reused_and_the_difference_is_named(change, cause, old, tmp_path):
    _, writer, reused = begin({**GAPS, **change}, tmp_path, old)
    assert (reused.designs, reused.fell_short, writer.pending().all()) == (0, True, True)
    assert cause in reused.note


def test_an_optimum_is_copied_only_from_the_same_box(tmp_path):
    def search(mask, top=0.2, **keys):
        crystal = {**PAIR, "mask": mask, "radius": {"min": 0.1, "max": top}, **keys}
        return {"kind": "optimise", "crystal": crystal, "gap": 1, "starts": 1, "order": 2}

    finish(search("ND"), old := tmp_path / "old")
    given, reused = finish(search(["DN", "ND"]), tmp_path / "new", old)
    before, after = open_results(old), open_results(tmp_path / "new")
    assert (given, reused.designs, after["symmetry_class"].values.tolist()) == ({0}, 1, [0, 0])
    for name in set(before) - {"symmetry_class"} | {"radius", "radii"}:
        assert after[name][1].variable.equals(before[name][0].variable), name
    for place, other in enumerate([search("ND", 0.21), search("ND", min_radius=0.01)]):
        assert begin(other, tmp_path / str(place), old)[2].designs == 0


def test_fields_on_another_grid_are_not_reused(tmp_path):
    spec = {"kind": "modes", **KINDS["modes"], "crystal": PAIR}
    finish(spec, tmp_path / "old")
    larger = {**spec, "crystal": {**PAIR, "lattice_constant": [1, 2]}}
    assert "other values of x" in begin(larger, tmp_path / "new", tmp_path / "old")[2].note


def test_results_of_the_first_release_are_reused_unless_they_lack_a_variable_or_are_not_done(tmp_path):
    notes = []
    for job in unpack(FIRST, tmp_path):
        stored = open_results(folder := group_of(job, tmp_path))
        reused = begin(stored.attrs["spec"], tmp_path / job["id"], folder)[2]
        notes.append((job["kind"], reused.designs, reused.note))
        if reused.designs:
            new = open_results(tmp_path / job["id"])
            xr.testing.assert_equal(new.drop_vars(set(new) - set(stored)), stored)
            assert (new["clearance"] > 0).all()
    assert {kind for kind, count, _ in notes if count} == {"bands", "modes", "ribbon", "scatter"}
    for kind, words in (("gaps", "did not store gap_proved"), ("berry", "wilson_phase"), ("bands", "1 not done there")):
        assert any(own == kind and words in note for own, _, note in notes)


def test_a_source_that_is_deleted_while_it_is_read_gives_no_nan(old, fresh, tmp_path, monkeypatch):
    shutil.copytree(old, doomed := tmp_path / "old")
    adopt = Writer.adopt

    def then_delete(*arguments):
        adopt(*arguments)
        shutil.rmtree(doomed / "gap_width/c")

    monkeypatch.setattr(copying, "_DESIGNS_AT_ONCE", 1)
    monkeypatch.setattr(Writer, "adopt", then_delete)
    given, reused = finish(MORE_GAPS, tmp_path / "new", doomed)
    assert (len(given), reused.designs, reused.fell_short) == (15, 1, True)
    assert "have been deleted" in reused.note
    assert_same_results(open_results(tmp_path / "new"), fresh)


@pytest.mark.slow
def test_a_kill_at_any_write_loses_nothing_with_the_source_or_without(tmp_path):
    first, spec = bands(radius=[0.1, 0.15]), [bands(radius=0.1), bands(radius=[0.15, 0.2])]
    spec = {**first, "crystal": [each["crystal"] for each in spec]}
    finish(first, old := tmp_path / "old")
    finish(spec, tmp_path / "fresh")
    begin(spec, tmp_path / "begun")
    wanted, allowed = open_results(tmp_path / "fresh").load(), math.inf

    class Mortal(LocalStore):
        async def set(self, key, value):
            nonlocal allowed
            if (allowed := allowed - 1) < 0:
                raise OSError("killed")
            await super().set(key, value)

    for writes in range(100):
        shutil.copytree(tmp_path / "begun", folder := tmp_path / str(writes))
        allowed, again = writes, old if writes % 2 else None
        with contextlib.suppress(WriteError):
            begin(spec, folder, old, Mortal)
            break
        copied = set(np.flatnonzero(open_results(folder)["status"] == "done").tolist())
        assert finish(spec, folder, again, LocalStore)[0] == ({2} if again else {0, 1, 2} - copied)
        assert_same_results(open_results(folder), wanted)
        assert begin(spec, folder, store=LocalStore)[1].reused == (2 if again else len(copied))
    assert 8 < writes < 99


@no_workers()
def test_run_and_the_command_say_what_was_reused(old, fresh, tmp_path):
    results = run(MORE_GAPS, tmp_path / "python", reuse=old)
    assert results.attrs["reused_designs"] == 2
    assert_same_results(results, fresh)
    with pytest.warns(SpecWarning, match="Reused none of 1 design .* of a gaps job") as caught:
        assert run(specs.TINY, tmp_path / "other", reuse=old)["status"] == "done"
    assert caught[0].filename == __file__

    (tmp_path / "spec.json").write_text(json.dumps(MORE_GAPS))
    words = ["run", "spec.json", "--out", "out", "--reuse", "python", "--no-figures"]
    assert "Reused 12 of 16 designs from python." in invoke(*words, cwd=tmp_path).stdout
    shutil.rmtree(tmp_path / "python")
    again = invoke(*words, cwd=tmp_path)
    assert (again.returncode, "12 done" in again.stdout, "cannot be read" in again.stderr) == (0, True, True)


def test_a_source_that_is_not_results_is_refused_before_anything_is_stored(old, tmp_path):
    (tmp_path / "file").touch()
    wrong = {
        tmp_path / "none": "no results",
        tmp_path / "file": "no results",
        tmp_path / "out": "different",
        3: "folder",
    }
    for reuse, cause in wrong.items():
        with pytest.raises(SpecError, match=f"reuse: .*{cause}"):
            run(specs.TINY, tmp_path / "out", reuse=reuse)
    assert not list(tmp_path.glob("out/*"))
