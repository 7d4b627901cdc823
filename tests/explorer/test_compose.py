"""The Compose page: a problem stated with the controls alone, and a spec that stays in step with them."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.pages import button, choose, composed, shown, spec_of

SOUND, LIGHT = "Sound: rods in air that guide", "Light: holes of two radii in silicon"
RING_SWEEP = {"family": "hexagonal", "mask": "all", "radius": {"start": 0.02, "stop": 0.06, "num": 9}}
EXAMPLES = Path(__file__).parents[2] / "examples"


def control(page, label):
    return page.get_by_label(label, exact=True)


def compute(page, title, kind):
    choose(page, "Compute", title)
    expect(control(page, "Spec as text")).to_have_value(re.compile(f'"kind": "{kind}"'))
    return spec_of(page)


def seconds(service, spec):
    return service.http.post("/estimates", json=spec).json()["core_seconds"]


def test_the_first_job_can_be_run_without_scrolling_and_every_label_of_a_cell_is_in_its_picture(page, service):
    page.set_viewport_size({"width": 1280, "height": 800})
    composed(page, service)
    expect(page.get_by_text("576 designs")).to_be_visible()
    expect(button(page, "Run the job")).to_be_in_viewport(ratio=1)
    choose(page, "Family", "kagome")
    picture = page.get_by_role("group", name="The cell, to scale")
    expect(picture.locator("text")).to_have_text(["1", "2", "3"])
    frame = picture.bounding_box()
    for box in (label.bounding_box() for label in picture.locator("text").all()):
        assert frame["y"] <= box["y"] <= frame["y"] + frame["height"] - box["height"]


def test_rods_that_guide_are_stated_with_the_plain_controls(page, service):
    composed(page, service)
    choose(page, "Wave", "Sound")
    choose(page, "Family", "honeycomb")
    control(page, "Smallest diameter").fill("2")
    control(page, "Smallest clearance").fill("1")
    spec = compute(page, "Optimise", "optimise")
    crystal = spec["crystal"]
    assert (spec["centre_hz"], spec["maximise"], spec["length_unit"]) == (8000, "guided", "mm")
    assert (crystal["mask"], crystal["min_radius"], crystal["min_clearance"]) == ("N", 1, 1)
    for free, optimum in zip([crystal["lattice_constant"], *crystal["radii"]], [19.285, 2.44, 7.69], strict=True):
        assert free["min"] < optimum < free["max"]
    expect(button(page, "Run the job")).to_be_enabled()
    shown(page, "compose-sound")


def test_free_ranges_follow_the_target_unless_they_were_typed(page, service):
    composed(page, service)
    button(page, SOUND).click()
    control(page, "Radius 2 at most").fill("9")
    page.reload()
    target = page.get_by_label("Target frequency (kHz)")
    target.clear()
    target.press_sequentially("4000 Hz")
    spec = spec_of(page)
    assert (spec["centre_hz"], spec["crystal"]["lattice_constant"]) == (4000, {"min": 30, "max": 70})
    assert spec["crystal"]["radii"] == [{"min": 2, "max": 16}, {"min": 1, "max": 9}]
    assert spec["crystal"]["min_radius"] == 1
    expect(page.get_by_text("except for your own radius 2")).to_be_visible()
    expect(control(page, "Lattice constant at most")).to_have_value("70")
    target.fill("4,5")
    expect(page.locator("[data-field=centre_hz]")).to_contain_text("decimal point")
    expect(button(page, "Run the job")).to_be_disabled()
    target.fill("8")
    assert spec_of(page)["crystal"]["lattice_constant"] == {"min": 15, "max": 35}


def test_a_design_is_fitted_exactly_if_its_frequency_is_known_and_else_by_a_guess_that_says_so(page, service):
    def fitted(kilohertz):
        page.get_by_label("Target frequency (kHz)").fill(kilohertz)
        button(page, "Fit all sizes to the target").click()
        crystal = spec_of(page)["crystal"]
        return [crystal["lattice_constant"], *crystal["radii"]]

    rods = {"family": "honeycomb", "mask": "N", "lattice_constant": 19.29, "radii": [2.456, 7.684]}
    spec = {"kind": "gaps", "wave": "sound", "length_unit": "mm", "crystal": [rods]}
    composed(page, service, spec, target=8000)
    expect(page.get_by_label("Target frequency (kHz)")).to_have_value("8")
    assert fitted("8") == [19.29, 2.456, 7.684]
    page.get_by_label("Target frequency (kHz)").fill("5")
    page.reload()
    assert fitted("4") == [38.58, 4.912, 15.368]
    expect(page.get_by_text("meant for 8 kHz, and are now 2 times as large")).to_be_visible()
    composed(page, service, spec)
    fitted("4")
    expect(page.get_by_text("This fit is a rough guess")).to_be_visible()


def test_each_family_gives_a_job_that_runs_and_the_name_follows_the_form(page, service):
    composed(page, service)
    button(page, SOUND).click()
    for family in ("kagome", "triangular", "hexagonal", "square"):
        choose(page, "Family", family)
        if family == "kagome":
            expect(page.get_by_text("the job now makes the gap widest")).to_be_visible()
        assert spec_of(page)["maximise"] == ("guided" if family == "square" else "relative")
        expect(button(page, "Run the job")).to_be_enabled()
    choose(page, "Family", "honeycomb")
    spec = spec_of(page)
    assert (spec["maximise"], spec["gap"], spec["name"]) == ("guided", 1, "sound: rigid rods in air, 8 kHz")
    choose(page, "Host", "Water")
    choose(page, "Inclusions", "Steel, without shear")
    page.get_by_label("Target frequency (kHz)").fill("40")
    expect(control(page, "Name")).to_have_value("sound: steel rods in water, 40 kHz")
    control(page, "Name").fill("mine")
    choose(page, "Host", "Air")
    assert spec_of(page)["name"] == "mine"


def test_holes_in_silicon_from_the_plain_controls_guide_at_the_target(page, service):
    composed(page, service)
    choose(page, "Wave", "Light, TE (H along z)")
    choose(page, "Family", "honeycomb")
    page.get_by_label("Target wavelength (nm, in vacuum)").fill("1310")
    control(page, "Find the guided range too").check()
    for radius in ("Radius 1", "Radius 2"):
        choose(page, f"{radius} is", "Swept")
        control(page, f"{radius} steps").fill("2")
    spec = spec_of(page)
    assert (spec["host"], spec["crystal"]["materials"]) == ({"permittivity": 12}, {"A": {"permittivity": 1}})
    shown(page, "compose-light")
    best = service.http.get(f"{service.finished(spec)}/gap-map", params={"sort": "guided"}).json()["rows"][0]
    assert best["guided_upper_wavelength"] < 1310 < best["guided_lower_wavelength"]


def test_every_kind_finishes_soon_and_the_sweep_comes_back(page, service):
    composed(page, service)
    spec = compute(page, "Ribbon", "ribbon")
    assert spec["crystal"] == {"family": "hexagonal", "mask": "DNDNDN", "radius": 0.04}
    expect(page.get_by_text("Narrowed to the mask DNDNDN and radius at 0.04")).to_be_visible()
    shown(page, "compose-ribbon")
    assert seconds(service, spec) < 30
    others = {"Bands": "bands", "Modes": "modes", "Berry curvature": "berry", "Interface": "interface"}
    others |= {"Complex bands": "complex_bands", "Finite array": "scatter", "Optimise": "optimise"}
    for title, kind in others.items():
        assert seconds(service, compute(page, title, kind)) < 30
        expect(button(page, "Run the job")).to_be_enabled()
    control(page, "Spec as text").fill(json.dumps(spec | {"cells": 5}))
    assert spec_of(page)["kind"] == "ribbon"
    page.reload()
    assert compute(page, "Gap map", "gaps") == {"kind": "gaps", "crystal": RING_SWEEP, "bands": 4}


def test_a_free_value_makes_an_optimise_job_and_fixing_it_ends_that(page, service):
    composed(page, service)
    button(page, LIGHT).click()
    choose(page, "Lattice constant is", "Free")
    expect(page.get_by_text("Narrowed to radius 1 at 85 and radius 2 at 45")).to_be_visible()
    spec = spec_of(page)
    assert (spec["kind"], spec["centre_hz"]) == ("optimise", pytest.approx(299792458 / 1550e-9))
    compute(page, "Gap map", "gaps")
    expect(control(page, "Lattice constant")).to_have_value("340")
    choose(page, "Lattice constant is", "Free")
    expect(page.get_by_label("Make widest")).to_be_visible()
    choose(page, "Lattice constant is", "Fixed")
    expect(page.get_by_text("25 designs")).to_be_visible()
    assert spec_of(page)["crystal"]["lattice_constant"] == 340


def test_a_crystal_keeps_its_size_through_a_change_of_family_or_unit(page, service):
    rods = {"family": "custom", "lattice": [[0.05, 0], [0, 0.05]], "positions": [[0, 0]], "mask": "N", "radius": 0.02}
    composed(page, service, {"kind": "gaps", "crystal": rods, "wave_speed": 343})
    choose(page, "Family", "honeycomb")
    assert spec_of(page)["crystal"]["lattice_constant"] == 0.05
    choose(page, "Start from an example", "Rods in air, in hertz")
    choose(page, "Family", "honeycomb")
    expect(page.get_by_text("The lattice constant stays at 50 mm")).to_be_visible()
    control(page, "Smallest diameter").fill("3")
    choose(page, "Unit of length", "cm")
    crystal = spec_of(page)["crystal"]
    assert (crystal["lattice_constant"], crystal["min_radius"]) == (5, 0.15)
    page.go_back()
    expect(control(page, "Lattice constant")).to_have_value("0.05")


def test_the_picture_has_the_geometry_of_the_spec_and_says_when_it_is_stale(page, service):
    crystal = {"family": "honeycomb", "mask": "N", "parameters": {"d": 0.04}, "radii": ["0.2 + d", "0.2 - d"]}
    composed(page, service, {"kind": "bands", "crystal": crystal})
    discs = [button(page, f"Inclusion {number}: Neumann").locator("circle").last for number in (1, 2)]
    large, small, x = (float(discs[place].get_attribute(name)) for place, name in ((0, "r"), (1, "r"), (0, "cx")))
    assert [large / x, small / x] == pytest.approx([0.24 * 12**0.5, 0.16 * 12**0.5])
    control(page, "Radius 1").fill("0.5")
    expect(page.get_by_text("This is the last valid cell")).to_be_visible()
    shown(page, "compose-overlap")


def test_a_design_with_no_opposite_is_given_no_partner(page, service):
    composed(page, service, {"kind": "bands", "crystal": {"family": "honeycomb", "mask": "NN"}})
    assert "partner" not in compute(page, "Ribbon", "ribbon")
    expect(page.locator("[data-field=partner]")).to_contain_text(re.compile("NN has no opposite.*unequal radii"))
    expect(button(page, "Run the job")).to_be_disabled()
    shown(page, "compose-no-opposite")
    page.get_by_label("Partner").fill("DN")
    expect(button(page, "Run the job")).to_be_enabled()


def test_keys_with_no_control_are_kept_and_named(page, service):
    text = (EXAMPLES / "crystals" / "silicon-valley-ribbon.yaml").read_text()
    composed(page, service, text)
    expect(control(page, "Spec as text")).to_have_value(text)
    expect(page.get_by_text("kept as they are in the text: partner.")).to_be_visible()
    expect(control(page, "Window from")).to_have_value("1431.95")  # 2π√12 / 0.0152
    control(page, "Window to").fill("1700")
    control(page, "Parameter d").fill("20")
    spec = spec_of(page)
    assert (spec["partner"], spec["crystal"]["parameters"]) == ({"parameters": {"d": "-d"}}, {"r": 67, "d": 20})
    assert spec["window"] == pytest.approx([21.765592 / 1700, 0.0152])
    shown(page, "compose-kept")


def test_the_form_never_writes_over_a_text_that_it_cannot_show(page, service):
    composed(page, service, {"kind": "gaps", "crystal": [RING_SWEEP, RING_SWEEP]})
    expect(page.get_by_text("several crystal blocks")).to_be_visible()
    expect(button(page, "Run the job")).to_be_enabled()
    control(page, "Spec as text").fill("kind: gaps\ncrystal: {family: honeycom}")
    expect(page.get_by_text("The form is disabled")).to_be_visible()
    expect(control(page, "Bands")).to_be_disabled()
    shown(page, "compose-waiting")
    control(page, "Spec as text").fill("kind: gaps\ncrystal: {family: honeycomb}\nbands: 3")
    expect(control(page, "Bands")).to_have_value("3")
    expect(control(page, "Bands")).to_be_enabled()
