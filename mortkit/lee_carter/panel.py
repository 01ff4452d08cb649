"""Data as a model of this family sees them: by population, year and age, with weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError, listing
from mortkit.fitting.calendar import LEAST_YEARS, Calendar, Rows
from mortkit.fitting.observations import Observations
from mortkit.lee_carter.predictor import Parameters
from mortkit.numerics.arrays import Bools, Floats
from mortkit.numerics.likelihoods import Likelihood


@dataclass(frozen=True, eq=False)
class Panel:
    """It has a row for every year of its calendar, also for one that the data skip."""

    calendar: Calendar
    observations: Observations
    unweighted: Observations
    given: Bools | None = None  # the years that the data have, if they skip some
    cut_from: "Panel | None" = None  # the same with an open age group, if that is set apart

    @classmethod
    def of(cls, calendar: Calendar, observations: Observations) -> "Panel":
        labels = observations.data.labels["year"]
        if (given := np.isin(calendar.years, labels.categories)).all():
            return cls(calendar, observations, observations)
        group, year = np.divmod(np.arange(len(calendar.groups.present) * len(given)), len(given))
        source, counts = group * given.sum() + given.cumsum()[year] - 1, observations.likelihood

        def padded(values: Any, blank: Any) -> Any:
            return np.where(given[year, None], values[source], blank)

        cells = observations.data.rows(source)
        cells = replace(
            cells,
            labels=cells.labels | {"year": pd.Categorical(calendar.years[year])},
            values={name: padded(v, np.nan) for name, v in observations.data.values.items()},
        )
        filled = Observations(
            cells,
            observations.kind,
            type(counts)(padded(counts.observed, 0), padded(counts.size, 0)),
            {reason: padded(flags, False) for reason, flags in observations.left_out.items()},
        )
        return cls(calendar, filled, filled, given)

    @property
    def years_given(self) -> Bools:
        return np.ones(len(self.calendar.years), dtype=bool) if self.given is None else self.given

    @property
    def with_all_ages(self) -> "Panel":
        return self.cut_from or self

    @property
    def as_given(self) -> Observations:
        """With the rows and ages of the data themselves."""
        whole = self.with_all_ages.observations
        if self.given is None:
            return whole
        rows = np.tile(self.given, len(self._used))
        return _part(whole, rows, np.ones(whole.used.shape[1], dtype=bool))

    def without_open_group(self) -> "Panel":
        closed, groups = np.isfinite(self.calendar.ages.width), self.calendar.groups
        groups = groups.take(np.ones(len(groups.present), dtype=bool), closed)
        rows = np.ones(len(self.observations.used), dtype=bool)
        weighted, plain = (_part(one, rows, closed) for one in (self.observations, self.unweighted))
        calendar = replace(self.calendar, groups=groups)
        return Panel(calendar, weighted, plain, self.given, self)

    @cached_property
    def _used(self) -> Bools:
        return self.observations.used.reshape(
            len(self.calendar.groups.present), -1, self.observations.used.shape[1]
        )

    @cached_property
    def years(self) -> Bools:
        """Flag the years that have data, and so get parameters."""
        return np.asarray(self._used.any(axis=(0, 2)))

    @cached_property
    def cohorts(self) -> Bools:
        """The same for the cohorts."""
        cells = self.calendar.cohort_at(np.arange(len(self.years))[:, None])
        counts = np.bincount(cells[self._used.any(axis=0)], minlength=len(self.calendar.cohorts))
        return counts > 0

    @cached_property
    def likelihood(self) -> Likelihood:
        """By population, year with data, and age."""
        whole = self.observations.likelihood
        observed, size = (
            cells.reshape(self._used.shape)[:, self.years] for cells in (whole.observed, whole.size)
        )
        return type(whole)(observed, size)

    def weighted(self, weights: Any) -> "Panel":
        ages, years = self.calendar.ages.start, self.calendar.years[self.years_given]
        if callable(weights):
            weights = applied(weights, *np.meshgrid(ages, years, indexing="ij"))
        if isinstance(weights, pd.DataFrame):
            weights = weights.reindex(index=ages, columns=years)
        try:
            cells = np.asarray(weights, dtype=float)
        except (TypeError, ValueError):
            cells = np.empty(0)
        if cells.shape != (len(ages), len(years)):
            raise DataError(
                f"weights must be numbers with {len(ages)} ages down and {len(years)} years "
                "across, like data.rates, or a function of age and year."
            )
        if (bad := ~(np.isfinite(cells) & (cells >= 0))).any():
            age, year = np.argwhere(bad)[0]
            raise DataError(
                f"The weight at age {ages[age]} in {years[year]} is {cells[age, year]:g}. Give "
                "every cell a number from 0 up."
            )
        by_year = np.zeros((len(self.calendar.years), len(ages)))
        by_year[self.years_given] = cells.T
        return self._with(by_year, "which have a weight of 0")

    def clipped(self, clip: int, closed_only: bool) -> "Panel":
        """With ``closed_only``, the open group's first cell does not count as the oldest cohort."""
        cohorts = np.r_[False, self.without_open_group().cohorts] if closed_only else self.cohorts
        kept = np.flatnonzero(cohorts)[clip:-clip]
        if len(kept) < LEAST_YEARS:
            raise DataError(
                f"clip={clip} leaves {len(kept)} of the {cohorts.sum()} cohorts. Lower it, or "
                "select more ages and years."
            )
        cells = self.calendar.cohort_at(np.arange(len(self.years))[:, None])
        inside = (kept[0] <= cells) & (cells <= kept[-1])
        return self._with(inside, f"which are in the {clip} oldest or youngest cohorts")

    def _with(self, weights: Floats | Bools, reason: str) -> "Panel":
        cells = np.tile(weights.astype(float), (len(self._used), 1))
        return replace(self, observations=self.observations.weighted(cells, reason))

    def require_enough(self, model: object, per_age: int, per_year: int, by_cohort: bool) -> None:
        """Every parameter needs cells of its own, and deaths in them."""
        calendar, likelihood = self.calendar, self.likelihood
        years = calendar.years[self.years]
        if len(years) < LEAST_YEARS:
            raise DataError(
                f"{model} needs at least {LEAST_YEARS} years with data, and has "
                f"{listing(years.tolist()) or 'none'}. Select more years."
            )
        used = likelihood.size > 0
        deaths = likelihood.observed > 0 if self.observations.are_counts else used
        if deaths.all() and len(years) >= per_age and used.shape[2] >= per_year:
            return
        for axis, needed, advice in (
            (1, per_age, "ages, or pool them"),
            (2, per_year, "years or more ages"),
        ):
            cells, with_deaths = used.sum(axis=axis), deaths.any(axis=axis)
            if needed and (bad := (cells < needed) | ~with_deaths).any():
                group, at = np.argwhere(bad)[0]
                where = f"at age {calendar.ages.label(at)}" if axis == 1 else f"in {years[at]}"
                where += calendar.groups.describe_row(group)
                raise DataError(
                    f"There are no deaths {where} in any cell, so {model} has no finite optimum: "
                    f"its rate there would fall to 0. Select other {advice}."
                    if cells[group, at] >= needed
                    else f"{model} needs {needed} or more cells {where}, and can use "
                    f"{cells[group, at]}. {'Lower clip=, or select' if by_cohort else 'Select'} "
                    f"other {advice}."
                )
        if by_cohort:
            cohort = calendar.cohort_at(np.flatnonzero(self.years)[:, None])
            with_deaths = np.bincount(cohort[deaths[0]], minlength=len(self.cohorts)) > 0
            without = np.flatnonzero(self.cohorts & ~with_deaths)
            if without.size:
                raise DataError(
                    f"There are no deaths in the cohort of {calendar.cohorts[without[0]]}, so "
                    f"{model} has no finite optimum. Raise clip=, or select other ages."
                )

    def whole(self, params: Parameters) -> Parameters:
        """With every year and cohort. Years without data are NaN; such cohorts are interpolated."""
        kt = np.full((*params.kt.shape[:-2], len(self.years), params.kt.shape[-1]), np.nan)
        kt[..., self.years, :] = params.kt
        if not params.gc.shape[-1]:
            return params._replace(kt=kt)
        known, every = np.flatnonzero(self.cohorts), np.arange(len(self.cohorts))
        shares = np.array([np.interp(every, known, unit) for unit in np.eye(len(known))])
        return params._replace(kt=kt, gc=params.gc @ shares)


def _part(observations: Observations, rows: Bools, ages: Bools) -> Observations:
    cells, counts = np.ix_(rows, ages), observations.likelihood
    return Observations(
        observations.data.take(rows, ages),
        observations.kind,
        type(counts)(counts.observed[cells], counts.size[cells]),
        {reason: flags[cells] for reason, flags in observations.left_out.items()},
    )


def predictor(params: Parameters, calendar: Calendar, rows: Rows) -> Floats:
    """By sample, row and age, from parts by sample and population that have every year."""
    group, ages = rows.group, rows.ages
    values = params.ax[:, group, ages]
    for term in range(params.kt.shape[-1]):
        kt, bx = params.kt[..., term], params.bx[:, :, term]
        values += kt[:, group[:, None], rows.year] * bx[:, group, ages]  # k(t) b(x)
    if params.gc.shape[-1]:
        cohort = calendar.cohort_at(rows.year, ages)
        values += params.b0x[:, group, ages] * params.gc[:, group[:, None], cohort]
    return values


def applied(function: Callable[..., Any], *arrays: Any) -> Any:
    """A user's function, whether it was written for arrays or for single numbers."""
    try:
        return function(*(values.copy() for values in arrays))
    except (TypeError, ValueError):
        return np.vectorize(function, otypes=[float])(*arrays)
