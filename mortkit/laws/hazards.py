"""From a hazard at exact ages to age groups, and to its integral. Ages run along the last axis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.quadrature import unit_quadrature

LAST_AGE = 130  # an open group follows the hazard to here, which then stays as it is


class Pooling:
    """Age groups as runs of single years, in each of which the hazard is that at its middle."""

    def __init__(self, start: Ints, width: Floats) -> None:
        self._single = bool((width == 1).all())
        self.owner = np.arange(len(start))
        self.midpoints: Floats = start.astype(float) + 0.5
        if not self._single:
            years = np.where(np.isinf(width), np.maximum(LAST_AGE - start, 1), width).astype(int)
            self.owner = np.repeat(self.owner, years)
            self._first = (np.cumsum(years) - years)[self.owner]
            self.midpoints = self.midpoints[self.owner] + np.arange(len(self.owner)) - self._first
            self._member = np.eye(len(start))[self.owner]
            self._for_ever = np.zeros(len(self.owner))
            self._for_ever[-1] = np.isinf(width[-1])

    def rates(self, hazard: Any, xp: Any = np) -> Any:
        """Deaths over years lived in each group, among the survivors of a cohort."""
        if self._single:
            return hazard
        hazard = hazard + 1e-300
        # Each year has d = l (1 - exp(-hazard)) and L = d / hazard, and m = sum(d) / sum(L).
        before = xp.cumsum(hazard, axis=-1) - hazard
        dying = self._for_ever - (1 - self._for_ever) * xp.expm1(-hazard)
        deaths = xp.exp(before[..., self._first] - before) * dying
        return (deaths @ self._member) / ((deaths / hazard) @ self._member)

    def hazards(self, hazard: Any, xp: Any = np) -> Any:
        return hazard if self._single else hazard @ self._member


def added_up(hazard: Callable[[Floats], Floats], start: float, ends: Floats) -> Floats:
    """The integral of a hazard from one age to each of several, a year of age at a time."""
    edges = np.unique(np.concatenate([[start], np.arange(np.ceil(start), ends.max()), ends]))
    width = np.diff(edges, prepend=start)
    pieces = sum(w * hazard(edges - (1 - node) * width) for node, w in unit_quadrature(16))
    totals = np.cumsum(np.where(width > 0, pieces * width, 0), axis=-1)
    return np.asarray(totals[..., np.searchsorted(edges, ends)])
