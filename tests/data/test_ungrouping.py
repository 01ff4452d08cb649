"""Single ages to groups and back, for counts and for life tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.support import data_from

METHODS = ["smooth", "constant"]


@pytest.mark.parametrize("method", METHODS)
def test_case_2_zeros(method):
    data = data_from(age=["0-4", "5-9", "10-14", "15-19"], deaths=[0, 0, 5, 15], exposure=10_000)
    single = data.ungroup_ages(method)
    assert single.labels("age") == list(range(20))
    assert np.isfinite(single.rates).all() and (single.rates >= 0).all()
    assert_allclose(single.group_ages(5).deaths, [0, 0, 5, 15], atol=1e-12)
    assert single.open_age is None and "estimated" in single.source


def test_a_gompertz_curve_is_recovered():
    age = np.arange(30, 70)
    rates = 1e-4 * np.exp(0.09 * age)
    data = data_from(age=[f"{x}-{x}" for x in age], deaths=1e5 * rates, exposure=1e5)
    assert_allclose(data.group_ages(10).ungroup_ages().rates, rates, rtol=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_group_keeps_its_totals(by_cause, method):
    groups = by_cause.select(sex="male", year=1988).group_ages("abridged")
    single = groups.ungroup_ages(method)
    assert single.open_age == 90
    assert_allclose(single.group_ages("abridged").deaths, groups.deaths, atol=1e-8)
    assert_allclose(single.group_ages("abridged").exposure, groups.exposure)
    single.sum_over("cause")  # refused unless the causes still share one exposure


def test_real_single_ages_come_back_even_from_an_open_group(hmd_folder):
    truth = mk.hmd.load("USA", folder=hmd_folder).select(year=[1960, 1990, 2019]).with_open_age(100)
    groups = truth.with_open_age(85).group_ages("abridged")
    single = groups.ungroup_ages(open_age=100)
    assert (single.deaths - truth.deaths).abs().sum().sum() < 0.03 * truth.deaths.sum().sum()
    assert_allclose(mk.life_expectancy(single), mk.life_expectancy(truth), atol=0.06)


def test_given_rates_stand_where_nobody_is_counted():
    island = mk.datasets.load("world").select(region="Antigua and Barbuda", year=2020)
    assert_allclose(mk.life_expectancy(island.ungroup_ages()), mk.life_expectancy(island), atol=0.2)


def test_constant_survival_as_in_the_slides():
    data = data_from(age=["25-29", "30+"], qx=[0.0247, 1])
    assert_allclose(data.ungroup_ages("constant").to_frame()["qx"][:5], 1 - 0.9753**0.2)
    assert_allclose(mk.unabridge(data, open_rate=0.02)["qx"].loc[:29], 1 - 0.9753**0.2)
    rates = data_from(age=["25-29", "30+"], mx=[0.01, 0.1]).ungroup_ages("constant").rates
    assert rates.tolist() == [0.01] * 5 + [0.1]


def test_abridging_gives_the_hmd_s_abridged_table(published_table):
    single, key = (published_table("CZE", f"fltper_{n}x1").query("year == 2000") for n in (1, 5))
    table = mk.abridge(mk.life_table(mx=single["mx"], ax=single["ax"], age=single["age"]))
    assert_allclose(table["qx"], key["qx"], atol=3e-5)
    assert_allclose(table["ex"], key["ex"], atol=0.006)
    assert_allclose(table["ax"].loc[40:], key["ax"].iloc[9:], atol=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:A constant hazard within")
def test_a_table_keeps_its_survivors_there_and_back(denmark, method):
    tables = mk.life_table(denmark.select(year=2012), radix=1)
    short = mk.abridge(tables)
    assert_allclose(short[["lx", "Tx", "ex"]], tables.loc[short.index, ["lx", "Tx", "ex"]])
    single = mk.unabridge(short, method)
    assert_allclose(single.loc[short.index, "lx"], short["lx"])
    error = (single["ex"] - tables["ex"]).xs(0, level="age").abs().max()
    assert error < {"smooth": 0.02, "constant": 0.25}[method]


@pytest.mark.filterwarnings("ignore:A constant hazard within")
def test_a_table_that_ends_in_a_closed_group():
    single = mk.unabridge(mk.datasets.load("graunt"), radix=100)
    assert_allclose(single["lx"].loc[[0, 6, 76, 77, 79]], [100, 64, 1, 0.75, 0.25])


@pytest.mark.filterwarnings("ignore:A constant hazard within")
def test_tables_that_end_inside_the_same_group():
    lx = pd.DataFrame({"a": [8, 6, 4, 0, 0, 0], "b": [8, 6, 4, 3, 2, 0]}).rename_axis("age")
    short = mk.abridge(mk.life_table(lx=lx), [0, 2])
    assert short["n"].tolist() == [2, 1, 2, 3]
    assert_allclose(mk.unabridge(short)["lx"]["b"].loc[2:], [50_000, 100_000 / 3, 50_000 / 3])
    assert mk.unabridge(short).loc["a"].index[-1] == 2


def test_what_cannot_be_ungrouped(denmark):
    groups = denmark.select(sex="male", year=2012).group_ages(5)
    with pytest.warns(mk.DataWarning, match="infants"):
        groups.ungroup_ages()
    with pytest.raises(mk.DataError, match="open_age is 80"):
        groups.ungroup_ages(open_age=80)
    with pytest.raises(mk.DataError, match="hold only rates"):
        data_from(age=[0, 1, 5], mx=0.1).ungroup_ages()
    with pytest.raises(mk.DataError, match="age 65-69 is missing"):
        data_from(age=[60, 65, 70], deaths=[1, np.nan, 2], exposure=9).ungroup_ages()
    with pytest.raises(mk.DataError, match="two age groups"):
        data_from(age=["60-69"], deaths=1, exposure=9).ungroup_ages()
