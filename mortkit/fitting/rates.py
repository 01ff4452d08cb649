"""A model's death rates by age, carried on by a curve where its ages stop short."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.checks import require_no_gaps
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, listing, warn
from mortkit.lifetables import OPEN_AGE, Risks, risks_from_hazards
from mortkit.numerics.age_intervals import AGEING, Intervals
from mortkit.numerics.arrays import Floats, Ints

LINKS = ("log", "logit")
ANCHOR_YEARS = 10
_OLD = 75
_SLOPES = (0.05, 0.2)  # wider than any that national populations show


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

    def __post_init__(self) -> None:
        if (lacking := ~np.isin(self.ages.start, self._whole.start)).any():
            raise DataError(
                f"The model has no rate for age {self.ages.start[lacking][0]}. Its age groups "
                f"start at {listing(closed_ages(self.own).start.tolist())}."
            )

    @property
    def mx(self) -> Floats:
        return self._whole_mx[:, self._columns]

    @property
    def hazard(self) -> Floats:
        whole, columns, width = self._whole, self._columns, self.ages.width
        qx, _ = Intervals(whole.start, whole.closed_width, self.female).from_rates(self._whole_mx)
        if (width == whole.width[columns]).all():
            return -np.log1p(-qx[:, columns])
        # A single age of a wider group has the group's rate for one year.
        with np.errstate(divide="ignore"):
            added = -np.log1p(-qx[:, columns])
        return np.where(width < whole.width[columns], self.mx * width, added)

    @cached_property
    def _whole(self) -> AgeGroups:
        """The model's own ages, and any later ones that are needed."""
        return self.own if self.ages.start[-1] <= self.own.start[-1] else closed_ages(self.own)

    @property
    def _columns(self) -> Ints | slice:
        if len(self.ages.start) == len(self._whole.start):
            return slice(None)
        return np.searchsorted(self._whole.start, self.ages.start)

    @cached_property
    def _whole_mx(self) -> Floats:
        own, mx = self.own, np.exp(self.predictor)
        if self.link == "logit":
            qx = mx / (1 + mx)
            mx, _ = Intervals(own.start, own.closed_width, self.female).from_probabilities(qx)
        if self._whole is own:
            return mx
        return np.hstack([mx, _carried_on(own, mx, self._whole.start[len(own.start) :])])


def death_rates(rates: AgeRates) -> Floats:
    return rates.mx


def added_hazards(rates: AgeRates) -> Floats:
    return rates.hazard


def expectancies(columns: Ints, rates: AgeRates) -> Floats:
    return rates.risks().expectancy()[:, columns]


def closed_ages(own: AgeGroups) -> AgeGroups:
    if own.is_open:
        return own
    end = int(own.end[-1])
    return own.continued(len(own.start), np.arange(end, max(OPEN_AGE, end) + 1))


def closing_rule(own: AgeGroups) -> str:
    return (
        f"The model stops before age {own.end[-1]:g}, so life tables go on from there along a "
        f"logistic curve through its last {ANCHOR_YEARS} years of age."
    )


def warn_if_young(own: AgeGroups) -> bool:
    if young := bool(own.end[-1] < _OLD):
        warn(
            f"The data end at age {own.label(-1)}, so most of the deaths in this life table are "
            "guesswork. Fit older ages too, or use only the rates."
        )
    return young


def table_ages(cells: Schedules) -> AgeGroups:
    require_no_gaps(cells, "A life table needs every age from its first to its last.")
    if not (cells.ages.is_open or warn_if_young(cells.ages)):
        warn(f"{closing_rule(cells.ages)} Fit up to an open age group to avoid this.")
    return closed_ages(cells.ages)


def _carried_on(own: AgeGroups, mx: Floats, later: Ints) -> Floats:
    """Kannisto's curve at some later single ages, by least squares on the last logits."""
    first = min(int(np.argmax(own.end > own.end[-1] - ANCHOR_YEARS)), max(len(own.start) - 2, 0))
    middle, rates = (own.start + own.width / 2)[first:], mx[:, first:].clip(max=0.95)
    logits, spread = np.log(rates / (1 - rates)), middle - middle.mean()
    slope = logits @ spread / (spread @ spread) if len(middle) > 1 else np.full(len(mx), AGEING)
    rise = np.outer(slope.clip(*_SLOPES), later + 0.5 - middle.mean())
    return np.asarray(1 / (1 + np.exp(-logits.mean(axis=1, keepdims=True) - rise)))
