"""The files that must agree with each other."""

import runpy
import sys
import tomllib

import yaml

import mortkit as mk
from tests.support import ROOT, run


def test_environment_yml_installs_the_project_on_its_python():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [f"python{project['requires-python']}", "pip", {"pip": ["."]}]


def test_run_py_needs_only_the_standard_library_and_files_that_exist():
    assert "lab FOLDER" in run(sys.executable, "-I", "-S", ROOT / "run.py", "--help")
    assert "no task 'tests'" in run(sys.executable, ROOT / "run.py", "tests", expect=1)
    for _, commands in runpy.run_path(str(ROOT / "run.py"))["TASKS"].values():
        assert all(command.startswith("-m ") or (ROOT / command).exists() for command in commands)


def test_the_citation_is_for_this_version_and_the_readme_lists_every_page():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == mk.__version__
    readme = (ROOT / "README.md").read_text("utf-8")
    for part in yaml.safe_load((ROOT / "book/_toc.yml").read_text())["parts"]:
        for entry in part["chapters"]:
            assert f"(book/{entry['file']}." in readme or entry["file"] == "reference/datasets"
