"""Winners on the edge of a sweep, and the spec that goes on from them."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.support.invented import invented
from tests.support.specs import GUIDED_MAP
from valleysweep.sweeps import gap_table, save_figures
from valleysweep.sweeps._kinds.gaps.views.gap_map import GapMapView
from valleysweep.sweeps._reports import report_of, summary_of
from valleysweep.sweeps._store.results import Results

# Neighbours in a triangular crystal are 1 apart, so rods touch at a radius of 0.5.
ROD = {"family": "triangular", "mask": "N"}
RING = {"family": "hexagonal", "mask": "DNDNDN", "radius": [0.02, 0.03, 0.04], "ring_radius": [0.15, 0.2, 0.25]}


def winners(crystal, width, sort="width", **keys):
    results = invented({"kind": "gaps", "crystal": crystal, "bands": 2, **keys}, width)
    return GapMapView(Results(results), only_open=True, sort=sort, classes=True)


def largest(design):
    return design.radius


def smallest(design):
    return 1 / design.radius


@pytest.mark.parametrize(
    ("keys", "width", "said"),
    [
        ({"radius": [0.1, 0.2, 0.3]}, largest, "radius max"),
        ({"radius": [0.2, 0.45, 0.1]}, largest, "radius max"),
        ({"radius": {"start": 0.3, "stop": 0.1, "num": 3}}, smallest, "radius min"),
        ({"radius": [0.1, 0.2, 0.3]}, lambda design: 1 - abs(design.radius - 0.2), ""),
        ({"radius": [0.1, 0.2, 0.3]}, lambda design: 1 + 0 * design.radius, ""),
        ({"radius": [0.6, 0.2, 0.4]}, largest, "radius max (overlap)"),
        ({"radius": [0.2, 0.3, 0.45], "min_clearance": 0.2}, largest, "radius max (min_clearance)"),
        ({"radius": [0.2, 0.3, 0.4], "min_clearance": 0.2}, largest, "radius max (min_clearance)"),
        ({"radius": [0.2, 0.3, 0.39], "min_clearance": 0.2}, largest, "radius max"),
        ({"radius": [0.1, 0.2, 0.3], "min_radius": 0.1}, smallest, "radius min (min_radius)"),
        ({"parameters": {"d": [0, 0.2, 0.4]}, "radius": "0.3 - d"}, smallest, "d max (invalid)"),
        ({"radius": {"min": 0.1, "max": 0.3}, "samples": 16}, largest, "radius near max"),
        ({"radius": {"min": 0.1, "max": 0.8}, "samples": 16}, largest, "radius near max (overlap)"),
        ({"radius": {"min": 0.1, "max": 0.3}, "samples": 16}, lambda design: 1 - abs(design.radius - 0.26), ""),
        ({"radius": 0.2, "min_radius": [0.05, 0.1]}, lambda design: design.min_radius, ""),
    ],
)
def test_a_winner_says_what_holds_it_back(keys, width, said):
    view = winners(ROD | keys, width)
    assert view.data()["rows"][0]["on_edge"] == said
    assert (view.follow_up() is None) == (said == "")


def test_a_value_that_makes_no_difference_has_no_edge_beside_one_that_does():
    for width, said in ((largest, "radius max"), (lambda design: 1 / design.ring_radius, "ring_radius min")):
        view = winners(RING | {"mask": ["DNDNDN", "DDDNNN"]}, width)
        assert [row["on_edge"] for row in view.data()["rows"]] == [said, said]


def test_each_mask_meets_its_own_overlap():
    crystal = {"family": "honeycomb", "mask": ["NN", "NV"], "radius": [0.1, 0.2886]}
    rows = winners(crystal, largest).data()["rows"]
    assert {row["mask"]: row["on_edge"] for row in rows} == {"NV": "radius max", "NN": "radius max (overlap)"}


def test_the_spec_widens_only_the_ends_that_hold_a_winner_back_and_keeps_all_else():
    crystal = {
        "family": "custom",
        "lattice": [[400, 0], [0, 400]],
        "positions": [[0, 0], [[150, 200], 200]],
        "materials": {"A": {"permittivity": [1, 2]}},
        "letters": "A",
        "parameters": {"r": {"start": 20, "stop": 80, "num": 4}},
        "radii": ["r", {"min": 10, "max": 400}],
        "samples": 32,
        "seed": 3,
        "min_clearance": 30,
    }
    keys = {"wave": "te", "length_unit": "nm", "host": {"permittivity": [9, 12]}, "tolerance": 1e-4}

    def width(design):
        return design.position_2_x * design.radius_2 * design.host_permittivity / design.r / design.A_permittivity

    assert winners(crystal, width, "relative", **keys).follow_up() == {
        **keys,
        "kind": "optimise",
        "host": {"permittivity": 12},
        "crystal": {
            "family": "custom",
            "mask": "AA",
            "lattice": [[400, 0], [0, 400]],
            "positions": [[0, 0], [{"min": 150, "max": 225}, 200]],
            "materials": {"A": {"permittivity": 1}},
            "parameters": {"r": {"min": 10, "max": 80}},
            "radii": ["r", {"min": 10, "max": 400}],
            "min_clearance": 30,
        },
        "gap": 1,
        "maximise": "relative",
    }


def test_a_material_is_freed_if_nothing_else_was_swept_but_stays_above_vacuum():
    crystal = {"family": "triangular", "materials": {"A": {"permittivity": [1.5, 3, 6]}}}
    spec = winners(crystal, lambda design: 1 / design.A_permittivity, wave="tm").follow_up()
    assert spec["crystal"]["materials"] == {"A": {"permittivity": {"min": 1, "max": 6}}}


def test_the_spec_has_a_block_for_each_winner_that_can_move():
    crystal = [ROD | {"radius": [0.1, 0.2]}, ROD | {"radius": 0.45}, ROD | {"mask": "D", "radius": [0.3, 0.4]}]
    assert winners(crystal, largest).follow_up()["crystal"] == [
        ROD | {"mask": "D", "radius": {"min": 0.3, "max": 0.45}},
        ROD | {"radius": {"min": 0.1, "max": 0.25}},
    ]


def test_a_guiding_sweep_goes_on_with_its_partner_and_frees_what_only_that_uses():
    crystal = {"family": "honeycomb", "mask": "N", "radius": 0.1, "parameters": {"other": [0.12, 0.16]}}
    keys = {"guiding": True, "partner": {"radii": ["other", 0.1]}}
    spec = winners(crystal, lambda design: design.other, "guided", **keys).follow_up()
    assert (spec["maximise"], spec["partner"]) == ("guided", keys["partner"])
    assert spec["crystal"]["parameters"] == {"other": {"min": 0.12, "max": 0.18}}


def test_winners_in_different_gaps_leave_the_gap_to_be_chosen():
    def width(design):
        return np.column_stack([design.radius * (design["mask"] == mask) for mask in "DN"])

    spec = winners(ROD | {"mask": "all", "radius": [0.1, 0.2]}, width, bands=3).follow_up()
    assert (spec.get("gap"), spec["bands"], spec["crystal"]["mask"]) == (None, 3, ["D", "N"])


def test_the_summary_the_tables_and_the_saved_spec_agree(tmp_path):
    spec = {"kind": "gaps", "crystal": ROD | {"mask": "all", "radius": [0.1, 0.2, 0.3]}, "bands": 2}
    results = invented(spec, lambda design: np.where(design["mask"] == "D", design.radius, design.radius == 0.2))
    summary = summary_of(Results(results))
    assert summary.footnote.splitlines()[-3:] == [
        "1 of the 2 classes has its best design on an edge of the sweep, so a better one may lie beyond:",
        "  D: radius at the top of the range",
        "An optimise spec that continues from there is saved with the figures, as NAME-optimise.yaml.",
    ]
    assert gap_table(results, classes=True)["on_edge"].tolist() == ["", "radius max"]
    *_, table, saved = save_figures(results, tmp_path / "job", format="svg")
    assert pd.read_csv(table).set_index("design")["on_edge"].dropna().to_dict() == {4: "radius max"}
    assert yaml.safe_load(saved.read_text())["crystal"]["mask"] == ["N", "D"]

    assert saved in save_figures(results, tmp_path / "job", format="svg")
    saved.write_text("kind: optimise  # by hand")
    assert saved not in save_figures(results, tmp_path / "job", format="svg")
    assert saved.read_text().endswith("by hand")


def test_a_job_that_sweeps_nothing_has_no_edge(solve):
    summary = summary_of(Results(solve(GUIDED_MAP)))
    assert ("optimise spec" in summary.footnote, "on an edge" in summary.footnote) == (False, False)


@pytest.mark.parametrize(
    ("keys", "variable"),
    [
        ({"radii": [0.1, {"min": 0.12, "max": 0.2}], "samples": 4, "min_clearance": 0.25}, "gap_width"),
        ({"parameters": {"d": [0.02, 0.03]}, "radii": ["0.12 + d", "0.12 - d"]}, "guided_relative"),
    ],
)
def test_the_follow_up_spec_runs_and_beats_the_winner(solve, keys, variable):
    crystal, guiding = {"family": "honeycomb", "mask": "N", **keys}, variable == "guided_relative"
    sweep = solve({"kind": "gaps", "crystal": crystal, "bands": 2, "tolerance": 1e-3, "guiding": guiding})
    optimum = solve(yaml.safe_load(report_of("gaps").specs["optimise"](Results(sweep))) | {"starts": 2})
    assert optimum.objective.item() > sweep[variable].max() > 0


@pytest.mark.parametrize(
    ("widths", "said"),
    [([2, 1, 2, 1, 2], ""), ([2, 1, 2 - 1e-9, 1, 1], ""), ([2, 1, 1.99, 1, 2], "rotation_degrees min")],
)
def test_a_winner_that_ties_with_a_value_inside_the_range_is_not_on_an_edge(widths, said):
    turns = [-60, -30, 0, 30, 60]
    crystal = {"family": "hexagonal", "mask": "NVNVNV", "rotation_degrees": [-60, 0, 60, 30, -30]}
    view = winners(crystal, lambda design: np.interp(design.rotation_degrees, turns, widths))
    assert view.data()["rows"][0]["on_edge"] == said
    assert (view.follow_up() is None) == (said == "")


def test_a_small_sweep_lists_every_design_with_its_frequencies_in_hertz_first():
    crystal = ROD | {"mask": "D", "radius": [0.1, 0.2, 0.3, 0.6]}
    spec = {"kind": "gaps", "crystal": crystal, "bands": 3, "length_unit": "m", "wave_speed": 2 * np.pi}
    table = summary_of(Results(invented(spec, lambda _: [[0, 0], [0, 2], [1, 4], [0, 0]]))).table
    assert table["design"].tolist() == [0, 1, 2, 2, 3]
    assert table["gap"].tolist() == ["none", 2, 1, 2, "invalid"]
    assert table["frequency"].tolist() == ["–", "4–6 Hz", "4.5–5.5 Hz", "3–7 Hz", "–"]
    assert list(table).index("frequency") < list(table).index("Ω")
