"""Marking a class: whose notebook is which, and the table of marks."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from mortkit.course.copies import read_cells
from mortkit.course.marking import Assignment, Marks
from mortkit.data.export import as_text
from mortkit.errors import DataError, listing, require_count
from mortkit.parallel import map_pieces
from mortkit.writing import write_whole

COLUMNS = ("student", "notebook", "points", "out_of", "status", "failed", "file")


@dataclass(frozen=True)
class _Submission:
    student: str
    assignment: Assignment | None
    file: Path | None = None
    cells: list[Any] | None = None  # None if there is nothing to run
    status: str = "not handed in"


def grade(folder: Path, sources: Sequence[Path], timeout: int, jobs: int) -> list[dict[str, Any]]:
    """One row for each student and each notebook that anybody handed in."""
    require_count("The timeout", timeout, least=1)
    if not folder.is_dir():
        raise DataError(f"There is no folder {folder}. Name the one that holds the class's work.")
    if any(folder in source.parents for source in sources):
        raise DataError(f"{folder} holds the solutions too. Keep the class's work apart from them.")
    submissions = list(_class_list(folder, [Assignment(source) for source in sources]))
    set_work = list(dict.fromkeys(one.assignment for one in submissions if one.assignment))
    map_pieces(partial(_try_solutions, timeout), set_work, jobs, "Trying the solutions")
    marks = map_pieces(partial(_mark, folder, timeout), submissions, jobs, "Marking")
    rows = [_row(folder, *pair) for pair in zip(submissions, marks, strict=True)]
    return sorted(rows, key=lambda row: (row["student"].casefold(), row["notebook"], row["file"]))


def write_marks(rows: list[dict[str, Any]], target: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in rows:
        # A student's number is no formula, and must match the class list as it is.
        cells = (str(row[name]) for name in COLUMNS)
        writer.writerow(cell if cell.isdigit() else as_text(cell) for cell in cells)
    write_whole(target, text.getvalue().encode("utf-8", "replace"))


def unused_name(folder: Path) -> Path:
    """An earlier table may hold marks that were added by hand, so it stays."""
    names = (folder / ("marks.csv" if n == 1 else f"marks-{n}.csv") for n in count(1))
    return next(name for name in names if not name.exists())


def _class_list(folder: Path, assignments: list[Assignment]) -> Iterator[_Submission]:
    submissions = [
        _identify(folder, file, assignments)
        for file in sorted(folder.rglob("*.ipynb"))
        if file.is_file() and file.parent.name != "chapters" and _is_visible(folder, file)
    ]
    set_work = list(dict.fromkeys(one.assignment for one in submissions if one.assignment))
    if not submissions:
        raise DataError(f"{folder} holds no notebooks. Unpack any archives first.")
    if not set_work:
        raise DataError(
            f"None of the notebooks in {folder} is a copy of "
            f"{listing((one.path.name for one in assignments), most=3)}. "
            "For exercises of your own, name their folder with --exercises."
        )
    if len(set_work) == 1:
        submissions = [
            _Submission(one.student, set_work[0], one.file, None, one.status)
            if one.status == "unreadable"
            else one
            for one in submissions
        ]
    yield from submissions
    handed_in = {(one.student, one.assignment) for one in submissions}
    folders = [
        path.name for path in folder.iterdir() if path.is_dir() and _is_visible(folder, path)
    ]
    for student in {*(one.student for one in submissions), *folders} - {"chapters"}:
        yield from (_Submission(student, a) for a in set_work if (student, a) not in handed_in)


def _is_visible(folder: Path, path: Path) -> bool:
    """Not a checkpoint, or the litter that an archive brings along."""
    return not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)


def _identify(folder: Path, file: Path, assignments: list[Assignment]) -> _Submission:
    named = [one for one in assignments if one.path.stem in file.stem]
    assignment = max(named, key=lambda one: len(one.path.stem), default=None)
    student = file.relative_to(folder).parts[0]
    if file.parent == folder:
        rest = file.stem.replace(assignment.path.stem, "") if assignment else file.stem
        student = rest.strip(" _-.") or file.stem
    try:
        cells = read_cells(file)
    except DataError:
        return _Submission(student, assignment, file, None, "unreadable")
    # Students rename files, so the cells decide. Notebooks share a few by chance.
    shared = {one: len(one.places(cells)) / len(one.cells) for one in assignments if one.cells}
    if shared and max(shared.values()) > 1 / 3:
        assignment = max(shared, key=lambda one: (shared[one], one == assignment))
    if assignment is None:
        return _Submission(student, None, file, None, "not an exercise")
    return _Submission(student, assignment, file, cells)


def _try_solutions(timeout: int, assignment: Assignment) -> None:
    """A fault in the exercises, or a slow computer, must not look like a class that failed."""
    if not assignment.checks:
        raise DataError(
            f"{assignment.path} has no checks. Put each one in a cell of its own, between "
            "'### BEGIN HIDDEN TESTS' and '### END HIDDEN TESTS'."
        )
    marks = assignment.mark(assignment.cells, None, timeout)
    if marks.failed:
        remedy = "Raise --timeout." if marks.status == "timed out" else "Run it, and mend them."
        raise DataError(
            f"The solutions in {assignment.path} fail their own checks: "
            f"{listing(marks.failed)}. Nothing was marked. {remedy}"
        )


def _mark(folder: Path, timeout: int, one: _Submission) -> Marks:
    if one.cells is None or one.assignment is None or one.file is None:
        return Marks(0, one.status)
    own_folder = None if one.file.parent == folder else one.file.parent
    try:
        return one.assignment.mark(one.cells, own_folder, timeout)
    except Exception as error:  # whatever one notebook does, the others are still marked
        return Marks(0, f"not marked ({type(error).__name__}: {str(error)[:200]})")


def _row(folder: Path, one: _Submission, marks: Marks) -> dict[str, Any]:
    values = (
        one.student,
        one.assignment.path.stem if one.assignment else "",
        f"{marks.points:g}",
        f"{one.assignment.out_of if one.assignment else 0:g}",
        marks.status,
        " ".join(marks.failed),
        one.file.relative_to(folder).as_posix() if one.file else "",
    )
    return dict(zip(COLUMNS, values, strict=True))
