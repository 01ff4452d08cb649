"""Splitting a gap into parts. Pairs hold the first population's array and then the second's."""

from collections.abc import Callable

import numpy as np

from mortkit.numerics._arrays import Bools, Floats
from mortkit.numerics._lifespans import survivors
from mortkit.numerics._quadrature import unit_quadrature

Pair = tuple[Floats, Floats]


def arriaga(n: Floats, mx: Pair, qx: Pair, ax: Floats, ex: Pair) -> Pair:
    """Each age's part of a gap in life expectancy, and the effect of a unit of its rate.

    ``ax`` is the second population's. Arrays have one row per table and one column per age.
    """
    lx = survivors(qx[0])
    ahead = lx * (ex[1] - ex[0])  # the gap that is still to come, for those who reach each age
    parts = -np.diff(ahead, append=0)
    last = qx[0] == 1
    n = np.where(last, 0, n)
    at_stake = n - ax + np.roll(ex[1], -1, axis=1)
    divisor = np.where(last, mx[0] * mx[1], (1 + (n - ax) * mx[0]) * (1 + (n - ax) * mx[1]))
    return parts, -lx * np.where(last, 1, n * at_stake) / divisor


def horiuchi(
    summary: Callable[[Floats], Floats], start: Floats, end: Floats, moving: Bools, steps: int
) -> tuple[Floats, Floats, float]:
    """Integrate the derivatives of a summary along the straight path between two sets of inputs.

    Returns each input's part, the mean derivative, and the share of the whole that the integration
    missed. That share is spread over the parts by their size, so they add up to the gap.
    """
    slopes = np.zeros(len(start))
    for node, weight in unit_quadrature(steps):
        point = start + (end - start) * node
        nudge = 1e-6 * np.maximum(point, 1e-3)
        values = summary(np.vstack([point, point + np.diag(nudge)[moving]]))
        slopes[moving] += weight * (values[1:] - values[0]) / nudge[moving]
    parts = slopes * (end - start)
    before, after = summary(np.array([start, end]))
    missed, size = after - before - parts.sum(), np.abs(parts).sum()
    if size > 0:
        parts += missed * np.abs(parts) / size
    negligible = abs(missed) <= 1e-12 * abs(before)
    return parts, slopes, 0 if negligible else abs(missed) / max(size, abs(missed))


def split_by_cause(parts: Floats, slopes: Floats, mx: Pair, shares: Pair) -> Floats:
    """Share each age's part among the causes, by the change in their rates: row x cause x age."""
    change = mx[1] - mx[0]
    by_cause = mx[1][:, None] * shares[1] - mx[0][:, None] * shares[0]
    # Where the causes all but cancel, part over change is 0 / 0, and the slope stands in for it.
    steady = np.abs(parts - slopes * change) < np.abs(slopes * change) / 2
    slopes = np.divide(parts, change, out=slopes.copy(), where=steady)
    rest = parts - slopes * change
    return slopes[:, None] * by_cause + rest[:, None] * (shares[0] + shares[1]) / 2
