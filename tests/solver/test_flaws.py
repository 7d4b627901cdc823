"""Defects, disorder and coherent sums of sources."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.dense import dense_field
from valleysweep.solver import (
    Array,
    Defect,
    Dielectric,
    Disorder,
    InputError,
    LineSource,
    Materials,
    OverlapError,
    PlaneWave,
    SolverError,
    Together,
    hexagonal,
    honeycomb,
    scatter,
    sweep_scatter,
    triangular,
)
from valleysweep.solver._arrays.geometry import anchors
from valleysweep.solver._arrays.linear import solvers

RING = hexagonal("DNDNDN")
BLOCK = Array.block(RING, 4, 3).with_interface()
CROWDED = Array.block(honeycomb("DN", radii=[0.25, 0.23]), 3, 3).with_interface()
PERMITTIVITY = 12 + 0.3j
RODS = Array.block(triangular("A", radius=0.3, materials=Materials({"A": Dielectric(PERMITTIVITY)}, wave="te")), 7, 5)
INSIDE = {"A": (1 / PERMITTIVITY, 1)}
OMEGA, WAVE, POINTS = 4.7, PlaneWave(210), [(5.5, 3), (-5, 0.5), (0, -4.6)]
EACH_KIND = [Defect((0, 0), 1, "N"), Defect((1, 0), 3, radius=0.06), Defect((0, -1), 2, shift=(0.02, -0.01))]

FLAWED = {
    "each kind": (BLOCK.with_defects([*EACH_KIND, Defect((-1, 1), letter="V")]), 6),
    "a cell shifted a little": (BLOCK.with_defects(Defect((0, 0), shift=(0.03, 0.02))), 6),
    "far": (BLOCK.with_defects([Defect((0, 0), shift=(0.17, 0.1)), Defect((1, 1), 2, shift=(3, 1.2))]), 8),
    "radii": (BLOCK.with_disorder(Disorder(radius=0.005)), 6),
    "all at once": (BLOCK.with_defects(EACH_KIND).with_disorder(Disorder(0.004, 0.02, 0.1), 1), 7),
    "crowded": (CROWDED.with_disorder(Disorder(position=0.02), 2), 22),
    "lossy dielectric": (RODS.with_disorder(Disorder(radius=0.01, position=0.05)), 13),
}


@pytest.mark.parametrize("method", ["dense", "fast"])
@pytest.mark.parametrize("name", FLAWED)
def test_flaws_match_a_plain_solve_of_the_same_circles_within_the_estimate(monkeypatch, name, method):
    monkeypatch.setattr(solvers, "_ATTEMPTS", solvers._ATTEMPTS[:1])
    monkeypatch.setattr(solvers, "MOST_STEPS", 14)
    array, order = FLAWED[name]
    solved = scatter(array, OMEGA, WAVE, probes=POINTS, method=method)
    exact = dense_field(array, OMEGA, 30, POINTS, order, INSIDE)
    error = (np.abs(solved.field(POINTS)[0] - exact) / np.maximum(1, np.abs(exact))).max()
    assert error < 1.5 * solved.accuracy.error_estimate < 7.5e-5
    assert not solved.accuracy.warning


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_the_estimate_counts_the_error_of_shifts(tolerance):
    # Specks need no order of their own, so that all the error is that of the shifts.
    array = Array.block(hexagonal("D", radius=1e-4), 3, 3).with_disorder(Disorder(position=0.01))
    solved = scatter(array, OMEGA, WAVE, order=0, tolerance=tolerance, probes=POINTS)
    error = np.abs(solved.field(POINTS)[0] - dense_field(array, OMEGA, 30, POINTS, 2)).max()
    assert error > tolerance / 100
    assert 0.5 < solved.accuracy.error_estimate / error < 3


def test_the_point_model_has_its_points_where_they_are_moved_to():
    moved = Array.block(RING, 2, 2).with_defects([Defect((-i, -j), shift=(0.03, 0.01)) for i, j in np.ndindex(2, 2)])
    here = scatter(moved, OMEGA, LineSource((3.03, 0.01)), model="point", tolerance=1e-8).field((0.03, 4.01))
    there = scatter(Array.block(RING, 2, 2), OMEGA, LineSource((3, 0)), model="point").field((0, 4))
    assert_allclose(here, there, atol=1e-7)


def test_realisations_solved_together_equal_each_alone():
    arrays = [BLOCK, *(BLOCK.with_disorder(Disorder(0.002, 0.005, 0.1), number) for number in (0, 1, 0))]
    for array, together in zip(arrays, sweep_scatter(arrays, OMEGA, WAVE, method="fast"), strict=True):
        assert_allclose(together.field(POINTS), scatter(array, OMEGA, WAVE, tolerance=1e-7).field(POINTS), atol=3e-5)


def test_what_rods_of_many_radii_absorb_is_what_flows_in_and_their_field_is_continuous():
    array = RODS.with_disorder(Disorder(radius=0.01, position=0.02))
    solved = scatter(array, 2.0, WAVE, tolerance=1e-8)
    loop = 7.0 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    assert_allclose(solved.absorption_width, -solved.power(loop), rtol=1e-6)
    within, without = (
        solved.field(array.centres + np.outer(array.radii, (0, depth))) for depth in (1 - 1e-9, 1 + 1e-9)
    )
    assert_allclose(within, without, atol=2e-3)


def test_the_field_is_nan_just_where_the_inclusions_now_are():
    array = BLOCK.with_defects([Defect((0, 0), letter="V"), Defect((1, 0), 3, radius=0.1, shift=(-0.1, 0.1))])
    array = array.with_disorder(Disorder(radius=0.005, position=0.01, within=1.1))
    points = (BLOCK.centres[:, None] + np.random.default_rng(0).normal(0, 0.08, (100, 2))).reshape(-1, 2)
    inside = (np.linalg.norm(points[:, None] - array.centres, axis=-1) < array.radii) & (array.letters != "V")
    assert_array_equal(np.isnan(scatter(array, OMEGA, WAVE).field(points)[0]), inside.any(axis=1))


def test_a_defect_may_fill_a_site_of_an_empty_crystal():
    array = Array.block(hexagonal("V"), 2, 2).with_defects(Defect((0, 0), 2, "D", 0.2))
    assert_allclose(scatter(array, OMEGA, WAVE).field(POINTS)[0], dense_field(array, OMEGA, 30, POINTS, 8), atol=2e-5)


def test_no_disorder_is_the_clean_array():
    clean, none = (scatter(array, OMEGA, WAVE) for array in (BLOCK, BLOCK.with_disorder(Disorder(seed=5), 3)))
    assert_array_equal(none.coefficients, clean.coefficients)


def test_disorder_has_the_spread_and_the_chance_that_it_is_given_and_only_within_reach():
    clean = Array.disc(RING, 20).with_interface()
    array = clean.with_disorder(Disorder(radius=0.002, position=0.004, stuck=0.1, within=15, seed=7))
    near = np.repeat(np.hypot(*clean.origins.T) <= 15 + 1e-9, 6)
    changes = np.column_stack(
        [array.radii - clean.radii, array.centres - clean.centres, array.letters != clean.letters]
    )
    assert not changes[~near].any()
    assert_allclose(changes[near].std(axis=0), [0.002, 0.004, 0.004, 0.3], rtol=0.05)
    assert_allclose(changes[near].mean(axis=0) / [0.002, 0.004, 0.004, 0.3], [0, 0, 0, 1 / 3], atol=0.05)
    assert_allclose(np.corrcoef(changes[near].T), np.eye(4), atol=0.05)


def test_a_realisation_follows_from_its_seed_and_number_alone():
    def in_cell(array, seed, number):
        flawed = array.with_disorder(Disorder(position=0.01, seed=seed), number)
        return flawed.centres.reshape(-1, 6, 2)[(array.steps == (-1, 1)).all(axis=1)]

    assert_array_equal(in_cell(BLOCK, 1, 2), in_cell(Array.disc(RING, 6), 1, 2))
    assert (in_cell(BLOCK, 1, 2) != in_cell(BLOCK, 2, 1)).all()
    assert (in_cell(BLOCK, 1, 2) != in_cell(BLOCK, 1, 3)).all()


def test_with_every_switch_stuck_mask_and_partner_change_places_but_a_defect_stays():
    vacancy = Defect((0, 0), 1, "V")
    swapped = Array.block(RING.with_mask("NDNDND"), 4, 3).with_interface().with_defects(vacancy)
    assert_array_equal(BLOCK.with_defects(vacancy).with_disorder(Disorder(stuck=1)).letters, swapped.letters)


def test_flaws_stay_when_cells_are_switched_afterwards():
    later = Array.block(RING, 4, 3).with_defects(EACH_KIND).with_interface()
    assert_array_equal(later.centres, BLOCK.with_defects(EACH_KIND).centres)
    assert_array_equal(later.letters, BLOCK.with_defects(EACH_KIND).letters)


@pytest.mark.parametrize(
    ("make", "kind", "words"),
    [
        (lambda: BLOCK.with_defects(Defect((2, 0))), InputError, r"defects\[0\].cell: \(2, 0\) is outside the array"),
        (lambda: BLOCK.with_defects(Defect((0, 0), 7)), InputError, "inclusion: is 7, but that cell has only 6"),
        (lambda: BLOCK.with_defects(Defect((0, 0), letter="Q")), InputError, "'Q' is no material"),
        (lambda: BLOCK.with_defects(Defect((0, 0), 1, radius=0.4)), OverlapError, r"inclusion 1 of the cell \(0, 0\)"),
        (lambda: Defect((0, 0), radius=-0.1), InputError, "radius: must be positive"),
        (lambda: Defect((0.5, 0)), InputError, "whole numbers"),
        (lambda: CROWDED.with_disorder(Disorder(position=0.1), 4), OverlapError, "in realisation 4, .* overlap"),
        (lambda: BLOCK.with_disorder(Disorder(radius=0.03)), InputError, "has the radius -0.0.*not positive"),
        (lambda: Disorder(stuck=5), InputError, "for 5 % give 0.05"),
        (lambda: Disorder(position=-1), InputError, "position: must be a finite number, 0 or more"),
        (lambda: BLOCK.with_disorder(Disorder(stuck=0.1), partner="DNDNDN"), InputError, "no switch can stick"),
        (lambda: Together([]), InputError, "one or more"),
        (lambda: scatter(BLOCK, 4, Together([WAVE, LineSource(BLOCK.centres[0])])), InputError, r"together\[1\].line"),
    ],
)
def test_bad_flaws_are_refused_with_the_cause(make, kind, words):
    with pytest.raises(kind, match=words):
        make()


def test_a_layout_with_too_many_long_shifts_is_refused_and_spoils_no_other(monkeypatch):
    monkeypatch.setattr(anchors, "_MOST_SITE_PAIRS", 1)
    refused, clean = sweep_scatter([BLOCK.with_disorder(Disorder(position=0.04), 1), BLOCK], OMEGA, WAVE)
    assert isinstance(refused, SolverError)
    assert "shifted too far" in str(refused)
    assert_allclose(clean.coefficients, scatter(BLOCK, OMEGA, WAVE).coefficients)


@pytest.mark.parametrize("array", [BLOCK, BLOCK.with_disorder(Disorder(position=0.005))])
def test_a_coherent_sum_is_the_sum_of_the_fields_even_beside_a_rod(array):
    beside = array.centres[40] + (0, 1.2 * array.radii[40])
    parts = [PlaneWave(33, amplitude=2j), LineSource(tuple(beside), -1.5), LineSource((0.45, 0.1))]
    points = [*POINTS, np.add(beside, (0.02, 0.0))]
    solved = scatter(array, OMEGA, [Together([parts[0], Together(parts[1:])]), *parts], probes=points)
    fields = solved.field(points)
    assert_allclose(fields[0], fields[1:].sum(axis=0), atol=1e-9)
    assert solved.accuracy.order < 12
    assert np.isnan(solved.scattering_width[0])


def test_sources_that_cancel_leave_no_field():
    nothing = Together([WAVE, PlaneWave(210, amplitude=-1)])
    for method in ("dense", "fast"):
        assert not scatter(BLOCK, OMEGA, nothing, method=method).field(POINTS).any()
