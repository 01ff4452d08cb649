"""A unit's shrunken rates allow for what its ages share, against simulated truth."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.latent.regions import CASES, danish_men, scores, simulated

Latent = mk.LatentDistribution
# Limits that allow for differences must be too wide where there are next to none to find.
CAUTIOUS = {"None", "A slope", "Each age apart, sd 0.15"}


def one_run(**case):
    return (one.select(run=0) for one in simulated(runs=1, **case))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_limits_cover_and_the_error_is_below_the_raw_tables(name):
    """With 300 units, chance alone moves a coverage of 95% by up to 4 points."""
    case = CASES[name]
    found = scores(*simulated(runs=max(300 // case.get("regions", 30), 2), **case))
    assert 0.91 <= found["e0 covered"] <= (1 if name in CAUTIOUS else 0.99)
    assert found["rates covered"] >= 0.91
    assert found["error"] < (0.7 if name in CAUTIOUS else 1) * found["raw error"]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"likelihood": "binomial"}, {"age_bandwidth": 3}], ids=str)
def test_other_settings_share_the_level_too(settings):
    data, truth = (
        one.select(age=range(40, 70)) for one in simulated(runs=5, people=100_000, single=True)
    )
    fit = Latent(**settings).fit(data)
    errors = np.log(fit.fitted / truth.rates).groupby(["run", "region"]).mean()
    # A unit has about 330 deaths here, which give its level to 1 / sqrt(330). Ages alone give 0.1.
    assert errors.std() < 0.065


@pytest.mark.slow
def test_every_verb_covers_in_each_year_and_for_cohorts():
    random, ages, years = np.random.default_rng(0), np.arange(80, 90), np.arange(2000, 2010)
    index = pd.MultiIndex.from_product([range(150), years, ages], names=["region", "year", "age"])
    cells = index.to_frame(index=False).assign(exposure=200.0)
    logs = 0.1 * cells["age"] - 11 + random.normal(0, 0.15, 150)[cells["region"]]
    fit = Latent().fit(cells.assign(deaths=random.poisson(200 * np.exp(logs))))
    hazards = np.exp(logs).groupby([cells["region"], cells["age"]]).mean().unstack()
    truth = np.exp(-hazards.loc[:, :88].sum(axis=1))
    with pytest.warns(mk.DataWarning, match="Each age was shrunk alone"):
        alone = Latent(smoothing=1).fit(fit.data.select(year=2005)).survival(80, 89, level=0.9)

    def covered(limits):
        each = truth[limits.index.get_level_values("region")].to_numpy()
        return ((limits["lower"] <= each) & (each <= limits["upper"])).mean()

    assert 0.85 <= covered(fit.survival(80, 89, level=0.9)) <= 0.95
    assert covered(fit.survival(80, 89, cohort=1920, level=0.9)) >= 0.9
    assert covered(alone) < 0.8


def test_the_posterior_the_limits_and_the_ranks_agree_and_use_the_other_ages():
    data, truth = one_run()
    fit = Latent().fit(data)
    units, posterior = fit.units().xs(40, level="age"), fit.posterior(age=40)
    assert_allclose(posterior.index @ posterior, units["central"], rtol=1e-3)
    assert_allclose(units["central"], fit.fitted.xs(40, level="age"))
    true_ranks = truth.rates.groupby("age").rank()
    alone = Latent(smoothing=1).fit(data)
    shared, separate = ((one.units()["rank"] - true_ranks).std() for one in (fit, alone))
    assert shared < 0.75 * separate


def test_a_missing_cell_is_filled_from_the_unit_s_other_ages():
    data, truth = one_run(people=1e6)
    worst, cells = truth.rates.xs(60, level="age").idxmax(), data.to_frame()
    cells.loc[(cells["region"] == worst) & (cells["age"] == 60), "deaths"] = np.nan
    fit = Latent().fit(cells)
    assert fit.fitted[worst, 60] == pytest.approx(truth.rates[worst, 60], rel=0.05)
    assert truth.rates[worst, 60] > 1.2 * fit.mean[60]


def test_huge_units_keep_their_own_rates():
    data, _ = one_run(differences="level and hump", people=1e12)
    assert_allclose(Latent().fit(data).fitted, data.rates, rtol=1e-4)


@pytest.mark.parametrize("grid", [None, np.geomspace(1e-6, 2, 600)], ids=["own grid", "given grid"])
def test_the_published_method_warns_of_the_right_size(grid):
    data, truth = one_run(regions=100)
    fit = Latent(smoothing=3, grid=grid).fit(data)
    with pytest.warns(mk.DataWarning, match=r"share a level.*without smoothing=") as caught:
        errors = fit.life_expectancy(level=0.95)["central"] - mk.life_expectancy(truth)
    assert len(caught) == 1 and "share a level" in str(fit.notes)
    levels = np.log(truth.rates.xs(0, level="age") / danish_men().rates[0])
    said = float(re.search(r"about (\S+) years", str(caught[0].message))[1])
    assert said == pytest.approx(np.polyfit(levels, errors, 1)[0] * np.log(1.1), rel=0.3)
