"""MortalityData: building, selecting, and refusing."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

import mortkit as mk
from tests.support import ROOT, data_from


@pytest.fixture(scope="module")
def raw():
    frame = pd.read_csv(ROOT / "data" / "denmark.csv")
    return frame.assign(age=frame["age"].str.rstrip("+").astype(int))


def test_shapes_and_values_match_a_pandas_pivot(denmark, raw):
    expected = raw.pivot(index=["sex", "age"], columns="year", values="exposure")
    assert_frame_equal(denmark.exposure, expected)
    men = denmark.select(sex="male", age=range(55, 90), year=slice(2000, 2050))
    assert_frame_equal(men.exposure, expected.loc["male"].loc[55:89, 2000:])
    assert_frame_equal(men.rates, men.deaths / men.exposure)
    assert_series_equal(men.select(year=2012).exposure, men.exposure[2012], check_names=False)
    assert_series_equal(men.select(age=60).exposure, men.exposure.loc[60], check_names=False)
    assert_frame_equal(denmark.select(age=60).exposure, expected.xs(60, level="age"))
    assert men.select(age=60, year=2012).exposure == expected.loc[("male", 60), 2012]
    assert denmark.select(age=60, year=2012).rates.index.tolist() == ["female", "male"]


def test_a_scalar_is_dropped_but_remembered(denmark):
    men = denmark.select(sex="male")
    assert men.dims == ("age", "year")
    assert men.labels("sex") == ["male"]
    assert set(men.to_frame()["sex"]) == {"male"}
    assert men.select(sex="male").dims == men.dims
    assert denmark.select(sex=["male"]).dims == ("sex", "age", "year")


def test_selecting_does_not_open_the_last_age(denmark):
    assert denmark.open_age == denmark.select(age=slice(55, 200)).open_age == 99
    cut = denmark.select(age=range(55, 90))
    assert cut.open_age is None
    with pytest.warns(mk.DataWarning):
        mk.life_table(mk.MortalityData(cut.to_frame()))


def test_a_range_covers_grouped_ages_and_a_slice_takes_a_step(denmark):
    assert mk.datasets.load("world").select(age=range(55, 70)).labels("age") == [55, 60, 65]
    assert denmark.select(year=slice(1970, 2000, 10)).labels("year") == [1980, 1990, 2000]
    assert denmark.select(year=np.array([1980, 1975])).labels("year") == [1975, 1980]


@pytest.mark.parametrize("cohort", [1920, [1920, 1930], slice(1800, 1880)])
def test_cohorts_are_year_minus_age(denmark, raw, cohort):
    born = raw["year"] - raw["age"]
    expected = raw[born <= 1880 if isinstance(cohort, slice) else born.isin(np.ravel(cohort))]
    chosen = denmark.select(cohort=cohort)
    assert_frame_equal(
        chosen.to_frame()[raw.columns], expected.reset_index(drop=True), check_dtype=False
    )
    assert np.nansum(chosen.deaths) == expected["deaths"].sum()


def test_one_cohort_is_a_schedule_by_age(denmark):
    rates = denmark.select(sex="male", cohort=1920).rates
    assert rates.index.tolist() == list(range(54, 93))
    assert rates[70] == denmark.select(sex="male", year=1990, age=70).rates


@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"sex": "male", "year": 2012},
        {"age": range(55, 90)},
        {"age": [0, 65, 99]},
        {"age": [99]},
        {"cohort": 1920},
        {"cohort": [1920, 1930]},
    ],
)
def test_to_frame_rebuilds_the_data(denmark, choices):
    data = denmark.select(**choices)
    rebuilt = mk.MortalityData(data.to_frame().sample(frac=1, random_state=1), source=data.source)
    assert repr(rebuilt) == repr(data)
    assert_frame_equal(rebuilt.to_frame(), data.to_frame())
    assert_frame_equal(pd.DataFrame(rebuilt.rates), pd.DataFrame(data.rates))


def test_plain_ages_stay_undecided_through_a_frame():
    data = mk.MortalityData(data_from(age=[80, 81], mx=[0.1, 0.25]).to_frame())
    assert data.open_age is None
    assert mk.life_expectancy(data, 80) == pytest.approx(32 / 7)


def test_labels_give_widths():
    data = data_from(age=["<1", "1-4", "5 to 9", "10+"], year="1950-1954", sex="Women", mx=0.1)
    frame = data.to_frame()
    assert frame["age_width"].tolist() == [1, 4, 5, np.inf]
    assert frame.loc[0, ["year", "year_width", "sex"]].tolist() == [1950, 5, "female"]
    assert "1950-1954" in repr(data)


def test_population_stands_in_for_exposure_only_when_there_is_none():
    cells = {"age": [80], "deaths": 10, "population": 200}
    assert data_from(**cells).rates[80] == 0.05
    assert data_from(**cells, exposure=100).rates[80] == 0.1


def test_rates_follow_from_probabilities():
    assert data_from(age=[80, 81, 82], qx=[0.4, 0.4, 0.4]).rates.tolist() == pytest.approx(
        [0.5] * 3
    )
    assert np.isnan(data_from(age=["80", "81+"], qx=[0.4, 1]).rates[81])
    with pytest.raises(mk.DataError, match=r"only 'qx'.*no deaths"):
        _ = data_from(age=[80], qx=0.4).deaths


def test_populations_may_cover_different_years():
    data = data_from(region=["a", "a", "b"], year=[2000, 2001, 2001], age="0+", mx=[0.1, 0.2, 0.5])
    assert np.isnan(data.rates.loc[("b", 0), 2000])
    assert mk.life_expectancy(data).to_dict() == {("a", 2000): 10, ("a", 2001): 5, ("b", 2001): 2}
    with pytest.raises(mk.DataError, match="no cell with region='b', year=2000"):
        data.select(region="b", year=2000)


def test_the_summary_does_not_count_a_total_twice():
    data = data_from(sex=["female", "male", "total"], age=0, deaths=[3, 7, 10], exposure=[1, 0, 1])
    assert "10 in all" in repr(data)
    assert "no rate in 1 of the cells" in repr(data)


def test_data_cannot_be_changed():
    frame = pd.DataFrame({"age": [80, 81], "deaths": [1.0, 2.0], "exposure": 10.0})
    data = mk.MortalityData(frame)
    frame.loc[0, "deaths"] = 99
    for copy in (data.deaths, data.to_frame()):
        copy.iloc[0] = copy.iloc[1]
    with pytest.raises(AttributeError):
        data.deaths = 0
    assert pickle.loads(pickle.dumps(data)).deaths.tolist() == [1, 2]


def test_a_lower_open_age_keeps_the_totals(denmark):
    pooled = denmark.with_open_age(85).select(sex="male")
    assert pooled.open_age == 85
    assert_series_equal(
        pooled.deaths.loc[85], denmark.deaths.loc["male"].loc[85:].sum(), check_names=False
    )
    with pytest.raises(mk.DataError, match="stop at age 89"):
        denmark.select(age=range(90)).with_open_age(85)
    with pytest.raises(mk.DataError, match="only rates"):
        mk.datasets.load("usa").with_open_age(85)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deaths": [1, -2, 3]}, r"deaths at age 61 \(year 2000\) is -2.*Correct it"),
        ({"exposure": [9, 9, np.inf]}, r"exposure at age 62 \(year 2000\) is inf"),
        ({"deaths": [1, "12O4", 3]}, r"age 61.*'12O4'.*'deaths'"),
        ({"deaths": [True, False, True]}, r"cannot read 'True'"),
        ({"age": [60, 61, 61]}, r"more than one row for age 61 \(year 2000\).*Remove"),
        ({"age": [60, 61, 63]}, r"gap at age 62.*Add"),
        ({"age": ["0-4", "10-14", "15+"]}, r"gap after age 0-4.*age 5.*Add the row"),
        ({"age": ["0-9", "5-14", "15+"]}, r"0-9 and 5-14 overlap.*Remove"),
        ({"age": ["80-84", "85+", "90+"]}, r"85\+ and 90\+ overlap"),
        ({"age": ["84", "85", "85+"]}, r"85 and 85\+ overlap"),
        ({"age": [60, 61, "Total"]}, r"Row 2.*'Total' as an age"),
        ({"age": [60, 61, 999]}, r"999 as an age"),
        ({"age": [60, 61, -1]}, r"-1 as an age"),
        ({"age": [60, np.nan, 62]}, r"Row 1.*has no age"),
        ({"age_width": [1, 0, 1]}, r"age 61 has the width 0"),
        ({"year": 2000.5}, r"2000.5 as a year"),
        ({"year": ["2000", "2000", "2000-2004"]}, r"not as long"),
        ({"cohort": 1940}, r"Row 1.*not year minus age"),
        ({"sex": 1}, r"1 as a sex"),
        ({"region": ["a", "a", None]}, r"has no region"),
        ({"Sex": "male"}, r"Rename it to 'sex'"),
        ({"rate": [0.1, 0.2, 0.3]}, r"0.1 is not a label"),
        ({"births": [5, 6, 7]}, r"'births' changes from age to age"),
        ({"exposure": None}, r"from 'deaths' alone"),
        ({"age": None}, r"no column 'age'"),
    ],
)
def test_bad_frames_are_named(changes, message):
    cells = {"age": [60, 61, 62], "year": 2000, "deaths": [1, 2, 3], "exposure": 9, **changes}
    with pytest.raises(mk.DataError, match=message):
        data_from(**{name: values for name, values in cells.items() if values is not None})


def test_a_row_lost_from_one_population_is_a_gap(denmark):
    frame = denmark.to_frame().query("not (sex == 'male' and year == 1980 and age == 40)")
    with pytest.raises(mk.DataError, match=r"after age 39 \(sex male, year 1980\).*age 40"):
        mk.MortalityData(frame)


@given(
    st.sampled_from([list(range(101)), [0, 1, *range(5, 101, 5)], list(range(30, 101, 5))]),
    st.data(),
)
@pytest.mark.slow
def test_any_plain_age_lost_from_a_regular_run_is_a_gap(ages, draw):
    lost = draw.draw(st.sampled_from([age for age in ages[1:-1] if age > 5 or len(ages) > 100]))
    with pytest.raises(mk.DataError, match=f"gap at age {lost}\\."):
        data_from(age=[age for age in ages if age != lost], mx=0.1)


@pytest.mark.parametrize(
    "ages",
    [
        [0, 1, 5],
        [0, 1, 2, 3, 4, 5, 10, 15],
        [0, 1, 5, 15, 25, 35],
        [0, 1, 5, 10, 15, 20, 25, 35, 45],
        [0, 6, 16, 26, 30],
        [0, 15, 65],
    ],
)
def test_groups_that_widen_are_no_gap(ages):
    assert (
        data_from(age=ages, mx=0.1).to_frame()["age_width"].tolist()[:-1] == np.diff(ages).tolist()
    )


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"sex": "mail"}, r"no sex 'mail'. Did you mean 'male'\? Choose from 'female', 'male'"),
        ({"year": 2020}, r"no year 2020.*1974 to 2012"),
        ({"year": [2012, 2013]}, r"no year 2013"),
        ({"year": "2012"}, r"no year '2012'"),
        ({"age": range(90, 111)}, r"no age 100.*0 to 99"),
        ({"year": slice(2020, 2030)}, r"1974 to 2012"),
        ({"year": slice("a", "b")}, r"1974 to 2012"),
        ({"age": []}, r"empty"),
        ({"cohort": 1700}, r"1875 to 2012"),
        ({"country": "DNK"}, r"no dimension 'country'.*'sex', 'year', 'age', 'cohort'"),
    ],
)
def test_unknown_labels_name_the_valid_ones(denmark, choices, message):
    with pytest.raises(mk.DataError, match=message):
        denmark.select(**choices)
