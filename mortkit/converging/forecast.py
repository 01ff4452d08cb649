"""The future of a converging trend: its central rates, and paths around them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.converging.smoothing import middles
from mortkit.converging.steps import Estimates
from mortkit.converging.uncertainty import PathErrors, roughness, widening
from mortkit.data.ages import AgeGroups
from mortkit.errors import listing, require_memory
from mortkit.fitting.calendar import Calendar, Rows
from mortkit.fitting.forecast import Forecast
from mortkit.fitting.over_time import ResultOverTime, SimulatedOverTime
from mortkit.fitting.rates import closing_note, death_rates
from mortkit.numerics.arrays import Bools, Floats, Ints

FADING = 6  # years, in which the gap to the long-term pace falls to 1 / e of itself
_COHORT_AGES = (40, 60)  # over these, a pace comes to belong to a cohort and not to an age
_SHOCK, _SHOCK_YEARS = 0.075, 3  # a rise in deaths above their trend, in one of the last years


def improvement(ages: AgeGroups, recent: Floats, long_term: Floats, ahead: Floats) -> Floats:
    """The fall of the log rates from the start, by years ahead and age."""
    age, years = middles(ages), np.arange(1, np.ceil(ahead.max()) + 1)[:, None]
    age_at_start = age - years * np.interp(age, _COHORT_AGES, (0, 1))
    gap = np.interp(age_at_start, age, recent - long_term)
    pace = long_term + gap * np.exp(-(years - 0.5) / FADING)
    # A period's middle can fall within a year, which then counts in part.
    return np.asarray((ahead[:, None] - years.T + 1).clip(0, 1) @ pace)


@dataclass(frozen=True, eq=False, repr=False)
class ConvergingForecast(SimulatedOverTime, Forecast):
    """It has all that a :class:`Forecast` has. Its limits are percentiles of the paths."""

    fit: Any  # a ConvergingFit
    _estimates: Estimates  # without the years left out
    _left_out: list[int]
    _jump_off: str
    _seed: np.random.SeedSequence

    def __post_init__(self) -> None:
        require_memory(
            (48 * self.paths + 2 * self.horizon * self.fit._calendar.step + 600) * self.horizon,
            f"{self.paths:,} paths over a horizon of {self.horizon:,}",
            "Ask for fewer paths or years: 10,000 paths are enough for any interval.",
        )

    @cached_property
    def _start(self) -> tuple[Floats, Floats]:
        """The log rates that it starts from, and their information."""
        counts = self._estimates.counts
        return self._estimates.log_rates(counts.times[-1])

    @cached_property
    def _is_observed(self) -> Bools:
        """Flag the ages that start from their observed rate. One without deaths cannot."""
        return np.asarray((self._jump_off == "observed") & (self._estimates.counts.deaths[-1] > 0))

    @cached_property
    def _central(self) -> Floats:
        estimates, counts, raw = self._estimates, self._estimates.counts, self._is_observed
        start = self._start[0].copy()
        start[raw] = np.log(counts.deaths[-1, raw] / counts.exposure[-1, raw])
        return start - improvement(counts.ages, estimates.pace[0], estimates.long_term, self._ahead)

    @cached_property
    def _errors(self) -> PathErrors:
        counts, raw = self._estimates.counts, self._is_observed
        start = self._estimates.covariance_at(counts.times[-1], self._start[1])
        start = np.where(raw | raw[:, None], 0, start)
        start[raw, raw] = 1 / np.maximum(counts.deaths[-1, raw], 1)
        scale = widening(self._roughness)
        return PathErrors(counts.ages, self._ahead, start, scale, self.paths, self._seed)

    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        first = len(self.fit._calendar.years)
        step, columns = (rows.year - first).clip(0), np.arange(self._central.shape[1])[rows.ages]
        values: Floats = self._central[step, columns][None]
        if draws is not None:
            values = values + self._errors.at(draws, step, rows.ages)
        if (is_past := rows.year < first).any():
            past = rows._replace(year=rows.year.clip(max=first - 1))
            values = np.where(is_past, self.fit._predictor(past, draws), values)
        return values

    @cached_property
    def _roughness(self) -> float:
        return roughness(self._estimates.counts)

    @cached_property
    def _calendar(self) -> Calendar:
        calendar: Calendar = self.fit._calendar
        return calendar.extended(self.horizon)

    @property
    def _ahead(self) -> Floats:
        return np.asarray(
            self._calendar.middles[-self.horizon :] - self._estimates.counts.times[-1]
        )

    @property
    def _draw_count(self) -> int:
        return self.paths

    def _rates_on_paths(self, rows: Rows, ages: AgeGroups) -> Floats:
        return np.hstack(list(self._curves_of(rows).draws(ages, death_rates)))

    def _carried_to(self, year: int) -> ResultOverTime:
        return replace(self, horizon=self._horizon_for(year))

    @property
    def _years_relied_on(self) -> Ints:
        return np.setdiff1d(super()._years_relied_on, self._left_out)

    def _remedies(self, starts_off: bool) -> list[str]:
        if self._shock:
            return [f"if that has passed, give forecast(leave_out={self._shock[0]})"]
        return ["check long_term=", "keep unusual years out with forecast(leave_out=...)"]

    def _doubt_about_the_model(self) -> str:
        if not self._shock:
            return ""
        years, excess = self._shock
        return (
            f"Deaths in {listing(years)} were up to {excess:.0%} above the trend of the years "
            "before. The forecast takes that as lasting, in both its start and its pace."
        )

    @cached_property
    def _shock(self) -> tuple[list[int], float] | None:
        """The last years that stand out from a line through the ten before, and by how much."""
        counts, years = self._estimates.counts, self._years_relied_on
        expected = counts.exposure @ np.exp(self._start[0])
        deaths, times = counts.deaths.sum(axis=1), counts.times - counts.times[-1]
        level, recent = np.log((deaths + 0.5) / (expected + 0.5)), times > -_SHOCK_YEARS
        before = ~recent & (times > -_SHOCK_YEARS - 10)
        if before.sum() < 5:
            return None
        above = level - np.polyval(np.polyfit(times[before], level[before], 1), times)
        scatter = np.maximum(above[before].std(ddof=2), (expected + 0.5) ** -0.5)
        if not (odd := recent & (above > np.maximum(_SHOCK, 4.5 * scatter))).any():
            return None
        return years[odd].tolist(), float(np.expm1(above[odd].max()))

    def _assumptions(self) -> list[str]:
        ages, start = self._calendar.ages, "smoothed" if self._jump_off == "fitted" else "observed"
        return [
            f"It starts from the {start} rates of {self._years_relied_on[-1]}. Each age improves "
            f"at its recent pace at first, and converges to {self.model._long_term_in_words}.",
            *[f"It leaves out {listing(self._left_out)}."] * bool(self._left_out),
            "Intervals hold the errors of the start, of the yearly shocks and of the trend, sized "
            "by how wrong such forecasts have been since 1970 in countries with good records. "
            f"This population's own past makes them {widening(self._roughness):.2f} times as wide "
            "as is typical. They leave out wars and great epidemics, and beyond 20 years their "
            "width is extrapolated.",
            *([] if ages.is_open else [closing_note(ages)]),
        ]
