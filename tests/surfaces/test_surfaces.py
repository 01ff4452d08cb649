"""Fitting regression surfaces: statsmodels, planted truths, and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import mortkit as mk
from tests.support import surface
from tests.widgets.rate_explorer import pictures

AGES, YEARS = np.arange(50, 91), np.arange(1950, 1996)
AGE, YEAR = np.meshgrid(AGES, YEARS, indexing="ij")
PLAIN = -3.3 + 0.1 * (AGE - 70) - 0.015 * (YEAR - 1970)


def simulated(logits, seed, people=50_000):
    deaths = np.random.default_rng(seed).binomial(people, special.expit(logits))
    return surface(AGES, YEARS, deaths=deaths, exposure=people - deaths / 2)


def exact(logits):
    qx = special.expit(logits)
    return surface(AGES, YEARS, deaths=1e5 * qx, exposure=1e5 * (1 - qx / 2))


def regression_of(data):
    """Deaths, survivors, exposure, and a centred design in the order of the formula below."""
    cells = data.to_frame().sort_values(["age", "year"])
    age, year, deaths, exposure = cells[["age", "year", "deaths", "exposure"]].to_numpy(float).T
    x, t = age - 70, year - 1990
    design = np.column_stack([x**0, x, t, year == 1985, stats.norm.pdf(year, 1995, 8), x * t])
    return deaths, exposure + deaths / 2, exposure, design


FORMULA = "I(age - 70) * I(year - 1990) + I(year == 1985) + bump(year, 1995, 8)"


def test_least_squares_against_statsmodels(old_men):
    deaths, people, _, design = regression_of(old_men)
    weights = deaths * (1 - deaths / people)
    theirs = sm.WLS(special.logit(deaths / people), design, weights).fit()
    fit = mk.RegressionSurface(FORMULA).fit(old_men)
    assert_allclose(fit.params, theirs.params, rtol=1e-8)
    assert_allclose(fit.covariance, theirs.cov_params(), rtol=1e-8)
    assert fit.dispersion == pytest.approx(theirs.scale, rel=1e-8)
    assert_allclose(fit.residuals.to_numpy().ravel(), theirs.wresid, atol=1e-8)
    whitened = sm.OLS(theirs.model.wendog, theirs.model.wexog).fit()
    cook = whitened.get_influence().cooks_distance[0]
    assert_allclose(fit.cooks_distance.to_numpy().ravel(), cook, atol=1e-10)
    band = fit.predict(measure="qx", level=0.9).swaplevel().sort_index()
    ours = band["stderr"] / (band["central"] * (1 - band["central"]))
    assert_allclose(ours, theirs.get_prediction().se_mean, rtol=1e-5)


@pytest.mark.parametrize("likelihood", ["poisson", "binomial"])
def test_the_likelihoods_against_statsmodels_with_zeros(old_men, likelihood):
    cells = old_men.to_frame()
    cells["deaths"] = np.random.default_rng(0).poisson(cells["deaths"] / 300)
    data = mk.MortalityData(cells.assign(exposure=cells["exposure"] / 300))
    deaths, people, exposure, design = regression_of(data)
    size, family = (
        (exposure, sm.families.Poisson())
        if likelihood == "poisson"
        else (people, sm.families.Binomial())
    )
    theirs = sm.GLM(deaths / size, design, family, var_weights=size).fit(tol=1e-13)
    fit = mk.RegressionSurface(FORMULA, likelihood=likelihood, overdispersion=False).fit(data)
    assert (deaths == 0).sum() > 100 and fit.converged
    assert_allclose(fit.params, theirs.params, rtol=1e-7)
    assert_allclose(fit.stderr, theirs.bse, rtol=1e-5)
    assert fit.deviance == pytest.approx(theirs.deviance)
    with pytest.raises(mk.DataError, match=r'age 5\d .*no deaths.*likelihood="binomial"'):
        mk.RegressionSurface(FORMULA).fit(data)


@pytest.mark.parametrize(
    "raw", ["(age + I(age**2) + I(age**3) + I(age**4)) * year", "poly(age, 4, raw=True) * year"]
)
def test_raw_powers_give_the_same_surface(old_men, raw):
    ours, stable = (mk.RegressionSurface(f).fit(old_men) for f in (raw, "poly(age, 4) * year"))
    assert_allclose(
        *(fit.predict([60, 89], year=[1980, 2040], level=0.9) for fit in (ours, stable)), rtol=1e-7
    )


def test_the_extra_variance_is_the_maximum_of_the_joint_likelihood():
    extra = np.exp(-6 + 0.05 * (AGE - 70))
    data = simulated(PLAIN + np.random.default_rng(5).normal(0, extra**0.5), seed=1)
    fit = mk.RegressionSurface("age + year", variance="I(age - 70)").fit(data)
    qx = (data.deaths / 50_000).to_numpy()

    def loglik(p):
        variance = 1 / (50_000 * qx * (1 - qx)) + np.exp(p[3] + p[4] * (AGE - 70))
        mean = p[0] + p[1] * (AGE - 70) + p[2] * (YEAR - 1970)
        return stats.norm.logpdf(special.logit(qx), mean, variance**0.5).sum()

    options = {"xatol": 1e-8, "fatol": 1e-9, "maxiter": 5000}
    start = [-3.3, 0.1, -0.015, -6, 0.05]
    best = optimize.minimize(lambda p: -loglik(p), start, method="Nelder-Mead", options=options)
    found = fit.variance_params
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert_allclose(found["estimate"], best.x[3:], atol=1e-4)
    assert (abs(found["estimate"] - [-6, 0.05]) < 3 * found["stderr"]).all()
    assert fit.dispersion == pytest.approx(1, abs=0.03)
    limits = fit.prediction_interval(measure="qx", level=0.9)
    inside = pd.Series(qx.T.ravel(), limits.index).between(limits["lower"], limits["upper"])
    assert inside.mean() == pytest.approx(0.9, abs=0.015)
    assert_allclose(fit.variance["extra"].unstack("year"), extra, rtol=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_no_extra_variance_is_found_where_there_is_none(seed):
    fit = mk.RegressionSurface("age + year", "age + year").fit(simulated(PLAIN, seed))
    assert fit.converged and (fit.variance["extra"] / fit.variance["total"]).mean() < 0.08


@pytest.mark.parametrize(
    "settings", [{}, {"variance": "1"}, {"likelihood": "binomial"}], ids=lambda s: str(s)
)
@pytest.mark.parametrize(("mean", "sd"), [(1972, 9), (1958.5, 2)])
def test_a_planted_bump_is_recovered(mean, sd, settings):
    data = simulated(PLAIN + 0.25 * sd * stats.norm.pdf(YEAR, mean, sd), seed=2)
    fit = mk.RegressionSurface("age + year + bump(year)", **settings).fit(data)
    found, errors = fit.params.iloc[-2:], fit.stderr.iloc[-2:]
    assert found.index.tolist() == ["bump(year) mean", "bump(year) sd"] and fit.converged
    assert (abs(found - [mean, sd]) < 3 * errors).all() and (errors < 0.5).all()


def test_two_bumps_and_a_fixed_width():
    logits = PLAIN + stats.norm.pdf(YEAR, 1980, 4) + stats.norm.pdf(YEAR - AGE, 1900, 3)
    fit = mk.RegressionSurface("age + year + bump(year, sd=4) + bump(cohort)").fit(exact(logits))
    assert_allclose(fit.params.iloc[3:], [1, 1, 1980, 1900, 3], atol=1e-3)


def test_a_bump_that_is_not_there_is_reported():
    with pytest.warns(mk.DataWarning, match="at the limit"):
        mk.RegressionSurface("age + year + bump(year)").fit(exact(PLAIN + (YEAR - 1970) ** 2 / 1e4))


@pytest.mark.slow
def test_elimination_keeps_null_terms_at_its_level():
    nulls = ["I(year == 1960)", "bump(cohort, 1900, 5)", "age:year"]
    model = mk.RegressionSurface("age + year + " + " + ".join(nulls), eliminate=0.1)
    kept = pd.DataFrame([model.fit(simulated(PLAIN, seed)).params for seed in range(400)]).notna()
    assert kept[["age", "year"]].all(axis=None)
    assert kept[nulls].mean().between(0.06, 0.14).all()  # 2.7 standard errors
    assert kept[nulls].mean(axis=None) == pytest.approx(0.1, abs=0.025)


def test_elimination_respects_higher_terms():
    logits = -3 + 1e-5 * (AGE - 70) ** 3 + 0.002 * (AGE - 70) * (YEAR - 1972.5)
    model = mk.RegressionSurface("poly(age, 5) * year + bs(cohort, 4):I(age > 80)", eliminate=1e-4)
    fit = model.fit(simulated(logits, seed=0))
    powers = [f"poly(age, 5)[{degree}]" for degree in (1, 2, 3)]
    assert fit.params.index.tolist() == ["Intercept", *powers, "year", f"{powers[0]}:year"]
    assert fit.eliminated.filter(like="bs(").nunique() == 1 and len(fit.eliminated) == 10
    assert np.isfinite(fit.predict(85, year=2000))


def test_derivatives_and_turning_points_against_calculus():
    fit = mk.RegressionSurface("poly(age, 3) + age:year + year + I(year == 1960)").fit(
        exact(PLAIN - 1e-5 * (AGE - 75.3) ** 3 + 1e-4 * (AGE - 70) * (YEAR - 1970) + (YEAR == 1960))
    )
    by_age = 0.1 - 3e-5 * (AGE - 75.3) ** 2 + 1e-4 * (YEAR - 1970)
    by_year = -0.015 + 1e-4 * (AGE - 70)
    for along, slope in {"period": by_age, "age": by_year, "cohort": by_age + by_year}.items():
        assert_allclose(fit.derivative(along), slope, atol=1e-8)
    assert_allclose(fit.derivative("cohort", 2), 2e-4 - 6e-5 * (AGE - 75.3), atol=1e-7)
    assert_allclose(fit.fastest_ageing()["age"], 75.3)
    assert fit.fastest_ageing(cohort=1905)["age"].item() == pytest.approx(75.3 + 2 / 0.6, abs=0.05)
    assert fit.turning_points(year=1980)[["kind", "age"]].values.tolist() == [["peak", 75]]
    straight = mk.RegressionSurface("age + year").fit(exact(PLAIN))
    assert straight.turning_points().empty and straight.fastest_ageing()["at_edge"].all()


def test_a_step_has_no_slope():
    steps = 0.3 * (AGE >= 65) - 0.2 * (YEAR >= 1980)
    fit = mk.RegressionSurface("age + year + I(age >= 65) + I(year >= 1980)").fit(
        exact(PLAIN + steps)
    )
    assert_allclose(fit.derivative("cohort"), 0.085, atol=1e-8)
    assert_allclose(fit.fastest_ageing()["slope"], 0.1, atol=1e-8)


def test_residuals_by_cohort_show_a_planted_one():
    fit = mk.RegressionSurface("age + year").fit(simulated(PLAIN + 0.2 * (YEAR - AGE == 1900), 1))
    assert fit.residuals_by("cohort")[0.5].idxmax() == 1900
    assert_allclose(fit.residuals_by("age")[0.9], fit.residuals.quantile(0.9, axis=1))
    assert fit.plot_residuals(by="year").get_xlabel() == "Year"
    pyplot.close("all")


def test_other_shapes_of_data(denmark, old_men):
    model, men = mk.RegressionSurface("bs(age, 4) + cr(year, 3)"), denmark.select(sex="male")
    gap = model.fit(old_men.select(year=[*range(1974, 1990), *range(1995, 2013)]))
    assert gap.predict(70, year=1992) == pytest.approx(old_men.rates.loc[70, 1992], rel=0.08)
    assert pickle.loads(pickle.dumps(gap)).predict(70, year=2020) == gap.predict(70, year=2020)
    for one in (old_men.select(year=2000), old_men.select(cohort=1920)):
        fit = mk.RegressionSurface("poly(age, 2)").fit(one)
        assert_allclose(fit.fitted, one.rates, rtol=0.2)
        assert fit.life_table().index[-1] == 100
    grouped = (
        men.select(age=slice(50, None))
        .group_ages(range(50, 100, 5))
        .group_years(range(1974, 2013, 3))
    )
    coarse, fine = (
        mk.RegressionSurface("poly(age, 2) * year", likelihood="poisson").fit(data)
        for data in (grouped, men.select(age=range(50, 95)))
    )
    assert coarse.life_expectancy(year=2001) == pytest.approx(
        fine.life_expectancy(year=2002), abs=0.1
    )
    assert "open age group" in " ".join(coarse.notes)
    rates = mk.datasets.load("usa").select(sex="male", age=range(50, 91), year=slice(1990, 2019))
    assert_allclose(model.fit(rates).fitted, rates.rates, rtol=0.2)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + year + cohort", "'cohort' follows from 'age', 'year'"),
        ("poly(age, 2) + poly(cohort, 2) + year", "'year' follows from .*poly.cohort"),
        ("agee + year", "'agee'. Did you mean 'age'"),
        ("poly(period, 2)", "'period'"),
        ("age + spline(year)", "'spline'"),
        ("age + I(year == 1918)", "is 0 in every cell"),
        ("age + age**2", r"Write poly\(age, 2\)"),
        ("age + I(age^2)", r"with \*\*"),
        ("mx ~ age", "just its terms"),
        ("age + (year", "Cannot read"),
        ("age + bump(year, 1990, 0)", "Cannot use bump"),
        ("age + np.log(bump(year, 1990, 5))", "Cannot use"),
        ("log(age - 55)", "no finite value at age 55"),
    ],
)
def test_bad_formulas(old_men, formula, message):
    with pytest.raises(mk.DataError, match=message):
        mk.RegressionSurface(formula).fit(old_men)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, m: m.fit(mk.datasets.load("denmark")), "one sex at a time"),
        (lambda d, m: m.fit(d.group_ages([55, 60, 70, 80])), "the group 55-59"),
        (lambda d, m: m.fit(d.select(age=60, year=[2000, 2001])), "3 coefficients, and only 2"),
        (lambda d, m: mk.RegressionSurface("age", "1", likelihood="poisson"), "goes with"),
        (lambda d, m: mk.RegressionSurface("age + C(year)").fit(d).forecast(), "in place of C"),
        (lambda d, m: mk.RegressionSurface("age").fit(d.select(year=2000)).forecast(), "3 years"),
    ],
)
def test_bad_input(old_men, call, message):
    with pytest.raises(mk.DataError, match=message):
        call(old_men, mk.RegressionSurface("age + year"))


def test_a_term_without_deaths_does_not_converge():
    deaths = np.where(YEAR == 1960, 0, 1e4 * np.exp(PLAIN))
    with pytest.warns(mk.ConvergenceWarning, match="no deaths"):
        fit = mk.RegressionSurface("age + year + I(year == 1960)", likelihood="poisson").fit(
            surface(AGES, YEARS, deaths=deaths, exposure=1e4)
        )
    assert not fit.converged


@pytest.mark.slow
def test_the_explorer_builds_the_formula(denmark):
    explorer = mk.widgets.surface()
    moves = {"sex": "male", "age_degree": 4, "year_degree": 2, "bump_mean": 1995, "bump_sd": 9}
    for name, value in (moves | {"variance": "constant"}).items():
        before = pictures(explorer)[2]
        explorer.controls[name].value = value
        assert pictures(explorer)[2] != before
    formula = (
        "poly(age, 4) * poly(year, 2) + bump(year, 1995, 9) + poly(age, 3):bump(year, 1995, 9)"
    )
    fit = mk.RegressionSurface(formula, "1").fit(denmark.select(sex="male", age=range(50, 91)))
    assert explorer.result.aic == pytest.approx(fit.aic)
