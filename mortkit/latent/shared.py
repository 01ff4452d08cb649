"""What a unit's ages share: a smooth curve of its own, by which it differs from the others.

In each year, unit j's log rate at age x is

    mean(x) + curve_j(x) + rest_j(x).

The curve is a cubic in age, whose coefficients are normal across the units, and the rest is
independent from age to age. Arrays run by row, age and unit.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.latent.estimation import LatentEstimate
from mortkit.latent.lognormal import posterior_modes
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood, score_and_weight

# The weak priors. These sds of a curve's level, slope and two bends count as one more unit.
_USUAL_CURVE = np.array([0.05, 0.04, 0.03, 0.02])
_USUAL_REST = 0.005  # a sd that keeps the rest off 0
_POOLING = 3  # an age's rest has the variance that all ages have, with the weight of so many units
_VAGUE = 0.1  # the precision of a mean before its deaths are seen
_STEPS = 80  # fixed, so that a row's result does not depend on the other rows


class UnitPriors(NamedTuple):
    """By cell and unit: the log rate's distribution, given all deaths but the unit's own there."""

    mean: Floats
    sd: Floats
    loadings: Floats  # by term too: the correlation of the posterior's error with the curve's


class SharedCurves(NamedTuple):
    mean: Floats
    curve: Floats  # by row, age and term: times standard normals, it gives a unit's curve
    rest: Floats  # its variance
    priors: UnitPriors

    def quantile(self, share: float) -> Floats:
        """Across the units, by cell."""
        variance = np.square(self.curve).sum(axis=2, keepdims=True) + self.rest
        return np.ravel(self.mean + NormalDist().inv_cdf(share) * np.sqrt(variance))

    def new_units(self, count: int, random: np.random.Generator) -> Floats:
        """Their log rates. A unit that is high in one row is so in all."""
        curves = self.curve @ random.standard_normal((self.curve.shape[2], count))
        return np.asarray(random.normal(self.mean + curves, np.sqrt(self.rest)))


def fit_curves(estimate: LatentEstimate, ages: AgeGroups, borrowed: bool) -> SharedCurves:
    """By EM. If the estimate has ``borrowed`` from neighbours, the means stay near its own."""
    assert estimate.normal is not None
    normal, cells, known = estimate.normal, estimate.counts, estimate.known[:, None]
    shape = (-1, len(ages.start), cells.size.shape[1])
    counts = type(cells)(*((one * known).reshape(shape) for one in (cells.observed, cells.size)))
    start = normal.mean.reshape(*shape[:2], 1)
    trust = _VAGUE + borrowed * normal.precision.reshape(start.shape)
    present = counts.size.sum(axis=1)[:, :, None] > 0
    units = np.maximum(present.sum(axis=1, keepdims=True), 2)
    basis = _cubics(ages)

    centre, spread = posterior_modes(counts, start[..., 0], normal.sd.reshape(shape[:2]))
    curves, spread = np.zeros_like(centre), np.minimum(spread, 0.3)
    covariance = np.tile(np.diag(4 * _USUAL_CURVE) ** 2, (len(start), 1, 1))
    rest, usual_rest = np.full(start.shape, 0.01), np.full((len(start), 1, 1), 0.01)
    for _ in range(_STEPS):
        # Near the present estimates, the deaths act as normal observations of the log rates.
        seen, weight = _as_normal(counts, centre, spread)

        # E step: the means given the curves, and the curves, which add up to 0, given the means.
        say = weight / (1 + weight * rest)
        total = trust + say.sum(axis=2, keepdims=True)
        mean = (trust * start + (say * (seen - curves)).sum(axis=2, keepdims=True)) / total
        pull = (say * (seen - mean)).mT @ basis
        terms = (_errors(basis, say, covariance)[0] @ pull[..., None])[..., 0]
        expected = mean + basis @ terms.mT
        miss = say * (seen - expected)
        terms = (terms - terms.sum(axis=1, keepdims=True) / units) * present
        curves = basis @ terms.mT

        # A unit is judged against the mean of the others, whose error acts as more rest.
        others = np.maximum(total - say, _VAGUE)
        expected, loose = expected - miss / others, rest + 1 / others
        shrinkage = 1 / (1 + weight * loose)
        say = weight * shrinkage
        errors, doubt = _errors(basis, say, covariance)
        centre = centre + (seen + shrinkage * (expected - seen) - centre).clip(-1, 1)
        spread = np.sqrt(shrinkage * loose + shrinkage**2 * doubt)

        # M step: the covariance of the coefficients, and the variance of the rest.
        covariance = (terms.mT @ terms + np.diag(_USUAL_CURVE**2)) / (units - 1)
        covariance += (errors * present[..., None]).sum(axis=1) / units
        rest, usual_rest = _rest_variances(rest * miss, rest * say * (1 - say * doubt), usual_rest)

    # The covariance and the curves' centre were estimated too, which counts if the units are few.
    errors, doubt = _errors(basis, say, covariance * (1 + 4 / units))
    spread = np.sqrt(shrinkage * loose + shrinkage**2 * doubt)
    loadings = np.einsum("ak,rukl->raul", basis, np.linalg.cholesky(errors))
    # Take each cell's own deaths out again, since its posterior will use their exact likelihood.
    doubt = doubt / np.maximum(1 - say * doubt, 1e-9)
    priors = UnitPriors(
        (expected - doubt * miss).reshape(cells.size.shape),
        np.sqrt(loose + doubt).reshape(cells.size.shape),
        (loadings * (shrinkage / spread)[..., None]).reshape(*cells.size.shape, -1),
    )
    return SharedCurves(mean, basis @ np.linalg.cholesky(covariance), rest, priors)


def _cubics(ages: AgeGroups) -> Floats:
    """By age: a level, a slope and two bends, each from -1 to 1."""
    middles = ages.start + ages.closed_width / 2
    scaled = np.interp(middles, middles[[0, -1]], [-1, 1])
    return np.asarray(np.polynomial.legendre.legvander(scaled, 3), dtype=float)


def _errors(basis: Floats, weights: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The posterior covariance of each unit's coefficients, and its curve's variance by age."""
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    information = (weights.mT @ products).reshape(len(weights), -1, *covariance.shape[1:])
    errors = np.linalg.inv(information + np.linalg.inv(covariance)[:, None])
    return errors, products @ errors.reshape(*errors.shape[:2], -1).mT


def _as_normal(counts: Likelihood, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Working observations and their weights, averaged over the posterior so that zeros count."""
    step = np.minimum(spread, 2)
    low, high = score_and_weight(counts, centre - step), score_and_weight(counts, centre + step)
    score, weight = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2
    return centre + score / np.maximum(weight, 1e-100), weight


def _rest_variances(estimates: Floats, freedom: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Squares over degrees of freedom (Schall, 1991): each age's, and that usual in its row."""
    squares, freedom = (one.sum(axis=2, keepdims=True) for one in (estimates**2, freedom))
    rest = (squares + _POOLING * usual) / (freedom + _POOLING)
    # Each age has one vote, or less if it has few deaths.
    votes = freedom / (freedom + _POOLING)
    total = (squares / (freedom + _POOLING)).sum(axis=1, keepdims=True) + _USUAL_REST**2
    return rest, total / (votes.sum(axis=1, keepdims=True) + 0.01)
