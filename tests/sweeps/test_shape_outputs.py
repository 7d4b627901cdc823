"""Shapes in exported files and in pictures. Each file is read back with its format's own library."""

import math
import re
from importlib.util import find_spec
from xml.etree import ElementTree

import ezdxf
import ezdxf.path
import numpy as np
import pandas as pd
import pytest
import shapely
from fontTools.pens.recordingPen import RecordingPen
from fontTools.svgLib.path import parse_path
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from valleysweep.solver import (
    Array,
    Cell,
    Circle,
    Defect,
    Ellipse,
    Lattice,
    Polygon,
    Rectangle,
    SplitRing,
    Triangle,
    triangular,
)
from valleysweep.sweeps import draw, export
from valleysweep.sweeps._drawing.dimensions import draw_dimensions
from valleysweep.sweeps._drawing.letters import Sites
from valleysweep.sweeps._export import files
from valleysweep.sweeps._export.query import GeometryQuery
from valleysweep.sweeps._export.selection import Selection
from valleysweep.sweeps._kinds.gaps.views.edges import band_inversions

NEEDS_GDSTK = pytest.mark.skipif(not find_spec("gdstk"), reason="gdstk is not installed")
NOTCHED = [(-60, -50), (70, -40), (10, 0), (60, 60), (-50, 40)]
SHAPES = [
    Triangle(150, angle_degrees=17),
    Ellipse(60, 170, angle_degrees=25),
    SplitRing(90, 30, 12, angle_degrees=-100),
    Polygon(NOTCHED, angle_degrees=40, corner_radius=8),
    Rectangle(150, 70, angle_degrees=10, corner_radius=35),
    Circle(50),
]
CENTRES = [(200 * i, 200 * j) for i in range(3) for j in range(2)]
EVERY = Cell(Lattice((600, 0), (0, 400)), CENTRES, mask="N", shapes=SHAPES)


def exact(shape, centre):
    return shapely.Polygon(shape.outline(2048) + centre)


def of_path_data(data):
    """fontTools turns each arc into Bézier curves, which are within 3e-4 of its radius."""
    parse_path(data, pen := RecordingPen())
    points, t = [], np.linspace(0, 1, 50)[1:, None]
    for command, given in pen.value:
        if command == "curveTo":
            a, b, c, d = np.array([points[-1], *given])
            given = (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d
        points.extend(given)
    return shapely.Polygon(points)


def in_csv(path):
    return [of_path_data(data) for data in pd.read_csv(path)["outline"]]


def in_svg(path):
    found = list(ElementTree.parse(path).iter())
    circles = [[float(each.get(key)) for key in ("cx", "cy", "r")] for each in found if each.tag.endswith("circle")]
    paths = [of_path_data(each.get("d")) for each in found if each.tag.endswith("path")]
    return paths + [shapely.Point(x, y).buffer(radius, 256) for x, y, radius in circles]


def in_dxf(path):
    document = ezdxf.readfile(path)
    assert not document.audit().has_errors
    return [
        shapely.Polygon([at.vec2 for at in ezdxf.path.make_path(e).flattening(1e-3)]) for e in document.modelspace()
    ]


def in_gds(path):
    import gdstk

    library = gdstk.read_gds(path, unit=1e-9)
    return [shapely.Polygon(each.points) for each in library.top_level()[0].get_polygons()]


@pytest.mark.parametrize(
    ("read", "unit", "error"),
    [
        (in_csv, "mm", 0.03),
        (in_svg, "mm", 0.03),
        (in_dxf, "mm", 0.03),
        pytest.param(in_gds, "nm", 0.2, marks=NEEDS_GDSTK),
    ],
)
def test_every_format_has_the_true_outlines(tmp_path, read, unit, error):
    path = export(EVERY, tmp_path / f"cell.{read.__name__[3:]}", length_unit=unit, outline=False)
    found = read(path)
    assert len(found) == len(SHAPES)
    for shape, centre in zip(SHAPES, CENTRES, strict=True):
        assert min(exact(shape, centre).exterior.hausdorff_distance(each.exterior) for each in found) < error, shape


def test_arcs_stay_arcs_and_a_table_names_each_shape(tmp_path):
    entities = ezdxf.readfile(export(EVERY, tmp_path / "cell.dxf", length_unit="mm", outline=False)).modelspace()
    assert sorted(each.dxftype() for each in entities) == ["CIRCLE", "ELLIPSE", *["LWPOLYLINE"] * 4]
    assert max(len(each) for each in entities.query("LWPOLYLINE")) <= 3 * len(NOTCHED)
    table = pd.read_csv(export(EVERY, tmp_path / "cell.csv", length_unit="mm", scale=2)).set_index("shape")
    assert table.loc["split_ring", ["radius", "thickness", "opening", "angle_degrees"]].tolist() == [180, 60, 24, -100]
    assert re.sub(r"[^A-Z]", "", table["outline"]["triangle"]) == "MLLZ"


def exported_with_limits(monkeypatch, tmp_path, crystal, format="gds", **limits):
    monkeypatch.setattr(files, "choose", lambda *_: Selection(crystal, "", "nm", **limits, limits_have_unit=True))
    found = files.exported(crystal, GeometryQuery(format=format, outline=False))
    return found.save(tmp_path / f"block.{format}"), found.warnings


def thinnest_wall(polygons):
    return min(first.distance(second) for k, first in enumerate(polygons) for second in polygons[:k])


@pytest.mark.parametrize(
    "shape", [Triangle(231.7, angle_degrees=13), Ellipse(301.3, 111.1), SplitRing(151.3, 47.7, 53)]
)
@NEEDS_GDSTK
def test_rounding_to_the_grid_of_gdsii_keeps_each_limit_that_the_design_just_meets(monkeypatch, tmp_path, shape):
    cell = triangular("N", lattice_constant=351.3, shape=shape)
    block = Array.block(cell, 5, 4)
    plain = in_gds(exported_with_limits(monkeypatch, tmp_path, block)[0])
    assert thinnest_wall(plain) < cell.clearance
    path, warnings = exported_with_limits(monkeypatch, tmp_path, block, min_clearance=cell.clearance)
    assert cell.clearance <= thinnest_wall(in_gds(path)) < cell.clearance + 2
    assert not warnings

    path, warnings = exported_with_limits(monkeypatch, tmp_path, cell, min_radius=shape.least_width / 2)
    (polygon,) = in_gds(path)
    if isinstance(shape, SplitRing):
        assert polygon.buffer(-shape.least_width / 2 * (1 - 1e-6)).geom_type == "Polygon"
    else:
        widths = np.ptp(
            shapely.get_coordinates(polygon) @ [np.cos(t := np.linspace(0, np.pi, 9999)), np.sin(t)], axis=0
        )
        assert shape.least_width <= widths.min() < shape.least_width + 2
    assert not warnings


@pytest.mark.parametrize("format", ["dxf", pytest.param("gds", marks=NEEDS_GDSTK)])
def test_a_defect_that_breaks_a_limit_is_measured_between_outlines(monkeypatch, tmp_path, format):
    cell = Cell(Lattice((400, 0), (0, 400)), [(0, 0)], mask="N", shapes=Rectangle(300, 100))
    limits = {"min_clearance": 100, "min_radius": 50}
    assert not exported_with_limits(monkeypatch, tmp_path, Array.block(cell, 3, 3), format, **limits)[1]
    flawed = Array.block(cell, 3, 3).with_defects(Defect((0, 0), shape=Rectangle(320, 80)))
    wall, width = exported_with_limits(monkeypatch, tmp_path, flawed, format, **limits)[1]
    assert re.match("min_clearance: .* 90 nm", wall)
    assert re.match("min_radius: .* 40 nm", width)


def drawn_polygons(axes):
    return [shapely.Polygon(path.vertices) for each in axes.findobj(PolyCollection) for path in each.get_paths()]


def is_drawn(polygon, axes):
    return (
        min(polygon.hausdorff_distance(each) for each in drawn_polygons(axes)) < 1e-3 * math.sqrt(polygon.area) + 0.06
    )


def test_pictures_of_cells_and_arrays_have_the_true_outlines():
    axes = draw(EVERY, Figure().subplots())
    assert all(is_drawn(exact(shape, centre), axes) for shape, centre in zip(SHAPES, CENTRES, strict=True))
    circles = Array.block(triangular("N", lattice_constant=400), 2, 2).with_defects(Defect((0, 0), shape=SHAPES[2]))
    assert is_drawn(exact(SHAPES[2], (0, 0)), draw(circles, Figure().subplots()))


def test_shapes_are_mirrored_and_turned_with_the_picture_of_an_interface():
    turn, axes = np.array([[0.6, 0.8], [0.8, -0.6]]), Figure().subplots()
    Sites.of_cell(EVERY, np.array([CENTRES])).repeated(np.array([(0, 0), (600, 0)]), turn).draw(axes)
    assert is_drawn(shapely.transform(exact(SHAPES[3], np.add(CENTRES[3], (600, 0))), lambda at: at @ turn), axes)


def test_the_dimension_of_the_clearance_runs_between_outlines():
    axes, cell = Figure().subplots(), triangular("N", shape=Triangle(0.7, angle_degrees=30))
    assert draw_dimensions(axes, cell, "mm") == "triangle at 30°, side 0.7 mm"
    assert np.hypot(*np.diff(axes.lines[0].get_xydata(), axis=0)[0]) == pytest.approx(1 - 0.7 * math.sqrt(3) / 2)


def test_bands_touch_between_two_samples_only_where_the_gap_heads_for_zero():
    x = np.array([0.0, 12, 24, 36.5, 48])
    signed, middle = np.sin(np.radians(3 * (30 - x))), 5 + x / 100
    signs = np.sign(signed).astype(int)
    places, where, omega = band_inversions(x, middle - abs(signed), middle + abs(signed), signs)
    assert places.tolist() == [3]
    assert (where[0], omega[0]) == pytest.approx((30, 5.3), rel=1e-3)
    # The valley Chern number of a gap that stays wide may change its sign too.
    assert not len(band_inversions(x, middle - 1, middle + 1 + x / 100, signs)[0])
    assert not len(band_inversions(x, middle - abs(signed), middle + abs(signed), 0 * signs)[0])
