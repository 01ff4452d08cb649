"""The book's Sphinx extension: exercises inside chapters, moving explorers, the catalogues."""

import os
import re
from base64 import b64decode
from hashlib import sha256
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell
from sphinx.application import Sphinx

import mortkit as mk
from mortkit.course._copies import course_files, without_solutions

_FRAME = re.compile(r'(?<!src=)"data:image/webp;base64,([^"]+)"')


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ["MORTKIT_PRERENDER"] = "1"  # the notebooks' kernels inherit it
    app.connect("source-read", _complete_source)
    app.connect("html-page-context", _move_frames_to_files)
    app.connect("html-page-context", _declare_scripts_once, priority=900)
    return {"parallel_read_safe": True}


def _complete_source(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference/datasets":
        source[0] = source[0].replace("% catalogue", _catalogue())
    elif page == "reference/models":
        source[0] = source[0].replace("% laws", _laws())
    elif Path(app.env.doc2path(page)).suffix == ".ipynb":
        notebook = nbformat.reads(source[0], as_version=4)
        notebook.cells = [part for cell in notebook.cells for part in _for_the_page(cell, page)]
        notebook.metadata.pop("widgets", None)
        source[0] = nbformat.writes(notebook)


def _for_the_page(cell: Any, page: str) -> list[Any]:
    if "exercises" not in cell.metadata.get("tags", []):
        return [cell]
    return _exercises(course_files()[f"exercises/{Path(page).name}.ipynb"])


def _exercises(path: Path) -> list[Any]:
    """Lay out an exercise notebook for reading: each task, then its solution folded away.

    A heading of level 2 starts an exercise, and the code before the first is shared set-up.
    """
    groups: list[list[Any]] = [[]]
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown" and cell.source.startswith("## "):
            groups.append([])
        groups[-1].append(cell)
    cells = [
        new_markdown_cell(
            "## Exercises\n\nYour copy of the course has these as a notebook that checks your "
            f"answers: `exercises/{path.name}`. They start from the cell below."
        ),
        *(new_code_cell(cell.source) for cell in groups[0] if cell.cell_type == "code"),
    ]
    for number, (task, *work) in enumerate(groups[1:], start=1):
        title, text = re.sub(r"^## (\d+\. )?", "", task.source).split("\n", 1)
        label = f"{path.stem}-{number}"
        cells += [
            new_markdown_cell(f"````{{exercise}} {title}\n:label: {label}\n{text}\n````"),
            new_markdown_cell(f"```{{solution-start}} {label}\n:class: dropdown\n```"),
            *map(_worked, work),
            new_markdown_cell("```{solution-end}\n```"),
        ]
    return cells


def _worked(cell: Any) -> Any:
    """The cell with its solution, but without the markers and placeholders around it."""
    if without_solutions(cell.source) != cell.source:
        cell.source = re.sub(
            r"(?m)^ *(### (BEGIN|END) .*|\w+ = \.\.\.(  #.*)?)$\n?", "", cell.source
        ).strip()
    return cell


def _catalogue() -> str:
    return "\n\n".join(
        f"## `{name}`\n\n{entry['description']}\n\n"
        + "\n\n".join(f"{field.capitalize()}\n: {text}" for field, text in entry.iloc[1:].items())
        for name, entry in mk.datasets.catalog().iterrows()
    )


def _laws() -> str:
    rows = ["| Law | Formula | Bounds | Ages |", "|---|---|---|---|"]
    for name, entry in mk.laws.catalog().iterrows():
        bounds = getattr(mk.laws, name).bounds.items()
        ranges = "; ".join(f"{key} {low:g} to {high:g}" for key, (low, high) in bounds)
        rows.append(f"| {name} | `{entry['formula']}` | {ranges} | {entry['ages']} |")
    return "\n".join(rows)


def _move_frames_to_files(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Readers then download only the frames of the sliders that they touch."""

    def to_file(found: re.Match[str]) -> str:
        picture = b64decode(found[1])
        name = f"_frames/{sha256(picture).hexdigest()[:16]}.webp"
        (Path(app.outdir) / "_frames").mkdir(exist_ok=True)
        (Path(app.outdir) / name).write_bytes(picture)
        return f'"{"../" * page.count("/")}{name}"'

    if "body" in context:
        context["body"] = _FRAME.sub(to_file, context["body"])


def _declare_scripts_once(_: Sphinx, __: str, ___: str, context: dict[str, Any], ____: Any) -> None:
    """Sphinx lists late inline scripts twice, and declaring a constant again is a console error."""
    scripts = context["script_files"]
    scripts[:] = {(js.filename or "", js.attributes.get("body")): js for js in scripts}.values()
