import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import keep_screenshot, lacking

QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    *("--disable-gpu", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="package")
def browser():
    names = [os.environ.get("MORTKIT_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        lacking("a browser: install Chromium, or point MORTKIT_BROWSER at Chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, request):
    """A page on which a console error, or a request that leaves this machine, fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 900})
    page, problems = context.new_page(), []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "console", lambda log: log.type == "error" and problems.append((log.text, log.location))
    )

    def note_if_outside(sent):
        if sent.url.startswith("http") and "//127.0.0.1:" not in sent.url:
            problems.append(f"request to {sent.url}")

    page.on("request", note_if_outside)
    yield page
    found = list(problems)
    keep_screenshot(page, request.node.name.replace("/", "-"))
    context.close()
    assert not found, "\n".join(map(str, found))
