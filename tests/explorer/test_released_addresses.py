"""Addresses as the first release's page wrote them, on the results that it stored."""

import json
import zipfile
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.pages import plotted, shown
from tests.support.processes import ROOT, Service


def test_every_view_opens_as_it_was_shared(page, tmp_path, scheduler):
    zipfile.ZipFile(ROOT / "tests/fixtures/format-1.zip").extractall(tmp_path)
    ids = {job["kind"]: job["id"] for job in json.loads((tmp_path / "jobs.json").read_text())}
    context = {"from": ids["gaps"], "back": "?metric=relative", "gap": 1, "lower": 4.483, "upper": 4.978}

    def visit(kind, **state):
        page.goto("about:blank")
        page.goto(f"{service.url}/#/jobs/{ids[kind]}?{urlencode(context | state)}")
        expect(page.get_by_role("group", name="Verdict")).not_to_contain_text("Computing…")

    with Service(tmp_path, "--scheduler", scheduler) as service:
        visit("modes", kappa=0, part="abs")
        assert min(value for row in plotted(page, "Mode of band 1")[0]["z"] for value in row if value) > 0
        visit("berry")
        plotted(page, "Berry curvature below the gap")
        visit("ribbon", phase=1, mode=0, partner="NDNDND")
        plotted(page, "The chosen mode")
        expect(page.get_by_label("Mode (or click the chart)")).to_have_value("1,0")
        visit("scatter", layout=0, frequency=0, source=0, part="real")
        assert min(value for row in plotted(page, "The field")[0]["z"] for value in row if value) < 0
        shown(page, "released-array")
        visit("bands", design=1)
        plotted(page, "Band diagram")
        expect(page.get_by_role("combobox", name="Design")).to_have_value("1")
        page.get_by_role("link", name="Back to the gap map").click()
        expect(page.get_by_label("Colour and rank by")).to_have_value("relative")

        page.goto(f"{service.url}/#/jobs?status=cancelled&offset=0")
        expect(page.locator(".badge")).to_have_text(["cancelled"])
        spec = {"kind": "gaps", "crystal": {"family": "square", "mask": "D??D", "radius_scale": [0.8, 1]}, "bands": 5}
        page.goto(f"{service.url}/#/?{urlencode({'spec': json.dumps(spec)})}")
        expect(page.get_by_label("Mask or pattern")).to_have_value("D??D")
        expect(page.get_by_text("8 designs")).to_be_visible()
        page.goto("about:blank")
