"""The widget engine and the life-table explorer, driven from Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortkit as mk
from mortkit.widgets.page import MOST_FRAMES, frame_settings
from tests.support import data_from
from tests.widgets.rate_explorer import rate_explorer, table_for


def pictures(explorer):
    return [bytes(image.value) for image in explorer._pictures]


def test_every_control_moves_the_pictures_and_the_result():
    explorer = mk.widgets.life_table()
    assert list(explorer.controls) == ["population", "sex", "year", "child", "adult", "old_age"]
    first = pictures(explorer)
    for control in explorer.controls.values():
        start, result, table = control.index, explorer.result, explorer._table.value
        control.index = 1 if start == 0 else start // 2
        assert explorer.error is None
        assert not explorer.result.equals(result)
        assert explorer._table.value != table
        assert all(new != old for new, old in zip(pictures(explorer), first, strict=True))
        control.index = start
        assert pictures(explorer) == first  # nothing is left behind


@pytest.mark.slow
def test_the_result_is_the_library_s_table(denmark):
    explorer = mk.widgets.life_table(denmark)
    explorer.controls["sex"].value, explorer.controls["year"].value = "male", 1980
    men = denmark.select(sex="male", year=1980)
    assert_frame_equal(explorer.result, mk.life_table(men))
    for name, value in {"child": 0.5, "adult": 2, "old_age": 0.8}.items():
        explorer.controls[name].value = value
    expected = mk.life_table(mx=men.rates * np.repeat([0.5, 2, 0.8], [15, 50, 35]), sex="male")
    assert_frame_equal(explorer.result, expected)
    assert f"e65 = {expected['ex'][65]:.2f}" in explorer._message.value


def test_years_and_sexes_follow_the_population():
    explorer = mk.widgets.life_table()
    controls = explorer.controls
    controls["population"].value = "USA"
    assert controls["year"].value == 2012
    controls["sex"].value, controls["year"].value = "total", 1933
    controls["population"].value = "Kenya (UN estimate)"
    assert (controls["sex"].value, controls["year"].value) == ("female", 1950)
    kenya = mk.datasets.load("world").select(region="Kenya", sex="female", year=1950)
    assert_frame_equal(explorer.result, mk.life_table(kenya))


@pytest.mark.parametrize(
    "data",
    [
        mk.datasets.load("graunt"),
        mk.datasets.load("world"),
        data_from(age=[80, 81], mx=[0.1, 0.25]),
        data_from(age=["0+"], mx=[0.02]),
        data_from(region=["a", "b"], code=[1, 2], age="0+", mx=[0.02, 0.03]),
    ],
)
@pytest.mark.slow
def test_other_data(data):
    explorer = mk.widgets.life_table(data)
    for control in explorer.controls.values():
        control.index = len(control.options) - 1
        assert explorer.error is None
        assert_allclose(explorer.result["dx"].sum(), 100_000)


def test_a_dimension_named_like_a_control_is_refused():
    with pytest.raises(mk.DataError, match="'child' has the name"):
        mk.widgets.life_table(data_from(child=["x", "y"], age="0+", mx=0.02))


@pytest.mark.slow
def test_the_lexis_explorer_follows_a_year_and_a_diagonal(denmark):
    explorer = mk.widgets.lexis(denmark)
    for name, value in {"sex": "male", "year": 1980, "age": 50}.items():
        before = pictures(explorer)
        explorer.controls[name].value = value
        assert all(new != old for new, old in zip(pictures(explorer), before, strict=True))
    rates = denmark.rates.loc["male"]
    assert_allclose(explorer.result["period"], rates[1980])
    assert explorer.result["cohort"].dropna().to_dict() == {
        age: rates[1930 + age][age] for age in range(44, 83)
    }
    assert mk.widgets.lexis(mk.datasets.load("world")).error is None
    with pytest.raises(mk.DataError, match="several ages and years"):
        mk.widgets.lexis(denmark.select(year=2000))


@pytest.mark.parametrize("make", [mk.widgets.causes, mk.widgets.sex_gap])
@pytest.mark.slow
def test_every_setting_of_each_control_gives_a_new_picture(make):
    explorer = make()
    for control in explorer.controls.values():
        start, seen = control.index, set()
        for index in range(len(control.options)):
            control.index = index
            assert explorer.error is None
            seen.add(tuple(pictures(explorer)))
        assert len(seen) == len(control.options)
        control.index = start


@pytest.mark.parametrize("make", [mk.widgets.laws, mk.widgets.frailty, mk.widgets.brass])
@pytest.mark.slow
def test_the_model_explorers_follow_each_control_to_both_ends(make):
    explorer = make()
    if "fit" in explorer.controls:
        explorer.controls["fit"].value = True
    assert not explorer._view.notes
    for name, control in explorer.controls.items():
        if name != "fit":
            start, seen = control.index, set()
            for index in (0, len(control.options) - 1):
                control.index = index
                assert explorer.error is None
                seen.add(tuple(pictures(explorer)))
            assert len(seen) == 2, name
            control.index = start


def test_a_curve_by_hand_and_then_the_fit(denmark):
    men = denmark.select(sex="male", year=2012, age=range(60, 99))
    explorer = mk.widgets.laws(men)
    expected = men.exposure * 0.04 * np.exp(0.08 * (np.arange(60.5, 99) - 80))
    deviance = 2 * (men.deaths * np.log(men.deaths / expected) - men.deaths + expected).sum()
    assert f"Your deviance is {deviance:,.1f}" in explorer._message.value
    explorer.controls["law"].value, explorer.controls["fit"].value = "Makeham", True
    assert_allclose(explorer.result.params, mk.laws.Makeham().fit(men).params)
    explorer.controls["law"].value = "Siler"
    assert "childhood term" in explorer._message.value


def test_the_frailty_explorer_against_a_simulated_cohort():
    explorer = mk.widgets.frailty()
    table, random = explorer.result, np.random.default_rng(1)
    slope = np.log(table["individual"][61] / table["individual"][60])
    frailty = random.gamma(5, 0.2, 400_000)
    alive = random.exponential(size=400_000) > frailty * table["individual"][95] / slope
    assert table["mean_frailty"][95] == pytest.approx(frailty[alive].mean(), rel=0.01)


@pytest.mark.slow
def test_the_cause_explorers_show_the_library_s_results(by_cause, denmark):
    explorer = mk.widgets.causes()
    for name, value in {"sex": "male", "year": 1953, "cause": "Cancer", "removed": 0.5}.items():
        explorer.controls[name].value = value
    men, women = (by_cause.select(sex=sex, year=1953) for sex in ("male", "female"))
    assert_frame_equal(explorer.result, mk.cause_deleted(men, {"Cancer": 0.5}))
    assert "1953-1957" in explorer._message.value
    explorer = mk.widgets.sex_gap()
    explorer.controls["year"].value, explorer.controls["from_age"].value = 1953, 40
    assert_frame_equal(explorer.result, mk.decompose(men, women, age=40))
    e0 = mk.life_expectancy(denmark.select(year=2012))
    assert mk.widgets.sex_gap(denmark).result.sum() == pytest.approx(e0["female"] - e0["male"])
    assert_frame_equal(mk.widgets.life_table(men).result, mk.life_table(men))
    with pytest.raises(mk.DataError, match="dimension 'cause'"):
        mk.widgets.causes(denmark)
    with pytest.raises(mk.DataError, match="both sexes"):
        mk.widgets.sex_gap(men)


def test_warnings_appear_in_the_widget(denmark):
    explorer = mk.widgets.life_table(denmark.select(age=range(55, 90)))
    assert "stop before age 90" in explorer._message.value


def test_case_19_invalid_input_shows_its_message_and_no_picture():
    explorer = rate_explorer()
    good = pictures(explorer)
    explorer.controls["rate"].value = -0.1
    assert "age 80 is -0.1" in explorer._message.value
    assert explorer.result is None
    assert pictures(explorer) == [b""]
    with pytest.raises(mk.DataError, match=r"age 80 is -0\.1"):
        table_for({"rate": -0.1})
    explorer.controls["rate"].value = 0.1
    assert (pictures(explorer), explorer.error) == (good, None)


def test_case_19_a_bug_is_shown_and_raised():
    explorer = rate_explorer(lambda settings: {0.1: table_for(settings)}[settings["rate"]])
    with pytest.raises(KeyError):
        explorer.controls["rate"].value = 0.3
    assert "KeyError" in explorer._message.value
    assert pictures(explorer) == [b""]


@pytest.mark.slow
def test_labels_stay_text(monkeypatch):
    monkeypatch.setenv("MORTKIT_PRERENDER", "1")
    data = data_from(region=["<b>a", "<!--<script>"], age="0+", mx=0.02)
    explorer = mk.widgets.life_table(data)
    page = explorer._repr_mimebundle_()["text/html"]
    for text in (page, explorer._message.value):
        assert "<b>a" not in text and "<!--" not in text


def test_outside_a_book_build_the_html_is_a_still_that_says_so():
    bundle = rate_explorer()._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert "e80 = 4.571429" in bundle["text/plain"]
    assert bundle["text/html"].count("data:image") == 1
    assert "mortkit lab" in bundle["text/html"]


@pytest.mark.parametrize("data", [None, mk.datasets.load("world")])
@pytest.mark.slow
def test_a_page_moves_every_control_within_its_budget(data):
    explorer = mk.widgets.life_table(data)
    frames = frame_settings(explorer._spec.controls, explorer._settings)
    assert len(frames) <= MOST_FRAMES
    assert all(len({frame[name] for frame in frames}) > 1 for name in explorer.controls)
