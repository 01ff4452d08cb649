"""Marking a class of made-up submissions."""

import csv
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mortkit.course.command import main
from mortkit.course.copies import student_copy
from tests.support import ROOT

SOURCE = ROOT / "exercises/03-life-tables.ipynb"
LOOP = "while True:\n    pass"


def hand_in(path, notebook):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(notebook if isinstance(notebook, str) else nbformat.writes(notebook), "utf-8")


def solved(**answers):
    """The exercises on life tables, solved, but with other code for some answers."""
    notebook = nbformat.read(SOURCE, 4)
    for cell in notebook.cells:
        cell.source = answers.get(cell.source.split(" = ...")[0], cell.source)
    return notebook


def marks(folder, *options):
    assert (
        main(["grade", str(folder), "--output", str(folder / "out.csv"), *map(str, options)]) == 0
    )
    with (folder / "out.csv").open(encoding="utf-8") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_class_of_five(tmp_path, capsys):
    submissions = {
        "right": solved(),
        "wrong": solved(qx="qx = [0.02, 0.06, 0.16]", chance="chance = 1 / 0"),
        "blank": student_copy(SOURCE).decode(),
        "endless": solved(chance=LOOP),
        "corrupt": SOURCE.read_text("utf-8")[:900],
    }
    for student, notebook in submissions.items():
        hand_in(tmp_path / student / "exercises" / SOURCE.name, notebook)
    hand_in(tmp_path / "right/chapters" / SOURCE.name, new_notebook())
    hand_in(tmp_path / "right/exercises/.ipynb_checkpoints" / SOURCE.name, "{")
    (tmp_path / "absent").mkdir()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.ipynb")}

    found = marks(tmp_path, "--timeout", 15)
    assert {name: (row["points"], row["out_of"], row["status"]) for name, row in found.items()} == {
        "right": ("5", "5", "ran"),
        "wrong": ("3", "5", "ran"),
        "blank": ("0", "5", "ran"),
        "endless": ("4", "5", "timed out"),
        "corrupt": ("0", "5", "unreadable"),
        "absent": ("0", "5", "not handed in"),
    }
    assert found["wrong"]["failed"] == "q-from-m survival"
    assert "runs the students' code" in capsys.readouterr().out
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.ipynb")}


@pytest.fixture
def private(tmp_path):
    """An instructor's own exercises, written with nothing but the markers."""
    cells = [new_markdown_cell("# Homework")]
    for name, value in {"first": 4711, "second": 1234}.items():
        cells += [
            new_markdown_cell(f"## Find the {name}"),
            new_code_cell(f"### BEGIN SOLUTION\n{name} = {value}\n### END SOLUTION"),
            new_code_cell(
                f"### BEGIN HIDDEN TESTS\nassert {name} == {value}\n### END HIDDEN TESTS"
            ),
        ]
    hand_in(tmp_path / "private/homework.ipynb", new_notebook(cells=cells))
    return tmp_path / "private"


@pytest.mark.slow
def test_private_exercises_are_handed_out_and_marked_whatever_students_do(tmp_path, private):
    assert main(["lab", str(tmp_path / "out"), "--copy-only", "--exercises", str(private)]) == 0
    (handout,) = (tmp_path / "out").rglob("*.ipynb")
    assert "4711" not in handout.read_text() and "1234" not in handout.read_text()

    def attempt(first="first = 4711", second="second = 1234"):
        notebook = nbformat.read(handout, 4)
        notebook.cells[2].source, notebook.cells[5].source = first, second
        return notebook

    stubborn = f"import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n{LOOP}"
    skipped, deleted, plain = attempt(first="first = 0"), attempt(), attempt()
    skipped.cells[3].update(source="pass", metadata={"tags": ["skip-execution"]})
    del deleted.cells[6], deleted.cells[3]
    plain.cells = [new_code_cell("first, second = 4711, 1234")]
    expected = {
        "=søren": (attempt(), "2", "ran"),
        "crash": (attempt(second="import os; os._exit(1)"), "1", "crashed"),
        "exit": (attempt(first="exit()"), "0", "crashed"),
        "prompt": (attempt(first="first = input()"), "1", "ran"),
        "flood": (attempt(second="while True: print('again')"), "1", "timed out"),
        "stubborn": (attempt(first=stubborn), "0", "timed out"),
        "skipped": (skipped, "1", "ran"),
        "deleted": (deleted, "2", "ran"),
        "plain": (plain, "2", "ran"),
        "20260001": ("[]", "0", "unreadable"),
    }
    for student, (notebook, *_) in expected.items():
        hand_in(tmp_path / "class" / f"{student}_homework.ipynb", notebook)
    hand_in(tmp_path / "class/renamed/Untitled.ipynb", attempt())
    found = marks(tmp_path / "class", "--exercises", private, "--timeout", 3, "--jobs", 2)
    found["=søren"] = found.pop("'=søren")  # so that a spreadsheet sees no formula
    assert found.pop("renamed")["points"] == "2"
    assert {name: [row["points"], row["status"]] for name, row in found.items()} == {
        name: rest for name, (_, *rest) in expected.items()
    }


@pytest.mark.slow
def test_earlier_marks_stay_and_faulty_solutions_stop_the_marking(tmp_path, private, capsys):
    source, folder = private / "homework.ipynb", tmp_path / "class"
    hand_in(folder / "ann.ipynb", source.read_text())
    (folder / "marks.csv").write_text("added by hand")
    command = ["grade", str(folder), "--exercises", str(source)]
    assert main(command) == 0
    assert (folder / "marks.csv").read_text() == "added by hand"
    assert "ann,homework,2,2,ran" in (folder / "marks-2.csv").read_text()

    source.write_text(source.read_text().replace("first = 4711", "first = 0"))
    assert main(command) == 1
    assert "fail their own checks: 'check-1'" in capsys.readouterr().err


def test_slips_are_named(tmp_path, private, capsys):
    hand_in(tmp_path / "class/ann.ipynb", (private / "homework.ipynb").read_text())
    (tmp_path / "empty").mkdir()
    slips = {
        "no folder": ["grade", tmp_path / "typo"],
        "no notebooks": ["grade", tmp_path / "empty"],
        "name their folder with --exercises": ["grade", tmp_path / "class"],
        "holds the solutions too": ["grade", tmp_path, "--exercises", private],
        "no notebook at": ["grade", tmp_path / "class", "--exercises", tmp_path / "empty"],
        "ends in .csv": ["grade", tmp_path / "class", "--output", tmp_path / "class/ann.ipynb"],
        "would hold your solutions": ["lab", tmp_path, "--copy-only", "--exercises", private],
    }
    for message, command in slips.items():
        assert main(list(map(str, command))) == 1
        assert message in capsys.readouterr().err


def test_the_missing_extra_is_named(tmp_path, monkeypatch, capsys):
    for module in ("mortkit.course.grading", "mortkit.course.marking"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setitem(sys.modules, "nbgrader.preprocessors", None)
    assert main(["grade", str(tmp_path)]) == 1
    assert ".[instructor]" in capsys.readouterr().err
