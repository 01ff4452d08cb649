"""The package as users install it: in a fresh environment, far from the checkout."""

import json
import os
import shutil
import sys

import pytest

from tests.lab_server import fetch, running_lab
from tests.support import ROOT, lacking, run

UV = (sys.executable, "-m", "uv")


def wheel(folder):
    run(*UV, "build", "--out-dir", folder, ROOT)  # by way of the source archive
    return next(folder.glob("*.whl"))


def git_address(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        lacking("git, and a clone of the project")
    return f"mortkit @ git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_address])
def test_mortkit_lab_opens_and_every_chapter_runs(source, tmp_path):
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(*UV, "venv", "--python", sys.executable, tmp_path / "env", cwd=tmp_path)
    run(*UV, "pip", "install", "--python", tmp_path / "env", source(tmp_path), cwd=tmp_path)

    with running_lab([scripts / "mortkit"], tmp_path) as address:
        listed = json.loads(fetch(f"{address}/api/contents/exercises"))["content"]
    assert {entry["name"] for entry in listed} == {p.name for p in ROOT.glob("exercises/*.ipynb")}
    chapters = sorted(tmp_path.glob("course/chapters/*.ipynb"))
    assert [path.name for path in chapters] == sorted(
        p.name for p in ROOT.glob("book/chapters/*.ipynb")
    )
    run(scripts / "jupyter-execute", *chapters, cwd=tmp_path)

    chapters[0].write_text("my work")
    run(scripts / "mortkit", "lab", "course", "--copy-only", cwd=tmp_path)
    assert chapters[0].read_text() == "my work"
