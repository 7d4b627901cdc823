"""A design's array in the browser: painting, checking, solving, reading its transmittance and taking its drawing."""

import re

import ezdxf
import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

from tests.support.pages import button, job_id, led_to, plotted, shown
from tests.support.processes import held
from valleysweep.solver import Array, honeycomb, ports

# The optimum for 8 kHz with its radii swapped. It guides from 6.86 to 9.15 kHz on side 1, and collides on side 0.
RADII = (7.69, 2.44)
RODS = {
    "length_unit": "mm",
    "wave_speed": 343,
    "crystal": {
        "family": "honeycomb",
        "mask": "N",
        "lattice_constant": 19.285,
        "radii": RADII,
        "min_clearance": 1,
        "min_radius": 1,
    },
    "tolerance": 1e-3,
}
RING = {"crystal": {"family": "hexagonal", "mask": "DNDNDN"}, "model": "point", "tolerance": 1e-3}
SMALL = {"kind": "scatter", "layouts": [{"rows": ["AAAAA"] * 3 + ["BBBBB"] * 2}], "field": {"resolution": 24}}
SMALL_RING = {**RING, **SMALL, "frequencies": 4.7, "sources": [{"line": {"at": [-1, -1.1]}}]}
SMALL_RODS = {**RODS, **SMALL, "layouts": [{"rows": ["BBBBB"] * 3 + ["AAAAA"] * 2}], "frequencies_hz": 8000}


@pytest.fixture(scope="module")
def opened(service):
    """Opens an array. Those of one crystal follow one design, so that its verdict is worked out once."""
    origins = {}

    def open_array(page, spec, query=""):
        crystal = RODS if "wave_speed" in spec else RING
        if id(crystal) not in origins:
            origins[id(crystal)] = service.finished({**crystal, "kind": "bands", "bands": 2, "points": 4})
        origin = origins[id(crystal)]
        if spec["kind"] == "bands":
            page.goto(f"{service.url}/#{origin}?gap=1&{query}")
            return
        made = service.http.post("/jobs", json=spec, params={"follows": origin.split("/")[-1]}).json()
        page.goto(f"{service.url}/#/jobs/{made['id']}?gap=1&{query}")
        expect(page.get_by_role("heading", name="Route the wave")).to_be_visible()

    return open_array


def spec_after(page, service, label):
    """Of the job that a button leads to."""
    return service.http.get(f"/jobs/{led_to(page, label)}").json()["spec"]


def cell(page, place):
    return page.locator(f'[data-cell="{place}"]')


def painted(page, letter):
    return page.locator(f'[data-letter="{letter}"]')


def test_the_first_array_guides_on_the_side_that_can_be_made_across_its_guided_range(page, service, opened):
    opened(page, {**RODS, "kind": "bands"}, "target=8765")
    with held("Array", free_threads=True):
        spec = spec_after(page, service, "Array")
        expect(page.get_by_role("heading", name="The field at")).to_have_text("The field at 8.765 kHz")
        service.client.cancel(job_id(page))
    assert spec["name"].startswith("Array, straight of NN")
    rows, sweep = spec["layouts"][0]["rows"], spec["frequencies_hz"]
    assert (set(rows[0]), set(rows[-1]), spec["transmittance"]) == (set("B."), set("A."), True)
    assert 6860 < sweep["start"] < 7200
    assert 8700 < sweep["stop"] < 9150
    assert 8765 in np.linspace(sweep["start"], sweep["stop"], sweep["num"])
    array, source = Array.picture(honeycomb("NN", lattice_constant=19.285, radii=RADII), rows), spec["sources"][0]
    assert not array.covers(source["line"]["at"]).any()
    assert min(np.hypot(*np.subtract(port.position, source["line"]["at"])) for port in ports(array)) < 5 * 19.285


@pytest.fixture
def arrays_unsolved(service):
    """No task of an array ends during the test."""
    with held("Array", free_threads=True):
        yield
        service.cancel_unfinished(kind="scatter")


@pytest.mark.usefixtures("arrays_unsolved")
def test_an_array_is_painted_before_it_is_solved_and_gives_way_to_the_next(page, service, opened):
    guide = {"layouts": [{"interface": 0}], "array": {"radius": 9}, "transmittance": True, "gates": [[[2, -2], [2, 2]]]}
    opened(page, {**SMALL_RING, **guide, "name": "Array", "frequencies": {"start": 4.6, "stop": 4.8, "num": 3}})
    first = job_id(page)
    page.get_by_label("Cells across").fill("5")
    page.get_by_label("How many").fill("1")
    button(page, "Bend").click()
    page.get_by_role("radio", name="Defect").check()
    cell(page, "0,0").click()
    solve, plan = button(page, "Solve").bounding_box(), page.get_by_role("application").bounding_box()
    assert 0 <= solve["y"] < plan["y"] - solve["height"]
    assert spec_after(page, service, "Solve")["name"].startswith("Array, bend, 1 defect of DNDNDN")
    assert service.client.job(first).status == "cancelled"
    expect(page.get_by_role("heading", level=1)).to_contain_text("bend")

    page.go_back()
    expect(button(page, "Cancel")).to_be_visible()
    assert service.client.job(first).status == "running"
    button(page, "Discard changes").click()
    button(page, "Cancel").click()
    expect(page.locator(".badge")).to_have_text("cancelled")
    button(page, "Solve").click()
    expect(page.locator(".badge")).to_have_text("running")


def test_a_bend_of_rods_is_read_in_hertz_and_drawn_as_it_was_solved(page, service, opened):
    opened(page, SMALL_RODS)
    page.get_by_label("Cells across").fill("21")
    button(page, "Bend").click()
    expect(page.get_by_text("would not be in the drawing")).to_be_visible()
    expect(button(page, "Download DXF")).to_be_disabled()
    page.get_by_text("Source and accuracy").click()
    page.get_by_label("Find the transmittance").check()
    rows = spec_after(page, service, "Solve")["layouts"][0]["rows"]

    # The tutorial finds 49 %, with another outline. A turn on to another sort of interface would not.
    expect(page.get_by_text("Of the power sent in")).to_have_text(re.compile(r"49\.\d % passes to port"))
    expect(page.get_by_role("heading", name="The field at 8 kHz")).to_be_visible()
    assert_allclose(plotted(page, "Transmittance")[0]["x"], [8])
    assert [trace.get("name") for trace in plotted(page, "The field")[1:]] == ["Interface", "Source"]
    expect(page.get_by_role("figure", name="The field").get_by_text("Port")).to_have_count(2)
    with page.expect_download() as download:
        button(page, "Download DXF").click()
    circles = ezdxf.readfile(download.value.path()).modelspace().query("CIRCLE")
    assert len(circles) == 2 * len("".join(rows).replace(".", ""))
    shown(page, "array-rods")


def test_a_shape_takes_the_side_that_guides_though_solve_is_pressed_before_that_is_known(page, service):
    holes = {"family": "honeycomb", "lattice_constant": 355, "radii": [45, 89], "materials": {"A": {"permittivity": 1}}}
    light = {"wave": "te", "length_unit": "nm", "host": {"permittivity": 12}, "crystal": holes, "tolerance": 0.01}
    job = service.finished({**SMALL, **light, "frequencies_hz": 1.9e14})
    with held("Verdict"):
        page.goto(f"{service.url}/#{job}?gap=1")
        page.get_by_label("Frequencies as").select_option("wavelength")
        expect(page.get_by_label("From", exact=True)).to_have_value("1577.86")
        page.get_by_label("From", exact=True).fill("1.55 um")
        button(page, "Straight").click()
        button(page, "Solve").click()
    page.wait_for_url(lambda url: f"#{job}" not in url)
    spec = service.client.job(job_id(page)).spec
    expect(page.get_by_role("group", name="Verdict")).to_contain_text("on side 1")
    assert set(spec["layouts"][0]["rows"][1]) == set("B.")
    assert_allclose(spec["frequencies_hz"], 299792458 / 1.55e-6)


def test_what_cannot_be_made_is_marked_and_not_solved(page, opened):
    opened(page, SMALL_RODS)
    address = page.url.split("?")[0]
    cell(page, "0,-2").click()
    expect(page.locator(".notice.bad")).to_contain_text(re.compile("collide.*fill beside it"))
    assert page.locator(".clash").count() >= 2
    button(page, "Solve").click()
    expect(button(page, "Solve")).to_have_attribute("aria-busy", "false")
    assert page.url.split("?")[0] == address
    shown(page, "array-collision")
    button(page, "Undo").click()
    expect(page.locator(".clash")).to_have_count(0)

    page.get_by_role("radio", name="Defect").check()
    cell(page, "0,-2").click()
    page.get_by_label("Inclusion").select_option("2")
    for radius, words in (("3", "only 0.444 mm apart"), ("0.5", "thinner than the limit of 2 mm"), ("4", "collide")):
        page.get_by_label("Radius (mm)").fill(radius)
        expect(page.locator(".notice", has_text=words)).to_be_visible()
    shown(page, "array-defect")


def test_frequencies_are_typed_in_the_users_unit_and_a_mistake_is_not_solved(page, service, opened):
    opened(page, SMALL_RODS)
    expect(page.get_by_label("From", exact=True)).to_have_value("8")
    page.get_by_label("How many").fill("2")
    page.get_by_role("textbox", name=re.compile(r"^To\b")).fill("8,5")
    button(page, "Solve").click()
    expect(page.get_by_role("group", name="Frequency (kHz)")).to_contain_text("with a decimal point")
    page.locator("[aria-invalid]").fill("8500")
    expect(page.get_by_role("alert").filter(has_text="out of range")).to_have_text(re.compile("^8.5 MHz is [^Ω]*Hz$"))
    page.locator("[aria-invalid]").nth(1).fill("8500 Hz")
    assert spec_after(page, service, "Solve")["frequencies_hz"] == {"start": 8000, "stop": 8500, "num": 2}


def test_strokes_fills_and_sizes_are_undone_and_outlive_a_reload(page, opened):
    opened(page, SMALL_RING)
    page.get_by_label("Cells across").fill("9")
    button(page, "Uniform").click()
    expect(painted(page, "A")).to_have_count(61)
    plan, start = page.get_by_role("application"), cell(page, "-4,0")
    start.scroll_into_view_if_needed()
    box = start.bounding_box()
    still = {"clientX": box["x"] + box["width"] / 2, "clientY": box["y"] + box["height"] / 2, "buttons": 1}
    # The page shifts under a pointer that is held still, as when a notice arrives. Only one cell may be painted.
    plan.evaluate(
        """(plan, still) => {
            plan.dispatchEvent(new PointerEvent("pointerdown", still));
            plan.style.translate = "-90px 0";
            plan.dispatchEvent(new PointerEvent("pointermove", still));
            plan.style.translate = "";
        }""",
        still,
    )
    assert painted(page, "B").count() == 1
    button(page, "Undo").click()
    start.drag_to(cell(page, "4,0"))
    expect(painted(page, "B")).to_have_count(9)
    page.get_by_label("Brush").select_option("fill")
    cell(page, "0,-2").click()
    expect(painted(page, "B")).to_have_count(9 + 26)
    for label, count in (("Undo", 9), ("Undo", 0), ("Redo", 9)):
        button(page, label).click()
        expect(painted(page, "B")).to_have_count(count)
    page.get_by_label("Brush").select_option("line")
    cell(page, "0,0").drag_to(cell(page, "1,4"), steps=6)
    expect(painted(page, "B")).to_have_count(9 + 4)
    expect(cell(page, "0,4")).to_have_attribute("data-letter", "B")
    page.get_by_role("application").press("Space")
    page.wait_for_url(lambda url: url.count("B") == 14)
    page.reload()
    expect(painted(page, "B")).to_have_count(14)
    button(page, "Discard changes").click()
    expect(painted(page, "A")).to_have_count(15)
    expect(button(page, "Download DXF")).to_be_enabled()


def test_a_typed_partner_is_solved_and_the_painting_outlives_a_visit_to_the_bands(page, service, opened):
    opened(page, {**SMALL_RING, "tolerance": 0.01})
    partner = page.get_by_label("Partner, across the interface")
    partner.fill("ND")
    expect(page.locator(".notice.bad")).to_contain_text("The partner ND cannot be used")
    button(page, "Discard changes").click()
    expect(partner).to_have_value("NDNDND")
    cell(page, "1,1").click()
    partner.fill("NNNNNN")
    assert spec_after(page, service, "Solve")["partner"] == "NNNNNN"
    expect(button(page, "Download DXF")).to_be_enabled()
    cell(page, "0,1").click()
    assert spec_after(page, service, "Bands")["tolerance"] == RING["tolerance"]
    expect(page.get_by_role("figure", name="Band diagram")).to_be_visible()
    button(page, "Array").click()
    expect(painted(page, "B")).to_have_count(12)
    expect(page.get_by_text("Changed: press Solve")).to_be_visible()


def test_a_jobs_own_keys_are_kept_when_it_is_solved_again(page, service, opened):
    kept = {
        "array": {"radius": 3},
        "frequencies": [4.8, 4.6, 4.65],
        "sources": [{"plane_wave": {"from_degrees": 30}}, {"line": {"at": [-1, -1.1], "amplitude": 2}}],
        "probes": [[1, 1]],
        "gates": [[[2, -2], [2, 2]]],
    }
    moved = {"cell": [1, 0], "inclusion": 2, "shift": [0.01, 0]}
    spec = {
        **SMALL_RING,
        **kept,
        "crystal": {**RING["crystal"], "parameters": {"chance": [0.1, 0.2]}},
        "layouts": ["uniform", {"interface": 0, "defects": [moved]}],
        "disorder": {"stuck": "chance", "seed": 5},
    }
    opened(page, spec, "design=1&layout=1&source=1")
    assert [trace["name"] for trace in plotted(page, "The field")[1:]] == [
        *("Interface", "Gate", "Probe", "Defect", "Source")
    ]
    before = service.http.get(re.search(r"/jobs/\w+", page.url)[0]).json()["spec"]
    page.get_by_role("radio", name="Defect").check()
    cell(page, "-1,1").click()
    page.get_by_label("Inclusion").last.select_option("3")
    page.get_by_label("Becomes").last.select_option("N")
    shown(page, "array-flawed")
    after = spec_after(page, service, "Solve")
    assert [after[name] for name in (*kept, "field")] == [before[name] for name in (*kept, "field")]
    assert after["disorder"] == {**before["disorder"], "stuck": 0.2}
    switched = {"cell": [-1, 1], "inclusion": 3, "letter": "N"}
    assert after["layouts"] == ["uniform", {"interface": 0, "defects": [moved, switched]}]


def test_a_released_address_opens_with_its_painting_source_and_frequency(page, service, opened):
    opened(page, SMALL_RING, "paint=.AB-ABB-AA.&at=0.1%3B0.5&omega=4.61&part=real&layout=0&frequency=0&source=0")
    assert np.nanmin(np.array(plotted(page, "The field")[0]["z"], float)) < 0
    spec = spec_after(page, service, "Solve")
    assert (spec["layouts"], spec["frequencies"]) == ([{"rows": [".AB", "ABB", "AA."]}], 4.61)
    assert spec["sources"][0]["line"]["at"] == [0.1, 0.5]


def test_short_arms_are_reported_and_run_straight_on_in_a_larger_array(page, opened):
    opened(page, {**SMALL_RING, "layouts": [{"interface": 3}], "array": {"size": [13, 13]}, "transmittance": True})
    caution = page.locator(".notice", has_text="the arm of port")
    expect(caution).to_contain_text("At Ω = 4.7")
    shown(page, "array-short")
    caution.get_by_role("button").click()
    expect(page.get_by_text("Changed: press Solve")).to_be_visible()
    letters = page.locator("[data-cell]").evaluate_all(
        "all => all.map(({ dataset }) => [dataset.cell, dataset.letter])"
    )
    assert len(letters) > 3 * 13**2
    assert [letter for _, letter in letters] == ["AB"[int(place.split(",")[1]) < 3] for place, _ in letters]


@pytest.mark.usefixtures("arrays_unsolved")
def test_a_design_with_no_opposite_is_given_no_partner(page, service):
    plain = {**RING, "kind": "bands", "crystal": {"family": "honeycomb", "mask": "DD"}, "bands": 2, "points": 4}
    page.goto(f"{service.url}/#{service.finished(plain)}")
    spec = spec_after(page, service, "Array")
    assert (spec["partner"], "B" in "".join(spec["layouts"][0]["rows"])) == ("opposite", False)
    cell(page, "0,0").click()
    expect(page.locator(".notice.bad")).to_contain_text("DD is its own opposite")
    shown(page, "array-alone")
    page.get_by_label("Partner, across the interface").fill("VV")
    expect(button(page, "Channel")).to_be_visible()
    expect(page.locator(".notice.bad")).to_have_count(0)
