"""A page in headless Chromium. Import both fixtures: `from tests.browser import browser, page  # noqa: F401`.

`page.errors` lists console errors and uncaught exceptions, and `page.requests` every address asked for.
`page.outside` lists those that are neither a file nor on 127.0.0.1: they are blocked, never sent.
"""

import os
import shutil
from urllib.parse import urlsplit

import pytest

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="browser tests need the playwright package")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("ALMOPT_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no browser: put chromium on PATH, or its path in ALMOPT_BROWSER")
    with playwright.sync_playwright() as driver:
        opened = driver.chromium.launch(executable_path=path, args=FLAGS)
        yield opened
        opened.close()


@pytest.fixture
def page(browser):
    opened = browser.new_page(viewport={"width": 1280, "height": 900})
    opened.errors, opened.requests, opened.outside = [], [], []

    def block(route):
        opened.outside.append(route.request.url)
        route.abort()

    opened.route(_is_outside, block)
    opened.on("request", lambda request: opened.requests.append(request.url))
    opened.on("console", lambda message: opened.errors.append(message.text) if message.type == "error" else None)
    opened.on("pageerror", lambda error: opened.errors.append(str(error)))
    yield opened
    opened.close()


def _is_outside(url):
    address = urlsplit(url)
    return address.scheme not in ("file", "data", "blob", "about") and address.hostname != "127.0.0.1"
