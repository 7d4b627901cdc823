"""The outlines of shapes: their measures, their images, and the cells and arrays that they may and may not make."""

import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from valleysweep.solver import (
    Array,
    Cell,
    Circle,
    Defect,
    Disorder,
    Ellipse,
    Hexagon,
    InputError,
    Lattice,
    OverlapError,
    Polygon,
    Rectangle,
    SplitRing,
    Square,
    Triangle,
    hexagonal,
    honeycomb,
    opposite_cell,
    simple_square,
    symmetries,
    triangular,
)

ROOT3 = math.sqrt(3)
HOOK = [(-0.2, -0.2), (0.25, -0.2), (0.25, -0.12), (-0.1, -0.12), (-0.1, 0.15), (-0.2, 0.15)]


@pytest.mark.parametrize(
    ("shape", "radius", "area", "width"),
    [
        (Circle(2), 2, 4 * math.pi, 4),
        (Triangle(3, angle_degrees=17), ROOT3, 9 * ROOT3 / 4, 1.5 * ROOT3),
        (Triangle(3, corner_radius=0.2), ROOT3 - 0.2, 9 * ROOT3 / 4 - 0.04 * (3 * ROOT3 - math.pi), 1.5 * ROOT3 - 0.2),
        (Hexagon(2), 2, 6 * ROOT3, 2 * ROOT3),
        (Square(2, corner_radius=1), 1, math.pi, 2),
        (Rectangle(3, 4), 2.5, 12, 3),
        (Ellipse(2, 6, angle_degrees=40), 3, 3 * math.pi, 2),
        (Polygon(HOOK[::-1]), math.hypot(0.25, 0.2), 0.063, 0.08),
        (SplitRing(2, 0.5, 1e-9), 2, 1.75 * math.pi, 0.5),
    ],
)
def test_the_measures_of_a_shape_are_those_of_school_geometry(shape, radius, area, width):
    assert (shape.bounding_radius, shape.area) == pytest.approx((radius, area), rel=1e-8)
    assert shape.least_width == pytest.approx(width, rel=1e-5)
    x, y = shape.scaled(2).outline(4000).T
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(4 * area, rel=1e-5)
    assert pickle.loads(pickle.dumps(shape)) == shape


def test_at_an_angle_of_zero_a_corner_or_the_slot_faces_along_x_and_angles_are_anticlockwise():
    assert Triangle(ROOT3).outline()[0] == pytest.approx([1, 0])
    assert Triangle(ROOT3, angle_degrees=90).outline()[0] == pytest.approx([0, 1])
    ring = simple_square("N", shape=SplitRing(0.4, 0.1, 0.06))
    assert ring.covers([(0.35, 0.02), (0.35, 0.04), (-0.35, 0), (0, 0), (1.35, 2.04)]).tolist() == [0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "points", "crosses"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "points", "no area"),
        (lambda: Polygon([(math.cos(t), math.sin(t)) for t in np.linspace(0, 6, 65)]), "points", "65 distinct"),
        (lambda: Triangle(1, corner_radius=0.3), "corner_radius", "0.288675"),
        (lambda: Triangle(-1), "side", "positive"),
        (lambda: Square(1, angle_degrees=math.nan), "angle_degrees", "finite"),
        (lambda: SplitRing(1, 1, 0.1), "thickness", "less than the radius"),
        (lambda: SplitRing(1, 0.5, 1), "opening", "inner diameter"),
        (lambda: triangular(radius=0.1, shape=Square(0.1)), "shape", "cannot be combined with radius"),
        (lambda: honeycomb(shapes=[Square(0.1)]), "shapes", "has 1 entries"),
        (lambda: honeycomb(shapes=[0.1, 0.2]), "shapes", "must be a shape"),
        (lambda: Array.block(triangular(), 1, 1).with_defects(Defect((0, 0), angle_degrees=3)), "defects", "circle"),
    ],
)
def test_an_impossible_shape_is_refused_by_its_field(make, field, words):
    with pytest.raises(InputError, match=words) as raised:
        make()
    assert raised.value.field.startswith(field)


def test_clearance_is_measured_between_outlines():
    assert simple_square(shape=Square(0.6)).clearance == pytest.approx(0.4)
    assert simple_square(shape=Square(0.6, angle_degrees=45)).clearance == pytest.approx(1 - 0.6 * math.sqrt(2))
    assert simple_square(shape=Ellipse(0.8, 0.3)).clearance == pytest.approx(0.2)
    # Each corner points at the middle of a neighbour's side.
    assert triangular(shape=Triangle(0.7, angle_degrees=30)).clearance == pytest.approx(1 - 0.35 * ROOT3)
    mixed = Cell(Lattice.square(2), [(0, 0), (0.6, 0)], shapes=[Square(0.4), Circle(0.1)])
    assert mixed.clearance == pytest.approx(0.3)
    assert Array.block(mixed, 2, 2).clearance == pytest.approx(0.3)


def test_shapes_that_overlap_and_shapes_that_are_too_crowded_are_told_apart():
    def cause_of(shapes):
        with pytest.raises(OverlapError) as raised:
            honeycomb("N", shapes=shapes)
        return raised.value.cause

    assert cause_of([Hexagon(0.4)] * 2).code == "overlap"
    crowded = cause_of([Triangle(0.6), Triangle(0.6, angle_degrees=180)])
    assert crowded.code == "too_crowded"
    assert "inclusions 1 and 2" in crowded
    assert "limit of the method" in crowded
    assert crowded.values["needed"] == pytest.approx(1.2 / ROOT3)
    assert honeycomb("N", shapes=[Triangle(0.5), Triangle(0.5, angle_degrees=180)]).clearance > 0.28


def test_a_small_circle_may_not_stand_within_the_bounding_circle_of_a_shape():
    with pytest.raises(OverlapError, match="too crowded"):
        Cell(Lattice.square(3), [(0, 0), (-0.9, 0)], shapes=[Triangle(ROOT3), Circle(0.01)])


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        (triangular(shape=Hexagon(0.3)), 12),
        (triangular(shape=Triangle(0.5)), 6),
        (triangular(shape=Triangle(0.5, angle_degrees=20)), 3),
        (simple_square(shape=Ellipse(0.4, 0.2, angle_degrees=45)), 4),
        (simple_square(shape=Rectangle(0.4, 0.2, angle_degrees=10)), 2),
        (simple_square(shape=SplitRing(0.4, 0.1, 0.1)), 2),
        (simple_square(shape=Polygon(HOOK)), 1),
        (simple_square(shape=Polygon([(0.2, 0), (0, 0.2), (-0.2, 0), (0, -0.2)])), 8),
    ],
)
def test_symmetry_sees_the_outline_and_its_angle(cell, count):
    assert len(symmetries(cell)) == count


def test_the_opposite_cell_and_a_family_rotation_turn_the_shapes():
    cell = simple_square("N", shape=Polygon(HOOK))
    points = np.random.default_rng(0).uniform(-0.3, 0.3, (400, 2))
    assert 0 < cell.covers(points).sum() < 400
    assert (opposite_cell(cell).covers(-points) == cell.covers(points)).all()
    assert hexagonal(shape=Triangle(0.05, angle_degrees=5), rotation_degrees=10).shapes[3].angle_degrees == 15


def test_a_cell_of_circles_is_the_same_however_it_is_given():
    assert honeycomb(shapes=[Circle(0.1), Circle(0.2)]) == honeycomb(radii=[0.1, 0.2])
    assert triangular(shape=Square(0.3)) != triangular(shape=Square(0.3, angle_degrees=1))
    assert dataclasses.replace(triangular(shape=Square(0.3)), mask="N") == triangular("N", shape=Square(0.3))


def test_defects_reshape_turn_and_scale_single_inclusions():
    block = Array.block(simple_square("N", shape=Rectangle(0.6, 0.1)), 3, 1)
    changed = block.with_defects(
        [Defect((-1, 0), angle_degrees=90), Defect((0, 0), shape=Circle(0.2)), Defect((1, 0), radius=0.1)]
    )
    assert changed.shapes[:2] == [Rectangle(0.6, 0.1, angle_degrees=90), Circle(0.2)]
    assert changed.shapes[2].bounding_radius == pytest.approx(0.1)
    points = [(-1, 0.25), (-1.25, 0), (0, 0.15), (0.25, 0), (1.05, 0), (1.15, 0)]
    assert changed.covers(points).tolist() == [1, 0, 1, 0, 1, 0]
    with pytest.raises(OverlapError, match=r"cell \(1, 0\) touch or overlap, by 0.0"):
        block.with_defects(Defect((0, 0), shift=(0.45, 0)))
    with pytest.raises(OverlapError, match="too crowded"):
        block.with_defects([Defect((0, 0), angle_degrees=90, shift=(0.5, 0))])


def test_disorder_of_angle_has_its_deviation_and_leaves_the_other_random_numbers_alone():
    block = Array.block(triangular("N", shape=Triangle(0.5)), 20, 20)
    plain, turned = (block.with_disorder(Disorder(position=0.01, angle_degrees=each)) for each in (0, 3))
    angles = np.array([shape.angle_degrees for shape in turned.shapes])
    assert angles.std() == pytest.approx(3, rel=0.1)
    assert (plain.centres == turned.centres).all()
    assert np.abs(np.corrcoef(angles, (turned.centres - block.centres).T)[0, 1:]).max() < 0.15


@pytest.mark.slow
def test_circles_do_not_wait_for_the_library_that_shapes_need():
    code = "import sys, valleysweep.solver as s; s.gaps(s.honeycomb('DN'), 2); assert 'shapely' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
