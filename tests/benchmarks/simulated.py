"""Simulated inputs of any size."""

import numpy as np

from tests.support import data_from

TITLES = {"Deaths_1x1": "Deaths (period 1x1)", "Exposures_1x1": "Exposure to risk (period 1x1)"}


def hmd_text(item, years):
    figures = iter(np.random.default_rng(1).uniform(1, 50_000, (years * 111, 2)))
    lines = [f"Utopia, {TITLES[item]}, \tLast modified: 01 Jan 2020", ""]
    lines.append("Year Age Female Male Total")
    for year in range(2020 - years, 2020):
        for age in [*range(110), "110+"]:
            female, male = next(figures)
            lines.append(f"{year:6}{age:>12}{female:21.2f}{male:16.2f}{female + male:16.2f}")
    return "\n".join(lines) + "\n"


def groups(across, count, years, ages):
    """A few large groups, each with higher rates than the one before."""
    group, year, age = (at.ravel() for at in np.meshgrid(range(count), years, ages))
    exposure = 2e5 * np.exp(-np.exp((age - 85) / 10))
    rates = 3e-5 * np.exp(0.095 * age + group / 5)
    deaths = np.random.default_rng(0).poisson(exposure * rates / (1 + rates))
    return data_from(**{across: group}, year=year, age=age, deaths=deaths, exposure=exposure)


def areas(count, years=(2000,), ages=range(60, 90)):
    """Areas that differ in size and in the level of their mortality."""
    random = np.random.default_rng(0)
    area, year, age = (at.ravel() for at in np.meshgrid(range(count), years, ages))
    exposure = random.lognormal(7.5, 0.8, count)[area]
    rates = 0.01 * np.exp(0.1 * (age - 60) - 0.02 * (year - 2000))
    deaths = random.poisson(exposure * rates * random.lognormal(0, 0.2, count)[area])
    return data_from(region=area, year=year, age=age, deaths=deaths, exposure=exposure)
