"""Paths, junctions and plates against the same drawn by hand; named ports; and arms that are extended."""

import math

import numpy as np
import pytest

from tests.support.rods import codes, rods
from valleysweep.solver import Array, Defect, Disorder, InputError, hexagonal, opposite_cell, ports, transmittance
from valleysweep.solver._inner import LatticePath

RING = hexagonal("DNDNDN")
ROUGH = {"tolerance": 1e-3}


def picture_of(array):
    letters = np.full(np.ptp(array.steps, axis=0) + 1, ".")
    letters[*(array.steps - array.steps.min(axis=0)).T] = np.where(array.layout, "B", "A")
    return ["".join(row) for row in letters.T[::-1]]


def headings(array):
    return [round(math.degrees(math.atan2(-port.period[1], -port.period[0]))) % 360 for port in ports(array)]


def test_a_path_equals_the_same_guide_drawn_by_hand():
    disc = Array.disc(RING, 9)
    assert np.array_equal(disc.with_path([5]).layout, disc.with_interface(0).layout)
    # Its corners are the cells (0, −2) and (0, 2), and the partner lies half a row to its right.
    corners = np.array([(-50, -2.5), (0.5, -2.5), (0.5, 1.5), (50, 1.5), (50, -50), (-50, -50)]) @ RING.lattice.vectors
    assert np.array_equal(disc.with_path([9, 4, 9], [120, -120]).layout, disc.with_polygon(corners).layout)
    block = Array.block(rods(), 7, 5)
    assert picture_of(block.with_path([3, 2, 3], [90, -90], "V")) == [
        "AAAAAAA",
        "AAABBBB",
        "AAABAAA",
        "BBBBAAA",
        "AAAAAAA",
    ]
    assert picture_of(block.with_path([3, 3], -90, "V", width=2)) == [
        "AAAAAAA",
        "AAAAAAA",
        "BBBBAAA",
        "BBBBAAA",
        "AABBAAA",
    ]


def test_a_junction_equals_the_same_guides_drawn_by_hand():
    disc = Array.disc(RING, 9)
    by_hand = disc.with_polygon([[-70, -40.91], [70, 39.91], [70, -40.91], [-70, 39.91]])
    assert np.array_equal(disc.with_junction(4).layout, by_hand.layout)
    assert headings(disc.with_junction(6)) == [30, 90, 150, 210, 270, 330]
    assert headings(disc.with_junction(3, "V")) == [90, 210, 330]
    assert picture_of(Array.block(rods(), 5, 5).with_junction(3, "V")) == ["AABAA"] * 2 + ["BBBAA"] + ["AABAA"] * 2


def test_a_path_makes_its_own_array_and_may_follow_the_armchair_direction():
    array = Array.along_path(RING, [6, 10], [90], start_degrees=30, depth=4)
    assert headings(array) == [150, 240]
    assert [math.hypot(*port.period) for port in ports(array)] == pytest.approx([1, math.sqrt(3)])
    assert np.hypot(*np.array([port.position for port in ports(array)]).T) == pytest.approx([10, 6 * 3**0.5], abs=0.8)


def test_a_plate_has_the_cells_whose_origins_lie_in_its_rectangle():
    origins = Array.disc(RING, 6).origins
    inside = origins[(np.abs(origins) <= [3.5, 2 + 1e-9]).all(axis=1)]
    assert sorted(Array.rectangle(RING, 7, 4).origins.round(9).tolist()) == sorted(inside.round(9).tolist())


@pytest.mark.parametrize(
    ("make", "field", "code", "possible"),
    [
        (lambda a: a.with_path([3, 3], 60, "V"), "turns_degrees[0]", "impossible_turn", "-135, -90, -45, 45, 90, 135"),
        (lambda a: a.with_path([3, 3], 180, "V"), "turns_degrees[0]", "impossible_turn", "-135, -90, -45, 45, 90, 135"),
        (lambda a: a.with_path([3, 2, 2, 1], [90] * 3, "V"), "turns_degrees", "path_crosses_itself", None),
        (lambda a: a.with_path([3, 1, 3], [90, 90], "V", width=3), "lengths", "path_crosses_itself", None),
        (lambda a: a.with_junction(3, "D"), "junction", "impossible_junction", "2, 4, 8"),
    ],
)
def test_a_guide_that_cannot_be_laid_is_refused_with_what_is_possible(make, field, code, possible):
    with pytest.raises(InputError) as refused:
        make(Array.block(rods(), 9, 9))
    assert (refused.value.field, refused.value.cause.code) == (field, code)
    assert possible in (None, refused.value.cause.values.get("possible"))


def test_only_turns_of_a_third_of_a_circle_keep_a_valley_interface():
    path = LatticePath.of(RING.lattice, [9, 3, 3, 3, 9], [120, -120, 60, -30])
    assert path.changing_turns(RING, opposite_cell(RING), 0) == [2, 3]


def test_a_named_port_keeps_its_index_and_one_that_is_absent_has_no_shares():
    names, block = {"in": (-9, 0), "up": (0, 9), "on": (9, 0)}, Array.block(rods(), 25, 25)
    bend = block.with_path([5, 5], 90, "V")
    assert [port.exists for port in ports(block.with_path([5], [], "V"), names)] == [True, False, True]
    assert [port.name for port in ports(block.with_junction(4, "V"), names)] == [*names, ""]
    named, plain = (transmittance(bend, 2.2, ports=each, **ROUGH).transmittance[0] for each in (names, None))
    assert named[:2, :2] == pytest.approx(plain[::-1, ::-1], abs=1e-6)
    assert np.isnan([named[2], named[:, 2]]).all()


@pytest.mark.parametrize("permittivity", [11.56, 11.56 + 0.05j])
def test_a_small_sample_with_extended_arms_has_the_transmittance_of_a_large_one(permittivity):
    cell = rods(permittivity)
    small, large = (Array.block(cell, side, side).with_path([3, 3], 90, "V") for side in (7, 27))
    assert np.isnan(transmittance(small, 2.3, **ROUGH).transmittance).all()
    found, expected = transmittance(small, 2.3, extend_arms=True, **ROUGH), transmittance(large, 2.3, **ROUGH)
    # With loss, the large array has twenty more cells of guide between its ports.
    straight = [Array.block(cell, side, 13).with_path([3], [], "V") for side in (47, 27)]
    loss = np.divide(*(transmittance(each, 2.3, **ROUGH).transmittance[0, 1, 0] for each in straight))
    assert (loss < 0.95) == bool(permittivity.imag)
    assert found.transmittance * loss == pytest.approx(expected.transmittance, abs=0.003)
    assert np.abs(found.port_position).max() == 3


def test_extended_arms_continue_a_line_of_defects_and_leave_disorder_in_the_sample():
    def sample(columns, rows):
        line = [Defect((i, 0), letter="V") for i in range(-(columns // 2), columns // 2 + 1)]
        return Array.block(rods(), columns, rows).with_defects(line)

    disorder = {"radius": 0.02, "seed": 3}
    small = Array.of(rods(), Array.disc(rods(), 4.5).steps).with_defects(sample(9, 9).defects)
    found = transmittance(small.with_disorder(Disorder(**disorder)), 2.1, extend_arms=True, **ROUGH)
    expected = transmittance(sample(41, 17).with_disorder(Disorder(**disorder, within=4.5)), 2.1, **ROUGH)
    assert expected.transmittance[0, 0, 0] > 0.01
    assert found.transmittance == pytest.approx(expected.transmittance, abs=0.003)


def test_the_cause_of_a_missing_transmittance_tells_a_thin_crystal_from_a_short_arm():
    def cause(columns, rows):
        found = transmittance(Array.block(rods(), columns, rows).with_path([3], [], "V"), 2.3, **ROUGH)
        assert codes(found) in (["transmittance_missing"], ["transmittance_rough"])
        return found.reasons[0].values["cause"].code

    assert (cause(41, 3), cause(7, 21)) == ("crystal_too_thin", "arm_too_short")
