"""Tiny life tables whose answers were worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.support import data_from

SIX = {"mx": [0.02, 0.04, 0.1], "age": [65, 70, 75]}


def test_case_1a_zero_deaths():
    table = mk.life_table(data_from(age=["60", "61", "62+"], deaths=[10, 0, 50], exposure=100))
    assert table["qx"][61] == 0
    assert_allclose(table["lx"][[61, 62]], 90476.190476, rtol=0, atol=1e-6)
    assert_allclose(table["ex"], [11 / 3, 3, 2])


def test_case_3a_zero_exposure():
    data = data_from(age=["98", "99", "100+"], deaths=[4, 3, 0], exposure=[10, 5, 0])
    assert np.isnan(data.rates[100])
    with pytest.raises(mk.DataError, match=r"age 100\+.*lower open age.*with_open_age\(99\)"):
        mk.life_table(data)
    assert_allclose(mk.life_table(data.with_open_age(99))["ex"], [35 / 18, 5 / 3])


def test_case_3b_deaths_without_exposure():
    data = data_from(age=["98", "99", "100+"], deaths=[4, 3, 1], exposure=[10, 5, 0])
    assert not np.isinf(data.rates).any()
    with pytest.raises(mk.DataError, match=r"age 100\+.*zero exposure"):
        mk.life_table(data)


def test_case_4_q_above_one():
    table = mk.life_table(mx=[0.2, 0.5, 0.6], age=[85, 90, 95])
    assert table["qx"][85] == pytest.approx(2 / 3)
    assert table["qx"][90] == pytest.approx(0.917915, abs=1e-6)
    assert table["dx"][90] / table["Lx"][90] == pytest.approx(0.5)
    assert_allclose(table["ex"][[85, 90]], [3.990879, 1.972638], rtol=0, atol=1e-6)


def test_case_5a_open_interval():
    table = mk.life_table(mx=[0.1, 0.25], age=[80, 81])
    assert table.loc[81, ["n", "mx", "qx", "ex"]].tolist() == [np.inf, 0.25, 1, 4]
    assert table["Lx"][81] == pytest.approx(361904.761905, abs=1e-6)
    assert table["ex"][80] == pytest.approx(32 / 7)


def test_case_5b_open_interval_without_deaths():
    with pytest.raises(mk.DataError, match=r"open group at age 81 is 0"):
        mk.life_table(mx=[0.1, 0], age=[80, 81])


def test_case_6_table_starting_above_age_zero():
    table = mk.life_table(**SIX)
    assert table["ax"][65] == 2.5
    assert_allclose(table["qx"], [2 / 21, 2 / 11, 1])
    for source in (table, data_from(**SIX)):
        assert mk.life_expectancy(source, age=65) == pytest.approx(3760 / 231)
        with pytest.raises(mk.DataError, match="first age is 65"):
            mk.life_expectancy(source)


@pytest.mark.parametrize("ax", [[0.1, 2, 2.5], [0.1, 2, 2.5, np.nan], [0.1, 2, np.nan, 50]])
def test_case_7a_abridged_ages(ax):
    table = mk.life_table(mx=[0.02, 0.001, 0.0005, 0.02], age=[0, 1, 5, 10], ax=ax)
    assert table["n"].tolist() == [1, 4, 5, np.inf]
    assert_allclose(table["qx"], [0.019646, 0.003992, 0.002497, 1], rtol=0, atol=5e-7)
    assert table["ex"][0] == pytest.approx(58.472110, abs=5e-7)


@pytest.mark.parametrize("column", ["qx", "lx"])
@pytest.mark.parametrize("closing", [{"open_rate": 0.1}, {"ax": [2.5, 2.5, 10]}])
def test_case_8_round_trip(column, closing):
    table = mk.life_table(**{column: mk.life_table(**SIX)[column]}, **closing)
    assert_allclose(table["mx"], SIX["mx"])
    assert table["ex"][65] == pytest.approx(3760 / 231)


def test_case_8_without_the_open_rate():
    table = mk.life_table(**SIX)
    with pytest.raises(mk.DataError, match=r"age 75.*open_rate="):
        mk.life_table(lx=table["lx"])
    with pytest.warns(mk.DataWarning, match=r"ends at 80.*open_rate="):
        assert mk.life_table(qx=table["qx"])["ex"][75] == 2.5


def test_single_ages_ending_in_certain_death_end_there():
    table = mk.life_table(qx=[0.1, 0.5, 1], age=[0, 1, 2], ax="midpoint")
    assert_allclose(table["ex"], [1.85, 1, 0.5])
    assert table["n"].tolist() == [1, 1, 1]


def test_a_last_probability_below_one_gives_the_open_rate():
    assert mk.life_table(qx=[0.1, 0.4], age=[80, 81])["ex"][81] == pytest.approx(2)


def test_graunt():
    table = mk.life_table(mk.datasets.load("graunt"), radix=100)
    assert_allclose(table["dx"], [36, 24, 15, 9, 6, 4, 3, 2, 1])
    assert_allclose(table["Lx"], [492, 520, 325, 205, 130, 80, 45, 20, 2])
    assert table["ex"][0] == pytest.approx(18.19)


@pytest.mark.parametrize(
    ("sex", "m0", "a0", "a1"),
    [
        ("male", 0.01, 0.1293355, 1.62284),
        ("male", 0.05, 0.1913305, 1.5102),
        ("male", 0.2, 0.29915, 1.352),
        ("female", 0.01, 0.1284773, 1.50682),
        ("female", 0.05, 0.2407145, 1.4461),
        ("female", 0.2, 0.31411, 1.361),
        ("total", 0.2, 0.30663, 1.3565),
        (None, 0.2, 0.30663, 1.3565),
    ],
)
def test_default_infant_rules(sex, m0, a0, a1):
    table = mk.life_table(mx=[m0, 0.01, 0.002, 0.03], age=[0, 1, 5, 10], sex=sex)
    assert_allclose(table["ax"].iloc[:3], [a0, a1, 2.5])


def test_other_rules_for_ax():
    rates = {"mx": [0.1, 0.01, 0.002, 0.03], "age": [0, 1, 5, 10]}
    assert_allclose(mk.life_table(**rates, ax="keyfitz")["ax"].iloc[:3], [0.24, 1.5, 2.5])
    assert_allclose(mk.life_table(**rates, ax="midpoint")["ax"].iloc[:3], [0.5, 2, 2.5])
    assert_allclose(mk.life_table(**rates, ax=0.5)["ax"], [0.5, 0.5, 0.5, 1 / 0.03])


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 0.05, 3, 900])
def test_a_constant_hazard_is_the_exponential_distribution(rate):
    age = np.array([0, 1, *range(5, 100, 5)])
    table = mk.life_table(mx=np.full(age.size, rate), age=age, ax="constant", radix=1)
    assert_allclose(table["ex"], 1 / rate, rtol=1e-9)
    assert_allclose(table["lx"], np.exp(-rate * age), atol=1e-12)


def test_tables_that_end_at_different_ages():
    survivors = pd.DataFrame(
        {"a": [4, 2, 0, 0], "b": [4, 3, 1, 0]}, pd.Index(range(90, 94), name="age")
    )
    tables = mk.life_table(lx=survivors)
    assert_allclose(tables["ex"]["a"], [1, 0.5])
    assert_allclose(tables["ex"]["b"], [1.5, 5 / 6, 0.5])
    with pytest.raises(mk.DataError, match=r"Nobody reaches age 92 in the table \(table a\)"):
        mk.life_expectancy(tables, age=92)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mx": [0.1, np.nan, 0.3]}, r"rate at age 61 is missing.*Fill it in"),
        ({"mx": np.ma.array([0.1, 0.2, 0.3], mask=[0, 1, 0])}, r"age 61 is missing"),
        ({"mx": [0.1, -0.1, 0.3]}, r"age 61 is -0.1.*negative"),
        ({"mx": [0.1, np.inf, 0.3]}, r"age 61 is inf"),
        ({"mx": [0.1, "x", 0.3]}, r"Cannot read mx"),
        ({"mx": [0.1, 0.3]}, r"shape \(2,\).*3 ages"),
        ({"mx": np.ones((3, 3))}, r"square"),
        ({"mx": [[0.1, 0.2, 0.3], [0.1, np.nan, 0.3]]}, r"age 61 \(table 1\)"),
        ({"qx": [0.1, 1.2, 1]}, r"age 61 is 1.2.*above 1"),
        ({"qx": [0.1, np.nan, 1]}, r"age 61 is missing"),
        ({"qx": [1, 0.2, 1]}, r"age 61.*earlier qx is 1"),
        ({"qx": [0.1, 0.2, 1], "ax": [0.5, 0.5, 0]}, r"age 62 with ax = 0"),
        ({"lx": [10, 12, 0]}, r"rise after age 60"),
        ({"lx": [0, 0, 0]}, r"Nobody is alive at age 60"),
        ({"lx": [10, np.nan, 0]}, r"age 60.*lx is missing"),
        ({"deaths": [1, 2, 3]}, r"exactly one of"),
        ({"mx": [1, 1, 1], "qx": [1, 1, 1]}, r"exactly one of"),
        ({"mx": [0.1] * 3, "age": None}, r"Give age="),
        ({"mx": [0.1] * 3, "age": [60, 62, 61]}, r"61 comes after age 62"),
        ({"mx": [0.1] * 3, "age": [60, 60, 61]}, r"only once"),
        ({"mx": [0.1] * 3, "age": [60, 61, 63]}, r"gap at age 62"),
        ({"mx": [0.1] * 3, "age": [60, 60.5, 61]}, r"60.5 as an age"),
        ({"mx": [0.1] * 3, "ax": [0.5, 2]}, r"ax at age 61 is 2.*only 1 wide"),
        ({"mx": [0.1] * 3, "ax": [0.5, -1]}, r"ax at age 61 is -1"),
        ({"mx": [0.1, 3, 3], "ax": 0.5}, r"age 61.*probability above 1"),
        ({"mx": [0.1] * 3, "ax": "konstant"}, r"Did you mean 'constant'"),
        ({"mx": [0.1] * 3, "sex": "x"}, r"'female', 'male' or 'total'"),
        ({"mx": [0.1] * 3, "radix": 0}, r"radix is 0"),
        ({"mx": [0.1] * 3, "open_rate": np.nan}, r"open_rate is nan"),
        ({"mx": [0.1] * 3, "old_ages": "x"}, r"old_ages"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(mk.DataError, match=message):
        mk.life_table(**{"age": [60, 61, 62], **arguments})
