"""Each topic has one home, and imports run one way."""

import ast
import graphlib
import importlib
import inspect
import sys
from collections import Counter

import pytest

import mortkit as mk
from tests.support import ROOT, run

# A part may import from the layers below its own.
LAYERS = [
    {"__main__"},
    {"course", "widgets"},
    {"bayes", "mixing", "subpopulations"},
    {"laws", "lee_carter", "converging", "surfaces", "latent"},
    {"fitting"},
    {"lifetables"},
    {"datasets", "hmd", "eurostat"},
    {"io"},
    {"data"},
    {"parallel", "plots"},
    {"numerics", "display", "errors", "old_paths", "resources", "writing"},
]
TOPICS = LAYERS[2] | LAYERS[3] | LAYERS[5]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.glob("mortkit/**/*.py")
}


def imported(tree):
    """The package's modules that some code imports, wherever in the file it does so."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write imports in full"
            inner = (f"{node.module}.{one.name}" for one in node.names if one.name != "__version__")
            names = [name if name in TREES else node.module for name in inner]
        yield from (name for name in names if name.split(".")[0] == "mortkit")


IMPORTS = {name: set(imported(tree)) for name, tree in TREES.items()}
ACROSS = [
    (module, other)
    for module, others in IMPORTS.items()
    for other in others
    if module != "mortkit" and module.split(".")[:2] != other.split(".")[:2]
]


def layer(module):
    return next(at for at, parts in enumerate(LAYERS) if module.split(".")[1] in parts)


def test_every_way_to_import_is_seen():
    source = "import mortkit\nfrom mortkit import io\ndef f():\n from mortkit.data.ages import y"
    assert list(imported(ast.parse(source))) == ["mortkit", "mortkit.io", "mortkit.data.ages"]


def test_imports_run_down_the_layers():
    assert len(ACROSS) > 100
    assert [pair for pair in ACROSS if layer(pair[0]) >= layer(pair[1])] == []


def test_there_is_no_circle_of_imports_even_for_a_type_checker():
    graphlib.TopologicalSorter(IMPORTS).prepare()


def test_a_topic_is_used_through_the_names_that_it_offers():
    inner = [pair for pair in ACROSS if pair[1].split(".")[1] in TOPICS and pair[1].count(".") > 1]
    assert inner == []


def test_numerics_keeps_only_what_two_parts_use():
    def users(module):
        direct = {user for user, others in IMPORTS.items() if module in others}
        within = {user for user in direct if user.startswith("mortkit.numerics.")}
        return {user.split(".")[1] for user in direct - within}.union(*map(users, within))

    files = [name for name in TREES if name.startswith("mortkit.numerics.")]
    assert files and [name for name in files if len(users(name)) < 2] == []


def test_no_two_classes_share_a_name_but_a_model_and_its_bayesian_twin():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert {name for name, count in names.items() if count > 1} == {"Gompertz", "LeeCarter"}


@pytest.mark.parametrize("name", [n for n in mk.__all__ if inspect.ismodule(getattr(mk, n))])
def test_a_namespace_can_be_imported_by_its_name(name):
    assert importlib.import_module(f"mortkit.{name}") is getattr(mk, name)
    assert getattr(mk, name).__name__ == f"mortkit.{name}"


def test_importing_mortkit_loads_only_numpy_and_pandas():
    code = (
        "import sys, pandas; before = set(sys.modules); import mortkit; "
        "[getattr(mortkit, name) for name in mortkit.__all__ if name[0].isupper()]; "
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(run(sys.executable, "-c", code).split())
    assert loaded - {*sys.stdlib_module_names, "numpy"} == {"mortkit"}
