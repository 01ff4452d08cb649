"""The targets on the Validation page, and that the page is current."""

import numpy as np
import pytest

from tests.validation import global_search, laws, life_tables
from tests.validation.report import PAGE

pytestmark = pytest.mark.usefixtures("hmd_folder")
NOT_AT_THEIR_OPTIMUM = {"Iceland, women": [1957], "Iceland, men": [1950, 1954, 1958, 1962, 1965]}


@pytest.mark.parametrize(
    ("comparisons", "count"),
    [
        (life_tables.period_tables, 350 * 3 + 138 * 2),
        (life_tables.cohort_tables, 59),
        (life_tables.present_values, 42),
    ],
)
def test_published_figures(comparisons, count):
    held = [one for one in comparisons() if one.limit is not None]
    assert sum(len(one.published) for one in held) == count
    for one in held:
        assert one.beyond_limit == NOT_AT_THEIR_OPTIMUM.get(one.population, []), one.population


def test_intervals_cover_the_truth_in_populations_of_50_000():
    shares = life_tables.coverage()
    assert len(shares) == 4
    assert all(0.93 <= share <= 0.97 for share in shares.values()), shares


def test_the_laws_reach_the_known_deviances_and_beat_r():
    for law, (best, in_r, fit) in laws.england().items():
        assert fit.converged and fit.deviance == pytest.approx(best, abs=0.01), law
        assert in_r is None or law == "HeligmanPollard" or fit.deviance <= in_r, law


@pytest.mark.parametrize(("seed", "law"), list(enumerate(global_search.LAWS)))
def test_a_sample_of_the_sweep(seed, law):
    groups = laws.populations().select(age=60).to_frame()[["region", "sex", "year"]]
    for row in np.random.default_rng(seed).choice(len(groups), 3):
        group = groups.iloc[row].to_dict()
        fit = laws.quiet_fit(law, laws.populations().select(**group))
        assert fit.converged and fit.deviance <= laws.searched(law, **group) + 0.1, group


def test_the_page_is_current():
    page = PAGE.read_text("utf-8")
    for section in [*life_tables.sections(), *laws.sections()]:
        assert section in page, "Run: python run.py validate"
