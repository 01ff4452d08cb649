"""Forecasts, the life tables that follow from them, and backtests."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import mortkit as mk
from tests.support import surface
from tests.widgets.rate_explorer import pictures

SVD = mk.LeeCarter(method="svd")
CLOSING = "stops before age 90"


def with_index(kt, ages=("80+",), levels=(0.01,)):
    """Rates that follow an index exactly."""
    rates = np.outer(levels, np.exp(np.divide(kt, len(levels))))
    return surface(ages, range(2021 - len(kt), 2021), mx=rates)


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(sex="male", age=slice(60, None))


@pytest.fixture(scope="module")
def future(men):
    return mk.LeeCarter().fit(men).forecast(40, seed=1)


def test_period_and_cohort_tables():
    falling = 3 * np.log(0.9) * np.array([-2, -1, 0])
    fit = SVD.fit(with_index(falling, ["80", "81", "82+"], [0.1, 0.2, 0.4]))
    future = fit.forecast(2)
    assert future.life_expectancy(80, year=2020) == pytest.approx(1675 / 462)
    table = future.life_table(cohort=1940)
    assert_allclose(table["mx"], [0.1, 0.18, 0.324])
    assert table["ex"][80] == pytest.approx(4.113770, abs=1e-6)
    assert_allclose(fit.forecast(1).life_table(cohort=1940)["mx"], [0.1, 0.18, 0.324])


@pytest.mark.parametrize(
    ("drift_error", "limits", "words"),
    [(False, [-31.1568, -16.8432], "shocks only"), (True, [-37.3891, -10.6109], "and the error")],
)
def test_the_error_of_the_drift(drift_error, limits, words):
    fit = SVD.fit(with_index([4, 3, 0, -1, -4]))
    future = fit.forecast(10, 40_000, seed=1, drift_error=drift_error)
    assert_allclose([future.drift, future.step_variance], [-2, 4 / 3])
    # The fit's k sums to 0, and the given one to 2.
    assert_allclose(future.kt_interval().loc[2030] + 0.4, [-24, *limits], atol=1e-4)
    drawn = np.log(future.simulated_rates(year=2030) / 0.01)
    assert_allclose(np.quantile(drawn, [0.025, 0.975]), limits, atol=0.25)
    assert words in " ".join(future.notes)


def test_the_jump_off():
    """Ten ages with b = 0.1. What is added to the rates is orthogonal to the fitted terms."""
    extra = np.log(1.2) * np.outer([1, -1, *[0] * 8], [*[0] * 28, 1, -2, 1])
    logs = np.log(0.01) + 0.1 * np.arange(30, -1, -1) + extra
    fit = SVD.fit(surface(range(60, 70), range(1970, 2001), mx=np.exp(logs)))
    assert_allclose([fit.fitted.loc[60, 2000], fit.bx[60], fit.kt[2000]], [0.01, 0.1, -15])
    for jump_off, rate in (("fitted", 0.00904837), ("observed", 0.01085805)):
        future = fit.forecast(1, jump_off=jump_off)
        assert future.kt[2001] == pytest.approx(-16)
        assert future.rates.loc[60, 2001] == pytest.approx(rate, abs=1e-8)


def test_a_jump_off_from_no_deaths_names_the_age():
    deaths = [[4, 3, 2, 0], [40, 30, 22, 15], [90, 80, 60, 50]]
    fit = mk.LeeCarter().fit(surface([60, 61, 62], range(2000, 2004), deaths=deaths, exposure=1e3))
    with pytest.warns(mk.DataWarning, match="2003 is 0 or missing at age 60"):
        rates = fit.forecast(jump_off="observed").rates
    assert_allclose(rates.loc[60], fit.forecast().rates.loc[60])


@pytest.mark.parametrize("shocked", [[2016, 2017], [2019, 2020]])
def test_years_left_out_of_the_trend(shocked):
    kt = -np.arange(10.0) + 5 * np.isin(np.arange(2011, 2021), shocked)
    future = SVD.fit(with_index(kt)).forecast(1, leave_out=shocked)
    assert_allclose([future.drift, future.step_variance], [-1, 0], atol=1e-9)
    assert future.rates.iloc[0, 0] == pytest.approx(0.01 * np.exp(-10))


def test_arima_against_statsmodels(old_men):
    fit = mk.APC().fit(old_men)
    future = fit.forecast(15, arima=(0, 1, 1), drift_error=False)
    theirs = ARIMA(100 * fit.kt.to_numpy(), order=(0, 1, 1), trend="t").fit().get_forecast(15)
    assert_allclose(100 * future.kt, theirs.predicted_mean, atol=0.01)
    ours = future.kt_interval()
    assert_allclose(100 * (ours["upper"] - ours["central"]), 1.96 * theirs.se_mean, rtol=0.02)
    cohorts = ARIMA(100 * fit.gc.to_numpy(), order=(1, 1, 0), trend="t").fit()
    assert_allclose(100 * future.gc, cohorts.forecast(len(future.gc)), atol=0.01)
    expected = np.exp(fit.ax[55] + future.kt[2027] + future.gc[1972])
    assert future.rates.loc[55, 2027] == pytest.approx(expected)


def test_the_paths_keep_the_correlation_of_the_indexes(old_men):
    fit = mk.CBD().fit(old_men)
    drawn = np.log(fit.forecast(1, 400_000, 1, drift_error=False).simulated_rates([55, 89]))
    steps = np.log(fit.fitted.loc[[55, 89]]).T.diff()
    assert_allclose(drawn.cov(), steps.cov(), rtol=0.025)


def test_every_limit_is_a_percentile_of_plain_life_tables(future):
    paths = future.simulated_rates(cohort=1950).stack().rename("mx").reset_index()
    data = mk.MortalityData(paths.assign(sex="male"))
    tables = mk.life_table(data)
    for ours, theirs in [
        (future.life_expectancy(65, cohort=1950, level=0.8), mk.life_expectancy(data, 65)),
        (future.annuity(65, 0.02, cohort=1950, level=0.8), mk.annuity(tables, 65, 0.02)),
        (future.survival(65, 85, cohort=1950, level=0.8), mk.survival(tables, 65, 85)),
    ]:
        assert_allclose(ours[["lower", "upper"]], np.quantile(theirs, [0.1, 0.9]))
    table = future.life_table(cohort=1950, level=0.8)
    assert_allclose(table["lx_upper"], tables["lx"].groupby("age").quantile(0.9))
    assert_allclose(mk.life_expectancy(future.to_data(), 65), future.life_expectancy(65))


def test_a_seed_fixes_the_paths_and_a_bootstrap_widens_them(men, future):
    again = future.fit.forecast(40, seed=1)
    assert again.life_expectancy(level=0.9).equals(future.life_expectancy(level=0.9))
    refitted = future.fit.bootstrap(200, seed=1).forecast(40, seed=1)
    assert refitted.rates.equals(future.rates)
    narrow, wide = (one.simulated_rates(97, year=2013).std().item() for one in (future, refitted))
    assert wide > 2 * narrow


def test_a_fit_that_stops_at_89_is_closed_by_a_stated_rule(men, old_men):
    fit = mk.LeeCarter().fit(old_men)
    with pytest.warns(mk.DataWarning, match=CLOSING):
        table = fit.life_table(year=2012)
    assert table.index[-1] == 110
    assert table["ex"][90] == pytest.approx(mk.life_expectancy(men, 90)[2012], abs=0.2)
    assert CLOSING in " ".join(fit.forecast().notes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(50, 10**11), "GB of memory.*fewer paths"),
        (lambda fit: fit.forecast(0), "horizon is 0"),
        (lambda fit: fit.forecast(leave_out=2020), "no year to leave out 2020"),
        (lambda fit: fit.forecast(arima=(1, 1)), r"Give \(p, d, q\)"),
        (lambda fit: fit.forecast(paths=0).life_expectancy(level=0.9), "needs simulated paths"),
        (lambda fit: fit.forecast().life_table(year=2020, cohort=1950), "not both"),
        (lambda fit: fit.forecast().life_expectancy(level=90), "level is 90"),
        (lambda fit: mk.backtest(fit, fit.data), "not yet fitted"),
        (lambda fit: mk.backtest(fit.model, fit.data, horizon=38), "needs at least 41 years"),
    ],
)
def test_bad_input(future, call, message):
    with pytest.raises(mk.DataError, match=message):
        call(future.fit)


def test_a_backtest_against_one_by_hand(men):
    scores = mk.backtest(mk.LeeCarter(), men, 5, origins=[1995, 2000], window=15)
    misses, gaps = {"LeeCarter": [], "No change": []}, []
    for origin in (1995, 2000):
        future = mk.LeeCarter().fit(men.select(year=slice(origin - 14, origin))).forecast(5)
        later = men.select(year=slice(origin + 1, origin + 5))
        misses["LeeCarter"].append(np.log(future.rates / later.rates))
        misses["No change"].append(-np.log(later.rates.div(men.rates[origin], axis=0)))
        gaps.append(future.life_expectancy() - mk.life_expectancy(later, 60))
    for name, found in misses.items():
        assert scores.loc[name, "rmse_log_rate"] == pytest.approx(np.mean(np.square(found)) ** 0.5)
        assert scores.loc[name, "bias_log_rate"] == pytest.approx(np.mean(found))
    assert scores.loc["LeeCarter", "mae_ex"] == pytest.approx(np.abs(gaps).mean())


@pytest.mark.slow
def test_a_backtest_finds_the_stated_coverage_when_the_model_is_true():
    random, years, regions = np.random.default_rng(1), range(1950, 1995), []
    for region in range(60):
        kt = random.normal(-0.02, 0.03, len(years)).cumsum()
        deaths = random.poisson(1e5 * np.outer([0.02, 0.05, 0.15], np.exp(kt)))
        cells = surface(["60-69", "70-79", "80+"], years, deaths=deaths, exposure=1e5)
        regions.append(cells.to_frame().assign(region=f"r{region}"))
    scores = mk.backtest(mk.LeeCarter(), pd.concat(regions), 2, origins=range(1984, 1993, 2))
    found = scores.xs("LeeCarter", level="model")[["coverage_rate", "coverage_ex"]].mean()
    assert found.between(0.87, 0.94).all(), found


@pytest.mark.slow
def test_a_backtest_gives_li_lee_its_populations_together(denmark):
    data = denmark.select(age=range(60, 90))
    scores = mk.backtest([mk.LiLee(), mk.CBD()], data, 2, origins=2005, by="horizon", n_jobs=2)
    assert scores.index.names == ["sex", "model", "horizon"] and len(scores) == 12
    future = mk.LiLee().fit(data.select(year=slice(None, 2005))).forecast(2)
    miss = np.log(future.rates / data.rates).loc["male", 2007].mean()
    assert scores.loc[("male", "LiLee", 2), "bias_log_rate"] == pytest.approx(miss)


def test_the_charts_draw_the_numbers(future):
    ax = future.plot_life_expectancy(level=0.9)
    band = future.life_expectancy(level=0.9)
    assert_allclose(ax.lines[-1].get_ydata(), band["central"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == band["upper"].max()
    assert_allclose(future.plot(age=70).lines[-1].get_ydata(), future.rates.loc[70])
    panels = future.fit.plot_parameters()
    assert [panel.get_title("left") for panel in panels] == ["ax", "bx", "kt"]
    assert_allclose(panels[2].lines[0].get_ydata(), future.fit.kt)
    pyplot.close("all")


@pytest.mark.slow
def test_the_explorer_refits(denmark):
    explorer = mk.widgets.lee_carter()
    moves = {"sex": "male", "model": "APC", "first_year": 1980, "last_year": 2000}
    moves |= {"from_age": 50, "to_age": 89, "horizon": 12, "jump_off": "observed"}
    for name, value in moves.items():
        before = pictures(explorer)[0]
        explorer.controls[name].value = value
        assert explorer.error is None and pictures(explorer)[0] != before
    data = denmark.select(sex="male", age=range(50, 90), year=range(1980, 2001))
    assert_allclose(
        explorer.result.rates, mk.APC().fit(data).forecast(12, jump_off="observed").rates
    )
    for model in explorer.controls["model"].options:
        explorer.controls["model"].label = model if isinstance(model, str) else model[0]
        assert explorer.error is None
    explorer.controls["first_year"].value = 2005
    assert "2005 comes after 2000" in str(explorer.error)


def test_the_explorer_has_the_converging_trend_and_announces_an_absurd_forecast(denmark):
    data = denmark.select(sex="female", age=range(55, 85))
    explorer = mk.widgets.lee_carter(data)
    explorer.controls["model"].value = "Converging trend"
    right = mk.ConvergingTrend().fit(data.select(age=slice(60, None))).forecast(30)
    assert_allclose(explorer.result.rates, right.rates)
    assert "no population has kept up" not in explorer._view.text
    explorer.controls["from_age"].value, explorer.controls["model"].value = 55, "M6"
    assert "no population has kept up" in explorer._view.text


@pytest.mark.parametrize("name", ["usa", "world"])
@pytest.mark.slow
def test_the_explorer_on_other_data(name):
    explorer = mk.widgets.lee_carter(mk.datasets.load(name))
    assert explorer.error is None and (explorer.result.rates > 0).all(axis=None)


def test_cohorts_that_enter_late_say_so(future):
    with pytest.warns(mk.DataWarning, match="counts from age 74"):
        both = future.life_expectancy(cohort=[1900, 1950])
    assert both[1950] == pytest.approx(future.life_expectancy(74, cohort=1950))


def test_a_fit_keeps_its_limits_when_a_later_year_is_asked_for_too(future):
    alone, beside = (
        future.fit.life_expectancy(year=years, level=0.9).loc[2000]
        for years in ([2000], [2000, 2013])
    )
    assert_allclose(np.diff(beside), np.diff(alone), rtol=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mk.APC().fit(d.select(age=range(10, 90))).forecast(), "meant for adults"),
        (lambda d: mk.LeeCarter().fit(d.select(age=range(40))).life_expectancy(), "guesswork"),
        (lambda d: mk.backtest(mk.LeeCarter(), d, 10, origins=2011), "short for the origin 2011"),
    ],
)
def test_doubtful_uses_draw_a_warning(denmark, call, message):
    with pytest.warns(mk.DataWarning, match=message):
        call(denmark.select(sex="male"))


def test_a_bootstrap_of_thin_ages_warns():
    deaths = [[1, 0, 1, 0, 1], [40, 30, 22, 15, 12], [90, 80, 60, 50, 45]]
    fit = mk.LeeCarter().fit(surface([60, 61, 62], range(2000, 2005), deaths=deaths, exposure=1e3))
    with pytest.warns(UserWarning) as caught:
        fit.bootstrap(20, seed=1)
    assert "less than one death a year at age 60" in str(caught[0].message)


def test_years_may_be_a_slice_and_functions_may_take_single_numbers(old_men):
    fit = mk.CBD().fit(old_men, weights=lambda age, year: 0 if age == year - 1900 else 1)
    assert fit.n_cells == 35 * 39 - 16
    assert fit.forecast(leave_out=slice(2011, None)).rates.equals(
        fit.forecast(leave_out=[2011, 2012]).rates
    )
    with pytest.raises(mk.DataError, match="Did you mean 'jump_off'"):
        mk.backtest(mk.CBD(), old_men, origins=slice(2000, 2001), jumpoff="observed")
