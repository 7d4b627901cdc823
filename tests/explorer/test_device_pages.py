"""The explorer opens jobs whose kinds or keys it has no controls for."""

from playwright.sync_api import expect

from tests.support.pages import shown
from tests.support.rods import ROD_KEYS, cavity_rows

CAVITY = {"kind": "resonances", **ROD_KEYS, "layouts": [{"rows": cavity_rows(5)}], "window": [2.2, 2.5]}
BEND = {
    "kind": "scatter",
    **ROD_KEYS,
    "layouts": [{"name": "bend", "path": {"lengths": [4, 4], "turns_degrees": [90], "depth": 4}}],
    "ports": {"in": [-4, 0], "on": [4, 0], "up": [0, 4]},
    "frequencies": [2.2],
    "sources": [{"beam": {"from_degrees": 180, "waist": 2}}],
    "field": {"resolution": 40},
    "transmittance": True,
    "extend_arms": True,
    "tolerance": 1e-3,
}


def test_a_resonances_job_shows_its_figure(page, service):
    page.goto(f"{service.url}/#{service.finished(CAVITY)}")
    picture = page.get_by_alt_text("The resonances of design 0")
    expect(picture).to_be_visible()
    expect(picture).not_to_have_js_property("naturalWidth", 0)
    shown(page, "resonances")


def test_an_array_with_a_beam_and_an_absent_port_shows_its_field_and_its_transmittance(page, service):
    page.goto(f"{service.url}/#{service.finished(BEND)}")
    expect(page.locator(".annotation-text", has_text="Port")).to_have_text(["Port 0", "Port 2"])
    expect(page.get_by_role("combobox", name="Sent in at")).to_be_visible()
    shown(page, "named-ports")
