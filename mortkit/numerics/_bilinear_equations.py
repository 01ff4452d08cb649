"""The Newton equations of a bilinear predictor, with a Lagrange multiplier for each constraint.

The k's of different years never meet in a cell, so they are eliminated year by year. What is left
has about one unknown for each age and cohort.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortkit.numerics._arrays import Floats
from mortkit.numerics._bilinear import Bilinear, Parts

_SINGULAR = 1e-13  # the reciprocal of a condition number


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


def factorised(
    model: Bilinear,
    constraints: Floats,
    parts: Parts,
    weight: Floats,
    score: Floats | None = None,
    damping: float = 0,
) -> Equations:
    from scipy.linalg import lapack

    split, rows = model.period_size, np.concatenate([constraints, model.gauges(parts)])
    within, across, others = model.information(parts, weight, score, spare=len(rows))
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
    others -= across.T @ reduced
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
