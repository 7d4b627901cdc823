"""The explorer draws a job's inclusions with their true outlines."""

import re

import numpy as np
import shapely
from playwright.sync_api import expect

from tests.support.pages import composed, plotted, shown
from valleysweep.solver import SplitRing, Triangle

TRIANGLE = {"type": "triangle", "side": 0.6, "angle_degrees": 10}
PRISMS = {"crystal": {"family": "triangular", "mask": "N", "shape": TRIANGLE}, "tolerance": 1e-2}


def polygon_of(text):
    """From the numbers in SVG, whose y points down."""
    return shapely.Polygon(np.reshape(re.findall(r"-?[\d.]+(?:e-?\d+)?", text), (-1, 2)).astype(float) * [1, -1])


def test_the_plan_of_an_array_has_the_outlines_of_its_cells_and_its_defects(page, service):
    ring = {"type": "split_ring", "radius": 0.3, "thickness": 0.1, "opening": 0.1, "angle_degrees": 70}
    defects = [{"cell": [0, 0], "angle_degrees": 45, "radius": 0.2}, {"cell": [1, 0], "shape": ring}]
    layouts = [{"rows": ["AAA", "AAA", "BBB"], "defects": defects}]
    route = service.finished(
        {**PRISMS, "kind": "scatter", "layouts": layouts, "frequencies": 3, "field": {"resolution": 60}}
    )
    page.goto(f"{service.url}/#{route}")
    drawn = [polygon_of(text) for text in page.locator(".rods path").get_attribute("d").split("Z")[:-1]]
    first, second = np.array([(np.sqrt(3) / 2, 0.5), (-np.sqrt(3) / 2, 0.5)])
    for shape, centre in [
        (Triangle(0.6, angle_degrees=10), second),
        (Triangle(0.6, angle_degrees=190), -second),
        (Triangle(0.2 * np.sqrt(3), angle_degrees=45), 0),
        (SplitRing(0.3, 0.1, 0.1, angle_degrees=70), first),
    ]:
        assert min(shapely.Polygon(shape.outline() + centre).hausdorff_distance(each) for each in drawn) < 2e-3
    shown(page, "shapes-array")


def test_a_cell_its_icon_and_its_modes_have_its_outline(page, service):
    route = service.finished({**PRISMS, "kind": "modes", "bands": 2, "wavevectors": ["K"], "resolution": 30})
    page.goto(f"{service.url}/#{route}")
    plotted(page, "Mode of band 1")
    (shape,) = page.get_by_role("figure", name="Mode of band 1").evaluate("area => area.layout.shapes")
    expected = shapely.Polygon(Triangle(0.6, angle_degrees=10).outline() * [1, -1])
    assert polygon_of(shape["path"]).hausdorff_distance(expected) < 1e-9
    expect(page.locator("figure.crystal circle")).to_have_count(0)
    expect(page.locator("figure.crystal figcaption")).to_contain_text("triangle at 10°, side 0.6")
    shown(page, "shapes-modes")

    swept = {**PRISMS["crystal"], "shape": {**TRIANGLE, "angle_degrees": [0, 10, 20]}}
    page.goto(f"{service.url}/#{service.finished({**PRISMS, 'kind': 'gaps', 'bands': 2, 'crystal': swept})}")
    expect(page.locator("svg.icon").first.locator("polygon")).to_have_count(2)
    shown(page, "shapes-map")


def test_a_spec_with_shapes_is_composed_as_text_since_the_form_has_only_radii(page, service):
    composed(page, service, {**PRISMS, "kind": "gaps"})
    expect(page.get_by_text("This spec has shapes")).to_be_visible()
    expect(page.get_by_role("group", name="The cell, to scale")).to_have_count(0)
    shown(page, "shapes-compose")
