"""Maximum likelihood for many data sets at once: one row for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Likelihood

# Takes some parameter vectors, and the row of data that each is for. Returns their means
# (vector x cell), and the derivatives of the means (vector x parameter x cell).
Curve = Callable[[Floats, Ints], tuple[Floats, Floats]]

_BLOCK = 1 << 16  # numbers in one working array, few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Optimum:
    params: Floats
    deviance: Floats  # without the penalty
    information: Floats  # Fisher's, without the penalty
    converged: Bools


@dataclass(frozen=True, eq=False)
class CurveProblem:
    """A curve to fit to each row of a likelihood's data.

    ``penalty`` is a matrix P that adds params' P params to the deviance. A search has converged
    when one more full step promises less than ``tolerance``.
    """

    curve: Curve
    likelihood: Likelihood
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf
    penalty: Floats | None = None
    tolerance: float = 1e-8

    def solve(self, start: Floats, rows: Ints | None = None, most_steps: int = 200) -> Optimum:
        """Fisher scoring within the bounds, damped as by Levenberg and Marquardt.

        ``rows`` gives the row of data for each start, so that one row can have several.
        """
        count, size = start.shape
        rows = np.arange(count) if rows is None else rows
        best = Optimum(
            self._within_bounds(start),
            np.empty(count),
            np.empty((count, size, size)),
            np.zeros(count, dtype=bool),
        )
        block = max(1, _BLOCK // (size * max(size, self.likelihood.size.shape[1])))
        with np.errstate(all="ignore"):  # a step that overflows is simply not taken
            for first in range(0, count, block):
                at = np.arange(first, min(first + block, count))
                self._descend(best, at, rows[at], most_steps)
        return best

    def _descend(self, best: Optimum, at: Ints, rows: Ints, most_steps: int) -> None:
        params, damping = best.params[at], np.zeros(len(at))
        deviance, score, information = self._measure(params, rows)
        noise = 1e-14 * np.abs(self.likelihood.observed[rows]).sum(axis=1)
        # Damping by the most that a parameter has ever mattered stops it leaping once it fades.
        mattered = np.zeros_like(params)
        for steps_left in range(most_steps, -1, -1):
            step, gain = self._step(params, score, information, damping, mattered)
            settled = gain < self.tolerance
            if (settled & (damping > 0)).any():  # a damped step understates what is left to gain
                _, left = self._step(params, score, information, 0 * damping, mattered)
                settled &= left < self.tolerance
            done = settled | ~np.isfinite(gain + deviance) | (steps_left == 0)
            trial = self._within_bounds(params + step)
            if done.any():
                # The last step needs no check if it is short, and it doubles the correct digits.
                short = settled & (np.abs(step).max(axis=1) < 0.01)
                best.params[at[done]] = np.where(short[:, None], trial, params)[done]
                best.deviance[at[done]] = deviance[done]
                best.information[at[done]] = information[done]
                best.converged[at[done]] = (settled & np.isfinite(deviance))[done]
                if done.all():
                    return
                at, rows = at[~done], rows[~done]
                params, trial, gain, deviance, score = (
                    v[~done] for v in (params, trial, gain, deviance, score)
                )
                information, damping, noise, mattered = (
                    v[~done] for v in (information, damping, noise, mattered)
                )
            at_trial = self._measure(trial, rows)
            rise = at_trial[0] - deviance + self._extra_penalty(params, trial)
            better = (rise <= noise) & np.isfinite(at_trial[1].sum(axis=1))
            if better.all():
                params, (deviance, score, information) = trial, at_trial
            else:
                kept = (params, deviance, score, information)
                for old, new in zip(kept, (trial, *at_trial), strict=True):
                    old[better] = new[better]
            # A step that wins little of what it promised has overshot, and the next would too.
            poor = ~(better & (rise <= noise - gain / 3))
            damping = np.where(poor, np.maximum(damping * 4, 1e-6), damping / 5)
            damping[damping < 1e-12] = 0

    def _within_bounds(self, params: Floats) -> Floats:
        return np.minimum(np.maximum(params, self.lower), self.upper)

    def _measure(self, params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The deviance, the score and the information."""
        mean, slopes = self.curve(params, rows)
        deviance, score, weight = self.likelihood.terms(mean, rows)
        # With J for the slopes of the means, the score is J s and the information J W J'.
        information = (slopes * weight[:, None]) @ slopes.swapaxes(1, 2)
        return deviance.sum(axis=1), (slopes @ score[:, :, None])[:, :, 0], information

    def _extra_penalty(self, before: Floats, after: Floats) -> Floats | float:
        if self.penalty is None:
            return 0
        return np.asarray((((after - before) @ self.penalty) * (after + before)).sum(axis=1))

    def _step(
        self, params: Floats, score: Floats, information: Floats, damping: Floats, mattered: Floats
    ) -> tuple[Floats, Floats]:
        """The next step, and the fall in deviance that it promises."""
        if self.penalty is not None:
            score, information = score - params @ self.penalty, information + self.penalty
        diagonal = information.diagonal(axis1=1, axis2=2)
        np.maximum(mattered, diagonal, out=mattered)
        damped = diagonal + (damping[:, None] + 1e-14) * mattered
        outwards = (params >= self.upper) * 1.0 - (params <= self.lower)
        free = (outwards * score <= 0) & (damped > 0)
        step = _solve(information, damped, score, free)
        gain = (score * step).sum(axis=1)
        if (blocked := outwards * step > 0).any():
            step = _solve(information, damped, score, free & ~blocked)
        return step, gain


def _solve(information: Floats, diagonal: Floats, score: Floats, free: Bools) -> Floats:
    scale = np.where(free, diagonal**-0.5, 0)
    system = information * scale[:, :, None] * scale[:, None, :]
    system.reshape(len(system), -1)[:, :: score.shape[1] + 1] = 1 + 1e-12
    return np.asarray(scale * np.linalg.solve(system, (score * scale)[:, :, None])[:, :, 0])
