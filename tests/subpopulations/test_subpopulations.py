"""Reconstruction of old ages, against sums by hand and known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mortkit as mk
from tests.widgets.rate_explorer import pictures

AGES = np.arange(30, 105, 5)
CURVE = 5e-5 * np.exp(0.09 * (AGES + 2.5))
KNOWN = AGES <= 65


def groups(**ratios_and_shares):
    frames = []
    for name, (ratio, share) in ratios_and_shares.items():
        exposure = share * 1e5 * np.exp(-5 * np.cumsum(CURVE))
        columns = {"age": AGES, "deaths": ratio * CURVE * exposure, "exposure": exposure}
        frames.append(pd.DataFrame({"education": name, "year": 2000, **columns}))
    return pd.concat(frames, ignore_index=True)


def total_of(cells):
    return cells.groupby(["year", "age"], as_index=False)[["deaths", "exposure"]].sum()


def fitted(cells, **settings):
    return mk.Reconstruction(**settings).fit(cells.query("age <= 65"), total_of(cells))


@pytest.fixture
def cells():
    high = 0.5 - 0.01 * (AGES - 30) * np.where(KNOWN, 1, 0.4)
    return groups(high=(0.6, high), low=(1.4, 0.8 - high), middle=(1, 0.2))


@pytest.mark.parametrize("seed", range(5))
def test_the_default_adds_up_keeps_the_known_and_never_crosses(seed):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.full(4, 2), len(AGES)).T
    cells = groups(**{f"g{i}": (0.5 + i / 2, share) for i, share in enumerate(shares)})
    fit, total = fitted(cells), total_of(cells)
    for name in ("deaths", "exposure"):
        ours = getattr(fit.reconstructed, name).unstack("education")
        assert_allclose(ours.sum(axis=1), total[name], rtol=1e-9)
        given = cells.pivot(index="age", columns="education", values=name)
        assert_array_equal(ours[KNOWN], given[KNOWN])
        assert (ours > 0).all(axis=None)
    assert (np.diff(fit.reconstructed.rates.unstack("education")) > -1e-12).all()


def test_the_published_method_by_hand(cells):
    with pytest.warns(mk.DataWarning, match="age 8.*shares leave 0 to 1"):
        fit = fitted(cells, method="nonparametric")
    last = 0.6 / (0.6 * 0.15 + 1.4 * 0.65 + 0.2)
    assert_allclose(fit.ratios["high"][7:], np.linspace(last, 1, 8))
    assert_allclose(fit.shares["high"], 0.5 - 0.01 * (AGES - 30), atol=1e-12)


@pytest.mark.parametrize(
    ("method", "law"),
    [
        ("gamma-gompertz", mk.laws.GammaGompertz),
        ("gamma-gompertz-makeham", mk.laws.GammaGompertzMakeham),
    ],
)
def test_the_laws_are_fitted_by_group(method, law):
    men = mk.datasets.load("diabetes").select(sex="male", year=2015).group_ages(5)
    fit = mk.Reconstruction("diabetes", 90, method=method).fit(men)
    alone = law().fit(men.select(diabetes="without", age=slice(None, 90)))
    assert_allclose(fit.params.loc["without"], alone.params, rtol=1e-4, atol=1e-8)
    limits = fit.life_expectancy(65, level=0.9)
    assert limits["central"].between(limits["lower"], limits["upper"]).all()


def test_a_law_that_misses_the_total_says_so():
    women = mk.datasets.load("diabetes").select(sex="female", year=2016, age=slice(40, None))
    with pytest.warns(mk.DataWarning, match="of the total's deaths"):
        mk.Reconstruction("diabetes", 65, method="gamma-gompertz").fit(women.group_ages(5))


def test_each_period_has_its_last_age(cells):
    both = pd.concat([cells, cells.assign(year=2005)])
    ragged = both.query("age <= 65 + 2 * (year - 2000)")
    found = mk.Reconstruction().fit(ragged, total_of(both))
    told = mk.Reconstruction(last_known_age={2000: 65, 2005: 75}).fit(both)
    assert_allclose(found.fitted, told.fitted)
    assert_allclose(found.fitted[2000], fitted(cells).fitted)
    assert found.fitted[2005]["high", 75] == pytest.approx(0.6 * CURVE[9])


def test_an_unknown_group():
    cells = groups(high=(0.6, 0.2), low=(1.4, 0.6), unknown=(1.2, 0.2))
    shared, given = (fitted(cells, unknown=name).shares for name in (None, "low"))
    assert_allclose(shared["high"], 0.25)
    assert_allclose(given["high"], 0.2)


def test_a_finer_total_and_single_ages():
    men = mk.datasets.load("diabetes").select(sex="male", year=2015, age=slice(40, None))
    known = men.select(age=range(40, 70)).group_ages(5)
    fit = mk.Reconstruction("diabetes").fit(known, men.sum_over("diabetes"))
    single = fit.reconstructed.ungroup_ages()
    assert single.labels("age") == list(range(40, 96))
    assert single.deaths.sum() == pytest.approx(men.deaths.sum())
    assert fit.plot().lines and "consistent" in str(fit.summary())


@pytest.mark.slow
def test_the_limits_widen_as_more_is_hidden(cells):
    def width(age):
        limits = mk.Reconstruction(last_known_age=age).fit(cells).life_expectancy(65, level=0.95)
        return (limits["upper"] - limits["lower"]).iloc[0]

    assert width(55) > 1.5 * width(85) > 0


def test_a_ratio_above_2_reaches_1_on_a_straight_line():
    cells = groups(frail=(4, 0.1), rest=(1, 0.9))
    fit = fitted(cells, method="nonparametric")
    assert_allclose(fit.ratios["frail"][7:], np.linspace(4 / 1.3, 1, 8))
    assert_allclose(fitted(cells).ratios.xs(100, level="age"), 1)


@pytest.mark.slow
def test_no_pace_takes_a_low_ratio_to_0():
    fit = fitted(groups(hardy=(0.1, 0.5), rest=(1, 0.5)), method="nonparametric")
    assert (fit.predict(level=0.999)["lower"] > 0).all()


def test_crossed_groups_are_reported_and_left():
    cells = groups(high=(np.where(AGES < 65, 0.6, 1.2), 0.5), low=(1, 0.5))
    with pytest.warns(mk.DataWarning, match="crossed.*'low' has a lower rate there than 'high'"):
        rates = fitted(cells).fitted
    assert rates["high", 80] > rates["low", 80]


def test_a_weak_last_age_is_reported():
    with pytest.warns(mk.DataWarning, match="'few' has fewer than 10 deaths"):
        fitted(groups(few=(0.5, 0.001), many=(1, 0.999)))
    vague = np.where(AGES == 65, 0.9, 0.01)
    with pytest.warns(mk.DataWarning, match="65-69.*90% of the exposure is of unknown"):
        fitted(groups(a=(0.5, (1 - vague) / 2), b=(1, (1 - vague) / 2), missing=(1, vague)))


def test_low_open_ages(cells):
    data = mk.MortalityData(cells)
    total = data.sum_over("education")
    with pytest.warns(mk.DataWarning, match=r"ends with 70\+"):
        mk.Reconstruction().fit(data.select(age=slice(65)), total.with_open_age(70))
    with pytest.raises(mk.DataError, match="set last_known_age=65"):
        mk.Reconstruction().fit(data.with_open_age(70), total)


def test_cohorts_are_refused():
    men = mk.datasets.load("diabetes").select(cohort=range(1916, 1918), age=range(80, 100))
    with pytest.raises(mk.DataError, match="takes periods"):
        mk.Reconstruction("diabetes", 85).fit(men)


def test_groups_that_miss_the_total(cells):
    known, total = cells.query("age <= 65"), total_of(cells)
    with pytest.raises(mk.DataError, match=r"age 30.*exceed the total"):
        mk.Reconstruction().fit(known, total.assign(deaths=0.9 * total["deaths"]))
    with pytest.warns(mk.DataWarning, match="less than the total"):
        mk.Reconstruction().fit(known, total.assign(deaths=1.1 * total["deaths"]))


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        ({}, "education == 'high'", "at least two groups"),
        ({}, "age > 0", "nothing to reconstruct"),
        ({"last_known_age": 30}, "age > 0", "trend needs two"),
        ({"last_known_age": 67}, "age > 0", "67"),
        ({"last_known_age": {1990: 65}}, "age > 0", "2000"),
        ({"last_known_age": 65}, "age < 60 or education != 'low'", "60.*'low' has no data"),
        ({"across": "income"}, "age < 70", "income"),
        ({"method": "linear"}, "age < 70", "consistent"),
        ({"unknown": "none"}, "age < 70", "'none'"),
        ({"unknown": "low"}, "age < 70", "no group is called"),
        ({"converge_at": 60}, "age < 70", "known up to age 65"),
        ({"converge_at": -1}, "age < 70", "converge_at"),
    ],
)
def test_bad_input(cells, settings, change, message):
    with pytest.raises(mk.DataError, match=message):
        mk.Reconstruction(**settings).fit(cells.query(change), total_of(cells))


def test_a_total_on_other_ages_or_years(cells):
    known, total = cells.query("age <= 65"), mk.MortalityData(total_of(cells))
    with pytest.raises(mk.DataError, match="same ages or finer"):
        mk.Reconstruction().fit(known, total.group_ages(10))
    with pytest.raises(mk.DataError, match="2000"):
        mk.Reconstruction().fit(known, total_of(cells).assign(year=2001))
    with pytest.raises(mk.DataError, match="nothing for sex"):
        mk.Reconstruction().fit(pd.concat([known.assign(sex=sex) for sex in "fm"]), total)


@pytest.mark.slow
def test_the_explorer(cells):
    explorer = mk.widgets.subpopulations(mk.MortalityData(cells))
    for name, value in {
        "last_known_age": 55,
        "converge_at": 120,
        "method": "nonparametric",
    }.items():
        before = pictures(explorer)[0]
        explorer.controls[name].value = value
        assert pictures(explorer)[0] != before
    explorer.controls["method"].value = "consistent"
    fit = mk.Reconstruction(last_known_age=55, converge_at=120).fit(cells)
    expected = mk.life_expectancy(fit.reconstructed, 55).iloc[0]
    assert f"high {expected:.2f}" in explorer._view.text
