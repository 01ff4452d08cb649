"""What the site offers beside its pages: slides, students' copies, and buttons that lead there."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from addresses import repository_address, site_address
from scene_files import scenes_in_files
from site_copies import download_copy, how_to_install
from sphinx.application import Sphinx
from wheels import MORTKIT_WHEEL, write_mortkit_wheel

from mortkit.course.copies import course_files
from mortkit.course.slides import copy_scripts, slides_html
from mortkit.writing import write_whole


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    site = Path(app.outdir)
    chapters = sorted(page for page in app.env.found_docs if page.startswith("chapters/"))
    if error or not chapters or app.builder.name != "html":
        return
    copy_scripts(site / "slides")
    for page in chapters:
        run = nbformat.read(site.parent / "jupyter_execute" / f"{page}.ipynb", as_version=4)
        html = scenes_in_files(slides_html(run.cells), site, page)
        write_whole(site / "slides" / f"{Path(page).name}.html", html.encode())
    write_mortkit_wheel(site)
    installing = how_to_install(site_address(app.config), repository_address(app.config))
    for name, source in course_files().items():
        write_whole(site / name, download_copy(source, installing))


def add_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    buttons, (folder, _, name) = context["header_buttons"], page.partition("/")
    repository = repository_address(app.config)
    if folder in ("chapters", "projects"):
        downloads = [
            _link("Exercises", f"../exercises/{name}.ipynb", "pen"),
            _link("Package", f"../{MORTKIT_WHEEL}", "box"),
        ]
        if folder == "chapters":
            downloads.insert(0, _link("Chapter", f"{name}.ipynb", "book"))
            buttons.insert(0, _icon("Show as slides", f"../slides/{name}.html", "chalkboard"))
        for button in buttons:
            if button.get("label") == "download-buttons":
                button["buttons"][:-1] = downloads  # in place of the source; the last one prints
        if repository:
            # .binder/postBuild makes this folder, whose notebooks hold no solutions.
            notebook = f"{folder if folder == 'chapters' else 'exercises'}/{name}.ipynb"
            address = f"https://mybinder.org/v2/git/{quote(repository, safe='')}/HEAD"
            query = f"?urlpath=lab/tree/mortkit-course/{notebook}"
            buttons.insert(0, _icon("Run on Binder", address + query, "rocket"))
    if repository:
        buttons.insert(0, _icon("Get the whole course", repository, "code-branch"))


def _icon(tooltip: str, url: str, icon: str) -> dict[str, str]:
    label = tooltip.lower().replace(" ", "-")
    return {
        "type": "link",
        "url": url,
        "tooltip": tooltip,
        "icon": f"fas fa-{icon}",
        "label": label,
    }


def _link(text: str, url: str, icon: str) -> dict[str, str]:
    return _icon(f"Download the {text.lower()}", url, icon) | {"text": text}
