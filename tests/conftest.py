import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings

import mortkit as mk
from tests.support import ROOT, lacking

matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def never_the_real_sites(monkeypatch):
    """An address that cannot be requested, so that no slip in a test reaches the internet."""
    for name in ("MORTKIT_HMD_URL", "MORTKIT_EUROSTAT_URL"):
        monkeypatch.setenv(name, "unset://")


@pytest.fixture(scope="session")
def denmark():
    return mk.datasets.load("denmark")


@pytest.fixture(scope="session")
def hmd_folder():
    folder = Path(os.environ.get("MORTKIT_HMD") or ROOT.parent / "shared" / "data" / "hmd")
    if not folder.is_dir():
        lacking("HMD files: point MORTKIT_HMD at a folder that holds <CODE>/STATS/")
    return folder


@pytest.fixture(scope="session")
def published_table(hmd_folder):
    """Reads one of the HMD's life tables with pandas alone, as an answer key."""

    def read(code, item):
        path = hmd_folder / code / "STATS" / f"{item}.txt"
        if not path.exists():
            lacking(f"the HMD file {code}/STATS/{item}.txt")
        frame = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
        return frame.rename(columns={"Year": "year", "Age": "age"})

    return read
