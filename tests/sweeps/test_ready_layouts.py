"""The ready layouts that an editor offers, and the clashes that it marks, against the solver's own arrays."""

import itertools
import json
import math

import numpy as np
import pytest

from valleysweep.solver import Array, Cell, Lattice, OverlapError, hexagonal, honeycomb, opposite_cell, ports
from valleysweep.sweeps import Limits, SpecError
from valleysweep.sweeps._editor import describe_clashes, describe_layouts
from valleysweep.sweeps._layouts import neighbour_steps, ready_layouts

RING = hexagonal("DNDNDN")
# With its opposite it makes an interface on side 1, and collides on side 0.
RODS = {"family": "honeycomb", "mask": "N", "lattice_constant": 19.285, "radii": [7.69, 2.44]}
RODS_CELL = honeycomb("NN", lattice_constant=19.285, radii=RODS["radii"])
SQUARE = Cell(Lattice.square(2), [(0.3, 0), (-0.3, 0)], [0.2, 0.2], "DN")
FITTING = ["BBBBB"] * 3 + ["AAAAA"] * 2


def layouts_of(cell, across=21, **limits):
    return {(each.name, each.side): each for each in ready_layouts(cell, opposite_cell(cell), across, **limits)}


def clashes(rows, defects=(), at=None, **limits):
    spec = {"kind": "scatter", "crystal": RODS | limits, "layouts": [{"rows": rows, "defects": list(defects)}]}
    return describe_clashes(json.dumps(spec | {"sources": at and [{"line": {"at": at}}]}).encode(), Limits())


@pytest.mark.parametrize(
    ("lattice", "steps"),
    [
        (Lattice((2, 0), (0, 1)), {(1, 0), (0, 1)}),
        (Lattice.hexagonal(3), {(1, 0), (0, 1), (1, 1)}),
        (Lattice((1, 0), (5, 1)), {(1, 0), (-5, 1)}),
    ],
)
def test_neighbours_are_the_nearest_lattice_points_in_any_basis(lattice, steps):
    assert sorted(neighbour_steps(lattice)) == sorted(steps | {(-i, -j) for i, j in steps})


@pytest.mark.parametrize("cell", [RING, RODS_CELL, SQUARE], ids=["ring", "rods", "square"])
def test_every_guide_can_be_built_and_has_its_source_between_inclusions_near_a_port(cell):
    guides = [each for each in layouts_of(cell).values() if each.side is not None]
    assert {"straight", "bend", "zigzag"} <= {each.name for each in guides}
    for guide in guides:
        array = Array.picture(cell, guide.rows)
        distances = [math.dist(port.position, guide.source) for port in ports(array)]
        assert len(distances) == 2, guide.name
        assert min(distances) < 5 * cell.lattice.constant, guide.name
        assert not array.covers(guide.source).any(), guide.name


@pytest.mark.parametrize(
    ("cell", "name", "degrees"),
    [(RING, "straight", 0), (RING, "bend", 120), (RING, "gentle bend", 60), (RING, "zigzag", 0), (SQUARE, "bend", 90)],
)
def test_a_guide_leaves_at_the_angle_of_its_name(cell, name, degrees):
    first, second = ports(Array.picture(cell, layouts_of(cell)[name, 0].rows))
    cosine = -np.dot(first.period, second.period) / math.hypot(*first.period) / math.hypot(*second.period)
    assert cosine == pytest.approx(math.cos(math.radians(degrees)), abs=1e-9)


def test_a_side_on_which_inclusions_collide_is_not_offered():
    with pytest.raises(OverlapError):
        Array.picture(RODS_CELL, ["AAA", "BBB"])
    assert {side for _, side in layouts_of(RODS_CELL)} - {None} == {1}
    assert {side for _, side in layouts_of(RING)} - {None} == {0, 1}


def test_no_bend_breaks_the_least_clearance():
    least = Array.picture(RODS_CELL, layouts_of(RODS_CELL)["bend", 1].rows).clearance
    assert ("bend", 1) in layouts_of(RODS_CELL, min_clearance=least)
    assert ("bend", 1) not in layouts_of(RODS_CELL, min_clearance=1.001 * least)


def test_a_crystal_with_no_opposite_has_a_guide_only_if_it_is_given_a_partner():
    def names(**keys):
        spec = {"kind": "scatter", "crystal": {"family": "honeycomb", "mask": "DD"}, **keys}
        return {each["name"] for each in describe_layouts(json.dumps(spec).encode(), Limits(), 9)}

    assert names() == {"uniform"}
    assert "channel" in names(partner="VV")


def test_all_colliding_pairs_are_counted_and_marked():
    rows, cells = ["BAB", "ABB", "AAB"], {"A": RODS_CELL, "B": opposite_cell(RODS_CELL)}
    circles = [
        (np.array([i - 1, 1 - j]) @ RODS_CELL.lattice.vectors + position, radius)
        for j, row in enumerate(rows)
        for i, letter in enumerate(row)
        for position, radius in zip(cells[letter].positions, cells[letter].radii, strict=True)
    ]
    between = [(math.dist(a, b) - r - s, a, b) for (a, r), (b, s) in itertools.combinations(circles, 2)]
    colliding = [pair for pair in between if pair[0] <= 0]
    found = clashes(rows)
    assert len(colliding) > 1
    assert found["colliding"] == {"pairs": len(colliding), "clearance": pytest.approx(min(c for c, _, _ in colliding))}
    marked = {tuple(np.round(each["at"], 6)) for each in found["marked"]}
    assert marked == {tuple(np.round(centre, 6)) for pair in colliding for centre in pair[1:]}


@pytest.mark.parametrize(("radius", "fault"), [(3, "too_close_at_defects"), (4, "colliding_at_defects")])
def test_a_defect_that_grows_comes_too_close_and_then_collides(radius, fault):
    assert clashes(FITTING, min_clearance=1)["marked"] == []
    found = clashes(FITTING, [{"cell": [0, -2], "inclusion": 2, "radius": radius}], min_clearance=1)
    # The sites of a honeycomb are a / √3 apart.
    assert found[fault]["clearance"] == pytest.approx(19.285 / math.sqrt(3) - 7.69 - radius)
    assert found["colliding"]["pairs"] == found["too_close"]["pairs"] == 0


@pytest.mark.parametrize(("change", "thin"), [({"radius": 0.5}, 1), ({"radius": 1}, 0), ({"letter": "V"}, 0)])
def test_a_defect_is_too_thin_only_below_the_least_radius(change, thin):
    found = clashes(FITTING, [{"cell": [0, 0], "inclusion": 2, **change}], min_radius=1)
    assert found["thin_defects"] == len(found["marked"]) == thin


def test_a_source_inside_an_inclusion_or_far_from_the_interface_is_reported():
    def told(rows, at):
        found = clashes(rows, at=at)
        return found["source_is_covered"], found["source_is_far"]

    assert told(FITTING, list(RODS_CELL.positions[0])) == (True, False)
    assert told(FITTING, [0, 200]) == (False, True)
    assert told(["AAA"], [0, 200]) == (False, False)


@pytest.mark.parametrize(
    ("rows", "defects", "field"),
    [(None, [{"cell": [0, 0]}], "layouts[0].rows"), (["A"], [{"cell": [1, 0]}], "layouts[0].defects[0].cell")],
)
def test_a_layout_that_cannot_be_checked_is_refused_by_its_field(rows, defects, field):
    with pytest.raises(SpecError) as refused:
        clashes(rows, defects)
    assert refused.value.problems[0].field == field
