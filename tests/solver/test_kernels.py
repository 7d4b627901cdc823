"""Each compiled kernel against a plain statement of its formula, and the lattice sums against direct ones."""

import inspect
import re

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.support.cells import MIXTURE, mixed_cell, random_cell, rebuilt
from valleysweep.solver import Cell, Lattice, bands, hexagonal, zone_path
from valleysweep.solver._bloch import direct_sums, lanes, vectors
from valleysweep.solver._bloch.batch import Batch
from valleysweep.solver._bloch.brackets import FOUND, find_roots
from valleysweep.solver._bloch.lattice_sums import LatticeSums, sum_waves, wave_weights
from valleysweep.solver._bloch.order import grouped
from valleysweep.solver._bloch.secular import Secular
from valleysweep.solver._bloch.window import FIT, TERMS, ChebyshevWindow
from valleysweep.solver._gaps.bound import summits
from valleysweep.solver._materials.bessel import bessel_by_series
from valleysweep.solver._materials.impenetrable import Dirichlet, Neumann
from valleysweep.solver._materials.response import Response
from valleysweep.solver._model import Model
from valleysweep.solver._modes.coefficients import coefficients_at
from valleysweep.solver._modes.field import source_strengths
from valleysweep.solver._modes.states import ModeFinder, states_at
from valleysweep.solver._topology.rings import RingSeries


@pytest.fixture(scope="module", params=[4, 8], ids="{} lanes".format)
def count_in_lanes(request):
    """The kernel as installed, and a copy at the width that other processors use, kept out of the cache."""
    if request.param == vectors.LANES:
        return lanes.count_in_lanes
    source = "\n".join(map(inspect.getsource, (vectors, direct_sums, lanes)))
    source = re.sub(r"from \.(vectors|direct_sums) import .*", "", source)
    source = source.replace("\nLANES = ", f"\nLANES = {request.param}  # ").replace("class Series(", "class Unused(")
    source = re.sub(r"@kernel", "@uncached", source).replace("valleysweep.Vector", "other.Vector")
    copy = {"__name__": __name__, "__package__": lanes.__package__, "uncached": numba.njit(error_model="numpy")}
    copy["Series"] = direct_sums.Series
    exec(source, copy)
    assert copy["LANES"] == request.param
    return copy["count_in_lanes"]


@pytest.mark.parametrize(("seed", "model", "order"), [(0, "multipole", 0), (1, "multipole", 3), (2, "point", 1)])
@pytest.mark.slow
def test_the_lanes_give_the_inertia_and_determinant_of_the_plain_matrix(
    seed, model, order, count_in_lanes, monkeypatch
):
    monkeypatch.setattr("valleysweep.solver._bloch.secular.count_in_lanes", count_in_lanes)
    rng, cell = np.random.default_rng(seed), random_cell(seed)
    letters, cell = list("DNV" + "ABR" * (model == "multipole")), rebuilt(cell, materials=MIXTURE)
    batch = Batch.of([cell.with_mask("".join(rng.choice(letters, len(cell.radii)))) for _ in range(5)])
    secular = Secular(batch, model, order, ChebyshevWindow(0.0, 120.0))
    wavevectors = rng.uniform(-2, 2, (3, 2))
    tables = secular.sums.tables(wavevectors)
    table = np.concatenate([np.sort(rng.integers(0, 3, 40)), rng.integers(0, 3, 21)])  # Long runs, then mixed lanes.
    trials = table, rng.integers(0, 5, 61), rng.uniform(1, 120, 61)
    counts, logarithms, _ = secular.count_without_pivoting(tables, *trials)
    plain = np.array([secular.count_with_pivoting(tables, *trial) for trial in zip(*trials, strict=True)])
    assert_array_equal(counts, plain[:, 0])
    assert_allclose(logarithms, plain[:, 1], atol=1e-7)
    counts, logarithms = secular.count_directly(wavevectors, *trials, 1e-8)
    assert_array_equal(counts, plain[:, 0])
    assert_allclose(logarithms, plain[:, 1], atol=1e-7)


@pytest.mark.parametrize(
    ("cell", "order", "window"),
    [
        (hexagonal("DNDNDN", radius=0.095), 12, ChebyshevWindow(0.0, 110.0)),
        (Cell(Lattice((1, 0), (0.3, 9)), [(0, 0), (7.5, -20)], [0.4, 0.2], "DN"), 6, ChebyshevWindow(0.0, 90.0)),
        (Cell(Lattice.square(), [(0, 0)], 0.49, "N"), 25, ChebyshevWindow(400.0, 700.0)),
    ],
    ids=["crowded", "long", "high"],
)
def test_the_terms_that_direct_sums_drop_are_not_felt(cell, order, window):
    secular, rng, point = Secular(Batch.of([cell]), "multipole", order, window), np.random.default_rng(0), np.arange(40)
    wavevectors = secular.frame.lattice.reciprocal.fold(rng.uniform(-20, 20, (40, 2)))
    trials = point, 0 * point, rng.uniform(window.low, window.high, 40)
    counts, logarithms = secular.count_directly(wavevectors, *trials, 2e-6)
    tabulated = secular.count(secular.sums.tables(wavevectors), *trials, 2e-6)
    assert_array_equal(counts, tabulated[0])
    assert np.median(np.abs(logarithms - tabulated[1])) < 1e-7


def test_ewald_sums_equal_sums_over_rows_of_plane_waves():
    # Σ_K p_l(K) e^{iK·d}/(K² − λ), with the sum across rows in closed form. It converges as e^{−|K_x| d_y}.
    frame = Batch.of([Cell(Lattice.square(), [(0, 0)], 0.1)]).frame
    offset, wavevector, lam, window = np.array([0.23, 0.41]), np.array([0.7, -1.9]), 31.0, ChebyshevWindow(0.0, 60.0)
    tables = LatticeSums(frame, offset[None], 3, window).tables(wavevector[None])
    basis = np.concatenate([window.basis(lam), 1 / (tables.poles[0] - lam)])
    assert len(basis) > TERMS
    along = wavevector[0] + 2 * np.pi * np.arange(-40, 41)
    decay = np.sqrt(along**2 - lam + 0j)
    for order, found in zip(range(-3, 4), basis @ tables.coefficients[0], strict=True):
        up = (along - np.sign(order) * decay) ** abs(order) * np.exp(-decay * offset[1])
        down = (along + np.sign(order) * decay) ** abs(order) * np.exp(decay * (offset[1] - 1) + 1j * wavevector[1])
        rows = up / (1 - np.exp(-decay - 1j * wavevector[1])) + down / (1 - np.exp(-decay + 1j * wavevector[1]))
        direct = (np.exp(1j * along * offset[0]) * rows / (2 * decay)).sum()
        assert found == pytest.approx(direct * (frame.spacing / 2) ** abs(order), rel=1e-9)


@pytest.mark.parametrize("x", [1e-3, 0.4, 5.0])
def test_the_response_is_the_ratio_of_bessel_functions(x):
    m, walls = np.arange(9), (Dirichlet(), Neumann())
    parts = Response.side_by_side([wall.response("multipole", np.array(x), np.array(1.0), 8) for wall in walls])
    expected = [-special.yv(m, x) / (4 * special.jv(m, x)), -special.yvp(m, x) / (4 * special.jvp(m, x))]
    assert_allclose(parts.numerator / (parts.denominator * parts.scale**2), expected, rtol=1e-10)


def search(roots, guess, slope):
    """The roots of Π(λ − root), and how many trials they took."""
    trials = []

    def counter(group, lam):
        trials.extend(lam)
        apart = roots[group] - lam[:, None]
        return (apart < 0).sum(axis=1), np.log(np.abs(apart) + 1e-300).sum(axis=1)

    ones, numbers = np.ones(roots.shape), np.broadcast_to(np.arange(roots.shape[1]), roots.shape)
    hints = guess * ones, 1e-4 * ones, slope
    found, slopes, below, above, state = find_roots(counter, numbers, ones > 0, hints, (0.0, 100.0), 1e-9)
    assert ((below <= roots) & (roots <= above)).all()
    assert (state == FOUND).all()
    assert_allclose(found, roots, rtol=1e-9)
    return slopes, len(trials)


@pytest.mark.parametrize("slope", [np.nan, -40.0, 3.0, 40.0])
@pytest.mark.parametrize("near", [False, True])
def test_the_root_search_finds_single_double_and_clustered_roots_from_bad_hints(near, slope):
    roots = np.array([[1e-6, 2.0, 2.0, 2.0 + 1e-7, 77.0], [3.0, 4.0, 5.0, 5.0, 5.0]])
    slopes, _ = search(roots, roots * 1.01 if near else 40, np.full(roots.shape, slope))
    assert_allclose(slopes[1], np.log([8, 1, np.nan, np.nan, np.nan]), atol=1e-6)


def test_a_known_slope_confirms_a_root_in_three_trials():
    roots = np.array([[3.0, 4.0, 7.0]])
    assert search(roots, roots + 1e-5, np.log([[4, 3, 12]]))[1] == 9


def test_a_root_is_bracketed_loosely_only_well_short_of_its_mark():
    roots, trials = np.array([[3.0, 7.0], [4.2, 5.9]]), []

    def counter(group, lam):
        trials.extend(group)
        return (roots[group] < lam[:, None]).sum(axis=1), np.log(np.abs(roots[group] - lam[:, None])).sum(axis=1)

    ones, marks, shares = np.ones((2, 2)), np.array([[4.0, 6.0]] * 2), np.array([[0.2, -0.2]] * 2)
    hints = np.array([[3.05, 6.9]] * 2), 0.01 * ones, np.nan * ones
    found = find_roots(counter, np.array([[0, 1]] * 2), ones > 0, hints, (0.0, 100.0), 1e-9, (marks, shares))
    assert ((found.below <= roots) & (roots <= found.above)).all()
    assert trials.count(0) == 4
    assert (found.above - found.below <= [[0.2, 0.2], [5e-9, 6e-9]]).all()


def test_the_summit_of_a_triangle_is_that_of_a_fine_grid():
    rng = np.random.default_rng(0)
    heights, bulges = rng.normal(size=(100, 3, 2)), rng.exponential(size=(100, 3, 2)) * (rng.random((100, 3, 2)) < 0.8)
    weights = np.array([(i, j, 150 - i - j) for i in range(151) for j in range(151 - i)]) / 150
    on_grid = (weights @ heights + 4 * (np.roll(weights, 1, 1) * np.roll(weights, -1, 1)) @ bulges).max(axis=1)
    assert_allclose(summits(heights, bulges), on_grid + 5e-4, atol=5e-4 + 1e-12)


def test_the_determinant_does_not_depend_on_which_wavevectors_are_tabulated_together():
    batch = Batch.of([random_cell(0)])
    secular = Secular(batch, "multipole", 1, ChebyshevWindow(0.0, 30.0))
    wavevectors, zero = np.array([(0.1, 0.0), (2.5, 0.4), (0.3, 2.1), (2.0, 2.0)]), np.zeros(1, int)
    together = secular.sums.tables(wavevectors)
    alone = [secular.sums.tables(wavevector[None]) for wavevector in wavevectors]
    assert len({tables.poles.shape[1] for tables in alone}) > 1
    for place, tables in enumerate(alone):
        found = secular.count(tables, zero, zero, np.array([17.0]), 1e-6)
        assert_allclose(found, secular.count(together, zero + place, zero, np.array([17.0]), 1e-6), atol=1e-9)


def test_the_series_of_rings_is_its_formula():
    rng, batch = np.random.default_rng(0), Batch.of([random_cell(0)])
    frame, radii, n = batch.frame, batch.radii[0], np.arange(-3, 4)
    shifts, wavevectors, lam = (
        frame.lattice.reciprocal.points_within(40),
        rng.normal(size=(2, 2)),
        np.array([[3.0], [9.0]]),
    )
    strengths, inner = rng.normal(size=(2, 1, len(radii), 14)).view(complex), rng.random((2, 1, len(radii), 7)) < 0.3
    waves = wavevectors[:, None] + shifts
    sizes = np.linalg.norm(waves, axis=-1)
    x = sizes[..., None, None] * radii[:, None] * np.where(inner, 0.75, 1)
    terms = strengths * source_strengths(frame, waves, 3) * special.hyp0f1(abs(n) + 1, -(x**2) / 4)
    taper = np.cos(np.pi / 2 * np.clip((sizes / 30 - 0.8) / 0.4, 0, 1)) ** 2
    found = RingSeries(frame, shifts, radii, 3, 30.0).series(wavevectors, lam, strengths, inner)
    assert_allclose(found[:, 0], taper * terms.sum(axis=(2, 3)) / (sizes**2 - lam), atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize("largest", [1e-3, 1.0, 4.99, 30.0])
def test_bessel_functions_by_their_series_are_scipys(largest):
    x = np.linspace(0, largest, 50)
    assert_allclose(bessel_by_series(x, 12), special.jv(np.arange(13), x[:, None]), rtol=1e-11, atol=1e-13)


def test_many_null_vectors_at_once_are_those_found_one_by_one():
    finder = ModeFinder(mixed_cell(0), 3, Model())
    wavevectors = np.random.default_rng(0).uniform(-9, 9, (5, 2))
    omega = finder.omega(wavevectors, 0, 3)
    many = coefficients_at(finder.spectrum, wavevectors, omega).coefficients.reshape(15, -1)
    alone = np.array([each.coefficients for each in states_at(finder.spectrum, wavevectors, omega)]).reshape(15, -1)
    assert_allclose(many / many[:, -1:], alone / alone[:, -1:], atol=1e-6)


def test_the_weights_of_waves_are_series_of_their_ewald_terms():
    nodes, spread = ChebyshevWindow(0.0, 60.0).nodes, 15.0
    near, far = np.array([nodes[3], nodes[7] + 1e-9, 44.0, 110.0]), np.array([121.0, 400.0])
    apart = nodes[:, None] - near, nodes[:, None] - far
    plain = np.hstack([-special.exprel(apart[0] / spread) / spread, -np.exp(apart[1] / spread) / apart[1]])
    assert_allclose(wave_weights(np.append(near, far)[None], 4, nodes, spread, FIT)[0], FIT @ plain, atol=1e-14)


def test_the_sum_over_waves_is_a_matrix_product():
    rng = np.random.default_rng(0)
    shapes = [(9, 4), (2, 4), (2, 7), (4, 2, 6 * 5)]
    shifts, phases, waves, images = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in shapes)
    weights, nearest, found = rng.normal(size=(2, 6, 7)), rng.integers(0, 9, (2, 7)), np.empty((2, 9, 20), complex)
    sum_waves(weights, shifts, nearest, phases, waves, images.view(float), found.view(float))
    harmonics = np.stack([waves.conj() ** 2, waves.conj(), waves**0, waves, waves**2], axis=-1)
    residues = np.einsum("twd,td,twl->twdl", shifts[nearest], phases, harmonics).reshape(2, 7, 20)
    series = weights @ residues + images.reshape(4, 2, 6, 5).transpose(1, 2, 0, 3).reshape(2, 6, 20)
    assert_allclose(found, np.concatenate([series, residues[:, :3]], axis=1))


def test_first_guesses_are_close_at_every_image_of_the_zones_corners():
    cell = hexagonal("DDNDNN")
    (group,) = grouped([cell], 4, Model())
    corners = zone_path(cell.lattice, points=4).wavevectors
    wavevectors = np.concatenate([corners, -corners + 3 * cell.lattice.reciprocal.vectors[0]])
    length = group.spectrum.batch.frame.length
    guess, spread = group.first_guess(wavevectors * length)
    assert_allclose(guess[:, 0] / length, bands(cell, wavevectors, 4).omega, atol=0.02)
    assert (spread < 0.01).all()
