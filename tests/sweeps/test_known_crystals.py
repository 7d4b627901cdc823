"""The crystals in examples/crystals have the numbers that others find for them.

Values of a/λ₀ marked MPB are from MPB 1.11.1 at a resolution of 128, or of 96 for silicon.
"""

import math

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from tests.support.processes import ROOT
from valleysweep.sweeps import gap_table

# Of a/λ₀: what is left of the error of MPB's grid at those resolutions.
MPB_ERROR = 2.5e-4


def example(name, crystal=(), **changes):
    spec = yaml.safe_load((ROOT / f"examples/crystals/{name}.yaml").read_text(encoding="utf-8"))
    return spec | changes | ({"crystal": spec["crystal"] | crystal} if crystal else {})


def edges_of(results, gap, measure="a_over_lambda"):
    (row,) = gap_table(results).query("gap == @gap").to_dict("records")
    return row[f"lower_{measure}"], row[f"upper_{measure}"]


@pytest.mark.parametrize(
    ("name", "mpb"), [("square-rods", (0.28068, 0.41716)), ("triangular-rods", (0.27443, 0.44522))]
)
def test_rods_have_mpbs_first_gap(solve, name, mpb):
    reduced = solve(example(name)).omega[0] / (2 * math.pi)
    assert_allclose([reduced.sel(band=1).max(), reduced.sel(band=2).min()], mpb, atol=MPB_ERROR, rtol=0)


@pytest.mark.slow
def test_the_best_radius_of_triangular_rods_is_that_of_mpbs_tutorial(solve):
    """It finds 48.6 % at 0.176, on a coarse grid."""
    best = gap_table(solve(example("rod-gaps", bands=2)), sort="relative").iloc[0]
    assert best["family"] == "triangular"
    assert (best["radius"], best["relative"]) == (pytest.approx(0.176, abs=0.01), pytest.approx(0.486, abs=0.002))


def test_air_holes_have_a_gap_for_both_polarisations(solve):
    te, tm = (solve(example("air-holes", {"radius": 0.45}, wave=wave, bands=3)) for wave in ("te", "tm"))
    assert_allclose(edges_of(te, 1), (0.29850, 0.49243), atol=MPB_ERROR, rtol=0)
    assert_allclose(edges_of(tm, 2), (0.39816, 0.43880), atol=MPB_ERROR, rtol=0)


def test_the_silicon_crystal_has_mpbs_gap_round_1550_nm_and_a_valley_that_turns_with_d(solve):
    results = solve(example("silicon-valley-gaps", {"parameters": {"r": 67, "d": [22, -22]}}))
    assert_allclose(edges_of(results.isel(design=[0]), 1), (0.21583, 0.24087), atol=MPB_ERROR, rtol=0)
    longest, shortest = edges_of(results.isel(design=[0]), 1, "wavelength")
    assert shortest < 1550 < longest
    first, second = results.valley_chern.values.ravel()
    assert first > 0.05
    assert second == pytest.approx(-first, abs=2e-3)


@pytest.mark.slow
def test_at_the_valley_each_silicon_interface_has_one_mode_and_they_run_opposite_ways(solve):
    modes = solve(example("silicon-valley-ribbon", phases=[2 * math.pi / 3])).isel(design=0, phase=0)
    wavelength = 2 * math.pi * math.sqrt(12) / modes.omega
    in_gap = (wavelength > 1475) & (wavelength < 1645)
    (middle,), (outer,) = (modes.velocity[in_gap & (modes[home] > 0.7)] for home in ("middle_share", "outer_share"))
    assert middle * outer < 0


def test_wu_and_hus_cone_opens_either_way_with_dipoles_and_quadrupoles_exchanged(solve):
    spec = example("wu-hu-rings", kind="modes", wavevectors=["G"], bands=5, resolution=8)
    del spec["path"]
    modes = solve(spec).isel(kappa=0).sel(band=[2, 3, 4, 5])
    mpb = [[0.48599] * 2 + [0.50681] * 2, [0.48383] * 4, [0.46468] * 2 + [0.48383] * 2]
    assert_allclose(modes.omega * 1000 / (2 * math.pi), mpb, atol=MPB_ERROR, rtol=0)
    # A half turn changes the sign of a dipole, and keeps a quadrupole.
    field = modes.field.fillna(0).values
    parity = np.einsum("dbyx,dbyx->db", field.conj(), field[..., ::-1, ::-1]).real
    assert np.sign(parity[[0, 2]]).tolist() == [[-1, -1, 1, 1], [1, 1, -1, -1]]


@pytest.mark.slow
def test_wu_and_hus_interface_carries_a_mode_each_way(solve):
    modes = solve(example("wu-hu-interface", phases=[0.3], field_rows=0)).isel(design=0, side=0, phase=0)
    assert np.sign(modes.velocity).values.tolist() == [-1, 1]
    below, above = modes.omega.values * 1000 / (2 * math.pi)
    assert below < 0.48383 < above  # The cone of the honeycomb.


def test_the_sculptures_measured_dip_lies_in_its_stop_band_at_x(solve):
    spec = example("steel-rods", wavevectors=["X", "M"])
    del spec["path"]
    thin, thick = solve(spec).omega.values * 343e3 / (2 * math.pi)
    assert thin[0, 0] < 1670 < thin[0, 1] < thin[1, 0]
    assert thick[:, 0].max() < 2000 < thick[:, 1].min()
