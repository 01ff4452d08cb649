"""The limits of best-practice life expectancy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.latent.regions import best_practice_limits, simulated


@pytest.mark.slow
def test_the_limits_cover_although_the_estimate_is_biased():
    found = best_practice_limits(0.9, 40, runs=30, regions=20, differences="each age apart")
    assert found["central"].mean() > found["central"].std()
    assert ((found["lower"] <= 0) & (found["upper"] >= 0)).mean() >= 0.75
    assert (found["upper"] - found["lower"]).mean() < 5 * found["central"].std()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"smoothing": 3, "grid": np.geomspace(1e-3, 0.9, 400)}, {"likelihood": "binomial"}],
    ids=["published", "binomial"],
)
def test_the_limits_outlast_select_and_pickle(settings):
    data, _ = simulated(runs=2, regions=12, people=300_000, single=True)
    best = mk.LatentDistribution(**settings).fit(data.select(age=range(70, 80))).best_practice()
    one = pickle.loads(pickle.dumps(best.select(run=1).select(age=[75])))

    def limits(data):
        return np.array(data._limits(lambda table: np.ravel(table.rates), 0.9, 30, 1))

    whole = limits(best)
    assert (whole[0] < whole[1]).all()
    assert_allclose(limits(one)[:, 0], whole[:, 15], rtol=1e-4)
    assert type(best.ungroup_ages("constant")) is mk.MortalityData


@pytest.mark.slow
def test_life_expectancy_gives_the_limits():
    data, _ = simulated(runs=2, regions=10, people=300_000)
    best = mk.LatentDistribution().fit(data).best_practice()
    found = mk.life_expectancy(best.select(run=1), [0, 65], level=0.9, n=20, seed=1)
    limits = best._limits(lambda one: mk.life_expectancy(one, [0, 65])[1], 0.9, 20, 1)
    assert_allclose(found[["lower", "upper"]].T, limits, rtol=1e-5)
    assert_allclose(found["central"], mk.life_expectancy(best, [0, 65])[1])
