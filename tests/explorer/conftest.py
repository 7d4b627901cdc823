"""Chromium, driven by Playwright. A page fails its test if it logs an error or asks another host for anything."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        why = "no Chromium is on PATH; install it, or set CHROMIUM to a browser's path"
        pytest.fail(why) if os.environ.get("REQUIRE_BROWSER") else pytest.skip(why)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=quiet) as launched:
        yield launched


@pytest.fixture
def page(browser):
    with browser.new_context(
        viewport={"width": 1280, "height": 900}, permissions=["clipboard-read", "clipboard-write"]
    ) as context:
        opened, faults = context.new_page(), []
        opened.set_default_timeout(120_000)
        opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
        opened.on("pageerror", lambda error: faults.append(str(error)))
        own = ("http://127.0.0.1:", "data:", "blob:")
        opened.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        yield opened
    assert faults == []
