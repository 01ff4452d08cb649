"""Life tables on real data, against published tables and against each other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortkit as mk
from tests.support import ROOT


def assert_published_e0(frame, inputs):
    ours = mk.life_expectancy(mk.MortalityData(frame[inputs]))
    published = frame[frame["age"] == "0"].set_index(ours.index.names)["ex"]
    assert len(ours) == len(published) > 50
    assert (ours - published).abs().max(skipna=False) < 0.02


@pytest.mark.parametrize(("item", "sex"), [("fltper_1x1", "female"), ("mltper_1x1", "male")])
@pytest.mark.parametrize("own_ax", [["ax"], []])
def test_hmd_us_tables(published_table, item, sex, own_ax):
    frame = published_table("USA", item).assign(sex=sex)
    assert_published_e0(frame, ["sex", "year", "age", "mx", *own_ax])


def test_hmd_abridged_tables(published_table):
    assert_published_e0(published_table("CZE", "fltper_5x1"), ["year", "age", "mx", "ax"])


@pytest.mark.parametrize("own_ax", [["ax"], []])
def test_bundled_us_tables(own_ax):
    frame = pd.read_csv(ROOT / "data" / "usa.csv")
    frame.columns = frame.columns.str.removeprefix("published_")
    assert_published_e0(frame, ["sex", "year", "age", "mx", *own_ax])


def test_many_tables_equal_one_at_a_time(denmark):
    tables = mk.life_table(denmark)
    assert tables.columns.tolist() == ["n", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    assert tables.index.names == ["sex", "year", "age"]
    for sex, year in [("female", 1974), ("male", 1990), ("male", 2012)]:
        one = denmark.select(sex=sex, year=year)
        assert_frame_equal(tables.loc[sex, year], mk.life_table(one))
        counts = mk.life_table(deaths=one.deaths, exposure=one.exposure, sex=sex)
        assert_frame_equal(counts, mk.life_table(one))
        assert mk.life_expectancy(denmark, 65)[sex, year] == mk.life_expectancy(one, 65)


def test_two_dimensional_rates(denmark):
    men = denmark.select(sex="male")
    assert_frame_equal(mk.life_table(mx=men.rates, sex="male"), mk.life_table(men))
    for array in (men.rates.to_numpy(), men.rates.to_numpy().T):
        tables = mk.life_table(mx=array, age=range(100), sex="male")
        assert tables.index.names == ["table", "age"]
        assert_allclose(tables, mk.life_table(men))


def test_a_life_table_reads_back_as_data(denmark):
    for data in (denmark, mk.datasets.load("graunt")):
        tables = mk.life_table(data)
        assert_frame_equal(mk.life_table(tables), tables)


def test_life_expectancy_is_a_float_or_a_series(denmark):
    assert type(mk.life_expectancy(denmark.select(sex="male", year=2012))) is float
    assert mk.life_expectancy(denmark.select(sex="male")).index.name == "year"
    assert mk.life_expectancy(denmark.select(sex=["male"], year=2012)).index.tolist() == ["male"]


def test_a_later_first_age_leaves_life_expectancy_as_it_was(denmark):
    late = denmark.select(age=slice(65, None))
    assert_allclose(mk.life_expectancy(late, 65), mk.life_expectancy(denmark, 65))


@pytest.mark.parametrize(("end", "error"), [(90, 0.2), (85, 0.45), (80, 0.5)])
@pytest.mark.parametrize("name", ["denmark", "usa"])
def test_data_cut_short_are_closed_near_the_truth(name, end, error):
    data = mk.datasets.load(name)
    with pytest.warns(mk.DataWarning, match=rf"stop before age {end}.*logistic") as caught:
        tables = mk.life_table(data.select(age=range(end)))
    assert caught[0].filename == __file__
    assert (tables["qx"].xs(end - 1, level="age") < 1).all()
    assert (mk.life_expectancy(tables) - mk.life_expectancy(data)).abs().max() < error


def test_the_closing_rule_recovers_a_population_that_follows_it():
    midpoints = np.arange(60, 140, 0.001) + 0.0005
    hazard = 1 / (1 + np.exp(-0.11 * (midpoints - 110)) * 3 / 7)  # 0.7 at age 110
    e90 = np.exp(-np.cumsum(hazard[midpoints > 90]) * 0.001).sum() * 0.001
    ages = [f"{age}-{age}" for age in range(60, 90)]
    with pytest.warns(mk.DataWarning):
        table = mk.life_table(mx=hazard.reshape(-1, 1000).mean(axis=1)[:30], age=ages)
    assert table["ex"][90] == pytest.approx(e90, rel=0.01)


def test_an_open_rate_closes_cut_data_without_a_warning(denmark):
    one = denmark.select(sex="male", year=2012)
    whole = mk.life_table(one)
    table = mk.life_table(one.select(age=range(90)), open_rate=1 / whole["ex"][90])
    assert_allclose(table["ex"], whole["ex"].loc[:90])


def test_a_batch_names_the_table_with_the_missing_cell(denmark):
    frame = denmark.to_frame()
    frame.loc[frame.eval("sex == 'male' and year == 1980 and age == 40"), "deaths"] = np.nan
    with pytest.raises(mk.DataError, match=r"age 40 \(sex male, year 1980\) is missing"):
        mk.life_table(frame)


def test_selections_that_make_no_table(denmark):
    with pytest.raises(mk.DataError, match=r"gap after age 0.*nothing for age 1"):
        mk.life_table(denmark.select(age=[0, 65, 99]))
    with pytest.raises(mk.DataError, match="does not match the data"):
        mk.life_table(denmark, sex="male")
    with pytest.raises(mk.DataError, match="no deaths to extrapolate"):
        mk.life_table(denmark.select(sex="female", year=2012, age=8))
