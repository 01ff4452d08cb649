"""A pytest plugin that keeps tests off the real sites, and gives the examples their data."""

import pytest

import mortkit as mk
from tests.services import serving
from tests.support import hmd_or_skip, lacking


@pytest.fixture(autouse=True)
def never_the_real_sites(monkeypatch):
    """An address that cannot be requested, so that no slip in a test reaches the internet."""
    for name in ("MORTKIT_HMD_URL", "MORTKIT_EUROSTAT_URL"):
        monkeypatch.setenv(name, "unset://")


@pytest.fixture(autouse=True)
def what_an_example_needs(request, monkeypatch, never_the_real_sites):
    name = request.node.name
    if name.startswith("mortkit.hmd."):
        monkeypatch.setenv("MORTKIT_HMD", str(hmd_or_skip()))
    if name.startswith("mortkit.bayes.") and not mk.bayes.available():
        lacking("the extra bayes")
    if not name.startswith("mortkit.eurostat."):
        yield
        return
    monkeypatch.setenv("MORTKIT_CACHE", str(request.getfixturevalue("tmp_path")))
    with serving() as server:
        monkeypatch.setenv("MORTKIT_EUROSTAT_URL", server.address)
        yield
