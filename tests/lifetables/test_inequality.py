"""Measures of lifespan inequality, against closed forms and numerical integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortkit as mk


@pytest.mark.parametrize("age", [[0], range(111), [0, 1, *range(5, 90, 5)], [0, 30]])
@pytest.mark.parametrize("rate", [0.005, 0.02, 0.3])
def test_a_constant_hazard(age, rate):
    table = mk.life_table(mx=[rate] * len(age), age=age, ax="constant")
    e = 1 / rate
    expected = {"ex": e, "median": np.log(2) * e, "mode": 0, "sd": e, "iqr": np.log(3) * e}
    expected |= {"gini": 0.5, "disparity": e, "entropy": 1}
    assert mk.lifespan_inequality(table).to_dict() == pytest.approx(expected, rel=1e-6)


def test_deaths_spread_evenly_over_100_years():
    table = mk.life_table(lx=np.arange(100, -1, -1), age=range(101))
    found = mk.lifespan_inequality(table, age=40).drop("mode")
    assert_allclose(found, [30, 70, 60 / 12**0.5, 30, 1 / 3, 15, 0.5], rtol=1e-6)


def test_a_gompertz_population():
    def alive(age):
        return np.exp(-np.exp(-0.1 * 85.3) * np.expm1(0.1 * age))

    x = np.arange(0.0005, 125, 0.001)
    lx, dx = alive(x), alive(x - 0.0005) - alive(x + 0.0005)
    e0, disparity = x @ dx, -lx @ np.log(lx) / 1000
    low, median, high = np.interp([0.25, 0.5, 0.75], 1 - lx, x)
    sd, gini = np.sqrt((x - e0) ** 2 @ dx), 1 - lx @ lx / 1000 / e0
    table = mk.life_table(lx=[*alive(np.arange(125)), 0], age=range(126))
    found = mk.lifespan_inequality(table)
    assert_allclose(
        found, [e0, median, 85.3, sd, high - low, gini, disparity, disparity / e0], 1e-3
    )


def test_the_mode_is_the_adult_peak_even_where_more_infants_die():
    table = mk.life_table(mk.datasets.load("usa").select(sex="male", year=1933))
    assert table["dx"].idxmax() == 0
    assert int(mk.lifespan_inequality(table, "mode")) == table["dx"].loc[10:].idxmax()


def test_the_adult_peak_counts_even_below_the_deaths_at_10():
    dx = np.array([300, 90, 60, 30, 40, 50, 40, 20, 0])
    table = mk.life_table(lx=dx[::-1].cumsum()[::-1], age=range(0, 90, 10))
    assert mk.lifespan_inequality(table, "mode") == pytest.approx(55)


def test_cohorts_that_enter_the_data_late_say_so(denmark):
    with pytest.warns(mk.DataWarning, match="counts from age 74"):
        mk.lifespan_inequality(denmark, "sd", cohort=[1900, 1910])


@pytest.mark.filterwarnings("ignore:The open group 80")
def test_an_open_group_that_hides_a_measure_warns(denmark):
    women = denmark.select(sex="female", year=2012).with_open_age(80)
    for measure in ("median", "iqr", "mode"):
        with pytest.warns(mk.DataWarning, match=f"The {measure} depends on ages inside the open"):
            mk.lifespan_inequality(women, measure)


def test_a_table_and_its_data_give_the_same(denmark):
    tables = mk.life_table(denmark)
    found = mk.lifespan_inequality(tables, age=65)
    assert_allclose(found, mk.lifespan_inequality(denmark, age=65))
    assert_allclose(
        found.loc["male", 1990], mk.lifespan_inequality(tables.loc["male", 1990].loc[65:])
    )
    assert_allclose(found["ex"], mk.life_expectancy(denmark, 65))


def test_tables_that_were_edited_or_cut_are_refused(denmark):
    table = mk.life_table(denmark.select(sex="male", year=2012))
    for column in ("mx", "qx"):
        with pytest.raises(mk.DataError, match="disagree at age 0"):
            mk.lifespan_inequality(table.assign(**{column: table[column] / 2}))
    with pytest.raises(mk.DataError, match="stops at age 89"):
        mk.lifespan_inequality(table.loc[:89])
    with pytest.raises(mk.DataError, match="gap"):
        mk.lifespan_inequality(table.drop(50))
