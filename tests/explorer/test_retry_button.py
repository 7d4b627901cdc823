"""Failed designs are tried again from a job's page."""

from playwright.sync_api import expect

from tests.support.processes import Service, at_start_up
from tests.support.specs import TINY

FAULT_UNTIL_CORRECTED = """
    import os
    from valleysweep.sweeps._kinds.bands.work import BandsKind as kind
    sound = kind.solve
    def solve(self, cells, part):
        return 1 / 0 if 0 in cells and not os.path.exists("corrected") else sound(self, cells, part)
    kind.solve = solve
"""


def test_the_page_retries_a_failed_design_and_then_shows_it(page, tmp_path):
    with Service(tmp_path, "--workers", 1, **at_start_up(tmp_path / "site", FAULT_UNTIL_CORRECTED)) as service:
        route = service.finished({**TINY, "crystal": {"family": "honeycomb", "mask": "D?"}})
        page.goto(f"{service.url}/#{route}")
        expect(page.get_by_text("This design has failed")).to_be_visible()
        (tmp_path / "corrected").touch()
        retry = page.get_by_role("button", name="Retry failed designs")
        retry.click()
        expect(page.get_by_text("This design has failed")).to_have_count(0)
        expect(page.locator(".badge")).to_have_text("succeeded")
        expect(retry).to_have_count(0)
        page.goto("about:blank")
