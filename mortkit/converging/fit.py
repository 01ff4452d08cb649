"""A fitted converging trend: the smoothed past, from which it forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit.converging.counts import Experience
from mortkit.converging.forecast import ConvergingForecast
from mortkit.converging.long_term import LEAST_YEARS
from mortkit.converging.smoothing import covariance
from mortkit.converging.steps import Estimates
from mortkit.data.ages import AgeGroups
from mortkit.errors import DataError, require_choice
from mortkit.fitting.calendar import Calendar, Rows, years_among
from mortkit.fitting.over_time import ResultOverTime, SimulatedOverTime
from mortkit.fitting.rates import AgeRates
from mortkit.fitting.sense import warn_if_absurd
from mortkit.fitting.time_fit import TimeFit, require_forecast_settings
from mortkit.numerics.arrays import Bools, Floats, Ints

_DRAWS = 1000


def usable(counts: Experience, kept: Bools, widths: Ints, subject: str) -> Experience:
    """The years that are kept and have data, if they are enough to tell a pace from a swing."""
    kept = kept & counts.has_data
    if (years := int(widths[kept].sum())) < LEAST_YEARS or kept.sum() < 2:
        raise DataError(
            f"{subject} {years} years, and ConvergingTrend needs {LEAST_YEARS} to tell a trend "
            "from a passing swing. Give more years, or use a larger population's improvement."
        )
    if not counts.deaths[kept].any():
        raise DataError(f"{subject} no deaths at all, so ConvergingTrend has nothing to fit.")
    return counts.in_years(kept)


@dataclass(frozen=True, eq=False, repr=False)
class ConvergingFit(SimulatedOverTime, TimeFit):
    """It has all that a :class:`Fit` has. Its fitted rates are each year's, smoothed over age."""

    _years: Calendar
    _steps: Estimates

    def forecast(
        self,
        horizon: int = 20,
        paths: int = 1000,
        seed: int | None = None,
        *,
        leave_out: Any = (),
        jump_off: str = "fitted",
    ) -> ConvergingForecast:
        """Let each age's pace converge from its recent one to the long-term one.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps ahead. A step is a year, or the spacing of the data if it is wider.
        paths : int, default 1000
            The number of simulated futures behind the intervals.
        seed : int, optional
        leave_out : int, list or slice, optional
            Years that say nothing of the future, such as ``[2020, 2021]``. If they are the last,
            the forecast starts from the year before them.
        jump_off : {"fitted", "observed"}
            Start from the last year's smoothed rates, or from its observed ones, which are noisier.
        """
        require_forecast_settings(horizon, paths, seed)
        require_choice("jump_off", jump_off, ["fitted", "observed"])
        self._calendar.warn_of_long_steps(horizon)
        estimates, cells = self._steps, self._cells
        years = np.asarray(cells.labels["year"], dtype=np.int64)
        if skipped := years_among(leave_out, years.tolist(), "year to leave out"):
            counts, kept = Experience.of(self._observations), ~np.isin(years, skipped)
            counts = usable(counts, kept, cells.year_width, "leave_out= leaves")
            estimates = replace(estimates, counts=counts)
        stream = np.random.SeedSequence(seed)
        future = ConvergingForecast(self, horizon, paths, estimates, skipped, jump_off, stream)
        warn_if_absurd(future)
        return future

    @property
    def params(self) -> pd.DataFrame:
        """By age: the last year's smoothed ``rate``, and its ``recent`` and ``long_term`` falls."""
        steps = self._steps
        rate = np.exp(steps.log_rates(steps.counts.times[-1])[0])
        return self._by_age(rate, -np.expm1(-steps.pace[0]), -np.expm1(-steps.long_term))

    @property
    def stderr(self) -> pd.DataFrame:
        """From the chance in the deaths alone. The long-term fall is an assumption, and has 0."""
        steps, last = self._steps, self._steps.counts.times[-1]
        log_rates, information = steps.log_rates(last)
        rate = np.exp(log_rates) * steps.covariance_at(last, information).diagonal() ** 0.5
        recent = covariance(steps.pace_prior, steps.pace[1]).diagonal() ** 0.5
        return self._by_age(rate, recent, np.zeros(len(rate)))

    @property
    def converged(self) -> bool:
        return True  # a curve that does not settle is refused

    @property
    def n_params(self) -> float:
        """The effective number: how far each fitted rate follows its own cell, added up."""
        deaths = self._observations.likelihood.size * self._rates_at(self._cells.ages).mx
        variances = np.square(self._roots).sum(axis=2)[self._data_years]
        return float((variances * deaths).sum())

    def _by_age(self, *columns: Floats) -> pd.DataFrame:
        ages = pd.Index(self._cells.ages.start, name="age")
        return pd.DataFrame(np.column_stack(columns), ages, ["rate", "recent", "long_term"])

    def _method(self) -> str:
        return "smoothed Poisson likelihood"

    def _remarks(self) -> list[str]:
        remarks = [
            "Limits in the fitted years leave out any detail by age that the smoothing removes."
        ]
        if self.data._schedules.exposure is None:
            remarks.append(
                "The data have no exposure, so the size of the population is judged from the "
                "scatter of its rates."
            )
        return remarks

    @property
    def _calendar(self) -> Calendar:
        return self._years

    @property
    def _data_years(self) -> Bools:
        return np.isin(self._calendar.years, self._cells.labels["year"])

    @cached_property
    def _smoothed(self) -> Floats:
        """The log rates and their information, each by year and age."""
        return np.stack([self._steps.log_rates(time) for time in self._calendar.middles], axis=1)

    @cached_property
    def _roots(self) -> Floats:
        """Of each year's covariance."""
        years = zip(self._calendar.middles, self._smoothed[1], strict=True)
        covariances = np.array([self._steps.covariance_at(*year) for year in years])
        return np.linalg.cholesky(covariances + 1e-12 * np.eye(covariances.shape[1]))

    @cached_property
    def _normal(self) -> Floats:
        """One set serves every year, which errs on the wide side for a cohort."""
        half = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(self._cells.ages.start)))
        return np.concatenate([half, -half])

    @property
    def _draw_count(self) -> int:
        return _DRAWS

    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        columns = np.arange(len(self._cells.ages.start))[rows.ages]
        values: Floats = self._smoothed[0][rows.year, columns][None]
        if draws is None:
            return values
        roots = self._roots[rows.year, columns]
        return values + np.tensordot(self._normal[draws % _DRAWS], roots, (1, 2))

    def _carried_to(self, year: int) -> ResultOverTime:
        return self.forecast(self._calendar.steps_to(year), seed=0)

    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        return self._curves_of(self._calendar.in_years(self._data_years)).rates(ages)
