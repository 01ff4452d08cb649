"""The warning that the published method has moved a target to its neighbours' level."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mortkit as mk
from tests.support import surface

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")

AGES, YEARS = np.arange(0, 100), np.arange(1990, 2010)
LABELS = [*AGES[:-1], "99+"]
RATES = (0.02 * np.exp(-2.0 * AGES) + 2e-4 + 3e-5 * np.exp(0.097 * AGES))[:, None]
PEOPLE = np.exp(-RATES.cumsum(axis=0))


def town_and_nation(factor, births=3000, random=None):
    frames = []
    for name, times, size in [("town", factor, births), ("nation", 1, 1e5)]:
        mean = np.broadcast_to(times * RATES * size * PEOPLE, (len(AGES), len(YEARS)))
        deaths = mean if random is None else random.poisson(mean)
        cells = surface(LABELS, YEARS, deaths=deaths, exposure=size * PEOPLE).to_frame()
        frames.append(cells.assign(region=name))
    return mk.MortalityData(pd.concat(frames))


def mixed(data, target="town", **settings):
    """The fit, and its warning about the level if there is one."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = mk.CredibilityMix(target, **settings).fit(data)
    said = [str(one.message) for one in caught if one.category is mk.DataWarning]
    return fit, next((text for text in said if "level is lost" in text), "")


def stated_error(message):
    years, way = re.search(r"about ([\d.]+) years too (high|low)", message).groups()
    return float(years) * (1 if way == "high" else -1)


def moved(fit, age):
    return mk.life_expectancy(fit.mixed, age) - mk.life_expectancy(fit.data, age)


@pytest.mark.parametrize("factor", [0.7, 0.9, 1.12, 1.6])
@pytest.mark.parametrize("ages", [slice(0, None), slice(60, None), slice(60, 84)])
def test_the_warning_gives_the_size_of_the_error(factor, ages):
    data = town_and_nation(factor)
    fit, message = mixed(data.select(age=ages))
    error = moved(mixed(data)[0], ages.start).mean()
    assert stated_error(message) == pytest.approx(error, rel=0.15)
    assert f"where it had {fit.data.deaths.sum(axis=None):,.0f}" in message
    assert 'method="holdout"' in message and message in fit.notes
    assert not mixed(data.select(age=ages), method="holdout")[1]


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (np.where(YEARS < 2000, 1.2, 0.8), r"in (1990-1999|2000-2009)"),
        (np.where(YEARS == 2003, 1.3, 1), "in 2003,"),
        (np.where(AGES < 40, 1.8, 0.97)[:, None], "from age 0 "),
    ],
)
def test_gaps_that_the_total_deaths_hide(factor, words):
    fit, message = mixed(town_and_nation(factor))
    total = fit.data.deaths.sum(axis=None)
    assert fit.mixed.deaths.sum(axis=None) == pytest.approx(total, rel=0.05)
    assert re.search(words, message)


def test_gaps_that_cancel_at_birth():
    fit, message = mixed(town_and_nation(np.where(AGES < 60, 1.25, 0.85)[:, None]))
    assert abs(moved(fit, 0).mean()) < 0.3 and "from age 60 " in message
    assert stated_error(message) == pytest.approx(moved(fit, 60).mean(), rel=0.15)


def test_cohorts_are_named_as_cohorts():
    factor = np.where(YEARS - AGES[:, None] == 1922, 1.4, 1)
    data = town_and_nation(factor).select(age=range(75, 85))
    assert "for those born in 1922," in mixed(data.select(cohort=range(1915, 1925)))[1]


@pytest.mark.slow
@pytest.mark.parametrize("births", [10, 300, 10_000])
def test_a_target_like_its_neighbour_rarely_warns(births):
    random, runs = np.random.default_rng(0), 30
    alarms = sum(bool(mixed(town_and_nation(1, births, random))[1]) for _ in range(runs))
    assert alarms <= stats.binom.ppf(0.999, runs, 0.01)


@pytest.mark.slow
def test_real_countries_warn_whenever_a_year_s_life_expectancy_moves_by_a_year():
    world = mk.datasets.load("world").select(sex="male", year=slice(2000, None))
    random, checked = np.random.default_rng(0), 0
    for _ in range(25):
        names, age = random.choice(world.labels("region"), 4, replace=False), random.choice([0, 60])
        fit, message = mixed(world.select(region=list(names), age=slice(age, None)), names[0])
        limits, shift = mk.life_expectancy(fit.data, age, level=0.9999), moved(fit, age).abs()
        if ((shift >= 1) & (shift > limits["upper"] - limits["central"])).any():
            checked += 1
            assert message, names
    assert checked >= 10


@pytest.mark.slow
def test_the_explorer_shows_the_warning_each_time():
    explorer = mk.widgets.mixing(town_and_nation(1.5).select(age=slice(60, None)))
    explorer.controls["size"].value = 1
    explorer.controls["target"].value = "town"
    explorer.controls["first"].value = "nation"
    for name, value, warns in [
        ("year", 1995, True),
        ("method", "holdout", False),
        ("method", "published", True),
    ]:
        explorer.controls[name].value = value
        assert ("level is lost" in explorer._view.text) == warns
