"""Specs that give frequencies as wavelengths, as a/λ₀ or with a unit, and the stop band under band 1."""

import pytest
from playwright.sync_api import expect

from tests.support.pages import button, choose, composed, led_to, shown, spec_of
from tests.support.specs import TINY

RODS = {"family": "simple_square", "mask": "D", "lattice_constant": 500, "radius": 100}
LIGHT = {"wave": "tm", "length_unit": "nm", "crystal": RODS, "tolerance": 0.01}
FREE = {**LIGHT, "kind": "optimise", "crystal": {**RODS, "radius": {"min": 50, "max": 150}}, "gap": 1}


def frequency_keys(spec):
    starts = ("frequencies", "wavelengths", "a_over_lambda", "window", "centre")
    return {key: value for key, value in spec.items() if key.startswith(starts) and value is not None}


def test_the_form_edits_frequencies_in_the_measure_of_the_spec(page, service):
    ribbon, waves = {**LIGHT, "kind": "ribbon", "partner": "N"}, {**LIGHT, "kind": "complex_bands"}
    cases = [
        (waves, "a_over_lambda", 0.3, "Ratio a/λ₀", "0.3", "0.4", 0.4),
        (waves, "frequencies_hz", "200 THz", "Wavelength", "1498.96", "1000", pytest.approx(299792458e6)),
        (ribbon, "window_wavelength", [1400, 1600], "Window to", "1600", "1700", [1400, 1700]),
        (ribbon, "window_hz", [1.5e14, 2e14], "Window from", "1498.96", "1000", pytest.approx([1.5e14, 299792458e6])),
        (FREE, "centre_a_over_lambda", 0.6, "Target ratio a/λ₀", "0.6", "0.65", 0.65),
        (FREE, "centre_wavelength", 800, "Target wavelength (nm, in vacuum)", "800", "850", 850),
    ]
    for spec, key, given, label, text, typed, stored in cases:
        composed(page, service, {**spec, key: given})
        control = page.get_by_label(label).and_(page.locator("input"))
        expect(control).to_have_value(text)
        control.fill(typed)
        assert frequency_keys(spec_of(page)) == {key: stored}
        expect(button(page, "Run the job")).to_be_enabled()
    shown(page, "compose-centre-wavelength")
    choose(page, "Unit of length", "µm")
    assert frequency_keys(spec_of(page)) == {"centre_wavelength": 0.85}
    choose(page, "Wave", "Sound")
    assert frequency_keys(spec_of(page)) == {"centre_hz": 8000}


def test_an_array_keeps_its_wavelengths_until_others_are_typed(page, service):
    array = {"kind": "scatter", "layouts": [{"rows": ["AAA"]}], "field": {"resolution": 12}}
    route = service.finished({**LIGHT, **array, "wavelengths": [1500]})
    page.goto(f"{service.url}/#{route}?measure=wavelength")
    expect(page.get_by_role("heading", name="The field at 1500 nm")).to_be_visible()
    page.get_by_text("Source and accuracy").click()
    page.get_by_label("Tolerance").fill("0.02")
    assert frequency_keys(service.client.job(led_to(page, "Solve")).spec) == {"wavelengths": [1500]}
    expect(page.get_by_text("Changed: press Solve")).to_have_count(0)
    page.get_by_label("From", exact=True).fill("1000")
    spec = service.client.job(led_to(page, "Solve")).spec
    assert frequency_keys(spec) == {"frequencies_hz": pytest.approx(299792458e6)}


def test_a_new_interface_stays_in_the_stop_band(page, service):
    page.goto(f"{service.url}/#{service.finished({**TINY, 'tolerance': 0.01})}?gap=0")
    expect(page.get_by_text("solved in the stop band under band 1")).to_be_visible()
    with page.expect_request(lambda request: '"kind":"interface"' in (request.post_data or "")) as asked:
        button(page, "Interface").click()
    assert asked.value.post_data_json["gap"] == 0
