"""The book's Sphinx extension. The files beside it do the work."""

import os
import re
from pathlib import Path
from typing import Any

from downloads import add_buttons, frames_in_files, write_downloads
from listings import LISTINGS
from page_exercises import with_exercises
from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ["MORTKIT_PRERENDER"] = "1"  # the notebooks' kernels inherit it
    app.connect("source-read", _complete_source)
    app.connect("html-page-context", _finish_body)
    app.connect("html-page-context", add_buttons, priority=900)
    app.connect("html-page-context", _declare_scripts_once, priority=900)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True}


def _complete_source(app: Sphinx, page: str, source: list[str]) -> None:
    if Path(app.env.doc2path(page)).suffix == ".ipynb":
        source[0] = with_exercises(source[0], page)
    else:
        source[0] = re.sub(r"(?m)^% \w+$", lambda line: LISTINGS[line[0]](), source[0])


def _finish_body(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    if "body" in context:
        context["body"] = frames_in_files(context["body"], Path(app.outdir), page)


def _declare_scripts_once(_: Sphinx, __: str, ___: str, context: dict[str, Any], ____: Any) -> None:
    """Sphinx lists late inline scripts twice, and declaring a constant again is a console error."""
    scripts = context["script_files"]
    scripts[:] = {(js.filename or "", js.attributes.get("body")): js for js in scripts}.values()
