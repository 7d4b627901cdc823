"""An export holds what the job solved: at its size, with its interface, and within its limits of manufacture."""

import itertools
import re
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.sweeps.test_export import FORMATS, NEEDS_GDSTK, in_gds, polygons_in
from valleysweep.solver import hexagonal
from valleysweep.sweeps import SpecError, SpecWarning, export
from valleysweep.sweeps._job import load_job

pytestmark = pytest.mark.filterwarnings("error::valleysweep.sweeps.SpecWarning")

RODS = {"family": "simple_square", "mask": "D", "radius": 0.2}
JOINED = {"length_unit": "mm", "crystal": RODS, "partner": "N"}
HOLES = {"family": "triangular", "mask": "N", "lattice_constant": 560.28534, "radius": 239.491976}
IN_NM = {"kind": "gaps", "length_unit": "nm", "bands": 2}


def unsolved(spec, **stored):
    """Results whose designs are all called done, and which hold no numbers but those that are given."""
    job = load_job(spec)
    sizes, data = {"design": len(job.designs), **job.layout.sizes}, {}
    for name, variable in job.layout.variables.items():
        dims = ("design", *variable.dims)
        blank = {str: np.array("", object), int: 0}.get(variable.dtype, np.nan)
        data[name] = dims, np.full([sizes[dim] for dim in dims], blank)
    coordinates = job.designs.coordinates(np.arange(len(job.designs)))
    own = {name: ("design", each) for name, each in coordinates.items() if name != "radii" and name not in data}
    results = xr.Dataset(data, {**own, **job.layout.coordinates}, {"spec": job.spec.as_data()})
    for name, value in {"status": "done", **stored}.items():
        results[name].values[:] = value
    return results


@pytest.fixture
def table(tmp_path):
    return lambda source, **options: pd.read_csv(export(source, tmp_path / "a.csv", **options))


def rows_of(table):
    """The letters of each row of a square lattice, from the top."""
    return {round(y): "".join(set(own.letter)) for y, own in table.groupby("y")}


def test_sound_with_no_length_unit_is_in_metres(table):
    crystal = RODS | {"lattice_constant": 0.1, "radius": 0.04}
    results = unsolved({"kind": "gaps", "wave": "sound", "crystal": crystal})
    assert table(results, length_unit="mm").radius.tolist() == [40]
    assert table(results).radius.tolist() == [0.04]
    with pytest.warns(SpecWarning, match="343 mm/s; if they are in metres, give a scale of 1000"):
        table(unsolved({"kind": "gaps", "wave_speed": 343, "crystal": crystal}), length_unit="mm")


def test_a_block_of_an_interface_job_has_its_rows_between(table):
    results = unsolved(JOINED | {"kind": "interface", "partner": "D", "between": ["V"]})
    found = table(results, block=(10, 9))
    assert len(found) == 80
    assert list(rows_of(found)) == [-4, -3, -2, 0, 1, 2, 3, 4]
    results = unsolved(JOINED | {"kind": "interface", "between": ["V", "D"]})
    assert rows_of(table(results, block=(2, 6))) == {-3: "N", -2: "D", 0: "D", 1: "D", 2: "D"}
    with pytest.warns(SpecWarning, match="too few rows.*at least 6"):
        table(results, block=(2, 5))
    with pytest.raises(SpecError, match="side: must be 0"):
        table(results, block=(2, 6), side=1)


@pytest.mark.parametrize("keys", [{"kind": "interface"}, {"kind": "ribbon"}, {"kind": "gaps", "guiding": True}])
def test_a_block_holds_the_interface_of_any_job_with_a_partner_unless_one_crystal_is_asked_for(keys, table):
    results = unsolved(JOINED | keys)
    assert rows_of(table(results, block=(3, 2))) == {0: "D", -1: "N"}
    assert rows_of(table(results, block=(3, 2), side=1)) == {0: "N", -1: "D"}
    assert rows_of(table(results, block=(3, 2), part="crystal")) == {0: "D", -1: "D"}
    assert (rows_of(table(results)), rows_of(table(results, part="partner"))) == ({0: "D"}, {0: "N"})


def test_a_block_has_the_side_that_guides(table):
    found = {"guided_relative": [0.1, 0.2], "guided_side": [0, 1]}
    swept = unsolved(JOINED | {"kind": "gaps", "guiding": True, "bands": 3}, **found)
    assert rows_of(table(swept, block=(3, 2))) == {0: "N", -1: "D"}
    free = {
        "kind": "optimise",
        "maximise": "guided",
        "bands": 3,
        "crystal": RODS | {"radius": {"min": 0.1, "max": 0.3}},
    }
    for gap, upper in ((1, "D"), (2, "N")):
        block = table(unsolved(JOINED | free, **found, best_gap=gap, box=0.75), block=(3, 2))
        assert (rows_of(block)[0], set(block.radius)) == (upper, {0.25})


def test_a_side_whose_inclusions_collide_is_not_drawn(table):
    results = unsolved(JOINED | {"kind": "gaps", "guiding": True, "partner": {"mask": "N", "positions": [[0, 0.7]]}})
    assert rows_of(table(results, block=(1, 2))) == {1: "N", -1: "D"}
    with pytest.raises(SpecError, match=r"side: .*cannot be made"):
        table(results, block=(1, 2), side=0)


def test_a_block_that_leaves_out_a_guide_says_so(table):
    with pytest.warns(SpecWarning, match="crystal alone, with no interface"):
        table(unsolved(JOINED | {"kind": "gaps", "guiding": True, "partner": "opposite"}), block=(2, 2))
    keys = {"kind": "scatter", "array": {"size": [4, 4]}, "frequencies": 1, "probes": [[9, 9]]}
    with pytest.warns(SpecWarning, match="give a layout"):
        table(unsolved(JOINED | keys), block=(2, 2))


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"kind": "gaps", "partner": None}, {"part": "partner"}, "part: this job has no partner"),
        ({"kind": "interface"}, {"side": 1}, "side: an interface needs a block"),
        ({"kind": "interface"}, {"side": 2, "block": (2, 2)}, "side: "),
        ({"kind": "interface"}, {"side": 1, "part": "crystal", "block": (2, 2)}, "side: belongs to an interface"),
    ],
)
def test_a_part_or_side_that_does_not_exist_is_refused(keys, options, message, table):
    with pytest.raises(SpecError, match=message):
        table(unsolved(JOINED | keys), **options)


def to_outline(points, corners):
    """The least distance, with points as complex numbers."""
    start = corners @ [1, 1j]
    side = np.roll(start, -1) - start
    local = ((points @ [1, 1j])[:, None] - start) / side
    return (np.abs(local - np.clip(local.real, 0, 1)) * np.abs(side)).min()


def least_wall(path):
    outlines = [polygon.points for polygon in polygons_in(path, "nm")]
    return min(to_outline(*pair) for pair in itertools.permutations(outlines, 2))


@NEEDS_GDSTK
@pytest.mark.parametrize("limit", [80, 560.28534 - 2 * 239.491976 - 1e-8])
def test_rounding_to_the_grid_of_gds_leaves_no_wall_under_the_limit_and_keeps_the_area(limit, tmp_path):
    path = export(unsolved(IN_NM | {"crystal": HOLES | {"min_clearance": limit}}), tmp_path / "a.gds", block=(8, 8))
    assert limit <= least_wall(path) < limit + 1.5
    assert [radius for *_, radius in in_gds(path)] == pytest.approx([239.49] * 64, abs=0.4)
    free = export(unsolved(IN_NM | {"crystal": HOLES}), tmp_path / "b.gds", block=(8, 8))
    assert least_wall(free) < 80


@NEEDS_GDSTK
def test_unlike_inclusions_keep_their_walls_too(tmp_path):
    crystal = {"family": "honeycomb", "mask": "DN", "lattice_constant": 431.7, "radii": [120.3, 88.9]}
    limit = 431.7 / np.sqrt(3) - 120.3 - 88.9 - 1e-6
    results = unsolved(IN_NM | {"crystal": crystal | {"min_clearance": limit}})
    assert least_wall(export(results, tmp_path / "a.gds", block=(5, 4))) >= limit
    assert least_wall(export(results, tmp_path / "a.gds")) >= limit


@NEEDS_GDSTK
def test_rounding_leaves_no_inclusion_under_the_least_radius(tmp_path):
    for limits, meets in (({"min_radius": 60.4}, True), ({}, False)):
        path = export(unsolved(IN_NM | {"crystal": HOLES | {"radius": 60.4} | limits}), tmp_path / "a.gds")
        (polygon,) = polygons_in(path, "nm")
        assert (to_outline(np.zeros((1, 2)), polygon.points) >= 60.4) == meets
        assert np.hypot(*polygon.points.T).max() < 62.4


@NEEDS_GDSTK
def test_limits_that_leave_no_room_for_rounding_give_a_warning(tmp_path):
    results = unsolved(IN_NM | {"crystal": HOLES | {"min_radius": 239.4919, "min_clearance": 81.3013}})
    with pytest.warns(SpecWarning, match=r"min_radius: the least radius in the file is 23\d\.\d+ nm"):
        assert least_wall(export(results, tmp_path / "a.gds", block=(3, 3))) >= 81.3013


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("block", [None, (3, 3)])
def test_a_file_that_breaks_a_limit_gives_its_thinnest_wall(format, block, tmp_path):
    results, path = unsolved(IN_NM | {"crystal": HOLES | {"min_clearance": 80}}), tmp_path / f"a.{format}"
    with pytest.warns(SpecWarning) as caught:
        export(results, path, block=block, scale=0.5)
    said = float(
        re.search(r"min_clearance: the thinnest wall .* is ([\d.]+) nm, under .* 80 nm", str(caught[-1].message))[1]
    )
    assert said == pytest.approx(81.301 / 2, abs=2 if format == "gds" else 0.01)
    if format == "gds" and block:
        assert said == pytest.approx(least_wall(path), abs=0.01)


def test_without_gdstk_only_gds_is_refused_and_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "gdstk", None)
    with pytest.raises(SpecError, match=r"format: GDSII needs the package gdstk.*valleysweep\[gds\]"):
        export(hexagonal(), tmp_path / "a.gds", length_unit="mm")
    assert not list(tmp_path.iterdir())
    for format in ("csv", "dxf", "svg"):
        assert export(hexagonal(), tmp_path / f"a.{format}", length_unit="mm").stat().st_size
