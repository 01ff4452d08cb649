"""Students' copies, and the checks of their exercises."""

import inspect
import json
import shutil

import nbformat
import numpy as np
import pytest

from mortkit.course import check, copies
from mortkit.course.checks import NotYet, answer_keys
from mortkit.course.command import main
from mortkit.errors import holding_warnings
from tests.support import ROOT

KEYS = answer_keys()
CHAPTER = "chapters/03-life-tables.ipynb"
EXERCISES = sorted((ROOT / "exercises").glob("*.ipynb"))


def lab(folder):
    return main(["lab", str(folder), "--copy-only"])


@pytest.fixture
def newer_course(tmp_path, monkeypatch):
    """Call it to stand in for a later release, in which every notebook has changed."""

    def release():
        for name in ("book/chapters", "exercises"):
            for source in shutil.copytree(ROOT / name, tmp_path / "later" / name).glob("*.ipynb"):
                notebook = nbformat.read(source, 4)
                notebook.cells.append(nbformat.v4.new_markdown_cell("A later addition"))
                nbformat.write(notebook, source)
        monkeypatch.setattr(copies, "BUNDLED", tmp_path / "later")

    return release


@pytest.mark.slow
def test_edits_survive_and_untouched_files_are_updated(tmp_path, newer_course, capsys):
    folder = tmp_path / "min mappe æøå"
    lab(folder)
    (folder / CHAPTER).write_text("my work")
    (folder / "chapters/01-getting-started.ipynb").unlink()
    lab(folder)
    assert (folder / "chapters/01-getting-started.ipynb").exists()
    newer_course()
    lab(folder)
    assert (folder / CHAPTER).read_text() == "my work"
    assert b"A later addition" in (folder / "exercises/03-life-tables.ipynb").read_bytes()
    assert f"kept your {CHAPTER}; rename it" in capsys.readouterr().out


@pytest.mark.parametrize("record", ["", "[]", '{"files": 3}'])
def test_a_damaged_record_loses_nothing(tmp_path, record):
    lab(tmp_path)
    (tmp_path / CHAPTER).write_text("my work")
    (tmp_path / copies.RECORD).write_text(record)
    lab(tmp_path)
    assert (tmp_path / CHAPTER).read_text() == "my work"


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert lab(tmp_path / "file") == 1
    assert "Name another folder" in capsys.readouterr().err


@pytest.mark.parametrize("source", EXERCISES, ids=lambda path: path.stem)
def test_a_student_copy_has_no_solutions_and_fails_each_check_with_a_hint(source):
    copy = nbformat.reads(copies.student_copy(source).decode(), 4)
    nbformat.validate(copy)
    names, checks = {}, 0
    for ours, theirs in zip(nbformat.read(source, 4).cells, copy.cells, strict=True):
        if theirs.cell_type != "code":
            continue
        assert theirs.outputs == []
        if "### BEGIN SOLUTION" in ours.source:
            assert theirs.source == ours.source.split("### BEGIN")[0] + "# YOUR CODE HERE"
        if theirs.source.startswith("check("):
            checks += 1
            with pytest.raises(NotYet, match="no answer"):
                exec(theirs.source, names)
        else:
            exec(theirs.source, names)
    assert checks >= 3


def test_a_marker_without_its_partner_is_refused():
    with pytest.raises(ValueError, match="no partner"):
        copies.without_solutions("### BEGIN SOLUTION\nanswer = 42")


def capstone_choices(exercise, country):
    choices = {"country": country, "neighbours": ["Argentina", "Peru", "Uruguay"]}
    return {name: choices[name] for name in inspect.signature(KEYS[exercise]).parameters}


@pytest.mark.parametrize("exercise", KEYS)
@pytest.mark.slow
def test_each_mistake_draws_its_own_hint(exercise):
    assert any(exercise in json.dumps(path.read_text("utf-8")) for path in EXERCISES)
    choices = capstone_choices(exercise, "Chile")
    with holding_warnings():  # as check() does
        key = KEYS[exercise](**choices)
    right = np.asarray(key.right)
    wrong = {key.hint: right + 1000, "must be numbers": "forty", "Give": [0] * 7}
    for hint, answer in (key.mistakes | wrong).items():
        with pytest.raises(NotYet) as caught:
            check(exercise, answer, **choices)
        assert hint in caught.value._render_traceback_()[0]
    with pytest.raises(NotYet):
        check(exercise, right * np.nan, **choices)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mortkit.DataWarning")
@pytest.mark.parametrize("country", ["Monaco", "Nigeria", "Tonga", "Cambodia"])
def test_the_capstone_s_solutions_pass_for_other_countries(country, capsys):
    cells = nbformat.read(EXERCISES[-1], 4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    exec(code.replace('"Chile"', repr(country)), {})
    assert capsys.readouterr().out.count("Right.") == 9
    with pytest.raises(NotYet):
        check("capstone/progress", KEYS["capstone/progress"]("Chile").right, country=country)
