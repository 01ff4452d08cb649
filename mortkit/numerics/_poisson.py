"""Poisson maximum likelihood for many data sets at once: one row for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortkit.numerics._arrays import Bools, Floats, Ints

# Takes the parameters of some rows, and the numbers of those rows. Returns their rates
# (row x cell), and the derivatives of the rates (row x parameter x cell).
Curve = Callable[[Floats, Ints], tuple[Floats, Floats]]

_SETTLED = 1e-9  # the fall in deviance that one more full step would bring
_BLOCK = 1 << 16  # numbers in one working array, few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Optimum:
    params: Floats
    deviance: Floats  # without the penalty
    information: Floats  # Fisher's, without the penalty
    converged: Bools


@dataclass(frozen=True, eq=False)
class PoissonProblem:
    """Deaths that are Poisson with mean exposure times a curve's rate.

    ``penalty`` is a matrix P that adds params' P params to the deviance.
    """

    curve: Curve
    deaths: Floats
    exposure: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf
    penalty: Floats | None = None

    def solve(self, start: Floats, most_steps: int = 200) -> Optimum:
        """Fisher scoring within the bounds, damped as by Levenberg and Marquardt."""
        count, size = start.shape
        best = Optimum(
            np.clip(start, self.lower, self.upper),
            np.empty(count),
            np.empty((count, size, size)),
            np.zeros(count, dtype=bool),
        )
        block = max(1, _BLOCK // (size * max(size, self.deaths.shape[1])))
        with np.errstate(all="ignore"):  # a step that overflows is simply not taken
            for first in range(0, count, block):
                self._descend(best, np.arange(first, min(first + block, count)), most_steps)
        return best

    def _descend(self, best: Optimum, rows: Ints, most_steps: int) -> None:
        params, damping = best.params[rows], np.zeros(len(rows))
        deviance, score, information = self._at(params, rows)
        noise = 1e-14 * (1 + self.deaths[rows].sum(axis=1))
        for steps_left in range(most_steps, -1, -1):
            step, gain = self._step(params, score, information, damping)
            small = gain < _SETTLED
            settled = small & (damping == 0)
            done = settled | ~np.isfinite(gain + deviance) | (steps_left == 0)
            if done.any():
                at = rows[done]
                best.params[at], best.deviance[at] = params[done], deviance[done]
                best.information[at] = information[done]
                best.converged[at] = settled[done] & np.isfinite(deviance[done])
                if done.all():
                    return
                state = (rows, params, deviance, score, information, damping, noise, step, small)
                rows, params, deviance, score, information, damping, noise, step, small = (
                    values[~done] for values in state
                )
            trial = np.clip(params + step, self.lower, self.upper)
            found = self._at(trial, rows)
            rise = found[0] - deviance + self._extra_penalty(params, trial)
            better = (rise <= noise) & np.isfinite(found[1]).all(axis=1)
            for kept, new in zip(
                (params, deviance, score, information), (trial, *found), strict=True
            ):
                kept[better] = new[better]
            damping = np.where(better, damping / 5, np.maximum(damping * 10, 1e-6))
            # A damped step understates what is left to gain, so only a full one can end the search.
            damping[(damping < 1e-9) | small] = 0

    def _at(self, params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The deviance, the score and the information."""
        deaths, exposure = self.deaths[rows], self.exposure[rows]
        rates, slopes = self.curve(params, rows)
        rates = np.where(rates == 0, 1e-300, rates)
        # Deaths without exposure have no saturated rate, so they are set against a rate of 1.
        per_death = np.where((deaths > 0) & (exposure > 0), exposure / deaths, 1)
        deviance = 2 * (exposure * rates - deaths * (1 + np.log(rates * per_death))).sum(axis=1)
        score = np.einsum("rpc,rc->rp", slopes, deaths / rates - exposure)
        weighted = slopes * (exposure / rates)[:, None]
        return deviance, score, weighted @ slopes.swapaxes(1, 2)

    def _extra_penalty(self, before: Floats, after: Floats) -> Floats | float:
        if self.penalty is None:
            return 0
        return np.asarray((((after - before) @ self.penalty) * (after + before)).sum(axis=1))

    def _step(
        self, params: Floats, score: Floats, information: Floats, damping: Floats
    ) -> tuple[Floats, Floats]:
        """The next step, and the fall in deviance that it promises."""
        if self.penalty is not None:
            score, information = score - params @ self.penalty, information + self.penalty
        held = ((params <= self.lower) & (score < 0)) | ((params >= self.upper) & (score > 0))
        diagonal = np.einsum("rpp->rp", information)
        scale = np.where(held | ~(diagonal > 0), 0, 1 / np.sqrt(diagonal))
        system = information * scale[:, :, None] * scale[:, None, :]
        np.einsum("rpp->rp", system)[:] = 1 + 1e-12 + damping[:, None]
        step = scale * np.linalg.solve(system, (score * scale)[:, :, None])[:, :, 0]
        return step, (score * step).sum(axis=1)
