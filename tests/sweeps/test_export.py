"""Each export, read back with its format's own library."""

import math
from importlib.util import find_spec
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

from tests.support.specs import GAP_MAP, TINY
from valleysweep.solver import Array, Cell, Defect, Dielectric, Disorder, Lattice, Materials, hexagonal, honeycomb
from valleysweep.sweeps import Limits, SpecError, SpecWarning, export

SVG = "{http://www.w3.org/2000/svg}"
METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
# It has no symmetry, so a mirrored or transposed drawing shows.
SKEW = Cell(Lattice((420, 0), (90, 400)), [(10, 20), (200, -110), (-120, 130)], [80, 55, 30], "DNV")
CIRCLES = [("D", 10, 20, 80), ("N", 200, -110, 55)]
FLAWED = {
    "kind": "scatter",
    "length_unit": "mm",
    "crystal": {"family": "honeycomb", "lattice_constant": 20, "mask": "DN"},
    "array": {"size": [4, 3]},
    "layouts": ["uniform", {"interface": 0, "defects": [{"cell": [0, 0], "inclusion": 1, "letter": "V"}]}],
    "disorder": {"radius": 0.05, "position": 0.1, "realisations": 2, "seed": 5},
    "frequencies": 0.1,
    "order": 2,
    "probes": [[100, 100]],
}


def in_csv(path):
    return list(pd.read_csv(path)[["letter", "x", "y", "radius"]].itertuples(index=False))


def in_dxf(path):
    document = ezdxf.readfile(path)
    assert not document.audit().has_errors
    circles = document.modelspace().query("CIRCLE")
    assert all(each.dxf.layer in document.layers for each in circles)
    return [(each.dxf.layer, *each.dxf.center.vec2, each.dxf.radius) for each in circles]


def in_svg(path):
    return [
        (layer.get("id"), *(float(circle.get(name)) for name in ("cx", "cy", "r")))
        for layer in ElementTree.parse(path).getroot()
        for circle in layer.iter(f"{SVG}circle")
    ]


def polygons_in(path, unit):
    (top,) = pytest.importorskip("gdstk").read_gds(path, unit=METRES[unit]).top_level()
    return [polygon for polygon in top.get_polygons() if polygon.layer < 100]


def in_gds(path, unit="nm"):
    return [
        (chr(64 + p.layer) + "2" * p.datatype, *p.points.mean(axis=0), math.sqrt(p.area() / math.pi))
        for p in polygons_in(path, unit)
    ]


READERS = {"csv": in_csv, "dxf": in_dxf, "svg": in_svg, "gds": in_gds}
NEEDS_GDSTK = pytest.mark.skipif(find_spec("gdstk") is None, reason="GDSII needs gdstk")
FORMATS = ["csv", "dxf", "svg", pytest.param("gds", marks=NEEDS_GDSTK)]


def circles_of(array):
    return [each for each in zip(array.letters, *array.centres.T, array.radii, strict=True) if each[0] != "V"]


def assert_same_circles(found, wanted, within=1e-9):
    assert len(found) == len(wanted)
    for letter, *numbers in wanted:
        assert min(np.abs(np.subtract(own, numbers)).max() for name, *own in found if name == letter) <= within


@pytest.mark.parametrize("format", FORMATS)
def test_a_cell_and_a_block_come_back_with_their_letters_and_no_vacant_site(format, tmp_path):
    within = 0.5 if format == "gds" else 1e-9
    unit = "mm" if format == "svg" else "nm"
    path = export(SKEW, tmp_path / f"new/cell.{format.upper()}", length_unit=unit)
    assert_same_circles(READERS[format](path), CIRCLES, within)
    steps = [(i, j) for i in range(-3, 3) for j in range(-1, 2)]
    block = [(name, x + 420 * i + 90 * j, y + 400 * j, r) for name, x, y, r in CIRCLES for i, j in steps]
    path = export(SKEW, tmp_path / "block", format=format, block=(6, 3), length_unit=unit)
    assert_same_circles(READERS[format](path), block, within)


@pytest.mark.parametrize("format", FORMATS)
def test_a_letter_that_is_another_material_in_the_partner_has_its_own_layer(format, tmp_path):
    own, other = (
        Cell(Lattice.square(400), [(0, 0)], 80, materials=Materials({"A": Dielectric(value)}, wave="tm"))
        for value in (12, 4)
    )
    array = Array.block(own, 1, 2).with_interface(0, other)
    path = export(array, tmp_path / f"two.{format}", length_unit="mm" if format == "svg" else "nm")
    assert_same_circles(READERS[format](path), [("A", 0, 0, 80), ("A2", 0, -400, 80)], 0.5)


@pytest.mark.parametrize(
    ("unit", "name"),
    [("m", "Meters"), ("cm", "Centimeters"), ("mm", "Millimeters"), ("um", "Microns"), ("nm", "Nanometers")],
)
def test_a_dxf_names_its_unit(unit, name, tmp_path):
    document = ezdxf.readfile(export(SKEW, tmp_path / "cell.dxf", length_unit=unit))
    assert ezdxf.units.InsertUnits(document.header["$INSUNITS"]).name == name


def test_the_guides_are_the_cells_tile_and_lattice_or_a_frame_and_can_be_left_out(tmp_path):
    def guides(**options):
        space = ezdxf.readfile(export(SKEW, tmp_path / "a.dxf", length_unit="nm", **options)).modelspace()
        return {line.dxf.layer: np.array(line.get_points("xy")) for line in space.query("LWPOLYLINE")}

    assert ConvexHull(guides()["OUTLINE"]).volume == pytest.approx(420 * 400)
    assert_allclose(guides()["LATTICE"], [(420, 0), (0, 0), (90, 400)])
    (frame,) = guides(block=(3, 3)).values()
    for _, *centre, radius in in_dxf(tmp_path / "a.dxf"):
        assert min(*(centre - frame.min(axis=0)), *(frame.max(axis=0) - centre)) > radius + 200
    assert guides(outline=False) == {}


def test_the_guides_have_layers_of_their_own_in_gds(tmp_path):
    gdstk = pytest.importorskip("gdstk")
    for outline, layers in ((True, {4, 14, 100, 101}), (False, {4, 14})):
        library = gdstk.read_gds(export(SKEW, tmp_path / "a.gds", length_unit="nm", outline=outline))
        assert {layer for layer, _ in library.layers_and_datatypes()} == layers


@pytest.mark.parametrize(
    ("unit", "scale", "grid"),
    [("nm", 1, 1e-9), ("nm", 0.1, 1e-10), ("um", 1, 1e-9), ("mm", 0.1, 1e-9), ("m", 0.01, 1e-7)],
)
def test_gds_polygons_follow_their_circles_from_nanometres_to_metres(unit, scale, grid, tmp_path):
    gdstk = pytest.importorskip("gdstk")
    path = export(SKEW, tmp_path / "a.gds", block=(5, 5), length_unit=unit, scale=scale)
    assert gdstk.gds_units(path) == pytest.approx((1e-6, grid), rel=1e-12, abs=0)
    array, polygons = Array.block(SKEW, 5, 5), polygons_in(path, unit)
    assert len(polygons) == 50
    for polygon in polygons:
        corners, step = polygon.points / scale, grid / METRES[unit] / scale
        nearest = np.hypot(*(array.centres - corners.mean(axis=0)).T).argmin()
        edge = np.vstack([corners, (corners + np.roll(corners, 1, axis=0)) / 2]) - array.centres[nearest]
        radius = array.radii[nearest]
        assert np.abs(np.hypot(*edge.T) - radius).max() < 2 * step + 4e-4 * radius
        assert polygon.area() / scale**2 == pytest.approx(math.pi * radius**2, rel=step / radius / 2 + 1e-9)


@pytest.mark.parametrize(("unit", "scale"), [("mm", 1), ("m", 1e-3), ("um", 30)])
def test_an_svg_has_its_true_size_and_y_upwards(unit, scale, tmp_path):
    root = ElementTree.parse(export(SKEW, tmp_path / "a.svg", length_unit=unit, scale=scale)).getroot()
    left, top, *sides = map(float, root.get("viewBox").split())
    in_mm = [float(root.get(name).removesuffix("mm")) for name in ("width", "height")]
    assert_allclose(np.divide(in_mm, sides), 1, rtol=1e-9)
    scale *= METRES[unit] * 1000
    assert_same_circles(in_svg(tmp_path / "a.svg"), [(name, *np.multiply(own, scale)) for name, *own in CIRCLES])
    assert {layer.get("transform") for layer in root.iter(f"{SVG}g")} == {"scale(1,-1)"}
    assert top < -400 * scale < 165 * scale < top + sides[1]
    assert left < 0 < 420 * scale < left + sides[0]


@pytest.mark.parametrize(
    ("format", "said"),
    [
        ("csv", "bare numbers"),
        ("dxf", "unitless"),
        pytest.param("gds", "micrometre", marks=NEEDS_GDSTK),
        ("svg", "no true size"),
    ],
)
def test_lengths_with_no_unit_are_written_as_they_are_with_a_warning(format, said, tmp_path):
    with pytest.warns(SpecWarning, match=f"length_unit.*{said}"):
        path = export(SKEW, tmp_path / f"a.{format}")
    assert_same_circles(in_gds(path, "um") if format == "gds" else READERS[format](path), CIRCLES, 1e-3)
    assert format != "dxf" or ezdxf.readfile(path).units == 0
    assert format != "svg" or ElementTree.parse(path).getroot().get("width") is None


def test_a_picture_too_small_to_see_says_so(tmp_path):
    with pytest.warns(SpecWarning, match="under a millimetre"):
        export(SKEW, tmp_path / "a.svg", length_unit="nm")


@pytest.mark.filterwarnings("error::valleysweep.sweeps.SpecWarning")
def test_a_design_is_chosen_by_its_number_or_by_a_selection(solve, tmp_path):
    results, path = solve(GAP_MAP).copy(), tmp_path / "a.svg"
    results.attrs["spec"] = {**results.attrs["spec"], "length_unit": "mm"}
    wanted = circles_of(Array.block(hexagonal(results["mask"].values[85], radius=0.03), 1, 1))
    for source, design in ((results, 85), (results.sel(design=85), None), (results.sel(design=[85, 3]), None)):
        assert_same_circles(in_svg(export(source, path, design=design, length_unit="mm")), wanted)
    assert ElementTree.parse(path).findtext(f"{SVG}title").startswith("=cost $5 <b>: one cell of design 85 of 192")
    for source, design, cause in ((results.sel(design=[85]), 3, "one of those"), (results, 191, "invalid.*overlap")):
        with pytest.raises(SpecError, match=cause):
            export(source, path, design=design)


def test_a_design_that_is_not_done_is_written_with_a_warning(solve, tmp_path):
    results = solve(TINY).load().copy(deep=True)
    results["status"][0], results["reason"][0] = "failed", "it did not converge"
    with pytest.warns(SpecWarning, match="design 0 is failed: it did not converge"):
        export(results, tmp_path / "a.csv", length_unit="mm")


@pytest.mark.filterwarnings("error")
def test_a_layout_has_its_defects_and_only_the_disorder_that_is_asked_for(solve, tmp_path):
    results, path, cell = solve(FLAWED), tmp_path / "a.csv", honeycomb("DN", lattice_constant=20)
    meant = Array.block(cell, 4, 3).with_interface().with_defects(Defect((0, 0), 1, "V"))
    assert len(in_csv(export(results, path))) == 2
    assert_same_circles(in_csv(export(results, path, layout=1)), circles_of(meant))
    made = meant.with_disorder(Disorder(radius=0.05, position=0.1, seed=5), 1)
    assert_same_circles(in_csv(export(results, path, layout=1, realisation=1)), circles_of(made))
    in_cm = [(letter, *np.divide(numbers, 10)) for letter, *numbers in circles_of(meant)]
    assert_same_circles(in_csv(export(results, path, layout=1, length_unit="cm")), in_cm)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (SKEW, {"out": "a.pdf"}, "out: must end in .csv, .dxf, .gds, .svg"),
        (SKEW, {"format": "dfx"}, "format: .*did you mean 'dxf'"),
        (SKEW, {"block": (3, 0)}, "block: must be two positive whole numbers"),
        (SKEW, {"block": 3}, "block: must be two positive whole numbers"),
        (SKEW, {"block": (10**6, 10**6)}, "block: exceeds the limit on exported inclusions"),
        (SKEW, {"length_unit": "inch"}, "length_unit: 'inch' is not known"),
        (SKEW, {"scale": -1}, "scale: must be positive"),
        (SKEW, {"scale": 1e308}, "scale: must leave every length"),
        (SKEW, {"design": 0}, "design: does not apply to a Cell"),
        (SKEW.with_mask("V"), {}, "every site is vacant"),
        (Array.block(SKEW, 2, 2), {"block": (2, 2)}, "block: does not apply to an Array"),
        (Array.of(SKEW, [(0, 0), (10**8, 0)]), {"format": "gds"}, "format: GDSII has too few digits"),
        ([SKEW], {}, "source: must be a Cell"),
        (TINY, {"design": 1}, "design: must be from 0 to 0"),
        (TINY, {"layout": 0}, "layout: a bands job has no array"),
        (FLAWED, {"layout": 2}, "layout: .*from 0 to 1"),
        (FLAWED, {"realisation": 2}, "realisation: .*from 0 to 1"),
        (FLAWED, {"layout": 0, "block": (2, 2)}, "block: cannot be combined with a layout"),
        (FLAWED, {"layout": 0, "limits": Limits(exported_inclusions=23)}, "layout: exceeds the limit"),
        ({**FLAWED, "disorder": None}, {"realisation": 0}, "realisation: this job has no disorder"),
    ],
)
def test_what_is_wrong_is_named_and_leaves_no_file(source, options, message, solve, tmp_path, monkeypatch):
    source = solve(source) if isinstance(source, dict) else source
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SpecError, match=message):
        export(source, **{"out": "a.csv", **options})
    assert not list(tmp_path.iterdir())
