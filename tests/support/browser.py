"""Chromium, as the system installs it, driven by Playwright."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.tools import installed

AXE = "axe-core@4.10.3"
NO_BROWSER = "Chromium is not on the PATH. On Debian: apt-get install chromium."
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu", "--disable-sync"]


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def serious_faults(page):
    """Of accessibility, as axe-core finds them."""
    page.evaluate((installed(AXE) / "node_modules/axe-core/axe.min.js").read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    return [
        (each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")
    ]
