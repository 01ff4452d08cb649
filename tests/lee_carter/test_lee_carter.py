"""Fitting the Lee-Carter family: known cases, statsmodels, and bad input."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import mortkit as mk
from tests.support import surface

DEATHS = np.array([[4, 0, 2, 1], [40, 30, 22, 15], [90, 80, 60, 50]])
HALVING = [[0.016, 0.008, 0.004], [0.64, 0.08, 0.01]]
SVD = mk.LeeCarter(method="svd")


def small(deaths=DEATHS):
    return surface([60, 61, 62], range(2000, 2004), deaths=deaths, exposure=1000)


def test_a_cell_without_deaths():
    with pytest.raises(mk.DataError, match=r'age 60.*2001.*method="poisson".*group'):
        SVD.fit(small())
    fit = mk.LeeCarter().fit(small())
    assert fit.converged
    assert_allclose(1000 * fit.fitted.sum(axis=1), [7, 107, 280], rtol=1e-6)
    assert 1000 * fit.fitted.loc[60, 2001] == pytest.approx(1.974, abs=5e-4)


def test_no_optimum_and_too_few_iterations():
    with pytest.raises(mk.DataError, match="no deaths at age 60"):
        mk.LeeCarter().fit(small(DEATHS * [[0], [1], [1]]))
    with pytest.warns(mk.ConvergenceWarning, match="max_iterations=1"):
        fit = mk.LeeCarter(max_iterations=1).fit(small())
    assert not fit.converged and "NOT converged" in fit.summary()


@pytest.mark.parametrize(
    ("ages", "years"), [([70, 71], [2000, 2001, 2002]), (["0", "1-4"], [2000, 2005, 2010])]
)
@pytest.mark.parametrize("model", [SVD, mk.LeeCarter()], ids=str)
def test_the_conventions_in_years_and_in_periods(model, ages, years):
    fit = model.fit(surface(ages, years, deaths=np.multiply(HALVING, 1000), exposure=1000))
    assert_allclose(fit.ax, [-4.828314, -2.525729], atol=1e-6)
    assert_allclose(fit.bx, [0.25, 0.75], atol=1e-6)
    assert_allclose(fit.kt, [2.772589, 0, -2.772589], atol=1e-6)
    future, step = fit.forecast(1), years[1] - years[0]
    assert_allclose(future.rates[years[-1] + step], [0.002, 0.00125], rtol=1e-6)
    assert_allclose([future.drift, future.drift_per_year * step], -2.772589, atol=1e-6)


def test_cells_without_deaths_count_in_the_deviance(denmark):
    fit = mk.LeeCarter().fit(denmark.select(sex="male", age=range(99)))
    assert fit.deviance == pytest.approx(5017.0227, abs=1e-3)


def test_several_terms_are_the_first_singular_vectors(old_men):
    logs = np.log(old_men.rates)
    singular = np.linalg.svd(logs.sub(logs.mean(axis=1), axis=0), compute_uv=False)
    fit = mk.LeeCarter(method="svd", terms=3).fit(old_men)
    assert fit.deviance == pytest.approx((singular[3:] ** 2).sum())
    assert_allclose(np.log(fit.fitted), (fit.bx @ fit.kt.T).add(fit.ax, axis=0))
    two = mk.LeeCarter(terms=2).fit(old_men)
    assert two.converged and two.deviance < mk.LeeCarter().fit(old_men).deviance


def test_adjusted_indexes_give_each_year_s_deaths_or_life_expectancy(denmark):
    men = denmark.select(sex="male").group_ages([0, 1, *range(5, 100, 5)])
    fit = mk.LeeCarter(method="svd", adjust="deaths").fit(men)
    assert_allclose((fit.fitted * men.exposure).sum(), men.deaths.sum())
    fit = mk.LeeCarter(method="svd", adjust="e0").fit(men)
    assert_allclose(fit.life_expectancy(), mk.life_expectancy(men))
    assert fit.kt.sum() == pytest.approx(0, abs=1e-9)


def dummies(values):
    return pd.get_dummies(values).to_numpy(float)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_a_weighted_recipe_against_a_glm(old_men, link):
    data = old_men.select(age=range(70, 80), year=range(2000, 2010))
    model = mk.AgePeriodCohort(
        period=[1, lambda age: np.sqrt(age - 69)],
        static=False,
        cohort=1,
        constraints={"gc": 0},
        link=link,
        overdispersion=False,
    )
    fit = model.fit(data, weights=lambda age, year: 1 + (age + year) % 3)
    cells = data.to_frame().sort_values(["age", "year"])
    age, year, deaths, exposure = cells[["age", "year", "deaths", "exposure"]].to_numpy(float).T
    years, cohorts = dummies(year), dummies(year - age)
    design = np.hstack([years, years * np.sqrt(age - 69)[:, None], cohorts[:, 1:] - cohorts[:, :1]])
    size = exposure if link == "log" else exposure + deaths / 2
    family = sm.families.Poisson() if link == "log" else sm.families.Binomial()
    glm = sm.GLM(deaths / size, design, family, var_weights=size * (1 + (age + year) % 3))
    theirs = glm.fit(tol=1e-12)
    ours = fit.predict(measure="mx" if link == "log" else "qx")
    assert_allclose(ours.to_numpy().ravel(), theirs.fittedvalues, rtol=1e-6)
    assert fit.deviance == pytest.approx(theirs.deviance)
    assert_allclose(fit.stderr["gc"][1:], theirs.bse[20:], rtol=1e-4)
    assert fit.n_params == design.shape[1]


def test_a_cell_of_weight_zero_has_no_say(old_men):
    def weights(age, year):
        return (age != 60) | (year != 1990)

    cells = old_men.to_frame()
    cells.loc[(cells["age"] == 60) & (cells["year"] == 1990), "deaths"] *= 9
    one, other = (mk.APC().fit(data, weights=weights) for data in (old_men, cells))
    assert_allclose(one.params, other.params)
    assert "weight of 0" in " ".join(one.summary().split())


def test_the_constraints_hold(old_men):
    fit = mk.Plat(terms=3).fit(old_men)
    assert_allclose(fit.kt.sum(), 0, atol=1e-9)
    assert_allclose(np.polyfit(fit.gc.index - 1920, fit.gc, 2), 0, atol=1e-9)
    assert (fit.gc.index[0], fit.gc.index[-1]) == (1974 - 89 + 3, 2012 - 55 - 3)


def test_a_planted_cohort_effect_is_recovered_with_a_free_loading():
    ages, years = np.arange(60, 80), np.arange(1980, 2010)
    kt = -(((years - 1980) / 8) ** 2) + np.sin(years)
    effect = 0.2 * np.sin((years - ages[:, None]) / 2) * np.linspace(0.5, 1.5, 20)[:, None]
    rates = np.exp(0.1 * ages[:, None] - 10 + np.outer(np.linspace(0.08, 0.02, 20), kt) + effect)
    model = mk.RenshawHaberman(cohort_loading="free", hunt_villegas=False, clip=0)
    fit = model.fit(surface(ages, years, deaths=1e6 * rates, exposure=1e6))
    assert_allclose(fit.fitted, rates, rtol=1e-5)
    assert np.corrcoef(fit.gc, np.sin(fit.gc.index / 2))[0, 1] > 0.9999


def test_renshaw_haberman_says_when_it_falls_back(hmd_folder):
    ridge = mk.hmd.load("NLD", folder=hmd_folder).select(
        sex="female", age=range(55, 90), year=slice(1961, None)
    )
    with pytest.warns(mk.DataWarning, match="fell back to the Hunt-Villegas"):
        fit = mk.RenshawHaberman().fit(ridge)
    assert fit.converged and np.polyfit(fit.gc.index, fit.gc, 1)[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["semiparametric", "residual"])
@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_formula_for_any_number_of_workers(old_men, method):
    fit = mk.LeeCarter(overdispersion=method == "residual").fit(old_men)
    ratio = fit.bootstrap(1000, seed=1, method=method).stderr / fit.stderr
    assert ratio.between(0.8, 1.15).all() and 0.9 < ratio.median() < 1.05
    serial, parallel = (fit.bootstrap(300, 2, method=method, n_jobs=n).stderr for n in (1, 2))
    assert_allclose(serial, parallel)


@pytest.mark.parametrize("model", [mk.M6(link="logit"), SVD], ids=str)
def test_other_models_bootstrap(old_men, model):
    fit = model.fit(old_men)
    assert 0.85 < (fit.bootstrap(200, seed=1).stderr / fit.stderr).median() < 1.1


@pytest.mark.parametrize("method", ["poisson", "svd"])
def test_li_lee_keeps_the_sexes_together(denmark, method):
    data = denmark.select(age=range(30, 99))

    def log_ratio(rates):
        return np.log(rates.loc["male"] / rates.loc["female"]).abs()

    fit = mk.LiLee(method=method).fit(data)
    ratio = log_ratio(fit.forecast(100).rates)
    assert (ratio.max(axis=1) <= log_ratio(fit.fitted).max(axis=1) + 1e-9).all()
    apart = {
        sex: mk.LeeCarter(method=method).fit(data.select(sex=sex)).forecast(100).rates
        for sex in ("female", "male")
    }
    assert log_ratio(pd.concat(apart)).max(axis=None) > 1.5 * ratio.max(axis=None)
    pooled = mk.LeeCarter(method=method).fit(data.sum_over("sex"))
    assert_allclose(fit.kt["common"], pooled.kt, atol=1e-6)


def test_rates_without_exposure_need_the_svd():
    men = mk.datasets.load("usa").select(sex="male", age=range(55, 90))
    with pytest.raises(mk.DataError, match='method="svd"'):
        mk.LeeCarter().fit(men)
    fit = mk.CBD().fit(men)
    slope, level = np.polyfit(men.rates.index - 72, np.log(men.rates[2000]), 1)
    assert_allclose(fit.kt.loc[2000], [level, slope])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mk.APC().fit(d.select(year=[1980, 1990, 2005])), "not identified"),
        (lambda d: mk.CBD().fit(d.select(year=[1990, 1991])), "at least 3 years"),
        (lambda d: mk.CBD().fit(d.select(year=1990)), "at least 3 years"),
        (lambda _: mk.M7().fit(mk.datasets.load("denmark")), "one sex at a time"),
        (lambda d: mk.LiLee().fit(d), "at least two populations"),
        (lambda d: mk.APC().fit(d.group_ages(range(55, 90, 5))), "steps of one size"),
        (lambda d: mk.APC(clip=40).fit(d), "clip=40 leaves"),
        (lambda d: mk.APC().fit(d, weights=[1, 2]), "35 ages down and 39 years"),
        (lambda d: mk.APC().fit(d, weights=-d.rates), "weight at age 55 in 1974"),
        (lambda d: mk.AgePeriodCohort(period=[1], cohort=1).fit(d), "not identified"),
        (lambda _: mk.LeeCarter(adjust="e0"), 'method="svd"'),
        (lambda _: mk.CBD(link="probit"), "no link 'probit'"),
    ],
)
def test_bad_input(old_men, call, message):
    with pytest.raises(mk.DataError, match=message):
        call(old_men)


def test_least_squares_has_one_variance_for_all_years(old_men):
    fit = SVD.fit(old_men)
    misses = fit.residuals.to_numpy().ravel()
    assert fit.loglik == pytest.approx(sm.OLS(misses, np.ones(len(misses))).fit().llf)
