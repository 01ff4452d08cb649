"""How far the estimates could have fallen otherwise: by normal theory, or by refitting."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.errors import ConvergenceWarning, DataError, require_memory, warn
from mortkit.lee_carter.newton import FamilyEstimate
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import Parameters, normalised
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Binomial, Squares, score_and_weight
from mortkit.parallel import map_pieces

_CELLS_AT_ONCE = 60_000  # few enough to stay in the processor's cache
_BATCHES_IN_A_PIECE = 8


def directions(estimate: FamilyEstimate) -> Floats:
    """Rows whose outer products add up to the covariance of the normalised parameters."""
    assert estimate.problem is not None
    model, params = estimate.problem.model, estimate.params.take(0)
    vector = model.pack(params)
    covariance = estimate.problem.covariance(vector)
    scale = np.sqrt(np.abs(covariance.diagonal())) + 1e-12 * np.abs(vector).max()
    sizes, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    rows = (axes * np.sqrt(sizes.clip(min=0))).T[-estimate.n_params :] * scale
    up, down = (
        model.pack(normalised(model, model.unpack(vector + nudge * rows), params))
        for nudge in (1e-4, -1e-4)
    )
    return (up - down) / 2e-4


@dataclass(frozen=True, eq=False)
class Bootstrap:
    model: Any
    panel: Panel
    estimate: FamilyEstimate
    predictor: Floats  # fitted, in the shape of the panel's likelihood
    method: str

    def run(self, n: int, seed: int | None, n_jobs: int | None) -> Parameters:
        """The refits that converged, by sample and population."""
        size = sum(values.size for values in self.estimate.params)
        require_memory(4 * n * size, f"{n:,} refits", "Ask for fewer.")
        together = self._at_once * (_BATCHES_IN_A_PIECE if self.estimate.problem else 1)
        counts = [min(together, n - first) for first in range(0, n, together)]
        pieces = list(zip(counts, np.random.SeedSequence(seed).spawn(len(counts)), strict=True))
        refits = [params for piece in map_pieces(self._piece, pieces, n_jobs) for params in piece]
        if (failed := n - sum(len(params.ax) for params in refits)) > n - 2:
            raise DataError(
                f"{failed} of the {n} refits of {self.model} did not converge. Pool or leave out "
                "the ages with few deaths, or fit a simpler model."
            )
        if failed:
            warn(
                f"{failed} of the {n} refits of {self.model} did not converge and are left out, so "
                "the intervals may be wrong. Pool or leave out the ages with few deaths.",
                ConvergenceWarning,
            )
        return Parameters(*map(np.concatenate, zip(*refits, strict=True)))

    @property
    def _at_once(self) -> int:
        return max(1, _CELLS_AT_ONCE // self.predictor.size)

    def _piece(self, piece: tuple[int, np.random.SeedSequence]) -> list[Parameters]:
        count, random, refits = piece[0], np.random.default_rng(piece[1]), []
        for first in range(0, count, self._at_once):
            drawn = self._redrawn(min(self._at_once, count - first), random)
            refits += self._together(drawn) if self.estimate.problem else self._one_by_one(drawn)
        return refits

    def _redrawn(self, count: int, random: np.random.Generator) -> Floats:
        likelihood = self.panel.likelihood
        observed, size, shape = likelihood.observed, likelihood.size, (count, *self.predictor.shape)
        used = size > 0
        if self.method == "residual":
            centre, spread, residuals = self._residuals
            drawn = centre + spread * random.choice(residuals, shape)
            if isinstance(likelihood, Squares):
                return np.asarray(drawn * used)
            deaths = np.maximum(drawn, 0) ** 1.5 * used
        elif isinstance(likelihood, Binomial):
            people = np.ceil(size).clip(min=1)
            deaths = (
                random.binomial(people.astype(int), observed / (size + ~used), shape)
                * size
                / people
            )
        else:
            deaths = random.poisson(observed, shape).astype(float)  # D* ~ Poisson(D)
        return np.asarray(np.minimum(deaths, size) if isinstance(likelihood, Binomial) else deaths)

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats, Floats]:
        """The fitted values and their spread, on a scale on which the residuals are alike.

        For counts that is Anscombe's power 2/3. His residuals are very close to the deviance
        residuals, and unlike those they turn back into deaths by a formula.
        """
        likelihood = self.panel.likelihood
        used, observed, centre = likelihood.size > 0, likelihood.observed, self.predictor
        score, weight = score_and_weight(likelihood, self.predictor)
        spread = np.where(used, weight, 1) ** -0.5
        if not isinstance(likelihood, Squares):
            mean = np.where(used, observed - score, 1)
            observed, centre, spread = (
                observed ** (2 / 3),
                mean ** (2 / 3),
                mean ** (-1 / 3) / spread,
            )
        residuals = ((observed - centre) / spread)[used]
        fitted_away = residuals.size / max(residuals.size - self.estimate.n_params, 1)
        return centre, spread, residuals.mean() + (residuals - residuals.mean()) * fitted_away**0.5

    def _together(self, drawn: Floats) -> list[Parameters]:
        problem, params = self.estimate.problem, self.estimate.params.take(0)
        assert problem is not None
        start, steps = problem.model.pack(params), self.model.max_iterations
        vectors, settled = problem.refit(start, self._covariance, drawn[:, 0], steps)
        if not settled.any():
            return []
        refits = normalised(problem.model, problem.model.unpack(vectors[settled]), params)
        return [refits.take(np.s_[:, None])]

    @cached_property
    def _covariance(self) -> Floats:
        problem = self.estimate.problem
        assert problem is not None
        return problem.covariance(problem.model.pack(self.estimate.params.take(0)))

    def _one_by_one(self, drawn: Floats) -> list[Parameters]:
        likelihood, refits = self.panel.likelihood, []
        for observed in drawn:
            with suppress(DataError):  # counted, and reported with those that do not converge
                again = self.model._estimate(
                    self.panel, type(likelihood)(observed, likelihood.size)
                )
                if not again.fault:
                    agrees = np.sign((again.params.bx * self.estimate.params.bx).sum(axis=2))
                    agrees[:, 0] = 1  # its sum is 1, which settles its sign
                    bx, kt = again.params.bx * agrees[:, :, None], again.params.kt * agrees[:, None]
                    refits.append(again.params._replace(bx=bx, kt=kt).take(None))
        return refits
