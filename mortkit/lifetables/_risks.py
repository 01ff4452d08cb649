"""From checked data to the risk of dying in each interval, by way of rates or probabilities."""

import numpy as np

from mortkit.data._schedules import Schedules
from mortkit.lifetables._closing import Ends, add_open_group, close_open_group
from mortkit.lifetables._columns import Risks
from mortkit.numerics._arrays import Bools
from mortkit.numerics._intervals import Intervals, open_rate_from_probabilities


def risks_from(data: Schedules, ends: Ends, ax_rule: str, open_rate: float | None) -> Risks:
    intervals = data.intervals(ax_rule, data.values.get("ax"))
    column = np.arange(len(data.ages.start))
    inside = column <= ends.last[:, None]
    closed = column < (ends.last + ~ends.is_open)[:, None]
    if data.has_rates:
        risks = _from_rates(data, intervals, closed, inside, open_rate is None)
        last_rate = risks.mx[np.arange(len(inside)), ends.last]
    else:
        risks = _from_probabilities(data, intervals, closed, inside)
        last_rate = open_rate_from_probabilities(risks.qx, risks.mx, intervals.own_ax)
    if open_rate is not None:
        last_rate = np.full(len(last_rate), open_rate)
    risks = close_open_group(data, risks, risks.reached & ~closed, last_rate)
    return add_open_group(data, risks, open_rate)


def _from_rates(
    data: Schedules, intervals: Intervals, closed: Bools, inside: Bools, needs_last: bool
) -> Risks:
    mx = np.where(inside, data.rates(), 1)
    data.refuse(np.isnan(mx) & (closed | needs_last), lambda *cell: _why_no_rate(data, *cell))
    with np.errstate(divide="ignore"):  # the open group's ax may be anything; its q is replaced
        qx, ax = intervals.from_rates(mx)
    data.refuse(
        (ax * mx > 1 + 1e-12) & closed,
        lambda place, at: (
            f"At {place} the rate {mx[at]:g} and ax = {ax[at]:g} give a probability "
            f"above 1. Give an ax below {1 / mx[at]:.3g}, or NaN to use the rule there."
        ),
    )
    qx[~inside] = 1
    return Risks(data.ages.start, np.broadcast_to(intervals.n, mx.shape), mx, qx, ax, inside)


def _why_no_rate(data: Schedules, place: str, at: tuple[int, int]) -> str:
    if not data.present[at]:
        return (
            f"The data have no death rate for {place} and every table needs the same ages. "
            "Select ages that all the populations share."
        )
    if data.has_counts and data.exposure is not None and data.exposure[at] == 0:
        deaths = data.values["deaths"][at]
        cause = (
            f"there are deaths ({deaths:g}) but zero exposure"
            if deaths > 0
            else "the exposure is 0"
        )
        # It must suit every table: no empty age before it, and some deaths from it on.
        empty = ((data.exposure == 0) & data.present).any(axis=0).argmax()
        later = np.nancumsum(data.values["deaths"][:, ::-1], axis=1)[:, ::-1]
        suits = np.flatnonzero(np.all(later > 0, axis=0)[: max(empty, 1)])
        first = data.ages.start[suits[-1] if suits.size else max(at[1] - 1, 0)]
        return (
            f"The death rate at {place} is missing, because {cause}. Check the cell, or pool the "
            f"oldest ages in a lower open age group, as with data.with_open_age({first})."
        )
    return (
        f"The death rate at {place} is missing, and a life table needs every age. "
        "Fill it in, or select the years and ages that are complete."
    )


def _from_probabilities(
    data: Schedules, intervals: Intervals, closed: Bools, inside: Bools
) -> Risks:
    given = data.values["qx"]
    reached = inside.copy()
    reached[:, 1:] &= np.logical_and.accumulate(given[:, :-1] != 1, axis=1)
    data.refuse(
        ~reached & (given < 1),
        lambda place, at: (
            f"The probability of dying at {place} is {given[at]:g}, but nobody gets "
            "there, because an earlier qx is 1. Correct that one, or end the table at it."
        ),
    )
    data.refuse(
        reached & np.isnan(given) & closed,
        lambda place, _: (
            f"The probability of dying at {place} is missing"
            + (", because lx is missing at one end of the interval" if "lx" in data.values else "")
            + ". Fill it in, or select the years and ages that are complete."
        ),
    )
    qx = np.where(reached, given, 1)
    with np.errstate(invalid="ignore"):
        mx, ax = intervals.from_probabilities(qx)
    data.refuse(
        reached & (ax == 0) & ~(qx < 1),
        lambda place, _: (
            f"Everyone dies at {place} with ax = 0, which is an infinite rate. Give an ax above 0."
        ),
    )
    return Risks(data.ages.start, np.broadcast_to(intervals.n, qx.shape), mx, qx, ax, reached)
