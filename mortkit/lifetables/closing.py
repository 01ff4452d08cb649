"""How a life table ends: with an open age group, with q = 1, or by the closing rule.

Data and models that stop short are carried on by the same rule, ``closing_rates``.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, warn
from mortkit.lifetables.old_ages import OPEN_AGE
from mortkit.lifetables.tables import Risks
from mortkit.numerics.age_intervals import Intervals
from mortkit.numerics.arrays import Bools, Floats, Ints

ANCHOR_YEARS = 10  # the closing rule reads two spans of half this length
_MEETING_AGE, _MEETING_RATE = 110, 0.7  # about where the curves of all populations meet
_OWN_SHARE = 0.25  # of the slope, which comes from the data's own last ten years of age
_SLOPES = (0.05, 0.2)  # wider than any that national populations show
_HAZARDS = np.exp(np.arange(-6.4, 2.5, 1.25))  # the points of an integral against exp(-H)
_WEIGHTS = _HAZARDS * np.exp(-_HAZARDS) / (_HAZARDS @ np.exp(-_HAZARDS))


@dataclass(frozen=True, eq=False)
class Ends:
    """For each table, the position of the last age that the data give, and whether it is open."""

    last: Ints
    is_open: Bools


def closing_rates(own: AgeGroups, mx: Floats, later: Ints) -> Floats:
    """The rates at some later single ages, on a logistic curve through the last ones."""
    age, logit, slope = _closing_curve(own, mx)
    return np.asarray(1 / (1 + np.exp(-logit[:, None] - np.outer(slope, later + 0.5 - age))))


def _closing_curve(own: AgeGroups, mx: Floats) -> tuple[float, Floats, Floats]:
    """An age, the logit of the rate there, and its rise a year.

    The curve passes through the mean rate of the last five years of age. A slope read off the data
    alone is noisy and misses the steepening in old age, so three quarters of it come from the line
    to a rate of 0.7 at age 110.
    """
    last = int(np.argmax(own.end > own.end[-1] - ANCHOR_YEARS / 2))
    age, logit = _span(own, mx, slice(last, None))
    slope = (_logit(_MEETING_RATE) - logit) / max(_MEETING_AGE - age, ANCHOR_YEARS)
    slope = slope.clip(*_SLOPES)
    if last:
        first = int(np.argmax(own.end > own.start[last] - ANCHOR_YEARS / 2))
        age_before, logit_before = _span(own, mx, slice(first, last))
        own_slope = ((logit - logit_before) / (age - age_before)).clip(*_SLOPES)
        slope = (1 - _OWN_SHARE) * slope + _OWN_SHARE * own_slope
    return age, logit, slope


def closing_expectancies(own: AgeGroups, mx: Floats, *factors: Floats | float) -> list[Floats]:
    """Life expectancy on the curve, with its rates times each factor, to about 1%.

    This is far quicker than a table. Against the cumulative hazard H, a logistic rate has
    1 - m = (1 - m0) exp(-slope H), and life expectancy is the integral of exp(-H) / m.
    """
    age, logit, slope = _closing_curve(own, mx)
    room = 1 / (1 + np.exp(logit + slope * (own.end[-1] - age)))  # 1 - m0
    room, hazards = room.astype(np.float32), _HAZARDS.astype(np.float32)[:, None]  # for speed
    rates = (1 - room * np.exp(-hazards * (slope / by).astype(np.float32)) for by in factors)
    return [_WEIGHTS @ (1 / m) / by for m, by in zip(rates, factors, strict=True)]


def _span(own: AgeGroups, mx: Floats, groups: slice) -> tuple[float, Floats]:
    """The middle of some age groups, and the logit of their mean rate."""
    shares = own.width[groups] / own.width[groups].sum()
    middle = shares @ (own.start + own.width / 2)[groups]
    return float(middle), _logit((mx[:, groups] @ shares).clip(1e-12, 0.95))


def _logit(rate: Floats | float) -> Floats:
    return np.asarray(np.log(rate / (1 - rate)))


def closed_ages(own: AgeGroups) -> AgeGroups:
    """With single ages up to 110+, unless they end in an open group."""
    if own.is_open:
        return own
    end = int(own.end[-1])
    return own.continued(len(own.start), np.arange(end, max(OPEN_AGE, end) + 1))


def closing_tail(own: AgeGroups, mx: Floats, factor: Floats | float = 1) -> Risks:
    """The table from the end of some closed ages on, at the rule's rates times a factor."""
    later = closed_ages(own).start[len(own.start) :]
    rates, n = np.reshape(factor, (-1, 1)) * closing_rates(own, mx, later), np.ones(len(later))
    qx, ax = Intervals(later, n, np.zeros(1)).from_rates(rates)
    n[-1], qx[:, -1], ax[:, -1] = np.inf, 1, 1 / rates[:, -1]
    return Risks(later, np.broadcast_to(n, qx.shape), rates, qx, ax, np.ones(qx.shape, dtype=bool))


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
        rate = 1 / _expectancy_by_rule(data, risks, last, survive)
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


def _expectancy_by_rule(data: Schedules, risks: Risks, last: Ints, needed: Bools) -> Floats:
    """Life expectancy where each table's data end. Cohorts may end at different ages."""
    left = np.ones(len(last))
    for position in np.unique(last[needed]).tolist():
        rows = np.flatnonzero(needed & (last == position))
        own = AgeGroups(data.ages.start[: position + 1], data.ages.closed_width[: position + 1])
        mx = risks.mx[rows, : position + 1]
        if (empty := ~mx[:, own.end > own.end[-1] - ANCHOR_YEARS / 2].any(axis=1)).any():
            raise DataError(
                f"The data stop before age {own.end[-1]:g}{data.describe_row(rows[empty][0])} "
                "with no deaths to extrapolate from. Include the older ages, or give open_rate=."
            )
        left[rows] = closing_tail(own, mx).expectancy()[:, 0]
    return left


def with_rule_unfolded(risks: Risks) -> Risks:
    """An open group that the closing rule made gets that rule's single ages back.

    A table shows them as one row. Within it the hazard rises, which matters for an annuity.
    """
    column = len(risks.age) - 1
    if not (column and np.isinf(risks.n[:, -1]).all() and risks.reached.all()):
        return risks
    own, mx = closed_part(risks, column)
    for rows in (slice(1), slice(None)):  # the first table nearly always settles it
        tail = closing_tail(own, mx[rows])
        if not (np.abs(tail.expectancy()[:, 0] / risks.ax[rows, -1] - 1) < 1e-9).all():
            return risks
    return joined(risks, column, tail)


def closed_part(risks: Risks, column: int) -> tuple[AgeGroups, Floats]:
    """The age groups before a column, and their rates."""
    ages = risks.age[: column + 1]
    return AgeGroups(ages[:-1], np.diff(ages).astype(float)), risks.mx[:, :column]


def joined(risks: Risks, column: int, tail: Risks) -> Risks:
    parts = risks.from_column(0, column), tail
    return Risks(*(np.hstack([getattr(one, f.name) for one in parts]) for f in fields(Risks)))
