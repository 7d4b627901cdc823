"""Finite arrays against closed forms, reference values and the laws of scattering."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.support.cells import random_cell, rebuilt, scaled
from valleysweep.solver import (
    Array,
    Cell,
    InputError,
    Lattice,
    LineSource,
    PlaneWave,
    SolverError,
    hexagonal,
    honeycomb,
    kagome,
    opposite_mask,
    scatter,
    square,
    sweep_scatter,
)
from valleysweep.solver._arrays.fields.fast_sum import Radiators, sum_directly, sum_quickly
from valleysweep.solver._arrays.geometry.box import Box
from valleysweep.solver._arrays.linear import solvers
from valleysweep.solver._arrays.linear.channels import Channels, strongest
from valleysweep.solver._arrays.linear.coupling import Coupling, WaveTable
from valleysweep.solver._arrays.linear.t_matrices import scattering_by_scatterer
from valleysweep.solver._arrays.waves import real_basis

RING = hexagonal("DNDNDN")
BLOCK = Array.block(RING, 4, 3).with_interface()
SOURCES = [PlaneWave(210), LineSource((0.45, 0.1), 2.0)]
CIRCLE = np.column_stack([np.cos(np.arange(24) * np.pi / 12), np.sin(np.arange(24) * np.pi / 12)])


def box(half):
    return half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def test_a_block_equals_an_independent_multipole_code():
    # That code agrees with acoustotreams to 1e-9.
    expected = [
        [-0.132492006 + 0.014757058j, -0.083604912 + 0.023639884j, -0.047907430 - 0.023170300j],
        [0.056666240 + 0.105791337j, -0.028161973 + 0.009781302j, 0.154076638 - 0.035262702j],
    ]
    found = scatter(BLOCK, 4.8304, SOURCES, tolerance=1e-9).field([(0, 0), (3, 1), (0.2, 0.07)])
    assert_allclose(found / [[1], [2]], expected, atol=2e-6)


@pytest.mark.parametrize("letter", "DN")
def test_one_circle_equals_its_closed_form(letter):
    omega, radius, m = 6.0, 0.3, np.arange(-25, 26)[:, None]
    circle = Array.block(Cell(Lattice.square(), [(0, 0)], radius, letter), 1, 1)
    solved = scatter(circle, omega, PlaneWave(180, amplitude=3), order=20)
    x, angles = omega * radius, np.arange(24) * np.pi / 12
    ratio = special.jv(m, x) / special.hankel1(m, x) if letter == "D" else special.jvp(m, x) / special.h1vp(m, x)
    waves = 1j**m * (special.jv(m, omega * 0.5) - ratio * special.hankel1(m, omega * 0.5)) * np.exp(1j * m * angles)
    assert_allclose(solved.field(0.5 * CIRCLE)[0], 3 * waves.sum(axis=0), atol=1e-12)
    assert solved.scattering_width[0] == pytest.approx(4 / omega * (np.abs(ratio) ** 2).sum(), rel=1e-10)


def test_the_point_model_is_foldys_monopole():
    solved = scatter(Array.block(Cell(Lattice.square(), [(0, 0)], 0.02), 1, 1), 3.0, PlaneWave(0), model="point")
    strength = -1 / (1 + 2j / np.pi * (np.log(0.03) + np.euler_gamma))
    assert solved.field((2, 0))[0] == pytest.approx(np.exp(-6j) + strength * special.hankel1(0, 6), abs=1e-13)


def skewed(seed):
    cell = random_cell(seed, 3)
    return rebuilt(cell, lattice=Lattice(*np.array([[1, 0], [3, 1]]) @ cell.lattice.vectors))


@pytest.mark.parametrize(
    ("array", "omega", "options"),
    [
        (Array.disc(RING, 4.2).with_interface(1), 4.8, {"model": "point"}),
        (Array.block(square("DDND"), 9, 7).with_interface(), 5.0, {"order": 1}),
        (Array.disc(skewed(1), 5).with_polygon(box(2)[:4], "DND"[: len(skewed(1).mask)]), 3.3, {"order": 2}),
        (Array.block(skewed(2), 1, 40), 7.0, {"order": 2}),
        (Array.picture(kagome("DNN"), ["AAB..BBA", "A......A", "BBBA.AAB"], "DDD"), 0.01, {"order": 3}),
        (Array.block(honeycomb("NN"), 1, 1), 2.0, {"order": 4}),
    ],
)
def test_the_fast_solver_equals_dense_lu_in_a_few_steps(monkeypatch, array, omega, options):
    monkeypatch.setattr(solvers, "MOST_STEPS", 12)
    monkeypatch.setattr(solvers, "_ATTEMPTS", solvers._ATTEMPTS[:1])
    sources = [PlaneWave(33), LineSource((0.05, 7.31))]
    dense, fast = (scatter(array, omega, sources, method=method, **options) for method in ("dense", "fast"))
    assert_allclose(fast.coefficients, dense.coefficients, atol=2e-7 * np.abs(dense.coefficients).max())
    assert (dense.residual < 1e-12).all()


def test_layouts_solved_together_equal_each_alone():
    whole = Array.block(RING, 8, 8)
    arrays = [whole.with_interface(-2), whole, Array.picture(RING, ["AB.", "BAA"]), whole.with_interface(-2)]
    for array, together in zip(arrays, sweep_scatter(arrays, 4.7, SOURCES, order=1, method="fast"), strict=True):
        assert_allclose(together.coefficients, scatter(array, 4.7, SOURCES, order=1).coefficients, atol=1e-7)


def test_the_gather_and_the_convolution_are_grafs_matrix():
    array, rng = Array.block(random_cell(3), 3, 2), np.random.default_rng(0)
    grid = Box([array])
    scattering = scattering_by_scatterer("multipole", grid.scatterers, 4.0, 2)
    own = Channels.weighted(strongest(scattering, grid.used))
    coupling = Coupling(WaveTable(grid, 4.0, 3, grid.least_radii), own)
    channels = np.argwhere(np.ones((*grid.shape, len(own.weight))))
    places = (channels[:, :2] @ grid.lattice.vectors + grid.positions[own.site[channels[:, 2]]]) @ [1, 1j]
    d, m = (places[:, None] - places)[..., None, None], np.arange(-2, 3)
    graf = np.nan_to_num(special.hankel1(m - m[:, None], 4.0 * np.abs(d))) * np.exp(1j * (m - m[:, None]) * np.angle(d))
    rows = (real_basis(2)[own.wave] * own.weight[:, None])[channels[:, 2]]
    plain = np.einsum("am,abmn,bn->ab", rows.conj(), graf * (d != 0), rows)
    assert_allclose(coupling.block(channels, channels), plain, atol=1e-13)
    x = rng.normal(size=(*grid.shape, len(own.weight))) + 0j
    assert_allclose(
        coupling.apply(x.transpose(2, 0, 1)[None])[0].transpose(1, 2, 0).ravel(), plain @ x.ravel(), atol=1e-12
    )


@pytest.mark.parametrize(
    ("cell", "omega", "order"), [(RING, 4.8, 2), (RING, 0.05, 1), (honeycomb("DN", radii=0.25), 14, 9)]
)
@pytest.mark.slow
def test_the_fast_sum_equals_the_plain_one_up_to_each_surface_and_far_away(cell, omega, order):
    array, rng = Array.block(cell, 9, 8), np.random.default_rng(0)
    solved = scatter(array, omega, [PlaneWave(20), PlaneWave(99)], order=order)
    surfaces = (array.centres[:, None] + array.radii[:, None, None] * CIRCLE[::5]).reshape(-1, 2)
    points = np.concatenate([surfaces, rng.uniform(-8, 8, (3000, 2)), rng.uniform(-300, 300, (50, 2))])
    points = points[~array.covers(points)] @ [1, 1j]
    radiators = Radiators(omega, array.centres @ [1, 1j], array.radii, solved.coefficients.transpose(1, 0, 2).copy())
    plain = sum_directly(radiators, points)
    for digits in (6, 9):
        assert 0 < np.abs(sum_quickly(radiators, points, digits) - plain).max() < 2 * 10.0**-digits


@pytest.mark.parametrize("seed", range(3))
def test_the_field_is_nan_just_where_an_inclusion_is(seed):
    array = Array.picture(skewed(seed), ["AA.", ".AA"])
    points = (array.centres[:, None] + np.random.default_rng(seed).normal(0, 0.1, (150, 2))).reshape(-1, 2)
    points = np.concatenate([points, points + array.cell.lattice.first])
    inside = (np.linalg.norm(points[:, None] - array.centres, axis=-1) < array.radii).any(axis=1)
    assert_array_equal(np.isnan(scatter(array, 2.0, PlaneWave(0)).field(points)[0]), inside)


@pytest.mark.parametrize("model", ["point", "multipole"])
def test_reciprocity(model):
    here, there = (0.45, 0.1), (-2.5, 3.0)
    field = scatter(BLOCK, 4.1, [LineSource(here), LineSource(there)], model=model).field([there, here])
    assert field[0, 0] == pytest.approx(field[1, 1], rel=1e-9)
    assert np.isnan(field[0, 1])


@pytest.mark.parametrize("model", ["point", "multipole"])
def test_the_optical_theorem(model):
    omega, far = 3.9, 1e5
    solved = scatter(BLOCK, omega, PlaneWave(180), model=model, tolerance=1e-8)
    scattered = solved.field((far, 0))[0] - np.exp(1j * omega * far)
    forward = scattered / special.hankel1(0, omega * far)
    assert solved.scattering_width[0] == pytest.approx(-4 / omega * forward.real, rel=1e-4)


def test_no_power_leaves_a_loop_without_a_source_even_through_inclusions():
    solved = scatter(BLOCK, 4.7, SOURCES, order=8)
    assert_allclose(solved.power(box(0.21)), 0, atol=1e-7)
    near, far = solved.power(np.add(box(0.05), (0.45, 0.1))), solved.power(box(9))
    assert_allclose(near, far, atol=1e-8)
    assert far[1] > 0.1


def test_power_is_normalised_by_the_free_wave_and_counted_to_the_right():
    speck = Array.block(Cell(Lattice.square(), [(0, 0)], 1e-6, "N"), 1, 1)
    solved = scatter(speck, 2.5, [PlaneWave(180), LineSource((1, 1))])
    assert solved.power([(4, -1), (4, 2)])[0] == pytest.approx(3)
    assert solved.power(box(3))[1] == pytest.approx(4 / 2.5)


def test_the_boundary_conditions_are_met_ever_better_as_the_order_rises():
    errors, step = [], 1e-6
    for order in (1, 3, 5):
        solved = scatter(BLOCK, 4.8, PlaneWave(210), order=order)
        rings = BLOCK.centres[:, None, None] + (0.03 + step * np.arange(3))[:, None, None] * CIRCLE
        on, beside, beyond = np.moveaxis(solved.field(rings)[0], 1, 0)
        slope, rigid = (4 * beside - 3 * on - beyond) / (2 * step), BLOCK.neumann.ravel()
        errors.append([np.abs(on[~rigid]).max(), 0.03 * np.abs(slope[rigid]).max()])
    assert (np.divide(errors[1:], errors[:-1]) < 0.05).all()


@pytest.mark.parametrize("method", ["dense", "fast"])
@pytest.mark.parametrize("omega", [1e-2, 1e-7])
def test_order_20_does_no_harm_at_low_frequency(omega, method):
    array = Array.block(honeycomb("DN"), 3, 2)
    low, high = (scatter(array, omega, SOURCES, order=order, method=method).field(3 * CIRCLE) for order in (8, 20))
    assert_allclose(high, low, atol=1e-6)


@pytest.mark.parametrize("cell", [RING, honeycomb("DN", radii=0.24), Cell(Lattice.square(), [(0, 0)], 0.42, "N")])
def test_the_chosen_order_meets_the_tolerance_in_any_length_unit(cell):
    exact = scatter(Array.block(cell, 2, 2), 4.0, PlaneWave(10), order=24).field(2.5 * CIRCLE)
    found = scatter(Array.block(scaled(cell, 1e-3), 2, 2), 4e3, PlaneWave(10))
    assert 1e-10 < np.abs(found.field(2.5e-3 * CIRCLE) - exact).max() < 5e-5


def test_a_solve_that_does_not_converge_gives_no_field(monkeypatch):
    monkeypatch.setattr(solvers, "MOST_STEPS", 1)
    monkeypatch.setattr(solvers, "_ATTEMPTS", [(10.0, np.complex64)])
    with pytest.raises(SolverError, match="did not converge: its residual is"):
        scatter(BLOCK, 4.7, SOURCES, method="fast")


def test_a_picture_has_the_highest_row_first_and_is_centred():
    array = Array.picture(square("DDND"), ["aab", "A.B"])
    cells = {
        tuple(step): "".join("DN"[int(n)] for n in row) for step, row in zip(array.steps, array.neumann, strict=True)
    }
    assert cells == {(-1, 0): "DDND", (0, 0): "DDND", (1, 0): "NDDD", (-1, -1): "DDND", (1, -1): "NDDD"}
    assert len(Array.disc(RING, 23.65).steps) == 2053


def test_a_polygon_switches_the_cells_inside_whichever_way_it_runs():
    whole, notched = Array.block(square("DDND"), 5, 5), [(-1.5, -1.5), (1.5, -1.5), (1.5, 1), (0, -0.5), (-1.5, 1)]
    for corners in (notched, notched[::-1]):
        inside = whole.steps[whole.with_polygon(corners).neumann[:, 0]]
        assert set(map(tuple, inside)) == {(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0)}


@pytest.mark.parametrize(
    ("cell", "why"),
    [
        (hexagonal("DDNDDN"), "its own image"),
        (random_cell(0), "no inversion"),
        (hexagonal("DDDNDN", radii=[0.03, 0.04] * 3), "disagree"),
    ],
)
def test_a_mask_with_no_opposite_asks_for_a_partner(cell, why):
    with pytest.raises(InputError, match=f"{why}.*give a mask as partner"):
        opposite_mask(cell)


@pytest.mark.slow
def test_a_resonant_guide_of_crowded_rods_converges_at_the_order_that_it_needs():
    cell = honeycomb("NN", lattice_constant=19.285, radii=(2.44, 7.69))
    array = Array.disc(cell, 12 * 19.285)
    bend = array.with_partner((array.steps[:, 1] < 0) | (array.steps[:, 0] >= 4))
    found = scatter(bend, 7140 * 2 * np.pi / 343_000, LineSource((-150.3, -96.4)), tolerance=1e-3)
    assert found.accuracy.order > 10
    assert found.accuracy.error_estimate < 1e-2
