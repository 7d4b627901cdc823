"""Failed designs are tried again on request, and a kill at any write loses nothing."""

import contextlib
import json
import shutil

import numpy as np
import pytest
import xarray as xr

from tests.support.running import invoke, run_here
from tests.support.specs import GAP_MAP, RING, TINY
from valleysweep.solver import SolverError
from valleysweep.sweeps import open_results
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.outcome import Outcome
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

WHOLE = {**TINY, "crystal": {"family": "honeycomb", "mask": "??"}}
IN_PARTS = {"kind": "bands", "crystal": {**RING, "mask": ["DNDNDN", "DDDDDD"]}, "bands": 2, "points": 1000}


def finish_here(folder, plan, failing=()):
    """Do the missing tasks in this process. The last part fails for some designs."""
    writer = Writer(DurableStore(folder), plan)
    writer.forget_failures()
    for task in map(plan.task, np.flatnonzero(~writer.finished)):
        (outcome,) = solve_task(VERSION, json.dumps(plan.job.spec.as_data()), task.designs, task.part)
        failed = np.isin(np.arange(len(plan.job.designs)), failing if task.part == plan.parts - 1 else ())
        errors = {int(design): SolverError("no memory") for design in task.designs[failed[task.designs]]}
        writer.commit({task.index: [outcome.without(failed), *([Outcome.of(task.part, errors)] if errors else [])]})


@pytest.mark.parametrize("spec", [WHOLE, IN_PARTS], ids=["whole", "in parts"])
def test_a_retry_gives_what_a_run_with_no_fault_gives(spec, solve, tmp_path):
    finish_here(tmp_path, Plan(load_job(spec)), failing=[1])
    before = run_here(spec, tmp_path).load()
    assert before.status[1] == "failed"
    after = run_here(spec, tmp_path, retry=True)
    xr.testing.assert_identical(after.sel(design=[1]), solve(spec).sel(design=[1]))
    xr.testing.assert_identical(after.drop_sel(design=1), before.drop_sel(design=1))


def test_the_command_offers_a_retry_and_makes_it(tmp_path):
    finish_here(tmp_path / "out", Plan(load_job(WHOLE)), failing=[1])
    (tmp_path / "spec.json").write_text(json.dumps(WHOLE))
    words = ["run", "spec.json", "--out", "out", "--no-figures"]
    assert "add --retry" in invoke(*words, cwd=tmp_path).stdout
    assert invoke(*words, "--retry", cwd=tmp_path).returncode == 0
    assert (open_results(tmp_path / "out").status == "done").all()


def test_a_retry_that_goes_worse_spoils_no_design_that_was_done(tmp_path):
    plan = Plan(load_job(WHOLE))
    finish_here(tmp_path, plan, failing=[1])
    before = open_results(tmp_path).load()
    Writer(DurableStore(tmp_path), plan).retry_failed()
    finish_here(tmp_path, plan, failing=[0, 1, 2, 3])
    xr.testing.assert_identical(open_results(tmp_path), before)


class DyingStore(DurableStore):
    writes_left = 0

    def _count(self):
        self.writes_left -= 1
        if self.writes_left < 0:
            raise RuntimeError("killed")

    async def set(self, key, value):
        self._count()
        await super().set(key, value)

    async def delete(self, key):
        self._count()
        await super().delete(key)


@pytest.mark.slow
def test_a_retry_that_is_killed_after_any_write_is_finished_by_a_plain_run(tmp_path):
    plan = Plan(load_job(IN_PARTS))
    assert plan.parts > 1
    finish_here(tmp_path / "sound", plan)
    finish_here(tmp_path / "failed", plan, failing=[1])
    writes, killed = 0, True
    while killed:
        writes += 1
        folder = shutil.copytree(tmp_path / "failed", tmp_path / str(writes))
        store = DyingStore(folder)
        store.writes_left = writes
        writer = Writer(store, plan)
        with contextlib.suppress(RuntimeError):
            writer.retry_failed()
            writer.forget_failures()
        killed = store.writes_left < 0
        finish_here(folder, plan)
        xr.testing.assert_identical(open_results(folder), open_results(tmp_path / "sound"))
    assert writes > 3


def test_each_design_is_found_in_the_batch_that_holds_it():
    blocks = [
        {**RING, "radius": {"start": 0.01, "stop": 0.05, "num": 90}},
        {"family": "hexagonal", "mask": "all", "radius": [0.02, 0.09]},
    ]
    plan = Plan(load_job({**GAP_MAP, "crystal": blocks, "valley": True}))
    assert plan.shares[0].points_per_batch > 1
    assert plan.shares[1].batches_per_point > 1
    for task in map(plan.task, range(len(plan))):
        assert {plan.batch_of(design) for design in task.designs.tolist()} == {task.index // plan.parts}
