"""Maps of one swept value against another or against frequency, scatters of results, and finer sweeps."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.support.invented import invented
from tests.support.specs import VALLEY_MAP
from valleysweep.sweeps import SpecError, figures
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._kinds.gaps.measures import shortened
from valleysweep.sweeps._kinds.gaps.views.gap_map import GapGridView, GapMapView, GapSpansView
from valleysweep.sweeps._kinds.gaps.views.parameter_map import ParameterMapView
from valleysweep.sweeps._kinds.gaps.views.scatter import GapScatterView
from valleysweep.sweeps._kinds.gaps.views.sweep import FinerSweepView, SweepView
from valleysweep.sweeps._reports import figure_names
from valleysweep.sweeps._store.results import Results

RING = {"family": "hexagonal", "lattice_constant": 100, "mask": ["DDDNNN", "DNDNDN"]}
GRID = RING | {"radius": [3, 1, 2, 8], "ring_radius": [20, 10, 30], "rotation_degrees": [1, 2]}
SAMPLED = RING | {"radius": {"min": 1, "max": 9}, "ring_radius": {"min": 10, "max": 30}, "samples": 64}


def spelled(design):
    """Its digits are the ring's radius, the rods' and the turn. The least rods have no gap."""
    digits = design.ring_radius / 10 + design.radius / 10 + design.get("rotation_degrees", 0) / 100
    return digits * (design.radius > 1.5) * np.where(design["mask"] == "DNDNDN", 1, 0.5)


def made(crystal, width=spelled, pending=(), **keys):
    spec = {"kind": "gaps", "crystal": crystal, "bands": 2, "length_unit": "mm", "wave_speed": 343, **keys}
    return invented(spec, width, pending)


def asked(view, results, **query):
    return view(Results(results), **query)


def data(view, results, **query):
    return json.loads(asked(view, results, **query).render("json"))


def table(view, results, **query):
    return pd.read_csv(io.BytesIO(b"".join(asked(view, results, **query).render("csv"))))


def test_each_square_has_the_best_design_at_its_two_values():
    results = made(GRID)
    found = data(ParameterMapView, results)
    best, second = found["panels"]
    assert (found["x"], found["best_over"]) == (
        {"name": "radius", "label": "radius", "unit": "mm"},
        ["rotation_degrees"],
    )
    assert (best["layout"], best["masks"], best["x"], best["y"]) == ("grid", ["DNDNDN"], [1, 2, 3, 8], [10, 20, 30])
    assert best["value"] == [[None, 1.22, 1.32, None], [None, 2.22, 2.32, 2.82], [None, 3.22, 3.32, 3.82]]
    assert [found["states"][state] for state in best["state"][0]] == ["closed", "open", "open", "invalid"]
    assert (results.radius.values[best["design"]] == best["x"]).all()
    assert (best["y"] == results.ring_radius.values[best["design"]].T).all()
    assert best["best"] == {"design": best["design"][2][3], "gap": 1, "x": 8, "y": 30, "value": pytest.approx(3.82)}
    assert second["value"][2][3] == 1.91


@pytest.mark.parametrize(
    ("query", "corner"),
    [
        ({"hold": "rotation_degrees:1"}, 3.81),
        ({"hold": "rotation_degrees:1.000001, radius:2:3"}, 3.31),
        ({"y": "rotation_degrees", "hold": "ring_radius:20"}, 2.82),
        ({"hold": "radius:2"}, 3.22),
        ({"mask": "DDD???"}, 1.91),
        ({"metric": "relative", "panels": "one"}, 0.764),
        ({"metric": "proved"}, 1 / 4.82),
        ({"min_width": 4}, np.nan),
    ],
)
def test_a_map_shows_what_is_asked_for(query, corner):
    values = np.array(data(ParameterMapView, made(GRID), **query)["panels"][0]["value"], float)
    assert values[-1, -1] == pytest.approx(corner, rel=1e-5, nan_ok=True)


def test_a_square_takes_the_best_gap_unless_one_is_chosen():
    results = made(GRID, lambda design: np.column_stack([design.radius, design.ring_radius / 8]), bands=3)
    assert data(ParameterMapView, results)["panels"][0]["gap"][1] == [2, 2, 1, 1]
    assert data(ParameterMapView, results, gap=2)["panels"][0]["value"][1] == [2.5] * 4


def test_a_square_that_is_not_finished_is_not_called_closed():
    results = made(GRID)
    waiting = np.flatnonzero((results.radius == 1) & (results.rotation_degrees == 2))
    found = data(ParameterMapView, made(GRID, pending=waiting))
    assert (found["partial"], found["states"][found["panels"][0]["state"][0][0]]) == (True, "pending")


def test_masks_of_one_class_share_a_panel_unless_each_is_asked_for(solve):
    crystal = {"family": "honeycomb", "mask": ["DN", "ND"], "radius": [0.1, 0.12], "radius_scale": [1, 1.1]}
    results = solve(VALLEY_MAP | {"crystal": crystal, "tolerance": 1e-3})
    assert [panel["masks"] for panel in data(ParameterMapView, results)["panels"]] == [["DN", "ND"]]
    first, second = data(ParameterMapView, results, panels="mask", metric="valley_chern")["panels"]
    assert first["value"] == pytest.approx(results.valley_chern.values[first["design"], 0], rel=1e-5)
    assert first["value"] == pytest.approx(-np.array(second["value"]))


def test_blocks_keep_their_own_axes_and_one_that_lacks_a_value_is_left_out():
    crystal = [GRID, GRID | {"radius": [4, 5]}, {"family": "triangular", "mask": "N", "radius": [0.1, 0.2]}]
    results = made(crystal, lambda design: design.radius)
    found = data(ParameterMapView, results, limit=3)
    assert ([panel["x"] for panel in found["panels"]], found["total_panels"]) == ([[1, 2, 3, 8]] * 2 + [[4, 5]], 4)


def test_samples_are_points_with_their_designs():
    results = made(SAMPLED)
    panel = data(ParameterMapView, results, x="radius")["panels"][0]
    own = results.isel(design=panel["design"])
    assert (panel["layout"], len(set(panel["design"]))) == ("points", 64)
    assert panel["x"] == pytest.approx(own.radius.values, rel=1e-5)
    assert panel["y"] == pytest.approx(own.ring_radius.values, rel=1e-5)
    widths = own.gap_width.where((own.status == "done") & (own.gap_width > 0)).values[:, 0]
    assert np.array(panel["value"], float) == pytest.approx(widths, rel=1e-5, nan_ok=True)
    assert len(data(GapGridView, results)["values"]) == 8


def test_values_that_follow_by_formulas_can_be_the_axes():
    crystal = {"family": "honeycomb", "mask": "N", "parameters": {"r": [0.1, 0.15, 0.2], "d": [0, 0.05]}}
    results = made(crystal | {"radii": ["r + d", "r - d"]}, lambda design: design.radius_1)
    panel = data(ParameterMapView, results, x="radius_1", y="d")["panels"][0]
    assert (panel["x"], panel["value"]) == ([0.1, 0.15, 0.2, 0.25], [[0.1, 0.15, 0.2, None], [None, 0.15, 0.2, 0.25]])
    assert panel["design"][0][3] == -1


def test_the_table_of_a_map_has_a_row_for_each_square():
    rows = table(ParameterMapView, made(GRID))
    opened = rows[rows.state == "open"]
    assert rows.state.value_counts().to_dict() == {"open": 16, "closed": 6, "invalid": 2}
    assert opened.width.to_numpy() == pytest.approx(spelled(opened).to_numpy())
    assert list(table(ParameterMapView, made(GRID), mask="N")) == list(rows)


def test_the_picture_hatches_what_is_invalid_and_stars_the_best():
    figure = asked(ParameterMapView, made(GRID)).figure()
    axes = figure.axes[0]
    closed, narrow, wide, invalid = axes.collections[0].get_array()[0]
    assert (invalid[3], closed[3], len({tuple(closed), tuple(narrow), tuple(wide)})) == (0, 1, 3)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("radius (mm)", "ring_radius (mm)")
    assert axes.lines[0].get_xydata().tolist() == [[8, 30]]
    assert [text.get_text() for text in figure.legends[0].texts][2:] == ["invalid", "no gap"]


def test_the_picture_of_pairs_has_every_sample_in_each_pair():
    results = made(SAMPLED | {"rotation_degrees": {"min": 0, "max": 9}})
    maps = [
        axes for axes in asked(ParameterMapView, results, chart="pairs").figure().axes if len(axes.collections) == 2
    ]
    counts = [[len(dots.get_offsets()) for dots in axes.collections] for axes in maps[:3]]
    invalid = int((results.status == "invalid").sum()) // 2
    assert (invalid > 0, counts) == (True, [[invalid, 64 - invalid]] * 3)


def test_a_scatter_has_a_point_for_each_open_gap_in_the_measures_asked_for():
    results = made(GRID, guiding=True)
    query = {"x": "lower_hz", "y": "guided", "colour": "radius", "hold": "rotation_degrees:1"}
    found, rows = data(GapScatterView, results, **query), table(GapScatterView, results, **query)
    own = results.isel(design=found["design"], gap=0)
    assert (len(found["design"]), found["x"]["unit"], rows.design.tolist()) == (16, "Hz", found["design"])
    for values in (found["x"]["values"], rows.lower_hz.to_numpy()):
        assert values == pytest.approx(own.gap_lower.values * 343e3 / (2 * np.pi), rel=1e-5)
    assert found["colour"]["values"] == own.radius.values.tolist()
    assert found["y"]["values"][found["best"]] == 0.381
    axes = asked(GapScatterView, results, **query).figure().axes[0]
    assert axes.collections[0].get_offsets().data == pytest.approx(rows[["lower_hz", "guided"]].to_numpy())


def test_every_measure_that_a_scatter_lists_can_be_asked_for():
    crystal = {"family": "triangular", "lattice_constant": 10, "radius": [1, 2], "materials": {"A": {"index": [2, 3]}}}
    results = made(crystal, lambda design: design.radius, wave="tm", wave_speed=None, guiding=True)
    found = {name: data(GapScatterView, results, x=name) for name in data(GapScatterView, results)["axes"]}
    assert found["centre_wavelength"]["x"]["values"] == pytest.approx([2 * np.pi / 5] * 4, rel=1e-5)
    assert (found["guided_lower_hz"]["design"], found["guided_lower_hz"]["left_out"]) == ([], 4)


@pytest.mark.parametrize(
    ("view", "query"), [(ParameterMapView, {}), (ParameterMapView, {"chart": "pairs"}), (GapScatterView, {})]
)
def test_a_picture_of_nothing_says_so(view, query):
    assert b"fits the filter" in asked(view, made(GRID), mask="N", **query).render("svg")


@pytest.mark.parametrize(
    ("view", "query", "message"),
    [
        (ParameterMapView, {"x": "radus"}, "x: 'radus' is not a number that this job sweeps; did you mean 'radius'"),
        (ParameterMapView, {"x": "radius", "y": "radius"}, "y: must differ from x"),
        (ParameterMapView, {"hold": "radius:2,ring_radius:10"}, "y: a map needs two swept values"),
        (ParameterMapView, {"hold": "radius:2.9"}, "hold: no design has radius at 2.9; the nearest is 3"),
        (ParameterMapView, {"hold": "radius:4:5"}, "hold: no design has radius from 4 to 5"),
        (ParameterMapView, {"hold": "radius:1,radius:2"}, "hold: names radius twice"),
        (ParameterMapView, {"hold": "spread:1"}, "hold: 'spread' is not a number"),
        *((GapScatterView, {"hold": hold}, "must be name:value") for hold in ("radius=2", "radius:nan", "radius:3:1")),
        (ParameterMapView, {"metric": "guided"}, "run it with guiding: true"),
        (GapScatterView, {"y": "valley_chern"}, "run it with valley: true"),
        (GapScatterView, {"colour": "lower_wavelength"}, "colour: 'lower_wavelength' is not a result of this job"),
        (GapGridView, {"colour": "clearence"}, "colour: .* did you mean 'clearance'"),
        (GapGridView, {"width_in": "wavelength"}, "width_in: this job does not know"),
        (GapMapView, {"contains_a_over_lambda": 0.3}, "needs a job of light"),
        (GapSpansView, {"edges_in": "wavelength"}, "edges_in: this job does not know"),
        *(
            (FinerSweepView, {"box": box}, "must be name:low:high")
            for box in ("radius:2", "radius:3:1", "radius:1:2:0")
        ),
        (FinerSweepView, {"box": "radius:1:2,radius:2:3"}, "box: names radius twice"),
        (FinerSweepView, {"box": "radus:1:2"}, "box: 'radus' is not a number that this job sweeps"),
        (FinerSweepView, {"box": "radius:1:1e9"}, "would have over 100,000 values"),
        (FinerSweepView, {"box": "radius:1:2", "classes_of": "48"}, "classes_of: must be .* from 0 to 47"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(view, query, message):
    with pytest.raises(SpecError, match=message):
        data(view, made(GRID), **query)


@pytest.mark.parametrize(
    ("crystal", "names"),
    [
        (RING | {"radius": [1, 2], "ring_radius": [20]}, []),
        ([RING | {"radius": [1, 2]}, RING | {"ring_radius": [20, 30]}], []),
        (RING | {"radius": [1, 2], "ring_radius": [20, 30]}, ["parameter-map", "gap-scatter"]),
        (GRID, ["parameter-map", "parameter-pairs", "gap-scatter"]),
        (SAMPLED, ["parameter-map", "parameter-pairs", "gap-scatter"]),
    ],
)
def test_maps_are_saved_where_two_values_vary_together(crystal, names):
    assert figure_names(Results(made(crystal, lambda design: design.radius))) == ["gap-map", "gap-edges", *names]


def test_every_figure_of_a_sweep_of_materials_can_be_drawn():
    crystal = {"family": "triangular", "radius": [0.1, 0.2], "materials": {"A": {"index": [2, 3]}}}
    drawn = figures(made(crystal, lambda design: design.radius, wave="tm", wave_speed=None))
    assert drawn["parameter-map"].axes[0].get_ylabel() == "A_index"
    assert [text.get_text() for text in drawn["gap-map"].legends[0].texts] == ["A"]


def test_short_numbers_keep_six_digits_and_tell_close_values_apart():
    assert repr(shortened(np.array([0, 1 / 3, -2e-9 / 3, 2e14 / 3, np.nan])).tolist()) == (
        "[0.0, 0.333333, -6.66667e-10, 66666700000000.0, nan]"
    )
    assert shortened(np.array([1.0000001, 1.0000002])).tolist() == [1.0000001, 1.0000002]


SUMS = {"family": "honeycomb", "mask": "N", "parameters": {"r": [0.1, 0.15, 0.2], "d": [0, 0.05]}}
SUMS |= {"radii": ["r + d", "r - d"]}


def test_a_sweep_says_what_it_varies_and_what_it_has_found():
    results = made(SUMS, lambda design: design.r)
    found = data(SweepView, results)
    values = {value["name"]: value for value in found["values"]}
    assert {name: value["refinable"] for name, value in values.items()} == {
        "r": True,
        "d": True,
        "radius_1": False,
        "radius_2": False,
    }
    assert (values["r"]["listed"], values["r"]["unit"], found["together"]) == ([0.1, 0.15, 0.2], "mm", ["r", "d"])
    assert {"width_hz", "proved"} <= set(found["results"])
    assert not {"guided", "valley_chern", "width_wavelength"} & set(found["results"])
    assert "proved" not in data(SweepView, results.drop_vars("gap_proved"))["results"]
    with pytest.raises(SpecError, match="radius_1 is not a list, a range or a free value"):
        data(FinerSweepView, results, box="radius_1:0.1:0.2")


def test_strips_take_a_value_that_follows_from_a_formula():
    found = data(GapGridView, made(SUMS, lambda design: design.r), along="radius_1")
    assert (found["values"], found["value"]) == ([0.1, 0.15, 0.2, 0.25], [[0.1, 0.15, 0.2, 0.2]])


def test_a_colour_is_any_result_of_the_design_that_ranks_best():
    query, hertz = {"colour": "upper_hz", "hold": "rotation_degrees:1"}, 343e3 / (2 * np.pi)
    corner = data(ParameterMapView, made(GRID), **query)["panels"][0]["value"][-1][-1]
    assert corner == pytest.approx((5 + 3.81 / 2) * hertz, rel=1e-5)
    strips = data(GapGridView, made(GRID), along="radius", **query)
    assert (strips["value"][0][-1], strips["best_over"]) == (pytest.approx(corner, rel=1e-5), ["ring_radius"])


def test_widths_are_ranked_and_filtered_in_the_measure_that_is_asked_for():
    crystal = {"family": "triangular", "radius": 0.1, "mask": "D", "lattice_constant": [1, 2]}
    results = made(crystal, lambda design: 1.2 - design.lattice_constant / 10, wave="tm", wave_speed=None)

    def sizes(**query):
        return [row["lattice_constant"] for row in data(GapMapView, results, sort="width", **query)["rows"]]

    assert (sizes(), sizes(width_in="a_over_lambda")) == ([1, 2], [2, 1])
    assert sizes(contains_a_over_lambda=10 / (2 * np.pi)) == [2]
    spans = data(GapScatterView, results, x="lattice_constant", y="width_wavelength")["y"]["values"]
    assert spans[1] == pytest.approx(2 * np.pi * (1 / 4.5 - 1 / 5.5), rel=1e-5)


def test_spans_are_the_open_gaps_of_each_class_with_the_best_first():
    results = made(GRID)
    found = data(GapSpansView, results, along="radius", edges_in="hz", hold="ring_radius:30,rotation_degrees:2")
    best, second = found["classes"]
    assert (best["masks"], best["along"], best["value"]) == (["DNDNDN"], [8, 3, 2], [3.82, 3.32, 3.22])
    assert best["lower"] == pytest.approx(results.gap_lower.values[best["design"], 0] * 343e3 / (2 * np.pi), rel=1e-5)
    assert (second["masks"], second["value"][0]) == (["DDDNNN"], 1.91)


def test_a_sketch_has_the_geometry_of_its_own_design():
    size = 100 / np.sqrt(3)
    ranked = data(GapMapView, made(GRID), sort="width", sketches=True, only_open=True)
    for row, sketch in zip(ranked["rows"], ranked["sketches"], strict=True):
        assert size * np.array(sketch["radii"]) == pytest.approx(row["radius"])
        assert size * np.hypot(*np.transpose(sketch["centres"])) == pytest.approx(row["ring_radius"])
    assert data(GapGridView, made(GRID))["classes"][0]["sketch"] == ranked["sketches"][0]


def test_a_held_value_is_no_edge_of_the_sweep():
    def edges(**query):
        found = data(GapMapView, made(GRID), sort="width", on_edge=True, limit=1, **query)
        return {edge["name"] for edge in found["edges"][0]}

    assert edges() - edges(hold="rotation_degrees:2") == {"rotation_degrees"}


@pytest.mark.parametrize(
    ("box", "radii"),
    [
        ("radius:1:3:2", [1, 1.5, 2, 2.5, 3]),
        ("radius:2:8:2", [2, 2.5, 3, 5.5, 8]),
        ("radius:1.2:2.9:2", [1.5, 2, 2.5]),
        ("radius:1.000001:1.999999:3", [1, 4 / 3, 5 / 3, 2]),
        ("radius:0.4:2:2", [0.5, 1, 1.5, 2]),
        ("radius:2.1:2.2:2", [2.1, 2.2]),
        ("radius:3.000001:3.000001", [3]),
    ],
)
def test_a_finer_sweep_cuts_the_steps_and_keeps_the_old_points(box, radii):
    results = made(GRID)
    found = data(FinerSweepView, results, box=box)
    designs = load_job(found["spec"]).designs
    assert np.unique(designs.blocks[0].column("radius")) == pytest.approx(radii, rel=1e-13)
    assert len(designs) == 12 * len(radii)
    assert found["reused"] == int((results.radius.isin(radii) & (results.status == "done")).sum())


def test_a_finer_sweep_keeps_a_class_and_counts_only_what_can_be_copied():
    results = made(GRID, pending=[1])
    assert (results.radius[1], results["mask"][1]) == (3, "DNDNDN")
    found = data(FinerSweepView, results, box="radius:2:3:2", classes_of="1")
    assert (found["spec"]["crystal"]["mask"], found["reused"]) == (["DNDNDN"], 11)
    old = data(FinerSweepView, results.drop_vars("gap_proved"), box="radius:2:3:2")
    assert (old["reused"], old["obstacle"][-24:]) == (0, "did not store gap_proved")


def test_a_finer_sweep_of_samples_or_of_the_host_narrows_those():
    found = data(FinerSweepView, made(SAMPLED), box="radius:2:4", samples=16)
    crystal = found["spec"]["crystal"]
    assert (crystal["radius"], crystal["samples"], found["reused"]) == ({"min": 2, "max": 4}, 16, 0)
    light = {"wave": "tm", "wave_speed": None, "host": {"permittivity": [4, 8, 12]}}
    found = data(
        FinerSweepView, made(RING | {"radius": 2}, lambda d: d.design, **light), box="host_permittivity:8:12:2"
    )
    assert (found["spec"]["host"], found["reused"]) == ({"permittivity": {"start": 8, "stop": 12, "num": 3}}, 4)
