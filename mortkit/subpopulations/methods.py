"""The groups' shares and rates at the ages that are not known, by row, age and group."""

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.subpopulations.known_ages import KnownAges

_TREND_YEARS, _FADING_YEARS = 5, 10


def _since_last(known: KnownAges) -> tuple[Floats, Floats]:
    """The years of age since the last known one; and that age."""
    ages = known.stack.cells.ages.start
    last = ages[known.last][:, None, None]
    return np.maximum(ages[:, None] - last, 0).astype(float), last.astype(float)


def _shares_at(known: KnownAges, positions: np.ndarray) -> Floats:
    return np.asarray(known.shares[np.arange(len(positions)), positions][:, None])


def linear_shares(known: KnownAges) -> Floats:
    """As published: each share keeps its last difference, and may leave 0 to 1."""
    ages, now = known.stack.cells.ages.start, _shares_at(known, known.last)
    step = (ages[known.last] - ages[known.last - 1])[:, None, None]
    return np.asarray(
        now + (now - _shares_at(known, known.last - 1)) * _since_last(known)[0] / step
    )


def bounded_shares(known: KnownAges) -> Floats:
    """The log shares keep the trend of their last five years of age, which fades."""
    ages, now = known.stack.cells.ages.start, _shares_at(known, known.last)
    first = (np.searchsorted(ages, ages[known.last] - _TREND_YEARS, "right") - 1).clip(0)
    before = _shares_at(known, first)
    trend = (
        np.log(now / np.where(before > 0, before, now))
        / (ages[known.last] - ages[first])[:, None, None]
    )
    shares = now * np.exp(-trend * _FADING_YEARS * np.expm1(-_since_last(known)[0] / _FADING_YEARS))
    return np.asarray(shares / shares.sum(axis=2, keepdims=True))


def last_ratios(known: KnownAges, counts: Floats) -> Floats:
    """Each group's rate over that of all of them, at the last known age."""
    deaths, exposure = counts[:, np.arange(len(known.last)), known.last]
    expected = exposure * deaths.sum(axis=1, keepdims=True) / exposure.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(deaths, expected, out=np.ones_like(deaths), where=expected > 0))


def converging(
    known: KnownAges, ratios: Floats, converge_at: float, pace: Floats | float = 1
) -> Floats:
    """The ratios move along a straight line to 1. A ``pace`` below 1 leaves some of the gap."""
    years, last = _since_last(known)
    # r(x) = r0 + (1 - r0) (x - x0) / (x1 - x0), up to x1
    closed = np.minimum(pace * np.minimum(years / np.maximum(converge_at - last, 1e-9), 1), 1)
    start = ratios[:, None]
    # A pace below 0 widens the gap, and must not take a low ratio down to 0.
    return np.asarray(np.maximum(start + (1 - start) * closed, np.minimum(start / 2, 1)))


def adding_up(ratios: Floats, shares: Floats) -> Floats:
    """One factor for all groups, so that their order stays."""
    return np.asarray(ratios / (ratios * shares).sum(axis=2, keepdims=True))
