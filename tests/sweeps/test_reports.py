"""Tables and figures."""

import numpy as np
import pytest

from tests.support.specs import BANDS, GAP_MAP, RING, TWO_RADII, VALLEY_MAP
from valleysweep.sweeps import SpecError, gap_table, save_figures
from valleysweep.sweeps._kinds.bands.report import BandsView
from valleysweep.sweeps._kinds.gaps.views.gap_map import GapMapView
from valleysweep.sweeps._reports import report_of
from valleysweep.sweeps._store.results import Results


def test_the_ranked_table_has_a_row_for_each_class_with_its_members(solve):
    table = gap_table(solve(GAP_MAP), classes=True)
    assert len(table) == 13
    assert table["width"].is_monotonic_decreasing
    assert (table["mask"][0], table["members"][0], table["radius"][0]) == ("DNDNDN", "DNDNDN NDNDND", 0.03)
    assert table["lower_hz"][0] == pytest.approx(4.48313 * 343 / (2 * np.pi), rel=1e-5)


def test_the_map_tells_open_from_closed_from_invalid(solve):
    figure = GapMapView(Results(solve(GAP_MAP))).figure()
    labels = [label.get_text().split()[0] for label in figure.axes[0].get_yticklabels()]
    colours = figure.axes[0].images[0].get_array()
    open_, closed = colours[labels.index("DNDNDN")], colours[labels.index("NNNNNN")]
    assert len({tuple(colour) for colour in (open_[0], open_[1], closed[1], closed[2])}) == 4
    assert tuple(open_[2]) == tuple(closed[2])


def test_a_band_diagram_shades_no_gap_that_only_its_path_shows(solve):
    view = BandsView(Results(solve({**BANDS, "crystal": {**RING, "mask": "DDNDDN"}, "path": ["G", "M"]})))
    assert view.omega[:, 0].max() < view.omega[:, 1].min()
    assert view.data()["gaps"] == ()
    assert [gap["gap"] for gap in BandsView(Results(solve(BANDS)), design=1).data()["gaps"]] == [1]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (GAP_MAP, ["=cost $5 &lt;b&gt;", "DNDNDN", "Hz"]),
        ({"kind": "gaps", "crystal": {**RING, "mask": "NNNNNN"}, "bands": 2}, ["No gap is open"]),
        (BANDS, ["Γ", "gap 1: 4.4831–4.9779"]),
    ],
)
def test_saved_figures_say_what_they_show(solve, tmp_path, spec, words):
    text = "".join(path.read_text() for path in save_figures(solve(spec), tmp_path / "job", format="svg"))
    assert [word for word in words if word not in text] == []


def test_the_gap_map_and_the_valley_map_name_and_show_the_same_designs(solve):
    stored = solve(TWO_RADII).sel(gap=1)
    by_column = {name: abs(stored[name].values).reshape(2, 2).argmax(axis=1) for name in ("gap_width", "valley_chern")}
    assert (by_column["gap_width"] != by_column["valley_chern"]).any()
    widest = stored.isel(design=by_column["gap_width"] + [0, 2])
    names = [f"#{int(each.design)}: radius_2 {float(each.radius_2):g}" for each in widest.gap_width]
    for figure, variable in (("gap-map", "gap_width"), ("valley-map", "valley_chern")):
        written = [
            text.get_text() for text in report_of("gaps").figure(figure, Results(solve(TWO_RADII))).axes[0].texts
        ]
        assert written == [f"{value:.3g}" for value in widest[variable].values] + names


@pytest.mark.parametrize("mask", ["DNDNDN", "NDNDND"])
def test_a_row_of_the_map_is_called_by_the_mask_whose_number_it_shows(solve, mask):
    axes = GapMapView(Results(solve(VALLEY_MAP)), mask=mask, metric="valley_chern").figure().axes[0]
    number = solve(VALLEY_MAP).swap_dims(design="mask")["valley_chern"].sel(mask=mask, gap=1)
    assert (axes.get_yticklabels()[0].get_text()[:6], axes.texts[0].get_text()) == (mask, f"{float(number):.3g}")


def test_the_map_keeps_only_gaps_that_are_proved_far_enough(solve):
    # At order 1 the bands err by a fair share of the narrower gap, and that share cannot be proved.
    crystal = {"family": "hexagonal", "mask": "DDDDDD", "radii": [0.04, [0.0402, 0.06], 0.04, 0.04, 0.04, 0.04]}
    results = solve({"kind": "gaps", "crystal": crystal | {"mask": ["DNDNDN", "DDDDDN"]}, "bands": 2, "order": 1})
    proved = results.gap_proved.values.ravel()
    middle = np.sort(proved)[2]
    assert 0 <= proved.min() < middle < 1
    assert GapMapView(Results(results), min_proved=middle).rows.tolist() == [*np.flatnonzero(proved >= middle)]
    assert sorted(gap_table(results)["proved"]) == sorted(proved)
    with pytest.raises(SpecError, match="min_proved: is a share"):
        GapMapView(Results(results), min_proved=99).data()


def test_the_stop_band_under_band_1_is_in_tables_diagrams_and_the_chart_of_edges(solve):
    stored = solve({"kind": "gaps", "crystal": {**RING, "mask": ["DDDDDD", "NNNNNN"]}, "bands": 2})
    stop = float(stored.stop_below[0])
    assert gap_table(stored).set_index("mask")["stop_below"].to_dict() == {"DDDDDD": stop, "NNNNNN": 0}
    assert f"{stop:.5g}, in design 0" in report_of("gaps").summary(Results(stored)).footnote
    (axes,) = GapMapView(Results(stored), chart="edges").figure().axes
    assert [(patch.get_y(), patch.get_height()) for patch in axes.patches] == [(0, stop)]
    off_gamma = solve({**BANDS, "crystal": {**RING, "mask": "DDDDDD"}, "path": ["M", "K"]})
    view = BandsView(Results(off_gamma))
    assert view.data()["stop_below"] == pytest.approx(stop, rel=1e-5)
    assert view.figure().axes[0].get_legend().get_texts()[0].get_text() == f"no band below {stop:.5g}"
