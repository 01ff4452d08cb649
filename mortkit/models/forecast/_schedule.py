"""From a model's values at its own ages to a whole schedule, closed where it stops short."""

from functools import cache

import numpy as np

from mortkit._errors import DataError, listing, warn
from mortkit.data._ages import AgeGroups
from mortkit.data._checks import require_no_gaps
from mortkit.data._schedules import Schedules
from mortkit.lifetables._old_ages import OPEN_AGE
from mortkit.models._modelled import Measured
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._intervals import AGEING, Intervals

LINKS = ("log", "logit")
ANCHOR_YEARS = 10
_OLD = 75
_SLOPES = (0.05, 0.2)  # wider than any that national populations show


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


def schedules(
    predictor: Floats, link: str, own: AgeGroups, female: Floats, ages: AgeGroups
) -> Measured:
    """``predictor`` has a row for each schedule: log m or logit q, at the ``own`` ages."""
    whole = own if ages.start[-1] <= own.start[-1] else closed_ages(own)
    if not (found := np.isin(ages.start, whole.start)).all():
        raise DataError(
            f"The model has no rate for age {ages.start[~found][0]}. Its age groups start at "
            f"{listing(closed_ages(own).start.tolist())}."
        )
    same = len(ages.start) == len(whole.start)
    columns = slice(None) if same else np.searchsorted(whole.start, ages.start)

    @cache
    def rates() -> Floats:
        mx = np.exp(predictor)
        if link == "logit":
            mx, _ = Intervals(own.start, own.closed_width, female).from_probabilities(mx / (1 + mx))
        if whole is own:
            return mx
        return np.hstack([mx, _carried_on(own, mx, whole.start[len(own.start) :])])

    def measured(measure: str) -> Floats:
        if measure == "rate":
            return rates()[:, columns]
        qx, _ = Intervals(whole.start, whole.closed_width, female).from_rates(rates())
        if (ages.width == whole.width[columns]).all():
            return -np.log1p(-qx[:, columns])
        # A single age of a wider group has the group's rate for one year.
        with np.errstate(divide="ignore"):
            added = -np.log1p(-qx[:, columns])
        return np.where(ages.width < whole.width[columns], rates()[:, columns] * ages.width, added)

    return measured


def _carried_on(own: AgeGroups, mx: Floats, later: Ints) -> Floats:
    """Kannisto's curve at some later single ages, by least squares on the last logits."""
    first = min(int(np.argmax(own.end > own.end[-1] - ANCHOR_YEARS)), max(len(own.start) - 2, 0))
    middle, rates = (own.start + own.width / 2)[first:], mx[:, first:].clip(max=0.95)
    logits, spread = np.log(rates / (1 - rates)), middle - middle.mean()
    slope = logits @ spread / (spread @ spread) if len(middle) > 1 else np.full(len(mx), AGEING)
    rise = np.outer(slope.clip(*_SLOPES), later + 0.5 - middle.mean())
    return np.asarray(1 / (1 + np.exp(-logits.mean(axis=1, keepdims=True) - rise)))
