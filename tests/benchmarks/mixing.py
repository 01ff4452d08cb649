"""Time mixing and reconstruction at their papers' sizes, on simulated counts."""

from functools import partial

import numpy as np

import mortkit as mk
from tests.benchmarks.timing import median_time, show
from tests.support import data_from
from tests.validation.mixing import METHODS
from tests.validation.report import quietly

TARGET = 0.02


def simulated(across, groups, years, ages):
    group, year, age = (at.ravel() for at in np.meshgrid(range(groups), years, ages))
    exposure = 2e5 * np.exp(-np.exp((age - 85) / 10))
    rates = 3e-5 * np.exp(0.095 * age + group / 5)
    deaths = np.random.default_rng(0).poisson(exposure * rates / (1 + rates))
    return data_from(**{across: group}, year=year, age=age, deaths=deaths, exposure=exposure)


if __name__ == "__main__":
    regions = simulated("region", 5, range(1956, 1997), range(70, 96))
    cohorts = regions.select(cohort=range(1886, 1902))
    for method in ("published", "holdout"):
        fit = partial(mk.CredibilityMix(0, method=method).fit, cohorts)
        show(f"Mixing, {method}", median_time(lambda fit=fit: fit().mixed, 51), TARGET)
    groups = simulated(
        "education", 3, range(2000, 2010), range(30, 105, 5)
    )  # five periods of each sex
    for method in METHODS:
        fit = partial(mk.Reconstruction(last_known_age=75, method=method).fit, groups)
        with quietly():
            seconds = median_time(lambda fit=fit: fit().reconstructed, 51)
        show(f"Reconstruction, {method}", seconds, TARGET)
