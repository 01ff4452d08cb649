"""The layout of the package, and the files that must agree with each other."""

import ast
import runpy
import sys
import tomllib

import yaml

import mortkit as mk
from tests.support import ROOT, run

LAYERS = ["course", "widgets", "models", "lifetables", "io", "data"]
LEAVES = ["numerics", "plots"]
SHARED = ["_errors", "_parallel", "_resources", "_writing", "__version__"]


def imported_parts(source):
    """The parts of mortkit that some code imports, wherever in the file it does so."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write imports in full"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (
            [*name.split("."), "everything"][1] for name in names if name.split(".")[0] == "mortkit"
        )


def test_every_way_to_import_is_seen():
    source = "import mortkit\nfrom mortkit import io\ndef f():\n from mortkit.data._x import y"
    assert list(imported_parts(source)) == ["everything", "io", "data"]


def test_imports_run_one_way():
    files = list(ROOT.glob("mortkit/*/**/*.py"))
    assert files
    for path in files:
        part = path.relative_to(ROOT / "mortkit").parts[0]
        allowed = [part] if part in LEAVES else LAYERS[LAYERS.index(part) :] + LEAVES
        assert set(imported_parts(path.read_text("utf-8"))) <= {*allowed, *SHARED}, path


def test_importing_mortkit_loads_only_numpy_and_pandas():
    code = (
        "import sys, pandas; before = set(sys.modules); import mortkit; mortkit.LeeCarter; "
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    assert set(run(sys.executable, "-c", code).split()) - {*sys.stdlib_module_names, "numpy"} == {
        "mortkit"
    }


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
