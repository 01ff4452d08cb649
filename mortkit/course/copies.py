"""A student's own copy of the course: no solutions, no outputs, and never an edit lost."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from mortkit.errors import DataError
from mortkit.resources import BUNDLED
from mortkit.writing import write_whole

# Stays in students' folders: {"format": 1, "files": {path: SHA-256 of the file as we wrote it}}.
RECORD = ".mortkit-copies.json"

_SOLUTION = re.compile(r"^([ \t]*)### BEGIN SOLUTION *\n.*?^[ \t]*### END SOLUTION *$", re.M | re.S)
_HIDDEN_TESTS = re.compile(
    r"^[ \t]*### BEGIN HIDDEN TESTS *\n.*?### END HIDDEN TESTS *$\n?", re.M | re.S
)
_LINK_INTO_THE_BOOK = re.compile(r"\[([^]]+)\]\(\.\./(?:reference|replications)/[^)]+\)")


def course_files(exercises: Path | None = None) -> dict[str, Path]:
    """The source of each file in a student's folder, chapters first and in order.

    With an instructor's own ``exercises``, it holds only those.
    """
    folders = {"chapters": BUNDLED / "book" / "chapters", "exercises": BUNDLED / "exercises"}
    return {
        f"{name}/{source.name}": source
        for name, folder in ({"exercises": exercises} if exercises else folders).items()
        for source in notebooks_in(folder)
    }


def notebooks_in(path: Path) -> list[Path]:
    if notebooks := [path] if path.is_file() else sorted(path.glob("[!.]*.ipynb")):
        return notebooks
    raise DataError(f"There is no notebook at {path}. Name one, or the folder that holds them.")


def read_cells(path: Path) -> list[Any]:
    """A notebook's cells, even if an editor has left them less than valid."""
    from nbformat import from_dict

    return [from_dict(cell) for cell in _read_notebook(path)["cells"]]


def _read_notebook(path: Path) -> Any:
    try:
        notebook = json.loads(path.read_bytes())
        for cell in notebook["cells"]:
            cell.update(
                cell_type=str(cell["cell_type"]),
                source="".join(cell["source"]),
                metadata=dict(cell.get("metadata") or {}),
            )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise DataError(f"{path} cannot be read as a notebook: {error!r}.") from None
    return notebook


def without_solutions(source: str, is_code: bool = True) -> str:
    prompt = "# YOUR CODE HERE" if is_code else "YOUR ANSWER HERE"
    stripped = _HIDDEN_TESTS.sub("", _SOLUTION.sub(rf"\1{prompt}", source))
    if re.search(r"(?i)(BEGIN|END)\s+(SOLUTION|HIDDEN\s+TESTS?)", stripped):
        raise DataError(
            "A marker is misspelt or has no partner, so this cell would give its answer away:\n"
            + source
        )
    return stripped


def student_copy(source: Path) -> bytes:
    notebook = _read_notebook(source)
    notebook.get("metadata", {}).pop("widgets", None)  # they may show a solution's result
    for cell in notebook["cells"]:
        is_code = cell["cell_type"] == "code"
        text = without_solutions(cell["source"], is_code)
        cell["source"] = _LINK_INTO_THE_BOOK.sub(r"\1", text).splitlines(True)
        if is_code:
            cell.update(outputs=[], execution_count=None)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def copy_course(folder: Path, exercises: Path | None = None) -> list[str]:
    """Add what is missing and update what is untouched. Returns lines to tell the student."""
    if exercises and exercises.is_relative_to(folder):
        raise DataError(
            f"{folder} would hold your solutions as well as the students' copies. Name a folder "
            f"that does not contain {exercises}."
        )
    copies = {name: student_copy(source) for name, source in course_files(exercises).items()}
    written = _read_record(folder)
    report = []
    for name, fresh in copies.items():
        target = folder / name
        ours = _digest(fresh)
        theirs = _digest(target.read_bytes()) if target.exists() else None
        if theirs is None or theirs in (written.get(name), ours):
            if theirs != ours:
                write_whole(target, fresh)
                report.append(f"  {'added' if theirs is None else 'updated'} {name}")
            written[name] = ours
        elif written.get(name) == ours:
            report.append(f"  kept your {name}")
        else:
            report.append(f"  kept your {name}; rename it to get the course's newer version too")
    write_whole(folder / RECORD, json.dumps({"format": 1, "files": written}, indent=1).encode())
    return report


def _read_record(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}  # With no record, every file that differs from ours counts as edited.


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
