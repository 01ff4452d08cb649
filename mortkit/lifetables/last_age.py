"""Whether a last age that came as a plain number is an open group, judged from the data."""

from dataclasses import dataclass

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.errors import warn
from mortkit.lifetables.closing import closing_tail
from mortkit.lifetables.lifespans import survivors
from mortkit.numerics.arrays import Floats

_MOST_ROWS = 50
_CLEAR = 1.0  # the log odds from which the evidence counts
_OWN_SCATTER, _COHORT_SCATTER = 0.06, 0.25  # of the log of a rate, and of a ratio of exposures


@dataclass(frozen=True)
class LastAge:
    log_odds: float = 0  # that it is open; 0 if the data cannot tell
    open_over_single: float = 1  # the rate of an open group, over that of its first ages alone

    @property
    def looks_open(self) -> bool:
        return self.log_odds > _CLEAR

    @property
    def looks_single(self) -> bool:
        """That is, like one more group of the usual width."""
        return self.log_odds < -_CLEAR


def judge_last_age(data: Schedules) -> LastAge:
    """Set the last rate and exposure against what the closing rule expects on either reading.

    An open group has a higher rate than its first age alone, and far more people.
    """
    ages = data.ages
    if len(ages.start) < 3 or ages.end[-2] != ages.start[-1]:
        return LastAge()
    data = data.rows(slice(None, None, -(-len(data.present) // _MOST_ROWS)))
    rates, own = data.rates(), AgeGroups(ages.start[:-1], ages.width[:-1])
    with np.errstate(all="ignore"):
        tail = closing_tail(own, rates[:, :-1])
        lx, width = survivors(tail.qx), int(ages.closed_width[-1])
        years = lx * tail.years_in_interval()
        lived = np.array([years[:, :width].sum(axis=1), years.sum(axis=1)])  # single, open
        expected = np.array([(lx * tail.qx)[:, :width].sum(axis=1), np.ones(len(lx))]) / lived
        if data.exposure is None:
            odds = _log_odds(rates[:, -1], expected, 4 * _OWN_SCATTER**2)
        else:
            deaths = data.counts()["deaths"]
            chance = 1 / np.maximum(deaths[:, -1], 1) + 2 / deaths[:, -6:-1].sum(axis=1)
            odds = _log_odds(rates[:, -1], expected, _OWN_SCATTER**2 + chance)
            # The years lived in the group before, for each person who leaves it alive.
            before = np.expm1(rates[:, -2] * own.width[-1]) / rates[:, -2]
            ratio = data.exposure[:, -1] / data.exposure[:, -2]
            odds += _log_odds(ratio, lived / before, _COHORT_SCATTER**2 + chance)
    usable = np.isfinite(odds) & (rates[:, -2] > 0)
    if not data.has_rates:  # a q below 1 cannot be an open group's, and a q of 1 says nothing
        usable, odds = usable & (data.values["qx"][:, -1] < 1), np.full(len(odds), -np.inf)
    if not usable.any():
        return LastAge()
    excess = np.median((expected[1] / expected[0])[usable])
    return LastAge(float(odds[usable].clip(-20, 20).mean()), float(excess))


def _log_odds(observed: Floats, expected: Floats, variance: Floats | float) -> Floats:
    """For the second of two expectations against the first, if the log of the value is normal."""
    single, as_open = np.log(observed / expected) ** 2
    return np.asarray((single - as_open) / (2 * variance))


def warn_if_last_age_looks_open(model: object, data: Schedules) -> None:
    """For a model, which takes a plain last age as one more ordinary age."""
    if not data.ages.maybe_open or not (last := judge_last_age(data)).looks_open:
        return
    # A Poisson fit heeds each age by its deaths, and least squares heeds them all alike.
    heed = np.nansum(data.counts()["deaths"], axis=0) if data.exposure is not None else None
    share = 1 / len(data.ages.start) if heed is None else heed[-1] / heed.sum()
    if share * np.log(last.open_over_single) > 0.005:
        age = data.ages.start[-1]
        warn(
            f"The last age, {age}, is a plain number, which {model} takes as an ordinary age. But "
            f"it looks like the open group {age}+, whose rate is about "
            f"{last.open_over_single - 1:.0%} higher, so the fit is too high at old ages. Label it "
            f"'{age}+', as data.with_open_age({age}) does."
        )
