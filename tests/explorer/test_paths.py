"""The tutorial's two problems, from the first page to the end, with no spec typed."""

import re

import ezdxf
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial.distance import pdist

from tests.support.pages import button, led_to, plotted, shown, spot, verdict
from tests.support.processes import held

# An optimum and a spectrum each take about a minute, and longer while other tests share the cores.
PATIENCE = 600_000


def job_after(page, service, label):
    """The job that a button leads to, once it is on the page."""
    job = service.client.job(led_to(page, label))
    expect(page.get_by_role("heading", level=1)).to_have_text(job.name)
    return job


def wait_for_success(page):
    expect(page.locator(".badge")).to_have_text("succeeded", timeout=PATIENCE)


def test_sound_from_a_frequency_to_a_drawing(page, service):
    page.goto(service.url)
    button(page, "Sound: rods in air that guide").click()
    for label, value in (("Target frequency (kHz)", "8"), ("Smallest diameter", "2"), ("Smallest clearance", "1")):
        expect(page.get_by_role("textbox", name=label)).to_have_value(value)
    shown(page, "sound-compose")
    job_after(page, service, "Run the job")
    wait_for_success(page)
    expect(page.get_by_text("single-mode on side")).to_be_visible()
    said = verdict(page)
    low, high = map(float, said["Guides"].removesuffix(" kHz").split("–"))
    assert ((low + high) / 2, said["Proved"], said["Clearance"]) == (pytest.approx(8, rel=0.01), "Yes", "1 mm")
    assert high - low > 2.2
    shown(page, "sound-optimum")

    job_after(page, service, "Interface")
    wait_for_success(page)
    expect(page.get_by_text("One mode over")).to_be_visible()
    traces = page.get_by_role("figure", name="Interface modes").and_(page.locator(".js-plotly-plot"))
    curve = [y for y in traces.evaluate("area => area.data.at(-1).y") if y]
    assert min(curve) < low + 0.15 < high - 0.15 < max(curve)
    shown(page, "sound-interface")

    # The bend is painted as soon as the painter shows, and solving it sets the straight guide aside.
    with held("Array, straight", free_threads=True):
        straight = job_after(page, service, "Array")
        expect(page.get_by_role("heading", name="Route the wave")).to_be_visible()
        button(page, "Bend").click()
        page.get_by_label("How many").fill("3")
        bend = job_after(page, service, "Solve")
        assert service.client.job(straight).status == "cancelled"
    wait_for_success(page)
    expect(page.get_by_role("heading", name="The field at 8 kHz")).to_be_visible()
    passed = float(re.search(r"([\d.]+) % passes", page.get_by_text("Of the power sent in").inner_text())[1])
    assert passed == pytest.approx(49, abs=1.5)  # As the tutorial finds by command, in an array of another outline.
    kilohertz = plotted(page, "Transmittance")[0]["x"]
    assert low < kilohertz[0] < 8 < kilohertz[-1] < high
    shown(page, "sound-bend")

    with page.expect_download() as download:
        button(page, "Download DXF").click()
    drawing = ezdxf.readfile(download.value.path())
    x, y, radii = np.array([(*each.dxf.center.vec2, each.dxf.radius) for each in drawing.query("CIRCLE")]).T
    assert (drawing.units, len(radii)) == (ezdxf.units.MM, 2 * len(re.findall("[AB]", str(bend.spec["layouts"]))))
    clearances = pdist(np.column_stack([x, y])) - np.add.outer(radii, radii)[np.triu_indices(len(radii), 1)]
    assert 2 * radii.min() >= 2
    assert clearances.min() == pytest.approx(1, abs=1e-3)


def test_light_from_a_sweep_to_two_designs_side_by_side(page, service):
    page.goto(service.url)
    button(page, "Light: holes of two radii in silicon").click()
    expect(page.get_by_text("25 designs")).to_be_visible()
    shown(page, "light-compose")
    assert job_after(page, service, "Run the job").name == "TE light: air holes in silicon, 1550 nm"
    wait_for_success(page)
    page.get_by_label("Colour and rank by").select_option("guided")
    expect(page.locator(".title")).to_have_text(["radius_2 (nm)", "radius_1 (nm)"])
    expect(page.locator("tbody tr").first).to_contain_text(re.compile(r"1\d{3}–1\d{3} nm"))
    shown(page, "light-map")

    face = button(page, "Designs of AA")
    face.drag_to(face, source_position=spot(face, 3, 1, 5, 5), target_position=spot(face, 4, 2, 5, 5))
    expect(page.get_by_role("group", name="Refine the box")).to_contain_text("9 designs: 4 solved in this map, 5 new")
    finer = service.client.wait(job_after(page, service, "Refine"))
    assert service.client.results(finer).attrs["reused_designs"] == 4
    page.reload()
    expect(page.get_by_text("Reused 4 of 9 designs")).to_be_visible()
    expect(page.get_by_role("columnheader", name="At 1550 nm")).to_be_visible()
    page.get_by_label("Frequencies as").select_option("hz")
    expect(page.locator("tbody tr").first).to_contain_text("THz")

    button(page, "Compare two").click()
    for column, row in ((0, 2), (1, 1)):
        face.click(position=spot(face, column, row))
    tops = []
    for number, radii in enumerate(("90, 45", "92.5, 40"), 1):
        side = page.get_by_role("group", name=f"Design {number}", exact=True)
        expect(side.locator("figcaption")).to_contain_text(f"radii {radii} nm")
        expect(side.get_by_text("single-mode on side")).to_be_visible()
        lower = float(verdict(side)["Gap"].split("–")[0])
        tops.append(max(side.locator(".js-plotly-plot").evaluate("area => area.data[0].y")))
        assert tops[-1] == pytest.approx(lower, rel=3e-3)
    assert tops[0] > tops[1] + 1
    shown(page, "light-compare")
