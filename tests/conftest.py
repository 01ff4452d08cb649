import matplotlib
import pytest
from hypothesis import settings

import mortkit as mk
from tests.answer_keys import published
from tests.support import hmd_or_skip, lacking

matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def denmark():
    return mk.datasets.load("denmark")


@pytest.fixture(scope="session")
def old_men(denmark):
    return denmark.select(sex="male", age=range(55, 90))


@pytest.fixture(scope="session")
def by_cause():
    return mk.datasets.load("denmark_causes")


@pytest.fixture(scope="session")
def hmd_folder():
    return hmd_or_skip()


@pytest.fixture(scope="session")
def published_table(hmd_folder):
    """Reads one of the HMD's life tables with pandas alone, as an answer key."""

    def read(code, item):
        if not (hmd_folder / code / "STATS" / f"{item}.txt").exists():
            lacking(f"the HMD file {code}/STATS/{item}.txt")
        return published(code, item)

    return read
