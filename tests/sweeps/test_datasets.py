"""Results as xarray's users treat them."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support.processes import ROOT
from tests.support.running import run_here
from tests.support.specs import BANDS, GAP_MAP, MODES
from valleysweep.sweeps import SpecError, gap_table, open_results, run, save_figures

# The last radius overlaps, so a third of the designs are invalid, with a long reason.
SPEC = {**GAP_MAP, "crystal": {**GAP_MAP["crystal"], "mask": ["DNDNDN", "DDDDDD"]}}
MASKS, STATUSES = ["DNDNDN", "DDDDDD"] * 3, ["done"] * 4 + ["invalid"] * 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("datasets") / "results.zarr"
    run_here(SPEC, folder)
    return folder


@pytest.fixture(params=["run", "open_results", "client"])
def results(request, folder):
    if request.param == "client":
        client = request.getfixturevalue("service").client
        return client.results(client.wait(client.submit(SPEC, key="datasets")))
    return run(SPEC, folder) if request.param == "run" else open_results(folder)


def listed(array):
    return [None if pd.isna(value) else value for value in np.ravel(array)]


OPERATIONS = {
    "where": (lambda r: r.where(r.status == "done").status, STATUSES[:4] + [None] * 2),
    "drop": (lambda r: r.where(r.status == "done", drop=True).mask, MASKS[:4]),
    "reindex": (lambda r: r.reindex(design=[5, 9, 0]).status, ["invalid", None, "done"]),
    "reindex_text": (lambda r: r.reindex(xy=["y", "z"]).xy, ["y", "z"]),
    "concat": (lambda r: xr.concat([r, r], "design").mask, MASKS * 2),
    "merge": (
        lambda r: xr.merge([r.head(design=2), r.tail(design=1)], join="outer", compat="no_conflicts").status,
        ["done", "done", "invalid"],
    ),
    "combine_first": (lambda r: r.head(design=2).combine_first(r).status, STATUSES),
    "sortby": (lambda r: r.sortby(["mask", "reason"]).design, [1, 3, 5, 0, 2, 4]),
    "shift": (lambda r: r.shift(design=1).status, [None, *STATUSES[:5]]),
    "to_dataframe": (lambda r: r.to_dataframe().groupby("design")["mask"].first(), MASKS),
    "groupby": (lambda r: r.gap_lower.sel(gap=1).groupby("mask").max().mask, MASKS[1::-1]),
    "stack": (lambda r: r.stack(row=["design", "gap"]).status, np.repeat(STATUSES, 2).tolist()),
    "unstack": (lambda r: r.set_index(design=["mask", "radius"]).unstack().status.sel(mask="DDDDDD"), STATUSES[::2]),
    "pickle": (lambda r: pickle.loads(pickle.dumps(r)).status, STATUSES),
    "chunk": (lambda r: r.chunk(design=2).where(r.design > 4, drop=True).status.compute(), ["invalid"]),
    "str": (lambda r: r.reason.str.contains("overlap"), [False] * 4 + [True] * 2),
    "scalar": (lambda r: r.sel(design=4, xy="y").reason.item()[:10], ["inclusions"]),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_the_usual_operations_keep_text_with_its_design(results, name):
    operation, expected = OPERATIONS[name]
    assert listed(operation(results)) == expected


def test_results_stay_readable_after_a_change_of_directory(folder, monkeypatch, tmp_path):
    monkeypatch.chdir(folder.parent)
    opened = open_results(folder.name)
    monkeypatch.chdir(tmp_path)
    assert listed(opened.status) == STATUSES


@pytest.mark.parametrize("spec", [SPEC, MODES], ids=["gaps", "complex"])
def test_netcdf_holds_every_number_and_text(solve, tmp_path, spec):
    results = solve(spec)
    flat = results.assign_attrs(spec=json.dumps(results.attrs["spec"]))
    flat.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "results.nc", engine="h5netcdf") as read:
        xr.testing.assert_identical(read, flat)
        assert save_figures(read, tmp_path / "read", format="svg")[0].read_text().count("DNDNDN")


def test_the_manuals_way_to_netcdf_runs(folder, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(folder.parent)
    exec(code)
    with xr.open_dataset("results.nc", engine="h5netcdf") as read:
        assert gap_table(read)["design"].sort_values().unique().tolist() == [0, 1, 2, 3]


def test_a_missing_whole_number_stays_missing_in_netcdf(folder, tmp_path):
    open_results(folder).reindex(design=[1, 99]).drop_attrs().to_netcdf(tmp_path / "padded.nc", engine="h5netcdf")
    assert listed(xr.load_dataset(tmp_path / "padded.nc", engine="h5netcdf").symmetry_class) == [1, None]


def test_a_selection_can_be_stored_again(results, tmp_path):
    chosen = results.where(results.status == "done", drop=True)
    chosen.to_zarr(tmp_path / "chosen.zarr", consolidated=False)
    assert listed(xr.open_zarr(tmp_path / "chosen.zarr", consolidated=False).mask) == MASKS[:4]


def test_the_table_of_a_selection_has_the_rows_of_its_designs(folder):
    results = open_results(folder)
    whole = gap_table(results)
    pd.testing.assert_frame_equal(gap_table(results.sortby("mask")), whole)
    some = gap_table(results.where(results.radius == 0.03, drop=True))
    pd.testing.assert_frame_equal(some, whole.query("radius == 0.03").reset_index(drop=True))


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.sel(gap=[2]),
        lambda r: xr.concat([r, r], "design"),
        lambda r: r.where(r.gap_width > 0),
        lambda r: r.isel(design=0),
    ],
)
def test_a_table_that_would_mislabel_its_rows_is_refused(folder, change):
    with pytest.raises(SpecError, match="results: "):
        gap_table(change(open_results(folder)))


def test_figures_that_would_mislabel_their_designs_are_refused(solve, tmp_path):
    with pytest.raises(SpecError, match="reordered"):
        save_figures(solve(BANDS).isel(design=[1, 0]), tmp_path / "figure")
