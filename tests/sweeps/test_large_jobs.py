"""What `check` says of jobs that are too large, and how a job of many layouts is divided."""

import numpy as np
import psutil
import pytest
from scipy.special import hankel1, j0

from tests.support.running import run_here
from valleysweep.sweeps import Limits, SpecError, SpecWarning, estimate
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan

RING = {"family": "hexagonal", "mask": "DNDNDN"}


def rough_guide(within):
    disorder = {"radius": 0.001, "within": within}
    return {"kind": "scatter", "crystal": RING, "frequencies": 4.7, "transmittance": True, "disorder": disorder}


def test_a_task_that_needs_terabytes_is_refused_for_the_key_that_made_it_so():
    with pytest.raises(SpecError, match=r"disorder.within: .* TB of memory .*VALLEYSWEEP_MAX_WORKER_BYTES"):
        estimate(rough_guide(3000))


def test_a_task_that_this_machine_cannot_hold_has_a_warning():
    found = estimate(rough_guide(3000), limits=Limits(worker_bytes=10**14))
    assert found.memory_bytes > psutil.virtual_memory().total
    assert "only on a cluster with larger workers" in found.warnings[0]
    assert not estimate(rough_guide(3)).warnings


@pytest.mark.parametrize(
    ("keys", "field"),
    [({"between": ["V"] * 333}, "between"), ({"phases": {"start": 0, "stop": 3, "num": 20_000}}, "phases")],
)
def test_an_interface_that_is_too_large_blames_what_makes_it_so(keys, field):
    with pytest.raises(SpecError, match=f"^{field}: is too large"):
        Plan(load_job({"kind": "interface", "crystal": RING, **keys})).check_fits(4e9)


def test_vacant_sites_that_overlap_are_left_vacant_by_the_estimate():
    trimers = {"family": "hexagonal", "mask": "NVNVNV", "lattice_constant": 21.7, "ring_radius": 4, "radius": 3}
    assert estimate({"kind": "scatter", "crystal": trimers, "frequencies": 0.16, "transmittance": True}).tasks == 1


def test_many_layouts_are_divided_among_tasks_and_each_keeps_its_place(tmp_path):
    radii = np.linspace(0.05, 0.2, 70)
    layouts = [{"defects": [{"cell": [0, 0], "radius": radius}]} for radius in radii]
    layouts[60] = {"defects": [{"cell": [5, 5], "letter": "N"}]}
    crystal = {"family": "simple_square", "mask": "D"}
    spec = {"kind": "scatter", "crystal": crystal, "array": {"size": [1, 1]}, "probes": [[2, 0]], "order": 0}
    spec |= {"layouts": layouts, "frequencies": [1, 2]}
    assert estimate(spec).tasks == 4
    with pytest.warns(SpecWarning, match="outside the array"):
        found = run_here(spec, tmp_path / "job.zarr").isel(design=0, source=0)

    x = np.outer(radii, [1, 2])
    monopole = 4 / np.array([1, 2]) * np.abs(j0(x) / hankel1(0, x)) ** 2
    monopole[60] = np.nan
    assert found.scattering_width.values == pytest.approx(monopole, nan_ok=True)
    assert "layout 60" in found.reason.item()
