import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.explorer.browsing import CHROMIUM_FLAGS

expect.set_options(timeout=45_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    """It must not fail, nor ask for anything but the explorer."""
    troubles = []
    opened = browser.new_page(viewport={"width": 1300, "height": 1700})
    opened.on("pageerror", lambda error: troubles.append(error))
    opened.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
    opened.on(
        "request",
        lambda r: (
            r.url.startswith(("http://127.0.0.1", "http://hub.test:", "data:", "blob:"))
            or troubles.append(r.url)
        ),
    )
    yield opened
    opened.close()
    assert troubles == []
