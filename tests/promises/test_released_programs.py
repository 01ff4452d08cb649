"""Programs that were written against the first release still run."""

import ast
import json
import sys

import pytest

from tests.interface import lines
from tests.support import ROOT, run

pytestmark = pytest.mark.slow


def run_notebooks(paths):
    said = run(sys.executable, "-m", "tests.promises.run_notebooks", *paths, cwd=ROOT)
    assert said.count("Ran ") == len(paths) >= 14
    return said


def calls(pinned):
    """By name, the arguments that may be given by position, and those that need a keyword."""
    by_name = {}
    for line in pinned:
        name, _, rest = line.replace("<factory>", "...").partition("(")
        given = ast.parse(f"def f({rest or ')'}: pass").body[0].args
        defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
        by_name[name] = [
            [
                (one.arg, default and ast.unparse(default))
                for one, default in zip(*pair, strict=True)
            ]
            for pair in [(given.args, defaults), (given.kwonlyargs, given.kw_defaults)]
        ]
    return by_name


def test_every_released_call_still_binds_in_the_same_way(release):
    today = calls(lines())
    for name, (placed, named) in calls(
        (release / "interface.txt").read_text().splitlines()
    ).items():
        assert today[name][0][: len(placed)] == placed, name
        now, before = {*today[name][0], *today[name][1]}, {*placed, *named}
        assert before <= now and all(default for _, default in now - before), name


def test_the_released_chapters_run(release):
    run_notebooks(sorted(release.glob("book/chapters/*.ipynb")))


def test_the_released_exercises_answers_are_accepted(release):
    paths = sorted(release.glob("exercises/*.ipynb"))
    cells = [cell for path in paths for cell in json.loads(path.read_bytes())["cells"]]
    checks = sum("".join(cell["source"]).startswith("check(") for cell in cells)
    assert run_notebooks(paths).count("Right.") == checks > 60
