import os

import pytest
from playwright.sync_api import expect

from tests.support.browser import NO_BROWSER, chromium, chromium_path


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(f"CI must run the tests in a browser. {NO_BROWSER}", pytrace=False)
        pytest.skip(NO_BROWSER)
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """Its test fails on any script error, broken policy or dialog, and on any request to another host."""
    faults = []
    expect.set_options(timeout=60_000)
    with browser.new_context(viewport={"width": 1280, "height": 900}, ignore_https_errors=True) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on(
            "console",
            lambda line: (
                line.type == "error" and "Failed to load" not in line.text and faults.append(line.text)
            ),
        )
        page.on("response", lambda answer: answer.status == 500 and faults.append(answer.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        own = ("http://127.0.0.1:", "https://127.0.0.1:", "file:", "data:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        yield page
    assert faults == []
