"""The page of a gaps job: its axes and colours, its readout, refining a box, and comparing two designs."""

import json
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.pages import button, plotted, shown, spot
from tests.support.processes import ROOT, Service, at_start_up

SILICON = {
    "kind": "gaps",
    "name": "Holes",
    "wave": "te",
    "length_unit": "nm",
    "host": {"permittivity": 12},
    "crystal": {
        "family": "honeycomb",
        "lattice_constant": 355,
        "materials": {"A": {"permittivity": 1}},
        "radii": [[90, 100, 110], [50, 60, 100]],
        "min_clearance": 20,
    },
    "bands": 2,
    "guiding": True,
    "tolerance": 0.01,
}
RINGS = {
    "kind": "gaps",
    "crystal": {
        "family": "hexagonal",
        "mask": ["DNDNDN", "NDNDND", "NNNNNN"],
        "radius": [0.03, 0.05, 0.12],
        "ring_radius": [0.2, 0.3],
        "rotation_degrees": [0, 10],
    },
    "bands": 2,
    "wave_speed": 343,
    "tolerance": 0.01,
}
FIRST_FAILS = """
    from valleysweep.sweeps._kinds.gaps.work import GapsKind as kind
    sound = kind.solve
    kind.solve = lambda self, cells, part: 1 / 0 if 0 in cells else sound(self, cells, part)
"""


@pytest.fixture(scope="module")
def silicon(service):
    return service.finished(SILICON)


@pytest.fixture(scope="module")
def rings(service):
    return service.finished(RINGS)


def opened(page, service, address, mask):
    """The face of a class's panel, once the whole page is drawn."""
    page.goto("about:blank")
    page.goto(f"{service.url}/#{address}")
    expect(page.get_by_role("heading", name="The best design")).to_be_visible()
    return button(page, f"Designs of {mask}")


def colour_at(face, place):
    read = "(canvas, { x, y }) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    return "#" + bytes(face.locator("canvas").evaluate(read, place)[:3]).hex()


def row_of(service, job, **values):
    return next(row for row in service.http.get(f"{job}/gap-map").json()["rows"] if values.items() <= row.items())


def test_two_radii_are_mapped_by_their_guided_range_and_read_out_whole(page, service, silicon):
    face, readout = opened(page, service, silicon, "AA"), page.locator(".readout")
    best = service.http.get(f"{silicon}/gap-map", params={"sort": "guided"}).json()["rows"][0]
    assert (best["radius_1"], best["radius_2"]) == (110, 50)
    assert colour_at(face, spot(face, 2, 0)) == service.http.get("/static/colours.json").json()["widths"][-1][1]
    guided = f"{best['guided_lower_hz'] / 1e12:.4g}–{best['guided_upper_hz'] / 1e12:.4g} THz"
    face.hover(position=spot(face, 2, 0))
    for text in ("radius_1 110 nm, radius_2 50 nm", guided, "Proved", "clearance45 nm"):
        expect(readout).to_contain_text(text)
    title, beside = page.locator(".title.x").bounding_box(), readout.bounding_box()
    assert title["x"] + title["width"] <= beside["x"]
    shown(page, "map-two-radii")

    first = page.locator("tbody tr").first
    for text in (guided, f"{np.floor(1000 * best['proved']) / 10:g} %", "45 nm", "On the edge: radius_1 max"):
        expect(first).to_contain_text(text)
    expect(page.get_by_text("The best design lies on the edge")).to_contain_text("radius_1 is at its greatest")
    large, small = first.locator("circle").evaluate_all("all => all.map(each => each.r.baseVal.value)")
    assert (large, small) == pytest.approx(np.array([110, 50]) * np.sqrt(3) / 355)

    page.get_by_label("Frequencies as").select_option("wavelength")
    page.get_by_label("Colour and rank by").select_option("lower")
    longest = max(row["lower_wavelength"] or 0 for row in service.http.get(f"{silicon}/gap-map").json()["rows"])
    expect(page.locator(".key.scale")).to_contain_text(f"{round(longest, -1):.0f} nm")
    wanted = page.get_by_label("Gap must contain (nm)")
    wanted.fill("1,3")
    expect(page.get_by_role("alert")).to_contain_text("decimal point")
    wanted.fill("1.25 um")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.get_by_label("Frequencies as").select_option("hz")
    expect(page.get_by_label("Gap must contain (THz)")).to_have_value(re.compile(r"^239\.83"))
    expect(page.locator("tbody tr")).to_have_count(2)


def test_the_target_is_shown_filtered_by_and_passed_on(page, service, silicon):
    best = row_of(service, silicon, radius_1=110, radius_2=50)
    target = round((best["guided_lower_hz"] + best["guided_upper_hz"]) / 2, -12)
    text, rows = f"{target / 1e12:g} THz", page.locator("tbody tr")
    face = opened(page, service, f"{silicon}?target={target:.0f}", "AA")
    standings = page.locator(f"td[data-heading='At {text}']")
    expect(standings.first).to_have_text("guides")
    holding = service.http.get(f"{silicon}/gap-map", params={"contains_hz": target, "only_open": True}).json()["total"]
    assert standings.all_inner_texts().count("outside") == rows.count() - holding > 0
    face.hover(position=spot(face, 2, 0))
    expect(page.locator(".readout")).to_contain_text(f"At {text}guides")
    button(page, f"Only gaps at the target, {text}").click()
    expect(rows).to_have_count(holding)
    expect(page.get_by_label("Gap must contain (THz)")).to_have_value(f"{target / 1e12:g}")
    shown(page, "map-target")

    follow_up = page.get_by_role("link", name="Optimise from here")
    expect(follow_up).to_have_attribute("href", re.compile(rf"centre_hz%22%3A\+{target:.0f}"))
    page.get_by_label("Gap must contain (THz)").fill(f"{target / 1e12 + 1:g}")
    expect(follow_up).to_have_attribute("href", re.compile(rf"centre_hz%22%3A\+{target + 1e12:.0f}"))
    button(page, "Bands of AA").click()
    expect(page).to_have_url(re.compile(f"from=.*&target={target:.0f}"))


def test_a_dragged_box_is_refined_and_only_what_is_new_is_solved(page, service, silicon):
    face = opened(page, service, f"{silicon}?metric=relative", "AA")
    face.drag_to(face, source_position=spot(face, 2, 1), target_position=spot(face, 1, 0))
    form = page.get_by_role("group", name="Refine the box")
    expect(form).to_contain_text("9 designs: 4 solved in this map, 5 new")
    page.reload()
    page.get_by_label("radius_2 (nm) to").fill("5")
    expect(form.get_by_role("alert")).to_contain_text("less than the second")
    expect(button(page, "Refine")).to_be_disabled()
    shown(page, "map-box")
    page.get_by_label("radius_2 (nm) to").fill("55")
    button(page, "Refine").click()
    expect(page.get_by_text("Reused 2 of 6 designs")).to_be_visible()
    expect(page.get_by_label("Colour and rank by")).to_have_value("relative")
    job = service.client.wait(re.search(r"jobs/(\w+)", page.url)[1])
    assert (f"/jobs/{job.reuse.job}", job.follows) == (silicon, None)
    assert job.spec["crystal"]["radii"] == [{"start": 100, "stop": 110, "num": 3}, [50, 55]]
    page.get_by_role("link", name="Back to the coarser map").click()
    expect(page.get_by_label("radius_2 (nm) to")).to_have_value("55")


def test_a_box_is_marked_by_keyboard_or_touch_and_keeps_what_is_held(page, service, rings):
    face = opened(page, service, f"{rings}?along=radius&hold=ring_radius:0.2", "DNDNDN")
    form = page.get_by_role("group", name="Refine the box")
    button(page, "Draw a box").press("Enter")
    for key in ("Enter", "ArrowRight", "Enter"):
        face.press(key)
    expect(form).to_be_focused()
    expect(form).to_contain_text("12 designs: 8 solved in this map, 4 new")
    page.get_by_label("Only DNDNDN").uncheck()
    expect(page.locator(".box:visible")).to_have_count(2)
    expect(form).to_contain_text("18 designs: 12 solved in this map, 6 new")
    button(page, "Remove the box").click()

    face.scroll_into_view_if_needed()
    screen, box = page.context.new_cdp_session(page), face.bounding_box()
    for column in (1, 2):
        place = {axis: box[axis] + pixels for axis, pixels in spot(face, column, 0, rows=1).items()}
        for kind, points in (("touchStart", [place]), ("touchEnd", [])):
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(page.get_by_label("radius from")).to_have_value("0.05")
    expect(page.get_by_label("radius to")).to_have_value("0.12")
    shown(page, "map-strips-box")


def test_two_designs_are_compared_on_the_same_scales(page, service, silicon):
    face = opened(page, service, silicon, "AA")
    rows = [row_of(service, silicon, radius_1=one, radius_2=other) for one, other in ((90, 60), (110, 50))]
    button(page, "Compare two").click()
    face.click(position=spot(face, 0, 1))
    expect(page.get_by_text("Choose a second design")).to_be_visible()
    button(page, f"Compare design {rows[1]['design']}").click()
    page.reload()
    ranges = []
    for sign, row in enumerate(rows, 1):
        side = page.get_by_role("group", name=f"Design {sign}", exact=True)
        expect(side.locator("figcaption")).to_contain_text(f"radii {row['radius_1']:g}, {row['radius_2']:g} nm")
        expect(side.get_by_role("group", name="Verdict")).to_contain_text(f"{row['guided_upper_hz'] / 1e12:.4g} THz")
        bands = plotted(page, f"Bands of design {row['design']}")
        assert max(bands[0]["y"]) == pytest.approx(row["lower_hz"] / 1e12, rel=0.01)
        ranges.append(side.locator(".js-plotly-plot").evaluate("area => area.layout.yaxis.range"))
    assert ranges[0] == pytest.approx(ranges[1])
    shown(page, "map-compare")
    button(page, "Remove").first.click()
    expect(page.get_by_role("group", name="Design 1", exact=True)).to_contain_text("radius_1 110 nm")


def test_three_values_take_any_two_axes_and_a_click_leads_to_bands(page, service, rings):
    face, readout = opened(page, service, rings, "DNDNDN"), page.locator(".readout")
    page.get_by_role("combobox", name="Up", exact=True).select_option("ring_radius")
    page.get_by_label("Hold rotation_degrees at").select_option("10")
    expect(page.get_by_text("Each point is the best")).to_have_count(0)
    face.click(position=spot(face, 2, 0, rows=2))
    expect(readout).to_contain_text(re.compile("rotation_degrees 10.*This design is invalid: .*overlap"))
    other = button(page, "Designs of NNNNNN")
    other.hover(position=spot(other, 0, 0, rows=2))
    expect(readout).to_contain_text("No gap.")
    page.get_by_text("6 designs invalid").click()
    expect(page.locator(".cautions li")).to_have_count(6)
    shown(page, "map-three-values")

    page.get_by_role("combobox", name="Up", exact=True).select_option(label="Frequency")
    page.get_by_label("Hold ring_radius at").select_option("0.2")
    expect(page.locator(".title.y")).to_have_text(["Frequency (Hz)"])
    expect(page.locator(".map")).to_have_attribute("aria-busy", "false")
    row = row_of(service, rings, mask="DNDNDN", radius=0.03, ring_radius=0.2, rotation_degrees=10)
    face.press("ArrowLeft")
    expect(readout).to_contain_text(f"(design {row['design']})")
    face.press("Enter")
    expect(page.get_by_role("heading", name="Bands of DNDNDN")).to_contain_text("radius 0.03")
    page.get_by_role("link", name="Back to the gap map").click()
    expect(page.locator(".title.y")).to_have_text(["Frequency (Hz)"])
    shown(page, "map-frequency")


def test_a_result_that_the_job_lacks_is_offered(page, service, rings):
    opened(page, service, f"{rings}?metric=valley_chern&gap=7&along=none&hold=radius:9&compare=99&box=x", "DNDNDN")
    expect(page.locator(".key.scale")).to_contain_text("Gap width")
    shown(page, "map-lacking")
    button(page, "Find the valley Chern numbers").click()
    expect(page.locator(".key.scale")).to_contain_text("Valley Chern number")


def test_released_addresses_open_on_released_results_and_failures_are_told_apart(page, tmp_path):
    zipfile.ZipFile(ROOT / "tests/fixtures/format-1.zip").extractall(tmp_path)
    old = next(
        f"/jobs/{job['id']}" for job in json.loads((tmp_path / "jobs.json").read_text()) if job["kind"] == "gaps"
    )
    with Service(tmp_path, "--workers", 1, **at_start_up(tmp_path / "site", FIRST_FAILS)) as service:
        spec = {**RINGS, "crystal": {"family": "hexagonal", "mask": "NNNNNN", "radius": [0.02, 0.03]}}
        failing = service.client.submit(spec)
        row = service.http.get(f"{old}/gap-map", params={"sort": "relative"}).json()["rows"][0]
        middle = (row["lower_hz"] + row["upper_hz"]) / 2
        face = opened(page, service, f"{old}?metric=relative&gap=1&along=radius&contains={middle:.0f}", row["mask"])
        expect(page.get_by_label("Gap must contain (Hz)")).to_have_value(f"{middle:.0f}")
        expect(page.locator("tbody tr").first).to_contain_text(f"{row['lower_hz']:.5g} Hz")
        face.drag_to(face, source_position=spot(face, 0, 0), target_position=spot(face, 2, 0))
        expect(page.get_by_text("None can be reused, since those results were made by an earlier")).to_be_visible()
        shown(page, "map-released")

        face = opened(page, service, f"/jobs/{service.client.wait(failing).id}", "NNNNNN")
        assert [colour_at(face, spot(face, column, 0, 2, 1)) for column in (0, 1)] == ["#e0218a", "#e2e5e9"]
        face.press("Enter")
        expect(page.locator(".readout")).to_contain_text(re.compile("This design has failed: .*division by zero"))
        shown(page, "map-failed")
        page.goto("about:blank")
