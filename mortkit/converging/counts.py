"""One population's deaths and exposure by year and age, also where only its rates are known."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.fitting.observations import Observations, observe
from mortkit.numerics.arrays import Bools, Floats
from mortkit.numerics.likelihoods import Poisson

_MOST_BIRTHS = 1e8  # a year; it stands in for rates with no scatter at all


@dataclass(frozen=True, eq=False)
class Experience:
    """A cell that is missing has no deaths and no exposure, and so no say."""

    ages: AgeGroups
    times: Floats  # the middle of each year or period
    deaths: Floats
    exposure: Floats

    @classmethod
    def of(cls, observations: Observations) -> Self:
        cells, likelihood = observations.data, observations.likelihood
        times = np.asarray(cells.labels["year"], dtype=float) + (cells.year_width - 1) / 2
        return cls(cells.ages, times, likelihood.observed, likelihood.size)

    def in_years(self, kept: Bools) -> Self:
        times, deaths, exposure = self.times[kept], self.deaths[kept], self.exposure[kept]
        return replace(self, times=times, deaths=deaths, exposure=exposure)

    @property
    def has_data(self) -> Bools:
        """By year."""
        return np.asarray(self.exposure.any(axis=1))


def observe_counts(cells: Schedules) -> Observations:
    """Rates alone get the exposure that their scatter from year to year implies."""
    if cells.exposure is not None:
        return observe(cells, "poisson")
    rates = np.where(cells.present, cells.rates(), np.nan)
    if not cells.has_rates:  # a q of 1 closes a table, and is no rate
        rates[cells.values["qx"] == 1] = np.nan
    known = np.isfinite(rates)
    mean = np.where(known, rates, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    width = np.where(np.isinf(cells.ages.width), 1 / np.maximum(mean, 0.05), cells.ages.width)
    hazard = np.minimum(mean, 1) * cells.ages.closed_width
    per_birth = width * np.exp(hazard / 2 - np.cumsum(hazard))  # as in a stationary population
    exposure = np.where(known, per_birth * _births(np.where(known, rates, np.nan) * per_birth), 0)
    deaths = np.where(known, rates, 0) * exposure
    as_rates = replace(cells, values={"mx": rates})
    left_out = {"which are missing": cells.present & ~known}
    return Observations(as_rates, "poisson", Poisson(deaths, exposure), left_out)


def _births(deaths_per_birth: Floats) -> float:
    """The root of a Poisson count has a variance of 1/4, whatever its mean.

    Differences over years and ages take out the trend and the yearly shocks, and leave that noise.
    """
    noise, gain = np.diff(np.sqrt(deaths_per_birth), 2, axis=0), 6
    if noise.shape[1] > 1:
        noise, gain = np.diff(noise, axis=1), 12
    squares = noise[np.isfinite(noise)] ** 2
    return float(gain / 4 / max(squares.sum() / max(squares.size, 1), 1 / _MOST_BIRTHS))
