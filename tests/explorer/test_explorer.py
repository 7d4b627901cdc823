"""From nothing to a guided wave, in a real browser against a real service."""

import json
import subprocess

import pandas as pd
from playwright.sync_api import expect

from tests.support.pages import button, field_near, plotted, shown
from tests.support.processes import Service, environment, eventually
from tests.support.specs import ROUNDED, TINY


def test_from_nothing_to_a_guided_wave(page, service):
    # 1. Compose.
    page.goto(service.url)
    expect(page.get_by_text("576 designs")).to_be_visible()
    shown(page, "compose")
    button(page, "Inclusion 1: either").click()
    button(page, "Inclusion 2: either").press("Enter")
    button(page, "Inclusion 2: Dirichlet").press("Enter")
    expect(page.get_by_label("Mask or pattern")).to_have_value("DN????")
    page.get_by_label("Radius from", exact=True).fill("0,03")
    expect(page.get_by_role("group", name="Radius", exact=True)).to_contain_text("decimal comma")
    expect(button(page, "Run the job")).to_be_disabled()
    shown(page, "compose-error")
    for part, value in (("from", "0.03"), ("to", "0.12"), ("steps", "2")):
        page.get_by_label(f"Radius {part}", exact=True).fill(value)
    page.get_by_label("Bands", exact=True).fill("2")
    page.get_by_label("Find valley Chern numbers too").check()
    page.reload()
    expect(page.get_by_text("32 designs, of which 16 overlap")).to_be_visible()
    button(page, "Run the job").click()

    # 2 and 3. Watch, and explore.
    expect(page.locator(".badge")).to_have_text("succeeded")
    expect(page.locator("tbody tr").first).to_contain_text("DNDNDN")
    expect(page.locator(".key", has_text="invalid")).to_be_visible()
    shown(page, "gap-map")
    page.get_by_label("Gap must contain Ω").fill("4.5")
    expect(page.locator("tbody tr").first).to_contain_text("4.48314")
    page.get_by_label("Colour and rank by").select_option("valley_chern")
    expect(page.locator("tbody tr").first).not_to_contain_text("DNDNDN")
    page.get_by_label("Colour and rank by").select_option("width")
    page.reload()
    expect(page.locator("tbody tr").first).to_contain_text("4.48314")
    with page.expect_download() as download:
        button(page, "CSV").click()
    assert pd.read_csv(download.value.path()).eval("lower < 4.5 < upper").all()

    # 4. Follow a design.
    button(page, "Designs of DNDNDN").click(position={"x": 40, "y": 18})
    expect(page.get_by_text("Gap 1: Ω = 4.4831–4.9779")).to_be_visible()
    shown(page, "bands")
    button(page, "Modes").click()
    expect(page.get_by_role("heading", name="Band 2, Ω = 4.9779")).to_be_visible()
    shown(page, "modes")
    button(page, "Berry curvature").click()
    expect(page.get_by_text("Valley Chern number 0.295")).to_be_visible()
    plotted(page, "Berry curvature above the gap")
    shown(page, "berry")
    button(page, "Ribbon").click()
    expect(page.get_by_text("lies near the middle interface")).to_be_visible()
    plotted(page, "The chosen mode")
    shown(page, "ribbon")

    # 5. Route a wave: start from a bend, which turns the guide down, and move the source along it.
    button(page, "Array").click()
    straight, turned = (10.8, 5.65), (3, -10)
    ahead, below = field_near(page, [straight, turned])
    assert ahead > 10 * below
    shown(page, "array")
    button(page, "Bend").click()
    expect(page.get_by_text("Changed: press Solve")).to_be_visible()
    page.get_by_label("How many").fill("1")
    page.get_by_label("From", exact=True).fill("4.7")
    page.get_by_label("Mask DNDNDN").check()
    page.locator('[data-cell="-11,-4"]').click()
    page.get_by_role("radio", name="Source").check()
    beside = page.locator('[data-cell="-5,4"]')
    beside.click(position={"x": beside.bounding_box()["width"] * 0.7, "y": beside.bounding_box()["height"] * 0.9})
    button(page, "Solve").click()
    expect(page.get_by_text("Changed: press Solve")).to_have_count(0)
    page.reload()
    ahead, below = field_near(page, [straight, turned])
    assert below > 10 * ahead
    expect(page.locator('[data-cell="-11,-4"]')).to_have_attribute("data-letter", "A")
    assert abs(float(page.get_by_label("Source x").input_value()) + 7.56) < 0.1
    shown(page, "array-bent")
    page.get_by_text("Source and accuracy").click()
    page.get_by_label("Source x").fill("0.2")
    page.get_by_label("Source y").fill("0")
    button(page, "Solve").click()
    expect(page.locator(".notice.bad")).to_contain_text("inside an inclusion")


def test_the_text_takes_yaml_and_the_curl_command_makes_the_same_job(page, service):
    held = []
    page.route("**/checks?*", lambda route: held.append((route, route.fetch())), times=1)
    page.goto(service.url)
    eventually(lambda: page.wait_for_timeout(50) or held)
    page.get_by_label("Spec as text").fill("kind: bands\nname: it's $HOME\ncrystal: {family: honeycomb, mask: dn}\n")
    held[0][0].fulfill(response=held[0][1])  # The check of the first example ends after the user has typed.
    expect(button(page, "Inclusion 2: Neumann")).to_be_visible()
    button(page, "Copy as curl").click()
    expect(button(page, "Copied")).to_be_visible()
    typed = page.evaluate("() => navigator.clipboard.readText()")
    made = subprocess.run(typed, shell=True, capture_output=True, check=True, env=environment(no_proxy="*"))
    assert json.loads(made.stdout)["name"] == "it's $HOME"


def test_the_page_asks_for_the_token_and_the_docs_need_no_other_host(page, tmp_path, scheduler):
    with Service(tmp_path, "--scheduler", scheduler, VALLEYSWEEP_TOKEN="sésame") as service:
        page.goto(f"{service.url}/#{service.finished(TINY)}")
        page.get_by_label("Token", exact=True).fill("sésame")
        shown(page, "token")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="bands job")).to_be_visible()
        plotted(page, "Band diagram")
        page.goto(f"{service.url}/docs")
        expect(page.get_by_text("/estimates", exact=True)).to_be_visible()


def test_a_warning_is_shown_before_and_after_a_job_is_run(page, service):
    crystal = {**ROUNDED["crystal"], "mask": "DN", "fractional_positions": [[0, 0], [0.5, 0.5]]}
    del crystal["positions"]
    page.goto(service.url)
    page.get_by_label("Spec as text").fill(json.dumps({**ROUNDED, "crystal": crystal}))
    expect(page.get_by_text("0.86602540378")).to_be_visible()
    expect(button(page, "Inclusion 2: Neumann")).to_be_visible()
    shown(page, "compose-warning")
    button(page, "Run the job").click()
    expect(page.locator(".badge")).to_have_text("succeeded")
    expect(page.get_by_text("almost symmetric")).to_be_visible()
    shown(page, "job-warning")
