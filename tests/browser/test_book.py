"""The built book, served with no kernel behind it."""

import os
import re
import shutil
import sys
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
import yaml
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from playwright.sync_api import expect

import mortkit as mk
from tests.interface import public_names
from tests.support import ROOT, run

CONTENTS = yaml.safe_load((ROOT / "book/_toc.yml").read_text())
PAGES = [
    "index",
    *(
        entry["file"]
        for part in CONTENTS["parts"]
        for chapter in part["chapters"]
        for entry in [chapter, *chapter.get("sections", [])]
    ),
]
API_PAGES = [name for name in PAGES if name.startswith("reference/api/")]
SOURCE_PAGE = "_modules/mortkit/lee_carter/model"
CHAPTERS = [name.removeprefix("chapters/") for name in PAGES if name.startswith("chapters/")]
ON_SCREEN = """async (explorer) => {
    const pictures = [...explorer.querySelectorAll("img[src]")];
    await Promise.all(pictures.map((picture) => picture.decode()));
    return [explorer.querySelector(".mk-message").innerText, ...pictures.map((one) => one.src)];
}"""


def explorers_in(chapter):
    cells = nbformat.read(ROOT / f"book/chapters/{chapter}.ipynb", 4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    return re.findall(r"mk\.widgets\.(\w+)\(", code)


@cache
def parsed(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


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
    on_github = os.environ | {
        "GITHUB_REPOSITORY": "some/course",
        "GITHUB_SERVER_URL": "https://github.com",
    }
    run(sys.executable, ROOT / "book/_ext/build_book.py", "--path-output", folder, env=on_github)
    return folder / "_build/html"


@pytest.fixture(scope="module")
def site(built):
    with served(built) as address:
        yield address


def test_the_book_builds_without_warnings_or_stray_output(built):
    for name in PAGES:
        html = (built / f"{name}.html").read_text("utf-8")
        assert "output stderr" not in html
        assert "### BEGIN" not in html or name == "reference/grading"


# Contrast is slow to check, so it is checked once for each look that text has on a page.
MARK_EACH_LOOK = """() => {
    const seen = new Set();
    const behind = (node) => {
        if (!node) return [];
        const { backgroundColor, opacity } = getComputedStyle(node);
        const clear = backgroundColor === "rgba(0, 0, 0, 0)" && opacity === "1";
        return [...(clear ? [] : [backgroundColor, opacity]), ...behind(node.parentElement)];
    };
    for (const node of document.querySelectorAll("body *")) {
        node.removeAttribute("data-look");
        const own = [...node.childNodes].some((part) => /\\w\\w/.test(part.data ?? ""));
        if (!own || !node.checkVisibility({ opacityProperty: true, visibilityProperty: true }))
            continue;
        const { color, font, textDecorationLine } = getComputedStyle(node);
        const places = ["article", "p"].map((place) => !node.closest(place));
        const look = String([node.tagName, color, font, textDecorationLine, places, behind(node)]);
        if (!seen.has(look)) node.setAttribute("data-look", "");
        seen.add(look);
    }
}"""
CONTRAST = ["color-contrast", "link-in-text-block"]


def poor_contrasts(page):
    page.evaluate(MARK_EACH_LOOK)
    return serious_findings(page, "[data-look]", runOnly=CONTRAST)


def serious_findings(page, within="html", **options):
    options |= {"resultTypes": ["violations"], "preload": False}  # it would fetch each style again
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    run_axe = "async ([within, options]) => (await axe.run(within, options)).violations"
    return [
        f"{one['id']}: {node['html'][:200]} {node['failureSummary']}"
        for one in page.evaluate(run_axe, [within, options])
        for node in one["nodes"][:3]
        if node["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("name", [*PAGES, SOURCE_PAGE])
def test_a_page_is_light_legible_and_fits_the_screen(page, site, name):
    sizes = []
    page.on("response", lambda reply: sizes.append(int(reply.headers.get("content-length", 0))))
    page.goto(f"{site}/{name}.html")
    page.evaluate("window.MathJax?.startup?.promise?.then(() => null)")
    formulas = page.locator("article .math").count()
    assert formulas or not name.startswith("chapters")
    expect(page.locator("article .math mjx-container")).to_have_count(formulas)
    expect(page.locator("mjx-merror")).to_have_count(0)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    page.evaluate("document.querySelectorAll('details.quiz').forEach(one => one.open = true)")
    assert not serious_findings(page, rules={rule: {"enabled": False} for rule in CONTRAST})
    assert not poor_contrasts(page)
    page.evaluate("document.fonts.ready.then(() => null)")
    assert 1e5 < sum(sizes) < 3e6

    page.add_style_tag(content="* { transition: none !important }")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.set_viewport_size({"width": 375, "height": 800})
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not poor_contrasts(page)


def test_faint_text_and_a_missing_alt_would_be_found(page, site):
    page.goto(f"{site}/chapters/03-life-tables.html")
    page.locator("article > section p").last.evaluate("text => text.style.color = '#ccc'")
    page.locator("figure img").last.evaluate("image => image.removeAttribute('alt')")
    assert "color-contrast" in str(poor_contrasts(page))
    assert "image-alt" in str(serious_findings(page, runOnly=["image-alt"]))


def test_no_link_is_broken(built):
    others = [*built.glob("slides/*.html"), *built.glob("_modules/**/*.html")]
    pages = {path: parsed(path) for path in [*(built / f"{name}.html" for name in PAGES), *others]}
    anchors = {path: {tag["id"] for tag in soup.select("[id]")} for path, soup in pages.items()}
    broken, count = [], 0
    for path, soup in pages.items():
        for tag in soup.select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag.get("src") or "")
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                known = anchors.get(target, {link.fragment})
                count += 1
                if not (target.is_file() and unquote(link.fragment) in {"", *known}):
                    broken.append((path.name, link.geturl()))
    assert count > 1000 and not broken


def test_every_entry_of_the_api_links_to_its_definition(built):
    shown = set()
    for path in (built / f"{name}.html" for name in API_PAGES):
        for entry in parsed(path).select("dt.sig.py"):
            name, link = (
                entry.select_one(".sig-name").text,
                entry.select_one("a:has(.viewcode-link)"),
            )
            assert link, f"{name} in {path.name}"
            file, anchor = link["href"].split("#")
            code = parsed((path.parent / file).resolve()).find(id=anchor).text
            starts_there = rf"\A(?s:\s*@.*?)?\s*(class|def) {name}\b"
            is_a_field = rf"(?m)^    {name}\b *[:=]"
            assert re.search(starts_there, code) or re.search(is_a_field, code), anchor
            shown.add(entry.get("id"))
    assert shown >= {f"mortkit.{name}" for name, _ in public_names()}


def test_a_source_link_brings_the_class_into_view(page, site):
    page.goto(f"{site}/reference/api/lee-carter.html")
    page.locator('[id="mortkit.LeeCarter"]').get_by_role("link", name="[source]").click()
    expect(page).to_have_url(f"{site}/{SOURCE_PAGE}.html#LeeCarter")
    expect(page.locator("#LeeCarter .nc").first).to_be_in_viewport()


def test_buttons_lead_to_slides_copies_without_solutions_and_the_repository(page, site, built):
    page.goto(f"{site}/chapters/08-lee-carter.html")
    expect(page.locator(".btn-run-on-binder")).to_have_attribute(
        "href",
        "https://mybinder.org/v2/git/https%3A%2F%2Fgithub.com%2Fsome%2Fcourse/HEAD"
        "?urlpath=lab/tree/mortkit-course/chapters/08-lee-carter.ipynb",
    )
    expect(page.locator(".btn-show-as-slides")).to_be_visible()
    link = page.locator(".btn-download-the-exercises").get_attribute("href")
    copy = (built / "chapters" / link).read_text("utf-8")
    assert "YOUR CODE HERE" in copy and "svd(" not in copy


def test_search_and_the_quiz(page, site):
    page.goto(f"{site}/search.html?q=frailty")
    page.locator("#search-results").get_by_role("link", name="Laws of mortality").first.click()
    for kind, verdict in {":not(.right)": "No.", ".right": "Right."}.items():
        choice = page.locator(f"details.quiz{kind}").first
        expect(choice.get_by_text(verdict)).to_be_hidden()
        choice.locator("summary").press("Enter")
        expect(choice.get_by_text(verdict)).to_be_visible()


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_slides_show_the_chapter_at_a_legible_size(page, site, chapter):
    page.goto(f"{site}/slides/{chapter}.html")
    page.wait_for_function("Reveal.isReady() && MathJax.startup?.promise?.then(() => true)")
    page.keyboard.press("End")
    expect(page.locator("section.present details.quiz").first).to_be_visible()
    expect(page.locator("mjx-merror")).to_have_count(0)
    scales = page.evaluate(
        """Reveal.getSlides().map((slide, at) => {
            Reveal.slide(at);
            return Number(slide.firstElementChild.style.scale);
        })"""
    )
    assert len(scales) > 15 and min(scales) > 0.7
    assert "check(" not in page.locator(".slides").text_content().replace(".check(", "")


def test_the_chapters_show_every_explorer():
    shown = {found for chapter in CHAPTERS for found in explorers_in(chapter)}
    assert shown == set(mk.widgets.__all__) - {"Explorer"}


@pytest.mark.parametrize("chapter", [one for one in CHAPTERS if explorers_in(one)])
def test_every_explorer_follows_the_keyboard(page, site, chapter):
    page.goto(f"{site}/chapters/{chapter}.html")
    explorers = page.locator(".mk-explorer")
    expect(explorers).to_have_count(len(explorers_in(chapter)))
    for explorer in explorers.all():
        moved = 0
        # Sliders first, since a menu may choose a model that has no use for one.
        for field in [*explorer.locator("input").all(), *explorer.locator("select").all()]:
            if field.evaluate("field => field.max === '0' || field.length === 1"):
                continue  # it has one value under these settings
            before, value = explorer.evaluate(ON_SCREEN), field.input_value()
            for key in ["Space"] if field.get_attribute("type") == "checkbox" else ["End", "Home"]:
                if field.input_value() == value:
                    field.press(key)
            assert explorer.evaluate(ON_SCREEN) != before, field.get_attribute("name")
            moved += 1
        assert moved >= 2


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
    code = (ROOT / "tests/widgets/rate_explorer.py").read_text() + "\nrate_explorer()"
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
