"""Surfaces that follow a fitted one up to its last year, and then go their own way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mortkit._errors import DataError
from mortkit.models.surfaces._surface import Surface, widened
from mortkit.numerics._arrays import Floats


def log_rates(values: Floats, link: str) -> Floats:
    """The log of m, or of q."""
    return values if link == "log" else -np.logaddexp(0, -values)


@dataclass(frozen=True, eq=False)
class Blended(Surface):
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
class Improved(Surface):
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
