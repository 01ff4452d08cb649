"""Where a population stands: the pace of its improvement, and its smoothed rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortkit.converging.counts import Experience
from mortkit.converging.smoothing import (
    covariance,
    likeness,
    middles,
    smooth_log_ratio,
    smooth_pace,
    stretched,
)
from mortkit.numerics.arrays import Floats

# A year counts half as much for each of these spans that it lies back.
PACE_HALF_LIFE, SHAPE_HALF_LIFE, LEVEL_HALF_LIFE = 2.5, 7, 0.5
# How far a pace is expected to be from the long-term one, and one year's level from the trend.
PACE_SPREAD, LEVEL_SPREAD = 0.008, 0.07


@dataclass(frozen=True, eq=False)
class Estimates:
    """All are by age. Each estimate comes with its information."""

    counts: Experience  # its last year is the one that a forecast starts from
    long_term: Floats  # as the yearly fall of the log rate

    @cached_property
    def pace(self) -> tuple[Floats, Floats]:
        """Step 1. The recent yearly fall of the log rate. Few deaths leave it at the long term."""
        counts, weights = self.counts, self._weights(PACE_HALF_LIFE)[:, None]
        deaths, exposure = weights * counts.deaths, weights * counts.exposure
        return smooth_pace(self._back, deaths, exposure, self.long_term, self.pace_prior)

    @cached_property
    def shape(self) -> tuple[Floats, Floats]:
        """Step 2. Log rates from the recent years together, each moved on to the last at that pace.

        That gives the fine detail by age, for which one year has too few deaths.
        """
        weights, moved = self._weights(SHAPE_HALF_LIFE), self._moved_exposure
        deaths, exposure = weights @ self.counts.deaths, weights @ moved
        overall = deaths.sum() / exposure.sum()
        ratio, information = smooth_log_ratio(deaths, overall * exposure, self.shape_prior)
        return np.log(overall) + ratio, information

    def log_rates(self, time: float) -> tuple[Floats, Floats]:
        """Step 3. The shape, times a smooth curve that brings it to the deaths of one year."""
        weights = 0.5 ** (np.abs(self.counts.times - time) / LEVEL_HALF_LIFE)
        shape, back = self.shape[0], self.counts.times[-1] - time
        expected = weights @ self._moved_exposure * np.exp(shape)
        prior = self.level_prior(time)
        ratio, information = smooth_log_ratio(weights @ self.counts.deaths, expected, prior)
        return shape + back * self.pace[0] + ratio, information

    def covariance_at(self, time: float, information: Floats) -> Floats:
        """Of a year's log rates. An error in the shape counts as far as step 3 does not mend it."""
        both = self._shape_covariance + self.level_prior(time)
        return covariance(both, information)

    @cached_property
    def pace_prior(self) -> Floats:
        return PACE_SPREAD**2 * (0.3 + 0.7 * likeness(self.counts.ages, 25))

    @cached_property
    def shape_prior(self) -> Floats:
        """A line of any level and slope, a broad curve and small humps. Odd groups stand apart."""
        ages = self.counts.ages
        place = stretched(middles(ages))
        line = 25 + np.outer(*[0.1 * (place - place.mean())] * 2)
        curves = likeness(ages, 50) * np.outer(*[np.interp(place, (40, 80), (3, 0.7))] * 2)
        humps = likeness(ages, 6) * np.outer(*[np.interp(place, (50, 70), (0.25, 0.05))] * 2)
        is_odd = (
            (ages.start == 0) | (ages.closed_width > 10) | np.isinf(ages.width) & (ages.start < 100)
        )
        return np.asarray(line + curves + humps + np.diag(np.where(is_odd, 1, 0.02**2)))

    def level_prior(self, time: float) -> Floats:
        """The recent pace says less of a year, the further back it lies."""
        spread = LEVEL_SPREAD * (1 + abs(self.counts.times[-1] - time) / 15)
        return np.asarray(spread**2 * self._level_likeness)

    @cached_property
    def _level_likeness(self) -> Floats:
        return 1 + likeness(self.counts.ages, 15)

    @cached_property
    def _shape_covariance(self) -> Floats:
        return covariance(self.shape_prior, self.shape[1])

    @cached_property
    def _back(self) -> Floats:
        return np.asarray(self.counts.times[-1] - self.counts.times)

    @cached_property
    def _moved_exposure(self) -> Floats:
        """Times the last year's rates, it gives each year's expected deaths."""
        return self.counts.exposure * np.exp(np.outer(self._back, self.pace[0]))

    def _weights(self, half_life: float) -> Floats:
        return np.asarray(0.5 ** (self._back / half_life))
