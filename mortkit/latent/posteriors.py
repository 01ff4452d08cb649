"""What the latent distribution and a unit's own counts say about that unit's rate."""

from collections.abc import Callable

import numpy as np

from mortkit.latent.em import posteriors
from mortkit.latent.estimation import LatentEstimate, part
from mortkit.latent.lognormal import posterior_modes
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.likelihoods import cumulant

_OWN_GRID = np.linspace(-7, 7, 99)  # in widths of a unit's posterior


def summarised(
    estimate: LatentEstimate,
    discrete: bool,
    summary: Callable[[Floats, Floats], list[Floats]],
    count: int,
) -> Floats:
    """By summary, cell and unit. ``summary`` is given the posterior masses and their grid."""
    values = np.full((count, *estimate.counts.size.shape), np.nan)
    for at in estimate.blocks():
        if discrete:
            values[:, at] = summary(on_grid(estimate, at), estimate.grid[at, None])
        else:
            values[:, at] = summary(*_on_own_grids(estimate, at))
    return values


def on_grid(estimate: LatentEstimate, at: Ints) -> Floats:
    return posteriors(estimate.likelihoods(at), estimate.masses[at])


def expected_ranks(estimate: LatentEstimate) -> Floats:
    """1, plus the chance that each other unit has a lower rate."""
    ranks = np.full(estimate.counts.size.shape, np.nan)
    for at in estimate.blocks():
        used = estimate.counts.size[at] > 0
        own = on_grid(estimate, at) * used[:, :, None]
        others = own.sum(axis=1, keepdims=True) - own
        lower = np.cumsum(others, axis=2) - others / 2
        ranks[at] = np.where(used, 1 + (own * lower).sum(axis=2), np.nan)
    return ranks


def _on_own_grids(estimate: LatentEstimate, at: Ints) -> tuple[Floats, Floats]:
    """A large unit's posterior would fall between two points of the common grid."""
    assert estimate.normal is not None
    counts, grid = part(estimate.counts, at), estimate.grid[at]
    mode, width = posterior_modes(counts, estimate.normal.mean[at], estimate.normal.sd[at])
    points = mode[..., None] + width[..., None] * _OWN_GRID
    logs = counts.observed[..., None] * points - counts.size[..., None] * cumulant(counts, points)
    for row, (own, masses) in enumerate(zip(grid, estimate.masses[at], strict=True)):
        logs[row] += np.interp(points[row], own, np.log(masses))
    weights = np.exp(logs - logs.max(axis=2, keepdims=True))
    return weights / weights.sum(axis=2, keepdims=True), points
