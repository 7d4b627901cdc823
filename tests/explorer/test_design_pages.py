"""One design's verdict, and the views that follow from it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.pages import button, plotted, shown, verdict
from tests.support.specs import COMPLEX_BANDS, INTERFACE, RIGID, TINY
from valleysweep.solver import gaps, guided_range, honeycomb

RODS = {
    "kind": "bands",
    "wave_speed": 343,
    "length_unit": "mm",
    "crystal": {"family": "honeycomb", "mask": "N", "lattice_constant": 20, "radii": [4, 2]},
    "bands": 2,
    "points": 16,
    "tolerance": 1e-3,
}


def test_the_verdict_is_the_solvers_in_the_users_units(page, service):
    cell = honeycomb("NN", lattice_constant=20, radii=[4, 2])
    gap, guided = gaps(cell, 2)[1], guided_range(cell, gap=1, tolerance=1e-4)
    route = service.finished(RODS)
    page.goto(f"{service.url}/#{route}?gap=1")
    expect(page.get_by_text("single-mode on side")).to_be_visible()
    said = verdict(page)
    for title, found in (("Gap", gap), ("Guides", guided)):
        span, unit = said[title].split()
        kilohertz = np.array([found.lower, found.upper]) * 343 / (2 * np.pi)
        assert (list(map(float, span.split("–"))), unit) == (pytest.approx(kilohertz, rel=1e-3), "kHz")
    assert said["Proved"] == "Yes"
    # Neighbours are a/√3 apart. Side 0 sets two large rods next to each other, and side 1 two small ones.
    assert guided.side == 0
    assert said["Clearance"] == f"{20 / 3**0.5 - 8:.3g} mm at the guide"
    expect(page.get_by_text(f"Elsewhere it is {20 / 3**0.5 - 6:.3g} mm")).to_be_visible()
    lowest = plotted(page, "Band diagram")[0]["y"]
    assert max(lowest) == pytest.approx(gap.lower * 343 / (2 * np.pi), rel=2e-3)
    shown(page, "verdict")

    for target, mark in ((10_000, ["yes", "yes"]), (9500, ["yes", "no"]), (8000, ["no", "no"])):
        page.goto(f"{service.url}/#{route}?gap=1&target={target}")
        expect(page.get_by_text("single-mode on side")).to_contain_text(f"{target / 1000:g} kHz")
        assert [each.get_attribute("class") for each in page.locator(".verdict dd").all()[::2]] == mark

    page.get_by_label("Frequencies as").select_option("omega")
    expect(page.get_by_role("group", name="Verdict")).to_contain_text(f"Ω = {gap.lower:.3f}"[:-1])


def test_a_design_with_no_opposite_is_given_no_partner(page, service):
    square = {**TINY, "crystal": {"family": "simple_square", "mask": "D", "radius": 0.3}, "wavevectors": ["M"]}
    twins = {**TINY, "crystal": {"family": "honeycomb", "mask": "DD", "radius": 0.2}}
    for spec in (square, twins):
        page.goto(f"{service.url}/#{service.finished(spec)}")
        expect(page.get_by_text("It needs a partner")).to_be_visible()
        expect(page.get_by_label("Partner, across the interface")).to_have_value("")
    ribbons = service.http.get("/jobs", params={"kind": "ribbon"}).json()["total"]
    button(page, "Ribbon").click()
    expect(page.locator("[data-field=partner]")).to_contain_text("DD is its own opposite")
    assert service.http.get("/jobs", params={"kind": "ribbon"}).json()["total"] == ribbons
    shown(page, "no-partner")


def test_a_design_with_no_gap_says_no(page, service):
    page.goto(f"{service.url}/#{service.finished({**TINY, 'crystal': {**RIGID, 'radii': [0.1, 0.1]}})}?gap=1")
    expect(page.get_by_text("Bands 1 and 2 overlap")).to_be_visible()
    expect(page.get_by_text("A guide needs a gap")).to_be_visible()


def test_an_interface_and_complex_bands_show_what_is_stored(page, service):
    route = service.finished(INTERFACE)
    stored = service.client.results(route.split("/")[-1]).omega.isel(design=0).values
    page.goto(f"{service.url}/#{route}")
    for side in (0, 1):
        curves = next(
            each for each in plotted(page, f"Interface modes on side {side}") if each.get("name") == "Interface mode"
        )
        assert sorted(filter(None, curves["y"])) == pytest.approx(np.sort(stored[side][np.isfinite(stored[side])]))
    plotted(page, "The chosen mode")
    shown(page, "interface")
    expect(page.get_by_text("Press Interface to solve")).to_have_count(0)
    page.get_by_label("Partner, across the interface").fill("DD")
    page.keyboard.press("Tab")
    expect(page.get_by_text("Press Interface to solve")).to_be_visible()

    page.goto(f"{service.url}/#{service.finished(COMPLEX_BANDS)}")
    expect(page.get_by_text("attenuates waves most at Ω = ")).to_be_visible()
    shown(page, "complex-bands")
    page.get_by_role("link", name="Edit as a new job").click()
    expect(page.get_by_label("Spec as text")).to_have_value(re.compile("complex_bands"))


def test_invalid_designs_are_listed_with_their_reasons(page, service):
    sweep = {**TINY, "crystal": {"family": "honeycomb", "mask": "DN", "radius": [0.1, 0.3, 0.4]}}
    page.goto(f"{service.url}/#{service.finished(sweep)}")
    page.get_by_text("2 designs invalid").click()
    reasons = page.locator(".cautions li")
    expect(reasons).to_have_count(2)
    reasons.last.get_by_role("link").click()
    expect(page.get_by_text("This design is invalid")).to_contain_text("overlap")
    expect(page.get_by_role("combobox", name="Design")).to_have_value("2")
