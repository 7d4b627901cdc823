"""Guides that are a line defect in one crystal: their modes under band 1, and their ports."""

import numpy as np
import pytest

from valleysweep.solver import (
    Array,
    Cell,
    Defect,
    Dielectric,
    Disorder,
    InputError,
    Materials,
    gaps,
    guided_range,
    interface,
    ports,
    ribbon,
    simple_square,
    transmittance,
    triangular,
)

METAL = simple_square("D", radius=0.2)
RODS = simple_square(radius=0.18, materials=Materials({"A": Dielectric(11.56)}, wave="tm"))


def picture(rows_missing, columns=25, depth=4):
    return ["A" * columns] * depth + ["." * columns] * rows_missing + ["A" * columns] * depth


def test_a_missing_row_of_metal_rods_guides_under_band_1():
    # Finite elements of order 6, on a ribbon of 15 rows (NGSolve).
    found = interface(METAL, "D", between=["V"], gap=0, phases=[1, 2])
    assert found.omega[0, :, 0] == pytest.approx([1.99084003516, 2.63049352085], rel=3e-5)
    assert (found.gap, *found.window) == pytest.approx((0, 0, gaps(METAL).stop_below))
    assert not found.accuracy.warning


def test_the_stop_band_holds_the_modes_of_a_channel_between_soft_walls():
    """Between walls a width w apart, mode n starts at nπ/w. The rods' walls lie between their surfaces and centres."""
    rows = 3
    found = interface(METAL, "D", between=["V"] * rows, gap=0, phases=[0], tolerance=1e-3)
    first, second = found.omega[0, 0, :2]
    assert np.pi / (rows + 1) < first < np.pi / (rows + 0.6)
    assert second == pytest.approx(2 * first, rel=0.1)
    assert (found.guided.lower, found.guided.upper) == pytest.approx((first, second), rel=1e-3)
    assert found.guided_share[0] == pytest.approx(1 - first / found.window[1], abs=1e-3)


def test_a_guide_in_the_stop_band_agrees_with_a_supercell():
    lower, upper = METAL, Cell(METAL.lattice, [(0, 0.45)], 0.2, "D")
    found = interface(upper, lower, gap=0, phases=[0.7])
    stacked = ribbon(upper, [0.7], partner=lower, cells=6, window=(1, 0.9 * found.window[1]))[0]
    assert found.omega[0, 0, 0] == pytest.approx(stacked.omega[0], rel=1e-4)
    assert guided_range(upper, lower, gap=0).lower == pytest.approx(found.guided.lower, rel=1e-4)


def test_a_gap_of_one_crystal_guides_against_the_stop_band_of_its_partner():
    dense = simple_square("D", radius=0.45)
    found = interface(METAL, dense, gap=1, phases=[2.5], tolerance=1e-4)
    stacked = ribbon(METAL, [2.5], partner=dense, cells=6, window=found.window, tolerance=1e-4)[0]
    modes = found.omega[np.isfinite(found.omega)]
    assert len(modes) > 0
    assert len(stacked.omega) == len(modes)
    # The two interfaces of a ribbon couple, which splits each pair of modes about the mode of one.
    assert modes.mean() == pytest.approx(stacked.omega.mean(), rel=1e-4)


def test_the_stop_band_is_mentioned_where_another_gap_is_chosen_by_default():
    options = {"between": ["V"], "phases": [1], "tolerance": 1e-3}
    by_default = interface(METAL, "D", **options)
    assert "stop band under band 1" in by_default.accuracy.warning
    assert not interface(METAL, "D", gap=by_default.gap, **options).accuracy.warning


def test_a_crystal_with_no_stop_band_has_no_gap_0():
    with pytest.raises(InputError, match="gap: A has no stop band under band 1"):
        interface(RODS, "A", between=["V"], gap=0, tolerance=1e-3)


def test_a_missing_row_and_a_row_of_vacancies_are_the_same_guide_and_pass_everything():
    missing = Array.picture(RODS, picture(1))
    vacant = Array.block(RODS, 25, 9).with_defects([Defect((i, 0), letter="V") for i in range(-12, 13)])
    assert ports(missing) == ports(vacant)
    for array in (missing, vacant):
        found = transmittance(array, 2.3, tolerance=1e-3)
        assert found.transmittance[0] == pytest.approx(np.array([[0, 1], [1, 0]]), abs=5e-3)


def test_a_row_of_thinner_rods_is_a_guide_that_disorder_in_the_middle_only_shortens():
    clean = Array.block(RODS, 25, 9).with_defects([Defect((i, 0), radius=0.1) for i in range(-12, 13)])
    rough = clean.with_disorder(Disorder(radius=0.002, within=2))
    assert [port.position for port in ports(rough)] == [port.position for port in ports(clean)] == [(12, 0), (-12, 0)]
    assert [port.length for port in ports(rough)] == [10, 10]


@pytest.mark.parametrize("cell", [RODS, triangular("D")], ids=["square", "triangular"])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_channel_has_a_port_at_each_end(cell, rows):
    found = ports(Array.picture(cell, picture(rows)))
    assert np.abs([port.period for port in found]) == pytest.approx(np.abs([cell.lattice.first] * 2))


def test_a_bend_of_missing_rods_has_its_ports_at_right_angles():
    block = Array.block(RODS, 21, 21)
    i, j = block.steps.T
    first, second = ports(Array.of(RODS, block.steps[~((j == 0) & (i <= 0) | (i == 0) & (j >= 0))]))
    assert (first.period, second.period) == ((0, -1), (1, 0))


def test_neither_a_notch_nor_a_concave_corner_nor_a_damaged_edge_is_a_port():
    block = Array.block(RODS, 24, 24)
    i, j = block.steps.T
    corner, notch = (i > 4) & (j > 4), (i == -5) & (j < -9)
    plate = Array.of(RODS, block.steps[~corner & ~notch]).with_interface(0, "D")
    worn = plate.with_defects([Defect((i, 11), letter="V") for i in range(-8, 0)])
    assert len(ports(plate)) == len(ports(worn)) == 2
