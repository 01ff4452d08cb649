"""A public method's docstring teaches it: its settings, equations, sources and chapter."""

import dataclasses
import inspect
import re

import pytest

import mortkit as mk
from mortkit.fitting.model import Model
from tests.interface import public_names
from tests.support import ROOT

MODELS = {
    name: member
    for name, member in public_names()
    if inspect.isclass(member) and issubclass(member, Model | mk.Blend | mk.Target | mk.Improvement)
}
FUNCTIONS = {
    name: member
    for name, member in public_names()
    if inspect.isfunction(member) and member.__module__.startswith("mortkit.lifetables.")
}
OTHERS = [mk.backtest, mk.compare, mk.project_population, mk.laws.plateau_test]
OTHERS += [mk.FamilyFit.forecast, mk.FamilyFit.bootstrap, mk.MortalityData.ungroup_ages]
METHODS = MODELS | FUNCTIONS | {member.__name__: member for member in OTHERS}
SOURCE = "\n".join(path.read_text("utf-8") for path in ROOT.glob("mortkit/**/*.py"))


def section(member, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(member))
    assert found, f"There is no section {title}."
    return found[1]


def test_all_the_models_and_functions_are_here():
    assert len(MODELS) >= 36 and len(FUNCTIONS) >= 15


@pytest.mark.parametrize("name", METHODS)
def test_it_has_equations_references_and_a_chapter(name):
    notes = section(METHODS[name], "Notes")
    assert ":math:" in notes or ".. math::" in notes
    assert section(METHODS[name], "References").startswith("- ")
    chapters = re.findall(r":doc:`Chapter (\d+) </chapters/((\d+)[^>]+)>`", notes)
    assert chapters
    for number, stem, prefix in chapters:
        assert int(number) == int(prefix) and (ROOT / f"book/chapters/{stem}.ipynb").exists()


@pytest.mark.parametrize("name", METHODS)
def test_the_files_and_steps_that_it_names_exist(name):
    notes = section(METHODS[name], "Notes")
    for path in re.findall(r"``(\w+/\w+\.py)``", notes):
        assert (ROOT / "mortkit" / path).exists()
    for step in re.findall(r"``(?:\w+\.)?(_\w+|[A-Z]\w+|[a-z]+_\w+)``", notes):
        assert re.search(rf'(def |class |  |"){step}\b[(:"]', SOURCE), step


@pytest.mark.parametrize("name", METHODS)
def test_it_documents_each_of_its_settings(name):
    member = METHODS[name]
    if name in MODELS:
        settings = {setting.name for setting in dataclasses.fields(member)}
    else:
        settings = set(inspect.signature(member).parameters) - {"self"}
    heads = [line.split(" : ")[0] for line in section(member, "Parameters").splitlines()]
    listed = {word.strip("*") for head in heads if head[:1] != " " for word in head.split(", ")}
    assert listed - {""} == settings
