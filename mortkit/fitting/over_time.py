"""Rates by age and year: choosing years and cohorts, also beyond the data."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.data.ages import AgeGroups, exact_ages
from mortkit.errors import DataError, require_memory, warn
from mortkit.fitting.calendar import Calendar, Rows
from mortkit.fitting.curves import Curves, DrawnCurves, Quantity
from mortkit.fitting.rates import AgeRates, PredictedRates
from mortkit.fitting.result import ModelResult
from mortkit.numerics.arrays import Bools, Floats, Ints

_SCHEDULES_AT_ONCE = 1000  # few enough to stay in the processor's cache
_VALUES_AT_ONCE = 2_000_000


class ResultOverTime(ModelResult):
    """A fit or a forecast that has rates for the years of a calendar."""

    model: Any

    @property
    @abstractmethod
    def _calendar(self) -> Calendar: ...

    @property
    def _known_years(self) -> Bools:
        """Flag the calendar's years for which there are rates."""
        return np.ones(len(self._calendar.years), dtype=bool)

    @property
    def _shown_years(self) -> Bools:
        """Flag those to use when none are asked for."""
        return self._known_years

    @abstractmethod
    def _curves_of(self, rows: Rows) -> Curves: ...

    @abstractmethod
    def _carried_to(self, year: int) -> "ResultOverTime":
        """The same model, up to a year beyond the calendar."""

    @property
    def _doubt_about_the_limits(self) -> str:
        """A reason to warn those who ask for limits, which does not touch the central rates."""
        return ""

    def _warn_of_limits(self) -> None:
        if self._doubt_about_the_limits:
            warn(self._doubt_about_the_limits)

    def _rows(self, year: Any, cohort: Any, age: Any) -> Rows:
        calendar, known = self._calendar, self._known_years
        from_age = None if age is None else float(exact_ages(age).min())
        if cohort is None:
            chosen = self._shown_years if year is None else known
            if year is not None and not isinstance(year, slice):
                chosen = np.ones_like(known)
            rows = calendar.in_years(chosen, year, from_age or 0)
        else:
            rows = calendar.in_cohorts(cohort, from_age)
        if (unknown := ~known[rows.year]).any():
            raise DataError(
                f"{self.model} has no rates for {calendar.years[rows.year[unknown][0]]}, because "
                "it had no data for that year. Choose other years or cohorts."
            )
        return rows

    def _source(self, year: Any, cohort: Any) -> "ResultOverTime":
        if year is not None and cohort is not None:
            raise DataError("Give year= for period rates or cohort= for a cohort's, but not both.")
        needed = self._calendar.last_needed(year, cohort)
        return self._carried_to(needed) if needed > self._calendar.years[-1] else self

    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        source = self._source(year, cohort)
        rows = source._rows(year, cohort, age)
        late = cohort is not None and age is None and rows.ages.start > 0
        return replace(source._curves_of(rows), starts_late=late)


class SimulatedOverTime(ResultOverTime):
    """Its errors are held as draws: simulated paths, refits or a posterior sample."""

    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        """On the scale of ``model.link``, by draw, row and age. None is the central estimate."""

    def _curves_of(self, rows: Rows) -> "PathCurves":
        return PathCurves(self.model, rows.cells, self, rows)


@dataclass(frozen=True, eq=False)
class PathCurves(DrawnCurves):
    source: SimulatedOverTime
    rows: Rows

    def rates(self, ages: AgeGroups) -> AgeRates:
        return self._stacked(self.rows, None, ages)

    def draws(self, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        if not (count := self.source._draw_count):
            raise DataError("This needs simulated paths. Make the forecast with paths=1000.")
        self.source._warn_of_limits()
        rows, width = self.rows, quantity(self.rates(ages)).shape[1]
        require_memory(2 * count * width, f"{count:,} paths", "Ask for fewer paths or ages.")
        together = int(np.clip(_VALUES_AT_ONCE // (count * width), 1, _SCHEDULES_AT_ONCE // 10))
        for first in range(0, len(rows.group), together):
            block = slice(first, first + together)
            some = rows._replace(group=rows.group[block], year=rows.year[block])
            values = np.empty((count, len(some.group), width))
            at_once = _SCHEDULES_AT_ONCE // len(some.group)
            for start in range(0, count, at_once):
                draws = np.arange(start, min(start + at_once, count))
                drawn = quantity(self._stacked(some, draws, ages))
                values[draws] = drawn.reshape(len(draws), -1, width)
            yield values

    def _stacked(self, rows: Rows, draws: Ints | None, ages: AgeGroups) -> AgeRates:
        """The rows on the first draw, then the rows on the second, and so on."""
        predictor = self.source._predictor(rows, draws)
        female = self.source._calendar.groups.intervals().female[rows.group]
        stacked, females = (
            predictor.reshape(-1, predictor.shape[2]),
            np.tile(female, len(predictor)),
        )
        return PredictedRates(ages, stacked, self.model.link, rows.cells.ages, females)
