"""The course in JupyterLab, as a newcomer meets it."""

import sys

import nbformat
from playwright.sync_api import expect

from tests.lab_server import TOKEN, running_lab
from tests.support import keep_screenshot


def drag(page, handle, pixels):
    handle.scroll_into_view_if_needed()
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + pixels, box["y"] + box["height"] / 2, steps=8)
    page.mouse.up()


def test_the_first_chapter_opens_and_a_slider_redraws_the_table(page, tmp_path):
    with running_lab([sys.executable, "-m", "mortkit"], tmp_path) as address:
        page.goto(f"{address}/?token={TOKEN}")
        expect(page.get_by_role("heading", name="Getting started")).to_be_visible(timeout=60_000)
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle", timeout=60_000)
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
        page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(3, 'start')")
        explorer = page.locator(".mk-explorer")
        headline, picture = (
            explorer.locator(".mk-headline"),
            explorer.locator("img.widget-image").first,
        )
        expect(headline).to_contain_text("2012: e0 = 82.03", timeout=60_000)

        before = picture.screenshot()
        drag(page, explorer.locator(".noUi-handle").first, -550)
        expect(headline).to_contain_text("1974: e0 = 76.84")
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before

        explorer.locator(".widget-play button").first.click()
        expect(headline).to_contain_text("198", timeout=20_000)
        explorer.locator(".widget-play button").first.click()

        drag(page, explorer.locator(".noUi-handle").last, -200)
        expect(explorer.get_by_role("alert")).to_contain_text("age 99+")
        expect(picture).to_be_hidden()
        drag(page, explorer.locator(".noUi-handle").last, 60)
        expect(picture).to_be_visible()
        keep_screenshot(page, "lab")
        page.goto("about:blank")  # before the server stops, which the page would report as an error


def test_the_fit_button_shows_the_fit(page, tmp_path):
    (tmp_path / "course").mkdir()
    cell = nbformat.v4.new_code_cell("import mortkit as mk\nmk.widgets.laws()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[cell], metadata=kernel), tmp_path / "course/a.ipynb"
    )
    with running_lab([sys.executable, "-m", "mortkit"], tmp_path) as address:
        page.goto(f"{address}/lab/tree/a.ipynb?token={TOKEN}")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle", timeout=60_000)
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
        explorer = page.locator(".mk-explorer")
        explorer.get_by_role("button", name="Fit").click(timeout=60_000)
        expect(explorer.locator("table")).to_contain_text("Standard error")
        keep_screenshot(page, "lab-laws")
        page.goto("about:blank")
