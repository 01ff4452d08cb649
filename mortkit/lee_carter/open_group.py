"""The rate of an open age group, in a model whose terms need one age or one cohort in each cell.

A group such as 85+ holds many of both, so those terms are fitted to the closed ages alone. The
group then follows them by the closing rule of life tables, at a level of its own.
"""

import numpy as np

from mortkit.fitting.calendar import Calendar, Rows
from mortkit.lee_carter.panel import Panel, predictor
from mortkit.lee_carter.predictor import Parameters
from mortkit.lifetables import ANCHOR_YEARS, closed_ages, closing_rates
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Squares


def with_open_group(params: Parameters, closed: Calendar, rows: Rows, level: float) -> Floats:
    """Log rates by sample, row and age, for rows that end in the open group."""
    younger = rows._replace(year=rows.year[:, : max(rows.year.shape[1] - 1, 1)])
    oldest = level + _by_the_rule(params, closed, rows)
    return np.concatenate([predictor(params, closed, younger), oldest[..., None]], axis=2)


def own_level(params: Parameters, panel: Panel) -> float:
    """The log of the group's observed deaths over those that the rule expects."""
    counts = panel.with_all_ages.likelihood
    years = panel.with_all_ages.years
    shared = panel.years[years]
    observed, size = counts.observed[0, shared, -1], counts.size[0, shared, -1]
    if not observed.any():
        return 0
    ruled = _by_the_rule(params, panel.calendar, panel.calendar.in_years(panel.years))[0]
    if isinstance(counts, Squares):
        return float(np.average(observed - ruled, weights=size))
    return float(np.log(observed.sum() / (size @ np.exp(ruled))))


def note_on(panel: Panel) -> list[str]:
    if panel.with_all_ages is panel:
        return []
    return [
        f"The open group {panel.with_all_ages.calendar.ages.label(-1)} is not one age or one "
        "cohort, so it is left out of the model's terms. Its rate follows those of the ages below "
        "along a logistic curve, at a level that is fitted to it."
    ]


def _by_the_rule(params: Parameters, closed: Calendar, rows: Rows) -> Floats:
    """The log rate, by sample and row, which is 1 over the years left on reaching the group."""
    ages = closed.ages
    anchors = ages.end > ages.end[-1] - ANCHOR_YEARS
    anchors[-2:] = True
    last_ages = rows._replace(year=rows.year[:, -1:], ages=slice(int(anchors.argmax()), None))
    known = np.exp(predictor(params, closed, last_ages))
    later = closed_ages(ages).start[len(anchors) :]
    mx = closing_rates(ages.take(anchors), known.reshape(-1, known.shape[2]), later)
    alive = np.exp(mx - mx.cumsum(axis=1))
    dying = -np.diff(alive, axis=1, append=0)
    return np.asarray(-np.log((dying / mx).sum(axis=1)).reshape(known.shape[:2]))
