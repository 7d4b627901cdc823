"""Small jobs from spec to store and figure, and back from a released store. `make test-newest` runs these too."""

import json

import pytest
import xarray as xr

from tests.support import specs
from tests.support.archives import FIRST, group_of, unpack
from tests.support.running import run_here
from valleysweep.sweeps import open_results, run, save_figures

SMALL_MAP = {"kind": "gaps", "crystal": {**specs.RING, "mask": ["DNDNDN", "DDDDDD"]}, "bands": 2}
SMALL_ARRAY = {"kind": "scatter", "crystal": specs.RING, "array": {"size": [3, 2]}, "frequencies": [4.7], "order": 2}
SMALL_ARRAY |= {"sources": [{"plane_wave": {"from_degrees": 210}}], "field": {"resolution": 12}}


@pytest.mark.parametrize(
    "spec", [specs.BANDS, SMALL_MAP, SMALL_ARRAY, {**specs.OPTIMISE, "starts": 1}], ids=lambda spec: spec["kind"]
)
def test_a_job_is_stored_so_that_plain_xarray_reads_it_and_is_drawn(spec, scheduler, tmp_path):
    results = run(spec, tmp_path / "a.zarr", scheduler=scheduler)
    assert "done" in results.status
    assert not results.status.isin(["pending", "failed"]).any()
    plain = xr.open_zarr(tmp_path / "a.zarr", chunks=None)
    for name in [name for name in results.data_vars if results[name].dtype.kind in "fc"]:
        xr.testing.assert_equal(plain[name].variable, results[name].variable)
    save_figures(results, tmp_path / "figures")
    assert any(tmp_path.rglob("*.png"))


def test_a_job_that_version_0_1_0_left_unfinished_is_finished(tmp_path):
    folder = group_of(unpack(FIRST, tmp_path)[0], tmp_path)
    attributes = json.loads((folder / "zarr.json").read_text())["attributes"]
    assert attributes["valleysweep_version"] == "0.1.0"
    assert open_results(folder).omega.isnull().any()
    finished = run_here(attributes["spec"], folder)
    assert finished.omega.notnull().all()
