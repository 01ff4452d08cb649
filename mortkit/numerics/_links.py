"""Each likelihood on its natural scale: the log of a rate, the logit of a probability, or as is.

There the observed and the expected information are the same, and neither needs a logarithm.
"""

import numpy as np

from mortkit.numerics._arrays import Floats
from mortkit.numerics._likelihoods import Binomial, Likelihood, Poisson


def score_and_weight(likelihood: Likelihood, predictor: Floats) -> tuple[Floats, Floats]:
    """Each cell's first derivative of the log-likelihood, and minus its second."""
    observed, size = likelihood.observed, likelihood.size
    if isinstance(likelihood, Poisson):
        mean = size * np.exp(predictor)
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
