"""The two ways to mix. Every array has a row for each cell, and the neighbours run across."""

from dataclasses import dataclass

import numpy as np

from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Poisson
from mortkit.numerics.newton import DenseMatrix, maximise

# Prior standard deviations of the target's log rates around its neighbours': of each smooth
# pattern in age or year, and of the spread of single cells.
_PATTERN, _SCATTER = 0.15, 0.1
_SCATTERS = np.linspace(0.005, 0.4, 80)


@dataclass(frozen=True, eq=False)
class Counts:
    """A cell without data has no deaths and no exposure."""

    deaths: Floats
    exposure: Floats
    their_deaths: Floats
    their_exposure: Floats

    @property
    def rates(self) -> Floats:
        return self.deaths / np.where(self.exposure > 0, self.exposure, 1)

    @property
    def their_rates(self) -> Floats:
        return self.their_deaths / np.where(self.their_exposure > 0, self.their_exposure, 1)

    @property
    def complete(self) -> Bools:
        return np.asarray((self.exposure > 0) & (self.their_exposure > 0).all(axis=1))

    def shares(self, weights: Floats) -> Floats:
        """The weights in each cell, among the neighbours that have data there."""
        there = weights * (self.their_exposure > 0)
        return np.asarray(there / np.maximum(there.sum(axis=1, keepdims=True), 1e-300))


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    levels: Floats  # the factor on each neighbour's rates
    credibility: Floats
    rates: Floats
    variance: Floats  # of each log rate's own error
    shared: Floats  # by cell, its response to each of some errors that all share
    converged: bool = True


def on_simplex(misses: Floats) -> Floats:
    """The weights, from 0 up and summing to 1, whose mix of the columns is nearest to 0.

    With a soft constraint on their sum, the solution differs only by a factor.
    """
    from scipy.optimize import nnls

    rows = np.vstack(
        [misses / max(np.linalg.norm(misses, axis=0).max(), 1e-300), np.ones(misses.shape[1])]
    )
    weights = nnls(rows, np.append(np.zeros(len(misses)), 1))[0]
    return np.asarray(weights / weights.sum())


def by_exposure(counts: Counts, weights: Floats | None) -> Mixture:
    """Karel and others' method. Its errors count the borrowed exposure as the target's own."""
    # 1. The weights w minimise the sum over the cells of (sum of w m_j - m)^2.
    if weights is None:
        weights = on_simplex((counts.their_rates - counts.rates[:, None])[counts.complete])
    shares = counts.shares(weights)
    # 2. The credibility is z = E / (E + sum of w E_j).
    pooled = counts.exposure + (shares * counts.their_exposure).sum(axis=1)
    z = counts.exposure / np.where(pooled > 0, pooled, np.nan)
    # 3. The mixed rate is z m + (1 - z) sum of w m_j.
    rates = z * counts.rates + (1 - z) * (shares * counts.their_rates).sum(axis=1)
    variance = 1 / np.maximum(rates * pooled, 1)
    return Mixture(weights, np.ones(len(weights)), z, rates, variance, np.zeros((len(z), 0)))


def by_holdout(counts: Counts, weights: Floats | None, folds: Ints, patterns: Floats) -> Mixture:
    """Scale the neighbours to the target, and trust them as far as they then predict it.

    ``patterns`` has a constant column, and then smooth ones by which the two may differ.
    """
    complete, rates = counts.complete, counts.their_rates
    deaths, expected = counts.deaths[complete], (rates * counts.exposure[:, None])[complete]
    # 1. Each neighbour's level: the target's deaths, over those expected at the neighbour's rates.
    levels = deaths.sum() / expected.sum(axis=0)
    # 2. The weights that best predict each fold, with the levels taken from the other folds.
    if weights is None:
        held = np.eye(folds.max() + 1)[folds[complete]]
        elsewhere = (deaths.sum() - deaths @ held)[:, None] / np.maximum(
            expected.sum(axis=0) - held.T @ expected, 1e-300
        )
        noise = np.sqrt((expected * levels).mean(axis=1, keepdims=True) + 1e-9)
        weights = on_simplex((expected * (held @ elsewhere) - deaths[:, None]) / noise)
    shares = counts.shares(weights) * levels
    prior = (shares * rates).sum(axis=1)
    lent = prior > 0
    # The neighbours' rates have their own chance variation.
    chance = (shares**2 * rates / np.maximum(counts.their_exposure, 1e-300)).sum(axis=1)
    chance = np.divide(chance, prior**2, out=np.full(len(prior), 1e6), where=lent)

    # 3. The smooth patterns by which the target differs, and the scatter that is left.
    # A cell counts for less where chance and scatter blur what it says about the patterns.
    ridge = np.diag([0, *[_PATTERN**-2] * (patterns.shape[1] - 1)])
    design, scatter, mean = DenseMatrix(patterns), _SCATTER**2, counts.exposure * prior
    for _ in range(2):
        share = lent / (1 + mean * (scatter + chance))
        tempered = Poisson(counts.deaths * share, counts.exposure * prior * share)
        coefficients, converged = maximise(design, tempered, 100, ridge)
        adjusted = prior * np.exp(patterns @ coefficients)
        mean = counts.exposure * adjusted
        scatter, cautious = _scatter(counts.deaths[mean > 0], mean[mean > 0], chance[mean > 0])
    root = np.linalg.inv(np.linalg.cholesky(design.information(mean * share) + ridge)).T
    # 4. The credibility is z = D_hat tau^2 / (1 + D_hat tau^2), where tau^2 is this doubt.
    doubt = scatter + chance
    z = np.where(lent, mean * doubt / (1 + mean * doubt), np.where(counts.exposure > 0, 1, np.nan))
    mixed = z * counts.rates + (1 - z) * adjusted
    variance = np.minimum(1 / (1 / (cautious + chance) + counts.deaths), 1)
    return Mixture(
        weights, levels, z, mixed, variance, (1 - z)[:, None] * patterns @ root, converged
    )


def _scatter(deaths: Floats, mean: Floats, chance: Floats) -> tuple[float, float]:
    """The variance of single cells: its posterior mean, and for the bands its 95% point.

    Its maximum likelihood estimate is often 0, which would give bands of almost no width.
    """
    from scipy.special import gammaln

    shape = 1 / (_SCATTERS[:, None] ** 2 + chance)
    logs = gammaln(shape + deaths) - gammaln(shape) + shape * np.log(shape)
    logs = (logs - (shape + deaths) * np.log(shape + mean)).sum(axis=1) - (
        _SCATTERS / _SCATTER
    ) ** 2 / 2
    posterior = np.exp(logs - logs.max())
    high = _SCATTERS[np.searchsorted(np.cumsum(posterior), 0.95 * posterior.sum())]
    return float(np.average(_SCATTERS**2, weights=posterior)), float(high**2)
