"""Beams, chiral sources, emission and far fields, against their definitions and the balance of power."""

import numpy as np
import pytest
from scipy import integrate, special

from tests.support.rods import cavity, rods
from valleysweep.solver import (
    Array,
    Beam,
    LineSource,
    Materials,
    PlaneWave,
    Robin,
    Square,
    Together,
    scatter,
    simple_square,
)

OMEGA = 2.2
EMPTY = Array.block(simple_square("V"), 1, 1)
ANGLES = np.arange(120) * 3.0
SEVERAL = Together(
    [LineSource((0.1, 0.05), order=1), LineSource((0.1, 0.05), 1j, order=-1), LineSource((-0.2, 0), 0.5)]
)
SOURCES = [LineSource((0.1, 0.05), 2j), LineSource((0.1, 0.05), order=-2), SEVERAL]


def loop(half):
    return half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def test_a_line_source_and_a_beam_are_what_their_definitions_say():
    places = np.array([1.3 + 0.4j, -30 + 11j, 0.3j])
    field = scatter(EMPTY, OMEGA, [LineSource((0.2, -0.1), 2j, order=-3), Beam(200, 1.5, (0, 0.3))]).field(
        np.column_stack([places.real, places.imag])
    )
    apart = places - (0.2 - 0.1j)
    assert field[0] == pytest.approx(2j * special.hankel1(-3, OMEGA * abs(apart)) * np.exp(-3j * np.angle(apart)))

    def beam(place):
        def wave(angle):
            phase = OMEGA * ((place - 0.3j) * np.exp(-1j * (np.radians(20) + angle))).real
            return np.cos(angle) * np.exp(1j * phase - (OMEGA * 1.5 * np.sin(angle) / 2) ** 2)

        return integrate.quad(wave, -np.pi / 2, np.pi / 2, complex_func=True, limit=200)[0]

    assert field[1] == pytest.approx([beam(place) / beam(0.3j) for place in places], abs=1e-9)


def test_a_very_wide_beam_scatters_as_a_plane_wave_does():
    solved = scatter(cavity(3), OMEGA, [Beam(200, 3000), PlaneWave(200)], far_field=True)
    beam, plane = solved.far_field(ANGLES)
    assert beam == pytest.approx(plane, abs=1e-5)
    assert np.isnan([solved.emission[0], solved.scattering_width[0]]).all()


def test_the_far_field_is_the_limit_of_the_field():
    solved, distance = scatter(cavity(3), OMEGA, SOURCES, far_field=True), 1e6
    points = distance * np.column_stack([np.cos(np.radians(ANGLES)), np.sin(np.radians(ANGLES))])
    limit = solved.field(points) * np.sqrt(distance) * np.exp(-1j * OMEGA * distance)
    assert solved.far_field(ANGLES) == pytest.approx(limit, abs=1e-5)


@pytest.mark.parametrize(
    "cell", [rods(), simple_square("D"), rods(shape=Square(0.35))], ids=["rods", "walls", "squares"]
)
def test_the_power_of_the_far_field_equals_the_emission_and_the_power_round_the_source(cell):
    solved = scatter(cavity(3, cell), OMEGA, SOURCES, far_field=True, gates=[loop(0.45)], tolerance=1e-4)
    bare = scatter(EMPTY, OMEGA, SOURCES).power(loop(0.45))
    assert 2 * np.pi * (abs(solved.far_field(ANGLES)) ** 2).mean(axis=1) / bare == pytest.approx(solved.emission, 1e-8)
    assert solved.power(loop(0.45)) / bare == pytest.approx(solved.emission, abs=1e-3)


@pytest.mark.parametrize(
    ("cell", "at"),
    [
        (rods(11.56 + 1j), 0.5),
        (rods(11.56 + 1j, shape=Square(0.35)), 0.5),
        (simple_square("R", materials=Materials({"R": Robin(3 - 4j)})), 0.77),
    ],
    ids=["rods", "squares", "beside a wall"],
)
def test_the_emission_includes_what_is_absorbed(cell, at):
    solved = scatter(cavity(3, cell), OMEGA, LineSource((at, 0)), tolerance=1e-4)
    given_out = solved.power(np.add((at, 0), loop(0.02))) * OMEGA / 4
    assert solved.emission == pytest.approx(given_out, 2e-3)
    assert solved.power(loop(2)) * OMEGA / 4 < 0.9 * given_out


def test_the_far_field_obeys_the_optical_theorem():
    solved = scatter(cavity(3, rods(11.56 + 1j)), OMEGA, PlaneWave(200), far_field=True)
    extinction = -np.sqrt(8 * np.pi / OMEGA) * (np.exp(0.25j * np.pi) * solved.far_field(20)[0, 0]).real
    assert extinction == pytest.approx((solved.scattering_width + solved.absorption_width)[0], 1e-8)
