"""Multiple decrements, cause deletion and years of life lost."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortkit as mk
from tests.answer_keys import FORMATS
from tests.support import data_from

AGES = [0, 1, 5, 20, 60]


def steady(**deaths):
    """Causes whose hazards are the same at every age, per 1,000 person-years."""
    cells = {"cause": np.repeat(list(deaths), 5), "deaths": np.repeat(list(deaths.values()), 5)}
    labels = ["0", "1-4", "5-19", "20-59", "60+"]
    return data_from(**cells, age=labels * len(deaths), exposure=1000)


def test_constant_hazards_have_closed_forms():
    data = steady(a=10, b=30)
    table = mk.multiple_decrement(data, ax="constant", radix=1).loc["a"]
    assert_allclose(table["chance"], 0.25)
    assert_allclose(table["lx"], 0.25 * np.exp(-0.04 * np.array(AGES)))
    assert_allclose(mk.cause_deleted(data, "a", ax="constant")["ex"], 1 / 0.03)
    assert_allclose(mk.cause_deleted(data, {"b": 0.5}, ax="constant")["mx"], 0.025)
    lost = mk.years_of_life_lost(data, ax="constant")
    assert_allclose(lost, [[50, 50 * 25, 25 / 4], [150, 150 * 25, 75 / 4]])
    before = mk.years_of_life_lost(data, before=20, ax="constant")["per_person"]
    assert_allclose(before, np.array([0.25, 0.75]) * (20 + 25 * np.expm1(-0.8)))
    standard = mk.life_table(mx=[0.02, 0.02], age=[0, 1], ax="constant")
    assert_allclose(mk.years_of_life_lost(data, standard=standard)["years"], [2500, 7500])


@pytest.mark.parametrize("old_ages", [None, "hmd"])
def test_the_causes_add_up(by_cause, old_ages):
    whole = mk.life_table(by_cause.sum_over("cause"), old_ages=old_ages)
    assert_frame_equal(mk.life_table(by_cause, old_ages=old_ages), whole)
    parts = mk.multiple_decrement(by_cause, old_ages=old_ages).groupby(["sex", "year", "age"]).sum()
    assert_allclose(parts, whole.assign(chance=1)[parts.columns])
    lost = mk.years_of_life_lost(by_cause, old_ages=old_ages)
    assert_allclose(lost["deaths"], by_cause.to_frame().groupby(lost.index.names)["deaths"].sum())
    disparity = mk.lifespan_inequality(whole, "disparity")
    assert_allclose(lost["per_person"].groupby(["sex", "year"]).sum(), disparity)


@pytest.mark.filterwarnings("ignore:The last age, 90, is a plain", "ignore:The open group 90")
def test_deletion_follows_chiang_and_not_the_decrement_table(by_cause):
    men = by_cause.select(sex="male", year=1988)
    deaths, whole = men.deaths.unstack("cause"), mk.life_table(men)
    left = 1 - (deaths["Heart"] + deaths["Stroke"]) / deaths.sum(axis=1)
    table = mk.cause_deleted(men, ["Heart", "Stroke"])
    assert_allclose(table["px"], whole["px"] ** left)
    direct = mk.life_table(mx=whole["mx"] * left, sex="male")
    assert_allclose(table["ex"], direct["ex"], atol=0.02)


def test_deleting_a_cause_without_deaths_changes_nothing(by_cause):
    cells = by_cause.to_frame()
    data = pd.concat([cells, cells.query("cause == 'Heart'").assign(cause="None", deaths=0)])
    for cause in ("None", {"Heart": 0}, []):
        assert_frame_equal(mk.cause_deleted(data, cause), mk.life_table(by_cause), check_exact=True)


def test_an_age_at_which_one_cause_takes_everyone_who_dies():
    data = data_from(cause=list("aabb"), age=[0, 1] * 2, deaths=[5, 1, 0, 9], exposure=100)
    assert_allclose(mk.cause_deleted(data, "a")["ex"], [1 + 100 / 9, 100 / 9])
    with pytest.raises(mk.DataError, match="live for ever"):
        mk.cause_deleted(data, ["a", "b"])


def test_a_total_is_not_a_cause_and_what_is_left_of_it_is():
    chance = mk.multiple_decrement(steady(a=10, total=40))["chance"].xs(0, level="age")
    assert chance.to_dict() == pytest.approx({"a": 0.25, "All other causes": 0.75})
    assert len(mk.years_of_life_lost(steady(a=10, b=30, total=40))) == 2


def test_causes_that_may_not_be_all_deaths_once_each(by_cause):
    men = by_cause.select(sex="male", year=1988)
    with pytest.warns(mk.DataWarning, match="Only some causes were selected"):
        mk.multiple_decrement(men.select(cause=["Cancer", "Heart"]))

    def with_total(label):
        return pd.concat([men.to_frame(), men.sum_over("cause").to_frame().assign(cause=label)])

    for label in ("All-cause", "all_cause", "All deaths"):
        assert mk.life_expectancy(with_total(label)) == mk.life_expectancy(men)
    with pytest.warns(mk.DataWarning, match="'A00-Y89' equals the sum"):
        mk.life_table(with_total("A00-Y89"))
    split = mk.MortalityData(with_total("total")).group_ages("abridged").ungroup_ages()
    assert len(mk.years_of_life_lost(split)) == 15


@pytest.mark.slow
def test_published_files_with_rounded_causes(hmd_folder):
    japan = mk.read(FORMATS / "hcd/JPN_m_short_idr.csv")
    assert len(mk.years_of_life_lost(japan).loc["male", 2016]) == 16
    spain = mk.read(FORMATS / "education/data_esp_1621.csv.gz")
    assert_allclose(mk.life_table(spain), mk.life_table(spain.select(cause="All")))
    assert "All" not in mk.years_of_life_lost(spain).index.unique("cause")


def test_bad_causes_name_their_cell(by_cause):
    cells = by_cause.to_frame()
    cells = pd.concat([cells, by_cause.sum_over("cause").to_frame().assign(cause="total")])
    spoilt = cells.eval("sex == 'male' and year == 1953 and age == 70 and cause == 'Heart'")
    for change, message in ((1, "exceeds the total"), (np.nan, "'Heart' is missing")):
        data = cells.assign(deaths=cells["deaths"] + np.where(spoilt, change, 0))
        with pytest.raises(mk.DataError, match=message) as caught:
            mk.cause_deleted(data, "Cancer")
        assert "age 70 (sex male, year 1953)" in str(caught.value)


def test_other_bad_input(by_cause, denmark):
    with pytest.raises(mk.DataError, match="Did you mean 'Cancer'"):
        mk.cause_deleted(by_cause, "cancer")
    with pytest.raises(mk.DataError, match="to remove is 50"):
        mk.cause_deleted(by_cause, {"Cancer": 50})
    with pytest.raises(mk.DataError, match="dimension 'cause'"):
        mk.multiple_decrement(denmark)
    with pytest.raises(mk.DataError, match="at age 95"):
        mk.years_of_life_lost(by_cause, before=95)
    with pytest.raises(mk.DataError, match="standard starts at age 65"):
        mk.years_of_life_lost(by_cause, standard=denmark.select(year=2012, age=slice(65, None)))


def test_the_bundled_causes_agree_with_the_hmd(by_cause, hmd_folder):
    counted = mk.hmd.load("DNK", folder=hmd_folder).with_open_age(90)
    counted = counted.select(sex=["female", "male"], year=range(1943, 1992))
    periods = counted.group_years(by_cause.labels("year"))
    assert_allclose(mk.life_expectancy(by_cause), mk.life_expectancy(periods), atol=0.2)
