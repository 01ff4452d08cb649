"""Brass's relational logit: the logit of survival is a straight line in a standard's."""

from itertools import pairwise
from typing import Any

import numpy as np

from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._lifespans import Lifespans
from mortkit.numerics._quadrature import unit_quadrature

_LAST_LOGIT = -80.0  # stands for a standard in which nobody is left


class Relational:
    """A standard, laid out for some age groups. Alpha and beta need a last axis of length 1."""

    def __init__(self, standard: Lifespans, start: Ints, width: Floats, points: int) -> None:
        last = standard.last[0]
        if np.isinf(standard.n[0, last]):  # follow the open group for 40 of its life expectancies
            tail = standard.age[last] + standard.ax[0, last] * np.array([1, 2, 4, 8, 14, 24, 40])
        else:
            tail = standard.age[[last]] + standard.n[0, last]
        breaks = np.append(standard.age[: last + 1], tail)
        end = np.where(np.isinf(width), np.maximum(breaks[-1], start + 1), start + width)
        ages, weights = [], []
        for group, (low, high) in enumerate(zip(start, end, strict=True)):
            for left, right in pairwise([low, *breaks[(low < breaks) & (breaks < high)], high]):
                for node, weight in unit_quadrature(points * (1 + (left == standard.age[0]))):
                    ages.append(left + node * (right - left))
                    weights.append((group, weight * (right - left)))
        owner, years = np.array(weights).T
        self._years = np.eye(len(start))[owner.astype(int)] * years[:, None]  # node x group
        self._inside, self._first, self._last = (_logits(standard, at) for at in (ages, start, end))
        self._at_birth = start == standard.age[0]

    def rates(self, alpha: Any, beta: Any, xp: Any = np) -> Any:
        """Deaths over years lived in each group."""
        at_start = self._log_alive_at_start(alpha, beta, xp)
        deaths = -xp.exp(at_start) * xp.expm1(-self.hazards(alpha, beta, xp))
        return deaths / ((1 / (1 + xp.exp(-alpha - beta * self._inside))) @ self._years)

    def hazards(self, alpha: Any, beta: Any, xp: Any = np) -> Any:
        return self._log_alive_at_start(alpha, beta, xp) - _log_alive(alpha + beta * self._last, xp)

    def _log_alive_at_start(self, alpha: Any, beta: Any, xp: Any) -> Any:
        return _log_alive(alpha + beta * self._first, xp) * ~self._at_birth


def _logits(standard: Lifespans, ages: Any) -> Floats:
    alive = standard.alive(np.asarray(ages, dtype=float))[0]
    with np.errstate(divide="ignore"):
        return np.asarray(np.clip(np.log(alive) - np.log1p(-alive), _LAST_LOGIT, 36))


def _log_alive(logit: Any, xp: Any) -> Any:
    return -xp.log1p(xp.exp(-logit))
