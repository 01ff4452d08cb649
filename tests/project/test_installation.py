"""The package as users install it: in a fresh environment, far from the checkout."""

import json
import os
import shutil
import sys

import pytest

from tests.lab_server import fetch, running_lab
from tests.support import ROOT, lacking, run

pytestmark = pytest.mark.slow
UV = (sys.executable, "-m", "uv")


def wheel(folder):
    run(*UV, "build", "--out-dir", folder, ROOT)  # by way of the source archive
    return next(folder.glob("*.whl"))


def git_address(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        lacking("git, and a clone of the project")
    return f"mortkit @ git+{ROOT.as_uri()}"


def installed_files(environment):
    [package] = environment.rglob("site-packages/mortkit")
    files = [path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    return {path.relative_to(package): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def already_run():
    """Installations whose chapters ran. One with the very same files need not run them again."""
    return []


@pytest.mark.parametrize("source", [wheel, git_address])
def test_mortkit_lab_opens_and_every_chapter_runs(source, tmp_path, already_run):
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
    if (files := installed_files(tmp_path / "env")) not in already_run:
        run(scripts / "jupyter-execute", *chapters, cwd=tmp_path)
        already_run.append(files)

    chapters[0].write_text("my work")
    run(scripts / "mortkit", "lab", "course", "--copy-only", cwd=tmp_path)
    assert chapters[0].read_text() == "my work"
