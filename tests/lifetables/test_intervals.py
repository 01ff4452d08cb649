"""Confidence intervals for life expectancy. Their coverage is in test_validation.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mortkit as mk
from tests.support import data_from

Z = stats.norm.ppf(0.975)


def test_chiang_s_formula_by_hand():
    data = data_from(age=["80", "81+"], deaths=[10, 50], exposure=[100, 200])
    limits = mk.life_expectancy(data, [80, 81], level=0.95)
    q, open_group = 2 / 21, 4**2 / 50
    variance = [(0.5 + 4) ** 2 * q**2 * (1 - q) / 10 + (1 - q) ** 2 * open_group, open_group]
    assert_allclose(limits["central"], [32 / 7, 4])
    assert_allclose(limits["upper"] - limits["central"], Z * np.sqrt(variance))
    given = mk.life_expectancy(data, 81, level=0.95, open_rate=0.25)
    assert given.tolist() == [4, 4, 4]


def test_the_simulation_has_the_exact_limits_of_one_open_group():
    data = data_from(age=["0+"], deaths=[8], exposure=[100])
    limits = mk.life_expectancy(data, level=0.9, method="simulation", n=100_000, seed=1)
    assert_allclose(limits[["upper", "lower"]], 100 / stats.gamma.ppf([0.05, 0.95], 8), rtol=0.01)


@pytest.mark.parametrize("options", [{}, {"cohort": 1905}, {"ax": np.full(99, 0.4)}])
def test_the_methods_agree_in_a_large_population(denmark, options):
    data = denmark if "cohort" in options else denmark.select(year=2012)
    options = {"age": [70, 90], "level": 0.95, **options}
    chiang = mk.life_expectancy(data, **options)
    drawn = mk.life_expectancy(data, method="simulation", n=4000, seed=1, **options)
    assert_allclose(drawn["upper"] - drawn["lower"], chiang["upper"] - chiang["lower"], rtol=0.06)
    assert drawn.equals(mk.life_expectancy(data, method="simulation", n=4000, seed=1, **options))


def test_intervals_that_cannot_be_had(denmark):
    cases = {
        "needs deaths and exposure": (mk.life_table(denmark), {"level": 0.9}),
        "level is 95": (denmark, {"level": 95}),
        "Ask for one too": (denmark, {"method": "chiang"}),
        "ties them": (denmark, {"level": 0.9, "method": "chiang", "old_ages": "hmd"}),
        "Did you mean 'old_ages'": (denmark, {"old_age": "hmd"}),
    }
    for message, (data, options) in cases.items():
        with pytest.raises(mk.DataError, match=message):
            mk.life_expectancy(data, **options)
