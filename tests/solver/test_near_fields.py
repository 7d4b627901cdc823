"""An array's accuracy describes what is measured of it: beside sources, on surfaces and at resonances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from valleysweep.solver import (
    Array,
    Cell,
    InputError,
    Lattice,
    LineSource,
    PlaneWave,
    hexagonal,
    honeycomb,
    scatter,
    sweep_scatter,
)
from valleysweep.solver._arrays.convergence import refinement

TURNS = np.exp(2j * np.pi * np.arange(16) / 16)


def rod(radius, letter="D"):
    return Cell(Lattice.square(), [(0, 0)], radius, letter)


def pairs(places):
    return np.stack([np.real(places), np.imag(places)], axis=-1)


def surfaces(array):
    return pairs((array.centres @ [1, 1j])[:, None] + array.radii[:, None] * TURNS).reshape(-1, 2)


@pytest.mark.parametrize("distance", [0.05, 0.003, 1e-5])
def test_the_field_vanishes_on_a_dirichlet_rod_however_close_the_source(distance):
    array, points = Array.block(rod(0.25), 1, 1), pairs(0.25 * np.append(TURNS, np.exp(1e-3j)))
    solved = scatter(array, 3.0, LineSource((0.25 + distance, 0)), probes=points)
    assert np.abs(solved.field(points)).max() < 2e-5
    assert not solved.accuracy.warning


def test_a_source_beside_a_rigid_rod_gives_the_closed_form_and_loses_no_power():
    omega, radius, at, m = 3.0, 0.25, 0.32j, np.arange(-75, 76)[:, None]
    places = np.append(radius * TURNS, [0.28j, 1 + 1j])
    response = -special.jvp(m, omega * radius) * special.hankel1(m, omega * abs(at)) / special.h1vp(m, omega * radius)
    waves = response * special.hankel1(m, omega * np.abs(places)) * np.exp(1j * m * np.angle(places / at))
    solved = scatter(Array.block(rod(radius, "N"), 1, 1), omega, LineSource((0, 0.32), 2j), probes=pairs(places))
    expected = 2j * (special.hankel1(0, omega * np.abs(places - at)) + waves.sum(axis=0))
    assert_allclose(solved.field(pairs(places))[0], expected, atol=1e-7)
    through_the_rod = [(-0.1, 0.29), (-0.1, 0), (0.4, 0.1), (0.3, 0.27), (-0.1, 0.29)]
    assert abs(solved.power(through_the_rod)[0]) < 1e-7


@pytest.mark.parametrize("method", ["dense", "fast"])
@pytest.mark.parametrize("source", [PlaneWave(20), LineSource((-0.5, -0.45))])
def test_the_estimate_is_the_field_that_is_left_on_close_dirichlet_rods(source, method):
    array = Array.block(rod(0.42), 3, 2)
    points = surfaces(array)
    solved = scatter(array, 4.0, source, probes=points, method=method)
    incident = 1 if isinstance(source, PlaneWave) else special.hankel1(0, 4.0 * np.hypot(*(points - source.at).T))
    left = np.abs(solved.field(points)[0] / incident).max()
    assert left < 1e-4
    assert 1 / 3 < solved.accuracy.error_estimate / left < 3


@pytest.mark.parametrize("method", ["dense", "fast"])
def test_a_cavity_at_resonance_gets_a_higher_order_than_the_same_cells_without_it(method):
    cavity = Array.picture(rod(0.2), ["AAAAA", "AAAAA", "AA.AA", "AAAAA", "AAAAA"])
    row, source, probe = Array.picture(rod(0.2), ["AA.AA"]), LineSource((0.05, 0.02)), (0.3, 0.3)
    ringing, plain = sweep_scatter([cavity, row], 2.42875, source, probes=probe, method=method)
    # From an independent dense multipole solve of order 10.
    assert ringing.field(probe)[0] == pytest.approx(43096.2384773 - 14408.6435243j, rel=1e-4)
    assert ringing.accuracy.order > plain.accuracy.order


@pytest.mark.parametrize("options", [{"order": 1}, {"order": 3}, {"model": "point"}])
@pytest.mark.parametrize("measure", ["probes", "gates", "width"])
def test_a_pinned_order_and_the_point_model_report_their_true_error(options, measure):
    array, gate = Array.block(hexagonal("DNDNDN"), 3, 3).with_interface(), [(0.1, -1), (0.3, 1.2)]
    watched = {
        "probes": {"probes": [(0.25, 0.02), (0.5, 0.1)]},
        "gates": {"gates": [gate]},
        "width": {"probes": [(0.1, 0.17)]},
    }
    found, exact = (scatter(array, 4.1, PlaneWave(200), **each, **watched[measure]) for each in (options, {"order": 9}))
    error = abs(found.scattering_width[0] / exact.scattering_width[0] - 1)
    if measure == "probes":
        here, there = (each.field(watched["probes"]["probes"]) for each in (found, exact))
        error = max(error, (np.abs(here - there) / np.maximum(np.abs(there), 1)).max())
    if measure == "gates":
        error = max(error, abs(found.power(gate) - exact.power(gate))[0] / 2.2)
    assert 1 / 2 < found.accuracy.error_estimate / error < 2


def test_a_picture_holds_in_the_open_and_loses_a_known_factor_on_a_surface():
    array, grid = Array.block(hexagonal("DNDNDN"), 5, 4).with_interface(), np.mgrid[-3:3:90j, -3:3:90j].T.reshape(-1, 2)
    found, exact = (scatter(array, 5.3, PlaneWave(210), picture=grid, order=order) for order in (None, 9))

    def error(points):
        return np.nanmax(np.abs(found.field(points) - exact.field(points)) / np.maximum(np.abs(exact.field(points)), 1))

    in_the_open = np.linalg.norm(grid[:, None] - array.centres, axis=-1).min(axis=1) > 3 * 0.03
    assert error(grid[in_the_open]) < min(1e-4, 4 * found.accuracy.error_estimate)
    assert error(surfaces(array)) < 200 * found.tolerance  # As the manual says.


def test_rods_that_all_but_touch_warn_with_their_error():
    array = Array.block(rod(0.4999), 2, 1)
    solved = scatter(array, 2.0, LineSource((-0.5, 0.1)), probes=surfaces(array))
    assert "did not converge" in solved.accuracy.warning
    assert solved.accuracy.error_estimate > np.abs(solved.field(surfaces(array))).max() / 10 > 1e-5


def test_an_order_that_would_not_fit_in_memory_is_not_tried(monkeypatch):
    monkeypatch.setattr(refinement, "_LITTLE_MEMORY", 0)
    monkeypatch.setattr(refinement, "_MEMORY_GROWTH", 1)
    cavity = Array.picture(rod(0.2), ["AAAAA", "AAAAA", "AA.AA", "AAAAA", "AAAAA"])
    assert "far more memory" in scatter(cavity, 2.42875, LineSource((0.05, 0.02))).accuracy.warning


@pytest.mark.parametrize("field", ["probes", "picture", "gates"])
def test_what_is_watched_is_checked(field):
    with pytest.raises(InputError, match=f"^{field}"):
        scatter(Array.block(honeycomb(), 1, 1), 1.0, PlaneWave(0), **{field: [[1, 2, 3]]})
