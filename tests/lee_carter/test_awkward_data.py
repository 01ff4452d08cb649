"""Open age groups, unevenly spaced years, and populations so small that chance shows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.support import surface
from tests.validation.forms import rates_only

pytestmark = pytest.mark.filterwarnings("ignore:The model stops before")
OF_AGES_AND_COHORTS = [mk.CBD(), mk.APC(), mk.M6(), mk.M7(), mk.Plat()]
CENSUSES = np.array([1970, 1982, 1991, 2006])
ABRIDGED = [0, 1, *range(5, 95, 5)]


@pytest.fixture(scope="module")
def women(denmark):
    return denmark.select(sex="female", age=slice(55, None))


def thinned(data, share, seed):
    frame, random = data.to_frame(), np.random.default_rng(seed)
    deaths = random.binomial(frame["deaths"].round().astype(int), share)
    return mk.MortalityData(frame.assign(deaths=deaths, exposure=share * frame["exposure"]))


@pytest.mark.filterwarnings("ignore:The forecast moves")  # M6's does on closed ages too
@pytest.mark.parametrize("model", OF_AGES_AND_COHORTS, ids=str)
def test_an_open_group_does_not_bend_the_terms_of_the_closed_ages(model, women):
    data = women.with_open_age(85)
    fit, closed = model.fit(data), model.fit(women.select(age=range(55, 85)))
    ours, theirs = fit.forecast(20, 0), closed.forecast(20, 0)
    assert_allclose(ours.rates.loc[:84], theirs.rates, rtol=1e-6)
    assert ours.life_expectancy(65, year=2013) == pytest.approx(20.13, abs=0.2)  # as in 2012
    assert abs(ours.life_expectancy(65, year=2032) - theirs.life_expectancy(65, year=2032)) < 0.3
    excess = (fit.fitted * data.exposure - data.deaths).where(fit.residuals.notna())
    assert excess.loc[85].sum() == pytest.approx(0, abs=1e-6) and excess.loc[85].count() > 30
    for told in (" ".join(str(fit.summary()).split()), " ".join(ours.notes)):
        assert "85+ is not one age or one cohort" in told


@pytest.mark.parametrize("form", [lambda data: data, rates_only], ids=["counts", "rates"])
@pytest.mark.parametrize(("width", "open_age"), [(1, 85), (1, 95), (5, 90)])
def test_an_open_group_follows_a_known_future(form, width, open_age):
    ages, years = np.arange(55, 111), np.arange(1970, 2030)
    odds = 0.006 * np.exp(0.11 * (ages[:, None] - 55) - 0.015 * (years - 1970))
    rates = odds / (1 + odds)
    exposure = 1e6 * np.exp(rates / 2 - rates.cumsum(axis=0))
    whole = surface(ages, years, deaths=rates * exposure, exposure=exposure)
    data = whole.group_ages(list(range(55, open_age + 1, width)))
    data = data.group_years(width) if width > 1 else data
    # Cubic loadings can follow a logistic curve, so what is left is the error of the group's rule.
    cubic = [lambda age, power=power: ((age - 75) / 20) ** power for power in range(4)]
    model = mk.AgePeriodCohort(period=cubic, constraints={"kt": 0})
    future = model.fit(form(data.select(year=slice(None, 2009)))).forecast(20 // width, 0)
    assert_allclose(future.rates.iloc[-1], data.rates.iloc[-1].loc[2010:], rtol=0.02)


def test_an_open_group_has_every_verb(women):
    data = women.select(year=slice(1993, None)).with_open_age(90)
    fit = mk.APC().fit(data).bootstrap(10, seed=1, n_jobs=1)
    future = fit.forecast(5, 50, seed=1, jump_off="observed")
    assert fit.residuals.shape == fit.fitted.shape == data.rates.shape
    assert_allclose(future.predict(year=2012), data.rates[2012])
    for asked in ({"year": 2015}, {"cohort": 1950}):
        limits = future.life_expectancy(65, level=0.9, **asked)
        assert limits["lower"] < limits["central"] < limits["upper"]
        again = pickle.loads(pickle.dumps(future)).life_expectancy(65, level=0.9, **asked)
        pd.testing.assert_series_equal(again, limits)
    assert mk.backtest(mk.APC(), data, 3, origins=2009, paths=20)["mae_ex"].max() < 1


def at_censuses(ages, years=CENSUSES):
    rates = np.outer(0.01 * np.exp(0.1 * (np.array(ages) - 60)), np.exp(-0.02 * (years - 1970)))
    return surface(ages, years, deaths=1e5 * rates, exposure=1e5)


@pytest.mark.parametrize(
    ("model", "form"),
    [
        (mk.LeeCarter(), lambda data: data),
        (mk.LeeCarter(method="svd", adjust="deaths"), lambda data: data),
        (mk.LeeCarter(method="svd"), rates_only),
    ],
)
def test_uneven_years_give_a_drift_by_the_year(model, form):
    fit = model.fit(form(at_censuses([60, 61, 62])))
    future = fit.forecast(10)
    assert future.drift_per_year == pytest.approx(-0.06)
    assert future.predict(60, year=2016) == pytest.approx(0.01 * np.exp(-0.02 * 46))
    assert fit.kt.index.tolist() == fit.fitted.columns.tolist() == CENSUSES.tolist()
    with pytest.raises(mk.DataError, match="no data for that year"):
        fit.predict(60, year=1975)


@pytest.mark.parametrize("years", [CENSUSES, np.array([1970, 1980, 1990, 2005])])
def test_relatives_take_uneven_years_too(years):
    future = mk.CBD().fit(at_censuses(range(60, 70), years)).forecast(10)
    assert future.predict(60, year=2015) == pytest.approx(0.01 * np.exp(-0.02 * 45))


def test_uneven_years_have_the_errors_of_li_lee_and_tuljapurkar(denmark):
    """Their (2004) drift, and its variance as a share of a yearly shock's."""
    years = np.array([1974, 1981, 1991, 1995, 2001, 2012])
    data = denmark.select(age=range(55, 90), year=years.tolist())
    for fit in mk.fit_groups(mk.LeeCarter(), data, n_jobs=1).values():
        kt, gaps, future = fit.kt.to_numpy(), np.diff(years), fit.forecast(10)
        drift = (kt[-1] - kt[0]) / 38
        variance = (np.square(np.diff(kt) - drift * gaps) / gaps).sum() / (len(gaps) - 1)
        assert (future.drift, future.step_variance) == pytest.approx((drift, variance))
        central, lower, _ = future.kt_interval().loc[2022]
        assert central - lower == pytest.approx(1.959964 * (variance * (10 + 100 / 38)) ** 0.5)


def test_uneven_years_with_weights_refits_and_several_populations(denmark):
    data = denmark.select(age=range(55, 90), year=[1974, 1981, 1991, 2001, 2012])
    men = data.select(sex="male")
    weighted = mk.LeeCarter().fit(men, weights=lambda age, year: 1 + (year == 1991))
    frame = men.to_frame()
    frame.loc[frame["year"] == 1991, ["deaths", "exposure"]] *= 2
    assert_allclose(weighted.kt, mk.LeeCarter().fit(frame).kt, atol=1e-4)
    fit = mk.LeeCarter().fit(men)
    refitted = pickle.loads(pickle.dumps(fit.bootstrap(60, seed=1, n_jobs=1)))
    assert_allclose(refitted.stderr["kt"], fit.stderr["kt"], rtol=0.35)  # 4 standard errors
    together = mk.LiLee().fit(data).forecast(1, 0).life_expectancy(65)
    assert_allclose(together, [20.13, 17.52], atol=0.35)  # as in 2012


def share_of_true_rates_held(data, form, model, forecast, trials):
    """Deaths are drawn from a Lee-Carter fit whose index goes one random step further."""
    fit, random, held = mk.LeeCarter().fit(data), np.random.default_rng(1), []
    walk = fit.forecast(1, 0)
    for seed in range(trials):
        deaths = random.poisson(fit.fitted * data.exposure)
        drawn = surface(fit.ax.index, fit.kt.index, deaths=deaths, exposure=data.exposure.values)
        step = random.normal(walk.drift, walk.step_variance**0.5)
        true = (fit.fitted.iloc[:, -1] * np.exp(fit.bx * step)).to_numpy()
        limits = forecast(model.fit(form(drawn)), seed).predict(level=0.9)
        held.append(np.mean((limits["lower"] <= true) & (true <= limits["upper"])))
    return np.mean(held)


@pytest.mark.filterwarnings("ignore:The observed rate in", "ignore:Deaths are so few")
@pytest.mark.parametrize(
    ("ages", "form", "model", "refits"),
    [
        (range(99), lambda data: data, mk.LeeCarter(), 10),
        (range(99), lambda data: data, mk.LeeCarter(), 0),
        (range(30, 90), rates_only, mk.LeeCarter(method="svd"), 0),
        (range(30, 90), lambda data: data, mk.LeeCarter(link="logit"), 0),
    ],
    ids=["bootstrap", "counts", "rates", "logit"],
)
def test_an_observed_jump_off_has_an_error_of_its_own(denmark, ages, form, model, refits):
    def forecast(fit, seed):
        fit = fit.bootstrap(refits, seed, n_jobs=1) if refits else fit
        return fit.forecast(1, 400, seed, jump_off="observed")

    data = denmark.select(sex="male", age=ages)
    assert 0.85 < share_of_true_rates_held(data, form, model, forecast, trials=12) < 0.95


def test_the_error_of_the_parameters_mends_the_limits_of_the_first_year(denmark):
    def held(forecast):
        men = denmark.select(sex="male")
        return share_of_true_rates_held(men, lambda data: data, mk.LeeCarter(), forecast, 12)

    assert held(lambda fit, seed: fit.forecast(1, 400, seed)) < 0.7
    assert held(lambda fit, seed: fit.bootstrap(25, seed, n_jobs=1).forecast(1, 400, seed)) > 0.85


def test_the_default_limits_say_what_they_leave_out(old_men):
    fit = mk.LeeCarter().fit(old_men)
    advice = "too narrow: fit.bootstrap().forecast() adds their error"
    assert advice in " ".join(str(fit.forecast().summary()).split())
    assert advice not in " ".join(fit.bootstrap(5, 1, n_jobs=1).forecast().notes)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_noise_in_kt_warns_and_the_remedy_takes_it_out(denmark, seed):
    few = thinned(denmark.select(sex="male"), 0.01, seed).group_ages(ABRIDGED)
    fit = mk.LeeCarter().fit(few)
    future = fit.forecast(30, seed=1)
    assert future.life_expectancy(0, year=2042) == pytest.approx(82.1, abs=1.5)  # and no warning
    for ask in (lambda: future.life_expectancy(0, year=2042, level=0.95), future.kt_interval):
        with pytest.warns(mk.DataWarning, match=r"chance alone gives about [6-9]\d%.*\(0, 1, 1\)"):
            ask()
    mended = fit.forecast(30, seed=1, arima=(0, 1, 1)).life_expectancy(0, year=2042, level=0.95)
    assert mended["lower"] == pytest.approx(79.5, abs=1.5)  # which all the data give


@pytest.mark.parametrize(
    ("model", "form"),
    [(mk.CBD(), lambda data: data), (mk.LeeCarter(method="svd"), rates_only)],
)
def test_noise_in_kt_warns_in_small_populations_only(old_men, model, form):
    data = old_men.group_ages(5)
    model.fit(form(data)).forecast(5, 20).predict(level=0.9)
    with pytest.warns(mk.DataWarning, match="chance alone"):
        model.fit(form(thinned(data, 0.02, 0))).forecast(5, 20).predict(level=0.9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_that_ran_off_still_has_limits(denmark):
    fit = mk.LeeCarter().fit(thinned(denmark.select(sex="male"), 0.01, 2).group_ages(ABRIDGED))
    assert not fit.converged
    assert np.isfinite(fit.forecast(30, seed=1).life_expectancy(0, year=2042, level=0.95)).all()
