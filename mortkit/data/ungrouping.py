"""Splitting age groups into single years."""

from dataclasses import replace

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.checks import require_no_gaps
from mortkit.data.labels import OLDEST_AGE
from mortkit.data.pairing import partner_rows
from mortkit.data.reshaping import sum_over, with_open_age
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice, require_count, warn
from mortkit.numerics.age_intervals import AGEING
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.composite_link import shared_out, spread_smoothly

METHODS = ("smooth", "constant")
_AGE_AT_RATE_ONE_HALF = 100
_SPAN_OF_LIFE = 111  # an open group is taken to run up to this age


def ungroup_ages(data: Schedules, method: str, open_age: int | None) -> Schedules:
    require_choice("method", method, METHODS)
    require_no_gaps(data, "Split the ages before selecting some of them.")
    if open_age is not None:
        _require_higher_open_age(data.ages, open_age, method)
    ages, widths = single_ages(data.ages, split_open=method == "smooth", open_age=open_age)
    if method == "smooth":
        values = _smooth_counts(data, widths)
    elif data.exposure is not None:
        even = np.ones((len(data.present), len(ages.start)))
        values = {name: shared_out(cells, widths, even) for name, cells in data.counts().items()}
    else:
        values = {} if data.has_rates else {"qx": constant_survival(data.values["qx"], widths)}
    split = replace(data, ages=ages, values=values, present=np.repeat(data.present, widths, axis=1))
    if method == "smooth" and data.ages.ends_open:
        split = with_open_age(split, int(data.ages.start[-1]) if open_age is None else open_age)
    if "mx" in data.values:  # A given rate still stands wherever there is nobody to count.
        given = np.repeat(data.values["mx"], widths, axis=1)[:, : len(split.ages.start)]
        mx = replace(split, values=split.values | {"mx": given}).rates()
        split = replace(split, values=split.values | {"mx": mx})
    return split


def single_ages(
    ages: AgeGroups, split_open: bool, open_age: int | None = None
) -> tuple[AgeGroups, Ints]:
    """The single ages, and how many of them each group holds."""
    widths = ages.closed_width.astype(int)  # a browser's numpy refuses 64 bits in reduceat
    if ages.ends_open:
        last = int(ages.start[-1])
        widths[-1] = max(_SPAN_OF_LIFE, last + 5, (open_age or 0) + 1) - last if split_open else 1
    start = ages.start[0] + np.arange(widths.sum())
    width = np.append(np.ones(len(start) - 1), np.inf if ages.ends_open else 1)
    return AgeGroups(start, width), widths


def constant_survival(qx: Floats, widths: Ints) -> Floats:
    """Yearly probabilities that multiply up to each group's. A last q of 1 spreads evenly."""
    years_left = np.repeat(np.cumsum(widths), widths) - np.arange(widths.sum())
    yearly = np.repeat(1 - (1 - qx) ** (1 / widths), widths, axis=1)
    return np.where(yearly == 1, 1 / years_left, yearly)


def smoothly(data: Schedules, totals: Floats, widths: Ints, offset: Floats | None = None) -> Floats:
    """Spread the totals of each row of the data over its single ages.

    With an open group and no offset, the curve multiplies a typical survival curve. On its own it
    would run on in a straight line, and put far too many people above 100.
    """
    if offset is None:
        age = data.ages.start[0] + np.arange(widths.sum()) + 0.5
        typical = (1 + np.exp(AGEING * (age - _AGE_AT_RATE_ONE_HALF))) ** (-1 / AGEING)
        offset = np.tile(typical if data.ages.ends_open else np.ones_like(age), (len(totals), 1))
    # Infant mortality breaks the curve, so age 0 stays out of it.
    infants = int(data.ages.start[0] == 0 and widths[0] == 1)
    if len(widths) - infants < 2:
        raise DataError('A smooth curve needs two age groups or more. Use method="constant".')
    cells, converged = spread_smoothly(totals[:, infants:], widths[infants:], offset[:, infants:])
    data.refuse_rows(
        ~converged,
        lambda table, _: f'No smooth curve was found for {table}. Use method="constant".',
    )
    return np.column_stack([totals[:, :infants], cells])


def warn_if_infants_are_hidden(ages: AgeGroups, deaths: Floats) -> None:
    if ages.start[0] == 0 and ages.width[0] > 1 and (deaths[:, 0] > 0).any():
        warn(
            f"Most deaths at ages {ages.label(0)} are of infants, and a smooth curve spreads them "
            "over the whole group. Give age 0 a group of its own if you need those ages."
        )


def _smooth_counts(data: Schedules, widths: Ints) -> dict[str, Floats]:
    if data.exposure is None:
        raise DataError(
            "Smooth ungrouping needs deaths and exposure, and these data hold only rates. Use "
            'method="constant", or split their life table with mk.unabridge(data, method="smooth").'
        )
    deaths, exposure = data.counts()["deaths"], data.exposure
    data.refuse(
        np.isnan(deaths + exposure) | ((deaths > 0) & (exposure == 0)),
        lambda place, _: (
            f"The death rate at {place} is missing, and a smooth curve needs every age. "
            'Select what is complete, or use method="constant".'
        ),
    )
    warn_if_infants_are_hidden(data.ages, deaths)
    name = "exposure" if "exposure" in data.values else "population"
    if "cause" not in data.dims:
        single = smoothly(data, exposure, widths)
        return {"deaths": smoothly(data, deaths, widths, single), name: single}
    # The causes share one exposure, and a total is the sum of their curves and the remainder's.
    everyone, is_total = sum_over(data, "cause"), data.totals("cause")[:, None]
    rows = partner_rows(data, everyone, "total")
    single = smoothly(everyone, everyone.deaths_and_exposure("")[1], widths)[rows]

    def sum_of_causes(cells: Floats) -> Floats:
        sums = np.zeros((len(everyone.present), cells.shape[1]))
        np.add.at(sums, rows, cells * ~is_total)
        return sums[rows]

    parts = smoothly(data, np.maximum(deaths - is_total * sum_of_causes(deaths), 0), widths, single)
    return {
        "deaths": shared_out(deaths, widths, parts + is_total * sum_of_causes(parts)),
        name: single,
    }


def _require_higher_open_age(ages: AgeGroups, open_age: int, method: str) -> None:
    if method != "smooth" or not ages.ends_open:
        raise DataError('open_age= splits an open group, so it needs one, and method="smooth".')
    require_count("open_age", open_age, least=int(ages.start[-1]))
    if open_age > OLDEST_AGE:
        raise DataError(f"open_age is {open_age}, and ages end at {OLDEST_AGE}. Try 100 or 110.")
