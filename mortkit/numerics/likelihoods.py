"""How observations scatter around a model's means: one row per data set, one column per cell.

The classes work on the means themselves. The functions below them work on a likelihood's natural
scale: the log of a rate, the logit of a probability, or as it is. There the observed and the
expected information are the same, and neither needs a logarithm.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortkit.numerics.arrays import Floats, Ints

Terms = tuple[Floats, Floats, Floats]
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """A cell whose observation and size are both 0 has no say."""

    observed: Floats
    size: Floats

    @abstractmethod
    def terms(self, mean: Floats, rows: Ints | slice = slice(None)) -> Terms:
        """Each cell's deviance, and the score and Fisher's information for its mean."""

    @abstractmethod
    def saturated(self) -> Floats:
        """Each row's log-likelihood if every cell were fitted exactly."""

    def log_likelihood(self, deviance: Floats) -> Floats:
        return self.saturated() - deviance / 2


class Poisson(Likelihood):
    """Deaths out of an exposure. The mean is the death rate."""

    @cached_property
    def _years_per_death(self) -> Floats:
        # Deaths without exposure have no rate of their own, so they are set against a rate of 1.
        both = (self.observed > 0) & (self.size > 0)
        return np.divide(self.size, self.observed, out=np.ones_like(self.size), where=both)

    def terms(self, mean: Floats, rows: Ints | slice = slice(None)) -> Terms:
        deaths, exposure, rate = self.observed[rows], self.size[rows], mean + _TINY
        # The deviance is 2 (D log(D / D_hat) - (D - D_hat)), with D_hat = E m. The slope of the
        # log-likelihood in m is D / m - E, and its information E / m.
        deviance = exposure * rate - deaths * (1 + np.log(rate * self._years_per_death[rows]))
        return 2 * deviance, deaths / rate - exposure, exposure / rate

    def saturated(self) -> Floats:
        return np.asarray(_stirling_error(self.observed).sum(axis=1))


class Binomial(Likelihood):
    """Deaths out of those who start an interval. The mean is the hazard added up over it."""

    def terms(self, mean: Floats, rows: Ints | slice = slice(None)) -> Terms:
        deaths, people = self.observed[rows], self.size[rows]
        qx, left, whole = _TINY - np.expm1(-mean), people - deaths, np.where(people > 0, people, 1)
        # The deviance is 2 (D log(D / (l q)) + (l - D) log((l - D) / (l p))), and log p = -mean.
        deviance = deaths * np.log(np.where(deaths > 0, deaths / whole, 1) / qx)
        deviance += left * (np.log(np.where(left > 0, left / whole, 1)) + mean)
        return 2 * deviance, deaths / qx - people, people * np.exp(-mean) / qx

    def saturated(self) -> Floats:
        parts = _stirling_error(self.observed) + _stirling_error(self.size - self.observed)
        return np.asarray((parts - _stirling_error(self.size)).sum(axis=1))


class Squares(Likelihood):
    """Normal errors of unknown variance. The size is 1 in each cell that counts."""

    def terms(self, mean: Floats, rows: Ints | slice = slice(None)) -> Terms:
        miss, weight = self.observed[rows] - mean, self.size[rows]
        return weight * miss**2, weight * miss, np.broadcast_to(weight, miss.shape)

    def saturated(self) -> Floats:
        return np.full(len(self.size), np.inf)

    def log_likelihood(self, deviance: Floats) -> Floats:
        cells = np.count_nonzero(self.size, axis=1)
        return np.asarray(-cells / 2 * (1 + np.log(2 * np.pi * deviance / cells + _TINY)))


def _stirling_error(count: Floats) -> Floats:
    """The log Poisson probability of a count, whole or not, whose mean is that count."""
    from scipy.special import gammaln, xlogy

    return np.asarray(xlogy(count, count) - count - gammaln(count + 1))


def score_and_weight(likelihood: Likelihood, predictor: Floats) -> tuple[Floats, Floats]:
    """Each cell's first derivative of the log-likelihood, and minus its second."""
    observed, size = likelihood.observed, likelihood.size
    if isinstance(likelihood, Poisson):
        mean = size * np.exp(predictor)  # D_hat = E m
        return observed - mean, mean
    if isinstance(likelihood, Binomial):
        qx = 1 / (1 + np.exp(-predictor))
        return observed - size * qx, size * qx * (1 - qx)
    return size * (observed - predictor), size


def loss(likelihood: Likelihood, predictor: Floats, score: Floats, weight: Floats) -> float:
    """The deviance, apart from a constant."""
    if isinstance(likelihood, Poisson):
        return 2 * float(weight.sum() - np.vdot(likelihood.observed, predictor))
    if isinstance(likelihood, Binomial):
        whole = np.vdot(likelihood.size, np.logaddexp(0, predictor))
        return 2 * float(whole - np.vdot(likelihood.observed, predictor))
    return float(np.vdot(score, likelihood.observed - predictor))


def rough_predictor(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """The observations on the predictor's scale, and their weights: a start by least squares."""
    observed, size = likelihood.observed, likelihood.size
    if not isinstance(likelihood, Poisson | Binomial):
        return observed, size
    used = size > 0
    deaths = observed + 0.5 * (observed == 0)
    if isinstance(likelihood, Poisson):
        return np.log(deaths / (size + ~used)), deaths * used
    left = np.maximum(size - observed, 0.5)
    return np.log(deaths / left), used * deaths * left / (deaths + left)


def cumulant(likelihood: Likelihood, predictor: Floats) -> Floats:
    """For counts, the log-likelihood is observed * predictor - size * this, and a constant."""
    return np.exp(predictor) if isinstance(likelihood, Poisson) else np.logaddexp(0, predictor)


def mean_of(likelihood: Likelihood, predictor: Floats) -> Floats:
    """For counts, the rate or the probability."""
    return np.exp(predictor) if isinstance(likelihood, Poisson) else 1 / (1 + np.exp(-predictor))
