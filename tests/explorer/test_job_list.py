"""The list of jobs: watched, steered, grouped and searched."""

import re

from playwright.sync_api import expect

from tests.support.pages import button, shown
from tests.support.specs import ENDLESS, TINY


def test_jobs_are_watched_and_steered_and_their_names_stay_text(page, service):
    name = 'endless <img src=x onerror="alert(1)">'
    job = service.client.submit({**ENDLESS, "name": name})
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{service.url}/#/jobs")
    line = page.get_by_role("listitem").filter(has_text=name)
    expect(line.get_by_role("progressbar")).to_have_attribute("value", re.compile("^[1-9]"))
    shown(page, "jobs")
    for label, status in (("Cancel", "cancelled"), ("Resume", "running")):
        button(line, label).click()
        expect(line.locator(".badge")).to_have_text(status)
    button(line, "Delete").click()
    expect(line).to_have_count(0)
    assert service.http.get(f"/jobs/{job.id}").status_code == 404


def test_what_follows_from_a_design_is_listed_under_it_and_can_be_found(page, service):
    service.finished({**TINY, "name": "a quince"})
    crystal = {"family": "honeycomb", "mask": "DN", "radius": [0.111, 0.123]}
    page.goto(f"{service.url}/#{service.finished({**TINY, 'name': 'two medlars', 'crystal': crystal})}?design=1")
    button(page, "Modes").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Modes of DN, radius 0.123")
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_role("link", name="a quince")).to_be_visible()
    page.get_by_label("Search").fill("medlars")
    expect(page.get_by_role("link", name="a quince")).to_have_count(0)
    page.reload()
    group = page.locator(".followers", has_text="DN, radius 0.123")
    expect(group.get_by_role("link", name="Modes")).to_be_visible()
    expect(page.locator(".card > [role=list] > .job a")).to_have_text(["two medlars"])
    shown(page, "jobs-grouped")
    page.get_by_label("Search").fill("medlars quince")
    expect(page.get_by_text("No job matches")).to_be_visible()
