"""What the latent distribution and a unit's own counts say about that unit's rate."""

from collections.abc import Callable

import numpy as np

from mortkit.models.latent._estimation import Estimate, part
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._links import cumulant
from mortkit.numerics._mixtures import posteriors
from mortkit.numerics._random_effects import posterior_modes

_OWN_GRID = np.linspace(-7, 7, 99)  # in widths of a unit's posterior


def summarised(
    found: Estimate, discrete: bool, summary: Callable[[Floats, Floats], list[Floats]], count: int
) -> Floats:
    """By summary, cell and unit. ``summary`` is given the posterior masses and their grid."""
    values = np.full((count, *found.counts.size.shape), np.nan)
    for at in found.blocks():
        if discrete:
            values[:, at] = summary(on_grid(found, at), found.grid[at, None])
        else:
            values[:, at] = summary(*_on_own_grids(found, at))
    return values


def on_grid(found: Estimate, at: Ints) -> Floats:
    return posteriors(found.likelihoods(at), found.masses[at])


def expected_ranks(found: Estimate) -> Floats:
    """1, plus the chance that each other unit has a lower rate."""
    ranks = np.full(found.counts.size.shape, np.nan)
    for at in found.blocks():
        used = found.counts.size[at] > 0
        own = on_grid(found, at) * used[:, :, None]
        others = own.sum(axis=1, keepdims=True) - own
        lower = np.cumsum(others, axis=2) - others / 2
        ranks[at] = np.where(used, 1 + (own * lower).sum(axis=2), np.nan)
    return ranks


def _on_own_grids(found: Estimate, at: Ints) -> tuple[Floats, Floats]:
    """A large unit's posterior would fall between two points of the common grid."""
    assert found.normal is not None
    counts, grid = part(found.counts, at), found.grid[at]
    mode, width = posterior_modes(counts, found.normal.mean[at], found.normal.sd[at])
    points = mode[..., None] + width[..., None] * _OWN_GRID
    logs = counts.observed[..., None] * points - counts.size[..., None] * cumulant(counts, points)
    for row, (own, masses) in enumerate(zip(grid, found.masses[at], strict=True)):
        logs[row] += np.interp(points[row], own, np.log(masses))
    weights = np.exp(logs - logs.max(axis=2, keepdims=True))
    return weights / weights.sum(axis=2, keepdims=True), points
