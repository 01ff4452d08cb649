"""Programs that were written against the first release still run."""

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


def test_every_released_name_is_still_there(release):
    released = (release / "interface.txt").read_text().splitlines()
    assert not {line.split("(")[0] for line in released} - {line.split("(")[0] for line in lines()}


def test_the_released_chapters_run(release):
    run_notebooks(sorted(release.glob("book/chapters/*.ipynb")))


def test_the_released_exercises_answers_are_accepted(release):
    paths = sorted(release.glob("exercises/*.ipynb"))
    cells = [cell for path in paths for cell in json.loads(path.read_bytes())["cells"]]
    checks = sum("".join(cell["source"]).startswith("check(") for cell in cells)
    assert run_notebooks(paths).count("Right.") == checks > 60
