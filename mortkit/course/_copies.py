"""A student's own copy of the course: no solutions, no outputs, and never an edit lost."""

import hashlib
import json
import re
from pathlib import Path

from mortkit._resources import BUNDLED
from mortkit._writing import write_whole

# Stays in students' folders: {"format": 1, "files": {path: SHA-256 of the file as we wrote it}}.
RECORD = ".mortkit-copies.json"

_SOLUTION = re.compile(r"^([ \t]*)### BEGIN SOLUTION\n.*?^[ \t]*### END SOLUTION$", re.M | re.S)
_HIDDEN_TESTS = re.compile(
    r"^[ \t]*### BEGIN HIDDEN TESTS\n.*?### END HIDDEN TESTS$\n?", re.M | re.S
)


def course_files() -> dict[str, Path]:
    """The source of each file in a student's folder, chapters first and in order."""
    folders = {"chapters": BUNDLED / "book" / "chapters", "exercises": BUNDLED / "exercises"}
    return {
        f"{name}/{source.name}": source
        for name, folder in folders.items()
        for source in sorted(folder.glob("*.ipynb"))
    }


def without_solutions(source: str, is_code: bool = True) -> str:
    prompt = "# YOUR CODE HERE" if is_code else "YOUR ANSWER HERE"
    stripped = _HIDDEN_TESTS.sub("", _SOLUTION.sub(rf"\1{prompt}", source))
    if re.search(r"### (BEGIN|END) (SOLUTION|HIDDEN TESTS)", stripped):
        raise ValueError(
            f"A marker has no partner, so this cell would give its answer away:\n{source}"
        )
    return stripped


def student_copy(source: Path) -> bytes:
    notebook = json.loads(source.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        is_code = cell["cell_type"] == "code"
        cell["source"] = without_solutions("".join(cell["source"]), is_code).splitlines(True)
        if is_code:
            cell.update(outputs=[], execution_count=None)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def copy_course(folder: Path) -> list[str]:
    """Add what is missing and update what is untouched. Returns lines to tell the student."""
    written = _read_record(folder)
    report = []
    for name, source in course_files().items():
        target, fresh = folder / name, student_copy(source)
        ours = _digest(fresh)
        found = _digest(target.read_bytes()) if target.exists() else None
        if found is None or found in (written.get(name), ours):
            if found != ours:
                write_whole(target, fresh)
                report.append(f"  {'added' if found is None else 'updated'} {name}")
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
