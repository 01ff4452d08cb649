"""ConvergingTrend on populations whose truth is known. Validation has the real ones."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.converging.simulated import AGES, LAST_RATES, YEARS, population, true_rates


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(sex="male")


@pytest.fixture(scope="module")
def future(men):
    return mk.ConvergingTrend().fit(men).forecast(30, seed=1)


def test_a_population_on_its_long_term_pace_stays_on_it():
    ahead = mk.ConvergingTrend(0.02).fit(population(true_rates(0.02))).forecast(40, 0)
    assert_allclose(ahead.rates, true_rates(0.02, np.arange(2020, 2060)), rtol=0.005)


def test_the_pace_converges_as_the_formula_says():
    fit = mk.ConvergingTrend(0.01).fit(population(true_rates(0.03)))
    assert_allclose(fit.params[["recent", "long_term"]], [[0.03, 0.01]] * 100, atol=2e-4)
    falls = -np.diff(np.log(fit.forecast(60, 0).rates.loc[70]), prepend=np.log(LAST_RATES[70]))
    recent, long_term = -np.log([0.97, 0.99])
    expected = long_term + (recent - long_term) * np.exp(-(np.arange(60) + 0.5) / 6)
    assert_allclose(falls, expected, atol=3e-4)


def test_old_cohorts_carry_their_pace_and_the_young_do_not():
    fall = 0.015 + 0.02 * sum(np.exp(-(((AGES - peak) / 8) ** 2)) for peak in (25, 70))
    rates = mk.ConvergingTrend(0.015).fit(population(true_rates(fall))).forecast(6, 0).rates
    last = np.log(rates[2024] / rates[2025])
    assert (last.loc[:40].idxmax(), last.loc[60:].idxmax()) == (25, 76)


def test_a_new_pace_counts_for_more_than_an_old_one():
    rates = true_rates(0.03)
    rates.loc[:, :2004] = rates[[2004]].to_numpy()  # no progress in the first half
    recent = mk.ConvergingTrend().fit(population(rates)).params["recent"]
    assert recent.between(0.026, 0.03).all()


def test_the_smoothed_start_is_far_closer_to_the_truth_than_the_observed_one():
    data = population(true_rates(0.02), births=30_000, seed=1)
    smoothed = np.log(mk.ConvergingTrend().fit(data).params["rate"] / LAST_RATES)
    observed = np.log(data.rates[2019].clip(lower=1e-5) / LAST_RATES)
    assert np.mean(smoothed**2) < np.mean(observed**2) / 10


@pytest.mark.slow
def test_standard_errors_and_limits_in_the_fitted_years_cover():
    rates, held = true_rates(0.02), []
    expectancy = mk.life_expectancy(population(rates).select(year=2019), 65)
    for seed in range(40):
        fit = mk.ConvergingTrend().fit(population(rates.loc[:, 2008:], 30_000, seed))
        misses = fit.params.iloc[:, :2] - pd.DataFrame({"rate": LAST_RATES, "recent": 0.02})
        limits = fit.life_expectancy(65, year=2019, level=0.9)
        inside = (misses.abs() < 1.645 * fit.stderr.iloc[:, :2]).mean()
        held.append([*inside, limits["lower"] < expectancy < limits["upper"]])
    assert (np.mean(held, axis=0) > 0.85).all(), np.mean(held, axis=0)


FORMS = {
    "abridged": lambda data: data.group_ages("abridged").with_open_age(90),
    "five years": lambda data: data.select(year=slice(1978, None)).group_years(5),
    "rates": lambda data: mk.MortalityData(data.rates.stack().rename("mx").reset_index()),
    "q": lambda data: mk.MortalityData(mk.life_table(data)["qx"].reset_index()),
    "cut at 89": lambda data: data.select(age=range(90)),
    "years absent": lambda data: data.select(year=[*range(1974, 2001), *range(2004, 2013)]),
    "ten years": lambda data: data.select(year=slice(2003, None)),
}


@pytest.mark.filterwarnings("ignore:The model stops before age")
@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_the_data_give_the_same_future(men, future, form):
    ahead = mk.ConvergingTrend().fit(FORMS[form](men)).forecast(4 if "five" in form else 20, seed=1)
    ours = ahead.life_expectancy(level=0.9).iloc[-1]
    theirs = future.life_expectancy(year=2030 if "five" in form else 2032, level=0.9)
    assert_allclose(ours, theirs, atol=0.45)


def test_a_village_full_of_zeros_leans_on_the_long_term_pace():
    village = population(true_rates(0.02), births=60, seed=1)
    assert (village.deaths == 0).to_numpy().mean() > 0.5
    fit = mk.ConvergingTrend(0.02).fit(village)
    assert (fit.params["recent"] - 0.02).abs().max() < 0.015
    limits = fit.forecast(seed=1).life_expectancy(year=2039, level=0.9)
    truth = mk.life_expectancy(population(true_rates(0.02, np.array([2039]))).select(year=2039))
    assert limits["lower"] < truth < limits["upper"] < limits["lower"] + 8


def test_a_pandemic_warns_and_can_be_left_out():
    rates = true_rates(0.02)
    rates[[2018, 2019]] *= 1.15
    fit = mk.ConvergingTrend(0.02).fit(population(rates))
    with pytest.warns(mk.DataWarning, match=r"up to 15% above.*leave_out=\[2018, 2019\]"):
        fit.forecast()
    ahead = fit.forecast(5, 0, leave_out=[2018, 2019])
    assert_allclose(ahead.rates, true_rates(0.02, np.arange(2020, 2025)), rtol=0.005)
    assert "It leaves out 2018, 2019." in ahead.notes


def test_the_observed_jump_off(men):
    fit = mk.ConvergingTrend().fit(men)
    smoothed, observed = (fit.forecast(1, jump_off=one) for one in ("fitted", "observed"))
    ratio = (men.rates[2012] / fit.params["rate"]).where(men.deaths[2012] > 0, 1)
    assert_allclose(observed.rates[2013] / smoothed.rates[2013], ratio)
    spread = np.log(observed.simulated_rates(10)).std().item()
    assert spread == pytest.approx(men.deaths.loc[10, 2012] ** -0.5, rel=0.1)


def test_a_rough_past_widens_the_limits():
    def width(yearly_shock):
        swings = np.random.default_rng(1).normal(0, yearly_shock, len(YEARS)).cumsum()
        data = population(true_rates(0.02) * np.exp(swings - swings[-1]), 1e6, seed=1)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("mortkit.converging.fit.warn_if_absurd", lambda _: None)
            paths = mk.ConvergingTrend().fit(data).forecast(10, seed=1).simulated_rates(70)
        return np.log(paths.iloc[:, -1]).std()

    assert width(0.08) > 1.5 * width(0.02) > 1.5 * width(0)


def test_a_longer_horizon_keeps_the_paths(future):
    longer = future.fit.forecast(45, seed=1)
    assert_allclose(longer.simulated_rates(year=2042), future.simulated_rates(year=2042))
    asked = {"age": 65, "interest": 0.02, "cohort": 1960, "level": 0.9}
    assert_allclose(future.annuity(**asked), longer.annuity(**asked))


def test_a_cohort_runs_along_the_diagonal(future):
    rates = pd.concat([future.fit.fitted, future.rates], axis=1)
    diagonal = [rates.loc[age, 1940 + age] for age in range(65, 90)]
    assert_allclose(future.predict(range(65, 90), cohort=1940), diagonal)
    paths = future.simulated_rates(80, cohort=1940)
    assert_allclose(paths, future.simulated_rates(80, year=2020))


def test_it_has_the_verbs_of_any_forecast(future, denmark):
    table = future.life_table(year=2030)
    assert future.insurance(65, 0.02, year=2030) == pytest.approx(mk.insurance(table, 65, 0.02))
    assert future.survival(65, 85, year=2030) == pytest.approx(table["lx"][85] / table["lx"][65])
    assert_allclose(future.to_data().rates, future.rates)
    assert_allclose(future.plot_life_expectancy().lines[-1].get_ydata(), future.life_expectancy())
    assert_allclose(future.plot(age=70).lines[-1].get_ydata(), future.rates.loc[70])
    alive = mk.project_population({70: 1000}, future, 2013, 2015)
    assert 900 < alive.loc[2015, "population"].sum() < 1000
    again = pickle.loads(pickle.dumps(future))
    pd.testing.assert_frame_equal(again.simulated_rates(70), future.simulated_rates(70))
    assert "ConvergingTrend" in future._repr_html_() and "recent" in future.fit._repr_html_()
    fits = mk.fit_groups(mk.ConvergingTrend(), denmark)
    pd.testing.assert_frame_equal(fits["male"].params, future.fit.params)
    assert set(mk.compare([future.fit, mk.LeeCarter().fit(future.fit.data)]).index) == {
        "ConvergingTrend",
        "LeeCarter",
    }


@pytest.mark.parametrize("given", [{20: 0.03, 80: 0.01}, pd.Series({80: 0.01, 20: 0.03})])
def test_a_long_term_pace_by_age_is_interpolated(men, given):
    used = mk.ConvergingTrend(given).fit(men).params["long_term"]
    assert_allclose(used[[0, 20, 50, 80, 95]], [0.03, 0.03, 0.02, 0.01, 0.01])


def references(falls, years=YEARS):
    frames = [population(true_rates(f, years), region=str(f)).to_frame() for f in falls]
    return mk.MortalityData(pd.concat(frames))


def test_reference_populations_give_their_median_pace_and_no_hindsight():
    years = np.arange(1990, 2040)
    frame = references([0.005, 0.012, 0.04], years).to_frame().drop(columns="mx", errors="ignore")
    frame.loc[frame["year"] > 2019, "deaths"] /= 3
    fit = mk.ConvergingTrend(frame).fit(population(true_rates(0.03)))
    assert_allclose(fit.params["long_term"], 0.012, atol=1e-4)


def test_the_references_progress_moves_to_older_ages():
    reference = population(true_rates(0.03 - AGES / 4000))
    used = mk.ConvergingTrend(reference).fit(population(true_rates(0.02))).params["long_term"]
    assert_allclose(used[[30, 50, 80]], 0.03 - np.array([30, 45, 70]) / 4000, atol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda men: mk.ConvergingTrend().fit(men.select(year=slice(2004, None))), "9 years"),
        (lambda men: mk.ConvergingTrend().fit(men.select(year=2012)), "1 year"),
        (lambda men: mk.ConvergingTrend(1.5), "per cent. Give a share: 0.015"),
        (lambda men: mk.ConvergingTrend({60: 0.02, 90: -1}), "per cent"),
        (lambda men: mk.ConvergingTrend("1.5%"), "Give a yearly fall"),
        (lambda men: mk.ConvergingTrend({60: np.nan}), "finite number"),
        (lambda men: mk.ConvergingTrend(men.select(age=range(55, 90))).fit(men), "starts at 0"),
        (lambda men: mk.ConvergingTrend(men.group_ages(5)).fit(men), "starts at 1"),
        (lambda men: mk.ConvergingTrend(men.select(year=[2000, 2001])).fit(men), "No reference"),
        (lambda men: mk.ConvergingTrend().fit(mk.datasets.load("denmark")), "one sex at a time"),
        (lambda men: mk.ConvergingTrend().fit(mk.datasets.load("graunt")), "calendar year"),
        (
            lambda men: mk.ConvergingTrend().fit(men).forecast(leave_out=slice(1980, None)),
            "leave_out= leaves 6 years",
        ),
        (lambda men: mk.ConvergingTrend().fit(men).forecast(leave_out=2020), "2020"),
    ],
)
def test_bad_input(men, call, message):
    with pytest.raises(mk.DataError, match=message):
        call(men)
