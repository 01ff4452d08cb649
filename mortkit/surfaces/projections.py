"""Surfaces that follow a fitted one up to its last year, and then go their own way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortkit.data.ages import AgeGroups, single_years
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice
from mortkit.fitting.curves import Quantity
from mortkit.fitting.rates import death_rates, expectancies
from mortkit.numerics.arrays import Floats
from mortkit.surfaces.curves import SurfaceCurves
from mortkit.surfaces.slopes import SmoothResult
from mortkit.surfaces.surface import Surface, widened


def log_rates(values: Floats, link: str) -> Floats:
    """The log of m, or of q."""
    return values if link == "log" else -np.logaddexp(0, -values)


@dataclass(frozen=True, eq=False)
class BlendedSurface(Surface):
    own: Surface
    other: Surface
    weight: float
    last: float
    age: float | None

    @property
    def trend(self) -> Surface:
        return replace(self, own=self.own.trend)

    def values(self, age: Floats, year: Floats) -> Floats:
        own, other = (np.diff(one.trend.on(*self._step(age)), axis=0)[0] for one in self._both)
        return np.asarray(self.own.values(age, year) + self._lever(year) * (other - own))

    def errors(self, age: Floats, year: Floats) -> Floats:
        """The two fits are taken as independent."""
        own, other = (
            self._lever(year)[:, None] * np.diff(one.trend.errors_on(*self._step(age)), axis=0)[0]
            for one in self._both
        )
        level = self.own.errors(age, year)
        return np.hstack([other, widened(level, own.shape[1]) - widened(own, level.shape[1])])

    @property
    def _both(self) -> tuple[Surface, Surface]:
        return self.own, self.other

    def _step(self, age: Floats) -> tuple[Floats, Floats]:
        """Clear of the last year, which may have an indicator of its own."""
        at = age if self.age is None else np.full(1, float(self.age))
        return at, self.last + np.array([[0.5], [1.5]])

    def _lever(self, year: Floats) -> Floats:
        return self.weight * np.maximum(year - self.last, 0)


@dataclass(frozen=True, eq=False)
class ImprovedSurface(Surface):
    own: Surface
    link: str
    last: float
    factors: Mapping[float, float] | None
    since: float | None
    ages: Floats  # the first and the last that were fitted

    def values(self, age: Floats, year: Floats) -> Floats:
        logs = sum(
            share * log_rates(self.own.values(*at), self.link)
            for share, at in self._parts(age, year)
        ) + self._given(age, year)
        if self.link == "log":
            return logs
        if (logs >= 0).any():
            raise DataError(
                f"With these factors, qx passes 1 at age {age[logs.argmax()]:g} by "
                f"{year[logs.argmax()]:g}. Give higher factors there, or ask for earlier years."
            )
        return np.asarray(logs - np.log(-np.expm1(logs)))

    def errors(self, age: Floats, year: Floats) -> Floats:
        parts = [
            (share * self._left(self.own.values(*at)))[:, None] * self.own.errors(*at)
            for share, at in self._parts(age, year)
        ]
        width = max(part.shape[1] for part in parts)
        total = sum(widened(part, width) for part in parts)
        return np.asarray(total / self._left(self.values(age, year))[:, None])

    def _parts(self, age: Floats, year: Floats) -> list[tuple[Floats, tuple[Floats, Floats]]]:
        """The log rate is a sum of the fit's log rates at some points, each with a share."""
        parts = [(np.ones_like(age), (age, np.minimum(year, self.last)))]
        if self.since is not None:
            near, share = (
                age.clip(*self.ages),
                np.maximum(year - self.last, 0) / (self.last - self.since),
            )
            parts += [(share, (near, 0 * age + self.last)), (-share, (near, 0 * age + self.since))]
        return parts

    def _given(self, age: Floats, year: Floats) -> Floats:
        if self.factors is None:
            return np.zeros_like(age)
        fall = np.interp(age, list(self.factors), list(self.factors.values()))
        return np.asarray(np.maximum(year - self.last, 0) * np.log1p(-fall))

    def _left(self, values: Floats) -> Floats:
        """The derivative of the log rate with respect to the surface."""
        return np.ones_like(values) if self.link == "log" else 1 / (1 + np.exp(values))


@dataclass(frozen=True, eq=False)
class MovedSurface(Surface):
    own: Surface
    move: Floats  # a value for each of its first errors
    pinned: Floats  # orthonormal rows: the mixtures of those errors that the target leaves at 0

    @property
    def trend(self) -> Surface:
        return replace(self, own=self.own.trend)

    def values(self, age: Floats, year: Floats) -> Floats:
        errors = self.own.errors(age, year)[:, : len(self.move)]
        return self.own.values(age, year) + errors @ self.move[: errors.shape[1]]

    def errors(self, age: Floats, year: Floats) -> Floats:
        errors = widened(self.own.errors(age, year), len(self.move))
        pinned = widened(self.pinned, errors.shape[1])
        return errors - errors @ pinned.T @ pinned


def constrained(
    fit: SmoothResult, cells: Schedules, wanted: Mapping[str, Mapping[int, float]]
) -> tuple[Surface, float]:
    """The surface, and the rise in its scaled deviance. ``cells`` is the target's year."""
    goals = [_goal(SurfaceCurves(fit.model, cells, fit._surface), *item) for item in wanted.items()]
    target = np.log([given[age] for given in wanted.values() for age in sorted(given)])
    surface = MovedSurface(fit._surface, np.zeros(0), np.zeros((0, 0)))
    with np.errstate(all="ignore"):
        for turn in range(60):
            curves = SurfaceCurves(fit.model, cells, surface)
            reached = np.hstack(
                [
                    quantity(curves.rates_from(ages, curves.predictor(ages)))[0]
                    for ages, quantity in goals
                ]
            )
            slopes = np.vstack([curves.errors(*goal, slice(None))[0] for goal in goals])
            slopes, short = slopes / reached[:, None], target - np.log(reached)
            if not np.isfinite(slopes.sum() + short.sum()):
                break
            move = np.pad(surface.move, (0, slopes.shape[1] - len(surface.move)))
            left, sizes, rows = np.linalg.svd(slopes, full_matrices=False)
            free = sizes > 1e-5 * sizes[0]
            if np.abs(short).max() < 1e-10:
                return MovedSurface(fit._surface, move, rows[free]), float(move @ move)
            # Go to the target, and part of the way along it: a whole step there can oscillate.
            toward = (left.T @ short.clip(-0.3, 0.3))[free] / sizes[free] @ rows[free]
            along = move - rows[free] @ move @ rows[free]
            surface = replace(surface, move=move + toward - along * (turn < 30) / (2 + turn / 5))
    raise DataError(
        "No surface of this form meets the target. Its values may contradict each other, or be "
        "more than the formula can bend to in one year. Give fewer or milder ones."
    )


def _goal(
    curves: SurfaceCurves, name: str, given: Mapping[int, float]
) -> tuple[AgeGroups, Quantity]:
    if name == "mx":
        return single_years(list(given)), death_rates
    if name == "qx":
        return single_years(list(given)), lambda rates: -np.expm1(-rates.hazard)
    ages = curves.table_ages()
    for age in given:
        require_choice("life expectancy at age", age, ages.start[:-1].tolist())
    columns = np.searchsorted(ages.start, sorted(given))
    return ages, partial(expectancies, columns)
