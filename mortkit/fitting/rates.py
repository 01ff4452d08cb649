"""A model's death rates by age, carried on by a curve where its ages stop short."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.errors import DataError, listing
from mortkit.lifetables import Risks, closing_rates, risks_from_hazards
from mortkit.numerics.age_intervals import Intervals
from mortkit.numerics.arrays import Floats, Ints

_WIDEST = 10  # years: within a wider group, a single age would be a guess
LINKS = ("log", "logit")


@dataclass(frozen=True, eq=False)
class AgeRates(ABC):
    """A stack of schedules: each array has a row for each schedule, and a column for each age."""

    ages: AgeGroups

    @property
    @abstractmethod
    def mx(self) -> Floats:
        """The death rate in each age group."""

    @property
    @abstractmethod
    def hazard(self) -> Floats:
        """The hazard added up over each age group, which is -log(1 - q)."""

    def risks(self) -> Risks:
        return risks_from_hazards(self.ages, self.mx, self.hazard)


@dataclass(frozen=True, eq=False)
class PredictedRates(AgeRates):
    """The rates that follow from log m or logit q at a model's ``own`` ages."""

    predictor: Floats
    link: str
    own: AgeGroups
    female: Floats  # by row, for the infant rule

    @cached_property
    def mx(self) -> Floats:
        own, ages, mx = self.own, self.ages, np.exp(self.predictor)
        if self.link == "logit":
            qx = mx / (1 + mx)
            mx, _ = Intervals(own.start, own.closed_width, self.female).from_probabilities(qx)
        count = len(own.start)
        place = np.searchsorted(own.start, ages.start).clip(max=count - 1)
        fits = (own.width[place] == ages.width) | np.isinf(ages.width)
        is_own = (own.start[place] == ages.start) & fits
        if len(is_own) == count and is_own.all():
            return mx
        rates = mx[:, place]
        singles = ~is_own & ((ages.width == 1) | np.isinf(ages.width))
        if singles.any():
            rates[:, singles] = _at_single_ages(own, mx, ages.start[singles])
        for group in np.flatnonzero(~is_own & ~singles):
            within = _at_single_ages(own, mx, np.arange(ages.start[group], int(ages.end[group])))
            alive = np.exp(within / 2 - np.cumsum(within, axis=1))
            rates[:, group] = np.average(within, axis=1, weights=alive)
        return rates

    @property
    def hazard(self) -> Floats:
        intervals = Intervals(self.ages.start, self.ages.closed_width, self.female)
        with np.errstate(divide="ignore"):
            return -np.log1p(-intervals.from_rates(self.mx)[0])


def death_rates(rates: AgeRates) -> Floats:
    return rates.mx


def added_hazards(rates: AgeRates) -> Floats:
    return rates.hazard


def expectancies(columns: Ints, rates: AgeRates) -> Floats:
    return rates.risks().expectancy()[:, columns]


def closing_note(own: AgeGroups) -> str:
    return (
        f"The model stops before age {own.end[-1]:g}, so life tables go on from there along a "
        "logistic curve."
    )


def _at_single_ages(own: AgeGroups, mx: Floats, ages: Ints) -> Floats:
    """A group's rate is not that of its first age, so the rates within groups are interpolated.

    The log rate is taken as straight in log age between the middles of the closed groups. Later
    ages, also those of an open group, follow the closing rule.
    """
    closed = own.take(np.isfinite(own.width))
    if closed.start.size and ages[0] >= closed.end[-1]:
        return closing_rates(closed, mx[:, : len(closed.start)], ages)
    group = np.searchsorted(closed.start, ages, "right") - 1
    later = ages >= closed.end.max(initial=0)
    inside = ~later & (group >= 0) & (ages < closed.end[group]) if closed.start.size else ~later
    anchors = np.flatnonzero(closed.start > 0)  # no line fits the fall after birth
    within = inside & (closed.width[group] > 1) if closed.start.size else inside
    answerable = (later | inside) & (closed.start.size > 0)
    if within.any():
        narrow = (closed.start[group] > 0) & (closed.width[group] <= _WIDEST) & (len(anchors) > 1)
        answerable &= ~within | narrow
    if not answerable.all():
        raise DataError(
            f"The model has no rate for the single age {ages[~answerable][0]}. Its age groups are "
            f"{listing(map(own.label, range(len(own.start))), most=8)}. Leave age= out for theirs."
        )
    rates = mx[:, group]
    if within.any():
        spans = zip(closed.start[anchors], closed.end[anchors], strict=True)
        middles = np.array([np.log(np.arange(low, high) + 0.5).mean() for low, high in spans])
        at = np.log(ages[within] + 0.5)
        right = np.searchsorted(middles, at).clip(1, len(middles) - 1)
        share = (at - middles[right - 1]) / (middles[right] - middles[right - 1])
        rates[:, within] = mx[:, anchors[right - 1]] ** (1 - share) * mx[:, anchors[right]] ** share
    if later.any():
        rates[:, later] = closing_rates(closed, mx[:, : len(closed.start)], ages[later])
    return rates
