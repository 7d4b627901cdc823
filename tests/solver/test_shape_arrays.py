"""Finite arrays of shapes, against exact circles, finite elements, the boundary conditions and energy balance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from valleysweep.solver import (
    Array,
    Cell,
    Circle,
    Defect,
    Dielectric,
    Disorder,
    Ellipse,
    InputError,
    Lattice,
    LineSource,
    Materials,
    PlaneWave,
    Robin,
    Triangle,
    honeycomb,
    scatter,
    sweep_scatter,
    transmittance,
    triangular,
)

FINE = {"tolerance": 1e-4}
PRISMS = triangular("N", shape=Triangle(0.692820323028, angle_degrees=10))
LETTERS = Materials({"A": Dielectric(1), "L": Dielectric(3 + 0.8j), "R": Robin(4 - 2j)}, wave="te", host=Dielectric(6))
POINTS = np.random.default_rng(0).uniform(-1.3, 1.3, (120, 2))
LOOP = [(-3, -3), (3, -3), (3, 3), (-3, 3), (-3, -3)]


def test_the_field_within_bounding_circles_is_that_of_finite_elements():
    """The reference is NGSolve's, with hp elements of order 8 and a perfectly matched layer."""
    probes = [(2.2, 0.7), (-1.5, 1.0), (-0.27, -0.05), (0.1, 0.29)]
    expected = [-0.4394526 - 0.3787847j, -0.8780360 - 0.7578111j, 1.5265910 - 0.9027732j, -0.1014914 + 0.0373161j]
    solved = scatter(Array.block(PRISMS, 3, 2).with_interface(), 3.7, PlaneWave(210), probes=probes, **FINE)
    assert np.abs(solved.field(probes)[0] - expected).max() < 2 * solved.accuracy.error_estimate < 1e-3
    assert np.isnan(solved.field([(0.1, 0.1)])).all()


@pytest.mark.parametrize("mask", ["NA", "AD", pytest.param("LR", marks=pytest.mark.slow), "RL"])
def test_a_round_ellipse_scatters_as_the_circle_does(mask):
    gate, sources = [(-1.1, -0.3), (0.4, 0.1), (0.9, 1.2)], [PlaneWave(200), LineSource((1.9, 0.2))]
    found, exact = (
        scatter(
            Array.block(honeycomb(mask, shapes=[shape, Circle(0.12)], materials=LETTERS), 2, 2),
            4.5,
            sources,
            probes=POINTS,
            gates=[gate],
            tolerance=tolerance,
        )
        for shape, tolerance in ((Ellipse(0.5, 0.5, angle_degrees=13), 1e-4), (Circle(0.25), 1e-7))
    )
    assert_allclose(found.field(POINTS), exact.field(POINTS), atol=1e-3)
    assert_allclose(found.power(gate), exact.power(gate), atol=1e-3)
    assert_allclose(found.scattering_width, exact.scattering_width, rtol=1e-3)
    assert_allclose(found.absorption_width, exact.absorption_width, rtol=1e-3, atol=1e-12)


def test_lossless_shapes_conserve_energy_even_round_a_loop_that_cuts_through_them():
    holes = honeycomb("A", materials=LETTERS, shapes=[Triangle(0.65), Triangle(0.35, angle_degrees=180)])
    cutting = [(-0.6, -0.45), (0.35, -0.3), (0.3, 0.6), (-0.6, -0.45)]
    solved = scatter(Array.block(holes, 3, 3), 4.0, PlaneWave(20), gates=[cutting], **FINE)
    assert abs(solved.power(LOOP)[0]) < 1e-7
    assert abs(solved.power(cutting)[0]) < 1e-3 < 0.1 < abs(solved.power(cutting[:3])[0])


def test_the_field_vanishes_on_a_dirichlet_outline_right_into_its_corners():
    cell = triangular("D", shape=PRISMS.shapes[0])
    corners = cell.shapes[0].outline()
    shares = np.array([0, 1e-3, 0.05, 0.3, 0.5])[:, None, None]
    outline = (corners + shares * (np.roll(corners, 1, axis=0) - corners)).reshape(-1, 2)
    solved = scatter(Array.block(cell, 2, 2), 6.0, PlaneWave(70), probes=outline, **FINE)
    assert np.abs(solved.field(outline)).max() < 1e-3 < 0.1 < np.nanmax(np.abs(solved.field(1.3 * outline)))


def test_a_source_and_a_probe_may_change_places():
    array, places = Array.block(PRISMS, 3, 3).with_interface(), [(0.58, 0.02), (-1.2, 1.9)]
    field = scatter(array, 3.3, [LineSource(at) for at in places], probes=places, **FINE).field(places)
    assert field[0, 1] == pytest.approx(field[1, 0], rel=2e-3)


def test_a_source_within_a_bounding_circle_is_refused_as_a_limit_of_the_method():
    with pytest.raises(InputError, match="limit of the method") as raised:
        scatter(Array.block(PRISMS, 1, 1), 3.0, LineSource((-0.3, 0)))
    assert raised.value.field == "sources[0].line.at"


@pytest.mark.parametrize("method", ["dense", "fast"])
def test_a_disordered_array_of_shapes_scatters_as_the_same_rods_do_in_one_large_cell(method):
    clean = Array.block(triangular("N", shape=Triangle(0.55)), 3, 3).with_defects(Defect((0, 0), shape=Circle(0.2)))
    rough = clean.with_disorder(Disorder(radius=0.01, position=0.02, angle_degrees=8))
    one_cell = Array.of(Cell(Lattice.square(20), rough.centres, mask="N", shapes=rough.shapes), [(0, 0)])
    plain, found = sweep_scatter([clean, rough], 3.7, PlaneWave(10), method=method, probes=POINTS, **FINE)
    expected = scatter(one_cell, 3.7, PlaneWave(10), probes=POINTS, **FINE).field(POINTS)
    assert_allclose(found.field(POINTS), expected, atol=1.5e-3)
    assert np.nanmax(np.abs(plain.field(POINTS) - expected)) > 0.05


@pytest.mark.slow
def test_a_straight_interface_between_triangles_passes_all_the_power():
    found = transmittance(
        Array.block(triangular("N", shape=Triangle(0.7)), 22, 12).with_interface(), 3.2, tolerance=1e-3
    )
    assert_allclose(found.transmittance[0], [[0, 1], [1, 0]], atol=0.01)


def test_the_mesh_is_refined_where_an_array_magnifies_its_error():
    """Near a band edge, the mesh that suits the tolerance for bands leaves too large an error in the field."""
    array = Array.disc(triangular("N", shape=Triangle(0.7)), 3)
    solved = scatter(array, 2.6, PlaneWave(10), tolerance=1e-3)
    assert solved.accuracy.error_estimate < 5e-3
    assert not solved.accuracy.warning
