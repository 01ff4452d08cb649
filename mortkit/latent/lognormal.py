"""Counts whose log rates, or logits, are normal across units. Units run along the last axis."""

from typing import NamedTuple

import numpy as np

from mortkit.numerics.arrays import Bools, Floats
from mortkit.numerics.likelihoods import Likelihood, cumulant, rough_predictor, score_and_weight

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class NormalEffects(NamedTuple):
    mean: Floats
    sd: Floats
    precision: Floats  # of the estimate of the mean
    sd_precision: Floats  # of that of the log of the sd
    converged: Bools


def posterior_modes(counts: Likelihood, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Each unit's most probable value, and the width of the peak."""
    rough, weight = rough_predictor(counts)
    mean, prior = mean[..., None], sd[..., None] ** -2
    mode = (rough * weight + mean * prior) / (weight + prior)
    for _ in range(50):
        score, weight = score_and_weight(counts, mode)
        step = (score - (mode - mean) * prior) / (weight + prior)
        mode += step.clip(-1, 1)
        if not np.abs(step).max(initial=0) > 1e-4:
            break
    return mode, (weight + prior) ** -0.5


def fit_normal(counts: Likelihood, most_steps: int) -> NormalEffects:
    """One row for each set of units, which must have deaths.

    The likelihood is multiplied by sd * exp(-sd). That keeps the sd off 0, and removes most of
    its downward bias (Chung and others, 2013).
    """
    totals = type(counts)(counts.observed.sum(axis=1), counts.size.sum(axis=1))
    mean, sd = rough_predictor(totals)[0], np.full(len(counts.size), 0.3)
    precisions, at = np.zeros((2, len(sd))), np.arange(len(sd))
    stride, last = np.ones(len(sd)), np.zeros(len(sd))
    for _ in range(most_steps):
        if not at.size:
            break
        centre, variance = _moments(
            type(counts)(counts.observed[at], counts.size[at]), mean[at], sd[at]
        )
        explained = np.maximum(
            1 - variance, 0
        )  # the share of the prior's variance that the data remove
        precisions[:, at] = explained.sum(axis=1) + 1e-9, 2 * np.square(explained).sum(axis=1) + 2
        shift = centre.sum(axis=1) / precisions[0, at]
        spread = np.square(centre - shift[:, None] * explained) + variance - 1
        growth = (spread.sum(axis=1) + 1 - sd[at]) / precisions[1, at]
        mean[at] += (shift * sd[at]).clip(-1, 1)
        # Fisher's information can be far from the curvature, so adapt to what the last step did.
        stride[at[growth * last[at] < -(last[at] ** 2) / 2]] *= 0.6
        stride[at[growth * last[at] > last[at] ** 2 / 2]] *= 1.3
        sd[at] *= np.exp((stride[at] * growth).clip(-0.5, 0.5))
        last[at] = growth
        at = at[np.maximum(np.abs(shift), np.abs(growth)) > 1e-6]
    return NormalEffects(
        mean, sd, precisions[0] / sd**2, precisions[1], ~np.isin(np.arange(len(sd)), at)
    )


def _moments(counts: Likelihood, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Each unit's posterior mean and variance in standard units, by adaptive quadrature."""
    mode, width = posterior_modes(counts, mean, sd)
    points = mode + width * _NODES[:, None, None]
    z = (points - mean[:, None]) / sd[:, None]
    logs = counts.observed * points - counts.size * cumulant(counts, points) - z**2 / 2
    weights = np.exp(
        logs - logs[len(_NODES) // 2] + (_NODES**2 / 2 + np.log(_WEIGHTS))[:, None, None]
    )
    weights /= weights.sum(axis=0)
    centre = (weights * z).sum(axis=0)
    return centre, (weights * (z - centre) ** 2).sum(axis=0)
