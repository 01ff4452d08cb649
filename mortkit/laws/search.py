"""Finding each group's optimum: locally from a few starts, or by differential evolution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.fisher_scoring import CurveProblem, Optimum
from mortkit.numerics.likelihoods import Likelihood

Bounds = Mapping[str, tuple[float, float]]
_NUDGE = 1e-30
_SCREENED, _KEPT = 2000, 12  # random starts that are tried, and those that are followed
_FIRST_ROUND, _FINALISTS = 15, 3  # steps that every start gets, and the starts that go on


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The vector holds the free parameters, as logarithms where the lower bound is above 0."""

    bounds: Bounds
    fixed: Mapping[str, float]

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.bounds if name not in self.fixed]

    @cached_property
    def box(self) -> Floats:
        """The vector's lower and upper bounds."""
        ends = [np.log(b) if b[0] > 0 else b for b in map(self.bounds.__getitem__, self.free)]
        return np.array(ends, dtype=float).reshape(-1, 2).T

    def is_logged(self, name: str) -> bool:
        return self.bounds[name][0] > 0

    def values(self, vectors: Any) -> dict[str, Any]:
        """Each parameter by name, with a last axis of length 1 for ages to run along."""
        values: dict[str, Any] = dict(self.fixed)
        for position, name in enumerate(self.free):
            column = vectors[..., position, None]
            values[name] = np.exp(column) if self.is_logged(name) else column
        return values

    def vectors(self, values: Mapping[str, Any], count: int) -> Floats:
        """The reverse, held within the bounds. A parameter that is not given is NaN."""
        vectors = np.empty((count, len(self.free)))
        for position, name in enumerate(self.free):
            low, high = self.bounds[name]
            value = np.minimum(np.maximum(values.get(name, np.nan), low), high)
            vectors[:, position] = np.log(value) if low > 0 else value
        return vectors


@dataclass(frozen=True, eq=False)
class Search:
    # From vectors (start x version x parameter) and each start's group to start x version x cell.
    means: Callable[[Any, Ints], Any]
    likelihood: Likelihood
    box: Floats
    tolerance: float
    method: str
    most_steps: int
    seed: int | None

    def run(self, starts: Floats, groups: Ints) -> Optimum:
        """The best for some of the groups. Starts are by group, attempt and parameter."""
        starts = starts[groups]
        if np.isnan(starts).any():
            starts = np.array(
                [self._screened(own, g) for own, g in zip(starts, groups, strict=True)]
            )
        best = self._local(starts, groups)
        if self.method != "local":
            for at in np.flatnonzero(~best.converged | (self.method == "global")):
                evolved = self._local(self._evolved(best.params[at], groups[at]), groups[[at]])
                if not evolved.deviance[0] > best.deviance[at] + 100 * self.tolerance:
                    for field in fields(Optimum):
                        getattr(best, field.name)[at] = getattr(evolved, field.name)[0]
        return best

    @cached_property
    def _problem(self) -> CurveProblem:
        nudges = 1j * _NUDGE * np.eye(self.box.shape[1])

        def curve(vectors: Floats, groups: Ints) -> tuple[Floats, Floats]:
            # An imaginary step gives derivatives that are exact, whatever the formula.
            means = self.means(vectors[:, None] + nudges, groups)
            return means[:, 0].real, means.imag / _NUDGE

        return CurveProblem(
            curve, self.likelihood, self.box[0], self.box[1], tolerance=self.tolerance
        )

    def _local(self, starts: Floats, groups: Ints) -> Optimum:
        count, attempts, size = starts.shape
        if attempts > _FINALISTS and self.most_steps > _FIRST_ROUND:
            first = self._problem.solve(
                starts.reshape(-1, size), groups.repeat(attempts), _FIRST_ROUND
            )
            leaders = np.argsort(first.deviance.reshape(count, -1), axis=1)[:, :_FINALISTS, None]
            starts = np.take_along_axis(first.params.reshape(starts.shape), leaders, axis=1)
            attempts = _FINALISTS
        optima = self._problem.solve(
            starts.reshape(-1, size), groups.repeat(attempts), self.most_steps
        )
        if attempts == 1:
            return optima
        # Of two that tie, prefer the one that has converged.
        ranks = np.nan_to_num(optima.deviance - 100 * self.tolerance * optima.converged, nan=np.inf)
        best = np.arange(count) * attempts + ranks.reshape(count, -1).argmin(axis=1)
        return Optimum(*(getattr(optima, field.name)[best] for field in fields(Optimum)))

    def _deviances(self, vectors: Floats, group: int) -> Floats:
        rows = np.array([group])
        with np.errstate(all="ignore"):
            deviance = self.likelihood.terms(self.means(vectors[None], rows)[0], rows)[0].sum(
                axis=1
            )
        return np.where(np.isfinite(deviance), deviance, 1e100)

    def _random(self, group: int) -> np.random.Generator:
        return np.random.default_rng(None if self.seed is None else [self.seed, group])

    def _screened(self, starts: Floats, group: int) -> Floats:
        """Fill in what the starts lack with the best of many random values."""
        drawn = self._random(group).uniform(self.box[0], self.box[1], (_SCREENED, len(starts[0])))
        given = starts[np.arange(_SCREENED) % len(starts)]
        tried = np.where(np.isnan(given), drawn, given)
        return tried[np.argsort(self._deviances(tried, group))[:_KEPT]]

    def _evolved(self, near: Floats, group: int) -> Floats:
        from scipy.optimize import differential_evolution

        random, (low, high) = self._random(group), self.box
        # The bounds can be vast, so the first generation lies at every distance from the best yet.
        reach = np.geomspace(1e-3, 1, 15 * len(near))[:, None]
        population = near + reach * (random.uniform(low, high, (len(reach), len(near))) - near)
        evolve: Any = differential_evolution  # its type stubs lack the vectorised form
        fittest = evolve(
            lambda vectors: self._deviances(vectors.T, group),
            list(zip(low, high, strict=True)),
            strategy="rand1bin",
            maxiter=3 * self.most_steps,
            tol=1e-7,
            recombination=0.95,
            rng=random,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        )
        return np.asarray(fittest.x)[None, None]
