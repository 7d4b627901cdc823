"""Shapes in a spec: their keys, their designs and their partners. Nothing here is solved."""

import math

import numpy as np
import pytest

from valleysweep.solver import Cell, Circle, Ellipse, Polygon, Rectangle, SplitRing, Square, Triangle
from valleysweep.sweeps import SpecError
from valleysweep.sweeps._designs import Partners
from valleysweep.sweeps._designs.written import written_crystal
from valleysweep.sweeps._job import CheckedJob, load_job
from valleysweep.sweeps._reuse.identity import Identities, Numbering

TRIANGLE = {"type": "triangle", "side": 0.5}
RING = {"type": "split_ring", "radius": 0.4, "thickness": 0.1, "opening": 0.1}
KITE = [[0.3, 0], [0, 0.1], [-0.1, 0], [0, -0.2]]


def job_of(kind="gaps", keys=None, **crystal):
    return load_job({"kind": kind, "crystal": {"family": "triangular", "mask": "N", **crystal}, **(keys or {})})


def cells_of(job):
    return list(job.designs.cells(range(len(job.designs))))


def coordinates_of(job):
    return job.designs.coordinates(np.arange(len(job.designs)))


def problem_of(*arguments, **crystal):
    with pytest.raises(SpecError) as caught:
        job_of(*arguments, **crystal)
    return caught.value.problems[0]


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ({**TRIANGLE, "angle_degrees": 20, "corner_radius": 0.05}, Triangle(0.5, angle_degrees=20, corner_radius=0.05)),
        ({"type": "Split-Ring", "radius": 0.4, "thickness": 0.1, "opening": 0.2}, SplitRing(0.4, 0.1, 0.2)),
        ({"type": "ellipse", "height": 0.2, "width": "1/2"}, Ellipse(0.5, 0.2)),
        ({"type": "rectangle", "width": 0.5, "height": 0.2}, Rectangle(0.5, 0.2)),
        ({"type": "polygon", "points": KITE[::-1], "angle_degrees": -5}, Polygon(KITE, angle_degrees=-5)),
    ],
)
def test_a_spec_gives_the_shape_that_python_gives_and_so_does_its_stored_form(keys, shape):
    job = job_of(shape=keys)
    assert cells_of(job)[0].shapes == cells_of(CheckedJob.accepted(job.spec.as_data()))[0].shapes == (shape,)
    assert not job.warnings


def test_circles_given_as_shapes_are_the_cell_of_their_radii_in_every_model():
    shapes = [{"type": "circle", "radius": radius} for radius in (0.01, 0.02)]
    assert cells_of(job_of(keys={"model": "point"}, family="honeycomb", shapes=shapes)) == cells_of(
        job_of(family="honeycomb", radii=[0.01, 0.02])
    )


def test_every_number_is_stored_under_its_name_with_its_unit_and_the_radii_are_those_of_the_bounding_circles():
    kite = {"type": "polygon", "points": [["d", 0], *KITE[1:3], [0, [-0.1, -0.2]]]}
    shapes = [{**TRIANGLE, "side": [0.2, 0.3], "angle_degrees": "100 * d"}, kite]
    job = job_of(
        keys={"length_unit": "mm"}, family="honeycomb", parameters={"d": [0.15, 0.25]}, shapes=shapes, radius_scale=0.5
    )
    stored, cells = coordinates_of(job), cells_of(job)
    assert set(job.designs.swept) == {"d", "shape_1_side", "shape_2_point_4_y"}
    assert stored["shape_1_angle_degrees"] == pytest.approx(100 * stored["d"])
    assert stored["shape_2_point_1_x"] == pytest.approx(stored["d"])
    assert not stored["shape_2_angle_degrees"].any()
    assert stored["radii"][:, 0] == pytest.approx(0.5 * stored["shape_1_side"] / math.sqrt(3))
    assert stored["radii"][:, 1] == pytest.approx(0.5 * np.maximum(stored["d"], -stored["shape_2_point_4_y"]))
    assert stored["radii"] == pytest.approx(np.array([cell.radii for cell in cells]))
    assert [job.designs.unit_of(name) for name in ("d", "shape_1_side", "shape_1_angle_degrees")] == ["mm", "mm", ""]


def test_a_design_written_back_is_the_same_cell_though_its_family_turns_and_scales_it():
    shape = {"type": "square", "side": 0.2, "angle_degrees": 10, "corner_radius": 0.02}
    job = job_of(family="hexagonal", ring_radius=0.3, shape=shape, rotation_degrees=15, radius_scale=0.5)
    block, (cell,) = job.designs.blocks[0], cells_of(job)
    assert set(cell.shapes) == {Square(0.1, angle_degrees=25, corner_radius=0.01)}
    assert cells_of(job_of(**written_crystal(block.recipe, block.row(0), cell.mask))) == [cell]


@pytest.mark.parametrize(
    ("crystal", "field"),
    [
        ({"shape": {"side": 0.5}}, "shape.type"),
        ({"shape": {"type": "triangel", "side": 0.5}}, "shape.type"),
        ({"shape": {"type": "ellipse", "width": 0.5}}, "shape.height"),
        ({"shape": {**TRIANGLE, "radius": 0.5}}, "shape.radius"),
        ({"shape": {**TRIANGLE, "angle": 5}}, "shape.angle"),
        ({"shape": {**TRIANGLE, "side": -1}}, "shape.side"),
        ({"shape": {**RING, "corner_radius": 0.01}}, "shape.corner_radius"),
        ({"shape": {**TRIANGLE, "corner_radius": 0.2, "angle_degrees": [0, 5]}}, "shape.corner_radius"),
        ({"shape": {**TRIANGLE, "corner_radius": [0.2, 0.3]}}, "shape.corner_radius"),
        ({"shapes": [{**RING, "thickness": "0.2 + 0.3"}]}, "shapes[0].thickness"),
        ({"shape": {"type": "polygon", "points": [[0, 0], [0.2, 0.2], [0.2, 0], [0, 0.2]]}}, "shape.points"),
        ({"shape": {"type": "polygon", "points": [[0, 0], [0.1, 0.1], [0.2, 0.2]]}}, "shape.points"),
        ({"shape": {"type": "polygon", "points": [[0, 0], [0.1, "x"], [0.2, 0]]}}, "shape.points[1][1]"),
        ({"shape": TRIANGLE, "radius": 0.1}, "shape"),
        ({"shapes": [TRIANGLE] * 2}, "shapes"),
        ({"shape": {**TRIANGLE, "side": 30}}, "shape"),
    ],
)
def test_a_shape_that_is_impossible_as_written_is_refused_by_its_field(crystal, field):
    assert problem_of(**crystal).field == f"crystal.{field}"


def test_in_a_sweep_only_the_impossible_designs_are_invalid_each_for_its_own_reason():
    job = job_of(shape={**TRIANGLE, "side": [0.1, 0.6, 0.95, 1.3], "corner_radius": 0.03, "angle_degrees": 30})
    found, clearances = zip(*job.designs.attempts(range(4)), strict=True)
    assert isinstance(found[1], Cell)
    assert found[0].field == "crystal.shape.corner_radius"
    assert [found[k].cause.code for k in (0, 2, 3)] == ["invalid_shape", "too_crowded", "overlap"]
    # Each corner points at the middle of a neighbour's side, and rounding draws it back by its radius.
    assert clearances[1:3] == pytest.approx(1 - np.array([0.6, 0.95]) * math.sqrt(3) / 2 + 0.03, abs=1e-6)
    assert clearances[3] < 0
    assert np.isnan(coordinates_of(job)["radii"][:, 0]).tolist() == [True, False, False, False]


def test_a_valid_design_is_found_where_the_least_sizes_are_impossible_and_a_huge_sweep_is_only_sampled():
    sides = {"start": 0.01, "stop": 0.6, "num": 300}
    angles = {"start": 0, "stop": 60, "num": 300}
    assert job_of(
        shape={**TRIANGLE, "side": sides, "angle_degrees": angles, "corner_radius": 0.1}
    ).designs.typical_cells
    assert "1,000" in problem_of(shape={**TRIANGLE, "side": sides, "angle_degrees": angles}, min_radius=1).cause


@pytest.mark.parametrize("sides", [(0.863, 0.865), (0.9, 0.95)], ids=["at the limit", "beyond it"])
def test_an_optimisation_with_no_room_for_its_shapes_is_refused_by_their_field(sides):
    problem = problem_of("optimise", shape={**TRIANGLE, "side": dict(zip(("min", "max"), sides, strict=True))})
    assert problem.field == "crystal.shape"


def test_the_limits_of_manufacture_are_measured_on_outlines():
    """The bounding circles of these squares are 0.15 apart, and their radius is 0.42."""
    square = {"family": "simple_square", "shape": {"type": "square", "side": 0.6}}
    cells = cells_of(job_of(**square, min_clearance=[0.4, 0.41], min_radius=[0.3, 0.31]))
    fields = [getattr(cell, "field", None) for cell in cells]
    assert fields == [None, "crystal.min_radius", "crystal.min_clearance", "crystal.min_radius"]


@pytest.mark.parametrize(
    ("kind", "keys", "crystal"),
    [
        ("gaps", {"model": "point"}, {"shape": TRIANGLE}),
        ("bands", {"model": "plane_wave"}, {"shapes": [TRIANGLE]}),
        ("interface", {"model": "point", "partner": {"shape": TRIANGLE}}, {}),
        ("scatter", {"model": "point", "layouts": [{"defects": {"cell": [0, 0], "shape": TRIANGLE}}]}, {}),
    ],
)
def test_the_models_of_small_circles_refuse_shapes(kind, keys, crystal):
    assert problem_of(kind, keys, **crystal).field == "model"


def partners_of(partner, **crystal):
    job = job_of(keys={"guiding": True, "partner": partner}, **crystal)
    partners = Partners(job.designs, job.spec.partner)
    return [partners.of(design, cell) for design, cell in enumerate(cells_of(job))]


def test_a_partner_may_replace_a_shape_or_change_some_of_its_numbers():
    swept = {"parameters": {"t": 10}, "shape": {**TRIANGLE, "side": [0.4, 0.5], "angle_degrees": "t"}}
    turned = [(Triangle(side, angle_degrees=-10),) for side in (0.4, 0.5)]
    for partner in ({"shape": {"angle_degrees": "-t"}}, {"parameters": {"t": "-t"}}):
        assert [cell.shapes for cell in partners_of(partner, **swept)] == turned
    assert partners_of({"shape": TRIANGLE}, **swept)[0].shapes == (Triangle(0.5),)
    assert partners_of({"radius": 0.2}, **swept)[0].shapes is None
    assert partners_of({"shape": TRIANGLE}, radius=[0.1, 0.2])[1].shapes == (Triangle(0.5),)
    assert partners_of("opposite", **swept)[0].shapes[0].angle_degrees % 120 == pytest.approx(70)
    pair = {"family": "honeycomb", "shapes": [{**TRIANGLE, "side": [0.3]}, {"type": "circle", "radius": 0.1}]}
    assert partners_of({"shapes": [{}, {"radius": 0.2}]}, **pair)[0].shapes == (Triangle(0.3), Circle(0.2))


@pytest.mark.parametrize(
    ("partner", "crystal", "field"),
    [
        ({"shape": {"angle_degrees": [0, 10]}}, {"shape": TRIANGLE}, "partner.shape.angle_degrees"),
        ({"shape": {"width": 0.1}}, {"shape": TRIANGLE}, "partner.shape.width"),
        ({"shape": {"corner_radius": 0.4}}, {"shape": TRIANGLE}, "partner.shape.corner_radius"),
        ({"shape": {"angle_degrees": 10}}, {}, "partner.shape.type"),
        ({"shapes": [{}, {}]}, {"shape": TRIANGLE}, "partner.shapes"),
    ],
)
def test_a_partners_shape_that_cannot_be_made_is_refused_by_its_field(partner, crystal, field):
    assert problem_of("interface", {"partner": partner}, **crystal).field == field


def test_reuse_tells_apart_all_shapes_of_one_bounding_radius_and_matches_equal_ones_however_they_are_written():
    side = 0.3 * math.sqrt(3)
    different = [
        {"type": "circle", "radius": 0.3},
        {"type": "triangle", "side": side},
        {"type": "triangle", "side": side, "angle_degrees": 1e-6},
        {"type": "triangle", "side": side + 0.03 * math.sqrt(3), "corner_radius": 0.03},
        {"type": "hexagon", "side": 0.3},
        {"type": "square", "side": 0.3 * math.sqrt(2)},
        *({"type": "rectangle", "width": width, "height": 0.84 - width} for width in (0.36, 0.48)),
        *({"type": "ellipse", "width": 0.6, "height": height} for height in (0.2, 0.21)),
        *({**RING, "radius": 0.3, "opening": opening} for opening in (0.1, 0.11)),
        *({"type": "polygon", "points": [[x, sign * y] for x, y in KITE]} for sign in (1, -1)),
    ]
    numbering = Numbering()

    def identity(**crystal):
        job = job_of(**crystal)
        assert cells_of(job)[0].radii == pytest.approx([0.3])
        return Identities(job, numbering).of_cell(cells_of(job)[0])

    found = [identity(shape=shape) for shape in different]
    assert len(set(found)) == len(different)
    assert identity(radius=0.3) == found[0]
    assert identity(shapes=[{"type": "triangle", "side": "0.1 * sqrt(3)"}], radius_scale=3) == found[1]


def test_symmetry_classes_see_the_outlines_and_their_angles():
    """Inversion swaps the two sites of a honeycomb, and turns a triangle by 180°. No mirror suits these angles."""
    shapes = [{**TRIANGLE, "side": 0.3, "angle_degrees": 10}, {**TRIANGLE, "side": 0.3, "angle_degrees": [10, 190]}]
    job = job_of(family="honeycomb", mask=["DN", "ND"], shapes=shapes)
    classes = job.kind.design_numbers(dict(enumerate(cells_of(job))))["symmetry_class"]
    assert classes == {0: 0, 1: 1, 2: 2, 3: 2}
    scale = {"min": 0.5, "max": 1}
    job = job_of("optimise", family="honeycomb", mask=["DN", "ND"], shapes=shapes, radius_scale=scale)
    assert job.kind.design_numbers(dict(enumerate(cells_of(job))))["symmetry_class"] == classes


def test_defects_and_disorder_reach_the_shapes_of_an_array():
    from valleysweep.sweeps._kinds.scatter.design_arrays import DesignArrays

    defects = [{"cell": [0, 0], "angle_degrees": 45}, {"cell": [1, 0], "shape": RING}]
    keys = {"array": {"size": [5, 5]}, "frequencies": 3, "layouts": [{"defects": defects}]}
    keys["disorder"] = {"angle_degrees": "2 * s"}
    job = job_of("scatter", keys, shape=TRIANGLE, parameters={"s": [1, 2]})
    cells = cells_of(job)
    arrays = [DesignArrays(job.kind.setup, design, cell) for design, cell in enumerate(cells)]
    planned = arrays[0].with_defects(0).shapes
    assert set(planned) == {Triangle(0.5), Triangle(0.5, angle_degrees=45), SplitRing(0.4, 0.1, 0.1)}
    angles = [[shape.angle_degrees for shape in own] for own in (planned, *(a.realised(0, 0).shapes for a in arrays))]
    weak, strong = np.subtract(angles[1:], angles[0])
    assert 1 < weak.std() < 3
    assert strong == pytest.approx(2 * weak)
    assert list(job.kind.inputs(0, cells[0])) != list(job.kind.inputs(1, cells[1]))
    swept = {**keys, "layouts": [{"defects": {"cell": [0, 0], "shape": {**TRIANGLE, "side": [0.1, 0.2]}}}]}
    assert problem_of("scatter", swept).field == "layouts[0].defects[0].shape.side"
