"""Chromium, driven by Playwright. A page fails its test if it logs an error or asks another host for anything."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=120_000)

# The headless shell is the same engine without the browser's own interface, which costs a second for each test.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """A browser's context. Its profile keeps Plotly's compiled code from one test to the next."""
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, PROGRAMS)), None)
    if not path:
        why = "no Chromium is on PATH; install it, or set CHROMIUM to a browser's path"
        pytest.fail(why) if os.environ.get("REQUIRE_BROWSER") else pytest.skip(why)
    options = {
        "executable_path": path,
        "args": ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"],
        "viewport": {"width": 1280, "height": 900},
        "permissions": ["clipboard-read", "clipboard-write"],
    }
    profile = tmp_path_factory.getbasetemp() / "chromium"
    with sync_playwright() as playwright, playwright.chromium.launch_persistent_context(profile, **options) as context:
        context.set_default_timeout(120_000)
        yield context


@pytest.fixture
def page(browser):
    """A new tab, which finds nothing that an earlier test's pages have stored."""
    faults, hosts = [], set()
    with browser.new_page() as opened:
        opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
        opened.on("pageerror", lambda error: faults.append(str(error)))
        own = ("http://127.0.0.1:", "data:", "blob:")
        opened.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        opened.on("framenavigated", lambda frame: hosts.add(urlsplit(frame.url).netloc))
        yield opened
    tools = browser.new_cdp_session(browser.pages[0])
    for host in filter(None, hosts):
        tools.send("Storage.clearDataForOrigin", {"origin": f"http://{host}", "storageTypes": "local_storage"})
    tools.detach()
    assert faults == []
