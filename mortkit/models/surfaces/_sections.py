"""Cuts through a surface along years or cohorts, with limits by the delta method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortkit._errors import warn
from mortkit.data._ages import AgeGroups
from mortkit.data._checks import require_no_gaps
from mortkit.data._schedules import Schedules
from mortkit.models._modelled import Curves, Measured, Quantity
from mortkit.models.forecast._schedule import schedules, warn_if_young
from mortkit.models.surfaces._surface import Surface, places
from mortkit.numerics._arrays import Floats
from mortkit.numerics._quadrature import normal_margin

CENTENARIAN_RATE = 0.5  # a year: the least that a table's open group is given
_VAGUE = 1.55  # a standard error of a log rate, at which the delta method fails
_NUDGE, _SCHEDULES_AT_ONCE = 1e-6, 2000


@dataclass(frozen=True, eq=False)
class Sections:
    model: Any
    surface: Surface
    cells: Schedules  # their ages end where the data's do
    _predictors: dict[bytes, Floats] = field(default_factory=dict)

    def curves(self) -> Curves:
        return Curves(self.model, self.cells, self._checked, self._limits, self.table_ages)

    def table_ages(self) -> AgeGroups:
        require_no_gaps(self.cells, "A life table needs every age from its first to its last.")
        own = self.cells.ages
        warn_if_young(own)
        kept = len(own.start) - own.is_open
        end = int(own.start[-1] if own.is_open else own.end[-1])
        return own.continued(kept, np.arange(end, max(self.model.open_age, end) + 1))

    def predictor(self, ages: AgeGroups) -> Floats:
        if (key := _key(ages)) not in self._predictors:
            self._predictors[key] = self.surface.on(*places(self.cells, ages))
        return self._predictors[key]

    def measured(self, ages: AgeGroups, predictor: Floats | None = None) -> Measured:
        """Of the rows, or of any stack of predictors."""
        stack = (self.predictor(ages) if predictor is None else predictor).reshape(
            -1, len(ages.start)
        )
        female = np.full(len(stack), self.cells.intervals().female[0])
        plain = schedules(stack, self.model.link, ages, female, ages)
        if not (ages.is_open and ages.start[-1] >= self.model.open_age):
            return plain
        least = np.where(np.isinf(ages.width), CENTENARIAN_RATE, 0)
        return lambda measure: np.maximum(plain(measure), least)

    def errors(self, ages: AgeGroups, quantity: Quantity, rows: slice) -> Floats:
        """By row and column, a quantity's response to each of the surface's errors."""
        centre, count = self.predictor(ages)[rows], len(ages.start)
        nudged = centre[:, None] + _NUDGE * np.eye(count + 1, count)
        values = quantity(self.measured(ages, nudged)).reshape(len(centre), count + 1, -1)
        gradient = (values[:, :-1] - values[:, -1:]) / _NUDGE
        age, year = places(self.cells, ages)
        return np.asarray(gradient.mT @ self.surface.errors_on(age[rows], year[rows]))

    def _warn_if_vague(self, ages: AgeGroups) -> None:
        """The last row is the latest, and so the least certain."""
        age, year = (at[-1] for at in places(self.cells, ages))
        if np.median(np.linalg.norm(self.surface.errors(age, year), axis=1)) > _VAGUE:
            warn(
                f"The rates{self.cells.describe_row(-1)} are uncertain by a factor of over 20, so "
                f"these limits mean little. Stay nearer to the data, or use {self.model._stiffer}."
            )

    def _limits(self, ages: AgeGroups, quantity: Quantity, level: float) -> tuple[Floats, ...]:
        self._warn_if_vague(ages)
        central, together = quantity(self.measured(ages)), _SCHEDULES_AT_ONCE // len(ages.start)
        stderr = np.vstack(
            [
                np.linalg.norm(self.errors(ages, quantity, slice(first, first + together)), axis=2)
                for first in range(0, len(central), together)
            ]
        )
        factor = np.exp(normal_margin(level) * stderr / np.where(central > 0, central, 1))
        return central / factor, central * factor, stderr

    def _checked(self, ages: AgeGroups) -> Measured:
        if _key(ages) not in self._predictors and ages.start[-1] > self.cells.ages.start[-1]:
            self._warn_if_it_turns_down(int(ages.start[-1]))
        return self.measured(ages)

    def _warn_if_it_turns_down(self, last: int) -> None:
        start = np.arange(self.cells.ages.start[-1], last)
        age, year = places(self.cells, AgeGroups(start, np.ones(len(start))))
        here, older = self.surface.on(np.stack([age, age + 1]), year)
        if (falls := older < here - 1e-9).any():
            row, count = int(falls.any(axis=1).argmax()), int(falls.any(axis=1).sum())
            others = f", and does so in {count - 1} more of the rows" * (count > 1)
            warn(
                f"Beyond the data, the surface turns down after age {start[falls[row].argmax()]}"
                f"{self.cells.describe_row(row)}{others}. Its rates there are too low, and life "
                f"expectancy too high. Fit older ages too, or use {self.model._stiffer}."
            )


def _key(ages: AgeGroups) -> bytes:
    return ages.start.tobytes() + ages.width.tobytes()
