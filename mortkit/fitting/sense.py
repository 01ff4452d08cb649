"""The check of sense behind every forecast: does it start at the data, and keep a human pace?

It reads the central life expectancy of a few years, at the first age and at 65. The limits on its
pace are the records of 24 national populations since 1947, which ``tests/validation/sense.py``
works out again.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.errors import DataError, holding_warnings, warn
from mortkit.fitting.rates import PredictedRates
from mortkit.lifetables import (
    OLDEST_MEAN_AGE,
    Risks,
    causes_are_missing,
    closed_ages,
    most_years_left,
)
from mortkit.numerics.arrays import Floats, Ints

Forecast = Any  # the class is in forecast.py, which imports this file

# By age, in years of life expectancy: the most ever lost, and the most gained in 20 years.
_AGES = (0, 20, 40, 55, 65, 80, 90)
_MOST_LOST = (2.4, 4.3, 3.9, 2.3, 1.4, 1.0, 0.9)
_MOST_GAINED = (8.7, 7.2, 6.6, 5.9, 4.9, 3.4, 1.9)
# Populations below these levels have caught up faster, by this share of how far they were behind.
_BEHIND_BELOW, _CATCHING_UP = (70, 50, 25, 0, 0, 0, 0), 0.85
# The most gained over other spans, as a multiple of that over 20 years.
_SPANS, _MULTIPLES = (1, 5, 10, 20, 40, 60, 1000), (0.6, 0.7, 0.75, 1, 1.9, 2.6, 35)

_FAR_START, _STANDARD_ERRORS = 1.3, 3  # a start is far off if it is beyond both
_SHOCK = 0.7  # years lost from one year to the next
_YEARS_AHEAD, _YEARS_BACK = (10, 20, 40), 12
_RETIREMENT = 65
_LEAST_END, _LEAST_SPAN = 60, 10  # with fewer ages, life expectancy is all closing rule
_NEAR_THE_END = 85  # from here on, a model's own older rates hardly differ from the rule's


def warn_if_absurd(forecast: Forecast) -> None:
    """Give one warning at most. ``Forecast._remedies`` says what to do."""
    if forecast._objection:
        warn(forecast._objection)


def objection_to(forecast: Forecast) -> str:
    """What is wrong with a forecast, with figures and remedies; or nothing."""
    with holding_warnings(), np.errstate(all="ignore"):
        doubt = forecast._doubt_about_the_model()
    start, pace, band = forecast._findings
    if not (findings := " ".join(filter(None, [doubt, start, pace, band]))):
        return ""
    *others, last = forecast._remedies(starts_off=bool(start))
    advice = "; ".join([*others, "or " * bool(others) + last])
    return f"{findings} {advice[0].upper()}{advice[1:]}."


def findings_on(forecast: Forecast) -> tuple[str, str, str]:
    """On its start, its pace and its limits. Each is empty if all is well."""
    # A DataError means that there is no life table, as the user will hear on asking for one.
    with holding_warnings(), np.errstate(all="ignore"), suppress(DataError):
        if (outlook := forecast._outlook).can_be_judged:
            start, pace = outlook.far_start(), outlook.wild_pace()
            return start, pace, "" if start or pace else outlook.wild_band()
    return "", "", ""


def record_changes(age: Any, level: Any, span: Any) -> tuple[Floats, Floats]:
    """The most that life expectancy has fallen and risen from a level, over a span of years."""
    behind = np.maximum(np.interp(age, _AGES, _BEHIND_BELOW) - level, 0)
    gain = np.interp(age, _AGES, _MOST_GAINED) + _CATCHING_UP * behind
    gain = gain * np.interp(span, _SPANS, _MULTIPLES)
    return np.interp(age, _AGES, _MOST_LOST) + 0 * gain, gain


@dataclass(frozen=True, eq=False)
class Outlook:
    """Life expectancies by population, year and age: observed lately, and forecast."""

    forecast: Forecast

    @property
    def can_be_judged(self) -> bool:
        """Not for a few ages, for some causes only, or for rates that no people have."""
        cells, ages = self.forecast.fit._cells, self._own_ages
        if "cause" in cells.dims or causes_are_missing(cells):
            return False
        last = ages.start[-1] + ages.closed_width[-1]
        if last < _LEAST_END or last - ages.start[0] < _LEAST_SPAN:
            return False
        return bool((self._observed[:, -1] + self._ages < OLDEST_MEAN_AGE).all())

    def far_start(self) -> str:
        years, ahead, observed = self._years, self._ahead, self._observed
        # After years left out, or in long steps, a forecast has rightly moved on by its first year.
        idle = years[0] - self._past_years[-1] - 1
        lost, gained = record_changes(self._ages, observed[:, -1], 20)
        next_one = min(1, len(years) - 1)
        pace = (ahead[:, next_one] - ahead[:, 0]) / max(years[next_one] - years[0], 1)
        pace = pace.clip(-lost / 20, gained / 20) if next_one else gained / 40
        start = ahead[:, 0] - idle * pace
        gap = np.abs(start - observed[:, -1])
        if observed.shape[1] > 1:  # a forecast need not start from a shock
            shock = observed[:, -2] - observed[:, -1] > _SHOCK + _STANDARD_ERRORS * self._chance
            gap = np.where(shock, np.minimum(gap, np.abs(start - observed[:, -2])), gap)
        far = ~(gap <= np.maximum(_FAR_START, _STANDARD_ERRORS * self._chance))
        if not far.any():
            return ""
        group, age = np.argwhere(far)[0]
        return (
            f"The forecast starts far from the data: {self._name(group, age)} is "
            f"{ahead[group, 0, age]:.1f} in {years[0]}, and was observed to be "
            f"{observed[group, -1, age]:.1f} in {self._past_years[-1]}."
        )

    def wild_pace(self) -> str:
        years, ahead = self._years, self._ahead
        spans = years[:, None] - self._past_years[-1]
        lost, gained = record_changes(self._ages, self._observed[:, -1:], spans)
        change = ahead - ahead[:, :1]
        excess = np.nan_to_num(np.maximum(change / gained, -change / lost), nan=np.inf)
        if excess.max() <= 1:
            return ""
        group, age = np.argwhere(excess.max(axis=1) > 1)[0]
        at = group, excess[group, :, age].argmax(), age
        record = f"loss is {lost[at]:.1f}" if change[at] < 0 else f"gain is {gained[at]:.1f}"
        return (
            f"The forecast moves at a pace that no population has kept up: "
            f"{self._name(group, age)} goes from {ahead[group, 0, age]:.1f} in {years[0]} to "
            f"{ahead[at]:.1f} in {years[at[1]]}, where the record {record} years."
        )

    def wild_band(self) -> str:
        """95% limits that are twice as far apart as the record loss and the record gain."""
        year, age = int(self._years[-1]), int(self._ages[0])
        if (limits := self.forecast._quick_limits(year)) is None:
            return ""
        span = max(year - self._past_years[-1], 20)
        lost, gained = record_changes(age, self._observed[:, -1, 0], span)
        lower, upper = limits
        if not (wild := ~(upper - lower <= 2 * (lost + gained))).any():
            return ""
        group = int(wild.argmax())
        return (
            f"The forecast says next to nothing: the 95% limits of {self._name(group, 0)} in "
            f"{year} are {lower[group]:,.1f} and {min(upper[group], 1e6):,.1f}."
        )

    def years_per_log_rate(self, column: int = 0) -> Floats:
        """By population and age, the life expectancy lost as a log rate at the start rises by 1."""
        risks, count = self._risks(self._rates[:, 0]), len(self._own_ages.start)
        qx, ex = risks.qx[:, column:], risks.expectancy()[:, column:]
        alive = np.cumprod(np.hstack([np.ones((len(qx), 1)), 1 - qx[:, :-1]]), axis=1)
        left = (ex + np.hstack([ex[:, 1:], ex[:, -1:]])) / 2
        lost = np.pad(alive * qx * left, [(0, 0), (column, 0)])
        # The closing rule hangs the later ages on the last five.
        last = self._own_ages.end > self._own_ages.end[-1] - 5
        beyond = lost[:, count:].sum(axis=1, keepdims=True)
        return np.asarray(lost[:, :count] + beyond * last / max(last.sum(), 1))

    def _name(self, group: int, age: int) -> str:
        groups = self.forecast._calendar.groups
        which = groups.describe_row(group) if len(groups.present) > 1 else ""
        return f"life expectancy at {self._ages[age]}{which}"

    @property
    def _own_ages(self) -> AgeGroups:
        ages: AgeGroups = self.forecast._calendar.ages
        return ages

    @cached_property
    def _columns(self) -> Ints:
        starts = self._own_ages.start
        return np.flatnonzero((starts == starts[0]) | (starts == _RETIREMENT))

    @property
    def _ages(self) -> Ints:
        return self._own_ages.start[self._columns]

    @cached_property
    def _years(self) -> Ints:
        shown = self.forecast._calendar.years[self.forecast._shown_years]
        later = np.searchsorted(shown, self._past_years[-1] + np.array(_YEARS_AHEAD))
        return np.unique(shown.take(np.r_[0, later, len(shown)], mode="clip"))

    @cached_property
    def _past_years(self) -> Ints:
        return np.asarray(self.forecast._years_relied_on[-_YEARS_BACK:])

    def _recent(self, values: Floats) -> Floats:
        """From the rows of the data to population, past year and age."""
        chosen = np.isin(self.forecast.fit._cells.labels["year"], self._past_years)
        return values[chosen].reshape(-1, len(self._past_years), values.shape[1])

    @cached_property
    def _curves(self) -> Any:
        return self.forecast._curves(self._years.tolist())

    @cached_property
    def _rates(self) -> Floats:
        """The forecast's, by population, year and age."""
        mx = self._curves.rates(self._own_ages).mx
        return np.asarray(mx.reshape(-1, len(self._years), mx.shape[1]))

    @cached_property
    def _ahead(self) -> Floats:
        ages, curves = self._own_ages, self._curves
        has_gaps = (ages.end[:-1] < ages.start[1:]).any()
        if curves.has_formula and not has_gaps and ages.start[-1] + 1 >= _NEAR_THE_END:
            risks = curves.rates(curves.table_ages()).risks()
        else:
            risks = self._risks(self._rates)
        return np.reshape(risks.expectancy()[:, self._columns], (*self._rates.shape[:2], -1))

    @cached_property
    def _observed(self) -> Floats:
        """A cell that says nothing takes the forecast's first rate."""
        cells = self.forecast.fit._cells
        mx = self._recent(np.where(cells.present, cells.rates(), np.nan))
        # A few people in an open group can, by not dying, seem to live for ever.
        ages = self._own_ages
        least = np.where(np.isinf(ages.width), 1 / most_years_left(ages.start), 0)
        mx = np.where(np.isfinite(mx) & (mx >= least), mx, np.maximum(self._rates[:, :1], least))
        expectancies: Floats = self._risks(mx).expectancy()[:, self._columns]
        return expectancies.reshape(*mx.shape[:2], -1)

    @cached_property
    def _chance(self) -> Floats:
        """The standard error of the last observed life expectancy, by population and age."""
        exposure = self.forecast.fit._cells.exposure
        if exposure is None:  # its yearly scatter, by a median that shocks do not move
            steps = np.diff(self._observed, axis=1, prepend=self._observed[:, :1])[:, 1:]
            if not steps.size:
                return np.zeros_like(self._observed[:, 0])
            return np.asarray(np.median(np.abs(steps - np.median(steps, 1, keepdims=True)), 1))
        deaths = self._recent(exposure)[:, -1] * self._rates[:, 0]
        lost = np.stack([self.years_per_log_rate(column) for column in self._columns], axis=1)
        variance = np.where(deaths > 0, 1 / deaths, 0)[:, None]
        return np.asarray(np.nansum(lost**2 * variance, axis=2) ** 0.5)

    def _risks(self, mx: Floats) -> Risks:
        """Tables closed by the rule. A group before a gap in age stretches across it."""
        own, female = self._own_ages, self.forecast._calendar.groups.intervals().female
        logs = np.log(mx.reshape(-1, mx.shape[-1]).clip(1e-12, 1e3))
        steps = np.diff(own.start)
        logs[:, :-1] += np.diff(logs) * (steps - own.width[:-1]) / (2 * steps)
        ages = AgeGroups(own.start, np.append(steps, own.width[-1]))
        females = np.repeat(female, len(logs) // len(female))
        return PredictedRates(closed_ages(ages), logs, "log", ages, females).risks()
