"""The solver's results and a job's figures, as a notebook gets them."""

import io
import warnings

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from tests.support.specs import BANDS, TINY
from valleysweep import solver
from valleysweep.solver import Array, Dielectric, InputError, LineSource, Materials, PlaneWave
from valleysweep.sweeps import draw, figures, save_figures
from valleysweep.sweeps._inner import colour_scales

RING = solver.hexagonal("DNDNDN")
RODS = Materials({"A": Dielectric(12), "B": Dielectric(6)}, wave="tm")
PAIR = solver.honeycomb("AB", radii=0.2, materials=RODS)


@pytest.fixture
def axes():
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO())


def key_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def circles_on(axes):
    """Those that are not faint."""
    return [each for each in axes.collections if hasattr(each, "get_widths") and each.get_alpha() is None]


def pixel_points(image):
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape
    x, y = (a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in ((left, right, columns), (bottom, top, rows)))
    return np.stack(np.meshgrid(x, y), axis=-1)


def test_each_letter_of_a_cell_has_its_own_look_where_it_stands(axes):
    cell = solver.hexagonal("ABDNVA", materials=RODS)
    assert draw(cell, axes) is axes
    assert key_of(axes) == ["A (ε = 12)", "B (ε = 6)", "D (Dirichlet)", "N (Neumann)", "V (vacant)"]
    fills = []
    for letter, circles, entry in zip("ABDNV", circles_on(axes), axes.get_legend().legend_handles, strict=True):
        own = [position for position, other in zip(cell.positions, cell.mask, strict=True) if other == letter]
        np.testing.assert_allclose(circles.get_offsets(), own)
        fills.append(tuple(circles.get_facecolor().ravel()))
        assert fills[-1] == (() if letter == "V" else to_rgba(entry.get_markerfacecolor()))
    assert len(set(fills)) == 5


def test_a_partner_whose_letter_means_another_material_is_told_apart(axes):
    other = solver.honeycomb("AA", radii=0.2, materials=Materials({"A": Dielectric(3)}, wave="tm"))
    draw(Array.block(PAIR, 3, 2).with_interface(0, other), axes)
    assert key_of(axes) == ["AB", "AA", "interface", "A (ε = 12)", "A′ (ε = 3)", "B (ε = 6)"]
    assert [len(each.get_offsets()) for each in circles_on(axes)] == [3, 6, 3]
    assert len({tuple(each.get_facecolor()[0]) for each in circles_on(axes)}) == 3


def test_bands_keep_the_corners_of_their_path_and_shade_open_gaps(axes):
    found = solver.bands(RING, solver.zone_path(RING.lattice, points=13), 3)
    draw(found, axes, gaps=solver.gaps(RING, 3))
    assert [label.get_text() for label in axes.get_xticklabels()] == ["Γ", "M", "K", "Γ"]
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], found.omega.T)
    assert key_of(axes) == ["no band below 3.2073", "gap 1: 4.4831–4.9779"]


def test_the_mode_that_is_asked_for_is_drawn_and_shows_through_penetrable_rods(axes):
    found = solver.modes(PAIR, ["M", "K"], 2)
    (image,) = draw(found, axes, kappa=1, band=2, resolution=12).images
    np.testing.assert_allclose(image.get_array(), found.field(pixel_points(image))[1, 1].real, atol=1e-9)
    assert [each.get_facecolor().size for each in circles_on(axes)] == [0, 0]


def test_a_curvature_map_has_each_value_at_its_wavevector(axes):
    found = solver.curvature_map(RING, (2, 1), 6)
    (image,) = draw(found, axes, band=1).images
    for wavevector, values in zip(found.wavevectors.reshape(-1, 2), found.values.reshape(-1, 2), strict=True):
        nearest = np.linalg.norm(pixel_points(image) - RING.lattice.reciprocal.fold(wavevector), axis=-1).argmin()
        assert image.get_array().ravel()[nearest] == values[1]


def test_an_interface_shows_its_curves_its_single_mode_range_and_a_mode(axes):
    found = solver.interface(solver.honeycomb("N", radii=[0.2, 0.1]), gap=1, points=25, order=3)
    draw(found, axes, side=0)
    drawn = np.concatenate([line.get_ydata() for line in axes.lines if line.get_marker() == "o"])
    assert sorted(drawn[~np.isnan(drawn)]) == sorted(found.omega[0][~np.isnan(found.omega[0])])
    shaded = [(patch.get_y(), patch.get_y() + patch.get_height()) for patch in axes.patches]
    assert np.array(shaded) == pytest.approx(np.array(found.single_mode_ranges[0]))

    mesh = draw(found, Figure().subplots(), part="abs", rows=3).collections[0]
    brightest = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)[0]
    assert 2 * 16 <= brightest < 4 * 16  # In one of the two rows beside the interface.
    with pytest.raises(InputError, match="phase: side 0 has no mode"):
        draw(found, side=0, phase=0)


def test_complex_bands_show_a_decay_in_the_gap_and_none_in_a_band(axes):
    found = solver.complex_bands(RING, [4.0, 4.7], waves=2)
    (imaginary,) = draw(found, axes).child_axes
    points = {tuple(point) for line in imaginary.lines for point in line.get_xydata()}
    assert points == {(0, 4.0), (-np.log(found.decay[1, 0, 0]), 4.7)}


def test_a_ribbon_shows_the_interface_of_each_mode_and_its_field(axes):
    found = solver.ribbon(RING, [2.5], cells=3, window=(4.49, 4.97))
    lines = {line.get_label(): line.get_ydata().tolist() for line in draw(found, axes).lines}
    outer, middle = found[0].omega[np.argsort(found[0].middle_share)]
    assert lines == {"middle interface": [middle], "outer interface": [outer]}
    assert "projected bulk bands" in key_of(axes)
    mesh = draw(found[0], Figure().subplots(), mode=1).collections[0]
    assert mesh.get_array().max() == pytest.approx(np.nanmax(np.abs(found[0].samples[1])))


def test_the_field_of_the_chosen_source_is_drawn_where_it_is_asked_for(axes):
    solved = solver.scatter(Array.block(PAIR, 2, 2), 2.0, [LineSource((3, 0)), PlaneWave(200)])
    (image,) = draw(solved, axes, source=1, extent=(-2, 4, -1, 2), resolution=16).images
    np.testing.assert_allclose(image.get_array(), np.abs(solved.field(pixel_points(image))[1]), atol=1e-4)
    assert axes.get_xlim() + axes.get_ylim() == (-2, 4, -1, 2)


def test_a_warning_stands_in_the_title(axes):
    found = solver.curvature_map(solver.hexagonal("DDDDDD"), (1,), 3)
    assert found.accuracy.warning.split()[:3] == draw(found, axes).get_title("left").split("\n")[1].split()[:3]


def test_without_axes_the_picture_is_in_a_figure_that_pyplot_shows():
    pyplot.switch_backend("agg")
    figure = draw(RING).figure
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("result", "options", "words"),
    [
        (lambda: RING, {"band": 1}, "band.*takes no options"),
        (lambda: [], {}, "result.*not list"),
        (lambda: solver.modes(RING, "K", 2), {"band": 0}, "band.*from 1 to 2"),
        (lambda: solver.modes(RING, "K", 2), {"part": "imag"}, "part.*'abs', 'real', 'phase'"),
        (lambda: solver.curvature(RING, "K"), {}, "map of the whole zone"),
        (lambda: solver.scatter(Array.block(RING, 1, 1), 2.0, PlaneWave(0)), {"extent": (1, 0, 0, 1)}, "left < right"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_figure(result, options, words):
    with pytest.raises(InputError, match=words):
        draw(result(), **options)
    assert pyplot.get_fignums() == []


def test_a_jobs_figures_are_those_that_are_saved_and_show_in_a_notebook(solve, tmp_path):
    (saved,) = save_figures(solve(BANDS), tmp_path / "job")
    drawn = figures(solve(BANDS))
    assert list(drawn) == ["bands"]
    drawn["bands"].savefig(file := io.BytesIO())
    assert file.getvalue() == saved.read_bytes()
    assert drawn["bands"]._repr_png_().startswith(b"\x89PNG")
    assert drawn._repr_html_().count("data:image/png") == 1
    assert [text.get_text() for text in drawn["bands"].legends[0].get_texts()] == ["D (Dirichlet)", "N (Neumann)"]


def test_a_name_in_any_script_raises_no_warning(solve, tmp_path):
    # Of the fonts that come with Matplotlib, only STIX has the script capital.
    results = solve({**TINY, "name": "谷の結晶 𝒜"})
    with warnings.catch_warnings(action="error", category=UserWarning):
        save_figures(results, tmp_path / "job")
        (figure,) = figures(results).values()
        figure.savefig(io.BytesIO())
    assert figure.get_suptitle()[4:].startswith(" 𝒜: bands")


def test_a_fields_size_runs_through_blue_to_white_and_is_never_pink():
    colours = np.array([to_rgba(colour) for _, colour in colour_scales()["oslo"]])
    assert (colours[:, 0] <= colours[:, 1] + 1 / 255).all()
