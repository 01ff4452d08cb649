"""Maximum likelihood for a bilinear predictor, by Newton steps in all its parameters at once."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortkit.numerics._arrays import Bools, Floats
from mortkit.numerics._bilinear import Bilinear, Parts
from mortkit.numerics._bilinear_equations import Equations, factorised
from mortkit.numerics._likelihoods import Likelihood
from mortkit.numerics._links import loss, rough_predictor, score_and_weight
from mortkit.numerics._threads import one_thread

_QUICK = 10  # times less than the last step must one with the same equations promise
_GAIN, _MOVE = 1e-7, 1e-3  # a last step promises less deviance, and moves no predictor further


class NotIdentified(Exception):
    """Some change in the parameters leaves every rate and constraint as it is."""


class Solution(NamedTuple):
    vector: Floats
    converged: bool
    unrest: Floats  # by cell: largest where the search had most left to do


class _Point(NamedTuple):
    vector: Floats
    parts: Parts
    predictor: Floats
    score: Floats
    weight: Floats
    loss: float


@dataclass(frozen=True, eq=False)
class BilinearProblem:
    model: Bilinear
    likelihood: Likelihood
    constraints: Floats  # each row times the vector must be 0

    @property
    def n_params(self) -> int:
        model = self.model
        gauges = model.free * len(model.loadings) + model.free_cohort
        return model.size - len(self.constraints) - gauges

    def solve(self, most_steps: int, start: Floats | None = None) -> Solution:
        """Raises NotIdentified. A start must meet the constraints."""
        with np.errstate(all="ignore"), one_thread():  # a step that overflows is not taken
            try:
                start, equations = self._start() if start is None else (start, None)
                return self._descend(self._at(start), equations, most_steps)
            except np.linalg.LinAlgError:
                raise NotIdentified from None

    def _start(self) -> tuple[Floats, Equations | None]:
        """Least squares on the rough predictor, with the free terms from its singular vectors."""
        model = self.model
        if model.free_cohort:  # a loading on no effect at all would have no direction to take
            return model.pack(self._with_level_cohort_loading()), None
        rough, weight = rough_predictor(self.likelihood)
        rest = rough - model.offset
        ax = (weight * rest).sum(axis=0) / weight.sum(axis=0) if model.static else 0 * rest[0]
        rest = (rest - ax) * (weight > 0)
        bx, kt = model.loadings.copy(), np.zeros((model.years, len(model.loadings)))
        if model.free < len(bx):
            fixed = bx[model.free :]
            kt[:, model.free :] = np.linalg.solve(fixed @ fixed.T, fixed @ rest.T).T
            rest -= kt @ bx
        for term in range(model.free):
            kt[:, term], bx[term] = _leading_term(rest, weight)
            if term + 1 < model.free:
                rest = rest - np.outer(kt[:, term], bx[term])
        if model.static:
            ax, kt = ax + kt.mean(axis=0) @ bx, kt - kt.mean(axis=0)
        b0x = 0 * ax if model.cohort_loading is None else model.cohort_loading
        parts = Parts(ax, bx, kt, b0x, np.zeros(model.cohorts))
        vector = model.pack(parts)
        gradient = model.gradient(parts, weight * (rough - model.predictor(parts)))
        equations = factorised(model, self.constraints, parts, weight)
        if equations.is_singular():
            raise NotIdentified
        return vector + equations.solve(gradient, -self.constraints @ vector), equations

    def covariance(self, vector: Floats) -> Floats:
        """The inverse of Fisher's information, within the constraints."""
        point = self._at(vector)
        with np.errstate(divide="ignore"), one_thread():
            equations = factorised(self.model, self.constraints, point.parts, point.weight)
            return equations.solve(np.eye(len(vector)))

    def refit(
        self, vector: Floats, covariance: Floats, drawn: Floats, most_steps: int
    ) -> tuple[Floats, Bools]:
        """Fit a stack of observations that are like the real ones, and say which converged.

        All take their steps together, with the real fit's covariance in place of their own. Any
        that this does not settle are then fitted in full.
        """
        model, size = self.model, self.likelihood.size
        vectors, settled = np.tile(vector, (len(drawn), 1)), np.zeros(len(drawn), dtype=bool)
        at, gain, parts = np.arange(len(drawn)), np.full(len(drawn), np.inf), model.unpack(vector)
        with np.errstate(all="ignore"), one_thread():
            while at.size:
                likelihood = replace(self.likelihood, observed=drawn[at])
                score, _ = score_and_weight(likelihood, model.predictor(parts))
                gradient = model.gradient(model.unpack(vectors[at]), score)
                step = gradient @ covariance
                vectors[at] += step
                before, gain = gain, (step * gradient).sum(axis=1)
                settled[at] = gain < _GAIN
                goes_on = ~settled[at] & (gain < before * 0.6)
                at, gain = at[goes_on], gain[goes_on]
                parts = model.unpack(vectors[at])
        for row in np.flatnonzero(~settled):
            problem = replace(self, likelihood=type(self.likelihood)(drawn[row], size))
            with suppress(NotIdentified):
                vectors[row], settled[row], _ = problem.solve(most_steps, vector)
        return vectors, settled

    def _with_level_cohort_loading(self) -> Parts:
        ages, cohorts = self.model.loadings.shape[1], self.model.cohorts
        model = replace(self.model, cohort_loading=np.ones(ages))
        constraints = np.delete(self.constraints, slice(-cohorts - ages, -cohorts), axis=1)
        return model.unpack(BilinearProblem(model, self.likelihood, constraints).solve(20).vector)

    def _at(self, vector: Floats) -> _Point:
        parts = self.model.unpack(vector)
        predictor = self.model.predictor(parts)
        score, weight = score_and_weight(self.likelihood, predictor)
        total = loss(self.likelihood, predictor, score, weight)
        return _Point(vector, parts, predictor, score, weight, total)

    def _descend(self, point: _Point, equations: Equations | None, most_steps: int) -> Solution:
        """Newton's method, damped as by Levenberg and Marquardt when a step goes uphill.

        The equations cost the most, so they serve again for as long as that brings quick progress.
        """
        model, used = self.model, self.likelihood.size > 0
        noise = 1e-14 * float(np.abs(self.likelihood.observed).sum() + abs(point.loss))
        # With few deaths, a gain that is small still moves the rates.
        enough = min(_GAIN, 1e-13 * float(point.weight.sum()))
        damping, gain, before = 0.0, np.inf, point
        for _ in range(most_steps):
            gradient, trial = model.gradient(point.parts, point.score), None
            if equations is not None and not damping:
                step = equations.solve(gradient)
                if -noise <= (promised := float(step @ gradient)) < max(gain / _QUICK, enough):
                    trial, gain = self._at(point.vector + step), promised
            if trial is None or not trial.loss <= point.loss + noise:
                damping = damping / 10 if damping > 2e-7 else 0
                while True:
                    equations, trial, gain = self._fresh_step(point, gradient, damping, noise)
                    if gain >= -noise and trial.loss <= point.loss + noise:
                        break
                    if (damping := damping * 10 or 1e-4) > 1e12:
                        return Solution(point.vector, False, point.score)
            before, point = point, trial
            if gain < enough and not damping:
                if np.abs((point.predictor - before.predictor) * used).max() < _MOVE:
                    return Solution(point.vector, True, point.score)
                equations = None  # a rate may be sinking to 0, which stale equations would hide
        return Solution(point.vector, False, (point.predictor - before.predictor) * used)

    def _fresh_step(
        self, point: _Point, gradient: Floats, damping: float, noise: float
    ) -> tuple[Equations, _Point, float]:
        """New equations, where they lead, and the fall in deviance that they promise."""
        model = self.model
        observed = point.score if model.free or model.free_cohort else None
        equations = factorised(
            model, self.constraints, point.parts, point.weight, observed, damping
        )
        step = equations.solve(gradient)
        trial, gain = self._at(point.vector + step), float(step @ gradient)
        if observed is not None and gain > 0 and not trial.loss < point.loss - gain / 2 + noise:
            # A straight step leaves a curved valley, and a second one leads back to it.
            back = equations.solve(model.gradient(trial.parts, trial.score))
            trial = min(trial, self._at(trial.vector + back), key=lambda one: one.loss)
        return equations, trial, gain


def _leading_term(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The product k(t) b(x) that is nearest to some values, by alternating least squares."""
    weighted = values * weight
    kt = values[:, (weighted * values).sum(axis=0).argmax()]
    for _ in range(4):
        bx = kt @ weighted / (kt**2 @ weight)
        kt = weighted @ bx / (weight @ bx**2)
    return kt, bx
