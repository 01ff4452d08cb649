"""Simulated regions whose true rates are known, and how well a latent fit finds them.

``python -m tests.latent.regions`` prints the table in the book's reference.
"""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import mortkit as mk


@cache
def danish_men(single=False):
    men = mk.datasets.load("denmark").select(sex="male", year=2012)
    return men if single else men.group_ages("abridged")


def _each(random, shape):
    return random.normal(size=(*shape[:2], 1))


# A region's log rates less the nation's, by run, region and age. The age is in centuries.
DIFFERENCES = {
    "level": lambda random, shape, age: 0.15 * _each(random, shape),
    "none": lambda random, shape, age: 0,
    "each age apart": lambda random, shape, age: 0.15 * random.normal(size=shape),
    "fading": lambda random, shape, age: 0.4 * (1 - age) * _each(random, shape),
    "slope": lambda random, shape, age: 0.6 * (age - 0.7) * _each(random, shape),
    "clusters": lambda random, shape, age: (
        0.2 * np.sign(_each(random, shape)) + 0.03 * _each(random, shape)
    ),
    "level and hump": lambda random, shape, age: (
        0.1 * _each(random, shape)
        + 0.4 * np.exp(-(((age - 0.25) / 0.1) ** 2)) * _each(random, shape)
        + 0.05 * random.normal(size=shape)
    ),
}


def simulated(differences="level", regions=30, people=50_000, runs=20, single=False):
    """Data by run and region, and their true rates as data. ``people`` may be by region.

    ``single`` ages start at 30, since a younger one may have no deaths anywhere.
    """
    men, random = danish_men(single), np.random.default_rng(0)
    frame = men.to_frame().drop(columns=["sex", "year"])
    shape = (runs, regions, len(frame))
    logs = DIFFERENCES[differences](random, shape, frame["age"].to_numpy() / 100)
    rates = np.broadcast_to(men.rates.to_numpy() * np.exp(logs), shape)
    shares = (men.exposure / men.exposure.sum()).to_numpy()
    exposure = np.broadcast_to(np.reshape(people, (-1, 1)) * shares, shape)
    run, region, age = np.indices(shape).reshape(3, -1)
    cells = frame.iloc[age].assign(run=run, region=region, sex="male", exposure=exposure.ravel())
    expected = (rates * exposure).ravel()
    return (
        mk.MortalityData(cells.assign(deaths=deaths)).select(age=slice(30 * single, None))
        for deaths in (random.poisson(expected), expected)
    )


def with_deaths_at_every_age(data, truth):
    """The other runs have no life tables, since an age without deaths has no distribution."""
    least = data.deaths.groupby(["run", "age"]).sum().groupby("run").min()
    return (one.select(run=list(least.index[least > 0])) for one in (data, truth))


def scores(data, truth, **settings):
    """The coverage of 95% limits, and the root mean square error of life expectancy."""
    data, truth = with_deaths_at_every_age(data, truth)
    with warnings.catch_warnings(action="ignore", category=mk.DataWarning):
        fit = mk.LatentDistribution(**settings).fit(data)
        first = data.labels("age")[0]
        limits, right = fit.life_expectancy(level=0.95), mk.life_expectancy(truth, first)
        # A small region's raw table needs an early open group, which is no error of chance.
        last = 85 if data.with_open_age(85).select(age=85).deaths.all() else 75
        raw, exact = (mk.life_expectancy(one.with_open_age(last), first) for one in (data, truth))
    units, rates = fit.units(), truth.rates.to_numpy()
    return pd.Series(
        {
            "e0 covered": right.between(limits["lower"], limits["upper"]).mean(),
            "rates covered": ((units["lower"] <= rates) & (rates <= units["upper"])).mean(),
            "error": np.mean((limits["central"] - right) ** 2) ** 0.5,
            "raw error": np.mean((raw - exact) ** 2) ** 0.5,
        }
    )


CASES = {
    "A level, sd 0.15": {},
    "A level that fades with age": {"differences": "fading"},
    "A slope": {"differences": "slope"},
    "Two clusters": {"differences": "clusters"},
    "A level, a hump at 25 and noise": {"differences": "level and hump"},
    "Each age apart, sd 0.15": {"differences": "each age apart"},
    "None": {"differences": "none"},
    "A level; 5 regions of 300,000": {"regions": 5, "people": 300_000},
    "A level; 200 regions of 5,000": {"regions": 200, "people": 5000},
    "A level; 3,000 to 3 million people": {"people": np.geomspace(3e3, 3e6, 30)},
    "A level; 200,000 people, single ages from 30": {"people": 200_000, "single": True},
}


def best_practice_limits(level, n, seed=0, **case):
    """By run, the limits of life expectancy at the 5% quantile, less the truth."""
    data, _ = with_deaths_at_every_age(*simulated(**case))
    best = mk.LatentDistribution().fit(data).best_practice(0.05)
    rates = danish_men().rates * np.exp(0.15 * stats.norm.ppf(0.05))
    truth = mk.life_table(mx=rates, sex="male")["ex"].iloc[0]
    lower, upper = best._limits(lambda one: mk.life_expectancy(one).to_numpy(), level, n, seed)
    return (
        pd.DataFrame({"central": mk.life_expectancy(best), "lower": lower, "upper": upper}) - truth
    )


if __name__ == "__main__":
    rows = {
        name: scores(*simulated(runs=2400 // case.get("regions", 30), **case))
        for name, case in CASES.items()
    }
    rows["A level; smoothing=10"] = scores(*simulated(runs=80), smoothing=10)
    print(pd.DataFrame(rows).T.round(3).to_string())
    for case in ({}, {"regions": 10, "people": 200_000}):
        found = best_practice_limits(0.95, 200, runs=100, **case)
        covered = ((found["lower"] <= 0) & (found["upper"] >= 0)).mean()
        print(f"Best practice {case}: bias {found['central'].mean():.2f}, covered {covered:.0%}")
