"""The table of old module paths. Released pickles are opened in test_stored_files.py."""

from importlib import import_module

import pytest

import mortkit as mk
from mortkit.old_paths import MOVED, UPGRADES


@pytest.mark.parametrize("old", sorted(MOVED.keys() - UPGRADES.keys()))
def test_each_old_path_leads_to_its_new_place(old):
    (before, _, name), (after, _, renamed) = old.partition(":"), MOVED[old].partition(":")
    module = import_module(f"mortkit.{after}")
    if not name:
        name = renamed = next(one for one in vars(module) if not one.startswith("_"))
    assert getattr(import_module(f"mortkit.{before}"), name) is getattr(module, renamed)


def test_the_imports_that_the_first_release_allowed_still_work():
    from mortkit.io import datasets
    from mortkit.laws.formulas import Gompertz
    from mortkit.lee_carter.model import LeeCarter

    assert (datasets.load, LeeCarter, Gompertz) == (
        mk.datasets.load,
        mk.LeeCarter,
        mk.laws.Gompertz,
    )


@pytest.mark.parametrize("name", ["mortkit.nothing", "mortkit.data._nothing", "mortkit.models.no"])
def test_a_module_that_never_was_is_not_found(name):
    with pytest.raises(ModuleNotFoundError):
        import_module(name)
