"""The errors of one forecast, and their averages."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.schedules import Schedules
from mortkit.errors import require_choice
from mortkit.fitting.rates import PredictedRates
from mortkit.lifetables import closed_ages
from mortkit.numerics.arrays import Floats
from mortkit.numerics.limits import percentile_limits


def observed_rates(cells: Schedules) -> Floats:
    """A cell without deaths counts as half a death, so that it has a logarithm."""
    rates = cells.rates()
    if cells.exposure is None:
        return np.where(rates > 0, rates, np.nan)
    return _lifted(rates, cells.exposure)


def last_rates(past: Schedules, later: Schedules) -> Floats:
    """Each age's latest observed rate, for every row of ``later``."""
    rates = observed_rates(past).reshape(
        -1, len(past.labels["year"].categories), len(past.ages.start)
    )
    latest = (~np.isnan(rates) * np.arange(rates.shape[1])[:, None]).argmax(axis=1)
    last = np.take_along_axis(rates, latest[:, None], axis=1)[:, 0]
    return np.repeat(last, len(later.present) // len(last), axis=0)


def errors(
    later: Schedules,
    central: Floats,
    drawn: Floats | None,
    age: int | None,
    level: float,
    random: np.random.Generator,
) -> pd.DataFrame:
    """A row of sums for each row of the data. ``drawn`` holds the rates on the simulated paths."""
    age = int(later.ages.start[0]) if age is None else age
    require_choice("age", age, later.ages.start.tolist())
    observed = observed_rates(later)
    truth, misses = expectancy(later, observed, age), np.log(central / observed)
    scores = {
        "cells": np.count_nonzero(~np.isnan(misses), axis=1),
        "total": np.nansum(misses, axis=1),
        "squares": np.nansum(misses**2, axis=1),
        "ex": expectancy(later, central, age) - truth,
        "cells_inside": np.nan,
        "ex_inside": np.nan,
        "cells_score": np.nan,
        "ex_score": np.nan,
    }
    if drawn is not None:
        if (exposure := later.exposure) is not None:
            known = np.where(exposure > 0, exposure, 1)
            deaths = random.poisson(np.minimum(drawn * known, 1e15))
            drawn = np.where(exposure > 0, _lifted(deaths / known, known), drawn)
        with np.errstate(divide="ignore", invalid="ignore"):
            inside, score = _judged(
                np.log(observed), np.log(percentile_limits(drawn, level)), level
            )
        scores["cells_inside"], scores["cells_score"] = np.nansum([inside, score], axis=2)
        limits = percentile_limits(expectancy(later, drawn, age), level)
        scores["ex_inside"], scores["ex_score"] = _judged(truth, limits, level)
    return pd.DataFrame(
        {name: np.asarray(labels) for name, labels in later.labels.items()} | scores
    )


def summarised(scores: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = scores.assign(size=scores["ex"].abs()).groupby(keys, observed=True)
    sums = groups[["cells", "total", "squares", "cells_inside", "cells_score"]].sum(min_count=1)
    table = {
        "rmse_log_rate": (sums["squares"] / sums["cells"]) ** 0.5,
        "bias_log_rate": sums["total"] / sums["cells"],
        "mae_ex": groups["size"].mean(),
        "bias_ex": groups["ex"].mean(),
        "coverage_rate": sums["cells_inside"] / sums["cells"],
        "coverage_ex": groups["ex_inside"].mean(),
        "origins": groups["origin"].nunique(),
        "converged": groups["converged"].mean(),
        "interval_score_log_rate": sums["cells_score"] / sums["cells"],
        "interval_score_ex": groups["ex_score"].mean(),
    }
    return pd.DataFrame(table)


def _lifted(rates: Floats, exposure: Floats) -> Floats:
    return np.where(rates == 0, 0.5 / np.where(exposure > 0, exposure, np.nan), rates)


def _judged(observed: Floats, limits: Any, level: float) -> tuple[Floats, Floats]:
    """Whether each value is inside its limits, and Gneiting and Raftery's interval score.

    That is the width, plus 2 / (1 - level) times any miss. Honest limits give the lowest.
    """
    lower, upper = limits
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return np.where(np.isnan(observed), np.nan, miss == 0), upper - lower + 2 / (1 - level) * miss


def expectancy(cells: Schedules, rates: Floats, age: int) -> Floats:
    """By one closing rule for the observed rates and the forecast ones alike."""
    own = replace(cells.ages, maybe_open=False)
    ages, stacked = closed_ages(own), rates.reshape(-1, rates.shape[-1])
    if (own.end[:-1] != own.start[1:]).any():
        return np.full(rates.shape[:-1], np.nan)
    female = np.resize(cells.intervals().female, len(stacked))
    with np.errstate(all="ignore"):
        risks = PredictedRates(ages, np.log(stacked), "log", own, female).risks()
        return risks.expectancy()[:, np.searchsorted(ages.start, age)].reshape(rates.shape[:-1])
