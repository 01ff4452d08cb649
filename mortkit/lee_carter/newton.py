"""Maximum likelihood for Lee-Carter and its relatives, by Newton steps in all parameters at once.

A step solves (information) (step) = (gradient), with a Lagrange multiplier for each constraint.
The k's of different years never meet in a cell, so they are eliminated year by year. What is left
has about one unknown for each age and cohort.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mortkit.errors import DataError
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import BilinearPredictor, Parameters, normalised
from mortkit.numerics.arrays import Bools, Floats
from mortkit.numerics.likelihoods import Likelihood, loss, rough_predictor, score_and_weight
from mortkit.numerics.threads import one_thread

_QUICK = 10  # times less than the last step must one with the same equations promise
_GAIN, _MOVE = 1e-7, 1e-3  # a last step promises less deviance, and moves no predictor further
_SINGULAR = 1e-13  # the reciprocal of a condition number


@dataclass(frozen=True, eq=False)
class FamilyEstimate:
    """What a fit arrives at, by this method or by any other."""

    params: Parameters  # by population, for the years and cohorts with data
    n_params: int
    problem: "BilinearProblem | None" = None  # the likelihood of which this is the maximum
    fault: str = ""  # why it did not converge
    caveat: str = ""


def maximised(
    problem: "BilinearProblem",
    panel: Panel,
    name: object,
    most_steps: int,
    start: Floats | None = None,
) -> FamilyEstimate:
    """Start by least squares, take Newton steps, and scale the result so that sum(b) = 1."""
    model = problem.model
    try:
        vector, converged, unrest = problem.solve(most_steps, start)
    except NotIdentified:
        raise DataError(
            f"{name} is not identified on these data: its parameters can change without changing "
            "any rate. The ages or years may be too few, or the rates the same in every year. A "
            "model of your own may repeat a constraint, or lack one such as constraints={'kt': 0}."
        ) from None
    fault = ""
    if not converged:
        year, age = np.unravel_index(np.abs(unrest).argmax(), unrest.shape)
        fault = (
            f"it stopped short of the optimum within max_iterations={most_steps}, with the rate at "
            f"age {panel.calendar.ages.label(int(age))} in "
            f"{panel.calendar.years[panel.years][year]} moving most. If deaths are rare "
            "there, pool such ages, as with data.with_open_age(100). Otherwise raise the limit."
        )
    params = normalised(model, model.unpack(vector))
    return FamilyEstimate(params.take(None), problem.n_params, problem, fault)


class NotIdentified(Exception):
    """Some change in the parameters leaves every rate and constraint as it is."""


class Solution(NamedTuple):
    vector: Floats
    converged: bool
    unrest: Floats  # by cell: largest where the search had most left to do


class _Point(NamedTuple):
    vector: Floats
    params: Parameters
    predictor: Floats
    score: Floats
    weight: Floats
    loss: float


@dataclass(frozen=True, eq=False)
class Equations:
    within: Floats  # each year's block for its own k's
    inverse: Floats  # of those blocks
    reduced: Floats  # the k's against everything else, times those inverses
    scale: Floats
    factors: tuple[Any, Any]  # LU, of the scaled equations for everything else
    kept: int  # how many of those unknowns are parameters

    def solve(self, gradient: Floats, shortfall: Floats | None = None) -> Floats:
        """The step for a gradient, or for each column. It makes up the constraints' shortfall."""
        from scipy.linalg import lapack

        columns, split, kept = gradient.reshape(len(gradient), -1), len(self.reduced), self.kept
        periods = _by_year(self.inverse, columns[:split])
        if not len(self.scale):
            return periods.reshape(gradient.shape)
        right = -(self.reduced.T @ columns[:split])
        right[:kept] += columns[split:]
        if shortfall is not None:
            right[kept : kept + len(shortfall), 0] += shortfall
        rest = self.scale * lapack.dgetrs(*self.factors, right * self.scale)[0]
        return np.concatenate([periods - self.reduced @ rest, rest[:kept]]).reshape(gradient.shape)

    def is_singular(self) -> bool:
        from scipy.linalg import lapack

        inflation = np.einsum("tii,tii->ti", self.within, self.inverse)
        if not (np.isfinite(self.factors[0]).all() and (np.abs(inflation) < 1 / _SINGULAR).all()):
            return True
        return len(self.scale) > 0 and not lapack.dgecon(self.factors[0], 1.0)[0] > _SINGULAR


@dataclass(frozen=True, eq=False)
class BilinearProblem:
    model: BilinearPredictor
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
        params = Parameters(ax, bx, kt, b0x, np.zeros(model.cohorts))
        vector = model.pack(params)
        gradient = model.gradient(params, weight * (rough - model.predictor(params)))
        equations = factorised(model, self.constraints, params, weight)
        if equations.is_singular():
            raise NotIdentified
        return vector + equations.solve(gradient, -self.constraints @ vector), equations

    def covariance(self, vector: Floats) -> Floats:
        """The inverse of Fisher's information, within the constraints."""
        point = self._at(vector)
        with np.errstate(divide="ignore"), one_thread():
            equations = factorised(self.model, self.constraints, point.params, point.weight)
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
        at, gain, params = np.arange(len(drawn)), np.full(len(drawn), np.inf), model.unpack(vector)
        with np.errstate(all="ignore"), one_thread():
            while at.size:
                likelihood = replace(self.likelihood, observed=drawn[at])
                score, _ = score_and_weight(likelihood, model.predictor(params))
                gradient = model.gradient(model.unpack(vectors[at]), score)
                step = gradient @ covariance  # a Newton step, with the real fit's information
                vectors[at] += step
                before, gain = gain, (step * gradient).sum(axis=1)
                settled[at] = gain < _GAIN
                goes_on = ~settled[at] & (gain < before * 0.6)
                at, gain = at[goes_on], gain[goes_on]
                params = model.unpack(vectors[at])
        for row in np.flatnonzero(~settled):
            problem = replace(self, likelihood=type(self.likelihood)(drawn[row], size))
            with suppress(NotIdentified):
                vectors[row], settled[row], _ = problem.solve(most_steps, vector)
        return vectors, settled

    def _with_level_cohort_loading(self) -> Parameters:
        ages, cohorts = self.model.loadings.shape[1], self.model.cohorts
        model = replace(self.model, cohort_loading=np.ones(ages))
        constraints = np.delete(self.constraints, slice(-cohorts - ages, -cohorts), axis=1)
        return model.unpack(BilinearProblem(model, self.likelihood, constraints).solve(20).vector)

    def _at(self, vector: Floats) -> _Point:
        params = self.model.unpack(vector)
        predictor = self.model.predictor(params)
        score, weight = score_and_weight(self.likelihood, predictor)
        total = loss(self.likelihood, predictor, score, weight)
        return _Point(vector, params, predictor, score, weight, total)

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
            gradient, trial = model.gradient(point.params, point.score), None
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
            model, self.constraints, point.params, point.weight, observed, damping
        )
        step = equations.solve(gradient)  # the Newton step
        trial, gain = self._at(point.vector + step), float(step @ gradient)
        if observed is not None and gain > 0 and not trial.loss < point.loss - gain / 2 + noise:
            # A straight step leaves a curved valley, and a second one leads back to it.
            back = equations.solve(model.gradient(trial.params, trial.score))
            trial = min(trial, self._at(trial.vector + back), key=lambda one: one.loss)
        return equations, trial, gain


def _leading_term(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The product k(t) b(x) that is nearest to some values, by alternating least squares."""
    weighted = values * weight
    kt = values[:, (weighted * values).sum(axis=0).argmax()]
    for _ in range(4):
        bx = kt @ weighted / (kt**2 @ weight)  # b = sum(w k y) / sum(w k^2), over the years
        kt = weighted @ bx / (weight @ bx**2)  # k = sum(w b y) / sum(w b^2), over the ages
    return kt, bx


def factorised(
    model: BilinearPredictor,
    constraints: Floats,
    params: Parameters,
    weight: Floats,
    score: Floats | None = None,
    damping: float = 0,
) -> Equations:
    from scipy.linalg import lapack

    split, rows = model.period_size, np.concatenate([constraints, model.gauges(params)])
    within, across, others = model.information(params, weight, score, spare=len(rows))
    kept, terms = len(others) - len(rows), within.shape[1]
    across[:, kept:] = rows[:, :split].T
    others[kept:, :kept] = rows[:, split:]
    others[:kept, kept:] = rows[:, split:].T
    if damping:
        within *= 1 + damping * np.eye(terms)
        others.flat[:: len(others) + 1] *= 1 + damping
    scale = others.diagonal() ** -0.5
    inverse = np.asarray(1 / within if terms == 1 else np.linalg.inv(within), dtype=float)
    reduced = _by_year(inverse, across)
    others -= across.T @ reduced  # eliminating the k's leaves C - B' A^-1 B
    size = np.square(rows[:, split:] * scale[:kept]).sum(axis=1)
    scale[kept:] = (size + np.abs(others.diagonal()[kept:])) ** -0.5
    others *= scale
    others *= scale[:, None]
    # Symmetric, so its transpose will do, and that needs no copy.
    factors, pivots = (
        lapack.dgetrf(others.T, overwrite_a=True)[:2] if len(scale) else (others, None)
    )
    return Equations(within, inverse, reduced, scale[:, None], (factors, pivots), kept)


def _by_year(blocks: Floats, values: Floats) -> Floats:
    if blocks.shape[1] == 1:
        return np.asarray(values * blocks[:, 0])
    return np.asarray(blocks @ values.reshape(*blocks.shape[:2], -1)).reshape(values.shape)
