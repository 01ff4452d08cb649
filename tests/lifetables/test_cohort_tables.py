"""Cohort life tables. See also test_validation.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortkit as mk
from tests.support import data_from


def falling_rates(last_year):
    years = np.arange(2020, last_year + 1)
    mx = np.outer(0.9 ** (years - 2020), [0.1, 0.2, 0.4]).ravel()
    return data_from(year=years.repeat(3), age=["80", "81", "82+"] * len(years), mx=mx)


def test_case_13_the_diagonal():
    table = mk.life_table(falling_rates(2022), cohort=1940)
    assert_allclose(table["mx"], [0.1, 0.18, 0.324])
    assert table["ex"][80] == pytest.approx(4.113770, abs=1e-6)


def test_a_cohort_that_outlives_the_data_is_named():
    with pytest.warns(mk.DataWarning, match=r"before age 82, .*% still alive.*cohort 1941"):
        tables = mk.life_table(falling_rates(2022), cohort=[1940, 1941])
    assert_frame_equal(tables.loc[1940], mk.life_table(falling_rates(2022), cohort=1940))
    assert_allclose(tables.loc[1941, "mx"].loc[:81], [0.09, 0.162])


def test_several_cohorts_start_where_all_are_known(denmark):
    tables = mk.life_table(denmark, cohort=[1900, 1910])
    assert tables.index[0] == ("female", 1900, 74)
    assert_frame_equal(mk.life_table(denmark.select(cohort=[1900, 1910])), tables)
    alone = mk.life_table(denmark.select(sex="male", cohort=1910))
    assert_allclose(tables.loc["male", 1910]["ex"], alone["ex"].loc[74:])


def test_a_cohort_ends_with_its_last_death():
    data = data_from(cohort=1900, age=range(100, 104), deaths=[4, 2, 0, 0], exposure=[4, 1, 0, 0])
    table = mk.life_table(data)
    assert_allclose(table["ex"], [2 / 3 + 0.5 / 3, 0.5])


def test_a_large_cohort_does_not_die_out_where_the_file_turns_to_zeros():
    data = data_from(cohort=1950, age=range(60, 63), deaths=[9, 10, 0], exposure=[900, 890, 0])
    with pytest.warns(mk.DataWarning, match="stop before age 62"):
        assert mk.life_expectancy(data, 60) > 15


def test_a_missing_cell_inside_a_cohort_is_refused():
    data = data_from(cohort=1900, age=range(60, 63), mx=[0.1, np.nan, 0.2])
    with pytest.raises(mk.DataError, match=r"age 61 \(cohort 1900\) is missing"):
        mk.life_table(data)


def test_cohorts_that_cannot_be_followed(denmark):
    for data in (denmark.group_ages(5), denmark.group_years(5)):
        with pytest.raises(mk.DataError, match="equally wide"):
            mk.life_table(data, cohort=1900)
    with pytest.raises(mk.DataError, match="closer together"):
        mk.life_table(denmark, cohort=[1880, 1990])
    with pytest.raises(mk.DataError, match="have neither"):
        mk.life_table(mk.datasets.load("graunt"), cohort=1600)


def test_five_year_squares_follow_nearly_the_same_cohort(denmark):
    squares = denmark.select(year=range(1975, 2010)).group_ages(5).group_years(5)
    singles = mk.life_expectancy(denmark, 70, cohort=1905)
    assert_allclose(mk.life_expectancy(squares, 70, cohort=1905), singles, atol=0.2)


@pytest.fixture(scope="module")
def dutch_men(hmd_folder):
    return mk.hmd.load_lexis("NLD", folder=hmd_folder).select(sex="male")


@pytest.mark.slow
def test_triangles_give_the_published_probabilities(dutch_men, published_table):
    tables = mk.life_table(dutch_men)
    assert tables.index.unique("cohort").tolist() == list(range(1850, 1911))
    key = published_table("NLD", "mltcoh_1x1").query("year == 1880")["qx"]
    assert_allclose(tables.loc[1880, "qx"].loc[:99], key.iloc[:100], atol=1e-5)


def test_parallelograms_and_published_tables_give_the_published_e0(
    dutch_men, hmd_folder, published_table
):
    key = published_table("NLD", "mltcoh_1x1").query("age == '0'").set_index("year")["ex"]
    cells = dutch_men.parallelograms().select(cohort=range(1850, 1909))
    assert_allclose(mk.life_expectancy(cells), key.loc[:1908], atol=0.02)
    tables = mk.read(hmd_folder / "NLD/STATS/mltcoh_1x1.txt")
    assert_allclose(mk.life_expectancy(tables), key, atol=0.02)


@pytest.mark.filterwarnings("ignore:A constant hazard within")
def test_summaries_of_cohorts_that_end_at_different_ages(dutch_men):
    tables = mk.life_table(dutch_men, cohort=[1850, 1878, 1900])
    assert tables.groupby("cohort").size().nunique() > 1
    for summary in (
        lambda table: mk.lifespan_inequality(table, "gini"),
        lambda table: mk.annuity(table, 65, 0.02),
        lambda table: mk.life_expectancy(mk.unabridge(mk.abridge(table, [0, 50, 90]))),
    ):
        each = {born: summary(tables.loc[born]) for born in (1850, 1878, 1900)}
        assert_allclose(summary(tables), pd.Series(each))
    with pytest.raises(mk.DataError, match=r"different ages.*abridge"):
        mk.decompose(tables.loc[1850], tables.loc[1900])
    common = mk.abridge(tables, range(101))
    gap = tables["ex"][1900, 0] - tables["ex"][1850, 0]
    assert mk.decompose(common.loc[1850], common.loc[1900]).sum() == pytest.approx(gap)
