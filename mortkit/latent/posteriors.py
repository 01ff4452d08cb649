"""What the latent distribution, a unit's own counts and its other ages say about its rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortkit.latent.em import posteriors
from mortkit.latent.estimation import NARROWEST, LatentEstimate, part
from mortkit.latent.lognormal import posterior_modes
from mortkit.latent.shared import UnitPriors
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.likelihoods import cumulant

_OWN_GRID = np.linspace(-7, 7, 99)  # in widths of a unit's posterior


@dataclass(frozen=True, eq=False)
class Posteriors:
    """With ``shared``, a unit's prior is a normal of its own, times the cell's departure from one.

    That departure is the latent density over the cell's log-normal, so humps and tails still count.
    """

    estimate: LatentEstimate
    shared: UnitPriors | None
    discrete: bool

    def summarised(self, summary: Callable[[Floats, Floats], list[Floats]], count: int) -> Floats:
        """By summary, cell and unit. ``summary`` is given the posterior masses and their grid."""
        estimate = self.estimate
        values = np.full((count, *estimate.counts.size.shape), np.nan)
        for at in estimate.blocks():
            if self.discrete:
                values[:, at] = summary(self.on_grid(at), estimate.grid[at, None])
            else:
                values[:, at] = summary(*self._on_own_grids(at))
        return values

    def on_grid(self, at: Ints) -> Floats:
        likelihoods, grid = self.estimate.likelihoods(at), self.estimate.grid[at]
        if self.shared is None:
            return posteriors(likelihoods, self.estimate.masses[at])
        sd = np.maximum(self.shared.sd[at], NARROWEST * np.diff(grid[:, :2]))
        prior = self._log_masses(at)[:, None] + _log_normal(grid[:, None], self.shared.mean[at], sd)
        return _normalised(np.log(likelihoods) + prior)

    def expected_ranks(self) -> Floats:
        """1, plus the chance that each other unit has a lower rate."""
        estimate = self.estimate
        ranks = np.full(estimate.counts.size.shape, np.nan)
        for at in estimate.blocks():
            used = estimate.counts.size[at] > 0
            own = self.on_grid(at) * used[:, :, None]
            others = own.sum(axis=1, keepdims=True) - own
            lower = np.cumsum(others, axis=2) - others / 2
            ranks[at] = np.where(used, 1 + (own * lower).sum(axis=2), np.nan)
        return ranks

    def _on_own_grids(self, at: Ints) -> tuple[Floats, Floats]:
        """A large unit's posterior would fall between two points of the common grid."""
        normal, shared = self.estimate.normal, self.shared
        assert normal is not None
        counts, grid = part(self.estimate.counts, at), self.estimate.grid[at]
        each = part(counts, np.s_[:, :, None])
        if shared is None:
            mode, width = posterior_modes(counts, normal.mean[at], normal.sd[at])
        else:
            mode, width = np.squeeze(posterior_modes(each, shared.mean[at], shared.sd[at]), -1)
        points = mode[..., None] + width[..., None] * _OWN_GRID
        logs = each.observed * points - each.size * cumulant(counts, points)
        for row, (own, masses) in enumerate(zip(grid, self._log_masses(at), strict=True)):
            logs[row] += np.interp(points[row], own, masses)
        if shared is not None:
            logs += _log_normal(points, shared.mean[at], shared.sd[at])
        return _normalised(logs), points

    def _log_masses(self, at: Ints) -> Floats:
        """The part of the prior that all units have in common."""
        estimate, logs = self.estimate, np.log(self.estimate.masses[at])
        if self.shared is None or (normal := estimate.normal) is None:
            return np.asarray(logs)
        return np.asarray(logs - _log_normal(estimate.grid[at], normal.mean[at], normal.sd[at]))


def _log_normal(points: Floats, mean: Floats, sd: Floats) -> Floats:
    return np.asarray(-(((points - mean[..., None]) / sd[..., None]) ** 2) / 2)


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max(axis=2, keepdims=True))
    return np.asarray(weights / weights.sum(axis=2, keepdims=True))
