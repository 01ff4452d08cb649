"""Following birth cohorts through the data, and finding where each one ends."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortkit.data.schedules import Schedules
from mortkit.data.selection import along_diagonals, select
from mortkit.errors import DataError, warn
from mortkit.lifetables.closing import Ends
from mortkit.numerics.age_intervals import Intervals
from mortkit.numerics.arrays import Bools

HANDFUL = 10  # person-years: with no more than these to come, an empty cell is a cohort's end


def follow(data: Schedules, cohort: Any) -> Schedules:
    """The chosen cohorts, from the first age at which all of them are known."""
    if "year" in data.labels:
        _require_square_cells(data)
    elif "cohort" not in data.labels:
        raise DataError("cohort= needs data by year or by cohort, and these have neither.")
    data = select(data, {"cohort": cohort})
    if "year" in data.labels:
        data = along_diagonals(data)
    begun = np.logical_or.accumulate(_known(data), axis=1)
    data.refuse_rows(
        ~begun[:, -1], lambda table, _: f"There are no rates for {table}. Choose other cohorts."
    )
    shared = data.take(np.ones(len(begun), dtype=bool), np.all(begun, axis=0))
    shared.refuse_rows(
        ~np.any(_known(shared), axis=1),
        lambda table, _: (
            f"The tables share their ages, and the oldest cohort enters the data at "
            f"{shared.ages.start[0]}, which they do not reach for {table}. Choose cohorts that "
            "are closer together."
        ),
    )
    return shared


def complete_cohorts(data: Schedules) -> list[int]:
    """The cohorts that period data follow from their first age until none are left."""
    cohorts = along_diagonals(data)
    ends = ends_of(cohorts)
    complete = _known(cohorts)[:, 0] & (ends.is_open | (ends.last == len(data.ages.start) - 1))
    born = np.asarray(cohorts.labels["cohort"])
    if not (whole := np.setdiff1d(born[complete], born[~complete])).size:
        raise DataError(
            f"The data follow no cohort from age {data.ages.start[0]} until it has died out. "
            "Name the cohorts that you want, as in cohort=1900."
        )
    return list(whole.tolist())


def with_person_years(data: Schedules, intervals: Intervals) -> Schedules:
    """Turn the survivors of Lexis parallelograms into the exposure that gives their qx."""
    deaths = data.values["deaths"]
    alive = np.maximum(data.values["survivors"], deaths)
    qx = np.divide(deaths, alive, out=np.zeros_like(alive), where=alive > 0)
    _, ax = intervals.from_probabilities(qx)
    exposure = intervals.n * (alive - deaths) + ax * deaths
    kept = {name: cells for name, cells in data.values.items() if name == "ax"}
    return replace(data, values={"deaths": deaths, "exposure": exposure, **kept})


def ends_of(data: Schedules) -> Ends:
    """Where the tables end. A period table takes every age; a cohort's may stop sooner."""
    count, width = data.present.shape
    if "cohort" not in data.labels:
        return Ends(np.full(count, width - 1), np.full(count, data.ages.ends_open))
    rates = data.rates()
    gone = np.zeros_like(data.present)
    if "qx" in data.values and data.has_rates:
        gone[:, 1:] = data.values["qx"][:, :-1] == 1
    if (exposure := data.exposure) is not None:
        to_come = np.cumsum(np.nan_to_num(exposure)[:, ::-1], axis=1)[:, ::-1]
        empty = exposure == 0
        empty[:, -1] |= data.ages.ends_open & (rates[:, -1] == 0)
        gone[:, 1:] |= empty[:, 1:] & (to_come[:, :-1] <= HANDFUL * data.ages.closed_width[:-1])
    died_out = np.any(gone, axis=1)
    with_deaths = ~np.logical_or.accumulate(gone, axis=1) & (rates != 0)
    usable = np.where(died_out[:, None], with_deaths, _known(data))
    last = width - 1 - usable[:, ::-1].argmax(axis=1)
    return Ends(last, died_out | (data.ages.ends_open & (last == width - 1)))


def warn_of_the_living(data: Schedules, ends: Ends) -> None:
    """An old-age curve carries a cohort on without a word only once few of it can be left."""
    stop = data.ages.end[ends.last]
    if "cohort" in data.labels and (living := ~ends.is_open & (stop < 100)).any():
        warn(
            f"The data stop before age {stop[living][0]:g} in {data.name_rows(living)}, so all "
            "later ages come from the old-age curve. Treat the result as a guess."
        )


def _known(data: Schedules) -> Bools:
    return ~np.isnan(data.rates() if data.has_rates else data.values["qx"])


def _require_square_cells(data: Schedules) -> None:
    widths = set(data.ages.closed_width.tolist())
    if widths != set(data.year_width.tolist()) or len(widths) > 1:
        raise DataError(
            "A cohort moves along a diagonal only if all the age groups and periods are equally "
            "wide. Make them so with data.ungroup_ages(), group_ages() or group_years()."
        )
