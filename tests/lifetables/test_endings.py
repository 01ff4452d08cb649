"""However a schedule ends, the answer is right or a warning says why it may not be."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.validation.forms import plain, q_only
from tests.validation.report import quietly


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(sex="male", year=2012)


def said(call, *arguments, match, **options):
    """The result, and the size of the doubt in the one warning."""
    with pytest.warns(mk.DataWarning, match=match) as caught:
        result = call(*arguments, **options)
    assert len(caught) == 1
    size = re.search(r"off by ([\d.]*\d)", str(caught[0].message))
    return result, size and float(size[1])


@pytest.mark.parametrize("last", [74, 84])
@pytest.mark.parametrize("has_counts", [True, False])
def test_a_plain_last_age_that_is_single_is_named(hmd_folder, last, has_counts):
    whole = mk.hmd.load("GBRTENW", folder=hmd_folder).select(sex="male", year=2015)
    cut = whole.select(age=range(last + 1))
    given = {"data": plain(cut).to_frame()} if has_counts else {"mx": cut.rates}
    table, doubt = said(
        mk.life_table, match=f"does not look like an open.*'{last}-{last}'", **given
    )
    error = table["ex"][0] - 79.30
    assert 0.8 * error < doubt < 1.5 * error


def test_the_label_that_is_advised_gives_the_right_answer(men):
    labels = [*map(str, range(84)), "84-84"]
    table, _ = said(mk.life_table, mx=men.rates.to_numpy()[:85], age=labels, match="before age 85")
    assert table["ex"][0] == pytest.approx(mk.life_expectancy(men), abs=0.15)


def test_a_forecast_s_bare_rates_are_not_taken_as_whole(old_men):
    future = mk.LeeCarter().fit(old_men).forecast(28, paths=0)
    said(mk.life_table, mx=future.rates, match="does not look like an open group.*worst of 28")


def test_a_forecast_and_its_data_are_closed_alike(denmark):
    future = mk.LeeCarter().fit(denmark.select(sex="male", age=range(60, 90))).forecast(28, paths=0)
    with quietly():
        data = future.to_data()
        assert_allclose(mk.life_expectancy(data, 65), future.life_expectancy(65), rtol=1e-12)
        assert_allclose(mk.annuity(data, 85, 0.02), future.annuity(85, 0.02), rtol=1e-12)
        assert future.life_expectancy(65, year=2040) == pytest.approx(19.8, abs=0.1)


@pytest.mark.parametrize("model", [mk.laws.Gompertz(), mk.LeeCarter(), mk.PSpline(smoothing=10)])
def test_a_model_names_a_plain_last_age_that_looks_open(denmark, model):
    data = denmark.select(sex="male", age=slice(60, None), year=slice(2000, None))
    said(model.fit, plain(data.with_open_age(85)), match=r"looks like the open group 85\+")
    model.fit(plain(data.select(age=range(60, 86))))


def test_a_plain_last_age_that_is_open_passes_in_silence(men):
    data = men.select(age=slice(60, None)).with_open_age(85)
    assert mk.life_expectancy(plain(data), 65) == pytest.approx(17.52, abs=0.005)
    assert mk.laws.Gompertz().fit(data).life_expectancy(65) == pytest.approx(17.47, abs=0.005)


def test_plain_ages_to_74_give_the_standardised_rate_under_75(men):
    under_75 = men.select(age=range(75))
    with quietly():
        assert mk.standardised_rate(plain(under_75)) == mk.standardised_rate(under_75)
    with pytest.raises(mk.DataError, match=r"taken as 74\+"):
        mk.standardised_rate(plain(men.with_open_age(74)))


def test_an_annuity_inside_the_open_group_warns(men):
    value, doubt = said(mk.annuity, men.with_open_age(85), 95, 0.02, match="annuity at 95")
    assert doubt / 100 == pytest.approx(value / 2.88 - 1, rel=0.2)
    mk.annuity(men.with_open_age(85), 65, 0.02)
    said(mk.survival, men.with_open_age(85), 65, 100, match="chance of surviving")


def test_an_early_open_group_gives_one_warning_for_a_batch(denmark):
    ours, doubt = said(mk.life_expectancy, denmark.with_open_age(65), match=r"65\+.*the worst of")
    assert 1 < (ours - mk.life_expectancy(denmark)).max() < doubt


def test_a_q_of_1_that_comes_early_warns(men):
    value, doubt = said(mk.life_expectancy, q_only(men.with_open_age(85)), 65, match="q = 1 at age")
    assert doubt == pytest.approx(17.52 - value, abs=0.3)


def test_chance_alone_does_not_make_a_small_population_s_open_group_doubtful(men):
    cells = men.group_ages([0, 1, *range(5, 90, 5)]).to_frame()
    share, random, warned = 20_000 / cells["exposure"].sum(), np.random.default_rng(0), 0
    for _ in range(100):
        small = cells.assign(
            deaths=random.poisson(share * cells["deaths"]), exposure=share * cells["exposure"]
        )
        try:
            mk.life_table(small)
        except mk.DataWarning:
            warned += 1
    assert warned <= 3


def test_a_first_group_of_five_years_has_its_own_rule():
    age = np.arange(0, 130, 0.001) + 0.0005
    hazard = 0.338 * np.exp(-1.3 * age) + 0.005 + 0.00009 * np.exp(0.09 * age)
    alive = np.exp(-np.cumsum(hazard) * 0.001)
    group = np.minimum(age // 5, 17).astype(int)
    mx = np.bincount(group, alive * hazard) / np.bincount(group, alive)
    table = mk.life_table(mx=mx, age=range(0, 90, 5))
    assert table["qx"][0] == pytest.approx(0.2481, abs=0.004)  # a quarter of a year of life
    assert table["ex"][0] == pytest.approx(45.66, abs=0.25)


@pytest.mark.parametrize("rule", ["andreev-kingkade", "keyfitz", "midpoint", "constant"])
def test_q_rises_smoothly_with_m_and_gives_it_back(rule):
    rates = np.arange(0.1, 0.7, 0.002)
    given = pd.DataFrame([rates, np.ones(len(rates))], pd.Index([95, 100], name="age"))
    qx = mk.life_table(mx=given, ax=rule)["qx"].xs(95, level="age").to_numpy()
    assert np.diff(qx).min() > 0 and np.diff(qx).max() < 0.007
    assert_allclose(qx[rates >= 0.4], -np.expm1(-5 * rates[rates >= 0.4]))
    given.loc[95] = qx
    back = mk.life_table(qx=given, ax=rule, open_rate=1)["mx"].xs(95, level="age")
    assert_allclose(back, rates, rtol=1e-9)


def test_unabridging_says_when_it_moves_life_expectancy(denmark):
    women = denmark.select(sex="female", year=2012).with_open_age(95)
    short = mk.abridge(women)
    single, _ = said(mk.unabridge, short, match=r'65 by -0.19 years.*method="smooth"')
    assert single["ex"][65] == pytest.approx(19.93, abs=0.005)
    assert mk.unabridge(short, "smooth")["ex"][65] == pytest.approx(20.13, abs=0.02)


@pytest.mark.parametrize(("age", "groups"), [(85, range(86)), (80, [0, 1, *range(5, 95, 5)])])
def test_a_single_age_is_not_given_the_rate_of_its_group(denmark, age, groups):
    men = denmark.select(sex="male")
    right = mk.LeeCarter().fit(men).predict(age, year=2012)
    grouped = mk.LeeCarter().fit(men.group_ages(list(groups)))
    assert grouped.predict(age, year=2012) == pytest.approx(right, rel=0.05)
    assert grouped.predict(year=2012)[age] > 1.2 * right


def test_a_model_closes_wider_groups_at_their_own_rates(men, denmark):
    fit = mk.LeeCarter().fit(denmark.select(sex="male", year=slice(2008, 2012)))
    grouped = men.group_ages([0, 1, *range(5, 100, 5)])
    table = mk.life_table(grouped, old_ages=fit, switch_age=80)
    assert_allclose(table["mx"].loc[[80, 85, 90]], grouped.rates[[80, 85, 90]], rtol=0.04)


def test_some_causes_are_not_taken_for_all_in_silence(by_cause):
    men = by_cause.select(sex="male", year=1988)
    two = men.select(cause=["Cancer", "Heart"])
    for data in (men.select(cause="Cancer"), two, two.sum_over("cause")):
        said(mk.life_expectancy, data, match="Only some causes")
    fit = mk.laws.Gompertz().fit(men.select(cause="Cancer", age=range(50, 80)))
    said(fit.life_expectancy, match="Only some causes")
    mk.life_expectancy(men.sum_over("cause"))


@pytest.mark.parametrize("counts", [{}, {"exposure": [5000, 4000, 3000]}])
def test_years_of_life_lost_need_no_causes(counts):
    data = pd.DataFrame({"age": ["55-64", "65-74", "75+"], "deaths": [40, 90, 300], **counts})
    assert mk.years_of_life_lost(data, before=75)["years"].item() == pytest.approx(1050)


def test_a_standard_can_be_life_expectancy_by_age():
    data = pd.DataFrame({"age": ["55-64", "65-74"], "deaths": [40, 90]})
    lost = mk.years_of_life_lost(data, standard=pd.Series({50: 40, 70: 22, 90: 6}))
    assert lost["years"].item() == pytest.approx(40 * 31 + 90 * 22)


def test_deleting_a_cause_is_judged_by_the_table_that_is_left(by_cause):
    women = by_cause.select(sex="female", year=1988).with_open_age(80)
    mk.life_table(women)
    said(mk.cause_deleted, women, "Heart", match=r"open group 80\+")
