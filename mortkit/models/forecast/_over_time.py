"""Rates by age and year that come with draws of their errors."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mortkit._errors import DataError, require_memory
from mortkit.data._ages import AgeGroups, exact_ages
from mortkit.models._modelled import Curves, Measured, Modelled, Quantity
from mortkit.models.forecast._calendar import Calendar, Rows
from mortkit.models.forecast._schedule import schedules, table_ages
from mortkit.numerics._arrays import Bools, Floats, Ints

_SCHEDULES_AT_ONCE = 1000  # few enough to stay in the processor's cache
_VALUES_AT_ONCE = 2_000_000


class OverTime(Modelled):
    model: Any

    @property
    @abstractmethod
    def _calendar(self) -> Calendar: ...

    @property
    @abstractmethod
    def _known_years(self) -> Bools:
        """Flag the calendar's years for which there are rates."""

    @property
    def _shown_years(self) -> Bools:
        """Flag those to use when none are asked for."""
        return self._known_years

    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        """On the scale of ``model.link``, by draw, row and age. None is the central estimate."""

    @abstractmethod
    def _carried_to(self, year: int) -> "OverTime":
        """The same model, up to a year beyond the calendar."""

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

    def _source(self, year: Any, cohort: Any) -> "OverTime":
        if year is not None and cohort is not None:
            raise DataError("Give year= for period rates or cohort= for a cohort's, but not both.")
        needed = self._calendar.last_needed(year, cohort)
        return self._carried_to(needed) if needed > self._calendar.years[-1] else self

    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        source = self._source(year, cohort)
        rows = source._rows(year, cohort, age)
        return Curves(
            self.model,
            rows.cells,
            partial(source._schedules, rows, None),
            partial(source._quantiles, rows),
            partial(table_ages, rows.cells),
        )

    def _schedules(self, rows: Rows, draws: Ints | None, ages: AgeGroups) -> Measured:
        predictor = self._predictor(rows, draws)
        female = np.tile(self._calendar.groups.intervals().female[rows.group], len(predictor))
        stacked = predictor.reshape(-1, predictor.shape[2])
        return schedules(stacked, self.model.link, rows.cells.ages, female, ages)

    def _quantiles(
        self, rows: Rows, ages: AgeGroups, quantity: Quantity, level: float
    ) -> tuple[Floats, Floats]:
        tails = [(1 - level) / 2, (1 + level) / 2]
        blocks = [np.quantile(drawn, tails, axis=0) for drawn in self._drawn(rows, ages, quantity)]
        lower, upper = np.concatenate(blocks, axis=1)
        return lower, upper

    def _drawn(self, rows: Rows, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        """A quantity by draw, row and column: a few rows at a time, so that memory stays small."""
        if not (count := self._draw_count):
            raise DataError("This needs simulated paths. Make the forecast with paths=1000.")
        width = quantity(self._schedules(rows, None, ages)).shape[1]
        require_memory(2 * count * width, f"{count:,} paths", "Ask for fewer paths or ages.")
        together = int(np.clip(_VALUES_AT_ONCE // (count * width), 1, _SCHEDULES_AT_ONCE // 10))
        for first in range(0, len(rows.group), together):
            block = slice(first, first + together)
            some = rows._replace(group=rows.group[block], year=rows.year[block])
            values = np.empty((count, len(some.group), width))
            at_once = _SCHEDULES_AT_ONCE // len(some.group)
            for start in range(0, count, at_once):
                draws = np.arange(start, min(start + at_once, count))
                found = quantity(self._schedules(some, draws, ages))
                values[draws] = found.reshape(len(draws), -1, width)
            yield values
