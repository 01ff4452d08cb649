"""Rates by age and year: choosing years and cohorts, also beyond the data."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mortkit._errors import DataError
from mortkit.data._ages import AgeGroups, exact_ages
from mortkit.models._modelled import Curves, Modelled, Quantity
from mortkit.models.forecast._calendar import Calendar, Rows
from mortkit.numerics._arrays import Bools, Floats


class OverTime(Modelled):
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
    def _carried_to(self, year: int) -> "OverTime":
        """The same model, up to a year beyond the calendar."""

    def _drawn(self, rows: Rows, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        """A quantity by draw, row and column: a few rows at a time, so that memory stays small."""
        raise NotImplementedError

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
        late = cohort is not None and age is None and rows.ages.start > 0
        return replace(source._curves_of(rows), starts_late=late)
