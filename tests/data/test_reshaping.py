"""Pooling, combining and checking."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortkit as mk
from tests.support import data_from


@pytest.mark.parametrize("with_total_cause", [False, True])
def test_case_18b_nothing_is_counted_twice(with_total_cause):
    causes = {"a": 3, "b": 7} | ({"All causes": 10} if with_total_cause else {})
    rows = [
        (sex, cause, deaths * times, 1000 * times)
        for sex, times in {"female": 1, "male": 1, "total": 2}.items()
        for cause, deaths in causes.items()
    ]
    data = mk.MortalityData(
        pd.DataFrame(rows, columns=["sex", "cause", "deaths", "exposure"]).assign(age=50)
    )
    women = data.sum_over("cause").select(sex="female", age=50)
    assert (women.deaths, women.exposure) == (10, 1000)
    for everyone in (
        data.sum_over("sex").sum_over("cause"),
        data.select(sex=["female", "male"]).sum_over("cause").sum_over("sex"),
    ):
        assert (everyone.deaths[50], everyone.exposure[50], everyone.labels("sex")) == (
            20,
            2000,
            ["total"],
        )


def test_groups_equal_a_pandas_sum(denmark):
    cells = denmark.to_frame()
    cells = cells.assign(age=cells["age"] // 10 * 10, year=np.maximum(cells["year"] // 5 * 5, 1974))
    expected = cells.groupby(["sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    frame = denmark.group_ages(10).group_years(5).to_frame()
    assert_frame_equal(frame[expected.columns], expected)
    assert frame["age_width"].unique().tolist() == [10, np.inf]
    assert frame["year_width"].unique().tolist() == [1, 5, 3]
    assert_frame_equal(denmark.group_years([1974, 1975]).deaths[[1974]], denmark.deaths[[1974]])


def test_a_closed_last_age_stays_closed_and_a_missing_part_makes_a_missing_sum():
    data = data_from(
        age=["60-60", "61-61", "62-62"], deaths=[1, np.nan, 3], exposure=10
    ).group_ages([60, 62])
    assert data.open_age is None
    np.testing.assert_array_equal(data.deaths, [np.nan, 3])


def test_head_counts_become_person_years_over_a_period():
    data = data_from(age=0, year=[2000, 2001], mx=[0.1, 0.4], population=[100, 50]).group_years(5)
    assert data.to_frame().iloc[0][["deaths", "exposure"]].tolist() == [30, 150]
    assert "population" not in data.to_frame()


def test_combining_and_pooling(denmark):
    early, late = denmark.select(year=slice(None, 1990)), denmark.select(year=slice(1990, None))
    both = mk.combine({"east": early, "west": late})
    assert both.dims == ("region", "sex", "age", "year")
    pooled = both.sum_over("region").deaths
    assert_allclose(pooled[1990], 2 * denmark.deaths[1990])
    assert pooled.drop(columns=1990).isna().all(axis=None)
    sexes = mk.combine([denmark.select(sex=sex) for sex in ("male", "female")])
    assert_frame_equal(sexes.to_frame(), denmark.to_frame())


def test_rates_and_counts_combine():
    both = mk.combine(
        {"a": data_from(age=[80], mx=0.1), "b": data_from(age=[80], deaths=2, population=10)},
        "source",
    )
    assert both.select(age=80).rates.to_dict() == {"a": 0.1, "b": 0.2}


@pytest.mark.parametrize(
    ("reshape", "message"),
    [
        (lambda d: d.group_ages([5, 10]), r"start at 5, but the data at age 0"),
        (lambda d: d.group_ages(0), r"Cannot group by 0"),
        (lambda d: d.group_ages(5).group_ages("abridged"), r"no age 1\b"),
        (lambda d: d.select(age=[0, 5]).group_ages(10), r"gap after age 0"),
        (lambda d: d.select(year=[1980, 1982]).group_years(5), r"leave a gap"),
        (lambda d: d.group_years(10).group_years(5), r"cross the"),
        (lambda d: d.sum_over("age"), r"group_ages"),
        (lambda d: d.sum_over("region"), r"no dimension 'region'"),
        (lambda d: mk.datasets.load("usa").group_ages(5), r"only rates"),
        (lambda d: mk.combine([d, d]), r"more than one row"),
        (lambda d: mk.combine({"a": d, "b": d.group_ages(5)}), r"overlap"),
        (lambda d: mk.combine({"a": d}, "sex"), r"already have 'sex'"),
        (lambda d: mk.combine([]), r"at least one"),
        (
            lambda d: data_from(age=0, cause=["a", "b"], deaths=1, exposure=[5, 6]).sum_over(
                "cause"
            ),
            r"differs from",
        ),
    ],
)
def test_what_cannot_be_pooled(denmark, reshape, message):
    with pytest.raises(mk.DataError, match=message):
        reshape(denmark)


def test_survivors_without_triangles():
    assert data_from(age=[80, 81], deaths=10, exposure=100).survivors.tolist() == [105, 105]


def test_check_finds_each_kind_of_cell(denmark):
    frame = denmark.select(year=2000, age=slice(40, None)).to_frame().set_index(["sex", "age"])
    frame = pd.concat([frame, frame.loc[["male"]].rename({"male": "total"})])
    frame.loc["total", ["deaths", "exposure"]] = (
        frame.loc[["female", "male"], ["deaths", "exposure"]].groupby("age").sum().to_numpy()
    )
    assert mk.MortalityData(frame).check().empty
    for age, cell in {
        45: (np.nan, 9),
        50: (0, 0),
        55: (1, 0),
        70: (9000, 2e4),
        98: (0, 1),
        99: (9, 1),
    }.items():
        frame.loc[("male", age), ["deaths", "exposure"]] = cell
    first = mk.MortalityData(frame).check()["first"].str.replace(", year 2000", "").to_dict()
    assert first == {
        "missing": "age 45 (sex male)",
        "no exposure": "age 50 (sex male)",
        "deaths without exposure": "age 55 (sex male)",
        "no deaths": "age 98 (sex male)",
        "rate above 1": "age 99+ (sex male)",
        "far from both neighbouring ages": "age 70 (sex male)",
        "total is not the sum of the sexes": "age 45 (sex total)",
    }
