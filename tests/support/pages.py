"""What the tests in a browser share."""

import json
import os
import re
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import expect


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).select_option(label=option)


def composed(page, service, spec=None, **more):
    """Opens Compose afresh, and waits until the service has checked the spec."""
    query = "?" + urlencode({"spec": spec if isinstance(spec, str) else json.dumps(spec), **more}) if spec else ""
    page.goto("about:blank")
    page.goto(f"{service.url}/#/{query}")
    page.locator("[role=status][aria-busy=false]").wait_for()


def spec_of(page):
    """In Compose, once the service has checked it."""
    page.locator("[role=status][aria-busy=false]").wait_for()
    return json.loads(page.get_by_label("Spec as text", exact=True).input_value())


def job_id(page):
    return re.search(r"/jobs/(\w+)", page.url)[1]


def led_to(page, label):
    """The id of the job that a button leads to."""
    start = page.url.split("?")[0]
    button(page, label).click()
    page.wait_for_url(lambda url: url.split("?")[0] != start)
    return job_id(page)


def spot(face, column, row, columns=3, rows=3):
    """On a map, counted from the lower left."""
    box = face.bounding_box()
    return {"x": box["width"] * (column + 0.5) / columns, "y": box["height"] * (1 - (row + 0.5) / rows)}


def shown(page, name):
    """Check a view at both widths. With SCREENSHOTS set to a folder, keep its pictures there."""
    wait_for_drawing(page)
    for width in (400, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        wait_for_drawing(page)
        if folder := os.environ.get("SCREENSHOTS"):
            page.wait_for_timeout(1200)
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    # In one step, since a control that a redraw has removed from the page has no labels.
    unnamed = """() => [...document.querySelectorAll("input, select, textarea")]
        .filter(each => !each.labels.length && !each.ariaLabel).map(each => each.outerHTML)"""
    assert page.evaluate(unnamed) == []


def wait_for_drawing(page):
    """A job's view is drawn again after its width changes, which replaces its elements."""
    page.wait_for_function(
        """() => [...document.querySelectorAll("[data-drawn-width]")]
            .every((each) => each.dataset.drawnWidth === `${each.clientWidth}`)"""
    )


def plotted(page, label):
    """The traces of a plot, once its job is done."""
    expect(page.locator(".badge")).to_have_text("succeeded")
    plot = page.get_by_role("figure", name=label, exact=True).and_(page.locator(".js-plotly-plot"))
    return plot.evaluate("area => area.data")


def field_near(page, places):
    image = plotted(page, "The field")[0]
    x, y, size = np.array(image["x"]), np.array(image["y"]), np.array(image["z"], dtype=float)
    return [np.nanmax(size[np.hypot(x - at[0], y[:, None] - at[1]) < 0.8]) for at in places]


def verdict(within):
    """The answers of a design's verdict, by their titles."""
    rows = within.get_by_role("group", name="Verdict").locator("> div").all()
    return {row.locator("dt").inner_text(): row.locator("strong").inner_text() for row in rows}
