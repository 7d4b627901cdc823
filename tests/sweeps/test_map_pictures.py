"""What the pictures of a gaps job show, and how designs with different hosts are compared."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.offsetbox import AnnotationBbox
from matplotlib.patches import Circle
from matplotlib.text import Text

from tests.support.invented import invented
from tests.sweeps.test_maps import asked, data
from valleysweep.sweeps import SpecError, gap_table
from valleysweep.sweeps._drawing.figures import styled
from valleysweep.sweeps._drawing.letters import letter_key
from valleysweep.sweeps._kinds.gaps.views.gap_map import GapGridView, GapMapView, GapSpansView
from valleysweep.sweeps._kinds.gaps.views.parameter_map import ParameterMapView
from valleysweep.sweeps._kinds.gaps.views.scatter import GapScatterView
from valleysweep.sweeps._kinds.gaps.views.sweep import SweepView
from valleysweep.sweeps._reports import summary_of
from valleysweep.sweeps._store.results import Results

LIGHT = {"kind": "gaps", "bands": 2, "wave": "te", "length_unit": "um"}
RODS = {"family": "triangular", "mask": "N", "radius": [0.1, 0.2, 0.3]}
TURNED = {"family": "hexagonal", "mask": "NVNVNV", "radius": 0.1, "rotation_degrees": [-60, -45, -30, -15, 0]}
# Of light in vacuum, for Ω = 1 per micrometre.
HERTZ = 299_792_458 / 1e-6 / (2 * np.pi)


def bar_of(figure):
    (bar,) = (axes for axes in figure.axes if axes.get_label() == "<colorbar>")
    return bar


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("chart", ["map", "edges"])
def test_a_picture_takes_every_colour_that_a_page_is_offered(chart):
    results = invented(LIGHT | {"crystal": RODS, "valley": True, "guiding": True}, lambda design: design.radius)
    for name in data(SweepView, results)["results"]:
        described = data(GapScatterView, results, colour=name, x="width", y="width")["colour"]
        figure = asked(GapMapView, results, chart=chart, colour=name).figure()
        assert bar_of(figure).get_ylabel().startswith(described["label"])
    with pytest.raises(SpecError, match=r"colour: 'center' is not a result"):
        asked(GapMapView, results, chart=chart, colour="center").figure()


def test_the_colour_of_a_map_shows_that_result_in_its_unit_and_leaves_the_ranking_alone():
    results = invented(LIGHT | {"crystal": RODS}, lambda design: design.radius)
    figure = asked(GapMapView, results, sort="width", colour="lower_hz").figure()
    terahertz = (5 - np.array([0.05, 0.1, 0.15])) * HERTZ / 1e12
    assert [text.get_text() for text in figure.axes[0].texts] == [f"{each:.3g}" for each in terahertz]
    assert bar_of(figure).get_ylabel() == "lower edge (THz)"
    assert bar_of(figure).get_ylim() == pytest.approx(terahertz[[2, 0]])


def test_the_chart_of_edges_is_drawn_in_the_measure_that_is_asked_for():
    results = invented(LIGHT | {"crystal": RODS}, lambda design: design.radius)
    axes = asked(GapMapView, results, chart="edges", edges_in="wavelength").figure().axes[0]
    assert axes.get_ylabel() == "λ₀ (µm)"
    assert axes.dataLim.intervaly == pytest.approx(2 * np.pi / np.array([5.15, 4.85]))


@pytest.mark.parametrize("width_of_dn", [0, 0.1])
def test_the_chart_of_edges_says_that_classes_are_left_out_only_if_some_are(width_of_dn):
    crystal = {"family": "honeycomb", "mask": ["NN", "DN"], "radius": 0.1}
    results = invented(LIGHT | {"crystal": crystal}, lambda design: np.where(design["mask"] == "DN", width_of_dn, 0.2))
    figure = asked(GapMapView, results, chart="edges").figure()
    assert len(figure.findobj(AnnotationBbox)) == (2 if width_of_dn else 1)
    assert any("with no gap are left out" in text.get_text() for text in figure.findobj(Text)) == (not width_of_dn)


@pytest.mark.parametrize("chart", ["map", "edges"])
def test_an_icon_is_the_best_design_of_its_class_to_scale(chart):
    crystal = {"family": "honeycomb", "mask": "DN", "radii": [[0.1, 0.3, 0.35], 0.06]}
    results = invented(LIGHT | {"crystal": crystal}, lambda design: 1 - abs(design.radius_1 - 0.3))
    (icon,) = asked(GapMapView, results, chart=chart).figure().axes[0].findobj(AnnotationBbox)
    radii = [circle.radius for circle in icon.offsetbox.findobj(Circle)]
    # The corners of the hexagonal cell lie 1/√3 from its middle.
    assert np.divide(radii, icon.offsetbox.width / 2) == pytest.approx(np.sqrt(3) * np.array([0.3, 0.06]))


def turned(valley):
    results = invented(LIGHT | {"crystal": TURNED, "valley": valley}, lambda d: abs(d.rotation_degrees + 30) / 30)
    results.gap_touching[2] = 5.1
    if valley:
        results.valley_chern[:, 0] = [-0.3, -0.4, np.nan, 0.4, 0.3]
    return results


@pytest.mark.parametrize("valley", [False, True])
def test_the_edges_meet_where_the_bands_touch_and_old_results_still_have_a_chart(valley):
    def corners(results):
        figure = asked(GapMapView, results, chart="edges").figure()
        paths = [path for each in figure.axes[0].findobj(PolyCollection) for path in each.get_paths()]
        return {tuple(point) for path in paths for point in path.vertices if point[0] == -30}, legend_of(figure)

    (met, key), (blank, old_key) = corners(turned(valley)), corners(turned(valley).drop_vars("gap_touching"))
    assert (met, blank) == ({(-30, 5.1)}, set())
    assert key == [*old_key, "bands touch"]


def test_a_gap_is_shaded_by_the_sign_of_its_valley_number():
    results = turned(True)
    results.valley_chern_error[4] = 0.35
    figure = asked(GapMapView, results, chart="edges").figure()
    (shaded,) = figure.axes[0].findobj(PolyCollection)
    patches = figure.legends[0].get_patches()
    meaning = {
        to_hex(patch.get_facecolor()): patch.get_label().removeprefix("valley Chern number ") for patch in patches
    }
    assert [meaning[to_hex(each)] for each in shaded.get_facecolors()] == ["< 0", "< 0", "> 0", "0, or not found"]


def test_the_key_to_a_vacant_site_is_a_ring_and_not_the_source_of_a_formula():
    def draw():
        marker = MarkerStyle(letter_key("V")[0].get_marker())
        extents = marker.get_path().get_extents()
        assert extents.width == pytest.approx(extents.height, rel=0.05)
        return Figure()

    styled(draw)


def hosts(**keys):
    """In Ω the widths are 1, 1.2 and 1.5, and as frequencies 1/2, 1.2/3 and 1.5/4."""
    spec = LIGHT | {"host": {"index": [2, 3, 4]}, "crystal": RODS | {"radius": [0.1, 0.2]}} | keys
    return invented(spec, lambda d: d.host_index.map({2: 1, 3: 1.2, 4: 1.5}) * np.where(d.radius == 0.2, 1, 0.5))


@pytest.mark.parametrize("keys", [{}, {"length_unit": None}])
def test_widths_in_different_hosts_are_ranked_as_frequencies_everywhere(keys):
    results = hosts(**keys)
    assert gap_table(results).host_index.tolist() == [2, 3, 4, 2, 3, 4]
    best = int(gap_table(results).design[0])
    assert data(ParameterMapView, results)["panels"][0]["best"]["design"] == best
    assert data(GapGridView, results, along="radius")["design"][0][1] == best
    assert data(GapSpansView, results)["classes"][0]["design"][0] == best
    scatter = data(GapScatterView, results)
    assert (scatter["design"][scatter["best"]], scatter["x"]["unit"]) == (best, "a/λ₀" if keys else "Hz")
    assert "host_index at the bottom" in summary_of(Results(results)).footnote
    shown = [float(text.get_text()) for text in asked(GapMapView, results).figure().axes[0].texts[:3]]
    assert np.divide(shown, shown[0]) == pytest.approx([1, 0.8, 0.75], rel=1e-2)


def test_widths_in_different_hosts_can_be_filtered_as_frequencies():
    for query in ({"min_width_hz": 0.39 * HERTZ}, {"min_width_a_over_lambda": 0.39 / (2 * np.pi)}):
        assert sorted(row["host_index"] for row in data(GapMapView, hosts(), **query)["rows"]) == [2, 3]
    with pytest.raises(SpecError, match="min_width_hz: this job does not know"):
        data(GapMapView, hosts(length_unit=None), min_width_hz=1)


def test_the_widest_stop_band_is_the_one_that_reaches_the_highest_frequency():
    results = hosts()
    results.stop_below[:] = results.gap_width[:, 0]
    (design,) = np.flatnonzero((results.host_index == 2) & (results.radius == 0.2))
    assert f"in design {design}." in summary_of(Results(results)).footnote
