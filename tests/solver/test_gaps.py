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
