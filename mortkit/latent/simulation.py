"""How wrong a whole schedule of quantiles may be, from refits to simulated units.

Where deaths are few, a cell's distribution comes out too wide, and over all ages that adds up.
Drawing the real units again would not show this bias. Units with a known truth do.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.latent.bootstrap import COUNTS_AT_ONCE, pivots_of, scale_of
from mortkit.latent.estimation import POINTS, LatentEstimate, LatentEstimator, part
from mortkit.latent.shared import SharedCurves, fit_curves
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Likelihood, Poisson, mean_of
from mortkit.numerics.threads import one_thread
from mortkit.parallel import map_pieces


@dataclass(frozen=True, eq=False)
class QuantileFit:
    estimator: LatentEstimator
    counts: Likelihood  # by row, age and unit
    ages: AgeGroups
    estimate: LatentEstimate
    share: float

    def plausible(self, wanted: Ints, n: int, seed: int | None) -> Floats:
        """By draw and cell, what the true quantiles might be in the cells that are wanted."""
        normal = replace(self.estimator, grid=POINTS, smoothing=None, normal=True)
        with one_thread():
            truth = fit_curves(normal.run(part(self.counts, None)), self.ages, bool(normal.kernels))
        seeds = np.random.SeedSequence(seed).spawn(n)
        together = max(COUNTS_AT_ONCE // self.counts.size.size, 1)
        pieces = [seeds[first : first + together] for first in range(0, n, together)]
        work = partial(self._pivots, truth, self._needed(wanted))
        # A refit may lack the few deaths of a young age, whose rate hardly matters to a life table.
        pivots = np.nan_to_num(np.vstack(map_pieces(work, pieces, None)))
        logs = self.estimate.quantile(self.share) - pivots * scale_of(self.estimate)
        return mean_of(self.counts, logs)

    def _needed(self, wanted: Ints) -> Bools:
        """The cells wanted, and those from which they borrow."""
        needed = np.zeros(self.counts.size.shape[:2], dtype=bool)
        needed.flat[wanted] = True
        for kernel in self.estimator.kernels:
            needed = kernel.total(needed[None] * 1.0)[0] > 0
        return np.asarray(needed & self.estimate.known.reshape(needed.shape))

    def _pivots(
        self, truth: SharedCurves, needed: Bools, seeds: list[np.random.SeedSequence]
    ) -> Floats:
        size, poisson = self.counts.size, isinstance(self.counts, Poisson)
        size, deaths = size if poisson else np.ceil(size), []
        for random in map(np.random.default_rng, seeds):
            risks = mean_of(self.counts, truth.new_units(size.shape[2], random))
            deaths.append(
                random.poisson(size * risks)
                if poisson
                else random.binomial(size.astype(int), risks)
            )
        # A cell that is left empty costs next to nothing.
        drawn = type(self.counts)(*(1.0 * needed[..., None] * [deaths, [size] * len(seeds)]))
        return pivots_of(
            self.estimator, drawn, self.estimate, self.share, truth.quantile(self.share)
        )
