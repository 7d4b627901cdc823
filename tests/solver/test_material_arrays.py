"""Arrays of any materials, and partners of another geometry."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.support.cells import MIXTURE, random_cell, rebuilt
from valleysweep.solver import (
    Array,
    Cell,
    Dielectric,
    Fluid,
    InputError,
    Lattice,
    LineSource,
    Materials,
    OverlapError,
    PlaneWave,
    Robin,
    bands,
    hexagonal,
    honeycomb,
    opposite_cell,
    ribbon,
    scatter,
    simple_square,
    sweep_scatter,
)
from valleysweep.solver._arrays.linear import solvers

LOSSY = Materials({"P": Fluid(2.5 + 0.2j, 0.4 - 0.04j), "R": Robin(3 - 2j)}, wave="sound", host=Fluid(1, 1))
SOURCES = [PlaneWave(210), LineSource((0.05, 0.4))]
RODS = honeycomb("N", radii=[0.25, 0.15])


def loop(half):
    return half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


@pytest.mark.parametrize("permittivity", [12, 0.3, 4 + 1j, 1 + 4e6j])
@pytest.mark.parametrize("wave", ["tm", "te"])
def test_one_rod_equals_mies_series_inside_and_out(wave, permittivity):
    omega, radius, m, index = 4.0, 0.3, np.arange(-22, 23)[:, None], np.sqrt(complex(permittivity))
    x, y, places = omega * radius, omega * radius * index, np.array([0, 0.1j, 0.299 * np.exp(2j), 0.31, -1 + 2j])
    slope = (index if wave == "tm" else 1 / index) * (special.jve(m - 1, y) / special.jve(m, y) - m / y)
    outgoing = -(special.jvp(m, x) - slope * special.jv(m, x)) / (special.h1vp(m, x) - slope * special.hankel1(m, x))
    r, within = omega * np.abs(places), np.abs(places) < radius
    outer = special.jv(m, np.maximum(r, x)) + outgoing * special.hankel1(m, np.maximum(r, x))
    depth = np.where(within, index * r, y)
    inner = special.jve(m, depth) / special.jve(m, y) * np.exp(np.abs(depth.imag) - abs(y.imag))
    expected = (1j**m * outer * inner * np.exp(1j * m * np.angle(places))).sum(axis=0)
    cell = simple_square(radius=radius, materials=Materials({"A": Dielectric(permittivity)}, wave=wave))
    points = np.column_stack([places.real, places.imag])
    solved = scatter(Array.block(cell, 1, 1), omega, PlaneWave(180), probes=points, tolerance=1e-8)
    assert_allclose(solved.field(points)[0], expected, atol=1e-7)
    assert solved.accuracy.order < 15
    assert not solved.accuracy.warning


@pytest.mark.parametrize("method", ["dense", "fast"])
def test_scattering_plus_absorption_is_extinction(method):
    array, omega, far = Array.block(honeycomb("PR", radii=[0.2, 0.12], materials=LOSSY), 3, 2), 3.7, 1e6
    solved = scatter(array, omega, PlaneWave(180, amplitude=2j), tolerance=1e-8, method=method)
    forward = (solved.field((far, 0))[0] / 2j - np.exp(1j * omega * far)) / special.hankel1(0, omega * far)
    assert solved.scattering_width + solved.absorption_width == pytest.approx(-4 / omega * forward.real, rel=1e-5)
    assert solved.absorption_width == pytest.approx(-solved.power(loop(4)) / 4, rel=1e-7)
    assert solved.absorption_width > 0.3 * solved.scattering_width


def test_power_passes_through_penetrable_rods_and_none_is_lost():
    array, gate = Array.block(honeycomb("AB", radius=0.2, materials=MIXTURE), 3, 3), loop(0.3)
    solved = scatter(array, 3.1, SOURCES, gates=[gate], tolerance=1e-7)
    assert array.covers([(0.3, 0)])
    assert_allclose(solved.power(gate), 0, atol=1e-6)
    assert np.abs(solved.power([(0.3, -0.1), (0.3, 0.1)])).min() > 1e-3
    assert solved.absorption_width[0] == 0


def test_the_field_on_a_robin_rod_meets_its_condition_beside_a_source():
    cell, step = simple_square("R", radius=0.25, materials=LOSSY), 1e-5
    circle = np.column_stack([np.cos(np.arange(9)), np.sin(np.arange(9))])
    solved = scatter(Array.block(cell, 1, 1), 3.0, LineSource((0.27, 0)))
    on, beside, beyond = (solved.field((0.25 + k * step) * circle)[0] for k in range(3))
    assert_allclose((4 * beside - 3 * on - beyond) / (2 * step), (3 - 2j) * on, atol=1e-4)


def test_vacant_sites_hold_the_field_of_the_array_without_them():
    holes = Array.block(simple_square("D"), 3, 1).with_partner([False, True, False], "V")
    points = [(0, 0), (0.1, 0.1), (3, 1)]
    nothing, found = sweep_scatter([Array.block(simple_square("V"), 3, 1), holes], 3.0, SOURCES, order=4)
    without = scatter(Array.picture(simple_square("D"), ["A.A"]), 3.0, SOURCES, order=4)
    assert_allclose(found.field(points), without.field(points), atol=1e-12)
    assert_allclose(np.abs(nothing.field(points)[0]), 1)
    assert nothing.scattering_width[0] == 0
    assert nothing.power([(0, -1), (0, 1)])[0] == pytest.approx(2 * np.cos(np.pi / 6))


PARTNERS = [
    (RODS, None),
    (hexagonal("N", radius=0.07, ring_radius=0.3), hexagonal("N", radius=0.07, ring_radius=0.35)),
    (hexagonal("D", radius=0.05), hexagonal("D", radius=0.05, ring_radius=0.2001)),
    (honeycomb("AB", materials=MIXTURE), hexagonal("P", materials=LOSSY)),
    (rebuilt(RODS, positions=[(0, 0), (0.5, 0.1)], radii=0.1), None),
]


@pytest.mark.parametrize(("cell", "partner"), PARTNERS)
@pytest.mark.parametrize("method", ["dense", "fast"])
def test_a_partner_of_another_geometry_equals_the_same_rods_in_one_great_cell(cell, partner, method, monkeypatch):
    monkeypatch.setattr(solvers, "MOST_STEPS", 14)
    monkeypatch.setattr(solvers, "_ATTEMPTS", solvers._ATTEMPTS[:1])
    array = Array.picture(cell, ["AAB", "BAB", "B.B"], partner)
    materials = Materials(dict(LOSSY.substances) | dict(MIXTURE.substances), wave="sound", host=Fluid(1, 1))
    great = Cell(Lattice.square(50), array.centres, array.radii, "".join(array.letters), materials=materials)
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (200, 2))
    found = scatter(array, 3.3, SOURCES, order=3, method=method).field(points)
    plain = scatter(Array.block(great, 1, 1), 3.3, SOURCES, order=3, method="dense").field(points)
    assert_allclose(found, plain, atol=1e-6)


def test_the_opposite_of_unequal_rods_has_their_radii_swapped():
    assert opposite_cell(RODS) == honeycomb("N", radii=[0.15, 0.25])
    assert opposite_cell(hexagonal("DNDNDN")) == hexagonal("NDNDND")
    skew = random_cell(0)
    assert_array_equal(opposite_cell(skew).positions, -np.array(skew.positions))
    with pytest.raises(InputError, match="its own image"):
        opposite_cell(honeycomb("N"))
    # From an independent dense multipole solve.
    field = scatter(Array.block(RODS, 4, 4).with_interface(), 3.3, PlaneWave(210)).field((0, 0.45))
    assert field[0] == pytest.approx(-0.515834087 - 0.089880801j, abs=1e-4)


def test_inclusions_that_collide_across_an_interface_are_named():
    cell = honeycomb("N", radii=[0.35, 0.1])
    with pytest.raises(OverlapError, match=r"partner: .*inclusion \d of the cell \(-?\d, -1\) and inclusion \d of"):
        Array.block(cell, 3, 2).with_interface(0, cell).with_interface(0)
    with pytest.raises(OverlapError, match=r"partner: .*inclusion \d of row 0 .*overlap, by 0.12265"):
        ribbon(cell, 0.0, window=(1, 2))


@pytest.mark.parametrize(
    ("partner", "words"),
    [(simple_square(), "same lattice"), (honeycomb(materials=Materials(wave="te")), "same wave and the same host")],
)
def test_a_partner_shares_the_lattice_and_the_host(partner, words):
    with pytest.raises(InputError, match=words):
        Array.block(honeycomb(materials=MIXTURE), 2, 2).with_interface(0, partner)


def test_neumann_stays_a_view_that_can_be_given_replaced_or_written():
    array = Array.block(honeycomb("DN"), 2, 1)
    flags = np.array([(True, True), (False, True)])
    given, replaced = Array(array.cell, array.steps, flags), replace(array, neumann=flags)
    array.neumann[0, 0] = True
    fields = [scatter(each, 2.0, PlaneWave(0)).field((3, 1)) for each in (array, given, replaced)]
    assert_allclose(fields, [scatter(Array.picture(array.cell, ["BA"], "NN"), 2.0, PlaneWave(0)).field((3, 1))] * 3)
    assert "".join(array.letters) == "NNDN"


def test_a_ribbon_with_a_partner_of_its_own_materials_and_radii_has_its_supercells_bands():
    cell = honeycomb(radii=[0.2, 0.1], materials=Materials({"A": Dielectric(9)}, wave="tm"))
    partner = honeycomb(radii=[0.1, 0.21], materials=Materials({"A": Dielectric(8)}, wave="tm"))
    (found,) = ribbon(cell, 2.0, partner, cells=2, window=(1.5, 2.6))
    first, second = cell.lattice.vectors
    materials = Materials({"X": Dielectric(9), "Y": Dielectric(8)}, wave="tm")
    positions = (np.arange(-2, 2)[:, None, None] * second + cell.positions).reshape(-1, 2)
    whole = Cell(
        Lattice(first, 4 * second), positions, [0.1, 0.21] * 2 + [0.2, 0.1] * 2, "YYYYXXXX", materials=materials
    )
    omega = bands(whole, cell.lattice.reciprocal.vectors[0] / np.pi, 10).omega[0]
    assert_allclose(found.omega, omega[(omega > 1.5) & (omega < 2.6)], rtol=2e-5)
    assert len(found.omega) > 1
    assert np.isfinite(found.samples).all()
