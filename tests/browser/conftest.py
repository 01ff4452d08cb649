import os
import shutil
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

from tests.browser.serving import served
from tests.support import ROOT, keep_screenshot, lacking, run

QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    *("--disable-gpu", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("MORTKIT_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        lacking("a browser: install Chromium, or point MORTKIT_BROWSER at Chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def window(browser):
    """A new tab is far quicker than a new window, and finds the site's scripts compiled."""
    context = browser.new_context(viewport={"width": 1366, "height": 900})
    yield context
    context.close()


@pytest.fixture
def page(window, request):
    """A page on which a console error, or a request that leaves this machine, fails the test."""
    page, problems = window.new_page(), []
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
    page.close()
    assert not found, "\n".join(map(str, found))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """One worker builds the book for test_book.py, so the other files come to need it last."""
    later = {item.path for item in items if "built" in getattr(item, "fixturenames", ())}
    items.sort(key=lambda item: item.path in later and item.path.name != "test_book.py")


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The site, built once for all the workers. MORTKIT_SITE names one that is built already."""
    if "MORTKIT_SITE" in os.environ:
        return Path(os.environ["MORTKIT_SITE"]).resolve()
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "book"
    on_github = os.environ | {
        "GITHUB_REPOSITORY": "some/course",
        "GITHUB_SERVER_URL": "https://github.com",
    }
    with FileLock(folder.with_suffix(".lock")):
        if not (done := folder / "done").exists():
            script = ROOT / "book/_ext/build_book.py"
            run(sys.executable, script, "--path-output", folder, env=on_github)
            done.touch()
    return folder / "_build/html"


@pytest.fixture(scope="session")
def site(built):
    with served(built) as address:
        yield address
