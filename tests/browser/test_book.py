"""The built book, served with no kernel behind it."""

import re
import shutil
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import nbformat
import pytest
import yaml
from playwright.sync_api import expect

import mortkit as mk
from tests.support import ROOT, run

CONTENTS = yaml.safe_load((ROOT / "book/_toc.yml").read_text())
PAGES = ["index", *(entry["file"] for part in CONTENTS["parts"] for entry in part["chapters"])]


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    run(sys.executable, ROOT / "book/_ext/build_book.py", "--path-output", folder)
    return folder / "_build/html"


@pytest.fixture(scope="module")
def site(built):
    with served(built) as address:
        yield address


def test_the_book_builds_without_warnings_or_stray_output(built):
    for name in PAGES:
        html = (built / f"{name}.html").read_text("utf-8")
        assert "output stderr" not in html and "### BEGIN" not in html


@pytest.mark.parametrize("width", [1366, 375])
@pytest.mark.parametrize("name", PAGES)
def test_pages_fit_the_screen_and_render_their_formulas(page, site, name, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(f"{site}/{name}.html", wait_until="networkidle")
    formulas = page.locator("article .math").count()
    assert formulas or not name.startswith("chapters")
    expect(page.locator("article .math mjx-container")).to_have_count(formulas)
    expect(page.locator("mjx-merror")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_every_control_moves_the_picture(page, site):
    page.goto(f"{site}/chapters/03-life-tables.html")
    explorer = page.locator(".mk-explorer")
    picture, headline = explorer.locator("img").first, explorer.locator(".mk-headline")
    explorer.scroll_into_view_if_needed()
    for field in explorer.locator("input, select").all():
        before, text = picture.screenshot(), headline.inner_text()
        field.press("ArrowRight" if field.get_attribute("name") != "year" else "Home")
        expect(headline).not_to_have_text(text)
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before

    explorer.locator("[name=population]").select_option("Denmark")
    explorer.locator("[name=sex]").select_option("male")
    explorer.locator("[name=year]").press("Home")
    e0 = mk.life_expectancy(mk.datasets.load("denmark").select(sex="male", year=1974))
    expect(headline).to_contain_text(f"Denmark, male, 1974: e0 = {e0:.2f} years,")
    explorer.get_by_role("button", name="Play").click()
    expect(headline).to_contain_text("2012", timeout=15_000)

    explorer.locator("[name=old_age]").press("Home")
    expect(explorer.get_by_role("alert")).to_contain_text("age 99+")
    expect(picture).to_be_hidden()


def test_the_lexis_explorer_moves(page, site):
    page.goto(f"{site}/chapters/02-mortality-data.html")
    explorer = page.locator(".mk-explorer")
    picture = explorer.locator("img").first
    for name, text in {"year": " in 1933", "age": "Age 0 "}.items():
        before = picture.screenshot()
        explorer.locator(f"[name={name}]").press("Home")
        expect(explorer.locator(".mk-headline")).to_contain_text(text)
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before


@pytest.mark.parametrize("position", [0, 1])
def test_the_cause_explorers_move(page, site, position):
    page.goto(f"{site}/chapters/04-causes-and-inequality.html")
    explorer = page.locator(".mk-explorer").nth(position)
    picture, headline = explorer.locator("img").first, explorer.locator(".mk-headline")
    explorer.scroll_into_view_if_needed()
    for field in explorer.locator("input, select").all():
        before, text = picture.screenshot(), headline.inner_text()
        field.press("Home" if field.get_attribute("name") in ("year", "removed") else "End")
        expect(headline).not_to_have_text(text)
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before


def test_a_law_is_fitted_by_hand_and_then_by_the_button(page, site):
    page.goto(f"{site}/chapters/06-laws-of-mortality.html")
    explorer = page.locator(".mk-explorer").first
    headline = explorer.locator(".mk-headline")
    before = headline.inner_text()
    explorer.locator("[name=slope]").press("ArrowRight")
    expect(headline).not_to_have_text(before)
    explorer.locator("[name=fit]").check()
    expect(explorer.locator("table")).to_contain_text("Standard error")
    explorer.locator("[name=fit]").uncheck()
    expect(explorer.locator("table")).to_have_count(0)


def test_solutions_are_folded_away(page, site):
    page.goto(f"{site}/chapters/03-life-tables.html")
    solution = page.locator(".solution").first
    expect(solution).to_have_class(re.compile("toggle-hidden"))
    solution.get_by_role("button", name="Toggle hidden content").click()
    expect(solution.get_by_text("Right.")).to_be_visible()


def test_case_20_a_slider_on_a_page_without_a_kernel(page, tmp_path):
    shutil.copy(ROOT / "book/_config.yml", tmp_path)
    for folder in ("_ext", "_static"):
        shutil.copytree(ROOT / "book" / folder, tmp_path / folder)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    code = (ROOT / "tests/rate_explorer.py").read_text() + "\nrate_explorer()"
    cells = [nbformat.v4.new_markdown_cell("# Two ages"), nbformat.v4.new_code_cell(code)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "index.ipynb")
    run(sys.executable, tmp_path / "_ext/build_book.py")
    with served(tmp_path / "_build/html") as address:
        page.goto(f"{address}/index.html")
        explorer = page.locator(".mk-explorer")
        expect(explorer).to_contain_text("e80 = 4.571429")
        expect(explorer.locator("img")).to_be_visible()
        explorer.locator("input").press("ArrowRight")
        expect(explorer).to_contain_text(f"e80 = {88 / 23:.6f}")
        explorer.locator("input").press("Home")
        expect(explorer.get_by_role("alert")).to_contain_text("age 80 is -0.1")
        expect(explorer.locator("img")).to_be_hidden()
        page.wait_for_load_state("networkidle")


@pytest.mark.parametrize(
    ("chapter", "slider"),
    [
        ("08-lee-carter", "last_year"),
        ("10-fitting-a-surface", "bump_mean"),
        ("11-projecting-a-surface", "first_year"),
        ("12-best-practice", "age"),
        ("13-borrowing", "size"),
        ("14-subpopulations", "last_known_age"),
    ],
)
def test_the_explorers_of_models_move(page, site, chapter, slider):
    page.goto(f"{site}/chapters/{chapter}.html")
    explorer = page.locator(".mk-explorer")
    explorer.scroll_into_view_if_needed()
    picture, headline = explorer.locator("img").nth(1), explorer.locator(".mk-headline")
    before, text = picture.screenshot(), headline.inner_text()
    explorer.locator(f"[name={slider}]").press("ArrowLeft" if "last" in slider else "ArrowRight")
    expect(headline).not_to_have_text(text)
    picture.evaluate("image => image.decode()")
    assert picture.screenshot() != before
