"""What chance in the observed deaths does to a forecast: to its jump-off, and to its shocks."""

from typing import Any

import numpy as np

from mortkit.errors import holding_warnings
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Squares, rough_predictor, score_and_weight

# Its fits are FamilyFits, and its forecasts FamilyForecasts, whose files import this one.

# In a year's step of life expectancy, the standard deviation by chance that may and that must warn.
_NOTICEABLE, _LARGE = 0.25, 0.5
_MUCH_OF_THE_VARIANCE = 1 / 3
_YEARS_PER_LOG_RATE = 10  # of life expectancy, roughly, if all rates move together


def jump_off_errors(fit: Any, year: int, paths: int, random: np.random.Generator) -> Floats:
    """Draws of the true log rate or logit less the observed one, by path, population and age."""
    likelihood = fit._panel.with_all_ages.unweighted.likelihood
    if isinstance(likelihood, Squares):
        spread = _scatter(fit) ** 0.5
        return spread * random.standard_normal((paths, *spread.shape))
    # Given D deaths, the true rate is about the observed one times Gamma(D) / D.
    weight = rough_predictor(likelihood)[1].reshape(
        -1, len(fit._known_years), len(fit._calendar.ages.start)
    )
    deaths = np.maximum(weight[:, year], 1)
    return np.log(random.gamma(deaths, 1 / deaths, (paths, *deaths.shape)))


def doubt_about_the_shocks(forecast: Any) -> str:
    """A random walk takes every step of kt for a lasting shock, even one that is only noise."""
    fit, trends = forecast.fit, forecast._trends
    terms = 1 if trends.labels.populations else len(trends.periods)  # those that are random walks
    loadings = fit._whole.bx[0, 0, :terms]
    effect = loadings @ _years_per_log_rate(forecast)[: loadings.shape[1]]  # of each kt
    shocks = np.stack([one.shocks[0] for one in forecast._central_periods[:terms]])
    variance = np.square(effect @ shocks).sum()

    # Each year's kt is a weighted regression on the loadings, so its noise has a sandwich formula.
    weight, cell_variance = _weights_and_variances(fit)
    bread = np.linalg.pinv((loadings * weight.sum(axis=0)[:, None]) @ loadings.T)
    influence = (bread @ effect) @ loadings * weight
    by_year = (influence**2 * cell_variance).sum(axis=(0, 2))
    by_year = by_year[np.isin(np.flatnonzero(fit._known_years), trends.kept)]
    steps = np.diff(trends.calendar.times[trends.kept])
    noise = min(np.mean((by_year[1:] + by_year[:-1]) / steps), variance)
    is_much = noise > _NOTICEABLE**2 and noise > _MUCH_OF_THE_VARIANCE * variance
    if not (is_much or noise > _LARGE**2):
        return ""
    return (
        f"Deaths are so few that chance alone gives about {noise / variance:.0%} of the variance "
        "of the steps of kt. The forecast takes that noise for lasting shocks, so its limits are "
        "too wide. Give arima=(0, 1, 1), which is a random walk plus noise; or use "
        "mk.bayes.LeeCarter or mk.ConvergingTrend."
    )


def _years_per_log_rate(forecast: Any) -> Floats:
    with holding_warnings(), np.errstate(all="ignore"):
        if (outlook := forecast._outlook).can_be_judged:
            return np.asarray(np.nan_to_num(outlook.years_per_log_rate()).mean(axis=0))
    weight = _weights_and_variances(forecast.fit)[0].sum(axis=(0, 1))
    return np.asarray(_YEARS_PER_LOG_RATE * weight / weight.sum())


def _weights_and_variances(fit: Any) -> tuple[Floats, Floats]:
    """Of the cells that the terms were fitted to, by population, year with data, and age."""
    likelihood = fit._panel.likelihood
    if isinstance(likelihood, Squares):
        return likelihood.size, _scatter(fit)[:, None, : likelihood.size.shape[2]]
    weight = score_and_weight(likelihood, fit._fitted_by_the_terms)[1]
    return weight, np.divide(1, weight, out=np.zeros_like(weight), where=weight > 1e-100)


def _scatter(fit: Any) -> Floats:
    """Without counts, the variance by chance at each age is half that of the residuals' steps."""
    shape = len(fit._calendar.groups.present), -1, len(fit._calendar.ages.start)
    residuals = np.where(fit._observations.used, fit._residuals, np.nan).reshape(shape)
    squares = np.diff(residuals, axis=1) ** 2
    return np.asarray(np.nansum(squares, axis=1) / (2 * np.isfinite(squares).sum(axis=1).clip(1)))
