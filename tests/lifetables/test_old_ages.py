"""The HMD's old-age protocol and the Poisson fitter under it. See also test_validation.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit, logit

import mortkit as mk
from mortkit.numerics.fisher_scoring import CurveProblem
from mortkit.numerics.likelihoods import Poisson

AGES = np.arange(111)
TRUE_RATES = expit(-2.8 + 0.12 * (AGES + 0.5 - 80))
PEOPLE = 50_000 * np.exp(-np.cumsum(TRUE_RATES))


def hmd_table(deaths, exposure=PEOPLE, age=AGES):
    return mk.life_table(deaths=deaths, exposure=exposure, age=age, old_ages="hmd")


def exponential(params, _):
    rates = np.exp(params[:, :1] + params[:, 1:] * np.arange(3))
    return rates, rates[:, None] * np.array([[1, 1, 1], [0, 1, 2]])


def test_the_fitter_finds_each_row_s_optimum_from_a_poor_start():
    deaths = np.array([[10.0, 20, 40], [90, 30, 10]])
    problem = CurveProblem(exponential, Poisson(deaths, np.full((2, 3), 1000.0)))
    fit = problem.solve(np.array([[-12.0, 0], [3, 3]]))
    assert fit.converged.all()
    assert_allclose(np.exp(fit.params), [[0.01, 2], [0.09, 1 / 3]], rtol=1e-5)
    assert_allclose(np.sqrt(np.linalg.inv(fit.information[0])[1, 1]), 0.164083, atol=1e-6)
    assert not problem.solve(np.array([[-12.0, 0], [3, 3]]), most_steps=2).converged.any()


def test_the_fitter_stops_on_a_bound():
    deaths, exposure = np.array([[90.0, 30, 10]]), np.full((1, 3), 1000.0)
    fit = CurveProblem(exponential, Poisson(deaths, exposure), np.array([-np.inf, 0])).solve(
        np.ones((1, 2))
    )
    assert fit.converged.all()
    assert_allclose(np.exp(fit.params), [[130 / 3000, 1]], rtol=1e-5)


@pytest.mark.parametrize("last", [85, 99, 110])
def test_a_lower_open_age_is_extended_along_the_true_curve(last):
    deaths, people = (TRUE_RATES * PEOPLE)[: last + 1], PEOPLE[: last + 1].copy()
    people[-1] *= 1 if last == 110 else 0.3  # an open group's rate is no point on the curve
    table = hmd_table(deaths, people, AGES[: last + 1])
    assert_allclose(table["mx"], TRUE_RATES, rtol=1e-5)
    assert table["n"].iloc[-2:].tolist() == [1, np.inf]


def test_one_sex_switches_on_its_own_deaths_and_two_on_either_s(denmark):
    both = denmark.select(year=1974)
    deaths = both.deaths.unstack("sex").loc[80:95]
    for data, counted in ((both, deaths), (both.select(sex=["female"]), deaths[["female"]])):
        switch = min([95, *counted.index[(counted <= 100).any(axis=1)]])
        mx = mk.life_table(data, old_ages="hmd")["mx"]["female"]
        assert_allclose(mx.loc[: switch - 1], both.rates["female"].loc[: switch - 1])
        assert np.ptp(np.diff(logit(mx.loc[switch:]))) < 1e-9
        assert mx[switch] != pytest.approx(both.rates["female"][switch], rel=1e-3)


@pytest.mark.parametrize(("sex", "year"), [("female", 1957), ("male", 1950), ("male", 1965)])
def test_where_iceland_differs_ours_is_the_optimum(hmd_folder, published_table, sex, year):
    data = mk.hmd.load("ISL", folder=hmd_folder).select(sex=sex, year=year)
    deaths, people = data.deaths.to_numpy()[80:], data.exposure.to_numpy()[80:]

    def loss(line):
        rates = expit(np.polyval(line, AGES[:31]))
        return (people * rates - deaths * np.log(rates)).sum()

    ours = mk.life_table(data, old_ages="hmd")["mx"]
    theirs = published_table("ISL", f"{sex[0]}ltper_1x1").query("year == @year")["mx"]
    ours, theirs = (np.polyfit(AGES[15:31], logit(mx.to_numpy()[95:]), 1) for mx in (ours, theirs))
    assert loss(ours) <= minimize(loss, theirs, method="Nelder-Mead").fun + 1e-7
    assert loss(ours) < loss(theirs) - 0.01


def test_data_cut_short_are_extended_and_only_living_cohorts_warn(denmark):
    one = denmark.select(sex="male", year=2012)
    e0 = mk.life_expectancy(one.select(age=range(92)), old_ages="hmd")
    assert e0 == pytest.approx(mk.life_expectancy(one), abs=0.03)
    with pytest.warns(mk.DataWarning, match="before age 93 .*cohort 1920"):
        assert mk.life_table(denmark, cohort=[1910, 1920], old_ages="hmd").index[-1][-1] == 110


def test_one_erratic_draw_does_not_stop_an_interval(hmd_folder):
    men = mk.hmd.load("ISL", folder=hmd_folder).select(sex="male", year=1862)
    central, lower, upper = mk.life_expectancy(men, old_ages="hmd", level=0.95, seed=1)
    assert central - 3 < lower < central < upper < central + 3


def test_too_few_deaths_names_the_table(denmark):
    cells = denmark.to_frame()
    cells.loc[cells.eval("sex == 'male' and year == 1990 and age > 81"), "deaths"] = 0
    with pytest.raises(
        mk.DataError, match=r"too few deaths.*sex male, year 1990.*at 2 of the ages"
    ):
        mk.life_table(cells, old_ages="hmd")
    with pytest.raises(mk.DataError, match="too few deaths"):
        hmd_table(TRUE_RATES * PEOPLE / 1e4, PEOPLE / 1e4)


def test_other_data_that_the_protocol_cannot_take(denmark):
    cases = {
        "needs deaths and exposure": mk.datasets.load("usa"),
        "the group 80-84.*ungroup_ages": denmark.group_ages(5),
        r"end with 80\+": denmark.with_open_age(80),
    }
    for message, data in cases.items():
        with pytest.raises(mk.DataError, match=message):
            mk.life_table(data, old_ages="hmd")
    with pytest.raises(mk.DataError, match="no logistic curve"):
        hmd_table(1000 * TRUE_RATES * PEOPLE)
    for age in (40, 100):
        with pytest.raises(mk.DataError, match=f"age {age} .*missing"):
            hmd_table(pd.Series(TRUE_RATES * PEOPLE).mask(age == AGES))
    with pytest.warns(mk.DataWarning, match="do not rise"):
        hmd_table(TRUE_RATES[::-1] * 1e6, np.full(111, 1e6))
