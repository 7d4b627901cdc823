"""What the user has set stays true: in a shared address, after a failed request, and after a visit elsewhere."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.pages import button, choose, composed, led_to, plotted, shown, spec_of
from tests.support.specs import COMPLEX_BANDS, TINY

# The crystal of half the size has a gap twice as wide in hertz, and half as wide in wavelength.
TWO_SIZES = {
    "kind": "gaps",
    "wave": "tm",
    "length_unit": "nm",
    "crystal": {
        "family": "simple_square",
        "mask": "D",
        "lattice_constant": [400, 800],
        "radius": "0.3 * lattice_constant",
    },
    "bands": 3,
    "tolerance": 0.01,
}
ARRAY = {
    "kind": "scatter",
    "crystal": {"family": "honeycomb", "mask": "DN"},
    "model": "point",
    "tolerance": 0.01,
    "layouts": [{"rows": ["AAA", "AAA", "BBB"]}],
    "frequencies": [4.6, 4.7],
    "sources": [{"plane_wave": {"from_degrees": 180}}],
    "field": {"resolution": 12},
}
# A request that the page makes is refused as it is when the service is down, but without an error in the console.
OUTAGE = """
    const answering = fetch;
    window.fetch = (url, ...rest) =>
        window.unanswered && new RegExp(window.unanswered).test(url)
            ? Promise.reject(new TypeError("Failed to fetch"))
            : answering(url, ...rest);
"""


@pytest.fixture(scope="module")
def two_sizes(service):
    return service.finished(TWO_SIZES)


@pytest.fixture(scope="module")
def array(service):
    return service.finished(ARRAY)


def test_a_perfect_conductor_stays_one_in_the_other_polarisation(page, service):
    crystal = {"family": "honeycomb", "mask": "N", "radii": [0.2, 0.1]}
    composed(page, service, {"kind": "interface", "wave": "te", "crystal": crystal, "partner": "NV", "name": "N"})
    expect(page.get_by_label("Inclusions").locator(":checked")).to_have_text("Perfect conductor")
    choose(page, "Compute", "Bands")
    expect(page.get_by_label("Bands", exact=True)).to_be_visible()
    choose(page, "Wave", "Light, TM (E along z)")
    assert spec_of(page)["crystal"] == {**crystal, "mask": "D"}
    expect(page.get_by_label("Inclusions").locator(":checked")).to_have_text("Perfect conductor")
    expect(page.get_by_text("the letters D and N were exchanged")).to_be_visible()
    shown(page, "compose-polarisation")
    choose(page, "Compute", "Interface")
    expect(page.get_by_label("Partner")).to_have_value("DV")
    assert spec_of(page)["name"] == "N"
    page.get_by_label("Mask or pattern").fill("DN")
    expect(page.get_by_text("N: magnetic wall")).to_be_visible()


def test_the_draft_of_a_job_outlives_a_visit_to_the_jobs(page, service):
    page.goto(service.url)
    page.get_by_label("Bands", exact=True).fill("7")
    draft = spec_of(page)
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    page.reload()
    page.get_by_role("link", name="Compose", exact=True).click()
    assert spec_of(page) == draft
    expect(page.get_by_role("link", name="Compose", exact=True)).to_have_attribute("aria-current", "page")


def test_a_shared_address_shows_the_same_best_design_whatever_unit_its_reader_prefers(page, service, two_sizes):
    best = page.locator("td[data-heading='lattice_constant (nm)']").first
    page.goto(f"{service.url}/#{two_sizes}")
    expect(best).to_have_text("400")
    in_hertz = page.url
    page.get_by_label("Frequencies as").select_option("wavelength")
    expect(best).to_have_text("800")
    in_wavelength = page.url
    for address, preferred, size in ((in_hertz, "wavelength", "400"), (in_wavelength, "hz", "800")):
        page.evaluate("name => localStorage.setItem('valleysweep-measure', name)", preferred)
        page.goto("about:blank")
        page.goto(address)
        expect(best).to_have_text(size)
    button(page, "Bands of D").click()
    expect(page.get_by_role("heading", name="Bands of D")).to_be_visible()
    expect(page.get_by_label("Frequencies as")).to_have_value("wavelength")


def test_a_downloaded_map_has_the_colour_that_is_shown(page, service, two_sizes):
    for axes in ("along=lattice_constant", "along=lattice_constant&up=.frequency"):
        page.goto(f"{service.url}/#{two_sizes}?metric=centre&{axes}")
        expect(page.locator(".key.scale")).to_contain_text("Mid-gap")
        expect(page.get_by_role("heading", name="The best design")).to_be_visible()
        with page.expect_request(re.compile("format=svg")) as asked, page.expect_download() as download:
            button(page, "SVG").click()
        assert "colour=centre_hz" in asked.value.url
        assert download.value.path().read_text().rstrip().endswith("</svg>")
        page.goto("about:blank")


def test_designs_in_different_hosts_are_not_compared_by_the_wavenumber_of_the_host(page, service):
    # In Ω the gap of conducting rods is the same in any host. As a frequency it is widest where light is fastest.
    crystal = {**TWO_SIZES["crystal"], "lattice_constant": 400}
    route = service.finished({**TWO_SIZES, "crystal": crystal, "host": {"permittivity": [4, 1]}, "bands": 2})
    page.goto(f"{service.url}/#{route}?measure=omega")
    expect(page.locator("tbody tr").first.locator("td").nth(1)).to_have_text("1")
    expect(page.locator(".key.scale")).to_contain_text("THz")
    expect(page.get_by_label("Frequencies as").locator("option")).to_have_text(["Hertz", "Vacuum wavelength", "a/λ₀"])


def test_an_unsolved_design_is_compared_on_the_gap_of_its_neighbour(page, service, two_sizes):
    def unsolved(route):
        route.fulfill(json={**route.fetch().json(), "status": "pending", "gaps": None})

    # Its own best gap is gap 1, the only one that is open.
    page.route(f"**{two_sizes}/designs/1", unsolved)
    page.goto(f"{service.url}/#{two_sizes}?compare=1:0,0:2")
    for sign in (1, 2):
        side = page.get_by_role("group", name=f"Design {sign}", exact=True)
        expect(side.get_by_role("group", name="Verdict")).to_contain_text("Bands 2 and 3 overlap")


def test_no_old_figure_stays_under_a_new_choice_when_a_request_fails(page, service, two_sizes, array):
    def check(route, request, label, option, figure):
        page.goto(f"{service.url}/#{route}")
        expect(figure).to_be_visible()
        expect(page.locator("main")).not_to_contain_text("Computing…")
        page.evaluate("pattern => (window.unanswered = pattern)", request)
        page.get_by_role("combobox", name=label).select_option(option)
        failure = page.get_by_role("alert").filter(has_text="does not answer")
        expect(failure).to_be_visible()
        expect(failure).not_to_contain_text("keeps trying")
        expect(figure).to_be_hidden()
        shown(page, f"failed-{request}")
        page.evaluate("window.unanswered = null")
        if route != "/jobs":  # The list asks again by itself.
            button(page, "Try again").click()
        expect(failure).to_have_count(0)
        expect(figure).to_be_visible()

    def figure(name):
        return page.get_by_role("figure", name=name, exact=True).locator(".main-svg, canvas").first

    page.add_init_script(OUTAGE)
    check(two_sizes, "gap-map", "Colour and rank by", "relative", figure("Gap map"))
    expect(page.locator(".key.scale")).to_contain_text("Relative width")
    check(array, "field", "Frequency", "1", figure("The field"))
    expect(page.get_by_role("heading", name="The field at Ω = 4.7")).to_be_visible()
    check(service.finished(COMPLEX_BANDS), "complex-bands", "Phase", "1", figure("Real wavenumbers"))
    two_radii = service.finished({**TINY, "crystal": {**TINY["crystal"], "radius": [0.1, 0.12]}, "tolerance": 0.01})
    check(two_radii, "designs", "Design", "1", figure("Band diagram"))
    check("/jobs", "status=", "Status", "succeeded", page.locator(".job").first)


def test_compose_says_that_it_keeps_trying_and_does(page, service):
    page.add_init_script(OUTAGE)
    composed(page, service)
    page.evaluate("window.unanswered = 'checks'")
    page.get_by_label("Bands", exact=True).fill("3")
    expect(page.get_by_text("This page keeps trying")).to_be_visible()
    expect(button(page, "Run the job")).to_be_disabled()
    page.evaluate("window.unanswered = null")
    expect(button(page, "Run the job")).to_be_enabled()


def test_an_unsolved_painting_and_the_scale_of_the_drawing_are_kept(page, service, array):
    def visit(route):
        page.goto(f"{service.url}/#{route}")
        expect(page.get_by_role("heading", name=route.split("/")[-1])).to_be_visible()
        expect(page.get_by_role("heading", name="Route the wave")).to_be_visible()

    partners = page.locator('[data-letter="B"]')
    other = service.finished({**ARRAY, "layouts": [{"rows": ["AAA", "BBB", "BBB"]}]})
    visit(other)
    page.locator('[data-cell="0,1"]').click()
    visit(array)
    expect(partners).to_have_count(3)
    visit(other)
    expect(partners).to_have_count(7)
    button(page, "Discard changes").click()

    visit(array)
    page.get_by_label("Draw a length of 1 as").fill("40")
    page.get_by_label("Unit of the drawing").select_option("um")
    page.locator('[data-cell="0,0"]').click()
    visit(other)
    expect(partners).to_have_count(6)
    assert f"/jobs/{led_to(page, 'Array')}" == array
    expect(partners).to_have_count(4)
    solved = led_to(page, "Solve")
    expect(page.get_by_text("Changed: press Solve")).to_have_count(0)
    plotted(page, "The field")
    with page.expect_request(re.compile(f"{solved}/geometry.*scale=40&length_unit=um")), page.expect_download():
        button(page, "Download DXF").click()
    visit(array)
    expect(partners).to_have_count(3)
