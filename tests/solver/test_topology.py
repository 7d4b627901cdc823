"""Berry curvature and ribbons, against finite elements and against symmetry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.cells import K, random_cell, random_wavevectors, rebuilt, scaled
from valleysweep.solver import (
    Cell,
    Lattice,
    bands,
    curvature,
    curvature_map,
    hexagonal,
    honeycomb,
    modes,
    ribbon,
    square,
    topology,
)
from valleysweep.solver._modes import states

RING = hexagonal("DNDNDN")


def test_curvature_and_the_valley_chern_number_equal_finite_elements():
    # Quartic curved elements (NGSolve): Berry phases round small squares, and round the triangle of Γ points about K.
    ring = curvature(RING, [K, (4.12759872847, 2.29439510239)]).values
    assert_allclose(ring, [[1.393549, -1.366592], [0.590803, -0.566962]], rtol=1e-3)
    assert_allclose(curvature(square("DDND"), (0.7, 2.5), (4, 5)).values, [[5.885504, -5.877410]], rtol=2e-3)
    found = topology(RING)
    assert (found.chern, found.reason) == (0, "")
    assert abs(found.valley_chern - 0.294753) < found.valley_chern_error < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_curvature_is_odd_under_time_reversal_and_a_mirror_and_is_an_area(seed):
    cell, points = random_cell(seed), random_wavevectors(seed)
    values, flip = curvature(cell, points).values, np.array([1, -1])
    mirrored = rebuilt(cell, lattice=Lattice(*cell.lattice.vectors * flip), positions=cell.positions * flip)
    assert np.abs(values).max() > 1e-4
    assert_allclose(curvature(cell, -points).values, -values, atol=1e-6)
    assert_allclose(curvature(mirrored, points * flip).values, -values, atol=1e-6)
    assert_allclose(curvature(scaled(cell, 0.1), points * 10).values * 100, values, atol=1e-6)


def test_curvature_does_not_depend_on_the_modes_phases(monkeypatch):
    expected, rng, plain = curvature_map(RING, grid=6).values, np.random.default_rng(0), states.null_space
    monkeypatch.setattr(states, "null_space", lambda *given: plain(*given) * np.exp(2j * np.pi * rng.random()))
    assert_allclose(curvature_map(RING, grid=6).values, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("cell", "band"),
    [
        (honeycomb("DN", radii=[0.25, 0.2]), 4),  # Ωη is by the first zero of J₀.
        (Cell(Lattice.square(), [(0, 0), (0.3, 0.2)], [0.03, 0.05], "NN"), 2),  # Beside a pole.
    ],
)
def test_curvature_equals_overlaps_of_fields_on_a_fine_grid(cell, band):
    wavevector, side = np.array([3.1, 0.9]), 0.003
    corners = wavevector + side * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
    points = (np.moveaxis(np.mgrid[:200, :200], 0, -1).reshape(-1, 2) + 0.37) / 200 @ cell.lattice.vectors
    u = np.nan_to_num(modes(cell, corners, band).field(points)[:, -1]) * np.exp(-1j * corners @ points.T)
    direct = -np.angle((u.conj() * np.roll(u, -1, axis=0)).sum(axis=1).prod()) / side**2
    assert curvature(cell, wavevector, [band]).values[0, 0] == pytest.approx(direct, rel=0.02)


def test_a_coarse_map_keeps_the_flux_of_a_narrow_peak():
    cell = hexagonal(radii=[0.03, 0.0302] * 3)
    found = curvature_map(cell, [1], 9)
    nearer = np.subtract(
        *(np.hypot(*cell.lattice.reciprocal.fold(found.wavevectors - s * np.array(K)).T).T for s in (-1, 1))
    )
    flux = found.values[..., 0][nearer > 1e-9].sum() * cell.lattice.reciprocal.area / 81
    assert flux / (2 * np.pi) == pytest.approx(topology(cell).valley_chern, abs=0.01)


def test_the_valley_chern_number_nears_one_half_as_the_gap_closes():
    found = [topology(hexagonal(radii=[0.03, 0.03 - step] * 3)).valley_chern for step in (1e-2, 1e-3, 1e-4)]
    shortfall = 0.5 - np.abs(found)
    assert_allclose(shortfall[1:] / shortfall[:-1], 0.1, rtol=0.5)


@pytest.mark.parametrize("mask", ["DDDDDD", "DDNDDN"])
def test_bands_that_touch_give_no_number_even_off_every_grid(mask):
    found, over_zone = topology(hexagonal(mask)), curvature_map(hexagonal(mask), [1], 7)
    assert np.isnan([found.chern, found.valley_chern]).all()
    assert "bands 1 and 2 touch" in found.reason
    assert np.isnan(over_zone.values).sum() == 2
    assert "band 1 touches" in over_zone.accuracy.warning


def test_the_default_valley_is_where_the_direct_gap_is_least():
    found = topology(square("DDND"), 4)
    around = found.valley + 0.02 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
    assert np.diff(bands(square("DDND"), around, 5, tolerance=1e-8).omega[:, 3:]).argmin() == 0
    assert found.valley[0] > 0
    assert topology(square("DDND"), 4, valley=np.negative(found.valley)).valley_chern == pytest.approx(
        -found.valley_chern, abs=1e-3
    )
    assert "its own time-reversed partner" in topology(Cell(Lattice.square(), [(0, 0)], 0.3)).reason


def test_ribbon_modes_equal_finite_elements_and_run_opposite_ways_on_the_two_interfaces():
    # Quintic curved elements (NGSolve).
    step = 1e-3
    before, found, after = ribbon(RING, 2.5 + np.array([-step, 0, step]), window=(4.49, 4.97))
    assert_allclose(found.omega, [4.54004943, 4.85096997], rtol=1e-5)
    assert_allclose(found.velocity, (after.omega - before.omega) / (2 * step), atol=1e-5)
    assert found.velocity.prod() < 0
    assert sorted(found.middle_share > 0.7) == sorted(found.outer_share > 0.7) == [False, True]
    on_middle = np.abs(found.field([(0.45, -0.25), (0.45 - 4 * np.sqrt(3), 3.75)])[found.middle_share.argmax()])
    assert on_middle[0] > 20 * on_middle[1]


@pytest.mark.parametrize(("seed", "phase", "window"), [(0, 0.7, (3.0, 7.0)), (1, 0.0, (0.0, 5.0))])
def test_a_ribbon_of_one_mask_has_just_the_folded_bulk_bands(seed, phase, window):
    cell = random_cell(seed, 2).with_mask("NN" if seed else "DN")
    wavevectors = np.column_stack([np.full(6, phase / (2 * np.pi)), np.arange(6) / 6]) @ cell.lattice.reciprocal.vectors
    bulk = np.sort(bands(cell, wavevectors, 10, order=2, tolerance=1e-9).omega.ravel())
    (found,) = ribbon(cell, phase, cell.mask, cells=3, window=window, order=2)
    assert_allclose(found.omega, bulk[(bulk >= window[0]) & (bulk < window[1])], rtol=1e-7)
    assert len(ribbon(RING, 0.0, cells=2, window=(0.1, 0.2))[0].omega) == 0
