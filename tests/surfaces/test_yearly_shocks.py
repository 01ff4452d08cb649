"""Errors clustered by year, and the note that says when they are needed."""

import pickle
import re

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

import mortkit as mk
from tests.support import surface

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")

LIKELIHOODS = ["least-squares", "binomial", "poisson"]
AGES, YEARS = np.arange(60, 90), np.arange(1970, 2010)
AGE, YEAR = np.meshgrid(AGES, YEARS, indexing="ij")
PLANE = -3.5 + 0.1 * (AGE - 70) - 0.015 * (YEAR - 1990)
FORMULA, PEOPLE = "I(age - 70) + I(year - 1990)", 20_000


def simulated(random, lift=0.0, tilt=0.0, cell=0.0):
    """Normal shocks to each year's level and slope, and to each cell."""
    shocks = random.normal(0, lift, len(YEARS)) + random.normal(0, tilt, len(YEARS)) * (AGE - 81)
    qx = special.expit(PLANE + shocks + random.normal(0, cell, AGE.shape))
    deaths = random.binomial(PEOPLE, qx)
    return surface(AGES, YEARS, deaths=deaths, exposure=PEOPLE - deaths / 2)


def both(data, formula=FORMULA, **settings):
    return [
        mk.RegressionSurface(formula, cluster=by, **settings).fit(data) for by in (None, "year")
    ]


def stated_factor(fit):
    found = re.search(r"about ([\d.]+) times too small", " ".join(fit.notes))
    return found and float(found[1])


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_against_statsmodels(likelihood):
    data = simulated(np.random.default_rng(0), lift=0.03, tilt=0.003)
    deaths, year = data.deaths.to_numpy().ravel(), YEAR.ravel()
    design = np.column_stack([np.ones(AGE.size), AGE.ravel() - 70, year - 1990])

    def theirs(rows):
        d, x = deaths[rows], design[rows]
        if likelihood == "least-squares":
            return sm.WLS(special.logit(d / PEOPLE), x, d * (1 - d / PEOPLE))
        if likelihood == "binomial":
            return sm.GLM(np.column_stack([d, PEOPLE - d]), x, sm.families.Binomial())
        return sm.GLM(d, x, sm.families.Poisson(), exposure=PEOPLE - d / 2)

    plain, fit = both(data, likelihood=likelihood)
    whole = theirs(year > 0).fit(cov_type="cluster", cov_kwds={"groups": year})
    assert_allclose(fit.params, plain.params)
    # Theirs has no correction for leverage, which with 40 years adds a few per cent.
    assert (fit.stderr / whole.bse).between(1, 1.08).all()
    moves = np.array([theirs(year != one).fit().params - whole.params for one in YEARS])
    exact = likelihood == "least-squares"
    assert_allclose(fit.stderr, np.linalg.norm(moves, axis=0), rtol=1e-6 if exact else 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"variance": "1"}, {"likelihood": "binomial"}], ids=str)
def test_clustered_limits_cover_where_the_model_s_do_not(settings):
    random, runs, inside = np.random.default_rng(0), 80, []
    for _ in range(runs):
        fits = both(simulated(random, lift=0.03), **settings)
        limits = [fit.confint(0.9).iloc[-1] for fit in fits]
        limits += [fits[1].predict(70, "qx", year=1990, level=0.9)]
        truths = [-0.015, -0.015, special.expit(-3.5)]
        inside.append([a["lower"] < b < a["upper"] for a, b in zip(limits, truths, strict=True)])
    plain, *clustered = np.sum(inside, axis=0)
    least, most = stats.binom.ppf([0.0005, 0.9995], runs, 0.9)
    assert plain < least <= min(clustered) and max(clustered) <= most


@pytest.mark.parametrize(
    ("formula", "years", "settings"),
    [
        ("poly(age, 3) * (year + bump(year))", slice(None), {"variance": "age"}),
        ("poly(age, 2) * year + I(year == 1985)", slice(None), {"likelihood": "binomial"}),
        ("poly(age, 2) + C(year)", slice(None), {"likelihood": "poisson"}),
        ("poly(age, 4) * year", [2010, 2011, 2012], {}),
        ("poly(age, 2) * year", [2011, 2012], {}),
        ("poly(age, 2)", 2012, {}),
    ],
)
def test_no_error_is_below_the_model_s(old_men, formula, years, settings):
    plain, fit = both(old_men.select(year=years), formula, **settings)
    units = np.outer(plain.stderr, plain.stderr)
    ratios = linalg.eigvalsh(fit.covariance / units, plain.covariance / units)
    assert ratios.min() > 1 - 1e-4 and ratios.max() < 100
    assert ("may still be too small" in str(fit.notes)) == (years != slice(None))


def test_danish_men(denmark):
    men = denmark.select(sex="male", age=range(50, 91))
    plain, fit = both(men, "poly(age, 3) * (year + bump(year, 1995, 14))", variance="age + year")
    theirs, ours = (one.life_expectancy(65, year=[1990, 2012], level=0.95) for one in (plain, fit))
    low, high = sorted(ours["stderr"] / theirs["stderr"])
    assert 1.5 < low < stated_factor(plain) < high < 3
    assert 'cluster="year"' in plain.notes[-1] and stated_factor(fit) is None
    assert stated_factor(mk.PSpline().fit(men)) > 1.5


def test_projections_carry_the_errors(old_men):
    plain, fit = both(old_men, "poly(age, 2) * year")
    theirs, ours = (one.forecast().predict(70, year=2030, level=0.9) for one in (plain, fit))
    assert ours["central"] == pytest.approx(theirs["central"])
    assert ours["stderr"] > 1.5 * theirs["stderr"]
    future = fit.forecast(rule=mk.Target(2030, ex={65: 20}))
    assert future.life_expectancy(65, year=2030) == pytest.approx(20)


@pytest.mark.slow
def test_elimination_does_not_take_shocks_for_a_bend():
    random, kept = np.random.default_rng(0), []
    for _ in range(20):
        fits = both(simulated(random, lift=0.03), "age + poly(year, 2)", eliminate=0.05)
        kept.append([fit.eliminated.empty for fit in fits])
    plain, clustered = np.sum(kept, axis=0)
    assert clustered <= stats.binom.ppf(0.999, 20, 0.05) < plain


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [mk.RegressionSurface(FORMULA, likelihood="binomial"), mk.PSpline(smoothing=1000)],
    ids=str,
)
def test_the_note_comes_only_with_shared_shocks(model):
    random = np.random.default_rng(0)

    def factors(runs, **shocks):
        return [stated_factor(model.fit(simulated(random, **shocks))) for _ in range(runs)]

    alarms = np.count_nonzero(factors(15) + factors(15, cell=0.05))
    assert alarms <= stats.binom.ppf(0.999, 30, 0.01)
    assert all(factors(3, tilt=0.003))
    # A year's level has the variance 1 / W by chance, and the dispersion spreads the rest thinly.
    added = 0.03**2 * PEOPLE * (special.expit(PLANE) * special.expit(-PLANE)).sum(axis=0).mean()
    expected = np.sqrt((1 + added) / (1 + added / len(AGES)))
    assert np.mean(factors(8, lift=0.03)) == pytest.approx(expected, rel=0.15)


def test_a_model_that_was_stored_without_the_setting(old_men):
    model = mk.RegressionSurface("age + year")
    del vars(model)["cluster"]
    assert stated_factor(pickle.loads(pickle.dumps(model)).fit(old_men))


def test_only_years_are_clusters():
    with pytest.raises(mk.DataError, match=r"no cluster 'cohort'.*'year'"):
        mk.RegressionSurface("age", cluster="cohort")
