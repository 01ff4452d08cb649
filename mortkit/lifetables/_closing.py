"""How a life table ends: with an open age group, with q = 1, or by extrapolation."""

from dataclasses import replace

import numpy as np

from mortkit._errors import DataError, warn
from mortkit.data._schedules import Schedules
from mortkit.lifetables._columns import Risks
from mortkit.numerics._arrays import Bools, Floats

AGEING = 0.11  # yearly rise in the logit of the death rate, typical of old age
ANCHOR_YEARS = 5


def close_open_group(data: Schedules, risks: Risks, rate: Floats) -> Risks:
    """Make the last age open in the tables with a rate. The others end there with q = 1."""
    last = np.zeros_like(risks.reached)
    last[:, -1] = risks.reached[:, -1]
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
    opened = last & ~unknown
    return replace(
        risks,
        n=np.where(opened, np.inf, risks.n),
        mx=np.where(opened, rate[:, None], risks.mx),
        qx=np.where(opened, 1, risks.qx),
        ax=np.divide(1, rate[:, None], out=risks.ax.copy(), where=opened),
    )


def add_open_group(data: Schedules, risks: Risks, open_rate: float | None) -> Risks:
    """Add an open group for those who outlive a closed last interval."""
    survive = risks.reached[:, -1] & (risks.qx[:, -1] < 1 - 1e-12)
    if not survive.any():
        return risks
    end = int(data.ages.end[-1])
    if open_rate is None:
        rate = 1 / _extrapolated_expectancy(data, risks, survive)
        warn(
            f"The data stop before age {end}, so the table is closed with a modelled group {end}+: "
            f"the last rates rise along a logistic curve with slope {AGEING} a year. "
            "Include the older ages, or give open_rate=, to avoid this."
        )
    else:
        rate = np.full(len(survive), open_rate)
    return Risks(
        age=np.append(risks.age, end),
        n=np.column_stack([risks.n, np.full_like(rate, np.inf)]),
        mx=np.column_stack([risks.mx, rate]),
        qx=np.column_stack([risks.qx, np.ones_like(rate)]),
        ax=np.column_stack([risks.ax, 1 / rate]),
        reached=np.column_stack([risks.reached, survive]),
    )


def _extrapolated_expectancy(data: Schedules, risks: Risks, needed: Bools) -> Floats:
    """Life expectancy at the end of the data, on a logistic curve through the last rates."""
    ages = data.ages
    anchor = ages.end > ages.end[-1] - ANCHOR_YEARS
    level = np.average(risks.mx[:, anchor], weights=ages.width[anchor], axis=1)
    if (empty := needed & (level == 0)).any():
        raise DataError(
            f"The data stop before age {ages.end[-1]:g}{data.describe_row(int(empty.argmax()))} "
            "with no deaths to extrapolate from. Include the older ages, or give open_rate=."
        )
    growth = np.exp(AGEING * ages.width[anchor].sum() / 2)
    rate = np.where(needed, level * growth / (1 + level * (growth - 1)), 1)
    # Gauss-Legendre nodes between 0 and the time at which survival falls to 1e-12.
    nodes, weights = np.polynomial.legendre.leggauss(64)
    horizon = np.log1p((1e-12**-AGEING - 1) / rate) / AGEING
    years = horizon[:, None] * (nodes + 1) / 2
    survival = (1 + rate[:, None] * np.expm1(AGEING * years)) ** (-1 / AGEING)
    return np.asarray(survival @ weights * horizon / 2)
