"""The smoothed EM algorithm for masses on a grid. Arrays run by cell, unit and grid point.

``smoothed_em`` has the three steps, and ``whittaker`` and ``blurring`` are its two smoothers.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Likelihood, cumulant

# From the M-step's masses of some cells, and their positions, to the masses for the next E-step.
Smoother = Callable[[Floats, Ints], Floats]

BLURS = (1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.12)
_TOLERANCE, _TINY, _GUARD = 1e-6, 1e-150, 0.05


def scaled_likelihoods(counts: Likelihood, grid: Floats) -> Floats:
    """Each has a peak of 1. Without logarithms, those of large units would underflow."""
    # log L = D log m - E m, as one product of matrices
    logs = np.stack([counts.observed, counts.size], -1) @ np.stack(
        [grid, -cumulant(counts, grid)], 1
    )
    logs -= logs.max(axis=2, keepdims=True)
    return np.asarray(np.exp(np.maximum(logs, np.log(_TINY), out=logs), out=logs))


def posteriors(likelihoods: Floats, masses: Floats) -> Floats:
    """Bayes's rule, for each unit."""
    joint = likelihoods * masses[:, None]
    return np.asarray(joint / joint.sum(axis=2, keepdims=True))


def smoothed_em(
    likelihoods: Floats,
    used: Bools,
    start: Floats,
    smooth: Smoother,
    most_steps: int,
    together: bool,
) -> tuple[Floats, Ints]:
    """The masses, and each cell's number of iterations: 0 if it did not converge.

    A cell stops when no mass moves by 1e-6. If the cells are smoothed ``together``, all must.
    """
    masses, steps, at = start.copy(), np.zeros(len(start), dtype=np.int64), np.arange(len(start))
    shares = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    for step in range(1, most_steps + 1):
        before = masses[at]
        # E step: a unit's posterior is mass x likelihood / marginal.
        marginal = (likelihoods @ before[:, :, None])[:, :, 0]
        # M step: the mean of the units' posteriors. It is taken as mass x mean(likelihood /
        # marginal), so that the posteriors themselves need not be stored.
        averaged = before * ((shares / marginal)[:, None] @ likelihoods)[:, 0]
        # Smoothing step.
        after = np.maximum(smooth(averaged, at), _TINY)
        masses[at] = after = after / after.sum(axis=1, keepdims=True)
        done = np.abs(after - before).max(axis=1) < _TOLERANCE
        if done.all() or (done.any() and not together):
            steps[at[done]] = step
            if done.all():
                break
            at, likelihoods, shares = at[~done], likelihoods[~done], shares[~done]
    return masses, steps


def whittaker(points: int, smoothing: float) -> Smoother:
    """Solves (I + smoothing^2 D2'D2 + 2 smoothing D1'D1) p = masses."""
    from scipy import sparse
    from scipy.linalg import cho_solve_banded, cholesky_banded

    if not smoothing:
        return lambda masses, _: masses
    first = sparse.eye(points - 1, points, 1) - sparse.eye(points - 1, points)
    second = first.tocsr()[:-1, :-1] @ first
    matrix = sparse.eye(points) + smoothing**2 * second.T @ second + 2 * smoothing * first.T @ first
    bands = np.array([np.pad(matrix.diagonal(lag), (lag, 0)) for lag in (2, 1, 0)])
    factor = cholesky_banded(bands), False
    return lambda masses, _: cho_solve_banded(factor, masses.T, check_finite=False).T


@lru_cache(maxsize=2 * len(BLURS))
def blurring(first: float, last: float, points: int, blur: float) -> Floats:
    """Pull each mass towards 0, and spread it by ``blur``, so that a variance of 1 stays 1.

    The grid is in standard units. Masses times this matrix are the smoothed masses.
    """
    z = np.linspace(first, last, points)
    kernel = np.exp(np.maximum(-(((z - (1 - blur**2) ** 0.5 * z[:, None]) / blur) ** 2) / 2, -300))
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))


def left_out_scores(likelihoods: Floats, used: Bools, z: Floats) -> Floats:
    """By cell and blur: how well the other units' blurred posteriors predict each unit."""
    own = posteriors(likelihoods, np.exp(-(z[None] ** 2) / 2)) * used[:, :, None]
    others = np.maximum(own.sum(axis=1, keepdims=True) - own, _TINY).reshape(-1, len(z))
    chances = [
        np.einsum(
            "cuk,cuk->cu",
            (others @ blurring(z[0], z[-1], len(z), blur)).reshape(own.shape),
            likelihoods,
        )
        for blur in BLURS
    ]
    # No other unit predicts an outlier, and its loss alone must not decide for the widest blur.
    guarded = (1 - _GUARD) * np.array(chances) + _GUARD * chances[0]
    return np.asarray((np.log(guarded + _TINY) * used).sum(axis=2).T)


def quantiles(masses: Floats, grid: Floats, share: float) -> Floats:
    """Along the last axis. Each mass is spread evenly, halfway to the points on either side."""
    grid = np.broadcast_to(grid, masses.shape)
    edges = np.concatenate(
        [grid[..., :1], (grid[..., 1:] + grid[..., :-1]) / 2, grid[..., -1:]], -1
    )
    below = np.cumsum(masses, axis=-1)
    at = np.minimum((below < share).sum(axis=-1, keepdims=True), masses.shape[-1] - 1)
    low, high, top, mass = (
        np.take_along_axis(values, at, -1)[..., 0]
        for values in (edges, edges[..., 1:], below, masses)
    )
    return np.asarray(high - (high - low) * ((top - share) / (mass + _TINY)).clip(0, 1))
