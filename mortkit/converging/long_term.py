"""The long-term pace by age: the bundled one, the user's, or that of reference populations."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortkit.converging.counts import Experience, observe_counts
from mortkit.converging.smoothing import likeness, middles, smooth_pace
from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules, group_rows
from mortkit.errors import DataError, listing
from mortkit.fitting.observations import as_data
from mortkit.numerics.arrays import Floats

# The yearly fall of the log rate, in per cent: the median over 24 populations of the Human
# Mortality Database and both sexes, from 1968 to 2017. A test works it out again.
# fmt: off
BUNDLED = {
    0: 4.2, 1: 3.9, 5: 4.0, 10: 3.4, 15: 2.6, 20: 2.1, 25: 1.8, 60: 1.8, 70: 2.1, 75: 2.1, 80: 1.8,
    85: 1.4, 90: 1.0, 95: 0.55, 100: 0.2, 105: 0,
}
# fmt: on
LEAST_YEARS = 10
REFERENCE_YEARS = 20
# Progress has been moving to older ages. So each age from 60 on is given the past pace of people
# this much younger, and the shift grows to that from age 40.
SHIFT, _SHIFTED_AGES = 10, (40, 60)
_MOST_FALL = 0.1  # a year; no population has kept up a third of it at adult ages


def bundled_pace(ages: AgeGroups) -> Floats:
    return np.interp(middles(ages), list(BUNDLED), list(BUNDLED.values())) / 100


def is_reference(long_term: object) -> bool:
    return isinstance(long_term, MortalityData | pd.DataFrame)


def long_term_pace(long_term: Any, ages: AgeGroups, last_year: int) -> Floats:
    """As the yearly fall of the log rate."""
    if long_term is None:
        return bundled_pace(ages)
    if is_reference(long_term):
        return _from_reference(as_data(long_term)._schedules, ages, last_year)
    falls = checked_falls(long_term)
    # An age that starts one of the groups stands for that group.
    at = ages.start if np.isin(ages.start, falls.index).all() else middles(ages)
    return np.asarray(-np.log1p(-np.interp(at, falls.index, falls)))


def checked_falls(given: Any) -> pd.Series:
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if not (is_number or isinstance(given, Mapping | pd.Series)):
        raise DataError(
            f"long_term is {given!r:.60}. Give a yearly fall such as 0.015, a Series of them by "
            "age, or the data of some reference populations."
        )
    falls = pd.to_numeric(pd.Series({0: given} if is_number else given), errors="coerce")
    by_age = falls.size and falls.index.dtype.kind in "iuf" and falls.index.is_unique
    if not (by_age and np.isfinite(falls).all() and np.isfinite(falls.index).all()):
        raise DataError("long_term needs a finite number for each age, and ages that are numbers.")
    if abs(largest := falls.iloc[int(falls.abs().argmax())]) >= _MOST_FALL:
        raise DataError(
            f"long_term has a fall of {largest:g} a year, which looks like per cent. Give a share: "
            f"{largest / 100:g} for {largest:g}%."
        )
    return falls.sort_index()


def _from_reference(cells: Schedules, ages: AgeGroups, last_year: int) -> Floats:
    """Later years are not used, so that a backtest has no hindsight."""
    theirs = cells.ages
    if (lacking := ~np.isin(ages.start, theirs.start)).any():
        labels = [theirs.label(column) for column in range(len(theirs.start))]
        raise DataError(
            f"The reference populations have the ages {listing(labels, 6)}, "
            f"and none that starts at {ages.start[lacking][0]}, as the data do. Give them the "
            "data's ages, with select(age=...), group_ages() or ungroup_ages()."
        )
    paces = [past_pace(counts) for counts in _recent_counts(cells, last_year)]
    if not paces:
        raise DataError(
            f"No reference population has {LEAST_YEARS} years of data up to {last_year}. Give "
            "longer series, or leave long_term= out."
        )
    age = middles(ages)
    younger = np.maximum(age - np.interp(age, _SHIFTED_AGES, (0, SHIFT)), age[0])
    return np.asarray(np.interp(younger, middles(theirs), np.median(paces, axis=0)))


def _recent_counts(cells: Schedules, last_year: int) -> list[Experience]:
    """Each population's last years, if it has enough."""
    if "year" not in cells.labels:
        return []
    years = np.asarray(cells.labels["year"], dtype=np.int64)
    group, members = group_rows(cells.labels_but("year"), len(years))
    found = []
    for number in range(len(members)):
        rows = np.flatnonzero((group == number) & (years <= last_year))
        rows = rows[
            years[rows] + cells.year_width[rows] > years[rows].max(initial=0) - REFERENCE_YEARS + 1
        ]
        if len(rows) > 1:
            counts = Experience.of(observe_counts(cells.rows(rows)))
            if cells.year_width[rows][counts.has_data].sum() >= LEAST_YEARS:
                found.append(counts)
    return found


def past_pace(counts: Experience) -> Floats:
    """Over all of some years alike, with a prior so wide that it only smooths."""
    back, mean = counts.times[-1] - counts.times, np.full(len(counts.ages.start), 0.015)
    prior = 0.015**2 * likeness(counts.ages, 25)
    return smooth_pace(back, counts.deaths, counts.exposure, mean, prior)[0]
