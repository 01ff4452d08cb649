"""Smoothing over age: a prior that says how alike nearby ages are, and counts that overrule it."""

from collections.abc import Callable

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.errors import DataError
from mortkit.numerics.arrays import Floats

_MOST_STEPS, _SETTLED = 200, 1e-3  # Newton's next step is about the square of its last


def middles(ages: AgeGroups) -> Floats:
    """The mean single age of each group. The people of an open one live on for some years."""
    in_open_group = np.maximum((100 - ages.start) / 3, 1)
    return np.asarray(
        ages.start + np.where(np.isinf(ages.width), in_open_group, ages.width / 2 - 0.5)
    )


def stretched(age: Floats) -> Floats:
    """A scale on which mortality changes about as fast in childhood as later."""
    return np.asarray(age + 8 * np.log1p(age))


def likeness(ages: AgeGroups, reach: float) -> Floats:
    """Matern's correlation between each pair of ages. It is about a half at ``reach`` apart."""
    place = stretched(middles(ages))
    distance = np.sqrt(3) * np.abs(place[:, None] - place) / reach
    return np.asarray((1 + distance) * np.exp(-distance))


def most_likely(
    slopes: Callable[[Floats], tuple[Floats, Floats]], prior: Floats, start: Floats, most: float = 1
) -> tuple[Floats, Floats]:
    """The curve over age with the highest posterior, by Newton's method, and its information.

    ``slopes`` gives each age's score and information at a curve. The prior is normal, with a mean
    of 0 and the covariance ``prior``. No step moves an age by more than ``most``.
    """
    curve, identity = start, np.eye(len(start))
    for _ in range(_MOST_STEPS):
        score, information = slopes(curve)
        aim = np.linalg.solve(identity + information[:, None] * prior, score + information * curve)
        step = prior @ aim - curve
        size = np.abs(step).max() / most
        curve = curve + step / max(size, 1)
        if size < _SETTLED:
            return curve, information
    raise DataError("The rates are too irregular to smooth. Check them with data.check().")


def covariance(prior: Floats, information: Floats) -> Floats:
    """Of a curve from ``most_likely``."""
    result = np.linalg.solve(np.eye(len(prior)) + prior * information, prior)
    return np.asarray((result + result.T) / 2)


def smooth_log_ratio(deaths: Floats, expected: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The log of actual over expected deaths, which are Poisson, and its information."""

    def slopes(curve: Floats) -> tuple[Floats, Floats]:
        mean = expected * np.exp(curve)
        return deaths - mean, mean

    start = np.log((deaths + 0.5) / (expected + 0.5))
    return most_likely(slopes, prior, start)


def smooth_pace(
    years_back: Floats, deaths: Floats, exposure: Floats, mean: Floats, prior: Floats
) -> tuple[Floats, Floats]:
    """The yearly fall of each age's log rate around a prior ``mean``, and its information.

    This is a Poisson regression on time. With each age's own level taken out, all that its deaths
    tell is whether they come earlier or later than expected.
    """
    total, timing = deaths.sum(axis=0), years_back @ deaths

    def slopes(curve: Floats) -> tuple[Floats, Floats]:
        shares = exposure * np.exp(np.outer(years_back, mean + curve))
        shares /= shares.sum(axis=0) + 1e-300
        centre = years_back @ shares
        return timing - total * centre, total * (years_back**2 @ shares - centre**2)

    curve, information = most_likely(slopes, prior, np.zeros(len(mean)), most=0.05)
    return mean + curve, information
