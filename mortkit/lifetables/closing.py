"""How a life table ends: with an open age group, with q = 1, or by extrapolation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, warn
from mortkit.lifetables.lifespans import survivors
from mortkit.lifetables.tables import Risks
from mortkit.numerics.age_intervals import AGEING
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.quadrature import unit_quadrature

ANCHOR_YEARS = 5
ALL_BUT_GONE = 1e-4  # a cohort with a smaller share still alive is closed without a warning


@dataclass(frozen=True, eq=False)
class Ends:
    """For each table, the position of the last age that the data give, and whether it is open."""

    last: Ints
    is_open: Bools


def close_open_group(data: Schedules, risks: Risks, last: Bools, rate: Floats) -> Risks:
    """Make the ``last`` cells open in the tables with a rate. The others end there with q = 1."""
    data.refuse(
        last & (rate == 0)[:, None],
        lambda place, _: (
            f"The death rate in the open group at {place} is 0, so its "
            "members would live for ever. Choose a lower open age with data.with_open_age(age), "
            "or give open_rate=."
        ),
    )
    unknown = last & np.isnan(rate)[:, None]
    data.refuse(
        unknown & (risks.qx != 1),
        lambda place, _: (
            f"The death rate in the open group at {place} is not known, and lx "
            "and qx cannot supply it. Give it as open_rate=, or give the group's life "
            "expectancy as its ax."
        ),
    )
    width = data.ages.closed_width[-1]
    if unknown.any() and (data.ages.is_open or width > 1):
        warn(
            f"The death rate from age {risks.age[-1]} on is not known, so the table ends at "
            f"{risks.age[-1] + width:g}, with the last deaths halfway through the interval. "
            "Give open_rate= if people live longer than that."
        )
    cell = np.divmod(np.flatnonzero(last & ~unknown), last.shape[1])
    risks = replace(risks, n=risks.n.copy())
    _open(risks, cell, rate[cell[0]])
    return risks


def _open(risks: Risks, cell: tuple[Any, ...], rate: Floats) -> None:
    """Work in place: copying the columns of many tables would cost more than building them."""
    risks.n[cell], risks.mx[cell], risks.qx[cell], risks.ax[cell] = np.inf, rate, 1, 1 / rate
    risks.reached[cell] = True


def add_open_group(data: Schedules, risks: Risks, open_rate: float | None) -> Risks:
    """Add an open group for those who outlive a closed last interval."""
    last = risks.reached.sum(axis=1) - 1
    last_qx = risks.qx[np.arange(len(last)), last]
    survive = last_qx < 1 - 1e-12
    if (nearly := ~survive & (last_qx < 1)).any():
        risks.qx[nearly, last[nearly]] = 1
    if not survive.any():
        return risks
    if open_rate is None:
        rate = 1 / _extrapolated_expectancy(data, risks, last, survive)
        _warn_of_modelled_group(data, risks, last, survive)
    else:
        rate = np.full(len(survive), open_rate)
    extra = int(last[survive].max() + 1 == len(risks.age))
    n, mx, qx, ax = (
        np.pad(cells, ((0, 0), (0, extra)), constant_values=1)
        for cells in (risks.n, risks.mx, risks.qx, risks.ax)
    )
    reached = np.pad(risks.reached, ((0, 0), (0, extra)))
    age = np.append(risks.age, int(data.ages.end[-1])) if extra else risks.age
    risks = Risks(age, n, mx, qx, ax, reached)
    _open(risks, (survive, last[survive] + 1), rate[survive])
    return risks


def _warn_of_modelled_group(data: Schedules, risks: Risks, last: Ints, survive: Bools) -> None:
    where, advice = "", "Include the older ages, or give open_rate=, to avoid this."
    if "cohort" in data.labels:
        alive = (survivors(risks.qx) * (1 - risks.qx))[np.arange(len(last)), last]
        survive = survive & (alive >= ALL_BUT_GONE)
        where = f" in {data.name_rows(survive)}, with {alive[survive.argmax()]:.2%} still alive"
        advice = "What those people will meet is not known, so treat the result as a guess."
    if survive.any():
        end = int(data.ages.end[last[survive.argmax()]])
        warn(
            f"The data stop before age {end}{where}, so the table is closed with a modelled group "
            f"{end}+: the last rates rise along a logistic curve with slope {AGEING} a year. "
            f"{advice}"
        )


def _extrapolated_expectancy(data: Schedules, risks: Risks, last: Ints, needed: Bools) -> Floats:
    """Life expectancy at the end of the data, on a logistic curve through the last rates."""
    ages, end = data.ages, data.ages.end[last]
    years = (risks.reached & (ages.end > end[:, None] - ANCHOR_YEARS)) * ages.closed_width
    years[~needed] = 1
    level = (risks.mx * years).sum(axis=1) / years.sum(axis=1)
    if (empty := needed & (level == 0)).any():
        row = int(empty.argmax())
        raise DataError(
            f"The data stop before age {end[row]:g}{data.describe_row(row)} "
            "with no deaths to extrapolate from. Include the older ages, or give open_rate=."
        )
    growth = np.exp(AGEING * years.sum(axis=1) / 2)
    rate = np.where(needed, level * growth / (1 + level * (growth - 1)), 1)
    # Integrate from 0 to the time at which survival falls to 1e-12.
    nodes, weights = np.transpose(unit_quadrature(64))
    horizon = np.log1p((1e-12**-AGEING - 1) / rate) / AGEING
    years = horizon[:, None] * nodes
    survival = (1 + rate[:, None] * np.expm1(AGEING * years)) ** (-1 / AGEING)
    return np.asarray(survival @ weights * horizon)
