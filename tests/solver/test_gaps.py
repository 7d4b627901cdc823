"""Complete gaps: a false one costs a sample, so most of these are about gaps that are not there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.cells import random_cell, rebuilt, scaled
from valleysweep.solver import Lattice, bands, expand_masks, gaps, hexagonal, square, sweep_gaps


def test_the_papers_gaps_equal_finite_elements():
    # Edges from curved finite elements (NGSolve), at wavevectors that a 48 × 48 grid and local refinement found.
    ring, triangle = gaps(hexagonal("DNDNDN"), 4), gaps(square("DDND"))
    assert [gap.number for found in (ring, triangle) for gap in found if gap.state == "open"] == [1, 4]
    assert_allclose([ring[1].lower, ring[1].upper], [4.48313499, 4.97794652], rtol=1e-5)
    assert_allclose([triangle[4].lower, triangle[4].upper], [7.71030689, 7.73987441], rtol=1e-5)
    assert_allclose(np.abs(triangle[4].lower_wavevector), [1.489, 1.070], atol=0.05)  # Off every symmetry line.


@pytest.mark.parametrize("mask", ["DDDDDD", "DDNDDN", "DDDDNN", "DDNNNN"])
def test_a_dirac_point_closes_the_gap_wherever_it_has_moved(mask):
    gap = gaps(hexagonal(mask), 2)[1]
    assert gap.state != "open"
    assert gap.width == 0
    assert np.isnan([gap.lower, gap.upper]).all()


def test_bands_that_touch_give_the_frequency_of_their_dirac_point():
    cell = hexagonal("DDDDDD", lattice_constant=3)
    corners = cell.lattice.reciprocal.outline()
    found = gaps(cell, 4)
    assert_allclose(found[1].touching, bands(cell, corners[:1], 2).omega[0], rtol=2e-5)
    every = [*found, *gaps(square("DDND"), 4)]
    assert {gap.state for gap in every} == {"open", "touching", "overlapping"}
    for gap in every:
        assert np.isnan(gap.touching) == (gap.state != "touching")


# Each has a place that no grid shows, and two wavevectors at which the lower band is high and the upper one low.
HIDDEN = {
    "a long, thin cone, between gap edges that are smooth peaks": (
        hexagonal("NDDNDD", radii=(0.055048, 0.055055, 0.055043, 0.055046, 0.055079, 0.055047)),
        5,
        [(2.618498, -1.512695), (2.618491, -1.5127)],
    ),
    "two cones within a step of Γ": (
        hexagonal("NDNDND", radii=(0.062947, 0.059225, 0.06135, 0.059374, 0.061788, 0.06243)),
        3,
        [(-0.035391, 0.06353), (-0.030883, 0.055439)],
    ),
    "a cone on a curve along which the bands nearly cross": (
        hexagonal("DDDDDD", radii=(0.038666, 0.038692, 0.038802, 0.038571, 0.03874, 0.038715)),
        6,
        [(1.023758, 3.563704), (2.943736, -1.560061)],
    ),
    "a sharp and almost level ridge": (
        hexagonal("DDDDDD", radii=(0.04099, 0.040315, 0.041067, 0.041276, 0.041039, 0.040653)),
        6,
        [(3.017397, -1.482807), (-0.222187, 3.35404)],
    ),
}


@pytest.mark.parametrize(("cell", "number", "witnesses"), HIDDEN.values(), ids=HIDDEN)
def test_what_hides_between_grid_points_still_bounds_the_gap(cell, number, witnesses):
    lower, upper = bands(cell, witnesses, number + 1, order=2).omega[:, number - 1 :].diagonal()
    assert gaps(cell, 7, order=2)[number].width <= max(upper - lower, 0) + 1e-6 * upper


def test_a_slight_asymmetry_opens_a_gap_in_proportion():
    widths = [gaps(hexagonal(radii=[0.03, 0.03 + step] * 3), 2, tolerance=1e-7)[1].width for step in (0, 1e-5, 2e-5)]
    assert widths[0] == 0
    assert widths[2] / widths[1] == pytest.approx(2, rel=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_no_band_enters_an_open_gap_and_each_edge_is_reached(seed):
    cell = random_cell(seed)
    cell = cell.with_mask("D" + cell.mask[1:-1] + "D")
    grid = np.mgrid[:20, :40].reshape(2, -1).T / 40 @ cell.lattice.reciprocal.vectors + 0.013
    omega = bands(cell, grid, 4).omega
    for gap in gaps(cell, 4):
        below, above = omega[:, gap.number - 1].max(), omega[:, gap.number].min()
        if gap.state == "open":
            assert below <= gap.lower * (1 + 1e-5)
            assert above >= gap.upper * (1 - 1e-5)
            at_edges = bands(cell, [gap.lower_wavevector, gap.upper_wavevector], 4).omega
            assert_allclose([at_edges[0, gap.number - 1], at_edges[1, gap.number]], [gap.lower, gap.upper], rtol=1e-5)
        else:
            assert above - below < 0.15  # No band is steeper than 1, and this is the grid's step.


def test_gaps_do_not_depend_on_basis_or_scale():
    cell = square("DDND")
    other = scaled(rebuilt(cell, lattice=Lattice((3, 1), (2, 1))), 0.02)
    assert_allclose([gap.width * 0.02 for gap in gaps(other)], [gap.width for gap in gaps(cell)], atol=2e-5)


def test_edges_are_carried_to_every_member_of_a_symmetry_class():
    cells = [hexagonal(mask) for mask in expand_masks("D??D?N", 6)]
    found = [(cell, result.widest) for cell, result in zip(cells, sweep_gaps(cells, 2), strict=True) if result.widest]
    assert len(found) > 3
    for cell, gap in found:
        omega = bands(cell, [gap.lower_wavevector, gap.upper_wavevector], 2).omega
        assert_allclose(omega.diagonal(), [gap.lower, gap.upper], rtol=1e-5)


def test_a_gap_narrower_than_its_error_is_called_doubtful():
    # The point model opens gap 1, which exact circles do not have.
    assert "gap 1, 4 may be false" in gaps(square("DDND"), model="point").accuracy.warning
    assert gaps(square("DDND"), model="point").accuracy.diagnostics[-1].values == {"gaps": [1, 4]}
