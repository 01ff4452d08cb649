"""How wrong a forecast may be. The sizes come from its errors in 26 national populations.

They were chosen for the best interval score, over origins from 1970 to 2005, and then rounded.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.converging.counts import Experience
from mortkit.converging.long_term import bundled_pace
from mortkit.converging.smoothing import likeness, middles, stretched
from mortkit.data.ages import AgeGroups
from mortkit.numerics.arrays import Floats, Ints

# Standard deviations in the log rate at age 90: of a shock that passes, of a year's shock that
# lasts, and of the error in the yearly pace.
PASSING, LASTING, TREND = 0.008, 0.014, 0.0037
BY_AGE = {0: 2.7, 30: 3.3, 50: 1.7, 90: 1}  # the same at other ages, as a multiple
OWN_AGE = 0.02  # what is peculiar to one age, such as a cohort that passes through it
_PATTERNS = 8  # over age; more would add nothing that life expectancy can feel
_FAST: Any = np.float32  # seven digits are plenty for an error

_TYPICAL_STRAY = {20: 0.11, 45: 0.065}  # in five years, of a log rate from its long-term path
_HEED_OF_ROUGHNESS, _WIDEST = 0.17, 5


def roughness(counts: Experience) -> float:
    """How far five-year changes have strayed from the long-term pace, squared: typically 1.

    Nearby ages are pooled, and what chance explains is taken off. Few deaths leave it near 1.
    """
    age, times = middles(counts.ages), counts.times
    place = stretched(age)
    expected = counts.exposure * np.exp(np.outer(times[-1] - times, bundled_pace(counts.ages)))
    totals = counts.deaths.sum(axis=0)
    expected *= totals / (expected.sum(axis=0) + 1e-300)
    pool = np.exp(-0.5 * ((place[:, None] - place) / 8) ** 2) / np.sqrt(totals / len(times) + 1)
    mean = expected @ pool.T + 1e-12
    chance = expected @ (pool**2).T / mean**2
    stray = np.log((counts.deaths @ pool.T + mean * chance / 2) / mean + 1e-12)

    later = np.flatnonzero(times - times[0] >= 4)
    earlier = np.searchsorted(times, times[later] - 4.5, "right").clip(1) - 1
    typical = np.interp(age, list(_TYPICAL_STRAY), list(_TYPICAL_STRAY.values())) ** 2
    typical = np.outer(times[later] - times[earlier], typical) / 5
    noise = chance[later] + chance[earlier]
    excess = ((stray[later] - stray[earlier]) ** 2 - noise) / typical - 1
    heed = np.outer(0.5 ** ((times[-1] - times[later]) / 15), np.sqrt(totals))
    heed *= (counts.exposure[later] > 0) & (counts.exposure[earlier] > 0)
    clarity = (typical / (typical + noise)) ** 2
    return float(
        max(1 + (heed * clarity * excess).sum() / (heed * (clarity + 0.05)).sum(initial=1e-9), 0)
    )


def widening(rough: float) -> float:
    return min(1 + _HEED_OF_ROUGHNESS * (rough - 1), _WIDEST)


@dataclass(frozen=True, eq=False)
class PathErrors:
    """The error of each path's log rates: that of the start, and then smooth patterns over age."""

    ages: AgeGroups
    ahead: Floats  # the years from the start to each step
    start_covariance: Floats
    scale: float
    paths: int
    seed: np.random.SeedSequence

    def at(self, draws: Ints, step: Ints, ages: slice) -> Floats:
        """By draw, row and age. ``step`` has one column, or one for each age."""
        start, weights = self._drawn
        patterns, weights = self._patterns[:, ages], weights[step, draws[:, None, None]]
        if step.shape[1] == 1:
            errors = np.tensordot(weights[:, :, 0], patterns, 1)
        else:
            errors = np.einsum("drap,pa->dra", weights, patterns)
        errors += start[draws, None, ages]
        return np.asarray(errors)

    @cached_property
    def _patterns(self) -> Floats:
        """The main eigenvectors of the correlation between ages, scaled to each age's size."""
        values, vectors = np.linalg.eigh(0.05 + 0.95 * likeness(self.ages, 25))
        vectors = vectors * np.sign(vectors[-1])  # so that a seed means the same on any machine
        patterns = (vectors * np.sqrt(values.clip(0)))[:, -_PATTERNS:].T
        size = np.interp(middles(self.ages), list(BY_AGE), list(BY_AGE.values()))
        return np.asarray(patterns * self.scale * size / np.linalg.norm(patterns, axis=0), _FAST)

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats]:
        """The shocks are drawn step by step, so that going further changes nothing before."""
        random, count = np.random.default_rng(self.seed), len(self._patterns)
        own = OWN_AGE**2 / np.minimum(self.ages.closed_width, 5)
        root = np.linalg.cholesky(self.start_covariance + np.diag(own))
        start = _normal(random, self.paths, len(root)) @ root.T.astype(_FAST)
        trend = TREND * _normal(random, self.paths, count)
        weights, lasting = np.empty((len(self.ahead), *trend.shape), _FAST), np.zeros_like(trend)
        for step, years in enumerate(np.diff(self.ahead, prepend=0).tolist()):
            lasting += years * trend + LASTING * years**0.5 * _normal(random, *trend.shape)
            weights[step] = lasting + PASSING * _normal(random, *trend.shape)
        return start, weights


def _normal(random: np.random.Generator, paths: int, count: int) -> Floats:
    """Every other path mirrors the one before, which halves the work and centres the paths."""
    half = random.standard_normal((-(-paths // 2), count), _FAST)
    return np.hstack([half, -half]).reshape(-1, count)[:paths]
