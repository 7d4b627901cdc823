"""Periodic crystals of shapes, against exact circles, finite elements on the whole cell, and the laws of symmetry."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from valleysweep import solver
from valleysweep.solver import (
    Cell,
    Circle,
    Dielectric,
    Ellipse,
    InputError,
    Lattice,
    Materials,
    Polygon,
    Robin,
    SplitRing,
    Triangle,
    bands,
    complex_bands,
    curvature,
    gaps,
    honeycomb,
    interface,
    modes,
    optimise,
    ribbon,
    simple_square,
    topology,
    triangular,
)
from valleysweep.solver._bloch.batch import Batch
from valleysweep.solver._bloch.secular import Secular
from valleysweep.solver._bloch.spectrum import Spectrum
from valleysweep.solver._bloch.window import ChebyshevWindow

# All but a few tests use one tolerance and a few outlines, so that they share their finite-element models.
FINE = {"tolerance": 1e-4}
KAPPA = np.array([1.3, 0.4])
HOOK = Polygon([(-0.25, -0.2), (0.3, -0.2), (0.3, -0.05), (-0.1, -0.05), (-0.1, 0.25), (-0.25, 0.25)])
LETTERS = Materials({"A": Dielectric(1), "R": Robin(5)}, wave="te", host=Dielectric(6))
POINTS = np.random.default_rng(0).uniform(-0.8, 0.8, (150, 2))


def prisms(degrees, side=0.7):
    return triangular("N", shape=Triangle(side, angle_degrees=degrees))


def round_pair(mask):
    """A honeycomb whose larger inclusion is an ellipse with equal axes, and the same with a circle."""
    shapes = [Ellipse(0.5, 0.5, angle_degrees=13), Circle(0.25)]
    return [honeycomb(mask, shapes=[shape, Circle(0.12)], materials=LETTERS) for shape in shapes]


def same_but_for_phase(field, expected, within):
    assert (np.isnan(field) == np.isnan(expected)).all()
    overlap = np.nansum(field.conj() * expected, axis=-1, keepdims=True)
    assert np.nanmax(np.abs(field * overlap / np.abs(overlap) - expected)) < within * np.nanmax(np.abs(expected))


@pytest.mark.parametrize("mask", ["DN", "NA", "AA", "RD"])
def test_a_round_ellipse_has_the_modes_of_the_circle(mask):
    (shaped, circles) = round_pair(mask)
    found, exact = modes(shaped, KAPPA, 3, **FINE), modes(circles, KAPPA, 3, tolerance=1e-8)
    assert 0 < np.abs(found.omega / exact.omega - 1).max() < found.accuracy.error_estimate < 1e-4
    assert_allclose(found.velocity, exact.velocity, atol=1e-3)
    assert_allclose(found.radius_derivative, exact.radius_derivative, rtol=3e-3, atol=3e-3)
    same_but_for_phase(found.field(POINTS), exact.field(POINTS), 4e-3)


@pytest.mark.parametrize("mask", ["DN", "AA"])
def test_a_round_ellipse_has_the_curvature_of_the_circle(mask):
    found, exact = (curvature(cell, [(3.2, 1.7)], [1, 2], **FINE).values for cell in round_pair(mask))
    assert_allclose(found, exact, rtol=2e-3)


def test_a_round_ellipse_has_the_interface_modes_and_complex_bands_of_the_circle():
    cells, line = round_pair("AA"), POINTS * 2.5
    found, exact = (interface(cell, phases=[2.2], gap=1, order=8, **FINE) for cell in cells)
    assert np.isfinite(exact.omega).any()
    assert_allclose(found.omega, exact.omega, rtol=1e-5)
    assert_allclose(found.velocity, exact.velocity, atol=1e-3)
    same_but_for_phase(found.field(line, 2.2, side=1), exact.field(line, 2.2, side=1), 2e-3)
    found, exact = (complex_bands(cell, [3.0, 4.6], [2.0], waves=3, **FINE) for cell in cells)
    assert_allclose(found.bloch_factor, exact.bloch_factor, atol=2e-4)


REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures/shape-bands.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_the_count_of_bands_agrees_with_finite_elements_on_random_cells(case):
    cell = eval(case["cell"], vars(solver))
    found = bands(cell, case["wavevectors"], len(case["omega"][0]), tolerance=1e-3)
    assert np.abs(found.omega / case["omega"] - 1).max() < found.accuracy.error_estimate < 1e-3


def test_a_helmholtz_resonator_has_the_flat_bands_that_finite_elements_give():
    """The reference is NGSolve's, with hp elements of order 8 on the whole cell. Band 4 is flat to 1e-9."""
    cell = simple_square("N", shape=SplitRing(0.4, 0.08, 0.06, angle_degrees=20))
    found = modes(cell, KAPPA, 5, **FINE)
    assert_allclose(found.omega[0], [0.687146550523, 1.50620094434, 4.76639859868, 5.75785375202, 5.86779970419], 1e-4)
    # That band is the mode of the closed cavity, J₁(Ωr) sin θ.
    turn, radii = np.exp(1j * math.radians(110)), np.array([0.05, 0.15, 0.3, 0.45])
    inner = np.abs(found.field_of(0, 3, np.column_stack([radii * turn.real, radii * turn.imag])))
    assert_allclose(inner / inner[2], [0.2454, 0.6773, 1, 0], atol=5e-3)


def test_turning_or_mirroring_a_whole_cell_does_the_same_to_its_bands():
    cell, degrees = Cell(Lattice((1, 0), (0.2, 1.1)), [(0.1, 0)], mask="N", shapes=HOOK), 37
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]])
    turned = Cell(Lattice(*cell.lattice.vectors @ turn), cell.positions @ turn, mask="N", shapes=HOOK.turned(degrees))
    expected = bands(cell, KAPPA, 4, order=10, **FINE).omega
    assert_allclose(bands(turned, KAPPA @ turn, 4, order=10, **FINE).omega, expected, rtol=1e-8)
    only_shape = dataclasses.replace(cell, radii=None, shapes=HOOK.turned(degrees))
    assert np.abs(bands(only_shape, KAPPA, 4, order=10, **FINE).omega / expected - 1).max() > 1e-2


def test_a_shape_with_no_mirror_is_searched_over_the_whole_zone():
    """An edge lies at Y, which the square lattice's own symmetry would take for an image of X."""
    cell = simple_square("N", shape=HOOK.scaled(1.3).turned(110))
    steps = np.mgrid[-12:13, -12:13].reshape(2, -1).T * np.pi / 12
    grid, found = bands(cell, steps, 4, **FINE).omega, gaps(cell, 4, **FINE)
    wedge = (steps[:, 1] >= 0) & (steps[:, 1] <= steps[:, 0])
    opened = [gap for gap in found if gap.state == "open"]
    assert opened
    for gap in opened:
        below, above = grid[:, gap.number - 1], grid[:, gap.number]
        assert (gap.lower, gap.upper) == pytest.approx((below.max(), above.min()), rel=3e-3)
        assert below.max() <= gap.proved_lower < gap.proved_upper <= above.min()
    by_wedge = [grid[wedge, gap.number].min() - grid[wedge, gap.number - 1].max() for gap in opened]
    assert max(np.subtract(by_wedge, [gap.width for gap in opened])) > 0.05


def test_triangles_that_point_at_their_neighbours_keep_the_dirac_point_and_turning_them_opens_valleys():
    closed = modes(prisms(30), "K", 2, **FINE)
    assert closed.omega[0, 0] == pytest.approx(closed.omega[0, 1], rel=1e-9)
    assert all("mirror" in label for label in closed.symmetry[0])
    assert gaps(prisms(30), 2, **FINE)[1].touching == pytest.approx(closed.omega[0, 0], rel=1e-4)
    before, after = (topology(prisms(degrees), 1, **FINE).valley_chern for degrees in (28, 32))
    assert before == pytest.approx(-after, rel=1e-3)
    assert 0.4 < abs(before) < 0.5


def test_the_long_wave_speed_is_steady_down_to_the_centre_of_the_zone():
    lengths = np.array([1e-2, 1e-4, 1e-7, 0])
    omega = bands(prisms(20), np.outer(lengths, [0.6, 0.8]), 1, **FINE).omega[:, 0]
    assert_allclose(omega, lengths * omega[0] / lengths[0], rtol=1e-5)


def test_slopes_and_norm_are_those_that_differences_and_quadrature_give():
    found, step = modes(prisms(20), KAPPA, 2, order=12, **FINE), 1e-3
    larger, smaller = (bands(prisms(20, 0.7 * (1 + by)), KAPPA, 2, order=12, **FINE).omega for by in (step, -step))
    assert_allclose(found.radius_derivative[..., 0], (larger - smaller) / (2 * step * 0.7 / 3**0.5), rtol=1e-3)
    cell = found.cell
    points = (0.5 + np.arange(20_000)[:, None] * [0.7548776662, 0.5698402910]) % 1 @ cell.lattice.vectors
    assert_allclose(np.nansum(np.abs(found.field(points)) ** 2, axis=-1) * cell.lattice.area / len(points), 1, 4e-3)


@pytest.mark.parametrize(("order", "top", "has_further_unknowns"), [(1, 140, True), (4, 20, False)])
def test_the_kernel_counts_the_bands_of_shapes_as_a_pivoted_factorisation_does(order, top, has_further_unknowns):
    shapes = [[Triangle(side, angle_degrees=90 * side), HOOK.scaled(side)] for side in (0.3, 0.37, 0.45)]
    batch, rng = Batch.of([honeycomb("N", shapes=each) for each in shapes], 1e-4), np.random.default_rng(0)
    secular = Secular(batch, "multipole", order, ChebyshevWindow(0, top))
    assert (secular.blocks.size > len(secular.channels.m)) == has_further_unknowns
    tables, trials = (
        secular.sums.tables(KAPPA[None]),
        (np.zeros(30, int), rng.integers(0, 3, 30), rng.uniform(0, top, 30)),
    )
    counts, logarithms, _ = secular.count_without_pivoting(tables, *trials)
    expected = np.array([secular.count_with_pivoting(tables, *trial) for trial in zip(*trials, strict=True)])
    assert len(set(counts)) > 1
    assert_allclose(np.column_stack([counts, logarithms]), expected, atol=1e-7)


def test_a_ribbon_and_two_half_crystals_of_triangles_have_the_modes_that_finite_elements_give():
    """The reference is NGSolve's, with hp elements of order 5 on a ribbon of 20 rows."""
    cell, expected = prisms(0, 30 / 43), np.array([0.070155893403, 0.0763420060422]) * 43
    assert_allclose(interface(cell, phases=[1.9], gap=1, **FINE).omega.ravel(), expected, rtol=1e-4)
    (found,) = ribbon(cell, 1.9, cells=6, window=(2.9, 3.5), tolerance=1e-3)
    assert_allclose(found.omega, expected, rtol=2e-3)
    assert np.maximum(found.middle_share, found.outer_share).min() > 0.7


def test_a_row_of_other_shapes_between_two_crystals_guides_as_it_does_in_a_supercell():
    cell, between = prisms(0), triangular("N", shape=Triangle(0.4, angle_degrees=15))
    found = interface(cell, cell, phases=[2.0], gap=1, between=[between], order=8, **FINE)
    first, second = cell.lattice.vectors
    rows = np.arange(-6, 7)
    shapes = [(between if row == -1 else cell).shapes[0] for row in rows]
    supercell = Cell(Lattice(first, len(rows) * second), np.outer(rows, second), mask="N", shapes=shapes)
    batch, (guided, *_) = Batch.of([supercell], 1e-4), found.omega[np.isfinite(found.omega)]
    omega = guided * batch.frame.length * np.array([0.999, 1.001])
    wavevector = 2.0 * supercell.lattice.reciprocal.vectors[0] / (2 * np.pi) * batch.frame.length
    spectrum = Spectrum(batch, "multipole", 8, omega[1] + 0.1, 1e-6, omega[0] - 0.1)
    assert np.diff(spectrum.count_below(np.array([wavevector] * 2), np.zeros(2, int), omega)) == 1


def test_a_tolerance_that_is_out_of_reach_is_said_to_be():
    found = bands(simple_square("N", shape=solver.Square(0.68, angle_degrees=45)), "M", 3, **FINE)
    assert found.accuracy.error_estimate > 1e-4
    assert [each.code for each in found.accuracy.diagnostics] == ["not_converged"]


@pytest.mark.parametrize("model", ["point", "plane_wave"])
def test_the_models_of_small_circles_refuse_shapes(model):
    with pytest.raises(InputError, match="circles only"):
        bands(prisms(0), "K", model=model)


@pytest.mark.slow
def test_the_optimiser_turns_and_grows_triangles_up_to_the_limit_of_crowding_and_says_so():
    free = {"degrees": (-20, 25), "side": (0.5, 0.95)}
    best = optimise(prisms, free, gap=1, starts=2, tolerance=1e-3)
    assert best.values["degrees"] == pytest.approx(0, abs=0.5)
    assert best.values["side"] == pytest.approx(0.99 * 3**0.5 / 2, rel=1e-4)
    assert [limit.code for limit in best.limited_by] == ["crowding"]
